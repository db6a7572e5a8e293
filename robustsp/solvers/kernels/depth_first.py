"""A depth-first search over simple routes that can be paused, pruned by cuts."""

from typing import NamedTuple

import numpy as np

from robustsp._compiler import Floats, FrozenTable, Indices, Table, kernel, vectorised
from robustsp.solvers.kernels import cuts
from robustsp.solvers.kernels.contraction import arcs_of
from robustsp.solvers.kernels.cuts import BEST_LENGTH, DEPTH, LAST_CUT_WORK, TOLERANCE, WORK, SearchTree
from robustsp.solvers.kernels.paths import Graph, is_simple
from robustsp.solvers.kernels.worst_case import WeightRule, fill_chain_times, find_worst_case

FINISHED, PAUSED, AT_TARGET, TIED = range(4)
# A cut can cost far more than pricing a route, so it waits until the search has spent this share of its cost.
_CUT_DELAY = 0.3
_SHARED_CUT_DELAY = 0.7  # Where many origins share the cuts, most need none of their own.


class ChainTimes(NamedTuple):
    """The times of the chains, where chain k is `arcs[start[k] : start[k + 1]]`."""

    times: FrozenTable
    arc_mean: Floats
    chain_mean: Floats
    start: Indices
    arcs: Indices
    arc_heads: Indices


@vectorised
def _bound_after(
    bounds: Table, reduced_costs: Table, depth: int, chain: int, cutoff: float, spared: int
) -> float:
    """Bound a prefix under every cut, and give the largest bound.

    If some cuts are `spared`, give infinity when more reach the cutoff, and else minus the room under it.
    """
    largest = 0.0
    for cut in range(reduced_costs.shape[1]):
        bound = bounds[depth, cut] + reduced_costs[chain, cut]
        bounds[depth + 1, cut] = bound
        largest = bound if bound > largest else largest
    if not spared:
        return largest
    over, room = 0, 0.0
    for cut in range(reduced_costs.shape[1]):
        over += bounds[depth + 1, cut] >= cutoff
        room += max(cutoff - bounds[depth + 1, cut], 0.0)
    return np.inf if over > spared else -room


@kernel
def next_route(graph: Graph, tree: SearchTree, cutoff: float, until: int) -> int:
    """Go on, least bound first, to the next route that no cut rules out, or until `until` work.

    At the target, the route is `path[: depth + 1]`.
    """
    reduced_costs, bounds, child_bound = tree.reduced_costs, tree.bounds, tree.child_bound
    path, on_path = tree.path, tree.on_path
    depth, work, status = tree.counts[DEPTH], tree.counts[WORK], PAUSED
    step_work, spared = reduced_costs.shape[1] + 64, tree.counts[cuts.SPARED]
    while work < until:
        node = graph.heads[path[depth - 1]] if depth else tree.source
        chain, least = -1, cutoff
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            if child_bound[graph.out_arcs[slot]] < least:
                chain = graph.out_arcs[slot]
                least = child_bound[chain]
        if chain < 0:
            if depth == 0:
                status = FINISHED
                break
            on_path[node] = False
            depth -= 1
            continue

        child_bound[chain] = np.inf
        work += step_work
        # Cuts may have come since it was bounded.
        if _bound_after(bounds, reduced_costs, depth, chain, cutoff, spared) >= cutoff:
            continue
        path[depth], node = chain, graph.heads[chain]
        if node == tree.target:
            status = AT_TARGET
            break
        depth += 1
        on_path[node] = True
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            chain = graph.out_arcs[slot]
            child_bound[chain] = np.inf
            if not on_path[graph.heads[chain]]:
                child_bound[chain] = _bound_after(bounds, reduced_costs, depth, chain, cutoff, spared)
            work += step_work
    tree.counts[DEPTH], tree.counts[WORK] = depth, work
    return status


@kernel
def branch_and_cut(
    graph: Graph, chain_times: ChainTimes, rule: WeightRule, tree: SearchTree, objective: float, until: int
) -> tuple[int, float]:
    """Go on, price each route reached, and cut with its worst case. Give the status and the objective."""
    times, arc_mean, chain_mean, start, arcs, arc_heads = chain_times
    counts, costs, scenario_count = tree.counts, np.empty(len(chain_mean), np.float64), times.shape[1]
    work_per_arc = scenario_count if rule.by_spread else 4 * (rule.slowest + rule.quickest)
    cut_work = 128 * len(costs) + work_per_arc * len(arcs)
    shared = len(tree.to_go) > 0
    delay = _SHARED_CUT_DELAY if shared else _CUT_DELAY
    while True:
        status = next_route(graph, tree, objective * (1 + 2 * TOLERANCE if shared else 1 - TOLERANCE), until)
        if status != AT_TARGET:
            return status, objective
        route = tree.path[: counts[DEPTH] + 1]
        route_arcs = arcs_of(route, start, arcs)
        worst = find_worst_case(times, arc_mean, rule, route_arcs)
        if shared and abs(worst.cost - objective) <= 2 * TOLERANCE * objective:
            return TIED, objective  # The caller lets `solve` choose, so that every door gives one route.
        counts[WORK] += (len(route_arcs) + 4) * scenario_count
        improves = worst.cost < objective and is_simple(arc_heads, route_arcs)  # Branching copies nodes.
        if improves:
            objective, counts[BEST_LENGTH] = worst.cost, len(route)
            for depth in range(len(route)):
                tree.best[depth] = route[depth]
        if (improves and not shared) or counts[WORK] - counts[LAST_CUT_WORK] >= delay * cut_work:
            fill_chain_times(times, arc_mean, worst, start, arcs, costs)
            cuts.add_cut(graph, tree, costs, cuts.remove_negatives(costs, chain_mean, route), objective)
            counts[WORK] += cut_work
            counts[LAST_CUT_WORK] = counts[WORK]


@kernel
def search_from(
    graph: Graph, chain_times: ChainTimes, rule: WeightRule, tree: SearchTree, objective: float, work: int
) -> tuple[int, float]:
    """Begin again at the tree's source, with the cuts that other sources left. Then as `branch_and_cut`."""
    for cut in range(tree.to_go.shape[1]):
        tree.bounds[0, cut] = tree.to_go[tree.source, cut]
    for node in range(len(tree.on_path)):
        tree.on_path[node] = node == tree.source
    for chain in graph.out_arcs[graph.out_start[tree.source] : graph.out_start[tree.source + 1]]:
        tree.child_bound[chain] = np.inf if graph.heads[chain] == tree.source else 0.0
    tree.counts[DEPTH] = 0
    return branch_and_cut(graph, chain_times, rule, tree, objective, tree.counts[WORK] + work)
