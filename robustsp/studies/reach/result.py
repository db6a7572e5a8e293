"""A question about one place and its result, which feed the page, the command line and the API alike."""

import json
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import shapely

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.bootstrap import Bootstrap
from robustsp.errors import DataError
from robustsp.solvers.many import PathTree
from robustsp.studies.reach.table import COLUMNS, trips_of, with_places
from robustsp.trips.options import OPTIONS, Option, RequestError, Values, keys_of
from robustsp.trips.places import place_names
from robustsp.trips.request import DatasetSource, TripRequest, read_request
from robustsp.trips.result import csv_text, provenance
from robustsp.trips.summary import RANDOM_SPLIT, rests_on_readings

_WHICH, _ENDS = "which of from and to is the place, if both are given", {"from": "From here", "to": "To here"}
_OWN = (
    Option("direction", "Direction", _WHICH, "reach", choices=lambda: _ENDS),
    Option("within", "Limit", "the limit, in minutes", "reach", kind="number", bounds=(0.01, 100_000)),
)
_OF_A_TRIP = [key for key in keys_of("route") if key not in ("via", "engine", "unit")]
REACH_OPTIONS = {key: OPTIONS[key] for key in (*_OF_A_TRIP, "on_time")} | {each.key: each for each in _OWN}
_PERIODS = {"mornings": "weekday mornings", "evenings": "weekday evenings", "weekends": "weekend trips"}
_IN_EVERY_ROW = "place direction within on_time set size avoid data window split train_share seed unmeasured"
_CONCAVITY = 0.12
_LEAST_MARGIN_DEGREES = 1e-4
_DIGITS = 6


@dataclass(frozen=True)
class ReachQuestion:
    """`trip` leads from the place to itself, and has the scenarios, the set and the closures."""

    trip: TripRequest
    direction: str
    within: float | None

    def values(self) -> dict[str, Any]:
        """Write every key, so that `read_reach` gives this question again."""
        own = {"direction": self.direction, "within": self.within}
        return {key: text for key, text in self.trip.values().items() if key in REACH_OPTIONS} | own

    @cached_property
    def tree(self) -> PathTree:
        """The routes that are quickest on average."""
        train = self.trip.train
        hub = train.network.position_of(self.trip.source)
        return PathTree(train, train.mean, hub, self.trip.avoid, outward=self.direction == "from")

    def solve(self, seconds: float | None) -> pd.DataFrame:
        """Give `reach`'s figures, and both routes, of every node."""
        trip, samples = self.trip, (self.trip.train, self.trip.samples.get("out"))
        return trips_of(self.tree, *samples, trip.uncertainty_set, trip["on_time"], self.within, seconds)


def read_reach(datasets: DatasetSource, values: Values) -> ReachQuestion:
    """Read the `REACH_OPTIONS`. The place is `from` or `to`."""
    direction, within = (option.read(values) for option in _OWN)
    given = [end for end in _ENDS if values.get(end) is not None and direction in (end, None)]
    if len(given) != 1:
        cause = "Give one place, as either from or to: a node id, two streets or coordinates."
        raise RequestError(cause, "to" if given else direction or "from")
    asked = {key: values.get(key) for key in REACH_OPTIONS} | dict.fromkeys(_ENDS, values[given[0]])
    try:
        return ReachQuestion(read_request(datasets, asked, may_fit_all=True), given[0], within)
    except RequestError as error:
        error.key = given[0] if error.key in _ENDS else error.key
        raise


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """List a table's rows for JSON, which has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


@dataclass(frozen=True)
class ReachResult:
    """`table` is what `ReachQuestion.solve` gives, for the question's limit or a wider one."""

    question: ReachQuestion
    table: pd.DataFrame

    @cached_property
    def _columns(self) -> dict[Any, Any]:
        return {name: column.to_numpy() for name, column in self.table.items()}

    def inside(self, limit: float | None, column: str = "minutes") -> BoolArray:
        """Mark the nodes within a limit, or without one, those that have a route."""
        return self._columns[column] <= (limit or math.inf)

    def _words(self) -> tuple[str, str]:
        """Name the window's scenarios, and the parts of the split."""
        trip = self.question.trip
        return _PERIODS.get(trip["window"], "trips"), "scenarios" if trip["split"] == "random" else "days"

    def how_far(self, limit: float | None) -> str:
        """Say how many places lie within a limit, and how often their times held."""
        (period, days), inside = self._words(), self.inside(limit)
        often = f"on {self.question.trip['on_time']:g}% of {period}"
        places = f"{'from ' * (self.question.direction == 'to')}{inside.sum():,} of {len(inside):,} places"
        if limit is None:
            words = f"Within {np.nanmax(self._columns['minutes']):,.1f} minutes {often}: {places}."
        else:
            promised = f"where averages promise {self.inside(limit, 'average').sum():,}"
            words = f"Within {limit:,g} minute{'s' * (limit != 1)} {often}: {places}, {promised}."
        inside[self.question.tree.hub] = False
        held = self._columns["held"][inside & ~self._columns["mostly_estimated"]]
        if not inside.any() or "out" not in self.question.trip.samples:
            return words
        if not len(held):
            return f"{words} These times rest mostly on estimates, so nothing shows that they hold."
        return f"{words} On held-out {days} these times held {held.mean():.0%}."

    def counts(self, limit: float | None) -> dict[str, int]:
        """Count the places within a limit that are in doubt, and those that have no route at all."""
        inside, status = self.inside(limit), self._columns["status"]
        return {
            "estimated": int((inside & self._columns["mostly_estimated"]).sum()),
            "unproven": int((inside & (status == "time limit")).sum()),
            "unreachable": int((status == "unreachable").sum()),
        }

    @cached_property
    def gains(self) -> tuple[pd.DataFrame, FloatArray]:
        """Judge each held-out gain as Route does, and give the interval of the measured ones' mean."""
        trip, differing = self.question.trip, self.table[self.table["differs"]]
        test, pairs = trip.samples.get("out", trip.train), differing[["robust", "quickest"]].to_numpy()
        measured = np.array([rests_on_readings(test, *pair) for pair in pairs], bool)
        measured &= ~differing["mostly_estimated"].to_numpy()
        each = pd.DataFrame(np.nan, self.table.index, ["gain_low", "gain_high"])
        each["gain_estimated"], overall = self.table["mostly_estimated"], np.full(2, np.nan)
        each.loc[differing.index, "gain_estimated"] = ~measured
        if test is trip.train or differing.empty or (redraws := Bootstrap(test, seed=0)).caveat:
            return each, overall
        tails = np.array([[redraws.criteria(test.route_minutes(arcs))[2] for arcs in pair] for pair in pairs])
        saved = tails[:, 1] - tails[:, 0]
        each.loc[differing.index, ["gain_low", "gain_high"]] = redraws.interval(saved).T
        return each, redraws.interval(saved[measured].mean(axis=0)) if measured.any() else overall

    def where_caution_pays(self) -> str:
        """Say for how many places the robust route differs, and claim no more of a gain than is shown."""
        (period, days), table = self._words(), self.table
        differs, others = table["differs"].sum(), self.inside(None).sum() - 1
        judged = table[table["differs"] & ~self.gains[0]["gain_estimated"]]
        if not differs and self.counts(None)["unproven"]:
            return "No route other than the quickest was found in the time allowed."
        if not differs:
            return "The robust route is also the quickest on average for every place."
        words = f"The robust route differs from the quickest for {differs:,} of {others:,} places."
        if judged.empty:
            return f"{words} Their times rest mostly on estimates, so no gain can be shown."
        fitted, held_out = judged[["gain_fitted", "gain_held_out"]].mean()
        which = f" of the {len(judged):,} measured" * bool(len(judged) < differs)
        words += f" On the worst 5% of {period}, the mean gain{which} is {fitted:z,.2f} min on fitted {days}"
        if math.isnan(held_out):
            return f"{words}. Nothing was held out to check that."
        words += f", and {held_out:z,.2f} on held-out {days}"
        low, high = self.gains[1].round(2)
        if math.isnan(low):
            return f"{words}, which are too few to tell."
        words += f" (95% interval: {low:z,.2f} to {high:z,.2f})"
        if low > 0 and days != "days" and self.question.trip.train.timestamps is not None:
            return f"{words}. {RANDOM_SPLIT}"
        outcome = "caution pays" if low > 0 else "caution does worse" if high < 0 else "no clear gain"
        return f"{words}: {outcome}."

    def about(self) -> dict[str, Any]:
        """Give what was asked, the answer in words, and where the data came from."""
        question, trip, data = self.question, self.question.trip, self.question.trip.train
        return {
            "place": place_names(data.network)[question.tree.hub],
            "direction": question.direction,
            "within": question.within,
            **{key: trip[key] for key in ("on_time", "set", "size", "avoid")},
            "how_far": self.how_far(question.within),
            "where_caution_pays": self.where_caution_pays(),
            "counts": self.counts(question.within),
            "notes": list(trip.notes[:1]),
            **provenance(trip),
        }

    def places(self) -> pd.DataFrame:
        """Give the library's table, and what the page says of a place beyond that."""
        data = self.question.trip.train
        table = with_places(self.table, data)[[*COLUMNS, "mostly_estimated"]].join(self.gains[0])
        return table.assign(name=place_names(data.network), within_limit=self.inside(self.question.within))


def to_json(result: ReachResult) -> str:
    """Write what was asked and found, with a row for each place."""
    return json.dumps(result.about() | {"places": records(result.places())}, default=str) + "\n"


def to_csv(result: ReachResult) -> str:
    """Write a row for each place. Every row says what was asked, and the first has the sentences."""
    about, table = result.about(), result.places()
    table = table.round(dict.fromkeys(table.select_dtypes(float).columns.drop(["lon", "lat"]), 6))
    columns: dict[Any, Any] = table.astype(object).where(table.notna(), "").to_dict("list")
    about["avoid"] = ";".join(map(str, about["avoid"]))
    columns |= {key: [about[key]] * len(table) for key in (*_IN_EVERY_ROW.split(), "simulated")}
    columns |= {key: [about[key]] + [""] * (len(table) - 1) for key in ("how_far", "where_caution_pays")}
    return csv_text(columns, about["notice"])


def to_geojson(result: ReachResult) -> str:
    """Write the area within the limit, and then a point for each place."""
    table, lon_lat = result.places(), result.question.trip.train.network.lon_lat
    placed = table["lon"].notna() & table["lat"].notna()
    if lon_lat is None or not placed.any():
        raise DataError("GeoJSON needs longitudes and latitudes, which this network lacks. Export CSV.")
    shapes = [(area(lon_lat, np.flatnonzero(table["within_limit"] & placed)), result.about())]
    for row in records(table[placed]):
        shapes.append(({"type": "Point", "coordinates": [row["lon"], row["lat"]]}, row))
    features = [{"type": "Feature", "geometry": shape, "properties": facts} for shape, facts in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features}, default=str) + "\n"


WRITERS = {"csv": to_csv, "geojson": to_geojson, "json": to_json}


def cells(lon_lat: FloatArray, nodes: IntArray) -> Any:
    """Give some nodes' cells, cut off a little outside the network. Nodes on one spot share theirs."""
    whole, outline, scale = _voronoi(np.ascontiguousarray(lon_lat, float).tobytes())
    shapes = whole[nodes]
    on_edge = ~shapely.contains(outline, shapes)
    shapes[on_edge] = shapely.buffer(shapely.intersection(shapes[on_edge], outline), 0)
    return shapely.transform(shapes, lambda points: (points / scale).round(_DIGITS))


def area(lon_lat: FloatArray, nodes: IntArray) -> dict[str, Any]:
    """Join some nodes' cells into one GeoJSON geometry. It holds those nodes and no others."""
    joined = shapely.union_all(shapely.buffer(cells(lon_lat, nodes), 0))
    return shapely.geometry.mapping(shapely.reverse(shapely.normalize(joined)))  # Anticlockwise, by RFC 7946.


@lru_cache(maxsize=4)
def _voronoi(coordinates: bytes) -> tuple[Any, Any, FloatArray]:
    """Give each node's cell, or None without coordinates, and the network's outline, on a flat map."""
    lon_lat = np.frombuffer(coordinates).reshape(-1, 2)
    placed = np.flatnonzero(np.isfinite(lon_lat).all(axis=1))
    scale = np.array([np.cos(np.radians(lon_lat[placed, 1].mean())), 1])
    points = lon_lat[placed] * scale
    hull = shapely.concave_hull(shapely.multipoints(points), _CONCAVITY)
    spacing = max((hull.area / len(points)) ** 0.5, hull.length / len(points), _LEAST_MARGIN_DEGREES)
    outline = hull.buffer(spacing / 2, quad_segs=4)
    shapely.prepare(outline)
    spots = shapely.multipoints(np.unique(points, axis=0))
    tiles = shapely.get_parts(shapely.voronoi_polygons(spots, extend_to=outline))
    node, tile = shapely.STRtree(tiles).query(shapely.points(points), "intersects")
    whole = np.full(len(lon_lat), None)
    whole[placed] = outline  # Where all the nodes are on one spot, there is no tile.
    whole[placed[node]] = tiles[tile]
    return whole, outline, scale
