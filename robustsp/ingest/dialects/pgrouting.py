"""pgRouting's tables of edges, in which a negative cost closes that direction."""

import re
from collections.abc import Set
from dataclasses import replace

from robustsp._names import normalise
from robustsp.ingest.codes import BACKWARD, BOTH, CLOSED, COMMON, FORWARD, UNSAID
from robustsp.ingest.options import Options
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.table import Table

_WAY_BACK = re.compile(r"(?:rev(?:erse)?|r(?=cost))((?:cost|time).*)")
# osm2po writes a million for a closed direction.
_BARRED = re.compile(r"-[\d.,]*[1-9].*|\d{7,}([.,]\d+)?|1e\+?0?[6-9]|inf.*")
_ONE_WAY = {"1": FORWARD, "yes": FORWARD, "-1": BACKWARD, "reversed": BACKWARD}
_ONE_WAY |= dict.fromkeys(["0", "unknown", "2", "no", "3", "reversible"], BOTH)


def _has_both_one_ways(table: Table) -> bool:
    """Tell whether it has osm2pgrouting's numbers in one_way, and its words in oneway."""
    return {"one_way", "oneway"} <= set(map(str.lower, table.columns))


def _recognises(table: Table) -> bool:
    has_way_back = any(_WAY_BACK.match(normalise(it)) for it in table.columns)
    return has_way_back or table.has("source", "target", "cost") or _has_both_one_ways(table)


def _adapt(table: Table, _options: Options) -> Table:
    codes = {**COMMON, "cost": lambda values: _costs(values, UNSAID, CLOSED)}
    for back in filter(None, map(_WAY_BACK.match, map(normalise, table.columns))):
        codes[back[0]] = lambda values: _costs(values, BOTH, FORWARD)
        codes[back[1]] = lambda values: _costs(values, BOTH, BACKWARD)
    if _has_both_one_ways(table):
        columns = [f"{it} code" if it.lower() == "one_way" else it for it in table.columns]
        table = replace(table, columns=columns)
        codes |= dict.fromkeys(["one_way code", "oneway"], lambda _: _ONE_WAY)
    return table.stating(codes=codes)


def _costs(values: Set[str], if_open: int, if_closed: int) -> dict[str, int]:
    """Read what one direction's cost leaves of a road."""
    return {it: if_closed if _BARRED.fullmatch(it) else if_open for it in values if re.match(r"-?\d|inf", it)}


DIALECT = Dialect("pgRouting", _recognises, adapt=_adapt, labels=".*(forward|backward)")
