"""The paper's grid test for the axis ellipsoid, and a grid of a million arcs."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import robustsp as rsp
from benchmarks import instances
from benchmarks.common import Row, peak_bytes, row, timed
from robustsp.solvers import warm_up

_SIDES = (5, 10, 20, 50, 100)
_CHOSEN = rsp.AxisEllipsoid(5)


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    for side in _SIDES:
        ours, naive = np.mean([_calls(side, seed) for seed in range(1 if quick else 100)], axis=0)
        yield row(f"Side {side}: our shortest paths, and the naive method's", f"{ours:.2f}, {naive:.2f}")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:  # For a peak of its own.
        yield pool.submit(_huge_grid, 40 if quick else 500).result()


def _calls(side: int, seed: int) -> tuple[int, int]:
    data = instances.grid(side, seed)
    ours, naive = (rsp.solve(data, 0, side * side - 1, _CHOSEN, engine) for engine in ("auto", "naive"))
    np.testing.assert_allclose(ours.objective, naive.objective, 1e-8)
    return ours.shortest_path_calls, naive.shortest_path_calls


def _huge_grid(side: int) -> Row:
    warm_up()
    data = instances.grid(side, 0)
    _, seconds = timed(rsp.solve, data, 0, side * side - 1, _CHOSEN)
    return row(
        f"A grid of {data.network.arc_count:,} arcs, with its means and variances",
        f"{seconds / instances.dijkstra_seconds(data, 7):.1f} Dijkstra calls; {peak_bytes() / 1e9:.2f} GB",
    )
