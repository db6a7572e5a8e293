"""The Roads page in a browser."""

import io
import json
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from tests.e2e.layout import hidden_content
from tests.studies.roads.made_up import chain, stamps
from tests.studies.roads.test_federal import CASES

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

CREDIT = "© OpenStreetMap contributors"
ROWS = "#roads-table tbody tr"
CHOSEN = '#roads-table tr[aria-current="true"]'
IN_FILES = {
    "LOTTR": ["lottr"],
    "TTTR": ["tttr"],
    "Planning time index": ["planning_time_index"],
    "Buffer index": ["buffer_index"],
    "Coverage": ["coverage"],
    "Before": ["before"],
    "After": ["after"],
    "Change": ["change"],
    "95% interval": ["change_low", "change_high", "saved_low", "saved_high"],
    "Verdict": ["verdict"],
    "Saved": ["saved_min"],
    "Trips that gain": ["share_gaining"],
    "Change route": ["share_rerouted"],
    "Measured": ["measured_share"],
}


@pytest.fixture(scope="module")
def url(offer, tmp_path_factory):
    """A town whose lane has a bypass and whose bridge has none. The way back slows after twenty days."""
    folder, when, random = tmp_path_factory.mktemp("roads"), stamps(40, "1h"), np.random.default_rng(0)
    arcs = pd.DataFrame(
        [
            ("lane", "west", "bank", "<b>Lane</b>"),
            ("bypass", "west", "bank", "Bypass"),
            ("bridge", "bank", "east", "Bridge"),
            ("back", "east", "bank", "Bridge"),
        ],
        columns=["arc", "tail", "head", "street"],
    )
    nodes = pd.DataFrame(
        {"node": ["west", "bank", "east"], "lon": [10, 10.01, 10.02], "lat": [56.005, 56, 56]}
    )
    minutes = np.where(random.random((len(when), 4)) < 0.3, [20, 5.25, 8, 5], [5, 5.25, 5, 5])
    minutes[480:, 3] = 6
    observed = np.ones(minutes.shape, bool)
    observed[np.arange(len(when)) % 5 < 3, 1] = observed[when.hour == 3, 2] = False
    rsp.save(
        rsp.Dataset(rsp.Network(arcs, nodes), minutes, timestamps=when, observed=observed, notice=CREDIT),
        folder / "town",
    )
    rsp.save(chain(random.lognormal(0, 0.3, (80, 3))), folder / "bare")
    rush = np.column_stack([np.where(when.hour == 17, 2, 1), np.where(when.day % 3, 1, 9)])
    rsp.save(chain(rush, when, np.column_stack([when.hour >= 0, when.hour % 6 == 1])), folder / "rush")
    rsp.save(rsp.import_data(CASES / "npmrds-ramps"), folder / "ramps")
    return f"{offer(*folder.iterdir()).url}/roads"


def address(page):
    return {key: values[0] for key, values in parse_qs(urlsplit(page.url).query).items()}


def select(page, control, option):
    page.click(f"#roads-{control}")
    page.get_by_role("option", name=option, exact=True).click()


def download(page, kind):
    with page.expect_download() as waiting:
        page.click(f"#roads-{kind}")
    return waiting.value.path().read_text(encoding="utf-8")


def check_files(page):
    """Hold both files to every cell of the table on screen, and give the CSV."""
    headings, *rows = page.locator("#roads-table tr").evaluate_all(
        "all => all.map(row => [...row.cells].map(it => (it.querySelector('span') ?? it).textContent))"
    )
    table = pd.read_csv(io.StringIO(download(page, "csv")))
    layer = json.loads(download(page, "geojson"))
    assert layer["about"] == table["about"][0] == page.inner_text("#roads-title")
    assert layer["notice"] == table["notice"][0] == CREDIT
    for file in (table, pd.DataFrame([feature["properties"] for feature in layer["features"]])):
        assert file["name"].tolist() == [row[1] for row in rows]
        for heading, *cells in list(zip(headings, *rows, strict=True))[2:]:
            names = [name for name in IN_FILES[heading.partition(" (")[0]] if name in file]
            for cell, values in zip(cells, file[names].to_numpy().tolist(), strict=True):
                if heading == "Verdict":
                    assert [cell.lower()] == values
                    continue
                for text, value in zip(cell.replace("−", "-").split(" to "), values, strict=cell != "–"):
                    digits, scale = len(text.rstrip("%").partition(".")[2]), 100 if "%" in text else 1
                    assert (
                        pd.isna(value)
                        if text == "–"
                        else round(scale * value, digits) == float(text.rstrip("%"))
                    )
    return table


def chart(page, name):
    return page.evaluate("id => document.querySelector(`#roads-${id} .js-plotly-plot`).data", name)


def test_the_map_the_table_the_charts_and_the_address_agree(page, url, axe):
    page.goto(f"{url}?data=town")
    expect(page.locator("#roads-name")).to_have_text("<b>Lane</b>, southeastbound")
    expect(page.locator(f"{ROWS} .main")).to_have_text(["4.00", "1.60", "1.20", "1.00"])
    expect(page.locator(".roads-notes")).to_contain_text("less than the year")

    page.wait_for_selector("path.roads-chosen[d*=L]", state="attached")
    # Each side of the bridge is one direction.
    x, y = page.evaluate("""() => {
        const frame = document.getElementById("roads-map"), box = frame.getBoundingClientRect();
        const point = frame.leafletMap.latLngToContainerPoint([56, 10.015]);
        return [box.left + point.x, box.top + point.y];
    }""")
    page.mouse.click(x, y - 4)
    expect(page.locator(CHOSEN)).to_contain_text("Bridge, westbound")
    page.mouse.click(x, y + 4)
    expect(page.locator("#roads-name")).to_have_text("Bridge, eastbound")
    expect(page.locator(".leaflet-tooltip")).to_have_text("Bridge, eastbound · LOTTR: 1.60")
    expect(page.locator("#roads-distribution")).to_contain_text("80th 480 s")
    expect(page.locator("#roads-aside")).to_contain_text("Set aside, and ranked last: 1 segment")
    page.wait_for_function(
        "() => document.querySelector('#roads-days .js-plotly-plot').data[0].z[3][0] === null"
    )
    assert set(chart(page, "days")[0]["z"][4]) == {300, 480}
    expect(page.locator(".leaflet-control-attribution")).to_contain_text(CREDIT)
    assert axe(page) == [] and hidden_content(page) == []
    check_files(page)
    for name, words in {
        "days": ["Time of day", "Seconds"],
        "distribution": ["Readings", "80th 480 s"],
        "along-chart": ["Along the way (km)", "Time over free flow"],
    }.items():
        page.click(f"#roads-{name} .save-chart summary")
        with page.expect_download() as saved:
            page.locator(f"#roads-{name}").get_by_role("button", name="Save SVG").click()
        assert all(word in saved.value.path().read_text(encoding="utf-8") for word in words)
    page.click("#roads-reverse")
    expect(page.locator("#roads-name")).to_have_text("Bridge, westbound")

    select(page, "coverage", "≥ 75%")
    select(page, "period", "Weekdays 6–10")
    select(page, "measure", "TTTR")
    expect(page.locator("#roads-title")).to_have_text("Least reliable by TTTR, weekdays 6–10")
    expect(page.locator(ROWS)).to_have_count(3)
    select(page, "street", "Bridge")
    expect(page.locator(ROWS)).to_have_count(2)
    page.locator(ROWS).nth(1).click()
    page.wait_for_url("**road=back*")
    page.reload()
    expect(page.locator("#roads-about")).to_contain_text("segment back · 120 readings, weekdays 6–10")
    assert address(page).items() >= {"street": "Bridge", "coverage": "75", "measure": "tttr"}.items()
    assert check_files(page)[["segment_id", "tttr"]].to_numpy().tolist() == [["bridge", 1.6], ["back", 1.2]]


def test_the_histogram_is_of_the_period_that_sets_the_score(page, url):
    page.goto(f"{url}?data=rush&set=budget&via=7")
    expect(page.locator(f"{ROWS} .main")).to_have_text(["2.00", "9.00"])
    expect(page.locator(ROWS).last).to_contain_text("thinly measured")
    expect(page.locator("#roads-basis")).to_contain_text(
        "Weekdays 16–20 set the score: LOTTR 2.00 = 120 s / 60 s"
    )
    expect(page.locator("#roads-distribution")).to_contain_text("80th 120 s")
    assert sum(chart(page, "distribution")[0]["y"]) == 30 * 4
    assert address(page).items() >= {"set": "budget", "via": "7"}.items()

    select(page, "period", "Weekends 6–20")
    expect(page.locator(f"{ROWS} .main").first).to_have_text("1.00")
    calm = pd.read_csv(io.StringIO(download(page, "csv"))).loc[0]
    assert calm[["lottr", "reliable", "period"]].tolist() == [1, True, "weekend"]

    page.goto(f"{url}?data=ramps")
    expect(page.locator(".roads-figures")).to_contain_text("100.0%reliable off Interstates")
    expect(page.locator(".roads-notes")).to_contain_text("leave out 1 segment: 1 on ramps")
    expect(page.locator(ROWS)).to_have_count(2)


def test_before_and_after_and_fixing(page, url, axe):
    page.goto(f"{url}?data=town&view=change&before=2024-03-04/2024-03-20&after=2024-03-25/2024-04-12")
    expect(page.locator("#roads-result-notes")).to_contain_text("By chance alone")
    back = page.locator(ROWS).filter(has_text="Bridge, westbound").locator(".number")
    expect(back).to_have_text(["300.0", "360.0", "+60.0", "+60.0 to +60.0", "Worse"])
    expect(page.locator(ROWS).filter(has_text="Bypass, south")).to_contain_text("Unclear")
    assert axe(page) == []
    check_files(page)
    page.reload()
    expect(back.last).to_have_text("Worse")

    page.get_by_label("Fixing").check()
    page.get_by_label("Your own").check()
    page.fill("#roads-own", "from\tto\tweight\nwest\tqqq\t1")
    page.click("#roads-fix-worst")
    expect(page.locator("#roads-fixes-notes [role=alert]")).to_contain_text("row 2")
    page.fill("#roads-own", "from\tto\tweight\nwest\teast\t1")
    page.click("#roads-fix-worst")
    expect(page.locator(f"{ROWS} .main")).to_have_text(["3.000", "0.250", "0.000", "0.000"])
    expect(page.locator(ROWS).first).to_contain_text("Bridge, eastbound")
    expect(page.locator("#roads-result-notes")).to_contain_text("held-out time was measured")
    expect(page.get_by_text("does not model the traffic that a better road attracts")).to_be_visible()
    assert check_files(page).loc[0, ["split", "seed"]].tolist() == ["day", 0]
    assert hidden_content(page) == []

    # A fix of a road outside the filter, which a reload keeps with its trips.
    select(page, "street", "Bridge")
    page.wait_for_url("**street=Bridge*")
    page.locator(ROWS).nth(1).click()
    expect(page.locator("#roads-name")).to_contain_text("Lane")
    page.click("#roads-fix-chosen")
    expect(page.locator(f"{ROWS} .main")).to_have_text(["0.250"])
    page.reload()
    expect(page.locator(f"{ROWS} .main")).to_have_text(["0.250"])
    expect(page.locator("#roads-own")).to_have_value("from\tto\tweight\nwest\teast\t1")
    assert check_files(page)["segment_id"].tolist() == ["lane"]


def test_a_fix_can_be_cancelled(page, url):
    page.goto(f"{url}?data=sample&view=fixes&pairs=5000")
    expect(page.locator("#roads-name")).not_to_be_empty()
    page.click("#roads-fix-worst")
    page.wait_for_function("() => document.getElementById('roads-fixes-bar').value > 0")
    page.click("#roads-fixes-cancel")
    expect(page.locator("#roads-fixes-stopped")).to_be_visible()
    expect(page.locator("#roads-title")).to_contain_text("Least reliable")


def test_a_route_opens_at_its_heat_map_on_a_phone(new_page, url):
    page = new_page(viewport={"width": 375, "height": 740})
    page.goto(f"{url}?data=town&route=0-2#along")
    expect(page.locator("#roads-along-title")).to_contain_text("Along the route")
    expect(page.locator("#roads-along-chart .heatmaplayer image")).to_be_in_viewport()
    lane, bridge = chart(page, "along-chart")[0]["z"]
    assert bridge[3] is None and np.mean(lane) > 1.5
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_without_coordinates_or_stamps_the_table_stands_alone(page, url):
    page.goto(f"{url}?data=bare&measure=lottr&route=2-0")
    expect(page.locator(".message.error")).to_contain_text(["'lottr' is unknown", "route does not fit"])
    expect(page.locator("#roads-title")).to_have_text("Least reliable by planning time index")
    expect(page.locator("#roads-distribution")).to_contain_text("Median")
    expect(page.locator("#roads-map")).to_have_count(0)
    expect(page.locator("#roads-geojson")).to_be_disabled()
    page.get_by_label("Fixing").check()
    page.click("#roads-fix-worst")
    expect(page.locator("#roads-result-notes")).to_contain_text("random pairs")
    expect(page.locator("#roads-title")).to_contain_text("over 6 random pairs")
