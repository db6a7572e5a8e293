"""The JSON API: routes, reach and plans for other programs, by the page's workers and cache."""

import json
from typing import Any

import flask
from dash import Dash

from robustsp.cache import cache_key
from robustsp.dashboard.api import openapi
from robustsp.dashboard.api.openapi import Endpoint, openapi_document
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.jobs import Workspace, task
from robustsp.dashboard.jobs.tasks import UNEXPECTED, BusyError, JobError
from robustsp.dashboard.pages.reach import VIEWS, solved
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.address import VIEW_DEFAULTS, read_link
from robustsp.errors import EngineError, RobustSPError
from robustsp.studies.reach.result import REACH_OPTIONS, WRITERS, read_reach
from robustsp.trips.options import OPTIONS, Option, RequestError, Values, check_keys, keys_of
from robustsp.trips.plan_answer import plan_trip, read_plan
from robustsp.trips.request import TripRequest
from robustsp.trips.result import solve_trip

_RETRY_SECONDS = 5
_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]
_MEDIA = {"json": "application/json", "csv": "text/csv", "geojson": "application/geo+json"}
_FORMAT = Option("format", "Format", "the answer's format", "reach", "json", choices=lambda: _MEDIA)


def register(app: Dash, services: Services) -> None:
    base = app.config.requests_pathname_prefix.rstrip("/") + "/api"
    names = [*ENDPOINTS, "openapi.json"]

    def serve(name: str = "") -> flask.Response:
        if name not in names:
            return refusal(404, f"There is no {name[:60]!r} in the API. Choose from {', '.join(names)}.")
        if flask.request.method not in ("GET", "HEAD"):
            return refusal(405, "The API answers GET only.", Allow="GET, HEAD")
        try:
            if name not in ENDPOINTS:
                return _json(200, openapi_document(base, ENDPOINTS))
            answer = ENDPOINTS[name].answer(services, _query())
            return answer if isinstance(answer, flask.Response) else _json(200, answer)
        except RequestError as error:
            return refusal(400, str(error), error.key)
        except JobError as error:
            if str(error) == UNEXPECTED:
                return refusal(500, UNEXPECTED)
            status = 429 if isinstance(error, BusyError) else 503
            return refusal(status, str(error), None, **{"Retry-After": str(_RETRY_SECONDS)})
        except RobustSPError as error:
            return refusal(422, str(error))
        except Exception:
            app.server.logger.exception("The API failed to answer %s.", name)
            return refusal(500, UNEXPECTED)

    for path in ("api", "api/", "api/<path:name>"):
        app.server.add_url_rule(app.config.routes_pathname_prefix + path, "api", serve, methods=_METHODS)


def refusal(status: int, message: str, key: str | None = None, **headers: str) -> flask.Response:
    """Make an error. `key` is the one at fault, if one alone is."""
    return _json(status, {"error": message, "key": key}, headers)


def _query() -> dict[str, str]:
    for key, given in flask.request.args.lists():
        if len(given) > 1 and not (key in OPTIONS and OPTIONS[key].kind == "array"):
            raise RequestError(f"{key[:40]} is given {len(given)} times. Give it once.", key[:40])
    return {key: ";".join(given) for key, given in flask.request.args.lists()}


def _json(status: int, value: Any, headers: dict[str, str] | None = None) -> flask.Response:
    return flask.Response(json.dumps(value, indent=2) + "\n", status, headers, mimetype="application/json")


def route(services: Services, values: Values) -> Any:
    """Find a robust route."""
    return _trip(services, "route", {"window": "all", **values})  # As on the command line.


def plan(services: Services, values: Values) -> Any:
    """Say when to leave, by which route, and how long to allow."""
    return _trip(services, "plan", {"window": "all", "share": 1, **values})  # A plan holds nothing out.


def reach(services: Services, values: Values) -> Any:
    """Say how far one can count on getting from a place, or to it, and where caution pays."""
    check_keys(values, [*REACH_OPTIONS, _FORMAT.key], ignored=[*OPTIONS, *VIEW_DEFAULTS, *VIEWS])
    question, file_type = read_reach(services.datasets, {"window": "all", **values}), _FORMAT.read(values)
    text = WRITERS[file_type](solved(services, services.jobs.run, question)[0])
    return flask.Response(text, mimetype=_MEDIA[file_type])


def datasets(services: Services, values: Values) -> Any:
    """List the datasets."""
    check_keys(values, [])
    described = [_described(services.datasets, name) for name in services.datasets.names()]
    return {"default": services.datasets.default(), "datasets": described}


ENDPOINTS = {
    "route": Endpoint(route, openapi.Route, [OPTIONS[key] for key in keys_of("route")], ("from", "to")),
    "reach": Endpoint(reach, openapi.Reach, [*REACH_OPTIONS.values(), _FORMAT]),
    "plan": Endpoint(plan, openapi.Plan, [OPTIONS[key] for key in keys_of("plan")], ("from", "to")),
    "datasets": Endpoint(datasets, openapi.Datasets),
}


def _trip(services: Services, kind: str, values: Values) -> Any:
    request = _read(services.datasets, kind, values)
    name, key = request.scenarios.data, cache_key("api", request.identity(kind), request.notes)
    if (answer := services.cache.get(key)) is None:
        seconds = min(services.settings.solve_seconds, services.settings.job_seconds / 4)
        answer = services.jobs.run(solve_question, kind, {**values, "data": name}, seconds, data=name)
        if answer.get("route", answer)["optimal"]:  # What a time limit cut short depends on the moment.
            services.cache.set(key, answer)
    return answer


@task
def solve_question(workspace: Workspace, kind: str, values: Values, seconds: float) -> Any:
    """Solve a route or a plan."""
    answer = solve_trip if kind == "route" else plan_trip
    try:
        result = answer(_read(workspace.datasets, kind, values), seconds)
    except EngineError as error:
        raise RequestError(str(error), "engine") from None
    return json.loads(json.dumps(result.to_dict(), default=str))  # A node's id may be any object.


def _read(source: Datasets, kind: str, values: Values) -> TripRequest:
    request = read_link(source, values, checks_clock=kind == "route")  # A plan reads its time by itself.
    return request if kind == "route" else read_plan(source, values)


def _described(source: Datasets, name: str) -> dict[str, Any]:
    try:
        data = source.get(name)
    except RobustSPError as error:
        return {"name": name, "error": str(error)}
    stamps, network = data.timestamps, data.network
    first, last = (None, None) if stamps is None else (stamps.min().isoformat(), stamps.max().isoformat())
    sizes = {"nodes": network.node_count, "arcs": network.arc_count, "scenarios": len(data)}
    credit = {"simulated": data.simulated, "source": data.source, "notice": data.notice}
    return {"name": name, **sizes, "first": first, "last": last, **credit}
