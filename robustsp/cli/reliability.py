"""`robustsp reliability`: score every road, and work out what fixing the worst would buy."""

import argparse
import json
from pathlib import Path

import pandas as pd

from robustsp import ingest
from robustsp.cli.flags import add_flags
from robustsp.cli.guard import OutputFolder
from robustsp.cli.output import aligned, progress_bar, say
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.studies.roads.demand import read_trips
from robustsp.studies.roads.fixing import RANDOM_PAIRS, WORST_ROADS, fixing_gains, worst_first
from robustsp.studies.roads.scores import reliability
from robustsp.studies.roads.summary import headlines
from robustsp.studies.roads.tables import COLUMNS, GAIN_COLUMNS, has_coordinates, to_csv, to_geojson
from robustsp.trips.request import read_set

_SHOWN_ROADS = 10
_SCORE_COLUMNS = ("lottr", "tttr", "planning_time_index", "buffer_index", "readings", "coverage")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    window = {"help": "for the two indices and the trips, such as mornings (default: all)"}
    add_flags(parser, ["data", "out", "window"], window=window)
    group = parser.add_argument_group("what fixing a road would buy")
    roads, trips = group.add_mutually_exclusive_group(), group.add_mutually_exclusive_group()
    roads.add_argument(
        "--fix",
        type=int,
        nargs="?",
        const=WORST_ROADS,
        metavar="N",
        help="fix each of the N worst (%(const)s)",
    )
    roads.add_argument(
        "--fix-segment", action="append", metavar="ID", help="fix this one; repeat it for more"
    )
    trips.add_argument(
        "--pairs", type=int, metavar="N", help=f"how many random trips (default {RANDOM_PAIRS})"
    )
    trips.add_argument("--trips", type=Path, metavar="FILE", help="your own trips: from, to and weight")
    group.add_argument("--set", help="the set by which routes are chosen (default: ellipsoid)")
    group.add_argument("--size", help="its λ, Γ or column (default: a moderate one)")
    add_flags(group, ["seed", "workers"])


def run(arguments: argparse.Namespace) -> None:
    fixing = arguments.fix is not None or arguments.fix_segment
    for flag in ("pairs", "trips", "set", "size"):
        if getattr(arguments, flag) is not None and not fixing:
            raise OptionError(f"--{flag} is for fixing roads. Add --fix or --fix-segment.")
    data = ingest.load(arguments.data)
    names = ["segments.csv", "summary.json"]
    names += ["segments.geojson"] * has_coordinates(data) + ["fixes.csv"] * bool(fixing)
    out = OutputFolder("reliability", arguments.out, names, reads=[arguments.data, arguments.trips])
    scores = reliability(data, arguments.window)
    files, summary = {"segments.csv": to_csv(scores, data)}, dict(scores.attrs)
    if has_coordinates(data):
        files["segments.geojson"] = to_geojson(scores, data)
    worst = worst_first(scores).head(_SHOWN_ROADS).dropna(axis=1, how="all")
    paragraphs = [
        f"{data.name}: {len(scores):,} segments.",
        *(f"{figure} {words}." for figure, words in headlines(summary)),
        _listed("The least reliable", worst, _SCORE_COLUMNS),
        *scores.attrs["notes"],
    ]
    if fixing:
        fixes = _fixes(data, arguments)
        files["fixes.csv"], summary["fixes"] = to_csv(fixes, data), fixes.attrs
        paragraphs += [
            _listed("What fixing each would buy", fixes, ("lottr", *GAIN_COLUMNS)),
            *fixes.attrs["notes"],
        ]
    files["summary.json"] = json.dumps(summary | {"notice": data.notice}, indent=2, ensure_ascii=False) + "\n"
    say([*paragraphs, data.notice and f"\n{data.notice}", f"\n{out.write(files)}"])


def _fixes(data: Dataset, arguments: argparse.Namespace) -> pd.DataFrame:
    pairs = RANDOM_PAIRS if arguments.pairs is None else arguments.pairs
    trips = read_trips(arguments.trips, data.network) if arguments.trips else pairs
    options = {name: getattr(arguments, name) for name in ("window", "seed", "workers")}
    chosen = read_set(vars(arguments), len(data.window(arguments.window)))
    with progress_bar("Fixing", "part") as show:
        roads = arguments.fix_segment or arguments.fix
        return fixing_gains(data, roads, trips, uncertainty_set=chosen, progress=show, **options)


def _listed(title: str, table: pd.DataFrame, columns: tuple[str, ...]) -> str:
    if table.empty:
        return ""
    shown = [COLUMNS[name] for name in columns if name in table]
    rows = [
        [str(row["segment_id"]), row["name"], *(column.cell(row) for column in shown)]
        for row in table.to_dict("records")
    ]
    return f"\n{title}:\n{aligned([['Segment', 'Road', *(column.heading for column in shown)], *rows])}\n"
