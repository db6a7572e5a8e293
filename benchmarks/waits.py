"""A command's start and a server's first plan, each as a ratio within one run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import requests

import robustsp as rsp
from benchmarks import instances
from benchmarks.common import Row, row, timed
from benchmarks.region import saved_region
from tests.e2e.servers import Server, healthy

_ROUTE = ["-m", "robustsp", "route", "sample"]


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    yield from _start_up(1 if quick else 5)
    with saved_region(100 if quick else 500) as folder:
        yield first_plan(folder, 1 if quick else 3)


def _start_up(repeats: int) -> Iterator[Row]:
    """Let the commands take turns with the yardstick, after a round that fills every cache."""
    commands = [["-c", "import pandas"], _ROUTE, [*_ROUTE, "--from", "82", "--to", "533"]]
    rounds = [[timed(_python, words)[1] for words in commands] for _ in range(1 + repeats)]
    pandas, *ours = np.median(rounds[1:], axis=0)
    for words, seconds in zip(commands[1:], ours, strict=True):
        what = f'`{" ".join(words[1:])}`, over `python -c "import pandas"`'
        yield row(what, f"{seconds / pandas:.1f}× ({seconds:.2f} s)")


def _python(words: list[str]) -> None:
    # An installed package has its bytecode, as pandas does.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, *words], env=env, capture_output=True, check=True)


def first_plan(folder: Path, runs: int) -> Row:
    """Ask a ready server with an empty cache for a route, and then for its plan. Each run has a new trip."""
    data, seconds = rsp.load(folder), []
    for source, target in instances.trips(data, runs):
        with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch), [folder]) as server:
            healthy(server.url)
            trip = {"data": data.name, "from": source, "to": target}
            asked = {"route": trip, "plan": trip | {"depart": "mon 08:30"}}
            seconds.append([timed(_ask, f"{server.url}/api/{kind}", asked[kind])[1] for kind in asked])
    route, plan = np.median(seconds, axis=0)
    return row(
        f"Region (simulated), {len(data)} scenarios: a server's first plan for an hour, over its first route",
        f"{plan / route:.1f}× ({plan:.2f} s against {route:.2f} s)",
    )


def _ask(address: str, query: dict) -> None:
    requests.get(address, query, timeout=900).raise_for_status()
