"""A table of any format, read in chunks whose every value knows where it came from."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustsp._names import normalise
from robustsp._types import BoolArray, IntArray
from robustsp.errors import DataError, Remedy
from robustsp.ingest import limits, names
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.files import File

PADDING = " \t\r\n\0\xa0\u2009\u200b\u202f\u3000\ufeff"
HEAD_ROWS = 60
# A shapefile cuts its columns' names to so many letters.
_CUT_LENGTH = 10
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)

# A row's number in its file, and its cells.
Row: TypeAlias = tuple[int, list[str]]
# From a file's first rows and its name: the columns, the position of the first row of data, and how many of
# the columns have usual names.
FindHeader: TypeAlias = Callable[[Sequence[Row], str], tuple[list[str], int, int]]


@dataclass(frozen=True)
class Column:
    """Some values of a column. `place(i)` names the file, the row and the column of value i."""

    values: pa.Array
    place: Callable[[int], str]

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.values.type)

    def error(self, index: int, cause: str, *remedies: Remedy) -> DataError:
        value = quoted(self.values[int(index)].as_py())
        return DataError(f"{self.place(int(index))}: {value} {cause}", *remedies)

    def text(self) -> pa.Array:
        """Give the values as text, empty where missing."""
        return (self.values if self.is_text else self.values.cast(pa.string())).fill_null("")

    def take(self, rows: IntArray) -> "Column":
        return Column(self.values.take(rows), lambda i: self.place(int(rows[i])))

    def distinct(self) -> tuple["Column", IntArray]:
        """Give the distinct values, and each row's position among them."""
        encoded = self.values.dictionary_encode(null_encoding="encode")
        codes = encoded.indices.to_numpy()
        return Column(encoded.dictionary, lambda i: self.place(int(np.argmax(codes == i)))), codes


def distinct_rows(columns: Sequence[Column]) -> tuple[list[Column], IntArray]:
    """Give the distinct rows of some columns, and each row's position among them."""
    parts = [column.distinct() for column in columns]
    codes = parts[0][1]
    if len(parts) == 1:
        return [parts[0][0]], codes
    for distinct, more in parts[1:]:
        codes = pd.factorize(codes.astype(np.intp, copy=False) * len(distinct.values) + more)[0]
    first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return [column.take(first) for column in columns], codes


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of the columns that were asked for. `rows` are their numbers in the file."""

    arrays: dict[int, pa.Array]
    rows: IntArray
    sheet: str = ""

    def take(self, positions: IntArray) -> "Chunk":
        arrays = {k: array.take(positions) for k, array in self.arrays.items()}
        return Chunk(arrays, self.rows[positions], self.sheet)


@dataclass
class Table:
    """Column names, the first rows as text, and a way to stream the rest.

    In a `typed` table, text is meant as text. `frame` is the DataFrame that it came from, if any. A graph's
    table of arcs brings its table of `nodes`. `uses` gathers what each column was read for. An `ignored`
    column has lost its name in `columns`. `beside` opens the file of a given stem and role next to this one,
    if there is one, and lists it among the `sides`.
    """

    name: str
    columns: list[str]
    head: list[list[str]]
    read: Callable[[list[int]], Iterator[Chunk]]
    notes: list[str] = field(default_factory=list)
    row_word: str = "row"
    separator: str = ""
    typed: bool = False
    frame: pd.DataFrame | None = None
    row_count: int | None = None
    nodes: "Table | None" = None
    dialect: Dialect = field(default_factory=Dialect)
    uses: dict[int, str] = field(default_factory=dict)
    ignored: dict[int, str] = field(default_factory=dict)
    beside: "Callable[[str, str], Table | None]" = lambda *_: None
    sides: "list[Table]" = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.head and not self.columns:
            raise DataError(f"{self.name} has rows but no columns.")
        if len(self.columns) > limits.MAX_COLUMNS:
            raise DataError(
                f"{self.name} has {len(self.columns):,} columns, and the limit is {limits.MAX_COLUMNS:,}. "
                "Write one reading a row instead."
            )

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        """Stream some columns, trimmed, without blank rows and repeats of the header."""
        for chunk in self.read(sorted(set(wanted))):
            chunk = replace(chunk, arrays={k: _trimmed(array) for k, array in chunk.arrays.items()})
            idle = np.ones(len(chunk.rows), dtype=bool)
            for position, array in chunk.arrays.items():
                idle &= _is_filler(array, self.columns[position])
                if not idle.any():
                    break
            if not idle.all():
                yield chunk.take(np.flatnonzero(~idle)) if idle.any() else chunk

    def whole(self) -> Chunk:
        """Read all of a table of arcs or nodes."""
        chunks, count = [], 0
        for chunk in self.chunks(range(len(self.columns))):
            chunks.append(chunk)
            count += len(chunk.rows)
            limits.check_network_rows(max(count, self.row_count or 0), self.name)
        if not chunks:
            raise DataError(f"{self.name} has column names but no rows.")
        arrays = {k: pa.concat_arrays([it.arrays[k] for it in chunks]) for k in chunks[0].arrays}
        return Chunk(arrays, np.concatenate([chunk.rows for chunk in chunks]))

    def column(self, chunk: Chunk, position: int) -> Column:
        return Column(chunk.arrays[position], lambda index: self.place(chunk, index, position))

    def texts(self, chunk: Chunk, position: int) -> list[str]:
        return self.column(chunk, position).text().to_pylist()

    def place(self, chunk: Chunk, index: int, position: int | None = None) -> str:
        """Name a row, or a cell, for a message."""
        sheet = f", sheet {chunk.sheet!r}" if chunk.sheet else ""
        row = f"{self.name}{sheet}, {self.row_word} {chunk.rows[index]}"
        if position is None:
            return row
        return f"{row}, column {quoted(self.columns[position]) if self.columns[position] else position + 1}"

    def objects(self, chunk: Chunk, position: int) -> list[Any]:
        """Give a column as Python values: for a DataFrame the very ones, such as tuples for node ids."""
        if self.frame is not None:
            return self.frame.iloc[chunk.rows - 1, position].tolist()
        return chunk.arrays[position].to_pylist()

    def find(self, name: str) -> int | None:
        """Find a column by its name in any spelling, or as a shapefile cuts it."""
        positions = self._named(name)
        if len(positions) > 1:
            raise DataError(
                f"{self.name}: columns {positions[0] + 1} and {positions[1] + 1} are both named "
                f"{quoted(self.columns[positions[0]])}. Rename or remove one."
            )
        return positions[0] if positions else None

    def has(self, *wanted: str) -> bool:
        return all(map(self._named, wanted))

    def roles(self, vocabulary: names.Vocabulary, chosen: Mapping[str, str] | None = None) -> dict[str, int]:
        """Give each role the column that the user chose, or else the one with its most telling name."""
        found: dict[str, int] = {}
        for role, name in (chosen or {}).items():
            position = self.columns.index(name) if name in self.columns else self.find(name)
            if position is None:
                raise DataError(f"{self.name} has no column {name!r}. Its columns are {self.listing()}.")
            found[role] = position
        for role, spellings in vocabulary.items():
            own = self.dialect.names
            for spelling in (*spellings, f"*{role}"):
                for position in map(self.find, own.get(spelling[1:], ()) if "*" in spelling else [spelling]):
                    if role not in found and position is not None and position not in found.values():
                        found[role] = position
        return found

    def stating(self, **facts: Any) -> "Table":
        """Give the same table, with more that its source or its format says about it."""
        return replace(self, dialect=replace(self.dialect, **facts))

    def without(self, unwanted: Iterable[str]) -> "Table":
        ignored = self.ignored | {k: self.columns[k] for name in unwanted for k in self._named(name)}
        columns = ["" if k in ignored else name for k, name in enumerate(self.columns)]
        return replace(self, columns=columns, ignored=ignored)

    def derived(self, position: int, name: str, parts: Sequence[int], make: Callable[..., str]) -> "Table":
        """Put a column at a position, made row by row from the texts of some others."""

        def read(wanted: list[int]) -> Iterator[Chunk]:
            for chunk in self.read(sorted({*parts, *wanted} - {len(self.columns)})):
                texts = (_trimmed(self.column(chunk, k).text()).to_pylist() for k in parts)
                arrays = chunk.arrays | {position: pa.array(map(make, *texts), pa.string())}
                yield replace(chunk, arrays={k: arrays[k] for k in wanted})

        def put(row: list[str], cell: str) -> list[str]:
            return [*row[:position], *[""] * (position - len(row)), cell, *row[position + 1 :]]

        head = [put(row, make(*cells)) for row, cells in zip(self.head, self.head_of(parts), strict=True)]
        return replace(self, columns=put(self.columns, name), head=head, read=read)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def listing(self) -> str:
        """List the first column names for a message."""
        return ", ".join(map(quoted, self.columns[:10])) + (" and more" if len(self.columns) > 10 else "")

    def head_of(self, positions: Collection[int]) -> list[tuple[str, ...]]:
        """Give some columns of the first rows."""
        return [tuple(row[k] if k < len(row) else "" for k in positions) for row in self.head]

    def examples(self, position: int) -> list[str]:
        """Give a column's values in the first rows, without the empty ones."""
        return [row[position] for row in self.head if position < len(row) and row[position]]

    def _named(self, name: str) -> list[int]:
        simple = normalise(name)
        cut = (self._positions.get(simple[:end], []) for end in range(_CUT_LENGTH, _CUT_LENGTH - 4, -1))
        found = [k for positions in cut for k in positions if len(self.columns[k]) == _CUT_LENGTH]
        return (simple and self._positions.get(simple)) or list(dict.fromkeys(found))

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            positions.setdefault(normalise(name), []).append(position)
        return positions


def _trimmed(array: pa.Array) -> pa.Array:
    return pc.utf8_trim(array, PADDING) if pa.types.is_string(array.type) else array


def _is_filler(array: pa.Array, name: str) -> BoolArray:
    """Mark the values that are empty or repeat the column's name."""
    blank = array.is_null(nan_is_null=True)
    if pa.types.is_string(array.type):
        # A header of numbers cannot be told from data that happens to equal it.
        for filler in ["", name] if name[:1].isalpha() else [""]:
            blank = pc.or_kleene(blank, pc.equal(array, filler))
    return blank.to_numpy(zero_copy_only=False)


def quoted(value: object) -> str:
    """Show a user's value in a message: short, and without control characters."""
    return repr(shortened("" if value is None else str(value)))


def shortened(text: str) -> str:
    return text if len(text) <= 40 else text[:39] + "…"


def text_chunk(
    rows: Sequence[Sequence[str]], numbers: Sequence[int], wanted: list[int], sheet: str = ""
) -> Chunk:
    """Turn rows of text, each as wide as the table, into a chunk."""
    arrays = {k: pa.array([row[k] for row in rows], pa.string()) for k in wanted}
    return Chunk(arrays, np.array(numbers, dtype=np.int64), sheet)


def text_table(name: str, columns: list[str], rows: list[list[str]], numbers: Sequence[int]) -> Table:
    head = [row[: len(columns)] for row in rows[:HEAD_ROWS]]
    return Table(name, columns, head, lambda wanted: iter([text_chunk(rows, numbers, wanted)]))


def checked_chunk(file: File, rows: Iterable[Row], width: int, wanted: list[int], sheet: str = "") -> Chunk:
    """Turn rows that are not blank into a chunk. Leave out totals, and refuse a row of another width."""
    kept, numbers, where = [], [], file.name + f", sheet {sheet!r}" * bool(sheet)
    for number, row in rows:
        if _TOTAL.fullmatch(next(filter(None, row))):
            file.note(f"{where}, row {number} is a row of totals, and was left out.")
            continue
        if len(row) < width:
            raise DataError(
                f"{where}, row {number} has {len(row)} of the {width} values that the header names. "
                "Complete or remove it; the file may have been cut short."
            )
        if any(row[width:]):
            raise too_wide(f"{where}, row {number}", row, width)
        kept.append(row)
        numbers.append(number)
    return text_chunk(kept, numbers, wanted, sheet)


def too_wide(place: str, row: Sequence[str], width: int) -> DataError:
    """Describe a row with a value that no column name stands above."""
    return DataError(
        f"{place}: {quoted(next(filter(None, row[width:])))} lies beyond the {width} named columns. Name its "
        "column, or put quotes around a value that holds the separator, such as a decimal comma."
    )
