"""The Study page: every set over many trips, and advice on which to trust."""

from dash import Dash

from robustsp.dashboard.pages.study import advice, results
from robustsp.dashboard.pages.study.view import layout
from robustsp.dashboard.services import Services

PATH = "/study"
TITLE = "Study"

__all__ = ["PATH", "TITLE", "layout", "register"]


def register(app: Dash, services: Services) -> None:
    for part in (results, advice):
        part.register(app, services)
