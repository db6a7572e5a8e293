"""The Method page's layout."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from robustsp._types import NodeId
from robustsp.dashboard import components
from robustsp.dashboard.components import (
    aria,
    button,
    card,
    dropdown,
    field,
    forgivingly,
    graph,
    segmented,
    slider,
    trip_fields,
)
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.services import Services
from robustsp.dashboard.shell import notice, simulated_label
from robustsp.dataset import Dataset
from robustsp.figures.method_sets import STEPS, drawn_kinds
from robustsp.sets import UncertaintySet
from robustsp.trips.options import read_number
from robustsp.trips.request import Scenarios, read_ends, read_scenarios

SMALLEST_SIZE, LARGEST_SIZE = 0.5, 20
_USUAL_SIZE = 5
_FIRST_STEP = 10


def layout(services: Services, query: dict[str, str]) -> Component:
    def read(values: dict[str, str]) -> tuple[Scenarios, tuple[NodeId, NodeId], float]:
        scenarios = read_scenarios(services.datasets, values)
        return scenarios, read_ends(services.datasets.split(*scenarios)[0], values), read_size(values)

    (scenarios, trip, size), problems = forgivingly(read, query)
    name, train = scenarios.data, services.datasets.split(*scenarios)[0]
    window = components.WINDOW_LABELS.get(scenarios.window, scenarios.window)
    datasets = field("Dataset", dropdown("method-data", services.datasets.names(), name))
    intro = card(
        None,
        html.H1("Method"),
        html.P(
            "A robust route is the one whose worst case is least. An uncertainty set says which cases count: "
            "it is a region of travel times, fitted around the observed ones. "
            "Pick a trip to see both ideas on its data.",
            className="method-lead",
        ),
        _controls(datasets, *trip_fields("method", train.network, trip, query)),
        _row(simulated_label(train), html.P(f"{window}: {len(train):,} fitted scenarios.", className="hint")),
        *problems,
    )
    stores = [dcc.Store(id=f"method-{store}") for store in ("panels", "frames")]
    stores.append(dcc.Store(id="method-scenarios", data=scenarios._asdict()))
    cards = [intro, _sets_card(), _search_card(size), notice(train)]
    return html.Div([*cards, *stores], className="page method-page")


def read_parts(services: Services, scenarios: Any) -> tuple[Dataset, Dataset | None]:
    return services.datasets.split(*read_scenarios(services.datasets, sent(scenarios)))


def read_size(values: dict[str, str]) -> float:
    return read_number(values, "size", "The caution (λ)", _USUAL_SIZE, SMALLEST_SIZE, LARGEST_SIZE)


def _controls(*children: Component, **props: Any) -> Component:
    return html.Div(list(children), className="method-controls", **props)


def _row(*children: Any) -> Component:
    return html.Div(list(children), className="row")


def _panel(kind: type[UncertaintySet]) -> Component:
    parts = [
        html.H3([components.swatch(kind.name), kind.title]),
        html.P(id=f"method-caption-{kind.name}", className="method-caption"),
        graph(f"method-set-{kind.name}", f"The {kind.title.lower()} set over the times of two roads", 210),
        html.P(kind.size_meaning, className="hint"),
    ]
    return html.Div(parts, className="method-panel")


def _sets_card() -> Component:
    sources = {"example": "Made-up points", "trip": "Two roads of the trip"}
    panels = html.Div([_panel(kind) for kind in drawn_kinds()], className="method-strip")
    key = [
        ("●", "A fitted scenario: the times of two roads at the same moment."),
        ("◇", "A held-out scenario, which no set has seen. It is bold where it falls outside the set."),
        ("✚", "The fitted mean. Every set grows from it, and the average route trusts it alone."),
        ("★", "The set's worst case for a route along both roads: its point with the largest sum."),
    ]
    reading = html.Div(
        [
            html.H3("How to read these"),
            html.Ul([html.Li([html.Span(sign, **aria(hidden="true")), words]) for sign, words in key]),
            html.P(id="method-sets-note", className="hint"),
        ],
        className="method-key",
    )
    across = field("First road (across)", dropdown("method-arc-x", [], None))
    up = field("Second road (up)", dropdown("method-arc-y", [], None))
    return card(
        "The sets, in two dimensions",
        _controls(
            field("Observations", segmented("method-source", sources, "example")),
            field("Caution: drag to grow every set", slider("method-caution", 0, STEPS, 1, _FIRST_STEP)),
        ),
        _controls(across, up, id="method-roads", hidden=True),
        html.Div(id="method-sets-error"),
        html.Div([panels, reading], className="method-panels"),
    )


def _search_card(size: float) -> Component:
    marks = {value: str(value) for value in (5, 10, 15, LARGEST_SIZE)}
    caution = slider("method-size", SMALLEST_SIZE, LARGEST_SIZE, 0.5, size, updatemode="mouseup", marks=marks)
    wait = html.Span(id="method-wait", className="hint", role="status")
    plane = graph("method-plane", "Routes by mean and variance, with the regions left to search", 540)
    stepper = _row(
        button("Back", "method-back", disabled=True),
        button("Next step", "method-next", "primary", disabled=True),
        html.Span(id="method-step-count", className="muted"),
        dcc.Store(id="method-step", data=0),
    )
    side = [
        stepper,
        html.Div(id="method-story", className="method-story", **aria(live="polite")),
        graph("method-routes", "The routes found so far, on the map", 200),
        html.Div(id="method-table"),
    ]
    return card(
        "The axis ellipsoid's branch-and-bound, step by step",
        html.P(
            "Under the axis ellipsoid a route's worst case is m + √v, where m is its mean and v is λ times "
            "the sum of its roads' variances. The best route is a corner of the lower hull of all routes "
            "in that plane, and one shortest path finds one corner. "
            "These are the solver's own steps on your trip.",
            className="method-lead",
        ),
        _controls(
            field(["Caution (λ) ", html.Strong(id="method-size-text")], caution),
            _row(button("Find a harder trip", "method-harder"), wait),
        ),
        html.Div(id="method-search-error"),
        html.Div(id="method-harder-error"),
        html.Div([plane, html.Div(side, className="stack")], id="method-search", className="method-search"),
    )
