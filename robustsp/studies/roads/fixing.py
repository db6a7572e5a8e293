"""What travellers would gain if a road were reliable, given that they can go another way."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustsp import solvers
from robustsp._types import FloatArray
from robustsp.bootstrap import Bootstrap
from robustsp.dataset import Dataset, HandedOver
from robustsp.errors import OptionError
from robustsp.measures import percentile
from robustsp.network import Network
from robustsp.sets import DEFAULT_SET, UncertaintySet
from robustsp.splits import default_split
from robustsp.studies.roads.demand import Trip, choose_trips
from robustsp.studies.roads.readings import quotient, road_readings
from robustsp.studies.roads.scores import reliability
from robustsp.studies.roads.segments import segments_of
from robustsp.studies.roads.summary import set_aside_note
from robustsp.studies.wording import count_text
from robustsp.unmeasured import MOSTLY_MEASURED
from robustsp.workers import Progress, Workers, map_parts, task

WORST_ROADS = 20
RANDOM_PAIRS = 200
_TRIPS_PER_PART = 25
_ROUNDING = 1e-9
_SHARES = ("share_using", "share_gaining", "share_rerouted")
_FIGURES = ("coverage", "median_s", "saved_min", "saved_low", "saved_high", *_SHARES, "measured_share")


class _Planned(NamedTuple):
    """A trip, and its route before any fix."""

    source: int
    target: int
    weight: float
    arcs: list[int]
    objective: float
    optimal: bool


class _Setting(NamedTuple):
    """What every part of one run shares."""

    test: Dataset
    avoided: list[int]  # A capped copy of the data would not know them.
    uncertainty_set: UncertaintySet
    seed: int
    time_limit: float | None

    def solve(self, train: Dataset, source: int, target: int) -> solvers.Route:
        start, end = (train.network.node_ids[node] for node in (source, target))
        return solvers.solve(
            train, start, end, self.uncertainty_set, "search", self.time_limit, avoid=self.avoided
        )


def fixing_gains(
    data: Dataset,
    segments: int | Iterable[Hashable] = WORST_ROADS,
    pairs: int | Iterable[Sequence[Any]] | pd.DataFrame = RANDOM_PAIRS,
    *,
    window: str = "all",
    uncertainty_set: UncertaintySet = DEFAULT_SET,
    seed: int = 0,
    time_limit: float | None = None,
    workers: Workers = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Cap one road at a time at its median, plan the trips again, and judge them on held-out days.

    Three days in four give the median and the routes. Traffic that a better road attracts is left out.

    Parameters
    ----------
    data
        The roads and their readings. Without time stamps, single scenarios are held out.
    segments
        A list of segment ids, or how many of the worst to take: by LOTTR, or without time stamps by the
        planning time index. Well-measured roads come first.
    pairs
        How many random pairs to draw, or rows of (origin, destination) or (origin, destination, weight).
    window
        The days and hours of the trips, such as `mornings`.
    uncertainty_set
        The set by which travellers choose their routes.
    seed
        Fixes the split, the random pairs and the intervals.
    time_limit
        Seconds for each solve. `optimal` is false for a road where one was cut short.
    workers
        How many processes to use, by default one for each core; or an executor.
    progress
        Called with the parts done and their total.

    Returns
    -------
    A row for each road, the largest gain first. `saved_min` is the fall in a trip's 95th percentile, as a
    weighted mean over all trips, and `saved_low` and `saved_high` are its 95% interval. `share_using`,
    `share_gaining` and `share_rerouted` are weighted shares of the trips. `measured_share` is the least
    share of readings in the affected trips' held-out time, in their slowest 5%, and in the delay that the cap
    removes. A gain is `confirmed` if that is at least half, and its interval is above zero. `attrs["notes"]`
    has the limits.

    Raises
    ------
    OptionError
        If a segment is unknown or has no reading, or a weight cannot be used.
    UnknownNodeError, NoPathError
        If an end is not in the network, or no route joins a pair.
    WindowError, SplitError
        If the window leaves too little to fit on and to hold out.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[5]] * 60 + [[9]] * 20)
    >>> rsp.fixing_gains(data, pairs=[("a", "b")])["saved_min"].tolist()
    [4.0]
    """
    solvers.check_solve(data, uncertainty_set, "search", time_limit)
    scores = reliability(data)
    inside = data.window(window)
    split = default_split(inside.timestamps)
    train, test = inside.split(seed=seed, by=split)
    chosen, trips = _choose_segments(data, scores, segments), choose_trips(train, pairs, seed)
    setting = _Setting(test, train.avoided, uncertainty_set, seed, time_limit)
    batches = [trips[start : start + _TRIPS_PER_PART] for start in range(0, len(trips), _TRIPS_PER_PART)]

    def run(step: Any, parts: list[Any], before: int) -> list[Any]:
        report = progress and (lambda done, _: progress(before + done, len(batches) + len(chosen)))
        return map_parts(step, train, parts, workers=workers, progress=report)

    planned = [trip for batch in run(partial(_plan, setting), batches, 0) for trip in batch]
    gains = pd.DataFrame(run(partial(_fix, setting, planned), chosen, len(batches)), index=chosen)
    table = scores.loc[chosen, ["segment_id", "name", "lottr", "tttr", "few_readings"]].join(gains)
    table = table.sort_values("saved_min", ascending=False, kind="stable", ignore_index=True)
    estimated = table["measured_share"] < MOSTLY_MEASURED
    table["confirmed"] = (table["saved_low"] > 0) & ~estimated

    bootstrap, random = Bootstrap(test, seed, 1), isinstance(pairs, Integral)
    whose = "random pairs, not real demand" if random else "of your own, by their weights"
    measured = _measured_share(test, [(trip.arcs, trip.weight) for trip in planned])
    notes = {
        "The traffic is simulated.": data.simulated,
        f"Each road was capped at the median of its training readings, and {count_text(len(trips), 'trip')} "
        f"({whose}) planned again with {uncertainty_set.name} {uncertainty_set.size:g}. A saving is the fall "
        f"in a trip's 95th percentile on {bootstrap.units:,} held-out {bootstrap.unit}s, averaged over all "
        "trips.": True,
        bootstrap.caveat: True,
        "Single scenarios were held out, so the intervals may be too narrow.": split != "day",
        f"{measured:.0%} of the trips' held-out time was measured.": not np.isnan(measured),
        "No gain is confirmed where most of the time behind it was estimated.": estimated.any(),
        "A road without a reading on the training days has no result.": table["median_s"].isna().any(),
        "Some routes were not proven optimal within the time limit.": not table["optimal"].all(),
        set_aside_note(scores): isinstance(segments, Integral),
        "The saving does not model the traffic that a better road attracts.": True,
    }
    table.attrs = {"data": data.name, "simulated": data.simulated, "window": window, "seed": seed}
    table.attrs |= {"split": split, "set": uncertainty_set.name, "size": uncertainty_set.size}
    table.attrs |= {"pairs": len(trips), "random_pairs": random, "measured_share": measured}
    table.attrs["notes"] = [note for note, applies in notes.items() if note and applies]
    return table


def worst_first(scores: pd.DataFrame) -> pd.DataFrame:
    """Rank the scored segments by LOTTR, or else by planning time index. Thinly measured ones come last."""
    measure = "lottr" if scores["lottr"].notna().any() else "planning_time_index"
    order = list(dict.fromkeys(["well_measured", measure, "planning_time_index"]))
    return scores.dropna(subset=measure).sort_values(order, ascending=False)


def _choose_segments(data: Dataset, scores: pd.DataFrame, segments: int | Iterable[Hashable]) -> list[int]:
    """Find the given segments, or so many of the worst."""
    if isinstance(segments, Integral) and not isinstance(segments, bool) and int(segments) >= 1:
        ranked = worst_first(scores)
        if ranked.empty:
            raise OptionError(f"No segment of {data.name} has a score, so there is none to fix.")
        return ranked.index[: int(segments)].tolist()
    ids = list(segments) if isinstance(segments, Iterable) and not isinstance(segments, str) else []
    if not ids:
        raise OptionError("Give the roads to fix as a number from 1 up, or as a list of segment ids.")
    chosen = list(dict.fromkeys(map(segments_of(data.network).position_of, ids)))
    if silent := [scores["segment_id"][row] for row in chosen if not scores["readings"][row]]:
        raise OptionError(f"Segment {silent[0]} has no reading, and so no median. Choose another.")
    return chosen


@task
def _plan(setting: _Setting, train: Dataset, trips: Sequence[Trip]) -> list[_Planned]:
    routes = (setting.solve(train, source, target) for source, target, _ in trips)
    return [
        _Planned(*trip, it.arcs, it.objective, it.optimal) for trip, it in zip(trips, routes, strict=True)
    ]


@task
def _fix(setting: _Setting, planned: Sequence[_Planned], train: Dataset, segment: int) -> dict[str, Any]:
    """Give one road's row: cap it, plan again the trips that it might serve, and judge them held out."""
    road, test = segments_of(train.network).arcs[segment], setting.test
    row: dict[str, Any] = dict.fromkeys(_FIGURES, np.nan) | {"optimal": all(it.optimal for it in planned)}
    readings = road_readings(train, road)
    if np.isnan(readings).all():
        return row
    median = percentile(readings[~np.isnan(readings)], 50)
    fixed_train, fixed_test = _capped(train, road, median), _capped(test, road, median)
    by_mean = _least_through(fixed_train.network, fixed_train.mean, road, planned)

    bootstrap, total = Bootstrap(test, setting.seed), sum(trip.weight for trip in planned)
    draws, tail_read, tail, affected = np.zeros(bootstrap.draws), 0.0, 0.0, []
    row |= dict.fromkeys(["saved_min", *_SHARES], 0.0)
    for trip, least_mean in zip(planned, by_mean, strict=True):
        # No worst case is under the mean, so a route over the road cannot win if even its mean is too long.
        if least_mean > trip.objective * (1 + _ROUNDING):
            continue
        after, proven = _planned_again(setting, fixed_train, road, trip)
        row["optimal"] &= proven
        using = not set(road).isdisjoint(trip.arcs)
        if not using and after == trip.arcs:
            continue
        old, new, share = test.route_minutes(trip.arcs), fixed_test.route_minutes(after), trip.weight / total
        saved = percentile(old, 95) - percentile(new, 95)
        draws += share * (bootstrap.percentile(old, 95) - bootstrap.percentile(new, 95))
        row["saved_min"] += share * saved
        row["share_using"] += share * using
        row["share_gaining"] += share * (saved > _ROUNDING)
        row["share_rerouted"] += share * (after != trip.arcs)
        slowest = np.flatnonzero(old >= percentile(old, 95))
        affected.append((trip.arcs, share))
        tail_read += share * np.nansum(test.readings[slowest[:, None], trip.arcs]) / len(slowest)
        tail += share * old[slowest].mean()
    row["saved_low"], row["saved_high"] = bootstrap.interval(draws).tolist()
    # A route may be read most of the time, and yet have its slow tail in the gaps.
    seen, removed = np.isfinite(road_readings(test, road)), np.maximum(test.route_minutes(road) - median, 0)
    shares = quotient(np.array([tail_read, removed[seen].sum()]), np.array([tail, removed.sum()]))
    row["measured_share"] = float(np.fmin.reduce(shares, initial=_measured_share(test, affected)))
    return row | {"median_s": 60 * median, "coverage": float(seen.mean())}


def _measured_share(data: Dataset, routes: Sequence[tuple[list[int], float]]) -> float:
    """Give the share of some weighted routes' time that was measured; NaN if they take none."""
    minutes = [weight * data.mean[arcs].sum() for arcs, weight in routes]
    shares = [data.measured_share(arcs) for arcs, _ in routes]
    return float(np.average(shares, weights=minutes)) if sum(minutes) else np.nan


def _capped(data: Dataset, road: Sequence[int], median: float) -> Dataset:
    """Scale a road's arcs down wherever their total is above the median."""
    minutes, total = np.array(data.minutes, order="F"), data.route_minutes(road)
    slow = np.flatnonzero(total > median)
    minutes[slow[:, None], np.array(road)] *= (median / total[slow])[:, None]
    return Dataset(data.network, HandedOver(minutes))


def _planned_again(
    setting: _Setting, fixed: Dataset, road: Sequence[int], trip: _Planned
) -> tuple[list[int], bool]:
    """Give a trip's route once a road is fixed, and whether it is proven. In a tie, the old route stays."""
    before = trip.arcs
    worst = setting.uncertainty_set.worst_times(fixed, before)
    kept = worst[before].sum() * (1 - _ROUNDING)
    # Any point of the set bounds every route's worst case, and only routes over the road have changed.
    # Dijkstra needs a point without negative times, and the way back to the mean lies in the set.
    below = worst < 0
    reach = np.min(fixed.mean[below] / (fixed.mean - worst)[below], initial=1)
    point = np.maximum(fixed.mean + reach * (worst - fixed.mean), 0)
    if _least_through(fixed.network, point, road, [trip])[0] >= kept:
        return before, True
    route = setting.solve(fixed, trip.source, trip.target)
    return route.arcs if route.objective < kept else before, route.optimal


def _least_through(
    network: Network, costs: FloatArray, road: Sequence[int], trips: Sequence[_Planned]
) -> FloatArray:
    """Give each trip's least cost on a way that uses any of the road's arcs."""
    sources, targets = np.array([trip[:2] for trip in trips]).T
    totals = [
        solvers.distances(network, costs, int(network.tails[arc]), backward=True)[sources]
        + costs[arc]
        + solvers.distances(network, costs, int(network.heads[arc]))[targets]
        for arc in road
    ]
    return np.min(totals, axis=0)
