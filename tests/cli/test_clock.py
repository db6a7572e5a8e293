"""`robustsp plan` and `robustsp backtest` give what the library does."""

import json

import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from tests.trips.clock.made_up import stamps, town


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rsp.save(town(stamps(5)), path := tmp_path_factory.mktemp("clock") / "town")
    return path


def plan(folder, *words):
    return main(["plan", str(folder), "--from", "0", "--to", "8", *words])


def test_plan_answers_as_the_library_does(folder, capsys):
    trip = rsp.plan(rsp.load(folder), 0, 8, arrive_by="tue 08:30", on_time=0.9, via=[2])
    words = "--arrive-by", "tue 08:30", "--on-time", "90", "--via", "2"
    assert plan(folder, *words, "--format", "json") == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer.items() >= trip.to_dict().items() and answer["via"] == [2]
    assert plan(folder, *words) == 0
    text = capsys.readouterr().out
    assert str(trip) in text and f"held {trip.held:.1%}" in text and "proven optimal by" in text


def test_plan_takes_todays_readings_from_the_record_or_from_a_file(folder, tmp_path, capsys):
    data, today = rsp.load(folder), tmp_path / "today.csv"
    last, next_day = (f"{data.timestamps.max() + pd.Timedelta(days=days):%Y-%m-%d}" for days in (0, 1))
    assert plan(folder, "--depart", f"{last} 08:00", "--as-of", f"{last} 07:45", "--format", "json") == 0
    trip = rsp.plan(data, 0, 8, depart=f"{last} 08:00", as_of=f"{last} 07:45")
    assert trip.today and json.loads(capsys.readouterr().out).items() >= trip.to_dict().items()

    readings = pd.DataFrame(
        {"arc": data.network.arcs["arc"], "time": f"{next_day} 07:30", "value": 3 * data.mean}
    )
    readings.to_csv(today, index=False)
    assert plan(folder, "--depart", f"{next_day} 08:00", "--today", str(today)) == 2
    assert "--unit" in capsys.readouterr().err
    assert plan(folder, "--depart", f"{next_day} 08:00", "--today", str(today), "--unit", "min") == 0
    trip = rsp.plan(
        data, 0, 8, depart=f"{next_day} 08:00", today=readings.rename(columns={"value": "minutes"})
    )
    assert trip.today and str(trip) in capsys.readouterr().out


def test_plan_asks_for_the_order_of_an_ambiguous_date_and_takes_it(folder, tmp_path, capsys):
    data, today = rsp.load(folder), tmp_path / "today.csv"
    readings = {"arc": data.network.arcs["arc"], "time": "05.03.2024 07:30", "minutes": 3 * data.mean}
    pd.DataFrame(readings).to_csv(today, index=False)
    words = "--depart", "2024-03-05 08:00", "--today", str(today)
    assert plan(folder, *words) == 2
    assert "--day-first" in capsys.readouterr().err
    assert plan(folder, *words, "--day-first") == 0
    assert "Today this route" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--depart", "soon"], "not a time"),
        (["--depart", "mon 08:00", "--unit", "km"], "--distance-unit"),
        (["--depart", "mon 08:00", "--on-time", "0.95"], "is a percentage"),
    ],
)
def test_plan_refuses_with_the_cause(folder, capsys, words, cause):
    assert plan(folder, *words) == 2
    assert cause in capsys.readouterr().err


def test_backtest_writes_tables_that_agree_and_a_report(folder, capsys):
    out = folder.parent / "out"
    words = "--pairs", "1", "--departures", "08:00", "--workers", "1", "--out", str(out)
    assert main(["backtest", str(folder), *words]) == 0
    summary, days = (
        pd.read_csv(out / "summary.csv"),
        pd.read_csv(out / "days.csv").query("method == 'robust'"),
    )
    expected = rsp.backtest(rsp.load(folder), 1, ["08:00"], workers=1)
    pd.testing.assert_frame_equal(summary.drop(columns="simulated"), expected, check_dtype=False)
    assert days["held"].sum() / days["trips"].sum() == pytest.approx(summary["held"][0])
    held = f"held for {summary['held'][0]:.1%}"
    assert held in capsys.readouterr().out and held in (out / "report.html").read_text(encoding="utf-8")
