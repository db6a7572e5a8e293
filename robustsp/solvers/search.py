"""The exact search for any set: shrink, then go depth first and cut with each route's worst case."""

import math

from robustsp._types import FloatArray
from robustsp.solvers.attempt import Attempt
from robustsp.solvers.core import Core
from robustsp.solvers.diver import Diver
from robustsp.solvers.narrowing import narrow

# Work is roughly in additions. Most trips end within the first turn, and narrowing would cost them more.
_FIRST_TURN = 1_000_000
_LONGEST_TURN_BEFORE_NARROWING = 32_000_000
_NARROWING_ROUNDS = 20


def search(attempt: Attempt) -> None:
    attempt.start_from_mean()
    if not attempt.is_open():
        return
    core = Core.by_mean(attempt)
    _dive_from_both_ends(core, core.mean, _LONGEST_TURN_BEFORE_NARROWING)
    if attempt.is_open():
        keep, strongest = narrow(core, _NARROWING_ROUNDS)
        if attempt.is_open():
            smaller = core.only(keep)
            _dive_from_both_ends(smaller, smaller.sum_by_link(core.spread_over_arcs(strongest)), math.inf)


def _dive_from_both_ends(core: Core, first_cut: FloatArray, longest_turn: float) -> None:
    """Let two searches take ever longer turns, until either has seen everything.

    Where every way into one end has a risky road, a search toward that end meets the fact anew under each of
    millions of prefixes, and a search from that end meets it once.
    """
    attempt, turn = core.attempt, _FIRST_TURN
    forward = Diver(core)
    forward.add_cut(first_cut)
    forward.run(turn)
    if not attempt.is_open():
        return
    backward = Diver(core, backward=True)
    backward.learn_from(forward)
    while turn <= longest_turn and attempt.is_open():
        for diver in (backward, forward):
            diver.make_room()
            diver.run(turn)
        turn *= 2
