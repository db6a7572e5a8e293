"""The measures of a sample of travel times. Each is defined here, once."""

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


class Summary(NamedTuple):
    """A route's minutes over one sample."""

    scenarios: int
    average: float
    median: float
    p95: float
    cvar: float
    worst: float
    buffer_index: float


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


def percentile_rank(count: _Count, percent: float) -> _Count:
    """Give the position of a percentile among `count` sorted times, as numpy's `inverted_cdf` does."""
    return np.maximum(np.ceil(np.multiply(count, percent) / 100 - 1e-9).astype(int), 1) - 1


def percentile(minutes: FloatArray, percent: float) -> float:
    """Give the least observed time that at least `percent` in 100 scenarios stay within."""
    return float(np.sort(minutes)[percentile_rank(len(minutes), percent)])


def buffer_index(p95: ArrayLike, average: ArrayLike) -> FloatArray:
    """Give (p95 − average) / average: the share to add to the average to be on time 19 times in 20."""
    return np.subtract(p95, average) / np.where(np.equal(average, 0), 1, average)


def summarise(minutes: FloatArray) -> Summary:
    """Sum up a route's totals."""
    average, worst, cvar = criteria(minutes)
    median, p95 = float(np.median(minutes)), percentile(minutes, 95)
    return Summary(len(minutes), average, median, p95, cvar, worst, float(buffer_index(p95, average)))
