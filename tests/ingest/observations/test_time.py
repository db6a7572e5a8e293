"""Time stamps: their spellings, their zones, and the hours that clocks repeat or skip."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.tables import files
from tests.ingest.town import ARCS, LONG, STAMPS, assert_town, notes, stamps

CHICAGO = "America/Chicago"


def history(*times):
    """Arc 7 takes 1, 2, 3 ... minutes at these times."""
    return "time,arc,minutes\n" + "".join(f'"{time}",7,{k}\n' for k, time in enumerate(times, 1))


@pytest.mark.parametrize(
    "spelled",
    [
        ("2024-03-04T08:00:00.000", "2024-03-14T17:30:59.999"),
        ("2024/3/4 8:00", "2024/3/14 17:30"),
        ("3/4/2024 8:00 AM", "3/14/2024 5:30 pm"),
        ("04/03/2024 08:00", "14/03/2024 17:30"),
        ("4.3.24 8:00", "14.3.24 17:30"),
        ("Mon, 4 Mar 2024 08:00", "Thursday, March 14th, 2024 at 5:30 p.m."),
        ("04-MAR-2024 08:00", "14. März 2024 17:30"),
        ("45355.3333333", "45365.7291666"),
        ("202403040800", "202403141730"),
        ("2024-03-04T08:00-06:00", "2024-03-14T17:30-05:00"),
    ],
    ids=lambda spelled: spelled[0],
)
def test_spellings(observe, spelled):
    assert stamps(observe(history(*spelled))) == STAMPS


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("date,time", "2024-03-04,08:00", "2024-03-14,17:30"),
        ("Date,Hour,Minute", "20240304,8,0", "20240314,17,30"),
        ("day,time", "2024-03-04 00:00:00,8:00 AM", "2024-03-14 00:00:00,5:30 PM"),
    ],
)
def test_a_stamp_in_several_columns(observe, names, first, second):
    text = LONG.replace("time", names).replace("2024-03-04 08:00:00", first)
    assert_town(observe(text.replace("2024-03-14 17:30:00", second)))


def test_noon_and_midnight_on_a_twelve_hour_clock(observe):
    data = observe(history("3/14/2024 12:05 AM", "3/14/2024 12:05 PM"))
    assert stamps(data) == ["2024-03-14 00:00", "2024-03-14 12:00"]


def test_day_or_month_first_is_never_guessed(observe):
    text = history("4/5/2017 08:00")
    with pytest.raises(rsp.DataError, match=r"readings.csv, row 2, .* April 5 or May 4. Pass day_first="):
        observe(text)
    assert stamps(observe(text, day_first=True)) == ["2017-05-04 08:00"]
    assert stamps(observe(text, day_first=False)) == ["2017-04-05 08:00"]


def test_a_short_year_is_not_taken_for_a_day(observe):
    with pytest.raises(rsp.DataError, match="'24-03-04 08:00' may start with its day or its year"):
        observe(history("24-03-04 08:00", "24-03-05 08:00"))


def test_another_file_can_show_the_order(write):
    both = [write("a.csv", history("4/5/2017 08:00")), write("b.csv", history("14/5/2017 08:00"))]
    data = rsp.import_data(write("arcs.csv", ARCS), both)
    assert stamps(data) == ["2017-05-04 08:00", "2017-05-14 08:00"]
    assert "the day was read first, as in the others" in notes(data)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ("5/14/2017 08:00", {}, "cannot have the day first"),
        ("31/4/2017 08:00", {}, "is not a day of the calendar"),
        ("15/5/2017 25:00", {}, "is not a time of day"),
        ("51:00.0", {}, "has no date. A spreadsheet does this"),
        ("08:15", {}, "has no date. Add one"),
        ("201-05-03 08:00", {}, "is not a time stamp"),
        ("soon", {}, "is not a time stamp"),
        ("15/5/9017 08:00", {}, "is not in the years 1900 to 2199"),
        ("15/5/2017 08:00 CST", {}, "names its zone by letters"),
        ("2017-05-15T08:00Z", {}, "has a time zone, unlike earlier stamps"),
        ("2017-03-12 02:30", {"timezone": CHICAGO}, "never was in America/Chicago"),
    ],
)
def test_a_bad_stamp_is_named(observe, second, options, message):
    with pytest.raises(rsp.DataError, match=f"readings.csv, row 3, column 'time': .*{message}"):
        observe(history("14/5/2017 08:00", second), **options)


@pytest.mark.parametrize(
    ("time", "options"),
    [
        ("2024-07-01T13:00:00Z", {}),
        ("2024-07-01 15:00+02:00", {}),
        ("2024-07-01 13:00", {"stamps_in": "UTC"}),
    ],
)
def test_windows_follow_the_places_clock(observe, time, options):
    data = observe(history(time), timezone=CHICAGO, **options)
    assert stamps(data.window("mornings")) == ["2024-07-01 08:00"]


IN_UTC = {
    "Z": history("2024-07-01T13:00:00Z"),
    "as pandas writes it": history("2024-07-01 13:00:00+00:00"),
    "by name": history("1 July 2024 1:00 pm UTC"),
    "Unix seconds": history("1719838800"),
    "Unix milliseconds": history("1719838800000"),
    "the column's name": history("2024-07-01 13:00").replace("time", "timestamp_utc"),
    "Parquet": pd.DataFrame(
        {"time": [pd.Timestamp("2024-07-01 13:00Z")], "arc": 7, "minutes": 1}
    ).to_parquet(),
}


@pytest.mark.parametrize("way", IN_UTC)
def test_stamps_in_utc_stop_until_the_zone_is_given(observe, way):
    with pytest.raises(rsp.DataError, match=r"row \d, .* is in UTC") as refusal:
        observe(IN_UTC[way])
    assert [remedy.option for remedy in refusal.value.remedies] == ["timezone"]
    assert stamps(observe(IN_UTC[way], timezone=CHICAGO)) == ["2024-07-01 08:00"]
    assert stamps(observe(IN_UTC[way], timezone="UTC")) == ["2024-07-01 13:00"]


def test_londons_own_offsets_are_not_utc(observe, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK_BYTES", 60)
    assert stamps(observe(history("2024-03-04T08:00+00:00", "2024-07-01T08:00+01:00"))) == [
        "2024-03-04 08:00",
        "2024-07-01 08:00",
    ]


@pytest.mark.parametrize("seconds", [10**12, 10**15])
def test_a_typed_stamp_beyond_any_calendar_is_named(observe, seconds):
    frame = pd.DataFrame({"time": np.array([seconds], "datetime64[s]"), "arc": 7, "minutes": 1})
    with pytest.raises(rsp.DataError, match="row 1, column 'time'"):
        observe(frame.to_parquet())


def test_a_dataframes_zone_is_kept(write):
    times = pd.date_range("2024-11-03 00:30", periods=4, freq="h", tz=CHICAGO, unit="us")
    data = rsp.import_data(write("arcs.csv", ARCS), pd.DataFrame({7: [1, 2, 3, 4]}, times), unit="min")
    assert data.timestamps.equals(times)


AUTUMN = [f"2024-11-03 {clock}" for clock in ("00:30", "01:00", "01:30", "01:00", "01:30", "02:00")]


@pytest.mark.parametrize("direction", [1, -1], ids=["oldest first", "newest first"])
def test_the_repeated_hour_stays_two_hours_with_a_zone(observe, tmp_path, direction):
    observe(history(*AUTUMN[::direction]), timezone=CHICAGO, out=tmp_path / "saved")
    data = rsp.load(tmp_path / "saved")
    assert stamps(data) == AUTUMN
    assert data.minutes[:, 0].tolist() == [1, 2, 3, 4, 5, 6][::direction]
    assert set(data.timestamps.diff()[1:]) == {pd.Timedelta("30min")}


def test_the_repeated_hour_stays_two_hours_with_offsets(observe):
    data = observe(history(*(time + ("-05:00" if k < 3 else "-06:00") for k, time in enumerate(AUTUMN))))
    assert stamps(data) == AUTUMN
    assert data.minutes[:, 0].tolist() == [1, 2, 3, 4, 5, 6]


def test_the_repeated_hour_is_averaged_and_noted_without_a_zone(observe):
    data = observe(history(*AUTUMN))
    assert data.minutes[:, 0].tolist() == [1, 3, 4, 6]
    assert "the two passes of the repeated hour were averaged" in notes(data)


def test_a_day_stays_one_step_when_the_clocks_change(observe):
    data = observe(history(*AUTUMN), timezone=CHICAGO, step="1d")
    assert (stamps(data), data.minutes[0, 0]) == (["2024-11-03 00:00"], 3.5)


def test_a_stray_year_adds_one_scenario_and_is_pointed_out(observe):
    data = observe(history(*(f"2017-04-05 08:0{k}" for k in range(8)), "2107-04-05 08:00"), step="1s")
    assert len(data) == 9
    assert "1 scenario, such as 2107-04-05 08:00. Check the year" in notes(data)
