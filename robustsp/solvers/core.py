"""The part of the network where a better route can still be, with its pass-through nodes bridged."""

import numpy as np

from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.attempt import Attempt
from robustsp.solvers.kernels import bridging, paths
from robustsp.solvers.kernels.compiler import Indices
from robustsp.solvers.kernels.graph import build_graph
from robustsp.solvers.kernels.worst_case import worst_cost


class Core:
    """A graph of links, each a chain of arcs, from `bridging.SOURCE` to `bridging.TARGET`."""

    def __init__(self, attempt: Attempt, keep: BoolArray, *, with_best: bool = False) -> None:
        """`keep` marks arcs, and is used up. `with_best` adds those of the best route so far."""
        attempt.check_clock()
        trip = attempt.trip
        if with_best:
            keep[attempt.arcs] = True
        self.attempt = attempt
        tails, heads, self.node_count, self.start, self.arcs = bridging.bridge(
            trip.graph, keep, trip.source, trip.target
        )
        attempt.check_clock()
        self.graph = build_graph(tails, heads, self.node_count)
        self.mean = self.sum_by_link(trip.data.mean)

    @classmethod
    def by_mean(cls, attempt: Attempt, *, with_best: bool = False) -> "Core":
        """Keep the arcs that the mean times alone cannot rule out."""
        trip = attempt.trip
        keep = paths.promising_arcs(
            trip.graph, trip.data.mean, trip.by_mean()[0], trip.source, attempt.ceiling
        )
        trip.shortest_path_calls += 1
        return cls(attempt, keep, with_best=with_best)

    def __len__(self) -> int:
        return len(self.mean)

    def only(self, links: BoolArray, *, with_best: bool = False) -> "Core":
        """Keep some links, and bridge again."""
        keep = np.zeros(self.attempt.trip.data.network.arc_count, bool)
        keep[self.arcs_of(np.flatnonzero(links))] = True
        return Core(self.attempt, keep, with_best=with_best)

    def times(self, scenario: int) -> FloatArray:
        """Give every link's time in one scenario."""
        return self.sum_by_link(self.attempt.trip.data.minutes[scenario].copy())

    def sum_by_link(self, by_arc: FloatArray) -> FloatArray:
        return bridging.sum_by_link(by_arc, self.start, self.arcs)

    def spread_over_arcs(self, by_link: FloatArray) -> FloatArray:
        """Put each link's value on its first arc, so that a smaller core can sum them again."""
        by_arc = np.zeros(self.attempt.trip.data.network.arc_count)
        by_arc[self.arcs[self.start[:-1]]] = by_link
        return by_arc

    def arcs_of(self, links: Indices) -> Indices:
        return bridging.arcs_of(links, self.start, self.arcs)

    def links_of(self, arcs: Indices) -> Indices:
        """List the links of a route that lies in the core."""
        starting_with = {arc: link for link, arc in enumerate(self.arcs[self.start[:-1]].tolist())}
        return np.array([starting_with[arc] for arc in arcs.tolist() if arc in starting_with], np.int64)

    def try_route(self, links: Indices) -> FloatArray:
        """Offer a route to the attempt, and give every link's time in that route's worst case."""
        attempt, data, route = self.attempt, self.attempt.trip.data, self.arcs_of(links)
        if attempt.rule is None:
            costs = self.sum_by_link(np.array(attempt.uncertainty_set.worst_times(data, route), np.float64))
            cost = float(costs[links].sum())
        else:
            costs = np.empty(len(self))
            cost = worst_cost(data.minutes.T, data.mean, attempt.rule, route, self.start, self.arcs, costs)
        attempt.offer(route, cost)
        return costs
