"""Open a file as a table: pick its reader by its content, and find its header below any titles."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from robustsp._names import normalise
from robustsp.errors import DataError, OptionError, Remedy
from robustsp.ingest import names
from robustsp.ingest.dialects.known import DIALECTS, NAMES, recognised
from robustsp.ingest.dialects.osm import is_pbf, osm_table
from robustsp.ingest.dialects.tntp import is_tntp, tntp_table
from robustsp.ingest.options import Options
from robustsp.ingest.tables.csv import csv_table
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.frames import frame_table, is_json, json_table, parquet_table
from robustsp.ingest.tables.gis import geojson_table, gis_table, is_geojson, is_geopackage, is_shapefile
from robustsp.ingest.tables.graphs import graph_table, graphml_table, is_graphml
from robustsp.ingest.tables.table import Row, Table, too_wide
from robustsp.ingest.tables.xlsx import xlsx_table

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_TABLE = re.compile(r"\.(csv|tsv|txt|xlsx?|parquet)(\.\w+)?$", re.IGNORECASE)
_GPX = "a track of raw GPS points. Match them to roads first."
_XML = "a web page or XML, not a table, GraphML or OpenStreetMap. Did a download fail?"
_DIMACS = "a DIMACS graph, whose weights name no unit. Save its arcs as CSV: tail, head, free_flow_min."
_SEARCHED_ROWS = 30
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_VOCABULARIES = (names.ARCS, names.NODES, names.OBSERVATIONS, NAMES)
_KNOWN = {it for words in _VOCABULARIES for own in words.values() for it in own}


def count_known(cells: Iterable[str]) -> int:
    """Count the cells that are usual column names, to tell a header from a title or from data."""
    found = {normalise(cell) for cell in cells if len(cell) < 40 and cell.lstrip("_")[:1].isalpha()}
    pairs = 2 * ({"u", "v"} <= found or {"x", "y"} <= found)
    return pairs + sum(len(it) > 1 and (it in _KNOWN or names.quantity(it) is not None) for it in found)


def find_header(rows: Sequence[Row], name: str) -> tuple[list[str], int, int]:
    """Give the column names, the position of the first row of data, and the count of usual names."""
    if not rows:
        raise DataError(f"{name} is empty.")
    cells = [row[: next(k for k in range(len(row), 0, -1) if row[k - 1])] for _, row in rows]
    if own := next(filter(None, (it.header(cells[:_SEARCHED_ROWS]) for it in DIALECTS)), None):
        return own[0], own[1], count_known(own[0])
    position = _header_position(cells)
    columns = cells[position]
    for number, row in rows[position + 1 :]:
        if any(row[len(columns) :]):
            raise too_wide(f"{name}, row {number}", row, len(columns))
    return columns, position + 1, count_known(columns)


def _header_position(cells: list[list[str]]) -> int:
    known = [count_known(row) for row in cells[:_SEARCHED_ROWS]]
    if max(known) >= 2:
        return known.index(max(known))
    # A table with a column per arc. Its header is the first row that spans it, but for a row of group names.
    width = max(map(len, cells))
    spanning = [
        position
        for position, row in enumerate(cells[:_SEARCHED_ROWS])
        if len(row) > 2 or (len(row) == width and not row[0].startswith("```"))
    ]
    for position in spanning:
        filled = list(filter(None, cells[position]))
        if "" not in cells[position][1:] or known[position] or any(map(_NUMBER.fullmatch, filled)):
            return position
    return spanning[0] if spanning else 0


class Reader(NamedTuple):
    """A file format. One that holds only networks may have a way of its own to `read_nodes`."""

    recognises: Callable[[File], bool]
    read: Callable[[File], Table]
    only_networks: bool = False
    read_nodes: Callable[[File], Table] | None = None


def _starts(*marks: bytes) -> Callable[[File], bool]:
    return lambda file: file.start.startswith(marks)


def _refused(recognises: Callable[[File], bool], what: str, only_networks: bool = False) -> Reader:
    def refuse(file: File) -> Table:
        raise DataError(f"{file.name} is {what}")

    return Reader(recognises, refuse, only_networks)


def _is_binary(file: File) -> bool:
    controls = re.findall(rb"[\x01-\x08\x0e-\x19]", file.start)
    return len(controls) > len(file.start) / 20 and file.start[:1] not in b"\xff\xfe"


def _holds(opening: bytes) -> Callable[[File], bool]:
    return lambda file: bool(re.match(opening, file.first_text))


CSV = Reader(lambda _: True, partial(csv_table, find_header=find_header))
# The first row that recognises a file reads it. Binary formats come first, since the others decode text.
READERS = (
    Reader(_starts(b"PAR1"), parquet_table),
    Reader(_starts(b"PK\x03\x04", b"PK\x05\x06"), partial(xlsx_table, find_header=find_header)),
    _refused(_starts(b"\xd0\xcf\x11\xe0"), "an old or locked Excel workbook. Save it as .xlsx or CSV."),
    Reader(is_shapefile, gis_table, only_networks=True, read_nodes=partial(gis_table, points=True)),
    Reader(is_geopackage, gis_table, only_networks=True, read_nodes=partial(gis_table, points=True)),
    Reader(is_pbf, osm_table, only_networks=True),
    _refused(_starts(b"SQLite format"), "a database, not a GeoPackage. Export its table as CSV."),
    _refused(_starts(b"%PDF"), "a PDF, not a table."),
    _refused(_starts(b"\x89PNG", b"\xff\xd8\xff"), "a picture, not a table."),
    _refused(_starts(b"version https://git-lfs"), "a Git LFS pointer. Fetch it with `git lfs pull`."),
    _refused(_is_binary, "not text, Parquet or a workbook. Save it as CSV."),
    Reader(is_graphml, graphml_table, only_networks=True),
    Reader(_holds(rb"(?s)(?=<).*<osm[ >]"), osm_table, only_networks=True),
    _refused(_holds(rb"(?s)<.*<gpx "), _GPX, only_networks=True),
    _refused(_holds(rb"(c.*\n)*\s*p (sp|aux sp co) \d"), _DIMACS, only_networks=True),
    Reader(is_tntp, tntp_table),
    _refused(_holds(rb"<[?!a-zA-Z]"), _XML),
    Reader(is_geojson, geojson_table, only_networks=True, read_nodes=partial(geojson_table, points=True)),
    Reader(is_json, json_table),
    CSV,
)


def as_file(source: object, options: Options) -> File:
    if not isinstance(source, str | os.PathLike):
        raise OptionError(f"A {type(source).__name__} cannot be read. Give a file's path or a DataFrame.")
    return File(Path(source).expanduser(), options.encoding, options.layer)


def reader_for(file: File) -> Reader:
    return next(reader for reader in READERS if reader.recognises(file))


def open_table(source: object, options: Options, role: str) -> Table:
    """Open a file, a DataFrame or a networkx graph as a table of `network`, `nodes` or `observations`."""
    if isinstance(source, pd.DataFrame):
        return recognised(frame_table(source, f"the {role} DataFrame"), options)
    if role == "network" and hasattr(source, "is_multigraph"):
        return recognised(graph_table(source, "the graph", typed=True), options)
    file = as_file(source, options)
    reader = reader_for(file)
    if role == "nodes" and reader.read_nodes:
        return recognised(reader.read_nodes(file), options)
    if role != "network" and reader.only_networks and not reader.read_nodes:
        raise DataError(f"{file.name} is a network, not a table of {role}.", Remedy("network", [file.name]))
    table = reader.read(file)

    def beside(stem: str, its_role: str) -> Table | None:
        side = file.beside(lambda name: names.stem(name) == normalise(stem) and _TABLE.search(name))
        if side is None or side.name in (options.ignore or ()):
            return None
        table.sides.append(open_table(side.path, options, its_role))
        return table.sides[-1]

    if role == "network":
        table.beside = beside
    return recognised(table, options)
