"""Lay readings out as the basis from which every missing time is estimated."""

import mmap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robustsp._compiler import Indices, warm_up
from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.errors import WindowError
from robustsp.estimate_kernels import QUARTERS, Basis, fill, level, tally
from robustsp.network import Network
from robustsp.unmeasured import ENOUGH_READINGS, too_few

_FADE_MINUTES = 30
# Errors of a log level that stand beside the measured ones, so that a small network has doubts too.
_PRIOR_ERRORS = np.full(ENOUGH_READINGS, 0.25)


class Steps:
    """Some `rows` of a table of readings, in the order of time. Without stamps, each row is a day."""

    def __init__(
        self, network: Network, readings: FloatArray, stamps: pd.DatetimeIndex | None, rows: IntArray
    ) -> None:
        warm_up()
        self.network, self.readings, self.rows = network, np.asarray(readings).T, rows.astype(np.int64)
        self.readings.flags.writeable = False  # A copy from another process may have lost the flag.
        if stamps is None:
            self._days, self._periods = np.arange(len(rows)), np.zeros_like(self.rows)
            self._fades = np.zeros(len(rows))
        else:
            self.rows = self.rows[stamps[self.rows].argsort(kind="stable")]
            stamps = stamps[self.rows].as_unit("s")
            self._days, quarters = np.divmod(stamps.tz_localize(None).asi8 // (15 * 60), QUARTERS)
            self._periods = quarters + QUARTERS * np.asarray(stamps.day_of_week >= 5)
            self._fades = np.exp(-np.maximum(np.diff(stamps.asi8) / 60, 1) / _FADE_MINUTES)
        self._members = np.argsort(self._periods, kind="stable")

    def tally(self, start: int = 0, stop: int | None = None) -> tuple[Indices, FloatArray]:
        """Count each arc's readings in a range of steps, and sum them."""
        return tally(self.readings, self.rows[start:stop])

    def basis(self, counts: Indices, sums: FloatArray, known: int | None = None, seed: int = 0) -> Basis:
        """Make the basis of the first `known` steps, from their tally."""
        network, lacking = self.network, too_few(counts)
        if lacking.all() and np.isnan(network._default_minutes).any():
            raise WindowError("These scenarios have no reading, and the roads no lengths to estimate from.")
        lenders = _lenders(network, counts * (~lacking & (sums > 0)))
        if counts.sum() < ENOUGH_READINGS and "free_flow_min" in network.arcs:
            # So few readings say less of an unread road than the time that is stated for it.
            lenders[(counts == 0) & network.arcs["free_flow_min"].notna().to_numpy()] = -1
        levels, doubts = _levels(network, counts, sums, lacking)
        every = np.bincount(self._periods, minlength=2 * QUARTERS)
        places = np.cumsum(every > 0) - 1
        # Fresh pages take no memory until they are used, and a plan uses a few periods of many bases.
        shape = int(places[-1]) + 1, len(counts)
        usual, widths = (
            np.ndarray(shape, kind, mmap.mmap(-1, kind().itemsize * shape[0] * shape[1]))
            for kind in (np.float32, np.uint8)
        )
        basis = Basis(
            readings=self.readings,
            rows=self.rows[:known],
            fades=self._fades,
            days=self._days,
            periods=self._periods,
            members=self._members,
            firsts=np.cumsum(every) - every,
            sizes=np.bincount(self._periods[:known], minlength=2 * QUARTERS),
            places=places,
            counts=counts,
            lacking=lacking,
            lenders=lenders,
            offsets=levels[:, np.newaxis] - levels[lenders],
            doubts=doubts,
            defaults=np.nan_to_num(network._default_minutes),
            usual=usual,
            widths=widths,
            seed=int(seed) % 2**63,
        )
        level(basis)
        return basis


def bases_of(
    network: Network,
    readings: FloatArray,
    stamps: pd.DatetimeIndex | None,
    rows: Sequence[IntArray],
    seed: int,
) -> list[Basis]:
    """Make a basis of each list of rows, until one lacks no arc. One without readings may be passed over."""
    bases: list[Basis] = []
    for each in rows:
        steps = Steps(network, readings, stamps, each)
        counts, sums = steps.tally()
        if counts.any() or each is rows[-1]:
            bases.append(steps.basis(counts, sums, seed=seed))
            if not bases[-1].lacking.any():
                break
    return bases


def estimated(bases: Sequence[Basis], rows: IntArray, arcs: IntArray) -> FloatArray:
    """Give `rows` × `arcs` of minutes. An arc is estimated from the first basis that has enough of it."""
    table, left = np.empty((len(arcs), len(rows))), np.arange(len(arcs))
    for basis in bases:
        order = np.argsort(basis.rows)
        steps = order[basis.rows.searchsorted(rows, sorter=order)]
        later = basis.lacking[arcs[left]] & (basis is not bases[-1])
        fill(basis, arcs[left[~later]].astype(np.int64), steps, table, left[~later])
        left = left[later]
    return table.T


def _lenders(network: Network, counts: IntArray) -> Indices:
    """Give each arc the best-measured other arc at each of its ends, or else of all; -1 if there is none."""
    arcs, ends = np.arange(network.arc_count), np.column_stack([network.tails, network.heads])
    ranks = np.where(counts > 0, counts * len(arcs) + arcs, -1)  # One number holds the count and the arc.
    best = np.full(network.node_count, -1)
    np.maximum.at(best, ends.ravel(), ranks.repeat(2))
    nearby = np.where(best[ends] == ranks[:, np.newaxis], -1, best[ends])
    nearby = np.where(nearby < 0, nearby[:, ::-1], nearby)
    nearby[nearby < 0] = ranks.max()
    return np.ascontiguousarray(np.where(nearby < 0, -1, nearby % len(arcs)), np.int64)


def _levels(
    network: Network, counts: IntArray, sums: FloatArray, lacking: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Give each arc's log mean time, a guess where it has too few readings, and the guess's error."""
    base = network._default_minutes
    unknown = np.isnan(base)
    base = np.where(unknown, 1 if unknown.all() else np.nanmedian(base), base)
    means, base = (np.log(np.maximum(each, 1e-9)) for each in (sums / np.maximum(counts, 1), base))
    usable = ~lacking & (np.minimum(means, base) > -20)
    paces, guessed, doubts = np.where(usable, means - base, 0), np.zeros(len(base)), np.zeros(len(base))
    # Each guess overrules the one before. Its doubt is how far it misses the roads that were measured.
    for guess in _pace_guesses(network, paces, usable) if lacking.any() else ():
        has = np.isfinite(guess)
        missed = np.append((paces - guess)[usable & has], _PRIOR_ERRORS)
        guessed[has], doubts[has] = guess[has], np.sqrt(np.mean(missed**2))
    return np.where(lacking, base + guessed, means), doubts


def _pace_guesses(network: Network, paces: FloatArray, usable: BoolArray) -> FloatArray:
    """Give each arc the mean log pace of all roads, of those at its ends, and of the road's other arcs."""
    tails, heads, nodes = network.tails.astype(np.int64), network.heads, network.node_count
    road = pd.factorize(np.minimum(tails, heads) * nodes + np.maximum(tails, heads))[0]

    def totals(values: FloatArray) -> FloatArray:
        at_node = np.bincount(tails, values, nodes) + np.bincount(heads, values, nodes)
        on_road = np.bincount(road, values)[road]
        return np.array([at_node[tails] + at_node[heads] - 2 * on_road, on_road - values])

    counts = totals(usable.astype(float))
    nearby = totals(paces) / np.where(counts > 0, counts, np.nan)
    return np.vstack([np.full(len(paces), paces.sum() / max(usable.sum(), 1)), nearby])
