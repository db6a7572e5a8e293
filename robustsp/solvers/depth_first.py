"""The depth-first search of a reduced graph, from either end."""

import math
from collections.abc import Iterable

import numpy as np

from robustsp._compiler import Indices
from robustsp._types import FloatArray
from robustsp.sets import Wasserstein
from robustsp.solvers.instance import Instance
from robustsp.solvers.kernels import cuts
from robustsp.solvers.kernels.contraction import SOURCE, TARGET
from robustsp.solvers.kernels.depth_first import AT_TARGET, FINISHED, ChainTimes, branch_and_cut, next_route
from robustsp.solvers.reduction import ReducedGraph

_FIRST_WIDTH, _MOST_WIDTH, _LEAST_WIDTH = 32, 256, 4
_MOST_CELLS = 1 << 21
_WORK_BETWEEN_CLOCK_CHECKS = 5_000_000
_FIRST_TURN = 1_000_000


class DepthFirstSearch:
    def __init__(self, reduced: ReducedGraph, *, backward: bool = False, width: int = 0) -> None:
        """`width` fixes the size of the table of cuts."""
        self._reduced, self._state, self._backward = reduced, reduced.state, backward
        self._graph = graph = reduced.graph.reversed() if backward else reduced.graph
        ends = (TARGET, SOURCE) if backward else (SOURCE, TARGET)
        self._most_width = width or max(_LEAST_WIDTH, min(_MOST_WIDTH, _MOST_CELLS // (len(reduced) + 1)))
        self._tree = cuts.start_tree(graph, *ends, width or min(_FIRST_WIDTH, self._most_width))

    @property
    def cut_count(self) -> int:
        return min(int(self._tree.counts[cuts.CUTS]), self._tree.reduced_costs.shape[1])

    def add_cut(self, costs: FloatArray, offset: float = 0.0) -> None:
        """`costs` and `offset` together must not overstate any route's worst case."""
        self._state.check_clock()
        cuts.add_cut(self._graph, self._tree, costs, offset, self._state.objective)
        self._state.instance.shortest_path_calls += 1

    def copy_cuts(self, other: "DepthFirstSearch") -> None:
        for cut in range(other.cut_count):
            self.add_cut(other._tree.reduced_costs[:, cut].copy(), other._tree.bounds[0, cut])

    def run(self, work: int) -> float:
        """Search on for that much work, and give a bound on the routes left: infinite if none is."""
        self._grow_cut_table()
        state, counts = self._state, self._tree.counts
        end = counts[cuts.WORK] + work
        step = self._step_in_python if state.rule is None else self._step_compiled
        while counts[cuts.WORK] < end and state.should_continue():
            if step(min(end, counts[cuts.WORK] + _WORK_BETWEEN_CLOCK_CHECKS)) == FINISHED:
                return math.inf
        return self._root_bound()

    def _grow_cut_table(self) -> None:
        """Double the table of cuts if it is full."""
        tree, width = self._tree, self._tree.reduced_costs.shape[1]
        if self.cut_count == width and 2 * width <= self._most_width:
            tree.counts[cuts.CUTS] = width
            reduced_costs, bounds = (
                np.hstack([table, np.zeros_like(table)]) for table in (tree.reduced_costs, tree.bounds)
            )
            self._tree = tree._replace(reduced_costs=reduced_costs, bounds=bounds)

    def _root_bound(self) -> float:
        return float(self._tree.bounds[0].max())

    def _in_order(self, chains: Indices) -> Indices:
        return chains[::-1].copy() if self._backward else chains

    def _step_compiled(self, until: int) -> int:
        reduced, state, tree = self._reduced, self._state, self._tree
        assert state.rule is not None
        cuts_before = tree.counts[cuts.CUTS]
        times, mean, heads = state.instance.times, state.instance.data.mean, state.instance.graph.heads
        chain_times = ChainTimes(times, mean, reduced.mean, reduced.start, reduced.arcs, heads)
        status, objective = branch_and_cut(self._graph, chain_times, state.rule, tree, state.objective, until)
        state.instance.shortest_path_calls += int(tree.counts[cuts.CUTS] - cuts_before)
        if objective < state.objective:
            best = self._in_order(tree.best[: tree.counts[cuts.BEST_LENGTH]])
            state.update_incumbent(reduced.arcs_of(best), objective)
        return status

    def _step_in_python(self, until: int) -> int:
        status = next_route(self._graph, self._tree, self._state.cutoff, until)
        if status == AT_TARGET:
            self._price(self._in_order(self._tree.path[: self._tree.counts[cuts.DEPTH] + 1]))
        return status

    def _price(self, route: Indices) -> None:
        """Ask the set's own class for a route's worst case, and cut with it."""
        costs = self._reduced.price_route(route)
        if type(self._state.uncertainty_set) is Wasserstein:
            self.add_cut(*_secant_cut(self._reduced, costs, route))
        self.add_cut(costs, cuts.remove_negatives(costs, self._reduced.mean, route))


def search_from_both_ends(
    reduced: ReducedGraph,
    first_cuts: Iterable[tuple[FloatArray, float]],
    work: float,
    kind: type[DepthFirstSearch] = DepthFirstSearch,
) -> float:
    """Let two searches take ever longer turns, and give a bound on the routes that are left.

    Where every way into one end has a risky road, a search toward that end meets the fact anew under each of
    millions of prefixes, and a search from that end meets it once.
    """
    searches, bound, turns = [kind(reduced)], 0.0, 0
    for cut in first_cuts:
        searches[0].add_cut(*cut)
    while work > 0 and bound < reduced.state.cutoff and reduced.state.should_continue():
        if turns == 1:
            searches.append(kind(reduced, backward=True))
            searches[1].copy_cuts(searches[0])
        turn = min(work, _FIRST_TURN << turns // 2)
        bound = max(bound, searches[turns % 2].run(int(turn)))
        work, turns = work - turn, turns + 1
    return bound


def _secant_cut(reduced: ReducedGraph, worst: FloatArray, route: Indices) -> tuple[FloatArray, float]:
    """Spread a Wasserstein worst case's charge for √n, which lies on one route's arcs, over all arcs.

    A better route has √n from `low` to `high`, and between those the secant lies under √n.
    """
    state, lengths = reduced.state, np.diff(reduced.start)
    instance, charge = state.instance, 20 * state.uncertainty_set.size
    costs = worst.copy()
    costs[route] -= charge * lengths[route] / math.sqrt(lengths[route].sum())
    fewest = instance.shared(_fewest_arcs)
    low = math.sqrt(fewest)
    high = max(low, (state.objective - instance.by_mean()[0][instance.source]) / (charge or 1))
    slope = charge / (low + high)
    return np.maximum(costs + slope * lengths, 0), charge * low - slope * fewest


def _fewest_arcs(instance: Instance) -> int:
    return len(instance.shortest(np.ones(instance.arc_count), above_mean=False))
