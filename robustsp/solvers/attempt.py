"""A solve under way: the best route, the best bound and the clock."""

import math
from time import perf_counter

import numpy as np

from robustsp.sets import ConvexHull, Ellipsoid, Permutohull, SymmetricPermutohull, UncertaintySet
from robustsp.solvers.kernels.compiler import Indices
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.kernels.worst_case import Rule, worst_cost
from robustsp.solvers.route import Route
from robustsp.solvers.trip import NO_FLOATS, Trip

_NO_ARCS = np.empty(0, np.int64)


class Attempt:
    def __init__(self, trip: Trip, uncertainty_set: UncertaintySet, time_limit: float | None = None) -> None:
        self.trip = trip
        self.uncertainty_set = uncertainty_set
        self.rule = _compiled_rule(uncertainty_set, len(trip.data))
        self.arcs: Indices = _NO_ARCS
        self.objective = math.inf
        self.lower_bound = 0.0
        self._deadline = math.inf if time_limit is None else perf_counter() + time_limit
        self._calls_before = trip.shortest_path_calls

    @property
    def ceiling(self) -> float:
        """What a route must cost less than to be worth finding."""
        return self.objective * (1 - TOLERANCE)

    @property
    def proven(self) -> bool:
        return self.lower_bound >= self.ceiling

    def seconds_left(self) -> float:
        return self._deadline - perf_counter()

    def check_clock(self) -> None:
        """Raise `TimeoutError`, which ends the solve with what it has, if the time is up."""
        if self.seconds_left() <= 0:
            raise TimeoutError

    def is_open(self) -> bool:
        """Tell whether there is something left to prove, and time to do it."""
        return self.lower_bound < self.ceiling and perf_counter() < self._deadline

    def offer(self, arcs: Indices, cost: float | None = None) -> None:
        """Keep a route if it is the best so far."""
        if cost is None:
            data = self.trip.data
            if self.rule is None:
                cost = self.uncertainty_set.worst_cost(data, arcs)
            else:
                cost = worst_cost(data.minutes.T, data.mean, self.rule, arcs, _NO_ARCS, _NO_ARCS, NO_FLOATS)
        if cost < self.objective:
            self.arcs, self.objective = arcs, float(cost)

    def prove(self, bound: float | np.floating = math.inf) -> None:
        """Record that no route other than those already offered costs less than `bound`."""
        self.lower_bound = max(self.lower_bound, min(float(bound), self.objective))

    def start_from_mean(self) -> None:
        """Try the route that is quickest on average, whose mean bounds every route."""
        to_go, route = self.trip.by_mean()
        self.offer(route)
        self.prove(to_go[self.trip.source])

    def result(self, engine: str, note: str = "") -> Route:
        trip, proven = self.trip, self.proven
        ids = trip.data.network.node_ids
        return Route(
            [ids[node] for node in [trip.source, *trip.graph.heads[self.arcs].tolist()]],
            self.arcs.tolist(),
            self.objective,
            self.objective if proven else self.lower_bound,
            proven,
            engine,
            trip.shortest_path_calls - self._calls_before,
            note,
        )


def _compiled_rule(chosen: UncertaintySet, scenario_count: int) -> Rule | None:
    # By exact type, because a subclass may change the worst case.
    kind, size = type(chosen), chosen.size
    if kind is ConvexHull:
        return Rule(size, slowest=1)
    if kind is Permutohull:
        return Rule(1 / size, slowest=int(size))
    if kind is SymmetricPermutohull:
        return Rule(1 / scenario_count, slowest=int(size) - 1, quickest=int(size) - 1)
    if kind is Ellipsoid:
        return Rule(math.sqrt(size), by_spread=True)
    return None
