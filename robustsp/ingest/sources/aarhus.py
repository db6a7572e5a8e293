"""Aarhus's Bluetooth travel times of 2014 and 2015, as the CityPulse project published them."""

import io
import json
import os
from datetime import date
from pathlib import Path

import pandas as pd

from robustsp.dataset import Dataset
from robustsp.errors import DownloadError, OptionError
from robustsp.ingest.importer import import_data
from robustsp.ingest.sources.fetching import GITHUB, Client, Progress, Status, downloading, write_whole
from robustsp.ingest.store.writing import save

NAME = "aarhus"
REPOSITORY = "CityPulse/CP_Resourcemanagement"
COMMIT = "aa670fa89d5e086a98ade3ccc152518be55abf2e"
FOLDER = "wrapper_dev/aarhus_traffic"
ROADS = "aarhus-traffic-points.json"
BLOB_IDS = {ROADS: "fdd0121916eb0a3098a447c9a18f4f6318c472b4"}
SOURCE = (
    "Bluetooth travel times from the City of Aarhus, as published by CityPulse "
    f"(github.com/{REPOSITORY}, commit {COMMIT[:7]})"
)
# The licence asks for the makers, the licence and its address, and a word on what was changed.
NOTICE = (
    "Traffic data: City of Aarhus and the CityPulse project, under CC BY 4.0 "
    "(https://creativecommons.org/licenses/by/4.0/). Changed: readings without a vehicle were dropped, the "
    "rest were averaged to 15 minutes in local time, and missing times are estimated."
)
_FIRST_DAY, _ZONE = date(2014, 2, 13), "Europe/Copenhagen"
_ARC_COLUMNS = {
    "REPORT_ID": "arc",
    "POINT_1_NAME": "tail",
    "POINT_2_NAME": "head",
    "DISTANCE_IN_METERS": "length_m",
    "DURATION_IN_SEC": "normal_time_s",
    "ROAD_TYPE": "road_type",
}
_NODE_COLUMNS = {"NAME": "node", "LNG": "lon", "LAT": "lat", "STREET": "street"}
_READING_COLUMNS = ["TIMESTAMP", "vehicleCount", "avgMeasuredTime"]


def download_aarhus(out: Path, progress: Progress = lambda status: None, end: date | None = None) -> Dataset:
    """Fetch the roads and a file of readings for each, at the pinned commit, and import them into `out`.

    `end` is the last day to keep, in local time.
    Each road's readings are kept until the import has succeeded, so a second call fetches only the rest.
    """
    base = os.environ.get("ROBUSTSP_AARHUS_URL") or f"{GITHUB}/{REPOSITORY}/{COMMIT}/{FOLDER}"
    if end and end < _FIRST_DAY:
        raise OptionError(f"Aarhus's record starts on {_FIRST_DAY}. Give a last day from then on, not {end}.")
    by_hand = (
        f"By hand: copy the folder https://github.com/{REPOSITORY}/tree/{COMMIT}/{FOLDER} to a web server "
        "that you can reach, and set ROBUSTSP_AARHUS_URL to its address."
    )
    with downloading(f"{NAME}-to-{end}" if end else NAME, base, out, by_hand) as client:
        progress(Status(ROADS, 0))
        arcs, nodes = _network(client.fetch_checked(ROADS, BLOB_IDS[ROADS]))
        files = [client.file(f"{arc}.parquet") for arc in arcs["arc"]]
        for done, (arc, path) in enumerate(zip(arcs["arc"], files, strict=True)):
            progress(Status(f"Readings: road {done + 1} of {len(files)}", done / len(files)))
            if not path.exists():
                write_whole(path, _fetch_readings(client, arc, end).to_parquet(index=False))
        progress(Status("Importing", 1))
        data = import_data(
            arcs,
            files,
            nodes=nodes,
            name=out.name,
            source=SOURCE,
            progress=lambda rows: progress(Status(f"Importing: {rows:,} rows read", 1)),
            step="15min",
            stamps_in="UTC",
            timezone=_ZONE,
        )
        data.notice = NOTICE
        data.report["notes"].append(
            "A step in which no vehicle passed counts as no reading: the sensor then repeats its last value."
        )
        save(data, out)
    return data


def _network(path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the arcs and the nodes. Each road names the sensors at its two ends, and their places."""
    roads = pd.DataFrame(json.loads(path.read_bytes())["result"]["records"])
    roads = roads.astype({"POINT_1_NAME": int, "POINT_2_NAME": int})
    arcs = roads[list(_ARC_COLUMNS)].rename(columns=_ARC_COLUMNS)
    first, last = roads["POINT_1_STREET"], roads["POINT_2_STREET"]
    arcs["street"] = first.where(first == last, first + " – " + last)
    ends = pd.concat(
        roads[[f"POINT_{end}_{key}" for key in _NODE_COLUMNS]].set_axis(list(_NODE_COLUMNS.values()), axis=1)
        for end in (1, 2)
    ).astype({"lon": float, "lat": float})
    # Roads put the same sensor up to a few tens of metres apart.
    nodes = ends.groupby("node", as_index=False).agg({"lon": "median", "lat": "median", "street": "first"})
    return arcs, nodes


def _fetch_readings(client: Client, arc: int, end: date | None) -> pd.DataFrame:
    """Fetch one road's travel times, with none for the steps in which no vehicle passed."""
    name = f"historicdata/trafficData{arc}.csv"
    body = client.fetch(name)
    try:
        rows = pd.read_csv(io.BytesIO(body), usecols=_READING_COLUMNS, index_col=False, low_memory=False)
    except ValueError:
        raise DownloadError(
            f"{name} is not the published table, which has the columns {', '.join(_READING_COLUMNS)}. "
            "A proxy or a sign-in page may have changed it. Nothing was imported."
        ) from None
    # A user cannot mend a published row, so one that cannot be read is a gap, which the report counts.
    stamps = pd.to_datetime(rows["TIMESTAMP"], format="ISO8601", utc=True, errors="coerce")
    vehicles, seconds = (pd.to_numeric(rows[key], errors="coerce") for key in _READING_COLUMNS[1:])
    seconds = seconds.where((vehicles > 0) & (seconds > 0)).astype(float)
    readings = pd.DataFrame({"time": stamps.dt.tz_localize(None), "arc": arc, "travel_time_s": seconds})
    if end:
        days = stamps.dt.tz_convert(_ZONE).dt.tz_localize(None).dt.normalize()
        readings = readings[days <= pd.Timestamp(end)]
    return readings.drop_duplicates()  # The feed repeats some rows, which must not weigh twice.
