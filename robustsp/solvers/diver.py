"""One depth-first search of a core, from either end."""

import numpy as np

from robustsp._types import FloatArray
from robustsp.solvers.core import Core
from robustsp.solvers.kernels import cuts
from robustsp.solvers.kernels.bridging import SOURCE, TARGET
from robustsp.solvers.kernels.compiler import Indices
from robustsp.solvers.kernels.dive import AT_TARGET, FINISHED, Prices, advance, descend
from robustsp.solvers.kernels.graph import Graph

_FIRST_WIDTH, _MOST_WIDTH, _LEAST_WIDTH = 32, 256, 4
_MOST_CELLS = 1 << 21
_WORK_BETWEEN_CLOCK_CHECKS = 5_000_000


class Diver:
    def __init__(self, core: Core, *, backward: bool = False) -> None:
        self._core, self._attempt, self._backward = core, core.attempt, backward
        graph, ends = core.graph, (SOURCE, TARGET)
        if backward:
            graph = Graph(
                graph.heads, graph.tails, graph.in_start, graph.in_arcs, graph.out_start, graph.out_arcs
            )
            ends = (TARGET, SOURCE)
        self._graph = graph
        self._most_width = max(_LEAST_WIDTH, min(_MOST_WIDTH, _MOST_CELLS // (len(core) + 1)))
        self._dive = cuts.start_dive(graph, *ends, min(_FIRST_WIDTH, self._most_width))

    @property
    def cut_count(self) -> int:
        return min(int(self._dive.counts[cuts.CUTS]), self._dive.reduced.shape[1])

    def add_cut(self, costs: FloatArray, offset: float = 0.0) -> None:
        """`costs` and `offset` together must not overstate any route's worst case."""
        self._attempt.check_clock()
        cuts.add_cut(self._graph, self._dive, costs, offset, self._attempt.objective)
        self._attempt.trip.shortest_path_calls += 1

    def learn_from(self, other: "Diver") -> None:
        for cut in range(other.cut_count):
            self.add_cut(other._dive.reduced[:, cut].copy(), other._dive.bounds[0, cut])

    def run(self, work: int) -> None:
        """Search on until that much more work is done, the search is over or the time is up."""
        attempt, counts = self._attempt, self._dive.counts
        end = counts[cuts.WORK] + work
        step = self._step_in_python if attempt.rule is None else self._step_compiled
        while counts[cuts.WORK] < end and attempt.is_open():
            if step(min(end, counts[cuts.WORK] + _WORK_BETWEEN_CLOCK_CHECKS)) == FINISHED:
                attempt.prove()
        if not attempt.proven:
            attempt.prove(self._dive.bounds[0].max())

    def make_room(self) -> None:
        """Double the table of cuts if it is full."""
        dive, width = self._dive, self._dive.reduced.shape[1]
        if self.cut_count == width and 2 * width <= self._most_width:
            dive.counts[cuts.CUTS] = width
            reduced, bounds = (
                np.hstack([table, np.zeros_like(table)]) for table in (dive.reduced, dive.bounds)
            )
            self._dive = dive._replace(reduced=reduced, bounds=bounds)

    def _in_order(self, links: Indices) -> Indices:
        return links[::-1].copy() if self._backward else links

    def _step_compiled(self, until: int) -> int:
        core, attempt, dive = self._core, self._attempt, self._dive
        assert attempt.rule is not None
        cuts_before = dive.counts[cuts.CUTS]
        data = attempt.trip.data
        prices = Prices(data.minutes.T, data.mean, core.mean, core.start, core.arcs)
        status, objective = advance(self._graph, prices, attempt.rule, dive, attempt.objective, until)
        attempt.trip.shortest_path_calls += int(dive.counts[cuts.CUTS] - cuts_before)
        if objective < attempt.objective:
            attempt.offer(core.arcs_of(self._in_order(dive.best[: dive.counts[cuts.BEST_LENGTH]])), objective)
        return status

    def _step_in_python(self, until: int) -> int:
        """Reach one more route, and ask the set's own class for its worst case."""
        status = descend(self._graph, self._dive, self._attempt.ceiling, until)
        if status == AT_TARGET:
            route = self._in_order(self._dive.path[: self._dive.counts[cuts.DEPTH] + 1])
            costs = self._core.try_route(route)
            self.add_cut(costs, cuts.remove_negatives(costs, self._core.mean, route))
        return status
