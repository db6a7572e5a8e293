"""Small builders for what every page has. Their classes are styled in `assets/shared/style.css`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeVar

from dash import dcc, html
from dash.development.base_component import Component

from robustsp._types import NodeId
from robustsp.figures import theme
from robustsp.network import Network
from robustsp.trips.options import OPTIONS, RequestError
from robustsp.trips.places import place_names
from robustsp.windows import NAMED_WINDOWS

WINDOW_LABELS = {name: name.capitalize() for name in NAMED_WINDOWS} | {
    "mornings": "Weekday mornings, 8–10",
    "evenings": "Weekday evenings, 16–18",
    "all": "All scenarios",
}
SPLIT_LABELS = OPTIONS["split"].choices()
_Read = TypeVar("_Read")


def aria(**attributes: str) -> dict[str, Any]:
    """Spell `aria-*` attributes as keyword arguments."""
    return {f"aria-{name}": value for name, value in attributes.items()}


def field(label: Any, control: Any, hint: Any = None) -> Component:
    """Put a label over a control, and a hint under it."""
    caption = html.Label(label, htmlFor=getattr(control, "id", None), className="field-label")
    note = None if hint is None else html.Div(hint, className="hint")
    return html.Div([caption, control, note], className="field")


def dropdown(id: str, options: Mapping[Any, str] | Iterable[str], value: Any, **props: Any) -> Component:
    """Offer one choice among names, or among the keys of a mapping to labels."""
    labels = options if isinstance(options, Mapping) else {name: name for name in options}
    listed = [{"label": label, "value": key} for key, label in labels.items()]
    defaults: dict[str, Any] = {"clearable": False, "searchable": len(listed) > 12, "maxHeight": 320}
    return dcc.Dropdown(id=id, options=listed, value=value, **(defaults | props))


def segmented(id: str, options: Mapping[Any, str], value: Any) -> Component:
    """Offer a few short choices side by side."""
    listed = [{"label": label, "value": key} for key, label in options.items()]
    return dcc.RadioItems(id=id, options=listed, value=value, className="segmented")


def slider(id: str, low: float, high: float, step: float, value: float, **props: Any) -> Component:
    """Offer a number on a range. It reports while it is dragged."""
    defaults: dict[str, Any] = {"marks": None, "updatemode": "drag", "allow_direct_input": False}
    return dcc.Slider(id=id, min=low, max=high, step=step, value=value, **(defaults | props))


def button(
    label: Any, id: str, kind: Literal["", "primary", "quiet", "small"] = "", **props: Any
) -> Component:
    """Make a button."""
    return html.Button(label, id=id, className=f"button {kind}".strip(), type="button", **props)


def card(title: Any, *children: Any, className: str = "", **props: Any) -> Component:
    """Group things under a heading, or under none if `title` is None."""
    heading = [] if title is None else [html.H2(title, className="card-title")]
    return html.Section([*heading, *children], className=f"card {className}".strip(), **props)


def message(text: Any, kind: Literal["info", "success", "warning", "error"] = "info") -> Component:
    """Tell the user something. Screen readers announce it."""
    return html.Div(text, className=f"message {kind}", role="alert" if kind == "error" else "status")


def graph(id: str, label: str, height: int = 300, figure: Any = None) -> Component:
    """Hold a chart at a fixed height, so that nothing jumps. `label` describes it to screen readers."""
    chart = dcc.Graph(
        id=id,
        figure=theme.empty_figure() if figure is None else figure,
        config=theme.CONFIG,  # type: ignore[arg-type]
        responsive=True,
        style={"height": f"{height}px"},
    )
    return html.Div(chart, className="chart", role="figure", **aria(label=label))


def icon_button(icon: str, words: str, className: str = "", **props: Any) -> Component:
    """Make a button that shows only an icon. Its `words` are for the pointer and for screen readers."""
    picture, look = html.Span(className=f"icon icon-{icon}"), f"button icon-button quiet {className}".strip()
    return html.Button(picture, className=look, title=words, **aria(label=words), **props)


def enlarge_button() -> Component:
    """Make a button that lets the card around it fill the screen, and puts it back."""
    return icon_button("enlarge", "Enlarge", "enlarge", **aria(pressed="false"))


def swatch(set_name: str) -> Component:
    """Show a set's colour."""
    return html.Span(className="swatch", style={"background": theme.colour(set_name)})


def table(
    header: Sequence[Any], rows: Iterable[Sequence[Any]], label: str, text_columns: int = 1
) -> Component:
    """Lay out a table that scrolls where it must. Columns after the first `text_columns` align right."""
    looks = [""] * text_columns + ["number"] * len(header)
    head = html.Tr([html.Th(cell, scope="col", className=looks[i]) for i, cell in enumerate(header)])
    body = [html.Tr([html.Td(cell, className=looks[i]) for i, cell in enumerate(row)]) for row in rows]
    content = html.Table([html.Thead(head), html.Tbody(body)], className="table")
    return html.Div(content, className="table-scroll", tabIndex="0", role="region", **aria(label=label))


def forgivingly(
    read: Callable[[dict[str, str]], _Read], query: dict[str, str]
) -> tuple[_Read, list[Component]]:
    """Read an address. A value that cannot be used gives way to its default, and gets a message."""
    values = dict(query)
    problems: list[Component] = []
    while True:
        try:
            return read(values), problems
        except RequestError as error:
            if error.key == "data" or values.pop(error.key, None) is None:
                raise
            problems.append(message(f"{error} The default is used instead.", "error"))


def trip_fields(
    page: str, network: Network, trip: tuple[NodeId, NodeId], query: dict[str, str]
) -> list[Component]:
    """Offer an origin and a destination, as the controls `<page>-from` and `<page>-to`."""
    places = dict(zip(map(str, network.node_ids), place_names(network), strict=True))
    fields = [
        field(end.capitalize(), dropdown(f"{page}-{end}", places, str(node)))
        for end, node in zip(["from", "to"], trip, strict=True)
    ]
    if query.get("via") or query.get("avoid"):
        fields.append(
            html.P("Your stops and closures are kept, but this page does not use them.", className="hint")
        )
    return fields
