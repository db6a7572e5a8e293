"""A network with observed travel times."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from robustsp._display import html_summary
from robustsp._types import ArcPositions, BoolArray, FloatArray, IntArray, NodeId
from robustsp.errors import DataError, OptionError, SplitError, WindowError
from robustsp.network import Network
from robustsp.splits import training_mask
from robustsp.unmeasured import UNMEASURED, as_in_the_paper, too_few
from robustsp.windows import in_window, parse_window

if TYPE_CHECKING:
    from robustsp.estimate_kernels import Basis

# Far above any travel time, and far below where a variance would overflow.
MAX_MINUTES = 1e12
_BLOCK_CELLS = 1 << 16


class HandedOver:
    """Travel times that nothing else refers to, so that a dataset may keep them without a copy.

    With `gaps`, they are known to be readings, and NaN marks where there is none.
    """

    def __init__(self, minutes: FloatArray, *, gaps: bool = False) -> None:
        self._minutes, self.gaps = minutes, gaps

    def __array__(self, *_: Any, **__: Any) -> FloatArray:
        return self._minutes


class Recipe(NamedTuple):
    """How a part is cut from a whole dataset: its `rows`, and how its missing times come about.

    An arc is estimated from the first of the `bases`, which list rows too, that has enough of its readings.
    Without any, the estimates are the whole dataset's own.
    """

    rows: IntArray
    bases: tuple[IntArray, ...] = ()
    unmeasured: str = "estimate"
    seed: int = 0


class Dataset:
    """A network, and scenarios of every arc's travel time.

    It keeps the `readings`, with their gaps. In `minutes`, which the solvers use, each gap has an estimate.

    Parameters
    ----------
    network
        The roads.
    minutes
        Travel times in minutes, with a row for each scenario and a column for each arc. The dataset keeps a
        read-only copy.
    timestamps
        When each scenario starts, in local time, with or without a zone.
    labels
        Anything else that is known of the scenarios, a row for each.
    name, source
        What to call the data, and where it came from.
    notice
        Text that the data's owner wants shown with it.
    simulated
        Whether the times are made up. Every page and export then says so.
    report
        What cleaning changed.
    observed
        Scenarios × arcs: true where the time was measured. Any other cell is a gap, whatever `minutes` has
        there. Without it, every time counts as a reading.

    Raises
    ------
    DataError
        If a measured time is negative or not finite, or the tables do not fit each other.

    Examples
    --------
    >>> import pandas as pd, robustsp as rsp
    >>> network = rsp.Network(pd.DataFrame({"tail": ["home"], "head": ["work"]}))
    >>> rsp.Dataset(network, [[10], [14]], name="commute")
    Dataset('commute', Network(2 nodes, 1 arcs), 2 scenarios)
    """

    _whole: Dataset | None = None

    def __init__(
        self,
        network: Network,
        minutes: ArrayLike,
        *,
        timestamps: ArrayLike | None = None,
        labels: pd.DataFrame | None = None,
        name: str = "data",
        source: str = "",
        notice: str = "",
        simulated: bool = False,
        report: Mapping[str, Any] | None = None,
        observed: ArrayLike | None = None,
    ) -> None:
        self.network = network
        self.readings = _checked_readings(minutes, observed, network)
        self._knows_gaps = observed is not None or (isinstance(minutes, HandedOver) and minutes.gaps)
        self._has_gaps = self._knows_gaps and bool(np.isnan(self.readings.min()))
        self._recipe = Recipe(np.arange(len(self.readings)))
        self.timestamps = None if timestamps is None else _checked_stamps(timestamps, len(self))
        if labels is not None and len(labels) != len(self):
            raise DataError(f"There are {len(labels)} rows of labels for {len(self)} scenarios.")
        self.labels = None if labels is None else labels.reset_index(drop=True)
        self.name = name
        self.source = source
        self.notice = notice
        self.simulated = simulated
        self.report = dict(report or {})

    @classmethod
    def from_arrays(
        cls,
        tails: Iterable[NodeId],
        heads: Iterable[NodeId],
        minutes: ArrayLike,
        *,
        timestamps: ArrayLike | None = None,
    ) -> Dataset:
        """Build a dataset from each arc's end nodes and a table of travel times.

        Parameters
        ----------
        tails, heads
            The ids of the nodes at which each arc starts and ends.
        minutes
            Travel times in minutes, scenarios × arcs. They are copied.
        timestamps
            When each scenario starts, in local time.

        Raises
        ------
        DataError
            If a time is negative or not finite, or the lengths do not fit each other.

        Examples
        --------
        >>> Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 2], [3, 2]]).mean.tolist()
        [2.0, 2.0]
        """
        tail, head = (pd.Series(e if isinstance(e, np.ndarray) else list(e)) for e in (tails, heads))
        if len(tail) != len(head):
            raise DataError(f"There are {len(tail)} tails and {len(head)} heads. Give one of each per arc.")
        return cls(Network(pd.DataFrame({"tail": tail, "head": head})), minutes, timestamps=timestamps)

    def __len__(self) -> int:
        return len(self._recipe.rows)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_bases"}
        if self._whole is None:
            return state
        # A copy holds its own scenarios, and not all of those that they were taken from.
        recipe = self._recipe._replace(rows=np.arange(len(self)), bases=())
        tables = {"readings": self.readings, "minutes": self.minutes, "fingerprint": self.fingerprint}
        return state | tables | {"_whole": None, "_recipe": recipe}

    def __repr__(self) -> str:
        kind = "simulated scenarios" if self.simulated else "scenarios"
        return f"Dataset({self.name!r}, {self.network!r}, {len(self):,} {kind})"

    def _repr_html_(self) -> str:
        stamps, network = self.timestamps, self.network
        facts = {
            "network": f"{network.node_count:,} nodes, {network.arc_count:,} arcs",
            "scenarios": f"{len(self):,}" + (", simulated" if self.simulated else ""),
            "from": stamps is not None and f"{stamps.min():%a %Y-%m-%d %H:%M}",
            "to": stamps is not None and f"{stamps.max():%a %Y-%m-%d %H:%M}",
            "measured": self._knows_gaps and f"{self._counts.mean() / len(self):.1%} of the times",
            "source": self.source,
            "notice": self.notice,
        }
        return html_summary(f"Dataset {self.name}", facts)

    @cached_property
    def readings(self) -> FloatArray:
        """The measured times in minutes, scenarios × arcs, with NaN in the gaps. Read-only."""
        assert self._whole is not None  # The constructor sets them for any other dataset.
        table, rows = self._whole.readings, self._recipe.rows
        return table if np.array_equal(rows, np.arange(len(table))) else _frozen(table.T.take(rows, axis=1).T)

    @cached_property
    def minutes(self) -> FloatArray:
        """Travel times in minutes, scenarios × arcs: the readings, and estimates in their gaps. Read-only."""
        return (
            _frozen(self._minutes_of(np.arange(self.network.arc_count))) if self._has_gaps else self.readings
        )

    @cached_property
    def observed(self) -> BoolArray | None:
        """Scenarios × arcs: true where the time was measured. None if that is not known."""
        if not self._knows_gaps:
            return None
        observed = np.empty((self.network.arc_count, len(self)), bool)
        for arcs in self._blocks():
            observed[arcs] = self._readings_of(arcs).T >= 0
        return _frozen(observed.T)

    @property
    def unmeasured(self) -> str:
        """How missing times are treated: "estimate", "avoid" or "paper". See `with_unmeasured`."""
        return self._recipe.unmeasured

    @cached_property
    def avoided(self) -> list[int]:
        """The arcs that routes keep off: under "avoid", those with no reading here, or very few."""
        return np.flatnonzero(too_few(self._counts)).tolist() if self.unmeasured == "avoid" else []

    @cached_property
    def mean(self) -> FloatArray:
        """Each arc's mean time, in minutes."""
        mean = np.minimum(self.minutes.mean(axis=0), self._largest)
        # Rounding must not move the mean of a constant arc off its one value.
        steady = np.flatnonzero(mean >= self._largest * (1 - 1e-9))
        mean[steady] = np.maximum(mean[steady], self.minutes.T[steady].min(axis=1))
        return mean

    @cached_property
    def _largest(self) -> FloatArray:
        return self.minutes.max(axis=0)

    @cached_property
    def deviation(self) -> FloatArray:
        """Each arc's largest time minus its mean, in minutes."""
        return self._largest - self.mean

    @cached_property
    def variance(self) -> FloatArray:
        """Each arc's variance in square minutes, divided by the number of scenarios."""
        variance = np.empty(self.network.arc_count)
        for arcs in self._blocks():
            block = slice(arcs[0], arcs[-1] + 1)
            centred = self.minutes[:, block] - self.mean[block]
            variance[block] = np.einsum("ij,ij->j", centred, centred) / len(self)
        return variance

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the graph, the times and the time stamps: all that a route and a study depend on."""
        digest = hashlib.sha256(self.network.fingerprint.encode())
        if not self._has_gaps:
            digest.update(self.readings.T.data)
        else:
            digest.update(f"{self.unmeasured} {self._recipe.seed}".encode())
            digest.update(np.fmax(self.network._default_minutes, -1).data)
            for arcs in self._blocks():  # NaN has many spellings.
                digest.update(np.fmax(self._readings_of(arcs).T, -1, order="C").data)
            if self._whole is not None:  # Its estimates may rest on other scenarios than its own.
                digest.update(self.minutes.T.data)
        if self.timestamps is not None:
            digest.update(self.timestamps.tz_localize(None).as_unit("us").to_numpy().tobytes())
        return digest.hexdigest()[:16]

    def route_minutes(self, arcs: ArcPositions) -> FloatArray:
        """Total a route's time in each scenario.

        Parameters
        ----------
        arcs
            The route, as positions in the arc table.

        Returns
        -------
        Minutes, one for each scenario.

        Examples
        --------
        >>> import robustsp as rsp
        >>> data = rsp.Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 2], [3, 2], [8, 5]])
        >>> data.route_minutes([0, 1]).tolist()
        [3.0, 5.0, 13.0]
        """
        return self._minutes_of(np.asarray(arcs, dtype=np.intp)).T.sum(axis=0)

    def measured_share(self, arcs: ArcPositions) -> float:
        """Give the share of a route's time, over all scenarios, that comes from readings.

        Parameters
        ----------
        arcs
            The route, as positions in the arc table.

        Examples
        --------
        >>> network = Network(pd.DataFrame({"tail": ["a"], "head": ["b"]}))
        >>> Dataset(network, [[4], [4], [4], [0]], observed=[[True]] * 3 + [[False]]).measured_share([0])
        0.75
        """
        route = np.asarray(arcs, dtype=np.intp)
        total = self._minutes_of(route).mean(axis=0).sum()
        return round(float(measured_minutes(self, route).sum() / total), 12) if total else 1.0

    def take(self, scenarios: ArrayLike | slice) -> Dataset:
        """Keep some scenarios, as a new dataset on the same network.

        It refers to this one's travel times, and copies its own only when something needs them as a table.
        Its estimates are this one's too, so to hold scenarios out, use `split` or `partition`.

        Parameters
        ----------
        scenarios
            Positions, a slice, or a mask with an entry for each scenario.

        Raises
        ------
        OptionError
            If a position is out of range.

        Examples
        --------
        >>> import robustsp as rsp
        >>> data = rsp.Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 2], [3, 2], [8, 5]])
        >>> data.take([0, 1]).mean.tolist()
        [2.0, 2.0]
        """
        try:
            rows = np.atleast_1d(np.arange(len(self))[scenarios])  # type: ignore[index]
        except IndexError as error:
            raise OptionError(f"Cannot take these from {len(self)} scenarios: {error}.") from None
        if rows.ndim != 1 or not len(rows):
            raise DataError("A dataset needs at least one row (scenario). Take a list of one or more.")
        return from_recipe(self, self._recipe._replace(rows=self._recipe.rows[rows]))

    def window(self, window: str) -> Dataset:
        """Keep the scenarios in a time window, as a new dataset.

        Parameters
        ----------
        window
            `mornings` (weekdays 8-10), `evenings` (weekdays 16-18), `tuesdays`, `weekends`, `all`, or days
            and hours of your own, such as `mon-fri 7-9:30`, `sat,sun` or `22-6`. The end is excluded.

        Raises
        ------
        WindowError
            If the window is unknown or empty, or the scenarios have no time stamps.

        Examples
        --------
        >>> stamps = ["2024-03-04 08:00", "2024-03-04 12:00"]
        >>> data = Dataset.from_arrays(["a"], ["b"], [[9], [5]], timestamps=stamps)
        >>> data.window("mornings").mean.tolist()
        [9.0]
        """
        if parse_window(window) == parse_window("all"):
            return self
        if self.timestamps is None:
            raise WindowError(
                f"The window {window!r} needs time stamps, and {self.name} has none. Use 'all'."
            )
        inside = in_window(self.timestamps, window)
        if not inside.any():
            raise WindowError(
                f"No scenario of {self.name} falls in the window {window!r}. They run from "
                f"{self.timestamps.min():%a %Y-%m-%d %H:%M} to {self.timestamps.max():%a %Y-%m-%d %H:%M}."
            )
        return self.take(inside)

    def split(self, share: float = 0.75, seed: int = 0, *, by: str | None = None) -> tuple[Dataset, Dataset]:
        """Divide the scenarios into a training and a held-out part, as `partition` does.

        Parameters
        ----------
        share
            The share to train on, between 0 and 1. The count is rounded down.
        seed
            Fixes the random choice.
        by
            `day` draws whole days, `time` trains on the earliest scenarios, and `random` draws single ones.
            By default `day`, or `random` where the stamps cannot give each part a day. Neighbouring scenarios
            resemble each other, so `random` flatters.

        Returns
        -------
        The training and the held-out dataset, each in its original order.

        Raises
        ------
        SplitError
            If a part would be empty, or the split needs time stamps that the data lacks.

        Examples
        --------
        >>> import robustsp as rsp
        >>> data = rsp.Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 2], [3, 2], [8, 5]])
        >>> [len(part) for part in data.split(0.75)]
        [2, 1]
        """
        return self.partition(training_mask(len(self), self.timestamps, share, seed, by))

    def partition(self, training: ArrayLike) -> tuple[Dataset, Dataset]:
        """Divide the scenarios as you choose, so that no held-out reading shapes the training part.

        Each part's gaps are estimated from its own readings. The held-out part turns to the training part's
        only for a road of which it has too few.

        Parameters
        ----------
        training
            True or false for each scenario.

        Returns
        -------
        The training and the held-out dataset.

        Raises
        ------
        SplitError
            If a part would be empty.

        Examples
        --------
        >>> data = Dataset.from_arrays(["a"], ["b"], [[1], [3], [8]])
        >>> [part.mean.tolist() for part in data.partition([True, True, False])]
        [[2.0], [8.0]]
        """
        mask, recipe = np.asarray(training), self._recipe
        if mask.dtype != bool or mask.shape != (len(self),) or mask.all() or not mask.any():
            raise SplitError(f"Mark each of the {len(self):,} scenarios true or false, with some of each.")
        fitted, held_out = recipe.rows[mask], recipe.rows[~mask]
        return (
            from_recipe(self, recipe._replace(rows=fitted, bases=(fitted,))),
            from_recipe(self, recipe._replace(rows=held_out, bases=(held_out, recipe.rows))),
        )

    def with_unmeasured(self, unmeasured: str | None) -> Dataset:
        """Choose how missing times are treated. Windows and splits inherit the choice.

        Parameters
        ----------
        unmeasured
            "estimate" gives every gap an estimate from the readings. "avoid" does too, and keeps routes off
            the roads with no reading, or very few. "paper" reproduces the paper: straight lines through the
            gaps, drawn before any split, and the free-flow time or 20 mph on a road without readings. None
            keeps this dataset's choice.

        Raises
        ------
        OptionError
            If it is none of these.

        Examples
        --------
        >>> network = Network(pd.DataFrame({"tail": ["a"], "head": ["b"]}))
        >>> data = Dataset(network, [[2], [0], [6]], observed=[[True], [False], [True]])
        >>> data.with_unmeasured("paper").minutes.tolist()
        [[2.0], [4.0], [6.0]]
        """
        if unmeasured is None or unmeasured == self.unmeasured:
            return self
        if not isinstance(unmeasured, str) or unmeasured not in UNMEASURED:
            raise OptionError(f"unmeasured must be one of {', '.join(UNMEASURED)}, not {unmeasured!r}.")
        return from_recipe(self, self._recipe._replace(unmeasured=unmeasured))

    def estimated(self, seed: int = 0) -> Dataset:
        """Draw the estimates anew, from the readings of these scenarios alone.

        Try a few seeds to see how much of a result rests on them.

        Parameters
        ----------
        seed
            Fixes the draws.

        Returns
        -------
        A dataset with the same readings; this one, if it has no gaps.

        Raises
        ------
        OptionError
            If the seed is not a whole number of 0 or more.

        Examples
        --------
        >>> network = Network(pd.DataFrame({"tail": [1, 2], "head": [2, 3], "length_m": 1000}))
        >>> data = Dataset(network, [[3, 0], [9, 0]], observed=[[True, False]] * 2)
        >>> (data.estimated(1).mean == data.estimated(2).mean).tolist()
        [True, False]
        """
        if not isinstance(seed, Integral) or seed < 0:
            raise OptionError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        rows, unmeasured = self._recipe.rows, self.unmeasured.replace("paper", "estimate")
        return from_recipe(self, Recipe(rows, (rows,), unmeasured, int(seed))) if self._has_gaps else self

    def _blocks(self) -> list[IntArray]:
        """Divide the arcs, so that work on the tables needs no second copy of them."""
        count = self.network.arc_count
        return np.array_split(np.arange(count), min(count, 1 + count * len(self) // _BLOCK_CELLS))

    def _readings_of(self, arcs: IntArray) -> FloatArray:
        if self._whole is None or "readings" in vars(self):
            return self.readings.T[arcs].T
        return self._whole.readings.T[arcs[:, np.newaxis], self._recipe.rows].T

    def _minutes_of(self, arcs: IntArray) -> FloatArray:
        """Give some arcs' columns of `minutes`, without making the others."""
        if "minutes" in vars(self):
            return self.minutes.T[arcs].T
        if not self._has_gaps:
            return self._readings_of(arcs)
        whole, (rows, bases, unmeasured, _) = self._whole or self, self._recipe
        is_paper = unmeasured == "paper"
        if "minutes" in vars(whole) and is_paper == (whole.unmeasured == "paper") and (is_paper or not bases):
            return whole.minutes.T[arcs[:, np.newaxis], rows].T
        if is_paper:
            speeds = str(self.report.get("unit")).startswith(("mph", "kmh"))
            return as_in_the_paper(self.network, whole.readings, whole.timestamps, rows, arcs, speeds)
        from robustsp.estimates import estimated  # Which loads numba, and an import needs none.

        return estimated(self._bases, rows, arcs)

    @cached_property
    def _bases(self) -> list[Basis]:
        from robustsp.estimates import bases_of

        whole, recipe = self._whole or self, self._recipe
        bases = recipe.bases or [whole._recipe.rows]
        return bases_of(self.network, whole.readings, whole.timestamps, bases, recipe.seed)

    @cached_property
    def _counts(self) -> IntArray:
        """Count each arc's readings."""
        return np.concatenate([(self._readings_of(arcs) >= 0).sum(axis=0) for arcs in self._blocks()])


def measured_minutes(data: Dataset, arcs: IntArray) -> FloatArray:
    """Give the part of each arc's mean time that comes from readings."""
    measured = np.fmax(data._readings_of(arcs), 0).mean(axis=0)
    if not data._knows_gaps and len(coverage := data.report.get("coverage", ())) == data.network.arc_count:
        measured *= np.take(coverage, arcs)  # An early folder says how many were filled, but not which.
    return measured


def recipe_of(data: Dataset) -> Recipe:
    """Say how a dataset was cut from the one that was loaded."""
    return data._recipe


def from_recipe(data: Dataset, recipe: Recipe) -> Dataset:
    """Cut a part from the whole dataset that `data` is, or was cut from."""
    whole, part = data._whole or data, object.__new__(Dataset)
    part._whole, part._recipe = whole, recipe
    for name in ("network", "name", "source", "notice", "simulated", "_has_gaps", "_knows_gaps"):
        setattr(part, name, getattr(data, name))
    part.report = dict(data.report)
    part.timestamps = None if whole.timestamps is None else whole.timestamps[recipe.rows]
    part.labels = None if whole.labels is None else whole.labels.iloc[recipe.rows].reset_index(drop=True)
    return part


def detached(data: Dataset) -> Dataset:
    """Copy a dataset but not its tables, so that one thread may pickle it while another caches properties."""
    twin = copy.copy(data)
    twin.network = copy.copy(data.network)
    return twin


def _frozen(table: NDArray[Any]) -> NDArray[Any]:
    table.flags.writeable = False
    return table


def _checked_readings(minutes: ArrayLike, observed: ArrayLike | None, network: Network) -> FloatArray:
    """Give the table, with NaN where nothing was observed."""
    try:
        # Column-major, because solvers read one arc's scenarios at a time.
        convert = np.asarray if isinstance(minutes, HandedOver) else np.array
        times = convert(minutes, dtype=np.float64, order="F")
    except (TypeError, ValueError) as error:
        raise DataError(f"The travel times are not a table of numbers: {error}") from None
    if times.ndim != 2 or times.shape[1] != network.arc_count or len(times) == 0:
        raise DataError(
            f"The travel times have the shape {times.shape}. They need at least one row (scenario) "
            f"and {network.arc_count} columns (arcs)."
        )
    mask: Any = True if observed is None else np.asarray(observed)
    if observed is not None and (mask.shape != times.shape or mask.dtype != bool):
        raise DataError(f"`observed` must hold true or false for each time, in the shape {times.shape}.")
    has_gaps = isinstance(minutes, HandedOver) and minutes.gaps
    least, most = (np.fmin, np.fmax) if has_gaps else (np.minimum, np.maximum)
    span = [each.reduce(times, axis=None, initial=0, where=mask) for each in (least, most)]
    if not (span[0] >= 0 and span[1] <= MAX_MINUTES):
        read = ~np.isnan(times) if has_gaps else mask
        scenario, arc = np.argwhere(read & ~((times >= 0) & (times <= MAX_MINUTES)))[0]
        raise DataError(
            f"Arc {network.arcs['arc'][arc]} takes {times[scenario, arc]:g} minutes in scenario "
            f"{scenario + 1}. Travel times must be finite, not negative and at most {MAX_MINUTES:g}."
        )
    if observed is not None:
        np.copyto(times, np.nan, where=~mask)
    return _frozen(times)


def _checked_stamps(timestamps: ArrayLike, count: int) -> pd.DatetimeIndex:
    try:
        stamps = pd.DatetimeIndex(timestamps)
    except (TypeError, ValueError) as error:
        raise DataError(f"The time stamps cannot be read: {error}") from None
    if len(stamps) != count or stamps.hasnans:
        raise DataError(f"There are {stamps.notna().sum()} time stamps for {count} scenarios.")
    return stamps
