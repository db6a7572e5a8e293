"""A solve under way: the incumbent (the best route so far), the lower bound, the clock and the checks."""

import math
from collections import deque
from time import perf_counter
from typing import NoReturn

import numpy as np

from robustsp import sets
from robustsp._compiler import Indices
from robustsp._types import FloatArray
from robustsp.errors import OptionError
from robustsp.sets import UncertaintySet
from robustsp.solvers.instance import NO_FLOATS, Instance
from robustsp.solvers.kernels.contraction import sum_by_chain
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.kernels.paths import is_simple
from robustsp.solvers.kernels.worst_case import WeightRule, worst_cost
from robustsp.solvers.route import Route

_NO_ARCS = np.empty(0, np.int64)
_SLACK = 1e-7  # A share of the cost, for the set's own rounding.
_REMEMBERED = 32


class SolveState:
    def __init__(
        self, instance: Instance, uncertainty_set: UncertaintySet, time_limit: float | None = None
    ) -> None:
        self.instance = instance
        self.uncertainty_set = uncertainty_set
        self.rule = _compiled_rule(uncertainty_set, len(instance.data))
        self.contract = None if _is_built_in(uncertainty_set) else ContractCheck(instance, uncertainty_set)
        self.incumbent: Indices = _NO_ARCS
        self.objective = math.inf
        self.lower_bound = 0.0
        self._deadline = math.inf if time_limit is None else perf_counter() + time_limit
        self._calls_before = instance.shortest_path_calls

    @property
    def cutoff(self) -> float:
        """What a route must cost less than to be worth finding."""
        return self.objective * (1 - TOLERANCE)

    @property
    def proven(self) -> bool:
        return self.lower_bound >= self.cutoff

    def seconds_left(self) -> float:
        return self._deadline - perf_counter()

    def check_clock(self) -> None:
        """Raise `TimeoutError`, which ends the solve with what it has, if the time is up."""
        if self.seconds_left() <= 0:
            raise TimeoutError

    def should_continue(self) -> bool:
        """Tell whether there is something left to prove, and time to do it."""
        return self.lower_bound < self.cutoff and perf_counter() < self._deadline

    def chain_times(self, route: Indices, start: Indices, arcs: Indices) -> FloatArray:
        """Give some chains' times in a route's worst case. Chain k is `arcs[start[k] : start[k + 1]]`."""
        if self.contract:
            return sum_by_chain(self.contract.worst_times(route), start, arcs)
        return self._times_under(self.uncertainty_set, route, start, arcs)

    def _times_under(
        self, chosen: UncertaintySet, route: Indices, start: Indices, arcs: Indices
    ) -> FloatArray:
        data, costs = self.instance.data, np.zeros(len(start) - 1)
        if isinstance(chosen, sets.SumOfSets):
            for weight, part in chosen.terms(data, route):
                costs += weight * self._times_under(part, route, start, arcs)
        elif rule := _compiled_rule(chosen, len(data)):
            worst_cost(self.instance.times, data.mean, rule, route, start, arcs, costs)
        else:
            costs = sum_by_chain(chosen.worst_times(data, route), start, arcs)
        return costs

    def price(self, arcs: Indices) -> float:
        """Give a route's worst case, in minutes."""
        if self.rule is None:
            return float(self.chain_times(arcs, np.array([0, len(arcs)]), arcs)[0])
        times, mean = self.instance.times, self.instance.data.mean
        return worst_cost(times, mean, self.rule, arcs, _NO_ARCS, _NO_ARCS, NO_FLOATS)

    def update_incumbent(self, arcs: Indices, cost: float | None = None) -> None:
        """Keep a route if it is the best so far. Branching may offer one that is not simple."""
        if cost is None:
            cost = self.price(arcs)
        if cost < self.objective and is_simple(self.instance.graph.heads, arcs):
            self.incumbent, self.objective = arcs, float(cost)

    def raise_lower_bound(self, bound: float | np.floating = math.inf) -> None:
        """Record that no route other than those already priced costs less than `bound`."""
        self.lower_bound = max(self.lower_bound, min(float(bound), self.objective))

    def start_from_mean(self) -> None:
        """Try the route that is quickest on average, whose mean bounds every route."""
        to_go, route = self.instance.by_mean()
        self.update_incumbent(route)
        self.raise_lower_bound(to_go[self.instance.source])

    def solve_linear(self) -> None:
        """Finish by one shortest path, for a set whose worst case is the same for every route."""
        costs = self.uncertainty_set.worst_times(self.instance.data, [])
        route = self.instance.shortest(costs, above_mean=True)
        self.update_incumbent(route, costs[route].sum())
        self.raise_lower_bound()

    def result(self, engine: str, note: str = "") -> Route:
        instance, proven = self.instance, self.proven
        if self.contract and proven and len(self.incumbent):
            self.contract.try_detours(self.incumbent)
        network = instance.network
        ids, arcs = network.node_ids, self.incumbent
        if instance.arc_count > network.arc_count:
            arcs = arcs % network.arc_count
        return Route(
            [ids[node] for node in [instance.source, *network.heads[arcs].tolist()]],
            arcs.tolist(),
            self.objective,
            self.objective if proven else self.lower_bound,
            proven,
            engine,
            instance.shortest_path_calls - self._calls_before,
            note,
            instance.fitted,
        )


def _compiled_rule(chosen: UncertaintySet, scenario_count: int) -> WeightRule | None:
    # By exact type, because a subclass may change the worst case.
    kind, size = type(chosen), chosen.size
    if kind is sets.ConvexHull:
        return WeightRule(size, slowest=1)
    if kind is sets.Permutohull:
        return WeightRule(1 / size, slowest=int(size))
    if kind is sets.SymmetricPermutohull:
        return WeightRule(1 / scenario_count, slowest=int(size) - 1, quickest=int(size) - 1)
    if kind is sets.Ellipsoid:
        return WeightRule(math.sqrt(size), by_spread=True)
    return None


def _is_built_in(chosen: UncertaintySet) -> bool:
    if type(chosen) is sets.Mixture:
        return all(_is_built_in(part) for _, part in chosen.parts)
    return type(chosen).__module__ == UncertaintySet.__module__


class ContractCheck:
    """Holds a user's own set to the rules on which every proof of optimality rests.

    It compares each route that a solve prices with the cheapest one and the latest ones.
    """

    def __init__(self, instance: Instance, chosen: UncertaintySet) -> None:
        self._instance, self._chosen = instance, chosen
        self._latest: deque[tuple[float, Indices, FloatArray]] = deque(maxlen=_REMEMBERED)
        self._cheapest: list[tuple[float, Indices, FloatArray]] = []

    def worst_times(self, arcs: Indices) -> FloatArray:
        """Ask the set for a route's worst case, and raise `OptionError` if the answer breaks a rule."""
        data, chosen = self._instance.data, self._chosen
        times = np.array(chosen.worst_times(data, arcs), np.float64)
        if times.shape != data.mean.shape or not np.isfinite(times).all():
            self._refuse(f"worst_times must give a finite time for each of the {len(data.mean)} arcs")
        cost, mean = times[arcs].sum(), data.mean[arcs].sum()
        if cost < mean * (1 - _SLACK):
            self._refuse(
                "it must hold the mean, so no worst case is under the mean. "
                f"A route's worst case is {cost:.6g} minutes, and its mean {mean:.6g}"
            )
        if type(chosen).worst_cost.__module__ != UncertaintySet.__module__:
            stated = chosen.worst_cost(data, arcs)
            if not abs(stated - cost) <= cost * _SLACK:
                self._refuse(
                    "worst_cost must be the route's total under worst_times. "
                    f"For one route they give {stated:.6g} and {cost:.6g} minutes"
                )
        for other_cost, other_arcs, other_times in (*self._cheapest, *self._latest):
            for own, other in ((cost, other_times[arcs].sum()), (other_cost, times[other_arcs].sum())):
                if other > own * (1 + _SLACK) + 1e-12:
                    self._refuse(
                        "worst_times must give the point of the set that is worst for the route. One "
                        f"route's worst case is {own:.6g} minutes, but it takes {other:.6g} in another's"
                    )
        self._latest.append((cost, arcs, times))
        if not self._cheapest or cost < self._cheapest[0][0]:
            self._cheapest = [self._latest[-1]]
        return times

    def try_detours(self, arcs: Indices) -> None:
        """Price a near and a far detour, since a faulty worst case can prune the routes that expose it."""
        mean = self._instance.data.mean
        for penalty in (mean[arcs], mean.sum()):
            costs = mean.copy()
            costs[arcs] += penalty
            self.worst_times(self._instance.shortest(costs, above_mean=True))

    def _refuse(self, rule: str) -> NoReturn:
        raise OptionError(f"The set {self._chosen!r} breaks a rule for sets: {rule}.")
