"""Loopback stand-ins for the portal and for repositories of data, which keep their documented rules."""

import gzip
import json
import random
import re
import threading
from collections import deque
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from robustsp.ingest.networks.joining import build_graph
from robustsp.ingest.sources.fetching import blob_id
from robustsp.ingest.sources.sample import sample_segments


class Service:
    """Answers GETs, after playing out its `faults`, one a request.

    A fault is None (answer as usual), a status, (status, headers), (status, headers, body), bytes to send
    instead, "cut" (break off half way), "hang", or a function to call before answering.
    """

    def __init__(self):
        self.faults = deque()
        self.requests = []
        self._closing = threading.Event()
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                try:
                    service._handle(self)
                except ConnectionError:
                    return

            def log_message(self, *words):
                return

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _handle(self, request):
        address = urlsplit(request.path)
        query = dict(parse_qsl(address.query))
        self.requests.append((address.path, query, request.headers))
        fault = self.faults.popleft() if self.faults else None
        if fault == "hang":
            self._closing.wait()
            return
        if callable(fault):
            fault()
        status, headers, body = self.answer(address.path, query, request.headers)
        if isinstance(fault, int | tuple):
            status, headers, body = (*(fault if isinstance(fault, tuple) else (fault, {})), b"{}")[:3]
        elif isinstance(fault, bytes):
            status, headers, body = 200, {}, fault
        request.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            request.send_header(name, value)
        request.end_headers()
        request.wfile.write(body[: len(body) // 2] if fault == "cut" else body)


class Repository(Service):
    """Serves files, compressed unless that is switched off."""

    def __init__(self, files):
        super().__init__()
        self.files = dict(files)
        self.compresses = True

    def answer(self, path, query, headers):
        body = self.files.get(path[1:])
        if body is None:
            return 404, {}, b"404: Not Found"
        if self.compresses and "gzip" in headers.get("Accept-Encoding", ""):
            return 200, {"Content-Encoding": "gzip"}, gzip.compress(body, 1)
        return 200, {}, body


class Portal(Service):
    """Serves `tables`: by id, the title of each API field, and the rows."""

    def __init__(self, tables):
        super().__init__()
        self.tables = tables
        self.most_rows = 50_000

    def answer(self, path, query, headers):
        asked = re.fullmatch(r"/(api/views|resource)/([\w-]+)\.json", path)
        if not asked or asked[2] not in self.tables:
            return 404, {}, b"{}"
        titles, rows = self.tables[asked[2]]
        if asked[1] == "api/views":
            columns = [{"name": title, "fieldName": field} for field, title in titles.items()]
            return 200, {}, json.dumps({"columns": columns}).encode()

        selected = query.get("$select", ",".join(titles)).split(",")
        order = query["$order"].split(",") if "$order" in query else []
        span = re.fullmatch(r"(\w+) >= '([\dT:-]+)' AND \1 < '([\dT:-]+)'", query.get("$where", ""))
        if {*selected, *order, *([span[1]] if span else [])} - {*titles, ":id"} or (
            "$where" in query and not span
        ):
            return 400, {}, b'{"error": true}'
        rows = [{**row, ":id": number} for number, row in enumerate(rows)]
        if span:
            rows = [row for row in rows if span[2] <= row[span[1]] < span[3]]
        # Ties come in another order each time, so only a total order pages correctly.
        random.Random(len(self.requests)).shuffle(rows)
        rows.sort(key=lambda row: [row[field] for field in order])
        page = rows[int(query.get("$offset", 0)) :][: min(int(query.get("$limit", 1000)), self.most_rows)]
        records = [{key: str(row[key]) for key in selected if row.get(key) is not None} for row in page]
        return 200, {}, json.dumps(records).encode()


SEGMENT_TITLES = {
    "segmentid": "SEGMENTID",
    "street": "STREET",
    "start_lon": "START_LONGITUDE",
    "_lif_lat": " START_LATITUDE",
    "_lit_lon": "END_LONGITUDE",
    "_lit_lat": " END_LATITUDE",
    "_traffic": " CURRENT_SPEED",
}
OLD_TITLES = {"last_update": "TIME", "segment_id": "SEGMENTID", "traffic": "SPEED"}
NEW_TITLES = {"time": "TIME", "segment_id": "SEGMENT_ID", "speed": "SPEED", "bus_count": "BUS_COUNT"}
OBSERVED_SEGMENTS = range(1, 41)


def portal_mph(stamp, segment):
    return 10 + (stamp.day + stamp.hour + segment) % 25


def portal_tables():
    """Make over 1,000 segments, and hourly readings of a few on some days in each of the three histories."""
    columns = ["segment_id", "street", "start_lon", "start_lat", "end_lon", "end_lat"]
    rows = sample_segments()[columns].assign(speed=-1).to_numpy().tolist()
    segments = [dict(zip(SEGMENT_TITLES, row, strict=True)) for row in rows]
    segments[0]["street"] = None

    def history(titles, first_day, days):
        stamps = [datetime.fromisoformat(first_day) + timedelta(hours=hour) for hour in range(24 * days)]
        rows = [
            (f"{stamp:%Y-%m-%dT%H}:00:{segment:02}.000", segment, portal_mph(stamp, segment), 1)
            for stamp in stamps
            for segment in OBSERVED_SEGMENTS
        ]
        return titles, [dict(zip(titles, row, strict=False)) for row in rows]

    return {
        "n4j6-wkkf": (SEGMENT_TITLES, segments),
        "77hq-huss": history(OLD_TITLES, "2018-02-27", 3),
        "sxs8-h27x": history(NEW_TITLES, "2018-03-01", 2),
        "4g9f-3jbs": history(NEW_TITLES, "2025-06-01", 3),
    }


def paper_files(graph=None, stamps=None, observed=1045):
    """Write `graph.csv` and made-up speeds in the layout of `data-all.csv`. Also give those speeds."""
    if graph is None:
        network = build_graph(sample_segments())
        ids = network.arcs[["arc", "segment_id", "tail", "head"]]
        ends = pd.DataFrame(np.hstack([network.lon_lat[network.tails], network.lon_lat[network.heads]]))
        graph = ids.join(ends).to_csv(header=False, index=False).encode()
    if stamps is None:
        days = [(31, "Mr"), (3, "Apr"), (2, "Mai")]
        stamps = [
            f"{day},{month:17},{n // 4:02}_{n % 4 * 15 + 9:02}_46" for day, month in days for n in range(96)
        ]
    segments = sorted({int(line.split(b",")[1]) for line in graph.splitlines()})[:observed]
    mph = pd.DataFrame(
        np.random.default_rng(0).integers(5, 45, (len(stamps), len(segments))), columns=segments
    )
    header, *rows = mph.to_csv(index=False).splitlines()
    table = "\n".join([f"{header},,,", *map(",".join, zip(rows, stamps, strict=True))]) + "\n"
    return {"graph.csv": graph, "data-all.csv": table.encode()}, mph


def aarhus_files():
    """Write a triangle of roads in Aarhus's published layout, over the night when the clocks go forward.

    A road takes 100 s plus the hour in UTC. Each hour's first step has no vehicle, and a stale 999 s.
    """
    places = {"1": ("Åvej", 56.15, 10.2), "2": ("Åvej", 56.16, 10.2), "3": ("Søvej", 56.16, 10.21)}
    roads = [
        {"REPORT_ID": arc, "DISTANCE_IN_METERS": 1200, "DURATION_IN_SEC": 80, "ROAD_TYPE": "STREET"}
        | {
            f"POINT_{end}_{key}": str(value)
            for end, node in enumerate(ends, start=1)
            for key, value in zip(("NAME", "STREET", "LAT", "LNG"), (node, *places[node]), strict=True)
        }
        for arc, ends in {701: "12", 702: "23", 703: "31"}.items()
    ]
    rows = [
        f"{stamp:%Y-%m-%dT%H:%M:%S},40,{4 if stamp.minute else 0},{100 + stamp.hour if stamp.minute else 999}"
        for stamp in pd.date_range("2014-03-29", "2014-03-30 23:55", freq="5min")
    ]
    table = "\n".join(["TIMESTAMP,avgSpeed,vehicleCount,avgMeasuredTime", *rows, ""]).encode()
    files = {f"historicdata/trafficData{road['REPORT_ID']}.csv": table for road in roads}
    return {"aarhus-traffic-points.json": json.dumps({"result": {"records": roads}}).encode(), **files}


def blob_ids(files):
    return {name: blob_id(content) for name, content in files.items()}
