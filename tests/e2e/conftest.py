"""One server for all tests, and a browser that notices console errors and never leaves this machine."""

import logging
import os
import re
import shutil
import threading
from contextlib import closing
from pathlib import Path

import pytest
from dash import _get_paths
from werkzeug.serving import make_server

from robustsp._paths import datasets_folder
from robustsp.dashboard.app import create_app, start_app
from robustsp.dashboard.services import open_services
from robustsp.dashboard.settings import read_settings
from tests.e2e.servers import ROOT, wait_until
from tests.e2e.serving import probe  # noqa: F401  Workers know the tasks that are marked by now.

AXE = ROOT / ".venv" / "axe" / "node_modules" / "axe-core" / "axe.min.js"
# An answer is dimmed while the next one is on its way, and is not meant to be read then.
AT_REST = """() =>
    !document.querySelector("[data-status=solving], [aria-busy=true]")
    && !document.getAnimations().some(animation => animation instanceof CSSTransition)"""
OUTSIDE = re.compile(r"^(?!http://127\.0\.0\.1[:/]|data:|blob:)")
# On a busy machine the usual limit could leave a route unproven.
SETTINGS = {"ROBUSTSP_JOB_SECONDS": "2400", "ROBUSTSP_WORKERS": "2"}
DESKTOP = {"width": 1440, "height": 900}
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def server():
    """The server that all tests share: a thread of this process, with real workers."""
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    services = open_services(read_settings(environ=os.environ | SETTINGS))
    with closing(services.jobs):
        server = make_server("127.0.0.1", 0, start_app(services).server, threaded=True)
        server.url, server.home = f"http://127.0.0.1:{server.port}", datasets_folder().parent
        server.services = services
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="session")
def client(server):
    """Flask's test client on the same app. `client.services` are the app's."""
    client = server.app.test_client()
    client.services = server.services
    return client


@pytest.fixture
def configure(server, monkeypatch):
    """Serve a new app, with other pages or settings, until the test ends."""

    def serve(pages=None, **settings):
        for name, value in settings.items():
            monkeypatch.setitem(vars(server.services.settings), name, value)
        monkeypatch.setattr(_get_paths, "CONFIG", _get_paths.CONFIG)  # Dash takes the newest app's prefix.
        monkeypatch.setattr(server, "app", create_app(server.services, pages).server)
        return server

    return serve


@pytest.fixture(autouse=True)
def no_job_outlives_its_test(request):
    """A closed tab's job would run on for minutes."""
    server = request.getfixturevalue("server") if "server" in request.fixturenames else None
    yield
    for state in list(server.services.jobs._states.values()) if server else ():
        state.cancelled = True
        wait_until(lambda state=state: state.done or state.slot is None, "the job has ended")


@pytest.fixture(scope="module")
def offer(server):
    """Store copies of dataset folders on the shared server, under their names, until the module ends."""
    copies = []

    def store(*folders):
        for folder in map(Path, folders):
            copies.append(server.home / "datasets" / folder.name)
            copies[-1].mkdir(parents=True)
            for file in folder.iterdir():
                shutil.copyfile(file, copies[-1] / file.name)
        return server

    yield store
    for copy in copies:
        shutil.rmtree(copy, ignore_errors=True)


@pytest.fixture(scope="session")
def browser(server, tmp_path_factory):
    """A browser whose first tab keeps one process alive: compiling the scripts anew trebles a page's load."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = ("chromium-headless-shell", "chromium", "chromium-browser")
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("chromium is not on PATH")
    playwright.expect.set_options(timeout=60_000)
    options = {"executable_path": chromium, "args": [*QUIET, "--process-per-site"], "viewport": DESKTOP}
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch_persistent_context(tmp_path_factory.mktemp("browser"), **options) as browser,
    ):
        browser.set_default_timeout(60_000)
        browser.pages[0].goto(f"{server.url}/assets/shared/logo.svg")
        yield browser


@pytest.fixture
def new_page(browser):
    """Open tabs. Console errors and outside requests fail the test."""
    pages = []

    def open_page(viewport=DESKTOP, color_scheme="light"):
        page = browser.new_page()
        page.set_viewport_size(viewport)
        page.emulate_media(color_scheme=color_scheme, reduced_motion="reduce")
        page.console_errors, page.outside_requests = [], []
        page.on("request", lambda asked: OUTSIDE.match(asked.url) and page.outside_requests.append(asked.url))
        page.on("console", lambda line: line.type == "error" and page.console_errors.append(line.text))
        page.on("pageerror", lambda error: page.console_errors.append(str(error)))
        pages.append(page)
        return page

    yield open_page
    faults = [fault for page in pages for fault in (*page.console_errors, *page.outside_requests)]
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def axe():
    """List a page's serious and critical accessibility findings, once its answers have come."""
    if not AXE.is_file():
        pytest.skip("axe-core is missing: npm install --no-save --prefix .venv/axe axe-core@4")

    def findings(page):
        page.wait_for_function(AT_REST)
        page.evaluate(AXE.read_text(encoding="utf-8") + ";undefined")
        # Fetching the styles again, as axe does by default, is of no use on one origin.
        violations = page.evaluate("axe.run({preload: false}).then(results => results.violations)")
        return [
            f"{violation['id']} at {node['target']}: {node.get('failureSummary', violation['help'])}"
            for violation in violations
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]

    return findings
