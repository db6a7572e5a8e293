"""A long job on a page: how it starts, shows its progress, is cancelled, and comes back after a reload.

The page draws from the store `<name>-job`. It holds None, or the job's `question`, its `view`, whether that
is `complete`, and the `share` and `status` of its progress.
"""

import json
import time
from collections.abc import Callable
from typing import Any

import flask
from dash import Dash, Input, Output, ctx, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate
from plotly.io.json import to_json_plotly

from robustsp.cache import cache_key
from robustsp.dashboard.components import aria, button, message
from robustsp.dashboard.jobs import Job
from robustsp.dashboard.services import Services

# The checked values on which an answer depends. "data" names the dataset, if there is one.
Question = dict[str, Any]
Shown = dict[str, Any]

_REDRAW_SECONDS = 1.0
_DRAWING_SHARE = 0.1
_STOPPED = 'job => job && !job.complete ? `Stopped. ${job.status}`.trim() : ""'


def job_controls(name: str, label: str, start: Component, shown: Shown | None = None) -> list[Component]:
    """Lay out the job `name`, with what `restore` gave. `label` says what its bar counts."""
    running = [
        button("Cancel", f"{name}-cancel"),
        html.Progress(id=f"{name}-bar", max="1", value="0", style={"flex": "1"}, **aria(label=label)),
        html.Span(id=f"{name}-status", className="hint"),
        html.Span(id=f"{name}-wait", className="hint", role="status"),
    ]
    notes = [
        html.Span(id=f"{name}-stopped", className="hint"),
        html.Div(id=f"{name}-notes", className="stack"),
    ]
    return [
        html.Div(running, id=f"{name}-running", className="row", hidden=True),
        html.Div([start, html.Div(notes, **aria(live="polite"))], id=f"{name}-idle", className="stack"),
        dcc.Store(id=f"{name}-job", data=shown),
    ]


def restore(services: Services, name: str, question: Question) -> Shown | None:
    """Give the finished job for a question, or else this tab's last job on its dataset, finished or not."""
    finished, last = _keys(services, name, question)
    return services.cache.get(finished) or (services.cache.get(last) if last else None)


class Show:
    """A running job's way to its page. Call it as the library's `progress`."""

    def __init__(self, services: Services, job: Job, name: str, words: str) -> None:
        self._services, self._job, self._name, self._words = services, job, name, words
        self._shown: Shown = {}
        self._draw_at = 0.0

    def start(self, question: Question) -> None:
        """Say what is asked, once that is checked. The page keeps its last answer until there is more."""
        self._finished, self._last = _keys(self._services, self._name, question)
        self._shown = {"question": question, "view": None, "complete": False, "share": 0, "status": ""}

    def __call__(self, done: int, total: int, view: Callable[[], Any] | None = None) -> None:
        """Count the progress. `view` draws the partial answer, and is called at most once a second."""
        self.say(self._words.format(done, total), done / (total or 1), view)

    def say(self, status: str, share: float | None = None, view: Callable[[], Any] | None = None) -> None:
        """Show progress in words of your own. Without a `share`, the bar only shows that work goes on."""
        self._job.progress(None if share is None else f"{share:.3f}", status)
        if (started := time.monotonic()) >= self._draw_at:
            self._keep(share=share, status=status, view=view() if view else self._shown["view"])
            self._draw_at = started + max(_REDRAW_SECONDS, (time.monotonic() - started) / _DRAWING_SHARE)

    def finish(self, view: Any) -> None:
        self._keep(view=view, complete=True, share=1, status="")
        self._services.cache.set(self._finished, self._shown)

    def _keep(self, **changes: Any) -> None:
        self._shown = json.loads(to_json_plotly(self._shown | changes))
        # Not as an output: Dash holds back every callback that waits on the output of a running one.
        self._job.state.show(Output(f"{self._name}-job", "data"), self._shown)
        if self._last:
            self._services.cache.set(self._last, self._shown)


def long_job(app: Dash, services: Services, name: str, *inputs: Any, words: str = "") -> Callable[..., Any]:
    """Register `function(job, show, *values)`, which calls `show.start` and returns the view.

    `words` go beside the bar, and may hold the count done and the total.
    """
    app.clientside_callback(_STOPPED, Output(f"{name}-stopped", "children"), Input(f"{name}-job", "data"))

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        @services.jobs.callback(
            app,
            Output(f"{name}-notes", "children"),
            Input(f"{name}-cancel", "n_clicks"),  # Dash's `cancel` misses a click before the job is known.
            *inputs,
            failed=lambda text: message(text, "error"),
            waiting=Output(f"{name}-wait", "children"),
            progress=[Output(f"{name}-bar", "value"), Output(f"{name}-status", "children")],
            running=[
                (Output(f"{name}-running", "hidden"), False, True),
                (Output(f"{name}-idle", "hidden"), True, False),
            ],
            long=True,
            prevent_initial_call=True,
        )
        def run(job: Job, _cancels: Any, *values: Any) -> list[Any]:
            if ctx.triggered_id == f"{name}-cancel":
                raise PreventUpdate  # This call has superseded the job.
            job.state.show(Output(f"{name}-notes", "children"), None)  # An error of the last run.
            job.progress("0", "")
            show = Show(services, job, name, words)
            show.finish(function(job, show, *values))
            return []

        return function

    return register


def sent(form: Any, clicks: Any = 1) -> dict[str, Any]:
    """Give a callback's form, or end the callback if its button was not clicked or its store is empty."""
    if not clicks or not isinstance(form, dict):
        raise PreventUpdate
    return form


def _keys(services: Services, name: str, question: Question) -> tuple[str, str | None]:
    """Name a question's finished job, and the last job of the asking tab on the same dataset."""
    version = services.datasets.version(question["data"]) if "data" in question else None
    tab = (flask.request.get_json(silent=True) or {}).get("tab") if flask.has_request_context() else None
    return cache_key("finished", name, version, question), tab and cache_key("last", name, version, tab)
