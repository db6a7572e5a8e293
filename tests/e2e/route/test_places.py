"""The Route page's places, stops, closures, unmeasured roads and alternatives."""

import re
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.dashboard.maps.base import MOST_ARCS
from robustsp.unmeasured import UNMEASURED
from tests.e2e.trip_page import RoutePage
from tests.trips.commute import commute
from tests.trips.crossing import crossing

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TRIP = {"data": "commute", "from_": 1, "to": 4}


def grid(side):
    node = np.arange(side * side).reshape(side, side)
    a, b = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    nodes = pd.DataFrame(
        {"node": node.ravel(), "lon": node.ravel() % side / 500, "lat": node.ravel() // side / 500}
    )
    network = rsp.Network(pd.DataFrame({"tail": np.r_[a, b], "head": np.r_[b, a]}), nodes)
    return rsp.Dataset(network, [np.random.default_rng(0).uniform(1, 2, network.arc_count)] * 4)


@pytest.fixture(scope="module")
def url(offer, tmp_path_factory):
    folder = tmp_path_factory.mktemp("planner")
    rsp.save(commute(), folder / "commute")
    rsp.save(grid(50), folder / "grid")
    return offer(rsp.save(crossing(), folder / "crossing"), folder / "commute", folder / "grid").url


def test_estimates_are_marked_and_counted_and_can_be_avoided(page, url, axe):
    route, train = RoutePage(page, url, **TRIP | {"from_": 2}), commute().window("mornings").split()[0]
    best = rsp.solve(train, 2, 4, rsp.Ellipsoid(3))
    assert route.routes()["ellipsoid"] == best.arcs == [1, 2]
    assert float(re.search(r"([\d.]+) min", route.text("proof"))[1]) == pytest.approx(
        best.objective, abs=0.051
    )
    share = f"{int(100 * train.measured_share(best.arcs))}% of this route's time was measured"
    assert f"{share}, and the rest is estimated." in route.text("caveats")
    expect(page.locator(".route-unmeasured")).to_have_count(1)
    route.choose("split", "At random")
    route.wait(split="random")
    assert "random split" in route.text("caveats")
    assert axe(page) == []
    page.click("#route-by-day")
    route.wait(split="day")

    route.choose("unmeasured", UNMEASURED["avoid"])
    route.wait("error", unmeasured="avoid")
    assert "Every way takes a road without readings" in route.text("trouble")
    route.type("from", "1")
    route.wait(from_=1)
    assert route.routes()["ellipsoid"] == [3]
    assert "100% of this route's time was measured." in route.text("caveats")
    link = page.get_by_role("link", name="See where caution pays from here").get_attribute("href")
    asked = {
        key: route.state[key] for key in ("data", "from", "window", "split", "set", "size", "unmeasured")
    }
    assert (
        link.startswith("/reach?") and dict(parse_qsl(link[7:])).items() >= (asked | {"view": "gain"}).items()
    )


def test_a_click_does_what_the_prompt_says_and_loses_nothing(page, url):
    route, town = (
        RoutePage(page, url, data="crossing", from_=1, to=4, set="average", via=2),
        crossing().network,
    )
    page.mouse.dblclick(*route.pixel(town, 2))
    page.mouse.click(*route.pixel(town, 4))
    route.wait()
    assert (route.state["from"], route.state.get("via"), route.state["to"]) == ("1", None, "4")

    expect(page.locator(".route-other")).to_have_count(1)
    assert "set the origin" in route.text("hint")
    page.mouse.dblclick(*route.pixel(town, 2))  # On the faint line.
    route.wait(from_=2, to=4)
    assert "route" not in route.state

    page.evaluate("void document.getElementById('route-map').leafletMap.zoomOut(4, {animate: false})")
    x, y = route.pixel(town, 3)
    page.mouse.click(x, y + 250)
    expect(page.locator("#route-message")).to_contain_text("from the nearest road")
    assert "latitude" not in route.text("message")
    page.click("#route-fit")
    page.mouse.click(*route.pixel(town, 3))
    route.wait(from_=2, to=3)


def test_stops_and_closures_are_set_on_the_map_and_reach_the_address_and_the_exports(page, url, axe):
    route, town = RoutePage(page, url, **TRIP, set="average", window="weekends"), crossing().network
    assert route.routes() == {"average": [3]}
    page.click("#route-add-stop")
    page.mouse.click(*route.pixel(town, 2))
    route.wait(via=2)
    assert route.routes() == {"average": [0, 1, 2]}
    page.mouse.move(*route.pixel(town, 2))
    page.mouse.down()
    page.mouse.move(*route.pixel(town, 3), steps=5)
    page.mouse.up()
    route.wait(via=3)
    expect(page.locator("#route-stop-1")).to_have_value("Main & Elm")
    for node in ("2", "3"):
        route.type("stop-1", node)
        route.wait(via=node)
        expect(page.locator("#route-stop-1")).to_be_focused()

    page.click("#route-add-road")
    page.mouse.click(*np.mean([route.pixel(town, 1), route.pixel(town, 4)], axis=0))
    route.wait(avoid=3)
    exported = route.exported_fields()
    assert (exported["via"], exported["avoid"], exported["arcs"]) == ([3], [3], [0, 1, 2])
    assert axe(page) == []

    page.get_by_role("button", name="Remove stop 1").click()
    page.click("#route-add-road")
    route.type("road", "elm st")
    route.wait("error", avoid="3;2")
    assert re.search("Closing .*(Elm|Oak)", route.text("trouble"))
    page.get_by_role("button", name="Reopen Oak").click()
    route.wait(avoid=2)
    assert route.routes() == {"average": [3]}
    page.reload()
    route.wait(avoid=2)
    page.evaluate("history.go(-3)")
    route.wait(via=3, avoid=3)
    expect(page.locator(".route-closed")).to_have_count(1)
    expect(page.locator("#route-stop-1")).to_have_value("Main & Elm")


def test_places_are_forgiven_but_not_guessed_and_an_alternative_is_chosen_by_a_click(page, url):
    route = RoutePage(page, url, data="sample", from_=5, to=413)
    route.type("from", "-87.66962, 41.98149")
    expect(page.locator("#route-message")).to_contain_text("Read as longitude, latitude. Moved")
    assert route.state["from"] in ("294", "295")
    route.type("from", "48.1, 11.5")
    expect(page.locator("#route-from-matches")).to_contain_text("km from the nearest road")
    route.type("from", "Western")
    expect(page.locator("#route-from-matches li")).to_have_count(8)
    match = page.locator("#route-from-matches li").nth(2)
    match.hover()
    expect(page.locator(".pin.preview")).to_be_in_viewport()
    expect(page.locator(".leaflet-tooltip")).to_have_text(match.inner_text())
    assert route.state["from"] in ("294", "295")
    route.type("from", "N Westren Ave / Irving Park")
    expect(page.locator("#route-from")).to_have_value(
        re.compile("Western & Irving Park|Irving Park & Western")
    )
    route.wait()

    robust, drawn = route.routes()["ellipsoid"], set()
    buttons = page.locator("#route-alternatives button")
    for name in buttons.evaluate_all("all => all.map(button => button.dataset.name)"):
        button = page.locator(f"#route-alternatives [data-name='{name}']")
        button.click()
        route.wait(**{"route": name} if name else {})
        expect(button).to_have_attribute("aria-pressed", "true")
        assert f"average {route.figures()['in-average']:.1f}" in button.inner_text()
        drawn.add(tuple(arcs := route.routes().get(name, robust)))
        assert ("Proven optimal" in route.text("proof")) == (arcs == robust)
    assert len(drawn) == buttons.count() >= 3
    exported, ids = route.exported_fields(), rsp.load("sample").network.arcs["arc"]
    assert (exported["arcs"], exported["optimal"], exported["set"]) == (ids[arcs].tolist(), False, None)
    assert button.inner_text().startswith(exported["label"]) and "=" not in route.text("alternatives")
    assert exported["verdict"] == route.text("sentence")
    assert "robust_route" not in route.export("csv")[1] and "Ellipsoid" not in route.export("gpx")[1]
    page.get_by_role("slider").press("ArrowRight")
    route.wait(size=3.5)
    assert "route" not in route.state


def test_a_large_network_sends_only_the_roads_that_the_view_can_show(page, url):
    leaflet = "document.getElementById('route-map').leafletMap"
    shown = f"[{leaflet}.streets.along, {leaflet}.streets.against].flat(2)"
    route, network = RoutePage(page, url, data="grid", from_=0, to=2499), grid(50).network
    assert len(page.evaluate(shown)) == MOST_ARCS < network.arc_count
    page.evaluate(f"void {leaflet}.setView([0.05, 0.05], 16, {{animate: false}})")
    page.wait_for_function(f"() => {shown}.length < 500")
    assert set(np.flatnonzero(network.tails == 25 * 50 + 25)) <= set(page.evaluate(shown))
    page.mouse.click(*route.pixel(network, 25 * 50 + 25))
    route.wait(from_=25 * 50 + 25)
