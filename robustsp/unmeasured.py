"""Times that no one measured: the ways to treat them, roads with little else, and the paper's filling."""

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.errors import DataError
from robustsp.network import DEFAULT_MPH, Network

UNMEASURED = {"estimate": "Estimate", "avoid": "Avoid unmeasured roads", "paper": "Fill as the paper does"}
# A time says something of real traffic only if at least this share of it was measured.
MOSTLY_MEASURED = 0.5
ENOUGH_READINGS = 10
# A road with under this share of a typical road's readings cannot speak for itself.
_FEWEST_READINGS = 0.02


def too_few(counts: IntArray) -> BoolArray:
    """Mark the arcs that have too few readings to speak for themselves."""
    typical = np.median(counts[counts > 0]) if counts.any() else 2
    return counts < max(_FEWEST_READINGS * typical, min(ENOUGH_READINGS, typical / 4))


def as_in_the_paper(
    network: Network,
    readings: FloatArray,
    stamps: pd.DatetimeIndex | None,
    rows: IntArray,
    arcs: IntArray,
    speeds: bool,
) -> FloatArray:
    """Give `rows` × `arcs` of minutes, with a straight line through each gap in the times or the `speeds`."""
    clock = np.arange(len(readings)) if stamps is None else stamps.as_unit("s").asi8
    rising, table = np.argsort(clock, kind="stable"), np.empty((len(arcs), len(rows)))
    for times, arc in zip(table, arcs.tolist(), strict=True):
        own = readings[:, arc]
        known, gaps, times[:] = rising[own[rising] >= 0], np.isnan(own[rows]), own[rows]
        if len(known):
            power = -1.0 if speeds and own[known].all() else 1.0
            line = np.interp(clock[rows[gaps]], clock[known], own[known] ** power)
            times[gaps] = np.maximum(line, 0) ** power  # Rounding may pass a reading of 0.
        elif network._default_minutes[arc] >= 0:
            times[:] = network._default_minutes[arc]
        else:
            raise DataError(
                f"The paper gives an arc without readings {DEFAULT_MPH} mph, but arc "
                f"{network.arcs['arc'][arc]} has no length."
            )
    return table.T
