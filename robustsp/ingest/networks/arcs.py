"""A table of arcs that names their end nodes, with or without a table of those nodes."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from robustsp._geo import distance_m
from robustsp._names import normalise
from robustsp._types import FloatArray, IntArray
from robustsp.errors import DataError, Remedy
from robustsp.ingest import names
from robustsp.ingest.codes import AT_NODES, CLOSED
from robustsp.ingest.networks.access import read_closed, read_zones
from robustsp.ingest.networks.coordinates import detect_coordinates, line_length
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.networks.measures import check_lengths, free_flow_min
from robustsp.ingest.networks.roads import Roads, directed_roads
from robustsp.ingest.options import METRES_PER_UNIT, NODE_ROLES, Options
from robustsp.ingest.report import count
from robustsp.ingest.tables.ids import IdIndex, id_series
from robustsp.ingest.tables.table import Table

# Further apart than the corners of any junction.
_SAME_NODE_M = 1000


@dataclass
class _Nodes:
    frame: pd.DataFrame
    points: FloatArray | None
    fields: Fields
    place: Callable[[int], str]
    named_degrees: bool = True


def node_roles(table: Table, options: Options) -> dict[str, int]:
    """Find the columns of a table of nodes."""
    roles = table.roles(names.NODES, options.chosen(NODE_ROLES))
    if "node" not in roles:
        raise DataError(
            f"{table.name} has no column of node ids. Its columns are {table.listing()}.",
            Remedy("columns", [{"node": "NAME"}]),
        )
    return roles


def arc_roads(fields: Fields, node_table: Table | None) -> Roads:
    """Read arcs by their `tail` and `head`."""
    options, notes = fields.options, list[str]()
    lines = [np.concatenate(it) if it else None for it in fields.lines()] if "geometry" in fields else []
    nodes, ends = _listed_nodes(fields, node_table) if node_table else _implied_nodes(fields)
    given_ends = _end_points(fields, lines) if nodes.points is None else None
    if given_ends is not None:
        _place_nodes(nodes, ends, given_ends, fields)
    lengths = fields.lengths_m()

    if nodes.points is not None:
        start, end = nodes.points[ends.T]
        kind, notes = detect_coordinates(
            nodes.points,
            nodes.place,
            options.coordinates,
            named_degrees=nodes.named_degrees,
            arcs=None if lengths is None else (start, end, lengths),
        )
        points = nodes.points[:, ::-1] if kind == "latlon" else nodes.points
        for axis, name in enumerate(("x", "y") if kind == "plane" else ("lon", "lat")):
            nodes.frame.insert(1 + axis, name, points[:, axis])
        start, end = points[ends.T]
        if kind != "plane" and given_ends is not None:
            _check_one_place(fields, given_ends[..., :: -1 if kind == "latlon" else 1], points[ends])
        elif kind == "plane" and lengths is None and options.length_unit:
            lengths = np.hypot(*(end - start).T) * METRES_PER_UNIT[options.length_unit]
    lines = list(map(_oriented, lines, start, end)) if "lon" in nodes.frame else []
    ids = nodes.frame["node"]
    columns = {"arc": fields.unique_ids("arc")} if "arc" in fields else {}
    columns |= {end: ids.iloc[ends[:, k]].reset_index(drop=True) for k, end in enumerate(("tail", "head"))}
    if "segment_id" in fields:
        columns["segment_id"] = id_series(fields.ids("segment_id", optional=True))
    if "street" in fields:
        columns["street"] = fields.streets()
    used = {"arc", "tail", "head", "segment_id", "street", "geometry", *names.SEGMENT_ENDS}
    used |= set() if lengths is None else {"length"}
    measured = distance_m(*start.T, *end.T) if "lon" in nodes.frame else np.full(len(ends), np.nan)
    check_lengths(fields, measured)
    if any(line is not None for line in lines):
        along = np.array([np.nan if line is None else line_length(line, on_globe=True) for line in lines])
        lengths = along if lengths is None else np.where(np.isnan(lengths), along, lengths)
        columns["geometry"] = pd.Series([None if it is None or len(it) < 3 else it.tolist() for it in lines])
    if lengths is not None:
        columns["length_m"] = pd.Series(lengths)
        measured = np.where(np.isnan(lengths), measured, lengths)
    arcs = pd.DataFrame(columns | fields.others(used))
    if (free_flow := free_flow_min(fields, measured)) is not None:
        arcs["free_flow_min"] = free_flow
    notes += _mark_zones(nodes.frame, fields)
    return directed_roads(arcs, nodes.frame, fields.directions, fields, notes)


def _mark_zones(nodes: pd.DataFrame, fields: Fields) -> list[str]:
    arcs = fields.table
    if (first := arcs.dialect.first_through_node) > 1:
        nodes["is_zone"] = pd.to_numeric(nodes["node"], errors="coerce") < first
    zones = int(nodes["is_zone"].sum()) if "is_zone" in nodes else 0
    for k, name in enumerate(arcs.columns):
        is_label = zones or k in arcs.uses or re.fullmatch(f"{arcs.dialect.labels}|", normalise(name))
        if not is_label and "centroidconnector" in map(normalise, set(arcs.texts(fields.chunk, k))):
            raise DataError(
                f"{arcs.name}: {name!r} marks centroid connectors, and no node is a zone, so routes would "
                "pass through centroids. Mark them in a column is_zone of a table of nodes."
            )
    return [f"Routes may start or end at {count(zones, 'zone')}, and never pass through one."] * bool(zones)


def read_nodes(table: Table, options: Options) -> _Nodes:
    fields = Fields(table, node_roles(table, options), options)
    columns = {"node": fields.unique_ids("node")}
    degrees = fields.points("lon", "lat")
    points = fields.points("x", "y") if degrees is None else degrees
    if "street" in fields:
        columns["street"] = fields.streets()
    if (zones := read_zones(fields)) is not None:
        columns["is_zone"] = pd.Series(zones)
    frame = pd.DataFrame(columns | fields.others(set(names.NODES)))
    # In a stated coordinate system, x and y are degrees by now if they can be.
    are_degrees = degrees is not None or bool(options.crs or table.dialect.crs)
    return _Nodes(frame, points, fields, fields.place, are_degrees)


def _listed_nodes(arcs: Fields, table: Table) -> tuple[_Nodes, IntArray]:
    """Give the nodes, and each arc's tail and head as their rows."""
    stated = arcs.table.dialect
    table = table.stating(crs=table.dialect.crs or stated.crs, labels=stated.labels, codes=AT_NODES)
    nodes = read_nodes(table, arcs.options)
    ids = nodes.frame["node"].tolist()
    exact, loose = {node: position for position, node in enumerate(ids)}, cache(lambda: IdIndex(ids))
    ends = np.empty((len(arcs), 2), dtype=np.intp)
    for side, role in enumerate(("tail", "head")):
        ends[:, side] = [exact[node] if node in exact else loose().find(node) for node in arcs.ids(role)]
        for row in np.flatnonzero(ends[:, side] < 0).tolist():
            raise arcs.column(role).error(row, f"is not a node of {table.name}. Add it there.")
    _bar_nodes(nodes.frame, nodes.fields, np.unique(ends[arcs.directions != CLOSED]))
    return nodes, ends


def _bar_nodes(frame: pd.DataFrame, fields: Fields, used: IntArray) -> None:
    """Make a zone of each node that bars cars, such as a bollard: a route may reach it, and not pass it."""
    table = fields.table
    # OpenStreetMap's highway and railway say what stands at a node, such as a crossing.
    taken = {*fields.roles.values(), table.find("highway"), table.find("railway")}
    barred = used[read_closed(fields.take(used), (k for k in range(len(table.columns)) if k not in taken))]
    if len(barred):
        frame["is_zone"] = frame.get("is_zone", False) | frame.index.isin(barred)
        table.note(f"Cars cannot pass {count(len(barred), 'node')}, each of which counts as a zone.")


def _implied_nodes(arcs: Fields) -> tuple[_Nodes, IntArray]:
    named: list[Hashable] = [*arcs.ids("tail"), *arcs.ids("head")]
    if not arcs.table.typed and type(named[0]) is not type(named[-1]):
        named = list(map(str, named))
    ids = list(dict.fromkeys(named))
    if all(isinstance(node, int) for node in ids):
        ids = sorted(ids)  # type: ignore[type-var]
    position = {node: row for row, node in enumerate(ids)}
    ends = np.array([position[node] for node in named]).reshape(2, -1).T
    return _Nodes(pd.DataFrame({"node": pd.Series(ids)}), None, arcs, arcs.place), ends


def _end_points(fields: Fields, lines: list[FloatArray | None]) -> FloatArray | None:
    """Give arcs × (start, end) × coordinates, if the table of arcs has them. They are NaN without a line."""
    start, end = fields.points("start_lon", "start_lat"), fields.points("end_lon", "end_lat")
    if start is not None and end is not None:
        return np.stack([start, end], axis=1)
    if all(line is None for line in lines):
        return None
    return np.array([np.full((2, 2), np.nan) if line is None else line[[0, -1]] for line in lines])


def _place_nodes(nodes: _Nodes, ends: IntArray, places: FloatArray, fields: Fields) -> None:
    """Put each node where most of its arcs say, since a line may be drawn against its direction."""
    said = pd.DataFrame(places.reshape(-1, 2)).assign(node=ends.ravel())
    commonest = said.value_counts().reset_index().drop_duplicates("node").set_index("node")
    if len(commonest) == len(nodes.frame):
        nodes.points, nodes.named_degrees = commonest.sort_index()[[0, 1]].to_numpy(), True
        nodes.place = lambda node: fields.place(int((ends == node).any(axis=1).argmax()))


def _check_one_place(fields: Fields, given: FloatArray, placed: FloatArray) -> None:
    ahead, turned = (distance_m(*given[:, ::step].T, *placed.T).max(axis=0) for step in (1, -1))
    for row in np.flatnonzero(np.minimum(ahead, turned) > _SAME_NODE_M).tolist():
        raise DataError(
            f"{fields.place(row)} puts a node {ahead[row] / 1000:,.1f} km from where other rows put it. "
            "Correct the row, or give the nodes' places in a table of nodes."
        )


def _oriented(line: FloatArray | None, start: FloatArray, end: FloatArray) -> FloatArray | None:
    """Turn a line to run from `start` to `end`. One that lies elsewhere, as a projected one, is dropped."""
    if line is None:
        return None
    ways = [line, line[::-1], line[:, ::-1], line[::-1, ::-1]]
    misses = [np.abs(way[0] - start).sum() + np.abs(way[-1] - end).sum() for way in ways]
    return ways[int(np.argmin(misses))] if min(misses) < 0.02 else None
