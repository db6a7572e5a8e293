"""A depth-first search over simple routes that can be paused, pruned by cuts."""

from typing import NamedTuple

import numpy as np

from robustsp.solvers.kernels.bridging import arcs_of
from robustsp.solvers.kernels.compiler import Floats, FrozenTable, Indices, Table, kernel, vectorised
from robustsp.solvers.kernels.cuts import (
    BEST_LENGTH,
    DEPTH,
    LAST_CUT_WORK,
    TOLERANCE,
    WORK,
    Dive,
    add_cut,
    remove_negatives,
)
from robustsp.solvers.kernels.graph import Graph
from robustsp.solvers.kernels.worst_case import Rule, apply_mix, worst_mix

FINISHED, PAUSED, AT_TARGET = range(3)
# A cut can cost far more than pricing a route, so it waits until the search has spent this share of its cost.
_PATIENCE = 0.3


class Prices(NamedTuple):
    """What prices the links, where link k is `arcs[start[k] : start[k + 1]]`."""

    times: FrozenTable
    arc_mean: Floats
    link_mean: Floats
    start: Indices
    arcs: Indices


@vectorised
def _bound_after(bounds: Table, reduced: Table, depth: int, link: int) -> float:
    largest = 0.0
    for cut in range(reduced.shape[1]):
        bound = bounds[depth, cut] + reduced[link, cut]
        bounds[depth + 1, cut] = bound
        largest = bound if bound > largest else largest
    return largest


@kernel
def descend(graph: Graph, dive: Dive, ceiling: float, until: int) -> int:
    """Go on, most promising link first, to the next route that no cut rules out, or until `until` work.

    At the target, the route is `path[: depth + 1]`.
    """
    reduced, bounds, promise, path, on_path = dive.reduced, dive.bounds, dive.promise, dive.path, dive.on_path
    depth, work, status = dive.counts[DEPTH], dive.counts[WORK], PAUSED
    step_work = reduced.shape[1] + 64
    while work < until:
        node = graph.heads[path[depth - 1]] if depth else dive.source
        link, least = -1, ceiling
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            if promise[graph.out_arcs[slot]] < least:
                link = graph.out_arcs[slot]
                least = promise[link]
        if link < 0:
            if depth == 0:
                status = FINISHED
                break
            on_path[node] = False
            depth -= 1
            continue

        promise[link] = np.inf
        work += step_work
        if _bound_after(bounds, reduced, depth, link) >= ceiling:  # Cuts may have come since the promise.
            continue
        path[depth], node = link, graph.heads[link]
        if node == dive.target:
            status = AT_TARGET
            break
        depth += 1
        on_path[node] = True
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_arcs[slot]
            promise[link] = (
                np.inf if on_path[graph.heads[link]] else _bound_after(bounds, reduced, depth, link)
            )
            work += step_work
    dive.counts[DEPTH], dive.counts[WORK] = depth, work
    return status


@kernel
def advance(
    graph: Graph, prices: Prices, rule: Rule, dive: Dive, objective: float, until: int
) -> tuple[int, float]:
    """Descend, price each route reached, and cut with its worst case. Give the status and the objective."""
    times, arc_mean, link_mean, start, arcs = prices
    counts, costs, scenario_count = dive.counts, np.empty(len(link_mean), np.float64), times.shape[1]
    work_per_arc = scenario_count if rule.by_spread else 4 * (rule.slowest + rule.quickest)
    cut_work = 128 * len(costs) + work_per_arc * len(arcs)
    while True:
        status = descend(graph, dive, objective * (1 - TOLERANCE), until)
        if status != AT_TARGET:
            return status, objective
        route = dive.path[: counts[DEPTH] + 1]
        route_arcs = arcs_of(route, start, arcs)
        mix = worst_mix(times, arc_mean, rule, route_arcs)
        counts[WORK] += (len(route_arcs) + 4) * scenario_count
        improves = mix.cost < objective
        if improves:
            objective, counts[BEST_LENGTH] = mix.cost, len(route)
            for depth in range(len(route)):
                dive.best[depth] = route[depth]
        if improves or counts[WORK] - counts[LAST_CUT_WORK] >= _PATIENCE * cut_work:
            apply_mix(times, arc_mean, mix, start, arcs, costs)
            add_cut(graph, dive, costs, remove_negatives(costs, link_mean, route), objective)
            counts[WORK] += cut_work
            counts[LAST_CUT_WORK] = counts[WORK]
