"""What the browser is told about places and roads, when the user types a name or clicks the map."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import flask
from dash import Dash

from robustsp._types import ArcPositions, NodeId
from robustsp.dashboard.jobs import JobError
from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.maps.geometry import node_positions
from robustsp.dashboard.services import Services
from robustsp.errors import NoPathError, RobustSPError, UnknownNodeError
from robustsp.network import Network
from robustsp.trips import places
from robustsp.trips.options import Values, read_number, read_text
from robustsp.trips.request import TripRequest


def register(app: Dash, services: Services) -> None:
    # Not a callback: Dash drops the answer to one that is called again, as by two quick clicks.
    @app.server.get(f"{app.config.routes_pathname_prefix}_route/<any(place, road):what>")
    def look_up(what: str) -> flask.Response:
        asked = flask.request.args
        try:
            network = signposted(services.datasets.get(read_text(asked, "data", "")).network)
            if what == "road":
                return flask.jsonify(roads=describe_roads(network, _roads(network, asked)))
            return flask.jsonify(_typed(network, asked) if "text" in asked else _clicked(network, asked))
        except RobustSPError as error:
            return flask.jsonify(error=str(error))


def describe_places(network: Network, nodes: Iterable[NodeId]) -> dict[str, Any]:
    """Give each node's name and its position on the map, by id."""
    names, positions = places.place_names(network), node_positions(network)
    rows = {str(node): network.position_of(node) for node in nodes}
    return {node: {"name": names[row], "at": positions[row].tolist()} for node, row in rows.items()}


def describe_roads(network: Network, arcs: ArcPositions) -> dict[str, Any]:
    """Give each arc's name and its line on the map, by id."""
    ids = network.arcs["arc"]
    lines = zip(arcs, places.lines_of(network, arcs, node_positions(network)), strict=True)
    return {str(ids[arc]): {"name": places.road_name(network, arc), "line": line} for arc, line in lines}


def failure(error: RobustSPError, read: Callable[[], TripRequest]) -> dict[str, Any]:
    """Tell the browser why a job failed. For a trip without a route, offer the nearest place that has one."""
    told: dict[str, Any] = {"error": str(error), "lasting": not isinstance(error, JobError)}
    if isinstance(error, NoPathError):
        request = read()
        network = signposted(request.train.network)
        if obstacle := places.find_obstacle(network, request.places, request.avoid):
            told["error"] = obstacle.message
            if (node := obstacle.nearest) is not None:
                known = describe_places(network, [node])
                told["offer"] = {"index": obstacle.stop, "node": str(node), "places": known}
    return told


def _typed(network: Network, asked: Values) -> dict[str, Any]:
    """List the closest names. Only where the text can mean one place is that given as `node`."""
    text = read_text(asked, "text", "")
    matches = {row: str(network.node_ids[row]) for row in places.suggest(network, text)}
    try:
        place = places.locate(network, text)
        found: dict[str, Any] = {"node": str(place.node), "note": place.note}
    except UnknownNodeError as error:
        # A name can hold a landmark too, as in "Main (near Oak)", so its streets alone come first.
        streets, names = places.streets_at(network), places.place_names(network)
        begun = [row for row in matches if _begins(text, " ".join(streets[row]))]
        begun = begun or [row for row in matches if _begins(text, names[row])]
        is_plain = len(begun) == 1 and not text.isdigit()
        found = {"node": matches[begun[0]]} if is_plain else {"error": str(error)}
    listed = list(dict.fromkeys([found["node"], *matches.values()] if "node" in found else matches.values()))
    if re.search(r"\d[.,°]", text):  # Coordinates resemble no name.
        listed = listed[: "node" in found]
    return found | {"matches": listed, "places": describe_places(network, listed)}


def _begins(text: str, name: str) -> bool:
    """Tell whether each typed word starts a word of the name, as "irv cic" does of "Cicero & Irving Park"."""
    return all(re.search(rf"\b{word}", name.casefold()) for word in re.findall(r"\w+", text.casefold()))


def _clicked(network: Network, asked: Values) -> dict[str, Any]:
    lon, lat = _point(asked)
    if places.on_globe(network):
        node, note, road, _ = places.locate(network, f"lat {lat:.7f}, lon {lon:.7f}")
    else:
        _, row, road, _ = places.nearest_road(network, lon, lat, node_positions(network))
        node, note = network.node_ids[row], f"Snapped to {places.place_names(network)[row]}."
    found = {"node": str(node), "note": note, "road": road, "point": [lon, lat]}
    return found | {"places": describe_places(network, [node])}


def _roads(network: Network, asked: Values) -> list[int]:
    if "text" in asked:
        return places.find_roads(network, read_text(asked, "text", ""))
    lon, lat = _point(asked)
    if places.on_globe(network):
        return places.find_roads(network, f"lat {lat:.7f}, lon {lon:.7f}")
    snap = places.nearest_road(network, lon, lat, node_positions(network))
    return places.both_directions(network, snap.arc)


def _point(asked: Values) -> tuple[float, float]:
    return read_number(asked, "lon", "The longitude", ""), read_number(asked, "lat", "The latitude", "")
