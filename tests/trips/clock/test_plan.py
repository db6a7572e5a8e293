"""A plan follows the clock, sees no future, and widens its promise where it cannot check it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.sets import set_kinds
from robustsp.trips.clock import across_the_day, calibration, like_days
from robustsp.trips.clock.calibration import LEVELS
from tests.trips.clock.made_up import chain, stamps, town

WHEN = stamps()
HOUR, DAY = np.asarray(WHEN.hour), np.asarray((WHEN - WHEN[0]).days)
TOWN = town(WHEN)


def notes(trip):
    return " ".join(trip.notes)


def test_a_plan_rests_on_days_of_its_kind_at_its_time():
    data = chain(WHEN, 10 + 10 * ((HOUR >= 7) & (HOUR < 10) & (WHEN.day_of_week < 5)))
    times = ["mon 08:00", "Monday 1:30 pm", "sat 08:00", "2024-02-29 08:00"]
    plans = [rsp.plan(data, 0, 1, depart=each) for each in times]
    assert [(each.typical_minutes, each.promised_minutes) for each in plans] == [
        (20, 20),
        (10, 10),
        (10, 10),
        (20, 20),
    ]
    assert [(each.days, each.dated) for each in plans] == [(50, False), (50, False), (20, False), (43, True)]
    assert json.loads(json.dumps(plans[3].to_dict()))["arrive_by"] == "2024-02-29T08:20:00"
    day = across_the_day(data, 0, 1, "mon", hours=range(0, 24, 3))
    assert day["promised_minutes"][::2].tolist() == [10, 10, 10, 20, 10, 10, 10, 10]


@pytest.mark.parametrize("via", [[], ["m"]])
def test_a_road_is_read_when_the_trip_reaches_it(via):
    # The second road is quick at 08:00, and jammed by the time that a car from s gets there.
    minutes = np.column_stack([np.full(len(WHEN), 80), np.where(HOUR == 9, 30, 5), np.full(len(WHEN), 10)])
    data = rsp.Dataset.from_arrays("smm", "mtt", minutes, timestamps=WHEN)
    assert rsp.plan(data, "m", "t", depart="mon 08:00").route.arcs == [1]
    assert rsp.plan(data, "s", "t", depart="mon 08:00", via=via).route.arcs == [0, 2]
    assert rsp.plan(data, "s", "t", depart="mon 08:00", via=via, avoid=[2]).typical_minutes > 105


def test_a_road_that_jams_while_you_are_on_it_is_priced_so():
    trip = rsp.plan(rsp.load(Path(__file__).with_name("jam-on-long-arc")), "a", "b", depart="wed 08:00")
    assert (trip.route.arcs, trip.typical_minutes) == ([1], 50)


def test_a_later_arrival_never_leaves_earlier_where_the_promise_jumps(monkeypatch):
    def scales(self, like):
        return np.full(len(LEVELS), 1.5 if like.minute in (469, 470, 471, 473, 480) else 1)

    monkeypatch.setattr(calibration.Calibration, "scales", scales)
    data = chain(WHEN, 10)
    plans = [rsp.plan(data, 0, 1, arrive_by=f"tue 08:0{minute}") for minute in range(6)]
    assert [each.depart.minute for each in plans] == [48, 48, 52, 52, 54, 55]


def test_all_the_departures_that_are_tried_share_one_time_limit(monkeypatch):
    limits, solve = [], like_days.solve_legs

    def slow_solve(legs, stops, chosen, engine, time_limit, avoid):
        limits.append(time_limit)
        return solve(legs, stops, chosen, avoid=avoid)

    monkeypatch.setattr(like_days, "solve_legs", slow_solve)
    monkeypatch.setattr("robustsp.trips.clock.planner.monotonic", lambda: sum(limits))  # Each takes its all.
    rsp.plan(TOWN, 0, 8, arrive_by="tue 08:30", time_limit=1)
    assert len(limits) > 3 and 0.5 < sum(limits) <= 1


def test_later_days_in_shorter_steps_leave_an_earlier_plan_as_it_was():
    hourly = stamps(4, "1h")
    data = town(hourly.append(stamps(4, start="2024-01-29")))
    plans = [
        rsp.plan(each, 0, 8, depart="2024-01-25 08:05") for each in (data, data.take(slice(len(hourly))))
    ]
    assert plans[0] == plans[1]
    assert "minutes long" not in notes(rsp.plan(data, 0, 8, depart="mon 08:05"))


def test_an_unmeasured_road_is_no_safe_short_cut_and_its_promise_is_unchecked():
    arcs = pd.DataFrame({"tail": [0, 1, 0], "head": [1, 2, 2], "length_m": [3000, 3000, 5500]})
    measured = 10 * np.random.default_rng(0).lognormal(0, 0.05, (len(WHEN), 2))
    minutes, observed = np.c_[measured, np.full(len(WHEN), 10.3)], [[True, True, False]] * len(WHEN)
    data = rsp.Dataset(rsp.Network(arcs), minutes, timestamps=WHEN, observed=observed)
    assert rsp.solve(data.with_unmeasured("paper"), 0, 2, rsp.Ellipsoid(3)).arcs == [2]
    trip = rsp.plan(data, 0, 2, depart="mon 08:00")
    assert trip.route.arcs == [0, 1] and trip.held > 0.9
    forced = rsp.plan(data, 0, 2, depart="mon 08:00", avoid=[0])
    assert forced.typical_minutes == pytest.approx(18.3, rel=0.1) and forced.promised_minutes > 23
    assert forced.held is None and forced.measured_share == 0
    with pytest.raises(rsp.NoPathError):
        rsp.plan(data.with_unmeasured("avoid"), 0, 2, depart="mon 08:00", avoid=[0])


def test_only_mostly_measured_trips_check_a_promise():
    def plan(measured_days):
        observed = np.column_stack([measured_days | (HOUR == 0), np.ones(len(WHEN), bool)])
        return rsp.plan(chain(WHEN, 9, 1, observed=observed), 1, 2, depart="mon 12:00")

    always, half = plan(DAY >= 0), plan(DAY % 2 == 0)
    assert always.held_left_out == 0 < half.held_left_out and f"out {half.held_left_out} trips" in notes(half)
    rare = chain(WHEN, 9, observed=((DAY < 45) | (HOUR == 0))[:, None])
    assert "too few like days have measured trips" in notes(rsp.plan(rare, 0, 1, depart="mon 12:00"))


@pytest.mark.parametrize("name", set_kinds())
def test_every_set_and_engine_agree_on_the_optimum(name):
    kind = set_kinds()[name]
    options = {"depart": "tue 08:10", "uncertainty_set": kind(kind.grid(100)[:3][-1])}
    search, cplex = (rsp.plan(TOWN, 0, 8, engine=engine, **options).route for engine in ("search", "auto"))
    assert search.optimal and cplex.optimal and search.objective == pytest.approx(cplex.objective, rel=1e-6)


@pytest.mark.parametrize("arrival", ["2024-03-06 08:07", "2024-03-06 09:12:30", "2024-03-04 00:05"])
def test_arriving_by_a_time_leaves_at_the_last_minute_that_will_do(arrival):
    trip = rsp.plan(TOWN, 0, 8, arrive_by=arrival)
    same, later = (rsp.plan(TOWN, 0, 8, depart=trip.depart + pd.Timedelta(minutes=n)) for n in (0, 1))
    assert same.arrive_by <= trip.arrive_by == pd.Timestamp(arrival) < later.arrive_by
    assert (same.route.arcs, same.promised_minutes) == (trip.route.arcs, trip.promised_minutes)


@pytest.mark.slow
@pytest.mark.parametrize("when", [{"depart": "2024-02-07 08:00"}, {"arrive_by": "2024-02-07 23:59"}])
def test_changing_the_future_changes_nothing_even_through_gaps(tmp_path, when):
    cut, small = pd.Timestamp("2024-02-07"), town(stamps(6, "30min"), side=2)
    arcs = small.network.arcs[["arc", "tail", "head"]].assign(length_m=2000)
    arcs.to_csv(tmp_path / "arcs.csv", index=False)
    readings = pd.DataFrame(small.minutes, small.timestamps.rename("time"), arcs["arc"])
    # Gaps that are still open at the cut, so that the whole record would fill them from the future.
    readings.loc["2024-02-02":"2024-02-06", [0, 1]] = np.nan
    readings.loc[:"2024-02-06", 2] = np.nan
    future = readings.index >= cut

    def plan(table):
        table.to_csv(tmp_path / "minutes.csv")
        data = rsp.import_data(tmp_path / "arcs.csv", tmp_path / "minutes.csv", unit="min")
        return data.take(data.timestamps < cut).minutes, rsp.plan(data, 0, 3, **when)

    past, trip = plan(readings)
    filled_otherwise, again = plan(readings.mul(np.where(future, 3, 1), axis=0))
    assert not np.array_equal(past, filled_otherwise)
    assert trip == again == plan(readings[~future])[1]
    assert trip.measured_share < 1
    assert plan(readings.mul(np.where(future, 1, 1.5), axis=0))[1].promised_minutes > trip.promised_minutes


def test_a_stopped_sensor_does_not_hold_its_last_night():
    data = rsp.load(Path(__file__).parents[2] / "model/cases/sensor-stops")
    trip = rsp.plan(data, "a", "b", depart="2024-04-12 08:00")
    assert trip.typical_minutes == pytest.approx(20, rel=0.1) and trip.measured_share < 0.9


def test_a_road_whose_sensor_starts_late_is_planned_on_its_own_readings():
    observed = np.column_stack([DAY >= 55, DAY >= 0])
    trip = rsp.plan(chain(WHEN, 40, 10, observed=observed), 0, 1, depart="mon 08:00")
    assert trip.typical_minutes == 40


def test_recent_days_weigh_more():
    # The last 20 of 50 weekdays are two fifths of the days, and three fifths of the weight.
    assert rsp.plan(chain(WHEN, np.where(DAY >= 42, 20, 10)), 0, 1, depart="mon 08:00").typical_minutes == 20


def test_a_higher_chance_never_allows_fewer_minutes():
    chances = [0.005, *np.arange(0.05, 0.8, 0.05), *np.arange(0.8, 1, 0.004)]
    allowed = [rsp.plan(TOWN, 0, 8, depart="wed 08:00", on_time=each).promised_minutes for each in chances]
    assert allowed == sorted(allowed) and len(set(allowed)) > 50


def test_a_dip_in_the_calibration_does_not_lower_a_higher_chances_promise(monkeypatch):
    monkeypatch.setattr(calibration.Calibration, "scales", lambda *_: np.where(LEVELS == 0.9, 1.5, 1.1))
    plans = [rsp.plan(chain(WHEN, 10), 0, 1, depart="wed 08:00", on_time=each) for each in (0.8, 0.9, 0.95)]
    assert [each.promised_minutes for each in plans] == pytest.approx([11, 15, 15])


def test_calibration_is_done_once_and_kept(monkeypatch):
    trip = rsp.plan(TOWN, 0, 8, depart="wed 08:00")
    assert 0.85 < trip.held <= 1 and trip.held_days == 20
    monkeypatch.delattr(calibration.Calibration, "_plan_trips")
    assert rsp.plan(town(WHEN), 0, 8, depart="wed 08:00") == trip


def test_a_calibration_is_not_taken_from_a_network_with_other_default_times(monkeypatch):
    def plan(free_flow):
        network = rsp.Network(pd.DataFrame({"tail": [0], "head": [1], "free_flow_min": free_flow}))
        data = rsp.Dataset(network, np.full((len(WHEN), 1), 5), timestamps=WHEN, observed=DAY[:, None] > 50)
        return rsp.plan(data, 0, 1, depart="wed 08:00")

    plan(4)
    monkeypatch.delattr(calibration.Calibration, "_plan_trips")
    plan(4)
    with pytest.raises(AttributeError, match="_plan_trips"):
        plan(9)


@pytest.mark.parametrize(
    ("kept", "options", "cause"),
    [
        (DAY < 3, {}, "too few like days"),
        (DAY >= 0, {"depart": "2026-01-05 12:00"}, "days earlier"),
        (DAY >= 0, {"on_time": 0.999}, "too rare"),
        ((HOUR >= 7) & (HOUR < 12), {"depart": "mon 11:40"}, "past the end"),
    ],
)
def test_a_promise_that_cannot_be_checked_is_widened_and_says_why(kept, options, cause):
    trip = rsp.plan(chain(WHEN[kept], 10), 0, 1, **{"depart": "mon 12:00"} | options)
    assert trip.held is None and trip.promised_minutes > 11.5 and cause in notes(trip)


@pytest.mark.parametrize(("factor", "word"), [(1.3, "slower"), (0.7, "quicker")])
def test_drift_widens_the_promise_to_the_slower_level(factor, word):
    usual = 10 * np.random.default_rng(0).lognormal(0, 0.05, len(WHEN))
    steady, drifted = (
        rsp.plan(chain(WHEN, usual * np.where(DAY >= 63, each, 1)), 0, 1, depart="mon 12:00", on_time=0.8)
        for each in (1, factor)
    )
    assert f"{word} than the earlier" in notes(drifted) and "than the earlier" not in notes(steady)
    assert drifted.promised_minutes > 0.97 * max(factor, 1) * steady.promised_minutes


def test_a_plan_says_how_much_was_measured():
    observed = np.column_stack([np.ones(len(WHEN), bool), HOUR != 12])
    data = chain(WHEN, 2, 6, observed=observed)
    assert rsp.plan(data, 0, 2, depart="mon 12:30").measured_share == pytest.approx(0.25)
    assert rsp.plan(data, 0, 2, depart="mon 15:30").notes == []
    assert "does not say" in notes(rsp.plan(chain(WHEN, 2), 0, 1, depart="mon 15:30"))


def test_coarse_steps_and_the_change_of_the_clocks_keep_the_local_rush_hour():
    when = stamps(6, "1h", "2024-02-26", tz="Europe/Copenhagen")
    data = chain(when, np.where(when.hour == 8, 20, 10))
    trip = rsp.plan(data, 0, 1, depart="2024-04-02 08:20")
    assert trip.typical_minutes == 20 and trip.depart.hour == 8 and "60 minutes long" in notes(trip)
    night = rsp.plan(data, 0, 1, arrive_by="2024-03-31 03:05")
    assert "01:50" < f"{night.depart:%H:%M}" <= "01:55" and "arrive by 03:05" in str(night)


@pytest.mark.parametrize(
    ("data", "options", "error", "cause"),
    [
        (rsp.Dataset.from_arrays([0], [1], [[1], [2]]), {}, rsp.WindowError, "needs time stamps"),
        (TOWN, {"depart": "2024-01-01 08:00"}, rsp.WindowError, "No weekday before Mon 2024-01-01"),
        (TOWN.window("mornings"), {"depart": "mon 15:00"}, rsp.WindowError, "readings near 15:00"),
        (
            TOWN.window("mornings"),
            {"depart": None, "arrive_by": "sat 09:00"},
            rsp.WindowError,
            "No weekend day",
        ),
        (chain(WHEN[HOUR == 8], 90), {}, rsp.WindowError, "record breaks off"),
        (TOWN, {"depart": "2917-01-05 08:00"}, rsp.OptionError, "year 2917"),
        (TOWN, {"depart": "08:00"}, rsp.OptionError, "not a time"),
        (TOWN, {"arrive_by": "mon 09:00"}, rsp.OptionError, "one of depart and arrive_by"),
        (TOWN, {"on_time": 95}, rsp.OptionError, "between 0 and 1"),
    ],
)
def test_what_cannot_be_planned_names_its_cause(data, options, error, cause):
    with pytest.raises(error, match=cause):
        rsp.plan(data, 0, 1, **{"depart": "mon 08:00"} | options)
