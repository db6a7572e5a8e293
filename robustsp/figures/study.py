"""The study's charts, as plain dictionaries that the page and the report both draw.

A layout's `meta` holds its `near` and `far` views, of which `assets/study/charts.js` applies one.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from robustsp.figures import theme
from robustsp.figures.theme import Figure
from robustsp.sets import Average, Permutohull
from robustsp.studies.study.results import CRITERIA
from robustsp.studies.wording import CRITERION_TITLES, CRITERION_WORDS, SAMPLE_TITLES, count_text, gain_text

TRADE_OFFS = ("cvar", "worst")
TRADE_OFFS_HINT = (
    "Each line starts at the average route and runs through one set's sizes. Lower and further left is "
    "better. A minute is as long in one chart as in the other, so a line that drops less when held out was "
    "overfitted. The grey band joins the points that no other beats on both axes. “Worst 5%” is the mean "
    "of a route's slowest 5% of scenarios (CVaR). Drag to zoom both; double-click to zoom out."
)
FAR_POINTS_LABEL = "Show the far points"
GAINS_HINT = f"Bands are 95% intervals. To follow a line out of the frame, tick “{FAR_POINTS_LABEL}” above."

_GLYPHS = {"square": "■", "diamond": "◆", "cross": "✚", "x": "✖", "triangle-up": "▲", "triangle-down": "▼"}
_GLYPHS |= {"triangle-left": "◀", "triangle-right": "▶", "diamond-wide": "◆", "star": "★", "hexagram": "✶"}
_ENGINE_STYLES = {
    "search": ("circle", "solid"),
    "auto": ("square-open", "dash"),
    "cplex": ("diamond-open", "dot"),
    "naive": ("star-open", "dashdot"),
}
_CRITERION_COLOURS = {"average": theme.colour(Average.name), "worst": "#a6761d", "cvar": "#8a6fdf"}
_NEAR_SHARE = 0.7  # Five sets of seven: large intervals and budgets often lie far from all the rest.
_LABEL_ROOM = (0.15, 0.05)  # Shares of a chart's width and height.
_WITHOUT_LEGEND = {"showlegend": False, "margin": {"l": 48, "r": 12, "t": 8, "b": 40}}


def legend(curves: pd.DataFrame) -> list[dict[str, str]]:
    """Describe each set for a legend outside the charts, with a character like its marker."""
    titles = dict(zip(curves["set"], curves["title"], strict=True))
    glyphs = {name: _GLYPHS.get(theme.symbol(name), "●") for name in titles}
    return [
        {"name": name, "title": title, "colour": theme.colour(name), "glyph": glyphs[name]}
        for name, title in titles.items()
    ]


def trade_off(curves: pd.DataFrame, criterion: str, sample: str) -> Figure:
    """Plot the average against the worst time or CVaR: a line per set, from the average case on."""
    rows, title = curves[curves["sample"] == sample], CRITERION_TITLES[criterion]
    start, sharing = rows[rows["set"] == Average.name], _sharing(rows)

    def points(chosen: pd.DataFrame) -> Figure:
        hover = f"%{{text}}<br>Average %{{x:.2f}} min<br>{title} %{{y:.2f}} min<extra></extra>"
        places = {"x": chosen["average"].tolist(), "y": chosen[criterion].tolist()}
        return places | {"text": [sharing[point] for point in _points(chosen)], "hovertemplate": hover}

    traces = [_front(rows[rows[f"{criterion}_non_dominated"]], criterion)]
    traces += [_trace(sizes, **points(pd.concat([start, sizes]))) for sizes in _by_set(rows)]
    if len(start):
        marker = {"size": 12, "color": theme.colour(Average.name)}
        traces.append(_trace(start, **points(start), mode="markers", marker=marker))
    where = "fitted" if sample == "in" else "held out"  # A saved chart has no heading to say so.
    x_axis, y_axis = theme.axis(f"Average, {where} (min)"), theme.axis(f"{title}, {where} (min)")
    views = {}
    for view, share in [("near", _NEAR_SHARE), ("far", 1)]:
        frame = _shared_frame(curves, criterion, sample, share)
        views[view] = frame | {"labels": _size_labels(rows, criterion, frame)}
    return theme.figure(traces, x_axis, y_axis, meta=views, **_WITHOUT_LEGEND)


def coincidence_note(curves: pd.DataFrame) -> str:
    """Name the sets whose lines hide each other, and those that have no line."""
    start = set(_points(curves[curves["set"] == Average.name]))
    alike = defaultdict(list)
    for sizes in _by_set(curves):
        alike[frozenset(_points(sizes)) - start].append(sizes["title"].iloc[0])
    sentences = [
        f"These sets coincide, and share one line: {', '.join(titles)}."
        if own
        else f"No different from the average route at any size: {', '.join(titles)}."
        for own, titles in alike.items()
        if len(titles) > 1 or not own
    ]
    held_out = curves[(curves["sample"] == "out") & (curves["set"] != Average.name)]
    if (count := len(set(_points(held_out)))) <= len(held_out) / 2:
        points = count_text(count, "point")
        sentences.append(f"The {len(held_out)} sizes give only {points}. Point at one to see who shares it.")
    return " ".join(sentences)


def _points(rows: pd.DataFrame) -> list[tuple[float, ...]]:
    return list(map(tuple, rows[CRITERIA].round(9).to_numpy()))


def _sharing(rows: pd.DataFrame) -> dict[tuple[float, ...], str]:
    """List the sets and sizes at each point."""
    alike, lines = defaultdict(list), defaultdict(list)
    for point, name, size, label in zip(_points(rows), rows["set"], rows["size"], _labels(rows), strict=True):
        alike[point, name].append((size, label))
    for (point, _), sizes in alike.items():
        more = f" and {len(sizes) - 1} more, up to {max(sizes)[0]:g}" * (len(sizes) > 1)
        lines[point].append(min(sizes)[1].replace("</b>", f"{more}</b>"))
    return {point: "<br>".join(texts) for point, texts in lines.items()}


def _size_labels(rows: pd.DataFrame, criterion: str, frame: Figure) -> list[Figure]:
    """Write the size beside as many points as have room: first each set's best, and then its next best."""
    is_start = rows["set"] == Average.name  # It goes first and stays bare, so that no size lands on it.
    turn = rows.groupby("set")[criterion].rank(method="first").mask(is_start, 0)
    rows = rows.iloc[turn.argsort(kind="stable")]
    low, high = np.transpose([frame["xaxis"], frame["yaxis"]])
    labels, taken = [], np.empty((0, 2))
    for name, size, x, y in rows[["set", "size_text", "average", criterion]].itertuples(index=False):
        at = (np.array([x, y]) - low) / (high - low)
        if ((at >= 0) & (at <= (0.9, 0.97))).all() and not (abs(taken - at) < _LABEL_ROOM).all(axis=1).any():
            taken = np.vstack([taken, at])
            words = theme.text(size.replace(" ", ""))
            text = f'<span style="color:{theme.colour(name)}"><b>{words}</b></span>'
            look = {"font": {"size": 10}, "showarrow": False, "xanchor": "left", "yshift": 8}
            labels += [{"name": name, "x": x, "y": y, "text": text, **look}] * bool(size)
    return labels


def _shared_frame(curves: pd.DataFrame, criterion: str, sample: str, share: float) -> Figure:
    """Frame the best `share` of the points, on one scale, with the average route in one place."""
    axes, offsets, origins = ["average", criterion], [], {}
    for name, rows in curves.groupby("sample"):
        start = rows[rows["set"] == Average.name]
        origins[name] = start[axes].iloc[0] if len(start) else rows[axes].min()
        is_near = rows["average"] <= rows["average"].quantile(share, interpolation="higher")
        is_near |= rows["size_text"] == ""  # A method has only this one point.
        offsets.append(rows.loc[is_near | rows[f"{criterion}_non_dominated"], axes] - origins[name])
    near = pd.concat(offsets) + origins[sample]
    return {"xaxis": _range(near["average"]), "yaxis": _range(near[criterion])}


def gains(summary: pd.DataFrame, criterion: str) -> Figure:
    """Plot each size's held-out gain, with its interval."""
    rows, column = summary[summary["sample"] == "out"], f"{criterion}_gain"
    groups = _by_set(rows)
    traces = []
    for place, sizes in enumerate(groups):
        traces += _with_band(sizes, _places(place, len(sizes)), column)
    near = rows[rows[column] >= rows[column].quantile(1 - _NEAR_SHARE, interpolation="lower")]
    reach = pd.concat([near[column + end] for end in ("", "_low", "_high")])
    views = {"near": {"yaxis": _range(reach)}}
    return theme.figure(traces, _set_axis(groups), _gain_axis(criterion), meta=views, **_WITHOUT_LEGEND)


def spread(trips: pd.DataFrame) -> Figure:
    """Plot each method's held-out gain by trip, largest first. A point carries the trip's `address`."""
    traces = []
    for _, rows in trips.groupby("set", sort=False):
        rows = rows.sort_values("cvar_gain", ascending=False, kind="stable", ignore_index=True)
        gain = rows["cvar_gain"].round(4)
        rows = rows[(gain != 0) | (gain != gain.shift(1)) | (gain != gain.shift(-1))]  # Most gain nothing.
        places = {"x": (rows.index + 1).tolist(), "y": gain[rows.index].tolist()}
        trip = {"text": list(map(theme.text, rows["trip"])), "customdata": rows["address"].tolist()}
        hover = "<b>%{text}</b><br>%{fullData.name}: %{y:+.2f} min<extra></extra>"
        traces.append(_trace(rows, **places, **trip, hovertemplate=hover))
    x_axis = theme.axis("Trips, from the largest gain to the largest loss")
    return theme.figure(traces, x_axis, _gain_axis("cvar"), showlegend=True)


def learning(table: pd.DataFrame) -> Figure:
    """Plot each method's held-out gain against the amount of data that it was fitted on."""
    traces = []
    for _, rows in table.groupby("set", sort=False):
        traces += _with_band(rows, rows["fitted"].tolist(), "cvar_gain", opacity=0.07)
    ticks = table["fitted"].unique().tolist()
    x_axis = theme.axis(f"Fitted {table['unit'].iloc[0]}s", type="log", tickvals=ticks)
    return theme.figure(traces, x_axis, _gain_axis("cvar"), showlegend=True)


def _with_band(rows: pd.DataFrame, x: list[float], column: str, opacity: float = 0.2) -> list[Figure]:
    """Draw one set's gains as a line, over a band of their intervals where they have any."""
    gain, low, high = (rows[column + end] for end in ("", "_low", "_high"))
    labels = [
        f"{label}<br>Gain {gain_text(*values)} min"
        for label, *values in zip(_labels(rows), gain, low, high, strict=True)
    ]
    shade, known = theme.translucent(theme.colour(rows["set"].iloc[0]), opacity), low.notna().to_numpy()
    under = np.array(x)[known].tolist()
    band = {"x": under + under[::-1], "y": [*high[known], *low[known][::-1]], "mode": "lines"}
    edge = {"width": 8 * (len(under) == 1), "color": shade}  # A band over one size has no area.
    return [
        _trace(rows, **band, line=edge, fill="toself", fillcolor=shade, hoverinfo="skip", showlegend=False),
        _trace(rows, x=x, y=gain.tolist(), text=labels, hoverinfo="text"),
    ]


def _gain_axis(criterion: str) -> Figure:
    title = f"Held-out gain {CRITERION_WORDS[criterion]} (min)"
    return theme.axis(title, zeroline=True, zerolinecolor=theme.INK)


def timing(timings: pd.DataFrame) -> Figure:
    """Plot the time of one solve by set, size and engine."""
    names, traces = list(timings["set"].unique()), []
    for engine, rows in timings.groupby("engine"):
        symbol, dash = _ENGINE_STYLES[engine]
        hover = f"%{{text}}<br>{engine}: %{{y:.3~r}} ms<extra></extra>"
        shared = {"showlegend": False, "legendgroup": engine, "hovertemplate": hover}
        for sizes in _by_set(rows):
            name = sizes["set"].iloc[0]
            trace = _trace(sizes, x=_places(names.index(name), len(sizes)), text=_labels(sizes), **shared)
            trace["y"] = [1000 * seconds if seconds > 0 else None for seconds in sizes["seconds"]]
            trace["marker"] = {"symbol": symbol, "size": 5, "color": theme.colour(name)}
            trace["line"]["dash"] = dash
            traces.append(trace)
        style = {"marker": {"symbol": symbol, "color": theme.INK}, "line": {"dash": dash, "color": theme.INK}}
        key = {"x": [None], "y": [None], "mode": "lines+markers", "name": engine, "legendgroup": engine}
        traces.append(key | style)
    ticks = "D2" if len(set(timings["engine"])) == 1 else 1
    y_axis = theme.axis("Time per solve (ms)", type="log", dtick=ticks, minorloglabels="complete")
    return theme.figure(traces, _set_axis(_by_set(timings)), y_axis, showlegend=True)


def ellipsoids(deviations: pd.DataFrame) -> Figure:
    """Plot how much slower the axis ellipsoid's routes are than the general one's."""
    dashes = {"in": "dot", "out": "solid"}
    hover = "<br>λ = %{x}<br>%{fullData.name}: %{y:+.3f}%<extra></extra>"
    traces = [
        {
            "x": rows["size"].tolist(),
            "y": rows["percent"].tolist(),
            "name": CRITERION_TITLES[criterion],
            "legendgroup": criterion,
            "showlegend": sample == "out",
            "mode": "lines+markers",
            "marker": {"size": 4},
            "line": {"color": _CRITERION_COLOURS[criterion], "dash": dashes[sample], "width": 1.5},
            "hovertemplate": SAMPLE_TITLES[sample] + hover,
        }
        for (criterion, sample), rows in deviations.sort_values("size").groupby(["criterion", "sample"])
    ]
    y_axis = theme.axis("Axis minus general (%)", zeroline=True, zerolinecolor=theme.INK)
    x_axis = theme.axis("Caution (λ) · dotted: fitted on, solid: held out")
    return theme.figure(traces, x_axis, y_axis, showlegend=True)


def _by_set(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Group the rows of all sets but the average case, each from its least cautious size to its most."""
    return [
        sizes.sort_values("size", ascending=name != Permutohull.name)
        for name, sizes in rows[rows["set"] != Average.name].groupby("set", sort=False)
    ]


def _labels(rows: pd.DataFrame) -> list[str]:
    labels = []
    for title, size, unproven in zip(rows["title"], rows["size_text"], rows["unproven"], strict=True):
        label = theme.text(f"{title}, {size}" if size else title)
        labels.append(f"<b>{label}</b>" + (f"<br>{unproven} not proven optimal" if unproven else ""))
    return labels


def _trace(rows: pd.DataFrame, **trace: Any) -> Figure:
    """Start the trace of one set's rows. `meta` lets one legend hide the set in every chart."""
    set_name = rows["set"].iloc[0]
    colour = theme.colour(set_name)
    return {
        "meta": set_name,
        "name": theme.text(rows["title"].iloc[0]),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 1.5},
        "marker": {"color": colour, "symbol": theme.symbol(set_name), "size": 6 if len(rows) > 1 else 9},
        **trace,
    }


def _front(front: pd.DataFrame, criterion: str) -> Figure:
    """Lay one pale band under the non-dominated points. A mark on each would pile up."""
    front = front.sort_values("average")
    return {
        "name": "Non-dominated",
        "x": front["average"].tolist(),
        "y": front[criterion].tolist(),
        "mode": "lines+markers",
        "opacity": 0.2,
        "line": {"color": theme.INK, "width": 14},
        "marker": {"color": theme.INK, "size": 14},
        "hoverinfo": "skip",
    }


def _range(shown: pd.Series) -> list[float]:
    low, high = float(shown.min()), float(shown.max())
    room = 0.08 * (high - low) if high - low > 1e-9 else 0.5
    return [low - room, high + room]


def _places(place: int, count: int) -> list[float]:
    """Spread a set's sizes across its own stretch of the axis."""
    return (place - 0.44 + 0.88 * (np.arange(count) + 0.5) / count).tolist()


def _set_axis(groups: list[pd.DataFrame]) -> Figure:
    return theme.axis(
        "Each set's sizes, least cautious first",
        tickvals=list(range(len(groups))),
        ticktext=[theme.text(rows["title"].iloc[0].split("(")[0]).replace(" ", "<br>") for rows in groups],
        range=[-0.5, max(len(groups), 1) - 0.5],
        showgrid=False,
        autotickangles=[0, -90],
    )
