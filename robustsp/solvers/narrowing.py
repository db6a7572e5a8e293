"""Raises the lower bound and rules out links, by shortest paths under averaged worst cases."""

import numpy as np

from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.core import Core
from robustsp.solvers.kernels import paths
from robustsp.solvers.kernels.bridging import SOURCE, TARGET
from robustsp.solvers.kernels.cuts import remove_negatives


def narrow(core: Core, rounds: int) -> tuple[BoolArray, FloatArray]:
    """Mark the links that a better route may use. Also give the point of the set, with no negative time, that
    bounded best.
    """
    attempt, graph = core.attempt, core.graph
    keep = np.ones(len(core), bool)
    blend = strongest = core.mean
    route, best_bound = np.empty(0, np.int64), -np.inf
    for number in range(rounds + 1):
        if not attempt.is_open():
            break
        if number:
            # The set is convex, so an average of worst cases is in it too.
            blend = blend + (core.try_route(route) - blend) / number
            attempt.check_clock()
        costs = blend.copy()
        offset = remove_negatives(costs, core.mean, route)
        usable = np.where(keep, costs, np.inf)
        to_go, route = paths.distances_to_go(graph, usable, SOURCE, TARGET)
        bound = to_go[SOURCE] + offset
        attempt.prove(bound)
        attempt.check_clock()
        keep = paths.promising_arcs(graph, usable, to_go, SOURCE, attempt.ceiling - offset)
        attempt.trip.shortest_path_calls += 2
        if bound > best_bound and offset == 0:
            strongest, best_bound = costs, bound
    return keep, strongest
