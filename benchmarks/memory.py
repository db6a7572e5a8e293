"""The memory of a server and all its workers, while a user compares all sets and plans each trip."""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import robustsp as rsp
from benchmarks import instances
from benchmarks.common import Row, row
from benchmarks.region import saved_region
from robustsp.dashboard.pages import load_pages
from robustsp.solvers import warm_up
from tests.e2e.servers import Server, healthy
from tests.e2e.tab import Tab

_MEGABYTE = 1 << 20
_PATIENT = {"ROBUSTSP_JOB_SECONDS": "900", "ROBUSTSP_SOLVE_SECONDS": "0.25"}  # Speed is not the subject here.


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    if sys.platform != "linux":
        yield row("Memory", "not run: only Linux gives proportional set sizes")
        return
    load_pages()
    warm_up()  # A server that compiles the kernels keeps the compiler's memory.
    trips = 1 if quick else 4
    sample = peak_megabytes(None, trips)
    yield row(f"Memory: the sample, {trips} trips", f"{sample:,.0f} MB")
    with saved_region(100 if quick else 500) as folder:
        yield _beyond_the_sample("saved", folder, sample, trips)
        (folder / "dataset.json").unlink()
        yield _beyond_the_sample("hand-written Parquet", folder, sample, trips)


def _beyond_the_sample(kind: str, folder: Path, sample_megabytes: float, trips: int) -> Row:
    size, peak = rsp.load(folder).readings.nbytes / _MEGABYTE, peak_megabytes(folder, trips)
    return row(
        f"Memory: the region (simulated, {kind}) beyond the sample, over its {size:,.0f} MB of times",
        f"{(peak - sample_megabytes) / size:.1f}× ({peak:,.0f} MB in all)",
    )


def peak_megabytes(folder: Path | None, trips: int, **env: str) -> float:
    """Give the most that all processes held during some trips in a folder's dataset, or in the sample."""
    data = rsp.load(folder or "sample")
    fixed = {"data": folder.name if folder else "sample", "set": "ellipsoid"}
    states = [fixed | {"from": source, "to": target} for source, target in instances.trips(data, trips)]
    with (
        tempfile.TemporaryDirectory() as scratch,
        Server(Path(scratch), [folder] if folder else [], _PATIENT | env) as server,
        ThreadPoolExecutor(1) as threads,
    ):
        healthy(server.url)
        user, peak = threads.submit(_compare_sets, server.url, states), 0.0
        while not user.done():
            wait([user], timeout=0.5)
            peak = max(peak, megabytes(server.family()))
        user.result()
        return peak


def _compare_sets(url: str, states: list[dict[str, Any]]) -> None:
    tab = Tab(url)
    tab.call("page.children", {"url.pathname": "/", "url.search": f"?data={states[0]['data']}&compare=1"})
    for number, state in enumerate(states):
        for page, asked in [("route", state), ("plan", state | {"depart": "mon 08:30"})]:
            answer = tab.call(f"{page}-answer.data", {f"{page}-request.data": {"id": number, "state": asked}})
            if error := answer[f"{page}-answer.data"].get("error"):
                raise RuntimeError(error)


def megabytes(processes: list[psutil.Process]) -> float:
    """Sum proportional set sizes. A library that other programs have loaded too still counts in full."""
    shares: dict[str, int] = defaultdict(int)
    largest: dict[str, int] = defaultdict(int)
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for mapping in process.memory_maps():
                shares[mapping.path] += mapping.pss
                largest[mapping.path] = max(largest[mapping.path], mapping.rss)
    return sum(max(shares[path], largest[path]) for path in shares) / _MEGABYTE
