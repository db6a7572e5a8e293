"""The matrix that readings are summed into. It has a row only for a step in which something was observed."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from robustsp._types import FloatArray, IntArray
from robustsp.ingest import limits

_BLOCK_CELLS = 1 << 15


class Grid:
    """Steps × series. `rows` gives each step's row, in the order in which the steps were met."""

    def __init__(self, series: int, arcs: int) -> None:
        self.rows: dict[Hashable, int] = {}
        self.series, self._arcs = series, arcs
        # Each cell's sum and count lie side by side, so that a reading costs one visit to memory.
        self.pairs = np.zeros(0)
        # Sorted, and ending in a sentinel, so that every search lands on an entry.
        self._instants, self._instant_rows = np.array([np.iinfo(np.int64).max]), np.array([-1])

    def rows_at(self, instants: IntArray, place: str) -> IntArray:
        """Find or make the rows of some instants, of which each chunk of an unsorted file has most."""
        starts = np.flatnonzero(np.r_[True, instants[1:] != instants[:-1]][: len(instants)])
        runs = np.diff(starts, append=len(instants))
        repeats, instants = pd.factorize(instants[starts], sort=True)  # Searching is much quicker in order.
        at = np.searchsorted(self._instants, instants)
        if len(new := instants[self._instants[at] != instants]):
            limits.check_cells(len(new), self._arcs, place)
            rows = self.rows_for([(instant, 0) for instant in new.tolist()], place)
            at = np.searchsorted(self._instants, new)
            self._instants = np.insert(self._instants, at, new)
            self._instant_rows = np.insert(self._instant_rows, at, rows)
            at = np.searchsorted(self._instants, instants)
        return np.repeat(self._instant_rows[at][repeats], runs)

    def rows_for(self, steps: Sequence[Hashable], place: str) -> IntArray:
        """Find or make the rows of some steps."""
        before = 2 * len(self.rows) * self.series
        rows = np.array([self.rows.setdefault(step, len(self.rows)) for step in steps], dtype=np.int64)
        limits.check_cells(len(self.rows), self._arcs, place)
        size = 2 * len(self.rows) * self.series
        if size > len(self.pairs):
            # In place, to need no second copy. While read-only it is not cleared, so spare room stays free.
            self.pairs.flags.writeable = False
            self.pairs.resize(size + size // 8 * 2, refcheck=False)
            self.pairs.flags.writeable = True
        self.pairs[before:size] = 0
        return rows

    def add(self, rows: IntArray, series: IntArray, values: FloatArray) -> None:
        np.add.at(self.pairs.view(complex), rows * self.series + series, values + 1j)

    def means(self) -> tuple[FloatArray, int]:
        """Hand over the means, NaN for none, and the number of filled cells. They take the pairs' place."""
        cells, filled = len(self.rows) * self.series, 0
        pairs, self.pairs = self.pairs, np.zeros(0)
        with np.errstate(invalid="ignore"):
            for start in range(0, cells, _BLOCK_CELLS):
                end = min(start + _BLOCK_CELLS, cells)
                filled += int(np.count_nonzero(pairs[2 * start + 1 : 2 * end : 2] > 0))
                pairs[start:end] = pairs[2 * start : 2 * end : 2] / pairs[2 * start + 1 : 2 * end : 2]
        pairs.resize(cells, refcheck=False)
        return pairs.reshape(-1, self.series), filled
