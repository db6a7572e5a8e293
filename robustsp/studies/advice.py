"""Advice: choose a set and size on the training part alone, then test the choice on the held-out part."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.sets import Average, Permutohull, SymmetricPermutohull, UncertaintySet
from robustsp.studies.methods import Sets, set_name
from robustsp.studies.pairs import Pairs, unreachable_text
from robustsp.studies.study.design import Design, make_design
from robustsp.studies.study.folds import FOLDS, Folds, every_fold, one_split, without_closing
from robustsp.studies.study.notes import measured_note
from robustsp.studies.study.results import CRITERIA, Results
from robustsp.studies.study.running import Solver, local_solver, solve_into, stage
from robustsp.studies.wording import CRITERION_WORDS, count_text, end_text, minutes_text, set_text
from robustsp.workers import Progress, Workers

GOALS = {
    "cvar": "Quickest on bad days (lowest CVaR)",
    "worst": "Quickest at worst",
    "average": "Lowest average",
    "reliable": "Most reliable near the best average",
}
ADVICE_PAIRS = 50
_ROUNDING = 1e-9  # Relative to the trips' time: a smaller gain is only the order of a sum.
_DRAWS_FOR_STANDARD_ERROR = 200
_SCENARIOS_PER_COLUMN = 1000
_ONE_TRIP = "This is for one trip, and may differ from the study, which averages over many."
_LUCK = "the advice is chosen without the held-out part, where the best of many owes something to luck"


@dataclass(frozen=True)
class Advice:
    """The set that cross-validation chose for a goal, and how it did on the held-out scenarios.

    Attributes
    ----------
    uncertainty_set
        The chosen set with its size: one of the objects given, or `Average()` if none was clearly better.
    goal, criterion
        What was asked for, and the criterion that it is measured in: `cvar`, `worst` or `average`.
    gain, low, high
        The minutes saved in that criterion against the average route, averaged over the trips, and the ends
        of its 95% interval. The ends are NaN with fewer than five held-out scenarios, and where most of the
        time behind the gain was estimated.
    extra_average
        The minutes that the choice costs on average.
    reliable
        Whether readings on whole held-out days confirm a gain.
    measured_share
        The share of the chosen routes' held-out time that comes from readings.
    unproven
        How many solves hit the time limit.
    explanation
        All of this in sentences. Printing the advice gives `headline` and then this.

    Examples
    --------
    >>> data = Dataset.from_arrays("ss", "tt", [[1, 5], [1, 5], [1, 5], [13, 5]] * 20)
    >>> advice = advise(*data.split(), [("s", "t")], ["ellipsoid"])
    >>> advice.gain, advice.reliable
    (8.0, True)
    """

    uncertainty_set: UncertaintySet
    goal: str
    criterion: str
    gain: float
    low: float
    high: float
    extra_average: float
    reliable: bool
    unproven: int
    explanation: str
    measured_share: float = math.nan

    @property
    def headline(self) -> str:
        """The advice in one sentence."""
        if self.reliable:
            return f"Use {set_text(self.uncertainty_set)}."
        return "No reliable gain over the average route."

    def __str__(self) -> str:
        return f"{self.headline} {self.explanation}"

    def to_dict(self) -> dict[str, Any]:
        """Give the advice as JSON values: the set as its name and size, and NaN as None.

        Returns
        -------
        `set`, `size` and `headline`, and every other attribute under its own name.

        Examples
        --------
        >>> data = Dataset.from_arrays("ss", "tt", [[1, 5], [1, 5], [1, 5], [13, 5]] * 20)
        >>> advise(*data.split(), [("s", "t")], ["ellipsoid"]).to_dict()["set"]
        'ellipsoid'
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        chosen = values.pop("uncertainty_set")
        values = {key: None if value != value else value for key, value in values.items()}
        return {"set": set_name(chosen), "size": chosen.size, "headline": self.headline, **values}


def advise(
    train: Dataset,
    test: Dataset,
    pairs: Pairs = ADVICE_PAIRS,
    sets: Sets = None,
    *,
    goal: str = "cvar",
    within_percent: float = 5,
    seed: int = 0,
    engine: str = "search",
    time_limit: float | None = None,
    workers: Workers = None,
    cache: bool = True,
    progress: Progress | None = None,
    skip_unreachable: bool = False,
    unmeasured: str | None = None,
) -> Advice:
    """Choose a set and size by cross-validation inside `train`, and measure the choice on `test`.

    Parameters
    ----------
    train, test
        The training and the held-out part of one dataset. `test` has no say in the choice.
    pairs
        A list of (origin, destination), which may hold one trip, or how many connected pairs to draw.
    sets
        The candidates, as in `study`. The default is the grids of the paper's sets.
    goal
        The lowest `cvar`, `worst` or `average`; or `reliable`, the lowest CVaR near the best average.
    within_percent
        How far above the best average the goal `reliable` may go.
    seed, engine, time_limit, workers, cache, progress
        As in `study`.
    skip_unreachable
        Whether to leave out the pairs that no route joins. The explanation then names them.
    unmeasured
        `estimate`, `avoid` or `paper`, as in `study`.

    Returns
    -------
    The choice, with the minutes that it saves on the held-out part and their interval.

    Raises
    ------
    SplitError
        If there are fewer than four training scenarios.
    NoPathError, UnknownNodeError, SizeError, EngineError, OptionError, DataError
        As in `study`.

    Examples
    --------
    >>> data = Dataset.from_arrays("ss", "tt", [[1, 5], [1, 5], [1, 5], [13, 5]] * 20)
    >>> advise(*data.split(), [("s", "t")], ["budget"], goal="worst").headline[:18]
    'Use the budget set'
    """
    split = one_split(train, test, unmeasured)
    design = advice_design(split, pairs, sets, seed, engine, time_limit, skip_unreachable)
    with local_solver(workers, cache) as solver:
        return run_advice(design, solver, goal, within_percent, progress)


def advice_design(split: Folds, *arguments: Any, **options: Any) -> Design:
    """Do as `make_design` on one split, with sizes that suit every fold of its training part."""
    design = make_design(split._replace(fitted=_training_folds(split).fitted), *arguments, **options)
    # Each column of a permutohull takes a search of its own, and on a long record neighbours hardly differ.
    kept, gap = [], design.folds.fitted / _SCENARIOS_PER_COLUMN
    for positions in design.groups().values():
        kind, sizes = type(design.sets[positions[0]]), [design.sets[each].size for each in positions]
        is_grid = issubclass(kind, Permutohull | SymmetricPermutohull) and tuple(sizes) == kind.study_sizes
        kept += positions[:: -math.ceil(gap / (sizes[1] - sizes[0])) if is_grid else 1]
    return design.with_sets(kept)


def _training_folds(split: Folds) -> Folds:
    """Cut one split's training part into folds. Neighbours in time are alike, so they stay together."""
    return every_fold(without_closing(split.splits[0]()[0]), by="time")._replace(closed=split.closed)


def check_goal(goal: str, within_percent: float) -> None:
    """Raise `OptionError` unless the goal is known and its margin usable."""
    if not isinstance(goal, str) or goal not in GOALS:
        raise OptionError(f"There is no goal {str(goal)[:60]!r}. Choose from {', '.join(GOALS)}.")
    if not isinstance(within_percent, Real) or not 0 <= float(within_percent) < math.inf:
        raise OptionError(f"The margin must be a percentage of 0 or more; it is {within_percent!r}.")


def run_advice(
    design: Design, solver: Solver, goal: str, within_percent: float, progress: Progress | None = None
) -> Advice:
    """Cross-validate a design's sets, then judge the winner on the held-out part."""
    check_goal(goal, within_percent)
    criterion = "cvar" if goal == "reliable" else goal
    margin = within_percent / 100 if goal == "reliable" else None
    before, total = FOLDS * len(design.pairs), (FOLDS + 1) * len(design.pairs)
    best, unproven = _choose(design, solver, criterion, margin, stage(progress, 0, total))
    final = replace(design, listed=[best]).with_sets([best])
    results = solve_into(Results(final), solver, stage(progress, before, total))
    held_out = results.summary().set_index("sample").loc["out"]

    gain, low, high = (float(held_out[f"{criterion}_gain{end}"]) for end in ("", "_low", "_high"))
    chosen, least = design.sets[best], _ROUNDING * held_out["average"]
    assert isinstance(chosen, UncertaintySet)
    advice = Advice(
        uncertainty_set=chosen,
        goal=goal,
        criterion=criterion,
        gain=gain,
        low=low,
        high=high,
        extra_average=0.0 - float(held_out["average_gain"]),
        reliable=bool(gain > least and low > least) and not results.caveat,
        measured_share=results.measured_share,
        unproven=results.unproven + unproven,
        explanation="",
    )
    best_average = float(held_out["average"] + held_out["average_gain"])
    allowed = None if margin is None else margin * best_average
    return replace(advice, explanation=_explain(advice, results, allowed))


def _choose(
    design: Design, solver: Solver, criterion: str, margin: float | None, progress: Progress | None
) -> tuple[int, int]:
    """Give the best set's position, or 0 unless one beats the average clearly; and count the unproven."""
    inner = replace(design, folds=_training_folds(design.folds), listed=list(range(len(design.sets))))
    results = solve_into(Results(inner, _DRAWS_FOR_STANDARD_ERROR), solver, progress)
    scores = results.curves().query("sample == 'out'")
    average, scored = scores["average"].to_numpy(), scores[criterion].to_numpy()

    # Among so many sizes one always wins by luck, most often an erratic one. So a gain must exceed its
    # standard error, and is ranked by the low end of its interval.
    gains = scored[0] - scored
    errors = results.redrawn_gains[inner.listed, CRITERIA.index(criterion)].std(axis=1)
    eligible, assured = gains > errors + _ROUNDING * average[0], gains - 2 * errors
    if margin is not None:
        eligible &= average <= (1 + margin) * average.min()
    if not eligible.any():
        return 0, results.unproven
    # Of sizes that tie, the middle one is the farthest from where the routes change.
    best = np.flatnonzero(eligible & (assured == assured[eligible].max()))
    alike = [int(index) for index in best if design.names[index] == design.names[best[0]]]
    return alike[len(alike) // 2], results.unproven


def _explain(advice: Advice, results: Results, allowed_minutes: float | None) -> str:
    design, measure = results.design, CRITERION_WORDS[advice.criterion]
    trips = "" if len(design.pairs) == 1 else f" over {count_text(len(design.pairs), 'trip')}"
    held_out = design.folds.held_out
    simulated = "simulated " if held_out.simulated else ""
    if type(advice.uncertainty_set) is Average:
        margin = "" if allowed_minutes is None else " within the margin"
        sentences = [
            f"In cross-validation on the {simulated}training scenarios{trips}, "
            f"no set{margin} was clearly quicker {measure}."
        ]
    else:
        low, high = (end_text(end, "z.2f") for end in (advice.low, advice.high))
        interval = "" if math.isnan(advice.low) else f" (95% interval of the gain: {low} to {high})"
        price = f", and {minutes_text(-advice.extra_average)} on average"
        sentences = [
            f"Cross-validation{trips} chose {'it' if advice.reliable else set_text(advice.uncertainty_set)}.",
            f"On {len(held_out):,} {simulated}held-out scenarios it was {minutes_text(advice.gain)} {measure}"
            f"{interval}{'' if advice.criterion == 'average' else price}.",
            results.caveat,
        ]
        if allowed_minutes is not None and advice.extra_average > allowed_minutes:
            sentences.append("That is beyond your margin, which held only in training.")
    sentences.append(measured_note(results))
    if advice.unproven:
        sentences.append(f"{advice.unproven:,} of the solves hit the time limit and are not proven optimal.")
    if design.skipped:
        sentences.append(f"{unreachable_text(design.skipped)} The advice leaves these pairs out.")
    return " ".join(filter(None, sentences))


def in_context(advice: Advice, results: Results | None, *subject: str) -> dict[str, Any]:
    """Give the advice as it is shown beside a study: JSON values, with its `subject` and `context`."""
    context = _ONE_TRIP if results is None else difference_note(advice, results)
    return advice.to_dict() | {"subject": " · ".join([GOALS[advice.goal], *subject]), "context": context}


def difference_note(advice: Advice, results: Results) -> str:
    """Say in a sentence why the table seems to say something else, or nothing if the two agree."""
    if len(results.design.folds.splits) > 1:
        return "The advice is checked on one split, so its gain is less sure than those over all the days."
    if results.design.against != [0]:
        return "The advice is measured against the average route, and the study's table is not."
    table, chosen, gain = results.leaders, advice.uncertainty_set, f"{advice.criterion}_gain"
    measure, gaining = CRITERION_WORDS[advice.criterion], table[table[f"{gain}_low"].round(9) > 0]
    if not advice.reliable and len(gaining):
        sets = count_text(len(gaining), "set")
        why = "this split can confirm no gain" if results.caveat else _LUCK
        return f"The study's table shows {sets} gaining {measure} with an interval above zero, but {why}."
    for own in table[(table["set"] == set_name(chosen)) & (table["size"] != chosen.size)]["size_text"]:
        return (
            f"The study's table has this set at {own}, its best size in-sample, "
            "and not at the size that cross-validation chose."
        )
    if advice.reliable and table[gain].max() > advice.gain + 0.005:
        return f"Another set gains more {measure} in the study's table, but {_LUCK}."
    return ""
