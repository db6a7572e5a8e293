"""Importing long histories: the time, beside pandas' bare read of the same file, and the peak memory.

An import builds the graph, reads, cleans and saves. Each measurement has a process of its own.
`python -m benchmarks.ingest against FOLDER [ROWS]` compares with another checkout, in several formats.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Row, peak_bytes, row, timed
from benchmarks.histories import write_city_history
from robustsp.ingest import import_data
from robustsp.ingest.sources.sample import sample_segments

_ROOT = Path(__file__).parents[1]


def run(out: Path, *, quick: bool) -> list[Row]:
    count = 50_000 if quick else 5_000_000
    with tempfile.TemporaryDirectory() as scratch:
        segments, path = sample_segments(), Path(scratch) / "history.csv"
        segments.to_csv(path.with_name("segments.csv"), index=False)
        write_city_history(path, segments["segment_id"].to_numpy(), count)
        (seconds, peak), (bare, _) = _measure("import", path), _measure("pandas", path)
    return [
        row(
            f"Import of {count:,} rows in the City's layout: time over `pandas.read_csv`",
            f"{seconds / bare:.1f}× ({seconds:.1f} s and {bare:.1f} s)",
        ),
        row("The same: peak memory", f"{peak:.2f} GB"),
    ]


def compare(other: Path, count: int = 5_000_000) -> None:
    """Print this checkout's time and memory over another's: the best of three runs each, in turn."""
    with tempfile.TemporaryDirectory() as scratch:
        segments, path = sample_segments(), Path(scratch) / "history.csv"
        segments.to_csv(path.with_name("segments.csv"), index=False)
        write_city_history(path, segments["segment_id"].to_numpy(), count)
        frame = pd.read_csv(path, dtype=str)
        frame.to_csv(path.with_name("quoted.csv"), index=False, quoting=csv.QUOTE_ALL)
        frame[: count // 10].to_json(path.with_name("tenth.json"), orient="records")
        frame[: count // 100].to_excel(path.with_name("hundredth.xlsx"), index=False)
        for file in map(path.with_name, ("history.csv", "quoted.csv", "tenth.json", "hundredth.xlsx")):
            runs = [[_measure("import", file, root=root) for root in (_ROOT, other)] for _ in range(3)]
            ours, theirs = np.min(runs, axis=0)
            print(f"{file.name}: {ours[0] / theirs[0]:.2f}× the time, {ours[1] / theirs[1]:.2f}× the memory")


def _measure(job: str, *files: Path, root: Path = _ROOT) -> list[float]:
    """Give a job's seconds, and its peak memory in GB."""
    command = [sys.executable, "-m", "benchmarks.ingest", job, *map(str, files)]
    settings = os.environ | {"PYTHONPATH": str(root)}
    done = subprocess.run(command, cwd=root, env=settings, stdout=subprocess.PIPE, check=True)
    shutil.rmtree(files[0].with_name("dataset"), ignore_errors=True)
    return json.loads(done.stdout)


def _do(job: str, files: list[Path]) -> None:
    folder = files[0].parent
    if job == "pandas":
        pd.read_csv(files[0])
    else:
        import_data(folder / "segments.csv", files, out=folder / "dataset")


if __name__ == "__main__" and sys.argv[1] == "against":
    compare(Path(sys.argv[2]), *map(int, sys.argv[3:]))
elif __name__ == "__main__":
    _, elapsed = timed(_do, sys.argv[1], list(map(Path, sys.argv[2:])))
    print(json.dumps([elapsed, peak_bytes() / 1e9]))
