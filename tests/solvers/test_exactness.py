from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.sets import Mixture, ShrunkEllipsoid, Wasserstein, kind_named
from robustsp.solvers import depth_first
from robustsp.solvers import engines as dispatch
from robustsp.studies.pairs import choose_pairs
from tests.solvers.instances import (
    KINDS,
    assert_is_route,
    every_set,
    formula,
    multigraphs,
    simple_routes,
    street_grid,
)


@pytest.mark.parametrize(
    ("engine", "count"),
    [("search", 140), ("auto", 140), ("cplex", 8), ("naive", 20)],
)
def test_the_known_optima_downtown(shared_data, downtown, engine, count):
    train, optima = downtown.take(slice(570)), pd.read_csv(shared_data / "chicago-downtown/optima.csv")
    if engine in ("cplex", "naive"):  # `auto` gives every other set to CPLEX.
        optima = optima[optima["set"].str.endswith("ellipsoid" if engine == "cplex" else "axis-ellipsoid")]
    optima = optima[:: 5 if engine == "cplex" else 1]  # Its cone programs are slow.
    assert len(optima) == count
    for known in optima.itertuples():
        chosen = kind_named(known.set)(known.size)
        route = rsp.solve(train, known.source, known.target, chosen, engine)
        assert route.objective == pytest.approx(known.minutes, rel=1e-6), known
        assert route.optimal and not route.note
        assert_is_route(train, route, known.source, known.target)


def assert_best(data, chosen, engine, source=0, target=1, routes=None):
    route = rsp.solve(data, source, target, chosen, engine)
    least = min(formula(chosen, data.minutes, arcs) for arcs in routes or simple_routes(data, source, target))
    best = pytest.approx(least, rel=1e-7, abs=1e-12)
    assert_is_route(data, route, source, target)
    assert route.objective == best and formula(chosen, data.minutes, route.arcs) == best, (chosen, engine)
    assert route.optimal and route.lower_bound == route.objective and route.gap == 0


@settings(max_examples=40)
@given(data=multigraphs(), choice=st.data())
def test_every_set_and_engine_agrees_with_brute_force(data, choice):
    routes = simple_routes(data, 0, 1)
    for chosen, engines in every_set(data, choice):
        for engine in engines:
            assert_best(data, chosen, engine, routes=routes)


@pytest.fixture
def cramped(monkeypatch):
    """Make small problems go through every stage: both ends, a full table of cuts, and what follows."""
    monkeypatch.setattr(depth_first, "_FIRST_TURN", 100)
    monkeypatch.setattr(dispatch, "_FIRST_SEARCH", 800)
    monkeypatch.setattr(dispatch, "_LAGRANGIAN_ROUNDS", 2)
    monkeypatch.setattr(depth_first, "_FIRST_WIDTH", 2)
    monkeypatch.setattr(depth_first, "_MOST_WIDTH", 4)


@pytest.mark.parametrize(
    "chosen",
    [
        rsp.ConvexHull(1),
        rsp.ConvexHull(9),
        rsp.Ellipsoid(40),
        rsp.Permutohull(3),
        rsp.SymmetricPermutohull(9),
        Wasserstein(0.2),
        ShrunkEllipsoid(40),
        Mixture("0.3*budget:2 + 0.7*ellipsoid:40"),
    ],
    ids=repr,
)
def test_the_later_stages_of_the_search_are_exact(cramped, chosen):
    routes = simple_routes(street_grid(4, 20), 0, 15)
    for seed in range(12):
        assert_best(street_grid(4, 20, seed), chosen, "search", 0, 15, routes)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_search_and_cplex_agree_where_brute_force_cannot_go(kind):
    data = street_grid(7, 30)
    chosen = kind(kind.grid(len(data))[4])
    found, checked = (rsp.solve(data, 0, 48, chosen, engine) for engine in ("search", "cplex"))
    assert found.objective == pytest.approx(checked.objective, rel=1e-7)


@pytest.fixture(scope="module")
def train():
    return rsp.load("sample").window("mornings").split()[0]


@pytest.mark.parametrize("kind", KINDS)
def test_city_wide_routes_join_up_and_the_engines_agree(train, kind):
    sizes, ids = kind.grid(len(train)), train.network.node_ids
    for number, (source, target) in enumerate(choose_pairs(train.network, 20, seed=0)):
        trip, chosen = (ids[source], ids[target]), kind(sizes[number % len(sizes)])
        routes = [rsp.solve(train, *trip, chosen, engine) for engine in ("search", "auto")]
        for route in routes:
            assert_is_route(train, route, *trip)
            assert route.objective == pytest.approx(formula(chosen, train.minutes, routes[0].arcs), rel=1e-7)


def test_wasserstein_weighs_few_slow_roads_against_many_quick_ones():
    for seed in range(30):
        random = np.random.default_rng(seed)
        lengths = random.integers(1, 30, 6)  # Of six separate ways, whose costs are close.
        ends = [
            pair
            for way, n in enumerate(lengths)
            for pair in pairwise([0, *range(99 * way + 2, 99 * way + n + 1), 1])
        ]
        usual = np.repeat((12 - np.sqrt(lengths)) / lengths, lengths)
        data = rsp.Dataset.from_arrays(
            *zip(*ends, strict=True), usual * random.uniform(0.95, 1.05, (3, len(ends)))
        )
        assert_best(data, Wasserstein(0.05), "search")


@pytest.mark.parametrize("engine", ["search", "cplex"])
def test_a_detached_cycle_does_not_lower_the_variance(engine):
    # The cycle a-b-a is slow exactly when the direct road is quick.
    minutes = np.array([[1, 2, 2, 3, 3], [9, 0, 0, 3, 3]])
    data = rsp.Dataset.from_arrays("sabsb", "tbaat", minutes)
    assert_best(data, rsp.Ellipsoid(100), engine, "s", "t")


class WorstRoad(rsp.UncertaintySet):
    """A set that the solvers have never heard of. Having no name of its own, it stays out of the menus."""

    def worst_times(self, data, arcs):
        times, worst = data.mean.copy(), max(arcs, key=lambda arc: data.deviation[arc])
        times[worst] += self.size * data.deviation[worst]
        return times


@pytest.mark.parametrize("engine", ["search", "cplex"])
def test_a_new_set_needs_only_its_worst_case(cramped, engine):
    for seed in range(6):
        data, chosen = street_grid(4, 20, seed), WorstRoad(2)
        best = min(
            data.mean[arcs].sum() + 2 * data.deviation[arcs].max() for arcs in simple_routes(data, 0, 15)
        )
        assert rsp.solve(data, 0, 15, chosen, engine).objective == pytest.approx(best)


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("risky_end", ["first", "last"])
def test_countless_tied_routes_are_not_listed(kind, risky_end):
    arcs = street_grid(20, 1).network.arcs
    tails, heads = [*arcs["tail"], 399, 399], [*arcs["head"], "end", "end"]
    minutes = np.hstack([np.ones((2, len(arcs))), [[1, 9], [9, 1]]])
    trip = (0, "end")
    if risky_end == "first":
        tails, heads, trip = heads, tails, trip[::-1]
    chosen = kind(2 if kind is rsp.SymmetricPermutohull else 1)
    route = rsp.solve(rsp.Dataset.from_arrays(tails, heads, minutes), *trip, chosen, "search", time_limit=60)
    assert route.optimal
    assert route.objective == pytest.approx(47 + 20 * 39**0.5 * (kind is Wasserstein))


def test_cplex_is_exact_when_the_first_route_is_a_billion_times_too_dear():
    minutes = [[1, 2, 0, 1, 1, 0, 2, 1, 0], [0, 2, 0, 1, 2, 0, 2, 1, 0], [0, 2, 0, 1, 1, 0, 2, 2, 0]]
    data = rsp.Dataset.from_arrays([0, 2, 7, 0, 3, 6, 7, 6, 3], [2, 1, 3, 6, 1, 7, 2, 1, 2], minutes)
    assert_best(data, rsp.ConvexHull(1e9), "cplex")
