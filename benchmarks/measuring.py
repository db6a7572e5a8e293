"""Times our solver, its rivals, and the yardstick: one of SciPy's Dijkstra calls."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import robustsp as rsp
from benchmarks.common import timed
from benchmarks.instances import Case
from benchmarks.textbook import Outcome, check_agreement
from robustsp._types import FloatArray
from robustsp.sets import set_kinds

KINDS = [kind for kind in set_kinds().values() if kind is not rsp.Average]
ELLIPSOIDS = (rsp.Ellipsoid, rsp.AxisEllipsoid)


class Solves(NamedTuple):
    routes: list[rsp.Route]
    seconds: FloatArray


class Race(NamedTuple):
    """A rival's solves, and ours of the same cases."""

    seconds: FloatArray
    our_seconds: FloatArray
    cut_short: int

    @property
    def ratio(self) -> float:
        return float(self.seconds.sum() / self.our_seconds.sum())

    def __str__(self) -> str:
        return f"{'≥ ' * bool(self.cut_short)}{self.ratio:,.0f}×"


def solve_all(data: rsp.Dataset, cases: Sequence[Case], engine: str = "search") -> Solves:
    """Time each case once, after a solve that leaves the dataset's means and variances computed."""
    source, target = data.network.nodes_along([0])
    rsp.solve(data, source, target, cases[0].uncertainty_set, engine)
    routes, seconds = zip(*(timed(rsp.solve, data, *case, engine, 60) for case in cases), strict=True)
    return Solves(list(routes), np.array(seconds))


def race(
    rival: Callable[..., Outcome], data: rsp.Dataset, cases: Sequence[Case], ours: Solves, limit: float
) -> Race:
    """Let a rival solve `cases`, with which `ours` begins, and check that the objectives agree."""
    outcomes = [rival(data, *case, limit) for case in cases]
    for case, route, outcome in zip(cases, ours.routes, outcomes, strict=False):
        check_agreement(route, outcome, f"{rival.__name__}, {data.name}, {case}")
    seconds = np.array([outcome.seconds for outcome in outcomes])
    return Race(seconds, ours.seconds[: len(cases)], sum(not outcome.optimal for outcome in outcomes))


def dijkstra_seconds(data: rsp.Dataset, repeats: int = 200) -> float:
    """Give the median time of a one-to-all call on the mean times, with the matrix already built."""
    network = data.network
    matrix = csr_array((data.mean, (network.tails, network.heads)), shape=(network.node_count,) * 2)
    sources = np.random.default_rng(0).integers(network.node_count, size=repeats)
    return float(np.median([timed(dijkstra, matrix, True, source)[1] for source in sources]))
