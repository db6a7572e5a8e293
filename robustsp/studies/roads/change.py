"""Before and after: how each road's figure changed between two ranges of dates, with an interval."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.bootstrap import FEWEST_UNITS, interval, redraw, redrawn_percentiles
from robustsp.dataset import Dataset
from robustsp.errors import WindowError
from robustsp.studies.roads.readings import Readings, quotient
from robustsp.studies.roads.scores import PERCENTS, Spread, measure_of, spread_of, windows_of
from robustsp.studies.roads.segments import segments_of
from robustsp.workers import Progress, Workers, map_parts, task

_COLUMNS = ("before", "after", "change", "change_low", "change_high")
_DRAWS = 400
_ROADS_PER_PART = 50


class _DateRange:
    """The steps of some whole days, the last included, and redraws of those days."""

    def __init__(self, readings: Readings, dates: Sequence[str], windows: Sequence[str], seed: int) -> None:
        self.first, self.last = dates
        days = readings.clock("Before and after").normalize()
        inside = np.asarray((days >= pd.Timestamp(self.first)) & (days <= pd.Timestamp(self.last)))
        self._steps = {window: inside & readings.within(window) for window in windows}
        self._counted: BoolArray = np.any(list(self._steps.values()), axis=0)
        self._day_of: IntArray = np.zeros(len(days), dtype=int)
        self._day_of[self._counted], known = pd.factorize(days[self._counted], sort=True)
        self.days = len(known)
        if self.days < FEWEST_UNITS:
            raise WindowError(
                f"From {self.first} to {self.last} there is data on {self.days} of the days that count, "
                f"and an interval needs {FEWEST_UNITS}. The data runs from {days.min():%Y-%m-%d} to "
                f"{days.max():%Y-%m-%d}."
            )
        # The first draw is the range itself, so that the figure and its interval are worked out alike.
        self._counts = np.column_stack([np.ones(self.days), redraw(self.days, _DRAWS, seed)])

    def spreads(self, seconds: FloatArray) -> dict[str, Spread]:
        """Sum up one road's readings in each window, on each draw."""
        found = {}
        for window, steps in self._steps.items():
            seen = steps & ~np.isnan(seconds)
            values, day_of = seconds[seen], self._day_of[seen]
            count, total = (np.bincount(day_of, each, self.days) @ self._counts for each in (None, values))
            ranked = np.full((len(PERCENTS), len(count)), np.nan)
            if len(values):
                ranked[1:] = redrawn_percentiles(values, day_of, self._counts, PERCENTS[1:])
            found[window] = Spread(count, quotient(total, count), *ranked)
        return found

    def days_seen(self, seconds: FloatArray) -> int:
        return len(np.unique(self._day_of[self._counted & ~np.isnan(seconds)]))


class Question(NamedTuple):
    """One measure in one window, before and after. A range is its first and last date, as in 2024-03-31."""

    before: tuple[str, str]
    after: tuple[str, str]
    measure: str
    window: str = "all"


def compare(
    data: Dataset, question: Question, workers: Workers = None, progress: Progress | None = None
) -> pd.DataFrame:
    """Give each segment's change. One with too few days in a range has no interval."""
    before, after = _ranges(Readings(data), question)
    segments = range(len(segments_of(data.network)))
    parts = [segments[start : start + _ROADS_PER_PART] for start in segments[::_ROADS_PER_PART]]
    found = map_parts(partial(_changes, question), data, parts, workers=workers, progress=progress)
    table = pd.DataFrame(np.vstack(found), columns=_COLUMNS)
    worse, better, untested = table["change_low"] > 0, table["change_high"] < 0, table["change_low"].isna()
    table["verdict"] = np.select([worse, better, untested], ["worse", "better", "too few days"], "unclear")
    table.attrs["notes"] = [
        f"Of {(~untested).sum():,} roads tested, {worse.sum():,} got worse and {better.sum():,} better. "
        f"By chance alone, about 1 in 20 ({(~untested).sum() / 20:,.0f}) would show a change.",
        f"The intervals come from redrawing whole days: {before.days} before and {after.days} after. "
        "Seasons and holidays count as change too.",
    ]
    return table


def _ranges(readings: Readings, question: Question) -> tuple[_DateRange, _DateRange]:
    windows = windows_of(question.measure, question.window)
    before, after = (_DateRange(readings, dates, windows, seed) for seed, dates in enumerate(question[:2]))
    if before.last >= after.first:
        raise WindowError(
            f"The dates before end on {before.last}, so those after must start later than that."
        )
    return before, after


@task
def _changes(question: Question, data: Dataset, segments: range) -> FloatArray:
    """Give the `_COLUMNS` of some segments."""
    readings, rows = Readings(data), []
    ranges = _ranges(readings, question)
    for segment in segments:
        seconds = readings.seconds([segments_of(data.network).arcs[segment]])[0]
        # One free-flow time for both ranges, or a road that became slower all day would show no change.
        free_flow = spread_of(seconds[np.newaxis]).free_flow
        before, after = (
            measure_of(question.measure, it.spreads(seconds), question.window, free_flow) for it in ranges
        )
        change = (after - before).round(9)
        draws = change[1:][np.isfinite(change[1:])]
        days = min(it.days_seen(seconds) for it in ranges) if len(draws) else 0
        rows.append([before[0], after[0], change[0], *interval(draws, days)])
    return np.array(rows)


def read_dates(text: str) -> tuple[str, str]:
    with suppress(ValueError):
        first, last = map(date.fromisoformat, text.split("/"))
        if first <= last:
            return str(first), str(last)
    raise WindowError(
        f"A range needs a first and a last date, as in 2024-03-01/2024-03-31, not {text[:40]!r}."
    )


def halves(stamps: pd.DatetimeIndex) -> dict[str, str]:
    """Cut the days with data into a range before and a range after."""
    days = stamps.tz_localize(None).normalize().unique().sort_values()
    parts = {"before": days[: len(days) // 2 or 1], "after": days[len(days) // 2 :]}
    return {when: f"{part[0]:%Y-%m-%d}/{part[-1]:%Y-%m-%d}" for when, part in parts.items()}
