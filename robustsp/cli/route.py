"""`robustsp route`: find one robust route, and print or export it."""

import argparse
import sys

from robustsp._display import printable
from robustsp.cli.flags import add_flags
from robustsp.cli.guard import OutputFile
from robustsp.errors import OptionError, SplitError
from robustsp.ingest import load
from robustsp.trips.options import keys_of
from robustsp.trips.request import OneDataset, read_request
from robustsp.trips.result import WRITERS, TripResult, sentences, solve_trip
from robustsp.trips.summary import stretches, worst_delays

_SAMPLES = {"in": "fitted", "out": "held out"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without --from and --to, it routes an example trip."
    add = parser.add_argument
    share = {"help": "the share to fit on; 1 holds none out (default: 0.75)"}
    add_flags(parser, keys_of("route"), share=share)
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best route so far")
    add("--format", choices=["text", *WRITERS], default="text", help="default: text")


def run(arguments: argparse.Namespace) -> None:
    if not 0 < arguments.share <= 1:
        raise SplitError(f"--train-share must be above 0 and at most 1; it is {arguments.share:g}.")
    values = vars(arguments)
    if (values["from"] is None) != (values["to"] is None):
        raise OptionError("Give both --from and --to, or neither for an example trip.")
    request = read_request(OneDataset(load(arguments.data)), values | {"data": None}, may_fit_all=True)
    result = solve_trip(request, arguments.time_limit)
    details = [*_figures(result), *_streets(result), "", result.why(request.train.network)]
    show(result, arguments.format, details if result.route.arcs else [])


def show(result: TripResult, file_type: str, details: list[str]) -> None:
    """Print a result as a file, or as text with some `details`."""
    request, distance = result.request, result.distance(result.route.arcs)
    if file_type in WRITERS:
        sys.stderr.writelines(f"{printable(note)}\n" for note in request.notes)
        OutputFile(None, reads=[]).write(WRITERS[file_type](result))
        return
    length = "" if distance is None else f", {distance:.1f} {request['unit']}"
    title = " to ".join(result.place_names()) + length
    nodes = "Nodes: " + " ".join(map(str, result.route.nodes))
    lines = [title, *sentences(result), *details, nodes, request.train.notice]
    print("\n".join(map(printable, lines)).rstrip())


def _figures(result: TripResult) -> list[str]:
    routes = {"robust": result.route.arcs} if result.route.arcs != result.average_arcs else {}
    rows = [
        [f"{name}, {_SAMPLES[sample]}", str(count), *(f"{each:.2f}" for each in minutes), f"{buffer:.0%}"]
        for name, arcs in (routes | {"quickest": result.average_arcs}).items()
        for sample, (count, *minutes, buffer) in result.summaries(arcs).items()
    ]
    return _table(["minutes", "scenarios", "average", "median", "p95", "CVaR", "worst", "buffer"], *rows)


def _streets(result: TripResult) -> list[str]:
    train, arcs, rows = result.request.train, result.route.arcs, []
    delays = worst_delays(train, arcs, result.request.uncertainty_set)
    for part in stretches(train.network, arcs, train.mean, delays):
        length = "-" if part.metres is None else f"{result.distance(part.arcs):.2f}"
        rows.append([part.street, length, f"{part.average:.2f}", f"{part.delay:+z.2f}"])
    return _table(["street", result.request["unit"], "average", "delay"], *rows)


def _table(*rows: list[str]) -> list[str]:
    return ["", *(f"{name:<32}" + "".join(f"{cell:>10}" for cell in cells) for name, *cells in rows)]
