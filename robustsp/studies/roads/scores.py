"""The US federal reliability measures, and two indices that need no clock, for every segment."""

from collections.abc import Iterable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robustsp._types import FloatArray
from robustsp.dataset import Dataset
from robustsp.errors import WindowError
from robustsp.measures import buffer_index, percentile_rank
from robustsp.solvers.instance import check_dataset
from robustsp.studies.roads.readings import FREE_FLOW_PERCENT, Readings, quotient
from robustsp.studies.roads.segments import segments_of
from robustsp.studies.roads.summary import FEWEST_READINGS, RELIABLE_UNDER, caveats, shares, well_measured
from robustsp.studies.roads.tables import PERIOD_LABELS

PERIODS = {
    "am": "mon-fri 6-10",
    "midday": "mon-fri 10-16",
    "pm": "mon-fri 16-20",
    "weekend": "sat,sun 6-20",
    "overnight": "20-6",
}
# Each federal ratio's percentile over the median, and the periods whose largest counts.
RATIOS = {"lottr": ("p80", tuple(PERIODS)[:-1]), "tttr": ("p95", tuple(PERIODS))}
PERCENTS = (FREE_FLOW_PERCENT, 50, 80, 95)
_BLOCK_CELLS = 1 << 19


class Spread(NamedTuple):
    """The readings of one window, in seconds. Each field has an entry for each road, or for each draw."""

    readings: FloatArray
    mean: FloatArray
    free_flow: FloatArray
    p50: FloatArray
    p80: FloatArray
    p95: FloatArray

    def ratio(self, measure: str) -> FloatArray:
        """Give this window's LOTTR or TTTR, rounded as the federal rule rounds it."""
        high = getattr(self, RATIOS[measure][0])
        # A median that rounds to no time at all would leave a very short segment without a score.
        rounded = whole_seconds(self.p50) > 0
        top, bottom = (np.where(rounded, whole_seconds(times), times) for times in (high, self.p50))
        return quotient(top, bottom).round(2)


def reliability(data: Dataset, window: str = "all") -> pd.DataFrame:
    """Score every segment by how much its observed travel time varies. Estimates never count.

    Parameters
    ----------
    data
        The roads and their readings. Without time stamps, LOTTR and TTTR are NaN.
    window
        The days and hours for the readings, the coverage, the times and the two indices. LOTTR and TTTR
        always use the federal periods.

    Returns
    -------
    A row for each segment, with `segment_id`, `lottr`, `tttr`, `planning_time_index`, `buffer_index`,
    `readings`, `coverage`, `few_readings`, each period's percentiles in seconds, and `well_measured`,
    which is false for a road with few readings or low coverage. A segment without readings has NaN. Its
    `attrs` hold the summary: `reliable_share`, `tttr_index`, the counts of segments `left_out` of these
    two by their reason, and `notes` on where the figures are not the official ones.

    Raises
    ------
    WindowError
        If the window is unknown or empty, or the scenarios have no time stamps.

    Examples
    --------
    >>> import pandas as pd, robustsp as rsp
    >>> stamps = pd.date_range("2024-03-04 07:00", periods=5, freq="15min")
    >>> data = rsp.Dataset.from_arrays(["a"], ["b"], [[2], [2], [2], [3], [5]], timestamps=stamps)
    >>> rsp.reliability(data)[["lottr", "tttr", "few_readings"]].to_dict("records")
    [{'lottr': 1.5, 'tttr': 2.5, 'few_readings': True}]
    """
    check_dataset(data)
    readings = Readings(data)
    if not readings.within(window).any():
        raise WindowError(f"No scenario of {data.name} falls in the window {window!r}.")
    return score_table(readings, spreads(readings, [window]), window)


def spreads(readings: Readings, windows: Iterable[str] = ()) -> dict[str, Spread]:
    """Sum up every segment's readings: over all steps, in each federal period, and in further `windows`."""
    periods = () if readings.stamps is None else PERIODS.values()
    steps = {window: np.flatnonzero(readings.within(window)) for window in ("all", *periods, *windows)}
    roads = segments_of(readings.data.network).arcs
    found = {window: np.empty((len(Spread._fields), len(roads))) for window in steps}
    height = max(1, _BLOCK_CELLS // len(readings))
    for start in range(0, len(roads), height):
        seconds = readings.seconds(roads[start : start + height])
        for window, inside in steps.items():
            found[window][:, start : start + height] = spread_of(seconds.take(inside, axis=1))
    return {window: Spread(*fields) for window, fields in found.items()}


def spread_of(seconds: FloatArray) -> Spread:
    """Sum up each row of roads × steps, leaving out its NaNs."""
    if not seconds.shape[1]:
        seconds = np.full((len(seconds), 1), np.nan)
    ordered = np.sort(seconds, axis=1)  # NaN comes last.
    seen = ~np.isnan(ordered)
    count, rows = np.count_nonzero(seen, axis=1), np.arange(len(ordered))
    mean = quotient(ordered.sum(axis=1, where=seen), count)
    return Spread(count, mean, *(ordered[rows, percentile_rank(count, percent)] for percent in PERCENTS))


def measure_of(
    measure: str, by_window: Mapping[str, Spread], window: str, free_flow: FloatArray
) -> FloatArray:
    """Give a column of the table for one window. For "all", a federal ratio is its periods' largest."""
    if measure in RATIOS:
        return reduce(np.fmax, (by_window[each].ratio(measure) for each in windows_of(measure, window)))
    spread = by_window[window]
    if measure == "planning_time_index":
        return quotient(spread.p95, free_flow)
    if measure == "buffer_index":
        return buffer_index(spread.p95, spread.mean).round(12) + 0.0  # A constant road has 0, not −1e-16.
    return getattr(spread, measure.removesuffix("_s"))


def windows_of(measure: str, window: str) -> list[str]:
    """List the windows whose readings a measure needs."""
    if measure in RATIOS and window == "all":
        return [PERIODS[period] for period in RATIOS[measure][1]]
    return [window]


def score_table(
    readings: Readings, by_window: Mapping[str, Spread], window: str, *, alone: bool = False
) -> pd.DataFrame:
    """Lay out what `reliability` returns. If the window stands `alone`, a row's ratios are its own too."""
    segments, spread = segments_of(readings.data.network), by_window[window]
    free_flow, stamped = by_window["all"].free_flow, readings.stamps is not None
    periods = {name: by_window[hours] for name, hours in PERIODS.items()} if stamped else {}
    lottr, tttr = (
        measure_of(name, by_window, "all", free_flow) if stamped else np.full(len(segments), np.nan)
        for name in RATIOS
    )
    summary = shares(segments, lottr, tttr)
    # A period that the whole dataset lacks is named in the notes, and flags no road.
    counts = [spread.readings, *(period.readings for period in periods.values() if period.readings.any())]
    if alone:
        lottr, tttr, counts = spread.ratio("lottr"), spread.ratio("tttr"), [spread.readings]
    columns = {
        "segment_id": segments.ids,
        "name": segments.names,
        "street": segments.streets,
        "length_m": segments.lengths_m.round(1),
        "lottr": lottr,
        "tttr": tttr,
        "reliable": pd.arrays.BooleanArray(lottr < RELIABLE_UNDER, np.isnan(lottr)),
        "planning_time_index": measure_of("planning_time_index", by_window, window, free_flow),
        "buffer_index": measure_of("buffer_index", by_window, window, free_flow),
        "readings": spread.readings.astype(int),
        "coverage": spread.readings / max(1, readings.within(window).sum()),
        "few_readings": np.min(counts, axis=0) < FEWEST_READINGS,
        "free_flow_s": free_flow,
        **{f"{field}_s": getattr(spread, field) for field in ("mean", "p50", "p80", "p95")},
    }
    for name, period in periods.items():
        columns[f"{name}_readings"] = period.readings.astype(int)
        columns |= {f"{name}_{p}_s": whole_seconds(getattr(period, p)) for p in ("p50", "p80", "p95")}
        columns |= {f"{name}_{ratio}": period.ratio(ratio) for ratio in RATIOS if name in RATIOS[ratio][1]}
    table = pd.DataFrame(columns).assign(well_measured=well_measured)
    empty = [PERIOD_LABELS[name].lower() for name, period in periods.items() if not period.readings.any()]
    table.attrs = {"data": readings.data.name, "simulated": readings.data.simulated, "window": window}
    table.attrs |= summary | {"notes": caveats(readings, segments, table, empty)}
    return table


def whole_seconds(seconds: ArrayLike) -> FloatArray:
    # Times are kept in minutes, so a reading of 358.5 s comes back a hair off the half.
    return np.asarray(seconds).round(6).round()
