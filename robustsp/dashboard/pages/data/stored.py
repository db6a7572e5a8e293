"""The stored datasets: the room that they take, their quota, and the card from which one is deleted."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from robustsp._paths import datasets_folder
from robustsp.dashboard.components import aria, card, message, table
from robustsp.dashboard.services import Services
from robustsp.dashboard.settings import MEGABYTE, Settings
from robustsp.errors import DataError, OptionError, RobustSPError
from robustsp.ingest.store.catalogue import stored


def size_bytes(folder: Path) -> int:
    """Add up the files in a folder. A link takes no room here, and a file may go while it is counted."""
    total = 0
    for parent, _, names in () if folder.is_symlink() else os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):
                total += os.lstat(Path(parent, name)).st_size
    return total


def used_bytes() -> int:
    """Measure all that is stored, with the datasets that are being written."""
    return size_bytes(datasets_folder().resolve())


def size_text(size: int) -> str:
    return f"{max(size / MEGABYTE, 0.1) if size else 0:,.1f} MB".replace(".0 ", " ")


def check_quota(quota_bytes: int, replaced: Path) -> None:
    """Refuse to go on if the store passes its quota, without the folder that is about to be replaced."""
    needed = used_bytes() - size_bytes(replaced)
    if needed > quota_bytes:
        raise DataError(
            f"The stored datasets would take {size_text(needed)}, and this server allows "
            f"{size_text(quota_bytes)}. Nothing was stored. Delete one that you no longer "
            "need, or raise ROBUSTSP_STORED_MB."
        )


def deletable(settings: Settings) -> dict[str, Path]:
    """List the stored datasets, but for those that the server was told to serve."""
    served = {folder.resolve() for folder in settings.data_folders}
    return {name: folder for name, folder in stored().items() if folder.resolve() not in served}


def delete(settings: Settings, name: object) -> None:
    """Delete a stored dataset. Of a link to a folder elsewhere, only the link goes."""
    folder = deletable(settings).get(name) if isinstance(name, str) else None
    if folder is None:
        raise OptionError(f"There is no stored dataset {str(name)[:60]!r} to delete. Reload the page.")
    try:
        if folder.is_symlink():
            folder.unlink()
        else:  # Hidden first, so that nobody opens half a dataset.
            shutil.rmtree(folder.rename(folder.with_name(f".deleted-{secrets.token_hex(8)}")))
    except OSError as error:
        raise DataError(f"{name} cannot be deleted: {error.strerror or error}.") from None


def stored_card(settings: Settings) -> Component | None:
    """List the stored datasets, if this server's users may change them."""
    if not settings.uploads:
        return None
    return card(
        "Stored datasets",
        html.Div(_listing(settings), id="stored-list", className="stack"),
        html.Div(id="stored-result"),
        dcc.ConfirmDialog(id="stored-confirm"),
        dcc.Store(id="stored-chosen"),
        dcc.Store(id="stored-deleted"),
        id="stored",
    )


def _listing(settings: Settings) -> list[Component]:
    rows = []
    for name, folder in deletable(settings).items():
        props: dict[str, Any] = {"data-delete": name, **aria(label=f"Delete {name}")}
        action = html.Button("Delete", type="button", className="button small", **props)
        link = html.A(name, href=f"?{urlencode({'data': name})}")
        rows.append([link, size_text(size_bytes(folder)), action])
    if not rows:
        return [html.P("None yet. What you download or import is kept here.", className="hint")]
    header = ["Name", "Size", html.Span("Action", className="visually-hidden")]
    used, quota = map(size_text, (used_bytes(), settings.max_stored_bytes))
    return [table(header, rows, "The stored datasets"), html.P(f"{used} of {quota} used.", className="hint")]


def register(app: Dash, services: Services) -> None:
    settings = services.settings

    @app.callback(
        Output("stored-deleted", "data"),
        Output("stored-result", "children"),
        Output("data-name", "options", allow_duplicate=True),
        Input("stored-confirm", "submit_n_clicks"),
        State("stored-chosen", "data"),
        prevent_initial_call=True,
    )
    def delete_chosen(_clicks: Any, name: Any) -> tuple[Any, ...]:
        try:
            if not settings.uploads:
                raise OptionError("This server's datasets cannot be changed from the page.")
            delete(settings, name)
        except RobustSPError as error:
            return no_update, message(str(error), "error"), services.datasets.names()
        return name, message(f"Deleted {name}.", "success"), services.datasets.names()

    @app.callback(Output("stored-list", "children"), Input("data-name", "options"), prevent_initial_call=True)
    def refresh(_names: Any) -> list[Component]:
        return _listing(settings) if settings.uploads else []

    app.clientside_callback(
        ClientsideFunction("dataPage", "leave"), Input("stored-deleted", "data"), prevent_initial_call=True
    )
