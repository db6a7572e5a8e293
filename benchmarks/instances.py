"""The seeded problems that the solvers are measured on, and the yardstick."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import robustsp as rsp
from benchmarks.common import MissingData, data_path, timed
from robustsp._types import NodeId
from robustsp.studies.pairs import choose_pairs


class Case(NamedTuple):
    source: NodeId
    target: NodeId
    uncertainty_set: rsp.UncertaintySet


def trips(data: rsp.Dataset, count: int) -> list[tuple[NodeId, NodeId]]:
    """Draw connected pairs, as a study does."""
    ids = data.network.node_ids
    return [(ids[source], ids[target]) for source, target in choose_pairs(data.network, count, 0)]


def cases(data: rsp.Dataset, kind: type[rsp.UncertaintySet], count: int) -> list[Case]:
    """Give each of `count` trips one size, going round the study's grid."""
    sizes = kind.grid(len(data))
    # A stride coprime to every grid's length spreads even a few cases over the whole grid.
    return [
        Case(*trip, kind(sizes[11 * number % len(sizes)])) for number, trip in enumerate(trips(data, count))
    ]


@cache
def downtown() -> rsp.Dataset:
    return rsp.load(data_path("chicago-downtown"))


@cache
def morning_2018() -> rsp.Dataset:
    graph, readings = data_path("chicago-2017/graph.csv"), data_path("chicago-2018-05-03/readings.csv")
    return rsp.import_data(graph, readings, step="10min")


def _published_graph() -> rsp.Network:
    try:
        return morning_2018().network
    except MissingData:
        return rsp.load(data_path("chicago-2017")).network


def city(scenario_count: int, seed: int = 0) -> rsp.Dataset:
    """Resample downtown's measured speeds onto the published graph.

    Each segment takes the speeds of one downtown arc. The segments form groups in which no two take the same
    arc. Each group draws its own scenarios, so that it keeps the measured correlations and no two segments
    are copies of each other.
    """
    random, measured, network = np.random.default_rng(seed), downtown(), _published_graph()
    assert measured.network.lengths_m is not None and network.lengths_m is not None
    pace = measured.minutes / measured.network.lengths_m
    segment_of_arc, segments = pd.factorize(network.arcs["segment_id"])
    groups = -(-len(segments) // pace.shape[1])
    drawn = np.hstack([pace[random.integers(len(pace), size=scenario_count)] for _ in range(groups)])
    column_of_segment = random.permutation(drawn.shape[1])
    minutes = drawn[:, column_of_segment[segment_of_arc]] * network.lengths_m
    return rsp.Dataset(network, minutes, name=f"city graph, {scenario_count:,} resampled scenarios")


def grid(side: int, seed: int) -> rsp.Dataset:
    """Make the paper's grid, with arcs both ways. Its corners are the nodes 0 and side² − 1."""
    nodes = np.arange(side * side).reshape(side, side)
    first = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    second = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    minutes = np.random.default_rng([side, seed]).integers(1, 101, size=(2 * len(first), 50), dtype=np.uint8)
    return rsp.Dataset.from_arrays(
        np.concatenate([first, second]), np.concatenate([second, first]), minutes.T
    )


@cache
def manhattan() -> rsp.Dataset:
    return rsp.load(data_path("manhattan"))


def dijkstra_seconds(data: rsp.Dataset, repeats: int = 200) -> float:
    """Give the median time of SciPy's one-to-all call on the mean times, with the matrix already built."""
    network = data.network
    matrix = csr_array((data.mean, (network.tails, network.heads)), shape=(network.node_count,) * 2)
    sources = np.random.default_rng(0).integers(network.node_count, size=repeats)
    return float(np.median([timed(dijkstra, matrix, True, source)[1] for source in sources]))
