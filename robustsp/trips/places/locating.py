"""Turns what a user typed into a node or into roads: by id, by coordinates or by name, in that order."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from robustsp._geo import distance_m
from robustsp._types import NodeId
from robustsp.errors import OptionError, UnknownNodeError
from robustsp.network import Network
from robustsp.trips.places.lines import Snap, lines_of, nearest_road, oncoming
from robustsp.trips.places.names import (
    nodes_named,
    place_names,
    respelled,
    road_names,
    same_road,
    street_names,
    streets_at,
    streets_in,
    suggest,
)

# A point is off the network beyond both this distance and this share of the network's diagonal.
_NEAR_M, _NEAR_SHARE = 2000, 0.05
_OFFERS = 5
# The widest median. Without names, a road's other carriageway must not be mistaken for the next street.
_MEDIAN_M, _UNNAMED_MEDIAN_M = 100, 50
# Typographic minus signs, degrees, primes and quotes.
_PLAIN = str.maketrans("\u2212\u2013\u00ba\u02da\u2032\u2019\u2033\u201d", "--°°''\"\"")
_IN_ADDRESS = re.compile(
    r"(?:^geo:|/@|[?&](?:q|ll|query)=|#map=\d+/)(-?[\d.]+)(?:,|%2c|/)\+?(-?[\d.]+)", re.ASCII
)
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_ANGLE = rf"""([-+]?)({_NUMBER})(?: ?°(?: ?({_NUMBER}) ?'(?: ?({_NUMBER}) ?(?:"|''))?)?)?"""
_LABEL = r"(?:\"?(lat|lon|lng)[a-z]*\"? ?[:=]? ?)?"
# The hemispheres both follow their angles, or both stand before them.
_PAIRS = [
    re.compile(rf"{one}(?: ?[,;/] ?| |(?<=[nsew])){one}")
    for one in (rf"{_LABEL}(){_ANGLE}(?: ?([nsew]))?", rf"{_LABEL}([nsew]) ?{_ANGLE}()")
]


class Place(NamedTuple):
    """A node, with a `note` for the user if it is not quite what was typed.

    From coordinates, `point` is the (lon, lat) on the nearest road. The node is `node_metres` away.
    """

    node: NodeId
    note: str = ""
    point: tuple[float, float] | None = None
    node_metres: float | None = None


class Coordinates(NamedTuple):
    """Degrees, which may be out of range. They are `labelled` if the text says which is which."""

    lat: float
    lon: float
    labelled: bool


def find_node(network: Network, text: str) -> NodeId:
    return locate(network, text).node


def locate(network: Network, text: str) -> Place:
    """Find the one node that is meant, or raise `UnknownNodeError`, which offers the closest."""
    ids, names = network.node_ids, place_names(network)
    try:
        return Place(ids[network.position_of(text)])
    except UnknownNodeError as error:
        unknown = error
    text = str(text).strip()
    if text in names:
        return Place(ids[names.index(text)])
    if (tagged := re.search(r"[( ]node (.+)\)$", text)) and tagged[1] in network._positions_by_text:
        return Place(ids[network.position_of(tagged[1])])
    if coordinates := read_coordinates(text):
        snap, swapped = _snapped(network, coordinates)
        assert network.lon_lat is not None
        road = street_names(network)[snap.arc] or "the nearest road"
        onward = spoken_distance(float(distance_m(*snap.point, *network.lon_lat[snap.node])))
        note = f"Moved {spoken_distance(snap.metres)} to {road}, and {onward} along it to {names[snap.node]}."
        order = "Read as longitude, latitude. " if swapped else ""
        lon, lat = (coordinates.lat, coordinates.lon) if swapped else (coordinates.lon, coordinates.lat)
        away = float(distance_m(lon, lat, *network.lon_lat[snap.node]))
        return Place(ids[snap.node], order + note, snap.point, away)

    nodes, mended = nodes_named(network, text)
    if len(nodes) == 1:
        return Place(ids[nodes[0]], f"Read {text!r} as {names[nodes[0]]}." if mended else "")
    offers = "; ".join(labelled(network, node) for node in (nodes or suggest(network, text))[:_OFFERS])
    if nodes:
        raise UnknownNodeError(
            f"{text[:60]!r} fits {len(nodes)} nodes. Name another street that meets there, "
            f"or give one of their ids, such as {offers}."
        )
    if text.isdigit() or not any(streets_at(network)):
        raise unknown
    way_out = f"The closest names are {offers}" if offers else "Give two streets that meet, or coordinates"
    raise UnknownNodeError(f"There is no street or place called {text[:60]!r}. {way_out}.")


def find_roads(network: Network, text: str) -> list[int]:
    """List the positions of an arc by its id, of the road nearest to coordinates, or of a whole street."""
    text = str(text).strip()
    if (arc := _arcs_by_id(network).get(text)) is not None:
        return [arc]
    if coordinates := read_coordinates(text):
        return _both_carriageways(network, _snapped(network, coordinates)[0])
    names = road_names(network)
    known = {name: streets_in(name) for name in set(names)}
    cores = {street.core for streets in known.values() for street in streets}
    # Bare digits are an arc's id, though they are also the core of a street such as 95th.
    typed = [] if text.isdigit() else [respelled(street, cores) for street in streets_in(text)]
    fitting = {name for name in known if name and name.casefold() == text.casefold()} or {
        name for name, streets in known.items() if len(typed) == 1 and any(map(typed[0].fits, streets))
    }
    if len({street.kind for name in fitting for street in known[name]} - {""}) > 1 and len(fitting) > 1:
        raise OptionError(f"{text[:60]!r} fits {'; '.join(sorted(fitting)[:_OFFERS])}. Name one of them.")
    if not fitting:
        raise OptionError(
            f"There is no arc or street {text[:60]!r}. Give an arc's id, one street's name, or coordinates."
        )
    return [arc for arc, name in enumerate(names) if name in fitting]


def both_directions(network: Network, arc: int) -> list[int]:
    """List an arc with the others that are drawn along the same line, in either direction."""
    tail, head = network.tails[arc], network.heads[arc]
    forth = (network.tails == tail) & (network.heads == head)
    back = (network.tails == head) & (network.heads == tail)
    arcs = np.flatnonzero(forth | back).tolist()
    if network.lon_lat is None or max(forth.sum(), back.sum()) == 1:
        return arcs
    lines = dict(zip(arcs, lines_of(network, arcs, network.lon_lat), strict=True))
    return [other for other in arcs if other == arc or lines[arc] in (lines[other], lines[other][::-1])]


def _both_carriageways(network: Network, snap: Snap) -> list[int]:
    """List a road in both directions, though each may have a line and nodes of its own."""

    def is_one_way(arc: int) -> bool:
        return len(set(network.tails[both_directions(network, arc)])) == 1

    names, arcs = street_names(network), both_directions(network, snap.arc)
    if is_one_way(snap.arc):
        for other in oncoming(network, snap, _MEDIAN_M if names[snap.arc] else _UNNAMED_MEDIAN_M):
            if same_road(names[snap.arc], names[other]) and is_one_way(other):
                return sorted({*arcs, *both_directions(network, other)})
    return arcs


def labelled(network: Network, node: int) -> str:
    """Name the node at a position so that its id shows."""
    name, suffix = place_names(network)[node], f"node {network.node_ids[node]}"
    if name == f"Node {network.node_ids[node]}":
        return suffix
    if name.endswith(f"{suffix})"):
        return name
    return f"{name[:-1]}, {suffix})" if name.endswith(")") else f"{name} ({suffix})"


def spoken_distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.{int(metres < 1e5)}f} km"


def _snapped(network: Network, given: Coordinates) -> tuple[Snap, bool]:
    """Snap to the nearest road, and tell whether only the swapped order lay on the network."""
    orders = [(given.lon, given.lat)] + [(given.lat, given.lon)] * (not given.labelled)
    snaps = {
        bool(swapped): nearest_road(network, lon, lat)
        for swapped, (lon, lat) in enumerate(orders)
        if abs(lon) <= 180 and abs(lat) <= 90
    }
    point = f"{given.lat:.7g}, {given.lon:.7g}"
    if not snaps:
        raise UnknownNodeError(f"{point} is not on the globe. Give the latitude and longitude in degrees.")
    assert network.lon_lat is not None
    corners = np.nanmin(network.lon_lat, axis=0), np.nanmax(network.lon_lat, axis=0)
    near = max(_NEAR_M, _NEAR_SHARE * float(distance_m(*corners[0], *corners[1])))
    for swapped, snap in snaps.items():
        if snap.metres <= near:
            return snap, swapped
    metres = spoken_distance(next(iter(snaps.values())).metres)
    raise UnknownNodeError(
        f"That point ({point}) is {metres} from the nearest road. Choose one within {spoken_distance(near)} "
        f"of a road{'' if given.labelled else ', with its latitude first'}."
    )


@lru_cache(maxsize=16)
def _arcs_by_id(network: Network) -> dict[str, int]:
    return {str(arc): position for position, arc in enumerate(network.arcs["arc"].tolist())}


def read_coordinates(text: str) -> Coordinates | None:
    """Read a latitude and then a longitude, or give None if the text is something else."""
    text = " ".join(text.translate(_PLAIN).lower().split()).strip("()[]{} ")
    if found := _IN_ADDRESS.search(text):
        text = ",".join(found.groups())
    if not re.search("[.,;°]", text):  # Such as "95 127", which may be two streets.
        return None
    if "." not in text and len(re.findall(r"\d,\d", text)) == 2:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    found = _PAIRS[0].fullmatch(text) or _PAIRS[1].fullmatch(text)
    if not found:
        return None
    (first, first_axis), (second, second_axis) = _angle(*found.groups("")[:7]), _angle(*found.groups("")[7:])
    if first is None or second is None or first_axis == second_axis != "":
        return None
    if first_axis == "lon" or second_axis == "lat":
        first, second = second, first
    return Coordinates(first, second, bool(first_axis or second_axis))


def _angle(
    label: str, before: str, sign: str, degrees: str, minutes: str, seconds: str, after: str
) -> tuple[float | None, str]:
    """Give the degrees, and the axis if it is named."""
    side, parts = before or after, [float(part or 0) for part in (degrees, minutes, seconds)]
    axis = ("lat" if side in "ns" else "lon") if side else label.replace("lng", "lon")
    if max(parts[1:]) > 60:
        return None, axis
    size = parts[0] + parts[1] / 60 + parts[2] / 3600
    return -size if sign == "-" or side in ("s", "w") else size, axis
