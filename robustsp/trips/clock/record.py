"""A dataset's scenarios laid along the clock, as they were known at any moment."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from robustsp._compiler import Indices
from robustsp._interrupts import interruptible
from robustsp._types import ArcPositions, FloatArray, IntArray
from robustsp.dataset import Dataset, HandedOver
from robustsp.errors import OptionError, WindowError
from robustsp.estimate_kernels import Basis
from robustsp.estimates import Steps
from robustsp.solvers import warm_up
from robustsp.solvers.instance import check_dataset
from robustsp.trips.clock.kernels import NO_SHIFT, Shift, Traffic, cross
from robustsp.trips.clock.times import read_stamps
from robustsp.unmeasured import MOSTLY_MEASURED

MINUTE = pd.Timedelta(minutes=1)
_FEWEST_GAPS = 3
DAY_MINUTES = 24 * 60
_BRIDGED_MINUTES = 30
_MOMENTS_KEPT = 64
_records: WeakKeyDictionary[Dataset, "Record"] = WeakKeyDictionary()


class Timeline:
    """Step k has the row `rows[k]` of the `readings`. It runs from `starts[k]` to `finished[k]`."""

    def __init__(self, readings: FloatArray, rows: IntArray, starts: FloatArray, lengths: Any) -> None:
        self.readings, self.rows, self.starts, self.lengths = readings, rows, starts, lengths
        self.finished = np.minimum(starts + lengths, np.append(starts[1:], np.inf))

    def log_readings(self, arcs: IntArray, times: FloatArray, known: int) -> FloatArray:
        """Give the logarithm of what the first `known` steps read, as arcs × times. NaN is no reading."""
        steps = self.starts[:known].searchsorted(times, "right") - 1
        steps[times >= self.finished[steps]] = -1
        read, places = np.unique(steps, return_inverse=True)
        minutes = self.readings.T[np.ix_(arcs, self.rows[read])].astype(np.float32)
        valid = (read >= 0) & (minutes > 0)
        return np.log(np.where(valid, minutes, np.nan))[:, places.reshape(times.shape)]


def _rows_in_order(data: Dataset) -> tuple[IntArray, pd.DatetimeIndex]:
    if data.timestamps is None:
        raise WindowError(
            f"Going by the clock needs time stamps, and {data.name} has none. Find a route on its scenarios "
            "instead, or import them with a time column."
        )
    # A stamp that stands twice, as when clocks go back in data without a zone, names no one step.
    single = np.flatnonzero(~data.timestamps.duplicated(keep=False))
    if len(single) < max(2, len(data) / 2):
        raise WindowError(
            f"Going by the clock needs one scenario after another, but of the {len(data):,} in {data.name} "
            f"only {len(single):,} have a time stamp of their own."
        )
    rows = single[data.timestamps[single].argsort()].astype(np.int64)
    return rows, data.timestamps[rows]


def _usual_step(starts: FloatArray, fewest: int) -> float:
    """Give the most common distance between stamps, or the least that is nearly as common, or NaN."""
    gaps = np.diff(starts)
    lengths, counts = np.unique(np.where(gaps < 2, gaps.round(4), gaps.round()), return_counts=True)
    return np.nan if counts.max(initial=0) < fewest else float(lengths[np.argmax(2 * counts >= counts.max())])


class Driven(NamedTuple):
    """A route's minutes as arcs × departures, each departure's total, and the measured part of `by_arc`."""

    by_arc: FloatArray
    minutes: FloatArray
    measured: FloatArray

    def counted(self) -> FloatArray:
        """Give the totals, with NaN for a trip that ran into a hole or was not mostly measured."""
        return np.where(self.measured.sum(axis=0) > MOSTLY_MEASURED * self.minutes, self.minutes, np.nan)


class Record(Timeline):
    """Times are minutes: elapsed since the first stamp, or "wall", on the local clock since its midnight.

    `days` lists the days that have scenarios, counted from the first. The steps of `days[i]` run from
    `firsts[i]` to `firsts[i + 1]`. What was `known` at a moment is the number of steps that had finished.
    """

    def __init__(self, data: Dataset) -> None:
        rows, self.stamps = _rows_in_order(data)
        self.first, self.last = self.stamps[0], self.stamps[-1]
        starts, local = self.elapsed(self.stamps), self.stamps.tz_localize(None)
        # Steps are as long as most of their day's.
        days = pd.Series(starts).groupby(local.normalize())
        by_day = days.transform(lambda starts: _usual_step(starts.to_numpy(), _FEWEST_GAPS))
        lengths = by_day.ffill().bfill().fillna(_usual_step(starts, 1)).to_numpy()
        super().__init__(data.readings, rows, starts, lengths)

        self.network, self.zone, self.says_observed = data.network, self.stamps.tz, data._knows_gaps
        self.avoids, self._has_gaps = data.unmeasured == "avoid", data._has_gaps
        self.midnight = local[0].normalize()
        wall = np.array((local - self.midnight) / MINUTE)
        self._wall = np.maximum.accumulate(wall)  # When clocks go back, a time means its first occurrence.
        self._clock_change = self.starts - wall
        dates = self._wall.astype(np.int64) // DAY_MINUTES
        self.days, firsts, self._day_of = np.unique(dates, return_index=True, return_inverse=True)
        self.firsts = np.append(firsts, len(dates))
        self.weekend = self.is_weekend(self.days)

        following = np.append(self.starts[1:], np.inf)
        bridged = np.maximum(self.lengths / 2, self.lengths.clip(_BRIDGED_MINUTES, 2 * _BRIDGED_MINUTES))
        self._ends = np.where(following - self.finished <= bridged, following, self.finished)
        self._steps = Steps(self.network, self.readings, data.timestamps, self.rows)
        self.traffic = lru_cache(_MOMENTS_KEPT)(self._traffic)
        self.usual = lru_cache(_MOMENTS_KEPT // 4)(self._mean_times)
        warm_up()

    @cached_property
    def whole(self) -> Traffic:
        """All of the record."""
        return self._traffic(len(self.starts))

    def elapsed(self, stamps: pd.DatetimeIndex) -> FloatArray:
        return np.array((stamps - self.first) / MINUTE)

    def steps_by(self, moment: float) -> int:
        """Count the steps that had finished by a moment."""
        return int(self.finished.searchsorted(moment + 1e-6, "right"))

    def date(self, day: int) -> pd.Timestamp:
        return self.midnight + pd.Timedelta(days=day)

    def is_weekend(self, days: Any) -> Any:
        return (days + self.midnight.weekday()) % 7 >= 5

    def locate(self, day: Any, minute: Any) -> FloatArray:
        """Turn days and their minutes on the local clock into elapsed times."""
        wall = np.asarray(DAY_MINUTES * day + minute, dtype=float)
        return wall + self._clock_change[np.maximum(self._wall.searchsorted(wall, "right") - 1, 0)]

    def scenarios(
        self, known: int, departures: FloatArray, delays: FloatArray | None = None, shift: Shift = NO_SHIFT
    ) -> Dataset:
        """Make a scenario of each departure, on what was `known`. Each arc is entered after its delay."""
        traffic, arcs = self.traffic(known), np.arange(self.network.arc_count)
        delays = np.zeros(len(arcs)) if delays is None else delays
        minutes = cross(traffic, shift, arcs, departures, steps_at(traffic, departures), delays)[0]
        return Dataset(self.network, HandedOver(minutes.T))

    def avoided(self, known: int) -> IntArray:
        """List the arcs that a plan keeps off, if the dataset avoids those that were hardly measured."""
        return np.flatnonzero(self.traffic(known).basis.lacking & self.avoids)

    def _mean_times(self, known: int, steps: bytes) -> FloatArray:
        """Give each arc's mean over some steps. All departures within one step share it."""
        return self.scenarios(known, self.starts[np.frombuffer(steps, np.int64)]).mean

    def _traffic(self, known: int) -> Traffic:
        """Cut the record after so many steps, so that its gaps are estimated from those alone."""
        if self._has_gaps:
            day = self._day_of[known - 1]
            counts, sums = map(np.add, self._tallies[day], self._steps.tally(self.firsts[day], known))
            basis = self._steps.basis(counts, sums, known)
        else:
            basis = self._complete
        ends = np.append(self._ends[: known - 1], self.finished[known - 1])
        return Traffic(basis, self.starts[:known], self.finished, ends)

    @cached_property
    def _complete(self) -> Basis:
        return self._steps.basis(*self._steps.tally(0, 1))

    @cached_property
    def _tallies(self) -> list[tuple[Any, Any]]:
        """Give each arc's number of readings and their sum, as each day began."""
        tallies: list[tuple[Any, Any]] = [(0, 0.0)]
        for start, stop in pairwise(self.firsts):
            counts, sums = self._steps.tally(start, stop)
            tallies.append((tallies[-1][0] + counts, tallies[-1][1] + sums))
        return tallies


def steps_at(traffic: Traffic, elapsed: FloatArray) -> Indices:
    """Find the step in which each time lies, or -1 in a hole."""
    steps = traffic.starts.searchsorted(elapsed, "right") - 1
    return np.where(elapsed < traffic.ends[steps], steps, -1)


def drive(traffic: Traffic, arcs: ArcPositions, departures: FloatArray, shift: Shift = NO_SHIFT) -> Driven:
    """Time a route from each departure. NaN is a trip that starts in a hole or runs into one."""
    steps = steps_at(traffic, departures)
    by_arc, measured = cross(traffic, shift, np.array(arcs, np.int64), departures, steps, np.empty(0))
    return Driven(by_arc, np.where(steps < 0, np.nan, by_arc.sum(axis=0)), measured)


def record_of(data: Dataset) -> Record:
    """Lay a dataset along the clock, once."""
    check_dataset(data)
    if data not in _records:
        _records[data] = Record(data)
    return _records[data]


@interruptible
def replay(data: Dataset, arcs: ArcPositions, departures: Iterable[Any]) -> FloatArray:
    """Drive a route through recorded traffic, meeting each road when the vehicle reaches it.

    A time stamp starts its step. During a step in which an arc takes τ minutes, the vehicle covers 1/τ of it
    each minute, so leaving later never arrives sooner. A step lasts through a missing row or two: up to half
    an hour, or one step of up to an hour. Longer breaks are holes. An arc without a reading in a step takes
    its estimate.

    Parameters
    ----------
    data
        Scenarios with time stamps.
    arcs
        The route, as positions in the arc table.
    departures
        Local times of leaving, as time stamps or as text such as "2024-03-04 08:10".

    Returns
    -------
    Minutes for each departure; NaN where the trip starts outside the record or runs into a hole in it.

    Raises
    ------
    WindowError
        If the scenarios have no time stamps.
    OptionError
        If the arcs are not a route, or a departure is not one moment in the data's time zone.

    Examples
    --------
    >>> stamps = ["2024-03-04 08:00", "2024-03-04 08:15"]
    >>> data = Dataset.from_arrays(["a"], ["b"], [[10], [20]], timestamps=stamps)
    >>> replay(data, [0], ["2024-03-04 08:00", "2024-03-04 08:10", "2024-03-04 08:20"]).tolist()
    [10.0, 15.0, nan]
    """
    record, network, route = record_of(data), data.network, np.asarray(arcs)
    positions = route.dtype.kind in "iu" and ((route >= 0) & (route < network.arc_count)).all()
    if route.ndim != 1 or not (positions or route.size == 0):
        raise OptionError(f"Give the route as a list of arc positions, from 0 to {network.arc_count - 1}.")
    if route.size and (apart := network.heads[route[:-1]] != network.tails[route[1:]]).any():
        before, after = route[np.argmax(apart) :][:2]
        raise OptionError(f"These arcs are not a route: arc {after} does not start where arc {before} ends.")
    elapsed = record.elapsed(read_stamps(departures, record.zone))
    return drive(record.whole, route, elapsed).minutes
