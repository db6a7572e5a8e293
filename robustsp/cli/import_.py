"""robustsp import: turn a network and observations into a dataset folder."""

import argparse
import glob
import os
import shlex
import sys
from dataclasses import fields
from functools import partial
from typing import Any

from tqdm import tqdm

from robustsp.cli.guard import OutputDataset
from robustsp.cli.output import say
from robustsp.errors import DataError, OptionError, Wording, worded
from robustsp.ingest import import_data
from robustsp.ingest.bundle import estimated_rows, gather
from robustsp.ingest.options import COORDINATES, METRES_PER_UNIT, UNITS, ZERO_MEANINGS, Options, read_meanings
from robustsp.ingest.preview import previews
from robustsp.ingest.report import describe, extent

_MOST_COLUMNS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    found = "a zip archive, a folder or several files, in which the network and the readings are found"
    parser.add_argument("files", metavar="FILE", nargs="*", help=found)
    add = partial(_add, parser)
    add(
        "--network FILE",
        "arcs, segments, GeoJSON, a shapefile, a GeoPackage, GraphML, TNTP or OpenStreetMap; needless if the "
        "observations name or place both ends of each arc",
    )
    add("--nodes FILE", "the nodes and their coordinates")
    readings = "speeds or travel times, long or wide, as CSV, JSON, xlsx or Parquet"
    add("--observations FILE", readings, nargs="+", action="extend")
    add("--out FOLDER", "the dataset folder to write; an earlier import there is replaced")
    add("--source TEXT", "where the data came from, to be shown with it", default="")
    add("--preview", "show how the columns are understood, and write nothing", action="store_true")

    add = partial(_add, parser.add_argument_group("readings"))
    add("--unit", "their unit, or else that of free flow, if no name has it", choices=UNITS, type=str.lower)
    add("--trust-units", "go on even if the speeds or lengths look absurd", action="store_true")
    add("--step", "the length of a scenario (default: 15min; in a wide table, each row is one)")
    add("--zero", "what 0 means (default: value for speeds, gap for times)", choices=ZERO_MEANINGS)
    add("--missing NUMBER...", "a code for no reading, such as 9999", type=float)
    add("--keep COLUMN=VALUE...", "read only the rows with this value", type=_pair)
    averaged = "average the readings that this column tells apart; 'files' for files that overlap"
    add("--average-over COLUMN...", averaged)
    add("--match COLUMN", "the network's column that their ids name, such as segment_id")
    header = "whether a wide table's first row holds ids, or readings in the arcs' order (default: detect)"
    add("--header", header, action=argparse.BooleanOptionalAction)

    group = parser.add_argument_group("time stamps")
    add, order = partial(_add, group), partial(_add, group.add_mutually_exclusive_group(), dest="day_first")
    add("--timezone ZONE", "the place's time zone, such as America/Chicago")
    add("--stamps-in ZONE", "the zone of stamps that are not local, such as UTC")
    order("--day-first", "4/5/2017 is 4 May", action="store_const", const=True)
    order("--month-first", "4/5/2017 is April 5", action="store_const", const=False)
    add("--year", "the year of a table in the paper's layout (default: 2017)", type=int)

    add = partial(_add, parser.add_argument_group("network"))
    add("--length-unit", "the unit of lengths whose column names none", choices=METRES_PER_UNIT)
    add("--coordinates", "as named, swapped, or not on the globe (default: detect)", choices=COORDINATES)
    add("--crs", "the system of projected coordinates, such as EPSG:3435, if the file names none")
    add("--layer", "the GeoPackage's layer of roads, if it has several")
    add("--two-way", "roads run both ways unless marked as one-way", action="store_true")
    meant = "what values mean: forward, backward, both, open or closed, as in flow:FT=forward,TF=backward"
    add("--meaning COLUMN:VALUE=MEANING...", meant, dest="meanings")
    add("--ignore NAME...", "a column or a side file to leave out")
    joined = "also join segments that cross or come this close (default: only the City of Chicago's, at 0.1)"
    add("--tolerance MILES", joined, type=float, dest="tolerance_mi")

    add = partial(_add, parser.add_argument_group("spelling"))
    roles = "time, scenario, id, value; arc, segment_id, tail, head, street, length; node, lon, lat"
    add("--column ROLE=NAME...", f"name a column: {roles}", type=_pair, dest="columns")
    add("--decimal MARK", "the decimal mark, . or , where 1,234 is unclear", choices=(".", ","))
    add("--encoding", "the encoding of text that is neither Unicode nor Western European")


def _add(group: argparse._ActionsContainer, usage: str, about: str, **settings: Any) -> None:
    """Add a flag by its usage, as in `--ignore NAME...`, where the dots mean that it may be repeated."""
    flag, _, value = usage.partition(" ")
    settings |= {"metavar": value.removesuffix("...")} if value else {}
    settings |= {"action": "append"} if value.endswith("...") else {}
    group.add_argument(flag, help=about, **settings)


def run(arguments: argparse.Namespace) -> None:
    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    options["columns"] = {role.lower(): name for role, name in arguments.columns or []}
    options["keep"] = dict(arguments.keep or [])
    options["meanings"] = arguments.meanings and read_meanings(";".join(arguments.meanings))
    if not (arguments.files or arguments.network or arguments.observations):
        raise OptionError("Name a zip archive or a folder, or pass --network and --observations.")
    network, observations = arguments.network, _expanded(arguments.observations) or None
    if network and arguments.files:
        observations = [*_expanded(arguments.files), *(observations or [])]
    network = network or _expanded(arguments.files) or None
    files = gather(network, arguments.nodes, observations, options)
    if arguments.preview:
        roles = [(files.network, "network"), (files.nodes, "nodes")]
        roles += [(file, "observations") for file in files.observations]
        for part in files.others:
            print(f"{part.path.name}: {'read with the network' if part.role == 'config' else 'not used'}\n")
        _print_previews([(file, role) for file, role in roles if file], options, arguments.wording)
        return
    if arguments.out is None:
        raise OptionError("Name the dataset folder with --out, or pass --preview.")

    out = OutputDataset("import", arguments.out, [files.network, files.nodes, *files.observations])
    total = estimated_rows(files.observations) if sys.stderr.isatty() else None
    with tqdm(total=total, unit=" rows", unit_scale=True, disable=None, leave=False, delay=1) as bar:

        def advance(rows: int) -> None:
            bar.total = total and max(total, rows)
            bar.update(rows - bar.n)

        options |= {name: getattr(arguments, name) for name in ("nodes", "out", "source")}
        data = import_data(network, observations, progress=advance, **options)
    out.saved()
    say([f"Saved {extent(data)} in {arguments.out}", *describe(data.report, arguments.wording)])
    onward = f"See it with: robustsp serve --data {shlex.quote(arguments.out)}"
    say([data.notice and f"\n{data.notice}", f"\n{onward}"])


def _expanded(words: list[str] | None) -> list[str]:
    """Expand patterns such as history*.csv, which Windows leaves to the program."""
    found = ([it] if os.path.exists(it) else sorted(glob.glob(it)) or [it] for it in words or [])
    return [file for files in found for file in files]


def _print_previews(files: list[tuple[str, str]], options: dict[str, Any], wording: Wording) -> None:
    problems = []
    for seen in previews(files, _MOST_COLUMNS, **options):
        lines = [f"{seen.file}: {seen.layout or seen.role}"]
        width = max((len(name) for name, _ in seen.columns), default=0)
        for position, (name, meaning) in enumerate(seen.columns):
            example = next((row[position] for row in seen.rows if row[position]), "")
            lines.append(f"  {name:{width}}  {meaning or 'not used':26}{example}".rstrip())
        say([*lines, *(f"  {worded(note, wording)}" for note in seen.notes)])
        print()
        problems += [worded(seen.problem, wording)] if seen.problem else []
    if problems:
        raise DataError("\n".join(dict.fromkeys(problems)))


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{text!r} lacks an equals sign, as in time=when or vehicle=car")
    return name.strip(), value.strip()
