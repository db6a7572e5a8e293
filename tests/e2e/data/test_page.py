"""The Data page's map and charts, in a browser."""

import re

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.figures.data import NO_DATA_COLOUR
from robustsp.ingest.dialects import chicago
from tests.e2e.layout import hidden_content

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

MAP = "document.querySelector('#data-map').leafletMap"
MARKUP = "<img src=x onerror=alert(1)>%{x}"


@pytest.fixture(scope="module")
def sample():
    return rsp.load("sample")


@pytest.fixture(scope="module")
def odd_server(offer, tmp_path_factory):
    """Serve a dataset without places, lengths or times of day, and one with markup wherever there is text."""
    folder = tmp_path_factory.mktemp("odd")
    minutes = [[1, 2, 3], [2, 2, 9]]
    arcs = pd.DataFrame({"tail": list("abc"), "head": list("bca")})
    nodes = pd.DataFrame({"node": list("abc"), "lon": [10, 10.01, 10], "lat": [56, 56, 56.01]})
    marked = rsp.Network(arcs.assign(street=MARKUP), nodes)
    rsp.save(rsp.Dataset(rsp.Network(arcs), minutes), folder / "bare")
    rsp.save(rsp.Dataset(marked, minutes, source=MARKUP, notice=MARKUP), folder / "marked")
    return offer(folder / "bare", folder / "marked")


@pytest.fixture(scope="module")
def measured_server(offer, shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured") / "may"
    segments = shared_data / "chicago-portal" / "segments-2018.csv"
    rsp.import_data(segments, shared_data / "chicago-2018-05-03" / "readings.csv", step="10min", out=folder)
    return offer(folder, *(shared_data / name for name in ("chicago-downtown", "manhattan", "aarhus")))


def show(page, server, query=""):
    page.goto(f"{server.url}/data?{query}")
    expect(page.locator("#data-legend span").first).to_be_visible()
    expect(page.locator("#data-week .point").first).to_be_attached()
    expect(page.locator(".data-choice")).to_be_attached()


def drawn(page):
    """Count the roads on the map by colour."""
    layers = f"Object.values({MAP}._layers).filter(layer => layer.options.lineCap === 'butt')"
    return dict(page.evaluate(f"{layers}.map(layer => [layer.options.color, layer.getLatLngs().length])"))


def point_at(page, network, arc):
    """Zoom in on an arc, and put the mouse just on its own side of the street."""
    ends = network.lon_lat[[network.tails[arc], network.heads[arc]]]
    page.evaluate(
        f"centre => void {MAP}.setView(centre, 15, {{animate: false}})", ends.mean(0)[::-1].tolist()
    )
    east, north = (ends[1] - ends[0]) / np.hypot(*(ends[1] - ends[0]))
    box = page.locator("#data-map").bounding_box()
    spot = box["x"] + box["width"] / 2 + 4 * north, box["y"] + box["height"] / 2 + 4 * east
    page.mouse.move(*spot)
    return spot


def plotted(page, chart, trace):
    return page.evaluate(f"document.querySelector('#{chart} .js-plotly-plot').data[{trace}].y")


def test_it_opens_on_the_raw_segments_and_switches_without_asking_the_server(page, server, sample):
    show(page, server)
    silent = sum(not record["has_data"] for record in sample.report["segments"])
    assert sorted(drawn(page).values()) == [silent, len(sample.report["segments"]) - silent]
    assert drawn(page)[NO_DATA_COLOUR] == silent
    expect(page.get_by_text("Simulated traffic", exact=True)).to_be_visible()
    expect(page.locator("#data-shown")).to_contain_text(f"{sample.observed.mean():.0%} were measured")
    expect(page.locator("#data-shown")).not_to_contain_text(re.compile("20 mph|[Ii]nterpolated"))
    assert len(plotted(page, "data-week", 0)) == len(sample)

    requests = []
    page.on("request", lambda request: request.method == "POST" and requests.append(request.url))
    page.locator("#data-view").get_by_text("Built graph").click(force=True)
    for choice, title in [
        ("Variability", "Standard deviation"),
        ("Coverage", "Scenarios with a reading"),
        ("Speed", "Average speed (mph)"),
        ("km/h", "Average speed (km/h)"),
    ]:
        page.locator("#data-colour, #data-units").get_by_text(choice).click(force=True)
        expect(page.locator("#data-legend")).to_contain_text(title)
        assert len(drawn(page)) == 6 and sum(drawn(page).values()) == sample.network.arc_count
        assert drawn(page)[NO_DATA_COLOUR] == sample.report["arcs_without_data"]
    assert requests == []

    page.reload()
    expect(page.locator("#data-legend")).to_contain_text("Average speed (km/h)")
    expect(page.locator("#data-view input:checked")).to_have_value("graph")

    # A click shows the readings of that side of the street.
    expect(page.locator(".data-choice")).to_be_attached()
    network = sample.network
    on_halsted = (
        (network.arcs["street"] == "Halsted")
        & (sample.observed.mean(axis=0) > 0.5)
        & (network.lengths_m > 700)
    )
    arc = int(np.argmax(on_halsted))
    [back] = np.flatnonzero((network.tails == network.heads[arc]) & (network.heads == network.tails[arc]))
    for wanted in (arc, back):
        page.mouse.click(*point_at(page, network, wanted))
        expect(page.locator("#data-road")).to_contain_text(re.compile(rf"Halsted.*\(arc {wanted}\)"))
        readings = sample.readings[sample.observed[:, wanted], wanted]
        expect(page.locator("#data-road-summary")).to_contain_text(f"Average {readings.mean():.2f} min")
        page.wait_for_function(
            f"document.querySelector('#data-history .js-plotly-plot').data[0].y.length === {len(readings)}"
        )
        assert plotted(page, "data-history", 0) == pytest.approx(readings, abs=1e-5)
    page.reload()
    expect(page.locator("#data-road")).to_contain_text(f"(arc {back})")


def test_the_keyboard_finds_a_road_without_data(page, server, sample):
    show(page, server)
    record = next(record for record in reversed(sample.report["segments"]) if not record["has_data"])
    page.locator("#data-road").press("Enter")
    page.locator(".dash-dropdown-search").fill(f"{record['street']} {record['segment_id']}")
    expect(page.locator(".dash-dropdown-content .dash-options-list-option")).to_have_count(1)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#data-road-summary")).to_contain_text("It has no reading")


def test_a_damaged_address_falls_back_and_a_path_is_no_dataset(page, server, tmp_path, sample):
    folder = rsp.save(sample.take([0]), tmp_path / "private")
    show(page, server, f"data={folder}&view=x&colour=x&unit=x&road=a99999")
    expect(page.get_by_role("alert")).to_contain_text("There is no dataset")
    expect(page.locator("#data-facts")).to_contain_text("4,363 scenarios")


def test_data_without_places_or_time_stamps(page, odd_server):
    show(page, odd_server, "data=bare")
    expect(page.locator("#data-legend")).to_contain_text("Average time (min)")
    expect(page.locator("#data-view")).to_be_hidden()
    assert sum(drawn(page).values()) == 3
    assert plotted(page, "data-week", 0) == pytest.approx([2, 13 / 3], abs=1e-5)

    page.locator("#data-name").click()
    page.locator(".dash-dropdown-content").get_by_text("sample").click()
    expect(page.locator("#data-facts")).to_contain_text("4,363 scenarios")
    page.go_back()
    expect(page.locator("#data-facts")).to_contain_text("2 scenarios")
    expect(page.locator("#data-name")).to_contain_text("bare")

    # Names stay text.
    show(page, odd_server, "data=marked")
    nodes = pd.DataFrame({"node": [0, 1], "lon": [10, 10.01], "lat": [56, 56]})
    point_at(page, rsp.Network(pd.DataFrame({"tail": [0], "head": [1]}), nodes), 0)
    for place in (
        ".leaflet-tooltip",
        "#data-road",
        "#data-source",
        ".notice",
        ".leaflet-control-attribution",
    ):
        expect(page.locator(place)).to_contain_text(MARKUP)
    expect(page.locator("img[src=x]")).to_have_count(0)


@pytest.mark.parametrize(
    ("name", "roads", "is_the_citys"),
    [
        ("may", 1257, True),
        ("chicago-downtown", 189, True),
        ("manhattan", 9452, False),
        ("aarhus", 449, False),
    ],
)
def test_measured_data_shows_whole_in_a_few_layers(page, measured_server, name, roads, is_the_citys):
    show(page, measured_server, f"data={name}")
    assert sum(drawn(page).values()) == roads and len(drawn(page)) <= 7
    expect(page.locator(".notice")).to_have_text(chicago.NOTICE if is_the_citys else "")
    expect(page.get_by_text("Simulated")).to_have_count(0)


def test_nothing_is_hidden_and_it_is_accessible_in_the_dark(new_page, server, axe):
    page = new_page(color_scheme="dark")
    show(page, server, "colour=speed")
    assert axe(page) == [] and hidden_content(page) == []
