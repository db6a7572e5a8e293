"""What a user asks about one trip. The page, the command line and the API all read it here.

Input is a mapping from the keys of the page's address to text or numbers. A key that is absent, or None, has
its default. A value that cannot be used raises `RequestError`, which names its key. `via` and `avoid` take a
list, or text with ";" between the entries.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from robustsp._types import BoolArray, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import NoPathError
from robustsp.network import Network
from robustsp.sets import DEFAULT_SET, UncertaintySet, kind_named
from robustsp.solvers import Route, check_engine, solve
from robustsp.splits import default_split, training_mask
from robustsp.trips.defaults import default_size, default_unit, default_window, example_trip
from robustsp.trips.options import (
    MOST_CLOSED,
    OPTIONS,
    RequestError,
    Values,
    blaming,
    check_keys,
    keys_of,
    read_number,
    read_text,
)
from robustsp.trips.places import Place, find_obstacle, find_roads, locate

Split = tuple[Dataset, Dataset]
_ONLY_UNMEASURED = "Every way takes a road without readings. Estimate such roads, and do not avoid them."


class DatasetSource(Protocol):
    """Where a request's dataset comes from. A server's source keeps windows and splits between requests."""

    def default(self) -> str: ...

    def get(self, name: str) -> Dataset: ...

    def version(self, name: str) -> str: ...

    def window(self, name: str, window: str) -> Dataset: ...

    def split(self, name: str, window: str, share: float, seed: int, by: str, unmeasured: str) -> Split: ...


def split(window: Dataset, share: float, seed: int, by: str, unmeasured: str) -> Split:
    """Divide a window, with its missing times treated as asked."""
    return window.with_unmeasured(unmeasured).split(share, seed, by=by)


class OneDataset:
    """The source for a command, which has loaded its dataset already."""

    def __init__(self, data: Dataset) -> None:
        self.default = lambda: data.name
        self.get = lambda name: data
        self.version = lambda name: data.fingerprint
        self.window = cache(lambda name, window: data.window(window))
        self.split = cache(lambda name, window, *how: split(self.window(name, window), *how))


class Scenarios(NamedTuple):
    """A dataset's name, a window and a split, in the order of `DatasetSource.split`."""

    data: str
    window: str
    share: float
    seed: int
    split: str
    unmeasured: str = "estimate"


@dataclass(frozen=True)
class TripRequest:
    """A trip, the scenarios to fit and judge its routes on, and how to solve it. All of it is checked.

    `samples` holds the training scenarios under "in", and the held-out ones, if any, under "out". `avoid`
    holds positions in the arc table. Any option's checked value is under its key, as in `request["unit"]`.
    `notes` say where a place is not quite what was typed.
    """

    datasets: DatasetSource
    scenarios: Scenarios
    samples: dict[str, Dataset]
    source: NodeId
    target: NodeId
    uncertainty_set: UncertaintySet
    via: tuple[NodeId, ...]
    avoid: tuple[int, ...]
    options: Values
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __getitem__(self, key: str) -> Any:
        return self.options[key]

    @property
    def train(self) -> Dataset:
        return self.samples["in"]

    @property
    def whole(self) -> Dataset:
        """The dataset, before its window is taken."""
        return self.datasets.get(self.scenarios.data)

    @property
    def places(self) -> list[NodeId]:
        """The origin, the stops and the destination."""
        return [self.source, *self.via, self.target]

    @property
    def closed(self) -> list[int]:
        """The arcs that a route keeps off: those to `avoid`, and the unmeasured ones if that was asked."""
        return [*self.avoid, *self.train.avoided]

    def solve(self, chosen: UncertaintySet, engine: str, time_limit: float | None = None) -> Route:
        """Solve the trip, with its stops and closures, on the training scenarios."""
        trip = self.train, self.source, self.target
        with self.explaining():
            return solve(*trip, chosen, engine, time_limit, via=self.via, avoid=self.avoid)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Where the trip turns out to have no route, say why, and name the nearest place that works."""
        try:
            yield
        except NoPathError as error:
            obstacle = find_obstacle(self.train.network, self.places, self.avoid)
            cause = _ONLY_UNMEASURED if self["unmeasured"] == "avoid" else str(error)
            raise NoPathError(obstacle.message if obstacle else cause) from None

    def window(self) -> tuple[Dataset, BoolArray]:
        """Give all of the window's scenarios, and mark the training ones."""
        name, window, *how, unmeasured = self.scenarios
        data = self.datasets.window(name, window).with_unmeasured(unmeasured)
        if "out" not in self.samples:
            return data, np.ones(len(data), dtype=bool)
        return data, training_mask(len(data), data.timestamps, *how)  # type: ignore[arg-type]

    def values(self) -> dict[str, str]:
        """Write every key, so that `read_request` gives this request again."""
        texts = {
            key: ";".join(map(str, v)) if isinstance(v, list) else str(v) for key, v in self.options.items()
        }
        return texts | {"size": texts["size"].removesuffix(".0")}

    def identity(self, answer: str) -> list[Any]:
        """Give all that an answer depends on, for the key under which it is cached."""
        values = self.values()
        return [answer, self.datasets.version(self["data"]), {key: values[key] for key in keys_of(answer)}]


def read_request(
    datasets: DatasetSource,
    values: Values,
    *,
    may_fit_all: bool = False,
    strict: bool = False,
    name_streets: Callable[[Network], Network] = lambda network: network,
) -> TripRequest:
    """Read the `OPTIONS`. With `may_fit_all`, a share of 1 holds nothing out.

    With `strict`, another key is an error, and so is a missing end, for which the example trip's would stand.
    """
    if strict:
        check_keys(values, OPTIONS)
        for key in ("from", "to"):
            if values.get(key) is None:
                raise RequestError(f"{key} is missing. Give a node id, two streets or coordinates.", key)
    scenarios = read_scenarios(datasets, values, may_fit_all=may_fit_all)
    if scenarios.share == 1:
        window = datasets.window(scenarios.data, scenarios.window)
        samples = {"in": window.with_unmeasured(scenarios.unmeasured)}
    else:
        samples = dict(zip(("in", "out"), datasets.split(*scenarios), strict=True))
    train = samples["in"]
    network = name_streets(train.network)
    source, target = _locate_ends(train, values, network)
    with blaming("via"):
        stops = [locate(network, words) for words in OPTIONS["via"].read(values)]
    chosen = read_set(values, len(train))
    via, avoid = tuple(stop.node for stop in stops), _read_closures(network, values)
    options = {key: option.read(values) for key, option in OPTIONS.items()} | scenarios._asdict()
    options |= {"from": source.node, "to": target.node, "size": chosen.size, "via": list(via)}
    options["unit"] = options["unit"] or default_unit(network)
    options["avoid"] = network.arcs["arc"].iloc[list(avoid)].tolist()
    with blaming("engine"):
        check_engine(options["engine"], type(chosen))
    if options["depart"] and options["arrive_by"]:
        raise RequestError("Give depart or arrive_by, not both.", "depart")
    notes = tuple(place.note for place in (source, *stops, target) if place.note)
    return TripRequest(
        datasets, scenarios, samples, source.node, target.node, chosen, via, avoid, options, notes
    )


def _read_closures(network: Network, values: Values) -> tuple[int, ...]:
    with blaming("avoid"):
        closed = {arc for words in OPTIONS["avoid"].read(values) for arc in find_roads(network, words)}
    if len(closed) > MOST_CLOSED:
        raise RequestError(f"avoid closes {len(closed):,} arcs, and may close {MOST_CLOSED}.", "avoid")
    return tuple(sorted(closed))


def read_scenarios(datasets: DatasetSource, values: Values, *, may_fit_all: bool = False) -> Scenarios:
    """Read `data`, `window`, `share`, `seed` and `split`, and check that they leave scenarios to use."""
    name = datasets.default() if values.get("data") is None else read_text(values, "data", "")
    with blaming("data"):
        data = datasets.get(name)
    window = default_window(data) if values.get("window") is None else read_text(values, "window", "")
    with blaming("window"):
        stamps = datasets.window(name, window).timestamps
    scenarios = Scenarios(name, window, *(OPTIONS[key].read(values) for key in Scenarios._fields[2:]))
    share = scenarios.share
    if scenarios.split is None:
        scenarios = scenarios._replace(split=default_split(stamps, share))
    if share != 1 or not may_fit_all:
        with blaming("split" if 0 < share < 1 and scenarios.split != "random" else "share"):
            datasets.split(*scenarios)
    return scenarios


def read_ends(train: Dataset, values: Values) -> tuple[NodeId, NodeId]:
    """Read `from` and `to`. An end that is not given is the example trip's."""
    source, target = _locate_ends(train, values, train.network)
    return source.node, target.node


def _locate_ends(train: Dataset, values: Values, network: Network) -> Iterator[Place]:
    for index, key in enumerate(("from", "to")):
        with blaming(key):
            words = None if values.get(key) is None else read_text(values, key, "")
            place = Place(example_trip(train)[index]) if words is None else locate(network, words)
        yield place


def read_set(values: Values, scenario_count: int) -> UncertaintySet:
    """Read `set` and `size`, and check that so many training scenarios allow the size."""
    with blaming("set"):
        kind = kind_named(read_text(values, "set", DEFAULT_SET.name))
    size = read_number(values, "size", f"The size of {kind.name}", default_size(kind, scenario_count))
    with blaming("size"):
        chosen = kind(size)
        chosen.check(scenario_count)
    return chosen
