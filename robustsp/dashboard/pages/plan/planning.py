"""The job behind the page: the plan of the evening before, the one at the door, then the chart of the day."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dash import Dash, Input, Output

from robustsp.cache import cache_key
from robustsp.dashboard.jobs import Job, Workspace, task
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.address import delay_classes, describe_route, read_state
from robustsp.dashboard.trip.places import failure
from robustsp.errors import DataError, RobustSPError, WindowError
from robustsp.trips.clock import across_the_day, traffic_as_of, what_happened
from robustsp.trips.options import Values
from robustsp.trips.plan_answer import PlanResult, other_ways, plan_options, plan_trip, read_plan
from robustsp.trips.result import WRITERS, file_name
from robustsp.trips.summary import heaviest_road, percent_measured
from robustsp.unmeasured import MOSTLY_MEASURED

_SOLVES_PER_DAY = 48
# The chart is made a few hours at a time, on one worker, so that other users' clicks can go between.
_PARTS = range(0, 24, 2)


class Evening(NamedTuple):
    """The plan of the evening before, and the arrival that was asked for, if one was."""

    arcs: list[int]
    allow: int
    took: float | None
    due: str | None


@task
def describe_plan(
    workspace: Workspace, values: Values, seconds: float, evening: Evening | None
) -> dict[str, Any]:
    """Describe the plan of the evening before, or given that, the one at the door."""
    request = read_plan(workspace.datasets, values)
    result = plan_trip(request, seconds)
    plan, traffic = result.plan, None
    due = evening.due if evening else plan.arrive_by.isoformat() if request["arrive_by"] else None
    routes = [_route(name, each, due, evening) for name, each in [("", result), *other_ways(result, seconds)]]
    day = plan.dated and what_happened(request.whole, plan.route.arcs, plan.depart)
    with suppress(WindowError):
        if day and np.isfinite(ratios := traffic_as_of(request.whole, plan.as_of or plan.depart)).any():
            traffic = delay_classes(ratios - 1)
    return {
        "depart": plan.depart.isoformat(),
        "minute": 60 * plan.depart.hour + plan.depart.minute,
        "day": f"{plan.depart:%a} {plan.depart.day} {plan.depart:%b %Y}"
        if plan.dated
        else f"{plan.depart:%A}",
        "asked": f"{plan.depart:%Y-%m-%d}" if plan.dated else f"{plan.depart:%a}".lower(),
        "asOf": f"{plan.as_of or plan.depart:%H:%M}",
        "due": due,
        "byArrival": bool(request["arrive_by"]),
        "days": plan.days,
        "left": result.details.departures.strftime("%Y-%m-%d %H:%M").tolist(),
        "optimal": plan.route.optimal,
        "recorded": bool(day and day[1]),
        "traffic": traffic,
        "name": file_name("plan", request["data"], *request.places, plan.depart.isoformat()[:16]),
        "routes": routes,
    }


def _route(name: str, result: PlanResult, due: str | None, evening: Evening | None) -> dict[str, Any]:
    plan, forecast, arcs = result.plan, result.details.forecast, result.route.arcs
    # Clock times are not subtracted, since the clocks may change.
    spare = math.nan if due is None else (pd.Timestamp(due) - plan.depart).total_seconds() / 60
    late, said = math.ceil(plan.allow_minutes - spare) if due else 0, []
    if late > 0:
        said.append(f"Too late to be sure of arriving by {str(due)[11:16]}: allow {late} min more.")
    elif late < 0 and not (name or evening):
        said.append(f"That leaves {-late} min to spare, but no later start is promised in time.")
    earlier = evening.arcs if evening else arcs
    road, _ = heaviest_road(result.request.train.network, arcs, earlier, np.nansum(forecast.by_arc, axis=1))
    detour = road and f"This is not the evening's route: it goes by {road}."
    happened, outcome = _happened(result, spare, evening)
    result, files = replace(result, said=(*filter(None, [*said, detour, *outcome]),), happened=happened), {}
    for file_type in ("geojson", "gpx", "csv"):
        with suppress(DataError):  # Without coordinates there is only the CSV.
            files[file_type] = WRITERS[file_type](result)
    return describe_route(result, forecast.measured_by_arc) | {
        "name": name,
        "label": result.alternative or "The plan's route",
        "typical": plan.typical_minutes,
        "allow": plan.allow_minutes,
        "arrive": _clock(plan.depart, plan.allow_minutes),
        "inTime": bool(due) and late <= 0,
        "took": happened.get("happened_minutes"),
        "arrived": happened.get("arrived_at"),
        "times": [None if np.isnan(time) else time for time in forecast.times.tolist()],
        "said": said,
        "detour": detour,
        "today": plan.today,
        "outcome": outcome,
        "basis": result.basis(),
        "checked": plan.held is not None,
        "notes": plan.notes,
        "files": files,
        **result.past(),
    }


def _happened(result: PlanResult, spare: float, evening: Evening | None) -> tuple[dict[str, Any], list[str]]:
    """Give the route's trip on the day itself, as fields and in words. `spare` minutes were left for it."""
    plan, arcs = result.plan, result.route.arcs
    minutes, measured = (plan.dated and what_happened(result.request.whole, arcs, plan.depart)) or (0, 0)
    if measured < MOSTLY_MEASURED:
        return {}, []

    def against(took: float, allowed: int) -> str:
        over = "within" if took <= allowed else f"{round(took - allowed) or 'under 1'} min over"
        return f"took {took:.0f} min, {over} the {allowed} allowed"

    arrived, share = _clock(plan.depart, round(minutes)), percent_measured(measured)
    said = [f"On the day it {against(minutes, plan.allow_minutes)} ({share} from readings)."]
    if minutes > spare:
        said.append(f"It arrived at {arrived}, {round(minutes - spare) or 'under 1'} min late.")
    if evening and evening.took is not None:
        said.append(f"The evening's plan {against(evening.took, evening.allow)}.")
    return {"happened_minutes": minutes, "happened_measured_share": measured, "arrived_at": arrived}, said


def _clock(depart: pd.Timestamp, minutes: int) -> str:
    arrival = depart + pd.Timedelta(minutes=minutes)
    return f"{arrival:%H:%M}" if arrival.date() == depart.date() else f"{arrival:%a %H:%M}"


@task
def plan_hours(workspace: Workspace, values: Values, day: str, first: int, seconds: float) -> dict[str, Any]:
    """Give the minute of the day, and the usual and the promised minutes, of the departures in some hours."""
    request = read_plan(workspace.datasets, values)
    hours, options = range(first, first + _PARTS.step), plan_options(request, seconds)
    table = across_the_day(request.whole, request.source, request.target, day, hours=hours, **options)
    table["time"] = 60 * table["time"].dt.hour + table["time"].dt.minute
    return {"rows": table.astype(object).where(table.notna(), None).to_numpy().tolist()}


def register(app: Dash, services: Services) -> None:
    @services.jobs.callback(
        app,
        Output("plan-answer", "data"),
        Input("plan-request", "data"),
        failed=lambda message: {"error": message},
        progress=[Output("plan-progress", "data")],
        prevent_initial_call=True,
    )
    def plan(job: Job, message: Any) -> dict[str, Any]:
        answer = {"id": sent(message).get("id")}
        try:
            for part in _plan_in_steps(services, job, message):
                answer |= part
                job.progress(dict(answer))
        except RobustSPError as error:
            answer |= failure(error, lambda: read_state(services.datasets, message["state"], read_plan))
        return answer


def _plan_in_steps(services: Services, job: Job, message: dict[str, Any]) -> Iterator[dict[str, Any]]:
    def run(function: Any, answer: str, values: Values, *arguments: Any) -> Any:
        key = cache_key(function.__name__, read_plan(services.datasets, values).identity(answer), arguments)
        if (found := services.cache.get(key)) is None:
            found = job.run(function, values, *arguments, data=values["data"])
            if found.get("optimal", True):  # What a time limit cut short depends on the moment.
                services.cache.set(key, found)
        return found

    settings = services.settings
    asked = read_state(services.datasets, message.get("state"), read_plan).values()
    seconds, blind = min(settings.solve_seconds, settings.job_seconds / 8), asked | {"as_of": ""}
    evening = run(describe_plan, "plan", blind, seconds, None)
    yield {"evening": evening}
    if evening["recorded"] or asked["as_of"]:
        at_the_door = {"depart": evening["depart"], "arrive_by": "", "as_of": evening["depart"]}
        own, now = evening["routes"][0], asked if asked["as_of"] else asked | at_the_door
        before = Evening(own["arcs"], own["allow"], own["took"], evening["due"])
        yield {"door": run(describe_plan, "plan", now, seconds, before)}
    rows, seconds = [], min(settings.solve_seconds, settings.job_seconds / 4 / _SOLVES_PER_DAY)
    for first in sorted(_PARTS, key=lambda hour: abs(60 * (hour + 1) - evening["minute"])):
        rows += run(plan_hours, "day", blind, evening["depart"][:10], first, seconds)["rows"]
        yield {"day": sorted(rows), "wholeDay": len(rows) == _SOLVES_PER_DAY}
