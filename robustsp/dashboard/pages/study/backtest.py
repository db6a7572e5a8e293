"""The backtest on the Study page: its controls, its job and its answer."""

import re
from typing import Any

from dash import Dash, Input, State, dcc, get_relative_path, html
from dash.development.base_component import Component

from robustsp.dashboard.components import button, enlarge_button, field, graph, segmented, table
from robustsp.dashboard.jobs import Job
from robustsp.dashboard.pages.long_job import Question, Show, job_controls, long_job, restore, sent
from robustsp.dashboard.pages.study.work import most_pairs
from robustsp.dashboard.services import Services
from robustsp.dataset import Dataset
from robustsp.figures.backtest import CHARTS, backtest_figures
from robustsp.studies.backtest.results import BacktestResults, headline, method_note, overview
from robustsp.studies.backtest.walking import backtest_design, run_backtest
from robustsp.studies.wording import count_text
from robustsp.trips.options import Values, read_choice, read_count, read_number, read_text

# The keys in the page's address. Each has the control `study-<key>`.
KEYS = ("backtest_pairs", "departures", "on_time", "days")
_DAYS = {"weekdays": "Weekdays", "weekends": "Weekends"}
_NO_STAMPS = "A backtest needs time stamps, and this data has none."


def backtest_for(job: Job, services: Services, asked: Question, show: Show | None = None) -> BacktestResults:
    data, weekends = services.datasets.get(asked["data"]), asked["days"] == "weekends"
    times = re.findall(r"[^,;\s]+(?:\s*[ap]m\b)?", asked["departures"], re.IGNORECASE)
    on_time = asked["on_time"] / 100
    design = backtest_design(data, asked["backtest_pairs"], times, on_time, None, weekends, asked["seed"])
    return run_backtest(data, design, job.resuming(), show)


def read_backtest(services: Services, values: Values) -> Question:
    """Check a backtest's form or address against this server's limits."""
    most = most_pairs(services)
    return {
        "data": read_text(values, "data", services.datasets.default()),
        "backtest_pairs": read_count(values, "backtest_pairs", "The number of trips", min(10, most), 1, most),
        "departures": read_text(values, "departures", "07:45, 12:00, 16:00"),
        "on_time": read_number(values, "on_time", "The percentage on time", 95, 1, 99.9),
        "days": read_choice(values, "days", _DAYS, "weekdays"),
        "seed": read_count(values, "seed", "The seed", 0, 0),
    }


def backtest_panel(services: Services, data: Dataset, asked: Question) -> list[Component]:
    stamped = data.timestamps is not None
    about: list[Any] = [
        "The backtest walks forward through the whole record, whatever the window and the split. It plans "
        "each day's trips from the days before it, as ",
        html.A("Plan", href=get_relative_path("/plan")),
        " does, and then drives them through that day's traffic.",
    ]
    pairs = dcc.Input(id="study-backtest_pairs", type="number", value=asked["backtest_pairs"])
    times = dcc.Input(id="study-departures", type="text", value=asked["departures"], maxLength=200)
    on_time = dcc.Input(id="study-on_time", type="number", value=asked["on_time"], step="any")
    controls = [field("Times of leaving", times), field("On time (%)", on_time), field("Trips", pairs)]
    controls.append(field("Days", segmented("study-days", _DAYS, asked["days"])))
    start = html.Div(button("Run the backtest", "backtest-run", "primary"))
    actions = job_controls("backtest", "Days judged", start, restore(services, "backtest", asked))
    download = button("Download the report", "study-get-backtest", "small")
    return [
        html.P(about if stamped else _NO_STAMPS, className="hint"),
        html.Div(controls, className="backtest-controls", hidden=not stamped),
        html.Div(actions, className="stack", hidden=not stamped),
        html.Div(id="backtest-answer", className="study-advice stack"),
        html.Div(download, id="backtest-files", hidden=True),
    ]


def _answer(results: BacktestResults, days: str) -> list[Component]:
    summary, figures = results.summary(), backtest_figures(results)
    scope = [
        f"{count_text(len(results.design.pairs), 'trip')} at {', '.join(results.departures)}",
        f"{_DAYS[days]} from {results.dates[0]:%Y-%m-%d} to {results.dates[-1]:%Y-%m-%d}",
        *["Simulated traffic"] * results.data.simulated,
    ]
    charts = [
        html.Div([html.H3(title), graph(f"backtest-{name}", title, 380, figures[name])])
        for name, title in CHARTS.items()
    ]
    reading = "A true promise lies on the dashed line. Below it, the promise is too hopeful."
    header, rows = overview(summary)
    # On a phone an interval goes under its figure, and must not break in two.
    rows = [[plan, *(cell.replace(", ", ",\N{NO-BREAK SPACE}") for cell in cells)] for plan, *cells in rows]
    said = [html.P(" · ".join(scope), className="hint"), html.P(headline(summary), role="status")]
    head = html.Div([html.P(reading, className="hint"), enlarge_button()], className="backtest-head")
    enlarged: dict[str, Any] = {"data-enlarge": ""}
    return [
        html.Div(said, className="study-answer"),
        html.Div([head, html.Div(charts, className="columns")], **enlarged),
        table(header, rows, "Share held and cost of each plan"),
        html.P(method_note(summary), className="hint"),
    ]


def register(app: Dash, services: Services) -> None:
    inputs = Input("backtest-run", "n_clicks"), State("study-form", "data")

    @long_job(app, services, "backtest", *inputs, words="Judged {:,} of {:,} days.")
    def run(job: Job, show: Show, clicks: int | None, form: Any) -> list[Component]:
        show.start(asked := read_backtest(services, sent(form, clicks)))
        return _answer(backtest_for(job, services, asked, show), asked["days"])
