"""Small problems, and the design's formulas written out apart from the package."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import robustsp as rsp

KINDS = [
    rsp.Average,
    rsp.ConvexHull,
    rsp.Interval,
    rsp.Ellipsoid,
    rsp.AxisEllipsoid,
    rsp.Budget,
    rsp.Permutohull,
    rsp.SymmetricPermutohull,
]


def formula(chosen, minutes, arcs):
    times, size = minutes[:, list(arcs)], chosen.size
    totals = np.sort(times.sum(axis=1))[::-1]
    mean, count, whole = totals.mean(), len(totals), int(size)
    deviations = sorted(times.max(axis=0) - times.mean(axis=0), reverse=True)
    match chosen.name:
        case "average":
            return mean
        case "convex-hull":
            return mean + size * (totals[0] - mean)
        case "interval":
            return mean + size * sum(deviations)
        case "ellipsoid":
            return mean + math.sqrt(size * totals.var())
        case "axis-ellipsoid":
            return mean + math.sqrt(size * times.var(axis=0).sum())
        case "budget":
            return mean + sum(deviations[:whole]) + (size - whole) * sum(deviations[whole : whole + 1])
        case "permutohull":
            return totals[:whole].mean()
        case "symmetric-permutohull":
            return mean + (totals[: whole - 1].sum() - totals[count - whole + 1 :].sum()) / count


def simple_routes(data, source, target):
    graph = nx.MultiDiGraph()
    for position, arc in enumerate(data.network.arcs.itertuples()):
        graph.add_edge(arc.tail, arc.head, key=position)
    return [[key for *_, key in path] for path in nx.all_simple_edge_paths(graph, source, target)]


def assert_is_route(data, route, source, target):
    arcs = data.network.arcs.iloc[route.arcs]
    assert route.nodes == [source, *arcs["head"]] == [*arcs["tail"], target]
    assert len(set(route.nodes)) == len(route.nodes)


def sets_of(kind, scenario_count):
    if kind is rsp.Average:
        return st.just(kind())
    if kind in (rsp.Permutohull, rsp.SymmetricPermutohull):
        return st.integers(1, kind.largest_size(scenario_count)).map(kind)
    return st.sampled_from([1, 0.3, 0, 2.5, 0.05, 7, 60]).map(kind)


@st.composite
def multigraphs(draw):
    """Lead from node 0 to node 1, with loops, parallel, one-way, pass-through, zero and constant arcs."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    node_count, scenario_count = random.integers(3, 9), random.integers(1, 10)
    ends = [(0, 2), (2, 1)]
    for tail, head in random.integers(node_count, size=(random.integers(4, 15), 2)).tolist():
        stops = [tail, *([100 + len(ends)] if random.random() < 0.3 else []), head]
        ends += pairwise(stops)
        if random.random() < 0.5:
            ends += pairwise(stops[::-1])
    shape = scenario_count, len(ends)
    if random.random() < 0.5:
        minutes = random.integers(0, 4, size=shape).astype(float)  # Many ties.
    else:
        minutes = random.lognormal(sigma=1.2, size=shape) * random.choice([1e-4, 1, 1e4])
    minutes[:, random.random(len(ends)) < 0.1] = 0
    constant = random.random(len(ends)) < 0.15
    minutes[:, constant] = minutes[0, constant]
    return rsp.Dataset.from_arrays(*zip(*ends, strict=True), minutes)


def street_grid(side, scenario_count, seed=0):
    """Make two-way streets with rare, heavy jams. The far corners are 0 and side² − 1."""
    tails, heads = zip(
        *nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed().edges, strict=True
    )
    random, shape = np.random.default_rng(seed), (scenario_count, len(tails))
    jams = (random.random(shape) < 0.03) * random.exponential(4, shape)
    return rsp.Dataset.from_arrays(tails, heads, random.uniform(0.8, 1.2, shape) + jams)
