"""Notice a network in which many trips have no route."""

from collections import defaultdict

import numpy as np

from robustsp._types import IntArray
from robustsp.network import Network

_WELL_CONNECTED = 0.9
# So many arcs are walked in less time than SciPy takes to import.
_FEW_ARCS = 50_000


def connection_notes(network: Network) -> list[str]:
    """Say how large the largest strongly connected part is, unless it has nearly all nodes."""
    enough = _WELL_CONNECTED * network.node_count
    if network.arc_count <= _FEW_ARCS:
        tails, heads, busiest = network.tails, network.heads, int(np.bincount(network.tails).argmax())
        if len(_reached(busiest, tails, heads) & _reached(busiest, heads, tails)) >= enough:
            return []
    from scipy.sparse.csgraph import connected_components

    largest = int(np.bincount(connected_components(network.adjacency(), connection="strong")[1]).max())
    if largest >= enough:
        return []
    return [
        f"The largest strongly connected part has {largest:,} of the {network.node_count:,} nodes, so some "
        "trips have no route. If the roads run both ways, import with --two-way."
    ]


def _reached(start: int, tails: IntArray, heads: IntArray) -> set[int]:
    following = defaultdict(list)
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        following[tail].append(head)
    reached = latest = {start}
    while latest := {head for tail in latest for head in following[tail]} - reached:
        reached |= latest
    return reached
