"""A user's table of places, in any format."""

import logging
import re
from typing import Any

import numpy as np
import pandas as pd

from robustsp._names import normalise
from robustsp._types import FloatArray
from robustsp.errors import DataError
from robustsp.ingest.formats import TableSource, as_file, open_table, reader_for
from robustsp.ingest.names import NODES
from robustsp.ingest.networks.coordinates import in_degrees
from robustsp.ingest.options import Options
from robustsp.ingest.tables.ids import read_ids
from robustsp.ingest.tables.numbers import NumberReader
from robustsp.ingest.tables.table import Chunk, Table, quoted

_ROLES = {
    "node": ["node", "nodeid"],
    "place": ["place", "intersection", "location", "coordinates"],
    "name": ["name", "label", "title"],
    "id": ["id"],
}
# The words for latitude and for longitude, the most telling first.
_AXES = [(NODES["lat"], NODES["lon"]), (NODES["y"], NODES["x"])]
_POINT = re.compile(r"(?i)(?:SRID=4326;)?(?:MULTI)?POINT[\sZ]*\(+\s*([-+.\de]+)\s+([-+.\de]+)[^,]*\)")


def read_places(source: TableSource, what: str) -> list[tuple[Any, Any, str]]:
    """Give each row's label, its place as an id, a name or coordinates in text, and the row's own name."""
    options = Options()
    is_layer = not isinstance(source, pd.DataFrame) and bool(reader_for(as_file(source, options)).read_nodes)
    table = open_table(source, options, "nodes" if is_layer else what)
    roles, chunk = table.roles(_ROLES), table.whole()
    places: list[Any]
    if "node" in roles:
        places = read_ids(table, chunk, roles["node"])
    elif (points := _points(table, chunk, is_layer)) is not None:
        places = [f"{lat:.7f}, {lon:.7f}" for lon, lat in in_degrees(points, table, options)]
    elif "place" in roles:
        places = read_ids(table, chunk, roles["place"])
    else:
        hint = " An id only labels a row: if it holds node ids, name it node." * ("id" in roles)
        raise DataError(
            f"{table.name} needs a header with the columns lat and lon, or one of points, or node, or place. "
            f"Its columns are {table.listing()}.{hint}"
        )
    for note in table.notes:
        logging.getLogger("robustsp").warning("%s", note)
    named = next((roles[role] for role in ("name", "id", "place") if role in roles), None)
    labels = places if named is None else read_ids(table, chunk, named, optional=True)
    return [
        (place if label is None else label, place, table.place(chunk, row))
        for row, (label, place) in enumerate(zip(labels, places, strict=True))
    ]


def _points(table: Table, chunk: Chunk, is_layer: bool) -> FloatArray | None:
    """Read each row's (lon, lat) from two columns or from a geometry, if the table has either."""
    shapes = [k for k in range(len(table.columns)) if any(map(_POINT.match, table.examples(k)))]
    if axes := (table.columns.index("lon"), table.columns.index("lat")) if is_layer else _axes(table):
        columns = [table.column(chunk, position) for position in axes]
        # No degrees have a mark for thousands, so "41,981" is a fraction.
        mark = "," if any("," in cell for position in axes for cell in table.examples(position)) else "."
        points = np.column_stack([NumberReader(table, mark).read(column) for column in columns])
    elif len(shapes) == 1:
        columns = [table.column(chunk, shapes[0])] * 2
        texts = pd.Series(columns[0].text().to_pylist()).str.extract(_POINT)
        points = texts.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    else:
        return None
    for row, axis in np.argwhere(np.isnan(points)):
        kind = "coordinate" if axes else "point, such as POINT (-87.63 41.88)"
        raise columns[axis].error(row, f"is no {kind}. Fill it in, or remove the row.")
    return points


def _axes(table: Table) -> tuple[int, int] | None:
    """Find the columns of longitude and latitude. They may share other words, as `stop_lat` does."""
    for words in _AXES:
        lats, lons = (
            {
                rest: position
                for word in reversed(spellings)
                for position, name in enumerate(map(normalise, table.columns))
                for rest in {name.removeprefix(word), name.removesuffix(word)} - {name}
            }
            for spellings in words
        )
        pairs = {(lons[rest], lats[rest]): rest for rest in sorted(lats.keys() & lons.keys(), reverse=True)}
        if len(best := [pair for pair, rest in pairs.items() if not rest] or list(pairs)) > 1:
            listed = " and ".join(quoted(table.columns[lat]) for _, lat in sorted(best))
            raise DataError(f"{table.name} has several points a row: {listed}. Name one pair lat and lon.")
        for position in best[0] if best else ():
            table.find(table.columns[position])  # It refuses two columns of one name.
        if best:
            return best[0]
    return None
