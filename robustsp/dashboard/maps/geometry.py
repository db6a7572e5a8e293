"""Where to draw a network's nodes and arcs, whether or not it is placed on the globe."""

from functools import lru_cache

import numpy as np

from robustsp._types import FloatArray
from robustsp.network import Network
from robustsp.trips.places import lines_of, on_globe

# A network off the globe is drawn in a box this many degrees wide at the equator, where the map is flat.
_BOX_DEGREES = 0.1
_PIVOTS = 24
_DIGITS = 6


def is_schematic(network: Network) -> bool:
    """Tell whether the positions are made up, because the network has no coordinates at all."""
    return _given_positions(network) is None


@lru_cache(maxsize=16)
def node_positions(network: Network) -> FloatArray:
    """Give each node's (lon, lat) on the map."""
    given = _given_positions(network)
    positions = _laid_out(network) if given is None else _filled(given, network)
    if not on_globe(network):
        positions = positions - (positions.min(axis=0) + positions.max(axis=0)) / 2
        positions *= _BOX_DEGREES / (np.ptp(positions, axis=0).max() or 1)
    return positions.round(_DIGITS)


@lru_cache(maxsize=16)
def arc_lines(network: Network) -> list[list[list[float]]]:
    """Give each arc's [lon, lat] points on the map. Treat them as read-only."""
    return lines_of(network, range(network.arc_count), node_positions(network))


def bounds(points: FloatArray) -> list[list[float]]:
    """Frame some (lon, lat) points as Leaflet wants it: [[south, west], [north, east]]."""
    lat_lon = points[:, ::-1]
    margin = 1e-4  # A single point has no extent to zoom to.
    return [(lat_lon.min(axis=0) - margin).tolist(), (lat_lon.max(axis=0) + margin).tolist()]


def _given_positions(network: Network) -> FloatArray | None:
    if on_globe(network):
        return network.lon_lat
    if "x" in network.nodes and "y" in network.nodes:
        plane = network.nodes[["x", "y"]].to_numpy(dtype=float)
        return plane if np.isfinite(plane).all(axis=1).any() else None
    return None


def _filled(given: FloatArray, network: Network) -> FloatArray:
    """Put each node without coordinates among its neighbours."""
    positions = given.copy()
    missing = ~np.isfinite(given).all(axis=1)
    if missing.any():
        positions[missing] = given[~missing].mean(axis=0)
        joined = network.adjacency() + network.adjacency().T
        degree = joined.sum(axis=1)
        movable = missing & (degree > 0)
        for _ in range(50):
            positions[movable] = (joined @ positions)[movable] / degree[movable, None]
    return positions


def _laid_out(network: Network) -> FloatArray:
    """Place nodes so that distances on the page resemble hop counts (Brandes and Pich's pivot MDS)."""
    from scipy.sparse.csgraph import shortest_path

    count = network.node_count
    random = np.random.default_rng(0)
    pivots = random.permutation(count)[:_PIVOTS]
    hops = shortest_path(network.adjacency(), directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    positions = np.zeros((count, 2))
    positions[:, : len(weights[:2])] = axes[:, :2] * np.sqrt(weights[:2])
    # Nodes with the same neighbours would fall on one spot.
    return positions + random.normal(size=(count, 2)) * 0.1 * (np.ptp(positions) or 1) / np.sqrt(count)
