"""What to show before the user has chosen: a window, a size, and a trip worth looking at."""

from functools import lru_cache

import numpy as np

from robustsp._types import FloatArray, IntArray, NodeId
from robustsp.dataset import Dataset
from robustsp.sets import UncertaintySet
from robustsp.windows import in_window

# With fewer, a held-out quarter has no worst 5% to speak of.
_ENOUGH_SCENARIOS = 80
_CANDIDATE_ORIGINS = 12
_CANDIDATES_PER_ORIGIN = 8


def default_window(data: Dataset) -> str:
    """Choose weekday mornings where there are enough of them, else everything."""
    enough = data.timestamps is not None and in_window(data.timestamps, "mornings").sum() >= _ENOUGH_SCENARIOS
    return "mornings" if enough else "all"


def default_size(kind: type[UncertaintySet], scenario_count: int) -> float:
    """Choose a moderate size: the sixth of the study's grid, or the last that the scenarios allow."""
    return kind.grid(scenario_count)[:6][-1]


@lru_cache(maxsize=16)
def example_trip(train: Dataset) -> tuple[NodeId, NodeId]:
    """Choose a long trip on which caution pays in the training scenarios. The held-out ones have no say."""
    from scipy.sparse.csgraph import connected_components

    network = train.network
    component = connected_components(network.adjacency(), connection="strong")[1]
    core = np.flatnonzero(component == np.bincount(component).argmax())
    pool = core if len(core) > 1 else np.unique(network.tails)
    random = np.random.default_rng(0)
    best, best_gain = (int(pool[0]), int(pool[0])), -np.inf
    for origin in random.permutation(pool)[:_CANDIDATE_ORIGINS].tolist():
        minutes, quick = _tree(train, train.mean, origin)
        _, steady = _tree(train, train.mean + 2 * np.sqrt(train.variance), origin)
        reached = np.flatnonzero(quick >= 0)
        if len(core) > 1:
            reached = np.intersect1d(reached, core)
        far = reached[np.argsort(minutes[reached], kind="stable")][len(reached) // 2 :]
        for destination in random.permutation(far)[:_CANDIDATES_PER_ORIGIN].tolist():
            usual, careful = (_bad_day(train, tree, destination) for tree in (quick, steady))
            if usual - careful > best_gain:
                best, best_gain = (origin, destination), usual - careful
    return network.node_ids[best[0]], network.node_ids[best[1]]


def _tree(data: Dataset, cost: FloatArray, origin: int) -> tuple[FloatArray, IntArray]:
    """Give each node's least cost from the origin, and the arc that reaches it (−1 for none)."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network, count = data.network, data.network.node_count
    pair = network.tails.astype(np.int64) * count + network.heads
    order = np.lexsort((cost, pair))
    pairs, first = np.unique(pair[order], return_index=True)
    arcs = order[first]  # Of parallel arcs, the cheapest.
    graph = csr_array((cost[arcs], (network.tails[arcs], network.heads[arcs])), shape=(count, count))
    distance, previous = dijkstra(graph, indices=origin, return_predecessors=True)
    reached = np.flatnonzero(previous >= 0)
    entering = np.full(count, -1)
    entering[reached] = arcs[np.searchsorted(pairs, previous[reached].astype(np.int64) * count + reached)]
    return distance, entering


def _bad_day(data: Dataset, entering: IntArray, node: int) -> float:
    arcs = []
    while entering[node] >= 0:
        arcs.append(entering[node])
        node = data.network.tails[arcs[-1]]
    totals = data.route_minutes(arcs)
    return float(totals.mean() + 2 * totals.std())
