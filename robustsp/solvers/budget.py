"""The budget set: the least, over θ ≥ 0, of Γθ + the shortest path under mean + max(d − θ, 0).

For θ from `low` to `high`, count only the arcs with d ≥ high. A route's cost is then linear in θ, so it is
least at an end, and the upper end starts the next range. So one shortest path, under mean + (d − low) on
those arcs, bounds a whole range, for every Γ. The bound is exact once that path has no d inside the range.
"""

import math
from typing import NamedTuple

import numpy as np

from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.attempt import Attempt
from robustsp.solvers.kernels import paths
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
        whole, part = int(budget), budget % 1
        return self.mean + sum(self.deviations[:whole]) + part * sum(self.deviations[whole : whole + 1])


def split_thresholds(attempt: Attempt, most_splits: float = math.inf) -> None:
    """Split the range with the least bound, until that bound meets the best route."""
    trip, budget = attempt.trip, attempt.uncertainty_set.size
    ranges = trip.shared(_whole_range)
    fresh = list(ranges)
    while True:
        for found in fresh:
            attempt.offer(found.arcs, found.worst_cost(budget))
        bounds = [budget * each.low + each.length for each in ranges]
        position = bounds.index(min(bounds))
        attempt.prove(bounds[position])
        if not attempt.is_open() or most_splits <= 0:
            return
        weakest, most_splits = ranges[position], most_splits - 1
        inside = [d for d in weakest.deviations if weakest.low < d < weakest.high]
        if not inside:  # The least bound is exact, and only rounding keeps it below the objective.
            attempt.prove()
            return
        middle = inside[len(inside) // 2]
        fresh = [_bound_range(trip, weakest.low, middle)]
        attempt.check_clock()
        if weakest.high == math.inf:
            fresh.append(weakest._replace(low=middle))
        else:
            fresh.append(_bound_range(trip, middle, weakest.high))
        ranges[position : position + 1] = fresh


def promising_arcs(attempt: Attempt, most_splits: float) -> BoolArray:
    """Mark the arcs that a better route may use, by the bounds of a few ranges."""
    trip = attempt.trip
    split_thresholds(attempt, most_splits)
    keep = np.zeros(trip.data.network.arc_count, bool)
    for each in trip.shared(_whole_range):
        room = attempt.ceiling - attempt.uncertainty_set.size * each.low
        if each.length < room and attempt.is_open():
            costs = _costs(trip, each.low, each.high)
            to_go, _ = paths.distances_to_go(trip.graph, costs, trip.source, trip.target)
            keep |= paths.promising_arcs(trip.graph, costs, to_go, trip.source, room)
            trip.shortest_path_calls += 2
    return keep


def _whole_range(trip: Trip) -> list[_Range]:
    return [_described(trip, 0.0, math.inf, trip.data.mean, trip.by_mean()[1])]


def _costs(trip: Trip, low: float, high: float) -> FloatArray:
    deviation = trip.data.deviation
    costs = deviation - low
    costs *= deviation >= high
    costs += trip.data.mean
    return costs


def _bound_range(trip: Trip, low: float, high: float) -> _Range:
    costs = _costs(trip, low, high)
    return _described(trip, low, high, costs, trip.shortest(costs, above_mean=True))


def _described(trip: Trip, low: float, high: float, costs: FloatArray, arcs: Indices) -> _Range:
    deviations = np.sort(trip.data.deviation[arcs])[::-1].tolist()
    return _Range(low, high, sum(costs[arcs].tolist()), arcs, sum(trip.data.mean[arcs].tolist()), deviations)
