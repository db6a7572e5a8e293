"""The pages, one package each."""

import importlib
import os
import traceback
from typing import Protocol, cast

from dash import Dash
from dash.development.base_component import Component

from robustsp.dashboard.services import Services

MODULES = [f"{__name__}.{name}" for name in ("route", "study", "method", "data")]


class Page(Protocol):
    """What a page's package defines."""

    PATH: str
    TITLE: str

    def layout(self, services: Services, query: dict[str, str]) -> Component:
        """Build the page for the query of its address."""

    def register(self, app: Dash, services: Services) -> None:
        """Add the page's callbacks."""


def load_pages() -> list[Page]:
    """Import the pages, in the order of the navigation."""
    pages = []
    for module in MODULES:
        if module.rpartition(".")[2] not in os.environ.get("ONLY_PAGES", module):
            continue
        try:
            page = importlib.import_module(module)
        except Exception:
            traceback.print_exc()
            continue
        if hasattr(page, "PATH"):
            pages.append(cast(Page, page))
    return pages
