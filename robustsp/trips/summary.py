"""What a traveller is told of a route, alone and against the quickest, claiming no more than is shown."""

import math
from collections import defaultdict
from functools import lru_cache, partial
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustsp._geo import METRES_PER_MILE
from robustsp._types import ArcPositions, FloatArray
from robustsp.bootstrap import Bootstrap
from robustsp.dataset import Dataset
from robustsp.measures import criteria, tail_count
from robustsp.network import Network
from robustsp.sets import UncertaintySet
from robustsp.trips.places import road_name
from robustsp.unmeasured import MOSTLY_MEASURED

METRES_PER_UNIT = {"mi": METRES_PER_MILE, "km": 1000.0}
RANDOM_SPLIT = "A random split puts one jam on both sides, which flatters the robust route."


class Stretch(NamedTuple):
    """A part of a route along one street. `delay` is what the worst case adds to the `average`."""

    street: str
    arcs: list[int]
    metres: float | None
    average: float
    delay: float


def length_m(network: Network, arcs: ArcPositions) -> float | None:
    """Measure a route, or give None if the length of one of its arcs is unknown."""
    if network.lengths_m is None:
        return None
    metres = float(network.lengths_m[np.asarray(arcs, dtype=np.intp)].sum())
    return metres if math.isfinite(metres) else None


def percent_measured(share: float) -> str:
    """Write a share of measured time, rounded down, so that 100% means all of it."""
    return f"{math.floor(100 * share + 1e-6)}%"


def say_measured(share: float, data: Dataset) -> str:
    """Say how much of a route's time was measured, and what the rest is."""
    percent = percent_measured(share)
    read = "comes from simulated readings" if data.simulated else "was measured"
    rest = "filled in as in the paper" if data.unmeasured == "paper" else "estimated"
    return f"{percent} of this route's time {read}{f', and the rest is {rest}' * (percent != '100%')}."


def worst_delays(train: Dataset, arcs: ArcPositions, uncertainty_set: UncertaintySet) -> FloatArray:
    """Give the minutes that a route's worst case adds to every arc's mean. Some can be negative."""
    return uncertainty_set.worst_times(train, arcs) - train.mean


def stretches(network: Network, arcs: ArcPositions, means: FloatArray, delays: FloatArray) -> list[Stretch]:
    """Follow a route street by street. An arc without a street goes by its ends."""
    by_name = [(name, [*along]) for name, along in groupby(map(int, arcs), partial(road_name, network))]
    return [
        Stretch(name, along, length_m(network, along), float(means[along].sum()), float(delays[along].sum()))
        for name, along in by_name
    ]


def heaviest_road(
    network: Network, arcs: ArcPositions, others: ArcPositions, minutes: ArrayLike
) -> tuple[str, float]:
    """Name the road that has most of a route's `minutes`, given by arc, off another route. Sum them too."""
    by_road: dict[str, float] = defaultdict(float)
    for arc, own in zip(arcs, np.asarray(minutes), strict=True):
        if arc not in others:
            by_road[road_name(network, arc)] += own
    return max(by_road.items(), key=lambda road: road[1], default=("", 0.0))


class Verdict(NamedTuple):
    """How a route did on the worst 5%. `interval` is the 95% interval of the minutes that it saves there."""

    outcome: Literal["empty", "same", "better", "level", "worse"]
    sentence: str
    interval: tuple[float, float] | None = None


def verdict(
    sample: Dataset,
    arcs: ArcPositions,
    average_arcs: ArcPositions,
    scenarios: str,
    *,
    digits: int = 1,
    held_out: bool = True,
) -> Verdict:
    """Compare two routes on a sample, which `scenarios` names, as in "held-out mornings"."""
    if len(arcs) == 0:
        return Verdict("empty", "The origin is the destination, so the route is empty and takes no time.")
    if list(arcs) == list(average_arcs):
        average, _, cvar = criteria(sample.route_minutes(arcs))
        figures = f"{average:,.{digits}f} min on average, and {cvar:,.{digits}f} min on the worst 5%"
        return Verdict("same", f"This route is the quickest on average. On {scenarios} it takes {figures}.")

    def gap(saved: float) -> str:
        saved = round(saved, digits)
        return f"{abs(saved):,.{digits}f} min {'faster' if saved > 0 else 'slower'}" if saved else "no faster"

    ours, theirs = sample.route_minutes(arcs), sample.route_minutes(average_arcs)
    # Of rounded figures, so that the sentence agrees with the table.
    on_average, _, on_bad_days = np.round(criteria(theirs), digits) - np.round(criteria(ours), digits)
    tail = f"on the worst 5% of {scenarios}"
    figures = f"{gap(on_average)} on average, {gap(on_bad_days)} {tail}"
    if not held_out:
        unchecked = f"Against the quickest, this route is {figures}. Nothing was held out to check."
        return Verdict("level", unchecked)
    redraws = _bootstrap(sample)
    if redraws.caveat:
        unit = "scenarios" if sample.timestamps is None else "days"
        too_few = f"With so few held-out {unit}, the routes cannot be told apart."
        return Verdict("level", f"{too_few} This one is {figures}.")

    lows, highs = redraws.interval(redraws.gains(np.array([theirs, ours]), [0, 1])[1]).round(digits)
    usually = gap(on_average) + " on average" + " (which may be chance)" * bool(on_average > 0 >= lows[0])
    interval = low, high = float(lows[2]), float(highs[2])
    if not (low > 0 < on_bad_days or high < 0 > on_bad_days):
        level = f"The routes cannot be told apart {tail} (95% interval: {gap(low)} to {gap(high)})."
        return Verdict("level", f"{level} Against the quickest, this one is {usually}.", interval)
    span = " to ".join(f"{minutes:,.{digits}f}" for minutes in sorted([abs(low), abs(high)]))
    figures = f"{gap(on_bad_days)} than the quickest {tail} (95% interval: {span}), and {usually}."
    if not rests_on_readings(sample, arcs, average_arcs):
        doubt = "That is not confirmed: where the routes part, most of the time is estimated."
        return Verdict("level", f"This route comes out {figures} {doubt}", interval)
    return Verdict("better" if low > 0 else "worse", f"This route is {figures}", interval)


@lru_cache(maxsize=2)
def _bootstrap(sample: Dataset) -> Bootstrap:
    return Bootstrap(sample, seed=0)


def rests_on_readings(sample: Dataset, arcs: ArcPositions, others: ArcPositions) -> bool:
    """Tell whether enough was measured, where two routes part, to confirm that one is faster."""
    return _is_measured(sample, arcs, others) and _is_measured(sample, others, arcs)


def _is_measured(sample: Dataset, arcs: ArcPositions, others: ArcPositions) -> bool:
    """Tell whether a route's time off the other was mostly measured, in all scenarios and in its slowest."""
    own = np.setdiff1d(arcs, others)
    slowest = np.argsort(sample.route_minutes(arcs))[-tail_count(len(sample)) :]
    read, total = np.nansum(sample.readings[np.ix_(slowest, own)]), sample.route_minutes(own)[slowest].sum()
    return bool(read >= MOSTLY_MEASURED * total) and sample.measured_share(own) >= MOSTLY_MEASURED
