"""A plan with what was asked, as the Plan page, the command line and the API give it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from robustsp.errors import OptionError, WindowError
from robustsp.solvers import Route
from robustsp.trips.alternatives import MOST_SHARED, alternatives, shared_length
from robustsp.trips.clock import Plan, PlanDetails, plan_in_detail
from robustsp.trips.options import RequestError, Values, keys_of
from robustsp.trips.request import DatasetSource, TripRequest, read_request
from robustsp.trips.result import TripResult, data_fields
from robustsp.trips.summary import heaviest_road, say_measured


@dataclass(frozen=True)
class PlanResult(TripResult):
    """A plan, or another route for its departure. The page adds what it has `said`, and what `happened`."""

    details: PlanDetails
    said: tuple[str, ...] = ()
    happened: dict[str, Any] = field(default_factory=dict)

    @property
    def plan(self) -> Plan:
        return self.details.plan

    @property
    def measured_share(self) -> float:
        return self.plan.measured_share

    def past(self) -> dict[str, int]:
        """Count this route's trips on the like days, and those that took longer than the allowance."""
        times = self.details.forecast.times
        return {
            "past_trips": int(np.isfinite(times).sum()),
            "late_trips": int((times > self.plan.allow_minutes).sum()),
        }

    def basis(self) -> list[str]:
        """Say what the promise rests on: first for this trip, and then for all the network's."""
        plan, left, (trips, late) = self.plan, self.details.departures, self.past().values()
        span = " to ".join(dict.fromkeys(f"{day.day} {day:%b %Y}" for day in (left.min(), left.max())))
        days = f"{plan.days} like day{'s' * (plan.days > 1)}"
        held = f"{plan.held or 0:.1%} of the time on the last {plan.held_days} like days"
        return [
            f"From {days}, {span}: earlier days of this kind, at about this hour.",
            f"On them, {late} of this route's {trips} trips took longer than {plan.allow_minutes} min.",
            say_measured(self.measured_share, self.request.train),
            f"Across the whole network, such promises held {held}." * (plan.held is not None),
        ]

    def about(self) -> list[str]:
        proof = self.proof("the least worst case on the like days")
        data = f"Data: {self.request.whole.name}."
        return [str(self.plan), *self.said, *self.basis(), *self.plan.notes, data, proof, *self.remarks()]

    def to_dict(self) -> dict[str, Any]:
        """Give the plan's fields, and those of a route's answer that do not rest on a window."""
        fields = self.plan.to_dict() | self.trip_fields() | data_fields(self.request.train)
        fields["route"] |= dict.fromkeys(["objective", "lower_bound"] if self.alternative else [])
        notes = [*self.said, *self.request.notes, *self.plan.notes]
        return fields | self.past() | self.happened | {"notes": notes}

    def table(self) -> pd.DataFrame:
        """Give the route's minutes from each departure on the like days, beside the allowance."""
        fields, left = self.to_dict(), self.details.departures.map(pd.Timestamp.isoformat)
        table = pd.DataFrame({"like_departure": left, "route_min": self.details.forecast.times}).dropna()
        table = table.assign(depart=fields["depart"], promised_min=self.plan.allow_minutes)
        keys = ["label", "set", "size", "as_of", "measured_share", *self.happened, "data", "simulated"]
        return table.assign(on_time=self.request["on_time"], **{key: fields[key] for key in keys})


def read_plan(datasets: DatasetSource, values: Values) -> TripRequest:
    """Read the options of a plan, which uses the whole dataset and holds nothing out."""
    asked = {key: values.get(key) for key in keys_of("plan")}
    return read_request(datasets, asked | {"window": "all", "share": 1}, may_fit_all=True)


def plan_trip(request: TripRequest, time_limit: float | None = None, today: Any = None) -> PlanResult:
    """Plan the request's trip by the clock. That uses the whole dataset, whatever the window."""
    if not (request["depart"] or request["arrive_by"]):
        raise RequestError("Give depart or arrive_by, such as 'mon 07:45' or '2014-09-15 07:45'.", "depart")
    times = {key: request[key] for key in ("depart", "arrive_by", "as_of") if request[key]}
    options = plan_options(request, time_limit) | times | {"today": today}
    try:
        with request.explaining():
            details = plan_in_detail(request.whole, request.source, request.target, **options)
    except (OptionError, WindowError) as error:
        named = "as_of" in times and ("as_of" in str(error) or repr(times["as_of"][:40]) in str(error))
        key = "data" if request.whole.timestamps is None else "as_of" if named else next(iter(times))
        raise RequestError(str(error), key) from error
    return PlanResult(request, details.plan.route, [], details)


def plan_options(request: TripRequest, time_limit: float | None) -> dict[str, Any]:
    """Spell the request as keywords of `plan` and `across_the_day`."""
    return {
        "on_time": request["on_time"] / 100,
        "uncertainty_set": request.uncertainty_set,
        "via": request.via,
        "avoid": request.avoid,
        "engine": request["engine"],
        "time_limit": time_limit,
    }


def other_ways(result: PlanResult, time_limit: float | None) -> Iterator[tuple[str, PlanResult]]:
    """Promise, by name, the routes that really differ from the plan's, for the same departure."""
    like_days, planned = result.details.legs[0], result.route.arcs
    network = like_days.network
    for name, _, arcs in alternatives(replace(result.request, samples={"in": like_days}), time_limit):
        if shared_length(network, arcs, planned) <= MOST_SHARED:
            route = Route(network.nodes_along(arcs), arcs, math.nan, math.nan, False, "none", 0)
            if details := result.details.with_route(route):
                road, _ = heaviest_road(network, arcs, planned, like_days.mean[arcs])
                yield name, replace(result, route=route, details=details, alternative=f"By {road}")
