"""Coordinates and lines: on the globe, swapped, projected, or in a plane."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from robustsp._geo import distance_m
from robustsp._types import FloatArray
from robustsp.errors import DataError, Message, Remedy
from robustsp.ingest import limits
from robustsp.ingest.options import Options
from robustsp.ingest.tables.gis import EXTRA
from robustsp.ingest.tables.table import Chunk, Table, quoted
from robustsp.network import Network

# No road network lies south of the first, or north of the second.
_INHABITED_LATITUDES = (-60, 79)
_STRAY_M = 100_000
# A collection may be nested deeply enough to overflow the parser's stack, so only lines reach it.
WKT_LINE = re.compile(r"\s*((MULTI)?LINESTRING|\w+\s+EMPTY\s*$)", re.IGNORECASE)
# Bare pairs have the latitude first, as people write places.
POINT_LIST = re.compile(r"(?=.*\.)(-?\d+(\.\d+)?, ?-?\d+(\.\d+)?([ ;|]+|$)){2,}(-?[\d.]*,? ?-?(\d+\.)?)")
_CUT_SHORT = "A line was cut short in its file, and ends at its last whole point."
_PAIR = re.compile(r"(-?[\d.]+), ?(-?\d+(?:\.(\d+))?)(?![\d.])")


def detect_coordinates(
    points: FloatArray,
    place: Callable[[int], str],
    chosen: str | None,
    *,
    named_degrees: bool = True,
    arcs: tuple[FloatArray, FloatArray, FloatArray] | None = None,
) -> tuple[str, list[str]]:
    """Tell whether points are `lonlat`, `latlon` or `plane`, with a note unless that is as they are named.

    `arcs` holds each arc's start, end and stated length in metres, which can give a swap away.
    """
    kind, why = (chosen, "") if chosen else _detect_kind(points, named_degrees, arcs)
    outside = ~_are_degrees(points if kind == "lonlat" else points[:, ::-1])
    for k in np.flatnonzero(outside & (kind != "plane")).tolist():
        raise DataError(
            f"{place(k)}: {points[k, 0]:g}, {points[k, 1]:g} is not a longitude and a latitude. Correct it.",
            Remedy("coordinates", ["plane"], "If the points are not on the globe"),
        )
    return kind, [why] if why else []


def _detect_kind(
    points: FloatArray, named_degrees: bool, arcs: tuple[FloatArray, FloatArray, FloatArray] | None
) -> tuple[str, str]:
    middle = np.median(points, axis=0)
    plane = "They were kept as a plane, without a base map."
    if not _are_degrees(middle) and not _are_degrees(middle[::-1]):
        with_map = Remedy("crs", when="For one")
        return "plane", Message(f"The coordinates are projected, not degrees. {plane}", with_map)
    around_origin = (np.abs(middle) <= np.ptp(points, axis=0).max()).all()
    if not named_degrees and (around_origin or (points % 1 == 0).all()):
        as_degrees = Remedy("coordinates", ["lonlat"], "If they are degrees")
        return "plane", Message(f"x and y do not look like degrees. {plane}", as_degrees)
    swapped = "Longitude and latitude were swapped back"
    keep = Remedy("coordinates", ["lonlat"], "To keep them")
    south, north = _INHABITED_LATITUDES
    if not south < middle[1] < north and south < middle[0] < north:
        return "latlon", Message(f"{swapped}, since no roads lie at latitude {middle[1]:.0f}.", keep)
    if arcs is not None and _are_degrees(points[:, ::-1]).all():
        start, end, stated = arcs
        as_named, turned = (distance_m(*start[:, ::step].T, *end[:, ::step].T) for step in (1, -1))
        # No road is shorter than the straight line between its ends.
        too_short, still_short = (np.mean(straight > 1.1 * stated + 5) for straight in (as_named, turned))
        fits = len(stated) >= 10 and np.mean(np.abs(turned - stated) < 0.05 * stated) > 0.3
        if too_short > 0.2 and still_short < too_short / 10 and fits:
            return "latlon", Message(f"{swapped}, since only then do they fit the arcs' lengths.", keep)
    return "lonlat", "" if named_degrees else "x and y were read as longitude and latitude."


def _are_degrees(points: FloatArray) -> Any:
    return (np.abs(points) <= [180, 90]).all(axis=-1)


def place_notes(network: Network) -> list[str]:
    """Say where the network lies, since a swap that lands on another country cannot be detected."""
    if network.lon_lat is None:
        return []
    lon, lat = np.nanmedian(network.lon_lat, axis=0)
    middle = f"{abs(lat):.1f}°{'NS'[int(lat < 0)]}, {abs(lon):.1f}°{'EW'[int(lon < 0)]}"
    notes = [f"The network lies around {middle}."]
    away = np.nan_to_num(distance_m(lon, lat, *network.lon_lat.T))
    if away.max() > max(_STRAY_M, 20 * np.quantile(away, 0.75, method="lower")):
        node = network.node_ids[int(away.argmax())]
        notes.append(f"Node {node} lies {away.max() / 1000:,.0f} km from the rest. Check its coordinates.")
    return notes


def in_degrees(points: FloatArray, table: Table, options: Options) -> FloatArray:
    """Convert points whose system is known. Those that are degrees already, in either order, stay."""
    crs, size = str(options.crs or table.dialect.crs or ""), np.abs(points[np.isfinite(points).all(axis=1)])
    if not crs or options.coordinates == "plane" or ((size <= 180).all() and (size.min(axis=1) <= 90).all()):
        return points
    try:
        return _converted(points, crs, table)
    except DataError as error:
        if options.crs:
            raise
        table.note(error.message)  # Routes need no map, so a file that misnames its system is still of use.
        return points


def _converted(points: FloatArray, crs: str, table: Table) -> FloatArray:
    try:
        import pyproj
    except ImportError:
        raise DataError(f"Converting the coordinates of {table.name} to degrees needs {EXTRA}") from None
    try:
        system = pyproj.CRS(int(crs) if crs.isdecimal() else crs)
        to_degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        name, degrees = system.name, np.column_stack(to_degrees.transform(*points.T))
    except pyproj.exceptions.ProjError:
        raise DataError(
            f"{table.name}: {quoted(crs)} is no known coordinate system, such as EPSG:3435.", Remedy("crs")
        ) from None
    for x, y in points[np.isfinite(points).all(axis=1) & ~_are_degrees(degrees)]:
        other = Remedy("crs", when="For the right system")
        raise DataError(f"{table.name}: {x:g}, {y:g} is no place in {name}.", other)
    table.note(f"The coordinates were converted to degrees from {name}.")
    return np.where(np.isfinite(points), degrees, points)


def line_length(line: FloatArray, on_globe: bool) -> float:
    """Measure a line: in metres on the globe, else in the plane's unit."""
    steps = distance_m(*line[:-1].T, *line[1:].T) if on_globe else np.hypot(*np.diff(line, axis=0).T)
    return float(steps.sum())


def _whole_points(text: str, table: Table) -> FloatArray:
    """Read bare pairs, without a last one that was cut short, as where a publisher limits a cell's length."""
    *pairs, last = _PAIR.finditer(text)
    digits = len(last[3] or "")
    # A round number has few decimals too, but hardly so much fewer than the rest.
    is_cut = len(pairs) > 1 and digits < 2 and digits + 3 <= min(len(it[3] or "") for it in pairs)
    if is_cut or text[last.end() :].strip(" ;|"):
        table.note(_CUT_SHORT)
    return np.array([it.group(1, 2) for it in [*pairs, *[last] * (not is_cut)]], float)


def read_lines(table: Table, chunk: Chunk, position: int) -> list[list[FloatArray]]:
    """Read each row's geometry as its connected parts. It may be WKT, a shapely line or a list of points."""
    if not any(table.texts(chunk, position)):
        return [[] for _ in chunk.rows]
    import shapely  # Slow to import, and most tables have no geometry.

    rows: list[list[FloatArray]] = []
    for index, value in enumerate(table.objects(chunk, position)):
        if value is None or isinstance(value, float) or (isinstance(value, str) and not value):
            rows.append([])
            continue
        try:
            if isinstance(value, str):
                limits.check_line(len(value), table.place(chunk, index), "a geometry")
                if POINT_LIST.fullmatch(value):
                    table.note(f"{table.columns[position]!r} was read as pairs of latitude and longitude.")
                    value = shapely.LineString(_whole_points(value, table)[:, ::-1])
                elif WKT_LINE.match(value) and value.count("(") == 1 and ")" not in value:
                    table.note(_CUT_SHORT)
                    value = shapely.from_wkt(value.rpartition(",")[0] + ")")
                elif WKT_LINE.match(value.rpartition(";")[2]):
                    value = shapely.from_wkt(value.rpartition(";")[2].replace("\xa0", " "))
                else:
                    raise ValueError
            elif isinstance(value, bytes):
                value = shapely.from_wkb(value)
            elif not isinstance(value, shapely.Geometry):
                value = shapely.LineString(value)
            if value.geom_type == "MultiLineString":
                value = shapely.line_merge(value, directed=True)
            parts = [shapely.get_coordinates(part) for part in shapely.get_parts(value) if not part.is_empty]
            if not all("LineString" in value.geom_type and np.isfinite(part).all() for part in parts):
                raise ValueError
        except (shapely.errors.ShapelyError, ValueError, TypeError, NotImplementedError):
            raise DataError(
                f"{table.place(chunk, index, position)}: {quoted(value)} is not a line. "
                "Write it like LINESTRING (-87.63 41.88, -87.62 41.88)."
            ) from None
        rows.append(parts)
    return rows
