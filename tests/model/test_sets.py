import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.sets import Mixture, ShrunkEllipsoid, default_kinds, kind_named, set_kinds
from tests.solvers.instances import KINDS, every_set, formula, multigraphs, simple_routes


@settings(max_examples=30)
@given(data=multigraphs(), choice=st.data())
def test_the_worst_times_reach_the_worst_cost_and_overstate_no_route(data, choice):
    routes = simple_routes(data, 0, 1)[:20]
    for chosen, _ in every_set(data, choice):
        costs = [formula(chosen, data.minutes, arcs) for arcs in routes]
        times = chosen.worst_times(data, routes[0])
        assert chosen.worst_cost(data, routes[0]) == pytest.approx(costs[0])
        assert times[routes[0]].sum() == pytest.approx(costs[0])
        for arcs, cost in zip(routes, costs, strict=True):
            assert times[arcs].sum() <= cost + 1e-9 * data.minutes.max()


def test_the_sets_are_found_by_name():
    assert list(set_kinds().values()) == KINDS
    assert list(default_kinds().values()) == KINDS[:8]
    with pytest.raises(rsp.OptionError, match="convex-hull"):
        kind_named("hull")


def test_grids_are_the_papers_cut_to_the_scenarios():
    assert [len(kind.grid(203)) for kind in KINDS[1:8]] == [20, 20, 20, 20, 25, 20, 20]
    assert rsp.Budget.grid(6)[:6] == [0.05, 0.1, 0.2, 0.3, 0.5, 1]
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


def test_a_mixture_reads_the_text_that_it_writes():
    mixture = Mixture([(0.25, rsp.Ellipsoid(3)), (0.5, rsp.Permutohull(20)), (0.25, rsp.Average())])
    assert str(mixture) == "0.25*ellipsoid:3 + 0.5*permutohull:20 + 0.25*average:0"
    assert Mixture(str(mixture)) == Mixture(".25 * Ellipsoid:3 .5*permutohull:20+.25*average") == mixture
    assert "shrinkage=0.2" in str(Mixture([(1, ShrunkEllipsoid(3, shrinkage=0.2))]))
    with pytest.raises(rsp.SizeError, match="at most 19"):
        mixture.check(19)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([(0.5, rsp.Ellipsoid(3))], "sum to 1"),
        ([(1.5, rsp.Ellipsoid(3)), (-0.5, rsp.Average())], "weights from 0 to 1"),
        *(
            (parts, "each with a set")
            for parts in ([(1, rsp.Ellipsoid)], [], 3, "ellipsoid:3", "1*ellipsoid")
        ),
        ("1*hull:1", "no set 'hull'"),
    ],
)
def test_a_bad_mixture_is_named(parts, words):
    with pytest.raises(rsp.OptionError, match=words):
        Mixture(parts)


def test_the_shrinkage_is_a_share():
    with pytest.raises(rsp.SizeError, match="shrinkage"):
        ShrunkEllipsoid(3, shrinkage=1.5)
