"""The chosen road's charts, and the heat map along its street or along a route."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from dash import ClientsideFunction, Dash, Input, Output

from robustsp.dashboard.maps.geometry import arc_lines
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.pages.roads.address import RoadsRequest
from robustsp.dashboard.services import Services
from robustsp.errors import RobustSPError
from robustsp.figures import theme
from robustsp.figures.roads import along_figure, days_figure, distribution_figure
from robustsp.studies.roads.readings import Readings
from robustsp.studies.roads.scores import PERIODS, RATIOS, whole_seconds
from robustsp.studies.roads.tables import COLUMNS, PERIOD_LABELS
from robustsp.studies.wording import count_text
from robustsp.trips.places import joined
from robustsp.trips.summary import METRES_PER_UNIT


def register(app: Dash, services: Services) -> None:
    app.clientside_callback(ClientsideFunction("roadsPage", "outline"), Input("roads-outline", "data"))

    @app.callback(
        *[Output(f"roads-{name}", "children") for name in ("name", "about", "basis", "along-title")],
        *[Output(f"roads-{name}", "figure") for name in ("days", "distribution", "along-chart")],
        Output("roads-outline", "data"),
        Input("roads-focus", "data"),
        Input("roads-along", "value"),
        prevent_initial_call=True,
    )
    def show_road(focus: Any, along: Any) -> tuple[Any, ...]:
        try:
            request = RoadsRequest(services, sent(focus) | {"along": along})
        except RobustSPError as error:
            return "", str(error), "", "", *[theme.empty_figure()] * 3, None
        segment, segments, readings = request.road or 0, request.segments, Readings(request.data)
        row, arcs = request.scores(request.period).iloc[segment], segments.arcs[segment]
        period, count = _scored_period(request), count_text(row["readings"], "reading") + request.when
        about = " · ".join(filter(None, [segments.stretch(segment), f"segment {row['segment_id']}", count]))
        seconds = readings.seconds([arcs])[0, readings.within(PERIODS.get(period, "all"))]
        distribution = distribution_figure(seconds[~np.isnan(seconds)], row["free_flow_s"])
        way = [[arc] for arc in request.route if request.along == "route"]
        way = way or [segments.arcs[other] for other in segments.street_through(segment)]
        title, days, corridor = "", theme.empty_figure(), theme.empty_figure()
        if request.stamped:
            days = days_figure(readings.day_by_time(arcs))
            title, corridor = _along(request, readings, way, period)
        lines = arc_lines(request.data.network)
        ways = {"road": arcs, "corridor": chain.from_iterable(way)}
        outline: dict[str, Any] = {key: joined([lines[arc] for arc in its]) for key, its in ways.items()}
        outline |= {"reverse": segments.reverse_of(segment), "along": along}
        return row["name"], about, _basis(request, period), title, days, distribution, corridor, outline


def _scored_period(request: RoadsRequest) -> str:
    """Narrow "all periods" to the one that sets the chosen road's LOTTR or TTTR."""
    if request.period != "all" or request.measure not in RATIOS or request.view == "change":
        return request.period
    row = request.scores("all").iloc[request.road or 0]
    ratios = pd.Series({period: row[f"{period}_{request.measure}"] for period in RATIOS[request.measure][1]})
    return str(ratios.idxmax()) if ratios.notna().any() else "all"


def _basis(request: RoadsRequest, scored: str) -> str:
    """Say which readings the histogram holds, and how its percentiles give the score."""
    spread, segment = request.spreads()[PERIODS.get(scored, "all")], request.road or 0
    period, held = PERIOD_LABELS[scored], f"{spread.readings[segment]:,.0f} readings"
    if request.view == "change":
        return f"{period}, before and after together."
    if request.measure not in RATIOS or not spread.readings[segment]:
        return f"{period}." * request.stamped
    column, percentile = COLUMNS[request.measure], RATIOS[request.measure][0]
    high, median = (whole_seconds(times[segment]) for times in (getattr(spread, percentile), spread.p50))
    division = f" = {high:,.0f} s / {median:,.0f} s" if median else ""
    score = f"{column.title} {column.text(spread.ratio(request.measure)[segment])}{division}"
    return f"{period}{' set the score' * (scored != request.period)}: {score}, from {held}."


def _along(
    request: RoadsRequest, readings: Readings, roads: list[list[int]], period: str
) -> tuple[str, theme.Figure]:
    """Title and draw the heat map of some roads in a row, on the kind of day that a period has."""
    segment, segments, network = request.road or 0, request.segments, request.data.network
    route, unit = request.along == "route", request.unit
    nodes = [network.tails[roads[0][0]], *(network.heads[road[-1]] for road in roads)]
    places = [segments.place(node, "" if route else segments.streets[segment]) for node in nodes]
    name = f"the route from {places[0]} to {places[-1]}" if route else segments.names[segment]
    if not route and len(roads) > 1 and not segments.streets[segment]:
        name = f"the straightest way through {name}"
    metres = np.full(network.arc_count, np.nan) if network.lengths_m is None else network.lengths_m
    lengths = np.array([metres[road].sum() for road in roads]) / METRES_PER_UNIT[unit]
    if not (lengths > 0).any() or np.isnan(lengths).any():
        lengths, unit = np.ones(len(roads)), "roads"

    period = request.period if route else period
    days, window = ("weekends", "sat,sun") if period == "weekend" else ("weekdays", "mon-fri")
    if period == "all" and readings.within("sat,sun").mean() > 0.5:
        days, window = "all days", "all"
    named = ["" if place.startswith("Node ") else place for place in places]
    figure = along_figure(readings.position_by_time(roads, window), np.cumsum([0, *lengths]), named, unit)
    return f"Along {name}, on {days}", figure
