"""The pages, one package each."""

import importlib
from typing import Protocol, cast

from dash import Dash
from dash.development.base_component import Component

from robustsp.dashboard.services import Services

MODULES = [f"{__name__}.{name}" for name in ("route", "reach", "plan", "roads", "study", "method", "data")]


class Page(Protocol):
    """What a page's package defines. Its `OWN_KEYS`, if any, are options that it keeps to itself."""

    PATH: str
    TITLE: str

    def layout(self, services: Services, query: dict[str, str]) -> Component:
        """Build the page for the query of its address."""

    def register(self, app: Dash, services: Services) -> None:
        """Add the page's callbacks."""


def load_pages() -> list[Page]:
    """Import the pages, in the order of the navigation."""
    return [cast(Page, importlib.import_module(module)) for module in MODULES]
