"""`robustsp reliability`."""

import json

import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from tests.studies.roads.made_up import bridge_town


@pytest.fixture
def town(tmp_path):
    data = bridge_town()
    arcs = data.network.arcs.assign(street=["=Lane", "By\x1b[2Jpass", "Bridge"])
    nodes = pd.DataFrame({"node": ["west", "bank", "east"], "lon": [10, 10.01, 10.02], "lat": 56.0})
    placed = rsp.Dataset(rsp.Network(arcs, nodes), data.minutes, timestamps=data.timestamps, simulated=True)
    rsp.save(placed, tmp_path / "town")
    return ["reliability", str(tmp_path / "town"), "--out", str(tmp_path / "out")]


def test_it_writes_the_scores_the_map_and_the_fixes(town, tmp_path, capsys):
    (tmp_path / "trips.csv").write_text("from,to,weight\nwest,east,2\n")
    assert main([*town, "--fix", "2", "--trips", str(tmp_path / "trips.csv"), "--workers", "1"]) == 0
    out, printed = tmp_path / "out", capsys.readouterr().out
    scores = pd.read_csv(out / "segments.csv")
    assert scores["lottr"].tolist() == [4, 1, 1.6] and scores["street"][0] == "'=Lane"
    assert scores["simulated"].all()
    bridge = json.loads((out / "segments.geojson").read_text(encoding="utf-8"))["features"][2]
    assert bridge["geometry"]["coordinates"] == [[10.01, 56], [10.02, 56]]
    assert bridge["properties"]["reliable"] is False
    assert pd.read_csv(out / "fixes.csv")["saved_min"].tolist() == [3, 0.25]
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert summary["reliable_share"] == pytest.approx(1 / 3)
    assert "33.3% reliable, by length" in printed and "attracts" in printed and "simulated" in printed
    assert "By [2Jpass" in printed  # A name from a file must not steer the terminal.

    assert main(town) == 0
    assert "replacing the earlier run" in capsys.readouterr().out and not (out / "fixes.csv").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--pairs", "5"], "Add --fix"),
        (["--fix-segment", "ford"], "no segment"),
        (["--window", "x"], "window"),
    ],
)
def test_a_mistake_is_named(town, flags, words, capsys):
    assert main([*town, *flags]) == 2
    assert words in capsys.readouterr().err
