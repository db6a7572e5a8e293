"""What the page asks about a route that it already has: its worst case, one scenario's traffic, an export."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from dash import Dash, Input, Output
from pydantic import BaseModel, Field, ValidationError

from robustsp._types import FloatArray
from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.pages.long_job import sent
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.address import DAMAGED, delay_classes, read_state
from robustsp.errors import OptionError, RobustSPError
from robustsp.solvers import Route
from robustsp.trips.options import read_choice
from robustsp.trips.request import TripRequest
from robustsp.trips.result import WRITERS, TripResult, file_name
from robustsp.trips.summary import percent_measured, stretches, worst_delays


class _Proof(BaseModel):
    lower_bound: float
    optimal: bool
    engine: str
    shortest_path_calls: int
    note: str
    label: str = Field("", exclude=True)


def register(app: Dash, services: Services) -> None:
    def answer(make: Callable[[TripResult, Any], dict[str, Any]], message: Any) -> dict[str, Any]:
        try:
            return {"id": sent(message).get("id"), **make(_result_on_show(services, message), message)}
        except RobustSPError as error:
            return {"id": message.get("id"), "error": str(error)}
        except ValidationError:
            return {"id": message.get("id"), "error": DAMAGED}

    for asked, told, make in (("detail", "detail", _detail), ("export", "exported", _file)):
        wires = Output(f"route-{told}", "data"), Input(f"route-{asked}-request", "data")
        app.callback(*wires, prevent_initial_call=True)(partial(answer, make))


def _result_on_show(services: Services, message: dict[str, Any]) -> TripResult:
    """Rebuild the very route that the browser shows: a second solve could settle a tie differently."""
    request = read_state(services.datasets, message.get("state"))
    proof = _Proof.model_validate(message.get("solution"))
    arcs, usual = (_checked_arcs(request, message.get(key)) for key in ("arcs", "averageArcs"))
    nodes = request.train.network.nodes_along(arcs) if arcs else [request.source]
    route = Route(nodes, arcs, request.uncertainty_set.worst_cost(request.train, arcs), **proof.model_dump())
    return TripResult(request, route, usual, alternative=proof.label)


def _detail(result: TripResult, message: dict[str, Any]) -> dict[str, Any]:
    """Give the attack on the route, and on the quickest if that is another."""
    train, attacks = result.request.train, []
    network, usual = signposted(train.network), np.where(train.mean > 0, train.mean, np.nan)
    for arcs in map(list, dict.fromkeys(map(tuple, (result.route.arcs, result.average_arcs)))):
        delays = worst_delays(train, arcs, result.request.uncertainty_set)
        along = [stretch._asdict() for stretch in stretches(network, arcs, train.mean, delays)]
        attacks.append({"arcs": arcs, "stretches": along, "classes": delay_classes((delays / usual)[arcs])})
    scenario = message.get("scenario") and _scenario(result, message["scenario"], usual)
    return {"attacks": attacks, "why": result.why(network), "scenario": scenario}


def _scenario(result: TripResult, sample_and_row: Any, usual: FloatArray) -> dict[str, Any]:
    """Give one scenario's name, every arc's delay in it, and what the two routes took."""
    request, arcs = result.request, result.route.arcs
    match sample_and_row:
        case ["in" | "out" as sample, int(row)] if 0 <= row < len(request.samples[sample]):
            data = request.samples[sample]
        case _:
            raise OptionError(DAMAGED)
    if data.timestamps is not None:
        name = f"{data.timestamps[row]:%a %Y-%m-%d %H:%M}"
    else:
        name = f"Scenario {np.flatnonzero(request.window()[1] == (sample == 'in'))[row] + 1}"
        if data.labels is not None:
            name += "".join(f", {key} {value}" for key, value in data.labels.iloc[row].items())[:80]
    minutes = data.minutes[row]
    took, usually = minutes[arcs].sum(), minutes[result.average_arcs].sum()
    measured = percent_measured(np.nansum(data.readings[row, arcs]) / took if took else 1)
    classes = delay_classes(minutes / usual - 1)
    return {"name": name, "classes": classes, "chosen": took, "average": usually, "measured": measured}


def _file(result: TripResult, message: dict[str, Any]) -> dict[str, Any]:
    file_type, request = read_choice(message, "type", WRITERS, ""), result.request
    name = file_name("route", request["data"], *request.places, request["window"], result.label)
    return {"name": f"{name}.{file_type}", "content": WRITERS[file_type](result)}


def _checked_arcs(request: TripRequest, arcs: Any) -> list[int]:
    """Accept arcs from the browser only if they make the trip: by its stops, and on open roads."""
    network = request.train.network
    if (
        isinstance(arcs, list)
        and len(arcs) < network.node_count * (len(request.via) + 1)
        and all(type(arc) is int and 0 <= arc < network.arc_count for arc in arcs)
    ):
        left = [*network.tails[arcs].tolist(), network.position_of(request.target)]
        joins = left == [network.position_of(request.source), *network.heads[arcs].tolist()]
        stops = {network.position_of(stop) for stop in request.via}
        if joins and stops <= set(left) and not set(arcs) & set(request.closed):
            return arcs
    raise OptionError("This route does not fit the data, which may have changed. Reload the page.")
