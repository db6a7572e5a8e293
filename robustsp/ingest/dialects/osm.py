"""OpenStreetMap: its own .osm and .osm.pbf files, OSMnx's graphs and tables, and Geofabrik's layers."""

import re
from collections import Counter
from collections.abc import Set
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import FloatArray
from robustsp.errors import DataError
from robustsp.ingest import codes, limits
from robustsp.ingest.codes import ACCESS_TAGS, BACKWARD, BOTH, CLOSED, FORWARD, OPEN, UNSAID
from robustsp.ingest.names import words
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.options import MPH_PER_UNIT, Options
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.frames import frame_table
from robustsp.ingest.tables.gis import EXTRA
from robustsp.ingest.tables.table import Table

_NAMES = words(
    way="osmid osmwayid wayid osmway way",
    node="osmid",
    tail="osmstartnodeid fromosmnodeid",
    head="osmendnodeid toosmnodeid",
)
# Within the 80 characters that a map shows.
NOTICE = "Roads © OpenStreetMap contributors (ODbL), openstreetmap.org/copyright"
_NO_ROADS = re.compile(
    r"\b(footway|path|pedestrian|steps|cycleway|bridleway|corridor|elevator|escalator|platform|busway|bus_stop"
    r"|bus_guideway|raceway|construction|proposed|planned|abandoned|disused|razed|no|escape|via_ferrata)\b"
)
# The classes that cars may use, each with the km/h that stand in for a missing maxspeed.
_KMH = {"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40, "living_street": 10}
_KMH |= {f"{kind}_link": 40 for kind in ("motorway", "trunk", "primary", "secondary", "tertiary")}
_KMH |= dict.fromkeys(["unclassified", "residential", "road", "unknown"], 30)
_KMH |= dict.fromkeys(["service", "services", "rest_area", "emergency_bay", "track"], 20)
_CLASS = re.compile(r"([a-z_]+?)(?:_grade\d)?\b")
_WAY_TAGS = ("highway", "name", "oneway", "junction", "maxspeed", *ACCESS_TAGS)
_NODE_TAGS = ("barrier", *ACCESS_TAGS)


def _recognises(table: Table) -> bool:
    is_graph = table.nodes is not None and bool(table.dialect.crs)
    return is_graph or table.has("osmid") or table.has("fclass", "oneway") or table.has("highway", "oneway")


def _adapt(table: Table, _options: Options) -> Table:
    is_osmnx = table.nodes is not None or table.has("u", "v")
    # OSMnx has turned the ways that run against their nodes, and Geofabrik has letters.
    own = dict.fromkeys(["-1", "reverse"], FORWARD) if is_osmnx else {"reverse": BACKWARD}
    own |= {} if is_osmnx or table.has("highway") else codes.LETTERS
    read = codes.directed if is_osmnx else codes.one_way
    untagged = dict.fromkeys(["", "none"], BOTH) if table.has("osmid") or table.has("highway") else {}
    if table.has("u", "v", "from", "to"):  # In an undirected graph, u and v may run against a one-way street.
        table = table.without(["u", "v"])
    if (way := table.find("oneway")) is not None and (kind := table.find("highway")) is not None:
        table = table.derived(way, table.columns[way], [way, kind], _implied)
    return table.stating(
        length_unit="m" if is_osmnx or table.has("osmid", "geometry") else None,
        codes={**DIALECT.codes, "oneway": lambda values: read(values) | own | untagged},
        free_flow={**DIALECT.free_flow, **({"travel_time": ("time", "s")} if is_osmnx else {})},
    )


def _implied(oneway: str, highway: str) -> str:
    """A motorway without the tag is one-way. OSMnx fills the tag in, as False, unless `all_oneway` is set."""
    return oneway or "yes" * (highway.lower() == "motorway")


def _classes(values: Set[str]) -> dict[str, int]:
    """Read a class of road. An edge that merges several ways lists theirs, and any one can close it."""
    roads = {it: OPEN for it in values if set(_CLASS.findall(it)) <= _KMH.keys()}
    return roads | {it: CLOSED for it in values if _NO_ROADS.search(it)}


def _free_kmh(fields: Fields) -> FloatArray:
    """Give each row's maxspeed, or else the usual speed of its class. Merged ways take their mean."""

    @cache
    def kmh(limit: str, kind: str) -> float:
        limits = re.findall(r"(?<![\d.])([1-9]\d*(?:\.\d+)?) ?(mph)?", limit)
        speeds = [float(it) / (MPH_PER_UNIT["kmh"] if mph else 1) for it, mph in limits]
        return fmean(speeds or [_KMH[it] for it in _CLASS.findall(kind) if it in _KMH] or [np.nan])

    if (k := fields.table.find("maxspeed")) is not None:
        fields.table.uses[k] = "free flow"
    return np.array(list(map(kmh, fields.named("maxspeed"), fields.named("highway", "fclass"))))


def notice(table: Table) -> str:
    """Give the credit that a table of roads needs, if they are OpenStreetMap's."""
    is_own = table.dialect.title == DIALECT.title and any(map(table.has, ("highway", "fclass")))
    return NOTICE * (is_own or any(map(table.has, ("osmid", "osm_way_id"))))


DIALECT = Dialect(
    "OpenStreetMap",
    _recognises,
    adapt=_adapt,
    names=_NAMES,
    codes={
        **codes.COMMON,
        **dict.fromkeys(["highway", "fclass"], _classes),
        **dict.fromkeys(ACCESS_TAGS, codes.access),
        "junction": lambda values: {it: FORWARD if it == "roundabout" else UNSAID for it in values},
        # GDAL packs the tags that get no column into this one.
        "other_tags": lambda values: {it: UNSAID for it in values if '"oneway"=>' not in it},
    },
    labels="reversed|oneway.+|motorroad|.*(forward|backward|conditional)",
    free_flow={"speed_kph": ("speed", "kmh")},
    free_kmh=_free_kmh,
)


def is_pbf(file: File) -> bool:
    return b"OSMHeader" in file.start[:32]


def osm_table(file: File) -> Table:
    """Cut the roads into edges at their junctions and barriers, and where the extract ends."""
    ways, places, barriers = _read_extract(file)
    met = Counter(node for _, nodes in ways for node in nodes)
    edges = []
    for tags, nodes in ways:
        if tags["oneway"] in ("-1", "reverse"):
            nodes.reverse()
        for path in (list(run) for is_inside, run in groupby(nodes, places.__contains__) if is_inside):
            cuts = {0, len(path) - 1, *(k for k, it in enumerate(path) if met[it] > 1 or it in barriers)}
            # Uncut, a ring would be a loop, which no route takes.
            cuts |= {(a + b) // 2 for a, b in pairwise(sorted(cuts)) if path[a] == path[b]}
            for a, b in pairwise(sorted(cuts)):
                line = f"LINESTRING ({', '.join('{} {}'.format(*places[it]) for it in path[a : b + 1])})"
                edges.append({"u": path[a], "v": path[b], **tags, "geometry": line})
    if not edges:
        raise DataError(f"{file.name} holds no roads for cars with their nodes. Export the nodes too.")
    ends = dict.fromkeys(edge[end] for edge in edges for end in "uv")
    rows = [{"node": it, "lon": places[it][0], "lat": places[it][1], **barriers.get(it, {})} for it in ends]
    node_table = replace(frame_table(pd.DataFrame(rows), file.name), row_word="node")
    frame = pd.DataFrame(edges).dropna(how="all", axis=1).assign(oneway=[it["oneway"] or "" for it in edges])
    return replace(frame_table(frame, file.name), row_word="edge", typed=False, nodes=node_table)


def _read_extract(
    file: File,
) -> tuple[list[tuple[dict[str, Any], list[int]]], dict[int, Any], dict[int, Any]]:
    """Give each road's tags and nodes, the nodes' places, and the tags of those that may bar cars."""
    try:
        import osmium
    except ImportError:
        raise DataError(f"Reading {file.name} needs {EXTRA}") from None
    content = osmium.io.FileBuffer(file.content(), "pbf" if is_pbf(file) else "osm")
    ways, places, barriers = [], {}, {}
    try:  # In two passes, since Overpass may list the ways before their nodes.
        roads: Any = osmium.FileProcessor(content, osmium.osm.WAY)
        for way in roads.with_filter(osmium.filter.KeyFilter("highway")):
            if way.tags.get("area") != "yes" and not _NO_ROADS.search(way.tags["highway"]):
                tags = {"osmid": way.id} | {tag: way.tags.get(tag) for tag in _WAY_TAGS}
                ways.append((tags, [ref for ref, _ in groupby(it.ref for it in way.nodes)]))
                limits.check_network_rows(len(ways), file.name)
        wanted = {ref for _, refs in ways for ref in refs}
        node: Any
        for node in osmium.FileProcessor(content, osmium.osm.NODE):
            if node.id in wanted and node.location.valid():
                places[node.id] = node.lon, node.lat
                if node.tags and (tags := {tag: node.tags[tag] for tag in _NODE_TAGS if tag in node.tags}):
                    barriers[node.id] = tags
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise DataError(f"{file.name} is a damaged extract ({error}). Download it again.") from None
    return ways, places, barriers
