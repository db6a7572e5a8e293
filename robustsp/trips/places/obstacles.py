"""Why a trip has no route, and the nearest end that would have one."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustsp._geo import distance_m
from robustsp._types import ArcPositions, BoolArray, FloatArray, NodeId
from robustsp.network import Network
from robustsp.solvers import distances, why_no_route
from robustsp.trips.places.locating import labelled, spoken_distance
from robustsp.trips.places.names import place_names, road_name

_NAMED_ROADS = 3


class Obstacle(NamedTuple):
    """The cause in words.

    `nearest` is a node to put in place of the trip's `stop`, counting from the origin as 0, if there is one.
    """

    message: str
    stop: int | None = None
    nearest: NodeId | None = None


def find_obstacle(network: Network, stops: Sequence[NodeId], avoid: ArcPositions = ()) -> Obstacle | None:
    """Explain the first leg that has no route. `stops` runs from the origin to the destination."""
    from scipy.sparse.csgraph import shortest_path  # Slow to import.

    nodes, costs = [network.position_of(stop) for stop in stops], np.zeros(network.arc_count)
    costs[np.asarray(avoid, np.intp)] = np.inf

    def reach(node: int, backward: bool = False) -> BoolArray:
        return distances(network, costs, node, backward=backward) == 0

    leg = next((leg for leg, (start, end) in enumerate(pairwise(nodes)) if not reach(start)[end]), None)
    if leg is None:
        return None
    start, end = nodes[leg : leg + 2]
    if not why_no_route(network, start, end):
        return Obstacle(_closures_at_fault(network, start, end, costs))

    # The end that is joined to fewer nodes is the one that is cut off.
    stop = leg if reach(start).sum() < reach(end, backward=True).sum() else leg + 1
    node = nodes[stop]
    hops = shortest_path(network.adjacency(), directed=False, unweighted=True, indices=node)
    role = "origin" if stop == 0 else "destination" if stop == len(nodes) - 1 else "stop"
    if np.isinf(hops[[start, end]]).any():
        cause = f"The {role} lies in a separate part of the network."
    elif np.isfinite(shortest_path(network.adjacency(), unweighted=True, indices=start)[end]):
        cause = "Every way passes through a zone, where trips may only start or end."
    else:
        cause = f"One-way roads leave no way {'out from' if stop == leg else 'in to'} the {role}."
    message = f"No route leads from {labelled(network, start)} to {labelled(network, end)}. {cause}"

    works = np.ones(network.node_count, bool)
    for other in (stop - 1, stop + 1):
        if 0 <= other < len(nodes):
            works &= reach(nodes[other], backward=other > stop)
            works[nodes[other]] = False
    away, placed = hops, False
    if network.lon_lat is not None and np.isfinite(network.lon_lat[node]).all():
        away, placed = distance_m(*network.lon_lat[node], *network.lon_lat.T), True
    works &= np.isfinite(away)
    if not works.any():
        return Obstacle(f"{message} Choose another {role}.")
    nearest = int(np.argmin(np.where(works, away, np.inf)))
    offer = labelled(network, nearest) + (f", {spoken_distance(away[nearest])} away" if placed else "")
    message += f" The nearest {role} that works is {offer}."
    return Obstacle(message, stop, network.node_ids[nearest])


def _closures_at_fault(network: Network, start: int, end: int, closed: FloatArray) -> str:
    """Name roads that are enough to reopen, and none that is not needed. A closed arc's cost is infinite."""
    names, roads = place_names(network), defaultdict(list)
    for arc in np.flatnonzero(closed).tolist():
        roads[road_name(network, arc)].append(arc)
    costs, needed = np.zeros(network.arc_count), []
    for road, arcs in roads.items():
        costs[arcs] = np.inf
        if distances(network, costs, start)[end] > 0:
            costs[arcs] = 0
            needed.append(road)
    more = f" and {len(needed) - _NAMED_ROADS} more" * (len(needed) > _NAMED_ROADS)
    return (
        f"Closing {' and '.join(needed[:_NAMED_ROADS])}{more} leaves no route from {names[start]} "
        f"to {names[end]}. Reopen {'them' if len(needed) > 1 else 'it'}."
    )
