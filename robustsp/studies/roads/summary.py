"""The scores of a whole network, and where they are not the official ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, FloatArray
from robustsp.studies.roads.readings import FEDERAL_STEP_MINUTES, FREE_FLOW_PERCENT, Readings
from robustsp.studies.roads.segments import Segments
from robustsp.studies.wording import count_text

RELIABLE_UNDER = 1.5
FEWEST_READINGS = 20  # With fewer, the 95th percentile is simply the slowest.
_SPARSE_COVERAGE = 0.5
_UNKNOWN_GAPS = (
    "This dataset does not know which times were observed, so any filled gaps count as readings, and "
    "roads may look steadier than they are. Import the readings again to leave them out."
)
# The federal measures cover only mainline roads of the National Highway System (23 CFR 490.509).
_NOT_FEDERAL = {
    "on ramps or other roads off the mainline": ("faciltype", (4, 5, 7)),
    "off the National Highway System": ("nhs", (0, -1)),
    "with no length on that system": ("nhs_pct", (0,)),
    "overlapping a primary segment": ("isprimary", (0,)),
}
_ASSUMED = ("nhs_pct", "every road counts whole"), ("faciltype", "every count is taken for both directions")
_WEIGHT_WORDS = {"traffic": "length and traffic", "length": "length", "none": "number of segments"}


def well_measured(table: pd.DataFrame) -> pd.Series:
    """Mark the roads whose scores can be trusted. A few stray readings make any road look erratic."""
    return ~table["few_readings"] & (table["coverage"] >= _least_coverage(table))


def _least_coverage(table: pd.DataFrame) -> float:
    # Where most roads have many gaps, as on minor roads or at night, they are judged against each other.
    typical = table["coverage"][table["readings"] > 0].median()
    return typical / 2 if typical < _SPARSE_COVERAGE else _SPARSE_COVERAGE


def set_aside_note(table: pd.DataFrame) -> str:
    """Say how many roads with readings are ranked after the well-measured ones, and why."""
    if not (thin := (~table["well_measured"] & (table["readings"] > 0)).sum()):
        return ""
    lead = f"Set aside, and ranked last: {count_text(thin, 'segment')} with"
    return (
        f"{lead if table['well_measured'].any() else 'No road is well measured: each has'} readings in under "
        f"{_least_coverage(table):.0%} of the steps, or fewer than {FEWEST_READINGS} in a period."
    )


def shares(segments: Segments, lottr: FloatArray, tttr: FloatArray) -> dict[str, Any]:
    """Weigh the scored segments as 23 CFR 490.513 and 490.613 do, as far as the table's columns allow."""
    lengths, traffic, weighted_by = _weights(segments)
    reliable = np.where(np.isnan(lottr), np.nan, lottr < RELIABLE_UNDER)
    every, left_out = _federal(segments)
    system = segments.numbers("f_system")
    known = every & (system is not None)
    interstate, other = known & (system == 1), known & (system != 1)
    return {
        "weighted_by": weighted_by,
        "left_out": left_out,
        "reliable_share": _mean(reliable, traffic, every),
        "interstate_reliable_share": _mean(reliable, traffic, interstate),
        "non_interstate_reliable_share": _mean(reliable, traffic, other),
        "tttr_index": _mean(tttr, lengths, interstate if interstate.any() else every),
        "tttr_index_of": "Interstates" if interstate.any() else "all roads",
    }


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Put a summary's figures in words, as (figure, what it is)."""
    by = _WEIGHT_WORDS[summary["weighted_by"]]
    split = {"interstate_": " on Interstates", "non_interstate_": " off Interstates"}
    parts = {where: summary[f"{part}reliable_share"] for part, where in split.items()}
    if all(share is None for share in parts.values()):
        parts = {"": summary["reliable_share"]}
    lines = [(f"{it:.1%}", f"reliable{where}, by {by}") for where, it in parts.items() if it is not None]
    if summary["tttr_index"] is not None:
        lines.append((f"{summary['tttr_index']:.2f}", f"TTTR index of {summary['tttr_index_of']}"))
    return lines


def caveats(readings: Readings, segments: Segments, table: pd.DataFrame, empty: Sequence[str]) -> list[str]:
    """Say what the scores rest on. `empty` lists the federal periods without any reading."""
    data, silent = readings.data, table["free_flow_s"].isna()
    notes = ["The traffic is simulated."] * data.simulated
    if not data._knows_gaps:
        notes.append(_UNKNOWN_GAPS)
    if silent.any():
        notes.append(f"Without any reading, and so without a score: {count_text(silent.sum(), 'segment')}.")
    if left_out := _federal(segments)[1]:
        reasons = "; ".join(f"{count:,} {why} ({_NOT_FEDERAL[why][0]})" for why, count in left_out.items())
        total = count_text(sum(left_out.values()), "segment")
        notes.append(f"The reliable share and the TTTR index leave out {total}: {reasons}.")
    if readings.stamps is None:
        notes.append("The scenarios have no time stamps, so there is no LOTTR or TTTR.")
    else:
        notes += _weight_notes(segments, table)
        notes += _clock_notes(readings, readings.stamps, empty)
        notes.append(
            "An official TTTR rests on readings of trucks, and fills their gaps from those of all vehicles "
            "(23 CFR 490.609). Ours takes the dataset's readings as they are, and fills nothing."
        )
    notes.append(f"Free flow is the {FREE_FLOW_PERCENT}th percentile of all of a segment's readings.")
    return list(filter(None, [*notes, set_aside_note(table)]))


def _federal(segments: Segments) -> tuple[BoolArray, dict[str, int]]:
    """Mark the segments that the federal figures cover, and count the others, each under one reason."""
    covered, left_out = np.ones(len(segments), dtype=bool), {}
    for reason, (column, codes) in _NOT_FEDERAL.items():
        values = segments.numbers(column)
        if values is not None and (out := covered & np.isin(values, codes)).any():
            covered &= ~out
            left_out[reason] = int(out.sum())
    return covered, left_out


def _clock_notes(readings: Readings, stamps: pd.DatetimeIndex, empty: Sequence[str]) -> list[str]:
    notes, days = [], stamps.normalize().nunique()
    if days < 365:
        notes.append(
            f"The data covers {count_text(days, 'day')}, less than the year of the official figures."
        )
    elif stamps.min().year != stamps.max().year:
        notes.append("The data spans several years. The official figures are for one calendar year.")
    if readings.step != readings.own_step:
        notes.append(f"The {readings.own_step:g}-minute steps were averaged to the official 15 minutes.")
    elif readings.step != FEDERAL_STEP_MINUTES:
        notes.append(f"The step is {readings.step:g} minutes, not the official 15.")
    if empty:
        notes.append(f"LOTTR and TTTR leave out the periods without readings: {', '.join(empty)}.")
    return notes


def _weight_notes(segments: Segments, table: pd.DataFrame) -> list[str]:
    _, traffic, weighted_by = _weights(segments)
    if weighted_by == "none":
        return ["There are no lengths or traffic counts (aadt), so every segment weighs the same."]
    notes = ["There are no traffic counts (aadt), so segments are weighed by length."]
    if weighted_by == "traffic":
        notes = [f"Without a column {key}, {so}." for key, so in _ASSUMED if segments.numbers(key) is None]
    if unweighed := (np.isnan(traffic) & _federal(segments)[0] & table["lottr"].notna()).sum():
        notes.append(
            f"Left out of the reliable share for want of a weight: {count_text(unweighed, 'segment')}."
        )
    return notes


def _weights(segments: Segments) -> tuple[FloatArray, FloatArray, str]:
    """Give each segment's length on the National Highway System, its weight, and what that rests on."""
    if np.isnan(segments.lengths_m).all():
        return np.ones(len(segments)), np.ones(len(segments)), "none"
    percent, counts, facility = map(segments.numbers, ("nhs_pct", "aadt", "faciltype"))
    lengths = segments.lengths_m * (1 if percent is None else percent / 100)
    if counts is None:
        return lengths, lengths, "length"
    # A count on a two-way road is for both directions.
    return lengths, lengths * counts * np.where(facility == 1, 1, 0.5), "traffic"


def _mean(values: FloatArray, weights: FloatArray, among: BoolArray) -> float | None:
    counted = among & np.isfinite(values) & (weights > 0)
    return float(np.average(values[counted], weights=weights[counted])) if counted.any() else None
