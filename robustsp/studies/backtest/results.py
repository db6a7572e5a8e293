"""A backtest's design, its sums for each day, and the tables and sentences that they give."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import NodeId
from robustsp.bootstrap import interval, redraw
from robustsp.dataset import Dataset
from robustsp.errors import WindowError
from robustsp.sets import UncertaintySet
from robustsp.trips.clock.record import record_of
from robustsp.trips.clock.times import clock_text

METHODS = {
    "robust": "Robust route, calibrated",
    "average": "Average route, calibrated",
    "uncalibrated": "Average route, uncalibrated",
    "window": "One window for any hour",
    "today": "Robust route, with today's traffic",
    "navigator": "Navigator, calibrated",
    "hindsight": "Hindsight, the limit",
}
SUMS = ("trips", "held", "promised_minutes", "actual_minutes", "late_minutes")
_DRAWS = 2000


@dataclass(frozen=True)
class BacktestDesign:
    """What to walk through. `days` are positions in the record's days, and `levels` start with `on_time`."""

    pairs: list[tuple[NodeId, NodeId]]
    minutes: list[float]
    days: list[int]
    levels: list[float]
    uncertainty_set: UncertaintySet
    window: str
    seed: int
    note: str = ""


class BacktestResults:
    """`by_day` has what `backtest_day` gave for each of the design's days. Those without a trip are dropped.

    `sums` is days × departures × levels × methods × `SUMS`. The first level is the promised one.
    """

    def __init__(self, data: Dataset, design: BacktestDesign, by_day: Any) -> None:
        self.data, self.design, self.departures = data, design, list(map(clock_text, design.minutes))
        record, sums = record_of(data), np.array(by_day)
        judged = sums[..., 0].any(axis=(1, 2, 3))
        if not judged.any():
            raise WindowError(
                f"No trip at {', '.join(self.departures)} could be both planned from earlier days and "
                "replayed on times that were mostly measured. Choose measured roads, and times of day that "
                "the record covers."
            )
        self.sums, self.days = sums[judged], np.array(design.days)[judged]
        self.dates = pd.DatetimeIndex([record.date(day) for day in record.days[self.days]])

    def summary(self, level: int = 0) -> pd.DataFrame:
        """Give a row for each method and departure, for one of the levels."""
        on_time, by_time = self.design.levels[level], self.sums[:, :, level]
        sums = np.concatenate([by_time.sum(axis=1, keepdims=True), by_time], axis=1)
        # The first draw is the sample itself.
        counts = np.column_stack([np.ones(len(sums)), redraw(len(sums), _DRAWS, self.design.seed)])
        trips, *totals = np.einsum("dtms,dr->smtr", sums, counts)
        with np.errstate(invalid="ignore"):
            means = dict(zip(SUMS[1:], totals / trips, strict=True))
        means["cost"] = means["promised_minutes"] + means["late_minutes"] / (1 - on_time)
        means["saving"] = means["cost"] - means["cost"][0]
        each_time = len(self.design.days) * len(self.design.pairs)
        asked = each_time * np.array([len(self.departures)] + [1] * len(self.departures))
        columns: dict[str, Any] = {
            "days": np.count_nonzero(sums[..., 0], axis=0).T,
            "trips": trips[..., 0].astype(int),
            "left_out": asked - trips[..., 0].astype(int),
        }
        for name, draws in means.items():
            columns[name] = draws[..., 0]
            if name in ("held", "cost", "saving"):
                columns[f"{name}_low"], columns[f"{name}_high"] = interval(draws[..., 1:], len(sums))
        rows = pd.MultiIndex.from_product([METHODS, ["all", *self.departures]], names=["method", "departure"])
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows).reset_index()
        table.insert(2, "on_time", on_time)
        table.attrs["note"] = self.design.note
        return table

    def by_level(self) -> pd.DataFrame:
        """Give the whole day's rows for every level, in rising order."""
        tables = (self.summary(level) for level in np.argsort(self.design.levels))
        return pd.concat([table[table["departure"] == "all"] for table in tables], ignore_index=True)

    def by_day(self) -> pd.DataFrame:
        """Give each day's sums, for the level that was asked for."""
        names = ["date", "departure", "method"]
        rows = pd.MultiIndex.from_product([self.dates.date, self.departures, METHODS], names=names)
        return pd.DataFrame(self.sums[:, :, 0].reshape(-1, len(SUMS)), rows, SUMS).reset_index()


def overview(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Write a summary's rows for the whole day, as a header and rows of text."""
    header = ["Plan", "Held", "At its worst time", "Promised, min", "Cost, min", "Over the first plan, min"]
    rows = []
    for method, table in summary.groupby("method", sort=False):
        row, worst = table.iloc[0], table.loc[table["held"][1:].idxmin()]
        held = [_with_interval(row, "held", ".1%"), f"{worst['held']:.1%} at {worst['departure']}"]
        minutes = [f"{row['promised_minutes']:.2f}", _with_interval(row, "cost", ".2f")]
        saving = "" if method == "robust" else _with_interval(row, "saving", "z.2f")
        rows.append([METHODS[method], *(["", ""] if method == "hindsight" else held), *minutes, saving])
    return header, rows


def headline(summary: pd.DataFrame) -> str:
    """Say how often the promise held, and whether the robust route and today's traffic added anything."""
    whole = summary[summary["departure"] == "all"].set_index("method")
    robust, average = whole.loc["robust"], whole.loc["average"]
    said = (
        f"A {100 * robust['on_time']:g}% promise held for {_with_interval(robust, 'held', '.1%')} of "
        f"{robust['trips']:,} trips on {robust['days']:,} days that it had not seen. Planned from one window "
        f"for any hour, it held for {whole.loc['window', 'held']:.1%}. "
    )
    if cost := _cost_over(average):
        said += f"The average route cost {cost} than the robust route."
    else:
        said += "The robust and the average route cannot be told apart in cost."
    if cost := _cost_over(whole.loc["today"]):
        return f"{said} With today's traffic, a plan cost {cost}."
    return f"{said} Today's traffic made no clear difference."


def _cost_over(row: pd.Series) -> str:
    """Write how much more a method cost than the robust plan, or nothing if its interval takes in 0."""
    if not (row["saving_low"] > 1e-9 or row["saving_high"] < -1e-9):
        return ""
    low, high = sorted(abs(row[f"saving_{end}"]) for end in ("low", "high"))
    return f"{abs(row['saving']):.2f} min ({low:.2f} to {high:.2f}) {'more' if row['saving'] > 0 else 'less'}"


def method_note(summary: pd.DataFrame) -> str:
    first = summary.iloc[0]
    intervals = "There are too few days for intervals."
    if not np.isnan(first["held_low"]):
        intervals = "Brackets hold 95% intervals, from redrawing whole days."
    return (
        f"Cost is the promised minutes plus {1 / (1 - first['on_time']):.4g} for each minute late, which is "
        f"least for a true promise, so padding cannot win. A navigator takes the quickest route on the last "
        f"readings, and hindsight the quickest that was possible. {intervals} Trips left out, because they "
        f"could not be planned, outlasted the record or were mostly not measured on that day: "
        f"{first['left_out']:,}. {summary.attrs.get('note', '')}"
    ).rstrip()


def _with_interval(row: pd.Series, name: str, form: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    ends = "" if np.isnan(low) else f" [{low:{form}}, {high:{form}}]"
    return f"{value:{form}}{ends}".replace("-", "−")
