"""The Route and Plan pages as a user works them, for their benchmark and their tests."""

import json
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from robustsp._types import NodeId
from robustsp.network import Network

_PIXEL = """([lon, lat]) => {
    const box = document.querySelector(".map");
    const [point, corner] = [box.leafletMap.latLngToContainerPoint([lat, lon]), box.getBoundingClientRect()];
    return [point.x + corner.x, point.y + corner.y];
}"""
_TRACES = "id => document.getElementById(id).data"


class RoutePage:
    """Opens the page in a Playwright tab, or without a `url` takes the one that is open.

    In a query or a state, `from_` stands for `from`.
    """

    NAME, PATH = "route", "/"

    def __init__(self, page: Any, url: str = "", status: str = "ready", **query: Any) -> None:
        self.page = page
        self.requests: list[str] = []
        page.on("request", self._note)
        if url:
            page.goto(
                f"{url}{self.PATH}?{urlencode({key.rstrip('_'): value for key, value in query.items()})}"
            )
        page.wait_for_selector(f"#{self.NAME}-page")
        self.wait(status)

    def _note(self, request: Any) -> None:
        if "_dash-update-component" in request.url:
            self.requests.append(request.url)

    def wait(self, status: str = "ready", **state: Any) -> None:
        """Wait until the address holds the state, the page has the status, and the charts are drawn."""
        self.page.wait_for_function(
            """([status, state]) => {
                const page = document.querySelector(".trip-page");
                const query = new URLSearchParams(location.search);
                return Object.entries(state).every(([key, value]) => query.get(key) === value)
                    && page?.dataset.status === status && !page.querySelector(".chart[aria-busy=true]")
                    && page.querySelector(".leaflet-marker-icon");
            }""",
            arg=[status, {key.rstrip("_"): str(value) for key, value in state.items()}],
        )

    @property
    def state(self) -> dict[str, str]:
        return dict(parse_qsl(urlsplit(self.page.url).query))

    def text(self, name: str) -> str:
        return self.page.inner_text(f"#{self.NAME}-{name}")

    def choose(self, control: str, label: str) -> None:
        if not self.page.is_visible(f"#{self.NAME}-{control}"):
            self.page.click(".trip-more summary")
        self.page.select_option(f"#{self.NAME}-{control}", label=label)

    def type(self, field: str, text: str) -> None:
        self.page.fill(f"#{self.NAME}-{field}", text)
        self.page.keyboard.press("Enter")

    def export(self, file_type: str) -> tuple[str, str]:
        """Save a file, and give its name and its text."""
        with self.page.expect_download() as download:
            self.page.click(f"#{self.NAME}-export-{file_type}")
        return download.value.suggested_filename, download.value.path().read_bytes().decode()

    def exported_fields(self) -> dict[str, Any]:
        return json.loads(self.export("geojson")[1])["features"][0]["properties"]

    def pixel(self, network: Network, node: NodeId) -> list[float]:
        assert network.lon_lat is not None
        return self.page.evaluate(_PIXEL, network.lon_lat[network.position_of(node)].tolist())

    def routes(self) -> dict[str, list[int]]:
        """Give the arcs that the map draws for each set."""
        lines = self.page.eval_on_selector_all(".route-line", "all => all.map(line => ({...line.dataset}))")
        return {
            name: [*map(int, line["arcs"].split(","))] for line in lines for name in line["sets"].split(",")
        }

    def figures(self, row: int = 0) -> dict[str, float]:
        cells = self.page.locator("#route-table tbody tr").nth(row).locator("[data-figure]")
        pairs = cells.evaluate_all("all => all.map(cell => [cell.dataset.figure, cell.textContent])")
        return {name: float(text.rstrip("%").replace("−", "-")) for name, text in pairs}

    def traces(self, chart: str) -> list[dict[str, Any]]:
        return self.page.evaluate(_TRACES, f"{self.NAME}-{chart}")

    def chart_pixel(self, chart: str, trace: dict[str, Any], index: int) -> list[float]:
        return self.page.evaluate(
            """([id, trace, index]) => {
                const plot = document.getElementById(id);
                const corner = plot.getBoundingClientRect();
                return ["x", "y"].map(name => {
                    const axis = plot._fullLayout[(trace[`${name}axis`] ?? name).replace(name, "$&axis")];
                    return corner[name] + axis._offset + axis.d2p(trace[name].at(index));
                });
            }""",
            [f"{self.NAME}-{chart}", trace, index],
        )

    def click_chart(self, chart: str, trace: dict[str, Any], index: int) -> None:
        self.page.mouse.move(*self.chart_pixel(chart, trace, index))
        self.page.wait_for_selector(f"#{self.NAME}-{chart} .hovertext")
        self.page.mouse.down()
        self.page.mouse.up()


class PlanPage(RoutePage):
    NAME, PATH = "plan", "/plan"
