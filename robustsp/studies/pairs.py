"""The trips of a study: origins and destinations that a route joins, as positions in the node table."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress
from numbers import Integral

import numpy as np

from robustsp._types import NodeId
from robustsp.errors import NoPathError, OptionError, Remedy
from robustsp.network import Network
from robustsp.solvers import distances

MAX_PAIRS = 10_000
Pair = tuple[int, int]
Pairs = int | Iterable[tuple[NodeId, NodeId]]
_DRAWS_PER_PAIR = 50


def study_pairs(
    network: Network, pairs: Pairs, seed: int, skip_unreachable: bool, closed: Sequence[int] = ()
) -> tuple[list[Pair], list[tuple[NodeId, NodeId]]]:
    """Draw that many random pairs, or divide the given ones into those that a route joins and the rest."""
    if isinstance(pairs, Integral) and not isinstance(pairs, bool):
        _check_count(int(pairs))
        return choose_pairs(network, int(pairs), seed, closed), []
    try:
        trips = [(source, target) for source, target in map(_not_text, _not_text(pairs))]
    except (TypeError, ValueError):
        raise OptionError(
            "Give the pairs as a whole number, or as a list such as [(origin, destination), ...]."
        ) from None
    _check_count(len(trips))
    chosen = [(network.position_of(source), network.position_of(target)) for source, target in trips]
    reach = Reachability(network, closed)
    joined = [reach.joins(*pair) for pair in chosen]
    skipped = [trip for trip, is_joined in zip(trips, joined, strict=True) if not is_joined]
    if skipped and not (skip_unreachable and any(joined)):
        cause = unreachable_text(skipped) + " The roads without readings are closed." * bool(closed)
        if not any(joined):
            raise NoPathError(f"{cause} Choose other pairs.")
        raise NoPathError(cause, Remedy("skip_unreachable", [True], "To leave these out"))
    return list(compress(chosen, joined)), skipped


def unreachable_text(pairs: Iterable[tuple[NodeId, NodeId]]) -> str:
    return f"No route leads {', nor '.join(f'from {source} to {target}' for source, target in pairs)}."


def _not_text(items: object) -> Iterable:
    # One pair without its list, such as ("ab", "cd"), would otherwise unpack letter by letter.
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise TypeError
    return items


def _check_count(count: int) -> None:
    if not 1 <= count <= MAX_PAIRS:
        raise OptionError(f"The number of pairs must be from 1 to {MAX_PAIRS:,}, not {count:,}.")


def choose_pairs(network: Network, count: int, seed: int, closed: Sequence[int] = ()) -> list[Pair]:
    """Draw different connected pairs uniformly, or list them all if the network has no more.

    A smaller count gives the start of the same list, so that a larger study reuses its solves.
    """
    reach, random = Reachability(network, closed), np.random.default_rng(seed)
    chosen: dict[Pair, None] = {}
    for _ in range(_DRAWS_PER_PAIR * count):
        source, target = random.integers(network.node_count, size=2).tolist()
        if source != target and reach.joins(source, target):
            chosen[source, target] = None
            if len(chosen) == count:
                return list(chosen)

    # So many misses mean that connected pairs are few, and then listing them is cheap.
    every = [(s, t) for s in range(network.node_count) for t in sorted(reach.beyond(s) - {s})]
    if not every:
        raise NoPathError("No route joins any two nodes of this network. Check the arcs' tails and heads.")
    chosen.update((every[index], None) for index in random.permutation(len(every)))
    return list(chosen)[:count]


class Reachability:
    """Which nodes each node leads to, without the `closed` arcs. Those of a `component` reach each other."""

    def __init__(self, network: Network, closed: Sequence[int] = ()) -> None:
        from scipy.sparse.csgraph import connected_components  # Slow to import.

        costs = np.zeros(network.arc_count)
        costs[list(closed)] = np.inf
        through = costs == 0
        if network._zones is not None:
            through &= ~network._zones[network.tails]
        self.component = connected_components(network._adjacency_of(through), connection="strong")[1]
        self.beyond = lru_cache(maxsize=8)(
            lambda source: set(np.flatnonzero(distances(network, costs, source) == 0).tolist())
        )

    def joins(self, source: int, target: int) -> bool:
        return self.component[source] == self.component[target] or target in self.beyond(source)
