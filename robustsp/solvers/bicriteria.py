"""The axis ellipsoid, in the plane of a route's mean m and variance v.

The cost m + √(λv) is concave, so some best route is a shortest path under mean + w × variance for some w.
Each such path leaves a line with no route below it. Between two neighbouring lines lies an unexplored
triangle, and a better route must be both in a triangle and under the parabola λv = (objective − m)².
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from robustsp.solvers.attempt import Attempt
from robustsp.solvers.kernels.compiler import Indices
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.trip import Trip

# The paper's second path has the least variance. A finite weight, this many times the slope of the parabola's
# whole chord, nearly always closes the low-variance end as well, and leaves a much smaller triangle.
_STEADY = 1.25


class Probe(NamedTuple):
    """The shortest path under mean + weight × variance."""

    weight: float
    mean: float
    variance: float
    arcs: Indices

    def cost(self, size: float) -> float:
        return self.mean + math.sqrt(size * self.variance)


class Triangle(NamedTuple):
    """What is unexplored between two probes, or between the last one and the axis v = 0."""

    left: Probe
    right: Probe | None

    def apex(self) -> tuple[float, float]:
        """Give the mean and variance where the two lines cross."""
        left, right = self
        variance = 0.0
        if right is not None:
            rise = right.mean - left.mean + right.weight * (right.variance - left.variance)
            crossing = left.variance + rise / (right.weight - left.weight)
            variance = min(max(crossing, right.variance), left.variance)
        return left.mean + left.weight * (left.variance - variance), variance

    def bound(self, size: float) -> float:
        mean, variance = self.apex()
        return mean + math.sqrt(size * variance)

    def open_interval(self, size: float, objective: float) -> tuple[float, float]:
        """Give the means between which the triangle dips under the parabola, given that it does."""

        def crossings(probe: Probe) -> tuple[float, float]:
            room = objective - probe.mean - probe.weight * probe.variance
            root = 1 + math.sqrt(max(0.0, 1 - 4 * room * probe.weight / size))
            return 2 * room / root, root * size / (2 * probe.weight) if probe.weight else math.inf

        return objective - crossings(self.left)[0], objective - (
            crossings(self.right)[1] if self.right else 0
        )


def branch_and_bound(attempt: Attempt) -> None:
    for _ in probe_until_proven(attempt):
        pass


def probe_until_proven(attempt: Attempt) -> Iterator[tuple[Probe, list[Triangle]]]:
    """After each shortest path, yield it and the triangles."""
    trip, size = attempt.trip, attempt.uncertainty_set.size
    probes = trip.shared(_first_probe)
    for latest in probes:
        attempt.offer(latest.arcs, latest.cost(size))
    while True:
        triangles = [Triangle(left, right) for left, right in zip(probes, [*probes[1:], None], strict=True)]
        bounds = [triangle.bound(size) for triangle in triangles]
        position = bounds.index(min(bounds))
        attempt.prove(bounds[position])
        yield latest, triangles
        if not attempt.is_open():
            return
        left, right = triangle = triangles[position]
        low, high = triangle.open_interval(size, attempt.objective)
        # The chord over the open interval, which is parallel to the tangent at its middle.
        weight = size / (2 * attempt.objective - low - high)
        if right is None:
            weight *= _STEADY
        elif not left.weight < weight < right.weight:  # Only by rounding.
            weight = (left.weight + right.weight) / 2
        latest = _probe(trip, weight)
        attempt.offer(latest.arcs, latest.cost(size))
        probes.insert(position + 1, latest)


def list_extremes(attempt: Attempt) -> None:
    """The paper's naive method: find every efficient extreme route, and keep the best."""
    trip, size = attempt.trip, attempt.uncertainty_set.size
    (quickest,) = _first_probe(trip)
    attempt.offer(quickest.arcs, quickest.cost(size))
    attempt.prove(quickest.mean)
    attempt.check_clock()
    steadiest = _measured(trip, math.inf, trip.shortest(trip.data.variance, above_mean=False))
    attempt.offer(steadiest.arcs, steadiest.cost(size))
    attempt.prove(quickest.mean + math.sqrt(size * steadiest.variance))

    gaps = [(quickest, steadiest)]
    while gaps:
        attempt.check_clock()
        left, right = gaps.pop()
        if left.variance <= right.variance or left.mean >= right.mean:
            continue
        weight = (right.mean - left.mean) / (left.variance - right.variance)
        found = _probe(trip, weight)
        attempt.offer(found.arcs, found.cost(size))
        if found.mean + weight * found.variance < (left.mean + weight * left.variance) * (1 - TOLERANCE):
            gaps += pairwise([left, found, right])
    attempt.prove()


def _first_probe(trip: Trip) -> list[Probe]:
    return [_measured(trip, 0.0, trip.by_mean()[1])]


def _probe(trip: Trip, weight: float) -> Probe:
    costs = weight * trip.data.variance
    costs += trip.data.mean
    return _measured(trip, weight, trip.shortest(costs, above_mean=True))


def _measured(trip: Trip, weight: float, arcs: Indices) -> Probe:
    return Probe(weight, sum(trip.data.mean[arcs].tolist()), sum(trip.data.variance[arcs].tolist()), arcs)
