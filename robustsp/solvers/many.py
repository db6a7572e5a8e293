"""Trips between one node, the hub, and many others. They share a shortest-path tree, and the search's cuts.

Where two routes tie, the trip is left to `solve`, so that a trip has the same route alone and among others.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from time import perf_counter
from typing import NamedTuple

import numpy as np

from robustsp._compiler import Indices
from robustsp._types import ArcPositions, FloatArray, NodeId
from robustsp.dataset import Dataset
from robustsp.sets import Average, Interval, UncertaintySet
from robustsp.solvers.engines import solve_instance
from robustsp.solvers.instance import Instance, closed_arcs, distances
from robustsp.solvers.kernels import cuts
from robustsp.solvers.kernels.depth_first import FINISHED, ChainTimes, search_from
from robustsp.solvers.kernels.paths import build_graph
from robustsp.solvers.state import SolveState

_FEWEST_ENDS, _WIDTH = 10, 32
# A shared cut reads every travel time nearby. Within these limits, a search ends long before so many seconds.
_MOST_CELLS, _WORK, _SECONDS = 10_000_000, 30_000_000, 0.5
_CLEARLY_MORE = 1 + 4 * cuts.TOLERANCE


class Solved(NamedTuple):
    """A route, its worst case in minutes, and the share of that which is unproven."""

    arcs: list[int]
    objective: float
    gap: float = 0.0


class PathTree:
    """The cheapest routes to the node at position `hub`, or `outward` from it."""

    def __init__(
        self, data: Dataset, costs: FloatArray, hub: int, avoid: ArcPositions = (), outward: bool = False
    ) -> None:
        network, self.hub, self.outward = data.network, hub, outward
        self.avoid = [*closed_arcs(network, avoid).tolist(), *data.avoided]
        # Each arc's end on the hub's side of a route, and its other end.
        self.near, self.far = (network.tails, network.heads) if outward else (network.heads, network.tails)
        self.barred = barred = (self.far == hub) | (self.far == self.near)
        barred[self.avoid] = True
        if network._zones is not None:
            barred |= network._zones[self.near] & (self.near != hub)
        costs = np.where(barred, np.inf, costs)
        self.distance = distances(network, costs, hub, backward=not outward)
        self.by_arc = self.distance[self.near] + costs  # The cheapest way to each arc's far end, through it.

    @cached_property
    def _steps(self) -> tuple[list[int], list[int], list[bool]]:
        """Give each node's arc toward the hub, the node that it leads to, and whether another is as good."""
        tight = np.flatnonzero(self.by_arc <= self.distance[self.far] * _CLEARLY_MORE)
        arc = np.zeros(len(self.distance), int)
        arc[self.far[tight]] = tight
        tied = np.bincount(self.far[tight], minlength=len(arc)) > 1
        return arc.tolist(), self.near[arc].tolist(), tied.tolist()

    def only_route(self, end: int) -> Indices | None:
        """Give the cheapest route of a node that has one, or None if several tie."""
        (arc, parent, tied), arcs = self._steps, []
        while end != self.hub:
            if tied[end]:
                return None
            arcs.append(arc[end])
            end = parent[end]
        return np.array(arcs[::-1] if self.outward else arcs, np.int64)


def solve_many(
    data: Dataset,
    ends: Sequence[NodeId],
    hub: NodeId,
    chosen: UncertaintySet,
    engine: str,
    time_limit: float | None,
    avoid: ArcPositions = (),
    *,
    outward: bool = False,
    deadline: float = math.inf,
) -> Iterator[Solved | None]:
    """Solve the checked trips from each of `ends` to the hub, or `outward` from it. None has no route.

    `time_limit` is for each trip. Once `perf_counter` passes the `deadline`, a trip keeps its quickest route.
    """
    network, positions = data.network, [data.network.position_of(end) for end in ends]
    is_linear = type(chosen) in (Average, Interval) and engine != "cplex"
    costs = chosen.worst_times(data, []) if is_linear else data.mean
    tree = PathTree(data, costs, network.position_of(hub), avoid, outward)
    at_hub = Instance(data, hub, hub, avoid=tree.avoid)
    state = SolveState(at_hub, chosen)

    def alone(end: int) -> Instance:
        other = network.node_ids[end]
        return Instance(data, *((hub, other) if outward else (other, hub)), avoid=tree.avoid)

    def seconds() -> float:
        return min(math.inf if time_limit is None else time_limit, deadline - perf_counter())

    untied = {end: tree.only_route(end) for end in positions if tree.distance[end] < math.inf}
    shared = None
    # The other sets' cuts are a few scenarios each, and say too little about another trip's routes.
    if state.rule and state.rule.by_spread and engine != "cplex" and len(untied) >= _FEWEST_ENDS:
        routes = {end: alone(end).by_mean()[1] if arcs is None else arcs for end, arcs in untied.items()}
        shared = _SharedSearch(state, tree, {end: state.price(arcs) for end, arcs in routes.items()})

    for end in positions:
        if end not in untied:
            yield None
        elif (cheapest := untied[end]) is not None and (is_linear or end == tree.hub):
            yield Solved(cheapest.tolist(), float(costs[cheapest].sum()))
        elif cheapest is not None and seconds() <= 0:
            worst, mean = state.price(cheapest), tree.distance[end]
            yield Solved(cheapest.tolist(), worst, 1 - mean / worst if worst > mean * _CLEARLY_MORE else 0.0)
        elif shared and seconds() > _SECONDS and (found := shared.only_optimum(end)):
            yield found
        else:
            trip = alone(end) if outward or cheapest is None else at_hub.starting_at(end)
            route = solve_instance(trip, chosen, engine, max(seconds(), 0))
            yield Solved(route.arcs, route.objective, route.gap)


class _SharedSearch:
    """A depth-first search toward the hub. A cut bounds the way from every node, so all trips use it."""

    def __init__(self, state: SolveState, tree: PathTree, upper_bounds: dict[int, float]) -> None:
        data, self._rule, self._outward = state.instance.data, state.rule, tree.outward
        self._bounds = {end: cost * _CLEARLY_MORE for end, cost in upper_bounds.items()}
        # No route's mean is above its worst case, so the optima keep to these arcs.
        self._arcs = arcs = np.flatnonzero(tree.by_arc <= max(self._bounds.values()))
        far, near = tree.far.astype(np.int64), tree.near.astype(np.int64)
        self._graph = build_graph(far[arcs], near[arcs], len(tree.distance))
        starts = np.arange(len(arcs) + 1)
        self._times = ChainTimes(state.instance.times, data.mean, data.mean[arcs], starts, arcs, near)
        self._work = _WORK if len(arcs) * len(data) <= _MOST_CELLS else 0
        self._search = cuts.start_tree(self._graph, tree.hub, tree.hub, _WIDTH, shared=True)
        cuts.add_cut(self._graph, self._search, self._times.chain_mean, 0.0, math.inf)

    def only_optimum(self, end: int) -> Solved | None:
        """Give a trip's optimum, or None if it has several or takes too long."""
        assert self._rule is not None
        search, bound = self._search._replace(source=end), self._bounds[end]
        status, least = search_from(self._graph, self._times, self._rule, search, bound, self._work)
        if status != FINISHED or least == bound:
            return None
        arcs = self._arcs[search.best[: search.counts[cuts.BEST_LENGTH]]].tolist()
        return Solved(arcs[::-1] if self._outward else arcs, least)
