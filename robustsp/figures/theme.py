"""One look for every figure. Backgrounds are clear and inks mid-toned, so it suits light and dark pages."""

import html
import zlib
from typing import Any

Figure = dict[str, Any]

FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
INK = "#6b7686"
GRID = "rgba(128, 138, 155, 0.2)"
ACCENT = "#1479c4"
# Whatever is planned by the clock, apart from every set.
CLOCK = "#7a5cd6"
# An alternative route, which no set need have chosen.
ALTERNATIVE = "#1b8a8f"
CLEAR = "rgba(0, 0, 0, 0)"

# Okabe and Ito's colour-blind-safe hues, with a wine for their yellow, which a white page washes out.
_STYLES = {
    "average": ("#7d8796", "circle"),
    "convex-hull": ("#d55e00", "square"),
    "interval": ("#e69f00", "diamond"),
    "ellipsoid": ("#1479c4", "circle"),
    "axis-ellipsoid": ("#56b4e9", "cross"),
    "budget": ("#cc79a7", "x"),
    "permutohull": ("#009e73", "triangle-up"),
    "symmetric-permutohull": ("#a83279", "triangle-down"),
    "wasserstein": ("#5d5fd6", "hexagon"),
    "shrunk-ellipsoid": ("#7f9c1f", "diamond-wide"),
    "mixture": ("#2aa5b0", "hourglass"),
    "regret": ("#9c6644", "triangle-left"),
    "percentile": ("#e0607e", "triangle-right"),
}
_SPARE_STYLES = (
    ("#999933", "pentagon"),
    ("#8a6fdf", "star"),
    ("#a6761d", "hexagram"),
    ("#44aa99", "bowtie"),
)

# From no delay to much: it darkens steadily, so it reads without hue.
DELAY_SCALE = ("#f2c14e", "#f08a3c", "#dd4b39", "#b5206b")

CONFIG: dict[str, Any] = {
    "displayModeBar": False,
    "displaylogo": False,
    "showSendToCloud": False,
    "showTips": False,
    "responsive": True,
}


def colour(set_name: str) -> str:
    """Give a set's colour. A new set gets a spare one, the same in every run."""
    return _style(set_name)[0]


def symbol(set_name: str) -> str:
    """Give a set's marker symbol, so that colour is never the only cue."""
    return _style(set_name)[1]


def translucent(hex_colour: str, opacity: float) -> str:
    """Turn "#rrggbb" into a see-through colour, for bands and fills."""
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def text(words: object) -> str:
    """Keep users' text as text: Plotly reads tags, entities and %{…} in names, titles and hover labels."""
    return html.escape(str(words), quote=False).replace("%", "&#37;")


def axis(title: str = "", **overrides: Any) -> dict[str, Any]:
    """Describe an axis. Name the unit in its title."""
    return {"title": {"text": title}, **overrides}


def base_layout(**overrides: Any) -> dict[str, Any]:
    """Start a figure's layout. The look is a template, which reaches every subplot."""
    every_axis = {
        "gridcolor": GRID,
        "linecolor": GRID,
        "zeroline": False,
        "automargin": True,
        "title": {"standoff": 6, "font": {"size": 12}},
        "tickfont": {"size": 11},
    }
    look = {
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "colorway": [ACCENT, "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"],
        "margin": {"l": 48, "r": 12, "t": 28, "b": 40},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": "#1d2530",
            "bordercolor": "#566173",
            "font": {"family": FONT, "size": 12, "color": "#ffffff"},
            "align": "left",
        },
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "bgcolor": CLEAR},
        "xaxis": every_axis,
        "yaxis": every_axis,
    }
    return {"template": {"layout": look}, **overrides}


def figure(traces: list[Figure], x_axis: Figure, y_axis: Figure, **layout: Any) -> Figure:
    """Put traces on two axes, in the common look."""
    return {"data": traces, "layout": base_layout(xaxis=x_axis, yaxis=y_axis, **layout)}


def empty_figure(message: str = "") -> Figure:
    """Hold a chart's place with a line of text."""
    note = {"text": text(message), "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    hidden = {"visible": False, "fixedrange": True}
    return figure([], hidden, hidden, annotations=[note])


def _style(set_name: str) -> tuple[str, str]:
    return _STYLES.get(set_name) or _SPARE_STYLES[zlib.crc32(set_name.encode()) % len(_SPARE_STYLES)]
