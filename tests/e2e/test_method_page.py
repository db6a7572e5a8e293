import struct
from urllib.parse import parse_qsl, urlsplit
from xml.etree import ElementTree

import pytest

import robustsp as rsp
from robustsp import solvers
from tests.e2e.layout import hidden_content

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


@pytest.fixture(scope="module")
def parts():
    return rsp.load("sample").window("mornings").split()


def grow_the_sets(page):
    caption = page.locator("#method-caption-convex-hull")
    expect(caption).to_contain_text("λ = 0.5 · worst case 25.25 min")
    page.wait_for_load_state("networkidle")
    requests = []
    page.on("request", lambda request: request.method == "POST" and requests.append(request.url))
    page.locator("#method-caution [role=slider]").press("End")
    expect(caption).to_have_text("λ = 1 · worst case 29.00 min Of 3 held out: 2 outside, 1 slower than ★")
    page.wait_for_function(
        "() => document.querySelector('#method-set-interval .js-plotly-plot').data[2].x.includes(16)"
    )
    assert requests == []


def save_a_chart(page):
    """The SVG by keyboard and the PNG by mouse, from the dark page."""
    control = page.locator("#method-set-convex-hull .save-chart")
    control.locator("summary").press("Enter")
    page.keyboard.press("Tab")
    with page.expect_download() as saved:
        page.keyboard.press("Enter")
    assert saved.value.suggested_filename == "the-convex-hull-set-over-the-times-of-two-roads.svg"
    svg = ElementTree.parse(saved.value.path()).getroot()
    words = {
        "Convex hull, λ = 1",
        "Held out",
        "Made-up road 1 (min)",
        "Made-up road 2 (min)",
        "Simulated data",
    }
    assert words <= set(svg.itertext())
    assert "fill: rgb(255, 255, 255); fill-opacity: 1" in svg[0].get("style")
    expect(control.locator("summary")).to_be_focused()

    control.locator("summary").click()
    with page.expect_download() as saved:
        control.get_by_text("Save PNG").click()
    size = struct.unpack(">II", saved.value.path().read_bytes()[16:24])
    assert size == (3 * int(svg.get("width")), 3 * int(svg.get("height")))


def step_through(page, steps):
    for number, step in enumerate(steps, 1):
        expect(page.locator("#method-step-count")).to_have_text(f"Step {number} of {len(steps)}")
        expect(page.locator("#method-table tbody tr")).to_have_count(len(step.points))
        expect(page.locator("#method-table tr", has_text="best")).to_contain_text(f"{step.objective:.2f}")
        if number < len(steps):
            page.click("#method-next")
    expect(page.locator("#method-story")).to_contain_text("proven optimal")
    page.click("#method-back")
    expect(page.locator("#method-step-count")).to_contain_text(f"Step {len(steps) - 1} of")


def test_a_student_grows_the_sets_saves_one_and_steps_through_a_search(server, new_page, parts, axe):
    page = new_page(color_scheme="dark")
    page.goto(f"{server.url}/method?data=sample&size=8&set=budget&from=nowhere")
    expect(page.get_by_role("alert")).to_contain_text("nowhere")
    expect(page.locator("#method-step-count")).to_contain_text("Step 1")
    grow_the_sets(page)
    save_a_chart(page)

    page.click("#method-harder")
    page.wait_for_url(lambda url: "set=budget" in url and "to=" in url)
    page.reload()
    state = dict(parse_qsl(urlsplit(page.url).query))
    steps = solvers.trace(parts[0], state["from"], state["to"], 8)
    assert len(steps) > 2
    step_through(page, steps)

    page.locator("#method-source input[value=trip]").click()
    expect(page.locator("#method-sets-note")).to_contain_text("with simulated times")
    traces = "document.querySelector('#method-set-budget .js-plotly-plot').data"
    page.wait_for_function(f"() => {traces}[1].x.length > 4")
    arcs = rsp.solve(parts[0], state["from"], state["to"], rsp.Average(), "search").arcs
    for part, trace in zip(parts, page.evaluate(traces)[:2], strict=True):
        readings = part.readings.T[arcs].round(5).tolist()
        assert len(trace["x"]) > 4 and any(set(trace["x"]) <= set(road) for road in readings)
    assert axe(page) == []
    assert hidden_content(page) == []

    page.goto(f"{server.url}/method?data=sample&from={state['to']}&to={state['to']}")
    expect(page.locator("#method-search-error")).to_contain_text("nothing to search")
