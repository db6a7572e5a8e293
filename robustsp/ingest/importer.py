"""The import: a network and its observations in, a dataset out."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustsp._names import normalise
from robustsp.dataset import Dataset
from robustsp.errors import DataError, Message, OptionError, Remedy, RobustSPError
from robustsp.ingest.assembly import assemble, at_free_flow
from robustsp.ingest.bundle import Inputs, Part, gather
from robustsp.ingest.formats import TableSource, open_table
from robustsp.ingest.networks.fields import Readings
from robustsp.ingest.networks.reading import connection_note, table_roads
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.observations.implied import implied_table
from robustsp.ingest.observations.layout import Layout, detect_layout
from robustsp.ingest.options import FILES, MPH_PER_UNIT, NODE_ROLES, Options
from robustsp.ingest.store.writing import check_destination, save
from robustsp.ingest.tables.gis import SIDE_FILES
from robustsp.ingest.tables.table import Table, shortened
from robustsp.network import Network

if TYPE_CHECKING:
    import networkx as nx
# A use that is not listed is its own description.
MEANINGS = {
    "arc": "arc id",
    "lon": "longitude",
    "lat": "latitude",
    "node": "node id",
    "id": "road id",
    "tail": "from node",
    "head": "to node",
    "value": "reading",
    "way": "way id",
    "key": "which parallel arc",
    "geometry": "line",
    "next": "next segment",
    "previous": "previous segment",
    "zone": "time zone",
}
_MOST_LISTED = 60


def import_data(
    network: TableSource | Network | nx.Graph | Sequence[str | os.PathLike[str]] | None,
    observations: TableSource | Iterable[TableSource] | None = None,
    *,
    nodes: TableSource | None = None,
    out: str | os.PathLike[str] | None = None,
    name: str | None = None,
    source: str = "",
    progress: Callable[[int], object] | None = None,
    **options: Any,
) -> Dataset:
    """Read a network and its observations, and clean them into a dataset.

    Gaps stay gaps, and are estimated when they are used, as are the times of an arc without any reading. The
    dataset's `report` counts both, and says what each file and column was used for.

    Parameters
    ----------
    network
        A file or DataFrame of arcs or segments, GeoJSON, a shapefile, a GeoPackage, GraphML, TNTP, an extract
        of OpenStreetMap, a networkx graph or a `Network`. Or a zip archive, a folder or a list of files, in
        which the network, its nodes and the observations are found. None will do if the observations name or
        place both ends of each arc, and so will such observations alone.
    observations
        One or more files, archives, folders or DataFrames of speeds or travel times, with a row per reading
        or a column per arc. Without any, the network's free-flow times make one scenario.
    nodes
        A table of the nodes and their coordinates.
    out
        A folder in which to save the dataset.
    name, source
        What the dataset is called, and where its data came from.
    progress
        Called with the number of rows read so far.
    **options
        What the files do not say themselves: `unit` (mph, kmh, min, s, h), `length_unit` (m, km, mi, ft),
        `step` (such as "15min"), `zero` (gap, value), `timezone`, `stamps_in`, `day_first`, `year`,
        `decimal`, `encoding`, `columns` (names by role), `match`, `coordinates` (lonlat, latlon, plane),
        `crs`, `layer`, `header`, `two_way`, `tolerance_mi`,
        `meanings` (as in `{"flow": {"FT": "forward", "N": "closed"}}`), `ignore` (a list of columns), `keep`
        (as in `{"vehicle": "car"}`), `average_over` (a list of columns), `missing` (a list of numbers) and
        `trust_units`. Each works as the flag of `robustsp import` does.

    Returns
    -------
    The dataset, with travel times in minutes.

    Raises
    ------
    DataError
        If a file is damaged or ambiguous, or passes a limit; if a column of direction or access is not
        understood; if a column or a file tells apart readings that would be averaged; or if a unit gives
        absurd speeds or lengths. The message names the place and the way out.
    OptionError
        If an option is unknown or contradicts the files, or saving in `out` would destroy something.

    Examples
    --------
    >>> import pandas as pd
    >>> arcs = pd.DataFrame({"arc": ["ab"], "tail": ["a"], "head": ["b"]})
    >>> import_data(arcs, pd.DataFrame({"ab": [60, 120]}), unit="s").mean.tolist()
    [1.5]
    """
    checked = Options.given(options)
    files = gather(network, nodes, observations, options)
    if out is not None:
        inputs = (files.network, files.nodes, *files.observations)
        out = check_destination(out, [Path(it) for it in inputs if isinstance(it, str | os.PathLike)])

    try:
        data = _read(files, checked, progress)
    except DataError as error:
        raise files.explained(error) from None
    data.name = name or (out.name if isinstance(out, Path) else "data")
    data.source = source or data.source or f"Imported from {listed(data.report['files'], 3)}"
    if out is not None:
        save(data, out)
    return data


def _read(files: Inputs, options: Options, progress: Callable[[int], object] | None) -> Dataset:
    layouts, fault = [], None
    try:
        opened = (open_table(it, options, "observations") for it in files.observations)
        layouts = [detect_layout(table, options) for table in opened]
    except DataError as error:  # A fault in the network is named first, as when the two files are swapped.
        if files.network is None:
            raise
        fault = error
    readings = readings_of(layouts, options) if files.observations else Readings(are_absent=True)
    nodes = None if files.nodes is None else open_table(files.nodes, options, "nodes")
    if files.network is None:  # Its columns are named for their roles already.
        implied, own = implied_table(layouts, options, readings.are_speeds), options.chosen(NODE_ROLES)
        roads = table_roads(implied, nodes, replace(options, columns=own), readings)
    elif not isinstance(files.network, Network):
        roads = table_roads(open_table(files.network, options, "network"), nodes, options, readings)
    elif nodes is None:
        roads = Roads.of(files.network, "the network")
    else:
        raise OptionError("A Network has its nodes already.", Remedy("nodes", [None]))
    if fault:
        raise fault
    _check_named(options, [*roads.tables, *(layout.table for layout in layouts)])
    data = assemble(roads, layouts, options, progress=progress) if layouts else at_free_flow(roads)
    tables = roads.tables if files.network is not None else [None, *roads.tables[1:]]
    uses = account(tables, [layout.table for layout in layouts], files.others)
    data.report["notes"] += [connection_note(data.network, roads.tables), *uses]
    if offering := [it for it in data.report["notes"] if isinstance(it, Message) and it.remedies]:
        data.report["remedies"] = {str(it): it.to_json() for it in offering}
    return data


def _check_named(options: Options, tables: list[Table]) -> None:
    """Refuse an option that names a column which no table has."""
    averaged = set(options.average_over or ()) - {FILES}
    for name in [*(options.meanings or ()), *(options.keep or ()), *averaged]:
        if not any(table.has(name) for table in tables):
            raise OptionError(f"No file has a column {name!r}. {tables[-1].name} has {tables[-1].listing()}.")


def readings_of(layouts: Sequence[Layout], options: Options) -> Readings:
    """Sum up some readings for their network. A fault in them is named later."""
    readings = Readings()
    with suppress(RobustSPError, IndexError):
        first = layouts[0]
        end_names = [first.table.columns[first.keys[end]] for end in ("tail", "head") if end in first.keys]
        readings = Readings(ends=set() if "id" in first.keys else first.first_ends(), end_names=end_names)
        are_speeds = first.unit(options.unit, "mph")[0] in MPH_PER_UNIT
        readings = replace(readings, dialect=first.table.dialect, are_speeds=are_speeds)
    return readings


def meaning(use: str) -> str:
    return MEANINGS.get(use, use.replace("_lon", " longitude").replace("_lat", " latitude").replace("_", " "))


def account(roads: Sequence[Table | None], readings: Sequence[Table], others: Sequence[Part]) -> list[str]:
    """Account for the tables of the network and its nodes, for the readings, and for other files."""
    network, nodes, *_ = *roads, None, None
    sides = side_tables(network) if network else []
    played = [(network, "the network"), (nodes, "its nodes"), *((it, "a side file") for it in sides)]
    alike: dict[tuple[str, str], list[str]] = {}
    for table, what in [*played, *((it, "readings") for it in readings)]:
        if table:
            origin = f" ({table.dialect.title})" * bool(table.dialect.title and table is network)
            alike.setdefault((what + origin, column_uses(table)), []).append(table.name)
    lines = [f"Used {listed(files, 3)} as {what}: {columns}" for (what, columns), files in alike.items()]
    read = {it.name for it in sides} | {it.path.name for it in others if it.path.suffix.lower() in SIDE_FILES}
    unused = [it.path.name for it in others if it.role != "config" or it.path.name not in read]
    return lines + [f"These files were not used: {listed(unused)}."] * bool(unused)


def side_tables(network: Table) -> list[Table]:
    """List the files that were read with a network, but for its nodes."""
    return [it for it in network.sides if it.uses and it.name != (network.nodes and network.nodes.name)]


def column_uses(table: Table) -> str:
    by_use: dict[str | None, list[str]] = {}
    for k, name in enumerate(table.columns):
        if name := table.ignored.get(k, name):
            by_use.setdefault(table.uses.get(k), []).append(shortened(name))
    unused = by_use.pop(None, [])
    said = {listed(own, 3): meaning(use or "") for use, own in by_use.items()}
    used = ", ".join(
        it if normalise(use) in ("", normalise(it)) else f"{it} ({use})" for it, use in said.items()
    )
    return f"{used}." + f" Not used for routes: {listed(unused)}." * bool(unused)


def listed(names: list[str], most: int = _MOST_LISTED) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
