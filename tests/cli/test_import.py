"""robustsp import."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import robustsp as rsp
from robustsp.cli import main
from tests.ingest.town import ARCS, LONG, MINUTES, NODES, stamps


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {"arcs.csv": ARCS, "nodes.csv": NODES, "long.csv": LONG}.items():
        Path(name).write_text(text, encoding="utf-8")

    def run(flags):
        try:
            code = main(["import", "--network", "arcs.csv", *shlex.split(flags)])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_an_import_reports_and_says_what_comes_next(run):
    code, out, err = run("--nodes nodes.csv --observations long.csv --source 'Our counts' --out 'my town'")
    assert (code, err) == (0, "")
    assert out.startswith("Saved 3 nodes, 3 arcs and 2 scenarios in my town\nRead 6 rows: 6 readings in mph")
    assert out.endswith("robustsp serve --data 'my town'\n")
    data = rsp.load("my town")
    np.testing.assert_allclose(data.minutes, MINUTES)
    assert data.source == "Our counts"


def test_flags_reach_the_reader_and_patterns_are_expanded(run):
    Path("part1.csv").write_text("wann;arc;v\n4/5/2017 6:10;7;1,200\n4/5/2017 6:20;7;0\n")
    Path("part2.csv").write_text("wann;arc;v\n4/5/2017 6:50;7;600\n")
    code, _, err = run(
        "--observations part*.csv --unit S --step 1h --zero value --day-first --decimal . --two-way "
        "--stamps-in UTC --timezone Europe/Copenhagen --column time=wann --column value=v --out town"
    )
    assert (code, err) == (0, "")
    data = rsp.load("town")
    assert (stamps(data), data.minutes[0, 0], data.network.arc_count) == (["2017-05-04 08:00"], 10, 6)


def test_a_preview_shows_each_columns_meaning_and_writes_nothing(run):
    code, out, _ = run("--nodes nodes.csv --observations long.csv --preview --out town")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert {"length_mi length in mi 1.0", "lat latitude 56.15", "speed_mph reading 30"} <= set(lines)
    assert "long.csv: a row per reading. The readings are in mph" in out
    assert not Path("town").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--observations missing.csv --out town", "There is no file missing.csv"),
        ("--out town", "There are no observations, and arcs.csv has no free-flow times"),
        ("--observations nodes.csv --out town", "nodes.csv has no column of speeds or travel times"),
        ("--observations long.csv", "Name the dataset folder with --out"),
        ("--observations long.csv --out .", "holds the current folder"),
        ("--observations long.csv --out long.csv/town", "cannot be written"),
        ("--observations long.csv --step 15 --out town", "with its unit, such as 15min"),
        ("--observations long.csv --unit kmh --preview", "leave --unit out"),
        ("--observations long.csv --column when --out town", "lacks an equals sign"),
        ("--observations long.csv --day-first --month-first --out town", "not allowed with"),
    ],
)
def test_bad_input_gets_a_line_or_two_and_exit_code_2(run, flags, message):
    code, _, err = run(flags)
    assert code == 2
    assert message in err
    assert len(err.splitlines()) <= 2
    assert not Path("town").exists()
