"""What a study fits on and holds out: one split, or folds that hold out every day once."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np

from robustsp._types import IntArray
from robustsp.dataset import Dataset
from robustsp.errors import DataError, OptionError, SplitError
from robustsp.splits import SPLITS, day_numbers
from robustsp.trips.request import DatasetSource, Scenarios, Split

FOLDS = 4
MOST_FOLDS = 20


class Folds(NamedTuple):
    """Each of the `splits` is made when its turn comes, so that one training part is in memory at a time."""

    splits: list[Callable[[], Split]]
    held_out: Dataset  # Fold after fold.
    fitted: int  # The fewest training scenarios of any fold.
    closed: list[int]  # The arcs that any fold avoids.


def one_split(train: Dataset, test: Dataset, unmeasured: str | None = None) -> Folds:
    """Fit on one part, and hold out the other."""
    train, test = _treated(train, unmeasured), _treated(test, unmeasured)
    if train.network.fingerprint != test.network.fingerprint:
        raise DataError("The training and held-out parts have different networks. Split one dataset.")
    return Folds([lambda: (train, test)], test, len(train), train.avoided)


def every_fold(
    data: Dataset, folds: int = FOLDS, seed: int = 0, by: str | None = None, unmeasured: str | None = None
) -> Folds:
    """Hold out each fold in turn."""
    data = _treated(data, unmeasured)
    fold_of = fold_numbers(data, folds, seed, by)
    splits: list[Callable[[], Split]] = [partial(data.partition, fold_of != fold) for fold in range(folds)]
    return Folds(
        splits,
        data.take(np.argsort(fold_of, kind="stable")),
        len(data) - int(np.bincount(fold_of).max()),
        sorted({arc for split in splits for arc in split()[0].avoided}),
    )


def folds_of(datasets: DatasetSource, scenarios: Scenarios, folds: int | None = None) -> Folds:
    """Cut the scenarios that a command or a page names into folds, or else make their one split."""
    if folds is None:
        return one_split(*datasets.split(*scenarios))
    data, window, _, seed, by, unmeasured = scenarios
    return every_fold(datasets.window(data, window), folds, seed, by, unmeasured)


def fold_numbers(data: Dataset, folds: int = FOLDS, seed: int = 0, by: str | None = None) -> IntArray:
    """Give each scenario's fold: of days drawn at random, or of consecutive days if `by` is "time"."""
    if isinstance(folds, bool) or not isinstance(folds, Integral) or not 2 <= folds <= MOST_FOLDS:
        raise SplitError(f"The number of folds must be a whole number from 2 to {MOST_FOLDS}, not {folds!r}.")
    if by not in (None, *SPLITS):
        raise SplitError(f"There is no split by {by!r}. Choose from {', '.join(SPLITS)}.")
    if by == "day" and data.timestamps is None:
        raise SplitError("Folds of whole days need time stamps, and this data has none. Split at random.")
    unit_of, unit = units_of(data, by)
    if (count := int(unit_of.max()) + 1) < folds:
        raise SplitError(
            f"Cross-validation in {folds} folds needs at least {folds} {unit}s, and there are {count}. "
            "Use a wider window."
        )
    turn = unit_of if by == "time" else _shuffled(unit_of, check_seed(seed))
    return ((turn + 1) * folds - 1) // count


def units_of(data: Dataset, by: str | None = None) -> tuple[IntArray, str]:
    """Number the days, or the scenarios where days are too few, in their order. Say which it is."""
    if data.timestamps is None:
        return np.arange(len(data)), "scenario"
    days = day_numbers(data.timestamps)
    if by == "day" or (by != "random" and days.max() + 1 >= FOLDS):
        return days, "day"
    return np.argsort(data.timestamps.argsort(kind="stable")), "scenario"


def thinned(folds: Folds, units: int, seed: int, by: str) -> Folds:
    """Fit each fold on only that many of its days or scenarios. Estimates then learn from those alone."""

    def smaller(split: Callable[[], Split]) -> Split:
        train, test = split()
        kept = _shuffled(units_of(train, by)[0], seed) < units
        if kept.all():
            return train, test
        fewer = without_closing(train).partition(kept)[0]
        fewer.avoided = train.avoided  # Or a user's function would take the roads that the sets may not.
        return fewer, test

    splits: list[Callable[[], Split]] = [partial(smaller, split) for split in folds.splits]
    return folds._replace(splits=splits, fitted=min(len(split()[0]) for split in splits))


def without_closing(train: Dataset) -> Dataset:
    """Let parts of a training part close no more roads than it does, which might cut off a trip."""
    return train.with_unmeasured("estimate") if train.unmeasured == "avoid" else train


def check_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise OptionError(f"The seed must be a whole number of 0 or more; it is {seed!r}.")
    return int(seed)


def _shuffled(unit_of: IntArray, seed: int) -> IntArray:
    return np.argsort(np.random.default_rng(seed).permutation(int(unit_of.max()) + 1))[unit_of]


def _treated(data: Dataset, unmeasured: str | None) -> Dataset:
    if not isinstance(data, Dataset):
        raise DataError(
            f"A study needs a dataset, or the two of `data.split()`, not a {type(data).__name__}."
        )
    return data if unmeasured is None else data.with_unmeasured(unmeasured)
