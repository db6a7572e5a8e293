"""`plan`: when to leave, by which route, and how long to allow."""

import math
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustsp._interrupts import interruptible
from robustsp._types import ArcPositions, FloatArray, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import DataError, OptionError, WindowError
from robustsp.sets import DEFAULT_SET, UncertaintySet, is_within
from robustsp.solvers import Route
from robustsp.solvers.engines import check_time_limit
from robustsp.solvers.instance import closed_arcs, stop_positions
from robustsp.trips.clock.calibration import Check, Forecast, Promise, calibration_of
from robustsp.trips.clock.like_days import SPAN_MINUTES, LikeDays, like_days_at
from robustsp.trips.clock.record import MINUTE
from robustsp.trips.clock.result import Plan, PlanDetails, plan_notes, today_text
from robustsp.trips.clock.times import read_moment
from robustsp.trips.clock.today import HORIZON_MINUTES, Today, local_stamps, read_today, timeline_of

_MOST_TRIES = 40
# No departure is taken to be promised less than this share of the typical time of the minute before it.
_LEAST_OF_TYPICAL = 0.9


def check_on_time(on_time: Any) -> float:
    if not is_within(on_time, 0, 1) or on_time in (0, 1):
        raise OptionError(f"on_time must be a chance between 0 and 1, such as 0.95, not {on_time!r}.")
    return float(on_time)


class _Found(NamedTuple):
    route: Route
    forecast: Forecast
    promise: Promise
    scales: FloatArray | None
    without_today: LikeDays


class Planner:
    """Plans one trip at any time."""

    def __init__(
        self,
        data: Dataset,
        source: NodeId,
        target: NodeId,
        on_time: float = 0.95,
        uncertainty_set: UncertaintySet | None = None,
        via: Iterable[NodeId] = (),
        avoid: ArcPositions = (),
        engine: str = "auto",
        time_limit: float | None = None,
        as_of: Any = None,
        today: Any = None,
    ) -> None:
        check_time_limit(time_limit)
        self._on_time, self._engine, self._time_limit = check_on_time(on_time), engine, time_limit
        self._calibration, self._simulated = calibration_of(data), data.simulated
        self._record, network = self._calibration.record, data.network
        self._stops = [source, *(network.node_ids[stop] for stop in stop_positions(network, via)), target]
        self._set = DEFAULT_SET if uncertainty_set is None else uncertainty_set
        self._avoid, self._solving_seconds, self._stopped_early = closed_arcs(network, avoid), 0.0, False
        try:
            self._today = None if today is None else read_today(data, today)
        except DataError as error:
            if not error.remedies:
                raise
            way_out = f"`today` also takes what `import_data` reads with {error.remedies[0].option}=."
            raise DataError(f"{error.cause} {way_out}") from None
        self._stamps = None if self._today is None else local_stamps(self._record, self._today)
        self._as_of: pd.Timestamp | None = None  # `read` goes by it.
        self._as_of = None if as_of is None else self.read(as_of)[0]

    @property
    def _now(self) -> pd.Timestamp | None:
        """When the plan is made, as far as that is known."""
        return self._as_of or (None if self._stamps is None else self._stamps.max())

    def read(self, value: Any) -> tuple[pd.Timestamp, bool]:
        """Read a time, and say if it has a date. A weekday follows the record, or the readings of today."""
        now = self._now
        after = self._record.last if now is None else now.tz_localize(None) - pd.Timedelta(days=1)
        moment, dated = read_moment(value, self._record.zone, after)
        if not dated and self._as_of and moment < self._as_of:
            moment = read_moment(value, self._record.zone, self._as_of)[0]
        return moment, dated or now is not None

    def plan(self, depart: Any, arrive_by: Any) -> PlanDetails:
        if (depart is None) == (arrive_by is None):
            raise OptionError("Give one of depart and arrive_by, such as depart='mon 07:45'.")
        moment, dated = self.read(arrive_by if depart is None else depart)
        if self._as_of and self._as_of > moment:
            raise OptionError(
                f"as_of, {self._as_of:%Y-%m-%d %H:%M}, is after the trip, at {moment:%Y-%m-%d %H:%M}. It is "
                "when the plan is made, so give an earlier time."
            )
        is_snapshot = self._today is not None and self._stamps is None
        if is_snapshot and (len(self._today or ()) > 1 or (depart is None and not self._as_of)):
            raise OptionError(
                "Today's readings have no times. Add a time column, or give one snapshot and as_of."
            )
        depart, found = self._latest_departure(moment) if depart is None else (moment, self.at(moment))
        arrival = found.promise.arrival(depart)
        due = arrival if arrive_by is None else moment
        forecast, like = found.forecast, found.forecast.like
        check = Check() if found.promise.doubts else self._calibration.check(like, self._on_time)
        usual = None if like.lead is None else Forecast(found.without_today, forecast.arcs)
        notes = [*self._today_notes(found), *plan_notes(forecast, found.promise, check)]
        if self._stopped_early:
            notes.append("The time limit ended the search, so a later departure may also do.")
        made = Plan(
            route=found.route,
            depart=depart,
            arrive_by=max(arrival, due),
            dated=dated,
            typical_minutes=forecast.typical,
            promised_minutes=found.promise.minutes,
            on_time=self._on_time,
            days=len(like.days),
            held=check.held,
            held_days=check.days,
            notes=notes + ["The traffic is simulated."] * self._simulated,
            held_left_out=check.left_out,
            as_of=self._as_of or (None if self._today is None else depart),
            today_minutes=forecast.typical - usual.typical if usual else None,
            today=today_text(forecast, usual) if usual else "",
            measured_share=forecast.measured_share,
            late_minutes=max((arrival - due) / MINUTE, 0.0),
        )
        return PlanDetails(made, forecast, found.scales, self._stops, self._avoid)

    def at(self, departure: pd.Timestamp, share: float | None = None) -> _Found:
        """Plan one departure, within the time limit, or within a `share` of what is left of it."""
        as_of = np.inf if self._as_of is None else (self._as_of - self._record.first) / MINUTE
        like = plain = like_days_at(self._record, departure, as_of)
        seconds = self._time_limit
        if self._as_of or self._today is not None:
            until = min(self._as_of or departure, departure)
            fresh = None if self._today is None else timeline_of(self._record, self._today, until)
            like = Today(plain, min(as_of, plain.departure) if self._as_of else -np.inf, fresh).like_days()
        if seconds is not None and share:
            seconds = share * max(seconds - self._solving_seconds, 0)
        started = monotonic()
        [route] = like.solve(self._stops, [self._set], self._engine, seconds, self._avoid)
        self._solving_seconds += monotonic() - started
        forecast = Forecast(like, route.arcs)
        if np.isnan(forecast.typical):
            raise WindowError(
                f"On every like day, the record breaks off before a trip that leaves near {departure:%H:%M} "
                "arrives. Choose another time, or import whole days."
            )
        scales = self._calibration.scales(like)
        return _Found(route, forecast, forecast.promise(self._on_time, scales), scales, plain)

    def _latest_departure(self, arrival: pd.Timestamp) -> tuple[pd.Timestamp, _Found]:
        """Find the last whole minute whose promise ends in time, or else the first that has not passed."""
        start = arrival - pd.Timedelta(arrival.value % MINUTE.value)
        spare = (arrival - start) / MINUTE + 1e-9
        longest = math.inf if self._now is None else math.floor((start - self._now) / MINUTE + 1e-9)
        # Minutes before `start`. First find a lead that will do, by going back as far as each promise asks.
        too_short: set[int] = set()
        lead, best = int(min(0, longest)), None
        while best is None and len(too_short) < _MOST_TRIES:
            too_short.add(lead)
            try:
                found = self.at(start - lead * MINUTE, 1 / 3)
            except WindowError:
                # The record may end, each day, about when the trip is to end.
                if lead >= min(9 * SPAN_MINUTES, longest):
                    break
                lead = int(min(lead + SPAN_MINUTES, longest))
                continue
            if (needed := math.ceil(found.promise.minutes - spare)) <= lead or lead == longest:
                best = found
            lead = int(min(max(lead, needed), longest))
        if best is None:
            self.at(arrival, 1 / 3)  # Names the cause, if it is the record.
            raise WindowError(f"The record has too little before {arrival:%H:%M} to arrive by then.")
        # A promise can jump with its route or its calibration, so a minute that fails rules out no other.
        found = best
        for later in sorted(set(range(lead)) - too_short, reverse=True):
            least = _LEAST_OF_TYPICAL * min(found.forecast.typical, found.promise.minutes)
            if later + spare < least:
                break
            if self._time_limit is not None and self._solving_seconds >= self._time_limit:
                self._stopped_early = True
                break
            with suppress(WindowError):
                if (found := self.at(start - later * MINUTE, 1 / 3)).promise.minutes <= later + spare:
                    lead, best = later, found
        return start - lead * MINUTE, best

    def _today_notes(self, found: _Found) -> list[str]:
        notes = []
        if (self._as_of or self._today is not None) and found.forecast.like.lead is None:
            cause = f"Nothing was read in the {HORIZON_MINUTES // 60} hours before the departure"
            if (given := self._stamps) is not None:
                cause += f" (given: {given.min():%Y-%m-%d %H:%M} to {given.max():%m-%d %H:%M})"
            notes.append(f"{cause}. Older ones are too old to matter, so today's traffic does not count.")
        if self._today is not None and (unmatched := self._today.report.get("unmatched_ids")):
            example = self._today.report["unmatched_examples"][0]
            notes.append(f"Of the ids in today's readings, {unmatched:,} match no road, such as {example!r}.")
        return notes


@interruptible
def plan(
    data: Dataset,
    source: NodeId,
    target: NodeId,
    *,
    depart: Any = None,
    arrive_by: Any = None,
    on_time: float = 0.95,
    uncertainty_set: UncertaintySet | None = None,
    via: Iterable[NodeId] = (),
    avoid: ArcPositions = (),
    engine: str = "auto",
    time_limit: float | None = None,
    as_of: Any = None,
    today: Any = None,
) -> Plan:
    """Plan a trip for a time of day, with a promise that is calibrated on the dataset's own past.

    Missing times are estimated from the readings that the plan may use, and from no later ones.
    The first plan for an hour of the day takes about a second to calibrate. The result is kept.

    Parameters
    ----------
    data
        Scenarios with time stamps: the whole record, not a window of it.
    source, target
        The ids of the origin and the destination.
    depart, arrive_by
        Give one: a local date and time, such as "2014-09-15 07:45", or a weekday and time, such as
        "mon 07:45". A date uses only the days before it. A weekday uses the whole record.
    on_time
        The chance of arriving within the promise, between 0 and 1.
    uncertainty_set
        Chooses the route. By default `Ellipsoid(3)`.
    via, avoid, engine, time_limit
        As in `solve`. The time limit is for all the departures that `arrive_by` tries, together.
    as_of
        When the plan is made, at or before the departure. The readings of the steps that had ended by then
        count, that day's too, and no others. Their weight fades out in four hours. With `arrive_by`, the
        departure is no earlier.
    today
        Recent readings that the dataset lacks: a file or DataFrame in any layout that `import_data` reads, or
        a dataset that it made on the same network. They count up to `as_of`, or else to the departure. With
        `arrive_by` and no `as_of` they all count, and the departure is no earlier than the last. With either,
        a weekday means the first such day from then on.

    Returns
    -------
    The route, when to leave, the typical and the promised minutes, and what they rest on.

    Raises
    ------
    WindowError
        If the scenarios have no time stamps, or no earlier day of the same kind covers that time.
    OptionError
        If a time or `on_time` cannot be read. The errors of `solve` can occur too.
    DataError
        If `today` cannot be read, does not name its unit, or has no id of this network.

    Examples
    --------
    >>> import pandas as pd, robustsp as rsp
    >>> stamps = pd.date_range("2024-03-04", "2024-05-01", freq="15min")
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[12]] * len(stamps), timestamps=stamps)
    >>> trip = rsp.plan(data, "a", "b", arrive_by="2024-04-29 09:00")
    >>> str(trip.depart), trip.promised_minutes, trip.held
    ('2024-04-29 08:48:00', 12.0, 1.0)
    """
    options = on_time, uncertainty_set, via, avoid, engine, time_limit, as_of, today
    return Planner(data, source, target, *options).plan(depart, arrive_by).plan


@interruptible
def plan_in_detail(*trip: Any, depart: Any = None, arrive_by: Any = None, **options: Any) -> PlanDetails:
    """Do as `plan`, and keep what the plan rests on."""
    return Planner(*trip, **options).plan(depart, arrive_by)


def across_the_day(
    data: Dataset, source: NodeId, target: NodeId, day: Any, hours: range, **options: Any
) -> pd.DataFrame:
    """Plan each half hour in some hours of a day, such as "mon" or a plan's `depart`. NaN is no plan."""
    planner = Planner(data, source, target, **options)
    noon = f"{day} 12:00" if isinstance(day, str) and ":" not in day else day
    midnight = planner.read(noon)[0].tz_localize(None).normalize()
    times = pd.date_range(midnight, periods=48, freq="30min", name="time")
    table = pd.DataFrame(np.nan, times[times.hour.isin(hours)], ["typical_minutes", "promised_minutes"])
    for row, departure in enumerate(table.index):
        with suppress(WindowError, OptionError):  # The clocks may skip or repeat a time.
            found = planner.at(planner.read(departure)[0])
            table.iloc[row] = [found.forecast.typical, found.promise.minutes]
    return table.reset_index()
