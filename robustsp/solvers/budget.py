"""The budget set: the least, over θ ≥ 0, of Γθ + the shortest path under mean + max(d − θ, 0).

For θ from `low` to `high`, count only the arcs with d ≥ high. A route's cost is then linear in θ, so it is
least at an end, and the upper end starts the next range. So one shortest path, under mean + (d − low) on
those arcs, bounds a whole range, for every Γ. The bound is exact once that path has no d inside the range.
"""

import math
from typing import NamedTuple

import numpy as np

from robustsp._compiler import Indices
from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.instance import Instance
from robustsp.solvers.state import SolveState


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


def split_thresholds(state: SolveState, most_splits: float = math.inf) -> None:
    """Split the range with the least bound, until that bound meets the best route."""
    instance, budget = state.instance, state.uncertainty_set.size
    ranges = instance.shared(_whole_range)
    fresh = list(ranges)
    while True:
        for found in fresh:
            state.update_incumbent(found.arcs, found.worst_cost(budget))
        bounds = [budget * each.low + each.length for each in ranges]
        position = bounds.index(min(bounds))
        state.raise_lower_bound(bounds[position])
        if not state.should_continue() or most_splits <= 0:
            return
        weakest, most_splits = ranges[position], most_splits - 1
        inside = [d for d in weakest.deviations if weakest.low < d < weakest.high]
        if not inside:  # The least bound is exact, and only rounding keeps it below the objective.
            state.raise_lower_bound()
            return
        middle = inside[len(inside) // 2]
        fresh = [_bound_range(instance, weakest.low, middle)]
        state.check_clock()
        if weakest.high == math.inf:
            fresh.append(weakest._replace(low=middle))
        else:
            fresh.append(_bound_range(instance, middle, weakest.high))
        ranges[position : position + 1] = fresh


def arcs_below_cutoff(state: SolveState, most_splits: float) -> BoolArray:
    """Mark the arcs that a better route may use, by the bounds of a few ranges."""
    instance = state.instance
    split_thresholds(state, most_splits)
    keep = np.zeros(instance.arc_count, bool)
    for each in instance.shared(_whole_range):
        room = state.cutoff - state.uncertainty_set.size * each.low
        if each.length < room and state.should_continue():
            keep |= instance.arcs_below(_costs(instance, each.low, each.high), room)
    return keep


def _whole_range(instance: Instance) -> list[_Range]:
    return [_range_of(instance, 0.0, math.inf, instance.data.mean, instance.by_mean()[1])]


def _costs(instance: Instance, low: float, high: float) -> FloatArray:
    deviation = instance.data.deviation
    costs = deviation - low
    costs *= deviation >= high
    costs += instance.data.mean
    return costs


def _bound_range(instance: Instance, low: float, high: float) -> _Range:
    costs = _costs(instance, low, high)
    return _range_of(instance, low, high, costs, instance.shortest(costs, above_mean=True))


def _range_of(instance: Instance, low: float, high: float, costs: FloatArray, arcs: Indices) -> _Range:
    length, mean = sum(costs[arcs].tolist()), sum(instance.data.mean[arcs].tolist())
    return _Range(low, high, length, arcs, mean, np.sort(instance.data.deviation[arcs])[::-1].tolist())
