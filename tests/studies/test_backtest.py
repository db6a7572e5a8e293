"""The backtest counts what `plan` and `replay` give, and promises hold on traffic that they have not seen."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.studies.backtest.results import headline, method_note
from robustsp.studies.backtest.walking import backtest_design, run_backtest
from tests.trips.clock.made_up import chain, lasting_jams, stamps, town


def whole_day(data, *arguments):
    return rsp.backtest(data, *arguments, workers=1).query("departure == 'all'").set_index("method")


def test_the_table_is_what_plan_and_replay_give_day_by_day():
    when = stamps(5)
    data = town(when[(when < "2024-01-31 08:00") | (when >= "2024-01-31 09:00")])
    table = rsp.backtest(data, [(0, 8)], ["08:00", "2 pm"], 0.9, workers=1).set_index(["method", "departure"])
    days = pd.bdate_range("2024-01-17", "2024-02-02") + pd.Timedelta(hours=8)
    plans = [rsp.plan(data, 0, 8, depart=day, on_time=0.9) for day in days]
    taken = np.array([rsp.replay(data, each.route.arcs, [each.depart])[0] for each in plans])
    promised = np.array([each.promised_minutes for each in plans])[~np.isnan(taken)]
    late = taken[~np.isnan(taken)] - promised
    row = table.loc["robust", "08:00"]
    assert row[["days", "trips", "left_out"]].tolist() == [12, 12, 1]
    assert row["held"] == pytest.approx((late <= 0).mean())
    assert row["cost"] == pytest.approx((promised + 10 * late.clip(0)).mean())
    assert row["cost_low"] < row["cost"] < row["cost_high"]
    assert table.loc[("robust", "all"), "trips"] == 25
    assert table.loc[("window", "14:00"), "saving_low"] > 0  # It allows for the rush hour all day.


@pytest.mark.slow
def test_calibration_keeps_a_promise_true_while_traffic_grows_wilder():
    when = stamps(16, "1h")
    spread = 0.02 * 1.02 ** np.asarray((when - when[0]).days)
    data = chain(when, *np.exp(spread * np.random.default_rng(0).standard_normal((6, len(when)))))
    held = whole_day(data, 5, ["08:20", "14:20"], 0.9)["held"]
    assert held["uncalibrated"] < 0.82 and held["robust"] > 0.85


@pytest.mark.slow
def test_promises_hold_when_whole_days_are_bad():
    data = town(stamps(16, "1h"), seed=1, day_spread=0.25)
    results = run_backtest(data, backtest_design(data, 4, ["08:20"]), workers=1)
    for row in results.by_level().query("method == 'robust'").itertuples():
        assert row.held_low < row.on_time < row.held_high + 0.01


@pytest.mark.slow
def test_a_short_history_is_not_too_hopeful():
    tables = [rsp.backtest(town(stamps(1), seed, 0.2), 4, ["08:20"], workers=1) for seed in range(25)]
    assert np.mean([table["held"][0] for table in tables]) > 0.95


def test_todays_traffic_saves_where_jams_last_and_nothing_beats_hindsight():
    when = stamps(8)
    data = rsp.Dataset.from_arrays("aabb", "bbcc", 5 * lasting_jams(when, 4), timestamps=when)
    table = whole_day(data, [("a", "c")], ["08:00", "12:00"])
    assert table.loc["today", "saving_high"] < 0 and table.loc["navigator", "saving"] < 0
    assert table["cost"].idxmin() == "hindsight" and "With today's traffic" in headline(table.reset_index())
    days = pd.bdate_range("2024-01-29", "2024-02-23").repeat(2) + pd.to_timedelta([8, 12] * 20, "h")
    least = np.min([rsp.replay(data, [a, b], days) for a in (0, 1) for b in (2, 3)], axis=0)
    assert table.loc["hindsight", "cost"] == pytest.approx(least.mean())
    promised = [rsp.plan(data, "a", "c", depart=day, as_of=day).promised_minutes for day in days]
    assert table.loc["today", "promised_minutes"] == pytest.approx(np.mean(promised))


def test_trips_that_were_mostly_filled_in_are_left_out():
    when = stamps(2)
    data = chain(when, 8, 2, observed=np.column_stack([when.day != 10, when.day != 11]))
    assert whole_day(data, [(0, 2)], ["08:00"]).loc["robust", ["trips", "left_out"]].tolist() == [4, 1]


def test_stray_early_days_are_no_history_and_too_few_pairs_are_said():
    data = chain(pd.bdate_range("2023-12-01 08:00", periods=9, normalize=False).append(stamps(8)), 10)
    with pytest.warns(UserWarning, match="3 pairs were asked for, but routes join only 1"):
        table = rsp.backtest(data, 3, ["08:00"], workers=1)
    assert table["days"][0] == 20 and "join only 1" in method_note(table)


def test_no_gain_is_claimed_for_routes_that_are_the_same():
    table = rsp.backtest(chain(stamps(3), 10), 1, ["08:00"], workers=1)
    assert "cannot be told apart" in headline(table)


@pytest.mark.parametrize(
    ("data", "departures", "cause"),
    [
        (rsp.Dataset.from_arrays([0], [1], [[1], [2]]), ["08:00"], "needs time stamps"),
        (chain(stamps(1)[:96], 1), ["08:00"], "at least two weekdays"),
        (chain(stamps(2), 1).window("mornings"), ["15:00"], "times of day that the record covers"),
        (chain(stamps(1), 1), ["25:00"], "not a time"),
    ],
)
def test_what_cannot_be_judged_names_its_cause(data, departures, cause):
    with pytest.raises(rsp.RobustSPError, match=cause):
        rsp.backtest(data, 1, departures, workers=1)
