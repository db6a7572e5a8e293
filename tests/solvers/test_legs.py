import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.solvers import distances, solve_legs
from robustsp.studies.pairs import choose_pairs
from robustsp.trips.defaults import example_trip
from tests.solvers.instances import (
    KINDS,
    every_set,
    formula,
    leg_routes,
    multigraphs,
    street_grid,
    trip_options,
    whole_routes,
    with_zones,
)


@settings(max_examples=25)
@given(data=multigraphs(), choice=st.data())
def test_stops_closures_and_zones_agree_with_brute_force(data, choice):
    data, via, closed, zones = trip_options(data, choice)
    routes = whole_routes(data, [0, *via, 1], closed, zones)
    for chosen, engines in every_set(data, choice):
        least = min((formula(chosen, data.minutes, arcs) for arcs in routes), default=0)
        best = pytest.approx(least, rel=1e-7, abs=1e-12)
        for engine in engines:
            if not routes:
                with pytest.raises(rsp.NoPathError):
                    rsp.solve(data, 0, 1, chosen, engine, via=via, avoid=closed)
                continue
            route = rsp.solve(data, 0, 1, chosen, engine, via=via, avoid=closed)
            assert route.optimal and route.arcs in routes, (chosen, engine)
            assert route.nodes == data.network.nodes_along(route.arcs)
            costs = [formula(chosen, data.minutes, route.arcs), chosen.worst_cost(data, route.arcs)]
            assert [route.objective, *costs] == [best] * 3, (chosen, engine)


def test_the_whole_trip_beats_leg_by_leg():
    # On each leg the steady road is safer, but the risky ones are never slow together.
    data = rsp.Dataset.from_arrays("ssvv", "vvtt", [[1, 4, 5, 4], [5, 4, 1, 4]])
    legs = [rsp.solve(data, *leg, rsp.ConvexHull(1)).arcs[0] for leg in ("sv", "vt")]
    whole = rsp.solve(data, "s", "t", rsp.ConvexHull(1), via=["v"])
    assert (legs, rsp.ConvexHull(1).worst_cost(data, legs)) == ([1, 3], 8)
    assert (whole.arcs, whole.objective) == ([0, 2], 6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sweep_of_a_round_trip_that_drives_a_road_twice(kind):
    data, stops = street_grid(3, 12, seed=1), [0, 2, 0, 1]
    routes = whole_routes(data, stops, [0, 2], [4])
    swept = rsp.sweep(with_zones(data, [4]), 0, 1, kind, via=stops[1:-1], avoid=np.array([0, 2]))
    for size, route in list(zip(swept.sizes, swept.routes, strict=True))[::4]:
        assert route.arcs in routes and len(set(route.arcs)) < len(route.arcs)
        assert route.objective == pytest.approx(min(formula(kind(size), data.minutes, r) for r in routes))
        assert route.objective == pytest.approx(kind(size).worst_cost(data, route.arcs))


@pytest.mark.parametrize("engine", ["search", "cplex"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_leg_can_have_its_own_scenarios(kind, engine):
    legs, stops = [street_grid(3, 12, seed) for seed in range(3)], [0, 8, 8, 1]
    chosen, minutes = kind(kind.grid(12)[-1]), np.hstack([leg.minutes for leg in legs])
    routes = [[*out, *np.add(back, 48)] for out, _, back in product(*leg_routes(legs[0], stops))]
    best = min(formula(chosen, minutes, arcs) for arcs in routes)
    assert solve_legs(legs, stops, chosen, engine).objective == pytest.approx(best)


@pytest.mark.parametrize("kind", [rsp.Budget, rsp.Ellipsoid])
def test_a_users_set_sees_each_passage_as_an_arc(kind):
    class Own(kind):
        def worst_times(self, data, arcs):
            assert data.network.arc_count == data.minutes.shape[1] == 48 and len(set(arcs)) == len(arcs)
            assert data.observed.shape == (12, 48) and data.observed.all()
            return super().worst_times(data, arcs)

    grid = street_grid(3, 12)
    data = rsp.Dataset(grid.network, grid.minutes, observed=grid.minutes > 0)
    own, built_in = (rsp.solve(data, 0, 0, k(2), "search", via=[8]) for k in (Own, kind))
    assert own.objective == pytest.approx(built_in.objective)


def test_only_the_closure_that_cuts_the_trip_is_named():
    arcs = pd.DataFrame({"tail": [*"ssab"], "head": [*"aabc"], "street": ["Oak", "Elm", "Bridge St", None]})
    data = rsp.Dataset(rsp.Network(arcs), np.ones((1, 4)))
    with pytest.raises(rsp.NoPathError, match=r"^Closing Bridge St \(arc 2\) leaves no route from node a to"):
        rsp.solve(data, "s", "c", rsp.Average(), via=["a"], avoid=[0, 2])
    with pytest.raises(rsp.NoPathError, match=r"\(arc 2\) and arc 3 \(node b to node c\).*Reopen them"):
        rsp.solve(data, "s", "c", rsp.Ellipsoid(1), avoid=[2, 3])
    with pytest.raises(rsp.NoPathError, match=r"from node b to node a\. One-way"):
        rsp.solve(data, "s", "c", rsp.Average(), via=["b", "a"], avoid=[0])


@pytest.mark.parametrize(
    "options",
    [{"via": "12"}, {"via": 1}, {"via": [1] * 26}, *({"avoid": [arc]} for arc in (-1, 8, 0.5, True, "1"))],
)
def test_bad_stops_and_closures_are_refused(options):
    with pytest.raises(rsp.OptionError):
        rsp.solve(street_grid(2, 3), 0, 3, rsp.Average(), **options)


def test_zones_are_only_ends():
    data = with_zones(rsp.Dataset.from_arrays("azzb", "zabz", np.ones((4, 4))), ["z"])
    network, inf = data.network, np.inf
    assert network.node_ids == ["a", "z", "b"]
    for backward in (False, True):
        table = [distances(network, data.mean, node, backward=backward).tolist() for node in range(3)]
        assert table == [[0, 1, inf], [1, 0, 1], [inf, 1, 0]]
    assert set(choose_pairs(network, 9, seed=0)) == {(0, 1), (1, 0), (1, 2), (2, 1)}
    assert "z" in example_trip(data)
    with pytest.raises(rsp.NoPathError, match="through a zone"):
        rsp.solve(data, "a", "b", rsp.Average())
    assert rsp.solve(data, "a", "b", rsp.Average(), via=["z"]).nodes == ["a", "z", "b"]


@pytest.mark.parametrize(
    "find",
    [
        lambda *trip, **more: rsp.solve(*trip, rsp.Wasserstein(0.1), **more),
        lambda *trip, **more: rsp.sweep(*trip, "ellipsoid", **more).routes[-1],
        rsp.least_regret,
        rsp.least_percentile,
    ],
)
def test_routes_keep_off_avoided_roads_and_say_what_was_measured(find):
    arcs = pd.DataFrame({"tail": [*"sst"], "head": [*"ttu"], "length_m": [100, 1000, 1000]})
    data = rsp.Dataset(rsp.Network(arcs), np.full((8, 3), 2.0), observed=np.arange(8)[:, None] < [0, 8, 4])
    route = find(data, "s", "u", via=["t"])
    assert route.arcs == [0, 2] and 0.4 < route.measured_share == data.measured_share([0, 2]) < 0.5

    route = find(data.with_unmeasured("avoid"), "s", "u")
    pickled = pickle.dumps(route)
    assert b"Dataset" not in pickled and pickle.loads(pickled) == route
    assert (route.arcs, pickle.loads(pickled).measured_share) == ([1, 2], pytest.approx(0.75))
    with pytest.raises(rsp.NoPathError, match=r"too few readings.*unmeasured='estimate'"):
        find(data.with_unmeasured("avoid"), "s", "u", avoid=[1])
