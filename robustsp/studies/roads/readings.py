"""What was really measured on a road: its seconds in each step, with the gaps left as gaps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.dataset import Dataset
from robustsp.errors import WindowError
from robustsp.measures import percentile
from robustsp.windows import in_window, parse_window

FEDERAL_STEP_MINUTES = 15
FREE_FLOW_PERCENT = 15  # The time at the 85th percentile of speed.
_MOST_DAYS = 1100


def road_readings(data: Dataset, arcs: Sequence[int]) -> FloatArray:
    """Total a road's minutes in each scenario; NaN where any of its arcs was not measured."""
    if (stated := stated_coverage(data)) and not all(stated[arc] for arc in arcs):
        return np.full(len(data), np.nan)
    return data.readings.T[list(arcs)].sum(axis=0)


def stated_coverage(data: Dataset) -> list[float]:
    """Give each arc's share of readings, if an early folder says how many times were filled but not which."""
    stated = data.report.get("coverage", [])
    return stated if not data._knows_gaps and len(stated) == data.network.arc_count else []


class Readings:
    """A dataset's observed times. Steps that divide a quarter of an hour are averaged to one.

    `stamps` are the local times of the steps, or None. `own_step` is the dataset's, and `step` the one after
    averaging, in minutes.
    """

    def __init__(self, data: Dataset) -> None:
        self.data = data
        self.stamps: pd.DatetimeIndex | None = None
        self.own_step = self.step = float(FEDERAL_STEP_MINUTES)
        self._quarter_of = None
        if data.timestamps is None:
            return
        self.stamps = data.timestamps.tz_localize(None)
        seconds = data.timestamps.as_unit("s").asi8
        if len(pauses := np.diff(np.unique(seconds))):
            usual = float(pd.Series(pauses).mode()[0]) / 60
            self.own_step = self.step = round(usual) or usual
        if self.step < FEDERAL_STEP_MINUTES and (self.step < 1 or FEDERAL_STEP_MINUTES % self.step == 0):
            quarters = seconds // (60 * FEDERAL_STEP_MINUTES)
            _, first, self._quarter_of = np.unique(quarters, return_index=True, return_inverse=True)
            self.stamps, self.step = self.stamps[first].floor("15min"), FEDERAL_STEP_MINUTES

    def __len__(self) -> int:
        return len(self.data if self.stamps is None else self.stamps)

    def seconds(self, roads: Sequence[Sequence[int]]) -> FloatArray:
        """Total each road's arcs, as roads × steps. A step in which any of them was not measured is NaN."""
        totals = np.empty((len(roads), len(self)))
        for total, arcs in zip(totals, roads, strict=True):
            minutes = road_readings(self.data, arcs)
            if self._quarter_of is not None:
                minutes = _means(minutes, self._quarter_of, len(self))
            np.multiply(minutes, 60, out=total)
        return totals

    def within(self, window: str) -> BoolArray:
        """Mark the steps in a window."""
        if parse_window(window) == parse_window("all"):
            return np.ones(len(self), dtype=bool)
        return in_window(self.clock(f"The window {window!r}"), window)

    def clock(self, who_needs_it: str) -> pd.DatetimeIndex:
        if self.stamps is None:
            raise WindowError(f"{who_needs_it} needs time stamps, and {self.data.name} has none.")
        return self.stamps

    def day_by_time(self, road: Sequence[int]) -> pd.DataFrame:
        """Give a road's seconds with a row for each time of day, in minutes, and a column for each date.

        A gap is NaN. Of a longer record, the last three years are kept.
        """
        days = self.clock("A heat map").normalize()
        dates = pd.date_range(max(days.min(), days.max() - pd.Timedelta(days=_MOST_DAYS)), days.max())
        day_of, (slot_of, slots) = dates.get_indexer(days), self._slots()
        seconds = np.where(day_of >= 0, self.seconds([road])[0], np.nan)
        means = _means(seconds, slot_of * len(dates) + day_of, len(slots) * len(dates))
        return pd.DataFrame(means.reshape(len(slots), -1), index=slots, columns=dates)

    def position_by_time(self, roads: Sequence[Sequence[int]], window: str) -> pd.DataFrame:
        """Give each road's mean time over free flow, with a column for each time of day, in minutes."""
        inside, (slot_of, slots) = self.within(window), self._slots()
        rows = np.full((len(roads), len(slots)), np.nan)
        for row, road in zip(rows, roads, strict=True):
            seconds = self.seconds([road])[0]
            seen = seconds[~np.isnan(seconds)]
            if len(seen) and (free_flow := percentile(seen, FREE_FLOW_PERCENT)):
                row[:] = _means(seconds[inside], slot_of[inside], len(slots)) / free_flow
        return pd.DataFrame(rows, columns=slots)

    def _slots(self) -> tuple[IntArray, IntArray]:
        """Give each step's part of the day, and the minutes at which the parts that have data start."""
        stamps, width = self.clock("A heat map"), int(np.clip(self.step, FEDERAL_STEP_MINUTES, 60))
        slot_of = np.asarray(stamps.hour * 60 + stamps.minute) // width
        return slot_of - slot_of.min(), width * np.arange(slot_of.min(), slot_of.max() + 1)


def _means(values: FloatArray, group_of: IntArray, groups: int) -> FloatArray:
    """Average the values of each group, leaving out NaNs."""
    seen = ~np.isnan(values)
    total, count = (np.bincount(group_of[seen], weights, groups) for weights in (values[seen], None))
    return quotient(total, count)


def quotient(top: FloatArray | IntArray, bottom: FloatArray | IntArray) -> FloatArray:
    return top / np.where(bottom > 0, bottom, np.nan)
