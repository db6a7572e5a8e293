"""The Data page: what a dataset holds, where it came from, and how to add one.

`assets/data/` draws its map, so that the switches are instant.
"""

from typing import Any
from urllib.parse import urlencode

import pandas as pd
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, get_relative_path, html, no_update
from dash.development.base_component import Component

from robustsp._types import FloatArray
from robustsp.dashboard.components import card, dropdown, enlarge_button, field, graph, message, segmented
from robustsp.dashboard.maps.base import base_map
from robustsp.dashboard.maps.geometry import arc_lines, node_positions
from robustsp.dashboard.pages.data import download, stored
from robustsp.dashboard.pages.data.upload import callbacks
from robustsp.dashboard.pages.data.upload.view import as_control, upload_card
from robustsp.dashboard.services import Services
from robustsp.dashboard.shell import notice, simulated_label
from robustsp.dataset import Dataset
from robustsp.errors import RobustSPError
from robustsp.figures import theme
from robustsp.figures.data import (
    arc_roads,
    arcs_of,
    colourings,
    road_figure,
    road_summary,
    segment_roads,
    sum_up,
    weekly_figure,
)
from robustsp.ingest.report import count, describe
from robustsp.studies.roads.readings import road_readings, stated_coverage
from robustsp.trips.defaults import default_unit

PATH = "/data"
TITLE = "Data"
_VIEWS = {"segments": "Raw segments", "graph": "Built graph"}
_COLOURS = {"data": "Has readings", "speed": "Speed", "variability": "Variability", "coverage": "Coverage"}
_UNITS = {"mi": "mph", "km": "km/h"}


def layout(services: Services, query: dict[str, str]) -> Component:
    shelf = [download.download_card(services), stored.stored_card(services.settings)]
    shown = html.Div(_shown(services, query), id="data-shown")
    parts = [shown, upload_card(services.settings), html.Div(shelf, className="data-shelf")]
    return html.Div(parts, className="page data-page")


def register(app: Dash, services: Services) -> None:
    for part in (download, stored, callbacks):
        part.register(app, services)
    app.clientside_callback(
        ClientsideFunction("dataPage", "draw"),
        Output("data-legend", "children"),
        Output("data-units-box", "hidden"),
        Input("data-roads", "data"),
        Input("data-view", "value"),
        Input("data-colour", "value"),
        Input("data-units", "value"),
        Input("data-road", "value"),
        State("data-name", "value"),
    )
    app.clientside_callback(
        ClientsideFunction("dataPage", "search"),
        Output("data-road", "options"),
        Input("data-road", "search_value"),
        Input("data-view", "value"),
        State("data-road", "value"),
        State("data-roads", "data"),
    )
    chosen = Input("data-name", "value")
    app.clientside_callback(ClientsideFunction("dataPage", "open"), chosen, prevent_initial_call=True)

    @app.callback(
        Output("data-history", "figure"),
        Output("data-road-summary", "children"),
        Input("data-road", "value"),
        State("data-name", "value"),
    )
    def show_history(key: Any, name: Any) -> tuple[theme.Figure, str]:
        try:
            data = services.datasets.get(name)
            arcs = arcs_of(data, str(key))
        except RobustSPError as error:
            return theme.empty_figure(), str(error)
        minutes = road_readings(data, arcs)
        return road_figure(data, minutes), road_summary(minutes)

    job = Input("upload-job", "data")
    app.clientside_callback(ClientsideFunction("dataPage", "adopt"), job, prevent_initial_call=True)

    @app.callback(
        Output("data-shown", "children"), Output("upload-result", "children"), job, prevent_initial_call=True
    )
    def show_imported(imported: Any) -> tuple[Any, Any]:
        if not (imported and imported["complete"]):
            return no_update, None
        data = services.datasets.get(name := imported["view"])
        again = html.P(
            "Import again with other options, or drop new files to start afresh.", className="hint"
        )
        return _shown(services, {"data": name}), [*_added("Imported", name, data), _report(data), again]


def _shown(services: Services, query: dict[str, str]) -> list[Component | None]:
    """Lay out what is about the chosen dataset."""
    name = query.get("data") or services.datasets.default()
    remark = None
    try:
        data = services.datasets.get(name)
    except RobustSPError as error:
        # This is where a broken dataset gets replaced, so the page must still open.
        remark = message(f"{error} The sample is shown instead.", "error")
        name, data = "sample", services.datasets.get("sample")

    add = html.A("Add your own data", href="#upload", className="button")
    menu = field("Dataset", dropdown("data-name", services.datasets.names(), name))
    top = [
        html.H1("Data"),
        html.Div(menu, className="data-name"),
        simulated_label(data, download.download_offer(services, to_card=True)),
        html.P(" · ".join(_facts(data)), id="data-facts", className="muted"),
        add if services.settings.uploads else None,
    ]
    readings, by_scenario = sum_up(data)
    map_card, history_card = _road_cards(services, data, readings, query)
    if "downloaded" in query and not remark:
        remark = html.Div(_added("Downloaded", name, data), className="stack")
    charts = [_weekly_card(data, by_scenario, readings["coverage"].mean()), history_card]
    columns = html.Div([map_card, html.Div(charts, className="stack")], className="columns")
    source = html.P(data.source or "The dataset does not name its source.", id="data-source")
    about = card("Source and cleaning", source, _report(data, id="data-report"))
    return [html.Div(top, className="data-top"), remark, columns, notice(data), about]


def _road_cards(
    services: Services, data: Dataset, readings: pd.DataFrame, query: dict[str, str]
) -> tuple[Component, Component]:
    """Build the map's card and the history's, from the figures of each arc's `readings`."""
    network = data.network
    tables = {"graph": arc_roads(data, readings).assign(line=arc_lines(network))}
    if (segments := segment_roads(data, tables["graph"])) is not None:
        tables["segments"] = segments
    views = {
        view: {"names": it["name"].tolist(), "lines": it["line"].tolist(), "colourings": colourings(it)}
        for view, it in tables.items()
    }
    views["graph"]["nodes"] = node_positions(network).tolist()

    def chosen(key: str, options: Any, default: str) -> str:
        return query[key] if query.get(key) in options else default

    view = chosen("view", views, list(views)[-1])
    colour = chosen("colour", _COLOURS, "speed" if tables[view]["has_data"].all() else "data")
    units = chosen("unit", _UNITS, default_unit(network))
    colours = _COLOURS | ({"speed": "Time"} if network.lengths_m is None else {})
    words: dict[str, Any] = {"label": "Map of the roads", "notice": data.notice}
    drawn = base_map("data-map", network, services.settings, roads=False, **words)
    switch = html.Div(field("Show", segmented("data-view", _VIEWS, view)), hidden=segments is None)
    colour_by = field("Colour by", segmented("data-colour", colours, colour))
    unit_box = html.Div(segmented("data-units", _UNITS, units), id="data-units-box", hidden=True)
    map_card = card(
        None,
        html.H2("Roads", className="visually-hidden"),
        html.Div([switch, colour_by], className="data-controls"),
        html.Div(drawn, className="data-map"),
        html.Div([html.Div(id="data-legend", className="data-legend"), unit_box], className="data-key"),
        dcc.Store(id="data-roads", data=views),
        className="data-map-card",
    )

    roads, every = tables[view], pd.concat(tables.values())
    # Open on a road worth a look. The most varied of all is often one whose few readings are outliers.
    varied = roads["deviation"].where(roads["coverage"] >= roads["coverage"].median()).fillna(-1).idxmax()
    road = chosen("road", every.index, varied)
    menu = dropdown("data-road", {road: every["name"][road]}, road, searchable=True)
    return map_card, _chart_card(
        "One road's history",
        field("Click a road on the map, or search for it", menu),
        html.P(id="data-road-summary", className="hint", role="status"),
        graph("data-history", "The road's readings over time", 210),
    )


def _chart_card(title: str, *children: Component) -> Component:
    heading = html.Div([html.H2(title, className="card-title"), enlarge_button()], className="row")
    return card(None, heading, *children)


def _facts(data: Dataset) -> list[str]:
    network, stamps = data.network, data.timestamps
    period = "no time stamps" if stamps is None else f"{stamps.min():%Y-%m-%d} to {stamps.max():%Y-%m-%d}"
    sizes = {"node": network.node_count, "arc": network.arc_count, "scenario": len(data)}
    return [*(count(size, noun) for noun, size in sizes.items()), period]


def _added(verb: str, name: str, data: Dataset) -> list[Component]:
    """Say that a dataset is there, with the way to each page that has a use for it."""
    pages = {"": "Find a route", "plan": "Plan when to leave", "roads": "Score its roads"}
    query = urlencode({"data": name})
    links = [
        html.A(
            words, href=get_relative_path(f"/{page}?{query}"), className="button" + " primary" * (not page)
        )
        for page, words in pages.items()
        if page != "plan" or data.timestamps is not None
    ]
    return [
        message(f"{verb} {name}: {', '.join(_facts(data))}.", "success"),
        html.Div(links, className="row"),
    ]


def _weekly_card(data: Dataset, minutes: FloatArray, measured: float) -> Component:
    title, band = "Travel time over the week", "The band holds 95% of each hour's scenarios."
    if data.timestamps is None:
        title = "Travel time in each scenario"
        band = "Without time stamps, they stand in the order of the table."
    if measured < 1:
        drawn = "Only those are drawn, each against its road's average; routes use estimates for the rest."
        if stated_coverage(data):
            drawn = "An earlier release filled in the rest. Import the readings again to tell them apart."
        band += f" Of all times, {min(measured, 0.99):.0%} were measured. {drawn}"
    hint = html.P(f"Each dot is one scenario's average over all roads. {band}", className="hint")
    return _chart_card(title, hint, graph("data-week", title, 270, weekly_figure(data, minutes)))


def _report(data: Dataset, **props: Any) -> Component:
    sentences = describe(data.report, as_control) or ["There is no cleaning report."]
    return html.Ul([html.Li(sentence) for sentence in sentences], className="data-list", **props)
