"""`robustsp study`: compare sets and methods over many trips, and write tables and a report."""

import argparse
import importlib
import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

from robustsp import ingest
from robustsp.cli.flags import add_flags
from robustsp.cli.guard import OutputFolder
from robustsp.cli.output import aligned, progress_bar, say
from robustsp.errors import OptionError
from robustsp.figures.report import FILES, Report
from robustsp.sets import Average
from robustsp.studies.advice import GOALS, advice_design, check_goal, in_context, run_advice
from robustsp.studies.methods import sized
from robustsp.studies.study.design import PAPER_PAIRS, make_design
from robustsp.studies.study.folds import folds_of
from robustsp.studies.study.results import Results
from robustsp.studies.study.running import engine_timings, learning_curve, local_solver, solve_into
from robustsp.trips.options import keys_of
from robustsp.trips.places import find_node
from robustsp.trips.request import OneDataset, read_scenarios

_MODULE = re.compile(r"^([^\W\d]\w*\.)+")
_SETS = (
    "the sets to compare (default: the paper's): a name or module.Class, with any sizes as in "
    "budget:0.1,0.5,1, or a mixture such as '0.5*ellipsoid:3+0.5*permutohull:20'"
)
_METHODS = "more ways to find a route: regret, percentile, or a module.function(train, source, target)"
_ADVISE = "also choose a set for this goal, by cross-validation on the same trips"
_WITHIN = "how far above the best average the goal 'reliable' may go (default %(default)s)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, [*keys_of("scenarios"), "engine", "out", "trip"], engine={"default": "search"})
    add("--folds", type=int, metavar="N", help="hold out every day once, in N folds, in place of one split")
    pairs = "how many random connected pairs (default %(default)s)"
    add("--pairs", type=int, default=PAPER_PAIRS, metavar="N", help=pairs)
    add("--skip-unreachable", action="store_true", help="leave out, and name, trips that no route joins")
    add("--sets", nargs="+", metavar="SET", help=_SETS)
    add("--methods", nargs="+", default=[], metavar="METHOD", help=_METHODS)
    add("--against", default=Average.name, metavar="NAME", help="the set or method that gains are over")
    add("--learning-curve", action="store_true", help="also show the gain against the number of fitted days")
    add("--compare-engines", type=int, default=0, metavar="N", help="time every engine on the first N pairs")
    add("--advise", choices=GOALS, help=_ADVISE)
    add("--within", type=float, default=5, metavar="PERCENT", help=_WITHIN)
    add("--arcs", action="store_true", help="give each route's arcs in pairs.csv")
    add_flags(parser, ["time-limit", "workers"])
    add("--no-cache", action="store_true", help="solve everything afresh, and keep nothing")


def run(arguments: argparse.Namespace) -> None:
    data = ingest.load(arguments.data)
    scenarios = read_scenarios(source := OneDataset(data), vars(arguments))
    trips = [(find_node(data.network, a), find_node(data.network, b)) for a, b in arguments.trip or ()]
    sets = arguments.sets and [Average(), *(each for text in arguments.sets for each in _sets(text))]
    methods = [_loaded(name) if "." in name else name for name in arguments.methods]
    against = _MODULE.sub("", arguments.against)  # The tables have only the last name.
    solving = scenarios.seed, arguments.engine, arguments.time_limit, arguments.skip_unreachable
    shared = trips or arguments.pairs, sets, *solving
    design = make_design(folds_of(source, scenarios, arguments.folds), *shared, methods, against)
    if arguments.advise:
        check_goal(arguments.advise, arguments.within)
        candidates = advice_design(folds_of(source, scenarios), *shared)
    if arguments.compare_engines < 0:
        raise OptionError("--compare-engines needs a number of pairs, 0 or more.")
    names = [*FILES, *["learning.csv"] * arguments.learning_curve]

    bar = partial(progress_bar, unit="trip", resumable=not arguments.no_cache)
    with local_solver(arguments.workers, not arguments.no_cache) as solver:
        out = OutputFolder("study", arguments.out, names, reads=[arguments.data])
        with bar("Study") as show:
            report = Report(solve_into(Results(design), solver, show), data, scenarios)
        if arguments.compare_engines:
            with bar("Engines") as show:
                report.timings = engine_timings(design, solver, arguments.compare_engines, show)
        if arguments.learning_curve:
            with bar("Learning curve") as show:
                report.learning = learning_curve(design, solver, show)
        if arguments.advise:
            with bar("Advice") as show:
                advice = run_advice(candidates, solver, arguments.advise, arguments.within, show)
            report.advice = in_context(advice, report.results)

    written = out.write({name: report.file(name, arcs=arguments.arcs) for name in names})
    notes, gains = report.digest["notes"], report.digest["gains"]
    paragraphs = [f"{data.name}, {arguments.window}: {notes['scope']}", notes["proof"], notes["measured"]]
    if not trips and not design.drawn:
        paragraphs.append(f"The network has only {len(design.pairs)} connected pairs.")
    if gains[1:]:
        paragraphs += [f"\n{notes['headline']}\n", aligned(gains), notes["gain"], notes.get("spread", "")]
    if report.advice:
        paragraphs.append("\nAdvice: {headline} {explanation} {context}".format_map(report.advice).rstrip())
    say([*paragraphs, data.notice and f"\n{data.notice}", f"\n{written}"])


def _sets(text: str) -> list[Any]:
    """Load a user's `module.Class:sizes`. The library reads any other text itself."""
    return sized(_loaded(text.partition(":")[0]), text) if _MODULE.match(text) else [text]


def _loaded(name: str) -> Any:
    """Import `module.name`, from this folder too. No other door loads code by its name."""
    module, _, attribute = name.rpartition(".")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:  # A user's module may raise anything as it loads.
        raise OptionError(f"Cannot load {name}: {type(error).__name__}: {error}") from error
