"""Every option of a trip, said once and read from text. Flags, address, OpenAPI, cache and browser go by it.

The answers that an option can affect are the fitted and held-out `scenarios`, all the routes of a `trip`, the
one `route` of a set, a `plan`, and the chart of its `day`.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from robustsp.errors import OptionError, RobustSPError
from robustsp.sets import DEFAULT_SET, set_kinds
from robustsp.solvers import ENGINES
from robustsp.trips.summary import METRES_PER_UNIT
from robustsp.unmeasured import UNMEASURED

Values = Mapping[str, Any]

_LONGEST_VALUE = 300
# Python alone would also read "1_0" and other scripts' digits, which a browser does not.
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
MOST_STOPS, MOST_CLOSED = 8, 500


class RequestError(OptionError):
    """The value under `key` cannot be used."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def check_keys(values: Values, known: Collection[str], ignored: Collection[str] = ()) -> None:
    for key in values:
        if key not in known and key not in ignored:
            choice = f"Choose from {', '.join(known)}." if known else "This address takes none."
            raise RequestError(f"The key {key[:40]!r} is unknown. {choice}", key[:40])


def read_list(values: Values, key: str, most: float) -> list[str]:
    """Read a list, or text with ";" between the entries."""
    given = values.get(key)
    parts = given if isinstance(given, list | tuple) else [] if given is None else [given]
    entries = [entry.strip() for part in parts for entry in str(part).split(";") if entry.strip()]
    if len(entries) > most:
        raise RequestError(f"{key} has {len(entries):,} entries, and may have {most}.", key)
    return [read_text({key: entry}, key, "") for entry in entries]


def read_text(values: Values, key: str, default: Any) -> str:
    text = str(default if values.get(key) is None else values[key])
    if len(text) > _LONGEST_VALUE:
        raise RequestError(f"{key} is longer than {_LONGEST_VALUE} characters.", key)
    return text


def read_choice(values: Values, key: str, choices: Collection[str], default: str) -> str:
    text = read_text(values, key, default)
    if text not in choices:
        raise RequestError(f"{key}={text[:40]!r} is unknown. Choose from {', '.join(choices)}.", key)
    return text


def read_number(
    values: Values, key: str, what: str, default: Any, low: float = -math.inf, high: float = math.inf
) -> float:
    """Read a finite number. `what` names it in a message, as in "The time limit"."""
    text = read_text(values, key, default).strip()
    if not _NUMBER.fullmatch(text) or math.isinf(number := float(text)):
        raise RequestError(f"{what} must be a number, not {text[:40]!r}.", key)
    if not low <= number <= high:
        raise RequestError(f"{what} must be a number from {low:g} to {high:g}.", key)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def read_count(values: Values, key: str, what: str, default: Any, low: int, high: float = math.inf) -> int:
    """Read a whole number."""
    text = read_text(values, key, default).strip()
    if not re.fullmatch(r"[0-9]+(\.0)?", text) or not low <= int(text.removesuffix(".0")) <= high:
        span = f"of {low:,} or more" if high == math.inf else f"from {low:,} to {high:,}"
        raise RequestError(f"{what} must be a whole number {span}, not {text[:40]!r}.", key)
    return int(text.removesuffix(".0"))


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put down to one key whatever error a user causes inside."""
    try:
        yield
    except RobustSPError as error:
        blamed = RequestError(error.cause, key)
        blamed.remedies = error.remedies
        raise blamed from error


@dataclass(frozen=True)
class Option:
    """One key of the address. Without a `default`, the data decides.

    `choices` gives each value's label, and `bounds` limits a number or the length of a list. `travels` says
    whether the value follows the user to another "page", to another "dataset" too, or stays.
    """

    key: str
    label: str
    help: str
    affects: str
    default: str | None = None
    kind: Literal["string", "number", "integer", "array"] = "string"
    choices: Callable[[], Mapping[str, str]] = dict
    bounds: tuple[float, float] = (-math.inf, math.inf)
    travels: Literal["", "page", "dataset"] = "page"
    flag: str = ""

    def read(self, values: Values) -> Any:
        """Check as much as can be checked without the data. None stands for a value that is not given."""
        if self.kind == "array":
            return read_list(values, self.key, self.bounds[1])
        if values.get(self.key) is None and self.default is None:
            return None
        if choices := self.choices():
            return read_choice(values, self.key, choices, self.default or "")
        if self.kind == "string":
            return read_text(values, self.key, self.default).strip()
        read: Any = read_number if self.kind == "number" else read_count
        return read(values, self.key, f"The {self.label.lower()}", self.default, *self.bounds)


def _labels(**labels: str) -> Callable[[], Mapping[str, str]]:
    return lambda: labels


_SPLIT, _PLACES, _MODEL = "scenarios trip route", "trip route plan day", "route plan day"
_PLACE = 'a node id, streets ("Western & 95th") or coordinates ("41.72, -87.68")'
_MOMENT = 'in local time, as "2014-09-15 07:45" or "mon 07:45"'
_ENGINES = {"auto": "Automatic", "search": "Built-in search", "cplex": "CPLEX", "naive": "Naive"}

_ROWS = (
    Option("data", "Dataset", "a dataset's name", f"scenarios {_PLACES}"),
    Option("from", "Origin", f"the origin: {_PLACE}", _PLACES),
    Option("to", "Destination", "the destination, named like the origin", _PLACES),
    Option(
        "via", "Stops", "stops, in order, named like the ends", _PLACES, "", "array", bounds=(0, MOST_STOPS)
    ),
    Option(
        "avoid",
        "Closed roads",
        "closed roads: an arc's id, a street or coordinates",
        _PLACES,
        default="",
        kind="array",
        bounds=(0, MOST_CLOSED),
    ),
    Option(
        "set",
        "Model of bad days (uncertainty set)",
        "the uncertainty set",
        _MODEL,
        default=DEFAULT_SET.name,
        choices=lambda: {name: kind.title for name, kind in set_kinds().items()},
        travels="dataset",
    ),
    Option(
        "size", "Size", "the set's lambda, Gamma or column; by default a moderate one", _MODEL, kind="number"
    ),
    Option("window", "Time window", "mornings, evenings, weekends, or such as 'mon-fri 7-9:30'", _SPLIT),
    Option(
        "split",
        "Hold out for testing",
        "what to hold out by; by default whole days, wherever the time stamps allow it",
        _SPLIT,
        choices=_labels(day="By whole days", time="Earlier against later", random="At random"),
    ),
    Option("share", "Training share", "the share to fit on", _SPLIT, "0.75", "number", flag="--train-share"),
    Option("seed", "Seed", "the seed of every random choice", _SPLIT, "0", "integer", bounds=(0, math.inf)),
    Option(
        "unmeasured",
        "Missing times",
        "estimate them, also avoid roads without readings, or fill them as the paper does",
        _SPLIT,
        default="estimate",
        choices=_labels(**UNMEASURED),
        travels="dataset",
    ),
    Option(
        "engine",
        "Engine",
        "what finds and proves the route",
        _MODEL,
        default="auto",
        choices=lambda: {engine: _ENGINES.get(engine, engine) for engine in ENGINES},
        travels="",
    ),
    Option(
        "unit",
        "Distance unit",
        "the unit of distances; by default the place's own",
        "route plan",
        choices=_labels(**dict(zip(METRES_PER_UNIT, ("Miles", "Kilometres"), strict=True))),
        flag="--distance-unit",
    ),
    Option("depart", "Leave at", f"when to leave, {_MOMENT}", "plan", default=""),
    Option("arrive_by", "Arrive by", "when to be there, in place of depart", "plan", ""),
    Option(
        "as_of", "As of", "also use that day's readings from the steps that had ended by then", "plan", ""
    ),
    Option(
        "on_time",
        "Percentage on time",
        "the chance to promise, in percent",
        "plan day",
        default="95",
        kind="number",
        bounds=(50, 99.9),
        travels="dataset",
    ),
)
OPTIONS = {option.key: option for option in _ROWS}


def keys_of(answer: str) -> list[str]:
    """List the options on which an answer depends."""
    return [key for key, option in OPTIONS.items() if answer in option.affects.split()]
