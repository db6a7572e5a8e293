"""What becomes of each row of a long table: first counted, then added to the grid."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustsp._types import FloatArray, IntArray
from robustsp.ingest.grid import Grid


class Fate(IntEnum):
    """A row meets the first of the fates that its id, its step and its value call for."""

    NO_ID = 0
    UNMATCHED = 1
    NO_STEP = 2
    NO_READING = 3
    ZERO = 4
    IMPLAUSIBLE = 5
    SOUND = 6


class Coded(NamedTuple):
    """Each row's code, and each code's fate."""

    codes: IntArray
    fates: NDArray[np.uint8]

    @classmethod
    def of(cls, codes: IntArray, marks: dict[Fate, NDArray[np.bool_]]) -> "Coded":
        below = [mark * np.uint8(Fate.SOUND - fate) for fate, mark in marks.items()]  # Without branches.
        return cls(codes, np.uint8(Fate.SOUND) - np.maximum.reduce(below))


class Tally:
    """A chunk's rows, of which those from the fate `least_kept` on are kept. `series` is by the id's code."""

    def __init__(self, steps: Coded, ids: Coded, values: Coded, series: IntArray, least_kept: Fate) -> None:
        self._steps, self._ids, self._values = steps, ids, values
        self._series, self._least_kept = series, int(least_kept)

    def sift(self, zeros: NDArray[np.int64]) -> tuple[IntArray, IntArray]:
        """Count the rows of each fate, and list the steps' codes that keep one. Add each series' `zeros`."""
        fates = np.minimum.reduce([it.fates.take(it.codes) for it in (self._steps, self._ids, self._values)])
        np.add.at(zeros, self._series.take(self._ids.codes[fates == Fate.ZERO]), 1)
        self._kept = np.flatnonzero(fates >= self._least_kept)
        used = np.flatnonzero(np.bincount(self._steps.codes.take(self._kept)))
        return np.bincount(fates, minlength=len(Fate)), used

    def add(self, grid: Grid, rows: NDArray[np.int64], readings: FloatArray) -> None:
        """Add what `sift` kept. `rows` are by the step's code, and `readings` by the value's."""
        steps, ids, values = (it.codes.take(self._kept) for it in (self._steps, self._ids, self._values))
        grid.add(rows.take(steps), self._series.take(ids), readings.take(values))


class CompiledTally(Tally):
    """The same, several times quicker once numba is loaded."""

    def __init__(self, steps: Coded, ids: Coded, values: Coded, series: IntArray, least_kept: Fate) -> None:
        from robustsp.ingest import kernels

        kernels.warm_up()
        self._loops = loops = kernels.readings
        coded = (loops.Coded(_unsigned(it.codes), it.fates) for it in (steps, ids, values))
        self._rows = loops.Rows._make([*coded, series, int(least_kept)])

    def sift(self, zeros: NDArray[np.int64]) -> tuple[IntArray, IntArray]:
        counts, used = np.zeros(len(Fate), dtype=np.int64), np.zeros_like(self._rows.steps.fates)
        self._loops.sift(self._rows, int(Fate.ZERO), counts, zeros, used)
        return counts, np.flatnonzero(used)

    def add(self, grid: Grid, rows: NDArray[np.int64], readings: FloatArray) -> None:
        self._loops.add(self._rows, rows * grid.series, readings, grid.pairs, np.empty(1024, dtype=np.int64))


def _unsigned(codes: IntArray) -> NDArray[np.uint32]:
    view = np.ascontiguousarray(codes, dtype=np.int32).view(np.uint32)
    view.flags.writeable = False
    return view
