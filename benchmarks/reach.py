"""Reach: how often its times hold on Aarhus, and its wait in Chromium beside Route's, with an empty cache."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robustsp as rsp
from benchmarks.common import Row, data_path, row
from benchmarks.region import region
from tests.e2e.servers import Server
from tests.e2e.trip_page import RoutePage

# The browser's own clock runs from the click to the paint of the first frame that shows the result.
_STOPWATCH = """() => addEventListener("click", ({ timeStamp }) => {
    const [page, address] = [document.querySelector(".trip-page"), location.search];
    window.stopwatch = new Promise((done) => {
        const look = () => location.search !== address && page.dataset.status !== "solving"
            ? setTimeout(() => done((performance.now() - timeStamp) / 1000))
            : requestAnimationFrame(look);
        look();
    });
}, true)"""
_WHOLE_MAP = "box => void document.querySelector('.map').leafletMap.fitBounds(box, {animate: false})"
_IS_FREE = """at => document.elementFromPoint(...at).matches(".map, .map canvas")
    && !document.querySelector(".pointing")"""


class _ReachPage(RoutePage):
    NAME, PATH = "reach", "/reach"


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    yield from how_often_it_holds(quick)
    yield from _waits(quick)


def how_often_it_holds(quick: bool) -> Iterator[Row]:
    """Average over every 8th origin and its mostly measured trips."""
    whole = rsp.load(data_path("aarhus-2014"))
    origins = whole.network.node_ids[:: 100 if quick else 8]
    for window in ("mornings", "evenings"):
        for by, seeds in {"day": range(2 if quick else 10), "time": [0]}.items():
            shares = []
            for seed in seeds:
                parts = whole.window(window).split(seed=seed, by=by)
                table = pd.concat(rsp.reach(*parts, origin, rsp.Ellipsoid(3)) for origin in origins)
                shares.append(table.query("minutes > 0 and measured_share >= 0.5")["held"].mean())
            spread = f" (from {min(shares):.1%} to {max(shares):.1%} over {len(shares)} seeds)" * (
                by == "day"
            )
            yield row(f'Aarhus, {window}, split={by}: "95%" held', f"{np.mean(shares):.1%}{spread}")


def _waits(quick: bool) -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as home, sync_playwright() as driver:
        folders = [data_path("aarhus-2014"), rsp.save(region(40 if quick else 500), Path(home, "region"))]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        with Server(Path(home), folders) as server:
            for source in ["sample", *map(str, folders)]:
                name, network = Path(source).name, rsp.load(source).network
                pages: dict[str, Any] = {"Route": (RoutePage, {}), "far": (_ReachPage, {"within": 15})}
                pages["gain"] = _ReachPage, {"within": 15, "view": "gain"}
                waits: dict[str, Any] = {}
                for key, (kind, query) in pages.items():
                    tab = browser.new_page(viewport={"width": 1440, "height": 900})
                    tab.set_default_timeout(300_000)
                    page, random = (
                        kind(tab, server.url, data=name, **query),
                        np.random.default_rng(len(waits)),
                    )
                    tab.evaluate(_STOPWATCH)
                    waits[key] = np.median([_click(page, network, random) for _ in range(1 if quick else 7)])
                    tab.close()
                for key, view in {"far": "How far, 15 minutes", "gain": "Where caution pays"}.items():
                    ours, route = waits[key], waits["Route"]
                    measured = f"{ours / route:.1f}× ({ours:.2f} s against {route:.2f} s)"
                    yield row(f"{name}, {view}: a click, over a click on Route", measured)


def _click(page: RoutePage, network: rsp.Network, random: np.random.Generator) -> Any:
    """Click beside a random node, where no marker or destination takes the click."""
    assert network.lon_lat is not None
    tab, lat_lon = page.page, network.lon_lat[:, ::-1]
    tab.evaluate(_WHOLE_MAP, [lat_lon.min(axis=0).tolist(), lat_lon.max(axis=0).tolist()])
    while True:
        node = network.node_ids[random.integers(network.node_count)]
        pixel = (page.pixel(network, node) + random.uniform(-9, 9, 2)).tolist()
        tab.mouse.move(*pixel)
        if str(node) not in page.state.values() and tab.evaluate(_IS_FREE, pixel):
            tab.mouse.click(*pixel)
            seconds = tab.evaluate("Promise.race([stopwatch, new Promise((end) => setTimeout(end, 60000))])")
            page.wait()
            if seconds is not None:  # Else the click fell on the place that was already set.
                return seconds
