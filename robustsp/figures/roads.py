"""The Roads page's colours and charts: one road's days, its distribution, and a street through the day."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import FloatArray, IntArray
from robustsp.figures import theme
from robustsp.figures.theme import Figure
from robustsp.measures import percentile
from robustsp.studies.roads.scores import whole_seconds
from robustsp.studies.roads.tables import COLUMNS

# A label, a colour, and whether the map draws it boldly.
Key = tuple[str, str, bool]

_CALM = "#7fb2dc"
_CUTS = {
    "lottr": (1.25, 1.5, 2, 3),
    "tttr": (1.5, 2, 3, 4),
    "planning_time_index": (2, 2.5, 3, 5),
    "buffer_index": (0.4, 0.6, 0.8, 1.2),
}
_HEAT = [[0, "#cfe3f1"], *([(i + 1) / 4, colour] for i, colour in enumerate(theme.DELAY_SCALE))]
_BARS = 48
# A colour bar's place where a phone has no room beside the chart.
_ABOVE = {"orientation": "h", "y": 1, "x": 1, "xanchor": "right", "lenmode": "pixels", "len": 220}
_MOST_PLACES = 14


def score_classes(table: pd.DataFrame, measure: str) -> tuple[list[Key], IntArray]:
    """Give a legend, and each row's position in it. The cuts are fixed, so that two maps can be compared."""
    cuts = [COLUMNS[measure].text(cut) for cut in _CUTS[measure]]
    labels = [f"Under {cuts[0]}", *(f"{low}–{high}" for low, high in pairwise(cuts)), f"{cuts[-1]} and over"]
    colours = (_CALM, *theme.DELAY_SCALE)
    legend = [(label, colour, i > 1) for i, (label, colour) in enumerate(zip(labels, colours, strict=True))]
    thin = ~table["well_measured"] & table["well_measured"].any()
    classes = np.where(thin, len(legend), np.digitize(table[measure].round(2), _CUTS[measure]))
    return [*legend, ("Thinly measured", "#b9b1d6", False)], np.where(table[measure].isna(), -1, classes)


def change_classes(table: pd.DataFrame) -> tuple[list[Key], IntArray]:
    legend = [("Better", theme.ACCENT, False), ("Unclear", "#c4c0b4", False), ("Worse", "#dd4b39", False)]
    return legend, pd.Index(["better", "unclear", "worse"]).get_indexer(table["verdict"])


def gain_classes(table: pd.DataFrame) -> tuple[list[Key], IntArray]:
    legend = [("No confirmed gain", "#e69f00", True), ("A confirmed gain", "#009e73", True)]
    return legend, np.where(table["saved_min"].isna(), -1, table["confirmed"].eq(True))


def days_figure(seconds: pd.DataFrame) -> Figure:
    """Draw `day_by_time`. The colours end short of the extremes, which would wash out the rest."""
    known = seconds.to_numpy()[seconds.notna().to_numpy()]
    if not len(known):
        return theme.empty_figure("This road has no reading.")
    low = percentile(known, 15)
    heat = _heat(seconds.round(1), low, max(percentile(known, 99), 1.5 * low), "Seconds", "right")
    heat["x"], heat["y"] = seconds.columns.strftime("%Y-%m-%d").tolist(), _clock(seconds.index)
    heat["hovertemplate"] = "%{x|%a %Y-%m-%d} %{y}<br>%{z:,.1f} s<extra></extra>"
    days = seconds.shape[1]
    ticks: dict[str, Any] = {"tickformat": "%b %-d"} if days <= 366 else {}
    ticks |= {"dtick": 86_400_000, "tickformat": "%a %b %-d"} if days <= 7 else {}
    x_axis = theme.axis("Day", type="date", showgrid=False, **ticks)
    y_axis = _clock_axis(seconds.index) | {"autorange": "reversed"}
    return theme.figure([heat], x_axis, y_axis, margin={"t": 8})


def distribution_figure(seconds: FloatArray, free_flow: float) -> Figure:
    """Draw the readings as a histogram with their percentiles. The last bar holds the slowest 1%."""
    if not len(seconds):
        return theme.empty_figure("No reading falls in this period.")
    marks = {"Free flow": free_flow, "Median": percentile(seconds, 50)}
    marks |= {f"{percent}th": percentile(seconds, percent) for percent in (80, 95)}
    low, high = min(seconds.min(), free_flow), max(percentile(seconds, 99), free_flow)
    width = (high - low) / _BARS or 1
    # Bars of whole seconds, or readings in whole seconds would make a comb.
    if high - low > _BARS / 4:
        low, width = np.floor(low) - 0.5, np.ceil(width)
    bars = int((high - low) // width) + 1
    counts = np.bincount(np.minimum((seconds - low) // width, bars).astype(int), minlength=bars + 1)
    starts = low + width * np.arange(bars + 1)
    spans = [*(f"{start:,.1f}–{end:,.1f} s" for start, end in pairwise(starts)), f"over {starts[-1]:,.1f} s"]
    histogram = {
        "type": "bar",
        "x": (starts + width / 2).tolist(),
        "y": counts.tolist(),
        "width": 0.9 * width,
        "customdata": spans,
        "marker": {"color": [_CALM] * bars + [theme.INK]},
        "hovertemplate": "%{y:,} readings, %{customdata}<extra></extra>",
        "showlegend": False,
    }
    styles = [(theme.INK, "dot"), (theme.ACCENT, "solid"), ("#f08a3c", "dash"), ("#b5206b", "longdashdot")]
    lines = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": [value, value],
            "y": [0, int(counts.max()) * 1.05],
            "name": f"{name} {whole_seconds(value):,.0f} s" if value >= 10 else f"{name} {value:.1f} s",
            "line": {"color": colour, "dash": dash, "width": 2},
            "hoverinfo": "skip",
        }
        for (name, value), (colour, dash) in zip(marks.items(), styles, strict=True)
    ]
    title = "Travel time (s)" + "; the grey bar holds all slower" * bool(counts[-1])
    return theme.figure([histogram, *lines], theme.axis(title, showgrid=False), theme.axis("Readings"))


def along_figure(index: pd.DataFrame, ends: FloatArray, places: Sequence[str], unit: str) -> Figure:
    """Draw `position_by_time`, driving upward. `ends` and `places` are where the roads meet, in `unit`."""
    if not index.notna().any(axis=None):
        return theme.empty_figure("These roads have no reading on these days.")
    heat = _heat(index.round(2), 1, max(2, np.nanpercentile(index, 99)), "Time over free flow", "top")
    heat["x"], heat["y"] = _clock(index.columns), ends.tolist()
    heat["hovertemplate"] = "%{x}, %{y:.1f} " + unit + " along<br>%{z:.2f} × free flow<extra></extra>"
    heat["colorbar"] |= {"ticksuffix": "×", **_ABOVE}
    named: dict[float, str] = {}
    for end, place in zip(ends.tolist(), places, strict=True):
        if place and (not named or end - max(named) >= ends[-1] / _MOST_PLACES):
            named[end] = theme.text(place if len(place) <= 16 else f"{place[:15]}…")
    ticks = [place if unit == "roads" else f"{place} · {end:,.1f} {unit}" for end, place in named.items()]
    position = theme.axis(f"Along the way ({unit})", showgrid=False)
    position |= {"tickvals": list(named), "ticktext": ticks, "ticks": "outside"} if len(named) > 1 else {}
    return theme.figure([heat], _clock_axis(index.columns), position, margin={"t": 8})


def _heat(values: pd.DataFrame, low: float, high: float, title: str, side: str) -> dict[str, Any]:
    caption = {"text": title, "side": side, "font": {"size": 12}}
    return {
        "type": "heatmap",
        "z": np.where(values.isna(), np.array(None), values).tolist(),
        "zmin": low,
        "zmax": high,
        "colorscale": _HEAT,
        "colorbar": {"title": caption, "thickness": 8, "outlinewidth": 0, "xpad": 2},
        "hoverongaps": False,
    }


def _clock(minutes: Sequence[int]) -> list[str]:
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]


def _clock_axis(minutes: Sequence[int]) -> dict[str, Any]:
    every = 180 if minutes[-1] - minutes[0] > 480 else 60
    ticks = _clock([minute for minute in minutes if minute % every == 0] or minutes)
    return theme.axis("Time of day", type="category", tickvals=ticks, showgrid=False)
