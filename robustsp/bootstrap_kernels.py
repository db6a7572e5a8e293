"""The compiled part of the bootstrap."""

import numpy as np

from robustsp._compiler import Floats, Indices, Table, kernel


@kernel
def tails(slowest_first: Floats, unit_of: Indices, counts: Table, tail: Floats) -> Table:
    """Give each draw's slowest time, and the mean of its `tail` slowest. `counts` is units × draws."""
    found, room = np.zeros((2, len(tail))), tail.copy()
    worst, mean = found[0], found[1]
    for scenario, minutes in enumerate(slowest_first):
        count = counts[unit_of[scenario]]
        for draw in range(len(tail)):
            taken = min(count[draw], room[draw])
            room[draw] -= taken
            mean[draw] += taken * minutes
            worst[draw] = max(worst[draw], minutes * (taken > 0))
        if scenario % 16 == 0 and not room.any():
            break
    mean /= tail
    return found
