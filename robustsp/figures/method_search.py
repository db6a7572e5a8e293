"""One step of the axis ellipsoid's branch-and-bound, in the plane of mean and λ × variance."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from robustsp._types import FloatArray
from robustsp.figures import theme
from robustsp.figures.theme import Figure
from robustsp.solvers import Iteration

_BEST, _UNEXPLORED, _OPEN = theme.ACCENT, "#e69f00", "#d55e00"
_OTHER = "#7d8796"


def step_figure(steps: Sequence[Iteration], index: int) -> Figure:
    """Draw what is known after one step. From the second on, the axes stay as they are."""
    step = steps[index]
    framed = steps[1:] if index else steps  # The first triangle would dwarf the later ones.
    corners = [corner for each in framed for triangle in each.triangles for corner in triangle]
    (left, right), (bottom, top) = _ranges(np.array([*steps[-1].points, *corners, (steps[-1].objective, 0)]))
    means = np.linspace(left, min(right, step.objective), 80)
    floor, others = bottom / 2, [number for number in range(len(step.points)) if number != step.best]
    areas = _lines([[*corners, corners[0]] for corners in step.triangles], _UNEXPLORED, 1)
    parabola = _lines([], _BEST, 2) | {"x": means.tolist(), "y": ((step.objective - means) ** 2).tolist()}
    intervals = _lines([[(low, floor), (high, floor)] for low, high in step.intervals], _OPEN, 5) | {
        "mode": "lines+markers",
        "marker": {"symbol": "line-ns-open", "size": 12, "color": _OPEN},
        **_hover("End of an open interval: %{x:.3f} min"),
    }
    traces = [
        areas | {"name": "Unexplored", "fill": "toself", "fillcolor": theme.translucent(_UNEXPLORED, 0.3)},
        parabola | {"name": "Would improve", "fill": "tozeroy", "fillcolor": theme.translucent(_BEST, 0.12)},
        _lines([_searched_line(step, top)], _OTHER, 1.5, dash="dash") | {"name": "Searched along"},
        intervals | {"name": "Open intervals"},
        _routes("Found routes", step, others, color=_OTHER, size=10),
        _routes("Best so far", step, [step.best], color=_BEST, size=17, symbol="star"),
    ]
    x_axis = theme.axis("Mean, m (min)", range=[left, right])
    y_axis = theme.axis("λ × variance, v (min²)", range=[bottom, top])
    legend = {"traceorder": "normal", "itemclick": False, "itemdoubleclick": False}
    revision = repr([steps[-1].points, index > 0])
    return theme.figure(traces, x_axis, y_axis, showlegend=True, legend=legend, uirevision=revision)


def roads_trace(lines: Sequence[FloatArray], roads: FloatArray) -> Figure:
    """Draw the roads around a search's routes, to go under `routes_figure`. `roads` is arcs × ends × 2."""
    everything = np.vstack(lines)
    low, high = everything.min(axis=0), everything.max(axis=0)
    near = (np.abs(roads - (low + high) / 2) <= 1.5 * (high - low).max()).all(axis=2).any(axis=1)
    both_ways = {tuple(sorted(map(tuple, ends))) for ends in roads[near].tolist()}
    return _lines(sorted(both_ways), theme.translucent(_OTHER, 0.3), 1)


def routes_figure(lines: Sequence[FloatArray], step: Iteration) -> Figure:
    """Draw the routes found so far. `lines` holds the (lon, lat) points of every route in the search."""
    everything = np.vstack(lines)
    low, high = everything.min(axis=0), everything.max(axis=0)
    margin = 0.08 * (high - low).max() + 1e-6
    traces = []
    for number in sorted(range(len(step.points)), key=lambda number: number == step.best):
        name, style = f"Route {number + 1}", (_BEST, 4) if number == step.best else (_OTHER, 2.5)
        traces.append(_lines([lines[number].tolist()], *style) | _hover(name) | {"name": name})
    ends = {
        **_broken_line([lines[0][[0, -1]].tolist()]),
        "mode": "markers+text",
        "text": ["A", "B"],
        "textfont": {"color": "#ffffff", "size": 11},
        "marker": {"color": "#3b4656", "size": 18},
        "hoverinfo": "skip",
    }
    x_axis, y_axis = (
        {"visible": False, "fixedrange": True, "range": [a - margin, b + margin]}
        for a, b in zip(low, high, strict=True)
    )
    y_axis |= {"scaleanchor": "x", "scaleratio": 1 / max(0.1, math.cos(math.radians(low[1])))}
    return theme.figure([*traces, ends], x_axis, y_axis, showlegend=False, margin=dict.fromkeys("lrtb", 4))


def route_rows(step: Iteration) -> list[list[str]]:
    """List each route found so far, with its m, v and worst case."""
    names = [f"{number + 1}{' (best)' if number == step.best else ''}" for number in range(len(step.points))]
    cells = [[f"{value:.2f}" for value in (*point, _worst_case(*point))] for point in step.points]
    return [[name, *values] for name, values in zip(names, cells, strict=True)]


def narration(steps: Sequence[Iteration], index: int) -> list[str]:
    """Say what a step asked, what it found, and what is left."""
    step = steps[index]
    if index == 0:
        return [
            "Start with the route that is quickest on average: one shortest path on the means.",
            f"That is route 1. Its worst case is {step.objective:.2f} min, "
            "and any better route lies under the parabola.",
            _what_is_left(steps, index),
        ]
    weight = step.variance_weight
    steadier = weight > max(earlier.variance_weight for earlier in steps[:index])
    aim = "Look for a steadier route" if steadier else "Probe an open interval"
    asked = f"{aim}: one shortest path on {1 - weight:.3f} × m + {weight:.3f} × v."
    return [asked, _what_was_found(steps[index - 1], step), _what_is_left(steps, index)]


def _what_was_found(before: Iteration, step: Iteration) -> str:
    count = len(step.points)
    if count == len(before.points):
        return "It finds a known route again. No route lies below the dashed line, so a triangle is cut back."
    if step.best != before.best:
        change = f"from {before.objective:.2f} to {step.objective:.2f} min"
        return f"Route {count} lowers the worst case {change}, and the parabola moves in."
    worst = _worst_case(*step.points[-1])
    return f"Route {count} has a worst case of {worst:.2f} min, which does not beat route {step.best + 1}."


def _what_is_left(steps: Sequence[Iteration], index: int) -> str:
    if index == len(steps) - 1:
        return (
            f"No unexplored point lies under the parabola, so route {steps[index].best + 1} is proven "
            f"optimal, after {len(steps)} shortest path{'s' if index else ''}."
        )
    spans = ", ".join(f"{low:.2f} to {high:.2f}" for low, high in steps[index].intervals)
    where = f"where a triangle dips under the parabola: at a mean of {spans} min"
    return f"A better route can only be {where}." if spans else ""


def _worst_case(mean: float, variance: float) -> float:
    return mean + math.sqrt(variance)


def _searched_line(step: Iteration, top: float) -> list[tuple[float, float]]:
    """Give the level line of the step's shortest path, from v = 0 to `top`. No route lies below it."""
    slope = step.variance_weight / (1 - step.variance_weight)
    reach = min(mean + slope * variance for mean, variance in step.points)
    return [(reach, 0), (reach - slope * top, top)]


def _ranges(points: FloatArray) -> list[tuple[float, float]]:
    low, high = points.min(axis=0), points.max(axis=0)
    span = np.where(high > low, high - low, np.maximum(0.2 * high, 0.1))
    return list(zip((low - 0.07 * span).tolist(), (high + 0.07 * span).tolist(), strict=True))


def _routes(name: str, step: Iteration, numbers: list[int], **marker: Any) -> Figure:
    return {
        "name": name,
        **_broken_line([[step.points[number] for number in numbers]]),
        "mode": "markers+text",
        "text": [str(number + 1) for number in numbers],
        "textposition": "middle right",
        "customdata": [_worst_case(*step.points[number]) for number in numbers],
        "marker": marker,
        **_hover("<b>Route %{text}</b><br>Mean %{x:.2f} min<br>Worst case %{customdata:.2f} min"),
    }


def _hover(words: str) -> Figure:
    return {"hoverinfo": "all", "hovertemplate": f"{words}<extra></extra>"}


def _lines(pieces: Iterable[Sequence[Sequence[float]]], colour: str, width: float, **style: str) -> Figure:
    line = {"color": colour, "width": width, **style}
    return {**_broken_line(pieces), "mode": "lines", "line": line, "hoverinfo": "skip"}


def _broken_line(pieces: Iterable[Sequence[Sequence[float]]]) -> Figure:
    """Join lines with a gap after each. Without any, one gap keeps the trace in the legend."""
    points: list[Any] = [point for piece in pieces for point in (*piece, (None, None))] or [(None, None)]
    return {"x": [x for x, _ in points], "y": [y for _, y in points]}
