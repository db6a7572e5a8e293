"""The axis ellipsoid, in the plane of a route's mean m and variance v.

The cost m + √(λv) is concave, so some best route is a shortest path under mean + w × variance for some w.
Each such path leaves a line with no route below it. Between two neighbouring lines lies an unexplored
triangle, and a better route must be both in a triangle and under the parabola λv = (objective − m)².
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from robustsp._compiler import Indices
from robustsp._types import NodeId
from robustsp.dataset import Dataset
from robustsp.sets import AxisEllipsoid
from robustsp.solvers.instance import Instance
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.state import SolveState

# The paper's second path has the least variance. A finite weight, this many times the slope of the parabola's
# whole chord, nearly always closes the low-variance end as well, and leaves a much smaller triangle.
_LAST_WEIGHT_FACTOR = 1.25
Point = tuple[float, float]


class ExtremePoint(NamedTuple):
    """The shortest path under mean + weight × variance."""

    weight: float
    mean: float
    variance: float
    arcs: Indices

    def cost(self, size: float) -> float:
        return self.mean + math.sqrt(size * self.variance)


class Triangle(NamedTuple):
    """What is unexplored between two points, or between the last one and the axis v = 0."""

    left: ExtremePoint
    right: ExtremePoint | None

    def apex(self) -> tuple[float, float]:
        """Give the mean and variance where the two lines cross."""
        left, right = self
        variance = 0.0
        if right is not None:
            rise = right.mean - left.mean + right.weight * (right.variance - left.variance)
            crossing = left.variance + rise / (right.weight - left.weight)
            variance = min(max(crossing, right.variance), left.variance)
        return left.mean + left.weight * (left.variance - variance), variance

    def has_area(self) -> bool:
        return self.right is not None and self.right.variance < self.left.variance

    def bound(self, size: float) -> float:
        mean, variance = self.apex()
        return mean + math.sqrt(size * variance)

    def open_interval(self, size: float, objective: float) -> tuple[float, float]:
        """Give the means between which the triangle dips under the parabola, given that it does."""

        def crossings(point: ExtremePoint) -> tuple[float, float]:
            room = objective - point.mean - point.weight * point.variance
            root = 1 + math.sqrt(max(0.0, 1 - 4 * room * point.weight / size))
            return 2 * room / root, root * size / (2 * point.weight) if point.weight else math.inf

        far = crossings(self.right)[1] if self.right else 0
        return objective - crossings(self.left)[0], objective - far


def branch_and_bound(state: SolveState) -> None:
    for _ in iterate(state):
        pass


def iterate(state: SolveState) -> Iterator[tuple[ExtremePoint, list[Triangle]]]:
    """After each shortest path, yield it and the triangles."""
    instance, size = state.instance, state.uncertainty_set.size
    points = instance.shared(_first_point)
    for latest in points:
        state.update_incumbent(latest.arcs, latest.cost(size))
    while True:
        triangles = [Triangle(left, right) for left, right in zip(points, [*points[1:], None], strict=True)]
        bounds = [triangle.bound(size) for triangle in triangles]
        position = bounds.index(min(bounds))
        state.raise_lower_bound(bounds[position])
        yield latest, triangles
        if not state.should_continue():
            return
        left, right = triangle = triangles[position]
        low, high = triangle.open_interval(size, state.objective)
        # The chord over the open interval, which is parallel to the tangent at its middle.
        weight = size / (2 * state.objective - low - high)
        if right is None:
            weight *= _LAST_WEIGHT_FACTOR
        elif not left.weight < weight < right.weight:  # Only by rounding.
            weight = (left.weight + right.weight) / 2
        latest = _solve_weighted_sum(state, weight)
        points.insert(position + 1, latest)


def list_extremes(state: SolveState) -> None:
    """The paper's naive method: find every efficient extreme route, and keep the best."""
    instance, size = state.instance, state.uncertainty_set.size
    (quickest,) = _first_point(instance)
    state.update_incumbent(quickest.arcs, quickest.cost(size))
    state.raise_lower_bound(quickest.mean)
    state.check_clock()
    steadiest = _point_of(instance, math.inf, instance.shortest(instance.data.variance, above_mean=False))
    state.update_incumbent(steadiest.arcs, steadiest.cost(size))
    state.raise_lower_bound(quickest.mean + math.sqrt(size * steadiest.variance))

    gaps = [(quickest, steadiest)]
    while gaps:
        state.check_clock()
        left, right = gaps.pop()
        if left.variance <= right.variance or left.mean >= right.mean:
            continue
        weight = (right.mean - left.mean) / (left.variance - right.variance)
        found = _solve_weighted_sum(state, weight)
        if found.mean + weight * found.variance < (left.mean + weight * left.variance) * (1 - TOLERANCE):
            gaps += pairwise([left, found, right])
    state.raise_lower_bound()


def _first_point(instance: Instance) -> list[ExtremePoint]:
    return [_point_of(instance, 0.0, instance.by_mean()[1])]


def _solve_weighted_sum(state: SolveState, weight: float) -> ExtremePoint:
    """Find the point of a weight, and update the incumbent with it."""
    costs = weight * state.instance.data.variance
    costs += state.instance.data.mean
    point = _point_of(state.instance, weight, state.instance.shortest(costs, above_mean=True))
    state.update_incumbent(point.arcs, point.cost(state.uncertainty_set.size))
    return point


def _point_of(instance: Instance, weight: float, arcs: Indices) -> ExtremePoint:
    data = instance.data
    return ExtremePoint(weight, sum(data.mean[arcs].tolist()), sum(data.variance[arcs].tolist()), arcs)


@dataclass(frozen=True)
class Iteration:
    """What is known after one shortest path, in the plane of mean m and v = λ × variance.

    The path was sought under (1 − variance_weight) × m + variance_weight × v. `points` and `routes` hold
    each distinct route so far, and `best` is a position in them. `triangles` are unexplored, and `intervals`
    are the means at which they dip under the parabola v = (objective − m)².
    """

    variance_weight: float
    points: list[Point]
    routes: list[list[int]]
    best: int
    objective: float
    triangles: list[list[Point]]
    intervals: list[tuple[float, float]]


def trace(data: Dataset, source: NodeId, target: NodeId, size: float) -> list[Iteration]:
    """Solve for `AxisEllipsoid(size)`, and give a step for each shortest path."""
    state = SolveState(Instance(data, source, target), AxisEllipsoid(size))
    steps: list[Iteration] = []
    found: dict[tuple[int, ...], Point] = {}
    for point, triangles in iterate(state):
        found.setdefault(tuple(point.arcs.tolist()), (point.mean, size * point.variance))
        routes, objective = [list(arcs) for arcs in found], state.objective
        still_open = [each for each in triangles if each.bound(size) < state.cutoff]
        # The last triangle has no far corner, so it is drawn only while it reaches under the parabola.
        drawn = [each for each in triangles if each.has_area() or each.bound(size) < state.cutoff]
        steps.append(
            Iteration(
                point.weight / (size + point.weight) if point.weight else 0.0,
                list(found.values()),
                routes,
                routes.index(state.incumbent.tolist()),
                objective,
                [_corners(each, size, objective) for each in drawn],
                [each.open_interval(size, objective) for each in still_open],
            )
        )
    return steps


def _corners(triangle: Triangle, size: float, objective: float) -> list[Point]:
    left, right = triangle
    far = (objective, 0.0) if right is None else (right.mean, right.variance)
    return [(mean, size * variance) for mean, variance in [(left.mean, left.variance), triangle.apex(), far]]
