"""Readings that collide, codes for no reading, and what else a table of readings may hide."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.ingest import limits
from robustsp.ingest.observations import doubts
from tests.ingest.town import notes

ARCS = pd.DataFrame({"id": [7, 8], "from": [*"ab"], "to": [*"bc"], "length_m": 1000})


def readings(moments=3, minutes=2.0, step="5min", **columns):
    times = pd.DataFrame({"time": pd.date_range("2024-03-04 08:00", periods=moments, freq=step)})
    return times.merge(pd.DataFrame({"id": [7, 8]}), how="cross").assign(minutes=minutes, **columns)


def twice(name, first, second, moments=3):
    return pd.concat([readings(moments, 2, **{name: first}), readings(moments, 4, **{name: second})])


def mean(*tables, **options):
    return rsp.import_data(ARCS, tables, **options).mean.tolist()


@pytest.mark.parametrize("moments", [1, 40])
@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("Fahrzeugart", "Pkw", "Lkw"),
        ("vehicle", "car", "bus"),
        ("voie", 1, 2),
        ("cap", 87.5, 267.5),
        ("x", "a", ""),
    ],
)
def test_a_column_that_tells_colliding_rows_apart_is_named_with_ways_out_that_work(
    name, first, second, moments
):
    table = twice(name, first, second, moments)
    with pytest.raises(
        rsp.DataError, match=f"row 1 and .* row {2 * moments + 1} differ .* column '{name}'"
    ) as caught:
        mean(table)
    keep, average = caught.value.remedies
    assert [mean(table, keep=it) for it in keep.values] == [[2, 2], [4, 4]]
    assert mean(table, average_over=average.values[0]) == [3, 3]


def test_the_ways_out_on_the_command_line(write, tmp_path, capsys):
    files = [
        write("arcs.csv", ARCS.to_csv(index=False)),
        write("t.csv", twice("kind of", "Car", "van").to_csv()),
    ]
    command = ["import", *map(str, files), "--out", str(tmp_path / "data")]
    assert main(command) == 2
    assert (
        'pass --keep "kind of=Car" or "kind of=van". To average them, pass --average-over "kind of".'
        in capsys.readouterr().err
    )
    assert main([*command, "--keep", "Kind Of=car"]) == 0
    assert "Dropped 6 rows: 'kind of' is not 'car'." in capsys.readouterr().out
    assert rsp.load(tmp_path / "data").mean.tolist() == [2, 2]
    assert main([*command, "--average-over", "kind of"]) == 0
    assert "Replaced the dataset" in capsys.readouterr().out
    assert rsp.load(tmp_path / "data").mean.tolist() == [3, 3]
    assert main([*command, "--keep", "kind of=lorry"]) == main([*command, "--keep", "absent=1"]) == 2


def test_two_columns_that_matter_are_asked_for_in_turn():
    table = pd.concat(
        [twice("kind", "car", "van").assign(lane=1), twice("kind", "van", "car").assign(lane=2)]
    )
    with pytest.raises(rsp.DataError, match="'lane'"):
        mean(table, average_over=["kind"])
    assert mean(table, keep={"kind": "car", "lane": 2}) == [4, 4]


@pytest.mark.parametrize(
    "column",
    [
        {},
        {"nr": range(12)},
        {"record": [f"f3{7 * k % 12:x}-9c" for k in range(12)]},
        {"belegung": [3, 8, 5, 1, 9, 4, 7, 2, 6, 11, 10, 0]},
        {"vehicle_count": [1] * 6 + [2] * 6},
        {"weather": [*"ssssss", *"rrsssr"]},
    ],
)
def test_repeats_that_no_category_tells_apart_are_averaged_and_counted(column):
    data = rsp.import_data(ARCS, twice("street", "Elm", "Elm").assign(**column))
    assert (data.mean.tolist(), data.report["readings_averaged"]) == ([3, 3], 10)


def test_rows_of_one_step_or_of_one_value_do_not_collide():
    assert mean(readings(2, [2, 2, 4, 4], kind=["car", "car", "van", "van"])) == [3, 3]
    assert mean(twice("kind", "car", "van").assign(minutes=2)) == [2, 2]


@pytest.mark.parametrize("wide", [False, True])
def test_files_that_overlap_must_agree(wide):
    early, late = readings(4, step="15min"), readings(6, 4, step="15min")[6:]
    if wide:
        early, late = (it.pivot_table("minutes", "time", "id") for it in (early, late))
    assert mean(early, early, unit="min") == [2, 2]
    with pytest.raises(rsp.DataError, match=r"row \d and .* row 1 differ .* average_over=\['files'\]"):
        mean(early, late, unit="min")
    assert mean(early, late, unit="min", average_over=["files"]) == pytest.approx([17 / 6] * 2)


def test_the_same_file_twice_with_its_own_repeats_is_no_disagreement():
    assert mean(*[twice("street", "Elm", "Elm")] * 2) == [3, 3]


def test_a_wide_table_cut_into_steps_is_checked_too():
    table = twice("kind", "car", "van").pivot_table("minutes", ["time", "kind"], "id").reset_index()
    with pytest.raises(rsp.DataError, match="the column 'kind'"):
        mean(table, unit="min", step="15min")
    assert mean(table, unit="min", keep={"kind": "van"}) == [4, 4]


def test_a_thinned_sample_still_finds_collisions_far_apart_and_a_lone_code(monkeypatch):
    monkeypatch.setattr(doubts, "_SAMPLED", 200)
    with pytest.raises(rsp.DataError, match="the column 'kind'"):
        mean(twice("kind", "car", "van", 5000))
    with pytest.raises(rsp.DataError, match="row 7001: 65535 is"):
        mean(readings(5000, np.where(np.arange(10_000) == 7000, 65535, 2)))


def test_more_readings_of_one_road_and_scenario_than_the_sample_holds(monkeypatch):
    monkeypatch.setattr(doubts, "_SAMPLED", 20)
    assert mean(pd.DataFrame({"scenario": 1, "id": [7] * 30 + [8], "minutes": 2})) == [2, 2]


def test_a_clock_that_the_first_rows_hide_is_offered():
    table = twice("Uhr", "00:00", "08:00", 40).assign(
        time=np.tile(pd.date_range("2024", periods=40).repeat(2), 2)
    )
    table = (
        table.rename(columns={"time": "Tag"}).astype({"Tag": str}).assign(Tag=lambda it: it["Tag"] + " 00:00")
    )
    with pytest.raises(rsp.DataError, match=r"time of day, pass columns=.'time': 'Uhr'"):
        mean(table)
    assert len(rsp.import_data(ARCS, table, columns={"time": "Uhr"})) == 80


def test_a_shared_id_gives_way_to_the_ends_also_between_parallel_roads():
    arcs = pd.DataFrame({"segment_id": [*"eef"], "from": [*"aba"], "to": [*"bab"]})
    assert rsp.import_data(arcs, arcs.assign(scenario=1, minutes=[1, 3, 5])).mean.tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    ("values", "code"), [([60, 60, 99999, 60], 99999), ([60, 1e7, 60, 1e7], 10**7), ([60, 60, -9, 60], -9)]
)
def test_a_code_for_no_reading_is_named(values, code):
    table = readings(2).drop(columns="minutes").assign(seconds=values)
    with pytest.raises(rsp.DataError, match=rf"{code}.* pass missing=\[{code}\]"):
        mean(table)
    assert np.nanmax(rsp.import_data(ARCS, table, missing=[code]).readings) == 1


def test_a_bad_jam_is_no_code():
    assert mean(readings(3, [1, 1, 1, 1, 298, 1])) == [100, 1]


def test_a_closure_drops_its_reading_and_a_road_that_is_never_open():
    table = readings(status=["ok", "closed", "closed", "closed", "ok", "closed"], step="1h")
    with pytest.raises(rsp.DataError, match=r"column 'status'.* 'closed'"):
        mean(table)
    data = rsp.import_data(ARCS, table, meanings={"status": {"closed": "closed"}})
    assert (data.network.arcs["arc"].tolist(), data.report["rows_dropped"]) == ([7], {"closed to cars": 4})
    assert "Left out 1 arc that the readings close" in notes(data)


@pytest.mark.parametrize("network", [None, ARCS])
@pytest.mark.parametrize(
    "columns", [{"vehicle": 7, "speed_kmh": 30}, {"id": 7, "speed_kmh": 30}, {"trip": "a"}]
)
def test_raw_gps_points_must_be_matched_first(network, columns):
    points = readings()[["time"]].assign(lat=np.linspace(50, 50.01, 6), lon=10, **columns)
    with pytest.raises(rsp.DataError, match="raw GPS points, which must be matched to roads first"):
        rsp.import_data(network, points)


def test_points_that_are_matched_or_stand_still_are_readings():
    assert mean(readings(lat=np.linspace(50, 51, 6), lon=10).rename(columns={"id": "link_id"})) == [2, 2]
    assert mean(readings(lat=[50, 51] * 3, lon=10)) == [2, 2]
    assert mean(readings(lat=np.linspace(50, 51, 6), lon=10), columns={"id": "id"}) == [2, 2]


def test_road_id_is_an_id():
    named = ARCS.rename(columns={"id": "road_id"})
    for arcs in (ARCS, named):
        for name in ("id", "road_id"):
            assert rsp.import_data(arcs, readings(1, [2, 3]).rename(columns={"id": name})).mean.tolist() == [
                2,
                3,
            ]


def test_sparse_readings_past_the_limit_are_refused_before_their_rows_are_made(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 20_000_000)
    arcs = pd.DataFrame({"id": range(2000), "from": range(2000), "to": range(1, 2001)})
    rows = readings(10_500, step="1h")
    tracemalloc.start()
    with pytest.raises(rsp.DataError, match="pass the limit"):
        rsp.import_data(arcs, [rows[:19_000], rows[19_000:]])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limits.MAX_CELLS  # The sums would take twelve bytes a cell.


def test_one_stray_repeat_in_a_long_record_is_averaged():
    table = pd.concat([readings(100, note="ok"), readings(1, 4, note="late")[:1]])
    assert rsp.import_data(ARCS, table, step="5min").readings[0].tolist() == [3, 2]
