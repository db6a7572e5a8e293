"""The master problem of column generation: the best mixture of known routes against known worst cases.

It is a zero-sum game. Its answer only steers the search, so rounding here cannot make a proof wrong.
"""

from typing import NamedTuple

import numpy as np

from robustsp._compiler import Floats, FrozenTable, IndexTable, Indices, Table, inner, kernel, vectorised
from robustsp.solvers.kernels.paths import indices
from robustsp.solvers.kernels.worst_case import WeightRule, WorstCase, fill_chain_times, total_excess, weigh

ROUTES, CASES = range(2)  # Places in `Master.counts`.
CASES_PER_MIX = 6
_PIVOT_TOLERANCE = 1e-10


class Master(NamedTuple):
    """Routes, worst cases as in `WorstCase`, and each route's cost in each case."""

    means: Floats
    excess: Table  # Routes × scenarios.
    scenarios: IndexTable
    weights: Table
    payoff: Table  # Cases × routes.
    counts: Indices


@vectorised
def _fill_payoff(master: Master, case: int, route: int) -> None:
    excess, scenarios, weights = master.excess[route], master.scenarios[case], master.weights[case]
    total = 0.0
    if len(scenarios):
        for slot in range(len(scenarios)):
            total += weights[slot] * excess[scenarios[slot]]
    else:
        for scenario in range(len(weights)):
            total += weights[scenario] * excess[scenario]
    master.payoff[case, route] = master.means[route] + total


@inner
def _add_case(master: Master, worst: WorstCase) -> None:
    case = master.counts[CASES]
    master.counts[CASES] += 1
    for slot in range(len(worst.scenarios)):
        master.scenarios[case, slot] = worst.scenarios[slot]
    for slot in range(len(worst.weights)):
        master.weights[case, slot] = worst.weights[slot]
    for route in range(master.counts[ROUTES]):
        _fill_payoff(master, case, route)


@inner
def _zeros(count: int) -> Floats:
    values = np.empty(count, np.float64)
    for position in range(count):
        values[position] = 0.0
    return values


@kernel
def add_route(master: Master, times: FrozenTable, mean: Floats, rule: WeightRule, arcs: Indices) -> float:
    """Add a route and its worst case, and give its cost there."""
    route = master.counts[ROUTES]
    master.counts[ROUTES] += 1
    master.means[route] = total_excess(times, mean, arcs, master.excess[route])
    for case in range(master.counts[CASES]):
        _fill_payoff(master, case, route)
    worst = weigh(rule, master.means[route], master.excess[route])
    _add_case(master, worst)
    return worst.cost


@inner
def _solve_game(payoff: Table, cases: int, routes: int) -> tuple[Floats, Floats, float]:
    """Give the best shares of the routes and of the cases, and the game's value, by the simplex method."""
    low, high = np.inf, -np.inf
    for case in range(cases):
        for route in range(routes):
            low, high = min(low, payoff[case, route]), max(high, payoff[case, route])
    # With payoffs scaled to between 1 and 2: maximise the sum of x, where payoff × x ≤ 1.
    span, tableau = max(high - low, 1e-300), np.empty((cases + 1, routes + 1), np.float64)
    for case in range(cases):
        for route in range(routes):
            tableau[case, route], tableau[cases, route] = 1 + (payoff[case, route] - low) / span, -1.0
        tableau[case, routes] = 1.0
    tableau[cases, routes] = 0.0
    variable = np.empty(routes + cases, np.int64)  # Of each column, then of each row.
    for place in range(len(variable)):
        variable[place] = place

    for _ in range(5 * len(variable)):
        column, row, least = 0, -1, np.inf
        for route in range(routes):
            column = route if tableau[cases, route] < tableau[cases, column] else column
        for case in range(cases):
            entry = tableau[case, column]
            if entry > _PIVOT_TOLERANCE and tableau[case, routes] < least * entry:
                row, least = case, tableau[case, routes] / entry
        if row < 0 or tableau[cases, column] > -_PIVOT_TOLERANCE:
            break
        pivot, tableau[row, column] = tableau[row, column], 1.0
        for route in range(routes + 1):
            tableau[row, route] /= pivot
        for case in range(cases + 1):
            if case != row:
                factor, tableau[case, column] = tableau[case, column], 0.0
                for route in range(routes + 1):
                    tableau[case, route] -= factor * tableau[row, route]
        variable[column], variable[routes + row] = variable[routes + row], variable[column]

    shares, total = _zeros(len(variable)), tableau[cases, routes]
    for place in range(len(variable)):
        if (place < routes) != (variable[place] < routes):
            value = tableau[cases, place] if place < routes else tableau[place - routes, routes]
            shares[variable[place]] = max(value, 0.0) / total
    return shares[:routes], shares[routes:], low + span * (1 / total - 1)


@kernel
def best_mixture(master: Master, rule: WeightRule, bound: float) -> tuple[Floats, float, Floats]:
    """Give the routes' shares, that mixture's worst cost, and the weight of each scenario in the best reply.

    Worst cases are added until the game's value is near that cost, as measured from the lower `bound`.
    """
    scenario_count, tries = master.excess.shape[1], 0
    while True:
        shares, case_shares, value = _solve_game(master.payoff, master.counts[CASES], master.counts[ROUTES])
        mean, excess = 0.0, _zeros(scenario_count)
        for route in range(len(shares)):
            share = shares[route]
            mean += share * master.means[route]
            for scenario in range(scenario_count if share > 0 else 0):
                excess[scenario] += share * master.excess[route, scenario]
        worst = weigh(rule, mean, excess)
        if worst.cost - value <= 0.2 * (worst.cost - bound) or tries == CASES_PER_MIX:
            break
        _add_case(master, worst)
        tries += 1

    # A bound needs a point of the set, so the shares must sum to 1 whatever rounding did to them.
    total, weights = 0.0, _zeros(scenario_count)
    for share in case_shares:
        total += share
    for case in range(len(case_shares)):
        for slot in range(master.weights.shape[1] if case_shares[case] > 0 else 0):
            scenario = slot if rule.by_spread else master.scenarios[case, slot]
            weights[scenario] += case_shares[case] / total * master.weights[case, slot]
    return shares, worst.cost, weights


@kernel
def weighted_times(
    times: FrozenTable, mean: Floats, weights: Floats, start: Indices, arcs: Indices
) -> Floats:
    """Give each chain's time under a weight for every scenario."""
    scenarios, named, count = indices(len(weights), np.int64(0)), _zeros(len(weights)), 0
    for scenario in range(len(weights)):
        scenarios[count], named[count] = scenario, weights[scenario]
        count += weights[scenario] != 0
    # A whole row is read about as quickly as an eighth of it here and there.
    if 8 * count > len(weights):
        worst = WorstCase(0.0, scenarios[:0], weights)
    else:
        worst = WorstCase(0.0, scenarios[:count], named[:count])
    costs = np.empty(len(start) - 1, np.float64)
    fill_chain_times(times, mean, worst, start, arcs, costs)
    return costs
