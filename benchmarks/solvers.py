"""A solve: each set on each network, against textbook CPLEX, and on the region's long trips."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import robustsp as rsp
from benchmarks import instances
from benchmarks.common import Row, data_path, row, timed
from benchmarks.instances import Case, dijkstra_seconds
from benchmarks.region import region
from benchmarks.textbook import cplex_seconds
from robustsp._types import FloatArray
from robustsp.sets import set_kinds

_KINDS = [kind for kind in set_kinds().values() if kind is not rsp.Average]
_MIXTURE = rsp.Mixture("0.5*ellipsoid:3 + 0.5*permutohull:10")
_SINCE_THE_PAPER = ("wasserstein", "shrunk-ellipsoid", "mixture")
_LIMIT = 60
_TURN = 5  # CPLEX's solves between two passes of ours, so that the host's changing speed affects both alike.


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    count, city = 3 if quick else 200, instances.city(203)
    for kind in (rsp.ConvexHull, rsp.Permutohull, rsp.SymmetricPermutohull):
        yield _against_cplex(city, instances.cases(city, kind, 1 if quick else 20))
    networks = {
        "Aarhus": _drawn(rsp.load(data_path("aarhus-2014")).window("mornings")),
        "2018 morning": instances.morning_2018().split()[0],
        "city, 203": city,
        "city, 3,272": instances.city(3272),
        "Manhattan": instances.manhattan().split()[0],
    }
    yield row("Milliseconds for a solve, median / slowest", " ; ".join(networks))
    columns = [dict(_every_method(data, count)) for data in networks.values()]
    for name in columns[0]:
        cells = (f"{np.median(each[name]) * 1e3:.2f} / {each[name].max() * 1e3:.1f}" for each in columns)
        yield row(name, " ; ".join(cells))
    medians = {name: np.median(seconds) for name, seconds in columns[2].items()}
    ratios = (f"{medians[name] / medians['ellipsoid']:.1f}×" for name in _SINCE_THE_PAPER)
    yield row("City, 203: Wasserstein, shrunk ellipsoid and mixture over the ellipsoid", ", ".join(ratios))
    yield _long_trips(region(20 if quick else 2500), 2 if quick else 20)


def _drawn(data: rsp.Dataset) -> rsp.Dataset:
    """Keep as many scenarios as the paper fits on."""
    return data.take(np.random.default_rng(0).choice(len(data), 203, replace=False))


def _seconds(solve: Callable[..., rsp.Route], data: rsp.Dataset, cases: Sequence[Sequence]) -> FloatArray:
    """Time each case once, after a solve that leaves the dataset's statistics computed."""
    solve(data, *cases[0])
    routes, seconds = zip(*(timed(solve, data, *case) for case in cases), strict=True)
    if not all(route.optimal for route in routes):
        raise RuntimeError(f"A solve on {data.name} was not proven within {_LIMIT} s.")
    return np.array(seconds)


def _search(data: rsp.Dataset, *case: object) -> rsp.Route:
    return rsp.solve(data, *Case._make(case), "search", _LIMIT)


def _every_method(data: rsp.Dataset, count: int) -> Iterator[tuple[str, FloatArray]]:
    for kind in _KINDS:
        yield kind.name, _seconds(_search, data, instances.cases(data, kind, count))
    trips = instances.trips(data, count)
    yield _MIXTURE.name, _seconds(_search, data, [(*trip, _MIXTURE) for trip in trips])
    for method in (rsp.least_regret, rsp.least_percentile):
        yield method.__name__, _seconds(partial(method, time_limit=_LIMIT), data, trips[:30])


def _against_cplex(data: rsp.Dataset, cases: list[Case]) -> Row:
    ours, theirs = [], []
    for start in range(0, len(cases), _TURN):
        ours.append(_seconds(_search, data, cases).mean())
        theirs += [cplex_seconds(data, case) for case in cases[start : start + _TURN]]
    our_mean, their_mean = np.mean(ours), np.mean(theirs)
    return row(
        f"City, 203: textbook CPLEX's time over ours, {cases[0].uncertainty_set.name}, {len(cases)} cases",
        f"{their_mean / our_mean:,.0f}× ({their_mean:.2f} s against {our_mean * 1e3:.2f} ms)",
    )


def _long_trips(data: rsp.Dataset, count: int) -> Row:
    seconds = _seconds(_search, data, [(*trip, rsp.ConvexHull(1)) for trip in instances.trips(data, count)])
    calls = seconds / dijkstra_seconds(data)
    return row(
        f"Region (simulated), {len(data):,} scenarios: {count} solves of convex hull 1, in Dijkstra calls",
        f"median {np.median(calls):.0f}; the slowest {calls.max():,.0f}",
    )
