"""Joins arcs through pass-through nodes into links, keeping the same simple routes."""

import numpy as np

from robustsp.solvers.kernels.compiler import Flags, Floats, Indices, inner, kernel
from robustsp.solvers.kernels.graph import Graph, indices

# The numbers of the trip's ends in a bridged graph.
SOURCE, TARGET = 0, 1
_NONE = np.int64(-1)


@inner
def _passes_through(graph: Graph, keep: Flags, node: int, onward: Indices, before: Indices) -> bool:
    """Pair the arcs that enter a node with those that leave it, and tell whether that leaves no choice."""
    for entry in range(graph.in_start[node], graph.in_start[node + 1]):
        arriving = graph.in_arcs[entry]
        if not keep[arriving]:
            continue
        for exit_ in range(graph.out_start[node], graph.out_start[node + 1]):
            leaving = graph.out_arcs[exit_]
            if keep[leaving] and graph.heads[leaving] != graph.tails[arriving]:
                if onward[arriving] != _NONE or before[leaving] != _NONE:
                    return False
                onward[arriving], before[leaving] = leaving, arriving
    return True


@kernel
def bridge(
    graph: Graph, keep: Flags, source: int, target: int
) -> tuple[Indices, Indices, int, Indices, Indices]:
    """Give the links' tails and heads, the node count, and link k's arcs as `arcs[start[k] : start[k + 1]]`.

    Only arcs in `keep` count, less those that no simple route can use, which are unmarked.
    """
    node_count, arc_count = len(graph.out_start) - 1, len(keep)
    for arc in range(arc_count):
        tail, head = graph.tails[arc], graph.heads[arc]
        keep[arc] &= (tail != head) & (tail != target) & (head != source)

    number, onward, before = indices(node_count, _NONE), indices(arc_count, _NONE), indices(arc_count, _NONE)
    number[source], number[target], junctions = SOURCE, TARGET, 2
    for node in range(node_count):
        if number[node] == _NONE and not _passes_through(graph, keep, node, onward, before):
            number[node] = junctions
            junctions += 1

    tails, heads = np.empty(arc_count, np.int64), np.empty(arc_count, np.int64)
    start, arcs = np.empty(arc_count + 1, np.int64), np.empty(arc_count, np.int64)
    start[0] = links = 0
    for first in range(arc_count):
        if not keep[first] or number[graph.tails[first]] == _NONE:
            continue
        arc, end, head = first, start[links], _NONE
        while arc != _NONE and head == _NONE:
            arcs[end], head, arc = arc, number[graph.heads[arc]], onward[arc]
            end += 1
        if head != _NONE and head != number[graph.tails[first]]:
            tails[links], heads[links], start[links + 1] = number[graph.tails[first]], head, end
            links += 1
    return tails[:links], heads[:links], junctions, start[: links + 1], arcs[: start[links]]


@kernel
def sum_by_link(values: Floats, start: Indices, arcs: Indices) -> Floats:
    sums = np.empty(len(start) - 1, np.float64)
    for link in range(len(sums)):
        sums[link] = 0.0
        for slot in range(start[link], start[link + 1]):
            sums[link] += values[arcs[slot]]
    return sums


@kernel
def arcs_of(links: Indices, start: Indices, arcs: Indices) -> Indices:
    found, count = np.empty(len(arcs), np.int64), 0
    for link in links:
        for slot in range(start[link], start[link + 1]):
            found[count] = arcs[slot]
            count += 1
    return found[:count]
