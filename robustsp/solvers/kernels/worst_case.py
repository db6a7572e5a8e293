"""A route's worst case under the sets that mix scenarios. `times` is arcs × scenarios.

A worst case moves each arc's time from its mean by Σ weight × (its time in a scenario − its mean).
"""

from typing import NamedTuple

import numpy as np

from robustsp._compiler import Floats, FrozenTable, Indices, inner, kernel, vectorised


class WeightRule(NamedTuple):
    """Put `weight` on each of a route's `slowest` scenarios, and its negative on each of the `quickest`.

    With `by_spread`, weigh every scenario by its distance from the mean, to add `weight` standard deviations.
    """

    weight: float
    slowest: int = 0
    quickest: int = 0
    by_spread: bool = False


class WorstCase(NamedTuple):
    """A route's worst cost, and the weights of some `scenarios`, or of all if none is named."""

    cost: float
    scenarios: Indices
    weights: Floats


@inner
def row_of(times: FrozenTable, arc: int) -> int:
    """Find an arc's times. The legs of a trip share them."""
    return arc if arc < times.shape[0] else arc % times.shape[0]


@vectorised
def total_excess(times: FrozenTable, mean: Floats, route: Indices, excess: Floats) -> float:
    """Fill in the route's time above its mean in each scenario, and give that mean."""
    route_mean = 0.0
    for scenario in range(len(excess)):
        excess[scenario] = 0.0
    whole = len(route) - len(route) % 4
    for step in range(0, whole, 4):  # Memory delivers four rows at once nearly twice as fast as one by one.
        a, b, c, d = route[step], route[step + 1], route[step + 2], route[step + 3]
        usual = mean[a] + mean[b] + mean[c] + mean[d]
        a, b, c, d = row_of(times, a), row_of(times, b), row_of(times, c), row_of(times, d)
        route_mean += usual
        for scenario in range(len(excess)):
            total = times[a, scenario] + times[b, scenario] + times[c, scenario] + times[d, scenario]
            excess[scenario] += total - usual
    for arc in route[whole:]:
        usual, row = mean[arc], row_of(times, arc)
        route_mean += usual
        for scenario in range(len(excess)):
            excess[scenario] += times[row, scenario] - usual
    return route_mean


@vectorised
def _mean_square(values: Floats) -> float:
    total = 0.0
    for position in range(len(values)):
        total += values[position] * values[position]
    return total / len(values)


@inner
def _pick_largest(values: Floats, sign: float, picked: Indices, keys: Floats) -> float:
    """Fill `picked` with the positions of the largest sign × value, by a heap in `keys`. Give their sum."""
    count, total = len(picked), 0.0
    if count == 0:
        return total
    for slot in range(count):
        keys[slot] = -np.inf
    least = -np.inf
    for position in range(len(values)):
        key = sign * values[position]
        if key <= least:
            continue
        hole, child = 0, 1
        while child < count:
            child += child + 1 < count and keys[child + 1] < keys[child]
            if keys[child] >= key:
                break
            keys[hole], picked[hole] = keys[child], picked[child]
            hole, child = child, 2 * child + 1
        keys[hole], picked[hole] = key, position
        least = keys[0]
    for slot in range(count):
        total += keys[slot]
    return total


@inner
def find_worst_case(times: FrozenTable, mean: Floats, rule: WeightRule, route: Indices) -> WorstCase:
    excess = np.empty(times.shape[1], np.float64)
    return weigh(rule, total_excess(times, mean, route, excess), excess)


@inner
def weigh(rule: WeightRule, route_mean: float, excess: Floats) -> WorstCase:
    """Find the worst case of a route, or of a mixture of routes, from its totals."""
    scenarios = np.empty(rule.slowest + rule.quickest, np.int64)
    if rule.by_spread:
        spread, weights = np.sqrt(_mean_square(excess)), np.empty(len(excess), np.float64)
        tilt = rule.weight / (spread * len(excess)) if spread > 0 else 0.0
        for scenario in range(len(excess)):
            weights[scenario] = tilt * excess[scenario]
        return WorstCase(route_mean + rule.weight * spread, scenarios, weights)

    weights = np.empty(len(scenarios), np.float64)
    moved = _pick_largest(excess, 1.0, scenarios[: rule.slowest], weights)
    moved += _pick_largest(excess, -1.0, scenarios[rule.slowest :], weights)
    for slot in range(len(weights)):
        weights[slot] = rule.weight if slot < rule.slowest else -rule.weight
    return WorstCase(route_mean + rule.weight * moved, scenarios, weights)


@vectorised
def fill_chain_times(
    times: FrozenTable, mean: Floats, worst: WorstCase, start: Indices, arcs: Indices, costs: Floats
) -> None:
    """Fill in each chain's time in a worst case. Chain k is `arcs[start[k] : start[k + 1]]`."""
    for chain in range(len(costs)):
        costs[chain] = 0.0
        for member in range(start[chain], start[chain + 1]):
            arc = arcs[member]
            usual, row, moved = mean[arc], row_of(times, arc), 0.0
            if len(worst.scenarios):
                for slot in range(len(worst.scenarios)):
                    moved += worst.weights[slot] * (times[row, np.uint64(worst.scenarios[slot])] - usual)
            else:
                for scenario in range(len(worst.weights)):
                    moved += worst.weights[scenario] * (times[row, scenario] - usual)
            costs[chain] += usual + moved


@kernel
def worst_cost(
    times: FrozenTable,
    mean: Floats,
    rule: WeightRule,
    route: Indices,
    start: Indices,
    arcs: Indices,
    costs: Floats,
) -> float:
    """Give a route's worst cost. Fill `costs`, which may be empty, with the chains' times in that case."""
    worst = find_worst_case(times, mean, rule, route)
    fill_chain_times(times, mean, worst, start, arcs, costs)
    return worst.cost
