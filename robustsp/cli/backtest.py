"""`robustsp backtest`: measure how often promises hold on unseen days, and write tables and a report."""

import argparse

from robustsp.cli.flags import add_flags, on_time_of
from robustsp.cli.guard import OutputFolder
from robustsp.cli.output import aligned, progress_bar, say
from robustsp.figures.backtest import FILES, backtest_files
from robustsp.ingest import load
from robustsp.studies.backtest.results import headline, method_note, overview
from robustsp.studies.backtest.walking import DEPARTURES, backtest_design, run_backtest
from robustsp.trips.clock.like_days import USUAL_SCENARIOS
from robustsp.trips.places import find_node
from robustsp.trips.request import read_set
from robustsp.trips.result import SIMULATED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, ["data", "out", "trip"])
    add("--pairs", type=int, default=50, metavar="N", help="how many random trips (default: 50)")
    hourly = "default: 07:00 to 18:00, hourly"
    add("--departures", nargs="+", default=DEPARTURES, metavar="HH:MM", help=hourly)
    add("--weekends", action="store_true", help="judge weekend days, and not weekdays")
    add_flags(parser, ["on_time", "set", "size", "seed", "workers"])


def run(arguments: argparse.Namespace) -> None:
    data = load(arguments.data)
    trips = [(find_node(data.network, a), find_node(data.network, b)) for a, b in arguments.trip or ()]
    pairs, on_time = trips or arguments.pairs, on_time_of(arguments)
    chosen, times = read_set(vars(arguments), USUAL_SCENARIOS), arguments.departures
    design = backtest_design(data, pairs, times, on_time, chosen, arguments.weekends, arguments.seed)
    out = OutputFolder("backtest", arguments.out, FILES, reads=[arguments.data])
    with progress_bar("Backtest", "day") as show:
        results = run_backtest(data, design, arguments.workers, show)
    written = out.write(backtest_files(results))

    summary = results.summary()
    header, rows = overview(summary)
    findings = [headline(summary), f"\n{aligned([header, *rows])}\n", method_note(summary)]
    say([SIMULATED * data.simulated, *findings, data.notice and f"\n{data.notice}", f"\n{written}"])
