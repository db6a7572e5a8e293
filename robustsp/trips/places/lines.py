"""The lines that draw the roads, and the road that lies nearest to a point."""

from functools import lru_cache
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from robustsp._geo import distance_m
from robustsp._types import ArcPositions, FloatArray, IntArray
from robustsp.errors import UnknownNodeError
from robustsp.network import Network

_PARALLEL = np.cos(np.radians(30))


class Snap(NamedTuple):
    """The (lon, lat) `point` of an `arc` that lies `metres` from another, and the arc's nearer end."""

    arc: int
    node: int  # A position in the node table.
    point: tuple[float, float]
    metres: float


def on_globe(network: Network) -> bool:
    """Tell whether the network has longitudes and latitudes."""
    return network.lon_lat is not None and bool(np.isfinite(network.lon_lat).all(axis=1).any())


def lines_of(network: Network, arcs: ArcPositions, positions: FloatArray) -> list[list[list[float]]]:
    """Give each arc's [lon, lat] points: its own geometry, or else the `positions` of its two ends."""
    chosen = np.asarray(arcs, dtype=np.intp)
    lines = np.stack([positions[network.tails[chosen]], positions[network.heads[chosen]]], axis=1).tolist()
    if network.lon_lat is not None and "geometry" in network.arcs:
        for index, points in enumerate(network.arcs["geometry"].to_numpy()[chosen]):
            if isinstance(points, list | tuple | np.ndarray) and len(points) > 1:
                lines[index] = [[round(float(degrees), 7) for degrees in point[:2]] for point in points]
    return lines


def joined(lines: list[list[list[float]]]) -> list[list[float]]:
    """Chain the lines of a route's arcs into one, without repeating the points where they meet."""
    return [point for point, _ in groupby(chain.from_iterable(lines))]


def nearest_road(network: Network, lon: float, lat: float, positions: FloatArray | None = None) -> Snap:
    """Snap a point to the nearest road. `positions` places the nodes of a network that is off the globe."""
    if on_globe(network):
        positions, (arcs, pieces) = network.lon_lat, _straight_pieces(network)
    elif positions is not None:
        arcs = np.arange(network.arc_count)
        pieces = np.stack([positions[network.tails], positions[network.heads]], axis=1)
    else:
        arcs = np.empty(0, int)
    if positions is None or not len(arcs):
        raise UnknownNodeError("This network has no longitudes and latitudes, so name its nodes by id.")

    share, offset, _ = _seen_from(pieces, lon, lat)
    piece = int(np.argmin((offset**2).sum(axis=1)))
    step = (pieces[piece, 1] - pieces[piece, 0] + 180) % 360 - 180
    arc, (x, y) = int(arcs[piece]), (pieces[piece, 0] + share[piece] * step).tolist()
    ends = [int(network.tails[arc]), int(network.heads[arc])]
    node = ends[np.argmin(np.nan_to_num(distance_m(x, y, *positions[ends].T), nan=np.inf))]
    return Snap(arc, node, (x, y), float(distance_m(lon, lat, x, y)))


def oncoming(network: Network, snap: Snap, metres: float) -> list[int]:
    """List the arcs that pass a snapped point the other way, at most `metres` to its side, nearest first."""
    arcs, pieces = _straight_pieces(network)
    _, offset, along = _seen_from(pieces, *snap.point)
    away, headings = np.hypot(*offset.T), along / np.maximum(np.hypot(*along.T), 1e-30)[:, None]
    ours = headings[np.argmin(np.where(arcs == snap.arc, away, np.inf))]
    beside = (np.abs(offset @ ours) <= away / 2 + 1) & (away <= metres)
    found = np.flatnonzero(beside & (headings @ ours < -_PARALLEL))
    return arcs[found[np.argsort(away[found])]].tolist()


def _seen_from(pieces: FloatArray, lon: float, lat: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Give how far along each piece it is nearest to a point, the way there, and the piece, in metres."""
    scale = np.array([np.cos(np.radians(lat)), 1]) * distance_m(0, 0, 0, 1)  # A flat map around the point.
    start = ((pieces[:, 0] - (lon, lat) + 180) % 360 - 180) * scale
    along = ((pieces[:, 1] - pieces[:, 0] + 180) % 360 - 180) * scale
    share = np.clip(-(start * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-30), 0, 1)
    return share, start + share[:, None] * along, along


@lru_cache(maxsize=16)
def _straight_pieces(network: Network) -> tuple[IntArray, FloatArray]:
    """Cut the roads into pieces × ends × (lon, lat), and give each piece's arc."""
    assert network.lon_lat is not None
    roads = np.arange(network.arc_count)
    if network._zones is not None:  # An arc to or from a zone stands for no real road.
        is_road = ~(network._zones[network.tails] | network._zones[network.heads])
        roads = roads[is_road] if is_road.any() else roads
    lines = lines_of(network, roads, network.lon_lat)
    points, arcs = np.array(list(chain.from_iterable(lines))), np.repeat(roads, list(map(len, lines)))
    pieces = np.stack([points[:-1], points[1:]], axis=1)
    usable = (arcs[:-1] == arcs[1:]) & np.isfinite(pieces).all(axis=(1, 2))
    return arcs[1:][usable], pieces[usable]
