"""`robustsp matrix`: the robust route from every origin to every destination, as CSV."""

import argparse
import io
import os
import re
import sys
from pathlib import Path
from typing import Any

from robustsp._display import inert
from robustsp.cli.flags import add_flags
from robustsp.cli.guard import OutputFile
from robustsp.cli.output import progress_bar, say
from robustsp.ingest import load
from robustsp.studies.matrix import Places, matrix
from robustsp.trips.request import read_set
from robustsp.trips.result import SIMULATED
from robustsp.unmeasured import MOSTLY_MEASURED

_FILE_NAME = re.compile(r"\.(csv|tsv|txt|xlsx|parquet|(geo)?json|gpkg|shp|gz|zip)$", re.IGNORECASE)
_DIGITS = dict.fromkeys(["objective", "average", "p95", "measured_share"], 4)
_DIGITS |= {"origin_snap_m": 0, "destination_snap_m": 0}
_PACKED: dict[str, Any] = {
    ".gz": "gzip",
    ".bz2": "bz2",
    ".xz": "xz",
    ".zip": {"method": "zip", "archive_name": "matrix.csv"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, ["data"])
    places = "node ids, intersections or 'lat, lon'; or one file of points, or with lat and lon, or node"
    lists: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("--from", dest="sources", **lists, required=True, metavar="A", help=places)
    add("--to", dest="targets", **lists, metavar="B", help="the same (default: the origins)")
    add_flags(parser, ["set", "size", "window", "unmeasured", "engine"], engine={"default": "search"})
    add_flags(parser, ["time-limit", "workers"])
    add("--out", type=Path, metavar="FILE", help="the CSV file to write (default: standard output)")


def run(arguments: argparse.Namespace) -> None:
    sources = _places(arguments.sources)
    targets = _places(arguments.targets) if arguments.targets else sources
    files = [places for places in (sources, targets) if isinstance(places, Path)]
    out = OutputFile(arguments.out, reads=[arguments.data, *files])
    data = load(arguments.data).with_unmeasured(arguments.unmeasured).window(arguments.window)
    chosen = read_set(vars(arguments), len(data))
    options = {name: getattr(arguments, name) for name in ("engine", "time_limit", "workers")}
    with progress_bar("Matrix", "pair") as show:
        table = matrix(data, sources, targets, chosen, progress=show, **options)

    counts = [f"{count:,} {status}" for status, count in table["status"].value_counts().items()]
    estimated = (table["measured_share"] < MOSTLY_MEASURED).sum()
    for column in ("origin", "destination", "source", "target"):
        table[column] = table[column].astype(object).map(inert, na_action="ignore")
    table = table.round(_DIGITS).assign(set=chosen.name, size=chosen.size, simulated=data.simulated)
    table = table.assign(data=inert(data.name), window=inert(arguments.window), unmeasured=data.unmeasured)
    if data.notice:
        table.loc[0, "notice"] = inert(data.notice)
    packing, content = _PACKED.get(arguments.out.suffix) if arguments.out else None, io.BytesIO()
    table.to_csv(content, index=False, lineterminator="\n", compression=packing)
    out.write(content.getvalue())
    doubt = f"Under half of the time was measured for {estimated:,} of them." * bool(estimated)
    say([f"Pairs: {', '.join(counts)}.", doubt, SIMULATED * data.simulated, data.notice], sys.stderr)


def _places(words: list[str]) -> Places:
    is_file = len(words) == 1 and (
        _FILE_NAME.search(words[0]) or ("." in words[0] and os.path.isfile(words[0]))
    )
    return Path(words[0]) if is_file else words
