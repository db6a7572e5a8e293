"""The scenarios for one departure: leaving at about that time, on earlier days of the same kind."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import ArcPositions, BoolArray, FloatArray, IntArray, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import WindowError
from robustsp.sets import UncertaintySet
from robustsp.solvers import Route, distances, solve_legs
from robustsp.trips.clock.kernels import NO_SHIFT
from robustsp.trips.clock.record import MINUTE, Driven, Record, drive, steps_at
from robustsp.trips.clock.times import clock_text

MOST_DAYS = 60
HALF_LIFE_DAYS = 20
SPAN_MINUTES = 15
USUAL_SCENARIOS = 3 * MOST_DAYS
_FEWEST_SCENARIOS = 30
_WIDEST_SPANS = 4


class LikeDays:
    """Departures near `minute` after midnight, on the latest days that are before `day` and of its kind.

    `day` counts from the record's first, and `days` are positions in its list. A departure's age is the
    number of like days that followed it. Only steps that had finished by the elapsed time `as_of` count.

    Where today's traffic is known, `shift` moves the departures toward it, from `lead` minutes before,
    and `read_today` marks the arcs that had a reading.
    """

    shift = NO_SHIFT
    lead: float | None = None
    read_today: BoolArray

    def __init__(self, record: Record, day: int, minute: float, as_of: float = np.inf) -> None:
        self.record, self.day, self.minute = record, day, minute
        self.weekend, self.departure = record.is_weekend(day), float(record.locate(day, minute))
        before = int(record.days.searchsorted(day))
        self.known = min(int(record.firsts[before]), record.steps_by(as_of))
        earlier = np.flatnonzero(record.weekend[:before] == self.weekend)[::-1]
        for spans in range(1, _WIDEST_SPANS + 1):
            offsets = SPAN_MINUTES * np.arange(-spans, spans + 1)
            elapsed = record.locate(record.days[earlier, np.newaxis], minute + offsets)
            steps = steps_at(record.traffic(self.known) if self.known else record.whole, elapsed)
            usable = (steps >= 0) & (steps < self.known)
            if usable.sum() >= _FEWEST_SCENARIOS:
                break
        kept = np.flatnonzero(usable.any(axis=1))[:MOST_DAYS]
        if not len(kept):
            kind = "weekend day" if self.weekend else "weekday"
            limit = "as_of" if self.known < record.firsts[before] else f"{record.date(day):%a %Y-%m-%d}"
            raise WindowError(
                f"No {kind} before {limit} has readings near {clock_text(minute)}, so there is nothing to "
                f"plan from. The record runs from {record.first:%a %Y-%m-%d %H:%M} to "
                f"{record.last:%a %Y-%m-%d %H:%M}."
            )
        usable = usable[kept]
        self.span, self.traffic = int(offsets[-1]), record.traffic(self.known)
        self.days: IntArray = earlier[kept]
        self.ages, columns = usable.nonzero()
        self.offsets, self.weights = offsets[columns], 0.5 ** (self.ages / HALF_LIFE_DAYS)
        self.elapsed, self.steps = elapsed[kept][usable], steps[kept][usable]

    def solve(
        self,
        stops: Sequence[NodeId],
        sets: Sequence[UncertaintySet],
        engine: str = "search",
        time_limit: float | None = None,
        avoid: ArcPositions = (),
    ) -> list[Route]:
        """Find each set's route through `stops`."""
        legs, closed = self.legs(stops, avoid)
        return [solve_legs(legs, stops, each, engine, time_limit, avoid=closed) for each in sets]

    def legs(self, stops: Sequence[NodeId], avoid: ArcPositions) -> tuple[list[Dataset], IntArray]:
        """Give each leg's scenarios, with arcs entered when usually reached, and the closed arcs."""
        record, network = self.record, self.record.network
        closed = np.union1d(np.asarray(avoid, np.int64), record.avoided(self.known))
        usual, legs, spent = self.usual().copy(), [], 0.0
        usual[closed] = np.inf
        for start, end in pairwise(map(network.position_of, stops)):
            reached = distances(network, usual, start) + spent
            reached[reached == np.inf] = 0
            legs.append(record.scenarios(self.known, self.elapsed, reached[network.tails], self.shift))
            spent = reached[end]
        return legs, closed

    def usual(self) -> FloatArray:
        """Give each arc's mean time when it is entered at these departures."""
        return self.record.usual(self.known, self.steps.tobytes())

    def quantile(self, times: FloatArray, level: Any) -> Any:
        """Give quantiles of one time for each departure, with recent days weighing more. NaN is left out."""
        order = np.argsort(times)[: max(np.count_nonzero(~np.isnan(times)), 1)]
        reached = self.weights[order].cumsum()
        return times[order[reached.searchsorted(reached[-1] * (level - 1e-12))]]

    def replay(self, arcs: ArcPositions) -> Driven:
        """Time a route from each departure."""
        return drive(self.traffic, arcs, self.elapsed, self.shift)


def like_days_at(record: Record, departure: pd.Timestamp, as_of: float = np.inf) -> LikeDays:
    """Give the like days of a departure in local time."""
    wall = departure.tz_localize(None)
    return LikeDays(
        record, (wall.date() - record.midnight.date()).days, (wall - wall.normalize()) / MINUTE, as_of
    )
