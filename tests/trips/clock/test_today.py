"""A plan uses today's readings, and none that came after it was made."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.trips.clock import plan_in_detail, read_today, traffic_as_of, what_happened
from tests.trips.clock.made_up import lasting_jams, stamps

WHEN = stamps(4)
NOW = pd.Timestamp("2024-01-25 08:00")
ARCS = pd.DataFrame(
    {"arc": ["on", "high", "low", "side"], "tail": [*"abbc"], "head": [*"bccd"], "length_m": 3000}
).assign(street=["Mill Lane", "High Street", "Low Road", "Side Street"])
USUAL = pd.DataFrame([2, 10, 13, 3] * lasting_jams(WHEN, 4), WHEN.rename("time"), ARCS["arc"].tolist())
USUAL.loc["2024-01-25"] = [2, 10, 13, 3]
JAMMED = USUAL.copy()
JAMMED.loc["2024-01-25 06:30":"2024-01-25 09:00", "high"] = 20


def imported(table):
    return rsp.import_data(ARCS, table.reset_index(), unit="min")


DATA, PAST = imported(JAMMED), imported(JAMMED[:"2024-01-24"])
MORNING = JAMMED["2024-01-25 05:00":"2024-01-25 07:45"].reset_index()
LONG = MORNING.melt("time", var_name="arc", value_name="travel_time_min")


def test_a_jam_today_changes_the_route_or_the_promise_and_the_plan_says_where():
    assert rsp.plan(DATA, "a", "c", depart=NOW).route.arcs == [0, 1]
    assert rsp.plan(DATA, "a", "c", depart=NOW, as_of=NOW).route.arcs == [0, 2]
    plain, knowing = (rsp.plan(DATA, "a", "c", depart=NOW, avoid=[2], as_of=it) for it in (None, NOW))
    assert plain.promised_minutes < 19 < knowing.promised_minutes
    assert knowing.today_minutes == pytest.approx(knowing.typical_minutes - plain.typical_minutes)
    assert f"{knowing.today_minutes:.0f} minutes slower than usual, mostly on High Street" in str(knowing)
    assert knowing.to_dict()["as_of"] == "2024-01-25T08:00:00" and plain.today_minutes is None


def test_far_ahead_today_fades_into_the_plain_plan():
    leaving = [NOW + pd.Timedelta(hours=hours) for hours in (0, 1, 3, 5)]
    plans = [rsp.plan(DATA, "a", "c", depart=each, avoid=[2], as_of=NOW) for each in leaving]
    assert plans[0].today_minutes > plans[1].today_minutes > 2 > abs(plans[2].today_minutes)
    assert (
        plans[3].promised_minutes == rsp.plan(DATA, "a", "c", depart=leaving[3], avoid=[2]).promised_minutes
    )
    assert "too old to matter" in plans[3].notes[0] and not plans[3].today


@pytest.mark.parametrize(
    ("as_of", "when"),
    [
        ("2024-01-25 07:52", {"depart": NOW}),  # Within a step.
        ("2024-01-25 07:00", {"arrive_by": "2024-01-25 08:20", "on_time": 0.5}),
        ("2024-01-24 08:20", {"depart": NOW}),  # While the last like day's trips were under way.
        ("2024-01-23 23:45", {"depart": "2024-01-24 00:15"}),
    ],
)
def test_changing_what_ended_after_as_of_changes_nothing_even_through_gaps(as_of, when):
    readings, as_of = JAMMED.copy(), pd.Timestamp(as_of)
    future = as_of < WHEN + pd.Timedelta(minutes=15)
    # One gap is still open, and one road has had no reading yet. The whole record fills both from the future.
    readings.loc[(as_of - pd.Timedelta(days=2) < WHEN) & ~future, "on"] = np.nan
    readings.loc[~future, "side"] = np.nan
    data, changed = imported(readings), imported(readings.mul(np.where(future, 3, 1), axis=0))
    assert not np.array_equal(data.minutes[~future], changed.minutes[~future])
    trip, *others = (
        rsp.plan(each, "a", "d", as_of=as_of, **when) for each in (data, changed, imported(readings[~future]))
    )
    assert others == [trip, trip] and trip.measured_share < 0.9
    readings.iloc[future.argmax() - 1] *= 5  # The last step that had ended does count.
    assert rsp.plan(imported(readings), "a", "d", as_of=as_of, **when) != trip


def test_readings_in_any_layout_count_as_the_records_own_would(tmp_path):
    expected = rsp.plan(DATA, "a", "c", depart=NOW, as_of=NOW)
    MORNING.to_csv(wide := tmp_path / "travel_time_min.csv", index=False)
    speeds = LONG.assign(speed_kmh=180 / LONG["travel_time_min"]).drop(columns="travel_time_min")
    for today in (LONG, wide, speeds, read_today(PAST, MORNING, unit="min")):
        trip = rsp.plan(PAST, "a", "c", depart="thu 08:00", today=today)
        assert (trip.depart, trip.route.arcs) == (NOW, expected.route.arcs)
        assert trip.promised_minutes == pytest.approx(expected.promised_minutes)
    snapshot = pd.DataFrame({"arc": ["high", "nowhere"], "travel_time_min": [20, 1]})
    trip = rsp.plan(PAST, "a", "c", depart=NOW, today=snapshot)
    assert trip.route.arcs == [0, 2] and "1 match no road, such as 'nowhere'" in trip.notes[0]
    assert (
        "no reading" in rsp.plan(PAST, "c", "d", depart=NOW, today=snapshot.assign(travel_time_min=10)).today
    )
    assert "too old" in rsp.plan(PAST, "a", "c", depart="2024-01-26 08:00", today=LONG).notes[0]


def readings(**minutes):
    """The high street's readings on the 25th, such as t0750=10."""
    times = [f"2024-01-25 {key[1:3]}:{key[3:]}" for key in minutes]
    return pd.DataFrame({"time": times, "arc": "high", "travel_time_min": list(minutes.values())})


def test_readings_count_up_to_the_departure_even_in_an_unfinished_step():
    def plan(today):
        return rsp.plan(PAST, "b", "c", depart="2024-01-25 08:10", avoid=[2], today=today)

    jam = plan(readings(t0750=8, t0800=30, t0805=30))
    assert plan(readings(t0750=8)).today_minutes < 0 and jam.today_minutes > 8
    assert plan(readings(t0750=8, t0800=30, t0805=30, t0812=90, t0830=2)) == jam


def test_arriving_by_a_time_cannot_dodge_a_known_jam_and_says_when_it_is_too_late():
    def plan(arrival, **options):
        return rsp.plan(PAST, "b", "c", arrive_by=f"2024-01-25 {arrival}", avoid=[2], **options)

    today = readings(t0730=10, t0745=10, t0800=40)
    late, easy = plan("08:20", today=today), plan("10:00", today=today)
    assert late.depart == NOW and late.promised_minutes > 30 and "too late" in str(late)
    assert late.late_minutes == pytest.approx(late.promised_minutes - 20, abs=0.02)
    assert easy.depart > NOW and easy.late_minutes == 0 and easy.arrive_by.hour == 10
    assert plan("07:50", today=today).depart == NOW == plan("08:05", as_of=NOW).depart


def test_an_instant_counts_alike_in_any_zone():
    zoned = rsp.import_data(ARCS, JAMMED[:"2024-01-24"].reset_index(), unit="min", timezone="Europe/Athens")
    plans = [
        rsp.plan(zoned, "b", "c", depart=NOW, avoid=[2], today=readings(t0750=30).assign(time=spelled))
        for spelled in ("2024-01-25 07:50", "2024-01-25T05:50Z", "2024-01-25T07:50+02:00", 1706161800)
    ]
    assert plans == plans[:1] * 4 and plans[0].today_minutes > 8


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"today": LONG.assign(arc="x" + LONG["arc"])}, "no id matches"),
        ({"today": MORNING}, "nothing names the unit.*import_data.*unit="),
        ({"today": LONG.assign(time=LONG["time"].dt.strftime("%H:%MZ").radd("2024-01-25T"))}, "UTC"),
        ({"today": rsp.Dataset.from_arrays([1], [2], [[1]])}, "another network"),
        ({"as_of": "2024-01-25 08:01"}, "is after the trip"),
        ({"as_of": "2023-01-25 08:00"}, "No weekday before as_of"),
        ({"as_of": "1600-01-25 08:00"}, "year 1600"),
    ],
)
def test_what_cannot_be_used_names_its_cause(options, cause):
    with pytest.raises(rsp.RobustSPError, match=cause):
        rsp.plan(PAST, "a", "c", depart=NOW, **options)


def test_what_a_plan_rests_on_and_what_happened():
    details = plan_in_detail(DATA, "a", "c", depart=NOW)
    assert str(details.departures.min()) == "2024-01-01 07:45:00" and len(details.legs[0]) == 3 * 18
    assert details.forecast.times == pytest.approx(rsp.replay(DATA, [0, 1], details.departures))
    assert details.plan.route.arcs == [0, 1]
    assert details.with_route(details.plan.route).plan.promised_minutes == details.plan.promised_minutes
    assert what_happened(DATA, [0, 1], NOW) == pytest.approx((22, 1))
    assert what_happened(PAST, [0, 1], NOW) is None
    assert traffic_as_of(DATA, NOW) == pytest.approx([1, 2, 1, 1], rel=0.15)
    assert np.isnan(traffic_as_of(PAST, NOW)).all()
