"""A plan, what it rests on, and the sentences that go with it."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from robustsp._display import html_summary, path_text
from robustsp._types import ArcPositions, FloatArray, NodeId
from robustsp.dataset import Dataset
from robustsp.solvers import Route
from robustsp.trips.clock.calibration import RECENT_DAYS, Check, Forecast, Promise
from robustsp.trips.clock.like_days import SPAN_MINUTES
from robustsp.trips.clock.record import MINUTE
from robustsp.trips.places import road_name

_COARSE_STEP = 30


@dataclass(frozen=True)
class Plan:
    """A trip by the clock: its route, when to leave, and how long to allow.

    Attributes
    ----------
    route
        The robust route. Its objective and its proof are for the like days' scenarios.
    depart, arrive_by
        When to leave, and the time by which the trip is promised to end, in local time.
    dated
        False if a weekday was asked for. The two times then fall on the first such day after the record.
    typical_minutes
        The median time on like days, with recent days weighing more.
    promised_minutes
        The time to allow, so as to be on time with the chance `on_time`. `allow_minutes` rounds it up.
    on_time
        That chance, between 0 and 1.
    days
        How many like days the plan rests on.
    held, held_days
        The share of such promises that held for random trips across the network at this time of day, on the
        latest `held_days` like days, each planned from the days before it. None and 0 if it is unchecked.
    notes
        Sentences on whatever widened the promise or weakens it.
    held_left_out
        How many more random trips could not count toward `held`, because most of their time was not measured
        on that day or the record ended before they did.
    as_of
        The moment up to which readings counted, or None if the plan was made without today's.
    today_minutes, today
        How much slower today's readings make the route's typical time, and a sentence that says so and where.
        None and "" if they did not count.
    measured_share
        The share of the route's time on like days that comes from readings. The rest is estimated.
    late_minutes
        If it is too late to be on time: by how much the promise of leaving at once ends after the arrival
        that was asked for. Otherwise 0.

    Examples
    --------
    >>> import pandas as pd, robustsp as rsp
    >>> stamps = pd.date_range("2024-03-04", "2024-05-01", freq="15min")
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[12]] * len(stamps), timestamps=stamps)
    >>> print(rsp.plan(data, "a", "b", depart="mon 07:45"))
    Leave Mon 07:45 and arrive by 07:57: usually 12.0 min, allow 12 min to be on time 95% of the time.
    """

    route: Route
    depart: pd.Timestamp
    arrive_by: pd.Timestamp
    dated: bool
    typical_minutes: float
    promised_minutes: float
    on_time: float
    days: int
    held: float | None
    held_days: int
    notes: list[str]
    held_left_out: int = 0
    as_of: pd.Timestamp | None = None
    today_minutes: float | None = None
    today: str = ""
    measured_share: float = 1.0
    late_minutes: float = 0.0

    @property
    def allow_minutes(self) -> int:
        """The promise in whole minutes, as every page, command and file gives it."""
        return math.ceil(self.promised_minutes - 1e-6)

    def __str__(self) -> str:
        # Rounded in UTC, since a local time can be ambiguous.
        arrival = self.arrive_by + pd.Timedelta(-self.arrive_by.value % MINUTE.value)
        day = "%a %Y-%m-%d " if self.dated else "%a "
        later = day if arrival.date() != self.depart.date() else ""
        late = f"It is too late to be on time, by {math.ceil(self.late_minutes)} min. "
        return (
            f"{late if self.late_minutes else ''}Leave {self.depart:{day}%H:%M} and arrive by "
            f"{arrival:{later}%H:%M}: usually {self.typical_minutes:.1f} min, allow {self.allow_minutes} "
            f"min to be on time {100 * self.on_time:g}% of the time. {self.today}"
        ).rstrip()

    def _repr_html_(self) -> str:
        held = "unchecked" if self.held is None else f"{self.held:.1%} on the last {self.held_days} like days"
        facts = {
            "nodes": path_text(self.route.nodes),
            "like days": self.days,
            "such promises held, across the network": held,
        }
        return html_summary(str(self), facts | {"notes": " ".join(self.notes)})

    def to_dict(self) -> dict[str, Any]:
        """Give the plan as plain values that JSON can hold, with its times in ISO 8601."""
        fields = asdict(self) | {"allow_minutes": self.allow_minutes}
        return {key: it.isoformat() if isinstance(it, pd.Timestamp) else it for key, it in fields.items()}


@dataclass(frozen=True)
class PlanDetails:
    """A plan, its route's `forecast`, the calibration's factors, and the trip's stops and closed arcs."""

    plan: Plan
    forecast: Forecast
    scales: FloatArray | None
    stops: list[NodeId]
    avoid: ArcPositions

    @cached_property
    def legs(self) -> list[Dataset]:
        """The like days' scenarios for each leg. They are large, so they are made again only if asked for."""
        return self.forecast.like.legs(self.stops, self.avoid)[0]

    @property
    def departures(self) -> pd.DatetimeIndex:
        """When each of the like days' trips left, the latest day first. They are the scenarios' rows."""
        like = self.forecast.like
        return like.record.first + pd.to_timedelta(np.round(60 * like.elapsed), "s")

    def with_route(self, route: Route) -> "PlanDetails | None":
        """Plan the same departure by another route; None if all its past trips outlasted the record.

        What held, and what today changed, are said only of the plan's own route.
        """
        made, forecast = self.plan, Forecast(self.forecast.like, route.arcs)
        if math.isnan(forecast.typical):
            return None
        promise = forecast.promise(made.on_time, self.scales)
        other = replace(
            made,
            route=route,
            arrive_by=promise.arrival(made.depart),
            typical_minutes=forecast.typical,
            promised_minutes=promise.minutes,
            measured_share=forecast.measured_share,
            notes=plan_notes(forecast, promise, Check())[: bool(promise.doubts)],
            held=None,
            held_days=0,
            held_left_out=0,
            today_minutes=None,
            today="",
            late_minutes=0.0,
        )
        return replace(self, plan=other, forecast=forecast)


def plan_notes(forecast: Forecast, promise: Promise, check: Check) -> list[str]:
    """Say what widened a promise or weakens it."""
    like, notes = forecast.like, []
    if promise.doubts:
        notes.append(f"The promise is unchecked, and was widened: {'; '.join(promise.doubts)}.")
    elif check.held is None:
        notes.append("The promise is calibrated, but there are too few days to say how often it held.")
    if check.left_out:
        notes.append(
            f"The share that held leaves out {check.left_out:,} trips across the network, which were mostly "
            "unmeasured or outlasted the record."
        )
    if forecast.drift != 1:
        notes.append(
            f"The last {RECENT_DAYS} like days were {abs(forecast.drift - 1):.0%} "
            f"{'slower' if forecast.drift > 1 else 'quicker'} than the earlier ones, so the promise was "
            "widened to the slower level."
        )
    if not like.record.says_observed:
        notes.append("This dataset does not say which times were measured, so some may be filled in.")
    if forecast.lost:
        notes.append(
            f"{forecast.lost} of {len(like.steps)} past trips outlasted the record, and are left out."
        )
    if like.span > SPAN_MINUTES:
        notes.append(f"With so few days, departures up to {like.span} minutes earlier or later count too.")
    if (step := like.record.lengths[like.steps[0]]) > _COARSE_STEP:
        notes.append(f"The record's steps are {step:g} minutes long, so shorter jams do not show.")
    return notes


def today_text(today: Forecast, usual: Forecast) -> str:
    """Say what today's readings changed on a route, and on which street most."""
    change = today.typical - usual.typical
    if not (minutes := round(abs(change))):
        read = today.like.read_today[list(today.arcs)].any()
        return "Today this route is about as usual." if read else "This route has no reading of today."
    by_arc = pd.DataFrame(np.sign(change) * (today.by_arc - usual.by_arc)).mean(axis=1).clip(lower=0)
    by_road = by_arc.groupby([road_name(today.like.record.network, arc) for arc in today.arcs]).sum()
    where = f"{'mostly' if 2 * by_road.max() > by_road.sum() else 'most of all'} on {by_road.idxmax()}"
    return (
        f"Today this route is {minutes} minute{'s' * (minutes > 1)} {'slower' if change > 0 else 'quicker'} "
        f"than usual, {where}."
    )
