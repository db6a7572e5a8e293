"""One trip in one dataset, with its stops and closures, and the work that its solves share."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from robustsp._compiler import Indices
from robustsp._types import ArcPositions, BoolArray, FloatArray, IntArray, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import NoPathError, OptionError, Remedy
from robustsp.network import Network
from robustsp.solvers.kernels import paths, warm_up
from robustsp.solvers.kernels.paths import Graph, build_graph

MAX_STOPS = 25
NO_FLOATS = np.empty(0)
_NAMED_CLOSURES = 3
_Shared = TypeVar("_Shared")
_graphs: WeakKeyDictionary[Network, Graph] = WeakKeyDictionary()


# Leg k's copy of arc a is number k × (the network's arc count) + a, and likewise for nodes. A leg's arcs into
# its last node lead into the next copy. An arc that a leg may not use becomes a loop, which no route takes.


def stop_positions(network: Network, via: Iterable[NodeId]) -> list[int]:
    stops = _listed(via, "via", "node ids")
    if len(stops) > MAX_STOPS:
        raise OptionError(f"A trip can have at most {MAX_STOPS} stops, not {len(stops):,}.")
    return [network.position_of(stop) for stop in stops]


def closed_arcs(network: Network, avoid: ArcPositions) -> Indices:
    arcs = _listed(avoid, "avoid", "positions in the arc table")
    for arc in arcs:
        if isinstance(arc, bool) or not isinstance(arc, Integral) or not 0 <= int(arc) < network.arc_count:
            raise OptionError(
                f"There is no arc {str(arc)[:60]} to avoid. "
                f"Give positions in the arc table, as whole numbers from 0 to {network.arc_count - 1}."
            )
    return np.array(arcs, np.int64)


def _listed(items: Any, name: str, what: str) -> list[Any]:
    if items is None or (type(items) is tuple and not items):  # The usual case, and a solve is short.
        return []
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise OptionError(f"{name} must be a list of {what}, such as [{items!r:.60}].")
    return list(items)


def layered_graph(network: Network, stops: Sequence[int], closed: Indices) -> Graph:
    """Build the graph in which a simple path is a simple path for each leg between `stops`.

    It does not depend on the first stop, so trips to one destination can share it.
    """
    count, legs = network.node_count, len(stops) - 1
    tails, heads = (np.tile(ends.astype(np.int64), (legs, 1)) for ends in (network.tails, network.heads))
    for leg, end in enumerate(stops[1:]):
        barred = network.tails == end
        barred[closed] = True
        if network._zones is not None:
            barred |= network._zones[network.heads] & (network.heads != end)
        if leg < legs - 1:
            heads[leg, network.heads == end] += count
        heads[leg, barred] = tails[leg, barred]
        tails[leg] += leg * count
        heads[leg] += leg * count
    return build_graph(tails.ravel(), heads.ravel(), legs * count)


def _side_by_side(name: str) -> Any:
    return cached_property(lambda self: np.concatenate([getattr(leg, name) for leg in self._legs], axis=-1))


class LayeredDataset(Dataset):
    """The legs' datasets side by side, so that each passage of a road is an arc of its own.

    The built-in sets need only the arcs' statistics. The rest is made if a user's set asks for it.
    """

    mean, deviation, variance, readings = map(_side_by_side, ["mean", "deviation", "variance", "readings"])

    def __init__(self, legs: Sequence[Dataset]) -> None:
        self._legs = legs

    def __getattr__(self, name: str) -> Any:
        return getattr(self._legs[0], name)

    def __len__(self) -> int:
        return len(self._legs[0])

    @cached_property
    def minutes(self) -> FloatArray:
        by_arc = np.concatenate([leg.minutes.T for leg in self._legs])
        by_arc.flags.writeable = False
        return by_arc.T

    def _minutes_of(self, arcs: IntArray) -> FloatArray:
        legs, own = np.divmod(arcs, self._legs[0].network.arc_count)
        columns = [self._legs[leg].minutes[:, arc] for leg, arc in zip(legs, own, strict=True)]
        return np.reshape(columns, (len(arcs), len(self))).T

    @cached_property
    def network(self) -> Network:  # type: ignore[override]
        network = self._legs[0].network
        return Network(pd.concat([network.arcs.drop(columns="arc")] * len(self._legs)), network.nodes)


class Instance:
    """A trip as the solvers see it. An instance belongs to one thread.

    `graph`, `data`, `source` and `target` have a copy of the network for each leg. `times` is arcs ×
    scenarios, and legs with the same scenarios share its rows. `leg_data` gives each leg its own scenarios.
    """

    def __init__(
        self,
        data: Dataset,
        source: NodeId,
        target: NodeId,
        via: Iterable[NodeId] = (),
        avoid: ArcPositions = (),
        leg_data: Sequence[Dataset] = (),
    ) -> None:
        check_dataset(data)
        self.network = network = data.network
        stops = [network.position_of(source), *stop_positions(network, via), network.position_of(target)]
        legs = leg_data or [data] * (len(stops) - 1)
        if len(legs) > 1:
            moving = [leg for leg, (start, end) in enumerate(pairwise(stops)) if start != end] or [0]
            stops, legs = [stops[0], *(stops[leg + 1] for leg in moving)], [legs[leg] for leg in moving]
        self._stops, self._closed, self._avoided = stops, closed_arcs(network, avoid), data.avoided
        if self._avoided:
            self._closed = np.union1d(self._closed, self._avoided)
        self.fitted = None if leg_data else data
        self.data = legs[0] if len(legs) == 1 else LayeredDataset(legs)
        self.times = (self.data if leg_data else data).minutes.T
        self.times.flags.writeable = False  # As the kernels expect. Unpickling makes an array writeable.
        self.source, self.target = stops[0], stops[-1] + (len(legs) - 1) * network.node_count
        warm_up()
        is_plain = len(legs) == 1 and not len(self._closed) and network._zones is None
        self.graph = _graph_of(network) if is_plain else layered_graph(network, self._stops, self._closed)
        self.arc_count = len(self.graph.tails)
        self.shortest_path_calls = 0
        self._by_mean: tuple[FloatArray, Indices] | None = None
        self._shared: dict[Any, Any] = {}

    def starting_at(self, source: int) -> "Instance":
        """Make a trip without stops start at another node position. It keeps the mean times to go."""
        other, to_go = copy(self), self.by_mean()[0]
        other.source, other._stops, other._shared = source, [source, self.target], {}
        route = paths.shortest_route(self.graph, self.data.mean, to_go, source, self.target)
        other._by_mean = to_go, other._counted(route)
        return other

    def by_mean(self) -> tuple[FloatArray, Indices]:
        """Give every node's mean time to the target, and the route that is quickest on average."""
        if self._by_mean is None:
            to_go, route = paths.distances_to_go(self.graph, self.data.mean, self.source, self.target)
            self._by_mean = to_go, self._counted(route)
        return self._by_mean

    def shortest(self, costs: FloatArray, *, above_mean: bool) -> Indices:
        """Find a cheapest route. If no cost is below its arc's mean, the mean times can guide the search."""
        potential = self._by_mean[0] if above_mean and self._by_mean else NO_FLOATS
        return self._counted(paths.shortest_route(self.graph, costs, potential, self.source, self.target))

    def arcs_below(self, costs: FloatArray, cutoff: float) -> BoolArray:
        """Mark the arcs that a route may use if it is to cost less than `cutoff`."""
        to_go, _ = paths.distances_to_go(self.graph, costs, self.source, self.target)
        self.shortest_path_calls += 2
        return paths.arcs_below_cutoff(self.graph, costs, to_go, self.source, cutoff)

    def scenario(self, scenario: int) -> FloatArray:
        """Give every arc's time in one scenario."""
        return np.concatenate([self.times[:, scenario]] * (self.arc_count // len(self.times)))

    def shared(self, make: Callable[["Instance"], _Shared]) -> _Shared:
        """Give `make(instance)`, made once for all sizes."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def layered(self, arcs: ArcPositions) -> Indices:
        """Number a route's arcs as the graph does."""
        numbers = np.array(arcs, np.int64)
        if self.arc_count > self.network.arc_count:
            leg = 0
            for step, arc in enumerate(arcs):
                numbers[step] += leg * self.network.arc_count
                leg += self.network.heads[arc] == self._stops[leg + 1]
        return numbers

    def _counted(self, route: Indices) -> Indices:
        self.shortest_path_calls += 1
        if not len(route) and self.source != self.target:
            for leg in pairwise(self._stops):
                if reason := why_no_route(self.network, *leg, np.setdiff1d(self._closed, self._avoided)):
                    raise NoPathError(reason)
            raise NoPathError(
                "Every route of this trip needs a road with too few readings, and those are avoided.",
                Remedy("unmeasured", ["estimate"]),
            )
        return route


def check_dataset(data: object) -> None:
    if not isinstance(data, Dataset):
        raise OptionError(f"Expected a Dataset, such as load('sample'), not a {type(data).__name__}.")


def why_no_route(network: Network, start: int, end: int, closed: ArcPositions = ()) -> str:
    """Say what keeps two nodes, given by position, apart. Empty if nothing does."""
    warm_up()
    is_closed, ids = np.zeros(network.arc_count), network.node_ids
    is_closed[np.asarray(closed, np.intp)] = 1
    graph = layered_graph(network, [start, end], np.empty(0, np.int64))
    route = paths.shortest_route(graph, is_closed, NO_FLOATS, start, end)
    trip = f"from node {ids[start]} to node {ids[end]}"
    if not len(route) and start != end:
        if len(paths.shortest_route(_graph_of(network), is_closed, NO_FLOATS, start, end)):
            return f"No route leads {trip} without passing through a zone; choose another end."
        cause = "One-way or missing roads cut them off from each other"
        return f"No route leads {trip}. {cause}; choose another end."
    fewest = route[is_closed[route] > 0].tolist()
    if not fewest:
        return ""
    names = " and ".join(_arc_name(network, arc) for arc in fewest[:_NAMED_CLOSURES])
    more = f" and {len(fewest) - _NAMED_CLOSURES} more" * (len(fewest) > _NAMED_CLOSURES)
    return f"Closing {names}{more} leaves no route {trip}. Reopen {'them' if len(fewest) > 1 else 'it'}."


def _arc_name(network: Network, arc: int) -> str:
    street = network.arcs["street"].iloc[arc] if "street" in network.arcs else None
    if isinstance(street, str) and street.strip():
        return f"{street.strip()} (arc {arc})"
    return "arc {} (node {} to node {})".format(arc, *network.nodes_along([arc]))


def distances(network: Network, costs: FloatArray, node: int, *, backward: bool = False) -> FloatArray:
    """Give each node's least cost from the node at a position, or to it.

    An infinite cost closes an arc, and no way leads through a zone.
    """
    warm_up()
    graph = _graph_of(network) if backward else _graph_of(network).reversed()
    costs = np.array(costs, np.float64)
    if network._zones is not None:
        costs[network._zones[graph.heads] & (graph.heads != node)] = np.inf
    return paths.distances_to_go(graph, costs, node, node)[0]


def _graph_of(network: Network) -> Graph:
    graph = _graphs.get(network)
    if graph is None:
        tails, heads = network.tails.astype(np.int64), network.heads.astype(np.int64)
        graph = _graphs[network] = build_graph(tails, heads, network.node_count)
    return graph
