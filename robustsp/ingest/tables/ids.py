"""Ids, which spreadsheets respell: 7 becomes 7.0, and 007 becomes 7."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from robustsp._types import IntArray
from robustsp.errors import DataError
from robustsp.ingest.tables.table import PADDING, Chunk, Column, Table, distinct_rows

NO_ID = re.compile(r"|-|nan|null|#?n/a|#[a-z/0]+[!?]", re.IGNORECASE)
ROUNDED = "is an id that a spreadsheet has rounded. Export it again, with ids as text."
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_WITH_POINT = re.compile(r"(-?\d+)(?:\.0+|,00?)")
_THOUSANDS_OR_WHOLE = re.compile(r"[1-9]\d{0,2}\.000")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[eE]\+(\d\d?)|\d\.\d+[eE]\d\d?")
# Spreadsheets write numbers of twelve digits and more as 1.23457E+11, for good.
_ROUNDED_FROM_EXPONENT = 11


def id_text(value: object) -> str:
    """Spell an id in one way: trimmed, with composed accents, and 12.0 as 12."""
    text = str(value)
    if text.isdigit() and text.isascii():
        return text
    text = unicodedata.normalize("NFKC" if text.isdecimal() else "NFC", text.strip(PADDING))
    if match := _WITH_POINT.fullmatch(text):
        return match[1]
    if _SCIENTIFIC.fullmatch(text) and not is_rounded(text):
        number = Decimal(text.replace(",", "."))
        return str(int(number)) if number == int(number) else text
    return text


def is_rounded(text: str) -> bool:
    """Tell whether a spreadsheet has dropped an id's last digits."""
    match = _SCIENTIFIC.fullmatch(text)
    return bool(match and match[1] and max(len(match[1]) + 1, _ROUNDED_FROM_EXPONENT) <= int(match[2]))


def read_ids(table: Table, chunk: Chunk, position: int, *, optional: bool = False) -> list[Hashable]:
    """Read a column of ids: whole numbers if all are, else text. A typed table's ids stay as they are."""
    column = table.column(chunk, position)
    ids: list[Hashable] = []
    for index, value in enumerate(table.objects(chunk, position)):
        if isinstance(value, np.generic):
            value = value.item()
        elif not isinstance(value, Hashable):
            value = str(value)
        if pd.isna(value) is True or value == "" or (not table.typed and NO_ID.fullmatch(str(value))):
            if not optional:
                raise DataError(
                    f"{column.place(index)} is empty or holds no id. Give it one, or remove the row."
                )
            value = None
        elif not table.typed:
            if is_rounded(str(value)):
                raise column.error(index, ROUNDED)
            value = id_text(value)
        ids.append(int(value) if isinstance(value, float) and value.is_integer() else value)
    return ids if table.typed else as_numbers(ids)


def distinct_texts(table: Table, chunk: Chunk, positions: list[int]) -> tuple[list, IntArray]:
    """Give the distinct texts of a column, or tuples of several, and each row's position among them."""
    columns, codes = distinct_rows([table.column(chunk, position) for position in positions])
    texts = list(map(_texts, columns))
    return texts[0] if len(texts) == 1 else list(zip(*texts, strict=True)), codes


def _texts(column: Column) -> list[str]:
    if pa.types.is_floating(column.values.type):  # Arrow would write a large id as 1e+10.
        return ["" if it is None or it != it else id_text(it) for it in column.values.to_pylist()]
    return column.text().to_pylist()


def as_numbers(ids: list[Hashable]) -> list[Hashable]:
    """Turn ids into whole numbers if that loses nothing, as it would for 007."""
    if all(text is None or _WHOLE.fullmatch(str(text)) for text in ids):
        return [None if text is None else int(str(text)) for text in ids]
    return ids


def id_series(ids: Sequence[Hashable]) -> pd.Series:
    """Make a column of ids. Whole numbers stay whole where some are missing."""
    if None in ids and all(value is None or isinstance(value, int) for value in ids):
        return pd.Series(ids, dtype="Int64")
    return pd.Series(ids)


class IdIndex:
    """Finds ids as written, or else without leading zeros, thousands marks and case, if only one fits."""

    def __init__(self, ids: Iterable[Hashable]) -> None:
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        for position, value in enumerate(ids):
            text = id_text(value)
            self._exact.setdefault(text, position)
            self._exact[str(value)] = position
            loose = _loose(text)
            self._loose[loose] = -1 if loose in self._loose else position

    def find(self, value: object) -> int:
        """Give an id's position, or -1."""
        position = self._exact.get(str(value), -1)
        if position >= 0:
            return position
        text = id_text(value)
        position = self._exact.get(text, self._loose.get(_loose(text), -1))
        if _THOUSANDS_OR_WHOLE.fullmatch(str(value)):
            thousands = self._exact.get(text + "000", -1)
            return -1 if min(position, thousands) >= 0 else max(position, thousands)
        return position


def _loose(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    if not text.isdigit() and re.fullmatch(r"[1-9]\d{0,2}([,. ]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    return text.lstrip("0") if text.isdigit() else text.casefold()
