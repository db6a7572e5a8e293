"""Layouts, units, zeros, matching and cleaning."""

import io

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.dialects import chicago
from robustsp.ingest.report import describe
from tests.ingest.town import ARCS, LONG, MINUTES, WIDE, assert_town, notes, stamps

RAW = """\
time,arc,speed_mph
2024-03-04 08:01,7,20
2024-03-04 08:14,7,40
2024-03-04 08:15,7,-1
2024-03-04 08:15,12,0
2024-03-04 08:30,7,
2024-03-04 09:00,7,10
2024-03-04 09:00,12,60
2024-03-04 09:15,99,25
2024-03-04 09:15,,25
,7,25
"""
SEGMENTED = "arc,tail,head,segment_id,length_mi\n1,a,b,2,1\n2,b,c,2,3\n3,c,a,1,1\n"


def test_cleaning_averages_and_floors_and_keeps_gaps(observe):
    data = observe(RAW)
    assert stamps(data) == ["2024-03-04 08:00", "2024-03-04 08:15", "2024-03-04 09:00"]
    mph = 60 * np.array([1, 2, 1.5]) / data.readings
    np.testing.assert_allclose(mph.T, [[30, np.nan, 10], [np.nan, 3, 60], [np.nan] * 3])
    assert describe(data.report)[:12] == [
        "Read 10 rows: 5 readings in mph, making 3 scenarios of 15min.",
        "Dropped 1 row: no id.",
        "Dropped 1 row: the id matches no arc.",
        "Dropped 1 row: no time stamp.",
        "Dropped 2 rows: no reading (empty or -1).",
        "No arc matches 1 id, such as 99.",
        "Averaged 1 reading with another of the same step.",
        "Left out 2 steps in which nothing was observed.",
        "Of 9 travel times, 4 (44.4%) come from a reading.",
        "2 (22.2%) are gaps, which are estimated when they are used.",
        "3 (33.3%) lie on 1 arc without any reading, and are estimated.",
        "Raised 1 (11.1%) to the floor of 3 mph.",
    ]


def test_the_step_sets_the_scenarios(observe):
    data = observe(RAW, step="1h")
    assert stamps(data) == ["2024-03-04 08:00", "2024-03-04 09:00"]
    np.testing.assert_allclose(data.minutes[:, 0], [2, 6])


@pytest.mark.parametrize(
    ("column", "options", "minutes", "said"),
    [
        ("speed_mph", {}, 20, "Took 1 zero to mean standstill"),
        ("speed_mph", {"zero": "gap"}, 1, "Took 1 zero to mean no reading"),
        ("travel_time_s", {}, 1, "Took 1 zero to mean no reading"),
        ("travel_time_s", {"zero": "value"}, 0, "Took 1 zero to mean no time at all"),
    ],
)
def test_what_a_zero_means(observe, column, options, minutes, said):
    data = observe(f"scenario,arc,{column}\n1,7,60\n2,7,0\n2,12,60\n", **options)
    assert data.minutes[:, 0] == pytest.approx([1, minutes])
    assert said in notes(data)


@pytest.mark.parametrize(
    ("column", "file", "options", "minutes"),
    [
        ("Speed (km/h)", "a.csv", {}, 60 * 1.609344 / 30),
        ("speed_kph", "a.csv", {}, 60 * 1.609344 / 30),
        ("speed", "march_kmh.csv", {}, 60 * 1.609344 / 30),
        ("speed", "speeds_15_min.csv", {"unit": "mph"}, 2),
        ("Travel Time [seconds]", "a.csv", {}, 0.5),
        ("duration_min", "a.csv", {}, 30),
        ("value", "travel_time_s.csv", {}, 0.5),
        ("v85", "a.csv", {"unit": "mph"}, 2),
    ],
)
def test_the_unit_comes_from_a_name_or_the_option(observe, column, file, options, minutes):
    data = observe(f"time,arc,{column}\n2024-03-04 08:00,7,30\n", file, **options)
    assert data.minutes[0, 0] == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("column", "file", "options", "message"),
    [
        ("speed", "a.csv", {}, "never guessed. Pass unit='mph' or 'kmh'"),
        ("travel_time", "every_15_min.csv", {}, "never guessed. Pass unit='min' or 's'"),
        ("travel_time_ms", "a.csv", {}, "never guessed"),
        ("speed_kmh", "a.csv", {"unit": "mph"}, "is in kmh, .* not in mph"),
        ("speed", "a.csv", {"unit": "s"}, "holds a speed, which cannot be in s"),
    ],
)
def test_the_unit_is_never_guessed(observe, column, file, options, message):
    with pytest.raises(rsp.RobustSPError, match=message):
        observe(f"time,arc,{column}\n2024-03-04 08:00,7,30\n", file, **options)


def test_the_citys_layout_is_mph_and_only_chicago_gets_its_notice(write):
    history = write("history.csv", "TIME,SEGMENTID,SPEED\n04/05/2017 01:10:00 PM,2,30\n")
    arcs = write("arcs.csv", SEGMENTED)
    for lon, notice in ((-87.7, chicago.NOTICE), (-77.7, "")):
        nodes = pd.DataFrame({"node": list("abc"), "lon": lon, "lat": [41.8, 41.81, 41.82]})
        data = rsp.import_data(arcs, history, nodes=nodes)
        np.testing.assert_allclose(data.readings, [[2, 6, np.nan]])
        assert stamps(data) == ["2017-04-05 13:00"]
        assert "in mph, as the City of Chicago's layout implies" in notes(data)
        assert data.notice == notice


def test_a_segments_travel_time_is_divided_among_its_arcs(write):
    data = rsp.import_data(
        write("a.csv", SEGMENTED), write("t.csv", "scenario,segment,minutes\n1,2,8\n1,1,5\n")
    )
    assert data.minutes.tolist() == [[2, 6, 5]]


def test_ids_that_fit_arcs_and_segments_need_the_option(write):
    arcs, times = write("a.csv", SEGMENTED), write("t.csv", "scenario,id,minutes\n1,1,8\n")
    with pytest.raises(rsp.DataError, match="could be arc ids or segment ids"):
        rsp.import_data(arcs, times)
    assert rsp.import_data(arcs, times, match="arc").with_unmeasured("paper").mean == pytest.approx([8, 9, 3])
    assert rsp.import_data(arcs, times, match="segment_id").with_unmeasured("paper").mean == pytest.approx(
        [3, 9, 8]
    )


def test_ids_are_not_matched_to_row_numbers_unasked(write):
    arcs = write("a.csv", "tail,head,length_m\na,b,5\nb,c,5\nc,a,5\n")
    with pytest.raises(rsp.DataError, match="gives its arcs no ids"):
        rsp.import_data(arcs, write("minutes.csv", "1,2,3\n4,5,6\n"), header=True)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,scenario,minutes\n1,3,1,6\n1,2,1,4\n2,3,1,5\n",
        "1-3,1-2,2-3\n6,4,5\n",
        "1->3,1->2,2->3\n6,4,5\n",
        '"(1, 3)","(1, 2)","(2, 3)"\n6,4,5\n',
    ],
)
def test_arcs_named_by_their_ends(observe, text):
    assert observe(text, unit="min").minutes.tolist() == [[4, 5, 6]]


def test_a_wide_table_keeps_labels_and_reports_columns_that_match_nothing(observe):
    data = observe("weather,1345,99,7,12\nrain,3,9,1,2\nsun,6,9,4,5\n", unit="min")
    assert data.minutes.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert data.labels.to_dict("list") == {"weather": ["rain", "sun"]}
    assert data.report["unmatched_examples"] == ["99"]


@pytest.mark.parametrize("times", [["08:00", "08:15"], [0, 1]])
def test_a_wide_tables_times_without_dates_are_labels(observe, times):
    data = observe("time,7,12,1345\n{},1,2,3\n{},4,5,6\n".format(*times), unit="min")
    assert data.timestamps is None
    assert data.labels["time"].tolist() == times


def test_numbered_scenarios_are_put_in_order(observe):
    data = observe("scenario,arc,minutes\n10,7,3\n2,7,2\n1,7,1\n")
    assert data.minutes[:, 0].tolist() == [1, 2, 3]
    assert data.labels["scenario"].tolist() == [1, 2, 10]


def test_columns_can_be_named(observe):
    text = LONG.replace("time,arc,speed_mph", "wann,strecke,tempo")
    assert_town(observe(text, unit="mph", columns={"time": "wann", "id": "Strecke", "value": "tempo"}))


def test_two_columns_of_readings_need_a_choice(observe):
    text = "scenario,arc,speed_mph,travel_time_s\n1,7,30,60\n"
    with pytest.raises(rsp.DataError, match="could each be the readings"):
        observe(text)
    assert observe(text, unit="s").minutes[0, 0] == 1


def test_files_of_different_formats_layouts_and_units_join(write):
    late = pd.DataFrame({"7": [12.5], "12": [60], "1345": [45]}, pd.to_datetime(["2024-03-14 17:30"]))
    early = "".join(LONG.splitlines(keepends=True)[:4])
    files = [write("late_kmh.parquet", (late * 1.609344).to_parquet()), write("early.csv", early)]
    assert_town(rsp.import_data(write("arcs.csv", ARCS), files))


def test_speeds_and_times_do_not_mix(write):
    with pytest.raises(rsp.DataError, match=r"a\.csv and minutes\.csv differ in speeds or times"):
        rsp.import_data(write("arcs.csv", ARCS), [write("a.csv", LONG), write("minutes.csv", WIDE)])


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.sample(frac=1, random_state=0),
        lambda frame: frame.set_index(["time", "arc"]),
        lambda frame: frame.astype({"arc": "category", "speed_mph": "Float32"}),
        lambda frame: frame.astype({"arc": float}),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype(str),
        lambda frame: frame.pivot(index="time", columns="arc", values="speed_mph"),
    ],
)
def test_dataframes(change):
    frame = change(pd.read_csv(io.StringIO(LONG), parse_dates=["time"]))
    before = frame.copy()
    assert_town(rsp.import_data(pd.read_csv(io.StringIO(ARCS)), frame, unit="mph"))
    pd.testing.assert_frame_equal(frame, before)


def test_a_dataframe_without_columns(write):
    with pytest.raises(rsp.DataError, match="has rows but no columns"):
        rsp.import_data(write("arcs.csv", ARCS), pd.DataFrame(index=[0, 1]))


def test_the_papers_layout(write):
    graph = write("graph.csv", "0,5,1,2,-87.7,41.8,-87.7,41.9\n1,6,2,1,-87.7,41.9,-87.7,41.8\n")
    speeds = write("data-all.csv", "6,5,,,\n20,10,28,Mr   ,00_09_46\n40,30,1,Mai  ,13_24_47  \n")
    data = rsp.import_data(graph, speeds)
    assert stamps(data) == ["2017-03-28 00:09", "2017-05-01 13:24"]
    np.testing.assert_allclose(data.minutes, 60 * 6.9093 / np.array([[10, 20], [30, 40]]), rtol=1e-4)


def test_a_speed_that_no_car_reaches_is_pointed_out(observe):
    data = observe(LONG.replace(",60", ",600"))
    assert data.minutes[1, 1] == pytest.approx(MINUTES[1][1] / 10)
    assert "Kept 1 speed above 150 mph" in notes(data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,arc,minutes\n1,A,3\n", "no id matches an arc. The ids look like 'A', .* like '7'"),
        ("scenario,arc,minutes\n1,7,-1\n", "row 2, column 'minutes': '-1' is a negative travel time"),
        ("scenario,arc,speed_mph\n1,7,-1\n", "no usable reading"),
        ("arc,minutes\n7,3\n7,4\n", "does not say when each reading was taken"),
        ("name,age\nAda,36\n", "no column of speeds or travel times, and none named after an arc"),
    ],
)
def test_observations_that_cannot_be_used(observe, text, message):
    with pytest.raises(rsp.DataError, match=message):
        observe(text)


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "knots"},
        {"units": "mph"},
        {"step": "15"},
        {"step": "0min"},
        {"zero": "skip"},
        {"timezone": "Chicago"},
        {"stamps_in": "UTC"},
        {"encoding": "ansi?"},
        {"columns": {"when": "time"}},
        {"match": "osmid"},
    ],
    ids=str,
)
def test_bad_options(observe, options):
    with pytest.raises(rsp.OptionError):
        observe(LONG, **options)
