"""The graph as kernels see it, its shortest paths, and the arcs that they rule out."""

from typing import NamedTuple

import numpy as np

from robustsp._compiler import Flags, Floats, Indices, inner, kernel

EVERY_NODE = np.int64(-1)  # As a goal.
FORWARD, BACKWARD = np.bool_(False), np.bool_(True)


class Graph(NamedTuple):
    """The arcs that leave node v are `out_arcs[out_start[v] : out_start[v + 1]]`. Likewise `in`."""

    tails: Indices
    heads: Indices
    out_start: Indices
    out_arcs: Indices
    in_start: Indices
    in_arcs: Indices

    def reversed(self) -> "Graph":
        return Graph(self.heads, self.tails, self.in_start, self.in_arcs, self.out_start, self.out_arcs)


@inner
def indices(count: int, value: int) -> Indices:
    filled = np.empty(count, np.int64)
    for position in range(count):
        filled[position] = value
    return filled


@kernel
def _group(ends: Indices, node_count: int) -> tuple[Indices, Indices]:
    start, arcs = indices(node_count + 1, np.int64(0)), np.empty(len(ends), np.int64)
    for arc in range(len(ends)):
        start[ends[arc]] += 1
    for node in range(node_count):
        start[node + 1] += start[node]
    for arc in range(len(ends) - 1, -1, -1):
        start[ends[arc]] -= 1
        arcs[start[ends[arc]]] = arc
    return start, arcs


def build_graph(tails: Indices, heads: Indices, node_count: int) -> Graph:
    return Graph(tails, heads, *_group(tails, node_count), *_group(heads, node_count))


@inner
def dijkstra(
    graph: Graph, backward: bool, costs: Floats, potential: Floats, origin: int, goal: int, cutoff: float
) -> tuple[Floats, Indices]:
    """Give each node's distance from `origin` and the arc that it is reached by: Dijkstra's method, or A*.

    `potential` is empty, or bounds each node's distance to go. The search ends at `goal`, and leaves the
    distance infinite where distance plus potential would reach `cutoff`.
    """
    start, arcs = (graph.in_start, graph.in_arcs) if backward else (graph.out_start, graph.out_arcs)
    ends, node_count = graph.tails if backward else graph.heads, len(start) - 1
    distance, tree_arc = np.empty(node_count, np.float64), np.empty(node_count, np.int64)
    settled = np.empty(node_count, np.bool_)
    for node in range(node_count):
        distance[node], settled[node] = np.inf, False
    keys, nodes = np.empty(len(arcs) + 2, np.float64), np.empty(len(arcs) + 2, np.int64)  # A binary heap.
    distance[origin], keys[0], nodes[0], size = 0.0, 0.0, origin, 1

    while size:
        node = nodes[0]
        size -= 1
        key, last, hole, child = keys[size], nodes[size], np.uint64(0), np.uint64(1)
        while child < size:
            child += np.uint64(keys[child + np.uint64(1)] < keys[child])
            if keys[child] >= key:
                break
            keys[hole], nodes[hole] = keys[child], nodes[child]
            hole, child = child, child + child + np.uint64(1)
        keys[hole], nodes[hole] = key, last

        if settled[node]:
            continue
        if node == goal:
            break
        settled[node] = True
        for slot in range(start[node], start[node + 1]):
            arc = arcs[slot]
            end, reached = ends[arc], distance[node] + costs[arc]
            if reached < distance[end] and not settled[end]:
                key = reached + potential[end] if len(potential) else reached
                if key < cutoff:
                    distance[end], tree_arc[end] = reached, arc
                    place = size
                    size += 1
                    while place and keys[(place - 1) >> 1] > key:
                        parent = (place - 1) >> 1
                        keys[place], nodes[place] = keys[parent], nodes[parent]
                        place = parent
                    keys[place], nodes[place] = key, end
    return distance, tree_arc


@inner
def _follow(tree_arc: Indices, ends: Indices, node: int, root: int, backward: bool) -> Indices:
    count, walker = 0, node
    while walker != root:
        count, walker = count + 1, ends[tree_arc[walker]]
    route = np.empty(count, np.int64)
    for step in range(count):
        route[count - 1 - step if backward else step] = tree_arc[node]
        node = ends[tree_arc[node]]
    return route


@kernel
def shortest_route(graph: Graph, costs: Floats, potential: Floats, source: int, target: int) -> Indices:
    """Give a cheapest route's arcs, or none if there is no route."""
    distance, tree_arc = dijkstra(graph, FORWARD, costs, potential, source, target, np.inf)
    return _follow(tree_arc, graph.tails, target if distance[target] < np.inf else source, source, BACKWARD)


@kernel
def distances_to_go(graph: Graph, costs: Floats, source: int, target: int) -> tuple[Floats, Indices]:
    """Give every node's distance to the target, and a cheapest route as `shortest_route` does."""
    to_go, tree_arc = dijkstra(graph, BACKWARD, costs, costs[:0], target, EVERY_NODE, np.inf)
    start = source if to_go[source] < np.inf else target
    return to_go, _follow(tree_arc, graph.heads, start, target, FORWARD)


@kernel
def arcs_below_cutoff(graph: Graph, costs: Floats, to_go: Floats, source: int, cutoff: float) -> Flags:
    """Mark the arcs that lie on some walk to the target that costs less than `cutoff`."""
    so_far, _ = dijkstra(graph, FORWARD, costs, to_go, source, EVERY_NODE, cutoff)
    keep = np.empty(len(costs), np.bool_)
    for arc in range(len(costs)):
        keep[arc] = so_far[graph.tails[arc]] + costs[arc] + to_go[graph.heads[arc]] < cutoff
    return keep


@kernel
def is_simple(heads: Indices, arcs: Indices) -> bool:
    """Tell whether no two of a route's arcs end at the same node."""
    for step in range(len(arcs)):
        for earlier in range(step):
            if heads[arcs[step]] == heads[arcs[earlier]]:
                return False
    return True
