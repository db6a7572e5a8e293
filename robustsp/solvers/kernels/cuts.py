"""The table of cuts that prunes a depth-first search.

A cut is one point c of the uncertainty set. A prefix's cost under c, plus the distance to go under c, bounds
every route that starts with it. Stored as reduced costs, that bound grows by one addition for each link, and
the additions for all cuts vectorise.
"""

from typing import NamedTuple

import numpy as np

from robustsp.solvers.kernels.compiler import Flags, Floats, Indices, Table, kernel
from robustsp.solvers.kernels.graph import Graph, indices
from robustsp.solvers.kernels.paths import EVERY_NODE, settle

# Routes that differ by less than this share count as equally good. It is far above rounding error.
TOLERANCE = 1e-9
# Places in `Dive.counts`. Work is roughly in additions.
DEPTH, CUTS, WORK, LAST_CUT_WORK, BEST_LENGTH = range(5)


class Dive(NamedTuple):
    """The whole state of a search."""

    source: int
    target: int
    reduced: Table  # Links × cuts.
    bounds: Table  # Depths × cuts, for the prefixes of `path`.
    promise: Floats  # The bound of each untried link that leaves the path; infinite once tried.
    path: Indices
    on_path: Flags
    best: Indices
    counts: Indices


@kernel
def start_dive(graph: Graph, source: int, target: int, width: int) -> Dive:
    """Make a dive with room for `width` cuts."""
    node_count, link_count = len(graph.out_start) - 1, len(graph.tails)
    reduced, bounds = np.empty((link_count, width), np.float64), np.empty((node_count + 1, width), np.float64)
    promise, on_path = np.empty(link_count, np.float64), np.empty(node_count, np.bool_)
    for link in range(link_count):
        promise[link] = 0.0
        for cut in range(width):
            reduced[link, cut] = 0.0
    for cut in range(width):
        bounds[0, cut] = 0.0
    for node in range(node_count):
        on_path[node] = node == source
    path, best = np.empty(node_count, np.int64), np.empty(node_count, np.int64)
    counts = indices(np.int64(BEST_LENGTH + 1), np.int64(0))
    return Dive(source, target, reduced, bounds, promise, path, on_path, best, counts)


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
    """Store a cut with no negative cost. A full table loses its oldest cut but the first."""
    cut, width = dive.counts[CUTS], dive.reduced.shape[1]
    dive.counts[CUTS] += 1
    if cut >= width:
        cut = 1 + (cut - width) % (width - 1)

    far = objective - offset
    to_go, _ = settle(
        graph.in_start, graph.in_arcs, graph.tails, costs, costs[:0], dive.target, EVERY_NODE, far
    )
    for link in range(len(costs)):
        step = min(to_go[graph.heads[link]], far) - min(to_go[graph.tails[link]], far)
        dive.reduced[link, cut] = max(costs[link] + step, 0.0)
    dive.bounds[0, cut] = min(to_go[dive.source], far) + offset
    for depth in range(dive.counts[DEPTH]):
        dive.bounds[depth + 1, cut] = dive.bounds[depth, cut] + dive.reduced[dive.path[depth], cut]
