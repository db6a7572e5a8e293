"""Uncertainty sets: models of a bad day, fitted to the scenarios of a dataset.

Below, y holds a route's total in each scenario, m is the mean of y, and d is an arc's largest time minus
its mean.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from robustsp._types import ArcPositions, FloatArray
from robustsp.dataset import Dataset
from robustsp.errors import OptionError, SizeError

MAX_SIZE = 1e9
_KINDS: dict[str, type[UncertaintySet]] = {}
_TWENTIETHS = tuple(step / 20 for step in range(1, 21))
_HALVES = tuple(step / 2 for step in range(1, 21))


@dataclass(frozen=True)
class UncertaintySet(ABC):
    """A convex set of arc times that holds the mean. A subclass with a `name` joins menus and studies."""

    size: float

    name: ClassVar[str]
    title: ClassVar[str]
    size_label: ClassVar[str] = "Caution (λ)"
    size_meaning: ClassVar[str]
    study_sizes: ClassVar[tuple[float, ...]]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" in vars(cls):
            _KINDS[cls.name] = cls

    def __post_init__(self) -> None:
        size: Any = self.size
        if isinstance(size, bool) or not isinstance(size, Real) or not 0 <= float(size) <= MAX_SIZE:
            raise SizeError(f"The size of {self.name} must be a number from 0 to {MAX_SIZE:g}, not {size!r}.")
        object.__setattr__(self, "size", float(size))

    @classmethod
    def largest_size(cls, scenario_count: int) -> float:
        """Give the largest size that this many scenarios allow."""
        return MAX_SIZE

    @classmethod
    def grid(cls, scenario_count: int) -> list[float]:
        """List the study's sizes, cut to what this many scenarios allow."""
        return [size for size in cls.study_sizes if size <= cls.largest_size(scenario_count)]

    def check(self, scenario_count: int) -> None:
        """Raise `SizeError` unless this many scenarios allow the size."""
        largest = self.largest_size(scenario_count)
        if self.size > largest:
            raise SizeError(
                f"The size of {self.name} is {self.size:g}, "
                f"but {scenario_count} training scenarios allow at most {largest:g}."
            )

    def worst_cost(self, data: Dataset, arcs: ArcPositions) -> float:
        """Give a route's time in its worst case. `arcs` are positions in the arc table."""
        return float(self.worst_times(data, arcs)[np.asarray(arcs, dtype=np.intp)].sum())

    @abstractmethod
    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        """Give every arc's time in the case that is worst for a route. Some can be negative."""


class ScenarioMix(UncertaintySet):
    """A set of weighted sums of the scenarios, so that a route's worst case depends on y alone."""

    @abstractmethod
    def scenario_weights(self, route_minutes: FloatArray) -> FloatArray:
        """Mix the scenarios as an adversary would, given the route's total in each."""

    def worst_cost(self, data: Dataset, arcs: ArcPositions) -> float:
        self.check(len(data))
        totals = data.route_minutes(arcs)
        return float(self.scenario_weights(totals) @ totals)

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        self.check(len(data))
        return self.scenario_weights(data.route_minutes(arcs)) @ data.minutes


class _Column(ScenarioMix):
    """A set whose size picks a column of a matrix of rank weights."""

    def __post_init__(self) -> None:
        size: Any = self.size
        if (
            isinstance(size, bool)
            or not isinstance(size, Real)
            or not 1 <= float(size) <= MAX_SIZE
            or size % 1
        ):
            raise SizeError(f"The column of {self.name} must be a whole number from 1 up, not {size!r}.")
        object.__setattr__(self, "size", int(float(size)))


@dataclass(frozen=True)
class Average(UncertaintySet):
    """Trust the mean: the cost is m."""

    size: float = 0

    name = "average"
    title = "Average"
    size_label = "No size"
    size_meaning = "Takes the route that is quickest on average, and ignores bad days."
    study_sizes = (0,)

    def __post_init__(self) -> None:
        if self.size != 0:
            raise SizeError(f"The average case has no size, so {self.size!r} cannot be used.")

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        return data.mean.copy()


class ConvexHull(ScenarioMix):
    """Guard against the observed scenarios, scaled about their mean: m + λ (max y − m)."""

    name = "convex-hull"
    title = "Convex hull"
    size_meaning = "At 0 it plans for the average; at 1, for the route's slowest observed scenario."
    study_sizes = _TWENTIETHS

    def scenario_weights(self, route_minutes: FloatArray) -> FloatArray:
        weights = np.full_like(route_minutes, (1 - self.size) / len(route_minutes))
        weights[np.argmax(route_minutes)] += self.size
        return weights


class Interval(UncertaintySet):
    """Guard against every arc being slow at once: m + λ Σ d."""

    name = "interval"
    title = "Interval"
    size_meaning = "At 0 it plans for the average; at 1, for every road at its slowest at once."
    study_sizes = _TWENTIETHS

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        return data.mean + self.size * data.deviation


class Ellipsoid(ScenarioMix):
    """Guard against the route's spread, with correlations between arcs: m + √(λ var y)."""

    name = "ellipsoid"
    title = "Ellipsoid"
    size_meaning = "Adds √λ standard deviations of the route's time, counting roads that jam together."
    study_sizes = _HALVES

    def scenario_weights(self, route_minutes: FloatArray) -> FloatArray:
        centred = route_minutes - route_minutes.mean()
        centred -= centred.mean()  # On a nearly constant route, rounding leaves the first pass off centre.
        spread = math.sqrt(centred @ centred / len(centred))
        tilt = math.sqrt(self.size) / spread if spread > 0 else 0.0
        return (1 + tilt * centred) / len(centred)


class AxisEllipsoid(UncertaintySet):
    """Guard against the route's spread as if arcs were independent: m + √(λ Σ var)."""

    name = "axis-ellipsoid"
    title = "Axis ellipsoid"
    size_meaning = "Adds √λ standard deviations of the route's time, as if roads jammed independently."
    study_sizes = _HALVES

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        on_route = np.asarray(arcs, dtype=np.intp)
        times = data.mean.copy()
        spread = math.sqrt(data.variance[on_route].sum())
        if spread > 0:
            times[on_route] += math.sqrt(self.size) * data.variance[on_route] / spread
        return times


class Budget(UncertaintySet):
    """Guard against Γ arcs at their slowest: m plus the Γ largest d, the last one in part."""

    name = "budget"
    title = "Budget"
    size_label = "Roads jammed at once (Γ)"
    size_meaning = "Plans for Γ roads of the route at their slowest, and the others at their average."
    study_sizes = tuple(range(1, 21))

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        on_route = np.asarray(arcs, dtype=np.intp)
        worst_first = on_route[np.argsort(-data.deviation[on_route], kind="stable")]
        times = data.mean.copy()
        times[worst_first] += (
            np.clip(self.size - np.arange(len(on_route)), 0, 1) * data.deviation[worst_first]
        )
        return times


class Permutohull(_Column):
    """Guard against the mean of the j slowest scenarios (CVaR at j / N). A larger j is less cautious."""

    name = "permutohull"
    title = "Permutohull"
    size_label = "Slowest scenarios averaged (column j)"
    size_meaning = "Plans for the mean of the route's j slowest scenarios. A larger j is less cautious."
    study_sizes = tuple(range(1, 40, 2))

    @classmethod
    def largest_size(cls, scenario_count: int) -> float:
        return scenario_count

    def scenario_weights(self, route_minutes: FloatArray) -> FloatArray:
        column = int(self.size)
        weights = np.zeros_like(route_minutes)
        weights[np.argpartition(route_minutes, -column)[-column:]] = 1 / column
        return weights


class SymmetricPermutohull(_Column):
    """Count the k − 1 slowest scenarios twice, and leave out the k − 1 quickest."""

    name = "symmetric-permutohull"
    title = "Symmetric permutohull"
    size_label = "Caution (column k)"
    size_meaning = "Counts the route's k − 1 slowest scenarios twice, and leaves out its k − 1 quickest."
    study_sizes = tuple(range(1, 21))

    @classmethod
    def largest_size(cls, scenario_count: int) -> float:
        return scenario_count // 2 + 1

    def scenario_weights(self, route_minutes: FloatArray) -> FloatArray:
        moved, count = int(self.size) - 1, len(route_minutes)
        quickest_first = np.argsort(route_minutes, kind="stable")
        weights = np.full(count, 1 / count)
        weights[quickest_first[:moved]] = 0
        weights[quickest_first[count - moved :]] = 2 / count
        return weights


def set_kinds() -> dict[str, type[UncertaintySet]]:
    """Map each set's name to its class, the average case first."""
    return dict(_KINDS)


def kind_named(name: str) -> type[UncertaintySet]:
    """Find a set's class by its name."""
    if not isinstance(name, str) or name not in _KINDS:
        raise OptionError(f"There is no set {str(name)[:60]!r}. Choose from {', '.join(_KINDS)}.")
    return _KINDS[name]
