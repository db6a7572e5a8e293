"""The robust route between one place and every node, beside the quickest on average."""

import math
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import ArcPositions, BoolArray, FloatArray
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.ingest.tables.ids import id_series
from robustsp.measures import criteria_by_row, percentile_rank
from robustsp.sets import Average, UncertaintySet, is_within
from robustsp.solvers import check_solve, distances
from robustsp.solvers.many import PathTree, solve_many
from robustsp.studies.matrix import as_text, measured_shares
from robustsp.trips.places import find_node
from robustsp.unmeasured import MOSTLY_MEASURED

COLUMNS = ["node", "lon", "lat", "minutes", "average", "held", "differs"]
COLUMNS += ["gain_fitted", "gain_held_out", "measured_share", "status"]
_TRIPS_AT_ONCE = 256


def reach(
    train: Dataset,
    test: Dataset | None,
    origin: Any,
    uncertainty_set: UncertaintySet,
    on_time: float = 0.95,
    direction: str = "from",
    *,
    within: float | None = None,
    avoid: ArcPositions = (),
    time_limit: float | None = None,
) -> pd.DataFrame:
    """Find the minutes to allow from one place to every node, and what the robust route gains there.

    Each trip has the routes that `solve` gives with the engine `search`.

    Parameters
    ----------
    train, test
        The scenarios that the set is fitted to, and the held-out ones, or None to hold none out.
    origin
        A node's id, an intersection by name, or a (latitude, longitude) pair.
    uncertainty_set, avoid
        As in `solve`.
    on_time
        The share of the fitted scenarios that the minutes cover, from 0.5 to 0.999.
    direction
        `from` the place to every node, or from every node `to` it.
    within
        A limit in minutes. Only what can lie within it is solved, which on a large network is far quicker.
    time_limit
        Seconds for all the solves, nearest first. The trips that are left keep their quickest route.

    Returns
    -------
    A row for each `node`, with its `lon` and `lat`. `minutes` is that percentile of the robust route on the
    fitted scenarios, and `held` the share of the held-out ones that stayed within it. `average` is the mean
    of the route that is quickest on average, as in a usual isochrone. Where the robust route `differs` from
    that, `gain_fitted` and `gain_held_out` are the minutes that it saves on the worst 5%. `measured_share` is
    the share of its time that was measured. `status` is `optimal`, `time limit`, `unreachable` or `beyond
    the limit`; the last two have no route, and so no figures of one.

    Raises
    ------
    UnknownNodeError
        If the place cannot be found.
    OptionError
        If the two datasets are of different networks, or another argument cannot be used.
    SizeError
        If there are too few scenarios for the set's size.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["s", "s"], ["t", "t"], [[1, 4], [5, 4], [9, 4]])
    >>> table = rsp.reach(data.take([0, 1]), data.take([2]), "s", rsp.ConvexHull(1))
    >>> table[["node", "minutes", "average", "held", "gain_fitted", "gain_held_out"]]
      node  minutes  average  held  gain_fitted  gain_held_out
    0    s      0.0      0.0   1.0          0.0            0.0
    1    t      4.0      3.0   1.0          1.0            5.0
    """
    check_solve(train, uncertainty_set, "search", time_limit)
    if test is not None and not (
        isinstance(test, Dataset) and test.network.fingerprint == train.network.fingerprint
    ):
        raise OptionError("The held-out scenarios must be a Dataset of the same network, as split() gives.")
    if not is_within(on_time, 0.5, 0.999):
        raise OptionError(f"on_time is a chance from 0.5 to 0.999, such as 0.95, not {on_time!r:.60}.")
    if direction not in ("from", "to"):
        raise OptionError(f"direction must be 'from' or 'to', not {direction!r:.60}.")
    if within is not None and not (is_within(within, 0, math.inf) and within > 0):
        raise OptionError(f"within must be a number of minutes above 0, not {within!r:.60}.")
    hub = train.network.position_of(find_node(train.network, as_text(train.network, origin)))
    tree = PathTree(train, train.mean, hub, avoid, outward=direction == "from")
    table = trips_of(tree, train, test, uncertainty_set, 100 * on_time, within, time_limit)
    return with_places(table, train)[COLUMNS]


def trips_of(
    tree: PathTree,
    train: Dataset,
    test: Dataset | None,
    chosen: UncertaintySet,
    percent: float,
    within: float | None,
    seconds: float | None,
) -> pd.DataFrame:
    """Solve the trips of a tree of mean times. A row for each node also has both routes' arcs."""
    deadline = math.inf if seconds is None else perf_counter() + seconds
    rank, ids = percentile_rank(len(train), percent), train.network.node_ids
    reachable = np.isfinite(tree.distance)
    ends = np.flatnonzero(reachable if within is None else _may_lie_within(tree, train, rank, within))
    ends = ends[np.argsort(tree.distance[ends], kind="stable")]

    def solved(kind: UncertaintySet) -> list[Any]:
        trips = train, [ids[end] for end in ends], ids[tree.hub]
        return list(
            solve_many(*trips, kind, "search", None, tree.avoid, outward=tree.outward, deadline=deadline)
        )

    quickest, robust = [route.arcs for route in solved(Average())], solved(chosen)
    trips = pd.DataFrame({"robust": [route.arcs for route in robust], "quickest": quickest}, ends)
    parts = [trips[first : first + _TRIPS_AT_ONCE] for first in range(0, len(trips), _TRIPS_AT_ONCE)]
    trips = pd.concat([part.assign(**_figures(part, train, test, rank)) for part in parts])
    trips["status"] = ["time limit" if route.gap else "optimal" for route in robust]

    table = trips[trips["minutes"] <= (within or math.inf)].reindex(range(len(ids)))
    return table.assign(
        average=np.where(reachable, tree.distance, np.nan),
        differs=table["differs"].eq(True),
        mostly_estimated=table["mostly_estimated"].eq(True),
        status=table["status"].fillna(pd.Series(np.where(reachable, "beyond the limit", "unreachable"))),
    )


def with_places(table: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """Add each node's id and coordinates."""
    lon, lat = (np.nan, np.nan) if data.network.lon_lat is None else data.network.lon_lat.T
    return table.assign(node=id_series(data.network.node_ids), lon=lon, lat=lat)


def _may_lie_within(tree: PathTree, train: Dataset, rank: int, limit: float) -> BoolArray:
    """Rule out the nodes that even each scenario's own quickest route reaches too seldom in time."""
    costs, limit = np.where(tree.barred, np.inf, train.minutes.min(axis=0)), limit * (1 + 1e-9)

    def in_time() -> BoolArray:
        return distances(train.network, costs, tree.hub, backward=not tree.outward) <= limit

    costs[~in_time()[tree.far]] = np.inf
    nearby, count = np.flatnonzero(np.isfinite(costs)), np.zeros(len(tree.distance), int)
    for minutes in train.minutes.T[nearby].T:
        costs[nearby] = minutes
        count += in_time()
    return count > rank


def _figures(trips: pd.DataFrame, train: Dataset, test: Dataset | None, rank: int) -> dict[str, Any]:
    robust, quickest = trips["robust"].tolist(), trips["quickest"].tolist()
    differs = np.array([ours != theirs for ours, theirs in zip(robust, quickest, strict=True)])
    others = trips["quickest"][differs].tolist()

    def judged(data: Dataset) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
        """Give the robust routes' totals, gains and measured shares, and whether estimates decide."""
        shares, gain = measured_shares(data, robust + others), np.zeros(len(robust))
        totals = np.array([data.route_minutes(arcs) for arcs in robust + others])
        cvar = criteria_by_row(totals)[:, 2]
        gain[differs] = cvar[len(robust) :] - cvar[: len(robust)][differs]
        estimated = shares[: len(robust)] < MOSTLY_MEASURED
        estimated[differs] |= shares[len(robust) :] < MOSTLY_MEASURED
        return totals[: len(robust)], gain, shares[: len(robust)], estimated

    totals, gain, share, estimated = judged(train)
    minutes = np.sort(totals, axis=1)[:, rank]
    figures = {"minutes": minutes, "differs": differs, "gain_fitted": gain, "measured_share": share}
    if test is None:
        return figures | {"held": np.nan, "gain_held_out": np.nan, "mostly_estimated": estimated}
    totals, gain, _, unread = judged(test)
    held = (totals <= minutes[:, None]).mean(axis=1)
    return figures | {"held": held, "gain_held_out": gain, "mostly_estimated": estimated | unread}
