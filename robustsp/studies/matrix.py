"""The robust route from each of many origins to each of many destinations."""

import logging
import math
import os
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import chain
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from robustsp._geo import distance_m
from robustsp._types import BoolArray, FloatArray, NodeId
from robustsp.dataset import Dataset, measured_minutes
from robustsp.errors import OptionError, UnknownNodeError
from robustsp.ingest.places import read_places
from robustsp.ingest.tables.ids import id_series
from robustsp.measures import percentile_rank
from robustsp.network import Network
from robustsp.sets import UncertaintySet
from robustsp.solvers import check_solve, solve_many
from robustsp.studies.pairs import Reachability
from robustsp.trips.places import locate
from robustsp.trips.places.locating import read_coordinates
from robustsp.workers import Progress, map_parts, worker_count

MAX_CELLS = 1_000_000
Places: TypeAlias = Iterable[Any] | pd.DataFrame | str | os.PathLike[str]
_FIGURES = ["objective", "average", "p95", "measured_share", "gap"]
_STATUSES = ["origin too far from a road", "destination too far from a road", "optimal", "time limit"]
_MOST_PER_PART = 200
_LONGEST_STUB_M = 500  # How much farther a point may move, to a node that can be both reached and left.
_NOTES = 5


def matrix(
    data: Dataset,
    sources: Places,
    targets: Places,
    uncertainty_set: UncertaintySet,
    *,
    engine: str = "search",
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    unmeasured: str | None = None,
) -> pd.DataFrame:
    """Find the robust route from every origin to every destination, for up to a million pairs.

    Parameters
    ----------
    data
        The scenarios that the set is fitted to, and that the routes are summed up on.
    sources, targets
        A list of node ids, intersections by name, or (latitude, longitude) pairs. Or a DataFrame, or a file's
        path, with the columns `lat` and `lon`, or a `geometry` of points, or `node` or `place`. A `name` or
        an `id` only labels its row. A point beside a one-way stub moves to a node that is not cut off.
    uncertainty_set, engine
        As in `solve`.
    time_limit
        Seconds for each solve.
    workers
        How many processes; by default one for each core.
    progress
        Called as `progress(done, total)`, counting pairs.
    unmeasured
        What to do with the times that no one measured, as in `Dataset.with_unmeasured`: `estimate` them,
        `avoid` roads without readings, or fill them as the `paper` does. By default the dataset's choice,
        which is to estimate. A pair that needs an avoided road is `unreachable`.

    Returns
    -------
    A row for each pair, origin by origin. `origin` and `destination` are the places as given, and `source`
    and `target` their nodes. `objective`, `average` and `p95` are the route's minutes, and `measured_share`
    is the share of them that comes from readings. `status` is `optimal`, `time limit`, `unreachable`, or
    `origin too far from a road` and the same for a destination. `gap` is the share of the objective that is
    unproven. `origin_snap_m` and `destination_snap_m` say how far coordinates lie from their nodes, or from
    the nearest one.

    Raises
    ------
    UnknownNodeError
        If a place cannot be found. The message says which.
    DataError
        If a table of places cannot be read.
    RobustSPError
        The other errors of `solve`, except that a pair without a route is only a row.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 2], [3, 2]])
    >>> rsp.matrix(data, ["b"], ["a", "c"], rsp.ConvexHull(1))[["target", "objective", "status"]]
      target  objective       status
    0      a        NaN  unreachable
    1      c        2.0      optimal
    """
    check_solve(data, uncertainty_set, engine, time_limit)
    data, count = data.with_unmeasured(unmeasured), worker_count(workers)
    first = _listed(sources, "origin")
    second = first if targets is sources else _listed(targets, "destination")
    if (total := len(first) * len(second)) > MAX_CELLS:
        raise OptionError(
            f"These places make {total:,} pairs, and the limit is {MAX_CELLS:,}. Split the lists."
        )
    found = _located(data.network, first)
    origins = found.set_axis(["origin", "source", "origin_snap_m"], axis=1)
    found = found if second is first else _located(data.network, second)
    destinations = found.set_axis(["destination", "target", "destination_snap_m"], axis=1)

    # A part has one destination, since its pairs share their bounds.
    starts, ends = origins["source"].dropna().tolist(), destinations["target"].dropna().tolist()
    size = min(_MOST_PER_PART, math.ceil(total / count))
    parts = [(starts[k : k + size], end) for end in ends for k in range(0, len(starts), size)]
    solved = map_parts(
        partial(_solve_part, uncertainty_set, engine, time_limit),
        data,
        parts,
        workers=count,
        progress=progress and (lambda done, _: progress(total * done // len(parts), total)),
    )
    table = origins.merge(destinations, how="cross").assign(**dict.fromkeys(_FIGURES, np.nan))
    far = table["source"].isna(), table["target"].isna()
    if parts:
        by_origin = np.vstack(solved).reshape(len(ends), len(starts), -1).swapaxes(0, 1)
        table.loc[~(far[0] | far[1]), _FIGURES] = by_origin.reshape(-1, len(_FIGURES))
    table["status"] = np.select([*far, table["gap"] == 0, table["gap"] > 0], _STATUSES, "unreachable")
    places = ["origin", "destination", "source", "target"]
    return table[[*places, *_FIGURES[:4], "status", "gap", "origin_snap_m", "destination_snap_m"]]


def _solve_part(
    chosen: UncertaintySet,
    engine: str,
    limit: float | None,
    data: Dataset,
    part: tuple[list[NodeId], NodeId],
) -> np.ndarray:
    figures = np.full((len(part[0]), len(_FIGURES)), np.nan)
    found = {row: each for row, each in enumerate(solve_many(data, *part, chosen, engine, limit)) if each}
    if found:
        routes, objectives, gaps = zip(*found.values(), strict=True)
        minutes = np.array([data.route_minutes(arcs) for arcs in routes])
        p95, shares = np.sort(minutes)[:, percentile_rank(len(data), 95)], measured_shares(data, routes)
        figures[list(found)] = np.column_stack([objectives, minutes.mean(axis=1), p95, shares, gaps])
    return figures


def measured_shares(data: Dataset, routes: Sequence[list[int]]) -> FloatArray:
    """Give `Dataset.measured_share` of many routes, and count each arc's readings only once."""
    arcs, place = np.unique(np.fromiter(chain.from_iterable(routes), np.intp), return_inverse=True)
    route = np.repeat(np.arange(len(routes)), list(map(len, routes)))
    by_arc = measured_minutes(data, arcs), data.mean[arcs]
    measured, total = (np.bincount(route, minutes[place], len(routes)) for minutes in by_arc)
    return np.divide(measured, total, out=np.ones(len(routes)), where=total > 0).round(12)


def _listed(places: Places, role: str) -> list[tuple[Any, Any, str]]:
    """Give each place's label, the place itself, and where to find it for a message."""
    if isinstance(places, str | os.PathLike | pd.DataFrame):
        return read_places(places, f"{role}s")
    listed = list(places) if isinstance(places, Iterable) else []
    if not listed:
        raise OptionError(f"Give the {role}s as a list of one or more places, a DataFrame or a file's path.")
    return [(place, place, f"{role.title()} {number}") for number, place in enumerate(listed, start=1)]


def _located(network: Network, places: list[tuple[Any, Any, str]]) -> pd.DataFrame:
    """Give each place's label, its node unless it lies too far from the roads, and the metres to it."""
    rows, notes = [], []
    for label, given, where in places:
        try:
            node, metres, note = _snapped(network, as_text(network, given))
        except UnknownNodeError as error:
            raise UnknownNodeError(f"{where}: {error}") from None
        rows.append((label, node, metres))
        notes += [f"{where}: {note}"] * bool(note)
    if notes:
        more = [f"{len(notes) - _NOTES:,} more places were not taken as given."] * (len(notes) > _NOTES)
        logging.getLogger("robustsp").warning("%s", "\n".join(notes[:_NOTES] + more))
    labels, nodes, distances = zip(*rows, strict=True)
    return pd.DataFrame({"label": list(labels), "node": id_series(list(nodes)), "metres": distances})


def _snapped(network: Network, text: Any) -> tuple[NodeId | None, float, str]:
    """Give a place's node, the metres to it, and a note if it was not taken as given."""
    point = read_coordinates(str(text))
    try:
        place = locate(network, text)
    except UnknownNodeError as error:
        if network.lon_lat is None or point is None or abs(point.lat) > 90 or abs(point.lon) > 180:
            raise
        return None, float(np.nanmin(distance_m(point.lon, point.lat, *network.lon_lat.T))), str(error)
    note = place.note if place.note.startswith("Read ") else ""
    if place.node_metres is None or _connected(network)[network.position_of(place.node)]:
        return place.node, math.nan if place.node_metres is None else place.node_metres, note
    assert network.lon_lat is not None and point is not None
    lon, lat = (point.lat, point.lon) if note else (point.lon, point.lat)
    away = np.where(_connected(network), distance_m(lon, lat, *network.lon_lat.T), np.nan)
    if not (away <= place.node_metres + _LONGEST_STUB_M).any():
        return place.node, place.node_metres, note
    node, metres = network.node_ids[np.nanargmin(away)], float(np.nanmin(away))
    why = f"one-way or missing roads cut node {place.node} off"
    return node, metres, f"Took node {node}, {metres:.0f} m away, since {why}."


@lru_cache(maxsize=1)
def _connected(network: Network) -> BoolArray:
    """Mark the nodes of the large strongly connected components, which a driver can both reach and leave."""
    component = Reachability(network).component
    sizes = np.bincount(component)
    return sizes[component] > max(1, sizes.max() / 10)


def as_text(network: Network, place: Any) -> Any:
    """Write a pair of numbers as coordinates, unless it is a node's id."""
    if not isinstance(place, tuple | list | np.ndarray) or tuple(place) in network._positions:
        return place
    is_point = len(place) == 2 and all(isinstance(degrees, Real) for degrees in place)
    return "{:.8f}, {:.8f}".format(*place) if is_point else place
