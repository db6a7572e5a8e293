"""The Plan page in Chromium, against the library, and what goes with the user between pages."""

import io
import math
import re

import pandas as pd
import pytest

import robustsp as rsp
from tests.e2e.layout import hidden_content
from tests.e2e.trip_page import PlanPage, RoutePage
from tests.trips.commute import commute
from tests.trips.crossing import crossing

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TRIP = {"data": "commute", "from_": 1, "to": 4}


@pytest.fixture(scope="module")
def data():
    """On 24 April, Oak is twice as slow from 11:00 to 14:00."""
    usual = commute()
    minutes = usual.minutes.copy()
    minutes[:, 2] = 3
    # Such days have happened before, so that a plan can learn that a slow road stays slow.
    for day in ("03-20", "03-27", "04-02", "04-08", "04-11", "04-17", "04-24"):
        minutes[usual.timestamps.slice_indexer(f"2024-{day} 11:00", f"2024-{day} 14:00"), 3] *= 2
    return rsp.Dataset(usual.network, minutes, timestamps=usual.timestamps, observed=minutes > 0)


@pytest.fixture(scope="module")
def url(offer, data, tmp_path_factory):
    folder, town = tmp_path_factory.mktemp("plans"), crossing()
    unstamped = rsp.Dataset(town.network, town.minutes)
    return offer(
        rsp.save(data, folder / "commute"),
        rsp.save(unstamped, folder / "unstamped"),
        rsp.save(commute(), folder / "gappy"),
    ).url


def check(shown, plan):
    allow = math.ceil(plan.promised_minutes)
    assert f"{plan.depart:%H:%M}" in shown.text("leave")
    assert f"{plan.typical_minutes:.0f} min. Allow {allow} min" in shown.text("leave")
    assert f"From {plan.days} like days" in shown.text("notes")
    assert shown.routes() == {"plan": plan.route.arcs}
    assert f"allow {allow} min" in shown.page.inner_text("#plan-alternatives [aria-pressed=true]")
    assert shown.traces("day")[2]["y"] == [pytest.approx(plan.typical_minutes), allow]


def check_files(shown):
    """Find the screen's allowance, count and sentences in every format. Give the CSV's name and rows."""
    key = " ".join(shown.page.locator("#plan-past-key .choice").all_inner_texts())
    allow, late, trips = map(int, re.findall(r"\d+", key))
    assert f"Allow {allow} min" in shown.text("leave")
    (name, text), fields = shown.export("csv"), shown.exported_fields()
    rows = pd.read_csv(io.StringIO(text))
    assert set(rows["promised_min"]) == {allow}
    assert ((rows["route_min"] > allow).sum(), len(rows)) == (late, trips)
    assert rows["route_min"].tolist() == pytest.approx(shown.traces("past")[0]["y"], abs=1e-5)
    assert (fields["allow_minutes"], fields["late_trips"], fields["past_trips"]) == (allow, late, trips)
    count = f"{late} of this route's {trips} trips took longer than {allow} min"
    assert count in shown.text("notes")
    for words in (rows["about"][0], shown.export("gpx")[1]):
        assert count in words and f"allow {allow} min" in words
    return name, rows


def test_every_part_and_every_file_is_about_the_librarys_plan(page, url, data, axe):
    shown = PlanPage(page, url, **TRIP, arrive_by="8:30", on_time=80)
    shown.wait(arrive_by="mon 08:30", on_time=80)
    plan = rsp.plan(data, 1, 4, arrive_by="mon 08:30", on_time=0.8)
    check(shown, plan)
    check_files(shown)
    assert "4 Mar 2024 to 3 May 2024" in shown.text("notes")
    assert f"Across the whole network, such promises held {plan.held:.1%}" in shown.text("notes")
    assert plan.route.arcs == [0, 1, 2]
    expect(page.locator("#plan-model, #plan-told input")).to_have_count(0)
    assert axe(page) == hidden_content(page) == []

    promised = shown.traces("day")[1]
    assert promised["y"][16] > 11 > promised["y"][-12]
    shown.click_chart("day", promised, -12)
    shown.wait(depart="mon 18:00")
    plan = rsp.plan(data, 1, 4, depart="mon 18:00", on_time=0.8)
    check(shown, plan)
    exported = shown.exported_fields()
    assert (exported["route"]["arcs"], exported["depart"]) == ([3], plan.depart.isoformat())

    page.locator("#plan-legend").get_by_role("button", name="By Main").click()
    shown.wait(route="other")
    assert shown.routes() == {"plan": [0, 1, 2]}
    _, rows = check_files(shown)
    assert rows["label"][0] == "By Main" and rows["set"].isna().all()

    shown.choose("set", "Budget")
    shown.wait(set="budget")
    expect(page.locator("#plan-model")).to_have_text("Route chosen by Budget 1.")
    check(shown, rsp.plan(data, 1, 4, depart="mon 18:00", on_time=0.8, uncertainty_set=rsp.Budget(1)))


def test_one_switch_compares_the_evening_before_the_door_and_what_happened(page, url, data, axe):
    shown, average = PlanPage(page, url, **TRIP, arrive_by="wed 12:40", set="average"), rsp.Average()
    page.select_option("#plan-weekday", "date")
    shown.wait(arrive_by="2024-05-01 12:40")
    page.fill("#plan-date", "2024-04-24")
    shown.wait(arrive_by="2024-04-24 12:40")
    evening = rsp.plan(data, 1, 4, arrive_by="2024-04-24 12:40", uncertainty_set=average, on_time=0.95)
    when = evening.depart
    door = rsp.plan(data, 1, 4, depart=when, uncertainty_set=average, as_of=when)
    assert (evening.route.arcs, door.route.arcs) == ([3], [0, 1, 2])
    check(shown, evening)
    [early], [late] = (rsp.replay(data, plan.route.arcs, [when]) for plan in (evening, door))
    assert f"On the day it took {early:.0f} min" in shown.text("leave")
    names = {check_files(shown)[0]}

    page.check("#plan-told input[value=door]")
    shown.wait(told="door")
    check(shown, door)
    assert door.today in shown.text("leave")
    assert "not the evening's route: it goes by Main" in shown.text("leave")
    names.add(check_files(shown)[0])

    page.check("#plan-told input[value=happened]")
    page.check("#plan-traffic input")
    page.reload()
    shown.wait(told="happened", traffic=1)
    outcome = f"it took {late:.0f} min.*The evening's plan took {early:.0f} min"
    name, text = shown.export("csv")
    assert re.search(outcome, shown.text("leave")) and re.search(outcome, text)
    assert shown.exported_fields()["happened_minutes"] == pytest.approx(late)
    assert len(names | {name}) == 3
    assert "as it stood at" in shown.text("legend")
    assert axe(page) == []


def test_a_date_is_taken_only_when_it_is_whole_and_a_wrong_one_is_named_on_a_phone(new_page, url, axe):
    page = new_page(viewport={"width": 390, "height": 844}, color_scheme="dark")
    shown = PlanPage(page, url, **TRIP, depart="2024-04-20 17:30")
    expect(page.locator("#plan-leave")).to_be_in_viewport()
    for field, text, words in (
        ("date", "04/31/2024", "There is no 04/31/2024 in the calendar"),
        ("date", "4/5/2024", "may be 2024-04-05 or 2024-05-04"),
        ("time", "25:00", "must look like 09:00"),
    ):
        page.focus(f"#plan-{field}")
        page.keyboard.press("Control+a")
        page.keyboard.type(f"{text}\n")
        assert shown.state["depart"] == "2024-04-20 17:30"
        expect(page.get_by_text(words)).to_be_in_viewport(ratio=1)
    assert axe(page) == []
    shown.type("date", "30.5.2024")
    shown.wait(depart="2024-05-30 17:30")
    assert "has no readings" in shown.text("when")
    page.select_option("#plan-ontime", "90")  # Two dates in quick succession would be one step for Back.
    page.fill("#plan-date", "2024-03-04")
    shown.wait("error", depart="2024-03-04 17:30")
    assert shown.text("result") == shown.text("trouble")
    assert "nothing to plan from" in shown.text("trouble")
    expect(page.locator(".route-line, #plan-retry")).to_have_count(0)
    expect(page.locator("#plan-export-csv")).to_be_disabled()
    expect(page.locator("#plan-day")).to_be_hidden()
    page.go_back()
    shown.wait(depart="2024-05-30 17:30")
    assert (shown.text("trouble"), shown.routes()) == ("", {"plan": [3]})


def test_each_dataset_keeps_its_trip(page, url):
    shown = PlanPage(page, url, data="gappy", from_=2, to=4, depart="tue 17:00")
    before = shown.state
    expect(page.locator(".route-unmeasured")).to_have_count(1)
    assert re.search(r"\b\d\d% of this route's time was measured", shown.text("notes"))
    shown.choose("data", "unstamped")
    shown.wait("error", data="unstamped")
    assert "has no time stamps" in shown.text("result")
    shown.choose("data", "gappy")
    shown.wait(data="gappy")
    assert shown.state == before


def test_nothing_is_lost_between_pages(page, url, data):
    trip = {"via": "2", "avoid": "3", "set": "budget", "size": "2", "split": "day", "window": "evenings"}
    before = RoutePage(page, url, **TRIP, **trip, engine="search", compare=1, unit="km").state

    def visit(name):
        page.locator(".header").get_by_role("link", name=name, exact=True).click()
        expect(page.locator(".nav-link[aria-current=page]")).to_have_text(name)

    visit("Plan")
    shown = PlanPage(page)
    assert (shown.state["set"], shown.routes()) == ("ellipsoid", {"plan": [0, 1, 2]})
    shown.type("time", "5:30 pm")
    shown.wait(arrive_by="mon 17:30")
    for name in ("Roads", "Study", "Method", "Data", "Route"):
        visit(name)
        page.wait_for_load_state("networkidle")
    assert RoutePage(page).state == before | {"arrive_by": "mon 17:30"}
    page.get_by_role("link", name="Plan Mon 17:30").click()
    asked = {"via": [2], "avoid": [3], "uncertainty_set": rsp.Budget(2)}
    check(PlanPage(page), rsp.plan(data, 1, 4, arrive_by="mon 17:30", **asked))


def test_from_two_clicks_downtown_to_a_plan_in_aarhus(page, offer, shared_data, downtown):
    route = RoutePage(
        page,
        offer(shared_data / "chicago-downtown", shared_data / "aarhus-2014").url,
        data="chicago-downtown",
    )
    page.evaluate("void document.getElementById('route-map').leafletMap.zoomOut(1, {animate: false})")
    for node in (22, 436):
        page.mouse.click(*route.pixel(downtown.network, node))
    route.wait(from_=22, to=436)
    page.get_by_role("slider").press("End")
    page.check("#route-compare input")
    route.wait(size=10, compare=1)
    assert route.routes()["ellipsoid"] == rsp.solve(downtown.split()[0], 22, 436, rsp.Ellipsoid(10)).arcs
    assert len(route.routes()) == 8

    route.choose("data", "aarhus-2014")
    route.wait(data="aarhus-2014")
    route.type("from", "3985")
    route.type("to", "4345")
    route.wait(from_=3985, to=4345)
    page.get_by_role("link", name="Plan", exact=True).click()
    shown = PlanPage(page, status="day")
    shown.type("time", "17:00")
    plan = rsp.plan(rsp.load(shared_data / "aarhus-2014"), 3985, 4345, arrive_by="mon 17:00")
    expect(page.locator("#plan-leave")).to_contain_text(f"Leave by {plan.depart:%H:%M}", timeout=240_000)
    assert shown.routes() == {"plan": plan.route.arcs}
