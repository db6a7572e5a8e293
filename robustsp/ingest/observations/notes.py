"""What the report says about the observations: their units, their zeros, and what looks doubtful."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from robustsp._types import FloatArray
from robustsp.errors import Message, Remedy
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.observations.reading import IMPLAUSIBLE_MPH, ObservationReader
from robustsp.ingest.report import FLOOR_MPH, UNIT_WORDS, count

# So many days with one reading, all at the same clock time, are no coincidence.
_LONE_DAYS = 20


def unit_notes(layouts: Sequence[Layout], units: Sequence[tuple[str, str]]) -> list[str]:
    files: dict[tuple[str, str], list[str]] = {}
    for layout, unit in zip(layouts, units, strict=True):
        files.setdefault(unit, []).append(layout.table.name)
    return [
        f"Read {own[0]}{f' (and {len(own) - 1:,} like it)' if own[1:] else ''} "
        f"in {UNIT_WORDS[unit]}, as {origin}."
        for (unit, origin), own in files.items()
    ]


def zero_notes(read: ObservationReader, readings: FloatArray) -> Iterator[str]:
    """Say what zeros meant. An arc that has nothing but zero times, and no length, keeps them."""
    if not read.zeros.any():
        return
    took = f"Took {count(int(read.zeros.sum()), 'zero')} to mean"
    if not read.zero_is_gap:
        standstill = f"standstill, which the floor of {FLOOR_MPH} mph applies to"
        as_gaps = Remedy("zero", ["gap"], "If they mean no reading")
        yield Message(f"{took} {standstill if read.speeds else 'no time at all'}.", as_gaps)
        return
    yield Message(f"{took} no reading.", Remedy("zero", ["value"], "If they are real"))
    if read.options.zero is None:
        lengths, of_arc = read.series.roads.network.lengths_m, read.series.of_arc
        unmeasured = np.unique(of_arc if lengths is None else of_arc[np.isnan(lengths)])
        if always := [k for k in unmeasured if k >= 0 and read.zeros[k] and np.isnan(readings[:, k]).all()]:
            readings[:, always] = 0
            yield f"Kept the zeros of {count(len(always), 'arc')} with no other reading and no length."


def doubtful_notes(read: ObservationReader, stamps: pd.DatetimeIndex | None, averaged: int) -> Iterator[str]:
    """Point out what was read as written, and may not be meant so."""
    if read.implausible:
        yield f"Kept {count(read.implausible, 'speed')} above {IMPLAUSIBLE_MPH} mph. Check them and the unit."
    if read.from_speeds:
        yield f"Took the speed in {count(read.from_speeds, 'row')} without a travel time."
    if len(read.snapshots) > 1:
        yield f"The {len(read.snapshots):,} files have no column of times, so each is one scenario."
    if read.repeated_rows:
        yield Message(
            f"Kept {count(read.repeated_rows, 'row')} that repeat an earlier row's time or scenario as "
            "scenarios of their own.",
            *[Remedy("step", when="To average them")] * (stamps is not None),
        )
    if stamps is None:
        return
    yield f"The scenarios run from {stamps.min():%Y-%m-%d %H:%M} to {stamps.max():%Y-%m-%d %H:%M}."
    local = stamps.tz_localize(None)
    first, last = local.sort_values()[[len(local) // 4, -1 - len(local) // 4]]
    margin = max(pd.Timedelta(days=300), last - first)
    if len(stray := local[(first - local > margin) | (local - last > margin)]):
        far = f"{count(len(stray), 'scenario')}, such as {stray[0]:%Y-%m-%d %H:%M}"
        yield f"Far from the rest in time: {far}. Check the year."
    if averaged and read.time_axis.is_naive:
        autumn = ((local.month == 10) & (local.day > 24)) | ((local.month == 11) & (local.day < 8))
        if (autumn & (local.day_of_week == 6) & (local.hour < 4)).any():
            doubt = "If the clocks went back, the two passes of the repeated hour were averaged."
            yield Message(doubt, Remedy("timezone", when="To keep them apart"))
    alone = local[~local.normalize().duplicated(keep=False)]
    if _LONE_DAYS <= len(alone) < len(local):
        clocks = alone.strftime("%H:%M").value_counts()
        if clocks.iloc[0] >= _LONE_DAYS:
            yield (
                f"{clocks.iloc[0]:,} days have one scenario each, all at {clocks.index[0]}. That may be when "
                "they were recorded, not when they were measured."
            )
