"""Working the Route page: pointer, keyboard, history, screens, and what can go wrong."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

import robustsp as rsp
from robustsp.dashboard.settings import read_settings
from robustsp.trips.places import find_node
from tests.e2e.layout import SIZES, hidden_content
from tests.e2e.tab import Tab
from tests.e2e.trip_page import RoutePage
from tests.trips.crossing import crossing

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

MARKUP = "<b id=bold>Oak</b>"


@pytest.fixture(scope="module")
def url(offer, tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns")
    rsp.save(crossing(oak=MARKUP), folder / "town")
    rsp.save(crossing(placed=False), folder / "unplaced")
    return offer(folder / "town", folder / "unplaced").url


@pytest.fixture(scope="module")
def city():
    return rsp.load("sample").network


@pytest.mark.parametrize(("width", "height", "scheme"), [(1440, 900, "light"), (390, 844, "dark")])
def test_it_opens_on_a_solved_example_that_fits_the_screen(new_page, url, axe, width, height, scheme):
    page = new_page(viewport={"width": width, "height": height}, color_scheme=scheme)
    route = RoutePage(page, url, data="sample")
    expect(page.get_by_text("Simulated traffic").last).to_be_in_viewport()
    assert re.search(r"on the worst 5% of held-out mornings \(95% interval", route.text("sentence"))
    assert "example" in route.text("basis").lower()
    assert page.locator("#route-breaks span").count() >= 1
    assert page.locator(".street-name").count() > 3
    for part in ("map", "sentence", *["sizes", "slider"] * (width == 1440)):
        expect(page.locator(f"#route-{part}")).to_be_in_viewport(ratio=1)
    box = page.locator("#route-map").bounding_box()
    assert box["width"] * box["height"] >= 0.3 * width * height
    assert axe(page) == []

    page.check("#route-compare input")
    page.check("#route-tab input[value=curves]")
    page.locator("#route-why").scroll_into_view_if_needed()
    expect(page.locator("#route-why tfoot").first).to_be_visible()
    assert axe(page) == []
    assert hidden_content(page, SIZES if width == 1440 else [(width, height)]) == []
    for table in ("table", "why"):
        assert page.eval_on_selector(f"#route-{table}", "box => box.scrollWidth <= box.clientWidth")
    route.type("to", "12")
    route.wait(to=12)
    assert "example" not in route.text("basis").lower()


def test_the_keyboard_plans_a_trip_and_history_keeps_it(page, url, city):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    route = RoutePage(page, url, data="sample")
    a, b = find_node(city, "Western & 95th"), find_node(city, "Cicero & Irving Park")
    page.focus("#route-from")
    for words in ("Western & 95th", "irv cic"):
        page.keyboard.type(words)
        page.keyboard.press("Tab")
    route.wait(from_=a, to=b)
    there = route.routes()
    page.keyboard.press("Enter")
    route.wait(from_=b, to=a)
    back = route.routes()
    route.choose("window", "Weekends")
    route.wait(window="weekends")

    page.go_back()
    expect(page.locator("#route-window")).to_have_value("mornings")
    page.go_back()
    route.wait(from_=a, to=b)
    assert route.routes() == there != back
    expect(page.locator("#route-from")).to_have_value("Western & 95th")
    page.go_forward()
    route.wait(from_=b, to=a)
    page.reload()
    route.wait(from_=b, to=a)
    assert route.routes() == back
    page.click("#route-copy")
    expect(page.locator("#route-copy")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == page.url

    route.type("to", "nowhere")
    expect(page.get_by_role("option", name="There is no street or place called 'nowhere'")).to_be_visible()


def test_a_dragged_marker_and_a_far_click_snap_to_the_nearest_road(page, url):
    route, town = RoutePage(page, url, data="town", from_=1, to=4), crossing().network
    page.mouse.move(*route.pixel(town, 4))
    page.mouse.down()
    x, y = route.pixel(town, 3)
    page.mouse.move(x - 4, y - 6, steps=5)
    page.mouse.up()
    route.wait(from_=1, to=3)
    assert route.routes()["ellipsoid"] == [0, 1]
    expect(page.locator("#route-snap")).to_have_count(0)

    x, y = route.pixel(town, 2)
    page.mouse.click(x, y - 45)
    route.wait(from_=2, to=3)
    expect(page.locator("#route-snap")).to_contain_text(
        re.compile(r"Moved \d+ m to (Main|.*Oak.*), .* to Main")
    )


def test_a_damaged_request_gets_an_error_and_only_a_route_of_the_trip_is_explained(url):
    def ask(store, output, **request):
        return tab.call(f"route-{output}.data", {f"route-{store}.data": request})[f"route-{output}.data"]

    tab, trip = Tab(url), {"data": "town", "from": "1", "to": "4", "set": "budget", "size": "2"}
    for state in (None, [], {"data": "town"}, trip | {"size": [1]}, trip | {"others": "cube:1"}):
        answer = ask("request", "answer", id=5, state=state)
        assert answer.keys() == {"id", "error", "lasting"}
        assert answer["lasting"]
    solution = ask("request", "answer", state=trip)["result"]["solutions"][0]
    with urlopen(f"{url}/_route/first?{urlencode(trip)}") as direct:
        assert json.load(direct)["result"]["solutions"][0] == solution
    shown = {"state": trip, "solution": solution, "averageArcs": [3]}
    assert (
        ask("detail-request", "detail", arcs=[3], **shown)["attacks"][0]["stretches"][0]["street"] == MARKUP
    )
    for arcs in ([0, 2], [0, 1], [9], [-1], "3", None):
        assert "does not fit the data" in ask("detail-request", "detail", arcs=arcs, **shown)["error"]


def test_a_damaged_address_is_named_and_names_stay_text(page, url):
    route = RoutePage(page, url, data="town", from_=1, to=4, set="average", window=MARKUP, size="lots")
    for words in (f"'{MARKUP}' is not a window", "must be a number, not 'lots'"):
        assert words in route.text("message")
    page.click("#route-dismiss")
    expect(page.locator("#route-message")).to_be_empty()
    page.locator("#route-why").scroll_into_view_if_needed()
    expect(page.locator("#route-why tbody th")).to_have_text([MARKUP])
    expect(page.locator(".street-name", has_text=MARKUP)).to_be_visible()
    page.fill("#route-to", "oak")
    expect(page.locator("#route-to-matches li").first).to_contain_text(MARKUP)
    expect(page.locator("#bold")).to_have_count(0)
    assert "On held-out mornings it takes" in route.text("sentence") and "fitted average" in route.text(
        "proof"
    )

    route.choose("data", "unplaced")
    route.wait(data="unplaced")
    expect(page.get_by_text("this network has no coordinates")).to_be_visible()
    assert route.routes()["average"]
    expect(page.locator("#route-export-gpx")).to_be_disabled()
    expect(page.locator("#route-export-csv")).to_be_enabled()


def test_no_path_a_bad_size_and_an_empty_route_are_told_and_recovered_from(page, url, axe):
    route = RoutePage(page, url, "error", data="town", from_=3, to=2)
    assert "One-way roads leave no way" in route.text("trouble")
    expect(page.locator("#route-retry")).to_have_count(0)
    assert route.routes() == {}
    assert axe(page) == []
    page.click("#route-instead")
    route.wait()
    assert route.routes()["average"]
    route.type("from", "1")
    route.type("to", "4")
    route.wait(from_=1, to=4)
    assert route.text("trouble") == ""

    route.type("size", "-1")
    expect(page.locator("#route-message")).to_contain_text("must be a number of 0 or more")
    route.choose("set", "Permutohull")
    route.type("size", "61")
    route.wait("error", size=61)
    assert "allow at most 60" in route.text("trouble")
    route.type("size", "60")
    route.wait(size=60)
    assert route.routes()["permutohull"] == [3]

    route.type("to", "1")
    route.wait(to=1)
    assert "the route is empty" in route.text("sentence")
    assert route.text("message") == route.text("trouble") == ""


def test_cancel_stops_the_job_and_resume_finishes_it(page, url):
    route, held = RoutePage(page, url, data="town", from_=1, to=4), []
    page.route(re.compile("_route/first"), lambda request: request.fulfill(json={}))
    page.route(re.compile("cacheKey="), lambda request: held.append(request))
    route.type("to", "3")
    expect(page.locator("#route-bar")).to_be_visible()
    page.click("#route-cancel")
    route.wait("cancelled")
    assert route.routes() == {}
    for request in held:
        request.continue_()
    page.unroute(re.compile("cacheKey="))
    page.click("#route-retry")
    route.wait(to=3)
    assert route.routes()["ellipsoid"] == [0, 1]


def test_a_job_that_is_stopped_says_so_and_can_be_tried_again(page, configure):
    route = RoutePage(page, configure(job_seconds=1e-6).url, "error", data="sample", seed=5)
    assert "1e-06 seconds" in route.text("trouble")
    with page.expect_request(re.compile("_dash-update-component")):
        page.click("#route-retry")
    route.wait("error")


@pytest.fixture
def tile_server():
    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            server.referers.add(self.headers["Referer"])
            self.send_response(200)
            self.send_header("Content-Type", "image/svg+xml")
            self.end_headers()
            self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        server.referers = set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_tiles_come_with_their_credit_and_replace_the_street_names(page, configure, tile_server):
    tiles = f"http://127.0.0.1:{tile_server.server_port}/{{z}}/{{x}}/{{y}}.png"
    credit = read_settings(environ={"ROBUSTSP_TILES": tiles}).tiles_credit
    url = configure(tiles=tiles, tiles_credit=credit).url
    RoutePage(page, url, data="sample")
    expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
    expect(page.get_by_role("link", name="OpenStreetMap")).to_be_visible()
    expect(page.locator(".street-name").first).to_be_hidden()
    assert tile_server.referers == {f"{url}/"}


def test_a_time_limit_shows_the_gap_on_manhattan(page, offer, configure, shared_data):
    offer(shared_data / "manhattan")
    url, trip = configure(solve_seconds=1e-6).url, {"data": "manhattan", "from_": 1, "to": 4000}
    route = RoutePage(page, url, **trip, set="convex-hull", size=1, engine="search")
    said = re.search(r"Not proven optimal: gap ([\d.]+)%.*: ([\d.]+) min.* ([\d.]+)\.", route.text("proof"))
    gap, cost, bound = map(float, said.groups())
    train, _ = rsp.load(shared_data / "manhattan").split()
    assert cost == pytest.approx(
        rsp.ConvexHull(1).worst_cost(train, route.routes()["convex-hull"]), abs=0.051
    )
    assert gap == pytest.approx(100 * (cost - bound) / cost, abs=0.1 + 10 / cost)
    assert "unproven" in route.text("table")
    expect(page.locator("#route-breaks span[title*=' at ']")).to_have_count(0)
    page.get_by_role("slider").press("ArrowLeft")
    with page.expect_request(re.compile("_dash-update-component")):
        page.click("#route-longer")
    route.wait(size=0.95)
    expect(page.locator("#route-longer")).to_have_count(0)
