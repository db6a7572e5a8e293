"""The compiled loop that drives through recorded traffic. Times are minutes on the record's own axis."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray

from robustsp._compiler import Floats, Indices, Table, kernel
from robustsp.estimate_kernels import Basis, estimate, followed

_Cube: TypeAlias = Annotated[NDArray[np.float32], types.float32[:, :, ::1]]


class Traffic(NamedTuple):
    """A record as it was known at one moment. Step k of the `basis` runs from `starts[k]` to `ends[k]`.

    Its readings speak for the time up to `finished[k]`. The rest bridges a missing row or two.
    """

    basis: Basis
    starts: Floats
    finished: Floats
    ends: Floats


class Shift(NamedTuple):
    """Moves trip i's log time on arc a by `differences[a, i] @ persistence[a]`, by steps after `since[i]`."""

    differences: _Cube
    persistence: _Cube
    since: Floats
    step: float


NO_SHIFT = Shift(np.empty((0, 0, 0), np.float32), np.empty((0, 0, 0), np.float32), np.empty(0), 1.0)


@kernel
def cross(
    traffic: Traffic, shift: Shift, arcs: Indices, departures: Floats, steps: Indices, delays: Floats
) -> tuple[Table, Table]:
    """Time the crossing of each arc, as arcs × departures. For a route, also give the measured minutes.

    Each departure lies in its one of `steps`. Arc i is entered `delays[i]` later, and at a hole the last step
    goes on. With no delays the arcs are a route: each is entered as the last ends, and a hole gives NaN.
    """
    basis, starts, finished, ends = traffic
    rows = basis.rows
    differences, persistence, since, step_minutes = shift
    is_route, reached, clock = len(delays) == 0, steps.copy(), departures.copy()
    table, measured = np.empty((len(arcs), len(steps))), np.zeros((len(arcs) * is_route, len(steps)))
    for index, arc in enumerate(arcs):
        readings, delay = basis.readings[arc], 0.0 if is_route else delays[index]
        is_plain = not len(since) and not is_route
        for trip in range(len(departures)):
            step, now, left, taken = reached[trip], clock[trip] + delay, 1.0, 0.0
            # Most arcs are crossed within the step in which they are entered.
            if is_plain:
                table[index, trip] = readings[rows[step]]
                if now + table[index, trip] < ends[step]:
                    continue
            while step >= 0:
                room = ends[step] - now
                goes_on = step + 1 < len(starts) and starts[step + 1] == ends[step]
                if room <= 0 and goes_on:
                    step += 1
                    continue
                reading = readings[rows[step]]
                time = reading if reading >= 0 else estimate(basis, arc, step)
                donor = followed(basis, arc, step) if len(since) else -1
                if donor >= 0:
                    ahead, change = max(int((starts[step] - since[trip]) / step_minutes + 0.5), 0), 0.0
                    for term in range(persistence.shape[1] * (ahead < persistence.shape[2])):
                        change += persistence[donor, term, ahead] * differences[donor, trip, term]
                    time *= np.exp(change)
                fits = room > 0 and left * time <= room + 1e-9
                spent = room if goes_on and not fits else left * time
                if is_route and reading >= 0:
                    measured[index, trip] += max(min(spent, finished[step] - now), 0.0)
                taken += spent
                if fits or not goes_on:
                    now, step = now + spent, step if fits or not is_route else -1
                    break
                left, now, step = left - room / time, ends[step], step + 1
            table[index, trip] = taken if step >= 0 else np.nan
            if is_route:
                reached[trip], clock[trip] = step, now
    return table, measured
