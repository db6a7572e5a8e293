"""Numbers, however they are written. A spelling with two readings is refused."""

import itertools
import math
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustsp._types import FloatArray
from robustsp.errors import Remedy
from robustsp.ingest.tables.table import Column, Table

_MISSING = {"", "-", "--", "–", "—", ".", "?", "\\n", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:[, '’]\d{3})+)(?:\.\d*)?(?:e[-+]?\d+)?"),
    ",": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?(?:e[-+]?\d+)?"),
}
_SAMPLED_CELLS = 20_000


def cell_text(value: Any) -> str:
    """Write a typed cell as text that reads back as the same value."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value)
    return text + "0" if "." in text and _AMBIGUOUS.fullmatch(text) else text


class NumberReader:
    """Reads the numbers of one table, whose first rows show what `1.234` or `1,234` means in it."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        cells = itertools.islice(itertools.chain.from_iterable(table.head), _SAMPLED_CELLS)
        self._chosen = decimal
        self._semicolons = table.separator == ";"
        self._shown = {mark for cell in set(cells) if (mark := _decimal_mark(cell))}

    def read(self, column: Column) -> FloatArray:
        """Give a column's numbers, NaN where one is missing."""
        numbers = self._plain(column)
        if numbers is None:
            distinct, codes = column.distinct()
            texts = [_normal(text) for text in distinct.text().to_pylist()]
            self._shown |= {mark for text in texts if (mark := _decimal_mark(text))}
            numbers = np.array([self._one(text, distinct, i) for i, text in enumerate(texts)])[codes]
        if np.isinf(numbers).any():
            raise column.error(int(np.isinf(numbers).argmax()), "is not a finite number. Leave a gap empty.")
        return numbers

    @property
    def _mark(self) -> str | None:
        return self._chosen or (next(iter(self._shown)) if len(self._shown) == 1 else None)

    @property
    def _point_is_decimal(self) -> bool:
        return self._mark == "." or not (self._mark or self._shown or self._semicolons)

    def _plain(self, column: Column) -> FloatArray | None:
        """Convert at full speed if the values allow it."""
        values = column.values
        if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
            return values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if not column.is_text:
            return None
        if not self._point_is_decimal:
            if self._mark != "," or pc.any(pc.match_substring(values, ".")).as_py():
                return None
            values = pc.replace_substring(values, ",", ".")
        missing = pc.or_(pc.equal(values, ""), pc.equal(values, "NA"))
        if missing.true_count:
            values = pc.if_else(missing, None, values)
        try:
            values.slice(0, 100).cast(pa.float64())  # Arrow is slow to fail on many values.
            return values.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    def _one(self, text: str, column: Column, index: int) -> float:
        if text in _MISSING:
            return math.nan
        marks = ".,"
        if either := _AMBIGUOUS.fullmatch(text):
            marks = self._mark or ("." if either[1] == "." and self._point_is_decimal else "")
            if not marks:
                whole, fraction = text.replace(either[1], ""), text.replace(",", ".")
                raise column.error(index, f"is {fraction} or {whole}.", Remedy("decimal", [".", ","]))
        for mark in marks:
            if _GROUPED[mark].fullmatch(text) and re.match(r"[-+.,]*\d", text):
                return float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
        if text.lstrip("+-") in ("inf", "infinity"):
            return math.inf
        raise column.error(index, "is not a number. Correct it, or leave the cell empty.")


def looks_numeric(text: str) -> bool:
    """Tell whether a cell is a number or a gap, in any spelling."""
    text = _normal(text)
    return text in _MISSING or any(pattern.fullmatch(text) for pattern in _GROUPED.values())


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("−", "-")


def _decimal_mark(text: str) -> str | None:
    """Give the decimal mark of a number that can be read in only one way."""
    if ("," in text or "." in text) and text[-1].isdigit() and not _AMBIGUOUS.fullmatch(text):
        for mark, pattern in _GROUPED.items():
            if mark in text and pattern.fullmatch(_normal(text)):
                return mark
    return None
