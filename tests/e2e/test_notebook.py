"""`explore` and the displays, in a real kernel."""

import functools
import http.server
import re
import socket
import sys
import threading
from urllib.parse import urlsplit

import psutil
import pytest

from tests.e2e.servers import ROOT, Program, healthy, is_running, wait_until
from tests.e2e.serving.probe import plan

jupyter = pytest.importorskip("jupyter_client.manager", reason="ipykernel is not installed")

TWO_ROADS = """
import pandas as pd, robustsp as rsp

def two_roads(minutes, name):
    stamps = pd.date_range("2024-03-04", "2024-04-01", freq="30min")
    times = [[minutes + row % 2, 99] for row in range(len(stamps))]
    data = rsp.Dataset.from_arrays(["home", "home"], ["<work>", "<work>"], times, timestamps=stamps)
    data.name = name
    return data
"""
UNGUARDED = """
import requests

class Slower(rsp.UncertaintySet):
    name, title, size_meaning, study_sizes = "slower", "Slower", "Share added", (0.5, 1)

    def worst_times(self, data, arcs):
        return data.mean * (1 + self.size)

print("The script runs.", flush=True)
with rsp.explore(two_roads(20, "mine")) as dashboard:
    trip = {"from": "home", "to": "<work>", "set": "slower", "size": 1}
    print("Minutes:", round(requests.get(dashboard.url + "api/route", trip).json()["objective"]))
"""


class Kernel:
    def __init__(self):
        self.manager, self._client = jupyter.start_new_kernel(startup_timeout=120, cwd=ROOT)
        self.process = psutil.Process(self.manager.provisioner.pid)

    def run(self, code):
        """Run a cell, and give the HTML that it shows."""
        messages = []
        reply = self._client.execute_interactive(code, timeout=400, output_hook=messages.append)
        assert reply["content"]["status"] == "ok", reply["content"]
        return "".join(message["content"].get("data", {}).get("text/html", "") for message in messages)

    def explore(self, code):
        return re.search(r'<iframe src="([^"]+)/"', self.run(code))[1]

    def close(self):
        self._client.stop_channels()
        self.manager.shutdown_kernel(now=True)


@pytest.fixture(scope="module")
def kernel():
    kernel = Kernel()
    try:
        kernel.run(TWO_ROADS)
        yield kernel
    finally:
        kernel.close()


def objective(url, name):
    result = plan(url, **{"data": name, "from": "home", "to": "<work>", "size": 1})["result"]
    return next(
        one["objective"] for one in result["solutions"] if (one["set"], one["size"]) == ("interval", 1)
    )


def test_explore_takes_a_users_set_and_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(TWO_ROADS + UNGUARDED)
    env = {"PYTHONPATH": ROOT, "ROBUSTSP_WORKERS": 2, "ROBUSTSP_JOB_SECONDS": 600}
    with Program([sys.executable, tmp_path / "script.py"], tmp_path, env) as script:
        assert script.process.wait(600) == 0
        assert "Minutes: 41" in script.log() and "Traceback" not in script.log()
        assert script.log().count("The script runs.") == 1


def test_datasets_routes_and_plans_show_as_tables(kernel):
    data = kernel.run("data = two_roads(10, '<b>mine</b>'); data")
    assert "&lt;b&gt;mine" in data and "2 nodes, 2 arcs" in data and "Mon 2024-03-04" in data
    route = kernel.run("rsp.solve(data, 'home', '<work>', rsp.Interval(1))")
    assert "11.00 min" in route and "proven optimal" in route and "home → &lt;work&gt;" in route
    trip = kernel.run("rsp.plan(data, 'home', '<work>', depart='mon 08:00')")
    assert "Mon 08:00" in trip and "95%" in trip


def test_explore_shows_stops_and_ends_with_the_kernel(kernel, page, tmp_path):
    first = kernel.explore("first = rsp.explore(two_roads(10, 'sample'))")
    assert kernel.explore("rsp.explore(two_roads(10, 'sample'))") == first

    # A notebook is a page of another origin, with the dashboard in a frame.
    (tmp_path / "index.html").write_text(
        '<link rel="icon" href="data:,">' + kernel.run("rsp.explore(first._data)")
    )
    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), files) as notebook:
        threading.Thread(target=notebook.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{notebook.server_port}/")
        page.frame_locator("iframe").locator("#route-page[data-status=ready]").wait_for(timeout=240_000)
        page.goto("about:blank")
        notebook.shutdown()

    workers = [child for child in kernel.process.children() if "--process-name" in child.cmdline()]
    second = kernel.explore("second = rsp.explore(two_roads(20, 'other'))")
    healthy(second)
    assert (objective(first, "sample"), objective(second, "other")) == (11, 21)

    kernel.run("first.stop(); first.stop()")
    assert workers and not any(map(is_running, workers))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(first).port))
    kernel.manager.interrupt_kernel()
    assert objective(second, "other") == 21

    workers = kernel.process.children(recursive=True)
    kernel.process.kill()
    wait_until(lambda: workers and not any(map(is_running, workers)), "the workers have ended")
