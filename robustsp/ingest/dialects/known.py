"""The table of sources. A new source is a module and a row."""

from dataclasses import replace

from robustsp.ingest.dialects import aequilibrae, chicago, gmns, npmrds, osm, pgrouting
from robustsp.ingest.options import Options
from robustsp.ingest.tables.table import Table

# The first row that recognises a table says how to read it.
DIALECTS = tuple(it.DIALECT for it in (gmns, aequilibrae, npmrds, pgrouting, osm, chicago))
# One source's ids turn up in another's tables, so every table knows all the names.
NAMES = {
    role: [name for it in DIALECTS for name in it.names.get(role, ())]
    for dialect in DIALECTS
    for role in dialect.names
}


def recognised(table: Table, options: Options) -> Table:
    """Give a table its source's ways, unless its format did, and set aside the columns to ignore."""
    found = table.dialect
    if not found.title and (own := next((it for it in DIALECTS if it.recognises(table)), None)):
        found = replace(own, crs=found.crs)
    table = replace(table, dialect=replace(found, names=NAMES)).without(options.ignore or ())
    return found.adapt(table, options)
