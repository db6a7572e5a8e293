"""The three criteria by which a route is judged on a sample of scenarios."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robustsp._types import FloatArray, IntArray

SAMPLES = ("in", "out")
_Count = TypeVar("_Count", int, IntArray)


class Criteria(NamedTuple):
    """A route's mean time, its slowest, and the mean of its slowest 5%, in minutes."""

    average: float
    worst: float
    cvar: float


def tail_count(scenario_count: _Count) -> _Count:
    """Count the scenarios that CVaR averages: ⌈N / 20⌉."""
    return (scenario_count + 19) // 20


def criteria(route_minutes: ArrayLike) -> Criteria:
    """Judge a route by its total in each scenario.

    >>> criteria([1] * 19 + [9, 14])
    Criteria(average=2.0, worst=14.0, cvar=11.5)
    """
    return Criteria(*criteria_by_row(np.asarray(route_minutes, dtype=float)[np.newaxis])[0].tolist())


def criteria_by_row(totals: FloatArray) -> FloatArray:
    """Judge many routes at once: routes × scenarios in, routes × criteria out."""
    tail = np.sort(totals, axis=1)[:, -tail_count(totals.shape[1]) :]
    return np.column_stack([totals.mean(axis=1), tail[:, -1], tail.mean(axis=1)])
