"""The Study page: every set over many trips, advice on which to trust, and the backtest."""

from robustsp.dashboard.pages.study.results import register
from robustsp.dashboard.pages.study.view import layout

PATH = "/study"
TITLE = "Study"
