"""The Route page in Chromium, with an empty cache: from a click to its route, on three networks.

The browser's own clock runs from the input event to the first frame that shows the result.
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import robustsp as rsp
from benchmarks.common import Row, data_path, row
from benchmarks.region import region
from tests.e2e.servers import Server
from tests.e2e.trip_page import RoutePage

_STOPWATCH = """() => addEventListener("click", ({ timeStamp }) => {
    const [page, address] = [document.getElementById("route-page"), location.search];
    const routed = () => location.search !== address && page.dataset.status !== "solving";
    window.stopwatch = (async () => {
        while (!(await new Promise((done) => requestAnimationFrame(() => done(routed()))))) {
            if (performance.now() - timeStamp > 120_000) throw new Error(`Nothing was drawn for ${location}`);
        }
        await new Promise((done) => setTimeout(done));  // After the frame's paint.
        return (performance.now() - timeStamp) / 1000;
    })();
}, true)"""
_WHOLE_CITY = (
    "corners => void document.getElementById('route-map').leafletMap.fitBounds(corners, {animate: false})"
)


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        yield row("The Route page", "not run: no Chromium")
        return
    with tempfile.TemporaryDirectory() as home, sync_playwright() as driver:
        large = rsp.save(region(40 if quick else 500), Path(home, "region"))
        folders = {"Manhattan": data_path("manhattan"), "The region": large}
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        with Server(Path(home), [*folders.values()]) as server:
            for title, data in {"The sample": Path("sample"), **folders}.items():
                network, random = rsp.load(str(data)).network, np.random.default_rng(0)
                page = browser.new_page(viewport={"width": 1440, "height": 900})
                page.set_default_timeout(120_000)
                route = RoutePage(page, server.url, data=data.name)
                page.evaluate(_STOPWATCH)
                seconds = [
                    _click(route, network, random)
                    for _ in range(1 if quick else 15 if title == "The sample" else 7)
                ]
                page.close()
                what = f"{title}, {network.arc_count:,} arcs: click to route drawn, {len(seconds)} new trips"
                yield row(what, f"median {np.median(seconds):.3f} s, slowest {max(seconds):.3f} s")
        browser.close()


def _click(route: RoutePage, network: rsp.Network, random: np.random.Generator) -> float:
    """Move one end to a random node that no marker or button covers."""
    assert network.lon_lat is not None
    page, lat_lon = route.page, network.lon_lat[:, ::-1]
    page.evaluate(_WHOLE_CITY, [lat_lon.min(axis=0).tolist(), lat_lon.max(axis=0).tolist()])
    while True:
        pixel = route.pixel(network, network.node_ids[random.integers(network.node_count)])
        if page.evaluate("at => document.elementFromPoint(...at).matches('.map, .map canvas')", pixel):
            page.mouse.click(*pixel)
            seconds = page.evaluate("stopwatch")
            route.wait()
            return seconds
