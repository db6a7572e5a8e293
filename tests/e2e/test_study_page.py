import html
import re
import shlex
import sys
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.studies.backtest.results import METHODS, headline
from tests.e2e.layout import hidden_content
from tests.studies.towns import risky_shortcut, town, town_with_gaps
from tests.trips.clock import made_up

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
MARKUP = "<b id=bold>corner {}</b>"
PHONE = {"width": 390, "height": 844}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("studied")
    rsp.save(town(side=8, name=MARKUP.format), root / "town")
    rsp.save(town_with_gaps(), root / "gaps")
    rsp.save(risky_shortcut(), root / "shortcut")
    rsp.save(made_up.town(made_up.stamps(weeks=6), side=5), root / "weeks")
    return root


@pytest.fixture(scope="module")
def url(offer, folders):
    return offer(*(folders / name for name in ("town", "shortcut", "weeks", "gaps"))).url


def wait_for(page, state):
    expect(page.locator("#study-results")).to_have_attribute("data-state", state)


def unfold(page, *names):
    for name in names:
        page.click(f"#study-card-{name} summary >> nth=0")


def choose(page, control, label):
    page.click(f"#study-{control}")
    page.get_by_role("option", name=label, exact=True).click()


def drawn(page, chart):
    plot = f"document.querySelector('#study-chart-{chart} .js-plotly-plot')"
    page.wait_for_function(f"() => {plot}?.data?.length")
    return page.evaluate(f"() => {plot}.data")


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return started.value.path()


def saved_chart(page, chart, kind):
    page.click(f"{chart} .save-chart summary")
    return download(page, f"{chart} .save-chart [value={kind}]").read_bytes()


def report_of(page, button="#study-get-report"):
    return html.unescape(download(page, button).read_text(encoding="utf-8"))


def test_it_opens_on_an_answer_that_matches_the_library_and_its_files(url, folders, page, new_page, axe):
    page.goto(f"{url}/study?data=town&window=all&pairs=12&seed=3&sets=paper;regret")
    wait_for(page, "empty")  # Only the usual study runs unasked.
    expect(page.locator("#study-get-report")).to_be_disabled()
    page.goto(f"{url}/study?data=town&window=all&pairs=12&seed=3")
    wait_for(page, "done")
    expected = rsp.cross_validate(rsp.load(folders / "town"), 4, 12, seed=3, table="summary", workers=1)

    expect(page.locator("#study-note-scope")).to_contain_text("in 4 folds. All 7,008 solves are proven")
    expect(page.locator("#study-card-timing")).to_be_hidden()
    unfold(page, "gain", "spread", "learning", "ellipsoids", "advice", "backtest")
    assert all(drawn(page, chart) for chart in ("gain", "spread", "ellipsoids"))
    line = next(trace for trace in drawn(page, "out") if trace.get("meta") == "budget")
    assert line["y"][1:] == pytest.approx(
        expected.query("set == 'budget' and sample == 'out'")["cvar"].tolist()
    )
    assert b"Symmetric permutohull" in saved_chart(page, "#study-chart-out", "svg")
    assert axe(page) == []
    assert hidden_content(page) == []
    expect(page.locator("#bold")).to_have_count(0)

    summary = pd.read_csv(download(page, "#study-get-summary"))
    columns = list(expected.drop(columns="seconds"))
    pd.testing.assert_frame_equal(summary[columns], expected[columns], check_dtype=False)
    rows = pd.read_csv(download(page, "#study-get-arcs"))
    assert len(rows) == 12 * 146 * 2 and rows["arcs"].str.startswith("[[").all()
    for table in (summary, rows):
        assert set(table[["split", "folds", "seed"]].itertuples(index=False)) == {("day", 4, 3)}
    cells, report = page.locator("#study-note-leaders td").all_inner_texts(), report_of(page)
    latex = re.sub(r"[{}\\]", "", download(page, "#study-get-latex").read_text()).replace("$-$", "−")
    assert len(cells) == 7 * 6 and all(cell in report and (cell in latex or "=" in cell) for cell in cells)
    assert "split by day with seed 3" in latex and "split by day with seed 3" in report
    assert all(
        page.inner_text(f"#study-note-{name}") in report for name in ("headline", "measured", "spread")
    )

    page.locator("#study-legend input[value=budget]").click()
    page.wait_for_function(
        "() => document.querySelector('#study-chart-in .js-plotly-plot').data"
        ".every(trace => trace.visible === (trace.meta !== 'budget'))"
    )
    spans = """[...document.querySelectorAll('#study-trade-offs .js-plotly-plot')]
        .map(({layout}) => layout.xaxis.range[1] - layout.xaxis.range[0])"""

    def new_shared_span(old):
        page.wait_for_function(
            f"old => (([a, b]) => Math.abs(a - b) < 1e-6 && Math.abs(a - old) > 1e-6)({spans})", arg=old
        )
        return page.evaluate(spans)[0]

    near = new_shared_span(0)
    page.locator("#study-far input").click()
    far = new_shared_span(near)
    box = page.locator("#study-chart-out").bounding_box()
    page.mouse.move(box["x"] + 150, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 300, steps=3)
    page.mouse.up()
    assert new_shared_span(far) < far > near
    page.locator("#study-axis input[value=worst]").click()
    expect(page.locator("#study-chart-out .ytitle")).to_have_text("Worst, held out (min)")
    page.locator("#study-trade-offs").get_by_role("button", name="Enlarge").click()
    page.wait_for_function(
        "() => document.querySelector('#study-chart-in .js-plotly-plot')._fullLayout.width > 650"
    )
    page.keyboard.press("Escape")

    reader = new_page(viewport=PHONE, color_scheme="dark")
    reader.set_content(download(page, "#study-get-report").read_text(encoding="utf-8"))
    expect(reader.locator(".js-plotly-plot")).to_have_count(9)
    assert reader.evaluate("document.documentElement.scrollWidth") <= 390
    assert axe(reader) == []
    reader.get_by_role("button", name="Enlarge").first.click()
    reader.wait_for_function("() => document.getElementById('cvar-in')._fullLayout.height > 700")


def test_any_method_against_any_other_the_learning_curve_and_a_trip_on_route(url, folders, page):
    page.goto(f"{url}/study?data=gaps&window=all&pairs=8&folds=1&sets=budget:0.5,2;regret&unmeasured=paper")
    unfold(page, "learning")
    page.locator("#study-learning input").click()
    assert {trace["meta"] for trace in drawn(page, "learning")} == {"budget", "regret"}
    expect(page.locator("#study-note-measured")).to_contain_text("the rest was filled in as in the paper")

    unfold(page, "gain", "spread")
    choose(page, "against", "Least regret")
    expect(page.locator("#study-note-gain")).to_contain_text("against Least regret")
    expect(page.locator("#study-note-leaders td:first-child")).to_have_text(["Average", "Budget"])
    options = {
        "methods": ["regret"],
        "against": "regret",
        "unmeasured": "paper",
        "table": "summary",
        "workers": 1,
    }
    expected = rsp.study(*rsp.load(folders / "gaps").split(), 8, ["average", "budget:0.5,2"], **options)
    summary = pd.read_csv(download(page, "#study-get-summary"))
    assert summary["cvar_gain"].tolist() == pytest.approx(expected["cvar_gain"].tolist())

    trips = [dict(parse_qsl(trace["customdata"][0])) for trace in drawn(page, "spread")]
    page.locator("#study-chart-spread .point").first.click(force=True)
    page.wait_for_url(lambda address: urlsplit(address).path == "/")
    state = dict(parse_qsl(urlsplit(page.url).query))
    assert any(state.items() >= (trip | {"data": "gaps", "unmeasured": "paper"}).items() for trip in trips)


def test_curves_fill_in_and_a_cancelled_study_comes_back_and_resumes(url, page):
    def solved():
        return int(re.search(r"([\d,]+) trips?", page.inner_text("#study-note-scope"))[1].replace(",", ""))

    page.goto(f"{url}/study?data=town&window=all&pairs=4000&folds=1")
    page.click("#study-run")
    assert drawn(page, "out")
    page.click("#study-cancel")
    wait_for(page, "stopped")
    page.reload()
    wait_for(page, "stopped")
    choose(page, "data", "shortcut")
    wait_for(page, "done")
    choose(page, "data", "town")
    wait_for(page, "stopped")
    assert drawn(page, "out")
    stopped_at = solved()
    assert 0 < stopped_at < 4000
    expect(page.locator("#study-get-summary")).to_be_disabled()

    page.get_by_role("button", name="Resume the study").click()
    page.wait_for_function(f"() => document.querySelector('#study-bar').value > {stopped_at / 4000}")
    page.click("#study-cancel")
    wait_for(page, "stopped")


def test_the_form_is_bounded_and_a_long_table_comes_zipped(url, page):
    page.goto(f"{url}/study?data=town&window=<b id=bold>x</b>&sets=os.system&pairs=300")
    expect(page.locator(".study-side")).to_contain_text("'<b id=bold>x</b>' is not a window")
    expect(page.locator(".study-side")).to_contain_text("There is no set 'os.system'")
    expect(page.locator("#bold")).to_have_count(0)

    page.goto(f"{url}/study?data=town&window=mon-fri+8-9&sets=interval&folds=1")
    expect(page.locator("#study-own")).to_have_value("mon-fri 8-9")
    page.fill("#study-own", "sat,sun")
    page.wait_for_url("**window=sat%2Csun**")
    page.reload()
    for value, cause in [("5001", "from 1 to 5,000"), ("", "whole number"), ("251", "")]:
        page.fill("#study-pairs", value)
        page.wait_for_function("value => (robustsp.address.read().pairs ?? '') === value", arg=value)
        page.click("#study-run")
        expect(page.locator("#study-notes")).to_contain_text(cause)
    wait_for(page, "done")
    expect(page.locator("#study-note-scope")).to_contain_text(
        "sat,sun, split by whole days (seed 0). 251 trips"
    )
    rows = pd.read_csv(download(page, "#study-get-pairs"), compression="zip")
    assert rows["pair"].is_monotonic_increasing and len(rows) == 251 * 21 * 2


def test_the_advice_comes_back_is_in_the_report_and_applies_in_one_click(url, folders, page):
    advice = rsp.advise(*rsp.load(folders / "shortcut").split(), 200, goal="worst", workers=1)
    page.goto(f"{url}/study?data=shortcut&window=all&from=s&to=t&goal=worst&set=budget&on_time=80&pairs=300")
    unfold(page, "advice")
    page.click("#study-advise")

    def expect_both():
        expect(page.locator("#study-advice h3")).to_have_text(advice.headline)
        expect(page.locator("#study-advice p >> nth=1")).to_have_text(advice.explanation)
        expect(page.locator("#study-advice")).to_be_visible()
        wait_for(page, "done")
        expect(page.locator("#study-note-coincidence")).to_contain_text("These sets coincide")

    expect_both()
    page.reload()
    expect_both()
    report = report_of(page)
    assert all(words in report for words in page.locator("#study-advice :is(h3, p)").all_inner_texts())
    choose(page, "data", "weeks")
    page.wait_for_url("**data=weeks*pairs=200**")
    choose(page, "data", "shortcut")
    expect_both()

    page.click("#study-apply")
    page.wait_for_url(lambda address: urlsplit(address).path == "/")
    state = dict(parse_qsl(urlsplit(page.url).query))
    assert (state["set"], float(state["size"])) == (advice.uncertainty_set.name, advice.uncertainty_set.size)
    assert [state[key] for key in ("from", "to", "split", "on_time")] == ["s", "t", "day", "80"]
    page.go_back()
    expect_both()

    page.fill("#study-pairs", "7")  # Advice for other settings would contradict the next study.
    expect(page.locator("#study-advice")).to_be_empty()
    expect(page.locator("#study-outdated")).to_be_visible()
    assert advice.headline not in report_of(page)
    page.locator("#study-for input[value=trip]").click()
    page.click("#study-advise")
    expect(page.locator("#study-advice")).to_contain_text("This is for one trip")
    assert "This is for one trip" in report_of(page)


def test_the_backtest_shows_progress_can_be_cancelled_and_matches_the_library(url, folders, page, axe):
    page.goto(
        f"{url}/study?data=weeks&pairs=1&backtest_pairs=600&departures=7:00+8:00+9:00+10:00+11:00+12:00"
    )
    wait_for(page, "done")
    unfold(page, "backtest")
    page.click("#backtest-run")
    expect(page.locator("#backtest-status")).to_contain_text("of 15 days")
    page.click("#backtest-cancel")
    expect(page.locator("#backtest-run")).to_be_visible()
    expect(page.locator("#backtest-answer")).to_be_empty()

    page.fill("#study-backtest_pairs", "3")
    page.fill("#study-departures", "soon")
    page.wait_for_url("**backtest_pairs=3&departures=soon**")
    page.click("#backtest-run")
    expect(page.locator("#backtest-notes")).to_contain_text("'soon'")

    page.fill("#study-departures", "8:15, 4 pm")
    page.fill("#study-on_time", "80")
    page.wait_for_url("**4+pm*on_time=80**")
    page.click("#backtest-run")
    expected = rsp.backtest(rsp.load(folders / "weeks"), 3, ["08:15", "16:00"], 0.8, workers=1)
    expect(page.locator("#backtest-answer")).to_contain_text(headline(expected))
    page.reload()
    expect(page.locator("#backtest-answer")).to_contain_text(headline(expected))
    assert saved_chart(page, "#backtest-by-level", "png").startswith(b"\x89PNG")
    assert axe(page) == []
    page.set_viewport_size(PHONE)
    table = page.locator("#backtest-answer .table-scroll")
    cells = [cell.replace("\xa0", " ") for cell in table.locator("td").all_text_contents()]
    expect(table.locator("th:visible")).to_have_text(["Plan", "Held", "Cost, min"])
    expect(table.locator("tbody td:first-child")).to_have_text(list(METHODS.values()))
    assert table.evaluate("table => table.scrollWidth <= table.clientWidth")
    page.fill("#study-on_time", "50")  # The report is of what is shown, not of the form.
    report = report_of(page, "#study-get-backtest")
    assert all(words in report for words in [headline(expected), *cells, "Seed 0"])


def test_the_manuals_method_goes_from_function_to_saved_figure_in_twenty_lines(page, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "study.md").read_text(encoding="utf-8")
    function, command = re.findall(r"```\w+\n(.*?)```", manual.partition("## Test a method")[2], re.DOTALL)[
        :2
    ]
    assert (function + command).count("\n") <= 20
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("mine.py").write_text(function)
    assert main([*shlex.split(command.replace("\\\n", ""))[1:], "--workers", "1"]) == 0

    page.set_content(Path("mine/report.html").read_text(encoding="utf-8"))
    figure = saved_chart(page, "#cvar-out", "svg").decode()
    assert all(
        words in figure for words in ["slow_roads", "Ellipsoid", "Worst 5%, held out (min)", "Simulated"]
    )
    assert r"slow\_roads" in Path("mine/summary.tex").read_text()
