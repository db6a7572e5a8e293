"""A paired bootstrap: every route is judged on the same redrawn samples, so shared luck cancels."""

import math
from collections.abc import Sequence

import numpy as np

from robustsp._compiler import warm_up
from robustsp._types import FloatArray, IntArray
from robustsp.bootstrap_kernels import tails
from robustsp.dataset import Dataset
from robustsp.measures import percentile_rank, tail_count
from robustsp.splits import day_numbers

FEWEST_UNITS = 5  # With fewer, even the whole range of the draws covers the truth under 90% of the time.
_MOST_COUNTS = 20_000_000


class Bootstrap:
    """Redraws of a sample, with replacement: of whole days where it has enough, else of scenarios.

    `caveat` says why an interval cannot be trusted, and is empty if it can.
    """

    def __init__(self, data: Dataset, seed: int, draws: int = 1000) -> None:
        self.unit, self.caveat = "scenario", ""
        self._unit_of: IntArray = np.arange(len(data))
        if data.timestamps is not None:
            days = day_numbers(data.timestamps)
            if days.max() + 1 >= FEWEST_UNITS:
                self.unit, self._unit_of = "day", days
            else:
                self.caveat = (
                    f"The held-out part spans fewer than {FEWEST_UNITS} days, so single scenarios were "
                    "redrawn. Intervals are too narrow if scenarios of one day resemble each other."
                )
        self.units = int(self._unit_of.max()) + 1
        if self.units < FEWEST_UNITS:
            self.caveat = f"Fewer than {FEWEST_UNITS} held-out scenarios are too few for an interval."

        self.draws = min(draws, max(200, _MOST_COUNTS // self.units))
        self._counts = redraw(self.units, self.draws, seed)
        self._sizes = (np.bincount(self._unit_of) @ self._counts).astype(int)

    def gains(self, totals: FloatArray, pick: Sequence[int] | IntArray) -> FloatArray:
        """Give what each pick saves against the first, as picks × criteria × draws.

        `totals` is routes × scenarios, and `pick` holds positions in it.
        """
        judged = np.array([self.criteria(route) for route in totals])
        return (judged[pick[0]] - judged)[np.asarray(pick)]

    def criteria(self, route_minutes: FloatArray) -> FloatArray:
        """Judge one route on each redrawn sample, as criteria × draws."""
        warm_up()
        # einsum, since a threaded matrix product would round differently on different numbers of cores.
        average = np.einsum("u,ud->d", np.bincount(self._unit_of, route_minutes), self._counts) / self._sizes
        order, tail = np.argsort(-route_minutes), tail_count(self._sizes).astype(float)
        slowest_first = route_minutes[order].astype(float), self._unit_of[order].astype(np.int64)
        return np.vstack([average, tails(*slowest_first, self._counts, tail)])

    def percentile(self, route_minutes: FloatArray, percent: float) -> FloatArray:
        """Give a percentile of one route on each redrawn sample."""
        return redrawn_percentiles(route_minutes, self._unit_of, self._counts, [percent])[0]

    def interval(self, draws: FloatArray) -> FloatArray:
        """Give the ends of a 95% interval over the last axis, or NaN if the sample is too small."""
        return interval(draws, self.units)


def redraw(units: int, draws: int, seed: int) -> FloatArray:
    """Count how often each unit, such as a day, comes up in each draw, as units × draws."""
    counts = np.random.default_rng(seed).multinomial(units, np.full(units, 1 / units), draws)
    return np.ascontiguousarray(counts.T, dtype=float)


def redrawn_percentiles(
    values: FloatArray, unit_of: IntArray, counts: FloatArray, percents: Sequence[float]
) -> FloatArray:
    """Give percentiles of the values in each draw of `counts`, as percents × draws. An empty draw has NaN."""
    units, draws = counts.shape
    order = np.argsort(values)
    unit_of, last, each = unit_of[order], len(order) - 1, np.arange(draws)
    # One product finds the block of sorted values that holds a percentile, and only that block is walked.
    width = math.isqrt(last // 16) + 1
    blocks = last // width + 1
    members = np.bincount(np.arange(len(order)) // width * units + unit_of, minlength=blocks * units)
    up_to = np.vstack([np.zeros(units), members.reshape(blocks, units).cumsum(axis=0)]) @ counts
    found = []
    for percent in percents:
        rank = percentile_rank(up_to[-1].astype(int), percent)
        block = np.minimum((up_to[1:] <= rank).sum(axis=0), blocks - 1)
        inside = np.minimum(block * width + np.arange(width)[:, None], last)
        passed = counts[unit_of[inside], each].cumsum(axis=0) <= rank - up_to[block, each]
        found.append(values[order[np.minimum(block * width + passed.sum(axis=0), last)]])
    return np.where(up_to[-1] > 0, found, np.nan)


def interval(draws: FloatArray, units: int) -> FloatArray:
    """Give the ends of a 95% interval over the last axis, or NaN if too few units were redrawn.

    Plain percentiles are too narrow for a dozen days, so they are widened as Student's t widens z.
    """
    from scipy.special import ndtr, stdtrit  # Slow to import.

    if units < FEWEST_UNITS:
        return np.full((2, *draws.shape[:-1]), np.nan)
    outside = ndtr(math.sqrt(units / (units - 1)) * stdtrit(units - 1, 0.025))
    return np.quantile(draws, [outside, 1 - outside], axis=-1)
