"""Two criteria that are no set's worst case: a route's regret, and a percentile of its totals."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from robustsp._compiler import Indices
from robustsp._interrupts import interruptible
from robustsp._types import ArcPositions, FloatArray, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.measures import percentile_rank
from robustsp.sets import Average, ConvexHull, is_within
from robustsp.solvers.depth_first import DepthFirstSearch, search_from_both_ends
from robustsp.solvers.engines import check_time_limit, solve
from robustsp.solvers.instance import Instance
from robustsp.solvers.kernels import cuts, paths
from robustsp.solvers.kernels.contraction import SOURCE, TARGET
from robustsp.solvers.reduction import ReducedGraph
from robustsp.solvers.route import Route
from robustsp.solvers.state import SolveState


@interruptible
def least_regret(
    data: Dataset,
    source: NodeId,
    target: NodeId,
    *,
    time_limit: float | None = None,
    via: Iterable[NodeId] = (),
    avoid: ArcPositions = (),
) -> Route:
    """Find the route that, in its worst scenario, loses least to that scenario's quickest route.

    Parameters
    ----------
    data, source, target, via, avoid
        As in `solve`. The quickest routes keep the same stops and closures.
    time_limit
        Seconds, as in `solve`. No regret is known without each scenario's quickest time, so the limit
        never cuts those shortest paths short.

    Returns
    -------
    The route, whose `objective` is its largest regret in minutes.

    Raises
    ------
    RobustSPError
        The errors of `solve`, for the same causes.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["s", "s"], ["t", "t"], [[1, 4], [5, 4]])
    >>> route = least_regret(data, "s", "t")
    >>> route.arcs, route.objective
    ([0], 1.0)
    """
    state = _RankState(Instance(data, source, target, via, avoid), 100, time_limit)
    instance = state.instance
    state.baseline = quickest = _quickest_times(instance)
    state.update_incumbent(instance.by_mean()[1])
    with suppress(TimeoutError):
        if state.should_continue():
            # No route's largest regret is under its mean regret.
            keep = instance.arcs_below(instance.data.mean, state.cutoff + quickest.mean())
            _solve_as_convex_hull(ReducedGraph(state, keep, with_incumbent=True), quickest)
    return state.result("search")


@interruptible
def least_percentile(
    data: Dataset,
    source: NodeId,
    target: NodeId,
    share: float = 0.95,
    *,
    time_limit: float | None = None,
    via: Iterable[NodeId] = (),
    avoid: ArcPositions = (),
) -> Route:
    """Find the route that needs the fewest minutes to be on time in a share of the scenarios.

    Parameters
    ----------
    data, source, target, time_limit, via, avoid
        As in `solve`.
    share
        Above 0 and at most 1. The percentile is one of the route's totals, as in numpy's `inverted_cdf`.

    Returns
    -------
    The route, whose `objective` is that percentile in minutes.

    Raises
    ------
    RobustSPError
        `OptionError` for a share out of range, and the errors of `solve`.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["s", "s"], ["t", "t"], [[1, 4], [2, 4], [9, 4]])
    >>> [least_percentile(data, "s", "t", share).objective for share in (0.5, 0.95)]
    [2.0, 4.0]
    """
    if not is_within(share, 0, 1) or share == 0:
        raise OptionError(f"The share must be above 0 and at most 1, such as 0.95, not {share!r}.")
    state = _RankState(Instance(data, source, target, via, avoid), 100 * share, time_limit)
    state.update_incumbent(state.instance.by_mean()[1])
    with suppress(TimeoutError):
        if state.should_continue():
            keep = state.instance.arcs_below(_least_times(state.instance), state.cutoff)
            reduced = ReducedGraph(state, keep, with_incumbent=True)
            scenarios = ((reduced.times(scenario), 0.0) for scenario in range(len(data)))
            state.raise_lower_bound(search_from_both_ends(reduced, scenarios, math.inf, _PercentileSearch))
    return state.result("search")


class _RankState(SolveState):
    """A solve in which a route costs a percentile of its totals, less each scenario's `baseline`."""

    def __init__(self, instance: Instance, percent: float, time_limit: float | None) -> None:
        check_time_limit(time_limit)
        super().__init__(instance, Average(), time_limit)
        self.rank = int(percentile_rank(len(instance.data), percent))
        self.baseline: FloatArray | float = 0.0

    def price(self, arcs: Indices) -> float:
        times = self.instance.times
        return max(0.0, np.sort(times[arcs % len(times)].sum(axis=0) - self.baseline)[self.rank])


class _PercentileSearch(DepthFirstSearch):
    """Has a cut for each scenario, and abandons a prefix when too many of them reach the incumbent."""

    _state: _RankState

    def __init__(self, reduced: ReducedGraph, *, backward: bool = False) -> None:
        count = len(reduced.state.instance.data)
        super().__init__(reduced, backward=backward, width=count)
        self._tree.counts[cuts.SPARED] = count - 1 - self._state.rank

    def _root_bound(self) -> float:
        return float(np.sort(self._tree.bounds[0])[self._state.rank])

    def _price(self, route: Indices) -> None:
        self._state.update_incumbent(self._reduced.arcs_of(route))


def _least_times(instance: Instance) -> FloatArray:
    return np.resize(instance.times.min(axis=1), instance.arc_count)


def _quickest_times(instance: Instance) -> FloatArray:
    """Give the time of each scenario's quickest route."""
    ends, quickest = (instance.source, instance.target), np.empty(len(instance.data))
    potential, _ = paths.distances_to_go(instance.graph, _least_times(instance), *ends)
    for scenario in range(len(quickest)):
        costs = instance.scenario(scenario)
        quickest[scenario] = costs[paths.shortest_route(instance.graph, costs, potential, *ends)].sum()
    instance.shortest_path_calls += 1 + len(quickest)
    return quickest


def _solve_as_convex_hull(reduced: ReducedGraph, quickest: FloatArray) -> None:
    """Put an arc in front of the origin that takes a constant less the quickest time, and solve for λ = 1."""
    state, graph, constant, front = reduced.state, reduced.graph, quickest.max(), reduced.node_count
    minutes = np.empty((len(quickest), len(reduced) + 1), order="F")
    minutes[:, -1] = constant - quickest
    for scenario, row in enumerate(minutes):
        state.check_clock()
        row[:-1] = reduced.times(scenario)
    chains = Dataset.from_arrays(np.append(graph.tails, front), np.append(graph.heads, SOURCE), minutes)
    found = solve(chains, front, TARGET, ConvexHull(1), "search", max(state.seconds_left(), 0))
    state.instance.shortest_path_calls += found.shortest_path_calls
    state.update_incumbent(reduced.arcs_of(np.array(found.arcs[1:], np.int64)))
    state.raise_lower_bound(math.inf if found.optimal else found.lower_bound - constant)
