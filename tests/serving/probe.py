"""The real server with one page of jobs that wait, fail and crash on demand: `python -m tests.serving.probe`."""

import os
import time
from pathlib import Path

from dash import Input, Output, State, dcc, html, no_update

from robustsp.dashboard.jobs import task
from robustsp.errors import NoPathError

PATH = "/probe"
TITLE = "Probe"


@task
def act(workspace, order):
    """Leave this worker's process id in the file `mark`, wait for the file `until`, then answer or fail."""
    if "mark" in order:
        with open(order["mark"], "a") as marks:
            marks.write(f"{os.getpid()}\n")
    if "progress" in order:
        workspace.progress(order["progress"])
    while "until" in order and not Path(order["until"]).exists():
        time.sleep(0.02)
    if order.get("fail") == "crash":
        os._exit(1)
    if order.get("fail") == "bug":
        raise KeyError("a secret")
    if order.get("fail") == "user":
        raise NoPathError("No route leads there.")
    return order.get("say")


def layout(services, query):
    return html.Div(
        [
            dcc.Store(id="order"),
            dcc.Store(id="orders"),
            html.Button("Cancel", id="cancel"),
            *(html.P(id=name) for name in ("answer", "answers", "error", "errors", "wait", "step", "state")),
        ]
    )


def register(app, services):
    @services.jobs.callback(
        app,
        Output("answer", "children"),
        Output("error", "children"),
        Input("order", "data"),
        State("state", "children"),
        failed=lambda text: (no_update, text),
        waiting=Output("wait", "children"),
        progress=[Output("step", "children")],
        running=[(Output("state", "children"), "running", "idle")],
        cancel=[Input("cancel", "n_clicks")],
        prevent_initial_call=True,
    )
    def one(job, order, state):
        return job.run(act, order, data=order.get("data"), on_progress=job.progress), ""

    @services.jobs.callback(
        app,
        Output("answers", "children"),
        Output("errors", "children"),
        Input("orders", "data"),
        failed=lambda text: (no_update, text),
        waiting=Output("wait", "children"),
        long=True,
        prevent_initial_call=True,
    )
    def many(job, orders):
        return [answer for _, answer in sorted(job.map(act, orders))], ""
