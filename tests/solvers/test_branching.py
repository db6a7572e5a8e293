import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.solvers import branching, engines, state
from tests.solvers.instances import assert_is_route, formula, multigraphs, sets_of, street_grid, whole_routes
from tests.solvers.test_exactness import assert_best

KINDS = [rsp.ConvexHull, rsp.Ellipsoid, rsp.Permutohull, rsp.SymmetricPermutohull]
SETS = [
    rsp.ConvexHull(1),
    rsp.ConvexHull(3),
    rsp.Ellipsoid(40),
    rsp.Permutohull(3),
    rsp.SymmetricPermutohull(9),
]


@pytest.fixture
def splits(monkeypatch):
    """Leave small problems to branching alone, with little room to wait in, and list the splits."""
    made, split = [], branching.split
    monkeypatch.setattr(engines, "_MOST_CHAINS_FOR_FIRST_SEARCH", 0)
    monkeypatch.setattr(branching, "_MOST_CHAINS_TO_SEARCH", 0)
    monkeypatch.setattr(branching, "_MOST_WAITING_CHAINS", 60)
    monkeypatch.setattr(
        branching, "_RECOMBINING_WORK", 0
    )  # It would find the optimum that a bad split loses.
    monkeypatch.setattr(branching, "split", lambda part: made.append(part.depth) or split(part))
    return made


@pytest.mark.parametrize("chosen", SETS, ids=repr)
def test_branching_agrees_with_brute_force_on_grids(splits, chosen):
    for seed in range(8):
        assert_best(street_grid(4, 20, seed), chosen, "search", seed % 3, 15)
    assert splits


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=multigraphs(), choice=st.data())
def test_branching_agrees_with_brute_force_on_odd_graphs(splits, kind, data, choice):
    assert_best(data, choice.draw(sets_of(kind, len(data))), "search")


@pytest.mark.parametrize("chosen", SETS, ids=repr)
def test_branching_through_a_stop(splits, chosen):
    for seed in range(4):
        data = street_grid(3, 20, seed)
        best = min(formula(chosen, data.minutes, arcs) for arcs in whole_routes(data, [0, 8, 1]))
        assert rsp.solve(data, 0, 1, chosen, "search", via=[8]).objective == pytest.approx(best)


@pytest.mark.parametrize("chosen", [rsp.ConvexHull(1), rsp.Permutohull(3)], ids=repr)
def test_deep_branching_agrees_with_cplex(splits, chosen):
    data = street_grid(7, 60, seed=1)
    found, checked = (rsp.solve(data, 0, 48, chosen, engine) for engine in ("search", "cplex"))
    assert_is_route(data, found, 0, 48)
    assert found.objective == pytest.approx(checked.objective, rel=1e-7) and max(splits) > 3


def test_recombining_routes_finds_better_ones_and_changes_no_optimum(splits, monkeypatch):
    def watched(part, relaxation):
        before = part.reduced.state.objective
        recombine(part, relaxation)
        gains.append(before - part.reduced.state.objective)

    def solve_all():
        grids = (street_grid(7, 60, seed) for seed in range(4))
        return [rsp.solve(data, 0, 48, rsp.ConvexHull(1), "search").objective for data in grids]

    plain, recombine, gains = solve_all(), branching._recombine, []
    monkeypatch.setattr(branching, "_RECOMBINING_WORK", 4_000_000)
    monkeypatch.setattr(branching, "_recombine", watched)
    assert solve_all() == pytest.approx(plain) and max(gains) > 0


def test_the_bound_holds_wherever_the_time_runs_out(splits, monkeypatch):
    monkeypatch.setattr(branching, "_MOST_WAITING_CHAINS", 600)
    data, chosen = street_grid(5, 60), rsp.ConvexHull(1)
    best = rsp.solve(data, 0, 24, chosen, "search").objective
    monkeypatch.setattr(state, "perf_counter", iter(range(10**9)).__next__)  # A tick for each look at it.
    routes = [rsp.solve(data, 0, 24, chosen, "search", ticks) for ticks in (*range(30), 300)]
    bounds = np.array([route.lower_bound for route in routes])
    assert bounds.max() <= best * (1 + 1e-9) and len(set(bounds)) > 5 and (np.diff(bounds) >= 0).all()
    assert all(route.objective == pytest.approx(best) for route in routes if route.optimal)
