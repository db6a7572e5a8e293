"""AequilibraE's tables of links and nodes, as its project database defines them."""

from collections.abc import Set

from robustsp.ingest.codes import BACKWARD, BOTH, CLOSED, COMMON, FORWARD, OPEN
from robustsp.ingest.options import Options
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.ids import id_text
from robustsp.ingest.tables.table import Table

# TransCAD calls the column Dir.
_COLUMNS = ("direction", "dir")
_DIRECTIONS = {"0": BOTH, "1": FORWARD, "-1": BACKWARD}


def _recognises(table: Table) -> bool:
    """Know it by its names, or by the one use of 0, 1 and -1 that a column of directions has."""
    found = [set(map(id_text, table.examples(k))) for k in map(table.find, _COLUMNS) if k is not None]
    is_coded = any(values == _DIRECTIONS.keys() for values in found)
    return is_coded or table.has("a_node", "b_node", "direction")


def _adapt(table: Table, _options: Options) -> Table:
    in_metres = table.has("a_node", "b_node", "distance", "modes")
    return table.stating(length_unit="m" if in_metres else None)


def _modes(values: Set[str]) -> dict[str, int]:
    """Read the letters of a link's modes, of which c is the car's."""
    letters = {it for it in values if it.isalpha() and len(set(it)) == len(it) and set(it) <= set("cbtwx")}
    return {it: OPEN if "c" in it else CLOSED for it in letters}


DIALECT = Dialect(
    "AequilibraE",
    _recognises,
    adapt=_adapt,
    codes={**COMMON, **dict.fromkeys(_COLUMNS, lambda _: _DIRECTIONS), "modes": _modes},
)
