import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp import solvers
from robustsp.cli import main
from tests.studies.towns import town, town_with_gaps

IDEAS = """
import robustsp as rsp

class Slower(rsp.UncertaintySet):
    def worst_times(self, data, arcs):
        return data.mean + self.size * data.variance

def steady(train, source, target):
    return rsp.solve(train, source, target, rsp.Interval(1))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path / "home"))
    rsp.save(town(), tmp_path / "town")
    return tmp_path / "town"


def study(folder, *words):
    return main(["study", str(folder), "--out", str(folder.parent / "out"), "--workers", "1", *words])


def test_it_writes_what_the_library_computes(folder, capsys):
    assert study(folder, "--pairs", "6", "--seed", "4", "--advise", "cvar") == 0
    out, printed, data = folder.parent / "out", capsys.readouterr(), rsp.load(folder)
    parts = data.split(0.75, 4, by="day")
    expected, summary = (
        rsp.study(*parts, 6, seed=4, table="summary", cache=False),
        pd.read_csv(out / "summary.csv"),
    )

    pd.testing.assert_frame_equal(
        summary[list(expected)].drop(columns="seconds"), expected.drop(columns="seconds"), check_dtype=False
    )
    assert len(pd.read_csv(out / "pairs.csv")) == 6 * 146 * 2
    assert set(summary["seed"]) == {4}
    settings = json.loads((out / "settings.json").read_text(encoding="utf-8"))
    assert (settings["fingerprint"], settings["split"], settings["solves"]) == (data.fingerprint, "day", 876)
    advice = rsp.advise(*parts, 6, seed=4)
    assert settings["advice"].items() >= advice.to_dict().items()
    report = (out / "report.html").read_text(encoding="utf-8")
    assert data.fingerprint in report
    assert advice.headline in report and "split by day with seed 4" in report
    assert "Computing time</h2>" not in report
    assert "All 876 solves are proven optimal." in printed.out
    assert "6/6" in printed.err


def test_the_advice_rests_on_all_of_the_studys_trips_and_its_option_for_unmeasured_roads(folder, capsys):
    rsp.save(data := town_with_gaps(), gaps := folder.parent / "gaps")
    flags = ["--pairs", "52", "--sets", "interval:1", "--advise", "cvar", "--unmeasured", "paper"]
    assert study(gaps, *flags) == 0
    advice = rsp.advise(*data.split(), 52, ["interval:1"], unmeasured="paper", workers=1)
    printed = capsys.readouterr().out
    assert (
        "over 52 trips" in printed and "was measured, and the rest was filled in as in the paper" in printed
    )
    settings = json.loads((folder.parent / "out" / "settings.json").read_text(encoding="utf-8"))
    assert settings["unmeasured"] == "paper" and settings["advice"].items() >= advice.to_dict().items()


def test_it_loads_a_users_set_and_function_and_holds_out_every_day(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder.parent)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (folder.parent / "ideas.py").write_text(IDEAS)
    sets, methods = ["ellipsoid:20", "ideas.Slower:0.5,1"], ["regret", "ideas.steady"]
    more = ["--against", "ideas.steady", "--folds", "3", "--pairs", "2", "--learning-curve", "--arcs"]
    assert study(folder, "--sets", *sets, "--methods", *methods, *more) == 0

    ideas, out = sys.modules.pop("ideas"), folder.parent / "out"
    own = ["average", rsp.Ellipsoid(20), ideas.Slower(0.5), ideas.Slower(1)]
    options = {"methods": ["regret", ideas.steady], "against": "steady", "table": "summary", "workers": 1}
    expected, summary = (
        rsp.cross_validate(rsp.load(folder), 3, 2, own, **options),
        pd.read_csv(out / "summary.csv"),
    )
    shown = ["set", "size", "cvar", "cvar_gain", "cvar_gain_low"]
    pd.testing.assert_frame_equal(summary[shown], expected[shown], check_dtype=False)
    assert set(summary[["folds", "against"]].itertuples(index=False)) == {(3, "steady")}
    assert set(pd.read_csv(out / "learning.csv")["fitted"]) == {2, 4, 8, 16}
    assert "arcs" in pd.read_csv(out / "pairs.csv")
    assert "Least regret" in capsys.readouterr().out

    assert study(folder, "--pairs", "1", "--sets", "average") == 0
    assert not (out / "learning.csv").exists()  # A rerun leaves none of the earlier files.


def test_a_killed_study_resumes(folder, monkeypatch):
    dying = (
        "import os, sys, tqdm; from robustsp.cli import main\n"
        "tqdm.tqdm.update = lambda bar, done: done >= 8 and os._exit(9)\n"
        "main(sys.argv[1:])"
    )
    asked = ["--pairs", "12", "--sets", "budget:1"]
    words = ["study", folder, "--out", folder.parent / "out", "--workers", "1", *asked]
    assert subprocess.run([sys.executable, "-c", dying, *words], capture_output=True).returncode == 9

    trips, sweep = set(), solvers.sweep
    monkeypatch.setattr(
        solvers, "sweep", lambda *args, **options: trips.add(args[1:3]) or sweep(*args, **options)
    )
    assert study(folder, *asked) == 0
    assert len(trips) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--train-share", "0.001"], "training part empty"),
        (["--train-share", "1"], "between 0 and 1"),
        (["--window", "sat 3-4"], "No scenario"),
        (["--window", "mon 8-8:15", "--split", "day", "--train-share", "0.2"], "4 days"),
        (["--pairs", "0"], "number of pairs"),
        (["--sets", "sphere"], "no set 'sphere'"),
        (["--sets", "nowhere.Sphere"], "Cannot load nowhere.Sphere"),
        (["--sets", "math.pi:3"], "Cannot make the set"),
        (["--methods", "math.pi"], "no method"),
        (["--folds", "1"], "from 2 to 20"),
        (["--engine", "naive"], "naive"),
        (["--time-limit", "0"], "time limit"),
        (["--advise", "reliable", "--within", "-2"], "margin"),
        (["--compare-engines", "-1"], "--compare-engines"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(folder, capsys, words, cause):
    assert study(folder, *words) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (folder.parent / "out").exists()


def test_an_unusable_output_folder_is_refused_before_solving(folder, capsys):
    (folder.parent / "out").write_text("mine")
    assert study(folder) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "Cannot write" in line
    assert (folder.parent / "out").read_text() == "mine"


def test_a_network_with_few_pairs_says_so(folder, capsys):
    rsp.save(rsp.Dataset.from_arrays("ab", "bc", np.ones((8, 2))), folder.parent / "chain")
    assert study(folder.parent / "chain", "--sets", "average") == 0
    assert "only 3 connected pairs" in capsys.readouterr().out


def test_unreachable_trips_are_all_named_and_can_be_skipped(folder, capsys):
    rsp.save(rsp.Dataset.from_arrays("ab", "bc", np.ones((8, 2))), chain := folder.parent / "chain")
    trips = ["--trip", "c", "a", "--trip", "a", "c", "--trip", "b", "a", "--sets", "average"]
    assert study(chain, *trips) == 2
    assert "from c to a, nor from b to a" in capsys.readouterr().err
    assert study(chain, *trips, "--skip-unreachable") == 0
    assert "from c to a, nor from b to a" in capsys.readouterr().out
    assert "from c to a" in (folder.parent / "out" / "report.html").read_text(encoding="utf-8")
    assert set(pd.read_csv(folder.parent / "out" / "pairs.csv")["source"]) == {"a"}
