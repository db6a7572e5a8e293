"""The answer to a `TripRequest`, and its files, for the pages, the command line and the API alike."""

import csv
import io
import json
import re
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from robustsp._display import inert
from robustsp._types import ArcPositions
from robustsp.dataset import Dataset
from robustsp.errors import DataError
from robustsp.measures import SAMPLES, Summary, summarise
from robustsp.network import Network
from robustsp.sets import Average
from robustsp.solvers import Route
from robustsp.trips.options import OPTIONS
from robustsp.trips.places import joined, lines_of, place_names, road_name, road_names
from robustsp.trips.request import TripRequest
from robustsp.trips.summary import (
    METRES_PER_UNIT,
    RANDOM_SPLIT,
    Verdict,
    heaviest_road,
    length_m,
    say_measured,
    verdict,
    worst_delays,
)

_IN_ROWS = "label set size optimal measured_share data simulated window split train_share seed unmeasured"
SIMULATED = "Simulated traffic, not measured."
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class TripResult:
    """A route, beside the arcs of the one that is quickest on average.

    It is the set's robust route, unless it has the label of an `alternative`.
    """

    request: TripRequest
    route: Route
    average_arcs: list[int]
    alternative: str = field(default="", kw_only=True)

    @property
    def label(self) -> str:
        chosen = self.request.uncertainty_set
        own = "Quickest on average" if isinstance(chosen, Average) else f"{chosen.title} {chosen.size:g}"
        return self.alternative or own

    @property
    def digits(self) -> int:
        """The one rounding of all of a trip's minutes."""
        return 2 if self.request.train.mean[self.average_arcs].sum() < 10 else 1

    @property
    def measured_share(self) -> float:
        return self.request.train.measured_share(self.route.arcs)

    def summaries(self, arcs: ArcPositions) -> dict[str, Summary]:
        """Sum up a route on each of the request's samples."""
        return {name: summarise(data.route_minutes(arcs)) for name, data in self.request.samples.items()}

    def distance(self, arcs: ArcPositions) -> float | None:
        """Measure some arcs in the request's unit."""
        metres = length_m(self.request.train.network, arcs)
        return None if metres is None else metres / METRES_PER_UNIT[self.request["unit"]]

    def place_names(self) -> list[str]:
        """Name the origin, the stops and the destination."""
        network = self.request.train.network
        return [place_names(network)[network.position_of(node)] for node in self.request.places]

    def verdict(self) -> Verdict:
        """Compare the two routes on the held-out scenarios, or on the fitted ones if none is held out."""
        sample, held_out = self.request.samples.get("out", self.request.train), "out" in self.request.samples
        noun = self.request["window"] if self.request["window"] in ("mornings", "evenings") else "scenarios"
        words = f"{'held-out' if held_out else 'the fitted'} {noun}"
        routes = self.route.arcs, self.average_arcs
        return verdict(sample, *routes, words, digits=self.digits, held_out=held_out)

    def why(self, network: Network) -> str:
        """Say which road of the `network` the detour avoids, and what that costs. Empty without a detour."""
        train, chosen, digits = self.request.train, self.request.uncertainty_set, self.digits
        ours, theirs = self.route.arcs, self.average_arcs
        on_ours, on_theirs = (worst_delays(train, arcs, chosen)[arcs] for arcs in (ours, theirs))
        road, delay = heaviest_road(network, theirs, ours, on_theirs)
        cost = train.mean[ours].sum() - train.mean[theirs].sum()
        return road and (
            f"The detour avoids {road}, where the worst case adds {delay:z.{digits}f} min, and costs "
            f"{cost:z.{digits}f} min on a usual day. In all, the worst case adds "
            f"{on_theirs.sum():z.{digits}f} min to the quickest, and {on_ours.sum():z.{digits}f} to this one."
        )

    def about(self) -> list[str]:
        """Say all that the page says of the route, in sentences. Some may be empty."""
        request, route = self.request, self.route
        split = OPTIONS["split"].choices()[request["split"]].lower()
        held_out = f"Held out: {split}, seed {request['seed']}." if "out" in request.samples else ""
        flatters = held_out and request["split"] == "random" and request.train.timestamps is not None
        return [
            f"Data: {request.train.name}, window {request['window']}. {held_out}",
            self.proof(f"{route.objective:.{self.digits}f} min in its worst case on the fitted scenarios"),
            self.verdict().sentence,
            RANDOM_SPLIT if flatters else "",
            say_measured(self.measured_share, request.train),
            *self.remarks(),
        ]

    def proof(self, cost: str) -> str:
        """Say what chose the route, at what `cost`, and whether that is proven."""
        route = self.route
        if self.alternative:
            return f"{self.alternative}: an alternative, and not the set's robust route."
        proof = "proven optimal" if route.optimal else f"NOT proven optimal (gap {route.gap:.1%})"
        return f"{self.label}: {cost}, {proof} by {route.engine}. {route.note}".strip()

    def remarks(self) -> list[str]:
        """Say where a place was moved, and which roads are closed."""
        closed = dict.fromkeys(road_name(self.request.train.network, arc) for arc in self.request.avoid)
        return [*self.request.notes, f"Closed: {', '.join(closed)}." if closed else ""]

    def to_dict(self) -> dict[str, Any]:
        """Give the route's fields, what was asked, and the route's figures on both samples."""
        route, summaries = self.route, self.summaries(self.route.arcs)
        figures = {
            f"{name}_sample": summaries[name]._asdict() if name in summaries else None for name in SAMPLES
        }
        unproven = dict.fromkeys(["objective", "lower_bound", "gap"] if self.alternative else [])
        own = asdict(route) | {"gap": route.gap} | unproven | self.trip_fields()
        return own | figures | {"verdict": self.verdict().sentence} | provenance(self.request)

    def trip_fields(self) -> dict[str, Any]:
        """Give the fields that a route and a plan have alike."""
        request, arcs, network = self.request, self.route.arcs, self.request.train.network
        origin, *stops, destination = self.place_names()
        return {
            "label": self.label,
            **{key: None if self.alternative else request[key] for key in ("set", "size")},
            "origin": origin,
            "destination": destination,
            "via": list(request.via),
            "stops": stops,
            "avoid": request["avoid"],
            "arc_ids": network.arcs["arc"].iloc[arcs].tolist(),
            "streets": [street for street, _ in groupby(road_names(network)[arc] for arc in arcs) if street],
            f"distance_{request['unit']}": self.distance(arcs),
            "measured_share": self.measured_share,
            "notes": list(request.notes),
        }

    def table(self) -> pd.DataFrame:
        """Give both routes' minutes in every scenario of the window."""
        data, fitted = self.request.window()
        table = pd.DataFrame({"scenario": range(1, len(data) + 1)})
        if data.timestamps is not None:
            table["timestamp"] = data.timestamps.map(pd.Timestamp.isoformat)
        table["sample"] = np.where(fitted, "in", "out")
        own = "alternative" if self.alternative else "robust"
        for name, arcs in {own: self.route.arcs, "average": self.average_arcs}.items():
            # Each part has its own estimates, and the window has others.
            for sample, part in self.request.samples.items():
                table.loc[table["sample"] == sample, f"{name}_route_min"] = part.route_minutes(arcs)
        fields = self.to_dict()
        table = table.assign(**{key: fields[key] for key in _IN_ROWS.split()})
        for name, values in () if data.labels is None else data.labels.items():
            table[f"label_{name}" if name in table else name] = values.to_numpy()
        return table


def provenance(request: TripRequest) -> dict[str, Any]:
    """Name the data and the scenarios that an answer rests on."""
    asked = {key: request[key] for key in ("window", "seed", "unmeasured")}
    split = {"split": request["split"] if "out" in request.samples else None, "train_share": request["share"]}
    return asked | split | data_fields(request.train)


def data_fields(data: Dataset) -> dict[str, Any]:
    return {"data": data.name, "simulated": data.simulated, "source": data.source, "notice": data.notice}


def solve_trip(request: TripRequest, time_limit: float | None = None) -> TripResult:
    """Find the request's robust route, and the one that is quickest on average."""
    route = request.solve(request.uncertainty_set, request["engine"], time_limit)
    return TripResult(request, route, request.solve(Average(), "search").arcs)


def to_json(result: TripResult) -> str:
    """Write the fields of the route, and what was asked, and how it performed."""
    return json.dumps(result.to_dict(), indent=2, default=str) + "\n"


def to_geojson(result: TripResult) -> str:
    """Write the route as one feature, with the JSON export's fields as its properties."""
    points = _points(result, "GeoJSON")
    shape: dict[str, Any] = {"type": "LineString", "coordinates": points}
    if len(points) == 1:
        shape = {"type": "Point", "coordinates": points[0]}
    fields = result.to_dict()
    fields.get("route", fields)["arcs"] = fields["arc_ids"]  # A position means nothing outside this program.
    feature = {"type": "Feature", "geometry": shape, "properties": fields}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}, default=str) + "\n"


def to_gpx(result: TripResult) -> str:
    """Write the route as a GPX 1.1 track, with its ends and stops as waypoints."""

    def add(parent: ElementTree.Element, tag: str, text: str = "", at: Any = None) -> ElementTree.Element:
        place = {} if at is None else {"lat": f"{at[1]:.7f}", "lon": f"{at[0]:.7f}"}
        element = ElementTree.SubElement(parent, tag, place)
        element.text = _NOT_IN_XML.sub("", text) or None
        return element

    points, names = _points(result, "GPX"), result.place_names()
    data = result.request.train
    title = " to ".join(names) + (" (simulated traffic)" if data.simulated else "")

    schema = "http://www.topografix.com/GPX/1/1"
    gpx = ElementTree.Element("gpx", version="1.1", creator="robustsp", xmlns=schema)
    metadata = add(gpx, "metadata")
    add(metadata, "name", title)
    add(metadata, "desc", " ".join([*sentences(result), data.notice]).strip())
    for name, node in zip(names, result.request.places, strict=True):
        place = data.network.nodes.iloc[data.network.position_of(node)]
        add(add(gpx, "wpt", at=(place["lon"], place["lat"])), "name", name)
    track = add(gpx, "trk")
    add(track, "name", title)
    segment = add(track, "trkseg")
    for point in points:
        add(segment, "trkpt", at=point)
    ElementTree.indent(gpx)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(gpx, encoding="unicode")}\n'


def to_csv(result: TripResult) -> str:
    """Write the result's table, with its stops and closures, and with its sentences in the first row."""
    asked, table = result.request.values(), result.table().round(6).reset_index(drop=True)
    table = table.assign(**{key: asked[key] for key in ("via", "avoid") if asked[key]})
    table.loc[0, "about"] = " ".join(sentences(result))
    flags = {name: table[name].astype(str).str.lower() for name in table.select_dtypes(bool)}
    cells = table.assign(**flags).astype(object).where(table.notna(), "")
    return csv_text(cells.to_dict("list"), result.request.train.notice)


def csv_text(columns: dict[str, Any], notice: str) -> str:
    """Write columns so that no cell runs as a formula, with the data's notice in the first row."""
    if notice:
        columns = columns | {"notice": [notice] + [""] * (len(next(iter(columns.values()))) - 1)}
    out = io.StringIO()
    csv.writer(out).writerows(map(inert, row) for row in [columns, *zip(*columns.values(), strict=True)])
    return out.getvalue()


WRITERS = {"json": to_json, "geojson": to_geojson, "gpx": to_gpx, "csv": to_csv}


def file_name(*parts: Any) -> str:
    """Name a file, less its extension, after what it holds."""
    return re.sub(r"[^\w.]+", "-", " ".join(map(str, parts)).replace(":", "").lower()).strip("-")


def sentences(result: TripResult) -> list[str]:
    """Say all that the page says of a result, and where its data is from."""
    data = result.request.train
    return [*filter(None, [*result.about(), SIMULATED * data.simulated, data.source])]


def _points(result: TripResult, file_type: str) -> list[list[float]]:
    network = result.request.train.network
    if network.lon_lat is not None:
        origin = network.lon_lat[network.position_of(result.route.nodes[0])].tolist()
        points = joined(lines_of(network, result.route.arcs, network.lon_lat)) or [origin]
        if np.isfinite(points).all():
            return points
    raise DataError(
        f"{file_type} needs longitudes and latitudes, and this route has none. Export CSV instead."
    )
