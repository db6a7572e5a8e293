"""Any range of days from the City of Chicago's data portal."""

import logging
import os
import re
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from robustsp._names import normalise
from robustsp.dataset import Dataset
from robustsp.errors import DownloadError, OptionError
from robustsp.ingest.dialects import chicago
from robustsp.ingest.importer import import_data
from robustsp.ingest.limits import check_cells
from robustsp.ingest.options import DEFAULT_STEP, step_seconds
from robustsp.ingest.sources.fetching import Client, Progress, Status, downloading, write_whole

PORTAL = "https://data.cityofchicago.org"
PAGE_ROWS = 50_000
# A little more than the City's segments make, to judge the dataset's size before fetching them.
_ARCS = 1_400
# Ten times a real day. It also ends the paging of a server that ignores $offset.
MAX_ROWS = 2_000_000

SEGMENTS = "n4j6-wkkf"
# The tables of readings, each with the first and last day that it may hold.
HISTORIES = {
    "77hq-huss": (date(2011, 1, 1), date(2018, 5, 31)),
    "sxs8-h27x": (date(2018, 3, 1), date(2023, 12, 31)),
    "4g9f-3jbs": (date(2024, 1, 1), date(2026, 4, 30)),
}
# Our name for each column, and the portal's known names for it, without case or punctuation.
_SEGMENT_COLUMNS = {
    "segment_id": ("segmentid",),
    "street": ("street",),
    "start_longitude": ("startlongitude", "startlon"),
    "start_latitude": ("startlatitude", "liflat"),
    "end_longitude": ("endlongitude", "litlon"),
    "end_latitude": ("endlatitude", "litlat"),
}
_READING_COLUMNS = {
    "time": ("time", "lastupdate", "lastupdated", "lastupdt"),
    "segment_id": ("segmentid",),
    "speed": ("speed", "traffic", "currentspeed"),
}

_log = logging.getLogger(__name__)


def download_portal(
    start: date, end: date, out: Path, progress: Progress = lambda status: None, *, step: str = DEFAULT_STEP
) -> Dataset:
    """Fetch the segments and the readings from `start` to `end`, both included, and import them into `out`.

    Days are kept until the import has succeeded, so a second call goes on where the first one stopped.
    """
    parts = _parts(start, end)
    days = len({day for day, _ in parts})
    check_cells(days * 86_400 // step_seconds(step), _ARCS, f"{start} to {end}")
    by_hand = (
        f"By hand: export {PORTAL}/d/{SEGMENTS} as segments.csv, and your days of "
        f"{' and '.join(dict.fromkeys(f'{PORTAL}/d/{table}' for _, table in parts))} as history files, and "
        f'run: robustsp import --network segments.csv --observations history*.csv --out "{out}"'
    )
    base = os.environ.get("ROBUSTSP_PORTAL_URL") or PORTAL
    with downloading("portal", base, out, by_hand, _token()) as client:
        progress(Status("Segments", 0))
        segments = client.file(f"segments-{start}-{end}.csv")
        for _ in _fetch_pages(client, SEGMENTS, _field_names(client, SEGMENTS, _SEGMENT_COLUMNS), segments):
            pass
        reading_fields = cache(partial(_field_names, client, columns=_READING_COLUMNS))
        filled = {}
        for done, (day, table) in enumerate(parts):
            if not (path := client.file(f"{day}-{table}.csv")).exists():
                for rows in _fetch_pages(client, table, reading_fields(table), path, day):
                    progress(Status(f"{day}: {rows:,} readings", done / len(parts)))
            if path.read_bytes().partition(b"\n")[2]:
                filled[path] = day

        if found := sorted(set(filled.values())):
            if len(found) < (asked := (end - start).days + 1):
                _log.warning("The portal has no reading on %d of these %d days.", asked - len(found), asked)
            progress(Status("Importing", 1))
            source = f"{chicago.SOURCE}, {found[0]} to {found[-1]} (data.cityofchicago.org)"
            return import_data(segments, list(filled), step=step, name=out.name, source=source, out=out)
    raise DownloadError(
        f"The portal has no reading from {start} to {end}. Its record has gaps; try other days."
    )


def _parts(start: date, end: date) -> list[tuple[date, str]]:
    """List each day with each table that may hold it. The tables overlap in spring 2018."""
    first, last = min(HISTORIES.values())[0], max(HISTORIES.values())[1]
    if start > end:
        raise OptionError(f"The start, {start}, is after the end, {end}. Swap them.")
    if end < first or start > last:
        raise OptionError(f"The portal's readings run from {first} to {last}. Choose days between them.")
    start, end = max(start, first), min(end, last)
    days = [start + timedelta(days=number) for number in range((end - start).days + 1)]
    return [(day, table) for day in days for table, span in HISTORIES.items() if span[0] <= day <= span[1]]


def _token() -> str:
    token = os.environ.get("ROBUSTSP_PORTAL_TOKEN", "").strip()
    if not re.fullmatch(r"[!-~]*", token):
        raise OptionError(
            "ROBUSTSP_PORTAL_TOKEN holds spaces or special characters. Copy it again, or unset it."
        )
    return token


def _field_names(client: Client, table: str, columns: dict[str, tuple[str, ...]]) -> dict[str, str]:
    """Ask the portal what its API calls each of our columns today."""
    view = client.fetch_json(f"api/views/{table}.json")
    try:
        listed = [(str(column["name"]), str(column["fieldName"])) for column in view["columns"]]
    except (KeyError, TypeError):
        raise DownloadError(f"The portal's description of the table {table} lists no columns.") from None
    # A title outranks an API name, which often outlives the column's meaning.
    known = {normalise(field): field for _, field in listed}
    known |= {normalise(name): field for name, field in listed}
    fields = {}
    for ours, names in columns.items():
        fields[ours] = next((known[name] for name in names if name in known), "")
        if not re.fullmatch(r"\w+", fields[ours]):
            titles = ", ".join(name.strip() for name, _ in listed)[:300]
            raise DownloadError(f"The portal's table {table} has no column for {ours}. It has {titles}.")
    return fields


def _fetch_pages(
    client: Client, table: str, fields: dict[str, str], path: Path, day: date | None = None
) -> Iterator[int]:
    """Save a table, or a day of it, as CSV under our names. Yield the rows so far before each request."""
    # Paging needs a total order, and only the row id gives one.
    query = {"$select": ",".join(fields.values()), "$order": ":id"}
    if day:
        time = fields["time"]
        query["$where"] = f"{time} >= '{day}T00:00:00' AND {time} < '{day + timedelta(days=1)}T00:00:00'"
        query["$order"] = f"{time},:id"

    records: list[dict[str, Any]] = []
    while True:
        yield len(records)
        paging = {"$limit": PAGE_ROWS, "$offset": len(records)}
        page = client.fetch_json(f"resource/{table}.json", query | paging)
        if not isinstance(page, list) or not all(isinstance(record, dict) for record in page):
            raise DownloadError(f"The portal's answer for the table {table} is not a list of rows.")
        if not page:  # A short page is no proof of the end: the portal may cap $limit.
            break
        records += page
        is_other_day = day and not all(str(it.get(fields["time"])).startswith(str(day)) for it in page)
        if is_other_day or len(records) > MAX_ROWS:
            raise DownloadError(f"The portal's table {table} sent other rows than those asked for.")
    rows = pd.DataFrame(records, columns=list(fields.values()), dtype=object)
    write_whole(path, rows.to_csv(index=False, header=list(fields)).encode())
