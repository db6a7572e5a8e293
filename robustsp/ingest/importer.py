"""The import: a network and its observations in, a dataset out."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.ingest.assembly import assemble
from robustsp.ingest.connectivity import connection_notes
from robustsp.ingest.formats import TableSource, open_table
from robustsp.ingest.layout import understand
from robustsp.ingest.networks import NetworkSource, read_network
from robustsp.ingest.options import Options
from robustsp.ingest.segment_table import history_roads
from robustsp.ingest.store import check_destination, save


def import_data(
    network: NetworkSource | None,
    observations: TableSource | Iterable[TableSource],
    *,
    nodes: TableSource | None = None,
    out: str | os.PathLike[str] | None = None,
    name: str | None = None,
    source: str = "",
    progress: Callable[[int], object] | None = None,
    **options: Any,
) -> Dataset:
    """Read a network and its observations, clean them, and save the dataset in the folder `out`, if given.

    `network` is a file or DataFrame of arcs or bare segments, GeoJSON, GraphML or a networkx graph; or None,
    if the observations carry coordinates. `observations` is one or more files or DataFrames, long or wide.
    Gaps are interpolated, and arcs without any reading get 20 mph: the dataset's `report` counts both.
    `progress` is called with the number of rows read so far.

    The options say what the files do not: `unit` (mph, kmh, min, s), `length_unit` (m, km, mi, ft), `step`,
    `zero` (gap, value), `timezone`, `stamps_in`, `day_first`, `year`, `decimal`, `encoding`, `columns`
    (names by role), `match`, `coordinates` (lonlat, latlon, plane), `two_way` and `tolerance_mi`.

    >>> arcs = pd.DataFrame({"arc": ["ab"], "tail": ["a"], "head": ["b"]})
    >>> import_data(arcs, pd.DataFrame({"ab": [60, 120]}), unit="s").mean.tolist()
    [1.5]
    """
    checked = Options.given(options)
    is_one = isinstance(observations, str | os.PathLike | pd.DataFrame) or not isinstance(
        observations, Iterable
    )
    sources: list[Any] = [observations] if is_one else list(observations)  # type: ignore[arg-type]
    if not sources:
        raise OptionError("There are no observations. Give at least one file or DataFrame.")
    if out is not None:
        inputs = [Path(it) for it in (network, nodes, *sources) if isinstance(it, str | os.PathLike)]
        out = check_destination(out, inputs)

    if network is None and nodes is not None:
        raise OptionError("--nodes needs --network, the arcs between them.")
    roads = None if network is None else read_network(network, nodes, checked)
    layouts = [understand(open_table(it, checked, "observations"), checked) for it in sources]
    if roads is None:
        tables, keys = [it.table for it in layouts], [it.keys.get("id") for it in layouts]
        roads = history_roads(tables, keys, checked)
    roads.notes += connection_notes(roads.network)

    data = assemble(roads, layouts, checked, progress=progress)
    data.name = name or (out.name if isinstance(out, Path) else "data")
    data.source = source or data.source or f"Imported from {_listed(data.report['files'])}"
    if out is not None:
        save(data, out)
    return data


def _listed(files: list[str]) -> str:
    return ", ".join(files[:3]) + (f" and {len(files) - 3:,} more" if len(files) > 3 else "")
