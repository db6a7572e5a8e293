"""The study: on the sample's mornings, and with advice on all of Aarhus."""

import json
import subprocess
import sys
from pathlib import Path

import robustsp as rsp
from benchmarks.common import Row, data_path, row, timed
from robustsp._machine import core_count
from robustsp.solvers import warm_up


def run(out: Path, *, quick: bool) -> list[Row]:
    pairs, folder = 2 if quick else 200, out / "study"
    train, test = rsp.load("sample").window("mornings").split()
    warm_up()
    table, seconds = timed(lambda: rsp.study(train, test, pairs, cache=False, table="summary"))

    words = ["study", str(data_path("aarhus-2014")), "--window", "all", "--advise", "cvar"]
    words += ["--pairs", str(pairs), "--no-cache", "--out", str(folder)]
    _, advised = timed(
        lambda: subprocess.run([sys.executable, "-m", "robustsp", *words], check=True, capture_output=True)
    )
    settings = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    return [
        row(
            f"Study, mornings: {table.attrs['solves']:,} solves and their intervals on {core_count()} cores",
            f"{seconds:.1f} s, {table.attrs['unproven']} unproven",
        ),
        row(
            "`robustsp study aarhus-2014 --window all --advise cvar`, start to end",
            f"{advised:.1f} s, {settings['unproven'] + settings['advice']['unproven']} unproven",
        ),
    ]
