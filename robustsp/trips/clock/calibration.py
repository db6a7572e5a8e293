"""A route's promise, and its calibration by random trips on the dataset's own past."""

import math
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from robustsp._types import ArcPositions, FloatArray
from robustsp.cache import cache_key, open_cache
from robustsp.dataset import Dataset
from robustsp.errors import NoPathError, WindowError
from robustsp.measures import percentile_rank
from robustsp.sets import DEFAULT_SET
from robustsp.solvers import distances, solve
from robustsp.trips.clock.like_days import LikeDays
from robustsp.trips.clock.record import DAY_MINUTES, drive, record_of
from robustsp.trips.clock.today import Today
from robustsp.unmeasured import MOSTLY_MEASURED

RECENT_DAYS = 5
_LEAST_DRIFT, _DRIFT_ERRORS = 0.05, 2
_LEAST_SPREAD = 0.1
# The chances at which promises are calibrated. Any other lies on a line between two of them.
LEVELS = np.array([0.01, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99])
STALE_DAYS = 14
_MOST_LOST = 0.25
CHECKED_DAYS, FEWEST_CHECKED_DAYS = 20, 8
TRIPS_AN_HOUR = 20
_FEWEST_TRIPS = 40
_ARCS_A_DAY = 3000
_SLOT_MINUTES = 15
# Plans that know today are calibrated apart, by the nearest of these ages of their last reading.
_LEADS = (0, 15, 30, 60, 120)
# The first days' promises rest on so little that their errors say nothing of later ones.
FEWEST_LIKE_DAYS = 3
_MEMORY = 20_000
_calibrations: WeakKeyDictionary[Dataset, dict[type, "Calibration"]] = WeakKeyDictionary()


class Promise(NamedTuple):
    """`doubts` say why the calibration does not cover this promise, which was widened instead."""

    minutes: float
    doubts: list[str]

    def arrival(self, departure: pd.Timestamp) -> pd.Timestamp:
        return departure + pd.to_timedelta(np.ceil(60 * self.minutes - 1e-6), "s")


class Forecast:
    """A route replayed on like days. Plans, their calibration and the backtest all promise by it.

    `times` has NaN where a trip outlasted the record, and if all did, so has every figure. `drift` is the
    recent days' level over the older days', or 1 where they cannot be told apart. `measured_share` is the
    share of the time that comes from readings, and `measured_by_arc` has it for each arc of the route.
    """

    def __init__(self, like: LikeDays, arcs: ArcPositions) -> None:
        self.like, self.arcs = like, arcs
        self.by_arc, self.times, measured = like.replay(arcs)
        self.typical, self.lost = float(like.quantile(self.times, 0.5)), int(np.isnan(self.times).sum())
        read, spent = (each[:, self.times > 0].sum(axis=1) for each in (measured, self.by_arc))
        self.measured_by_arc = np.divide(read, spent, out=np.ones(len(arcs)), where=spent > 0).clip(max=1)
        self.measured_share = min(float(read.sum() / spent.sum()), 1.0) if spent.any() else 1.0
        self.drift, self._raised = _drift(like, self.times)

    def quantile(self, on_time: Any) -> Any:
        """Give the promise before calibration. Where traffic has drifted, the slower level counts."""
        return self.like.quantile(self._raised, on_time)

    def promise(self, on_time: float, scales: FloatArray | None) -> Promise:
        """Give the minutes to allow, with the calibration's factors, or None if it has none."""
        like = self.like
        age = like.day - int(like.record.days[like.days[0]])
        reasons = {
            "too few like days have measured trips at this time of day to check it": scales is None,
            "most of this route's time was not measured": self.measured_share < MOSTLY_MEASURED,
            f"a share over {LEVELS[-1]:.0%} is too rare to check": on_time > LEVELS[-1],
            f"the latest like day is {age:,} days earlier, and traffic may have changed": age > STALE_DAYS,
            "many trips ran past the end of their day's record, and slow ones do so first": (
                self.lost > _MOST_LOST * len(self.times)
            ),
        }
        doubts = [reason for reason, applies in reasons.items() if applies]
        scaled = 0.0 if scales is None else float(calibrated(self.quantile(LEVELS), scales, on_time))
        if doubts:
            scaled = max(float(self.quantile(on_time)), scaled, _cautious_bound(like, self.times, on_time))
        return Promise(max(scaled, self.typical) if on_time >= 0.5 else scaled, doubts)


def calibrated(quantiles: Any, scales: FloatArray, on_time: float) -> Any:
    """Scale the quantiles at the `LEVELS`, along the last axis, so that a higher chance never gets less."""
    rising = np.maximum.accumulate(quantiles * scales, axis=-1)
    place = float(np.interp(on_time, LEVELS, np.arange(len(LEVELS))))
    lower, upper = rising[..., math.floor(place)], rising[..., math.ceil(place)]
    return lower + place % 1 * (upper - lower)


def _drift(like: LikeDays, times: FloatArray) -> tuple[float, FloatArray]:
    """Give the recent days' level over the older days', and times with the quicker days raised."""
    timed = times > 0
    counts = np.bincount(like.ages[timed])
    levels = np.bincount(like.ages[timed], np.log(times[timed]))[counts > 0] / counts[counts > 0]
    recent, older = levels[:RECENT_DAYS], levels[RECENT_DAYS:]
    if len(older) < RECENT_DAYS:
        return 1.0, times
    change = recent.mean() - older.mean()
    error = older.std(ddof=1) * np.sqrt(1 / len(recent) + 1 / len(older))
    if abs(change) < max(_LEAST_DRIFT, _DRIFT_ERRORS * error):
        return 1.0, times
    is_recent = like.ages <= np.flatnonzero(counts)[RECENT_DAYS - 1]
    return float(np.exp(change)), np.where(is_recent == (change < 0), times * np.exp(abs(change)), times)


def _cautious_bound(like: LikeDays, times: FloatArray, on_time: float) -> float:
    """Give Student's prediction bound for a new day, on a log scale, with each like day counted once."""
    from scipy.special import stdtrit  # Slow to import.

    timed = times > 0
    if not timed.any():
        return 0.0
    logs, days = np.log(times[timed]), len(np.unique(like.ages[timed]))
    # A few days can look alike by chance, so they are not believed to vary by less than a tenth.
    spread = max(logs.std() * np.sqrt(days / max(days - 1, 1)), _LEAST_SPREAD)
    return float(np.exp(logs.mean() + stdtrit(max(days - 1, 2), on_time) * spread * np.sqrt(1 + 1 / days)))


class Check(NamedTuple):
    """The share of past calibrated promises that held, on so many days, and the trips left out."""

    held: float | None = None
    days: int = 0
    left_out: int = 0


class _Trial(NamedTuple):
    """One day's trial trips, which leave at `minute` and are driven through the first `known` steps."""

    day: int
    minute: int
    lead: int | None
    known: int


class _Outcomes(NamedTuple):
    """The minutes `taken` by a day's trips that count, and their `quantiles`, as trips × `LEVELS`."""

    taken: FloatArray
    quantiles: FloatArray
    left_out: int


class Calibration:
    """What would have made promises hold, by kind of day and quarter hour, found when first needed.

    Days are positions in the record's list of days, and a day's results rest on nothing later. The trial
    trips' routes are the costly part, so they are kept in the result cache.
    """

    def __init__(self, data: Dataset) -> None:
        self.record = record = record_of(data)
        self._name = data.fingerprint, zlib.crc32(record.starts.data)
        self._cache = open_cache()
        self.routes = lru_cache(_MEMORY)(self._find_routes)
        self._outcomes = lru_cache(_MEMORY)(self._find_outcomes)

    def scales(self, like: LikeDays) -> FloatArray | None:
        """Give the factors that would have made promises hold on the latest like days; None if too few."""
        return _scales([self._outcomes(trial) for trial in self._trials(like)[:CHECKED_DAYS]])

    def check(self, like: LikeDays, on_time: float) -> Check:
        """Count how often promises held on the latest like days, each scaled by the days before it."""
        outcomes = [self._outcomes(trial) for trial in self._trials(like)[: 2 * CHECKED_DAYS]]
        held, left_out = [], 0
        for age, each in enumerate(outcomes[:CHECKED_DAYS]):
            if (scales := _scales(outcomes[age + 1 :][:CHECKED_DAYS])) is not None:
                held.append(each.taken <= calibrated(each.quantiles, scales, on_time) * (1 + 1e-9))
                left_out += each.left_out
        days = _counted_days(held)
        return Check(float(np.concatenate(held).mean()), days, left_out) if days else Check()

    def forecasts(self, today: Today | None, like: LikeDays, routes: list[list[int]]) -> Sequence[Any]:
        """Forecast the trial trips, each with its `arcs` and `quantile`. Another method may replace this."""
        like = today.like_days(np.concatenate(routes)) if today and routes else like
        return [Forecast(like, arcs) for arcs in routes]

    def _trials(self, like: LikeDays) -> list[_Trial]:
        minute = min(int(like.minute / _SLOT_MINUTES + 0.5) * _SLOT_MINUTES, DAY_MINUTES - _SLOT_MINUTES)
        lead = None if like.lead is None else _LEADS[np.abs(np.subtract(_LEADS, like.lead)).argmin()]
        ends = np.minimum(self.record.firsts[like.days + 1], like.known).tolist()
        return [_Trial(day, minute, lead, end) for day, end in zip(like.days.tolist(), ends, strict=True)]

    def _find_outcomes(self, trial: _Trial) -> _Outcomes:
        record, trips = self.record, []
        with suppress(WindowError):
            day = int(record.days[trial.day])
            as_of = np.inf if trial.lead is None else float(record.locate(day, trial.minute)) - trial.lead
            like, traffic = LikeDays(record, day, trial.minute, as_of), record.traffic(trial.known)
            if len(like.days) >= FEWEST_LIKE_DAYS:
                today = None if trial.lead is None else Today(like, as_of)
                for made in self.forecasts(today, like, self.routes(trial.day, trial.minute // 60)):
                    [taken] = drive(traffic, made.arcs, np.array([like.departure])).counted()
                    trips.append(np.append(taken, made.quantile(LEVELS)))
        table = np.reshape(trips, (-1, 1 + len(LEVELS)))
        counted = table[(table > 0).all(axis=1)]
        return _Outcomes(counted[:, 0], counted[:, 1:], len(table) - len(counted))

    def _find_routes(self, day: int, hour: int) -> list[list[int]]:
        # Routes are costly in a large network, so there they serve for several like days in a row.
        record = self.record
        alike = np.flatnonzero(record.weekend[: day + 1] == record.weekend[day])[FEWEST_LIKE_DAYS:]
        every = min(1 + record.network.arc_count // _ARCS_A_DAY, CHECKED_DAYS // 2)
        with suppress(WindowError):
            if (first := int(alike[::every][-1])) != day:
                return self.routes(first, hour)
        key = cache_key("trial routes", self._name, day, hour)
        if (routes := self._cache.get(key)) is None:
            self._cache.set(key, routes := self._plan_trips(day, hour))
        return routes

    def _plan_trips(self, day: int, hour: int) -> list[list[int]]:
        # All four quarters of the hour use these routes. They are chosen on one table of scenarios, entered
        # at the time of leaving, since a table for each trip would take most of the time.
        record, network, routes = self.record, self.record.network, []
        like = LikeDays(record, int(record.days[day]), 60 * hour + _SLOT_MINUTES)
        scenarios, closed = record.scenarios(like.known, like.elapsed), record.avoided(like.known)
        random = np.random.default_rng([like.day, hour])
        for origin in random.choice(network.tails, TRIPS_AN_HOUR):
            hops = distances(network, np.ones(network.arc_count), origin)
            if len(reached := np.flatnonzero((hops > 0) & (hops < np.inf))):
                source, target = (network.node_ids[node] for node in (origin, random.choice(reached)))
                with suppress(NoPathError):
                    routes.append(solve(scenarios, source, target, DEFAULT_SET, "search", avoid=closed).arcs)
        return routes


def calibration_of(data: Dataset, kind: type[Calibration] = Calibration) -> Calibration:
    record_of(data)
    if kind not in (made := _calibrations.setdefault(data, {})):
        made[kind] = kind(data)
    return made[kind]


def _scales(outcomes: list[_Outcomes]) -> FloatArray | None:
    """Give the factors that would have made these days' promises hold; None if too few trips count."""
    if not (days := _counted_days([each.taken for each in outcomes])):
        return None
    errors = np.sort(
        np.concatenate([each.taken[:, np.newaxis] / each.quantiles for each in outcomes]), axis=0
    )
    # A new day beats a quantile of n days more often than its level says, by about (n + 1) / n.
    ranks = percentile_rank(np.full(len(LEVELS), len(errors)), 100 * (1 - (1 - LEVELS) * days / (days + 1)))
    factors = errors[ranks, range(len(LEVELS))]
    # A quiet spell, such as a holiday, ends without warning, so it narrows a promise only half way.
    return np.maximum(factors, (1 + factors) / 2)


def _counted_days(by_day: Sequence[Any]) -> int:
    """Count the days that have trips, or give 0 if they or their trips are too few to go by."""
    trips = [len(each) for each in by_day if len(each)]
    return len(trips) if len(trips) >= FEWEST_CHECKED_DAYS and sum(trips) >= _FEWEST_TRIPS else 0
