"""Traffic on the day itself: how its readings differ from the usual, what persists, and what happened."""

import copy
import math
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from robustsp._types import ArcPositions, FloatArray, IntArray
from robustsp.dataset import Dataset
from robustsp.errors import DataError, OptionError
from robustsp.ingest import import_data, load
from robustsp.network import Network
from robustsp.trips.clock.kernels import NO_SHIFT, Shift, cross
from robustsp.trips.clock.like_days import LikeDays, like_days_at
from robustsp.trips.clock.record import Record, Timeline, drive, record_of, steps_at
from robustsp.trips.clock.times import read_stamps

# Readings count in full for half as long, and then fade out.
HORIZON_MINUTES = 240
_SHORTEST_STEP = 5
_BLOCK_ARCS = 128
# A road's day so far, in three terms: the last step, the one before, and the mean of the six before those.
_TERMS = np.array([[1, 0, 0], [0, 1, 0], *[[0, 0, 1 / 6]] * 6], np.float32)
_TERM_COUNT = 5  # With the last step of the roads at its ends, and that of the whole network.
_PRIOR_WEIGHT = 0.1


class Today:
    """The record's steps that had ended by the elapsed time `as_of`, and all `fresh` ones, which win.

    `lead` is the minutes from the end of the last step to the departure of `like`: negative while that step
    is under way, and infinite if there was none.
    """

    def __init__(self, like: LikeDays, as_of: float, fresh: Timeline | None = None) -> None:
        sources = [(like.record, like.record.steps_by(as_of)), *([(fresh, len(fresh.rows))] if fresh else [])]
        self._like, self._sources = like, [(each, known) for each, known in sources if known]
        self.since = max((each.finished[known - 1] for each, known in self._sources), default=-np.inf)
        self.lead = like.departure - self.since
        self.step = max(float(like.record.lengths[like.steps[0]]), _SHORTEST_STEP)
        # Each like departure looks back from the last step that had finished as long before it.
        then = like.elapsed - self.lead
        finished = like.record.finished[like.record.finished.searchsorted(then + 0.5, "right") - 1]
        self._since = np.where(np.abs(then - finished) < self.step, finished, then)

    def log_readings(self, arcs: IntArray, lags: int = 1) -> FloatArray:
        """Give today's log times in the last steps, as arcs × steps back. NaN is no reading."""
        times = self.since - self.step * (np.arange(lags) + 0.5)
        logs: Any = np.full((len(arcs), lags), np.nan, np.float32)
        for source, known in self._sources:
            read = source.log_readings(arcs, times, known)
            logs = np.where(np.isnan(read), logs, read)
        return logs

    def over_usual(self, arcs: IntArray, steps: IntArray) -> tuple[FloatArray, FloatArray]:
        """Give like days' log times less the usual, as arcs × departures × steps ahead, and the usual."""
        like = self._like
        times = self._since[:, np.newaxis] + self.step * (steps + 0.5)
        logs = like.record.log_readings(arcs, times, like.known)
        offsets, group = np.unique(like.offsets, return_inverse=True)
        member, read = (group == np.arange(len(offsets))[:, np.newaxis]).astype(np.float32), ~np.isnan(logs)
        with np.errstate(invalid="ignore"):
            usual = (member @ np.where(read, logs, 0)) / (member @ read)
        return logs - usual[:, group], usual[:, np.abs(offsets).argmin()]

    def like_days(self, arcs: IntArray | None = None) -> LikeDays:
        """Move the like days toward today, on all arcs or on some. It takes a fresh reading."""
        like, network = self._like, self._like.record.network
        every, basis = np.arange(network.arc_count), like.traffic.basis
        read = ~np.isnan(self.log_readings(every, len(_TERMS))).all(axis=1) & ~basis.lacking
        if self.lead >= HORIZON_MINUTES or not read.any():
            return like
        # An estimated arc moves with those whose ups and downs it has.
        arcs = every if arcs is None else arcs
        lacking = basis.lacking[arcs]
        arcs = np.setdiff1d(np.append(arcs[~lacking], basis.lenders[arcs[lacking]]), -1)
        last = np.concatenate([self._so_far(block, 1)[..., 0] for block in _blocks(every)])
        around, overall = _neighbours(network) @ last, last.mean(axis=0)
        ahead = np.arange(math.ceil(HORIZON_MINUTES / self.step))
        differences = np.zeros((len(every), len(like.steps), _TERM_COUNT), np.float32)
        squares, sums = (np.empty((len(arcs), _TERM_COUNT, width)) for width in (_TERM_COUNT, len(ahead)))
        for rows in _blocks(np.arange(len(arcs))):
            block = arcs[rows]
            own = self._so_far(block, len(_TERMS)) @ _TERMS
            terms = np.dstack([own, around[block], np.broadcast_to(overall, own.shape[:2])])
            differences[block] = terms[:, -1:] - terms[:, :-1]
            later = self.over_usual(block, ahead)[0]
            was_read = ~np.isnan(later[..., [int(max(self.lead, 0) / self.step)]])
            known = (terms[:, :-1] * was_read).transpose(0, 2, 1)
            squares[rows], sums[rows] = known @ terms[:, :-1], known @ np.where(np.isnan(later), 0, later)
        persistence = np.zeros((len(every), _TERM_COUNT, len(ahead)), np.float32)
        persistence[arcs] = _fit(squares, sums) * np.minimum(2 - 2 * ahead * self.step / HORIZON_MINUTES, 1)
        moved = copy.copy(like)
        moved.shift = Shift(differences, persistence, self._since, self.step)
        moved.lead, moved.read_today = self.lead, read
        return moved

    def _so_far(self, arcs: IntArray, lags: int) -> FloatArray:
        """Give log times less the usual, as arcs × like departures and today × steps back; 0 unread."""
        own, usual = self.over_usual(arcs, -1 - np.arange(lags))
        today = (self.log_readings(arcs, lags) - usual)[:, np.newaxis]
        both = np.concatenate([own, today], axis=1)
        # What was not read today cannot explain a like day's delay either.
        return np.where(np.isnan(both + today), 0, both)


def _fit(squares: FloatArray, sums: FloatArray) -> FloatArray:
    """Solve each arc's normal equations, drawn toward those of all arcs with the weight of an average one."""
    # A record that never varied still expects half of a delay to be left after each step.
    weak, prior = _PRIOR_WEIGHT * np.eye(_TERM_COUNT), np.zeros(sums.shape[1:])
    prior[0] = 0.5 ** np.arange(1, sums.shape[-1] + 1)
    pooled = np.linalg.solve(squares.sum(axis=0) + weak, sums.sum(axis=0) + weak @ prior)
    weight = squares.sum(axis=0) / max(len(squares), 1) + weak
    return np.linalg.solve(squares + weight, sums + weight @ pooled)


@lru_cache(maxsize=4)
def _neighbours(network: Network) -> Any:
    """Give the sparse matrix that averages over the arcs at each arc's two ends."""
    from scipy.sparse import csr_array  # Slow to import.

    arcs = np.tile(np.arange(network.arc_count), 2)
    ends = csr_array((np.ones(len(arcs), np.float32), (arcs, np.append(network.tails, network.heads))))
    meeting = ends @ ends.T
    return csr_array(meeting / meeting.sum(axis=1)[:, np.newaxis], dtype=np.float32)


def _blocks(arcs: IntArray) -> list[IntArray]:
    return np.array_split(arcs, 1 + len(arcs) // _BLOCK_ARCS)


def read_today(data: Dataset, readings: Any, **options: Any) -> Dataset:
    """Import readings onto a dataset's roads and into its zone, by the minute. `options` are the import's."""
    if isinstance(readings, str | Path) and Path(readings, "dataset.json").is_file():
        readings = load(readings)
    if isinstance(readings, Dataset):
        if readings.network.fingerprint != data.network.fingerprint:
            raise DataError(f"Today's readings, {readings.name}, are of another network than {data.name}.")
        return readings
    given = {key: value for key, value in options.items() if value is not None}
    stamped: dict[str, Any] = {"step": "1min"}
    if isinstance(zone := record_of(data).zone, ZoneInfo):
        stamped["timezone"] = zone.key
    try:
        try:
            return import_data(data.network, readings, **stamped | given)
        except OptionError:  # A snapshot has no time stamps. Any other fault comes up again.
            return import_data(data.network, readings, **given)
    except DataError as error:
        raise error.within("Today's readings") from None


def local_stamps(record: Record, today: Dataset) -> pd.DatetimeIndex | None:
    """Give the readings' times on the record's clock. A record without a zone keeps local time."""
    if (stamps := today.timestamps) is None:
        return None
    if stamps.tz is not None and record.zone is None and str(stamps.tz) != "UTC":
        stamps = stamps.tz_localize(None)
    stamps = read_stamps(stamps, record.zone)
    return stamps if record.zone is None else stamps.tz_convert(record.zone)


def timeline_of(record: Record, today: Dataset, until: pd.Timestamp) -> Timeline | None:
    """Average the readings up to a moment in the record's steps. A snapshot was read just before then."""
    stamps, step = local_stamps(record, today), float(record.lengths[-1])
    if stamps is None:
        stamps = pd.DatetimeIndex([until - pd.Timedelta(seconds=1)])
    if not (counted := np.asarray(stamps <= until)).any():
        return None
    steps = np.floor((record.elapsed(stamps[counted]) - record.starts[-1]) / step + 1e-9)
    means = pd.DataFrame(today.readings[counted]).groupby(steps).mean()
    starts = record.elapsed(record.last + pd.to_timedelta(means.index * step, "min"))
    return Timeline(means.to_numpy(), np.arange(len(means)), starts, step)


def what_happened(data: Dataset, arcs: ArcPositions, departure: Any) -> tuple[float, float] | None:
    """Give a route's minutes on the day itself, and the share of them that was measured; None in a hole."""
    record = record_of(data)
    _, [minutes], measured = drive(record.whole, arcs, record.elapsed(read_stamps([departure], record.zone)))
    return (
        None if np.isnan(minutes) else (float(minutes), float(measured.sum() / minutes) if minutes else 1.0)
    )


def traffic_as_of(data: Dataset, moment: Any) -> FloatArray:
    """Give each arc's reading in the step that had just finished, over its usual time then, or NaN."""
    record, arcs = record_of(data), np.arange(data.network.arc_count)
    stamps = read_stamps([moment], record.zone)
    [as_of] = record.elapsed(stamps)
    today = Today(like_days_at(record, stamps[0], as_of), as_of)
    if today.lead > 2 * today.step:
        return np.full(len(arcs), np.nan)
    return np.exp(today.log_readings(arcs) - today.over_usual(arcs, np.array([-1]))[1])[:, 0].astype(float)


def quickest_minutes(record: Record, origin: int, departure: float) -> FloatArray:
    """Give the least minutes to each node, for one who knew the whole day's traffic, by Bellman and Ford."""
    network, departures = record.network, np.array([departure])
    steps, reached = steps_at(record.whole, departures), np.full(network.node_count, np.inf)
    passable = np.ones(network.node_count, bool) if network._zones is None else ~network._zones
    reached[origin], improved = 0, np.arange(network.node_count) == origin
    while len(arcs := np.flatnonzero(improved[network.tails])):
        before, entered = reached.copy(), reached[network.tails[arcs]]
        minutes = cross(record.whole, NO_SHIFT, arcs, departures, steps, entered)[0][:, 0]
        np.fmin.at(reached, network.heads[arcs], entered + minutes)
        improved = (reached < before) & passable
    return reached
