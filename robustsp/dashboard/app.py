"""Put the dashboard together."""

import contextlib
import mimetypes
from collections.abc import Sequence
from urllib.parse import parse_qsl, unquote

import flask
from dash import Dash, Input, Output, State, dcc, get_relative_path, html
from dash.development.base_component import Component
from dash.exceptions import InvalidConfig

from robustsp import solvers
from robustsp._machine import release_memory
from robustsp._paths import bundled
from robustsp._version import __version__
from robustsp.dashboard import api, shell
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.guards import guard
from robustsp.dashboard.pages import Page, load_pages
from robustsp.dashboard.services import Services
from robustsp.dashboard.settings import Settings
from robustsp.errors import OptionError, RobustSPError
from robustsp.trips.request import read_request

# Requests can overtake each other, so the browser numbers them. The tab's name outlasts a reload.
_MARK_REQUESTS = """payload => {
    payload.sequence = window.robustspSent = (window.robustspSent || 0) + 1;
    try { payload.tab = sessionStorage.robustspTab ||= crypto.getRandomValues(new Uint32Array(4)).join("-"); }
    catch {}
}"""


def start_app(services: Services) -> Dash:
    """Load the data, start the workers and build the app."""
    warm_up(services.settings, services.datasets)
    services.jobs.resources.executor.start()
    try:
        return create_app(services)
    except InvalidConfig as error:
        raise OptionError(f"Dash's settings for a path prefix cannot be used. {str(error).strip()}") from None


def create_app(services: Services, pages: Sequence[Page] | None = None) -> Dash:
    """Build the Dash app. It loads no data and starts no process."""
    # Windows' registry may call these plain text, which a browser refuses under `nosniff`.
    for kind, suffix in [("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")]:
        mimetypes.add_type(kind, suffix)
    pages = load_pages() if pages is None else pages
    app = Dash(
        __name__,
        title="robustsp",
        update_title=None,
        assets_folder=str(bundled("assets")),
        suppress_callback_exceptions=True,
        hooks={"request_pre": _MARK_REQUESTS},
        compress=services.settings.public,
        add_log_handler=False,
        shared_storage=None,
        enable_mcp=False,
    )
    app.index_string = shell.INDEX.replace("/assets/shared/logo.svg", app.get_asset_url("shared/logo.svg"))
    app.server.debug = False  # Whatever FLASK_DEBUG says.
    app.layout = html.Div([dcc.Location(id="url", refresh=False), html.Div(id="page")])

    @app.callback(Output("page", "children"), Input("url", "pathname"), State("url", "search"))
    def show_page(path: str | None, search: str | None) -> Component:
        prefix = app.config.requests_pathname_prefix.rstrip("/")
        current = "/" + unquote(str(path or "")).removeprefix(unquote(prefix)).strip("/")
        content = _content(services, pages, current, dict(parse_qsl(str(search or "").removeprefix("?"))))
        return shell.frame(pages, current, content)

    @app.server.get(app.config.routes_pathname_prefix + "health")
    def health() -> tuple[flask.Response, int]:
        problem = services.jobs.problem()
        return flask.jsonify(status=problem or "ok", version=__version__), 503 if problem else 200

    if app.config.routes_pathname_prefix != "/":  # A container's probe need not know the prefix.
        app.server.add_url_rule("/health", view_func=health)

    api.register(app, services)
    for page in pages:
        page.register(app, services)
    guard(app, services.settings)
    return app


def warm_up(settings: Settings, datasets: Datasets) -> None:
    """Do before the first visitor what they would wait for, and refuse a served folder that does not load."""
    load_pages()  # They define the tasks, and import the kernels that those need.
    for folder in settings.data_folders:
        datasets.get(folder.name)
    solvers.warm_up()  # Before the workers start, so that they do not all compile the same kernels.
    with contextlib.suppress(RobustSPError):  # A stored dataset that is damaged says so on its page.
        read_request(datasets, {})
    release_memory()


def _content(services: Services, pages: Sequence[Page], path: str, query: dict[str, str]) -> Component:
    for page in pages:
        if path == page.PATH:
            try:
                return page.layout(services, query)
            except RobustSPError as error:
                return _problem("This page cannot be shown", str(error), "/?data=sample")
    return _problem("Page not found", f"There is no page at {path[:80]}.", "/")


def _problem(title: str, message: str, way_out: str) -> Component:
    return html.Div(
        [html.H1(title), html.P(message), html.A("Plan a route", href=get_relative_path(way_out))],
        className="problem",
    )
