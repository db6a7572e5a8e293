"""The job behind the page: the chosen route first, then every set's curve, and the alternatives."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from itertools import groupby, pairwise
from time import monotonic
from typing import Any, NamedTuple

import flask
import numpy as np
from dash import Dash, Input, Output

from robustsp._types import FloatArray
from robustsp.cache import cache_key, to_json
from robustsp.dashboard.jobs import Job, Workspace, task
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.address import describe_route, read_others, read_state, slider_sizes, sliders
from robustsp.dashboard.trip.places import failure
from robustsp.errors import RobustSPError
from robustsp.sets import Average, default_kinds, kind_named
from robustsp.solvers import Route, sweep
from robustsp.trips.alternatives import SAFER, alternatives
from robustsp.trips.options import Values
from robustsp.trips.request import TripRequest, read_request
from robustsp.trips.result import TripResult

_SLOWEST_KEPT, _OTHERS_KEPT = 90, 120
# The curves take about 170 solves, which must all end within the job's time even if each is hard.
_SOLVES_PER_JOB = 240
_MOST_OTHERS = 16
_AT_ONCE_SECONDS, _PATIENCE_SECONDS = 0.2, 1


class Part(NamedTuple):
    """A set's route by an engine, or without a `size` its whole curve."""

    set: str
    engine: str
    size: float | None = None

    @property
    def curve(self) -> str:
        return f"{self.engine}/{self.set}"


AVERAGE, ALTERNATIVES = Part(Average.name, "search", 0), Part("alternatives", "search")


def describe_trip(request: TripRequest, found: dict[Part, Any]) -> dict[str, Any]:
    """Describe the parts that were solved. The browser merges this into what it has of the same trip."""
    train, usual = request.train, found[AVERAGE]["routes"][0]["arcs"]
    quickest = TripResult(request, Route([], usual, 0, 0, False, "", 0), usual)
    routes: dict[str, Any] = {}

    def named(arcs: list[int]) -> str:
        name = hashlib.sha256(repr(arcs).encode()).hexdigest()[:10]
        if name not in routes:
            routes[name] = _described(replace(quickest, route=replace(quickest.route, arcs=arcs)))
        return name

    solutions, curves, ways = [], {}, None
    for part, solved in found.items():
        if part == ALTERNATIVES:
            ways = [
                {"name": name, "label": label, "route": named(arcs)} for name, label, arcs in solved["found"]
            ]
            continue
        route_at = {}
        for size, route in zip(solved["sizes"], solved["routes"], strict=True):
            route_at[size] = name = named(route["arcs"])
            solutions.append(
                route | {"set": part.set, "size": size, "asked": part.engine, "route": name, "arcs": None}
            )
        if part.size is None:
            least, most = (kind_named(part.set)(end(route_at)).worst_cost(train, usual) for end in (min, max))
            pieces = [(start, end, named(arcs)) for start, end, arcs in solved["pieces"]]
            curves[part.curve] = {
                "steps": _size_steps(route_at, pieces),
                "exact": bool(pieces),
                "reversed": most < least,
                "unproven": sum(not route["optimal"] for route in solved["routes"]),
            }
    return {
        "digits": quickest.digits,
        "counts": {sample: len(data) for sample, data in request.samples.items()},
        "sliders": sliders(len(train)),
        "averageRoute": named(usual),
        "alternatives": ways,
        "routes": routes,
        "solutions": solutions,
        "curves": curves,
    }


def _described(result: TripResult) -> dict[str, Any]:
    arcs, samples = result.route.arcs, result.request.samples
    read = samples["in"].observed
    return describe_route(result, [] if read is None else read[:, arcs].mean(axis=0)) | {
        "summaries": {sample: summary._asdict() for sample, summary in result.summaries(arcs).items()},
        "distribution": {sample: _exceedance(data.route_minutes(arcs)) for sample, data in samples.items()},
        "verdict": result.verdict()._asdict(),
    }


def _exceedance(minutes: FloatArray) -> dict[str, Any]:
    """Give a route's sorted totals, the percentage of scenarios that take as long or longer, and their rows.

    A long sample keeps all of its slowest scenarios, and an even selection of the others.
    """
    count = len(minutes)
    tail = max(count - _SLOWEST_KEPT, 0)
    ranks = np.union1d(np.linspace(0, tail, _OTHERS_KEPT).astype(int), np.arange(tail, count))
    scenarios = np.argsort(minutes, kind="stable")[ranks]
    return {
        "x": minutes[scenarios].round(3).tolist(),
        "y": (100 * (count - ranks) / count).round(4).tolist(),
        "customdata": scenarios.tolist(),
    }


def _size_steps(
    route_at: Mapping[float, str], pieces: Sequence[tuple[float, float, str]]
) -> list[dict[str, Any]]:
    """List the runs of sizes that choose one route, each with the slider's `sizes` in it, and in `words`.

    Without exact `pieces`, a run ends half way to the next size.
    """
    runs = [list(sizes) for _, sizes in groupby(route_at, key=route_at.__getitem__)]
    edges = [runs[0][0], *((left[-1] + right[0]) / 2 for left, right in pairwise(runs)), runs[-1][-1]]
    steps, chosen_by = [], [route_at[run[0]] for run in runs]
    for start, end, route in pieces or zip(edges, edges[1:], chosen_by, strict=False):
        sizes = [size for size, chosen in route_at.items() if chosen == route and start <= size <= end]
        ends = dict.fromkeys(f"{size:.3g}" for size in ((start, end) if pieces else (sizes[0], sizes[-1])))
        steps.append({"start": start, "end": end, "route": route, "sizes": sizes, "words": "–".join(ends)})
    return steps


@task
def solve_part(
    workspace: Workspace, part: Part, values: Values, seconds: float, longest: float
) -> dict[str, Any]:
    """Solve a part of a trip's page, and say whether all of it is `proven`."""
    request, seconds = read_request(workspace.datasets, values), min(seconds, longest)
    if part == ALTERNATIVES:
        found = alternatives(request, min(16 * seconds, longest))
        return {"found": [*map(list, found)], "proven": all(each.label != SAFER for each in found)}
    kind, pieces = kind_named(part.set), []
    if part.size is None:
        sizes, trip = slider_sizes(kind, len(request.train)), (request.train, request.source, request.target)
        swept = sweep(
            *trip, kind, sizes, engine=part.engine, time_limit=seconds, via=request.via, avoid=request.avoid
        )
        routes, pieces = swept.routes, [*map(list, swept.pieces)]
    else:
        sizes, routes = [part.size], [request.solve(kind(part.size), part.engine, seconds)]
    records = [asdict(route) | {"nodes": None, "gap": route.gap} for route in routes]
    proven = all(route.optimal for route in routes)
    return {"sizes": sizes, "routes": records, "pieces": pieces, "proven": proven}


def register(app: Dash, services: Services) -> None:
    # A background callback takes three trips through Dash's renderer, which cost more than most solves.
    @app.server.get(f"{app.config.routes_pathname_prefix}_route/first")
    def first_route() -> flask.Response:
        with suppress(RobustSPError), services.jobs.inline() as job:  # The callback will name the cause.
            asked = {"state": flask.request.args.to_dict()}
            first = next(solve_in_stages(services, job, asked, _AT_ONCE_SECONDS))
            return flask.Response(to_json({"result": first()}), mimetype="application/json")
        return flask.jsonify()

    @services.jobs.callback(
        app,
        Output("route-answer", "data"),
        Input("route-request", "data"),
        failed=lambda message: {"error": message},
        waiting=Output("route-wait", "children"),
        progress=[Output("route-progress", "data")],
        cancel=[Input("route-cancel", "n_clicks")],
        prevent_initial_call=True,
    )
    def find_routes(job: Job, message: Any) -> dict[str, Any]:
        answer, started = {"id": sent(message).get("id")}, monotonic()
        try:
            for describe in solve_in_stages(services, job, message):
                # The browser draws what there is, and then asks for the rest.
                if message.get("eager") and monotonic() - started > _PATIENCE_SECONDS:
                    return answer | {"result": describe()}
            return answer | {"result": describe()}
        except RobustSPError as error:
            return answer | failure(error, lambda: read_state(services.datasets, message["state"]))


def solve_in_stages(
    services: Services, job: Job, message: dict[str, Any], first_seconds: float = math.inf
) -> Iterator[Callable[[], dict[str, Any]]]:
    """Solve what the browser does not `have`. After each stage, yield a function to describe it."""
    request = read_state(services.datasets, message.get("state"))
    settings, chosen, count = services.settings, request.uncertainty_set, len(request.train)
    have = message["have"] if isinstance(message.get("have"), list) else []
    others = read_others(message["state"], count)[:_MOST_OTHERS]
    first = [Part(chosen.name, request["engine"], chosen.size)] + [
        Part(other.name, "search", other.size) for other in others if other.name != chosen.name
    ]
    # The search draws every curve soonest. The chosen engine then answers for the whole slider.
    wanted = [Part(name, "search") for name in (chosen.name, *default_kinds())]
    wanted.append(Part(chosen.name, request["engine"]))
    curves = [part for part in dict.fromkeys(wanted) if part.set != Average.name and part.curve not in have]
    own = [part for part in curves[:1] if part.set == chosen.name]
    stages = [first * ("route" not in have), own, [*curves[len(own) :], ALTERNATIVES]]
    first_seconds = min(settings.job_seconds / 4 / len(first), first_seconds)
    trip, total = request.identity("trip"), len({AVERAGE}.union(*stages))
    found: dict[Part, Any] = {}
    for parts in filter(None, stages):
        seconds = first_seconds if parts == first else settings.job_seconds / _SOLVES_PER_JOB
        keys = {part: cache_key("route", trip, part) for part in [AVERAGE, *parts] if part not in found}
        found |= {part: services.cache.get(key) for part, key in keys.items()}
        missing = [part for part in keys if found[part] is None]
        solving = partial(
            solve_part, values=request.values(), seconds=seconds, longest=settings.solve_seconds
        )
        for index, result in job.map(solving, missing, data=request["data"]):
            found[missing[index]] = result
            if result["proven"]:  # What a time limit cut short depends on how busy the machine was.
                services.cache.set(keys[missing[index]], result)
            job.progress({"id": message.get("id"), "done": sum(map(bool, found.values())), "total": total})
        yield partial(describe_trip, request, found)
