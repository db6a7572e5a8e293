"""A depth-first search over simple routes that can be paused, pruned by cuts.

A cut is one point c of the uncertainty set. A prefix's cost under c, plus the distance to go under c, bounds
every route that starts with it. Stored as reduced costs, that bound grows by one addition for each link, and
all cuts are added at once.
"""

from typing import NamedTuple

import numpy as np

from robustsp.solvers.kernels.bridging import SOURCE, TARGET
from robustsp.solvers.kernels.compiler import (
    Flags,
    Floats,
    FrozenTable,
    Indices,
    Table,
    inner,
    kernel,
    vectorised,
)
from robustsp.solvers.kernels.graph import Graph, indices
from robustsp.solvers.kernels.paths import settle
from robustsp.solvers.kernels.worst_case import Rule, apply_mix, worst_mix

# Routes that differ by less than this share count as equally good. It is far above rounding error.
TOLERANCE = 1e-9
FINISHED, PAUSED, AT_TARGET = range(3)
# Places in `Dive.counts`. Work is in rough additions.
DEPTH, CUTS, PINNED, WORK, LAST_CUT_WORK, BEST_LENGTH, LEAVES, STEPS = range(8)


class Dive(NamedTuple):
    reduced: Table  # Links × cuts.
    bounds: Table  # Depths × cuts, for the prefixes of `path`.
    promise: Floats  # The bound of each untried link that leaves the path; infinite once tried.
    path: Indices
    on_path: Flags
    best: Indices
    counts: Indices


@vectorised
def _bound_after(bounds: Table, reduced: Table, depth: int, link: int) -> float:
    largest = 0.0
    for cut in range(reduced.shape[1]):
        bound = bounds[depth, cut] + reduced[link, cut]
        bounds[depth + 1, cut] = bound
        largest = bound if bound > largest else largest
    return largest


@kernel
def start_dive(graph: Graph, cut_count: int) -> Dive:
    node_count, link_count = len(graph.out_start) - 1, len(graph.tails)
    reduced, bounds = (
        np.empty((link_count, cut_count), np.float64),
        np.empty((node_count + 1, cut_count), np.float64),
    )
    promise, on_path = np.empty(link_count, np.float64), np.empty(node_count, np.bool_)
    for link in range(link_count):
        promise[link] = 0.0
        for cut in range(cut_count):
            reduced[link, cut] = 0.0
    for cut in range(cut_count):
        bounds[0, cut] = 0.0
    for node in range(node_count):
        on_path[node] = node == SOURCE
    path, best = np.empty(node_count, np.int64), np.empty(node_count, np.int64)
    return Dive(reduced, bounds, promise, path, on_path, best, indices(np.int64(STEPS + 1), np.int64(0)))


@kernel
def remove_negatives(costs: Floats, mean: Floats, route: Indices) -> float:
    """Make a cut fit for shortest paths, at the least loss on `route`. Give what to add to each route's cost.

    Clipping alone would raise the bound above the optimum. So either clip and subtract all that was clipped,
    or move toward the mean, which stays inside the set.
    """
    clipped, share, excess = 0.0, 1.0, 0.0
    for link in range(len(costs)):
        if costs[link] < 0:
            clipped -= costs[link]
            share = min(share, mean[link] / (mean[link] - costs[link]))
    if clipped == 0:
        return 0.0
    for link in route:
        excess += costs[link] - mean[link]
    if (1 - share) * excess < clipped:
        clipped = 0.0
        for link in range(len(costs)):
            costs[link] = mean[link] + share * (costs[link] - mean[link])
    for link in range(len(costs)):
        costs[link] = max(costs[link], 0.0)
    return -clipped


@kernel
def add_cut(graph: Graph, dive: Dive, costs: Floats, offset: float, objective: float) -> None:
    """Store a cut with no negative cost. In a full table it replaces the oldest that is not pinned."""
    counts, width = dive.counts, dive.reduced.shape[1]
    cut = counts[CUTS]
    if cut >= width:
        cut = counts[PINNED] + (cut - width) % (width - counts[PINNED])
    counts[CUTS] += 1

    far = objective - offset
    to_go, _ = settle(
        graph.in_start, graph.in_arcs, graph.tails, costs, costs[:0], np.int64(TARGET), np.int64(-1), far
    )
    for link in range(len(costs)):
        step = min(to_go[graph.heads[link]], far) - min(to_go[graph.tails[link]], far)
        dive.reduced[link, cut] = costs[link] + step
    dive.bounds[0, cut] = min(to_go[SOURCE], far) + offset
    for depth in range(counts[DEPTH]):
        dive.bounds[depth + 1, cut] = dive.bounds[depth, cut] + dive.reduced[dive.path[depth], cut]


@kernel
def descend(graph: Graph, dive: Dive, ceiling: float, until: int) -> int:
    """Go on, most promising link first, to the next route that no cut rules out, or until the work is `until`.

    At the target, the route is `path[: depth + 1]`.
    """
    reduced, bounds, promise, path, on_path, _, counts = dive
    depth, work, status = counts[DEPTH], counts[WORK], PAUSED
    step_work = reduced.shape[1] + 64
    while work < until:
        node = graph.heads[path[depth - 1]] if depth else SOURCE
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
        counts[STEPS] += 1
        if _bound_after(bounds, reduced, depth, link) >= ceiling:
            continue
        path[depth], node = link, graph.heads[link]
        if node == TARGET:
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
    counts[DEPTH], counts[WORK] = depth, work
    return status


@kernel
def advance(
    graph: Graph,
    times: FrozenTable,
    mean: Floats,
    rule: Rule,
    dive: Dive,
    objective: float,
    until: int,
    patience: float,
) -> tuple[int, float]:
    """Descend, price each route reached and cut with its worst case. Give the status and the new objective."""
    counts, costs, scenario_count = dive.counts, np.empty(len(mean), np.float64), times.shape[1]
    cut_work = len(mean) * (128 + (scenario_count if rule.by_spread else 4 * (rule.slowest + rule.quickest)))
    while True:
        status = descend(graph, dive, objective * (1 - TOLERANCE), until)
        if status != AT_TARGET:
            return status, objective
        route = dive.path[: counts[DEPTH] + 1]
        mix = worst_mix(times, mean, rule, route)
        counts[WORK] += (len(route) + 4) * scenario_count
        counts[LEAVES] += 1
        improves = mix.cost < objective
        if improves:
            objective, counts[BEST_LENGTH] = mix.cost, len(route)
            for depth in range(len(route)):
                dive.best[depth] = route[depth]
        # A cut can cost far more than pricing a route, so it waits until the search has spent a share of that.
        if improves or counts[WORK] - counts[LAST_CUT_WORK] >= patience * cut_work:
            apply_mix(times, mean, mix, costs)
            add_cut(graph, dive, costs, remove_negatives(costs, mean, route), objective)
            counts[WORK] += cut_work
            counts[LAST_CUT_WORK] = counts[WORK]
