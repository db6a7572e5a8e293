"""Regret and percentiles, against every route of small networks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.solvers import depth_first, least_percentile, least_regret, state
from tests.solvers.instances import multigraphs, simple_routes, street_grid, trip_options, whole_routes

SHARES = [None, 0.95, 0.5, 0.8, 1, 0.01]  # None stands for regret.


def method(share):
    return least_regret if share is None else lambda *trip, **more: least_percentile(*trip, share, **more)


def costs_of(share, data, routes):
    totals = np.array([data.minutes[:, arcs].sum(axis=1) for arcs in routes])
    if share is None:
        return (totals - totals.min(axis=0)).max(axis=1)
    return np.quantile(totals, share, axis=1, method="inverted_cdf")


def assert_best(route, share, data, routes):
    costs = costs_of(share, data, routes)
    best = pytest.approx(costs.min(), abs=1e-8 * data.minutes.max())
    assert route.optimal and route.nodes == data.network.nodes_along(route.arcs)
    assert route.objective == best and costs[routes.index(route.arcs)] == best


@pytest.mark.parametrize("share", SHARES[:3])
@settings(max_examples=40)
@given(data=multigraphs(), choice=st.data())
def test_stops_closures_and_zones_agree_with_brute_force(share, data, choice):
    data, via, closed, zones = trip_options(data, choice)
    if routes := whole_routes(data, [0, *via, 1], closed, zones):
        assert_best(method(share)(data, 0, 1, via=via, avoid=closed), share, data, routes)
    else:
        with pytest.raises(rsp.NoPathError):
            method(share)(data, 0, 1, via=via, avoid=closed)


@pytest.mark.parametrize("share", SHARES)
def test_a_search_from_both_ends_agrees_with_brute_force(share, monkeypatch):
    monkeypatch.setattr(depth_first, "_FIRST_TURN", 100)
    routes = simple_routes(street_grid(4, 1), 0, 15)
    for seed in range(8):
        data = street_grid(4, 20, seed)
        assert_best(method(share)(data, 0, 15), share, data, routes)


@pytest.mark.parametrize("share", SHARES[:2])
def test_wherever_the_time_runs_out_the_route_and_its_bound_hold(share, monkeypatch):
    data = street_grid(4, 30)
    routes, proven = simple_routes(data, 0, 15), []
    costs = costs_of(share, data, routes)
    monkeypatch.setattr(depth_first, "_FIRST_TURN", 100)
    for looks in (0, 2, 10, 34, 36, 38, 40, 42, 70, 1000):
        monkeypatch.setattr(state, "perf_counter", iter(range(10**6)).__next__)  # Ticks when it is read.
        route = method(share)(data, 0, 15, time_limit=looks)
        assert route.objective == pytest.approx(costs[routes.index(route.arcs)])
        assert 0 <= route.lower_bound <= costs.min() + 1e-9
        proven.append(route.optimal)
    assert proven[-1] and not proven[0]


@pytest.mark.parametrize("share", SHARES[:2])
def test_a_trip_to_where_it_starts_and_a_bad_time_limit(share):
    route = method(share)(street_grid(2, 3), 1, 1)
    assert (route.nodes, route.objective, route.optimal) == ([1], 0, True)
    with pytest.raises(rsp.OptionError, match="time limit"):
        method(share)(street_grid(2, 3), 0, 1, time_limit=-1)


@pytest.mark.parametrize("share", [0, 95, np.nan, "0.9", True])
def test_a_share_out_of_range_is_named(share):
    with pytest.raises(rsp.OptionError, match=r"such as 0\.95"):
        least_percentile(street_grid(2, 3), 0, 1, share)
