"""A user's own set is solved as it is given, and held to the rules for sets."""

from dataclasses import dataclass

import numpy as np
import pytest

import robustsp as rsp
from robustsp import sets
from robustsp.trips.request import OneDataset, read_request
from tests.solvers.instances import KINDS, simple_routes, street_grid

TWO_ROADS = rsp.Dataset.from_arrays([0, 0], [15, 15], [[1, 4], [5, 4]])


class Hopeful(rsp.UncertaintySet):
    def worst_times(self, data, arcs):
        return data.mean * 0.9


class BlamesOtherRoads(rsp.UncertaintySet):
    def worst_times(self, data, arcs):
        times = data.mean * 50
        times[arcs] = data.mean[arcs] + data.deviation[arcs]
        return times


class OnlyTheRoute(rsp.UncertaintySet):
    def worst_times(self, data, arcs):
        return data.mean[arcs]


class NotANumber(rsp.UncertaintySet):
    def worst_times(self, data, arcs):
        return data.mean * np.nan


class OwnCost(rsp.ConvexHull):
    def worst_cost(self, data, arcs):
        return 2 * super().worst_cost(data, arcs)


@pytest.mark.parametrize("engine", ["search", "cplex", "auto"])
@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        (Hopeful, "hold the mean"),
        (BlamesOtherRoads, "worst for the route"),
        (OnlyTheRoute, "for each of the"),
        (NotANumber, "finite"),
        (OwnCost, "worst_cost must be"),
    ],
)
def test_a_set_that_breaks_a_rule_is_named_with_the_rule(kind, rule, engine):
    for data in (TWO_ROADS, street_grid(4, 20)):
        with pytest.raises(rsp.OptionError, match=f"{kind.__name__}.*{rule}"):
            rsp.solve(data, 0, 15, kind(1), engine)
        with pytest.raises(rsp.OptionError, match=f"{kind.__name__}.*{rule}"):
            rsp.sweep(data, 0, 15, kind, [1, 2], engine=engine)


@pytest.mark.parametrize("engine", ["search", "auto"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_subclass_of_a_built_in_set_is_solved_as_given(kind, engine):
    @dataclass(frozen=True)
    class Stretched(kind):
        stretch: float = 1

        def worst_times(self, data, arcs):
            return data.mean + self.stretch * (super().worst_times(data, arcs) - data.mean) + 1

    data, chosen = street_grid(4, 20), Stretched(kind.grid(20)[-1], stretch=0.3)
    best = min(chosen.worst_times(data, arcs)[arcs].sum() for arcs in simple_routes(data, 0, 15))
    assert rsp.solve(data, 0, 15, chosen, engine).objective == pytest.approx(best)


def test_a_set_without_a_name_or_sizes_says_what_is_wrong():
    with pytest.raises(rsp.SizeError, match="size of Hopeful"):
        Hopeful(-1)
    with pytest.raises(rsp.OptionError, match="one or more sizes"):
        rsp.sweep(TWO_ROADS, 0, 15, Hopeful)


def test_a_set_with_only_a_name_stays_out_of_the_menus_and_the_default_study(monkeypatch):
    monkeypatch.setattr(sets, "_KINDS", dict(sets._KINDS))

    class Named(Hopeful):
        name = "named"

    assert sets.kind_named("named") is Named and "named" not in sets.default_kinds()
    assert read_request(OneDataset(street_grid(2, 4)), {"from": 0, "to": 3}).target == 3
