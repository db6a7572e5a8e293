"""A matrix on the city, against a loop over `solve`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import robustsp as rsp
from benchmarks import instances
from benchmarks.common import Row, row, timed


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    for chosen in (rsp.Ellipsoid(3), rsp.ConvexHull(1)):
        yield against_a_loop(instances.city(203), chosen, quick=quick)


def against_a_loop(data: rsp.Dataset, chosen: rsp.UncertaintySet, *, quick: bool) -> Row:
    """Let the matrix and the loop take turns, and check that they agree."""
    side, ratios = 5 if quick else 60, []
    sources, targets = map(list, zip(*instances.trips(data, side), strict=True))
    rsp.matrix(data, sources[:1], targets[:1], chosen)
    for _ in range(1 if quick else 3):
        objectives, loop = timed(_one_by_one, data, sources, targets, chosen)
        table, seconds = timed(partial(rsp.matrix, workers=1), data, sources, targets, chosen)
        np.testing.assert_allclose(table["objective"], objectives, rtol=1e-7)
        ratios.append(seconds / loop)
    return row(
        f"City, {len(data):,} scenarios, {side} × {side} matrix, {chosen.name} {chosen.size:g}, "
        "one core: time over a loop of `solve`",
        f"{np.median(ratios):.2f}× (the loop took {loop:.1f} s)",
    )


def _one_by_one(data: rsp.Dataset, sources: list, targets: list, chosen: rsp.UncertaintySet) -> list[float]:
    objectives = []
    for source in sources:
        for target in targets:
            try:
                objectives.append(rsp.solve(data, source, target, chosen, "search").objective)
            except rsp.NoPathError:
                objectives.append(np.nan)
    return objectives
