"""Contracts arcs that meet at pass-through nodes into chains, which keeps the same simple routes."""

import numpy as np

from robustsp._compiler import Flags, Floats, Indices, inner, kernel
from robustsp.solvers.kernels.paths import Graph, indices

# The numbers of the source and the target in a contracted graph.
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
def contract_chains(
    graph: Graph, keep: Flags, source: int, target: int
) -> tuple[Indices, Indices, int, Indices, Indices]:
    """Give the chains' tails and heads, the node count, `start` and `arcs`.

    Chain k is `arcs[start[k] : start[k + 1]]`. Only arcs in `keep` count, less those that no simple route
    can use, which are unmarked.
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
    start[0] = chains = 0
    for first in range(arc_count):
        if not keep[first] or number[graph.tails[first]] == _NONE:
            continue
        arc, end, head = first, start[chains], _NONE
        while arc != _NONE and head == _NONE:
            arcs[end], head, arc = arc, number[graph.heads[arc]], onward[arc]
            end += 1
        if head != _NONE and head != number[graph.tails[first]]:
            tails[chains], heads[chains], start[chains + 1] = number[graph.tails[first]], head, end
            chains += 1
    return tails[:chains], heads[:chains], junctions, start[: chains + 1], arcs[: start[chains]]


@kernel
def sum_by_chain(values: Floats, start: Indices, arcs: Indices) -> Floats:
    sums = np.empty(len(start) - 1, np.float64)
    for chain in range(len(sums)):
        sums[chain] = 0.0
        for slot in range(start[chain], start[chain + 1]):
            sums[chain] += values[arcs[slot]]
    return sums


@kernel
def arcs_of(chains: Indices, start: Indices, arcs: Indices) -> Indices:
    count = 0
    for chain in chains:
        count += start[chain + 1] - start[chain]
    found, count = np.empty(count, np.int64), 0
    for chain in chains:
        for slot in range(start[chain], start[chain + 1]):
            found[count] = arcs[slot]
            count += 1
    return found


@kernel
def chains_of(graph: Graph, start: Indices, arcs: Indices, route: Indices) -> Indices:
    """Follow a route's arcs from the source, and give its chains, or none if it leaves the graph."""
    found, count, node, step = np.empty(len(route), np.int64), 0, np.int64(SOURCE), 0
    while step < len(route):
        chain = _NONE
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            if arcs[start[graph.out_arcs[slot]]] == route[step]:
                chain = graph.out_arcs[slot]
        if chain == _NONE:
            return found[:0]
        for slot in range(start[chain], start[chain + 1]):
            if step == len(route) or arcs[slot] != route[step]:
                return found[:0]
            step += 1
        found[count], node = chain, graph.heads[chain]
        count += 1
    return found[:count]
