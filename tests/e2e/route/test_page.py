"""The Route page in Chromium, on measured data, against the library."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.measures import criteria
from robustsp.sets import default_kinds
from robustsp.trips.defaults import default_size
from robustsp.trips.summary import verdict
from tests.e2e.servers import wait_until
from tests.e2e.trip_page import RoutePage

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

DATA = "chicago-downtown"
A, B = 22, 436


@pytest.fixture(scope="module")
def url(offer, shared_data, tmp_path_factory):
    morning = tmp_path_factory.mktemp("imported") / "morning"
    files = shared_data / "chicago-2017" / "graph.csv", shared_data / "chicago-2018-05-03" / "readings.csv"
    rsp.import_data(*files, step="10min", out=morning)
    return offer(shared_data / DATA, morning).url


@pytest.fixture(scope="module")
def parts(downtown):
    return downtown.split(0.75, seed=0)


@pytest.fixture
def route(page, url):
    return RoutePage(page, url, data=DATA, from_=A, to=B)


def figures_of(parts, arcs):
    figures = {}
    for sample, data in zip(("in", "out"), parts, strict=True):
        minutes = np.sort(data.minutes[:, arcs].sum(axis=1))
        p95 = np.percentile(minutes, 95, method="inverted_cdf")
        figures |= {
            f"{sample}-average": minutes.mean(),
            f"{sample}-median": np.median(minutes),
            f"{sample}-p95": p95,
            f"{sample}-cvar": minutes[-int(np.ceil(len(minutes) / 20)) :].mean(),
            f"{sample}-worst": minutes[-1],
            f"{sample}-buffer_index": round(100 * (p95 / minutes.mean() - 1)),
        }
    return pytest.approx(figures, abs=0.0051 if figures["in-average"] < 10 else 0.051)


def check_against_library(route, parts, chosen):
    train, (source, target) = parts[0], (int(route.state[end]) for end in ("from", "to"))
    best, drawn = rsp.solve(train, source, target, chosen), route.routes()
    arcs, nodes = drawn[chosen.name], train.network.nodes_along(drawn[chosen.name])
    assert (nodes[0], nodes[-1]) == (source, target)
    assert chosen.worst_cost(train, arcs) == pytest.approx(best.objective)
    average = rsp.solve(train, source, target, rsp.Average())
    assert train.mean[drawn["average"]].sum() == pytest.approx(average.objective)
    assert route.figures() == figures_of(parts, arcs)
    assert "Proven optimal" in route.text("proof")
    assert float(re.search(r"([\d.]+) min", route.text("proof"))[1]) == pytest.approx(
        best.objective, abs=0.051
    )
    return arcs


def test_a_set_and_a_size_give_the_librarys_route_and_figures(route, page, parts):
    test = parts[1]
    check_against_library(route, parts, rsp.Ellipsoid(3))

    route.choose("set", "Convex hull")
    route.wait(set="convex-hull")
    page.get_by_role("slider").press("End")
    route.wait(size=1)
    arcs = check_against_library(route, parts, rsp.ConvexHull(1))
    average = route.routes()["average"]
    assert arcs != average
    assert route.figures(row=1) == figures_of(parts, average)

    ours = np.sort(test.route_minutes(arcs))
    said = verdict(test, arcs, average, "held-out scenarios", digits=2)
    assert route.text("sentence") == said.sentence and said.interval
    staircase = route.traces("distribution")[-2]
    assert staircase["x"] == pytest.approx(test.route_minutes(arcs)[staircase["customdata"]], abs=1e-3)
    assert (staircase["x"][-1], staircase["y"][-1]) == pytest.approx((ours[-1], 100 / 286), abs=1e-3)
    layout = page.evaluate("document.getElementById('route-distribution').layout")
    assert (layout["xaxis"]["range"], layout["yaxis"]["range"]) == (
        layout["xaxis2"]["range"],
        layout["yaxis2"]["range"],
    )
    rarest, commonest = layout["yaxis"]["range"]
    assert layout["yaxis"]["type"] == "log" and (np.log10(5) - rarest) / (commonest - rarest) > 0.4
    assert f"in the set”, {rsp.ConvexHull(1).worst_cost(parts[0], arcs):.2f} min" in route.text("table-note")

    route.choose("set", "Budget")
    route.type("size", "2.5")
    route.wait(set="budget", size=2.5)
    check_against_library(route, parts, rsp.Budget(2.5))
    page.get_by_role("slider").press("Home")
    for size in (0.05, 0.1, 0.2):
        page.get_by_role("slider").press("ArrowRight")
        route.wait(size=size)
    assert page.locator("#route-set optgroup[label='Since the paper'] option").count() == 2
    route.choose("set", "Wasserstein")
    route.wait(set="wasserstein", size=0.05)
    check_against_library(route, parts, rsp.Wasserstein(0.05))
    route.choose("set", "Budget")
    route.choose("engine", "CPLEX")
    route.wait(engine="cplex")
    assert "by CPLEX" in route.text("proof")

    route.choose("engine", "Automatic")
    for node in (3, 76, 14, 6):  # In haste. The last change is the one on show.
        route.type("to", str(node))
        page.click("#route-swap")
    route.choose("set", "Interval")
    route.wait(from_=6, to=14, set="interval")
    check_against_library(route, parts, rsp.Interval(0.3))


def test_the_slider_marks_the_exact_changes_and_neither_asks_the_server_nor_replots_the_curves(
    page, url, parts
):
    route = RoutePage(page, url, data=DATA, from_=A, to=B, set="convex-hull", size=0)
    changes = rsp.sweep(parts[0], A, B, rsp.ConvexHull).breakpoints
    marks = page.eval_on_selector_all("#route-breaks span", "all => all.map(mark => +mark.dataset.size)")
    assert changes
    assert marks == pytest.approx(list(changes))
    assert "is the quickest on average" in route.text("sentence")

    route.requests.clear()
    revision = "document.getElementById('route-sizes').data"
    page.evaluate(f"window.plotted = {revision}")
    for step in range(1, 21):
        before = route.routes()["convex-hull"]
        page.get_by_role("slider").press("ArrowRight")
        route.wait(size=f"{step / 20:g}")
        crossed = any((step - 1) / 20 < size < step / 20 for size in changes)
        assert (route.routes()["convex-hull"] != before) == crossed
    assert route.requests == []
    assert page.evaluate(f"window.plotted === {revision}")


def test_the_main_chart_has_each_routes_minutes_and_works_the_slider_and_the_map(page, url, parts):
    route = RoutePage(page, url, data=DATA, from_=23, to=528, size=0)
    pieces = rsp.sweep(parts[0], 23, 528, rsp.Ellipsoid).pieces
    assert len(pieces) == 3
    traces = route.traces("sizes")
    for data, faint, steps in zip(parts, traces[:2], traces[2:], strict=True):
        levels = [criteria(data.route_minutes(piece.arcs)).cvar for piece in pieces]
        assert steps["x"] == pytest.approx([size for piece in pieces for size in piece[:2]])
        assert steps["y"] == pytest.approx(np.repeat(levels, 2))
        assert faint["y"] == pytest.approx([levels[0]] * 2)

    at_seven = {"x": [7], "y": [levels[2]]}
    page.mouse.move(*route.chart_pixel("sizes", at_seven, 0))
    expect(page.locator("#route-band")).to_contain_text(f"held out {levels[2]:.2f} min")
    expect(page.locator(".route-pointed")).to_have_count(1)
    expect(page.locator(".route-line:not(.dim)")).to_have_count(0)
    page.mouse.click(*route.chart_pixel("sizes", at_seven, 0))
    route.wait(size=7)
    assert route.routes()["ellipsoid"] == pieces[2].arcs
    expect(page.get_by_role("slider")).to_have_value("7")
    expect(page.locator("[data-level=out]")).to_have_text(f"{route.figures()['out-cvar']:.2f}")
    dot = page.locator("#route-needle .out").bounding_box()
    assert [dot["x"] + 6, dot["y"] + 6] == pytest.approx(route.chart_pixel("sizes", at_seven, 0), abs=1.5)


def routes_of(train, kind):
    swept = rsp.sweep(train, A, B, kind)
    routes = [piece.arcs for piece in swept.pieces] or [route.arcs for route in swept.routes]
    return [rsp.solve(train, A, B, rsp.Average()).arcs, *routes[:: -1 if kind is rsp.Permutohull else 1]]


def ring_is_on(route, curve, point):
    boxes = "all => all.map(ring => ring.getBoundingClientRect()).map(b => [b.x + 10, b.y + 10])"
    centres = route.page.eval_on_selector_all("#route-rings span", boxes)
    return pytest.approx(route.chart_pixel("tradeoff", curve, point), abs=1.5) in centres


def test_a_point_on_a_curve_shows_its_route(route, page, parts):
    page.check("#route-criterion input[value=worst]")
    page.check("#route-tab input[value=curves]")
    expect(page.locator("#route-tradeoff .ytitle")).to_have_text("Worst (min)")
    route.wait()
    for far in page.locator("#route-far").all():
        far.click()
        route.wait()
    curves = [trace for trace in route.traces("tradeoff") if "meta" in trace]
    chosen = {
        name: tuple(dict.fromkeys(map(tuple, routes_of(parts[0], kind))))
        for name, kind in default_kinds().items()
    }
    assert len(curves) == 2 * len({routes for name, routes in chosen.items() if name != "average"}) < 2 * 7
    assert "choose the same ones" in route.text("key")
    assert any(
        re.fullmatch(r"λ [\d.–]+", text.strip())
        for text in page.locator("#route-tradeoff .textpoint").all_text_contents()
    )
    layout = page.evaluate("document.getElementById('route-tradeoff').layout")
    assert (layout["xaxis"]["range"], layout["yaxis"]["range"]) == (
        layout["xaxis2"]["range"],
        layout["yaxis2"]["range"],
    )
    curve = max((trace for trace in curves if trace["xaxis"] == "x2"), key=lambda trace: max(trace["x"]))
    point = int(np.argmax(curve["x"]))
    before = page.url
    route.click_chart("tradeoff", curve, point)
    page.wait_for_function("before => location.href !== before", arg=before)
    route.wait()
    minutes = parts[1].route_minutes(route.routes()[route.state["set"]])
    assert (minutes.mean(), minutes.max()) == pytest.approx((curve["x"][point], curve["y"][point]))
    for width in (1440, 1100):
        page.set_viewport_size({"width": width, "height": 900})
        wait_until(lambda: ring_is_on(route, curve, point), "the ring marks the point")
    small = page.locator("#route-tradeoff").bounding_box()["height"]
    page.click("#route-spread .enlarge")
    wait_until(lambda: ring_is_on(route, curve, point), "the ring marks the point")
    assert page.locator("#route-tradeoff").bounding_box()["height"] > 1.8 * small
    page.keyboard.press("Escape")
    expect(page.locator(".enlarged")).to_have_count(0)


def test_comparing_merges_equal_routes_and_hovering_links_them(route, page, parts):
    page.check("#route-compare input")
    route.wait(compare=1)
    train, drawn = parts[0], route.routes()
    for name, kind in default_kinds().items():
        chosen = kind(default_size(kind, len(train)))
        assert chosen.worst_cost(train, drawn[name]) == pytest.approx(
            rsp.solve(train, A, B, chosen).objective
        )
    distinct = len({tuple(arcs) for arcs in drawn.values()})
    assert 1 < distinct < 8
    for part in (".route-line", ".route-label", "#route-table tbody tr"):
        expect(page.locator(part)).to_have_count(distinct)
    expect(page.locator(".route-label .choice")).to_have_count(8)
    assert "855" in route.text("table")
    assert "286" in route.text("table")

    row = page.locator("#route-table tbody tr").first
    row.hover()
    expect(page.locator(".route-line:not(.dim)")).to_have_attribute(
        "data-route", row.get_attribute("data-route")
    )
    expect(page.locator("#route-distribution .trace.dim")).to_have_count(2 * (distinct - 1))
    page.mouse.move(0, 0)
    expect(page.locator(".dim")).to_have_count(0)


def test_why_this_route_and_one_scenarios_traffic(page, url, parts):
    route, (train, test) = RoutePage(page, url, data=DATA, from_=23, to=528, size=7), parts
    arcs, usual = route.routes()["ellipsoid"], route.routes()["average"]
    page.click("#route-worst-case")
    expect(page.locator(".route-delay")).to_have_count(len(arcs) + len(usual))
    expect(page.locator("#route-why table")).to_have_count(2)
    attacks, bars = [], []
    for table, own in zip(page.locator("#route-why table").all(), (arcs, usual), strict=True):
        streets = train.network.arcs["street"][own]
        assert table.locator("tbody th").all_inner_texts() == streets[streets != streets.shift()].tolist()
        _, average, delay = map(float, table.locator("tfoot .number").all_inner_texts())
        assert average + delay == pytest.approx(rsp.Ellipsoid(7).worst_cost(train, own), abs=0.011)
        attacks.append(delay)
        bars.append(sum(bar.bounding_box()["width"] for bar in table.locator(".bar span").all()))
    assert bars[0] / bars[1] == pytest.approx(attacks[0] / attacks[1], rel=0.05)
    why, cost = route.text("why-sentence"), train.mean[arcs].sum() - train.mean[usual].sum()
    assert re.search(r"avoids (.*?), where", why)[1] in set(streets.drop(arcs, errors="ignore"))
    assert f"costs {cost:.2f} min" in why and f"{attacks[1]:.2f} min to the quickest" in why

    page.evaluate("scrollTo(0, 0)")
    route.wait()
    route.click_chart("distribution", route.traces("distribution")[-2], -1)
    expect(page.locator("#route-legend")).to_contain_text(f": {test.route_minutes(arcs).max():.2f} min")
    page.click("#route-unpick")
    expect(page.locator("#route-moment")).to_have_count(0)

    page.click("#route-add-road")
    tail, head = train.network.nodes_along([next(arc for arc in arcs if arc not in usual)])
    page.mouse.move(*np.mean([route.pixel(train.network, end) for end in (tail, head)], axis=0))
    expect(page.locator("#route-distribution .dim")).to_have_count(2)
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url(re.compile("avoid="))
    route.wait()
    page.mouse.move(0, 0)
    expect(page.locator(".dim")).to_have_count(0)


def test_exports_equal_the_command_lines(route, page, shared_data, capsys):
    route.choose("unit", "Kilometres")
    route.wait(unit="km")
    files = {}
    for name in ("geojson", "gpx", "csv"):
        saved, text = route.export(name)
        assert saved == f"route-{DATA}-{A}-{B}-all-ellipsoid-3.{name}" and route.text("sentence") in text
        main(
            [
                "route",
                str(shared_data / DATA),
                *f"--from {A} --to {B} --distance-unit km --format {name}".split(),
            ]
        )
        files[name] = text, capsys.readouterr().out
    assert files["gpx"][0] == files["gpx"][1]
    assert files["csv"][0] == files["csv"][1]
    assert len(pd.read_csv(io.StringIO(files["csv"][0]))) == 1141
    ours, theirs = (json.loads(text)["features"][0] for text in files["geojson"])
    assert ours["geometry"] == theirs["geometry"]
    shown = page.locator("#route-table tbody td").first.inner_text()
    assert shown == f"{ours['properties']['distance_km']:.1f}" == f"{theirs['properties']['distance_km']:.1f}"


def test_the_imported_morning_has_street_names_the_citys_notice_and_a_warning(page, url, axe):
    route = RoutePage(page, url, data="morning")
    route.type("from", "western 95th")
    expect(page.locator("#route-from")).to_have_value(re.compile("Western & 95th|95th & Western"))
    route.wait()
    assert "Proven optimal" in route.text("proof")
    assert "random split" in route.text("caveats")
    expect(page.locator(".notice")).to_contain_text("The City of Chicago makes no claims")
    expect(page.locator(".leaflet-control-attribution")).to_contain_text(page.inner_text(".notice")[:40])
    expect(page.get_by_text("Simulated")).to_have_count(0)
    assert axe(page) == []
