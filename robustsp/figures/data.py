"""What the Data page shows of a dataset's readings: its two charts, and its roads' names and colours."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from robustsp._geo import METRES_PER_MILE
from robustsp._types import FloatArray, IntArray
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.figures import theme
from robustsp.measures import percentile, summarise
from robustsp.studies.roads.readings import quotient, stated_coverage
from robustsp.studies.roads.segments import bearings_of, compass_words
from robustsp.trips.places import place_names, street_names

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MEAN_COLOUR = "#d55e00"
_DOT_COLOUR = "#8590a0"
# A browser slows down past this many dots, and most of them would hide each other anyway.
_MOST_DOTS = 6_000
_BLOCK_CELLS = 1 << 20
NO_DATA_COLOUR = "#e5342b"
# Ordered by lightness, visible on light and dark, and without a red.
_SCALE = ("#6a4fd0", "#2b7fd4", "#14a3a3", "#66bb4a", "#dcb400")


def sum_up(data: Dataset) -> tuple[pd.DataFrame, FloatArray]:
    """Give each arc's `coverage`, `mean` and standard `deviation`, and each scenario's average time.

    All rest on readings alone. A scenario's readings are set against the same arcs' means, or one in which
    only long roads were read would look slow.
    """
    blocks, read, usual = [], np.zeros(len(data)), np.zeros(len(data))
    width = max(1, _BLOCK_CELLS // len(data))
    for start in range(0, data.network.arc_count, width):
        block = pd.DataFrame(data.readings[:, start : start + width])
        seen, mean = block.notna(), block.mean()
        blocks.append(pd.DataFrame({"coverage": seen.mean(), "mean": mean, "deviation": block.std(ddof=0)}))
        read += np.nansum(block, axis=1)
        usual += seen.to_numpy() @ mean.fillna(0).to_numpy()
    arcs = pd.concat(blocks, ignore_index=True)
    arcs["coverage"] = stated_coverage(data) or arcs["coverage"]
    return arcs, quotient(read, usual) * arcs["mean"].mean()


def weekly_figure(data: Dataset, minutes: FloatArray) -> theme.Figure:
    """Plot each scenario's `minutes` by the hour of the week, with the hourly mean and the middle 95%.

    Without time stamps the scenarios are plotted in their order, against the mean and band of them all.
    """
    if not len(rows := np.flatnonzero(~np.isnan(minutes))):
        return theme.empty_figure("There is no reading.")
    minutes = minutes[rows]
    stamps = None if data.timestamps is None else data.timestamps[rows]
    if stamps is None:
        x, x_axis = (rows + 1).astype(float), theme.axis("Scenario (number)")
        mean, low, high = np.vstack(_mean_and_band(minutes))
        band = _band([(len(data) + 1) / 2], low, high, len(data))
        line = _mean_line("Average", [0.5, len(data) + 0.5], mean.repeat(2))
    else:
        x = np.asarray(24 * stamps.day_of_week + stamps.hour + stamps.minute / 60)
        hourly = pd.Series(minutes).groupby(x.astype(int))
        table = pd.DataFrame({hour: _mean_and_band(own.to_numpy()) for hour, own in hourly}).T
        mean, low, high = table.reindex(range(7 * 24)).to_numpy().T
        centres, x_axis = [hour + 0.5 for hour in range(7 * 24)], _week_axis(x)
        band, line = _band(centres, low, high, 1), _mean_line("Hourly average", centres, mean)
        line["mode"] = "lines+markers" if len(table) < 24 else "lines"

    shown = _distinct_dots(x, minutes)
    name = "Simulated scenario" if data.simulated else "Scenario"
    dots = _dots(name, x[shown].round(3).tolist(), minutes[shown], _DOT_COLOUR, "%{text}")
    dots["text"] = _scenario_names(data, rows[shown])
    y_axis = theme.axis("Average time of a road (min)")
    return theme.figure([dots, band, line], x_axis, y_axis, showlegend=True)


def road_figure(data: Dataset, minutes: FloatArray) -> theme.Figure:
    """Plot a road's readings with their mean. No line joins them, since it would run through the gaps."""
    if not len(rows := np.flatnonzero(~np.isnan(minutes))):
        return theme.empty_figure("No reading")
    stamps, mean = data.timestamps, np.full(2, minutes[rows].mean())
    rows = rows[_distinct_dots(rows if stamps is None else stamps.asi8[rows], minutes[rows])]
    if stamps is None:
        x, title, when = (rows + 1).tolist(), "Scenario (number)", "Scenario %{x}"
    else:
        x = stamps[rows].strftime("%Y-%m-%d %H:%M:%S").tolist()
        title, when = "Local time", "%{x|%a %d %b %Y, %H:%M}"
    dots = _dots("Simulated reading" if data.simulated else "Reading", x, minutes[rows], theme.ACCENT, when)
    axes = theme.axis(title), theme.axis("Travel time (min)", rangemode="tozero")
    return theme.figure([dots, _mean_line("Average", [min(x), max(x)], mean)], *axes, showlegend=True)


def _dots(name: str, x: list[Any], minutes: FloatArray, colour: str, when: str) -> dict[str, Any]:
    marker = {"color": colour, **({"size": 3, "opacity": 0.45} if len(x) > 500 else {"size": 6})}
    look = {"mode": "markers", "marker": marker, "hovertemplate": when + "<br>%{y:.2f} min<extra></extra>"}
    return {"type": "scatter", "name": name, "x": x, "y": _rounded(minutes), **look}


def _mean_line(name: str, x: list[Any], minutes: FloatArray) -> dict[str, Any]:
    line = {"color": _MEAN_COLOUR, "width": 1.75}
    look = {"mode": "lines", "line": line, "hovertemplate": "Average %{y:.2f} min<extra></extra>"}
    return {"type": "scatter", "name": name, "x": x, "y": _rounded(minutes), **look}


def _week_axis(hours: FloatArray) -> dict[str, Any]:
    """Span the week, or just the hours on record where those are under two days."""
    first, last = int(hours.min()), int(hours.max()) + 1
    if last - first > 48:
        ticks, first, last = range(0, 7 * 24, 24), 0, 7 * 24
        labels, place = list(_DAYS), "outside right"  # A day's name stands after its midnight.
    else:
        ticks = range(first, last + 1, (last - first) // 5 + 1)
        labels = [f"{_DAYS[hour // 24 % 7]} {hour % 24:02}:00" for hour in ticks]
        place = "outside"
    marks = {"tickvals": list(ticks), "ticktext": labels, "ticklabelposition": place}
    return theme.axis("Time of the week (local)", range=[first, last], **marks)


def _band(x: list[float], low: FloatArray, high: FloatArray, width: float) -> dict[str, Any]:
    """Shade between two curves. As bars, it leaves out the hours without data."""
    marker = {"color": theme.translucent(theme.ACCENT, 0.25), "line": {"width": 0}}
    bars = {"x": x, "base": _rounded(low), "y": _rounded(high - low), "width": width}
    return {"type": "bar", "name": "Middle 95%", **bars, "marker": marker, "hoverinfo": "skip"}


def _distinct_dots(x: FloatArray | IntArray, y: FloatArray) -> IntArray:
    """Choose the dots to draw: all of a few, and of many, one in each patch of about a dot's size."""
    if len(x) <= _MOST_DOTS:
        return np.arange(len(x))
    column, row = (np.rint((v - v.min()) / (np.ptp(v) or 1) * cells) for v, cells in ((x, 336), (y, 120)))
    return np.sort(np.unique(column * 1000 + row, return_index=True)[1])


def _scenario_names(data: Dataset, rows: IntArray) -> list[str]:
    if data.timestamps is not None:
        return data.timestamps[rows].strftime("%a %d %b %Y, %H:%M").tolist()
    if data.labels is None or data.labels.empty:
        return [f"Scenario {row + 1}" for row in rows]
    labels = data.labels.iloc[rows, :3].to_dict("records")
    return [theme.text(", ".join(f"{key} {value}" for key, value in label.items())) for label in labels]


def _rounded(values: FloatArray) -> list[float | None]:
    return [None if value != value else value for value in values.round(5).tolist()]


def _mean_and_band(minutes: FloatArray) -> tuple[float, float, float]:
    return minutes.mean(), percentile(minutes, 2.5), percentile(minutes, 97.5)


def arc_roads(data: Dataset, readings: pd.DataFrame) -> pd.DataFrame:
    """Add each arc's `name` and length to its `readings`, under its key in the page's address."""
    network, places = data.network, place_names(data.network)
    ends = np.column_stack([network.tails, network.heads])
    names = [f"{places[tail]} to {places[head]}" for tail, head in ends]
    if network.lon_lat is not None:
        headed = _headed(street_names(network), network.lon_lat[ends])
        names = [by_street or by_ends for by_street, by_ends in zip(headed, names, strict=True)]
    return readings.assign(
        name=[f"{name} (arc {label})" for name, label in zip(names, network.arcs["arc"], strict=True)],
        metres=np.nan if network.lengths_m is None else network.lengths_m,
        has_data=readings["coverage"] > 0,
    ).rename("a{}".format)


def segment_roads(data: Dataset, arcs: pd.DataFrame) -> pd.DataFrame | None:
    """List the raw segments that the graph was built from, with their `line`, if the report has them all."""
    try:
        raw = pd.DataFrame(data.report["segments"])
        ends = raw[["start_lon", "start_lat", "end_lon", "end_lat"]].to_numpy(float)
        lines = ends.round(6).reshape(-1, 2, 2)
        owners = data.network.arcs["segment_id"].astype(str)
        ids, has_data = raw["segment_id"].astype(str), raw["has_data"].to_numpy(bool)
    except (KeyError, TypeError, ValueError):
        return None
    names = _headed([record.get("street") or "Road" for record in data.report["segments"]], lines)
    # A segment's arcs share one speed in every scenario, so its first arc speaks for it.
    roads = arcs.set_axis(owners)[~owners.duplicated().to_numpy()].reindex(ids).reset_index(drop=True)
    names = [f"{name} (segment {segment})" for name, segment in zip(names, ids, strict=True)]
    return roads.assign(name=names, has_data=has_data, line=lines.tolist()).rename("s{}".format)


def arcs_of(data: Dataset, key: str) -> list[int]:
    """Find the arcs of the road with this key."""
    with suppress(LookupError, TypeError, ValueError):
        position, table = int(key[1:]), data.network.arcs
        if key[0] == "a":
            return [range(len(table))[position]]
        segment = str(data.report["segments"][position]["segment_id"])
        if arcs := np.flatnonzero(table["segment_id"].astype(str) == segment).tolist():
            return arcs
        raise OptionError("It is shorter than the tolerance, so it lies inside one node of the graph.")
    raise OptionError("This dataset has no such road. Reload the page.")


def colourings(roads: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Sort the roads into coloured classes, once for each way to colour the map.

    Each has a `title`, a `legend` of classes, each road's position in it (`classes`), and its `values`.
    """
    silent, moving = ~roads["has_data"], roads["mean"].where(roads["mean"] > 0)
    counted = [
        {"label": f"With readings ({(~silent).sum():,})", "colour": theme.ACCENT},
        {"label": f"Without readings ({silent.sum():,})", "colour": NO_DATA_COLOUR, "dashed": True},
    ]
    measures = {
        "speed": ("Average time", " min", roads["mean"]),
        "variability": ("Standard deviation over average time", "%", 100 * roads["deviation"] / moving),
        "coverage": ("Scenarios with a reading", "%", 100 * roads["coverage"]),
    }
    if roads["metres"].notna().any():
        metres_per_hour = 60 * roads["metres"] / moving
        measures["speed"] = "Average speed", " mph", metres_per_hour / METRES_PER_MILE
        measures["speed-km"] = "Average speed", " km/h", metres_per_hour / 1000
    return {"data": {"title": "", "legend": counted, "classes": silent.astype(int).tolist()}} | {
        key: {"title": f"{title} ({unit.strip()})", "unit": unit}
        | _classes(values.mask(silent).to_numpy(), silent)
        for key, (title, unit, values) in measures.items()
    }


def road_summary(minutes: FloatArray) -> str:
    """Sum up a road's readings, which are NaN in its gaps, and say what routes use there."""
    seen = ~np.isnan(minutes)
    if not seen.any():
        return "It has no reading. Routes use times estimated from the roads around it."
    it, share = summarise(minutes[seen]), np.clip(seen.mean(), 0.01, 0.99)
    gaps = f" Readings in {share:.0%} of the scenarios; routes use estimates for the rest." * (not seen.all())
    return f"Average {it.average:.2f} min, 95th percentile {it.p95:.2f} min, worst {it.worst:.2f} min.{gaps}"


def _classes(values: FloatArray, silent: pd.Series) -> dict[str, Any]:
    """Cut at the fifths of the values, rounded, so that a few extreme roads cannot flatten the scale."""
    known = np.isfinite(values)
    legend: list[dict[str, Any]] = []
    classes = np.zeros(len(values), dtype=int)
    if known.any():
        low, high = values[known].min(), values[known].max()
        cuts = np.unique([float(f"{cut:.2g}") for cut in np.quantile(values[known], [0.2, 0.4, 0.6, 0.8])])
        cuts = cuts[(low < cuts) & (cuts <= high)]
        classes = np.digitize(values, cuts)
        shades = np.rint(np.linspace(0, len(_SCALE) - 1, len(cuts) + 1)).astype(int) if len(cuts) else [1]
        for label, shade in zip(_ranges(low, cuts, high), shades, strict=True):
            legend.append({"label": label, "colour": _SCALE[shade]})
    for members, entry in (
        (~known & ~silent, {"label": "No value", "colour": theme.INK}),
        (silent, {"label": "Without readings", "colour": NO_DATA_COLOUR, "dashed": True}),
    ):
        if members.any():
            classes[members] = len(legend)
            legend.append(entry)
    shown = [float(f"{value:.3g}") if ok else None for value, ok in zip(values, known, strict=True)]
    return {"legend": legend, "classes": classes.tolist(), "values": shown}


def _ranges(low: float, cuts: FloatArray, high: float) -> list[str]:
    edges = [_number(cut) for cut in cuts]
    if not edges:
        return ["–".join(dict.fromkeys([_number(low), _number(high)]))]
    last = edges[-1] if edges[-1] == _number(high) else f"{edges[-1]} and over"
    return [f"Under {edges[0]}", *(f"{start}–{end}" for start, end in pairwise(edges)), last]


def _headed(streets: list[str], lines: FloatArray) -> list[str]:
    """Name each straight line by its street and its heading. One without a street has no name."""
    ways = compass_words(bearings_of(lines[:, 0], lines[:, 1]))
    return [f"{name}, {way}" if name and way else name for name, way in zip(streets, ways, strict=True)]


def _number(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
