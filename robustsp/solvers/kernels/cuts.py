"""The table of cuts that prunes a depth-first search.

A cut is one point c of the uncertainty set. A prefix's cost under c, plus the distance to go under c, bounds
every route that starts with it. Stored as reduced costs, that bound grows by one addition for each chain, and
the additions for all cuts vectorise.
"""

from typing import NamedTuple

import numpy as np

from robustsp._compiler import Flags, Floats, Indices, Table, kernel
from robustsp.solvers.kernels.paths import BACKWARD, EVERY_NODE, Graph, dijkstra

# Routes that differ by less than this share count as equally good. It is far above rounding error.
TOLERANCE = 1e-9
# Places in `SearchTree.counts`. Work is roughly in additions. A percentile lets SPARED cuts pass the cutoff.
DEPTH, CUTS, WORK, LAST_CUT_WORK, SPARED, BEST_LENGTH = range(6)
_ANY_DISTANCE = 1e300  # Finite, so that it can be subtracted from itself.


class SearchTree(NamedTuple):
    """The whole state of a depth-first search."""

    source: int
    target: int
    reduced_costs: Table  # Chains × cuts.
    bounds: Table  # Depths × cuts, for the prefixes of `path`.
    child_bound: Floats  # The bound of each untried chain that leaves the path; infinite once tried.
    path: Indices
    on_path: Flags
    best: Indices
    counts: Indices
    to_go: Table  # Nodes × cuts: the bounds from every node, if other origins will use the cuts. Else empty.


def start_tree(graph: Graph, source: int, target: int, width: int, *, shared: bool = False) -> SearchTree:
    """Start a search, with room for `width` cuts."""
    node_count, chain_count = len(graph.out_start) - 1, len(graph.tails)
    reduced_costs, bounds = np.zeros((chain_count, width)), np.zeros((node_count + 1, width))
    path, best = np.empty(node_count, np.int64), np.empty(node_count, np.int64)
    on_path, counts = np.zeros(node_count, np.bool_), np.zeros(BEST_LENGTH + 1, np.int64)
    on_path[source], to_go = True, np.zeros((node_count * shared, width))
    return SearchTree(
        source, target, reduced_costs, bounds, np.zeros(chain_count), path, on_path, best, counts, to_go
    )


@kernel
def remove_negatives(costs: Floats, mean: Floats, route: Indices) -> float:
    """Make a cut fit for shortest paths, at the least loss on `route`. Give what to add to each route's cost.

    Clipping alone would raise the bound above the optimum. So either clip and subtract all that was clipped,
    or move toward the mean, which stays inside the set.
    """
    clipped, share, excess = 0.0, 1.0, 0.0
    for chain in range(len(costs)):
        if costs[chain] < 0:
            clipped -= costs[chain]
            share = min(share, mean[chain] / (mean[chain] - costs[chain]))
    if clipped == 0:
        return 0.0
    for chain in route:
        excess += costs[chain] - mean[chain]
    if (1 - share) * excess < clipped:
        clipped = 0.0
        for chain in range(len(costs)):
            costs[chain] = mean[chain] + share * (costs[chain] - mean[chain])
    for chain in range(len(costs)):
        costs[chain] = max(costs[chain], 0.0)
    return -clipped


@kernel
def add_cut(graph: Graph, tree: SearchTree, costs: Floats, offset: float, objective: float) -> None:
    """Store a cut with no negative cost. A full table loses its oldest cut but the first."""
    cut, width = tree.counts[CUTS], tree.reduced_costs.shape[1]
    tree.counts[CUTS] += 1
    if cut >= width:
        cut = 1 + (cut - width) % (width - 1)

    far = _ANY_DISTANCE if len(tree.to_go) else objective - offset
    to_go, _ = dijkstra(graph, BACKWARD, costs, costs[:0], tree.target, EVERY_NODE, far)
    for chain in range(len(costs)):
        step = min(to_go[graph.heads[chain]], far) - min(to_go[graph.tails[chain]], far)
        tree.reduced_costs[chain, cut] = max(costs[chain] + step, 0.0)
    tree.bounds[0, cut] = min(to_go[tree.source], far) + offset
    for node in range(len(tree.to_go)):
        tree.to_go[node, cut] = min(to_go[node], far) + offset
    for depth in range(tree.counts[DEPTH]):
        tree.bounds[depth + 1, cut] = tree.bounds[depth, cut] + tree.reduced_costs[tree.path[depth], cut]
