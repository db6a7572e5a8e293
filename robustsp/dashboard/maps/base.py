"""The base map: roads, street names and a shoreline, so that it reads without tiles."""

import html as markup
import textwrap
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

import dash_leaflet as dl
import flask
import numpy as np
from dash import Dash, html
from dash.development.base_component import Component

from robustsp._types import IntArray
from robustsp.dashboard.components import aria
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.maps.chicago import in_chicago, shoreline, signposted
from robustsp.dashboard.maps.geometry import bounds, is_schematic, node_positions
from robustsp.dashboard.settings import Settings
from robustsp.errors import RobustSPError
from robustsp.network import Network
from robustsp.trips.options import read_number
from robustsp.trips.places import lines_of, on_globe, street_names

# Mid-toned and see-through, so that one colour serves light and dark.
_ROAD = {"color": "#8792a3", "weight": 1.4, "opacity": 0.55}
_WATER = {"color": "#4f9ad6", "weight": 1, "opacity": 0.45, "fillOpacity": 0.18}
PATH = "_streets"
# More lines than this are a grey blur on a map of a screen's size.
MOST_ARCS = 5000
_TREES, _TRIPS_PER_TREE = 32, 100

Box = tuple[float, float, float, float]  # West, south, east and north, in degrees.


def base_map(
    id: str,
    network: Network,
    settings: Settings,
    *,
    data: str | None = None,
    roads: bool = True,
    label: str = "Map",
    notice: str = "",
    **props: Any,
) -> Component:
    """Draw a network. The map fills its parent, which needs a height.

    Given the name of its `data`, a large network sends only the roads that the view can show. The
    start of the data's `notice` stands with the tiles' credit.
    """
    tiles = settings.tiles if on_globe(network) else None
    layers: list[Component] = []
    if tiles:
        layers.append(dl.TileLayer(url=tiles, attribution=_credit(settings.tiles_credit), maxZoom=19))
    if in_chicago(network):
        # Tiles cover the rough lake where they load, and leave it showing where they do not.
        water = dl.GeoJSON(data=shoreline(), style=_WATER, interactive=False)
        layers.append(dl.Pane(water, name=f"{id}-water", style={"zIndex": 150}))
    lines, style = _roads(signposted(network), data), _ROAD if roads else {"stroke": False}
    attach = {"variable": "robustsp.streets.attach"}
    layers.append(dl.GeoJSON(data=lines, style=style, interactive=False, onEachFeature=attach))
    defaults: dict[str, Any] = {
        "bounds": bounds(node_positions(network)),
        "boundsOptions": {"padding": [16, 16]},
        "zoomSnap": 0.25,
        "maxZoom": 19,
        "trackViewport": False,
        "preferCanvas": True,
        "attributionControl": False,
    }
    captions = {
        "A sketch: this network has no coordinates.": is_schematic(network),
        "Street names are matched by position.": signposted(network) is not network,
        textwrap.shorten(notice, 80, placeholder="…"): True,
    }
    caption = " ".join(words for words, applies in captions.items() if applies)
    credit = dl.AttributionControl(prefix=_credit(caption) or False)
    leaflet = dl.MapContainer([*layers, credit], id=id, className="map", **(defaults | props))
    return html.Div(leaflet, className="map-frame", role="region", **aria(label=label))


@lru_cache(maxsize=16)
def _roads(network: Network, data: str | None) -> dict[str, Any]:
    """Gather the roads into one feature. `more` is where the browser asks for those that are left out."""
    arcs = arcs_in_view(network, most=MOST_ARCS if data else network.arc_count)
    properties: dict[str, Any] = streets(network, arcs)
    if len(arcs) < network.arc_count:
        properties["more"] = f"{PATH}?{urlencode({'data': data})}"
    geometry = {"type": "MultiLineString", "coordinates": properties.pop("lines")}
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return {"type": "FeatureCollection", "features": [feature]}


def _credit(text: str) -> str:
    link = '<a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a>'
    return markup.escape(text).replace("OpenStreetMap", link)


def register(app: Dash, datasets: Datasets) -> None:
    """Answer a map that has moved with the roads in its view."""

    @app.server.get(app.config.routes_pathname_prefix + PATH)
    def streets_in_view() -> tuple[flask.Response, int]:
        asked = flask.request.args
        try:
            network = signposted(datasets.get(asked.get("data", "")).network)
            west, south, east, north = (read_number(asked, side, side, "") for side in "wsen")
        except RobustSPError as error:
            return flask.jsonify(error=str(error)), 400
        return flask.jsonify(streets(network, arcs_in_view(network, (west, south, east, north)))), 200


def arcs_in_view(network: Network, box: Box | None = None, most: int = MOST_ARCS) -> IntArray:
    """List the arcs that touch a box. Where there are too many, the most used ones stay."""
    arcs = np.arange(network.arc_count) if network.arc_count <= most else _by_use(network)
    if box is not None:
        ends = node_positions(network)[np.stack([network.tails[arcs], network.heads[arcs]])]
        arcs = arcs[((ends.max(axis=0) >= box[:2]) & (ends.min(axis=0) <= box[2:])).all(axis=1)]
    return arcs[:most]


def streets(network: Network, arcs: IntArray) -> dict[str, list[Any]]:
    """Give each road's line once, with its name, and the arcs that run `along` it and `against` it."""
    roads: dict[tuple[tuple[float, ...], ...], tuple[list[int], list[int]]] = {}
    for arc, line in zip(arcs.tolist(), lines_of(network, arcs, node_positions(network)), strict=True):
        points = tuple(map(tuple, line))
        backward = points[::-1] < points
        roads.setdefault(points[::-1] if backward else points, ([], []))[backward].append(arc)
    names = street_names(network)
    return {
        "lines": list(roads),
        "names": [max(names[arc] for arc in along + against) for along, against in roads.values()],
        "along": [along for along, _ in roads.values()],
        "against": [against for _, against in roads.values()],
    }


@lru_cache(maxsize=16)
def _by_use(network: Network) -> IntArray:
    """Order the arcs by how many of some random shortest paths use their road (sampled betweenness)."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    count, random = network.node_count, np.random.default_rng(0)

    def road_between(a: IntArray, b: IntArray) -> IntArray:
        return np.minimum(a, b).astype(np.int64) * count + np.maximum(a, b)

    roads, first, road_of = np.unique(
        road_between(network.tails, network.heads), return_index=True, return_inverse=True
    )
    costs = network._default_minutes
    if not np.isfinite(costs).all():
        costs = np.hypot(*np.subtract(*node_positions(network)[np.stack([network.tails, network.heads])]).T)
    graph = csr_array((costs[first] + 1e-9, np.divmod(roads, count)), shape=(count, count))
    origins = random.integers(count, size=_TREES)
    previous = dijkstra(graph, directed=False, indices=origins, return_predecessors=True)[1]
    tree = np.repeat(np.arange(_TREES), _TRIPS_PER_TREE)
    node = random.integers(count, size=len(tree))
    uses = np.zeros(len(roads))
    while (walking := previous[tree, node] >= 0).any():
        tree, node = tree[walking], node[walking]
        np.add.at(uses, np.searchsorted(roads, road_between(node, previous[tree, node])), 1)
        node = previous[tree, node]
    return np.lexsort((road_of, -costs[first][road_of], -uses[road_of]))
