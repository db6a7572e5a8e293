"""Upload: hold the dropped files, preview them, and import them as a stored dataset."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, html, no_update, set_props
from dash.exceptions import PreventUpdate

from robustsp.dashboard.components import message
from robustsp.dashboard.jobs import Job, Workspace, task
from robustsp.dashboard.pages.data import stored
from robustsp.dashboard.pages.data.upload import files as upload_files
from robustsp.dashboard.pages.data.upload import view
from robustsp.dashboard.pages.data.upload.view import (
    BLANK_FORM,
    CONTROLS,
    RARE,
    ROLES,
    UPLOADS_OFF,
    import_options,
    in_page_words,
    role_of,
)
from robustsp.dashboard.pages.long_job import Show, long_job, sent
from robustsp.dashboard.services import Services
from robustsp.errors import DataError, OptionError, RobustSPError
from robustsp.ingest import import_data
from robustsp.ingest.bundle import Part
from robustsp.ingest.importer import listed
from robustsp.ingest.options import NETWORK_ROLES, NODE_ROLES, OBSERVATION_ROLES
from robustsp.ingest.preview import previews
from robustsp.ingest.store.writing import save_checked

_MOST_COLUMNS = 24


@task
def import_upload(
    workspace: Workspace, batch: Any, roles: dict[str, Any], name: str, form: dict[str, Any], quota_bytes: int
) -> None:
    out = workspace.datasets.folder_for(name)
    if out.exists() and not form.get("replace"):
        raise OptionError(f"There is a dataset called {name!r}. Choose another name, or tick “Replace”.")
    stored.check_quota(quota_bytes, out)
    files: dict[str, list[Path]] = {role: [] for role in ROLES}
    options = import_options(form)
    for file, part in upload_files.parts(batch).items():
        if (role := role_of(part, roles.get(file), options.get("ignore", ()))) is None:
            raise DataError(f"{in_page_words(part.note)}\nChoose a use for {file}, or leave it out.")
        files.get(role, []).append(part.path)
    for role in ("network", "nodes"):
        if len(files[role]) > 1:
            rivals = " and ".join(file.name for file in files[role][:2])
            raise DataError(f"{rivals} have the same use, and only one can. Leave the others out.")

    unused = [file.name for file in files["unused"]]
    options["ignore"] = [*options.get("ignore", ()), *unused]
    data = import_data(
        next(iter(files["network"]), None),
        files["observations"] or None,
        nodes=next(iter(files["nodes"]), None),
        name=name,
        progress=lambda rows: workspace.progress(f"Importing: {rows:,} rows read"),
        **options,
    )
    data.report["notes"] += [f"These files were not used: {listed(unused)}."] * bool(unused)
    save_checked(data, out, lambda: stored.check_quota(quota_bytes, out))
    upload_files.mark_imported(batch)


def _previews(parts: Mapping[str, Part], chosen: Mapping[str, Any], options: dict[str, Any]) -> list[Any]:
    """Show each of the `chosen` files."""
    ignored = options.get("ignore", ())
    roles = {name: role_of(parts[name], role, ignored) for name, role in chosen.items()}
    column_roles = {
        "network": NETWORK_ROLES,
        "nodes": NODE_ROLES,
        "observations": (*OBSERVATION_ROLES, *(() if "network" in roles.values() else ("tail", "head"))),
    }
    used = [(parts[name].path, role) for name, role in roles.items() if role in column_roles]
    unused = [parts[name].path.name for name, role in roles.items() if role == "unused"]
    seen = iter(previews(used, _MOST_COLUMNS, **options | {"ignore": [*ignored, *unused]}))
    return [
        view.preview_parts(next(seen), column_roles[role], options.get("columns", {}))
        if role in column_roles
        else (html.P(note, className="hint") if role else message(note, "warning"))
        for role, note in ((role, in_page_words(parts[name].note)) for name, role in roles.items())
    ]


def _by_name(ids: list[Any], roles: list[Any]) -> dict[str, Any]:
    return {str(menu["upload-role"]): role for menu, role in zip(ids, roles, strict=True)}


def _start_clean(batch: Any) -> None:
    """Forget a batch, and all that was set for it."""
    upload_files.discard(batch)
    for key, value in BLANK_FORM.items():
        set_props(f"upload-{key}", {"value": value})
    set_props("upload-job", {"data": None})


def register(app: Dash, services: Services) -> None:
    settings = services.settings

    @app.callback(
        Output("upload-batch", "data"),
        Output("upload-previews", "children"),
        Output("upload-form", "hidden"),
        Output("upload-problem", "children"),
        # Emptied, or the same file could not be dropped twice.
        Output("upload-drop", "contents"),
        Input("upload-drop", "contents"),
        Input("upload-clear", "n_clicks"),
        State("upload-drop", "filename"),
        State("upload-batch", "data"),
        running=[(Output("upload-reading", "hidden"), False, True)],
        prevent_initial_call=True,
    )
    def receive(contents: Any, _clicks: Any, names: Any, batch: Any) -> tuple[Any, ...]:
        set_props("upload-notes", {"children": None})
        try:
            if not settings.uploads:
                raise OptionError(UPLOADS_OFF)
            if ctx.triggered_id == "upload-clear":
                _start_clean(batch)
                return None, [], True, None, None
            if not contents:
                raise PreventUpdate
            token = upload_files.add(batch, names, contents, settings.max_upload_bytes)
            boxes = view.file_boxes(upload_files.parts(token), token)
            if token != batch:
                _start_clean(batch)
        except RobustSPError as error:
            return no_update, no_update, no_update, message(in_page_words(error), "error"), None
        return token, boxes, False, None, None

    @app.callback(
        Output("upload-set", "children"),
        [Input(f"upload-{key}", "value") for key in RARE],
        prevent_initial_call=True,
    )
    def name_what_is_set(*values: Any) -> str:
        labels = [control.label for control, value in zip(RARE.values(), values, strict=True) if value]
        return f" · Set: {'; '.join(labels)}" * bool(labels)

    @app.callback(
        Output({"upload-preview": ALL}, "children"),
        Input({"upload-role": ALL}, "value"),
        State({"upload-role": ALL}, "id"),
        State("upload-batch", "data"),
        *[Input(f"upload-{key}", "value") for key in CONTROLS],
    )
    def show_previews(roles: list[Any], ids: list[Any], batch: Any, *values: Any) -> list[Any]:
        if not roles or not settings.uploads:
            raise PreventUpdate
        try:
            parts, chosen = upload_files.parts(batch), _by_name(ids, roles)
            if not chosen.keys() <= parts.keys():
                raise PreventUpdate
            return _previews(parts, chosen, import_options(dict(zip(CONTROLS, values, strict=True))))
        except RobustSPError as error:
            return [message(in_page_words(error), "warning")] + [None] * (len(roles) - 1)

    held = State("upload-batch", "data"), *(State({"upload-role": ALL}, key) for key in ("id", "value"))
    form = [State(f"upload-{key}", "value") for key in BLANK_FORM]

    @long_job(app, services, "upload", Input("upload-import", "n_clicks"), *held, *form)
    def run_import(job: Job, show: Show, clicks: Any, batch: Any, ids: Any, roles: Any, *values: Any) -> str:
        form = sent(dict(zip(BLANK_FORM, values, strict=True)), clicks)
        name = str(form["name"] or "").strip()
        if not settings.uploads:
            raise OptionError(UPLOADS_OFF)
        show.start({"import": name})
        show.say("Importing")
        upload = batch, _by_name(ids, roles), name, form, settings.max_stored_bytes
        try:
            job.run(import_upload, *upload, on_progress=show.say, local=True)
        except RobustSPError as error:
            raise DataError(in_page_words(error)) from None
        return name
