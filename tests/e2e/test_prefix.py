"""Every page under a path prefix: behind a proxy that strips it, or served there."""

import shutil
from urllib.parse import urlsplit

import pytest
import requests
from werkzeug.exceptions import NotFound

import robustsp as rsp
from robustsp.dashboard.app import start_app
from tests.e2e.data.test_adding import ARCS, TIMES, drop, import_as
from tests.e2e.servers import healthy
from tests.e2e.trip_page import RoutePage
from tests.studies.towns import risky_shortcut
from tests.trips.crossing import crossing

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
PREFIX = "/tools/data"  # It ends as a page's own path does.


@pytest.fixture
def url(offer, configure, tmp_path, monkeypatch):
    monkeypatch.setenv("DASH_REQUESTS_PATHNAME_PREFIX", f"{PREFIX}/")
    offer(rsp.save(risky_shortcut(), tmp_path / "shortcut"), rsp.save(crossing(), tmp_path / "crossing"))
    server = configure(public=True)
    app = server.app

    def stripping_proxy(environ, respond):
        if not environ["PATH_INFO"].startswith(f"{PREFIX}/"):
            return NotFound()(environ, respond)
        passed = {"PATH_INFO": environ["PATH_INFO"].removeprefix(PREFIX), "HTTP_X_FORWARDED_FOR": "192.0.2.1"}
        return app(environ | passed, respond)

    monkeypatch.setattr(server, "app", stripping_proxy)
    yield server.url + PREFIX
    shutil.rmtree(server.home / "datasets" / "mine", ignore_errors=True)


def test_pages_links_assets_exports_uploads_and_the_api(url, page):
    def check_links():
        links = page.eval_on_selector_all(
            "a[href], link[href]", "all => all.map(link => link.href).filter(to => to.startsWith(origin))"
        )
        assert links and [link for link in links if not link.startswith(f"{url}/")] == []

    def go_to(title):
        page.locator(".nav-link", has_text=title).click()
        expect(page.locator(".nav-link[aria-current=page]")).to_have_text(title)
        expect(page.locator(".problem")).to_have_count(0)

    asked = []
    page.on("response", lambda answer: asked.append((answer.url, answer.status)))
    assert healthy(url).json()["status"] == "ok"

    route = RoutePage(page, url, data="crossing", from_=1, to=4)
    route.type("from", "50, 10.01")
    route.wait(from_=2)
    with page.expect_download() as download:
        page.click("#route-export-geojson")
    assert '"optimal": true' in download.value.path().read_text()
    answer = requests.get(f"{url}/api/route?{urlsplit(page.url).query}").json()
    assert answer["arcs"] == route.routes()[answer["set"]]
    assert requests.get(f"{url}/api/openapi.json").json()["servers"] == [{"url": f"{PREFIX}/api"}]

    check_links()
    for title in ("Reach", "Plan", "Method"):  # The other pages come below.
        go_to(title)
        page.wait_for_load_state("networkidle")
        check_links()

    page.goto(f"{url}/study?data=shortcut&window=all&split=day&from=s&to=t&pairs=3")
    expect(page.locator("#study-results")).to_have_attribute("data-state", "done")
    with page.expect_download():
        page.click("#study-get-report")
    page.click("#study-card-advice summary")
    page.locator("#study-for input[value=trip]").click()
    page.click("#study-advise")
    expect(page.locator("#study-apply")).to_be_visible()
    check_links()

    go_to("Data")
    drop(page, arcs=ARCS, times=TIMES)
    expect(import_as(page, "mine")).to_contain_text("Imported mine")
    check_links()
    page.get_by_role("link", name="Score its roads").click()
    expect(page.locator("#roads-name")).not_to_be_empty()
    assert "data=mine" in page.url
    check_links()

    page.goto(f"{url}/nowhere")
    expect(page.locator(".problem")).to_contain_text("There is no page at /nowhere")
    check_links()
    web = [(address, status) for address, status in asked if address.startswith("http")]
    assert [each for each in web if not each[0].startswith(f"{url}/") or each[1] >= 400] == []


def test_all_is_served_under_a_base_pathname(configure, monkeypatch):
    monkeypatch.setenv("DASH_URL_BASE_PATHNAME", f"{PREFIX}/")
    server = configure().app
    outside = {rule.rule for rule in server.url_map.iter_rules() if not rule.rule.startswith(f"{PREFIX}/")}
    assert outside <= {"/health", "/static/<path:filename>"} and "/health" in outside
    for path in ("/study", "/assets/robustsp.js", "/api/datasets"):
        assert server.test_client().get(PREFIX + path, buffered=True).status_code == 200


def test_a_prefix_that_dash_refuses_stops_the_start(client, monkeypatch):
    monkeypatch.setenv("DASH_URL_BASE_PATHNAME", "tools")
    with pytest.raises(rsp.OptionError, match=r"Dash's settings.*needs to start with"):
        start_app(client.services)
