"""The frame around every page: the header, and what must be said about the data on show."""

import json
from collections.abc import Sequence
from typing import Any

from dash import get_relative_path, html
from dash.development.base_component import Component

from robustsp.dashboard.components import aria, icon_button
from robustsp.dashboard.pages import Page
from robustsp.dataset import Dataset
from robustsp.trips.options import OPTIONS

# The theme is chosen before the first paint, or a dark page would flash white.
INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
<link rel="icon" type="image/svg+xml" href="/assets/shared/logo.svg">
<script>
(() => {
  let theme = null;
  try { theme = localStorage.getItem("robustsp-theme"); } catch {}
  const dark = theme ? theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  document.documentElement.dataset.theme = dark ? "dark" : "light";
})();
</script>
{%css%}
</head>
<body>
<noscript>This dashboard needs JavaScript.</noscript>
{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>"""


def frame(pages: Sequence[Page], current: str, content: Component) -> Component:
    """Put a page under the header. `current` is its path."""
    links = [
        html.A(
            page.TITLE,
            href=get_relative_path(page.PATH),
            className="nav-link",
            **aria(current="page" if current == page.PATH else "false"),
            **_data(own=" ".join(getattr(page, "OWN_KEYS", ()))),
        )
        for page in pages
    ]
    travels = json.dumps({key: option.travels for key, option in OPTIONS.items() if option.travels})
    brand = [html.Span(className="logo"), html.Span("robustsp")]
    parts = [
        html.A("Skip to the page", href="#content", className="skip-link"),
        html.A(brand, href=get_relative_path("/"), className="brand"),
        html.Nav(links, **aria(label="Pages"), **_data(travels=travels)),
        icon_button("theme", "Switch between light and dark", id="theme-switch"),
    ]
    header = html.Header(parts, className="header")
    return html.Div([header, html.Main(content, id="content", tabIndex="-1")], className="frame")


def _data(**attributes: str) -> dict[str, Any]:
    return {f"data-{name}": value for name, value in attributes.items()}


def simulated_label(data: Dataset, beside: Component | None = None) -> Component:
    """Say that simulated data is simulated, with a way to measured data `beside` it. Else show nothing."""
    if not data.simulated:
        return html.Div(className="simulated")
    badge = html.Span("Simulated traffic", className="badge warning", title=data.source or None)
    return html.Div([badge, beside], className="simulated")


def notice(data: Dataset) -> Component:
    """Show the text that the data's owner wants shown with it, if there is any."""
    return html.P(data.notice or None, className="notice")
