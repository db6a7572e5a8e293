"""The upload form: its controls and the options that they set, and the preview of each file."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from dash import dcc, html
from dash.development.base_component import Component

from robustsp.dashboard.components import aria, button, card, dropdown, field, message, table
from robustsp.dashboard.pages.data.upload.files import too_large, without_folders
from robustsp.dashboard.pages.long_job import job_controls
from robustsp.dashboard.settings import Settings
from robustsp.errors import OptionError, Remedy, RobustSPError, worded
from robustsp.ingest.bundle import Part
from robustsp.ingest.importer import listed, meaning
from robustsp.ingest.options import Options, read_meanings
from robustsp.ingest.preview import Preview, ShownColumn
from robustsp.ingest.report import count
from robustsp.ingest.tables.table import shortened


class Control(NamedTuple):
    """A menu of the library's values, or else a text box that shows the `example` and is `read`."""

    label: str
    choices: Mapping[Any, str] | None = None
    example: str = ""
    read: Callable[[str], Any] = str
    unset: str = "As the file says"


def _pairs(text: str) -> dict[str, str]:
    pairs = (pair.split("=", 1) for pair in re.split(r",(?=[^,=]+=)", text))
    return {key.strip(): value.strip() for key, value in pairs}


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


USUAL = {
    "unit": Control(
        "Unit of the observations",
        {"mph": "Speed in mph", "kmh": "Speed in km/h", "min": "Minutes", "s": "Seconds", "h": "Hours"},
    ),
    "length_unit": Control(
        "Unit of lengths", {"m": "Metres", "km": "Kilometres", "mi": "Miles", "ft": "Feet"}
    ),
    "step": Control("Step between scenarios", example="15min"),
    "timezone": Control("Time zone of the place", example="America/Chicago"),
}
RARE = {
    "zero": Control("A zero means", {"gap": "No reading", "value": "Zero"}, unset="Default for the unit"),
    "day_first": Control("Order of dates", {True: "Day first", False: "Month first"}),
    "year": Control("Year, for dates without one", example="2017", read=int),
    "stamps_in": Control("Time zone of the stamps, if not local", example="UTC"),
    "decimal": Control("Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    "encoding": Control("Encoding", example="cp1252"),
    "coordinates": Control(
        "Coordinates", {"lonlat": "As named", "latlon": "Swapped", "plane": "Not on the globe"}
    ),
    "crs": Control("System of projected coordinates", example="EPSG:3435"),
    "layer": Control("Layer of a GeoPackage", example="edges"),
    "header": Control("First row of a matrix", {True: "Ids of the arcs", False: "Readings"}),
    "two_way": Control("Direction of the roads", {True: "Both ways"}),
    "tolerance_mi": Control(
        "Join crossings within (miles)", example="0.1", read=lambda text: float(text.replace(",", "."))
    ),
    "columns": Control("Columns by role", example="time=when, value=v", read=_pairs),
    "meanings": Control("Meaning of values", example="flow:FT=forward,TF=backward", read=read_meanings),
    "ignore": Control("Columns to ignore", example="access, flow", read=_names),
    "keep": Control("Rows to keep", example="vehicle=car", read=_pairs),
    "average_over": Control("Columns to average over", example="lane", read=_names),
    "missing": Control(
        "Numbers that mean no reading", example="99999", read=lambda text: list(map(float, _names(text)))
    ),
    "trust_units": Control("Absurd speeds or lengths", {True: "Keep them"}, unset="Stop the import"),
    "match": Control("Network column that the ids match", example="segment_id"),
}
CONTROLS = USUAL | RARE
ROLES = {
    "network": "The network",
    "nodes": "Its nodes",
    "observations": "Observations",
    "unused": "Leave it out",
}


def import_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the controls' values into checked options for `import_data`. Unknown keys are ignored."""
    options = {}
    for key, control in CONTROLS.items():
        if not (text := str(values.get(key) or "").strip(' "')[:500]):
            continue
        try:
            menu = {str(value): value for value in control.choices or ()}
            options[key] = menu[text] if menu else control.read(text)
        except (KeyError, ValueError):
            way_out = f" Write it like {control.example}." * bool(control.example)
            raise OptionError(f"“{control.label}” cannot be {text[:60]!r}.{way_out}") from None
    Options(**options)
    return options


def in_page_words(said: str | RobustSPError) -> str:
    """Word an error or a note with the page's controls, and the files' names as the user knows them."""
    return without_folders(worded(said, as_control))


def as_control(remedy: Remedy) -> str | None:
    """Word a remedy as a step on this page."""
    if remedy.option in ROLES:
        return f"drop a file to use as “{ROLES[remedy.option]}”, or choose that use for one of these"
    if (control := CONTROLS.get(remedy.option)) is None:
        return None
    label = f"“{control.label}”" + " (under More options)" * (remedy.option in RARE)
    if None in remedy.values:
        return f"clear {label}"
    values = [f"“{(control.choices or {}).get(it) or it}”" for it in map(_as_typed, remedy.values)]
    return f"set {label} to {' or '.join(values)}" if 0 < len(values) < 4 else f"set {label}"


def _as_typed(value: Any) -> Any:
    """Spell a list or a mapping as its text box takes it."""
    if isinstance(value, Mapping):
        value = [
            f"{key}{':' if isinstance(it, Mapping) else '='}{_as_typed(it)}" for key, it in value.items()
        ]
    return ", ".join(map(str, value)) if isinstance(value, list) else value


BLANK_FORM: dict[str, Any] = dict.fromkeys(CONTROLS, "") | {"name": "my-data", "replace": []}
_MOST_OF_A_ROLE = 8
UPLOADS_OFF = "Uploads are off on this server. Start it with ROBUSTSP_UPLOADS=on, or use 'robustsp import'."


def upload_card(settings: Settings) -> Component:
    if not settings.uploads:
        return card("Add your own data", html.P(UPLOADS_OFF, className="muted"), id="upload")
    most = settings.max_upload_bytes
    invitation = [
        html.Strong("Drop a zip archive, or a network and its observations"),
        html.Span(
            "An NPMRDS export, GMNS, TNTP, OpenStreetMap (.osm or .osm.pbf), a shapefile, GeoPackage, "
            "GeoJSON or GraphML, or tables as CSV, xlsx, JSON or Parquet. "
            f"Up to {most >> 20} MB.",
            className="hint",
        ),
        button("Choose files", "upload-choose"),
    ]
    limits: dict[str, Any] = {"data-limit": most, "data-refusal": too_large(most)}
    # Dash's own inline styles for a drag would override the theme's.
    drop = dcc.Upload(
        invitation,
        id="upload-drop",
        multiple=True,
        className="data-drop-area",
        className_active="active",
        style_active={},
    )
    name = field("Name of the dataset", dcc.Input(id="upload-name", value=BLANK_FORM["name"], maxLength=64))
    buttons = [
        button("Import", "upload-import", "primary"),
        button("Remove the files", "upload-clear", "quiet"),
    ]
    form = [
        _options(USUAL, name),
        html.Details([html.Summary(["More options", html.Strong(id="upload-set")]), _options(RARE)]),
        dcc.Checklist(
            id="upload-replace", options={"yes": "Replace a stored dataset of this name"}, value=[]
        ),
        *job_controls("upload", "Import", html.Div(buttons, className="row")),
    ]
    return card(
        "Add your own data",
        html.Div(drop, className="data-drop", **limits),
        html.Progress(id="upload-reading", hidden=True, **aria(label="Reading the files")),
        html.Div(id="upload-problem"),
        html.Div(id="upload-previews", className="stack"),
        html.Div(form, id="upload-form", className="stack", hidden=True),
        html.Div(id="upload-result", className="stack"),
        dcc.Store(id="upload-batch"),
        id="upload",
    )


def file_boxes(parts: Mapping[str, Part], batch: str) -> list[Component]:
    """Frame the files, each with a menu for its role. Of many in one role, the rest are only counted."""
    boxes: list[Component] = []
    for role in (None, *ROLES):
        names = [name for name, part in parts.items() if role_of(part) == role]
        boxes += [_file_box(name, role, batch) for name in names[:_MOST_OF_A_ROLE]]
        if rest := names[_MOST_OF_A_ROLE:]:
            use = f"as “{ROLES[role]}”" if role else "that cannot be read"
            words = f"And {count(len(rest), 'more file')} {use}: {listed(rest, 5)}."
            boxes.append(html.P(words, className="hint"))
    if sides := [name for name, part in parts.items() if part.role == "config"]:
        boxes.append(html.P(f"Read with the network: {listed(sides)}.", className="hint"))
    return boxes


def role_of(part: Part, chosen: Any = None, ignored: Sequence[str] = ()) -> str | None:
    """Give the role that the user chose, or else the likely one. A file that cannot be read has none yet."""
    if part.path.name in ignored:
        return "unused"
    if chosen in tuple(ROLES):
        return str(chosen)
    return None if part.is_faulty else part.role


def _file_box(name: str, role: str | None, batch: str) -> Component:
    # A use that the user chose outlasts the batch's next drop.
    props = {"placeholder": "Choose", "persistence": batch, "persistence_type": "memory"}
    menu = dropdown({"upload-role": name}, ROLES, role, **props)  # type: ignore[arg-type]
    top = html.Div([html.H3(name), field("Use it as", menu)], className="data-file-top")
    return html.Div([top, html.Div(id={"upload-preview": name}, className="stack")], className="data-file")


def preview_parts(seen: Preview, roles: Sequence[str], chosen: Mapping[str, str]) -> list[Component]:
    """Show how a file's columns were understood. Each can be given one of `roles`; some were `chosen`."""
    parts: list[Component] = []
    if seen.layout:
        parts.append(html.P(f"Read as: {seen.layout}.", className="muted"))
    if seen.columns:
        header = [[shortened(it.name), _column_menu(it, roles, chosen)] for it in seen.columns]
        parts.append(table(header, seen.rows, f"The first rows of {seen.file}", text_columns=len(header)))
    if seen.notes:
        parts.append(html.Ul([html.Li(in_page_words(it)) for it in seen.notes], className="data-list hint"))
    if seen.problem:
        parts.append(message(in_page_words(seen.problem), "warning"))
    return parts


def _column_menu(column: ShownColumn, roles: Sequence[str], chosen: Mapping[str, str]) -> Component:
    """Show a column's meaning, and offer others. The browser writes a choice into “Columns by role”."""
    choices = {"": column.meaning or "not used"}
    choices |= {role: meaning(role) for role in roles if meaning(role) != column.meaning}
    if column.name in chosen.values():
        choices["undo"] = "undo my choice"
    props: dict[str, Any] = {"data-column": column.name, **aria(label=f"Role of {shortened(column.name)}")}
    return html.Select(
        [html.Option(words, value=role) for role, words in choices.items()],
        className="used" if column.meaning else "",
        disabled=not column.name,
        **props,
    )


def _options(controls: dict[str, Control], *first: Component) -> Component:
    fields = list(first)
    for key, it in controls.items():
        box: Component
        if it.choices:
            box = dropdown(f"upload-{key}", {"": it.unset} | {str(k): v for k, v in it.choices.items()}, "")
        else:
            box = dcc.Input(id=f"upload-{key}", value="", placeholder=f"such as {it.example}", debounce=True)
        fields.append(field(it.label, box))
    return html.Div(fields, className="data-options")
