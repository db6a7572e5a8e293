"""The matrix that readings are summed into. It has a row only for a step in which something was observed."""

from collections.abc import Hashable, Sequence

import numpy as np

from robustsp._types import FloatArray, IntArray
from robustsp.ingest import limits


class Grid:
    """Steps × series. `rows` gives each step's row, in the order in which the steps were met."""

    def __init__(self, series: int, arcs: int) -> None:
        self.rows: dict[Hashable, int] = {}
        self._series, self._arcs = series, arcs
        self._sums, self._counts = np.zeros(0), np.zeros(0, dtype=np.uint32)
        # Sorted, and ending in a sentinel, so that every search lands on an entry.
        self._instants, self._instant_rows = np.array([np.iinfo(np.int64).max]), np.array([-1])

    def rows_at(self, instants: IntArray, place: str) -> IntArray:
        """Find or make the rows of distinct instants, of which each chunk of an unsorted file has most."""
        order = np.argsort(instants)  # Searching is several times quicker in order.
        instants = instants[order]
        at = np.searchsorted(self._instants, instants)
        if len(new := instants[self._instants[at] != instants]):
            limits.check_cells(len(new), self._arcs, place)
            rows = self.rows_for([(instant, 0) for instant in new.tolist()], place)
            at = np.searchsorted(self._instants, new)
            self._instants = np.insert(self._instants, at, new)
            self._instant_rows = np.insert(self._instant_rows, at, rows)
            at = np.searchsorted(self._instants, instants)
        found = np.empty_like(at)
        found[order] = self._instant_rows[at]
        return found

    def rows_for(self, steps: Sequence[Hashable], place: str) -> IntArray:
        """Find or make the rows of some steps."""
        rows = np.array([self.rows.setdefault(step, len(self.rows)) for step in steps], dtype=np.int64)
        limits.check_cells(len(self.rows), self._arcs, place)
        if (cells := len(self.rows) * self._series) > len(self._sums):
            for array in (self._sums, self._counts):
                array.resize(cells + cells // 4, refcheck=False)  # In place, to need no second copy.
        return rows

    def add(self, rows: IntArray, series: IntArray, values: FloatArray) -> None:
        cells = rows * self._series + series
        np.add.at(self._sums, cells, values)
        np.add.at(self._counts, cells, np.ones(len(cells), dtype=np.uint32))

    def means(self) -> tuple[FloatArray, int]:
        """Hand over the means, NaN for none, and the number of filled cells."""
        cells = len(self.rows) * self._series
        sums, counts = self._sums[:cells], self._counts[:cells]
        self._sums, self._counts = np.zeros(0), np.zeros(0, dtype=np.uint32)
        with np.errstate(invalid="ignore"):
            sums /= counts
        return sums.reshape(-1, self._series), int(np.count_nonzero(counts))
