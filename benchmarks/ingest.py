"""Importing long histories: the time against pandas' bare read of the same file, and the peak memory.

An import builds the graph, reads, cleans and saves, on two cores. Each measurement has a process, whose clock
starts once the libraries are loaded. Rivals take turns, and the median of their ratios counts.
"""

import gc
import importlib
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from benchmarks.common import Row, peak_bytes, row, timed
from benchmarks.histories import TWELVE_HOURS, History
from robustsp.ingest import import_data
from robustsp.ingest.sample_streets import sample_segments

_GIGABYTE = 10**9
_LIBRARIES = ("robustsp.ingest.graph_builder", "psutil", "numba")
_IN_ORDER, _SHUFFLED = History(), History(TWELVE_HOURS, shuffled=True)
_HISTORIES = {
    "the City's 22 columns": History(TWELVE_HOURS, every_column=True),
    "3 columns, ISO stamps in order": _IN_ORDER,
    "3 columns, 12-hour stamps shuffled": _SHUFFLED,
    "3 columns, speeds with 14 decimals": History(decimals=14),
    "3 columns, a new stamp every second": History(stray_seconds=600),
}
_Measure = TypeVar("_Measure")


class _Cost(NamedTuple):
    seconds: float
    peak_bytes: int
    matrix_bytes: int


def run(out: Path, *, quick: bool) -> list[Row]:
    count, repeats = (50_000, 1) if quick else (5_000_000, 15)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        segments, path = sample_segments(), Path(scratch) / "history.csv"
        segments.to_csv(path.with_name("segments.csv"), index=False)
        for kind, history in _HISTORIES.items():
            history.write(path, segments, count)
            rows += _against_pandas(f"Import of {count:,} rows, {kind}", path, repeats)
            if history is _IN_ORDER and not quick:
                rows.append(_from_the_shell(path, repeats))
            if history in (_IN_ORDER, _SHUFFLED):
                history.write(longer := path.with_name("longer.csv"), segments, 10 * count)
                rows += _ten_times(path, longer, min(repeats, 5))
    return rows


def _median_pair(
    one: Callable[[], _Measure],
    other: Callable[[], _Measure],
    seconds: Callable[[_Measure], float],
    repeats: int,
) -> tuple[_Measure, _Measure]:
    """Run both in turns, after a run that compiles and fills the disk cache. Give the median ratio's pair."""
    one()
    pairs = [(one(), other()) for _ in range(repeats)]
    return sorted(pairs, key=lambda pair: seconds(pair[0]) / seconds(pair[1]))[repeats // 2]


def _against_pandas(what: str, path: Path, repeats: int) -> list[Row]:
    ours, theirs = partial(_measure, "import", path), partial(_measure, "pandas", path)
    cost, bare = _median_pair(ours, theirs, lambda it: it.seconds, repeats)
    return [
        row(
            f"{what}: time over `pandas.read_csv`",
            _ratio(cost.seconds, bare.seconds),
            "at most 2×",
            cost.seconds <= 2 * bare.seconds,
        ),
        row("The same: peak memory", _size(cost.peak_bytes), "under 1 GB", cost.peak_bytes < _GIGABYTE),
    ]


def _from_the_shell(path: Path, repeats: int) -> Row:
    def seconds(*arguments: str) -> float:
        shutil.rmtree(path.with_name("dataset"), ignore_errors=True)
        call = partial(subprocess.run, cwd=path.parent, capture_output=True, check=True)
        return timed(call, [sys.executable, *arguments])[1]

    command = f"-m robustsp import --network segments.csv --observations {path.name} --out dataset"
    ours = partial(seconds, *command.split())
    theirs = partial(seconds, "-c", f"import pandas; pandas.read_csv({path.name!r})")
    cost, bare = _median_pair(ours, theirs, float, repeats)
    what = "The same as whole commands, with the start of Python and its libraries"
    return row(what, _ratio(cost, bare), "at most 2×", cost <= 2 * bare)


def _ten_times(path: Path, longer: Path, repeats: int) -> list[Row]:
    jobs = partial(_measure, "import", longer), partial(_measure, "import", path)
    more, cost = _median_pair(*jobs, lambda it: it.seconds, repeats)
    again = _measure("import", *[path] * 10)
    growth = (more.peak_bytes - cost.peak_bytes) / (more.matrix_bytes - cost.matrix_bytes)
    return [
        row(
            "Ten times the rows, ten times the period: time",
            _ratio(more.seconds, cost.seconds),
            "at most 10×",
            more.seconds <= 10 * cost.seconds,
        ),
        row(
            "The same: growth of peak memory over that of the matrix",
            f"{growth:.1f}× ({_size(more.peak_bytes)}, for a matrix of {_size(more.matrix_bytes)})",
            "at most 3×",
            growth <= 3,
        ),
        row(
            "Ten times the rows, the same period: peak memory",
            f"{again.peak_bytes / cost.peak_bytes:.2f}× ({_size(again.peak_bytes)})",
            "at most 1.2×",
            again.peak_bytes <= 1.2 * cost.peak_bytes,
        ),
    ]


def _measure(job: str, *files: Path) -> _Cost:
    shutil.rmtree(files[0].with_name("dataset"), ignore_errors=True)
    command = [sys.executable, "-m", "benchmarks.ingest", job, *map(str, files)]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, check=True)
    return _Cost(*json.loads(done.stdout))


def _do(job: str, files: list[Path]) -> _Cost:
    for name in _LIBRARIES:
        importlib.import_module(name)
    gc.collect()  # Loading leaves a full collection due, which would fall inside the clock or not by chance.
    folder, matrix_bytes, started = files[0].parent, 0, time.perf_counter()
    if job == "pandas":
        pd.read_csv(files[0])
    else:
        matrix_bytes = import_data(folder / "segments.csv", files, out=folder / "dataset").minutes.nbytes
    return _Cost(time.perf_counter() - started, peak_bytes(), matrix_bytes)


def _ratio(seconds: float, other_seconds: float) -> str:
    return f"{seconds / other_seconds:.2f}× ({seconds:.2f} s and {other_seconds:.2f} s)"


def _size(size: int) -> str:
    return f"{size / _GIGABYTE:.2f} GB"


if __name__ == "__main__":
    print(json.dumps(_do(sys.argv[1], list(map(Path, sys.argv[2:])))))
