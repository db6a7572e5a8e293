"""The job behind the page: the chosen route first, then every set's curve."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from dash import Dash, Input, Output
from dash.exceptions import PreventUpdate

from robustsp.cache import cache_key
from robustsp.dashboard.jobs import Job, JobError, Workspace, task
from robustsp.dashboard.pages.route.address import Question, read_question, stops
from robustsp.dashboard.pages.route.plan import Plan, Solved
from robustsp.dashboard.services import Services
from robustsp.errors import RobustSPError
from robustsp.sets import Average, kind_named, set_kinds
from robustsp.solvers import Route, solve, sweep

# The curves take about 170 solves, which must all end within the job's time even if each is hard.
_SOLVES_PER_JOB = 240
_MOST_OTHERS = 16

Order = dict[str, Any]


@task
def solve_choice(workspace: Workspace, order: Order) -> list[Solved]:
    """Solve for the average case, and then for each of the order's (set, size, engine)."""
    question = read_question(workspace.datasets, order["state"])
    trip = question.train, question.source, question.target
    choices = [(Average.name, 0, "search"), *order["choices"]]
    return [
        _solved(name, engine, [size], [solve(*trip, kind_named(name)(size), engine, order["seconds"])])
        for name, size, engine in choices
    ]


@task
def solve_curve(workspace: Workspace, order: Order) -> list[Solved]:
    """Solve for one set at each of its slider's sizes."""
    question = read_question(workspace.datasets, order["state"])
    train, (name, engine) = question.train, order["choices"]
    kind = kind_named(name)
    sizes = stops(kind, len(train))
    swept = sweep(
        train, question.source, question.target, kind, sizes, engine=engine, time_limit=order["seconds"]
    )
    return [_solved(name, engine, sizes, swept.routes) | {"breakpoints": list(swept.breakpoints)}]


def register(app: Dash, services: Services) -> None:
    @services.jobs.callback(
        app,
        Output("route-answer", "data"),
        Input("route-request", "data"),
        failed=_failure,
        waiting=Output("route-wait", "children"),
        progress=[Output("route-progress", "data")],
        cancel=[Input("route-cancel", "n_clicks")],
        prevent_initial_call=True,
    )
    def plan_trip(job: Job, request: Any) -> dict[str, Any]:
        if not isinstance(request, dict):
            raise PreventUpdate
        answer = {"id": request.get("id")}
        try:
            for plan, done, total in _plan(services, job, request):
                answer |= {"plan": plan.to_json(), "done": done, "total": total}
                if done < total:
                    job.progress(dict(answer))
        except RobustSPError as error:
            answer |= {"error": str(error), "lasting": not isinstance(error, JobError)}
        return answer


def _failure(message: str) -> dict[str, Any]:
    return {"error": message}


def _plan(services: Services, job: Job, request: dict[str, Any]) -> Iterator[tuple[Plan, int, int]]:
    """Yield the plan as it grows, with how many of its steps are done, of how many."""
    question = read_question(services.datasets, request.get("state"))
    settings, chosen = services.settings, question.chosen
    have = request["have"] if isinstance(request.get("have"), list) else []
    brief = min(settings.solve_seconds, settings.job_seconds / _SOLVES_PER_JOB)

    names = sorted(
        (name for name in set_kinds() if name != Average.name), key=lambda name: name != chosen.name
    )
    curves = [(name, "search") for name in names]
    # The search draws every curve soonest. The chosen engine then answers for the whole slider.
    if question.engine != "search" and chosen.name != Average.name:
        curves.append((chosen.name, question.engine))
    curves = [(name, engine) for name, engine in curves if f"{engine}/{name}" not in have]

    first = [(chosen.name, chosen.size, question.engine), *_off_grid_others(question)]
    seconds = min(settings.solve_seconds, settings.job_seconds / 4 / len(first))
    ((usual, *choices),) = _answers(services, job, question, solve_choice, [first], seconds)
    plan = Plan(question, usual)
    for solved in choices:
        plan.add(solved)
    yield plan, 1, len(curves) + 1
    for done, (solved,) in enumerate(_answers(services, job, question, solve_curve, curves, brief), start=2):
        plan.add_curve(solved)
        yield plan, done, len(curves) + 1


def _answers(
    services: Services, job: Job, question: Question, function: Any, orders: list[Any], seconds: float
) -> Iterator[list[Solved]]:
    """Yield each order's result, from the cache or else from a worker, as soon as it is there."""
    trip = [question.train.fingerprint, str(question.source), str(question.target)]
    keys = [cache_key("route", function.__name__, trip, choices) for choices in orders]
    missing = []
    for key, choices in zip(keys, orders, strict=True):
        if (known := services.cache.get(key)) is None:
            missing.append((key, {"state": question.state, "choices": choices, "seconds": seconds}))
        else:
            yield known
    for index, result in job.map(function, [order for _, order in missing], data=question.state["data"]):
        # What a time limit cut short depends on how busy the machine was.
        if all(route["optimal"] for solved in result for route in solved["routes"]):
            services.cache.set(missing[index][0], result)
        yield result


def _off_grid_others(question: Question) -> list[tuple[str, float, str]]:
    """List the compared sets whose sizes no curve covers."""
    others = []
    for entry in question.state["others"].split(",")[:_MOST_OTHERS]:
        name, _, size = entry.partition(":")
        if entry and name != question.chosen.name:
            other = question.sized(name, size)
            if other.size not in stops(type(other), len(question.train)):
                others.append((name, other.size, "search"))
    return others


def _solved(name: str, engine: str, sizes: list[float], routes: list[Route]) -> Solved:
    records = [asdict(route) | {"nodes": None, "gap": route.gap} for route in routes]
    return {"set": name, "engine": engine, "sizes": sizes, "routes": records}
