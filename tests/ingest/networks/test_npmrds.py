"""NPMRDS exports, and the topology of segments."""

import shutil

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.networks.roads import length_shares
from tests.ingest.town import notes, stamps

MILE = 1609.344
SEGMENTS = """\
tmc,road,start_latitude,start_longitude,end_latitude,end_longitude,miles,timezone_name,aadt,zip
116+05001,MAIN,39.7,-105.0,39.7,-104.99,0.9,America/Denver,1200,08001
116P05002,MAIN,39.7,-104.99,39.7,-104.98998,0.001,America/Denver,1300,08001
116+05003,MAIN,39.7,-104.98998,39.7,-104.97,1.5,America/Denver,1400,08001
116-05004,BRIDGE,39.69,-104.98,39.71,-104.98,1.4,America/Denver,,08001
"""
IDS = ["116+05001", "116P05002", "116+05003", "116-05004"]


def readings(times=("2023-06-01 07:00",), ids=IDS, **columns):
    rows = pd.DataFrame({"tmc_code": ids, **(columns or {"travel_time_seconds": 60})})
    return rows.merge(pd.DataFrame({"measurement_tstamp": times}), how="cross")


@pytest.fixture
def export(write):
    def export(rows=None, segments=SEGMENTS, **options):
        rows = readings() if rows is None else rows
        return rsp.import_data(
            write("TMC.csv", segments), write("r.csv", rows.to_csv(index=False)), **options
        )

    return export


def test_each_segment_is_an_arc_with_its_columns(export, tmp_path):
    export(out=tmp_path / "saved")
    data = rsp.load(tmp_path / "saved")
    arcs = data.network.arcs
    assert arcs[["tail", "head"]].to_numpy().tolist() == [[0, 1], [1, 2], [2, 3], [4, 5]]
    assert (arcs["segment_id"].tolist(), arcs["street"][3], arcs["zip"][0]) == (IDS, "BRIDGE", "08001")
    assert arcs["aadt"][:3].tolist() == [1200, 1300, 1400]
    assert data.network.lengths_m / MILE == pytest.approx([0.9, 0.001, 1.5, 1.4])
    assert (str(data.timestamps.tz), data.report["step"]) == ("America/Denver", "15min")
    assert "Joined 4 segments at shared ends" in notes(data)


@pytest.mark.parametrize("where", [(-105, 39.7), (-87.7, 41.9)])
def test_segments_under_other_names_meet_at_their_ends_alone(write, where):
    table = pd.read_csv(write("TMC.csv", SEGMENTS)).drop(columns="timezone_name")
    table.columns = ["Segment ID", "name", "from_lat", "from_lon", "to_lat", "to_lon", "length_mi", "n", "z"]
    table[["from_lon", "to_lon"]] += where[0] + 105
    table[["from_lat", "to_lat"]] += where[1] - 39.7
    speeds = pd.DataFrame({"time": "2023-06-01 07:00", "segment_id": IDS, "speed": 30})
    data = rsp.import_data(table, speeds, unit="mph")
    assert data.mean == pytest.approx([1.8, 0.002, 3, 2.8])
    assert data.network.node_count == 6


@pytest.mark.parametrize("tolerance", [0, 0.01, 0.1, 0.3])
def test_splitting_on_request_loses_no_segments_time_or_length(export, tolerance):
    data = export(readings(travel_time_seconds=[60, 6, 120, 180]), tolerance_mi=tolerance)
    arcs = data.network.arcs.assign(
        minutes=data.mean, share=length_shares(data.network, data.network.arcs["segment_id"])
    )
    whole = arcs.groupby("segment_id")[["minutes", "length_m", "share"]].sum().loc[IDS]
    np.testing.assert_allclose(whole.T, [[1, 0.1, 2, 3], MILE * np.array([0.9, 0.001, 1.5, 1.4]), [1] * 4])
    start, end = arcs["tail"].iloc[0], arcs["head"].iloc[-1]
    assert set(arcs["street"][rsp.solve(data, start, end, rsp.Average()).arcs]) == {"MAIN", "BRIDGE"}


def test_ends_that_differ_in_the_last_decimal_meet(export):
    data = export(segments=SEGMENTS.replace("-105.0,39.7,-104.99,", "-105.0,39.70001,-104.99,"))
    assert (data.network.node_count, data.network.heads[0]) == (6, data.network.tails[1])


def test_a_segment_whose_ends_are_one_point_keeps_its_time(export):
    side = "116-05005,SIDE,39.69,-104.99,39.7,-104.99,1,America/Denver,,08001\n"
    data = export(readings(ids=[*IDS, "116-05005"]), SEGMENTS.replace("-104.98998", "-104.99") + side)
    tails, heads = data.network.tails, data.network.heads
    assert rsp.solve(data, tails[0], heads[2], rsp.Average()).arcs == [0, 1, 2]
    assert rsp.solve(data, tails[4], heads[2], rsp.Average()).arcs == [4, 2]


def test_the_travel_time_is_the_reading_and_the_speed_stands_in(export):
    rows = readings(speed=[9, 9, 45, None], average_speed=1, travel_time_minutes=[1, 2, None, None])
    data = export(rows)
    assert data.readings[0, :3] == pytest.approx([1, 2, 2])
    assert data.observed.tolist() == [[True, True, True, False]]
    assert export(rows, unit="mph").mean[0] == pytest.approx(6)
    assert export(rows.drop(columns="travel_time_minutes")).mean[0] == pytest.approx(6)


DATED = """\
tmc,start_latitude,start_longitude,end_latitude,end_longitude,miles,aadt,active_start_date,active_end_date
1+1,40,-80,40,-79.9,6,24,2024-01-01 00:00:00-05:00,null
1+1,40,-80,40,-79.95,3,23,2023-01-01 00:00:00-05:00,2024-01-01 00:00:00-05:00
1+2,40,-79.95,40,-79.9,2,23,2023-01-01 00:00:00-05:00,2024-01-01 00:00:00-05:00
1+3,40,-79.9,40,-79.8,5,22,2022-01-01 00:00:00-05:00,9999-12-31 00:00:00-05:00
"""


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (["2023-05-01"], {"1+1": 3, "1+2": 6, "1+3": 5}),
        (["2024-05-01"], {"1+1": 6, "1+3": 5}),
        (["2023-12-30", "2023-12-31", "2024-01-01"], {"1+1": 3, "1+2": 6, "1+3": 5}),
    ],
)
def test_of_several_dated_rows_the_one_in_force_counts(export, days, expected):
    data = export(readings(days, ["1+1", "1+3"], speed=60), DATED).with_unmeasured("paper")
    assert dict(zip(data.network.arcs["segment_id"], data.mean, strict=True)) == pytest.approx(expected)
    assert rsp.solve(data, 0, data.network.node_ids[-1], rsp.Average()).objective == pytest.approx(
        sum(expected.values())
    )


def test_a_speed_that_stands_in_takes_the_length_in_force(export):
    rows = readings(["2023-05-01"], ["1+1", "1+3"], speed=60, travel_time_minutes=[None, 7])
    assert export(rows, DATED).readings[0, [0, 2]] == pytest.approx([3, 7])


def test_repeated_rows_without_dates_must_agree(export):
    last = SEGMENTS.splitlines(keepends=True)[-1]
    assert export(segments=SEGMENTS + last).network.arc_count == 4
    with pytest.raises(rsp.DataError, match=r"row 6, column 'tmc': '116-05004' has an earlier row"):
        export(segments=SEGMENTS + last.replace("1.4", "2.4"))


def test_a_segment_without_coordinates_keeps_its_readings(export, tmp_path):
    export(segments=SEGMENTS.replace("39.69,-104.98,39.71,-104.98", ",,,"), out=tmp_path / "saved")
    data = rsp.load(tmp_path / "saved")
    assert (data.mean.tolist(), data.network.nearest_node(-104.98, 39.71)) == ([1] * 4, 2)
    assert "No coordinates place 1 segment" in notes(data)


def test_the_clock_changes_of_the_tables_zone_need_no_flag(export):
    times = ["2023-03-12 01:45", "2023-03-12 02:00", "2023-11-05 01:30", "2023-11-05 01:30"]
    data = export(readings(times))
    assert data.timestamps.strftime("%m-%d %H:%M%z").tolist() == [
        "03-12 01:45-0700",
        "11-05 01:30-0600",
        "11-05 01:30-0700",
    ]
    assert data.report["rows_dropped"] == {"no time stamp": 4}
    assert "the hour that spring skips" in notes(data)


@pytest.mark.parametrize(
    ("times", "options", "first"),
    [
        (["2023-06-01T06:00Z", "2023-06-02T05:45Z"], {}, "2023-06-01 00:00"),
        (["2023-06-01T00:00Z", "2023-06-01T23:45Z"], {}, "2023-06-01 00:00"),
        (["2023-06-01T00:00Z", "2023-06-01T23:45Z"], {"stamps_in": "UTC"}, "2023-05-31 18:00"),
        (["2023-06-01 06:00"], {"stamps_in": "UTC"}, "2023-06-01 00:00"),
        (["2023-06-01T06:00Z"], {"timezone": "UTC"}, "2023-06-01 06:00"),
    ],
)
def test_stamps_in_utc(export, times, options, first):
    assert stamps(export(readings(times), **options))[0] == first


def test_segments_in_two_zones_keep_their_own_clocks(export):
    data = export(segments=SEGMENTS.replace("Denver,1200", "Chicago,1200"))
    assert (data.timestamps.tz, stamps(data)) == (None, ["2023-06-01 07:00"])
    assert "several time zones" in notes(data)


def test_an_hourly_export_has_a_step_of_an_hour(export):
    data = export(readings(pd.date_range("2023-06-01", periods=30, freq="h")))
    assert (data.report["step"], data.report["empty_steps"]) == ("1h", 0)


def test_roosevelt_road_from_its_zip(shared_data, tmp_path):
    data = rsp.import_data(shutil.make_archive(tmp_path / "export", "zip", shared_data / "npmrds-roosevelt"))
    ends = [data.network.nearest_node(*it) for it in ((-87.64689, 41.86715), (-87.6187, 41.86748))]
    minutes = [rsp.solve(data, *trip, rsp.Average()).objective for trip in (ends, ends[::-1])]
    assert minutes == pytest.approx([6.807, 7.684], abs=5e-4)


def test_wyoming_has_no_coordinates_and_local_stamps(shared_data):
    data = rsp.import_data(shared_data / "npmrds-wyoming")
    assert (data.network.lon_lat, data.observed.sum(), stamps(data)[0]) == (None, 31_928, "2020-02-01 00:00")


@pytest.mark.slow
@pytest.mark.parametrize("network", ["TMC_Identification.csv", "Massachusetts.zip"])
def test_in_boston_a_route_turns_only_where_one_segment_ends_and_another_starts(shared_data, network):
    table = pd.read_csv(shared_data / "npmrds-boston/TMC_Identification.csv", index_col="tmc")
    data = rsp.import_data(shared_data / "npmrds-boston" / network, readings(ids=table.index, speed=60))
    arcs = data.network.arcs.assign(minutes=data.mean).drop_duplicates("segment_id", keep=False)
    arcs = arcs.set_index("segment_id").join(table.filter(like="itude"), how="inner")
    assert len(arcs) > 0.999 * len(table)
    for end, side in (("tail", "start"), ("head", "end")):
        stated = arcs[[f"{side}_longitude", f"{side}_latitude"]]
        np.testing.assert_allclose(data.network.lon_lat[arcs[end]], stated, atol=2.1e-5, rtol=0)
    np.testing.assert_allclose(arcs["minutes"], arcs["miles"])


@pytest.mark.parametrize("overlap", [1, 2, 3])
def test_a_next_segment_that_is_overlapped_is_never_swallowed(overlap):
    lines = [f"LINESTRING ({10 + k / 100} 50, {10 + (k + 1) / 100} 50)" for k in range(5)]
    lines.insert(0, f"LINESTRING (10 50.01, {10 + (1 + overlap) / 100} 50)")
    segments = pd.DataFrame({"XDSegID": range(6), "NextXDSegI": [2, 2, 3, 4, 5, None], "geometry": lines})
    data = rsp.import_data(segments, pd.DataFrame({"xd_id": range(6), "minutes": 1}))
    assert rsp.solve(data, data.network.tails[1], data.network.heads[5], rsp.Average()).objective == 5
