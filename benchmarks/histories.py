"""Simulated histories in the City's layout, for the import benchmark.

Each of the sample's segments is read every ten minutes, and a quarter of the speeds are −1.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

TWELVE_HOURS = "%m/%d/%Y %I:%M:%S %p"
_BLOCK_ROWS = 1_000_000


@dataclass(frozen=True)
class History:
    """A way to write a history. One round of the segments is spread over `stray_seconds`."""

    spelling: str = "%Y-%m-%d %H:%M:%S"
    shuffled: bool = False
    every_column: bool = False
    decimals: int = 0
    stray_seconds: int = 4

    def write(self, path: Path, segments: pd.DataFrame, count: int) -> None:
        rng, ids, stray = np.random.default_rng(0), segments["segment_id"].to_numpy(), self.stray_seconds
        seconds = 600 * np.arange(count // len(ids) + 1)[:, None] + 70 + np.arange(stray)
        times = pd.Timestamp("2019-01-01") + pd.to_timedelta(seconds.ravel(), "s")
        stamps = pa.array(times.strftime(self.spelling))
        order = rng.permutation(count) if self.shuffled else np.arange(count)
        with path.open("wb") as file:
            for start in range(0, count, _BLOCK_ROWS):
                reading, segment = np.divmod(order[start : start + _BLOCK_ROWS], len(ids))
                speeds = rng.normal(23, 6, len(segment)).clip(0).round(self.decimals)
                block = {
                    "TIME": stamps.take(stray * reading + stray * segment // len(ids)),
                    "SEGMENT_ID": ids[segment],
                    "SPEED": np.where(rng.random(len(segment)) < 0.25, -1, speeds),
                }
                if self.every_column:
                    block |= _other_columns(segments, segment, reading)
                if start == 0:
                    file.write(",".join(block).encode() + b"\n")
                options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
                pyarrow.csv.write_csv(pa.table(block), file, options)


def _other_columns(segments: pd.DataFrame, segment: np.ndarray, reading: np.ndarray) -> dict[str, pa.Array]:
    """Fill the rest of the layout that the City has used since 2018."""
    table = pd.DataFrame(dict.fromkeys(["STREET", "FROM_STREET", "TO_STREET"], segments["street"]))
    table = table.assign(DIRECTION="NB", LENGTH=0.5, STREET_HEADING="N", COMMENTS="")
    for end in ("START", "END"):
        lon, lat = (segments[f"{end.lower()}_{axis}"].round(6) for axis in ("lon", "lat"))
        table[f"{end}_LATITUDE"], table[f"{end}_LONGITUDE"] = lat, lon
        table[f"{end}_LOCATION"] = "POINT (" + lon.astype(str) + " " + lat.astype(str) + ")"
    counters = {"BUS_COUNT": 9, "MESSAGE_COUNT": 40, "HOUR": 24, "DAY_OF_WEEK": 7, "MONTH": 12}
    return {
        **{name: pa.array(column).take(segment) for name, column in table.items()},
        **{name: pa.array(reading % limit) for name, limit in counters.items()},
        "RECORD_ID": pc.binary_join_element_wise(
            *(pa.array(n).cast(pa.string()) for n in (segment, reading)), "-"
        ),
    }
