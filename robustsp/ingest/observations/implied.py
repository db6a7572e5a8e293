"""The network that observations carry themselves, by naming or placing both ends of each arc."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustsp._names import normalise
from robustsp.errors import DataError, Remedy
from robustsp.ingest import limits, names
from robustsp.ingest.networks.access import governing_columns
from robustsp.ingest.networks.coordinates import POINT_LIST, WKT_LINE
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.networks.segments import ENDS
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.observations.matching import split_ends
from robustsp.ingest.options import Options
from robustsp.ingest.tables.ids import NO_ID, distinct_texts, id_text
from robustsp.ingest.tables.numbers import cell_text, looks_numeric
from robustsp.ingest.tables.table import Table, text_table

_DESCRIBING = {role: names.ARCS[role] for role in (*ENDS, "street", "length")}


def described_roads(layout: Layout, options: Options) -> dict[str, int]:
    """Find the columns of a table of readings that describe its roads."""
    table = layout.table
    chosen = {role: name for role, name in options.chosen(_DESCRIBING).items() if table.has(name)}
    roles = table.roles(_DESCRIBING, chosen)
    for k in layout.free_columns:
        if any(POINT_LIST.fullmatch(it) or WKT_LINE.match(it) for it in table.examples(k)[:1]):
            roles.setdefault("geometry", k)
    return roles


def implied_table(layouts: Sequence[Layout], options: Options, are_speeds: bool) -> Table:
    """Make a table of arcs or segments from the first row that names each one."""
    columns: dict[str, str] = {}
    rows: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
    tables: list[Table] = []
    described = [(layout, described_roads(layout, options)) for layout in layouts]
    is_placed = any(
        "tail" in it.keys or "geometry" in roles or roles.keys() >= {*ENDS} for it, roles in described
    )
    for layout, roles in described:
        table, keys, has_ends = layout.table, _keys(layout), roles.keys() >= {*ENDS}
        # Travel times that nothing places can still be scored. Speeds would need their lengths.
        is_enough = "tail" in keys or "geometry" in roles or has_ends or not (is_placed or are_speeds)
        if not keys or not is_enough or (tables and not keys.keys() <= columns.keys()):
            continue
        tables.append(table)
        roles |= keys
        table.uses |= {k: role for role, k in roles.items()} | table.uses
        governing = [k for k in governing_columns(table) if k not in table.uses]
        table.uses |= dict.fromkeys(governing, "direction or access")
        roles |= {table.columns[k]: k for k in governing}
        columns = {it: table.columns[k] if it == "length" else it for it, k in roles.items()} | columns
        for chunk in table.chunks(list(roles.values())):
            if "tail" not in keys and has_ends:
                ends = list(map(Fields(table, roles, options, chunk).numbers, ENDS))
                chunk = chunk.take(np.flatnonzero(~np.isnan(ends).any(axis=0)))
            ids, codes = distinct_texts(table, chunk, list(keys.values()))
            for k in governing:
                if len(distinct_texts(table, chunk, [*keys.values(), k])[0]) > len(ids):
                    raise DataError(
                        f"{table.name}: {(name := table.columns[k])!r} seems to govern direction or access, "
                        "and varies on one road. Give each direction its own id, or give the network too."
                    )
            spelled = [tuple(map(_id, it if isinstance(it, tuple) else [it])) for it in ids]
            new = [code for code, key in enumerate(spelled) if "" not in key and key not in rows]
            first = chunk.take(np.unique(codes, return_index=True)[1][new])
            cells = {role: list(map(cell_text, first.arrays[k].to_pylist())) for role, k in roles.items()}
            for index, code in enumerate(new):
                row = {role: cells[role][index] for role in cells}
                row |= zip(keys, spelled[code], strict=True)
                rows.setdefault(spelled[code], (first.rows[index], row))
            limits.check_network_rows(len(rows), table.name)
    if not rows and (named := _named_by_columns(layouts)):
        return text_table(layouts[0].table.name, ["tail", "head"], named, range(1, len(named) + 1))
    if not rows:
        raise DataError(
            f"{layouts[0].table.name} neither names nor places the start and end of each road, so it is no "
            f"network of its own.{layouts[0].table.dialect.hint}",
            Remedy("network"),
        )
    if "arc" in columns and len({row.get("arc") for _, row in rows.values()}) < len(rows):
        columns["arc"] = "segment_id"  # Rows with one id and different ends are different arcs.
    own, texts = tables[0], [[row.get(role, "") for role in columns] for _, row in rows.values()]
    name = own.name + " or a file after it" * (len(tables) > 1)
    table = text_table(name, list(columns.values()), texts, [number for number, _ in rows.values()])
    dialect = replace(own.dialect, may_lack_places=not is_placed, is_directional=not is_placed)
    return replace(table, row_word=own.row_word, separator=own.separator, dialect=dialect)


def _named_by_columns(layouts: Sequence[Layout]) -> list[list[str]]:
    """List the arcs of wide tables whose columns are named like a-b, if any arc leads on to another."""
    wide = ((it.table, k) for it in layouts if it.is_wide for k in it.free_columns)
    columns = (table.columns[k] for table, k in wide if all(map(looks_numeric, table.examples(k))))
    named = dict.fromkeys(map(split_ends, columns))
    arcs = [list(ends) for ends in named if len(ends) == 2 and all(ends)]
    return arcs if {tail for tail, _ in arcs} & {head for _, head in arcs} else []


def _keys(layout: Layout) -> dict[str, int]:
    """Give the columns that tell arcs apart, by their names in a table of arcs."""
    keys = layout.keys
    if "tail" not in keys:
        return {"segment_id": keys["id"]} if "id" in keys else {}
    found: dict[str, int] = {role: keys[role] for role in ("tail", "head", "key") if role in keys}
    name = normalise(layout.table.columns[keys["id"]]) if "id" in keys else ""
    if name in names.ARC_IDS or name in names.SEGMENT_IDS:
        found["arc" if name in names.ARC_IDS else "segment_id"] = keys["id"]
    return found


def _id(text: str) -> str:
    """Spell an id in one way, and a missing one as nothing, so that neither becomes a node of its own."""
    return "" if NO_ID.fullmatch(text) else id_text(text)
