"""How a file's columns are understood, shown before anything is imported."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from robustsp.errors import DataError, Message, Remedy, RobustSPError
from robustsp.ingest.assembly import record_keys
from robustsp.ingest.formats import count_known, open_table
from robustsp.ingest.importer import column_uses, meaning, readings_of, side_tables
from robustsp.ingest.networks.arcs import read_nodes
from robustsp.ingest.networks.reading import arc_roles, table_roads
from robustsp.ingest.observations.implied import described_roads
from robustsp.ingest.observations.layout import Layout, detect_layout
from robustsp.ingest.observations.matching import SeriesIndex, match
from robustsp.ingest.observations.reading import read_values
from robustsp.ingest.observations.time_axis import DateOrder, stamp_column
from robustsp.ingest.options import Options
from robustsp.ingest.report import UNIT_WORDS
from robustsp.ingest.tables.numbers import NumberReader, looks_numeric
from robustsp.ingest.tables.stamps import parse_stamps
from robustsp.ingest.tables.table import Table, shortened

_ROWS = 4


class ShownColumn(NamedTuple):
    """`meaning` is empty for a column that plays no role."""

    name: str
    meaning: str


@dataclass
class Preview:
    """`role` is network, nodes or observations.

    `problem` is why the file would be refused, as far as the network and the first readings show.
    """

    file: str
    role: str
    layout: str = ""
    columns: list[ShownColumn] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problem: str = ""


def previews(
    files: Sequence[tuple[str | os.PathLike[str], str]], most_columns: int, **options: Any
) -> list[Preview]:
    """Look at some files together, each in its role. A bad file raises nothing."""
    checked, shown = Options.given(options), [Preview(Path(path).name, role) for path, role in files]
    paths = {role: path for path, role in reversed(files)}
    tables: dict[int, Table] = {}
    layouts: dict[int, Layout] = {}
    for k, (path, role) in enumerate(files):
        try:
            tables[k] = open_table(path, checked, role)
            if role == "observations":
                layouts[k] = detect_layout(tables[k], checked)
        except RobustSPError as error:
            shown[k].problem = error.message
    networks = [table for k, table in tables.items() if shown[k].role == "network"]
    readings = replace(readings_of(list(layouts.values()), checked), are_absent="observations" not in paths)
    for k, table in tables.items():
        seen, named = shown[k], dict[str, int]()
        try:
            if seen.role == "network":
                named = arc_roles(table, checked, readings)
                kind = "arcs between named nodes" if "tail" in named else "roads without nodes, to be joined"
                seen.layout = kind + f" ({table.dialect.title})" * bool(table.dialect.title)
                nodes = open_table(paths["nodes"], checked, "nodes") if "nodes" in paths else None
                roads = table_roads(table, nodes, checked, readings)
                if long := next((it for it in layouts.values() if not it.is_wide), None):
                    series = match(long, roads, checked.match, cache(partial(SeriesIndex, roads)))
                    record_keys(table, series.by)
            elif seen.role == "nodes":
                seen.layout = "a table of nodes"
                read_nodes(table, checked)
            elif k in layouts:
                _explain_observations(layouts[k], checked, seen, next(iter(networks), None))
        except RobustSPError as error:  # It stopped the reading before that came to every column.
            seen.problem = error.message
            table.uses |= {k: role for role, k in named.items()} | table.uses
        _show(table, seen, most_columns)
    return shown


def _explain_observations(layout: Layout, options: Options, seen: Preview, network: Table | None) -> None:
    table = layout.table
    if layout.value is None:
        for k in filter(table.columns.__getitem__, layout.free_columns):
            is_numeric = all(map(looks_numeric, table.examples(k)[:_ROWS]))
            is_arc = is_numeric and not count_known([table.columns[k]])
            table.uses[k] = "an arc's readings" if is_arc else "label"
        if "an arc's readings" not in table.uses.values():
            raise DataError(f"{table.name} is no network, and has no column of numbers to be readings.")
        seen.layout = "a row per scenario and a column per arc"
        if options.header is False:
            seen.layout += ", in the network's order and without a header"
        elif options.header is None and all(map(looks_numeric, table.columns)):
            doubt = "Its first row may hold ids or readings. The import tells which by the network."
            seen.notes.append(Message(doubt, Remedy("header", [True, False], "To settle it yourself")))
    else:
        seen.layout = "a row per reading" + ", all of one scenario" * layout.is_snapshot
        if network is None:
            table.uses |= {k: role for role, k in described_roads(layout, options).items()}
    wanted = [k for k in (*layout.stamp.values(), layout.value) if k is not None]
    if (first := next(table.chunks(wanted or [0]), None)) is None:
        raise DataError(f"{table.name} has column names but no rows.")
    if layout.stamp:
        column, dates = stamp_column(layout, first), DateOrder([layout], options, seen.notes)
        parse_stamps(column.distinct()[0], lambda: dates.day_first(layout, column))
    unit, origin = layout.unit(options.unit, network.dialect.speed_unit if network else None)
    seen.layout += f". The readings are in {UNIT_WORDS[unit]}, as {origin}"
    if layout.value is not None:
        numbers = NumberReader(table, options.decimal)
        read_values(table.column(first, layout.value), numbers, unit, options.missing)


def _show(table: Table, seen: Preview, most: int) -> None:
    shown, uses = list(range(len(table.columns))), table.uses
    if len(shown) > most:
        seen.notes.append(f"{most} of its {len(shown):,} columns are shown.")
        # Those with a rare use come first, such as a time stamp after a thousand arcs.
        alike = Counter(map(uses.get, shown))
        shown = sorted(sorted(shown, key=lambda k: (k not in uses, alike[uses.get(k)]))[:most])
    names = [table.ignored.get(k, name) for k, name in enumerate(table.columns)]
    seen.columns = [ShownColumn(names[k], meaning(uses.get(k, ""))) for k in shown]
    seen.rows = [list(map(shortened, row)) for row in table.head_of(shown)[:_ROWS]]
    seen.notes += [*table.notes, *(f"Used {it.name} with it: {column_uses(it)}" for it in side_tables(table))]
