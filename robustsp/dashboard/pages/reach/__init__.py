"""The Reach page: from here, how far can I count on getting, and where does caution pay?

A first answer comes at once, and a job proves the rest. An answer is worded for every limit, so that the
browser only picks and draws.
"""

import json
import uuid
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import flask
import numpy as np
import pandas as pd
import shapely
from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from robustsp.cache import cache_key
from robustsp.dashboard import components as ui
from robustsp.dashboard.jobs import Job, JobError, Workspace, task
from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.maps.geometry import node_positions
from robustsp.dashboard.pages.data.download import download_offer
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.address import page_setup
from robustsp.dashboard.trip.cards import Cards, connect
from robustsp.errors import OptionError, RobustSPError
from robustsp.studies.reach.result import (
    REACH_OPTIONS,
    WRITERS,
    ReachQuestion,
    ReachResult,
    cells,
    read_reach,
    records,
)
from robustsp.trips.options import RequestError, Values, read_choice, read_text
from robustsp.trips.places import lines_of, place_names
from robustsp.trips.result import file_name

PATH = "/reach"
TITLE = "Reach"
VIEWS = {"view": ("time", "gain"), "days": ("held-out", "fitted")}
_KEYS = (*VIEWS, "direction", "within")
_USUAL_LIMIT = 15
_MOST_NODES = 2000  # A network with more is solved only as far as the limit.
_LIMITS = [0.25, 0.5, 1, 1.5, *range(2, 30), *range(30, 60, 5), *range(60, 180, 10), *range(180, 1441, 60)]
_HEADROOM = 1.5  # The minutes to allow are seldom more than this many times the average.
_AT_ONCE_SECONDS = 1.5


def layout(services: Services, query: dict[str, str]) -> Component:
    cards = Cards("reach", services, _setup(services, query))
    certainties = sorted({"50", "80", "90", "95", "99", cards.state["on_time"]}, key=float)
    side = [
        cards.ends(cards.box("direction")),
        cards.card("model", "Model", cards.menu("set"), cards.size(cards.box("track"))),
        cards.scenarios("route", download_offer(services), skip=("engine", "unit")),
        cards.card("picked", "One trip", cards.box("picker", className="field"), cards.box("facts")),
    ]
    result = [
        cards.box("view"),
        cards.box("basis", tag=html.H2, className="eyebrow"),
        cards.box("sentence", tag=html.P, role="status"),
        cards.box("counts", className="hint"),
        cards.box("busy", "Proving the rest…", ui.button("Cancel", "reach-cancel", "small"), hidden=True),
        cards.box("trouble"),
    ]
    certainty = cards.box("certainty", cards.menu("on_time", {each: f"{each}%" for each in certainties}))
    answers = [
        cards.card("result", "Result", *result),
        cards.card("settings", "What the map shows", cards.box("limit"), certainty, cards.box("days")),
        cards.card("list", "Places", cards.box("list-title", tag=html.H2), cards.scroller("rows", "List")),
    ]
    parts = [cards.box("side", *side), cards.map(fit="Fit"), cards.box("answers", *answers)]
    return cards.page("See how far you can count on getting", parts, ["answer"], exports=("geojson", "csv"))


def _setup(services: Services, query: dict[str, str]) -> dict[str, Any]:
    """Add this page's own keys to a trip's. One that cannot be used gives way to its default."""
    setup = page_setup(services, {key: value for key, value in query.items() if key not in _KEYS})
    state, defaults = setup["state"], {key: choices[0] for key, choices in VIEWS.items()}
    state |= defaults | {"direction": "to" if "to" in query and "from" not in query else "from"}
    for key in query.keys() & _KEYS:
        try:
            read = read_choice(query, key, VIEWS[key], "") if key in VIEWS else REACH_OPTIONS[key].read(query)
            state[key] = str(read)
        except RequestError as error:
            setup["problems"].append(str(error))
    averages = np.sort(read_reach(services.datasets, state).tree.distance)
    reached = averages[np.isfinite(averages)]
    # The usual limit, unless it takes in nearly all of the places, or hardly any.
    usual = np.clip(_USUAL_LIMIT, reached[:3][-1], reached[len(reached) * 9 // 10])
    state.setdefault("within", str(min(_LIMITS, key=lambda limit: abs(limit - usual))))
    own = {"questionKeys": list(REACH_OPTIONS), "solvesAll": len(averages) <= _MOST_NODES}
    return setup | own | {"defaults": setup["defaults"] | defaults, "windows": ui.WINDOW_LABELS}


@task
def solve_reach(workspace: Workspace, values: Values, seconds: float) -> str:
    """Solve one place's trips, into JSON that keeps every digit and NaN."""
    return json.dumps(read_reach(workspace.datasets, values).solve(seconds).to_dict("list"))


def solved(
    services: Services, run: Callable[..., str], question: ReachQuestion, name: str = "", hurry: bool = False
) -> tuple[ReachResult, str]:
    """Give a result, from the cache or by a job's `run`, and the `name` under which it is kept.

    What a time limit cut short depends on the moment, so it gets a name of its own, for its files alone.
    """
    values, settings = question.values(), services.settings
    asked = "reach", services.datasets.version(values["data"]), values
    if (text := services.cache.get(cache_key(asked, name))) is None:
        if name:
            raise OptionError("The server no longer has the result on show. Reload the page.")
        seconds = min(settings.solve_seconds, settings.job_seconds / 4, _AT_ONCE_SECONDS if hurry else np.inf)
        text = run(solve_reach, values, seconds, data=values["data"])
        name = uuid.uuid4().hex if '"time limit"' in text else ""
        services.cache.set(cache_key(asked, name), text)
    return ReachResult(question, pd.DataFrame(json.loads(text))), name


def register(app: Dash, services: Services) -> None:
    def answer(run: Callable[..., str], values: Values, hurry: bool = False) -> dict[str, Any]:
        """The key `within` says how far to solve, and `limit` what is on show."""
        question, name = read_reach(services.datasets, values), read_text(values, "run", "")
        limit = REACH_OPTIONS["within"].read({"within": values.get("limit")})
        result, name = solved(services, run, question, name, hurry)
        if "format" not in values:
            return _describe(result, limit, values.get("view") == "gain") | {"run": name}
        file_type = read_choice(values, "format", WRITERS, "")
        words = "reach", question.direction, question.trip.source, f"{limit:g}min" if limit else "all"
        content = WRITERS[file_type](replace(result, question=replace(question, within=limit)))
        return {"name": f"{file_name(*words)}.{file_type}", "content": content}

    # Not a callback, whose trips through Dash's renderer cost more than most answers.
    @app.server.get(f"{app.config.routes_pathname_prefix}_reach")
    def reach_at_once() -> flask.Response:
        try:
            return flask.jsonify(answer(services.jobs.run, flask.request.args, hurry=True))
        except RobustSPError as error:
            return flask.jsonify(error=str(error), lasting=not isinstance(error, JobError))

    @services.jobs.callback(
        app,
        Output("reach-answer", "data"),
        Input("reach-request", "data"),
        failed=lambda message: {"error": message},
        cancel=[Input("reach-cancel", "n_clicks")],
        prevent_initial_call=True,
    )
    def prove(job: Job, message: Any) -> dict[str, Any]:
        return answer(job.run, sent(message)) | {"id": message.get("id")}

    connect(app, "reach", ["answer"])


def _describe(result: ReachResult, limit: float | None, with_gains: bool) -> dict[str, Any]:
    """Describe a result for `assets/reach`. The gains' intervals take a while, so they come on request."""
    table, solved_to, network = result.table, result.question.within, result.question.trip.train.network
    positions, gains = node_positions(network), None
    if with_gains:
        table = table.join(result.gains[0])
        said = {"sentence": result.where_caution_pays(), "estimated": int(table["gain_estimated"].sum())}
        gains = result.counts(None) | said
    is_shown = result.inside(solved_to) | result.inside(solved_to, "average")
    nodes = np.flatnonzero(is_shown | (table["status"] == "unreachable"))
    ids, names = network.node_ids, place_names(signposted(network))
    places = table.iloc[nodes].assign(
        position=nodes,
        id=[str(ids[node]) for node in nodes],
        name=[names[node] for node in nodes],
        at=positions[nodes].tolist(),
        cell=shapely.to_geojson(cells(positions, nodes)),
    )
    is_drawn = is_shown[network.tails] & is_shown[network.heads] & ~result.question.tree.barred
    is_drawn[list(set(chain(*table["robust"].dropna(), *table["quickest"].dropna())))] = True
    arcs = np.flatnonzero(is_drawn)
    ends = np.column_stack([network.tails[arcs], network.heads[arcs]]).tolist()
    roads = zip(arcs.tolist(), ends, lines_of(network, arcs, positions), strict=True)
    top = max(_HEADROOM * table["average"].max(), table["minutes"].max())
    steps = sorted({*_LIMITS[: np.searchsorted(_LIMITS, top) + 1], limit or _LIMITS[0]})
    worded = [step for step in steps if step <= (solved_to or np.inf)]
    return {
        "solved": solved_to,
        "places": records(places),
        "roads": {arc: {"ends": pair, "line": line} for arc, pair, line in roads},
        "steps": steps,
        "limits": [
            {"within": each, "sentence": result.how_far(each), **result.counts(each)} for each in worded
        ],
        "gains": gains,
    }
