"""The two passes of `ingest.tally` over a chunk's rows, each as one loop without branches."""

from typing import NamedTuple

from numpy import uint64 as u

from robustsp._compiler import Floats, Indices
from robustsp.ingest.kernels.compiler import Bytes, FrozenNumbers, inner, kernel
from robustsp.ingest.kernels.machine import prefetch


class Coded(NamedTuple):
    codes: FrozenNumbers
    fates: Bytes


class Rows(NamedTuple):
    steps: Coded
    ids: Coded
    values: Coded
    series: Indices
    least_kept: int


@kernel
def sift(rows: Rows, zero: int, counts: Indices, zeros: Indices, used: Bytes) -> None:
    for row in range(len(rows.ids.codes)):
        fate = _fate(rows, row)
        counts[fate] += 1
        used[rows.steps.codes[u(row)]] |= fate >= rows.least_kept
        if fate == zero:
            zeros[rows.series[rows.ids.codes[u(row)]]] += 1


@kernel
def add(rows: Rows, first_cells: Indices, readings: Floats, pairs: Floats, waiting: Indices) -> None:
    """Add the readings in turns: a turn's cells are first asked for, so that the waits for them overlap."""
    turn, total = len(waiting) // 2, len(rows.ids.codes)
    for start in range(0, total, turn):
        count = u(0)
        for row in range(start, min(start + turn, total)):
            cell = first_cells[rows.steps.codes[u(row)]] + rows.series[rows.ids.codes[u(row)]]
            waiting[count], waiting[count + u(1)] = 2 * cell, rows.values.codes[u(row)]
            count += u(2 * (_fate(rows, row) >= rows.least_kept))
        for k in range(0, count, 2):
            prefetch(pairs, 8 * waiting[u(k)])
        for k in range(0, count, 2):
            pairs[u(waiting[u(k)])] += readings[u(waiting[u(k + 1)])]
            pairs[u(waiting[u(k)] + 1)] += 1


@inner
def _fate(rows: Rows, row: int) -> int:
    steps, ids, values = rows.steps, rows.ids, rows.values
    fate = min(steps.fates[steps.codes[u(row)]], ids.fates[ids.codes[u(row)]])
    return min(fate, values.fates[values.codes[u(row)]])
