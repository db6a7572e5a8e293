"""From dropped files to a stored dataset, by the Data page's own steps."""

import base64
import re
import shutil
from pathlib import Path

import pytest

import robustsp as rsp
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.jobs import Workspace
from robustsp.dashboard.pages.data.upload import callbacks as upload
from robustsp.dashboard.pages.data.upload import files as upload_files
from robustsp.dashboard.pages.data.upload.view import _as_typed, file_boxes, import_options, in_page_words
from tests.ingest.test_cases import CASES, FOLDER, OPTIONS, ends, files_of


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path / "home"))


def drop(*paths):
    contents = ["data:;base64," + base64.b64encode(Path(path).read_bytes()).decode() for path in paths]
    return upload_files.add(None, [Path(path).name for path in paths], contents, 1 << 20)


def imported(batch, roles=(), **options):
    upload.import_upload(Workspace(Datasets([], 1 << 20)), batch, dict(roles), "mine", options, 1 << 30)
    return rsp.load("mine")


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_file_is_shown_without_a_warning_and_gives_its_answer(case):
    batch, form = drop(*files_of(case)), {key: _as_typed(it) for key, it in OPTIONS.get(case, {}).items()}
    parts = upload_files.parts(batch)
    shown = str(upload._previews(parts, dict.fromkeys(parts), import_options(form)))
    assert "Read as" in shown and "message warning" not in shown
    data = imported(batch, **form)
    assert rsp.solve(data, *ends(data, case), rsp.Average()).objective == pytest.approx(CASES[case][3])


def previewed(case, **form):
    parts = upload_files.parts(drop(*files_of(case)))
    return str(upload._previews(parts, dict.fromkeys(parts), import_options(form)))


def test_the_preview_marks_the_column_that_the_readings_name():
    assert "named by the readings" in previewed("osm-merged-ways")


def test_the_preview_says_what_a_side_file_gave():
    shown = previewed("gmns-full-config")
    assert "Used config.csv with it: long_length, speed, crs. Not used for routes: dataset_name" in shown


@pytest.mark.parametrize(
    ("case", "form", "way_out"),
    [
        ("gmns-no-config", {}, "Set “Unit of lengths”. Set “Unit of the observations” to “Speed in mph” or"),
        ("tntp-hours", {"length_unit": "mi"}, "Set “Unit of the observations” to “Hours”."),
    ],
)
def test_a_stop_names_the_controls_that_settle_it(case, form, way_out):
    assert way_out in previewed(case, **form)


def test_sensors_that_are_nodes_are_refused_with_the_cause():
    with pytest.raises(rsp.DataError, match="name the nodes of distances") as refusal:
        imported(drop(*(FOLDER / "sensors-are-nodes").iterdir()))
    assert "--" not in in_page_words(refusal.value)


def test_a_file_that_cannot_be_read_must_be_left_out_by_the_user(tmp_path):
    (tmp_path / "wednesday.csv.gz").write_bytes(b"\x1f\x8b\x08 cut short")
    batch = drop(*(FOLDER / "snapshots").iterdir(), tmp_path / "wednesday.csv.gz")
    with pytest.raises(rsp.DataError, match=r"Choose a use for wednesday\.csv\.gz") as refusal:
        imported(batch)
    assert batch not in in_page_words(refusal.value)
    data = imported(batch, {"wednesday.csv.gz": "unused", "../elsewhere.csv": "observations"})
    assert len(data) == 2 and "These files were not used: wednesday.csv.gz." in data.report["notes"]


def test_a_batch_that_was_imported_takes_no_more_files():
    first = drop(*(FOLDER / "snapshots").iterdir())
    imported(first)
    second = upload_files.add(first, ["more.csv"], ["data:;base64,YSxi"], 1 << 20)
    assert [path.name for path in upload_files.held(second)] == ["more.csv"]


def test_wrong_files_are_answered_in_the_pages_words(tmp_path):
    (tmp_path / "speeds.csv").write_text("time,arc,speed_kmh\n2024-05-06 08:00,1,30\n")
    (tmp_path / "arcs.csv").write_text("arc,tail,head\n1,a,b\n")
    (tmp_path / "nodes.csv").write_text("node,lon,lat\na,10,56\n")
    for file, missing in {"speeds": "The network", "arcs": "Observations", "nodes": "Observations"}.items():
        with pytest.raises(rsp.RobustSPError) as refusal:
            imported(drop(tmp_path / f"{file}.csv"))
        words = in_page_words(refusal.value)
        assert f"a file to use as “{missing}”" in words and not re.search("--|=|DataFrame", words)


def test_of_many_files_in_an_archive_a_few_are_shown_and_all_are_read(tmp_path):
    folder = shutil.copytree(FOLDER / "snapshots", tmp_path / "days")
    for day in range(18):
        shutil.copyfile(folder / "monday.csv", folder / f"week{day:02}.csv")
    batch = drop(shutil.make_archive(tmp_path / "days", "zip", folder))
    *boxes, rest = file_boxes(upload_files.parts(batch), batch)
    assert len(boxes) == 9 and rest.children.startswith("And 12 more files")
    assert len(imported(batch)) == 20
