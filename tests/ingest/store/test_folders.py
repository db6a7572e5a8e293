"""Dataset folders: written by hand, saved, replaced, and opened by later releases."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.store import catalogue, writing
from tests.ingest.town import ARCS, LONG, MINUTES, NODES, notes, stamps

# Saved from made-up readings. Never save them again: every release must open them as they are.
FORMAT_1 = Path(__file__).parent / "format-1"
FORMAT_2 = FORMAT_1.with_name("format-2")
FORMAT_3 = FORMAT_1.with_name("format-3")


@pytest.fixture
def by_hand(write):
    def by_hand(times, name="travel_time_min.csv"):
        write("town/arcs.csv", ARCS)
        return write(f"town/{name}", times).parent

    return by_hand


@pytest.fixture
def saved(observe, tmp_path):
    observe(LONG, out=tmp_path / "saved")
    return tmp_path / "saved"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_format_1_still_opens():
    data = rsp.load(FORMAT_1)
    assert data.minutes.tolist() == [[1, 2, 4], [2, 2, 3.5], [3, 2, 2.5]]
    assert [str(time) for time in data.timestamps] == [
        "2024-10-27 02:00:00+02:00",
        "2024-10-27 02:30:00+02:00",
        "2024-10-27 02:00:00+01:00",
    ]
    assert data.labels.to_dict("list") == {"weather": ["dry", "rain", "dry"]}
    arcs = data.network.arcs
    assert arcs["arc"].tolist() == ["007", "7", "x"]
    assert arcs["street"].tolist() == ["Århusvej", "=Ring, 2", "Søndre Allé"]
    assert arcs["geometry"].tolist() == [None, None, [[10.2, 56.15], [10.2, 56.16], [10.21, 56.165]]]
    assert data.network.lengths_m.tolist() == [1300, 1800.5, 2000]
    assert (data.network.tails.tolist(), data.network.heads.tolist()) == ([0, 1, 0], [1, 2, 2])
    assert data.network.node_ids == [1, 2, 3]
    assert data.network.lon_lat[2].tolist() == [10.21, 56.165]
    assert (data.source, data.notice, data.simulated) == ("Made up for a test", "No rights reserved.", True)
    assert data.report["cells_interpolated"] == 1 and data.observed is None
    assert data.measured_share([0]) == pytest.approx(2 / 3, abs=1e-3)  # It says how many, and not which.


@pytest.mark.parametrize("folder", [FORMAT_2, FORMAT_3], ids=["2", "3"])
def test_later_formats_still_open(folder):
    data = rsp.load(folder)
    np.testing.assert_array_equal(data.readings, [[1, 2, np.nan], [np.nan, 2, np.nan], [3, 2, np.nan]])
    assert rsp.load(folder, unmeasured="paper").minutes.tolist() == [[1, 2, 4.5], [2, 2, 4.5], [3, 2, 4.5]]
    assert data.network.nodes["is_zone"].tolist() == [False, True, False]


@pytest.mark.parametrize("folder", [FORMAT_2, FORMAT_3], ids=["2", "3"])
@pytest.mark.parametrize("as_csv", [False, True])
def test_a_folder_keeps_its_gaps_when_a_cell_is_edited(folder, as_csv, tmp_path):
    times = shutil.copytree(folder, tmp_path / "town") / "travel_time_min.parquet"
    table = pd.read_parquet(times)
    table.iloc[0, -2:] = 0, 7  # A reading, and a cell that had none.
    times.unlink()
    table.to_csv(times.with_suffix(".csv"), index=False) if as_csv else table.to_parquet(times, index=False)
    data = rsp.load(times.parent)
    np.testing.assert_array_equal(data.readings, [[1, 0, 7], [np.nan, 2, np.nan], [3, 2, np.nan]])
    assert data.observed.sum() == 6


def test_without_its_marks_an_old_folder_keeps_its_times_but_for_roads_never_read(tmp_path):
    (shutil.copytree(FORMAT_2, tmp_path / "town") / "observed_cells.parquet").unlink()
    data = rsp.load(rsp.save(rsp.load(tmp_path / "town"), tmp_path / "again"))
    np.testing.assert_array_equal(data.readings, [[1, 2, np.nan], [2, 2, np.nan], [3, 2, np.nan]])
    assert data.observed is None


def test_a_folder_by_hand_is_matched_by_name_and_keeps_its_order_and_its_zeros(by_hand):
    times = "1345,timestamp,7,12\n0,2024-03-05 08:00,60,120\n30,2024-03-04 08:07,90,0\n"
    data = rsp.load(by_hand(times, "travel_time_s.csv"))
    assert data.minutes.tolist() == [[1, 2, 0], [1.5, 0, 0.5]]
    assert stamps(data) == ["2024-03-05 08:00", "2024-03-04 08:07"]
    assert (data.name, data.network.lon_lat) == ("town", None)


def test_a_folder_with_gaps_is_cleaned_as_an_import_is(by_hand):
    times = "timestamp,7,12,1345\n2024-03-04 08:00,1,2,\n2024-03-04 08:10,2,0,\n2024-03-04 08:40,5,6,\n"
    folder = by_hand(times + "2024-03-04 08:50,,,\n")
    data = rsp.load(folder)
    assert data.with_unmeasured("paper").minutes.tolist() == [[1, 2, 4.5], [2, 3, 4.5], [5, 6, 4.5]]
    assert data.observed.tolist() == [[1, 1, 0], [1, 0, 0], [1, 1, 0]]
    assert "Took 1 zero to mean no reading" in notes(data)
    imported = rsp.import_data(folder / "arcs.csv", folder / "travel_time_min.csv")
    words = {"notes": [], "remedies": {}}
    assert data.report | words == imported.report | words
    assert rsp.load(folder, zero="value").minutes[1, 1] == 0


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("7,12\n1,2\n", "travel_time_min.csv has no column for arc 1345"),
        ("7,12,1345\n1,-2,3\n", "row 2, column '12': '-2' is a negative travel time"),
        ("timestamp,7,12,1345\n2017-04-05T08:00Z,1,2,3\n", "UTC"),
        ("7,12,1345\n1,inf,3\n", "row 2, column '12': 'inf' is not a finite number"),
        (
            "timestamp,7,12,1345\n4/5/2017 8:00,1,2,3\n",
            "May 4. 'robustsp import' reads these files",
        ),
    ],
)
def test_a_bad_folder(by_hand, times, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.load(by_hand(times))


def test_what_is_not_one_dataset(by_hand, tmp_path):
    by_hand("7,12,1345\n1,2,3\n")
    folder = by_hand("7,12,1345\n1,2,3\n", "travel_time_s.csv")
    for path, message in (
        (folder, "has both travel_time_min.csv and travel_time_s.csv"),
        (folder / "arcs.csv", "is a file, not a dataset folder"),
        (tmp_path, "it has no arcs.csv"),
        ("nowhere", "There is no dataset or folder 'nowhere'. The datasets are sample"),
    ):
        with pytest.raises(rsp.DataError, match=message):
            rsp.load(path)


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", "7.0"],
        ["NA", " a ", "=1+1"],
        [(0, 1), (1, 0), "x"],
        [2**63 - 1, -1, 0],
        [1.5, 2.5, "a\nb"],
    ],
    ids=str,
)
def test_saving_keeps_ids_and_times_exactly(tmp_path, ids):
    minutes = np.random.default_rng(0).random((4, 3))
    data = rsp.Dataset.from_arrays(ids, ids[1:] + ids[:1], minutes)
    again = rsp.load(rsp.save(data, tmp_path / "saved"))
    assert again.network.node_ids == ids
    assert again.fingerprint == data.fingerprint


def test_the_sample_stays_simulated_when_saved(tmp_path):
    data = rsp.load("sample").window("mornings").estimated()
    again = rsp.load(rsp.save(data, tmp_path / "saved"))
    assert (again.simulated, again.source) == (True, data.source)
    assert np.array_equal(again.minutes, data.minutes)
    assert again.report == data.report
    assert np.array_equal(again.observed, data.observed) and 0.5 < data.observed.mean() < 0.9


def test_a_saved_folder_can_be_edited(saved):
    arcs = pd.read_csv(saved / "arcs.csv")[::-1].replace("Århusvej", "Nyvej")
    arcs.to_csv(saved / "arcs.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    data = rsp.load(saved)
    assert data.network.arcs["street"].tolist() == ["Søndre Allé", "Østergade", "Nyvej"]
    np.testing.assert_allclose(data.minutes[:, ::-1], MINUTES)


def test_a_stored_dataset_loads_by_name(observe, tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path / "home"))
    observe(LONG, out=catalogue.datasets_folder() / "town")
    np.testing.assert_allclose(rsp.load("town").minutes, MINUTES)


def test_a_newer_format_is_neither_read_nor_replaced(observe, saved):
    (saved / "dataset.json").write_text(json.dumps({"format_version": 4, "report": "another shape"}))
    before = contents(saved)
    for attempt in (lambda: rsp.load(saved), lambda: observe(LONG, out=saved)):
        with pytest.raises(rsp.DataError, match=r"'saved' has format version 4, .* Upgrade robustsp"):
            attempt()
    assert contents(saved) == before


@pytest.mark.parametrize("name", ["dataset.json", "travel_time_min.parquet"])
def test_a_damaged_file_is_named_and_a_new_import_mends_it(observe, saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:-30])
    with pytest.raises(rsp.DataError, match=name):
        rsp.load(saved)
    observe(LONG, out=saved)
    np.testing.assert_allclose(rsp.load(saved).minutes, MINUTES)


def test_replacing_keeps_other_files_and_leaves_nothing_behind(observe, saved):
    (saved / "notes.txt").write_text("mine")
    observe("7,12,1345\n1,2,3\n", unit="min", out=saved)
    assert rsp.load(saved).minutes.tolist() == [[1, 2, 3]]
    assert (saved / "notes.txt").read_text() == "mine"
    assert not list(saved.parent.glob(".*"))


def test_saving_destroys_neither_another_folder_nor_its_own_input(by_hand, write, tmp_path):
    folder = by_hand("7,12,1345\n1,2,3\n")
    for out, message in (
        (folder, "would overwrite arcs.csv, which is being read"),
        (write("papers/nodes.csv", NODES).parent, "holds files and is not a dataset"),
        (folder / "arcs.csv", "is a file"),
    ):
        with pytest.raises(rsp.OptionError, match=message):
            rsp.import_data(folder / "arcs.csv", folder / "travel_time_min.csv", out=out)


def test_saving_never_replaces_a_folder_written_by_hand(by_hand, saved):
    before = contents(folder := by_hand("7,12,1345\n1,2,3\n"))
    with pytest.raises(rsp.OptionError, match="did not write"):
        rsp.save(rsp.load(saved), folder)
    assert contents(folder) == before


def test_a_failed_import_leaves_the_dataset_whole(observe, saved, monkeypatch):
    before = contents(saved)
    with pytest.raises(rsp.DataError, match="is not a number"):
        observe(LONG.replace("45", "?!"), out=saved)

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(writing, "write_table", full)
    with pytest.raises(rsp.DataError, match=r"No space left on device\. Nothing in it was changed"):
        observe(LONG.replace("45", "5"), out=saved)
    assert contents(saved) == before
    assert not list(saved.parent.glob(".*"))


def test_a_disk_that_fills_at_the_last_byte_leaves_the_dataset_whole(saved, tmp_path):
    resource = pytest.importorskip("resource")
    before, data = contents(saved), rsp.load("sample").window("mornings")
    size = (rsp.save(data, tmp_path / "trial") / "travel_time_min.parquet").stat().st_size
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - 1, limits[1]))
    try:
        with pytest.raises(rsp.DataError, match=r"File too large\. Nothing in it was changed"):
            rsp.save(data, saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(saved) == before


KILLED = """
import os, signal, sys
import robustsp as rsp

folder, moment = sys.argv[1:]

def die(event, arguments):
    name, _, target = moment.partition(" ")
    if event == name and any(target in str(argument) for argument in arguments[:1]):
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

sys.addaudithook(die)
rsp.save(rsp.Dataset.from_arrays("a", "b", [[9]]), folder)
"""


@pytest.mark.parametrize(
    ("moment", "is_new"),
    [
        ("open nodes.csv", False),
        ("os.rename .draft-", False),
        ("shutil.rmtree .draft-", True),
    ],
    ids=["while writing", "between two renames", "while tidying"],
)
def test_a_killed_import_leaves_a_whole_dataset(observe, saved, moment, is_new):
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, saved, moment],
        cwd=Path(__file__).parents[3],
        capture_output=True,
    )
    assert killed.returncode != 0
    assert killed.stderr == b""
    np.testing.assert_allclose(rsp.load(saved).minutes, [[9]] if is_new else MINUTES)
    observe(LONG, out=saved)
    assert not list(saved.parent.glob(".*"))


def test_a_load_that_a_save_overtakes_gives_the_new_dataset(saved, monkeypatch):
    read, new = catalogue.read_folder, rsp.Dataset.from_arrays("a", "b", [[9]])

    def overtaken(folder, zero):
        monkeypatch.setattr(catalogue, "read_folder", read)
        old = read(folder, zero)
        rsp.save(new, folder)
        return old

    monkeypatch.setattr(catalogue, "read_folder", overtaken)
    assert rsp.load(saved).minutes.tolist() == [[9]]
