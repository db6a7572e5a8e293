"""A study's results as they come in, and the tables made from them."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.bootstrap import FEWEST_UNITS, Bootstrap, interval, redraw
from robustsp.dataset import Dataset, measured_minutes
from robustsp.measures import SAMPLES, Criteria, criteria_by_row
from robustsp.sets import AxisEllipsoid, Ellipsoid
from robustsp.studies.study.design import Design, TripSolves
from robustsp.studies.wording import sizes_text, title_of
from robustsp.unmeasured import MOSTLY_MEASURED

CRITERIA = list(Criteria._fields)
LABELS = ["title", "size_text"]  # Columns for charts and sentences, which no user's table holds.
_CVAR = CRITERIA.index("cvar")
_OF_A_SOLVE = ["seconds", "route", "engine", "optimal", "arcs"]
_Routes = list[list[int]]


class Results:
    """The solved trips of a design. Tables cover those so far, and never depend on their order of arrival.

    What is judged is a *choice*: the position of a set for each fold. Every set is one, and so is each name's
    best size in-sample, which each fold picks for itself. A *score* is the criteria and the measured minutes.
    """

    def __init__(self, design: Design, draws: int = 1000) -> None:
        self.design = design
        self.bootstrap = Bootstrap(design.folds.held_out, design.seed, draws)
        self.redraws_trips = design.drawn and len(design.pairs) >= FEWEST_UNITS
        self.shares_days = False
        self._best_sizes = [len(design.sets) + each for each in range(len(design.groups()))]
        self._routes: list[dict[int, _Routes]] = []  # For each fold, each solved trip's distinct routes.
        self._tests: list[tuple[Dataset, FloatArray]] = []
        # These are folds × trips × sets. `_pick` has positions in `_routes`, and `_optimal` NaN for no claim.
        shape = len(design.folds.splits), len(design.pairs), len(design.sets)
        self._pick, self._engines = np.zeros(shape, int), np.empty(shape, object)
        self._seconds, self._optimal = np.zeros(shape), np.full(shape, np.nan)
        self._fitted = np.full((*shape, len(CRITERIA) + 1), np.nan)

    def start_fold(self, train: Dataset, test: Dataset) -> None:
        """Take the two parts of the fold whose trips come next."""
        arcs, _ = np.arange(train.network.arc_count), test.minutes  # Or each route would estimate its own.
        self._train = train, measured_minutes(train, arcs)
        self._tests.append((test, measured_minutes(test, arcs)))
        self._routes.append({})
        if train.timestamps is not None and test.timestamps is not None:
            days = [part.tz_localize(None).normalize() for part in (train.timestamps, test.timestamps)]
            # A split by time cuts through one day, which does little harm.
            self.shares_days |= len(days[0].intersection(days[1])) > 1

    def add(self, first: int, sets: list[int], answers: list[TripSolves]) -> None:
        """Take in some sets' answers for the current fold's trips from `first` on."""
        train, measured = self._train
        for pair, answer in enumerate(answers, first):
            routes, known = answer["routes"], self._routes[-1].setdefault(pair, [])
            known += [arcs for arcs in routes if arcs not in known]
            read = [measured[arcs].sum() for arcs in routes]
            scores = np.column_stack([criteria_by_row(_route_totals(train, routes)), read])
            at = len(self._routes) - 1, pair, sets
            self._pick[at] = np.take(list(map(known.index, routes)), answer["pick"])
            self._fitted[at], self._engines[at] = scores[answer["pick"]], answer["engines"]
            self._seconds[at], self._optimal[at] = answer["seconds"], np.array(answer["optimal"], float)
        for outdated in ("_choices", "_scores"):
            vars(self).pop(outdated, None)

    def __len__(self) -> int:
        return len(self._routes[0])

    @property
    def finished_folds(self) -> int:
        return sum(len(routes) == len(self.design.pairs) for routes in self._routes)

    @property
    def solves(self) -> int:
        return int(np.isfinite(self._optimal).sum())

    @property
    def unproven(self) -> int:
        """How many solves hit the time limit."""
        return int((self._optimal == 0).sum())

    @property
    def measured_share(self) -> float:
        """The share of the listed routes' held-out time that comes from readings."""
        totals = self._scores[:, self.design.listed, -1].sum(axis=(0, 1))
        return float(_share(totals[-1:], totals[:1])[0])

    @property
    def caveat(self) -> str:
        """Why no gain can be confirmed, whatever its interval; or nothing."""
        shared = "Both parts draw on the same days, which flatters a close fit. Hold out whole days."
        return self.bootstrap.caveat or shared * self.shares_days

    def curves(self) -> pd.DataFrame:
        """Average the criteria over the trips, and total their solving time: a row per set and sample."""
        table = self._table(self.design.listed)
        for criterion in ("worst", "cvar"):
            marks = np.zeros(len(table), dtype=bool)
            for rows in table.groupby("sample").indices.values():
                marks[rows] = non_dominated(table[["average", criterion]].to_numpy()[rows])
            table[f"{criterion}_non_dominated"] = marks
        return table

    def summary(self) -> pd.DataFrame:
        """Add to the curves each gain, and its interval on the held-out part."""
        return self.curves().assign(**self._gains(self.design.listed))

    def best(self) -> pd.DataFrame:
        """Give the summary of each set at its size of lowest in-sample CVaR, and of each method.

        Picking the size by its held-out result would flatter every set. Over folds, `size` is the median.
        """
        return self._table(self._best_sizes).assign(**self._gains(self._best_sizes))

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """The held-out rows of `best`, but for that which gains are measured against."""
        others = [name for name, sizes in self.design.groups().items() if sizes != self.design.against]
        return (best := self.best())[(best["sample"] == "out") & best["set"].isin(others)]

    def per_pair(self, trips: slice = slice(None), *, best: bool = False) -> pd.DataFrame:
        """List the solves: a row per trip, set and sample. A trip's equal routes share a number."""
        rows = self._best_sizes if best else self.design.listed
        labels, done = self._labels(rows), sorted(self._routes[0])[trips]
        ends = np.array(self.design.pairs)[done].repeat(len(labels), axis=0)
        table = pd.concat([labels] * len(done), ignore_index=True)
        table.insert(0, "pair", np.repeat(done, len(labels)) + 1)
        table.insert(1, "source", self.design.network.nodes["node"].array[ends[:, 0]])
        table.insert(2, "target", self.design.network.nodes["node"].array[ends[:, 1]])
        scores, rival = self._scores[trips][:, rows], self._scores[trips, -1:]
        table[CRITERIA] = scores[..., :-1].reshape(-1, len(CRITERIA))
        table["cvar_gain"] = (rival - scores)[..., _CVAR].ravel()
        table["measured_share"] = _share(scores[..., -1], scores[..., 0]).ravel()
        solves = pd.DataFrame([it for pair in done for it in self._solves(pair, rows)], columns=_OF_A_SOLVE)
        return table.join(solves.loc[solves.index.repeat(len(SAMPLES))].reset_index(drop=True))

    @cached_property
    def redrawn_gains(self) -> FloatArray:
        """The mean gains on each redraw of the held-out days and the trips, as choices × criteria × draws."""
        count, draws = len(self), self.bootstrap.draws
        weights = redraw(count, draws, self.design.seed + 1) if self.redraws_trips else np.ones((count, 1))
        gains = np.zeros((len(self._choices), len(CRITERIA), draws))
        for pair, weight in enumerate(weights):
            totals, pick = self._held_out_totals(pair)
            if len(totals) > 1:
                gains += (weight * self.bootstrap.gains(totals, [pick[-1], *range(len(totals))])[1:])[pick]
        return gains / count

    @cached_property
    def _choices(self) -> IntArray:
        """Every set, each name's best size, and last what gains are measured against: choices × folds."""
        cvars = np.nansum(self._fitted[..., _CVAR], axis=1)
        groups = [[each] for each in range(len(self.design.sets))]
        groups += [*self.design.groups().values(), self.design.against]
        return np.array([np.take(group, cvars[:, group].argmin(axis=1)) for group in groups])

    @cached_property
    def _scores(self) -> FloatArray:
        """Trips × choices × samples × scores. All held-out days are one sample; fitted ones are averaged."""
        scores = []
        for pair in sorted(self._routes[0]):
            totals, pick = self._held_out_totals(pair)
            read = sum(
                len(test) * np.array([measured[arcs].sum() for arcs in routes])[picks]
                for test, measured, routes, picks in self._folds_of(pair)
            )
            held_out = np.column_stack([criteria_by_row(totals)[pick], read / totals.shape[1]])
            fitted = self._fitted[np.arange(len(self._fitted)), pair, self._choices]
            scores.append(np.stack([np.nanmean(fitted, axis=1), held_out], axis=1))
        return np.array(scores)

    def _folds_of(self, pair: int) -> list[tuple[Dataset, FloatArray, _Routes, IntArray]]:
        """Give each solved fold's held-out part and measured minutes, a trip's routes, and each choice's."""
        return [
            (*self._tests[fold], routes[pair], self._pick[fold, pair, self._choices[:, fold]])
            for fold, routes in enumerate(self._routes)
            if pair in routes
        ]

    def _held_out_totals(self, pair: int) -> tuple[FloatArray, IntArray]:
        """Time each scenario on the route chosen without its fold: the distinct rows, and each choice's."""
        folds = self._folds_of(pair)
        distinct, pick = _distinct_rows([picks for *_, picks in folds])
        parts = zip(folds, distinct.T, strict=True)
        return np.hstack([_route_totals(test, routes)[own] for (test, _, routes, _), own in parts]), pick

    @cached_property
    def _gains_measured(self) -> FloatArray:
        """For each choice, the measured share of the held-out time behind its gain.

        It is the least of three: on its routes, on the roads that only it takes, and on those of its rival.
        """
        minutes = np.zeros((2, len(self._choices), 2))  # Sides × choices × (measured, all).
        for pair in range(len(self)):
            for test, measured, found, picks in self._folds_of(pair):
                routes, rival = list(map(set, found)), set(found[picks[-1]])
                sides = [[[*arcs - rival] for arcs in routes], [[*rival - arcs] for arcs in routes]]
                sums = [[(measured[arcs].sum(), test.mean[arcs].sum()) for arcs in side] for side in sides]
                minutes += len(test) * np.array(sums)[:, picks]
        minutes = np.vstack([minutes, self._scores[:, :, -1].sum(axis=0)[np.newaxis, :, [-1, 0]]])
        return _share(minutes[..., 0], minutes[..., 1]).min(axis=0)

    def _gains(self, rows: list[int]) -> dict[str, FloatArray]:
        """Give the gains' columns. One that rests mostly on estimates gets no interval."""
        means, columns = self._scores.mean(axis=0), {}
        units = min(self.bootstrap.units, len(self)) if self.redraws_trips else self.bootstrap.units
        ends = np.full((2, len(rows), len(SAMPLES), len(CRITERIA)), np.nan)
        ends[:, :, -1] = interval(self.redrawn_gains[rows], units)
        ends[:, self._gains_measured[rows] < MOSTLY_MEASURED] = np.nan
        for column, criterion in enumerate(CRITERIA):
            for suffix, values in [("", means[-1] - means[rows]), ("_low", ends[0]), ("_high", ends[1])]:
                columns[f"{criterion}_gain{suffix}"] = values[..., column].ravel()
        shares = np.column_stack([np.full(len(rows), np.nan), self._gains_measured[rows]])
        return columns | {"gain_measured_share": shares.ravel()}

    def _table(self, rows: list[int]) -> pd.DataFrame:
        table, means = self._labels(rows), self._scores.mean(axis=0)[rows]
        table[CRITERIA] = means[..., :-1].reshape(-1, len(CRITERIA))
        at = np.arange(len(self._pick)), slice(None), self._choices[rows]
        totals = [each.sum(axis=(1, 2)) for each in (self._seconds[at], self._optimal[at] == 0)]
        seconds, unproven = (each.repeat(len(SAMPLES)) for each in totals)
        share = _share(means[..., -1], means[..., 0]).ravel()
        return table.assign(seconds=seconds, unproven=unproven, measured_share=share)

    def _labels(self, rows: list[int]) -> pd.DataFrame:
        labels = []
        for chosen in self._choices[rows]:
            name, sets = self.design.names[chosen[0]], [self.design.sets[each] for each in chosen]
            size = float(sorted(each.size for each in sets)[len(sets) // 2])
            labels += [(name, size, sample, title_of(name, sets[0]), sizes_text(sets)) for sample in SAMPLES]
        return pd.DataFrame(labels, columns=["set", "size", "sample", *LABELS])

    def _solves(self, pair: int, rows: list[int]) -> Iterable[tuple[object, ...]]:
        """Describe a trip's solve for each of some choices. Over folds, `arcs` lists a route for each."""
        folds = self._folds_of(pair)
        at = np.arange(len(folds)), pair, self._choices[rows]
        numbers = _distinct_rows([picks for *_, picks in folds])[1][rows]
        engines = [" ".join(dict.fromkeys(names)) for names in self._engines[at]]
        optimal = [None if np.isnan(least) else bool(least) for least in self._optimal[at].min(axis=1)]
        arcs = [[routes[picks[row]] for *_, routes, picks in folds] for row in rows]
        shown = arcs if len(folds) > 1 else [only for [only] in arcs]
        return zip(self._seconds[at].sum(axis=1), numbers, engines, optimal, shown, strict=True)


def _share(part: FloatArray, whole: FloatArray) -> FloatArray:
    return np.divide(part, whole, out=np.ones_like(part), where=whole > 0).round(12)


def _route_totals(data: Dataset, routes: _Routes) -> FloatArray:
    return np.array([data.route_minutes(arcs) for arcs in routes])


def _distinct_rows(columns: list[IntArray]) -> tuple[IntArray, IntArray]:
    """List the distinct rows in order of appearance, and give each row's place among them."""
    places: dict[tuple[int, ...], int] = {}
    pick = [places.setdefault(row, len(places)) for row in map(tuple, np.transpose(columns).tolist())]
    return np.array(list(places)), np.array(pick)


def non_dominated(points: FloatArray) -> BoolArray:
    """Mark the rows that no other row beats in one column without losing in another."""
    no_worse = (points[:, np.newaxis] <= points).all(axis=2)
    return (no_worse & ~no_worse.T).sum(axis=0) == 0


def ellipsoid_deviations(curves: pd.DataFrame) -> pd.DataFrame:
    """Give how far the axis ellipsoid's criteria lie above the general one's, in percent, at shared sizes."""
    general, axis = (
        curves[curves["set"] == kind.name].set_index(["size", "sample"])[CRITERIA]
        for kind in (Ellipsoid, AxisEllipsoid)
    )
    general, axis = general.align(axis, join="inner", axis=0)
    percent = (100 * (axis - general) / general.where(general > 0)).fillna(0)
    return percent.reset_index().melt(["size", "sample"], var_name="criterion", value_name="percent")
