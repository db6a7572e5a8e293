"""Tables with a row per scenario and a column per arc, with a header or without."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from robustsp._types import FloatArray
from robustsp.errors import DataError, Remedy
from robustsp.ingest.formats import count_known
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.observations.matching import SeriesIndex
from robustsp.ingest.options import Options
from robustsp.ingest.tables.ids import ROUNDED, id_text, is_rounded
from robustsp.ingest.tables.numbers import looks_numeric
from robustsp.ingest.tables.stamps import looks_like_date
from robustsp.ingest.tables.table import Chunk, Column, Table, quoted, text_chunk


def classify_columns(layout: Layout, series: SeriesIndex) -> tuple[dict[int, int], list[int], list[str]]:
    """Sort the columns into arcs, each with its series, labels, and the ids that match nothing."""
    table = layout.table
    found = {k: series.find(table.columns[k]) for k in layout.free_columns if table.columns[k]}
    arcs = {position: own for position, own in found.items() if own >= 0}
    if not arcs:
        raise DataError(
            f"{table.name} has no column of speeds or travel times, and none named after an arc of "
            f"{series.roads.name}, such as {series.examples()}. Its columns are {table.listing()}."
            f"{table.dialect.hint} Give a row per scenario with a column per arc, or a row per reading.",
            Remedy("columns", [{"value": "NAME"}], "To name the column of readings"),
            *header_remedy(layout),
        )
    first: dict[int, int] = {}
    for position, own in arcs.items():
        if first.setdefault(own, position) != position:
            raise DataError(
                f"{table.name}: columns {first[own] + 1} and {position + 1} are both "
                f"{quoted(table.columns[position])}. Remove one."
            )
    shapes = {_shape(table.columns[position]) for position in arcs}
    labels, unmatched = [], []
    for position in (position for position, own in found.items() if own < 0):
        name = table.columns[position]
        if is_rounded(name):
            raise DataError(f"{table.name}, column {position + 1}: {quoted(name)} {ROUNDED}")
        like_an_id = (_shape(name) in shapes or looks_numeric(name)) and not count_known([name])
        if like_an_id and all(map(looks_numeric, table.examples(position))):
            unmatched.append(name)
        elif not name.startswith("Unnamed: "):
            labels.append(position)
    return arcs, labels, unmatched


def wide_values(
    table: Table, chunk: Chunk, positions: list[int], read: Callable[[Column], FloatArray]
) -> FloatArray:
    """Read rows × arcs. Columns of one type are read as one, since there may be thousands."""
    count = len(chunk.rows)
    values = np.empty((len(positions), count))

    def place(own: list[int], index: int) -> str:
        return table.place(chunk, index % count, own[index // count])

    by_type: dict[pa.DataType, list[int]] = {}
    for index, position in enumerate(positions):
        by_type.setdefault(chunk.arrays[position].type, []).append(index)
    for indices in by_type.values():
        own = [positions[index] for index in indices]
        joined = Column(pa.concat_arrays([chunk.arrays[k] for k in own]), partial(place, own))
        values[indices] = read(joined).reshape(-1, count)
    return values.T


def header_remedy(layout: Layout) -> list[Remedy]:
    """Give the way out for a table whose column names may be its first readings."""
    table = layout.table
    may_lack_header = layout.is_wide and not table.typed and all(map(looks_numeric, table.columns))
    return [Remedy("header", [False], "If the first row holds readings")] * may_lack_header


def _shape(name: str) -> str:
    """Reduce a name to its pattern of letters and digits: A12 and B7 have the same."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))


def with_header(layout: Layout, arcs: SeriesIndex, options: Options) -> Layout:
    """Name the columns after the arcs, in the network's order, if the first row holds readings."""
    table, free = layout.table, layout.free_columns
    if table.typed or table.row_word != "row" or options.header:
        return layout
    if options.header is None and (options.match or not _starts_with_readings(layout, arcs)):
        return layout
    if len(free) != len(arcs):
        raise DataError(
            f"{table.name} has no header, and {len(free):,} columns for the {len(arcs):,} arcs of "
            f"{arcs.roads.name}. Add a first row with each column's arc id."
        )

    def read(wanted: list[int]) -> Iterator[Chunk]:
        yield text_chunk([table.columns], [1], wanted)
        yield from table.read(wanted)

    named = dict(zip(free, map(str, arcs.ids), strict=True))
    columns = [named.get(k, "time") for k in range(len(table.columns))]
    table.note(f"{table.name} has no header. Its columns were taken as the arcs, in the network's order.")
    headed = replace(table, columns=columns, head=[table.columns, *table.head], read=read)
    return replace(layout, table=headed, by="arc")


def _starts_with_readings(layout: Layout, arcs: SeriesIndex) -> bool:
    table = layout.table
    cells = {k: id_text(table.columns[k]) for k in layout.free_columns}
    if not cells or not all(map(looks_numeric, cells.values())):
        return False
    if any(looks_like_date(table.columns[k]) for k in layout.stamp.values()):
        return True
    if len(cells) < len(table.columns):
        return False
    has_segments = "segment_id" in arcs.roads.network.arcs
    indexes = [arcs, SeriesIndex(arcs.roads, "segment_id")] if has_segments else [arcs]
    strangers = min(([k for k in cells if index.find(table.columns[k]) < 0] for index in indexes), key=len)
    if any(not cells[k].isdecimal() and set(cells[k]) & set("123456789") for k in strangers):
        return len(strangers) > len(cells) / 2 or len(cells) == len(arcs)
    if len(cells) != len(arcs):
        return False
    if len(set(cells.values())) < len(cells):
        return True
    numbers = sorted(int(cell[:18]) for cell in cells.values() if cell.isdecimal())
    counts_up = len(numbers) > 1 and (np.diff(numbers) == 1).all()
    if not strangers or not all(_among_readings(cells[k], table.examples(k)) for k in strangers):
        return False
    if counts_up or (len(strangers) < len(cells) and not arcs.roads.numbered):
        raise DataError(
            f"{table.name}: the first row, {table.listing()}, could be ids or readings.",
            Remedy("header", [True, False]),
        )
    return True


def _among_readings(cell: str, below: list[str]) -> bool:
    """Tell whether a cell is of the size of the readings in its column."""
    with suppress(ValueError):
        readings = [float(text.replace(",", ".")) for text in below]
        return np.nanmin(readings) / 5 <= float(cell) <= 5 * np.nanmax(readings)
    return True
