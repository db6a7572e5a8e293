"""The Reach page, in two journeys, and an answer that ran out of time."""

import io
import json
import re

import pandas as pd
import pytest
import shapely

import robustsp as rsp
from tests.e2e.layout import hidden_content
from tests.e2e.trip_page import RoutePage
from tests.trips.crossing import crossing

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


class ReachPage(RoutePage):
    NAME, PATH = "reach", "/reach"

    def facts(self):
        cells = self.page.locator("#reach-facts dd")
        pairs = cells.evaluate_all("all => all.map(cell => [cell.dataset.figure, cell.textContent])")
        return {name: float(re.match(r"[-\d.]+", text.replace("−", "-"))[0]) for name, text in pairs}


def tap(page, x, y):
    screen = page.context.new_cdp_session(page)
    for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})


def test_from_a_place_to_its_files_and_on_to_route_with_the_same_figures(server, page, axe):
    network = rsp.load("sample").network
    reach = ReachPage(page, server.url, data="sample", from_=12, avoid=5, seed=1, within="soon")
    assert "soon" in reach.text("message")
    page.click("#reach-dismiss")
    reach.type("from", "Halsted & Roosevelt")
    expect(page.locator("#reach-basis")).to_contain_text("Halsted & Roosevelt")
    reach.choose("on_time", "80%")
    reach.wait(on_time=80)

    asked, before = [], reach.text("sentence")
    page.on("request", lambda request: asked.append(request.url))
    page.focus("#reach-within")
    for _ in range(5):
        page.keyboard.press("ArrowRight")
    reach.wait(within=20)
    sentence = reach.text("sentence")
    assert sentence.startswith("Within 20 minutes on 80% of weekday mornings") and sentence != before
    assert not [url for url in asked if "_reach" in url or "_dash" in url]
    area, *points = json.loads(reach.export("geojson")[1])["features"]
    inside = sum(
        shapely.geometry.shape(area["geometry"]).contains(shapely.geometry.shape(p["geometry"]))
        for p in points
    )
    assert (
        area["properties"]["how_far"] == sentence and f": {inside} of {network.node_count} places" in sentence
    )
    assert page.locator(".reach-edge").count() == page.locator(".reach-promised").count() == 1
    assert hidden_content(page) == [] and axe(page) == []

    reach.choose("on_time", "95%")
    page.get_by_label("Where caution pays").check()
    reach.wait(view="gain")
    colours = page.locator(".leaflet-reach-pane").inner_html()
    page.get_by_label("Fitted days").check()
    assert page.locator(".leaflet-reach-pane").inner_html() != colours
    page.reload()
    reach.wait(view="gain", days="fitted")
    table = pd.read_csv(io.StringIO(reach.export("csv")[1]))
    assert table["where_caution_pays"][0] == reach.text("sentence").replace("−", "-")
    assert table.loc[0, ["split", "seed", "avoid", "simulated"]].tolist() == ["day", 1, 5, True]
    best = table[~table["gain_estimated"]].nlargest(1, "gain_fitted").iloc[0]
    assert page.locator("#reach-rows a").first.inner_text() == best["name"]

    page.focus("#reach-pick")
    page.select_option("#reach-pick", str(best["node"]))
    facts, routes = reach.facts(), reach.routes()
    assert facts["minutes"] == pytest.approx(best["minutes"], abs=0.05) and len(routes) == 2
    page.select_option("#reach-pick", "")
    page.evaluate(
        "at => void document.querySelector('.map').leafletMap.setView(at, 15, {animate: false})",
        [best["lat"], best["lon"]],
    )
    page.mouse.move(*reach.pixel(network, best["node"]))
    assert reach.routes() == routes
    page.mouse.click(*reach.pixel(network, best["node"]))
    route = RoutePage(page)
    robust, quickest = route.figures(0), route.figures(1)
    assert route.routes() == routes
    assert (robust["in-p95"], quickest["in-average"]) == (facts["minutes"], facts["average"])
    for sample, gain in {"in": "gain_fitted", "out": "gain_held_out"}.items():
        # Three figures are rounded to a tenth.
        assert quickest[f"{sample}-cvar"] - robust[f"{sample}-cvar"] == pytest.approx(facts[gain], abs=0.101)


def test_on_a_dark_phone_without_coordinates_the_question_turns_round(offer, new_page, axe, tmp_path):
    server = offer(rsp.save(crossing(placed=False), tmp_path / "sketch"))
    page = new_page(viewport={"width": 390, "height": 800}, color_scheme="dark")
    reach = ReachPage(page, server.url, data="sketch", from_=2, within=30)
    assert "3 of 4 places" in reach.text("sentence") and "No route at all: 1 place" in reach.text("counts")
    assert page.locator(".reach-unreachable").count() == 1 and page.is_disabled("#reach-export-geojson")
    page.get_by_label("To here").check()
    reach.wait(direction="to", to=2)
    assert "from 2 of 4 places" in reach.text("sentence")

    page.locator("#reach-map").scroll_into_view_if_needed()
    tap(page, *page.evaluate(_SPOT, "1"))
    assert reach.facts()["average"] == pytest.approx(4, abs=0.05) and "/reach" in page.url
    assert axe(page) == []
    page.click("#reach-open")
    assert RoutePage(page).state.items() >= {"from": "1", "to": "2"}.items()


def test_a_job_proves_what_the_first_answer_could_not(server, page, monkeypatch):
    monkeypatch.setattr("robustsp.dashboard.pages.reach._AT_ONCE_SECONDS", 1e-9)
    with page.expect_response("**/_reach?*") as first:
        reach = ReachPage(page, server.url, data="sample", from_=90, within=6)
    assert first.value.json()["limits"][-1]["unproven"] > 0
    expect(page.locator(".reach-unproven")).to_have_count(0)
    assert "time limit" not in reach.export("csv")[1]


def test_the_file_of_an_unproven_answer_is_that_answer(client, monkeypatch):
    def ask(**more):
        return client.get("/_reach", query_string={"data": "sample", "from": 89, "within": 6} | more).json

    with monkeypatch.context() as patch:
        patch.setitem(vars(client.services.settings), "solve_seconds", 1e-9)
        hurried = ask()
    unproven = hurried["limits"][-1]["unproven"]
    assert unproven > 0 and ask(format="csv", run=hurried["run"])["content"].count("time limit") == unproven
    assert "time allowed" in ask(view="gain", run=hurried["run"])["gains"]["sentence"]
    assert "Reload" in ask(format="csv", run="gone")["error"]


_SPOT = """id => {
    const [box, [lon, lat]] = [document.querySelector(".map"), robustsp.reach.view().answer.byId.get(id).at];
    const [point, corner] = [box.leafletMap.latLngToContainerPoint([lat, lon]), box.getBoundingClientRect()];
    return [point.x + corner.x, point.y + corner.y];
}"""
