"""What an upload does on the server, without a browser."""

import base64
import os
from dataclasses import fields

import pytest

import robustsp as rsp
from robustsp.dashboard.pages.data.upload import files as upload_files
from robustsp.dashboard.pages.data.upload.view import CONTROLS, import_options, in_page_words
from robustsp.errors import Remedy
from robustsp.ingest.options import Options


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))


def add(token, files, limit=100):
    contents = ["data:text/csv;base64," + base64.b64encode(content).decode() for content in files.values()]
    return upload_files.add(token, list(files), contents, limit)


def held(token):
    return [(path.name, path.read_bytes()) for path in upload_files.held(token)]


def test_a_namesake_takes_a_files_place():
    token = add(None, {"z.csv": b"1", "a.csv": b"2"})
    assert add(token, {"m.csv": b"3", "z.csv": b"4"}) == token
    assert held(token) == [("a.csv", b"2"), ("m.csv", b"3"), ("z.csv", b"4")]


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\a.csv", "a.csv"),
        ("..", "file"),
        ("nul.csv", "_nul.csv"),
        ("å\0", "å_"),
    ],
)
def test_a_files_name_is_no_path(tmp_path, name, kept):
    token = add(None, {name: b"1"})
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / "uploads" / token / kept]


@pytest.mark.parametrize("token", ["..", "", ".", "*", None, 7, ["a"]])
def test_a_token_is_no_path(token):
    real = add(None, {"a.csv": b"1"})
    upload_files.discard(token)
    assert (held(token), held(real)) == ([], [("a.csv", b"1")])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"b.zip": b"PK\x03\x04 cut"}, "b.zip"),
        ({"b.csv": b"x" * 50}, "at most"),
        ({f"{n}.csv": b"" for n in range(60)}, "at most 60 files"),
    ],
)
def test_the_limits_count_all_drops_and_a_refusal_loses_nothing(files, message):
    token = add(None, {"a.csv": b"x" * 60})
    with pytest.raises(rsp.DataError, match=message):
        add(token, files)
    assert held(token) == [("a.csv", b"x" * 60)]


@pytest.mark.parametrize(
    ("names", "contents"), [(["a"], ["data:,!"]), (["a"], []), (None, [""]), ([1], [","])]
)
def test_damaged_files_are_refused(names, contents):
    with pytest.raises(rsp.DataError, match="damaged"):
        upload_files.add(None, names, contents, 100)


def test_forgotten_uploads_do_not_pile_up(tmp_path):
    stale = add(None, {"a.csv": b"1"})
    os.utime(tmp_path / "uploads" / stale, (0, 0))
    add(None, {"a.csv": b"1"})
    assert held(stale) == []
    for _ in range(20):
        add(None, {"a.csv": b"1" * 100})
    assert len(list((tmp_path / "uploads").iterdir())) == 8


def test_a_class_can_hold_small_uploads_at_once():
    tokens = [add(None, {"a.csv": b"1"}) for _ in range(30)]
    assert all(map(held, tokens))


def test_the_form_gives_import_options_and_nothing_else():
    form = {
        "unit": "kmh",
        "step": "",
        "day_first": "False",
        "tolerance_mi": "0,05",
        "columns": "time = when, local, value=v",
    }
    assert import_options(form | {"out": "elsewhere"}) == {
        "unit": "kmh",
        "day_first": False,
        "tolerance_mi": 0.05,
        "columns": {"time": "when, local", "value": "v"},
    }


@pytest.mark.parametrize("form", [{"year": "soon"}, {"columns": "when"}, {"unit": "knots"}, {"step": "15"}])
def test_a_bad_option_is_refused(form):
    with pytest.raises(rsp.OptionError, match=next(iter(form.values()))):
        import_options(form)


def test_every_option_of_the_import_has_a_control():
    assert set(CONTROLS) == {field.name for field in fields(Options)}


@pytest.mark.parametrize(
    ("remedy", "shown"),
    [
        (Remedy("unit", ["mph", "kmh", "min", "s"]), " Set “Unit of the observations”."),
        (Remedy("step", [None]), " Clear “Step between scenarios”."),
        (
            Remedy("day_first", [False, True], "If so"),
            " If so, set “Order of dates” (under More options) to “Month first” or “Day first”.",
        ),
        (Remedy("out"), ""),
    ],
)
def test_a_remedy_names_the_pages_control(remedy, shown):
    assert in_page_words(rsp.DataError("a --unit.csv is odd.", remedy)) == f"a --unit.csv is odd.{shown}"


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("columns", {"tail": "A", "head": "B"}),
        ("meanings", {"a b": {"x": "forward", "y": "both"}}),
        ("ignore", ["flow", "kind"]),
        ("keep", {"kind of vehicle": "car"}),
        ("missing", [99999, -1]),
    ],
)
def test_the_text_that_a_remedy_offers_can_be_typed(option, value):
    typed = (
        in_page_words(rsp.DataError("Odd.", Remedy(option, [value]))).rpartition("“")[2].removesuffix("”.")
    )
    assert import_options({option: typed}) == {option: value}
