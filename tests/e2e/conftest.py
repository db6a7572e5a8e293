"""Live servers, and a browser that notices console errors and never leaves this machine."""

import os
import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tests.e2e.servers import ROOT, Server

AXE = ROOT / ".venv" / "axe" / "node_modules" / "axe-core" / "axe.min.js"
# An answer is dimmed while the next one is on its way, and is not meant to be read then.
AT_REST = """() =>
    !document.querySelector("[data-status=solving], [aria-busy=true]")
    && !document.getAnimations().some(animation => animation instanceof CSSTransition)"""
OUTSIDE = re.compile(r"^(?!http://127\.0\.0\.1[:/]|data:|blob:)")
PATIENT = {"ROBUSTSP_JOB_SECONDS": "2400"}  # On a busy machine the usual limit could leave a route unproven.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def serve(tmp_path_factory):
    """Start `robustsp serve` with some --data folders and settings. Prefer `offer`, which starts none."""
    servers = {}

    def start(*folders, env=None):
        key = repr((folders, env))
        if key not in servers or servers[key].process.poll() is not None:
            servers[key] = Server(tmp_path_factory.mktemp("server"), folders, env)
        return servers[key]

    yield start
    for server in servers.values():
        server.stop()


@pytest.fixture(scope="session")
def server(serve):
    """The server that all tests share."""
    return serve(env=PATIENT)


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
def client():
    """Flask's test client, on an app in this process with real workers. `client.services` are the app's."""
    from robustsp.dashboard.app import start_app
    from robustsp.dashboard.services import open_services
    from robustsp.dashboard.settings import read_settings
    from tests.e2e.serving import probe  # noqa: F401  Workers know the tasks that are marked by now.

    services = open_services(read_settings(environ={**os.environ, **PATIENT, "ROBUSTSP_WORKERS": "2"}))
    with closing(services.jobs):
        client = start_app(services).server.test_client()
        client.services = services
        yield client


# Playwright allows one instance at a time, so it must not outlive the module that asked for it.
@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def new_page(browser):
    """Open pages, each as another user. Console errors and outside requests fail the test."""
    pages = []

    def open_page(**options):
        page = browser.new_context(**{"viewport": {"width": 1440, "height": 900}, **options}).new_page()
        page.set_default_timeout(60_000)
        page.console_errors, page.outside_requests = [], []

        def refuse(route):
            page.outside_requests.append(route.request.url)
            route.abort()

        page.context.route(OUTSIDE, refuse)
        page.on("console", lambda line: line.type == "error" and page.console_errors.append(line.text))
        page.on("pageerror", lambda error: page.console_errors.append(str(error)))
        pages.append(page)
        return page

    yield open_page
    faults = [fault for page in pages for fault in (*page.console_errors, *page.outside_requests)]
    for page in pages:
        page.context.close()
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
