"""The Route page: which route is robust, and what does caution buy?

The server solves, and describes every route that the trip's curves hold. The browser (`assets/route/`)
keeps the state and draws, so that a slider never waits for the server.
"""

from dash import Dash, html
from dash.development.base_component import Component

from robustsp.dashboard import components as ui
from robustsp.dashboard.components import WINDOW_LABELS, aria
from robustsp.dashboard.maps import base
from robustsp.dashboard.pages.data.download import download_offer
from robustsp.dashboard.pages.route import details, solving
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip import places
from robustsp.dashboard.trip.address import page_setup
from robustsp.dashboard.trip.cards import Cards, connect
from robustsp.splits import default_split
from robustsp.trips.summary import RANDOM_SPLIT

PATH = "/"
TITLE = "Route"
_ANSWERS = ("progress", "answer", "detail", "exported")


def register(app: Dash, services: Services) -> None:
    base.register(app, services.datasets)
    places.register(app, services)
    solving.register(app, services)
    details.register(app, services)
    connect(app, "route", _ANSWERS)


def layout(services: Services, query: dict[str, str]) -> Component:
    setup = page_setup(services, query)
    cards = Cards("route", services, setup)
    setup |= {
        "windows": WINDOW_LABELS,
        "randomSplit": RANDOM_SPLIT,
        "enoughDays": default_split(cards.data.timestamps) == "day",
    }
    size = cards.size(cards.box("track"))
    model = cards.card("model", "Model", cards.menu("set"), size, cards.box("compare"), cards.box("onward"))
    table = cards.scroller("table", "Routes")
    why = cards.head("Why this route", cards.box("why-tools", className="row"))
    parts = [
        cards.box("side", cards.ends(), model, cards.scenarios("route", download_offer(services))),
        cards.map(),
        cards.box("answers", _result(cards), _sizes(cards), _spread(cards)),
        cards.card("figures", "Figures", table, cards.box("table-note", className="hint")),
        cards.card("others", "Alternatives", cards.head("Routes that differ"), cards.box("alternatives")),
        cards.card("streets", "Why this route", why, cards.scroller("why", "Streets")),
    ]
    return cards.page("Find a robust route", parts, [*_ANSWERS, "detail-request", "export-request"])


def _result(cards: Cards) -> Component:
    busy = cards.box(
        "busy",
        cards.box("bar", tag=html.Progress, max="1", value="0", **aria(label="Solving")),
        cards.box("step", className="hint"),
        cards.box("wait", className="hint", role="status"),
        ui.button("Cancel", "route-cancel", "small"),
    )
    return cards.card(
        "result",
        "Result",
        cards.box("basis", tag=html.H2, className="eyebrow"),
        cards.box("sentence", tag=html.P, role="status"),
        cards.box("caveats", className="hint"),
        html.Div([cards.box("proof", className="hint"), busy], className="foot"),
        cards.box("trouble"),
    )


def _sizes(cards: Cards) -> Component:
    label = "The minutes of the optimal route at each size, on the fitted and on the held-out scenarios"
    return cards.card(
        "main",
        "Minutes against size",
        cards.head("What caution buys", cards.box("criterion"), ui.enlarge_button()),
        cards.box("levels", className="key"),
        cards.chart("sizes", label, cards.box("cursor", className="overlay")),
    )


def _spread(cards: Cards) -> Component:
    slowest = ui.button(
        "Map the slowest", "route-slowest", "small", title="Map the slowest held-out scenario"
    )
    times = "The share of scenarios in which each route takes at least so long, in-sample and out-of-sample"
    curves = "Every set's average against its bad days, in-sample and out-of-sample"
    return cards.card(
        "spread",
        "Travel times and trade-offs",
        cards.head(cards.box("tab"), slowest, ui.enlarge_button()),
        cards.box("key", className="key"),
        cards.box("samples"),
        cards.chart("distribution", times),
        cards.chart("tradeoff", curves, cards.box("rings", className="overlay")),
    )
