"""`robustsp reach`: how far one can count on getting from one place, as CSV, GeoJSON or JSON."""

import argparse
import sys
from pathlib import Path

from robustsp.cli.flags import add_flags
from robustsp.cli.guard import OutputFile
from robustsp.cli.output import say
from robustsp.ingest import load
from robustsp.solvers.engines import check_time_limit
from robustsp.studies.reach.result import REACH_OPTIONS, WRITERS, ReachResult, read_reach
from robustsp.trips.options import OPTIONS
from robustsp.trips.request import OneDataset
from robustsp.trips.result import SIMULATED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    place = parser.add_mutually_exclusive_group(required=True)
    add_flags(place, ["from", "to"], to={"help": "a destination in its place: who can get there?"})
    add_flags(parser, [key for key in REACH_OPTIONS if key in OPTIONS and key not in ("from", "to")])
    add("--within", type=float, metavar="MINUTES", help="solve only this far (default: every node)")
    add("--time-limit", type=float, metavar="SECONDS", help="for all the solves (default: none)")
    add("--format", choices=list(WRITERS), help="default: by the ending of --out, else csv")
    add("--out", type=Path, metavar="FILE", help="the file to write (default: standard output)")


def run(arguments: argparse.Namespace) -> None:
    out = OutputFile(arguments.out, reads=[arguments.data])
    check_time_limit(arguments.time_limit)
    question = read_reach(OneDataset(load(arguments.data)), vars(arguments) | {"data": None})
    result = ReachResult(question, question.solve(arguments.time_limit))
    ending = arguments.out.suffix[1:].lower() if arguments.out else ""
    out.write(WRITERS[arguments.format or (ending if ending in WRITERS else "csv")](result))

    about = result.about()
    counts = [f"{count:,} {name}" for name, count in about["counts"].items() if count]
    lines = [f"{question.direction.title()} {about['place']}.", *about["notes"], about["how_far"]]
    lines += [about["where_caution_pays"], f"Places: {', '.join(counts)}." * bool(counts)]
    say([*lines, SIMULATED * about["simulated"], about["notice"]], sys.stderr)
