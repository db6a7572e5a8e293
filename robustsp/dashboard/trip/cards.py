"""The parts that both pages show. `assets/core` fills in the boxes without children, and works the menus."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from robustsp.dashboard import components as ui
from robustsp.dashboard.components import aria
from robustsp.dashboard.maps.base import base_map
from robustsp.dashboard.services import Services
from robustsp.dashboard.shell import notice, simulated_label
from robustsp.sets import kind_named
from robustsp.trips.options import OPTIONS, keys_of
from robustsp.windows import in_window

_EXPORTS = {"geojson": "GeoJSON", "gpx": "GPX", "csv": "CSV"}


def connect(app: Dash, page: str, stores: Collection[str]) -> None:
    """Hand a page's setup, and whatever the server puts in its stores, to its script."""
    # Dash gives a new page's callback its first call only if it has an output.
    opening = Output(f"{page}-opened", "data"), Input(f"{page}-setup", "data")
    app.clientside_callback(ClientsideFunction(f"{page}Page", "open"), *opening)
    for name in stores:
        handler = ClientsideFunction(f"{page}Page", name)
        app.clientside_callback(handler, Input(f"{page}-{name}", "data"), prevent_initial_call=True)


class Cards:
    """Builds one page's parts, whose ids start with its name."""

    def __init__(self, page: str, services: Services, setup: dict[str, Any]) -> None:
        self._page, self._services, self._setup = page, services, setup
        self.state: dict[str, str] = setup["state"]
        self.data = services.datasets.get(self.state["data"])
        self._offered: set[str] = set()

    def box(
        self, name: str, *children: Any, tag: Callable[..., Component] = html.Div, **props: Any
    ) -> Component:
        props["className"] = f"trip-{name} {props.get('className', '')}".strip()
        return tag(list(children) or None, id=f"{self._page}-{name}", **props)

    def card(self, name: str, label: str, *children: Any) -> Component:
        return self.box(name, *children, tag=html.Section, className="card", **aria(label=label))

    def head(self, title: Any, *more: Any) -> Component:
        heading = html.H2(title, className="card-title") if isinstance(title, str) else title
        return html.Div([heading, *more], className="card-head")

    def chart(self, name: str, label: str, *over: Component) -> Component:
        plot, id = self.box(name, className="plot"), f"{self._page}-{name}-chart"
        return html.Div([plot, *over], id=id, className="chart", role="figure", **aria(label=label))

    def scroller(self, name: str, label: str) -> Component:
        return self.box(name, className="table-scroll", tabIndex="0", role="region", **aria(label=label))

    def menu(
        self, key: str, choices: Mapping[str, str] | None = None, off: Collection[str] = ()
    ) -> Component:
        """Offer an option's choices, or others. Those that are `off` cannot be chosen."""
        self._offered.add(key)
        listed = (choices or OPTIONS[key].choices()).items()
        groups: dict[str, list[Component]] = defaultdict(list)
        for value, label in listed:
            heading = kind_named(value).heading if key == "set" else ""
            groups[heading].append(html.Option(label, value=value, disabled=value in off))
        entries = [*groups.pop("", []), *(html.Optgroup(group, label=name) for name, group in groups.items())]
        props: dict[str, Any] = {"data-option": key}
        select = self.box(key, *entries, tag=html.Select, className="input", **props)
        return ui.field(OPTIONS[key].label, select)

    def more(self, answer: str, *first: Component) -> Component:
        """Fold away a menu for each of an answer's options that has none yet."""
        keys = [key for key in keys_of(answer) if OPTIONS[key].choices() and key not in self._offered]
        unusual = any(self.state[key] != OPTIONS[key].default for key in ("engine", "unmeasured"))
        menus = [*first, *map(self.menu, keys)]
        return self.box("more", html.Summary("More options"), *menus, tag=html.Details, open=unusual)

    def size(self, *under: Component) -> Component:
        label = self.box("size-label", tag=html.Label, className="field-label", htmlFor=f"{self._page}-size")
        line = html.Div([label, self.box("size-box")], className="size-line")
        return html.Div([line, *under, self.box("size-meaning", className="hint")], className="field")

    def dataset(self, offer: Component | None = None) -> list[Component]:
        names = {name: name for name in self._services.datasets.names()}
        return [self.menu("data", names), simulated_label(self.data, offer)]

    def scenarios(self, answer: str, offer: Component | None, skip: Collection[str] = ()) -> Component:
        """Offer the dataset, the window, and the rest of an answer's options, less those to `skip`."""
        stamps, window = self.data.timestamps, self.state["window"]
        windows = ui.WINDOW_LABELS | {window: ui.WINDOW_LABELS.get(window, window)}
        empty = [
            name for name in windows.keys() - {"all"} if stamps is None or not in_window(stamps, name).any()
        ]
        self._offered.update(skip)
        return self.card(
            "scenarios",
            "Data",
            *self.dataset(offer if self.data.simulated else None),
            self.menu("window", windows, empty),
            html.P("This dataset has no time stamps.", className="hint") if stamps is None else None,
            self.more(answer, self.menu("split", off=["day", "time"] if stamps is None else [])),
        )

    def ends(self, *more: Component) -> Component:
        swap = ui.icon_button("swap", "Swap origin and destination", "trip-swap", id=f"{self._page}-swap")
        ends = html.Div([self.box("places"), swap], className="ends")
        return self.card("ends", "Trip", ends, self.box("detours", className="row"), *more)

    def map(self, fit: str = "Fit route") -> Component:
        leaflet = base_map(
            f"{self._page}-map",
            self.data.network,
            self._services.settings,
            data=self.state["data"],
            label="Map of the trip",
            notice=self.data.notice,
            doubleClickZoom=False,
        )
        chips = [self.box(name, className="map-chip") for name in ("hint", "legend")]
        button = self.box("fit", fit, tag=html.Button, className="button small")
        card = self.box("map-card", leaflet, *chips, button, simulated_label(self.data), className="card")
        return self.box("map-cell", self.box("message"), card)

    def page(
        self, title: str, parts: list[Component], stores: Collection[str], exports: Collection[str] = _EXPORTS
    ) -> Component:
        buttons = [ui.button(_EXPORTS[name], f"{self._page}-export-{name}", "small") for name in exports]
        label = html.Span("Export", className="field-label")
        group = html.Div([label, *buttons], className="exports", role="group", **aria(label="Export"))
        tools = self.box("tools", group, ui.button("Copy link", f"{self._page}-copy", "small"))
        unseen = [
            dcc.Store(id=f"{self._page}-setup", data=self._setup),
            *(dcc.Store(id=f"{self._page}-{name}") for name in ("opened", "request", *stores)),
            # This loads Plotly. The scripts draw with it directly, which spares Dash's work on a hover.
            html.Div(dcc.Graph(), hidden=True),
        ]
        heading = html.H1(title, className="visually-hidden")
        return self.box("page", heading, *parts, tools, notice(self.data), *unseen)
