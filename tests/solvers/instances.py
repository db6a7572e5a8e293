"""Small problems, and the design's formulas written out apart from the package."""

import math
from itertools import chain, pairwise, product

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.sets import Mixture, ShrunkEllipsoid, Wasserstein
from robustsp.solvers import engines_for

KINDS = [
    rsp.Average,
    rsp.ConvexHull,
    rsp.Interval,
    rsp.Ellipsoid,
    rsp.AxisEllipsoid,
    rsp.Budget,
    rsp.Permutohull,
    rsp.SymmetricPermutohull,
    Wasserstein,
    ShrunkEllipsoid,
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
        case "wasserstein":
            return totals[: math.ceil(count / 20)].mean() + 20 * size * math.sqrt(len(arcs))
        case "shrunk-ellipsoid":
            blend = np.interp(chosen.shrinkage, [0, 1], [totals.var(), times.var(axis=0).sum()])
            return mean + math.sqrt(size * blend)
        case "mixture":
            return sum(weight * formula(part, minutes, arcs) for weight, part in chosen.parts)


def simple_routes(data, source, target):
    graph = nx.MultiDiGraph()
    for position, ends in enumerate(zip(data.network.arcs["tail"], data.network.arcs["head"], strict=True)):
        graph.add_edge(*ends, key=position)
    return [[key for *_, key in path] for path in nx.all_simple_edge_paths(graph, source, target)]


def with_zones(data, zones):
    nodes = data.network.nodes.assign(is_zone=data.network.nodes["node"].isin(zones))
    return rsp.Dataset(rsp.Network(data.network.arcs, nodes), data.minutes)


def leg_routes(data, stops, closed=(), zones=()):
    heads = data.network.arcs["head"].to_numpy()

    def allowed(arcs):
        return not set(arcs) & set(closed) and not set(heads[arcs[:-1]]) & set(zones)

    return [list(filter(allowed, simple_routes(data, *leg))) for leg in pairwise(stops)]


def whole_routes(*arguments):
    return [list(chain(*legs)) for legs in product(*leg_routes(*arguments))]


def trip_options(data, choice):
    """Draw up to two stops, closures and zones. Give the data with those zones, and the three lists."""
    random = np.random.default_rng(choice.draw(st.integers(0, 2**32)))
    via, zones = (random.choice(data.network.node_ids, random.integers(3)).tolist() for _ in range(2))
    closed = random.integers(data.network.arc_count, size=random.integers(3)).tolist()
    return with_zones(data, zones), via, closed, zones


def assert_is_route(data, route, source, target):
    tails, heads = (data.network.arcs[end].to_numpy()[route.arcs] for end in ("tail", "head"))
    assert route.nodes == [source, *heads] == [*tails, target]
    assert len(set(route.nodes)) == len(route.nodes)


def sets_of(kind, scenario_count):
    if kind is rsp.Average:
        return st.just(kind())
    if kind in (rsp.Permutohull, rsp.SymmetricPermutohull):
        return st.integers(1, kind.largest_size(scenario_count)).map(kind)
    if kind is Mixture:
        part = st.sampled_from(KINDS).flatmap(lambda each: sets_of(each, scenario_count))
        return st.tuples(part, part, part).map(lambda sets: kind(zip([0.5, 0.3, 0.2], sets, strict=True)))
    sizes = st.sampled_from([1, 0.3, 0, 2.5, 0.05, 7, 60])
    if kind is ShrunkEllipsoid:
        return st.builds(kind, sizes, st.sampled_from([0.5, 0.2, 0, 1]))
    return sizes.map(kind)


def every_set(data, choice):
    """Draw a set of each kind, and give it with the engines that solve it. `auto` is one of those."""
    for kind in [*KINDS, Mixture]:
        yield choice.draw(sets_of(kind, len(data))), [name for name in engines_for(kind) if name != "auto"]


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
