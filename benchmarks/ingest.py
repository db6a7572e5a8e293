"""Importing long histories: the time against pandas' bare read of the same file, and the peak memory.

The histories are simulated, in the City's layout, on the sample's segments: a reading of each segment every
ten minutes, stray seconds, and a quarter of the speeds −1. An import builds the graph, reads, cleans and
saves, on two cores. Each measurement has a process, whose clock starts once the libraries are loaded.
"""

import importlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.common import Row, peak_bytes, row
from robustsp.ingest import import_data
from robustsp.ingest.sample_streets import sample_segments

_GIGABYTE = 10**9
_ISO, _CITY = "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"
_STRAY_SECONDS = 4
_BLOCK_ROWS = 1_000_000


class _Cost(NamedTuple):
    seconds: float
    peak_bytes: int
    matrix_bytes: int


def run(out: Path, *, quick: bool) -> list[Row]:
    count, repeats = (50_000, 1) if quick else (5_000_000, 3)
    with tempfile.TemporaryDirectory() as scratch:
        segments, history = sample_segments(), Path(scratch) / "history.csv"
        segments.to_csv(history.with_name("segments.csv"), index=False)
        write = partial(_write_history, history, segments)
        write(_CITY, False, count, every_column=True)
        rows = _against_pandas("the City's 22 columns", history, count, repeats)[1]
        for kind, spelling, shuffled in (
            ("ISO stamps in order", _ISO, False),
            ("12-hour stamps shuffled", _CITY, True),
        ):
            rows += _rows(f"3 columns, {kind}", history, partial(write, spelling, shuffled), count, repeats)
    return rows


def _against_pandas(kind: str, history: Path, count: int, repeats: int) -> tuple[_Cost, list[Row]]:
    runs = [(_measure("pandas", history), _measure("import", history)) for _ in range(repeats)]
    bare, cost = (min(costs) for costs in zip(*runs, strict=True))
    return cost, [
        row(
            f"Import of {count:,} rows, {kind}: time over `pandas.read_csv`",
            f"{cost.seconds / bare.seconds:.2f}× ({cost.seconds:.2f} s and {bare.seconds:.2f} s)",
            "at most 2×",
            cost.seconds <= 2 * bare.seconds,
        ),
        row("The same: peak memory", _size(cost.peak_bytes), "under 1 GB", cost.peak_bytes < _GIGABYTE),
    ]


def _rows(kind: str, history: Path, write: Callable[[int], None], count: int, repeats: int) -> list[Row]:
    write(count)
    cost, rows = _against_pandas(kind, history, count, repeats)
    again = _measure("import", *[history] * 10)
    write(10 * count)
    longer = _measure("import", history)
    growth = (longer.peak_bytes - cost.peak_bytes) / (longer.matrix_bytes - cost.matrix_bytes)
    return [
        *rows,
        row(
            "Ten times the rows, ten times the period: time",
            f"{longer.seconds / cost.seconds:.1f}× ({longer.seconds:.1f} s)",
            "at most 10×",
            longer.seconds <= 10 * cost.seconds,
        ),
        row(
            "The same: growth of peak memory over that of the matrix",
            f"{growth:.1f}× ({_size(longer.peak_bytes)}, for a matrix of {_size(longer.matrix_bytes)})",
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


def _write_history(
    path: Path, segments: pd.DataFrame, spelling: str, shuffled: bool, count: int, every_column: bool = False
) -> None:
    rng, ids = np.random.default_rng(0), segments["segment_id"].to_numpy()
    seconds = 600 * np.arange(count // len(ids) + 1)[:, None] + 70 + np.arange(_STRAY_SECONDS)
    stamps = pa.array((pd.Timestamp("2019-01-01") + pd.to_timedelta(seconds.ravel(), "s")).strftime(spelling))
    order = rng.permutation(count) if shuffled else np.arange(count)
    with path.open("wb") as file:
        for start in range(0, count, _BLOCK_ROWS):
            reading, segment = np.divmod(order[start : start + _BLOCK_ROWS], len(ids))
            speeds = rng.normal(23, 6, len(segment)).clip(0).round().astype(int)
            block = {
                "TIME": stamps.take(_STRAY_SECONDS * reading + _STRAY_SECONDS * segment // len(ids)),
                "SEGMENT_ID": ids[segment],
                "SPEED": np.where(rng.random(len(segment)) < 0.25, -1, speeds),
            }
            if every_column:
                block |= _other_columns(segments, segment, reading)
            if start == 0:
                file.write(",".join(block).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(block), file, options)


def _other_columns(segments: pd.DataFrame, segment: np.ndarray, reading: np.ndarray) -> dict[str, pa.Array]:
    """Fill the rest of the layout that the City has used since 2018."""
    table = pd.DataFrame(dict.fromkeys(["STREET", "FROM_STREET", "TO_STREET"], segments["street"]))
    table = table.assign(DIRECTION="NB", LENGTH=0.5, STREET_HEADING="N", COMMENTS="")
    for end in ("START", "END"):
        lon, lat = (segments[f"{end.lower()}_{axis}"].round(6) for axis in ("lon", "lat"))
        table[f"{end}_LATITUDE"], table[f"{end}_LONGITUDE"] = lat, lon
        table[f"{end}_LOCATION"] = "POINT (" + lon.astype(str) + " " + lat.astype(str) + ")"
    counters = {"BUS_COUNT": 9, "MESSAGE_COUNT": 40, "HOUR": 24, "DAY_OF_WEEK": 7, "MONTH": 12}
    return {
        **{name: pa.array(column).take(segment) for name, column in table.items()},
        **{name: pa.array(reading % limit) for name, limit in counters.items()},
        "RECORD_ID": pc.binary_join_element_wise(
            *(pa.array(n).cast(pa.string()) for n in (segment, reading)), "-"
        ),
    }


def _measure(job: str, *files: Path) -> _Cost:
    command = [sys.executable, "-m", "benchmarks.ingest", job, *map(str, files)]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, check=True)
    return _Cost(*json.loads(done.stdout))


def _do(job: str, files: list[Path]) -> _Cost:
    for name in ("robustsp.ingest.graph_builder", "scipy.sparse.csgraph", "psutil"):
        importlib.import_module(name)
    folder, matrix_bytes, started = files[0].parent, 0, time.perf_counter()
    if job == "pandas":
        pd.read_csv(files[0])
    else:
        matrix_bytes = import_data(folder / "segments.csv", files, out=folder / "dataset").minutes.nbytes
    return _Cost(time.perf_counter() - started, peak_bytes(), matrix_bytes)


def _size(size: int) -> str:
    return f"{size / _GIGABYTE:.2f} GB"


if __name__ == "__main__":
    print(json.dumps(_do(sys.argv[1], list(map(Path, sys.argv[2:])))))
