"""Up to three routes for one trip that really differ, by the penalty method."""

from typing import NamedTuple

import numpy as np

from robustsp._types import ArcPositions
from robustsp.dataset import Dataset
from robustsp.measures import criteria, tail_count
from robustsp.network import Network
from robustsp.sets import Average, Permutohull
from robustsp.solvers import solve
from robustsp.trips.request import TripRequest

# Two routes count as one if they share more than this of the shorter one's length.
MOST_SHARED = 0.7
# The label of the safest route found, when a time limit came before the proof.
SAFER = "Safer on bad days"
_MOST_SLOWER = 1.3
_PENALTY = 1.25
_ROUNDS = 6


class Alternative(NamedTuple):
    """A route, the `name` that the address knows it by, and a plain label."""

    name: str
    label: str
    arcs: list[int]


def alternatives(request: TripRequest, time_limit: float | None = None) -> list[Alternative]:
    """Offer the quickest route on average, the safest on bad days, and other ways that are not much slower.

    Only the training scenarios have a say. The safest route is the one whose worst 5% take least.
    """
    train = request.train
    quickest = request.solve(Average(), "search").arcs
    if not quickest:
        return []
    safest = request.solve(Permutohull(tail_count(len(train))), "search", time_limit)
    found = [Alternative("quickest", "Quickest on average", quickest)]

    def is_new(arcs: list[int]) -> bool:
        return all(shared_length(train.network, arcs, other.arcs) <= MOST_SHARED for other in found)

    def cvar(arcs: list[int]) -> float:
        return criteria(train.route_minutes(arcs)).cvar

    if cvar(safest.arcs) >= cvar(quickest) - 1e-9:
        if safest.optimal:
            found = [Alternative("quickest", "Quickest and safest", quickest)]
    elif is_new(safest.arcs):
        label = "Safest on bad days" if safest.optimal else SAFER
        found.append(Alternative("safest", label, safest.arcs))

    costs, latest = train.mean.copy(), [arc for other in found for arc in other.arcs]
    spare = [("other", "Another way"), ("third", "A third way")]
    for _ in range(_ROUNDS):
        if len(found) == 3:
            break
        costs[latest] *= _PENALTY
        priced = Dataset(train.network, costs[np.newaxis]), request.source, request.target
        latest = solve(*priced, Average(), "search", via=request.via, avoid=request.closed).arcs
        if is_new(latest) and train.mean[latest].sum() <= _MOST_SLOWER * train.mean[quickest].sum():
            found.append(Alternative(*spare.pop(0), latest))
    return found


def shared_length(network: Network, arcs: ArcPositions, others: ArcPositions) -> float:
    """Give the share of the shorter route's length that lies on the other. Parallel arcs are one road."""
    both = [np.asarray(route, dtype=np.intp) for route in (arcs, others)]
    lengths = network.lengths_m
    if lengths is None or not all(lengths[route].sum() > 0 for route in both):
        lengths = np.ones(network.arc_count)
    short, long = sorted(both, key=lambda route: lengths[route].sum())
    ends = [network.tails[r].astype(np.int64) * network.node_count + network.heads[r] for r in (short, long)]
    is_shared = (ends[0][:, np.newaxis] == ends[1]).any(axis=1)
    return float(lengths[short] @ is_shared / (lengths[short].sum() or 1))
