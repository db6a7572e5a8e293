"""The columns of a table of arcs or nodes, read by their roles."""

import copy
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import FloatArray, IntArray
from robustsp.errors import DataError, OptionError, Remedy
from robustsp.ingest import names
from robustsp.ingest.codes import FORWARD
from robustsp.ingest.networks.coordinates import in_degrees, read_lines
from robustsp.ingest.options import METRES_PER_UNIT, NETWORK_ROLES, NODE_ROLES, Options
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.ids import as_numbers, id_series, id_text, read_ids
from robustsp.ingest.tables.numbers import NumberReader, looks_numeric
from robustsp.ingest.tables.table import Chunk, Column, Table

# Names that mean something to a Network, so that no other column may be kept under them.
_RESERVED = {*NETWORK_ROLES, *NODE_ROLES, "length_m", "geometry", "x", "y", "directed"} - {"length"}


@dataclass(frozen=True)
class Readings:
    """What a network must know of the readings that come with it."""

    dialect: Dialect = field(default_factory=Dialect)
    are_speeds: bool = False
    are_absent: bool = False
    ends: Set[tuple[str, str]] = frozenset()  # Some tails and heads, if nothing else names their roads.
    end_names: Sequence[str] = ()


class Fields:
    """A table read whole, or one chunk of it. `roles` gives each role's column. Their use is recorded."""

    def __init__(
        self, table: Table, roles: Mapping[str, int], options: Options, chunk: Chunk | None = None
    ) -> None:
        self.table, self.roles, self.options = table, dict(roles), options
        self.chunk = chunk or table.whole()
        self._numbers = NumberReader(table, options.decimal)
        self.directions, self.readings = np.full(len(self), FORWARD), Readings()

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __len__(self) -> int:
        return len(self.chunk.rows)

    def column(self, role: str) -> Column:
        return self.table.column(self.chunk, self._used(role))

    def texts(self, role: str) -> list[str]:
        """Give a role's texts, which are empty if no column plays it."""
        return self.table.texts(self.chunk, self._used(role)) if role in self else [""] * len(self)

    def named(self, *spellings: str) -> list[str]:
        """Give the texts of the first of some columns that the table has, or else empty ones."""
        found = [k for k in map(self.table.find, spellings) if k is not None]
        return self.table.texts(self.chunk, found[0]) if found else [""] * len(self)

    def _used(self, role: str) -> int:
        self.table.uses.setdefault(self.roles[role], role)
        return self.roles[role]

    def name_of(self, role: str) -> str:
        """Give the name of a role's column."""
        return self.table.columns[self.roles[role]]

    def take(self, rows: IntArray) -> "Fields":
        taken = copy.copy(self)
        taken.chunk, taken.directions = self.chunk.take(rows), self.directions[rows]
        return taken

    def place(self, index: int) -> str:
        return self.table.place(self.chunk, index)

    def ids(self, role: str, *, optional: bool = False) -> list[Hashable]:
        return read_ids(self.table, self.chunk, self._used(role), optional=optional)

    def unique_ids(self, role: str) -> pd.Series:
        ids, first = self.ids(role), dict[Hashable, int]()
        for index, value in enumerate(ids):
            if first.setdefault(value, index) != index:
                earlier = f"{self.table.row_word} {self.chunk.rows[first[value]]}"
                raise self.column(role).error(index, f"is also the id in {earlier}. Give each its own.")
        return pd.Series(ids)

    def numbers(self, role: str) -> FloatArray:
        return self._numbers.read(self.column(role))

    def points(self, first: str, second: str, *, gaps: bool = False) -> FloatArray | None:
        """Read two columns of coordinates, or give None if they are absent or wholly empty."""
        if first not in self or second not in self:
            return None
        points = np.column_stack([self.numbers(first), self.numbers(second)])
        if np.isnan(points).all():
            return None
        if np.isnan(points).any() and not gaps:
            index, axis = np.argwhere(np.isnan(points))[0]
            place = self.column((first, second)[axis]).place(index)
            raise DataError(
                f"{place} is empty, and other rows have coordinates. Fill it in, or remove the row."
            )
        return in_degrees(points, self.table, self.options)

    def lines(self) -> list[list[FloatArray]]:
        """Read each row's geometry as its connected parts."""
        rows = read_lines(self.table, self.chunk, self._used("geometry"))
        if not (lines := [line for row in rows for line in row]):
            return rows
        points = in_degrees(np.concatenate(lines), self.table, self.options)
        converted = iter(np.split(points, np.cumsum(list(map(len, lines)))))
        return [[next(converted) for _ in row] for row in rows]

    def streets(self) -> pd.Series:
        texts = [unicodedata.normalize("NFC", text) for text in self.texts("street")]
        # The names of merged roads may be written as a list.
        lists = (re.findall(r"'([^']*)'|\"([^\"]*)\"", t) if t[:2] in ("['", '["') else [] for t in texts)
        joined = (" / ".join(map("".join, parts)) for parts in lists)
        return pd.Series([merged or text or None for merged, text in zip(joined, texts, strict=True)])

    @property
    def length_unit(self) -> str | None:
        """The unit of the column of lengths, from its name, the options or the file."""
        name = self.name_of("length")
        named, chosen = names.length_unit(name), self.options.length_unit
        if named and chosen and named != chosen:
            raise OptionError(
                f"{self.table.name}: the column {name!r} is in {named}, not in {chosen}.",
                Remedy("length_unit", [None]),
            )
        return named or chosen or self.table.dialect.length_unit

    def lengths_m(self) -> FloatArray | None:
        """Read the lengths, if their unit is known."""
        if "length" not in self or self.length_unit is None:
            return None
        lengths = self.numbers("length")
        self.table.uses[self.roles["length"]] = f"length in {self.length_unit}"
        for row in np.flatnonzero(lengths < 0).tolist():
            raise self.column("length").error(row, "is a negative length. Correct it.")
        return lengths * METRES_PER_UNIT[self.length_unit]

    def values(self, position: int) -> FloatArray:
        """Read the numbers of a column that has no role."""
        return self._numbers.read(self.table.column(self.chunk, position))

    def others(self, used: set[str]) -> dict[str, Any]:
        """Give the columns that play none of the `used` roles, to be kept as they are."""
        taken = {self.roles[role] for role in used if role in self}
        return {
            name: plain_values(self.table, self.chunk, position, self._numbers)
            for position, name in enumerate(self.table.columns)
            if name and position not in taken and name not in _RESERVED
        }


def plain_values(table: Table, chunk: Chunk, position: int, numbers: NumberReader) -> pd.Series:
    """Read a column without a role: as numbers if all its values are, else as text."""
    if table.typed:
        return pd.Series(table.objects(chunk, position))
    distinct, codes = table.column(chunk, position).distinct()
    texts = distinct.text().to_pylist()
    values = pd.Series([text or None for text in texts])
    if any(texts) and all(looks_numeric(text) and not re.match(r"0\d|\d{19}", text) for text in texts):
        whole = as_numbers([id_text(text) or None for text in texts])
        with suppress(DataError):  # It plays no part, so a spelling with two readings may stay as it is.
            read = numbers.read(distinct)
            is_whole = not any(isinstance(value, str) for value in whole) and not np.any(read % 1 > 0)
            values = id_series(whole) if is_whole else pd.Series(read)
    return values.iloc[codes].reset_index(drop=True)
