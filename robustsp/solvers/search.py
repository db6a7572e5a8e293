"""The exact search that serves every set: shrink, then go depth first and cut with each route's worst case."""

import math

import numpy as np

from robustsp.solvers.attempt import Attempt
from robustsp.solvers.core import Core
from robustsp.solvers.kernels import dive as kernels
from robustsp.solvers.kernels.dive import Dive
from robustsp.solvers.narrowing import narrow

# Most trips end in a short first dive with few cuts. Each later stage narrows first.
# Rounds of narrowing, cuts kept, work allowed.
STAGES = [(0, 32, 3e6), (20, 256, math.inf)]
PATIENCE = 0.3
STATS = np.zeros(8)
_WORK_BETWEEN_CLOCK_CHECKS = 5_000_000
_MOST_CUT_CELLS = 1 << 22
_FEWEST_CUTS = 4


def search(attempt: Attempt) -> None:
    attempt.start_from_mean()
    if not attempt.is_open():
        return
    core = Core.by_mean(attempt)
    attempt.trip.shortest_path_calls += 1
    for rounds, cut_count, work in STAGES:
        if rounds:
            core = core.only(narrow(core, rounds)[0])
            STATS[0] += rounds * len(core) * 500
        if attempt.is_open():
            _dive(core, cut_count, work)
        if not attempt.is_open():
            return


def _dive(core: Core, cut_count: int, work: float) -> None:
    attempt = core.attempt
    cut_count = max(_FEWEST_CUTS, min(cut_count, _MOST_CUT_CELLS // (len(core) + 1)))
    dive = kernels.start_dive(core.graph, cut_count)
    counts = dive.counts
    kernels.add_cut(core.graph, dive, core.mean, 0.0, attempt.objective)
    counts[kernels.PINNED] = 1
    step = _step_in_python if attempt.rule is None else _step_compiled
    status = kernels.PAUSED
    while status != kernels.FINISHED and counts[kernels.WORK] < work and attempt.is_open():
        status = step(core, dive, int(min(work, counts[kernels.WORK] + _WORK_BETWEEN_CLOCK_CHECKS)))
    attempt.trip.shortest_path_calls += int(counts[kernels.CUTS])
    attempt.prove(math.inf if status == kernels.FINISHED else dive.bounds[0].max())
    STATS[:4] += counts[[kernels.WORK, kernels.STEPS, kernels.LEAVES, kernels.CUTS]]
    STATS[4] = len(core)


def _step_compiled(core: Core, dive: Dive, until: int) -> int:
    attempt = core.attempt
    assert attempt.rule is not None
    status, objective = kernels.advance(
        core.graph, core.times, core.mean, attempt.rule, dive, attempt.objective, until, PATIENCE
    )
    if objective < attempt.objective:
        attempt.offer(core.arcs_of(dive.best[: dive.counts[kernels.BEST_LENGTH]]), objective)
    return status


def _step_in_python(core: Core, dive: Dive, until: int) -> int:
    """Reach one more route, and ask the set's own class for its worst case."""
    status = kernels.descend(core.graph, dive, core.attempt.ceiling, until)
    if status == kernels.AT_TARGET:
        route = dive.path[: dive.counts[kernels.DEPTH] + 1]
        costs = core.try_route(route)
        offset = kernels.remove_negatives(costs, core.mean, route)
        kernels.add_cut(core.graph, dive, costs, offset, core.attempt.objective)
    return status
