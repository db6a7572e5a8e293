"""Uncertainty sets: models of a bad day, fitted to the scenarios of a dataset."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from robustsp._types import ArcPositions, FloatArray
from robustsp.dataset import Dataset
from robustsp.errors import OptionError, SizeError
from robustsp.measures import tail_count

MAX_SIZE = 1e9
_KINDS: dict[str, type[UncertaintySet]] = {}
_TWENTIETHS = tuple(step / 20 for step in range(1, 21))
_SINCE_THE_PAPER = "Since the paper"
_HALVES = tuple(step / 2 for step in range(1, 21))


@dataclass(frozen=True)
class UncertaintySet(ABC):
    """A model of a bad day: a convex set of arc times that holds their mean.

    To make your own, subclass it and write `worst_times`. A subclass with a `name` and `study_sizes` also
    joins the menus and the default study, under its `title` and with its `size_meaning`.

    Parameters
    ----------
    size
        How large the set is, from 0 up.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> class Slower(UncertaintySet):
    ...     def worst_times(self, data, arcs):
    ...         return (1 + self.size) * data.mean
    >>> Slower(0.5).worst_cost(Dataset.from_arrays(["a"], ["b"], [[1], [3]]), [0])
    3.0
    """

    size: float

    name: ClassVar[str]
    title: ClassVar[str]
    size_label: ClassVar[str] = "Caution (λ)"
    size_meaning: ClassVar[str] = ""
    study_sizes: ClassVar[tuple[float, ...]] = ()
    # A set with a heading stands apart under it in the menus, and stays out of the default study.
    heading: ClassVar[str] = ""

    def __init_subclass__(cls, *, sized: bool = True, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if sized and "name" in vars(cls):
            _KINDS[cls.name] = cls
            cls.title = getattr(cls, "title", cls.name)

    def __post_init__(self) -> None:
        if not is_within(size := self.size, 0, MAX_SIZE):
            name = getattr(self, "name", type(self).__name__)
            raise SizeError(f"The size of {name} must be a number from 0 to {MAX_SIZE:g}, not {size!r}.")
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
        """Price a route by its worst case.

        Parameters
        ----------
        data
            The scenarios that the set is fitted to.
        arcs
            The route, as positions in the arc table.

        Returns
        -------
        The route's largest time over the set, in minutes.

        Raises
        ------
        SizeError
            If there are too few scenarios for the size.

        Examples
        --------
        >>> Interval(1).worst_cost(Dataset.from_arrays(["a"], ["b"], [[1], [3]]), [0])
        3.0
        """
        return float(self.worst_times(data, arcs)[np.asarray(arcs, dtype=np.intp)].sum())

    @abstractmethod
    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        """Find the point of the set that is worst for a route.

        Two rules hold for every set. A route's worst case is no quicker than its mean. And no route is slower
        at this point than in its own worst case.

        Parameters
        ----------
        data
            The scenarios that the set is fitted to.
        arcs
            The route, as positions in the arc table.

        Returns
        -------
        Minutes for every arc of the network. Under a large set, some can be negative.

        Raises
        ------
        SizeError
            If there are too few scenarios for the size.

        Examples
        --------
        >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
        >>> ConvexHull(1).worst_times(data, [0, 1]).tolist()
        [8.0, 1.0]
        """


class ScenarioMix(UncertaintySet):
    """Weighted sums of the scenarios, so that a route's worst case depends on its totals alone."""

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
        if not is_within(size := self.size, 1, MAX_SIZE) or size % 1:
            raise SizeError(f"The column of {self.name} must be a whole number from 1 up, not {size!r}.")
        object.__setattr__(self, "size", int(float(size)))


@dataclass(frozen=True)
class Average(UncertaintySet):
    """Trust the mean: a route costs its average time.

    Parameters
    ----------
    size
        Always 0.

    Raises
    ------
    SizeError
        If another size is given.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(Average().worst_cost(data, [0, 1]), 2)
    5.0
    """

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
    """Guard against the observed scenarios, scaled about their mean.

    A route costs mean + λ × (its slowest total − mean), in minutes.

    Parameters
    ----------
    size
        λ ≥ 0. At 0 it plans for the average, and at 1 for the route's slowest scenario.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(ConvexHull(1).worst_cost(data, [0, 1]), 2)
    9.0
    """

    name = "convex-hull"
    title = "Convex hull"
    size_meaning = "At 0 it plans for the average; at 1, for the route's slowest observed scenario."
    study_sizes = _TWENTIETHS

    def scenario_weights(self, route_minutes: FloatArray) -> FloatArray:
        weights = np.full_like(route_minutes, (1 - self.size) / len(route_minutes))
        weights[np.argmax(route_minutes)] += self.size
        return weights


class Interval(UncertaintySet):
    """Guard against every arc being slow at once.

    Each arc costs mean + λ × (its slowest time − mean), in minutes.

    Parameters
    ----------
    size
        λ ≥ 0. At 0 it plans for the average, and at 1 for every arc at its slowest.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(Interval(1).worst_cost(data, [0, 1]), 2)
    12.0
    """

    name = "interval"
    title = "Interval"
    size_meaning = "At 0 it plans for the average; at 1, for every road at its slowest at once."
    study_sizes = _TWENTIETHS

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        return data.mean + self.size * data.deviation


class Ellipsoid(ScenarioMix):
    """Guard against the route's spread, with correlations between arcs.

    A route costs mean + √(λ × the variance of its total), in minutes.

    Parameters
    ----------
    size
        λ ≥ 0. The route is charged √λ standard deviations.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(Ellipsoid(4).worst_cost(data, [0, 1]), 2)
    9.9
    """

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
    """Guard against the route's spread, as if arcs were independent.

    A route costs mean + √(λ × the sum of its arcs' variances), in minutes.

    Parameters
    ----------
    size
        λ ≥ 0. The route is charged √λ standard deviations.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(AxisEllipsoid(4).worst_cost(data, [0, 1]), 2)
    11.32
    """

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
    """Guard against Γ arcs of the route being at their slowest.

    A route costs its mean plus the Γ largest of its arcs' deviations (slowest time − mean), in minutes.

    Parameters
    ----------
    size
        Γ ≥ 0. A fraction counts the last arc's deviation in part.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(Budget(1.5).worst_cost(data, [0, 1]), 2)
    11.0
    """

    name = "budget"
    title = "Budget"
    size_label = "Roads jammed at once (Γ)"
    size_meaning = "Plans for Γ roads of the route at their slowest, and the others at their average."
    study_sizes = (0.05, 0.1, 0.2, 0.3, 0.5, *range(1, 21))

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        on_route = np.asarray(arcs, dtype=np.intp)
        worst_first = on_route[np.argsort(-data.deviation[on_route], kind="stable")]
        times = data.mean.copy()
        jammed = np.clip(self.size - np.arange(len(on_route)), 0, 1)
        # Each passage of an arc counts apart, so the arc gets their mean.
        passages = np.bincount(on_route)[worst_first]
        np.add.at(times, worst_first, jammed * data.deviation[worst_first] / passages)
        return times


class Permutohull(_Column):
    """Guard against the mean of the route's j slowest scenarios, in minutes: CVaR at level j / N.

    Parameters
    ----------
    size
        The column j, from 1 to the number of scenarios N. A larger j is less cautious.

    Raises
    ------
    SizeError
        If the size is not a whole number from 1 up, or, when it is used, exceeds N.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(Permutohull(2).worst_cost(data, [0, 1]), 2)
    7.0
    """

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
    """Take the mean, in minutes, when the k − 1 slowest scenarios replace the k − 1 quickest.

    Parameters
    ----------
    size
        The column k, from 1 to ⌊N / 2⌋ + 1 for N scenarios. A larger k is more cautious.

    Raises
    ------
    SizeError
        If the size is not a whole number from 1 up, or, when it is used, is too large for N.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(SymmetricPermutohull(2).worst_cost(data, [0, 1]), 2)
    6.5
    """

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


class SumOfSets(UncertaintySet):
    """A set whose worst case is a weighted sum of other sets', which the solvers can work out quickly."""

    @abstractmethod
    def terms(self, data: Dataset, arcs: ArcPositions) -> Iterable[tuple[float, UncertaintySet]]:
        """List the weights and the sets for one route."""

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        return np.sum([weight * part.worst_times(data, arcs) for weight, part in self.terms(data, arcs)], 0)


class _Ball(UncertaintySet):
    """Delays of at most `size` minutes in the Euclidean norm, to be added to another set."""

    def worst_times(self, data: Dataset, arcs: ArcPositions) -> FloatArray:
        delays = np.zeros_like(data.mean)
        delays[np.asarray(arcs, dtype=np.intp)] = self.size / math.sqrt(len(arcs) or 1)
        return delays


class Wasserstein(SumOfSets):
    """Guard against the slowest 5% of days, if every scenario may be off by some minutes.

    A route of n arcs costs its `cvar` + 20 × size × √n. That is its worst CVaR at 5% over a 1-Wasserstein
    ball around the scenarios, with the Euclidean norm and unbounded support.

    Parameters
    ----------
    size
        The ball's radius in minutes, from 0 up. At 0 it plans for the route's `cvar`.

    Raises
    ------
    SizeError
        If the size is negative or not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(Wasserstein(0.05).worst_cost(data, [0, 1]), 2)
    10.41
    """

    name = "wasserstein"
    title = "Wasserstein"
    heading = _SINCE_THE_PAPER
    size_label = "Doubt (radius ε, minutes)"
    size_meaning = "Plans for the route's slowest 5% of scenarios, plus 20 ε √n minutes for its n roads."
    study_sizes = tuple(step / 100 for step in range(21))

    def terms(self, data: Dataset, arcs: ArcPositions) -> Iterable[tuple[float, UncertaintySet]]:
        return [(1, Permutohull(tail_count(len(data)))), (20, _Ball(self.size))]


@dataclass(frozen=True)
class ShrunkEllipsoid(SumOfSets):
    """Guard against the route's spread, trusting the correlations between arcs only in part.

    A route costs mean + √(λ × a blend of its total's variance and the sum of its arcs' variances).

    Parameters
    ----------
    size
        λ ≥ 0. The route is charged √λ standard deviations.
    shrinkage
        The share of the arcs' variances in the blend: 0 gives `Ellipsoid`, and 1 gives `AxisEllipsoid`.

    Raises
    ------
    SizeError
        If the size is negative, the shrinkage is outside 0 to 1, or either is not a number.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> round(ShrunkEllipsoid(4).worst_cost(data, [0, 1]), 2)
    10.66
    """

    shrinkage: float = 0.5

    name = "shrunk-ellipsoid"
    title = "Shrunk ellipsoid"
    heading = _SINCE_THE_PAPER
    size_meaning = "Adds √λ standard deviations of the route's time, half trusting which roads jam together."
    study_sizes = _HALVES

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_within(self.shrinkage, 0, 1):
            raise SizeError(f"The shrinkage must be a number from 0 to 1, not {self.shrinkage!r}.")

    def terms(self, data: Dataset, arcs: ArcPositions) -> Iterable[tuple[float, UncertaintySet]]:
        together = (1 - self.shrinkage) * data.route_minutes(arcs).var()
        apart = self.shrinkage * data.variance[np.asarray(arcs, dtype=np.intp)].sum()
        # Each ellipsoid gets the part of λ that its variance has in the blend.
        share = apart / (together + apart or 1)
        return [
            (1, Ellipsoid(self.size * (1 - self.shrinkage) * (1 - share))),
            (1, AxisEllipsoid(self.size * self.shrinkage * share)),
            (-1, Average()),
        ]


@dataclass(frozen=True, init=False)
class Mixture(SumOfSets, sized=False):
    """Guard against several sets at once: a route costs the weighted sum of its worst cases in them.

    Parameters
    ----------
    parts
        Pairs of a weight and a set. The weights are 0 or more, and sum to 1. A text such as
        "0.5*ellipsoid:3 + 0.5*permutohull:20" does as well, and `str` gives it back.

    Raises
    ------
    OptionError
        If the parts are not such pairs, or their weights do not sum to 1.

    Examples
    --------
    >>> data = Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 4], [1, 2], [2, 1], [8, 1]])
    >>> Mixture([(0.5, ConvexHull(1)), (0.5, Interval(1))]).worst_cost(data, [0, 1])
    10.5
    """

    size: float = field(default=1.0, repr=False)
    parts: tuple[tuple[float, UncertaintySet], ...] = ()

    name = "mixture"
    title = "Mixture"
    heading = _SINCE_THE_PAPER
    size_label = "No size"

    def __init__(self, parts: Iterable[tuple[float, UncertaintySet]] | str) -> None:
        try:
            pairs = [(weight, part) for weight, part in (_read(parts) if isinstance(parts, str) else parts)]
        except (TypeError, ValueError):
            pairs = []
        if not pairs or not all(is_within(p, 0, 1) and isinstance(s, UncertaintySet) for p, s in pairs):
            raise OptionError(
                "A mixture needs weights from 0 to 1, each with a set and its size, "
                f"such as '0.5*ellipsoid:3 + 0.5*permutohull:20', not {parts!r:.100}."
            )
        if abs((total := sum(weight for weight, _ in pairs)) - 1) > 1e-9:
            raise OptionError(f"The weights of a mixture must sum to 1, not to {total:.10g}.")
        object.__setattr__(self, "parts", tuple((float(weight), part) for weight, part in pairs))

    def __str__(self) -> str:
        return " + ".join(f"{weight:.12g}*{_text(part)}" for weight, part in self.parts)

    def check(self, scenario_count: int) -> None:
        for _, part in self.parts:
            part.check(scenario_count)

    def terms(self, data: Dataset, arcs: ArcPositions) -> Iterable[tuple[float, UncertaintySet]]:
        return self.parts


def _read(text: str) -> Iterable[tuple[float, UncertaintySet]]:
    """Read a mixture's text. In an address, its plus signs have become spaces."""
    for term in re.sub(r"\s*([*:])\s*", r"\1", text.lower()).replace("+", " ").split():
        weight, name, size = re.split("[*:]", f"{term}:0" if term.endswith(Average.name) else term)
        yield float(weight), kind_named(name)(float(size))


def _text(chosen: UncertaintySet) -> str:
    """Write a set as `_read` reads it, if its name and size tell all."""
    kind = type(chosen)
    is_plain = kind.__module__ == __name__ and kind is not Mixture and chosen == kind(chosen.size)
    return f"{chosen.name}:{chosen.size:.12g}" if is_plain else repr(chosen)


def is_within(number: Any, least: float, most: float) -> bool:
    """Tell whether something is a number in a range, ends included."""
    return isinstance(number, Real) and not isinstance(number, bool) and least <= float(number) <= most


# For whoever names no set.
DEFAULT_SET = Ellipsoid(3)


def set_kinds() -> dict[str, type[UncertaintySet]]:
    """Map the name of each set that lists its sizes to its class, the average case first."""
    return {name: kind for name, kind in _KINDS.items() if kind.study_sizes}


def default_kinds() -> dict[str, type[UncertaintySet]]:
    """Map the names of the default study's sets to their classes: the paper's, and a user's own."""
    return {name: kind for name, kind in set_kinds().items() if not kind.heading}


def kind_named(name: str) -> type[UncertaintySet]:
    """Find a set's class by its name."""
    if not isinstance(name, str) or name not in _KINDS:
        raise OptionError(f"There is no set {str(name)[:60]!r}. Choose from {', '.join(_KINDS)}.")
    return _KINDS[name]
