"""What to show before the user has chosen: a window, a unit, a size, and a trip worth looking at."""

from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from robustsp._types import NodeId
from robustsp.dataset import Dataset
from robustsp.measures import criteria, percentile
from robustsp.network import Network
from robustsp.sets import DEFAULT_SET, Average, UncertaintySet
from robustsp.solvers.many import PathTree, solve_many
from robustsp.unmeasured import MOSTLY_MEASURED
from robustsp.windows import in_window

# With fewer, a held-out quarter has no worst 5% to speak of.
_ENOUGH_SCENARIOS = 80
# The example's search looks at this many trips times scenarios at most.
_EFFORT = 1_000_000
_MOST_TRIPS, _TRIPS_PER_ORIGIN, _NEARBY_NODES = 800, 50, 600


@cached(WeakKeyDictionary(), key=lambda data: data)  # Weak, so that a server can let a dataset go.
def default_window(data: Dataset) -> str:
    """Choose weekday mornings where there are enough of them, else everything."""
    enough = data.timestamps is not None and in_window(data.timestamps, "mornings").sum() >= _ENOUGH_SCENARIOS
    return "mornings" if enough else "all"


@lru_cache(maxsize=16)
def default_unit(network: Network) -> str:
    """Measure in kilometres where the network lies outside the United States and Britain, roughly."""
    if network.lon_lat is None or not np.isfinite(network.lon_lat).any():
        return "mi"
    lon, lat = np.nanmedian(network.lon_lat, axis=0)
    return "mi" if (-125 < lon < -66 and 24 < lat < 49) or (-6 < lon < 2 and 50 < lat < 61) else "km"


def default_size(kind: type[UncertaintySet], scenario_count: int) -> float:
    """Choose a moderate size: the sixth of the study's grid, or the last that the scenarios allow."""
    return kind.grid(scenario_count)[:6][-1]


@lru_cache(maxsize=16)
def example_trip(train: Dataset) -> tuple[NodeId, NodeId]:
    """Choose the measured trip on which caution pays most steadily, among those from a few origins.

    The held-out scenarios have no say, so the robust route can still do worse on them.
    """
    network, random, merits = train.network, np.random.default_rng(0), {}
    ids, trips_left = network.node_ids, max(min(_MOST_TRIPS, _EFFORT // len(train)), _TRIPS_PER_ORIGIN)
    for origin in random.permutation(np.unique(network.tails))[:_MOST_TRIPS].tolist():
        minutes = PathTree(train, train.mean, origin, outward=True).distance
        nearby = np.argsort(minutes, kind="stable")[: min(np.isfinite(minutes).sum(), _NEARBY_NODES)]
        ends = [ids[end] for end in random.permutation(nearby[len(nearby) // 2 :])[:_TRIPS_PER_ORIGIN]]
        quickest, robust = (
            solve_many(train, ends, ids[origin], chosen, "search", 1, outward=True)
            for chosen in (Average(), DEFAULT_SET)
        )
        for end, quick, steady in zip(ends, quickest, robust, strict=True):
            assert quick and steady
            merits[ids[origin], end] = _merit(train, quick.arcs, steady.arcs)
        if (trips_left := trips_left - len(ends)) <= 0:
            break
    return max(merits, key=merits.__getitem__)


def _merit(train: Dataset, quick: list[int], steady: list[int]) -> tuple[float, ...]:
    """Rank a trip by its gain on the worst 5% or at the 90th percentile, if less: one jam is no pattern."""
    if quick == steady:
        return False, 0, len(quick)
    theirs, ours = train.route_minutes(quick), train.route_minutes(steady)
    gain = min(criteria(theirs).cvar - criteria(ours).cvar, percentile(theirs, 90) - percentile(ours, 90))
    return min(map(train.measured_share, (quick, steady))) >= MOSTLY_MEASURED, gain, len(quick)
