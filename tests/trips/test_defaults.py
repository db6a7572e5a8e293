import weakref

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.sets import set_kinds
from robustsp.trips.defaults import default_size, default_window, example_trip


def test_mornings_are_the_default_only_where_there_are_enough():
    def on(stamps):
        return rsp.Dataset.from_arrays("a", "b", np.ones((len(stamps), 1)), timestamps=stamps)

    assert default_window(on(pd.date_range("2024-03-04 08:00", periods=80, freq="min"))) == "mornings"
    assert default_window(on(pd.date_range("2024-03-04 08:00", periods=79, freq="min"))) == "all"
    assert default_window(rsp.Dataset.from_arrays("a", "b", np.ones((99, 1)))) == "all"


def test_the_default_window_is_remembered_while_its_dataset_lives(monkeypatch):
    data = rsp.Dataset.from_arrays("a", "b", [[1]], timestamps=["2024-03-04 08:00"])
    default_window(data)
    monkeypatch.delattr("robustsp.trips.defaults.in_window")
    assert default_window(data) == "all"
    reference = weakref.ref(data)
    del data
    assert reference() is None


@pytest.mark.parametrize("scenarios", [1, 2, 7, 203])
def test_the_default_size_is_on_the_grid_for_any_number_of_scenarios(scenarios):
    for kind in set_kinds().values():
        assert default_size(kind, scenarios) in kind.grid(scenarios)


@pytest.mark.parametrize(("tails", "heads"), [("a", "b"), ("abc", "bcd"), ("abxy", "bayx"), ("aab", "bbc")])
def test_the_example_trip_has_a_route_on_any_network(tails, heads):
    data = rsp.Dataset.from_arrays(tails, heads, np.zeros((3, len(tails))))
    assert rsp.solve(data, *example_trip(data), rsp.Average(), "search").arcs


def test_the_example_trip_gains_often_and_not_by_one_jam():
    minutes = np.tile([10.0, 12, 10, 12, 10], (80, 1))
    minutes[0, 0] = 90
    minutes[::8, 2] = 18
    assert example_trip(rsp.Dataset.from_arrays("aaccx", "bbddy", minutes)) == ("c", "d")
