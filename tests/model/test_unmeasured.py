"""One rule gives every missing time: no calmer and no wilder than the readings, and from no held-out one."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.measures import criteria

WHEN = pd.date_range("2024-01-01", periods=2400, freq="h")
DAY, JAMS = np.arange(len(WHEN)) // 24, np.where(WHEN.hour == 8, 3.0, 1.0)


def chain(*columns, stamps=WHEN, ends=None, **arcs):
    """Roads of 1 km, one after another, with NaN for no reading."""
    ends = ends or [(n, n + 1) for n in range(len(columns))]
    network = rsp.Network(pd.DataFrame(ends, columns=["tail", "head"]).assign(**arcs or {"length_m": 1000}))
    minutes = np.column_stack(columns)
    return rsp.Dataset(network, minutes, timestamps=stamps, observed=~np.isnan(minutes))


def gappy(seed=0):
    """Four roads with short gaps: one has an outage too, and one was never read."""
    random = np.random.default_rng(seed)
    minutes = JAMS[:, None] * random.lognormal(1, 0.3, (len(WHEN), 4))
    minutes[random.random(minutes.shape) < 0.3] = np.nan
    minutes[DAY > 30, 1] = minutes[:, 2] = np.nan
    return minutes


@pytest.mark.parametrize("stamps", [WHEN, None])
@pytest.mark.parametrize(
    ("ends", "levels", "columns", "level"),
    [
        (["ab", "bc", "za", "xy"], [4, 9, 6], {}, 6),  # The roads at its ends.
        (["ab", "ba", "bc"], [5, 9], {}, 5),  # Its other direction comes first.
        (["ab", "xy", "yz"], [7, 7], {}, 7),  # No measured neighbour.
        (["ab", "bc"], [6], {"free_flow_min": [1, 2]}, 3),
        (["ab", "bc"], [6], {"street": "no length"}, 6),
    ],
)
def test_an_unread_road_takes_its_neighbours_pace_and_jams_with_doubt(ends, levels, columns, level, stamps):
    times = [JAMS * each for each in (np.nan, *levels)]
    data = chain(*times, stamps=stamps, ends=list(map(tuple, ends)), **columns)
    calm = data.minutes[:, 0] / JAMS
    assert np.median(calm) == pytest.approx(level, rel=0.12) and np.log(calm).std() > 0.15
    assert np.median(data.minutes[JAMS > 1, 0]) > 2.5 * np.median(calm)
    assert len(np.unique(calm[:24].round(9))) == 1 or stamps is None  # One error a day.
    assert np.array_equal(data.minutes[:, 1:], data.readings[:, 1:])
    assert (data.avoided, data.with_unmeasured("avoid").avoided) == ([], [0])
    assert data.fingerprint != data.estimated(seed=1).fingerprint


@pytest.mark.parametrize("hours", [5, 500], ids=["for one night", "every night"])
def test_a_road_that_was_read_only_by_night_keeps_its_level_and_jams_by_day(hours):
    read = np.flatnonzero(WHEN.hour < 5)[:hours]
    own = np.full(len(WHEN), np.nan)
    own[read] = 12
    minutes = chain(own, 4 * JAMS).minutes[:, 0]
    assert (minutes[read] == 12).all() and np.median(minutes[JAMS > 1]) == pytest.approx(36, rel=0.2)


def test_an_outage_is_neither_calmer_nor_wilder_than_the_readings_and_roads_jam_together():
    truth = 10 * JAMS * np.random.default_rng(0).lognormal(0, 0.4, 100)[DAY]
    stopped = np.where(DAY < 50, truth, np.nan)
    data = chain(stopped, 2 * stopped, truth).window("mon-fri 8-9")
    read, estimated = (data.minutes[data.observed[:, 0] == each] for each in (True, False))
    assert set(estimated[:, 0]) <= set(read[:, 0])
    assert np.log(estimated[:, 0]).std() == pytest.approx(np.log(read[:, 0]).std(), rel=0.25)
    assert np.array_equal(2 * estimated[:, 0], estimated[:, 1])


def test_a_reading_speaks_for_its_own_hour_and_then_fades():
    stamps = pd.date_range("2024-01-01", periods=96 * 30, freq="15min")
    minutes = np.full(len(stamps), 10.0)
    minutes[1000], minutes[1001:1020] = 60, np.nan
    after = chain(minutes, stamps=stamps).minutes[1001:1020, 0]
    assert 25 < after[0] < 35 and after[0] > after[1] > after[2] > 12 and (after[8:] < 10.5).all()


def test_a_stray_reading_after_an_outage_makes_no_morning_slow():
    data = rsp.load(Path(__file__).with_name("cases") / "gap-before-stray-reading")
    route = rsp.solve(data.window("mornings"), "a", "b", rsp.Ellipsoid(3))
    assert route.arcs == [0] and route.objective < 12
    assert rsp.solve(data.with_unmeasured("paper").window("mornings"), "a", "b", rsp.Ellipsoid(3)).arcs == [1]


@pytest.mark.parametrize("by", ["day", "time", "random"])
@pytest.mark.parametrize("window", ["all", "mon-fri 6-11"])
def test_no_held_out_reading_changes_the_fitted_part(window, by):
    def parts(minutes):
        return chain(*minutes.T).window(window).split(by=by)

    minutes = gappy()
    train, test = parts(minutes)
    held_out = WHEN.isin(test.timestamps)
    minutes[held_out] = 5 * np.roll(gappy(1), 1, axis=1)[held_out]  # Other values, and other gaps.
    again, changed = parts(minutes)
    assert np.array_equal(train.minutes, again.minutes) and train.fingerprint == again.fingerprint
    assert changed.mean[0] > 3 * test.mean[0]


def test_held_out_gaps_repeat_no_fitted_day_unless_the_road_has_no_other():
    times = np.where(DAY < 75, 50.0, 10.0)
    data = chain(np.where(DAY % 2, times, np.nan), np.where(DAY < 75, times, np.nan), 3 + 0 * times)
    assert data.split(by="time")[1].mean.tolist() == [10, 50, 3]


def test_an_estimate_does_not_depend_on_how_it_is_asked_for():
    data = chain(*gappy().T)
    test = data.split()[1]
    lazily = data.window("mornings").route_minutes([1, 2]), test.route_minutes([1, 2])
    assert np.array_equal(
        lazily[0], data.minutes[:, 1:3].sum(axis=1)[WHEN.isin(data.window("mornings").timestamps)]
    )
    copy = pickle.loads(pickle.dumps(test))
    assert np.array_equal(lazily[1], copy.route_minutes([1, 2]))
    assert np.array_equal(copy.take(slice(9)).minutes, test.take(slice(9)).minutes)
    assert np.array_equal(copy.split()[0].minutes, test.split()[0].minutes)


def test_the_measured_share_counts_cells_by_their_time():
    data = chain(np.where(DAY % 4, np.nan, 6.0), 2 + 0 * JAMS)
    assert [data.measured_share(arcs) for arcs in ([0], [1], [0, 1])] == pytest.approx([0.25, 1, 3.5 / 8])


def test_all_or_nothing_may_be_measured():
    assert (measured := chain(JAMS)).estimated() is measured and measured.minutes is measured.readings
    assert chain(np.nan * JAMS, free_flow_min=2).mean.tolist() == [2]
    assert chain(0 * JAMS, np.nan * JAMS, free_flow_min=2).mean.tolist() == [0, 2]
    with pytest.raises(rsp.WindowError, match="no reading"):
        chain(np.nan * JAMS, street="no length").mean  # noqa: B018
    with pytest.raises(rsp.OptionError, match="estimate, avoid, paper"):
        rsp.load("sample", unmeasured="default")


@pytest.mark.slow
def test_aarhus_keeps_the_tails_of_its_readings(shared_data):
    data = rsp.load(shared_data / "aarhus-2014")
    for window in map(data.window, ("mon-fri 7-9", "mon-fri 15-17", "sat,sun 10-16")):
        read = [(times, times[seen]) for times, seen in zip(window.minutes.T, window.observed.T, strict=True)]
        ratios = np.array(
            [criteria(every).cvar / criteria(own).cvar for every, own in read if len(own) >= 200]
        )
        assert np.mean((ratios > 1.25) | (ratios < 0.8)) <= 0.03
    train, _ = data.window("mon-fri 7-9").split()
    assert (
        rsp.solve(train, 4375, 4370, rsp.Ellipsoid(5)).arcs
        == rsp.solve(train, 4375, 4370, rsp.Average()).arcs
    )
