"""A table with a row for each segment: its columns' names and rounding on screen, its CSV and GeoJSON."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustsp.dataset import Dataset
from robustsp.errors import DataError
from robustsp.studies.roads.segments import segments_of
from robustsp.studies.wording import end_text
from robustsp.trips.places import joined, lines_of
from robustsp.trips.result import csv_text

_DIGITS = 6
_SETTINGS = ("about", "window", "period", "split", "seed", "set", "size")
PERIOD_LABELS = {
    "all": "All periods",
    "am": "Weekdays 6–10",
    "midday": "Weekdays 10–16",
    "pm": "Weekdays 16–20",
    "weekend": "Weekends 6–20",
    "overnight": "Nights 20–6",
}


class Column(NamedTuple):
    """A column of the tables. `style` is a format specification. With `up_to`, it is an interval."""

    name: str
    title: str
    style: str = "z.2f"
    unit: str = ""
    up_to: str = ""

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def text(self, value: Any) -> str:
        if isinstance(value, str):
            return value.capitalize()
        return "–" if pd.isna(value) else format(value, self.style).replace("-", "−")

    def cell(self, row: Mapping[str, Any]) -> str:
        if self.up_to and pd.notna(row[self.name]):
            return " to ".join(end_text(row[end], self.style) for end in (self.name, self.up_to))
        return self.text(row[self.name])


COLUMNS = {
    column.name: column
    for column in (
        Column("lottr", "LOTTR"),
        Column("tttr", "TTTR"),
        Column("planning_time_index", "Planning time index"),
        Column("buffer_index", "Buffer index", "z.0%"),
        Column("mean_s", "Average time", "z,.1f", "s"),
        Column("p95_s", "95th percentile", "z,.1f", "s"),
        Column("readings", "Readings", ",.0f"),
        Column("coverage", "Coverage", ".0%"),
        Column("saved_min", "Saved", "z.3f", "min"),
        Column("saved_low", "95% interval", "z.3f", up_to="saved_high"),
        Column("share_gaining", "Trips that gain", ".1%"),
        Column("share_rerouted", "Change route", ".1%"),
        Column("measured_share", "Measured", ".0%"),
    )
}
GAIN_COLUMNS = ("saved_min", "saved_low", "share_gaining", "share_rerouted", "measured_share")


def has_coordinates(data: Dataset) -> bool:
    points = data.network.lon_lat
    return points is not None and bool(np.isfinite(points).all(axis=1).any())


def to_csv(table: pd.DataFrame, data: Dataset) -> str:
    """Write every row with the table's settings, and the first with its notes."""
    settings = {key: table.attrs[key] for key in _SETTINGS if key in table.attrs}
    table = _plain(table.assign(**settings, data=data.name, simulated=data.simulated))
    table["notes"] = [" ".join(table.attrs["notes"]) if row == 0 else "" for row in range(len(table))]
    cells = table.map(
        lambda cell: str(cell).lower() if isinstance(cell, bool) else "" if cell is None else cell
    )
    return csv_text(cells.to_dict("list"), data.notice)


def to_geojson(table: pd.DataFrame, data: Dataset) -> str:
    """Write a line for each segment. One whose ends have no coordinates has a null geometry."""
    network, segments = data.network, segments_of(data.network)
    if network.lon_lat is None or not has_coordinates(data):
        raise DataError(
            f"GeoJSON needs longitudes and latitudes, and {data.name} has none. Export CSV instead."
        )
    lines = lines_of(network, range(network.arc_count), network.lon_lat)
    features = []
    for record in _plain(table).to_dict("records"):
        points = joined([lines[arc] for arc in segments.arcs[segments.position_of(record["segment_id"])]])
        line = {"type": "LineString", "coordinates": points if len(points) > 1 else points * 2}
        features.append(
            {"type": "Feature", "geometry": line if np.isfinite(points).all() else None, "properties": record}
        )
    about = {"data": data.name, "simulated": data.simulated, "notice": data.notice}
    collection = {"type": "FeatureCollection", **table.attrs, **about}
    return json.dumps(collection | {"features": features}, ensure_ascii=False, default=str) + "\n"


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Give plain values, rounded, with None for what is missing."""
    rounded = table.round(dict.fromkeys(table.columns.difference(["segment_id"]), _DIGITS))
    return rounded.astype(object).where(table.notna(), None)
