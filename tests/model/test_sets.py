import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.sets import kind_named, set_kinds
from tests.solvers.instances import KINDS, formula, multigraphs, sets_of, simple_routes


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(data=multigraphs(), choice=st.data())
def test_the_worst_times_reach_the_worst_cost_and_overstate_no_route(kind, data, choice):
    chosen, routes = choice.draw(sets_of(kind, len(data))), simple_routes(data, 0, 1)[:20]
    costs = [formula(chosen, data.minutes, arcs) for arcs in routes]
    times = chosen.worst_times(data, routes[0])
    assert chosen.worst_cost(data, routes[0]) == pytest.approx(costs[0])
    assert times[routes[0]].sum() == pytest.approx(costs[0])
    for arcs, cost in zip(routes, costs, strict=True):
        assert times[arcs].sum() <= cost + 1e-9 * data.minutes.max()


def test_the_sets_are_found_by_name():
    assert list(set_kinds().values()) == KINDS
    with pytest.raises(rsp.OptionError, match="convex-hull"):
        kind_named("hull")


def test_grids_are_the_papers_cut_to_the_scenarios():
    assert all(len(kind.grid(203)) == 20 for kind in KINDS[1:])
    assert rsp.Permutohull.grid(6) == [1, 3, 5]
    assert rsp.SymmetricPermutohull.grid(6) == [1, 2, 3, 4]


@pytest.mark.parametrize("size", [-1, np.nan, np.inf, "3", None, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_size_out_of_range_is_named(kind, size):
    with pytest.raises(rsp.SizeError):
        kind(size)


@pytest.mark.parametrize("size", [0, 1.5])
def test_a_column_is_a_whole_number_from_one(size):
    with pytest.raises(rsp.SizeError, match="whole number"):
        rsp.Permutohull(size)
