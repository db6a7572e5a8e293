"""What is particular to the City of Chicago's Traffic Tracker."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from robustsp._types import FloatArray
from robustsp.dataset import Dataset
from robustsp.errors import Message, Remedy
from robustsp.ingest import names
from robustsp.ingest.codes import BACKWARD, FORWARD
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.networks.joining import build_graph
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.networks.segments import ENDS, id_role, read_segments
from robustsp.ingest.options import DEFAULT_TOLERANCE_MI, Options
from robustsp.ingest.report import count, naming
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.table import Table

SOURCE = "City of Chicago Traffic Tracker"

# The City's terms ask for these words, unchanged, wherever its data shows.
NOTICE = (
    "This site provides applications using data that has been modified for use from its original source, "
    "www.cityofchicago.org, the official website of the City of Chicago. The City of Chicago makes no claims "
    "as to the content, accuracy, timeliness, or completeness of any of the data provided at this site. The "
    "data provided at this site is subject to change at any time. It is understood that the data provided at "
    "this site is being used at one's own risk."
)

# The published graph has no header, and the paper's speed table none above its last three columns.
_GRAPH_COLUMNS = ["arc", "segment_id", "tail", "head", *ENDS]
_GRAPH_ROW = re.compile(r"(\d+([.,]0+)? ){4}([-−]?\d+[.,]\d+([eE][-+]?\d+)? ){4}")
_STAMP_COLUMNS = ["(day)", "(month)", "(clock)"]
_PAPER_STAMP = re.compile(r"\d\d?(\.0)? \D+ \d\d?_\d\d_\d\d")
_PAPER_YEAR = 2017
_LATEST = ("last_updated", "last_update", "last_updt")
_OWN = ("from_street", "fromst", "street_heading", "strheading", "lif_lat")


def lies_in_chicago(points: FloatArray | None) -> bool:
    """Tell whether the middle of some longitudes and latitudes lies in the City's area."""
    if points is None:
        return False
    lon, lat = np.median(points, axis=0)
    return bool(-88.0 < lon < -87.5 and 41.6 < lat < 42.1)


def _header(rows: list[list[str]]) -> tuple[list[str], int] | None:
    for position, row in enumerate(rows):
        text, above = " ".join(row) + " ", [it for it in rows[:position] if it]
        is_points = _GRAPH_ROW.fullmatch(text) and re.search(r" [-−]|[.,]\d{3}", text)  # Not travel times.
        if is_points and len(row) not in map(len, above):
            return list(_GRAPH_COLUMNS), position
        if above and len(above[-1]) == len(row) - 3 and _PAPER_STAMP.fullmatch(" ".join(row[-3:])):
            return [*above[-1], *_STAMP_COLUMNS], position
    return None


def _is_history(table: Table) -> bool:
    is_timed = any(map(table.has, ("time", *_LATEST)))
    return is_timed and table.has("segment_id") and any(map(table.has, ("speed", "current_speed", "traffic")))


def _is_segment_table(table: Table) -> bool:
    """Tell whether the columns are those of the City's segments, each with its latest reading."""
    return any(map(table.has, _LATEST)) and any(map(table.has, names.SEGMENT_ENDS["start_lon"]))


def _has_own_columns(table: Table) -> bool:
    return _is_segment_table(table) or any(map(table.has, _OWN))


def _recognises(table: Table) -> bool:
    is_papers = table.columns[-3:] == _STAMP_COLUMNS
    return is_papers or _is_history(table) or _has_own_columns(table) or table.has("region_id")


def _adapt(table: Table, options: Options) -> Table:
    def stamp(day: str, month: str, clock: str) -> str:
        date = f"{re.sub(r'[.,]0+$', '', day)} {month} {options.year or _PAPER_YEAR}"
        return day and clock and f"{date} {clock.replace('_', ':')}"

    if table.columns[-3:] == _STAMP_COLUMNS:
        day = len(table.columns) - 3
        table = table.derived(day, "time", range(day, day + 3), stamp).stating(columns_name="segment_id")
        table = replace(table, columns=table.columns[:-2])
    elif not _is_history(table):
        hint = " This is a table of regions, not of road segments." * table.has("region_id")
        table = table.stating(title="", hint=hint, implied_unit=None, month_first="", finish=lambda _: None)
    return table.stating(is_network=_is_segment_table(table))


def _join(fields: Fields) -> Roads | None:
    """Build the graph of the City's segments, which end near their junctions and pass through others."""
    if not all(role in fields for role in ENDS):
        return None
    if _has_own_columns(fields.table):
        fields.roles.pop("geometry", None)
    elif fields.lengths_m() is not None:
        return None
    read = read_segments(fields)
    if not (read.straight and read.on_globe and lies_in_chicago(read.ends)):
        return None
    rows = pd.DataFrame(read.ends.reshape(-1, 4), columns=ENDS).assign(segment_id=fields.ids(id_role(fields)))
    rows["street"] = fields.streets()
    back = rows.rename(columns=dict(zip(ENDS, ENDS[2:] + ENDS[:2], strict=True)))
    rows = pd.concat([rows[fields.directions & FORWARD > 0], back[fields.directions & BACKWARD > 0]])
    # Sorted, so that the order of the rows does not decide the nodes' numbers.
    segments = rows.drop_duplicates(["segment_id", *ENDS]).sort_values(
        "segment_id", key=lambda ids: ids.map(lambda it: f"{it!s:>20}"), kind="stable", ignore_index=True
    )
    name, tolerance = fields.table.name, fields.options.tolerance_mi
    tolerance = DEFAULT_TOLERANCE_MI if tolerance is None else tolerance
    with naming(name):
        network = build_graph(segments, tolerance_mi=tolerance, keep_short=True)
    total, kept = segments["segment_id"].nunique(), network.arcs["segment_id"].nunique()
    read.notes.append(
        f"Joined {count(total, 'segment')} wherever they cross or come within {tolerance:g} mile, as the "
        "City of Chicago's need."
    )
    if kept < total:
        lower = Remedy("tolerance_mi", [tolerance / 2], "To keep more")
        read.notes.append(Message(f"{total - kept:,} of them lay inside a junction.", lower))
    return Roads(network, name, network.arcs["arc"].tolist(), True, segments, read.notes)


def _credit(data: Dataset) -> None:
    if lies_in_chicago(data.network.lon_lat):
        data.source, data.notice = SOURCE, NOTICE


DIALECT = Dialect(
    "the City of Chicago",
    _recognises,
    header=_header,
    adapt=_adapt,
    names=names.words(start_lat="liflat", end_lon="litlon", end_lat="litlat", time="lastupdt"),
    join=_join,
    implied_unit=("mph", "the City of Chicago's layout implies"),
    month_first=r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d [AP]M",
    finish=_credit,
)
