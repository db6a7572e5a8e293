"""What a user sees of progress, Cancel, a killed worker and a server that goes away."""

import socket
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import pytest

import robustsp as rsp
from robustsp.dashboard.app import create_app
from robustsp.dashboard.pages import load_pages
from robustsp.dashboard.services import open_services
from tests.e2e.servers import is_running, wait_until
from tests.e2e.serving import probe as probe_page
from tests.e2e.serving.probe import ask, outcome, processes_in
from tests.e2e.tab import Tab

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


def order(page, **values):
    page.wait_for_selector("#cancel")
    page.evaluate("data => dash_clientside.set_props('order', {data})", values)


def test_a_long_job_comes_back_finished_or_cancelled(probe, offer, page, new_page, gate, mark):
    offer(rsp.save(rsp.Dataset.from_arrays([0], [1], [[1.0], [2.0]]), mark.with_name("other")))
    address = f"{probe.url}/probe?{urlencode({'until': gate, 'mark': mark})}"
    view, stopped = page.locator("#count-view"), page.locator("#count-stopped")

    def come_back():
        page.goto(address + "&data=other")
        page.wait_for_selector("#count-run")
        assert (view.inner_text(), stopped.inner_text()) == ("", "")
        page.goto(address)

    page.goto(address)
    page.click("#count-run")
    expect(view).to_have_text("one")
    expect(page.locator("#count-status")).to_have_text("1 of 2.")
    (worker,) = processes_in(mark)
    page.click("#count-cancel")
    expect(stopped).to_be_visible()
    wait_until(lambda: not is_running(worker), "the worker is killed")
    come_back()
    expect(view).to_have_text("one")
    expect(stopped).to_have_text("Stopped. 1 of 2.")

    stranger = new_page()
    stranger.goto(address)
    stranger.wait_for_selector("#count-run")
    assert stranger.inner_text("#count-view") == ""

    mark.unlink()
    page.click("#count-run")
    processes_in(mark)[0].kill()
    expect(page.locator("#count-notes")).to_contain_text("crashed or was killed")
    gate.touch()
    page.click("#count-run")
    expect(view).to_have_text("one, two")
    expect(page.locator("#count-notes")).to_be_empty()
    come_back()
    expect(view).to_have_text("one, two")
    expect(stopped).to_be_empty()


def test_a_double_click_starts_a_job_and_an_early_cancel_stops_it(probe, page, gate, mark):
    page.goto(f"{probe.url}/probe?{urlencode({'until': gate, 'mark': mark})}")
    page.click("#count-run")
    (worker,) = processes_in(mark)
    page.hover("#count-cancel")  # It has taken the place of the button that was clicked.
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    order(page, say="later")
    expect(page.locator("#answer")).to_have_text("later")
    assert [job.cancelled for job in probe.services.jobs.resources.long_jobs] == [False]
    page.click("#count-cancel")
    wait_until(lambda: not is_running(worker), "the worker is killed")

    held = []
    page.route("**/_dash-update-component*", lambda route: route.continue_() if held else held.append(route))
    page.click("#count-run")
    with page.expect_response("**/_dash-update-component*"):
        page.click("#count-cancel")  # It overtakes the request that starts the job.
    with page.expect_response(lambda answer: answer.request == held[0].request):
        held[0].continue_()
    expect(page.locator("#count-run")).to_be_visible()
    assert probe.services.jobs.resources.long_jobs == []


def test_a_refused_route_says_why_and_can_be_asked_again(probe, page, held, gate):
    others = [ask(Tab(probe.url), say="done", **held) for _ in range(4)]
    page.goto(probe.url)
    expect(page.get_by_role("alert")).to_contain_text("as many jobs as it can take")
    gate.touch()
    assert list(map(outcome, others)) == ["done"] * 4
    page.get_by_role("button", name="Try again").click()
    expect(page.locator("#route-page")).to_have_attribute("data-status", "ready")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_burst_of_requests_ends_on_the_last(probe, page):
    page.goto(probe.url + "/probe")
    page.wait_for_selector("#cancel")
    page.evaluate("""async () => {
        const answer = document.getElementById("answer");
        window.shown = [];
        new MutationObserver(() => shown.push(Number(answer.textContent)))
            .observe(answer, {childList: true, characterData: true, subtree: true});
        for (let say = 1; say <= 30; say++) {
            dash_clientside.set_props("order", {data: {say}});
            await new Promise(wake => setTimeout(wake, say % 5 * 15));
        }
    }""")
    expect(page.locator("#answer")).to_have_text("30")
    expect(page.locator("#state")).to_have_text("idle")
    shown = page.evaluate("shown")
    assert shown == sorted(shown)
    assert page.inner_text("#error") == ""


def test_a_page_outlives_a_restart_of_the_server(probe, page, held):
    def hang_up(environ, respond):
        environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))
        environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        raise ConnectionAbortedError

    @contextmanager
    def started():
        services = open_services(probe.services.settings)
        with closing(services.jobs):
            probe.app = create_app(services, [*load_pages(), probe_page]).server
            yield

    with started():
        page.goto(probe.url + "/probe")
        order(page, progress="started", **held)
        expect(page.locator("#step")).to_have_text("started")
        probe.app = hang_up
        expect(page.locator("#connection")).to_contain_text("not answering")
    with started():
        expect(page.locator("#error")).to_contain_text("the server restarted")
        expect(page.locator("#connection")).to_have_count(0)
        order(page, say="back")
        expect(page.locator("#answer")).to_have_text("back")
    page.console_errors[:] = [line for line in page.console_errors if "net::ERR_" not in line]
