"""Walk forward day by day: plan many trips from the days before, and replay them on the day itself."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustsp._types import FloatArray, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import NoPathError, OptionError, WindowError
from robustsp.measures import percentile
from robustsp.sets import DEFAULT_SET, Average, UncertaintySet
from robustsp.solvers import solve
from robustsp.studies.backtest.results import METHODS, SUMS, BacktestDesign, BacktestResults
from robustsp.studies.methods import as_list
from robustsp.studies.pairs import Pairs, study_pairs
from robustsp.studies.study.folds import check_seed
from robustsp.trips.clock.calibration import Calibration, Forecast, calibrated, calibration_of
from robustsp.trips.clock.like_days import SPAN_MINUTES, LikeDays
from robustsp.trips.clock.planner import check_on_time
from robustsp.trips.clock.record import Record, drive, record_of, steps_at
from robustsp.trips.clock.times import read_time_of_day
from robustsp.trips.clock.today import Today, quickest_minutes
from robustsp.trips.defaults import default_window
from robustsp.windows import in_window
from robustsp.workers import Progress, Workers, map_parts, task

DEPARTURES = tuple(f"{hour:02}:00" for hour in range(7, 19))
HISTORY_DAYS = 20
MOST_DEPARTURES = 96
_CHART_LEVELS = (0.5, 0.8, 0.9, 0.95)


def backtest(
    data: Dataset,
    pairs: Pairs = 50,
    departures: Iterable[str] = DEPARTURES,
    on_time: float = 0.95,
    *,
    uncertainty_set: UncertaintySet | None = None,
    weekends: bool = False,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Measure how often `plan`'s promises hold, on days that each plan has not seen.

    Every weekday after the first 20 is judged, or the later half of them if there are under 40. A trip
    counts only if most of its time was measured on that day; the others are counted in `left_out`.

    Parameters
    ----------
    data
        Scenarios with time stamps: the whole record.
    pairs
        How many random trips, or a list of (origin, destination).
    departures
        Times of day, such as "07:45". By default every hour from 07:00 to 18:00.
    on_time
        The chance that is promised, between 0 and 1.
    uncertainty_set
        Chooses the robust route. By default `Ellipsoid(3)`.
    weekends
        Judge weekend days, and not weekdays.
    seed
        Fixes the random trips and the intervals.
    workers
        How many processes. By default one per core.
    progress
        Called with the days done and their total.

    Returns
    -------
    A row for each `method` and `departure`, with "all" for the whole day. The methods are `robust` (as `plan`
    gives it), `average` (the same for the route that is quickest on average), `uncalibrated` (that route's
    plain quantile), `window` (one robust route and percentile for any hour), `today` (`plan` as of the
    departure), `navigator` (the quickest route on the last readings, with a calibrated margin) and
    `hindsight` (the quickest trip that was possible). `held` is the share on time.
    `cost` is the promised minutes plus 1 / (1 − on_time) for each minute late, and `saving` is what `robust`
    saves of it. Columns that end in `_low` and `_high` bound 95% intervals, from redrawn whole days.

    Raises
    ------
    WindowError
        If the scenarios have no time stamps, or no trip could be planned and replayed.
    OptionError, UnknownNodeError, NoPathError
        If an argument cannot be used.

    Examples
    --------
    >>> import pandas as pd, robustsp as rsp
    >>> stamps = pd.date_range("2024-03-04", "2024-03-16", freq="15min")
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[12]] * len(stamps), timestamps=stamps)
    >>> table = rsp.backtest(data, [("a", "b")], ["07:45"], workers=1)
    >>> table.loc[0, ["method", "departure", "days", "held"]].tolist()
    ['robust', 'all', np.int64(5), np.float64(1.0)]
    """
    design = backtest_design(data, pairs, departures, on_time, uncertainty_set, weekends, seed)
    if design.note:
        warnings.warn(design.note, stacklevel=2)
    return run_backtest(data, design, workers, progress).summary()


def backtest_design(
    data: Dataset,
    pairs: Pairs = 50,
    departures: Iterable[str] = DEPARTURES,
    on_time: float = 0.95,
    uncertainty_set: UncertaintySet | None = None,
    weekends: bool = False,
    seed: int = 0,
) -> BacktestDesign:
    """Check `backtest`'s arguments."""
    record, ids, seed = record_of(data), data.network.node_ids, check_seed(seed)
    levels = list(dict.fromkeys([check_on_time(on_time), *_CHART_LEVELS]))
    minutes = sorted(set(map(read_time_of_day, as_list(departures))))
    if not 1 <= len(minutes) <= MOST_DEPARTURES:
        raise OptionError(f"Give from 1 to {MOST_DEPARTURES} times of departure, not {len(minutes)}.")
    days = np.flatnonzero(record.weekend == bool(weekends)).tolist()
    if len(days) < 2:
        raise WindowError(
            f"A backtest needs at least two {'weekend days' if weekends else 'weekdays'}, and {data.name} "
            f"has {len(days)}. It runs from {record.first:%a %Y-%m-%d} to {record.last:%a %Y-%m-%d}."
        )
    # Stray days, with little or nothing at these times, teach a plan nothing, and do not count.
    spans = np.add.outer(minutes, SPAN_MINUTES * np.arange(3)).ravel()
    times = record.locate(record.days[days, np.newaxis], spans)
    covered = (steps_at(record.whole, times) >= 0).sum(axis=1)
    full = np.flatnonzero(2 * covered >= covered.max())
    chosen = [(ids[a], ids[b]) for a, b in study_pairs(data.network, pairs, seed, False)[0]]
    fewer = isinstance(pairs, int | np.integer) and len(chosen) < pairs
    note = f"{pairs:,} pairs were asked for, but routes join only {len(chosen):,}." if fewer else ""
    judged = days[max(full[min(HISTORY_DAYS, len(full) // 2)], 1) :]
    robust = DEFAULT_SET if uncertainty_set is None else uncertainty_set
    window = "weekends" if weekends else default_window(data)
    return BacktestDesign(chosen, minutes, judged, levels, robust, window, seed, note)


def run_backtest(
    data: Dataset, design: BacktestDesign, workers: Workers = None, progress: Progress | None = None
) -> BacktestResults:
    walk = partial(backtest_day, design=design)
    sums = map_parts(walk, data, design.days, workers=workers, progress=progress)
    return BacktestResults(data, design, sums)


@task
def backtest_day(data: Dataset, day: int, design: BacktestDesign) -> list[Any]:
    """Plan and replay one day's trips. Give their `SUMS`, as departures × levels × methods × sums."""
    record = record_of(data)
    by_window = _window_plans(record, day, design)
    sums = np.zeros((len(design.minutes), len(design.levels), len(METHODS), len(SUMS)))
    for index, minute in enumerate(design.minutes):
        departure = record.locate(record.days[day], np.array([minute]))
        if steps_at(record.whole, departure)[0] < 0:
            continue
        for pair, plans in _plans(data, day, minute, design, by_window):
            taken = [drive(record.whole, arcs, departure).counted()[0] for arcs, _ in plans]
            # Methods are compared on the same trips, so one that any of them lacks is left out.
            if np.isnan(taken).any() or np.isnan(promised := [each for _, each in plans]).any():
                continue
            origin, destination = map(data.network.position_of, pair)
            least = quickest_minutes(record, origin, departure[0])[destination]
            promises, actual = np.column_stack([*promised, [least] * len(design.levels)]), [*taken, least]
            late = actual - promises
            each = np.broadcast_arrays(1, late <= 1e-9, promises, actual, np.maximum(late, 0))
            sums[index] += np.stack(each, axis=-1)
    return sums.tolist()


_Pair = tuple[NodeId, NodeId]
_Plan = tuple[list[int], list[float]]  # A route, and its promise at each level.


def _plans(
    data: Dataset, day: int, minute: float, design: BacktestDesign, by_window: dict[_Pair, _Plan]
) -> Iterable[tuple[_Pair, list[_Plan]]]:
    """Plan each trip by each of the `METHODS` but hindsight."""
    calibration, levels = calibration_of(data), design.levels
    try:
        like = LikeDays(calibration.record, int(calibration.record.days[day]), minute)
    except WindowError:
        return
    today = Today(like, like.departure)
    moved, pairs = today.like_days(), [pair for pair in design.pairs if pair in by_window]
    scales, moved_scales = (calibration.scales(each) for each in (like, moved))
    margins = calibration_of(data, NavigatorCalibration).scales(moved)

    def planned(forecast: Forecast, scales: FloatArray | None) -> _Plan:
        return list(forecast.arcs), [forecast.promise(level, scales).minutes for level in levels]

    for pair, quickest in zip(pairs, navigate(today, like, pairs), strict=True):
        robust, average = like.solve(pair, [design.uncertainty_set, Average()])
        own, other = Forecast(like, robust.arcs), Forecast(like, average.arcs)
        knowing = Forecast(moved, moved.solve(pair, [design.uncertainty_set])[0].arcs)
        plans = [planned(own, scales), planned(other, scales)]
        plans += [(average.arcs, like.quantile(other.times, np.array(levels))), by_window[pair]]
        # Until the navigator can be calibrated, it borrows the robust plan's margin.
        allowed = [quickest.minutes * each / (own.typical or 1) for each in plans[0][1]]
        if margins is not None:
            allowed = [calibrated(quickest.minutes, margins, level) for level in levels]
        yield pair, [*plans, planned(knowing, moved_scales), (quickest.arcs, allowed)]


def _window_plans(record: Record, day: int, design: BacktestDesign) -> dict[_Pair, _Plan]:
    """Plan without the clock: one route and percentile from the window's earlier scenarios, for any hour."""
    known = int(record.firsts[day])
    steps = np.flatnonzero(in_window(record.stamps[:known], design.window))
    if not len(steps):
        return {}
    seen, plans = record.scenarios(known, record.starts[steps]), {}
    for pair in design.pairs:
        with suppress(NoPathError):
            arcs = solve(seen, *pair, DEFAULT_SET, avoid=record.avoided(known)).arcs
            plans[pair] = arcs, [percentile(seen.route_minutes(arcs), 100 * level) for level in design.levels]
    return plans


class Quickest(NamedTuple):
    arcs: list[int]
    minutes: float

    def quantile(self, levels: FloatArray) -> FloatArray:
        """Give the same time for any chance. All of the margin comes from the calibration."""
        return np.full(len(levels), self.minutes)


def navigate(today: Today | None, like: LikeDays, pairs: Iterable[tuple[NodeId, NodeId]]) -> list[Quickest]:
    """Route each pair on the step that has just finished. An arc without a reading takes its usual time."""
    minutes, closed = like.usual(), like.record.avoided(like.known)
    if today and today.lead < 2 * today.step:
        read = np.exp(today.log_readings(np.arange(len(minutes)))[:, 0])
        minutes = np.where(np.isnan(read), minutes, read)
    now = Dataset(like.record.network, [minutes])
    routes = (solve(now, *pair, Average(), "search", avoid=closed) for pair in pairs)
    return [Quickest(route.arcs, route.objective) for route in routes]


class NavigatorCalibration(Calibration):
    """Finds the navigator's margin as a plan's factor is found, between the ends of the same trial trips."""

    def forecasts(self, today: Today | None, like: LikeDays, routes: list[list[int]]) -> list[Quickest]:
        ends = map(self.record.network.nodes_along, routes)
        return navigate(today, like, [(nodes[0], nodes[-1]) for nodes in ends])
