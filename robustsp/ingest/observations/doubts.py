"""What averaging would hide: readings that collide, and numbers that are codes for no reading."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustsp._names import normalise
from robustsp._types import FloatArray, IntArray
from robustsp.errors import DataError, Remedy
from robustsp.ingest import names
from robustsp.ingest.observations.layout import CLOCK
from robustsp.ingest.options import FILES
from robustsp.ingest.tables.stamps import looks_like_date
from robustsp.ingest.tables.table import Table, quoted

_SAMPLED = 100_000
_SCRAMBLE = 0x5851F42D4C957F2D  # Any large odd number.
_READING = np.dtype({"names": ["lot", "row", "moment", "series", "value", "source"], "formats": [*"qqqqdq"]})
_THROUGHOUT = 0.9
_CODE_RATIO = 1000
# Two rows cannot show that a number is a measurement or counts the rows, so its name must.
_MEASURED = re.compile(
    r"speed|count|volume|flow$|occup|confid|score|sample|delay|^(id|index|row.*|unnamed0)$"
)


class Source(NamedTuple):
    """A file or one of its sheets, the columns that were not read, and its unit in mph or minutes."""

    table: Table
    sheet: str
    spare: list[int]
    scale: float

    def __str__(self) -> str:
        return self.table.name + f", sheet {self.sheet!r}" * bool(self.sheet)


class Sample:
    """Single readings. Past a limit they are thinned by moment and series, so that collisions stay whole."""

    def __init__(self) -> None:
        self.sources: list[Source] = []
        self._parts: list[np.ndarray] = []
        self._size = self._mask = 0

    def add(self, moments: IntArray, series: IntArray, values: FloatArray, rows: IntArray) -> None:
        """Add readings of the last source."""
        lots = ((moments + 1) * _SCRAMBLE >> 32) + series  # From 1, since lot 0 cannot be thinned.
        lots[values.argmax()] = 0  # Never thinned, since a code for none is the largest value.
        k = np.flatnonzero(lots & self._mask == 0)
        columns = [lots[k], rows[k], moments[k], series[k], values[k], np.full(len(k), len(self.sources) - 1)]
        self._parts.append(np.rec.fromarrays(columns, _READING))
        self._size += len(k)
        while self._size > _SAMPLED:
            self._mask, so_far = 2 * self._mask + 1, np.concatenate(self._parts)
            self._parts = [so_far[so_far["lot"] & self._mask == 0]]
            self._size = len(self._parts[0])

    def check_codes(self) -> None:
        """Refuse a reading that is a thousand times its road's median."""
        rows = pd.DataFrame(np.concatenate(self._parts)).query("value > 0")
        usual = rows.groupby("series")["value"].transform("quantile", interpolation="lower")
        # A road may have nothing but the code.
        ratios = rows["value"] / usual.clip(upper=10 * rows["value"].quantile(interpolation="lower"))
        if (ratios >= _CODE_RATIO).any():
            odd = rows.loc[ratios.idxmax()]
            source = self.sources[int(odd["source"])]
            code = f"{odd['value'] / source.scale:.12g}"
            raise DataError(
                f"{source}, {source.table.row_word} {odd['row']:.0f}: {code} is {ratios.max():,.0f} times "
                "the usual reading, so it looks like a code for none.",
                Remedy("missing", [[int(code) if code.isdecimal() else float(code)]], "To take it as a gap"),
            )

    def check_collisions(self, averaged: Collection[str]) -> None:
        """Refuse to average readings of one road and moment that a column, or their files, tell apart."""
        if not self._parts:
            return
        rows = pd.DataFrame(np.concatenate(self._parts))
        repeats = rows[rows.duplicated(["moment", "series"], keep=False)]
        clashing = _differing(repeats["value"], [repeats["moment"], repeats["series"]])
        if not len(clashing):
            return
        rows = rows[rows["series"].isin(clashing.index.get_level_values("series"))]
        cells = pd.concat(self._cells(k, own) for k, own in rows.groupby("source")).fillna("")
        chosen = [name for name in cells if normalise(name) in map(normalise, averaged)]
        keys = [rows["moment"], rows["series"], *(cells[name] for name in chosen)]
        group = rows.groupby(keys + [rows["source"]] * (FILES in averaged)).ngroup()
        clashes = _differing(rows["value"], [group])

        def told_apart(by: pd.Series) -> pd.Index:
            means = rows["value"].groupby([group, by]).mean()
            return _differing(means, [means.index.get_level_values(0)]).index

        categories = [name for name in cells if _is_category(cells[name], rows["series"], group)]
        told = {name: told_apart(cells[name]) for name in categories}
        # A few stray repeats in a long record differ in some column by chance.
        are_stray = len(clashes) < min(10, group.max() / 20)
        if not are_stray and len(set().union(*told.values())) >= _THROUGHOUT * len(clashes) > 0:
            name = max(told, key=lambda it: len(told[it]))
            first = rows[group == told[name][0]]
            values = cells[name][first.index].unique()
            raise DataError(
                f"{self._places(first)} differ for one road and time, and the column {quoted(name)} tells "
                f"such rows apart, as {' and '.join(map(quoted, values[:2]))}.",
                *[Remedy("columns", [{"time": name}], "If it is the time of day")]
                * bool(CLOCK.fullmatch(values[0])),
                *keep_or_average(name, values),
            )
        if len(overlaps := told_apart(rows["source"])):
            raise DataError(
                f"{self._places(rows[group == overlaps[0]].drop_duplicates('source'))} differ for one road "
                "and time. If they are of different vehicles or sources, import one kind alone.",
                Remedy("average_over", [[FILES]], "To average them"),
            )

    def _cells(self, source: int, rows: pd.DataFrame) -> pd.DataFrame:
        """Read the spare columns of some rows."""
        table, sheet, spare, _ = self.sources[source]
        found: dict[int, tuple[str, ...]] = {}
        for chunk in table.chunks(spare) if spare else ():
            own = chunk.take(np.flatnonzero(np.isin(chunk.rows, rows["row"]) & (chunk.sheet == sheet)))
            texts = zip(*(table.texts(own, k) for k in spare), strict=True)
            found.update(zip(own.rows.tolist(), texts, strict=True))
        cells = [found.get(row, ("",) * len(spare)) for row in rows["row"]]
        frame = pd.DataFrame(cells, rows.index, [table.columns[k] for k in spare], dtype=str)
        return frame.loc[:, ~frame.columns.duplicated()]

    def _places(self, rows: pd.DataFrame) -> str:
        first = [(self.sources[k], row) for k, row in rows[["source", "row"]].to_numpy()[:2]]
        return " and ".join(f"{it}, {it.table.row_word} {row}" for it, row in first)


def keep_or_average(name: str, values: Iterable[str]) -> list[Remedy]:
    """Offer the ways out where a column tells readings apart."""
    choices = [{name: value} for value in values][:3]
    return [Remedy("keep", choices, "To keep one kind"), Remedy("average_over", [[name]], "To average them")]


def _differing(values: pd.Series, keys: list) -> pd.DataFrame:
    """Give the groups whose values differ by more than rounding."""
    ends = values.groupby(keys).agg(["min", "max"])
    return ends[ends["max"] > ends["min"] * (1 + 1e-9)]


def _is_category(cells: pd.Series, series: pd.Series, group: pd.Series) -> bool:
    """Tell a column whose values recur, or are times, from a measurement or a number of the row."""
    name = str(cells.name)
    if names.quantity(name):
        return False
    if CLOCK.fullmatch(cells.max()) or looks_like_date(cells.max()):
        return True
    recurs = cells.groupby(series).nunique().max() < 2 * group.value_counts().max()
    numbers = pd.to_numeric(cells.str.extract(r"(\d+)\D*$", expand=False))
    if cells.is_unique and group.max() > 0 and (numbers.is_monotonic_increasing or not recurs):
        return False
    is_numeric = cells.str.fullmatch(r"[-+\d.,e]*|NA|NaN|null").all()
    return not is_numeric or (recurs and not _MEASURED.search(normalise(name)))
