"""What the map knows about Chicago without tiles: its shoreline, and the names of its main streets."""

import json
from functools import cache, lru_cache
from typing import Any

import numpy as np
import shapely

from robustsp._paths import bundled
from robustsp.dashboard.maps.geometry import node_positions
from robustsp.ingest.sources.sample import sample_segments
from robustsp.network import Network
from robustsp.trips.places import on_globe, street_names

_CORNERS = ((-88.0, 41.6), (-87.45, 42.1))
_METRES_PER_DEGREE = np.array([82_800, 111_100])
# Any further, and the parallel streets of the Loop are mistaken for each other.
_NEAR_M = 60
# A larger network reaches far beyond the sample's streets, and matching it would take seconds.
_MOST_ARCS = 5000


def in_chicago(network: Network) -> bool:
    """Tell whether the middle of the network lies in Chicago."""
    if not on_globe(network):
        return False
    centre = np.median(node_positions(network), axis=0)
    return bool((_CORNERS[0] < centre).all() and (centre < _CORNERS[1]).all())


@cache
def shoreline() -> Any:
    """Give the lake as GeoJSON."""
    return json.loads((bundled("data") / "shoreline.geojson").read_text(encoding="utf-8"))


@lru_cache(maxsize=16)
def signposted(network: Network) -> Network:
    """Name the arcs that run along the sample's streets, if the network lies in Chicago and names none.

    The published graph is such a network. Any other is returned as it is.
    """
    if network.arc_count > _MOST_ARCS or any(street_names(network)) or not in_chicago(network):
        return network
    segments = sample_segments()
    corners = segments[["start_lon", "start_lat", "end_lon", "end_lat"]].to_numpy().reshape(-1, 2, 2)
    numbers, names = segments["street"].factorize()
    order = np.argsort(numbers, kind="stable")
    lines = shapely.linestrings(corners[order] * _METRES_PER_DEGREE)
    streets = np.asarray(shapely.multilinestrings(lines, indices=numbers[order]))

    nodes = node_positions(network) * _METRES_PER_DEGREE
    tails, heads = nodes[network.tails], nodes[network.heads]
    probes = shapely.points(np.stack([tails, (tails + heads) / 2, heads]))
    metres = shapely.distance(probes[..., None], streets).max(axis=0)
    # A short arc across a street is near it at both ends too.
    along = metres.min(axis=1) < np.minimum(_NEAR_M, np.hypot(*(heads - tails).T) / 4)
    if not along.any():
        return network
    named = np.where(along, names[metres.argmin(axis=1)], "")
    return Network(network.arcs.assign(street=named), network.nodes)
