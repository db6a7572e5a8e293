"""The compiled rule for a time that no one measured. docs/estimates.md has the method."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from robustsp._compiler import Flags, Floats, FrozenTable, IndexTable, Indices, Table, _jit, kernel

QUARTERS = 96
_POOL = 30
_FAINT = 0.04  # A reading that has faded to less is not looked for.
_LEAST_MINUTES = 1e-9  # A time of 0 has no logarithm.
_OWN_HOUR = 9  # The periods from an hour before to an hour after.
# These allocate nothing, and counting references to the basis's arrays would take most of their time.
_per_cell: Any = _jit(no_cpython_wrapper=True, forceinline=True, _nrt=False)


class Basis(NamedTuple):
    """The readings that estimates may use: step k is `readings[:, rows[k]]`, on the day `days[k]`.

    Of a reading's distance from the usual time, the share `fades[k]` lasts from step k to the next, or back.
    A step's period is its quarter of an hour, plus 96 at weekends. Period p has the `sizes[p]` steps that
    `members` lists from `firsts[p]`. An arc that is `lacking` takes one of its two `lenders`' time, whose log
    is moved by its `offsets` and by an error as wide as its `doubts`. With no lender, it takes its
    `defaults`. `usual` and `widths` remember what `_usual` found, in the row `places[p]`.
    """

    readings: FrozenTable
    rows: Indices
    fades: Floats
    days: Indices
    periods: Indices
    members: Indices
    firsts: Indices
    sizes: Indices
    places: Indices
    counts: Indices
    lacking: Flags
    lenders: IndexTable
    offsets: Table
    doubts: Floats
    defaults: Floats
    usual: Annotated[NDArray[np.float32], types.float32[:, ::1]]
    widths: Annotated[NDArray[np.uint8], types.uint8[:, ::1]]
    seed: int


@_per_cell
def _random(seed: int, day: int, index: int) -> float:
    """Hash to a number in [0, 1), so that an estimate does not depend on which others were asked for."""
    bits = np.uint64(day) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(index) * np.uint64(0xD1B54A32D192ED03)
    bits += np.uint64(seed) * np.uint64(0xA0761D6478BD642F)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return float(bits >> np.uint64(11)) / 2.0**53


@_per_cell
def _log(minutes: float) -> float:
    return np.log(max(minutes, _LEAST_MINUTES))


@_per_cell
def _nearest(period: int, rank: int) -> int:
    """Order the periods: this one, its neighbours on both sides, and then the other kind of day's."""
    away = (rank % QUARTERS + 1) // 2
    kind = (period // QUARTERS + rank // QUARTERS) % 2
    return kind * QUARTERS + (period + (away if rank % 2 else -away)) % QUARTERS


@_per_cell
def _usual(basis: Basis, arc: int, period: int) -> float:
    """Give a measured arc's mean log reading, over as few periods around this one as hold enough."""
    place = basis.places[period]
    if not basis.widths[place, arc]:
        enough = min(_POOL, basis.counts[arc], (basis.sizes[period] + 1) // 2)
        total, product, count, width = 0.0, 1.0, 0, 0
        while width < 2 * QUARTERS and (count < enough or width % 2 == 0):
            near = _nearest(period, width)
            for member in range(basis.firsts[near], basis.firsts[near] + basis.sizes[near]):
                reading = basis.readings[arc, basis.rows[basis.members[member]]]
                if reading >= 0:
                    product, count = product * max(reading, _LEAST_MINUTES), count + 1
                    if count % 16 == 0:  # One logarithm serves as many as cannot overflow.
                        total, product = total + np.log(product), 1.0
            width += 1
        basis.usual[place, arc] = (total + np.log(product)) / count
        basis.widths[place, arc] = width
    return np.float64(basis.usual[place, arc])


@_per_cell
def _of_like_day(basis: Basis, arc: int, step: int) -> float:
    """Draw a measured arc's reading at this time of day. All arcs try the like days in the same order."""
    period, day, attempt = basis.periods[step], basis.days[step], 0
    _usual(basis, arc, period)
    width = basis.widths[basis.places[period], arc]
    while True:
        attempt += 2
        rank = int(width * _random(basis.seed, day, attempt + 1)) if width > 1 else 0
        near = _nearest(period, rank) if rank else period
        if basis.sizes[near]:
            member = basis.firsts[near] + int(basis.sizes[near] * _random(basis.seed, day, attempt))
            reading = basis.readings[arc, basis.rows[basis.members[member]]]
            if reading >= 0:
                break
    lender = basis.lenders[arc, 0]
    if rank >= _OWN_HOUR and lender >= 0:  # Another hour has other traffic, and a neighbour knows how much.
        reading *= np.exp(_usual(basis, lender, period) - _usual(basis, lender, near))
    return reading


@_per_cell
def _side(basis: Basis, arc: int, step: int) -> int:
    """Draw which of its lenders an arc follows on this day."""
    return int(2 * _random(basis.seed, basis.days[step], -2 * arc - 1))


@_per_cell
def followed(basis: Basis, arc: int, step: int) -> int:
    """Give the arc whose ups and downs this one has: itself, if it is measured; -1 if none is."""
    return basis.lenders[arc, _side(basis, arc, step)] if basis.lacking[arc] else arc


@_per_cell
def _adjacent(basis: Basis, arc: int, step: int, direction: int) -> tuple[int, float]:
    """Find the arc's nearest reading in one direction, and how much it still says of this step."""
    other, weight = step + direction, 1.0
    while 0 <= other < len(basis.rows):
        weight *= basis.fades[min(other, other - direction)]
        if weight < _FAINT:
            break
        if basis.readings[arc, basis.rows[other]] >= 0:
            return other, weight
        other += direction
    return step, 0.0


@_per_cell
def estimate(basis: Basis, arc: int, step: int) -> float:
    """Estimate an arc's minutes in a step in which it has no reading."""
    model, offset = followed(basis, arc, step), 0.0
    if model < 0:
        return basis.defaults[arc]
    drawn = basis.readings[model, basis.rows[step]]
    if not drawn >= 0:
        drawn = _of_like_day(basis, model, step)
    if model != arc:
        offset = basis.offsets[arc, _side(basis, arc, step)]
        chance = 0.01 + 0.98 * _random(basis.seed, basis.days[step], -2 * arc - 2)
        drawn *= np.exp(offset + basis.doubts[arc] * np.log(chance / (1 - chance)) / 1.6)  # Nearly normal.

    # Distances from the usual time are taken to fade as in an AR(1) process, of which this is the bridge.
    before, early = _adjacent(basis, arc, step, np.int64(-1))
    after, late = _adjacent(basis, arc, step, np.int64(1))
    if not (early or late):
        return drawn
    usual, whole = _usual(basis, model, basis.periods[step]) + offset, 1 - (early * late) ** 2
    distance = np.sqrt((1 - early**2) * (1 - late**2) / whole) * (_log(drawn) - usual)
    least = most = drawn
    for other, weight in ((before, early * (1 - late**2)), (after, late * (1 - early**2))):
        if weight:
            reading = basis.readings[arc, basis.rows[other]]
            distance += weight / whole * (_log(reading) - _usual(basis, model, basis.periods[other]) - offset)
            least, most = min(least, reading), max(most, reading)
    # Two jams must not add up to one that no one saw.
    return min(max(np.exp(usual + distance), least), most)


@kernel
def fill(basis: Basis, arcs: Indices, steps: Indices, table: Table, places: Indices) -> None:
    """Write each of `arcs`' minutes in `steps` to its one of the `places` among the rows of `table`."""
    for index, arc in enumerate(arcs):
        for column, step in enumerate(steps):
            reading = basis.readings[arc, basis.rows[step]]
            table[places[index], column] = reading if reading >= 0 else estimate(basis, arc, step)


@kernel
def level(basis: Basis) -> None:
    """Average into the lacking arcs' `offsets` what their own few readings say. The guess counts as one."""
    for arc in range(len(basis.counts)):
        for side in range(2 * (basis.lacking[arc] and basis.counts[arc] > 0 and basis.lenders[arc, 0] >= 0)):
            total = basis.offsets[arc, side]
            for step, row in enumerate(basis.rows):
                if basis.readings[arc, row] >= 0:
                    usual = _usual(basis, basis.lenders[arc, side], basis.periods[step])
                    total += _log(basis.readings[arc, row]) - usual
            basis.offsets[arc, side] = total / (basis.counts[arc] + 1)


@kernel
def tally(readings: FrozenTable, rows: Indices) -> tuple[Indices, Floats]:
    """Count each arc's readings in some rows, and sum them."""
    counts, sums = np.zeros(len(readings), np.int64), np.zeros(len(readings))
    for arc in range(len(readings)):
        count, total = 0, 0.0
        for row in rows:
            reading = readings[arc, row]
            count, total = count + (reading >= 0), total + (reading if reading >= 0 else 0.0)
        counts[arc], sums[arc] = count, total
    return counts, sums
