"""The part of the network where a better route can still be, with its pass-through nodes bridged."""

import numpy as np

from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.attempt import Attempt
from robustsp.solvers.kernels import bridging, paths
from robustsp.solvers.kernels.compiler import Indices
from robustsp.solvers.kernels.graph import build_graph
from robustsp.solvers.kernels.worst_case import worst_cost

_CELLS_BETWEEN_CLOCK_CHECKS = 1 << 20


class Core:
    """A graph of links, each a chain of arcs, from `bridging.SOURCE` to `bridging.TARGET`."""

    def __init__(self, attempt: Attempt, keep: BoolArray, *, with_best: bool = False) -> None:
        """`keep` marks arcs, and is used up. `with_best` adds those of the best route so far."""
        trip = attempt.trip
        if with_best:
            keep[attempt.arcs] = True
        self.attempt = attempt
        tails, heads, self.node_count, self.start, self.arcs = bridging.bridge(
            trip.graph, keep, trip.source, trip.target
        )
        self.graph = build_graph(tails, heads, self.node_count)
        self.mean = self.sum_by_link(trip.data.mean)
        self._times: FloatArray | None = None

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

    @property
    def times(self) -> FloatArray:
        """Links × scenarios."""
        if self._times is None:
            by_arc = self.attempt.trip.data.minutes.T
            times = np.empty((len(self), by_arc.shape[1]))
            rows = 1 + _CELLS_BETWEEN_CLOCK_CHECKS // by_arc.shape[1]
            for first in range(0, len(self), rows):
                if first:
                    self.attempt.check_clock()
                bridging.sum_rows_by_link(by_arc, self.start[first:], self.arcs, times[first : first + rows])
            times.flags.writeable = False
            self._times = times
        return self._times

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
        """List, in no order, the links of a route that lies in the core."""
        return np.flatnonzero(np.isin(self.arcs[self.start[:-1]], arcs))

    def try_route(self, links: Indices) -> FloatArray:
        """Offer a route to the attempt, and give every link's time in that route's worst case."""
        attempt = self.attempt
        if attempt.rule is None:
            worst = attempt.uncertainty_set.worst_times(attempt.trip.data, self.arcs_of(links))
            costs = self.sum_by_link(np.array(worst, dtype=np.float64))
            cost = float(costs[links].sum())
        else:
            costs = np.empty(len(self))
            cost = worst_cost(self.times, self.mean, attempt.rule, links, costs)
        if cost < attempt.objective:
            attempt.offer(self.arcs_of(links), cost)
        return costs
