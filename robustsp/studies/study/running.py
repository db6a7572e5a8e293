"""Run a study, on one split or with every day held out once: part by part, and through the cache."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from robustsp import solvers
from robustsp.cache import Cache, cache_key, open_cache
from robustsp.dataset import Dataset
from robustsp.errors import EngineError, OptionError, SizeError
from robustsp.studies.methods import Contender, Method, Methods, SetChoice, Sets, is_built_in
from robustsp.studies.pairs import Pairs, unreachable_text
from robustsp.studies.study.design import PAPER_PAIRS, Design, Part, TripSolves, make_design, solve_part
from robustsp.studies.study.folds import FOLDS, every_fold, one_split, thinned, units_of
from robustsp.studies.study.results import CRITERIA, LABELS, Results
from robustsp.studies.wording import unproven_note
from robustsp.workers import Progress, Workers, completed_parts, executor_for

_TABLES = ("criteria", "summary", "best", "pairs", "learning")

_log = logging.getLogger(__name__)
_LEARNING_STEPS = 6


def study(
    train: Dataset,
    test: Dataset,
    pairs: Pairs = PAPER_PAIRS,
    sets: Sets = None,
    *,
    methods: Methods = None,
    against: SetChoice | None = None,
    seed: int = 0,
    engine: str = "search",
    time_limit: float | None = None,
    workers: Workers = None,
    cache: bool = True,
    progress: Progress | None = None,
    table: str = "criteria",
    skip_unreachable: bool = False,
    unmeasured: str | None = None,
) -> pd.DataFrame:
    """Fit each set on `train`, solve each trip, and judge the routes on `train` ("in") and `test` ("out").

    Parameters
    ----------
    train, test
        The training and the held-out part of one dataset, as `Dataset.split` gives them.
    pairs
        A list of (origin, destination), or how many connected pairs to draw at random; at most 10,000.
    sets
        Sets such as `Budget(5)` or "budget:0.5,5", and classes or names for whole grids of sizes. The default
        is the grids of the paper's sets.
    methods
        Names, each with a `function(train, source, target)` that gives a `Route` or positions in the arc
        table. A list may hold functions, "regret" and "percentile". Their rows have the name under `set`.
        Sets and functions of your own are evaluated as given, in this process, and never cached.
    against
        What gains are measured against: by default the average route. A set's name stands for its best size
        in-sample; a method's name and a set with its size will do too.
    seed
        For the random pairs and the bootstrap.
    engine
        `search`, `auto`, `cplex` or `naive`, as in `solve`.
    time_limit
        Seconds for each solve. A solve that hits it keeps its best route, and is counted as unproven.
    workers
        How many processes to use, or an executor. The default is a process per core.
    cache
        Whether to keep finished trips on disk, so that a stopped study goes on where it was.
    progress
        Called as `progress(done, total)`, counting trips.
    table
        `criteria`; `summary`, which adds the gains with their 95% intervals; `best`, which is that for each
        set's best size in-sample; `pairs`, which lists every trip; or `learning`, which has the held-out rows
        of `best` for several numbers of `fitted` days.
    skip_unreachable
        Whether to leave out the pairs that no route joins. They are logged, and listed in `attrs["skipped"]`.
    unmeasured
        `estimate`, `avoid` or `paper`, as in `load`. By default the datasets keep their own.

    Returns
    -------
    A row per set, size and sample. `average`, `worst` and `cvar` are minutes, averaged over the trips, and
    `seconds` is the solving time, summed over them. `attrs` counts the `pairs`, `solves` and `unproven` ones,
    and has the `measured_share` of the routes' held-out time, which the other tables give for each row.

    Raises
    ------
    NoPathError
        If no route joins some of the pairs. It names them all.
    UnknownNodeError, SizeError, EngineError, OptionError
        If a node, a size, the engine or another argument cannot be used. Nothing has been solved by then.
        `OptionError` also names the trip on which a method raised an error, or gave what is no route.
    DataError
        If `train` and `test` have different networks.

    Examples
    --------
    >>> data = Dataset.from_arrays("aa", "bb", [[1, 4], [1, 4], [7, 4], [3, 5]])
    >>> study(data.take([0, 1, 2]), data.take([3]), [("a", "b")], ["average"])["worst"].tolist()
    [7.0, 3.0]
    """
    options = seed, engine, time_limit, skip_unreachable, methods, against
    design = make_design(one_split(train, test, unmeasured), pairs, sets, *options)
    return _tabulate(design, table, workers, cache, progress)


def cross_validate(
    data: Dataset,
    folds: int = FOLDS,
    pairs: Pairs = PAPER_PAIRS,
    sets: Sets = None,
    *,
    by: str | None = None,
    seed: int = 0,
    workers: Workers = None,
    cache: bool = True,
    progress: Progress | None = None,
    table: str = "criteria",
    unmeasured: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run a `study` in which every day is held out once, so that its answer hangs on no single split.

    Each fold is timed on routes that were fitted on the others. All those times make one held-out sample,
    with one interval over all days. The in-sample rows are the means over the folds.

    Parameters
    ----------
    data
        The scenarios, such as one window of a dataset.
    folds
        How many parts to cut them into, from 2 to 20.
    pairs, sets
        As in `study`.
    by
        `day` deals out whole days at random, `time` keeps consecutive days together, and `random` deals out
        single scenarios. The default is `day` wherever the time stamps allow it.
    seed
        For the folds, the random pairs and the bootstrap.
    workers, cache, progress, table, unmeasured, **options
        As in `study`, whose other keywords, such as `methods` and `against`, are passed on.

    Returns
    -------
    The table that `study` gives. In `best`, each fold picks its own size, and `size` is their median.

    Raises
    ------
    SplitError
        If there are fewer days or scenarios than folds.
    RobustSPError
        The errors of `study`, for the same causes.

    Examples
    --------
    >>> data = Dataset.from_arrays("ss", "tt", [[1, 5], [1, 5], [1, 5], [13, 5]] * 20)
    >>> table = cross_validate(data, 4, [("s", "t")], [], methods={"mine": lambda *trip: [1]}, table="best")
    >>> table[["set", "sample", "cvar_gain"]].values.tolist()
    [['mine', 'in', 8.0], ['mine', 'out', 8.0]]
    """
    design = make_design(every_fold(data, folds, seed, by, unmeasured), pairs, sets, seed, **options)
    return _tabulate(design, table, workers, cache, progress)


def _tabulate(
    design: Design, table: str, workers: Workers, cache: bool, progress: Progress | None
) -> pd.DataFrame:
    if table not in _TABLES:
        raise OptionError(f"There is no table {str(table)[:60]!r}. Choose from {', '.join(_TABLES)}.")
    if design.skipped:
        _log.warning("%s The study leaves these pairs out.", unreachable_text(design.skipped))
    with local_solver(workers, cache) as solver:
        if table == "learning":
            return learning_curve(design, solver, progress).drop(columns=LABELS)
        results = solve_into(Results(design), solver, progress)
    if results.unproven:
        _log.warning(unproven_note(results.unproven, results.solves))

    if table == "criteria":
        answer = results.curves()[["set", "size", "sample", *CRITERIA, "seconds"]]
    else:
        makers = {"summary": results.summary, "best": results.best, "pairs": results.per_pair}
        answer = makers[table]().drop(columns=LABELS)
    counts = {"pairs": len(results), "solves": results.solves, "unproven": results.unproven}
    answer.attrs.update(counts, measured_share=results.measured_share, skipped=design.skipped)
    return answer


class Solver(NamedTuple):
    """Where parts are solved. With a `cache`, a stopped study goes on where it was."""

    workers: Workers = None
    cache: Cache | None = None

    def __call__(self, train: Dataset, parts: list[Part]) -> Iterator[tuple[int, list[TripSolves]]]:
        """Give each part's index and answers, in any order."""
        keys, missing = [cache_key("study part", train.fingerprint, repr(part)) for part in parts], []
        for index, key in enumerate(keys):
            if self.cache is not None and (answers := self.cache.get(key)):
                yield index, answers
            else:
                missing.append(index)
        unsolved = [parts[index] for index in missing]
        for position, answers in completed_parts(solve_part, train, unsolved, self.workers):
            if self.cache is not None:
                self.cache.set(keys[missing[position]], answers)
            yield missing[position], answers


@contextmanager
def local_solver(workers: Workers, cache: bool) -> Iterator[Solver]:
    """Keep the same processes over all folds, and open this machine's cache if asked."""
    with executor_for(workers) as executor:
        yield Solver(executor, open_cache() if cache else None)


def solve_into(results: Results, solver: Solver, progress: Progress | None = None) -> Results:
    """Solve the design of `results`, which `progress` may read as they grow. It counts each fold's trips."""
    design, splits, done = results.design, results.design.folds.splits, 0
    # A copy of a user's set might not behave as the original does, and a key would not notice a change.
    built_in = [position for position, chosen in enumerate(design.sets) if is_built_in(chosen)]
    own = [position for position in range(len(design.sets)) if position not in built_in]
    parts, own_parts = design.parts(built_in), design.parts(own)
    for split in splits:
        train, test = split()
        results.start_fold(train, test)
        for index, answers in solver(train, parts):
            first = index * len(parts[0].pairs)
            results.add(first, built_in, answers)
            if own:
                results.add(first, own, solve_part(train, own_parts[index]))
            done += len(answers)
            if progress:
                progress(done, len(splits) * len(design.pairs))
    return results


def stage(progress: Progress | None, before: int, total: int) -> Progress | None:
    """Count one stage's progress within that of the whole."""
    return progress and (lambda done, _: progress(before + done, total))


def learning_curve(design: Design, solver: Solver, progress: Progress | None = None) -> pd.DataFrame:
    """Give `Results.leaders` as the fitted days are halved, with the same days held out."""
    trains = [split()[0] for split in design.folds.splits]
    unit = units_of(min(trains, key=len))[1]
    by = "day" if unit == "day" else "random"
    most = min(int(units_of(train, by)[0].max()) + 1 for train in trains)
    counts = sorted({max(-(-most // 2**step), min(2, most)) for step in range(_LEARNING_STEPS)})
    each, tables = len(trains) * len(design.pairs), []
    for step, count in enumerate(counts):
        folds = design.folds if count == most else thinned(design.folds, count, design.seed, by)
        smaller = design.with_sets(i for i, chosen in enumerate(design.sets) if _fits(chosen, folds.fitted))
        if smaller.against and smaller.listed:
            results = Results(replace(smaller, folds=folds))
            solve_into(results, solver, stage(progress, step * each, len(counts) * each))
            tables.append(results.leaders.assign(fitted=count, unit=unit))
    return pd.concat(tables, ignore_index=True)


def _fits(chosen: Contender, scenario_count: int) -> bool:
    with suppress(SizeError):
        if not isinstance(chosen, Method):
            chosen.check(scenario_count)
        return True
    return False


def engine_timings(
    design: Design, solver: Solver, trips: int, progress: Progress | None = None
) -> pd.DataFrame:
    """Give each engine's curves on the first trips of the first fold, with the mean `seconds` of a solve."""
    folds, tables = design.folds._replace(splits=design.folds.splits[:1]), []
    few = replace(design, folds=folds, pairs=design.pairs[:trips], against=[0])
    # "auto" only picks one of the others.
    for engine in [engine for engine in solvers.ENGINES if engine != "auto" or engine == design.engine]:
        for sizes in few.groups().values():
            first, timed = few.sets[sizes[0]], replace(few, engine=engine, listed=sizes).with_sets(sizes)
            if not isinstance(first, Method) or engine == design.engine:
                with suppress(EngineError):  # It cannot solve this set, or refuses a model so large.
                    curves = solve_into(Results(timed), solver, progress).curves().query("sample == 'in'")
                    tables.append(curves.assign(engine=engine, seconds=curves["seconds"] / len(few.pairs)))
    return pd.concat(tables).query("set != 'average'").assign(trips=len(few.pairs))
