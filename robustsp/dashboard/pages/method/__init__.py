"""The Method page, for someone learning the subject: what the sets look like, and how one is searched.

The server draws every size and every step once. The slider and the buttons only pick one.
"""

from typing import Any

import numpy as np
from dash import ClientsideFunction, Dash, Input, Output, State, html, no_update

from robustsp import solvers
from robustsp._types import BoolArray, FloatArray
from robustsp.dashboard.components import button, message, table
from robustsp.dashboard.jobs import Job, Workspace, task
from robustsp.dashboard.maps.geometry import node_positions
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.pages.method.view import layout, read_parts, read_size
from robustsp.dashboard.services import Services
from robustsp.dataset import Dataset
from robustsp.errors import OptionError, RobustSPError
from robustsp.figures import method_search, method_sets
from robustsp.figures.method_sets import FOUR_POINTS, NEW_POINTS, drawn_kinds, set_panels, thinned
from robustsp.network import Network
from robustsp.sets import Average, AxisEllipsoid
from robustsp.solvers import Iteration
from robustsp.studies.pairs import choose_pairs
from robustsp.trips.options import read_count
from robustsp.trips.places import place_names, street_names
from robustsp.trips.request import read_ends

PATH = "/method"
TITLE = "Method"
OWN_KEYS = ("size",)

__all__ = ["OWN_KEYS", "PATH", "TITLE", "layout", "register"]

_AXIS_CHARACTERS = 20
_UNNAMED = ("First road", "Second road")
_EXAMPLE_NOTE = "These points are made up. With only four to fit, the permutohulls grow in jumps."
_CANDIDATE_TRIPS = 60


def register(app: Dash, services: Services) -> None:
    _register_sets(app, services)
    _register_search(app, services)


def _register_sets(app: Dash, services: Services) -> None:
    @app.callback(
        Output("method-arc-x", "options"),
        Output("method-arc-y", "options"),
        Output("method-arc-x", "value"),
        Output("method-arc-y", "value"),
        Input("method-from", "value"),
        Input("method-to", "value"),
        State("method-scenarios", "data"),
    )
    def offer_roads(source: Any, target: Any, scenarios: Any) -> tuple[Any, ...]:
        try:
            train, _ = read_parts(services, scenarios)
            trip = read_ends(train, {"from": source, "to": target})
            arcs = solvers.solve(train, *trip, Average(), "search").arcs
        except RobustSPError:  # The search below names the cause.
            arcs = []
        options = [{"label": _road(train, arc), "value": arc} for arc in arcs]
        if len(arcs) < 2:
            return options, options, None, None
        if len(measured := [arc for arc in arcs if _read(train, [arc]).mean() > 0.5]) > 1:
            arcs = measured
        across, up = method_sets.telling_pair(thinned(train.minutes[:, arcs]))
        return options, options, arcs[across], arcs[up]

    @app.callback(
        Output("method-panels", "data"),
        Output("method-sets-note", "children"),
        Output("method-sets-error", "children"),
        Output("method-roads", "hidden"),
        Input("method-source", "value"),
        Input("method-arc-x", "value"),
        Input("method-arc-y", "value"),
        State("method-scenarios", "data"),
    )
    def outline_sets(source: Any, x: Any, y: Any, scenarios: Any) -> tuple[Any, ...]:
        if source != "trip" or x is None or y is None:
            short = message("This trip has fewer than two roads, so the made-up points are shown.", "warning")
            example = set_panels(FOUR_POINTS, NEW_POINTS, ("Made-up road 1", "Made-up road 2"))
            return example, _EXAMPLE_NOTE, short if source == "trip" else None, True
        try:
            train, test = read_parts(services, scenarios)
            x, y = (
                read_count({"arc": arc}, "arc", "A road", 0, 0, train.network.arc_count - 1) for arc in (x, y)
            )
        except RobustSPError as error:
            return no_update, no_update, message(str(error), "error"), False
        (points, held_out), note = _points(train, test, [x, y])
        streets = street_names(train.network)
        names = streets[x][:_AXIS_CHARACTERS], streets[y][:_AXIS_CHARACTERS]
        distinct = all(names) and len(set(names)) == 2
        return set_panels(points, held_out, names if distinct else _UNNAMED), note, None, False

    app.clientside_callback(
        ClientsideFunction("methodPage", "drawSets"),
        [Output(f"method-set-{kind.name}", "figure") for kind in drawn_kinds()],
        [Output(f"method-caption-{kind.name}", "children") for kind in drawn_kinds()],
        Input("method-panels", "data"),
        Input("method-caution", "value"),
    )


def _read(data: Dataset, arcs: list[int]) -> BoolArray:
    """Mark the scenarios in which all of some arcs were measured."""
    return np.isfinite(data.readings[:, arcs].sum(axis=1))


def _points(train: Dataset, test: Dataset | None, arcs: list[int]) -> tuple[list[FloatArray], str]:
    """Give the fitted and the held-out points of two roads, from readings if there are any, and a note."""
    is_read = _read(train, arcs).any()
    points = [
        np.empty((0, 2)) if part is None else thinned(part.minutes[:, arcs][_read(part, arcs) | ~is_read])
        for part in (train, test)
    ]
    kind = "simulated" if train.simulated else "measured" if is_read else "estimated"
    note = f"Drawn from {len(points[0])} of the {len(train):,} fitted scenarios, with {kind} times."
    return points, note if is_read else f"These two roads were never measured at the same moment. {note}"


def _road(train: Dataset, arc: int) -> str:
    network, places = train.network, place_names(train.network)
    return f"{places[network.tails[arc]]} → {places[network.heads[arc]]}"


@task
def trace_search(
    workspace: Workspace, train: Dataset, source: str, target: str, size: float
) -> list[Iteration]:
    return solvers.trace(train, source, target, size)


@task
def hardest_trip(workspace: Workspace, train: Dataset, size: float, seed: int) -> list[str]:
    """Of some random trips, name the one that takes the most shortest paths."""
    ids, chosen = train.network.node_ids, AxisEllipsoid(size)
    trips = [(ids[a], ids[b]) for a, b in choose_pairs(train.network, _CANDIDATE_TRIPS, seed, train.avoided)]
    hardest = max(trips, key=lambda trip: solvers.solve(train, trip[0], trip[1], chosen).shortest_path_calls)
    return [str(node) for node in hardest]


def _register_search(app: Dash, services: Services) -> None:
    trip_and_size = [Input(f"method-{name}", "value") for name in ("from", "to", "size")]

    @services.jobs.callback(
        app,
        Output("method-frames", "data"),
        Output("method-search-error", "children"),
        *trip_and_size,
        Input("method-retry", "n_clicks", allow_optional=True),
        State("method-scenarios", "data"),
        failed=lambda text: (None, [message(text, "error"), button("Try again", "method-retry", "small")]),
        waiting=Output("method-wait", "children"),
        running=[(Output("method-search", "aria-busy"), "true", "false")],
    )
    def search(job: Job, source: Any, target: Any, size: Any, _: Any, values: Any) -> tuple[Any, None]:
        train, _ = read_parts(services, values)
        source, target = map(str, read_ends(train, {"from": source, "to": target}))
        if source == target:
            raise OptionError(
                "The origin is the destination, so there is nothing to search. Choose another end."
            )
        steps = job.run(trace_search, train, source, target, read_size({"size": size}), data=values["data"])
        return _frames(steps, train.network), None

    @services.jobs.callback(
        app,
        Output("method-from", "value"),
        Output("method-to", "value"),
        Output("method-harder-error", "children"),
        Input("method-harder", "n_clicks"),
        State("method-size", "value"),
        State("method-scenarios", "data"),
        failed=lambda text: (no_update, no_update, message(text, "error")),
        prevent_initial_call=True,
    )
    def find_harder(job: Job, clicks: Any, size: Any, values: Any) -> tuple[str, str, None]:
        train, _ = read_parts(services, sent(values, clicks))
        seed = read_count({"seed": clicks}, "seed", "The seed", 0, 0, 10**9)
        source, target = job.run(hardest_trip, train, read_size({"size": size}), seed, data=values["data"])
        return source, target, None

    app.clientside_callback(
        ClientsideFunction("methodPage", "keepAddress"),
        Output("method-size-text", "children"),
        *trip_and_size,
        State("method-scenarios", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("studyPage", "openDataset"),
        Input("method-data", "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("methodPage", "step"),
        Output("method-step", "data"),
        Output("method-plane", "figure"),
        Output("method-routes", "figure"),
        Output("method-story", "children"),
        Output("method-table", "children"),
        Output("method-step-count", "children"),
        Output("method-back", "disabled"),
        Output("method-next", "disabled"),
        Output("method-search", "hidden"),
        Input("method-frames", "data"),
        Input("method-back", "n_clicks"),
        Input("method-next", "n_clicks"),
        State("method-step", "data"),
        prevent_initial_call=True,
    )


def _frames(steps: list[Iteration], network: Network) -> dict[str, Any]:
    positions, header = node_positions(network), ["Route", "m (min)", "v (min²)", "m + √v (min)"]
    lines = [positions[[network.tails[arcs[0]], *network.heads[list(arcs)]]] for arcs in steps[-1].routes]
    frames = [
        {
            "plane": method_search.step_figure(steps, index),
            "routes": method_search.routes_figure(lines, step),
            "story": [html.P(sentence) for sentence in method_search.narration(steps, index) if sentence],
            "table": table(header, method_search.route_rows(step), "Routes found so far"),
        }
        for index, step in enumerate(steps)
    ]
    roads = positions[np.column_stack([network.tails, network.heads])]
    return {"frames": frames, "roads": method_search.roads_trace(lines, roads)}
