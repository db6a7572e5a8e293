import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp


def fortnight(step="15min"):
    """Two weeks from a Monday. The one arc's time is the scenario's number."""
    stamps = pd.date_range("2017-04-03", "2017-04-17", freq=step, inclusive="left")
    return rsp.Dataset.from_arrays(["a"], ["b"], np.arange(len(stamps))[:, None], timestamps=stamps)


def test_arrays_are_copied_and_summarised():
    minutes = np.array([[1.0, 0.1], [3.0, 0.1], [8.0, 0.1]])
    data = rsp.Dataset.from_arrays([7, 7], [9, 9], minutes)
    minutes[:] = 0
    assert data.mean.tolist() == [4, 0.1]
    assert data.deviation.tolist() == [4, 0]
    assert data.variance.tolist() == [pytest.approx(26 / 3), 0]
    assert data.network.position_of(" 9") == 1


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        ([[1, -1]], "Arc 1 takes -1"),
        ([[np.nan, 1]], "Arc 0 takes nan"),
        ([[1, np.inf]], "finite"),
        ([[1]], "2 columns"),
        ([["x", 1]], "numbers"),
    ],
)
def test_bad_times_are_named(minutes, words):
    with pytest.raises(rsp.DataError, match=words):
        rsp.Dataset.from_arrays("ab", "bc", minutes)


@pytest.mark.parametrize(
    ("window", "hours"),
    [
        ("mornings", 20),
        ("evenings", 20),
        ("tuesdays", 48),
        ("weekends", 96),
        ("all", 336),
        ("mon-wed 7-9:30", 15),
        ("22-6", 112),
    ],
)
def test_windows_are_half_open(window, hours):
    assert len(fortnight().window(window)) == 4 * hours


def test_hours_past_midnight_count_with_the_day_before():
    stamps = fortnight("h").window("sun 23-1").timestamps
    assert list(stamps.strftime("%a %H")) == ["Mon 00", "Sun 23", "Mon 00", "Sun 23"]


def test_windows_keep_local_time_across_a_clock_change():
    stamps = pd.date_range("2017-03-06", "2017-03-20", freq="h", tz="America/Chicago")
    data = rsp.Dataset.from_arrays(["a"], ["b"], np.ones((len(stamps), 1)), timestamps=stamps)
    assert set(data.window("mornings").timestamps.hour) == {8, 9}


def test_bad_windows_are_named():
    with pytest.raises(rsp.WindowError, match="needs time stamps"):
        rsp.Dataset.from_arrays(["a"], ["b"], [[1]]).window("mornings")
    with pytest.raises(rsp.WindowError, match="No scenario"):
        fortnight("D").window("mornings")
    with pytest.raises(rsp.WindowError, match="brunch"):
        fortnight().window("brunch")


def test_a_split_is_a_seeded_partition():
    data = rsp.Dataset.from_arrays(["a"], ["b"], np.arange(271)[:, None])
    train, test = data.split(0.75, seed=0)
    assert (len(train), len(test)) == (203, 68)
    assert sorted([*train.minutes[:, 0], *test.minutes[:, 0]]) == list(range(271))
    assert (
        data.split(0.75, seed=0)[0].fingerprint
        == train.fingerprint
        != data.split(0.75, seed=1)[0].fingerprint
    )


def test_splits_by_day_and_by_time():
    assert [len(part) for part in fortnight().take(slice(96)).split()] == [72, 24]  # One day has no other.
    train, test = fortnight().split()
    assert len(train) == 10 * 96 and not set(train.timestamps.date) & set(test.timestamps.date)
    train, test = fortnight().split(by="time")
    assert train.timestamps.max() < test.timestamps.min()


@pytest.mark.parametrize(
    "options", [{"share": 0}, {"share": 1}, {"share": 0.01}, {"by": "day"}, {"by": "lot"}]
)
def test_impossible_splits_are_named(options):
    with pytest.raises(rsp.SplitError):
        fortnight().take(slice(10)).split(**options)


def test_the_observed_cells_follow_their_scenarios():
    network = rsp.Network(pd.DataFrame({"tail": ["a", "b"], "head": ["b", "c"]}))
    data = rsp.Dataset(network, [[1, 6], [3, 6]], observed=[[True, False], [False, False]])
    assert data.take([1, 0]).observed.tolist() == [[False, False], [True, False]]
    assert np.isnan(data.readings[1]).all() and data.minutes[:, 0].tolist() == [1, 1]
    with pytest.raises(rsp.DataError, match=r"in the shape \(2, 2\)"):
        rsp.Dataset(network, data.minutes, observed=[True, False])


def test_a_window_and_a_split_copy_no_times_until_they_are_read():
    minutes = np.random.default_rng(0).random((2000, 500))
    stamps = pd.date_range("2024-01-01", periods=2000, freq="h")
    data = rsp.Dataset.from_arrays(range(500), range(1, 501), minutes, timestamps=stamps)
    tracemalloc.start()
    train, test = data.window("mon-fri").split()
    totals, peak = test.route_minutes([3, 4]), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < minutes.nbytes / 10
    assert totals.tolist() == minutes[stamps.isin(test.timestamps)][:, 3:5].sum(axis=1).tolist()
    assert np.array_equal(train.minutes, minutes[stamps.isin(train.timestamps)])
    assert len(pickle.dumps(test)) < minutes.nbytes / 3
    assert pickle.loads(pickle.dumps(test)).fingerprint == test.fingerprint


def test_no_node_is_nearest_where_none_has_a_place():
    nodes = pd.DataFrame({"node": [1, 2], "lon": np.nan, "lat": np.nan})
    with pytest.raises(rsp.DataError, match="no longitudes"):
        rsp.Network(pd.DataFrame({"tail": [1], "head": [2]}), nodes).nearest_node(10, 50)
