"""A backtest's charts of promised against held, and its files."""

import json

import pandas as pd

from robustsp._version import __version__
from robustsp.figures import theme
from robustsp.figures.report import render
from robustsp.figures.theme import Figure
from robustsp.studies.backtest.results import METHODS, BacktestResults, headline, method_note, overview
from robustsp.studies.wording import set_text
from robustsp.trips.result import data_fields

FILES = ("summary.csv", "levels.csv", "days.csv", "settings.json", "report.html")
CHARTS = {"by-level": "Promised against held", "by-time": "Held, by time of day"}
_STYLES = {
    "robust": (theme.ACCENT, "circle", "solid"),
    "average": (theme.colour("average"), "diamond", "solid"),
    "uncalibrated": (theme.colour("average"), "diamond-open", "dot"),
    "window": (theme.colour("convex-hull"), "square", "solid"),
    "today": (theme.CLOCK, "star", "solid"),
    "navigator": (theme.ALTERNATIVE, "triangle-up", "dot"),
}


def backtest_figures(results: BacktestResults) -> dict[str, Figure]:
    """Draw the `CHARTS`. In each, a promise that is true lies on the dashed line."""
    by_level, by_time = results.by_level(), results.summary().query("departure != 'all'")
    promised = 100 * results.design.levels[0]
    span = 100 * min(results.design.levels) - 3, 100
    return {
        "by-level": _chart(
            by_level.assign(x=100 * by_level["on_time"]),
            theme.axis("Promised on time (%)", range=span),
            {"x0": span[0], "x1": 100, "y0": span[0], "y1": 100},
        ),
        "by-time": _chart(
            by_time.assign(x=by_time["departure"]),
            theme.axis("Time of leaving", type="category"),
            {"xref": "paper", "x0": 0, "x1": 1, "y0": promised, "y1": promised},
        ),
    }


def _chart(table: pd.DataFrame, x_axis: Figure, truth: Figure) -> Figure:
    traces = []
    drawn = table[table["method"].isin(_STYLES)].dropna(subset="held")
    for method, rows in drawn.groupby("method", sort=False):
        colour, symbol, dash = _STYLES[method]
        held, low, high = (100 * rows[f"held{end}"] for end in ("", "_low", "_high"))
        bars = {"array": (high - held).fillna(0).tolist(), "arrayminus": (held - low).fillna(0).tolist()}
        traces.append(
            {
                "name": METHODS[method],
                "x": rows["x"].tolist(),
                "y": held.tolist(),
                "mode": "lines+markers",
                "line": {"color": colour, "dash": dash, "width": 2.5 if method == "robust" else 1.5},
                "marker": {"symbol": symbol, "size": 7},
                "error_y": bars | {"thickness": 1, "width": 3, "visible": method in ("robust", "window")},
                "hovertemplate": f"{METHODS[method]}<br>held %{{y:.1f}}%<extra></extra>",
                "zorder": int(method == "robust"),
            }
        )
    line = {"type": "line", "layer": "below", "line": {"color": theme.INK, "dash": "dash", "width": 1}}
    return theme.figure(traces, x_axis, theme.axis("Held on unseen days (%)"), shapes=[truth | line])


def backtest_files(results: BacktestResults) -> dict[str, str]:
    """Give the text of the three tables, the settings, and a report that needs no connection."""
    data, design, summary = results.data, results.design, results.summary()
    settings = {
        **data_fields(data),
        "fingerprint": data.fingerprint,
        "first_day": f"{results.dates[0]:%Y-%m-%d}",
        "last_day": f"{results.dates[-1]:%Y-%m-%d}",
        "pairs": len(design.pairs),
        "departures": results.departures,
        "on_time": design.levels[0],
        "set": set_text(design.uncertainty_set),
        "window": design.window,
        "seed": design.seed,
        "version": __version__,
    }
    tables = {"summary.csv": summary, "levels.csv": results.by_level(), "days.csv": results.by_day()}
    style = {"index": False, "float_format": "%.10g", "lineterminator": "\r\n"}
    files = {name: table.assign(simulated=data.simulated).to_csv(**style) for name, table in tables.items()}
    files["settings.json"] = json.dumps(settings, indent=2, ensure_ascii=False) + "\n"
    said = {"headline": headline(summary), "overview": overview(summary), "method_note": method_note(summary)}
    drawn = {"charts": CHARTS, "figures": backtest_figures(results)}
    return files | {"report.html": render("backtest.html", settings=settings, **said, **drawn)}
