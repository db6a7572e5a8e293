"""From readings with gaps to a full matrix of travel times, with an account of every change."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robustsp._geo import METRES_PER_MILE
from robustsp._types import FloatArray, IntArray
from robustsp.dataset import Dataset, HandedOver
from robustsp.errors import DataError
from robustsp.ingest.report import DEFAULT_MPH, FLOOR_MPH, blank_report
from robustsp.ingest.threads import in_blocks
from robustsp.network import Network

SEGMENT_COLUMNS = ["segment_id", "street", "start_lon", "start_lat", "end_lon", "end_lat"]
_BLOCK_CELLS = 1 << 17


def clean(
    network: Network,
    readings: FloatArray,
    series_of_arc: IntArray,
    *,
    speeds: bool,
    rows: IntArray | None = None,
    times: ArrayLike | None = None,
    shares: FloatArray | None = None,
) -> tuple[FloatArray, dict[str, Any]]:
    """Fill and floor `readings` (steps × series, mph or minutes, NaN for a gap), and count what changed.

    Arc a follows the series `series_of_arc[a]`, or none if that is -1, and takes `shares[a]` of a travel
    time. `rows` puts the steps in another order. Gaps are filled linearly in `times`, or else in that order.
    """
    steps, arcs = len(readings), network.arc_count
    time = (np.arange(steps) if times is None else np.asarray(times) - np.min(times)).astype(float)
    order = slice(None) if (np.diff(time) >= 0).all() else np.argsort(time, kind="stable")
    lengths = network.lengths_m
    miles = np.full(arcs, np.nan) if lengths is None else lengths / METRES_PER_MILE
    by_arc, observed = np.empty((arcs, steps)), np.empty(arcs, dtype=np.int64)

    def transpose(block: slice) -> None:
        by_arc[:, block] = readings[block if rows is None else rows[block]].take(series_of_arc, axis=1).T

    def finish(block: slice) -> int:
        values = by_arc[block]
        values[series_of_arc[block] < 0] = np.nan
        values[:, order], observed[block] = _interpolated(values[:, order], time[order])
        unobserved = observed[block] == 0
        if not speeds:
            if shares is not None:
                values *= shares[block, None]
            values[unobserved] = (60 * miles[block][unobserved] / DEFAULT_MPH)[:, None]
            return 0
        values[unobserved] = DEFAULT_MPH
        slow = np.flatnonzero(values < FLOOR_MPH)
        values.put(slow, FLOOR_MPH)
        np.divide(60 * miles[block, None], values, out=values)
        return len(slow)

    # In blocks, to need no further copy of the matrix.
    in_blocks(transpose, steps, max(8, _BLOCK_CELLS // arcs))
    floored = sum(in_blocks(finish, arcs, max(1, _BLOCK_CELLS // steps)))
    unobserved = observed == 0
    _require_lengths(network, np.isnan(miles) & (speeds | unobserved), speeds)
    return by_arc.T, {
        "scenarios": steps,
        "cells": by_arc.size,
        "cells_observed": int(observed.sum()),
        "cells_interpolated": int((steps - observed[~unobserved]).sum()),
        "cells_defaulted": int(unobserved.sum()) * steps,
        "cells_floored": floored,
        "arcs_without_data": int(unobserved.sum()),
        # Rounded up, so that only an arc without readings shows 0.
        "coverage": (np.ceil(observed * 10_000 / steps) / 10_000).tolist(),
    }


def _interpolated(values: FloatArray, time: FloatArray) -> tuple[FloatArray, IntArray]:
    """Fill each row's gaps linearly, and those at its ends with the nearest reading. Count its readings."""
    values, steps = np.ascontiguousarray(values), len(time)
    gaps = np.flatnonzero(np.isnan(values))
    missing = np.diff(np.searchsorted(gaps, steps * np.arange(len(values) + 1)))
    step = gaps - np.repeat(steps * np.arange(len(values)), missing)

    first = np.flatnonzero((np.diff(gaps, prepend=-2) > 1) | (step == 0))
    length = np.diff(first, append=len(gaps))
    before = step.take(first) - 1
    after, row = before + length + 1, gaps.take(first) - before - 1
    before = np.where(before < 0, np.minimum(after, steps - 1), before)
    after = np.where(after < steps, after, before)
    start, since = values.take(row + before), time.take(before)
    span = time.take(after) - since
    slope = np.divide(values.take(row + after) - start, span, out=np.zeros(len(span)), where=span > 0)

    run = np.repeat(np.arange(len(first)), length)
    filled = slope.take(run) * (time.take(step) - since.take(run)) + start.take(run)
    values.put(gaps, np.maximum(filled, 0))  # Rounding may pass a reading of 0.
    return values, steps - missing


def clean_speeds(
    network: Network,
    mph: ArrayLike,
    segment_ids: Iterable[Hashable],
    timestamps: ArrayLike | None = None,
    *,
    name: str = "data",
    source: str = "",
    notice: str = "",
    simulated: bool = False,
) -> Dataset:
    """Make a dataset from speeds (steps × segments; NaN or negative for a gap) on a network of segments."""
    speeds = np.asarray(mph, dtype=float)
    speeds = np.where(speeds >= 0, speeds, np.nan)
    segments = pd.Index(list(segment_ids))
    series_of_arc = segments.get_indexer(pd.Index(network.arcs["segment_id"]))
    matched = np.isin(np.arange(len(segments)), series_of_arc)
    seen = ~np.isnan(speeds) & matched
    kept = seen.any(axis=1)
    if not kept.any():
        raise DataError("None of the network's segments has a reading.")
    stamps = None if timestamps is None else pd.DatetimeIndex(timestamps)[kept]
    times = None if stamps is None else stamps.asi8
    minutes, counts = clean(network, speeds[kept], series_of_arc, speeds=True, times=times)
    report = blank_report() | counts
    report |= {
        "rows_read": len(speeds),
        "readings": int(seen.sum()),
        "empty_steps": int((~kept).sum()),
        "unmatched_ids": int((~matched).sum()),
        "unmatched_examples": list(map(str, segments[~matched][:5])),
        "unit": "mph",
    }
    return Dataset(
        network,
        HandedOver(minutes),
        timestamps=stamps,
        name=name,
        source=source,
        notice=notice,
        simulated=simulated,
        report=report,
    )


def segment_records(segments: pd.DataFrame, data: Dataset) -> list[dict[str, Any]]:
    """List the raw segments for the report, each with whether any of its arcs has a reading."""
    covered = data.network.arcs["segment_id"][np.array(data.report["coverage"]) > 0]
    table = segments[SEGMENT_COLUMNS].assign(has_data=segments["segment_id"].isin(covered))
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _require_lengths(network: Network, lacking: ArrayLike, speeds: bool) -> None:
    if np.any(lacking):
        arc = network.arcs["arc"][int(np.argmax(lacking))]
        need = "Speeds need lengths" if speeds else f"An arc without readings gets {DEFAULT_MPH} mph"
        raise DataError(
            f"{need}, but arc {arc} has no length in a known unit. Give the arcs a length_m or length_mi "
            "column, pass --length-unit, or give the nodes lon and lat."
        )
