"""The budget set: the least, over θ ≥ 0, of Γθ + the shortest path under mean + max(d − θ, 0).

For θ from `low` to `high`, count only the arcs with d ≥ high. A route's cost is then linear in θ, so it is
least at an end, and the upper end starts the next range. So one shortest path, under mean + (d − low) on
those arcs, bounds a whole range, for every Γ. The bound is exact once that path has no d inside the range.
"""

import math
from typing import NamedTuple

import numpy as np

from robustsp._types import FloatArray
from robustsp.solvers.attempt import Attempt
from robustsp.solvers.kernels.compiler import Indices
from robustsp.solvers.trip import Trip


class _Range(NamedTuple):
    low: float
    high: float
    length: float  # Of the shortest path.
    arcs: Indices
    mean: float
    deviations: list[float]  # Of its arcs, largest first.

    def worst_cost(self, budget: float) -> float:
        whole = min(int(budget), len(self.deviations))
        return self.mean + sum(self.deviations[:whole]) + (budget - whole) * self.threshold(budget)

    def threshold(self, budget: float) -> float:
        """Give the θ that is best for this range's route."""
        return self.deviations[int(budget)] if budget < len(self.deviations) else 0.0


def split_thresholds(attempt: Attempt) -> None:
    trip, budget = attempt.trip, attempt.uncertainty_set.size
    ranges = trip.shared(_whole_range)
    fresh = list(ranges)
    while ranges:
        for found in fresh:
            attempt.offer(found.arcs, found.worst_cost(budget))
        bounds = [budget * each.low + each.length for each in ranges]
        position = bounds.index(min(bounds))
        attempt.prove(bounds[position])
        if not attempt.is_open():
            return
        weakest = ranges[position]
        inside = [d for d in weakest.deviations if weakest.low < d < weakest.high]
        if not inside:  # The least bound is exact, and only rounding keeps it below the objective.
            attempt.prove()
            return
        best = weakest.threshold(budget)
        middle = best if best in inside else inside[len(inside) // 2]
        fresh = [_bound_range(trip, weakest.low, middle)]
        if attempt.seconds_left() <= 0:
            return
        if weakest.high == math.inf:
            fresh.append(weakest._replace(low=middle))
        else:
            fresh.append(_bound_range(trip, middle, weakest.high))
        ranges[position : position + 1] = fresh


def _whole_range(trip: Trip) -> list[_Range]:
    return [_described(trip, 0.0, math.inf, trip.data.mean, trip.by_mean()[1])]


def _bound_range(trip: Trip, low: float, high: float) -> _Range:
    deviation = trip.data.deviation
    costs = deviation - low
    costs *= deviation >= high
    costs += trip.data.mean
    return _described(trip, low, high, costs, trip.shortest(costs, above_mean=True))


def _described(trip: Trip, low: float, high: float, costs: FloatArray, arcs: Indices) -> _Range:
    deviations = np.sort(trip.data.deviation[arcs])[::-1].tolist()
    return _Range(low, high, sum(costs[arcs].tolist()), arcs, sum(trip.data.mean[arcs].tolist()), deviations)
