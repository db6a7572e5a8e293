"""The page's state, as its address and its callbacks carry it, and the scores that it looks at."""

import re
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.pages.study.work import most_pairs
from robustsp.dashboard.services import Services
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.network import Network
from robustsp.studies.roads.change import halves, read_dates
from robustsp.studies.roads.fixing import RANDOM_PAIRS
from robustsp.studies.roads.readings import Readings
from robustsp.studies.roads.scores import PERIODS, Spread, score_table, spreads
from robustsp.studies.roads.segments import segments_of
from robustsp.studies.roads.tables import PERIOD_LABELS
from robustsp.trips.defaults import default_unit
from robustsp.trips.options import RequestError, blaming, read_choice, read_count, read_text
from robustsp.trips.summary import METRES_PER_UNIT

COMPARED = ("mean_s", "p95_s", "lottr", "tttr", "planning_time_index", "buffer_index")
TRIPS = {"random": "Random pairs", "own": "Your own"}
ALONG = {"street": "The chosen road's street", "route": "The route"}
_VIEWS = {"scores": "Scores", "change": "Before and after", "fixes": "Fixing"}
_scores: WeakKeyDictionary[Dataset, tuple[dict[str, Spread], dict[str, pd.DataFrame]]] = WeakKeyDictionary()


class RoadsRequest:
    """What the page shows. `coverage` is the least, in percent, and `road` a position in `segments`.

    Data without time stamps has no periods, no dates and no federal measures.
    """

    def __init__(self, services: Services, values: Any) -> None:
        if not isinstance(values, dict):
            raise OptionError("The request is damaged. Reload the page.")
        self.name = read_text(values, "data", services.datasets.default())
        self.data = data = services.datasets.get(self.name)
        self.segments, self.stamped = segments_of(signposted(data.network)), data.timestamps is not None
        self.views = {view: label for view, label in _VIEWS.items() if self.stamped or view != "change"}
        self.view = read_choice(values, "view", self.views, "scores")
        self.measures = COMPARED[2 if self.stamped else 4 :]
        self.measure = read_choice(values, "measure", self.measures, self.measures[0])
        self.compare = read_choice(values, "compare", COMPARED, COMPARED[0])
        self.period = read_choice(values, "period", PERIOD_LABELS if self.stamped else ["all"], "all")
        self.window = PERIODS.get(self.period, "all")
        self.when = "" if self.period == "all" else f", {PERIOD_LABELS[self.period].lower()}"  # Ends a title.
        self.coverage = read_count(values, "coverage", "The coverage", 0, 0, 100)
        self.street, road = read_text(values, "street", ""), read_text(values, "road", "")
        if self.street and self.street not in self.segments.streets:
            raise RequestError(f"There is no street {self.street[:60]!r} in {self.name}.", "street")
        with blaming("road"):
            self.road = self.segments.position_of(road) if road else None
        self.route = _read_route(data.network, str(values.get("route") or ""))
        ways = ["route", "street"] if self.route else ["street"]
        self.along = read_choice(values, "along", ways, ways[0])
        self.unit = read_choice(values, "unit", METRES_PER_UNIT, default_unit(data.network))
        self.trips, most = read_choice(values, "trips", TRIPS, "random"), most_pairs(services)
        self.pairs = read_count(values, "pairs", "The number of trips", min(RANDOM_PAIRS, most), 1, most)
        self.dates = {}
        for key, default in ({} if data.timestamps is None else halves(data.timestamps)).items():
            with blaming(key):
                self.dates[key] = read_dates(read_text(values, key, default))

    def spreads(self) -> dict[str, Spread]:
        """Give every period's spread, worked out once."""
        if self.data not in _scores:
            _scores[self.data] = spreads(Readings(self.data)), {}
        return _scores[self.data][0]

    def scores(self, period: str) -> pd.DataFrame:
        """Give a period's table, worked out once. Treat it as read-only."""
        by_window, tables = self.spreads(), _scores[self.data][1]
        if period not in tables:
            window = PERIODS.get(period, "all")
            table = score_table(Readings(self.data), by_window, window, alone=period != "all")
            tables[period] = table.assign(name=self.segments.names, street=self.segments.streets)
        return tables[period]


def _read_route(network: Network, text: str) -> list[int]:
    """Read the arcs of a route from the Route page, such as "3-17-22"."""
    arcs = list(map(int, text.split("-"))) if re.fullmatch(r"[0-9]{1,9}(-[0-9]{1,9}){0,2000}", text) else []
    known = arcs and max(arcs) < network.arc_count
    if text and not (known and (network.heads[arcs[:-1]] == network.tails[arcs[1:]]).all()):
        raise RequestError(
            "The address's route does not fit this dataset. Open it again from the Route page.", "route"
        )
    return arcs
