"""The Plan page: when must I leave? All of it is about one departure, and its like days."""

from collections import Counter

from dash import Dash, html
from dash.development.base_component import Component

from robustsp.dashboard import components as ui
from robustsp.dashboard.pages.plan import planning
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.address import page_setup
from robustsp.dashboard.trip.cards import Cards, connect
from robustsp.sets import DEFAULT_SET

PATH = "/plan"
TITLE = "Plan"
# Sliding the size on the Route page is an experiment, and must not change a promise unasked.
OWN_KEYS = ("set", "size")
_ANSWERS = ("progress", "answer")


def register(app: Dash, services: Services) -> None:
    planning.register(app, services)
    connect(app, "plan", _ANSWERS)


def layout(services: Services, query: dict[str, str]) -> Component:
    setup = page_setup(services, query, timed=True)
    cards = Cards("plan", services, setup)
    setup["usualSet"] = [DEFAULT_SET.name, f"{DEFAULT_SET.size:g}"]
    if (stamps := cards.data.timestamps) is not None:
        read = stamps if cards.data.observed is None else stamps[cards.data.observed.any(axis=1)]
        setup["recorded"] = {str(day): steps for day, steps in sorted(Counter(read.date).items())}
    ways = html.H2("Routes for this departure", className="eyebrow"), cards.box("alternatives")
    data = *cards.dataset(), cards.more("plan", cards.menu("set"), cards.size())
    side = [
        cards.ends(),
        cards.card("when", "When"),
        cards.card("others", "Alternatives", *ways),
        cards.card("scenarios", "Data", *data),
    ]
    day = "The usual and the promised minutes for each time of leaving"
    past = "The route's minutes on each like day, and the promise"
    answers = [
        cards.card(
            "result",
            "When to leave",
            cards.box("told"),
            cards.box("leave", role="status"),
            cards.box("notes", className="hint"),
            cards.box("traffic"),
            cards.box("trouble"),
        ),
        _charted(cards, "day", "Across the day", day),
        _charted(cards, "past", "This route on like days", past),
    ]
    parts = [cards.box("side", *side), cards.map(), cards.box("answers", *answers)]
    return cards.page("Plan when to leave", parts, _ANSWERS)


def _charted(cards: Cards, name: str, title: str, label: str) -> Component:
    head, key = cards.head(title, ui.enlarge_button()), cards.box(f"{name}-key", className="key")
    return cards.card(f"{name}-card", title, head, key, cards.chart(name, label))
