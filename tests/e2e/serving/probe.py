"""A page of jobs that wait, fail and crash on demand, and commands that add it to the real server."""

import os
import sys
import time
from pathlib import Path
from unittest.mock import patch

import psutil
from dash import Input, Output, State, dcc, html, no_update

from robustsp.dashboard.jobs import task
from robustsp.dashboard.pages.data.download import fetch_published
from robustsp.dashboard.pages.long_job import job_controls, long_job, restore
from robustsp.errors import NoPathError
from robustsp.ingest.sources import aarhus, paper
from tests.e2e.servers import wait_until
from tests.e2e.tab import Tab

PATH = "/probe"
TITLE = "Probe"

_WITH_PROBE = "from robustsp.dashboard.pages import MODULES; MODULES.append('tests.e2e.serving.probe')"
SERVE = [
    sys.executable,
    "-c",
    f"{_WITH_PROBE}; from robustsp.cli import main; main()",
    "serve",
    "--port",
    "0",
]
WORK = [sys.executable, "-c", f"{_WITH_PROBE}; from robustsp.dashboard.worker import main; main()"]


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


@task
def route_totals(data, arcs):
    return data.route_minutes(arcs)


@task
def fetch_made_up(workspace, name, url, blob_ids):
    """Download from a mirror whose made-up files pass for the published ones."""
    source = {aarhus.NAME: aarhus, paper.NAME: paper}[name]
    mirrors = dict.fromkeys(["ROBUSTSP_PAPER_URL", "ROBUSTSP_AARHUS_URL"], url)
    ids = {file: blob_ids[file] for file in source.BLOB_IDS}
    with patch.dict(os.environ, mirrors), patch.dict(source.BLOB_IDS, ids):
        fetch_published(workspace, name)


def layout(services, query):
    asked = {"data": query.get("data", "sample")}
    return html.Div(
        [
            dcc.Store(id="order"),
            dcc.Store(id="orders"),
            html.Button("Cancel", id="cancel"),
            *(html.P(id=name) for name in ("answer", "answers", "error", "errors", "wait", "step", "state")),
            *job_controls(
                "count", "Parts", html.Button("Count", id="count-run"), restore(services, "count", asked)
            ),
            dcc.Store(id="count-asked", data=query | asked),
            html.P(id="count-view"),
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
        if "after" in order:
            job.run(act, order["after"])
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

    app.clientside_callback(
        "job => job?.view ?? ''", Output("count-view", "children"), Input("count-job", "data")
    )

    @long_job(
        app,
        services,
        "count",
        Input("count-run", "n_clicks"),
        State("count-asked", "data"),
        words="{} of {}.",
    )
    def count(job, show, clicks, asked):
        show.start(asked)
        show(1, 2, lambda: "one")
        job.run(act, asked)
        return "one, two"


def ask(tab, sequence=0, **order):
    return tab.start("answer.children", {"order.data": order}, sequence)


def ask_many(tab, orders):
    return tab.start("answers.children", {"orders.data": orders})


def plan(url, **state):
    """Ask the Route page about a trip."""
    request = {"id": 1, "state": {"set": "interval", **state}}
    return Tab(url).call("route-answer.data", {"route-request.data": request})["route-answer.data"]


def outcome(polls):
    """Wait for a job's end, and return its answer, its error, or None if it changed nothing."""
    *_, outputs = polls
    return next((value for value in outputs.values() if value), None)


def waiting_message(polls):
    return next(message for news in polls if (message := news.get("wait.children")))


def processes_in(mark, count=1):
    """Wait until `count` tasks have left their mark, and return the processes that ran them."""

    def marked():
        ids = mark.read_text().split() if mark.exists() else []
        return len(ids) >= count and ids

    return [psutil.Process(int(number)) for number in wait_until(marked, f"{count} tasks have started")]
