"""A page's state, read from its address, and all that the browser needs to show it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robustsp._types import FloatArray
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.maps.geometry import node_positions
from robustsp.dashboard.services import Services
from robustsp.dashboard.trip.places import describe_places, describe_roads
from robustsp.errors import OptionError, SizeError
from robustsp.figures import theme
from robustsp.sets import UncertaintySet, default_kinds, set_kinds
from robustsp.solvers import engines_for
from robustsp.trips.clock.times import read_moment
from robustsp.trips.defaults import default_size, default_unit
from robustsp.trips.options import MOST_STOPS, OPTIONS, RequestError, Values, blaming, read_choice, read_text
from robustsp.trips.places import lines_of, on_globe
from robustsp.trips.request import TripRequest, read_request, read_set
from robustsp.trips.result import TripResult
from robustsp.trips.summary import METRES_PER_UNIT, length_m, percent_measured, say_measured
from robustsp.unmeasured import MOSTLY_MEASURED

VIEW_DEFAULTS = {"compare": "0", "others": "", "route": "", "told": "", "traffic": "0"}
ROUTES = ("", "quickest", "safest", "other", "third")
TOLD = ("", "evening", "door", "happened")
DAMAGED = "The request is damaged. Reload the page."

State = dict[str, str]
# An arc's class on the map is how many of these its delay reaches, in percent.
DELAY_PERCENTS = (5, 20, 50, 100)


def read_state(
    datasets: Datasets, state: Any, read: Callable[..., TripRequest] = read_request
) -> TripRequest:
    """Read the state that the browser sends with a callback."""
    if not isinstance(state, dict) or not {"data", "from", "to", "set"} <= state.keys():
        raise OptionError(DAMAGED)
    return read(datasets, state)


def read_address(
    datasets: Datasets, query: Values, *, timed: bool = False
) -> tuple[State, list[str], TripRequest]:
    """Fill in a whole state, with a time of travel if it is to be `timed`.

    What cannot be used gives way to its default, and is named in a message.
    """
    values, unsplit = dict(query), False
    unknown = [key for key in values if key not in OPTIONS | VIEW_DEFAULTS]
    problems = [f"{key[:40]!r} is not a part of this page's address." for key in unknown[:3]]
    while True:
        try:
            request = read_request(datasets, values, may_fit_all=unsplit, name_streets=signposted)
            state = request.values() | _read_view(values, len(request.train)) | _read_clock(request, timed)
            problems += request.notes
            return state | ({"share": str(OPTIONS["share"].default)} if unsplit else {}), problems, request
        except RequestError as error:
            if values.pop(error.key, None) is not None:
                problems.append(str(error))
            elif error.key == "share":  # The page opens all the same, and its first job says what is wrong.
                values["share"], unsplit = 1, True
            else:
                raise


def read_link(datasets: Datasets, query: Values, *, checks_clock: bool) -> TripRequest:
    """Read an address for the API, where nothing gives way to a default."""
    values = {key: value for key, value in query.items() if key not in VIEW_DEFAULTS}
    request = read_request(datasets, values, may_fit_all=True, strict=True)
    _read_view(query, len(request.train))
    if checks_clock:
        _read_clock(request, timed=False)
    return request


def read_others(values: Values, scenario_count: int) -> list[UncertaintySet]:
    """Read the sizes of the sets that are compared with the chosen one, as in "budget:4,interval:0.5"."""
    entries = [entry.partition(":") for entry in read_text(values, "others", "").split(",") if entry]
    with blaming("others"):
        return [read_set({"set": name, "size": size}, scenario_count) for name, _, size in entries]


def slider_sizes(kind: type[UncertaintySet], scenario_count: int) -> list[float]:
    """List the slider's sizes: the study's grid, from 0 if the set allows it."""
    grid = kind.grid(scenario_count)
    try:
        return sorted({kind(0).size, *grid})
    except SizeError:
        return grid


def sliders(scenario_count: int) -> dict[str, Any]:
    """Give each set's slider, which depends on the number of training scenarios."""
    return {
        name: {"sizes": slider_sizes(kind, scenario_count), "default": default_size(kind, scenario_count)}
        for name, kind in set_kinds().items()
    }


def _read_view(values: Values, scenario_count: int) -> State:
    state = {key: read_text(values, key, default) for key, default in VIEW_DEFAULTS.items()}
    for key, choices in {"compare": ("0", "1"), "traffic": ("0", "1"), "route": ROUTES, "told": TOLD}.items():
        read_choice(state, key, choices, "")
    read_others(state, scenario_count)
    return state


def _read_clock(request: TripRequest, timed: bool) -> State:
    """Spell the departure or arrival as the page's control does, as in "mon 09:00"."""
    key, text = ("depart", request["depart"]) if request["depart"] else ("arrive_by", request["arrive_by"])
    if not (text or timed):
        return {}
    stamps, record = request.window()[0].timestamps, request.whole.timestamps
    day, usual = "mon", "09:00"
    if stamps is not None and record is not None:
        first = stamps[stamps.day_of_week == stamps.day_of_week.min()]
        day = f"{first[0]:%a}"
        if not (record.hour[record.day_of_week == first[0].day_of_week] == 8).any():
            usual = f"{int(np.median(first.hour)):02}:30"
    text = f"{day} {text or usual}" if re.match(r"$|\d\d?:", text) else text
    with blaming(key):
        moment, dated = read_moment(text, None, pd.Timestamp(0))
    return {key: f"{moment:{'%Y-%m-%d' if dated else '%a'} %H:%M}".lower()}


def page_setup(services: Services, query: dict[str, str], *, timed: bool = False) -> dict[str, Any]:
    """Describe a page for `assets/core/base.js`. One that is `timed` needs a departure or an arrival."""
    state, problems, request = read_address(services.datasets, query, timed=timed)
    network, stamps = signposted(request.train.network), request.whole.timestamps
    return {
        "state": state,
        "problems": problems,
        "example": not {"from", "to"} & query.keys(),
        "defaults": {key: option.default for key, option in OPTIONS.items()} | VIEW_DEFAULTS,
        "affects": {key: option.affects.split() for key, option in OPTIONS.items()},
        "known": {
            "places": describe_places(network, request.places),
            "roads": describe_roads(network, request.avoid),
        },
        "onGlobe": on_globe(network),
        "dates": None if stamps is None else [f"{day:%Y-%m-%d}" for day in (stamps.min(), stamps.max())],
        "mostStops": MOST_STOPS,
        "colours": {"clock": theme.CLOCK, "other": theme.ALTERNATIVE},
        "usualUnit": default_unit(network),
        "sets": {
            name: {
                "title": kind.title,
                "label": kind.size_label,
                "meaning": kind.size_meaning,
                "colour": theme.colour(name),
                "symbol": theme.symbol(name),
                "compared": name in default_kinds(),
                "engines": list(engines_for(kind)),
            }
            for name, kind in set_kinds().items()
        },
        "sliders": sliders(len(request.train)),
        "metresPer": METRES_PER_UNIT,
        "delays": {"percents": DELAY_PERCENTS, "colours": theme.DELAY_SCALE},
        "layout": theme.base_layout(showlegend=False, dragmode=False),
    }


def describe_route(result: TripResult, measured: ArrayLike) -> dict[str, Any]:
    """Give what a map and a list need of a route, given the share of each of its arcs that was `measured`."""
    network, arcs = result.request.train.network, result.route.arcs
    return {
        "arcs": arcs,
        "lines": lines_of(network, arcs, node_positions(network)),
        "metres": length_m(network, arcs),
        "unmeasured": np.flatnonzero(np.less(measured, MOSTLY_MEASURED)).tolist(),
        "measured": percent_measured(result.measured_share),
        "basis": say_measured(result.measured_share, result.request.train),
    }


def delay_classes(delays: FloatArray) -> str:
    """Write a digit for each arc's delay, given as a share of its usual time. NaN counts as none."""
    return "".join(map(str, np.digitize(100 * np.nan_to_num(delays), DELAY_PERCENTS).tolist()))
