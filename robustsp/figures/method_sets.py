"""Every uncertainty set in two dimensions, over the observed times of two arcs."""

import math
from typing import Any

import numpy as np
import shapely

from robustsp import sets
from robustsp._types import FloatArray
from robustsp.dataset import Dataset
from robustsp.figures import theme
from robustsp.figures.theme import Figure
from robustsp.sets import UncertaintySet
from robustsp.studies.wording import size_text

STEPS = 20
MOST_POINTS = 300
FOUR_POINTS = np.array([[7.0, 9.0], [10.0, 6.0], [11.0, 14.0], [16.0, 13.0]])
NEW_POINTS = np.array([[12.0, 11.0], [15.0, 8.0], [14.5, 16.0]])

_DIRECTIONS = 96
# The sizes at the slider's end. Two arcs cannot use a larger budget.
_LARGEST = {sets.ConvexHull: 1, sets.Interval: 1, sets.Budget: 2, sets.Ellipsoid: 5, sets.AxisEllipsoid: 5}
_HELD_OUT = "#8a6fdf"


class Plane:
    """The observed times of two arcs, a row per scenario, in which sets can be outlined.

    A set names only its worst case for a route, which is its farthest point in the direction (1, 1). But
    stretching or mirroring an arc's times does the same to the set, so that answer serves every direction.
    """

    def __init__(self, points: FloatArray) -> None:
        self.points, self.mean = points, points.mean(axis=0)
        self._data = Dataset.from_arrays("ab", "bc", points)
        angles = 2 * math.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS  # None lies along an axis.
        spread = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1)
        directions = np.column_stack([np.cos(angles), np.sin(angles)]) / spread
        stretched = [(points - self.mean) * direction for direction in directions]
        views = [Dataset(self._data.network, times - times.min()) for times in stretched]
        self._views = list(zip(directions, views, strict=True))

    def worst_case(self, chosen: UncertaintySet) -> FloatArray:
        """Give the point of the set that is worst for the route along both arcs."""
        return chosen.worst_times(self._data, [0, 1])

    def outline(self, chosen: UncertaintySet) -> FloatArray:
        """Give the set's border as a closed polygon."""
        if isinstance(chosen, sets.Budget):  # It alone is one-sided: no arc is ever quicker than its mean.
            first, second = np.clip([chosen.size, chosen.size - 1], 0, 1)
            shares = np.array([[0, 0], [first, 0], [first, second], [second, first], [0, first]])
            offsets = shares * self._data.deviation
        else:
            offsets = np.array(
                [(chosen.worst_times(data, [0, 1]) - data.mean) / d for d, data in self._views]
            )
        corners = (self.mean + offsets).round(5)
        corners = corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
        return np.vstack([corners, corners[:1]])


def thinned(points: FloatArray) -> FloatArray:
    """Keep evenly spaced scenarios, as many as a small chart can show."""
    return points[np.linspace(0, len(points) - 1, min(len(points), MOST_POINTS)).round().astype(int)]


def telling_pair(minutes: FloatArray) -> tuple[int, int]:
    """Pick the two columns over which the sets differ most visibly: half correlated, with no far outlier."""
    varies = np.ptp(minutes, axis=0) > 0
    scores = (minutes - minutes.mean(axis=0)) / np.where(varies, minutes.std(axis=0), 1)
    outlier = np.where(varies, np.abs(scores).max(axis=0) / 40, 10)
    fault = np.abs(scores.T @ scores / len(scores) - 0.5) + outlier + outlier[:, np.newaxis]
    firsts, seconds = np.triu_indices(len(fault), 1)
    best = fault[firsts, seconds].argmin()
    return int(firsts[best]), int(seconds[best])


def drawn_kinds() -> list[type[UncertaintySet]]:
    return [kind for kind in sets.default_kinds().values() if kind is not sets.Average]


def growing_sizes(kind: type[UncertaintySet], scenario_count: int) -> list[float]:
    """List a set's size at each step of the slider, from the mean alone to very cautious."""
    shares = np.arange(STEPS + 1) / STEPS
    if kind is sets.Permutohull:
        sizes = np.round(scenario_count ** (1 - shares))
    elif kind is sets.SymmetricPermutohull:
        sizes = 1 + np.round(shares * (scenario_count // 2))
    elif kind in _LARGEST:
        sizes = _LARGEST[kind] * shares
    else:
        grid = np.array(kind.grid(scenario_count))
        sizes = grid[np.round(shares * (len(grid) - 1)).astype(int)]
    return sizes.tolist()


def set_panels(points: FloatArray, held_out: FloatArray, arc_names: tuple[str, str]) -> list[dict[str, Any]]:
    """Draw each set of `points` on the same axes: a `figure`, and `steps` with `changes` to its traces."""
    plane, extent, panels = Plane(points), [points, held_out], []
    for kind in drawn_kinds():
        sizes, steps = growing_sizes(kind, len(points)), {}
        for size in set(sizes):
            extent.append(outline := plane.outline(kind(size)))
            steps[size] = _step(kind(size), outline, plane.worst_case(kind(size)), held_out)
        panels.append((_traces(kind.name, plane, held_out), [steps[size] for size in sizes]))

    low, high = np.vstack(extent).min(axis=0), np.vstack(extent).max(axis=0)
    margin = np.where(high > low, 0.06 * (high - low), 1)
    x_axis, y_axis = (
        theme.axis(f"{theme.text(name)} (min)", range=[start, end], fixedrange=True, nticks=6)
        for name, start, end in zip(arc_names, low - margin, high + margin, strict=True)
    )
    layout = {"showlegend": False, "margin": {"l": 44, "r": 4, "t": 4, "b": 38}}
    return [{"figure": theme.figure(traces, x_axis, y_axis, **layout), "steps": s} for traces, s in panels]


def _step(chosen: UncertaintySet, outline: FloatArray, worst: FloatArray, held_out: FloatArray) -> Figure:
    """Show a set at one size. The held-out points that it misses stand out."""
    size = size_text(type(chosen), chosen.size)
    inside = shapely.dwithin(shapely.MultiPoint(outline).convex_hull, shapely.points(held_out), 1e-4)
    outside, slower = np.flatnonzero(~inside), np.count_nonzero(held_out.sum(axis=1) > worst.sum() + 1e-4)
    misses = f"\nOf {len(held_out)} held out: {len(outside)} outside, {slower} slower than ★"
    return {
        "changes": {
            "held-out": {"selectedpoints": outside.tolist()},
            "set": {"name": theme.text(f"{chosen.title}, {size}"), **_xy(outline)},
            "worst": _xy(worst[np.newaxis]),
        },
        "caption": f"{size} · worst case {worst.sum():.2f} min{misses if len(held_out) else ''}",
    }


def _traces(set_name: str, plane: Plane, held_out: FloatArray) -> list[Figure]:
    def markers(label: str, **marker: Any) -> Figure:
        hover = f"{label}: %{{x:.2f}} and %{{y:.2f}} min<extra></extra>"
        return {"name": label, "mode": "markers", "marker": marker, "hovertemplate": hover}

    colour, few, rim = theme.colour(set_name), len(plane.points) < 20, {"color": "#ffffff", "width": 1}
    grey, faint = theme.colour(sets.Average.name), {"marker": {"opacity": 0.6 if few else 0.25}}
    shape = {
        "fill": "toself",
        "fillcolor": theme.translucent(colour, 0.25),
        "line": {"color": colour, "width": 2},
    }
    return [
        markers("Fitted", color=grey, size=8 if few else 4, opacity=1 if few else 0.55) | _xy(plane.points),
        markers("Held out", symbol="diamond-open", color=_HELD_OUT, size=9 if few else 6, line={"width": 1.5})
        | {"uid": "held-out", "unselected": faint, **_xy(held_out)},
        shape | {"uid": "set", "mode": "lines", "hoverinfo": "skip"},
        markers("Mean", symbol="cross", color=theme.INK, size=9, line=rim) | _xy(plane.mean[np.newaxis]),
        markers("Worst case", symbol="star", color=colour, size=14, line=rim) | {"uid": "worst"},
    ]


def _xy(points: FloatArray) -> dict[str, list[float]]:
    x, y = points.round(5).T.tolist()
    return {"x": x, "y": y}
