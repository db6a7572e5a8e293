"""The Roads page: which roads are unreliable, what changed, and what fixing one would buy."""

from functools import partial
from typing import Any

import numpy as np
from dash import Dash, dcc, html
from dash.development.base_component import Component

from robustsp.dashboard.components import (
    aria,
    button,
    card,
    dropdown,
    enlarge_button,
    field,
    forgivingly,
    graph,
    segmented,
)
from robustsp.dashboard.maps.base import MOST_ARCS, base_map
from robustsp.dashboard.maps.geometry import bounds, is_schematic, node_positions
from robustsp.dashboard.pages.long_job import job_controls, restore
from robustsp.dashboard.pages.roads import detail, ranking
from robustsp.dashboard.pages.roads.address import ALONG, COMPARED, TRIPS, RoadsRequest
from robustsp.dashboard.pages.study.work import most_pairs
from robustsp.dashboard.services import Services
from robustsp.dashboard.shell import notice, simulated_label
from robustsp.studies.roads.fixing import WORST_ROADS
from robustsp.studies.roads.summary import headlines, set_aside_note
from robustsp.studies.roads.tables import COLUMNS, PERIOD_LABELS, has_coordinates

PATH = "/roads"
TITLE = "Roads"

_STORES = "state result colours rows focus outline question"
_MEANINGS = {
    "lottr": "Level of travel time reliability: the 80th percentile over the median. A road is reliable "
    "if that is under 1.50 in every period but the night.",
    "tttr": "Truck travel time reliability: the 95th percentile over the median. The worst period counts.",
    "planning_time_index": "The 95th percentile over the free-flow time.",
    "buffer_index": "The share to add to the average to be on time 19 times in 20.",
}


def layout(services: Services, query: dict[str, str]) -> Component:
    request, problems = forgivingly(partial(RoadsRequest, services), query)
    data, segments = request.data, request.segments
    segment_of = np.empty(data.network.arc_count, dtype=int)
    segment_of[np.concatenate(segments.arcs)] = np.repeat(range(len(segments)), list(map(len, segments.arcs)))
    setup = {
        "data": request.name,
        "route": "-".join(map(str, request.route)),
        "unit": request.unit,
        "meanings": _MEANINGS,
        "segmentOf": segment_of.tolist(),
        "names": segments.names if data.network.arc_count <= MOST_ARCS else None,  # Else the map's own serve.
    }
    stores = [dcc.Store(id=f"roads-{name}") for name in _STORES.split()]
    stores.append(dcc.Store(id="roads-setup", data=setup))
    stores.append(dcc.Store(id="roads-choice", data={"segment": request.road}))
    side = [_controls_card(services, request, problems), _summary_card(request), notice(data)]
    main = [
        html.Div([_map_card(services, request), _table_card(request)], className="roads-top"),
        _road_card(request),
        _along_card(request),
    ]
    columns = [html.Div(side, className="stack roads-side"), html.Div(main, className="stack roads-main")]
    return html.Div(
        [html.Div(columns, className="with-sidebar"), *stores, dcc.Download(id="roads-file")],
        id="roads-page",
        className="page roads-page",
    )


def _controls_card(services: Services, request: RoadsRequest, problems: list[Component]) -> Component:
    measures = {name: COLUMNS[name].title for name in request.measures}
    streets = {"": "All streets"} | {name: name for name in sorted(set(request.segments.streets) - {""})}
    least = sorted({0, 10, 25, 50, 75, 90, request.coverage})
    coverages = {percent: f"≥ {percent}%" if percent else "Any" for percent in least}
    compared = {name: COLUMNS[name].title for name in COMPARED}
    choosers = [
        _only_in("scores fixes", field("Measure", dropdown("roads-measure", measures, request.measure))),
        _only_in("change", field("Measure", dropdown("roads-compare", compared, request.compare))),
        field(
            "Period", dropdown("roads-period", PERIOD_LABELS, request.period, disabled=not request.stamped)
        ),
        field("Coverage", dropdown("roads-coverage", coverages, request.coverage)),
        field("Street", dropdown("roads-street", streets, request.street, disabled=len(streets) == 1)),
    ]
    return card(
        None,
        html.H1("Roads"),
        *problems,
        field("Dataset", dropdown("roads-data", services.datasets.names(), request.name)),
        simulated_label(request.data),
        field("Show", segmented("roads-view", request.views, request.view)),
        html.Div(choosers, className="pair roads-choosers"),
        _only_in("scores", html.P(id="roads-meaning", className="hint")),
        _only_in("change", *_change_controls(services, request)),
        _only_in("fixes", *_fix_controls(services, request)),
        html.Div(id="roads-result-notes", className="stack", **aria(live="polite")),
    )


def _only_in(views: str, *children: Any) -> Component:
    """Hold what only some views show."""
    props: dict[str, Any] = {"data-views": views}
    return html.Div(children, className="stack", **props)


def _change_controls(services: Services, request: RoadsRequest) -> list[Component]:
    calendar: dict[str, Any] = {"display_format": "YYYY-MM-DD", "first_day_of_week": 1}
    if (stamps := request.data.timestamps) is not None:
        calendar |= {"min_date_allowed": stamps.min().date(), "max_date_allowed": stamps.max().date()}
    pickers = []
    for key in ("before", "after"):
        start_date, end_date = request.dates.get(key, (None, None))
        picker = dcc.DatePickerRange(id=f"roads-{key}", start_date=start_date, end_date=end_date, **calendar)
        pickers.append(field(key.title(), picker))
    start = button("Compare", "roads-compare-again", "primary")
    last = restore(services, "roads-changes", {"data": request.name})
    return [*pickers, *job_controls("roads-changes", "Roads compared", start, last)]


def _fix_controls(services: Services, request: RoadsRequest) -> list[Component]:
    ids = request.data.network.node_ids
    own = dcc.Textarea(
        id="roads-own",
        value="from,to,weight\n",
        className="input",
        rows=4,
        maxLength=1_000_000,
        spellCheck=False,
        persistence=request.name,
        persistence_type="session",
    )
    hint = f"Type or paste a trip a line, such as {ids[0]},{ids[-1]},2. An end is a node id or a place."
    pairs = dcc.Input(id="roads-pairs", type="number", value=request.pairs)
    buttons = [
        button(f"Fix the worst {WORST_ROADS}", "roads-fix-worst", "primary"),
        button("Fix this road", "roads-fix-chosen"),
    ]
    last = restore(services, "roads-fixes", {"data": request.name})
    return [
        html.P("Cap a road's times at its median, and plan the trips again.", className="hint"),
        field("Trips", segmented("roads-trips", TRIPS, request.trips)),
        html.Div(field(f"Pairs (up to {most_pairs(services):,})", pairs), id="roads-pairs-box"),
        html.Div(field("Your trips", own, hint), id="roads-own-box", hidden=True),
        *job_controls("roads-fixes", "Roads fixed", html.Div(buttons, className="pair"), last),
    ]


def _summary_card(request: RoadsRequest) -> Component:
    table = request.scores("all")
    figures = [
        html.Div([html.Strong(figure), html.Span(words, className="hint")])
        for figure, words in headlines(table.attrs)
    ]
    notes = [html.Li(note) for note in table.attrs["notes"] if note != set_aside_note(table)]
    title = "All scored roads, in all periods" if figures else "The whole network"
    shown = html.Div(figures, className="roads-figures") if figures else None
    return _only_in("scores", card(title, shown, html.Ul(notes, className="hint roads-notes")))


def _map_card(services: Services, request: RoadsRequest) -> Component | None:
    network = request.data.network
    if is_schematic(network):
        return None
    # A few far-off nodes would shrink the town.
    core = bounds(np.quantile(node_positions(network), [0.01, 0.99], axis=0, method="nearest"))
    roads = base_map(
        "roads-map",
        network,
        services.settings,
        data=request.name,
        label="Map of the roads",
        notice=request.data.notice,
        bounds=core,
    )
    legend = html.Div(id="roads-legend", className="roads-legend")
    key = html.Div([legend, enlarge_button()], className="roads-key")
    return card(None, html.Div(roads, className="roads-map"), key, className="roads-map-card")


def _headed_card(heading: list[Component], *children: Component, **props: Any) -> Component:
    return card(None, html.Div(heading, className="roads-heading"), *children, **props)


def _table_card(request: RoadsRequest) -> Component:
    heading = [
        html.H2("Ranking", id="roads-title", className="card-title"),
        button("CSV", "roads-csv", "small", title="Download this table"),
        button("GeoJSON", "roads-geojson", "small", disabled=not has_coordinates(request.data)),
    ]
    notes = html.P(id="roads-aside", className="hint"), html.Div(id="roads-file-problem")
    label = aria(label="Ranked roads")
    table = html.Div(id="roads-table", className="table-scroll", tabIndex="0", role="region", **label)
    return _headed_card(heading, *notes, table, className="roads-table-card")


def _road_card(request: RoadsRequest) -> Component:
    heading = [
        html.H2(id="roads-name", className="card-title"),
        html.P(id="roads-about", className="hint"),
        button("Other direction", "roads-reverse", "small", disabled=True),
    ]
    days = graph("roads-days", "The road's travel time by day and time of day. Gaps are blank.", 250)
    spread = graph("roads-distribution", "The distribution of its travel time, with percentiles", 214)
    basis = html.P(id="roads-basis", className="roads-basis")
    charts = [html.Div(days, hidden=not request.stamped), html.Div([basis, spread])]
    return _headed_card(heading, html.Div(charts, className="roads-charts"))


def _along_card(request: RoadsRequest) -> Component:
    heading = [
        html.H2("Along the street", id="roads-along-title", className="card-title"),
        html.Div(segmented("roads-along", ALONG, request.along), hidden=not request.route),
        enlarge_button(),
    ]
    return _headed_card(
        heading,
        graph("roads-along-chart", "Delay by position along the way and time of day", 320),
        html.P(
            "Each stretch's average time over its free-flow time. Traffic drives upward, so a bottleneck "
            "lies at the top of a dark patch. Blank means no reading.",
            className="hint",
        ),
        id="along",
        hidden=not request.stamped,
    )


def register(app: Dash, services: Services) -> None:
    ranking.register(app, services)
    detail.register(app, services)
