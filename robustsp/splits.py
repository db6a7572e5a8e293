"""Ways to divide scenarios into a training and a held-out part."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, IntArray
from robustsp.errors import SplitError

SPLITS = ("random", "day", "time")


def day_numbers(timestamps: pd.DatetimeIndex) -> IntArray:
    """Number each time stamp's local calendar day, from 0 for the earliest, without gaps."""
    return np.unique(timestamps.tz_localize(None).to_numpy().astype("datetime64[D]"), return_inverse=True)[1]


def default_split(timestamps: pd.DatetimeIndex | None, share: float = 0.75) -> str:
    """Hold out whole days wherever each part can have one, else single scenarios."""
    days = 0 if timestamps is None else int(day_numbers(timestamps).max()) + 1
    return "day" if days > 1 and share * days + 1e-9 >= 1 else "random"


def training_mask(
    count: int, timestamps: pd.DatetimeIndex | None, share: float, seed: int, by: str | None
) -> BoolArray:
    """Mark the training scenarios among `count`; see `Dataset.split`."""
    if by is not None and by not in SPLITS:
        raise SplitError(f"There is no split by {by!r}. Choose from {', '.join(SPLITS)}.")
    if not isinstance(share, Real) or not 0 < share < 1:
        raise SplitError(f"The training share must lie between 0 and 1, both excluded; it is {share!r}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise SplitError(f"The seed must be a whole number of 0 or more; it is {seed!r}.")
    by = by or default_split(timestamps, share)
    if by != "random" and timestamps is None:
        raise SplitError(f"A split by {by} needs time stamps, and this data has none. Split at random.")

    unit_of: IntArray = np.arange(count)
    if by == "day":
        unit_of = day_numbers(timestamps)
    elif by == "time":
        unit_of = pd.factorize(timestamps, sort=True)[0]
    units = int(unit_of.max()) + 1
    chosen = math.floor(share * units + 1e-9)  # 0.29 × 100 is 28.999… in floating point.
    if not 0 < chosen < units:
        noun = ("day" if by == "day" else "scenario") + ("" if units == 1 else "s")
        side = "training" if chosen == 0 else "held-out"
        raise SplitError(
            f"A share of {share:g} of {units} {noun} leaves the {side} part empty. "
            "Use more data, another share or another kind of split."
        )
    order = np.arange(units) if by == "time" else np.random.default_rng(seed).permutation(units)
    return np.isin(unit_of, order[:chosen])
