"""Read a dataset folder, whether it was saved, in any format, or written by hand."""

import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from robustsp._types import BoolArray
from robustsp.dataset import Dataset, HandedOver
from robustsp.errors import DataError
from robustsp.ingest.assembly import assemble
from robustsp.ingest.codes import directed
from robustsp.ingest.dialects import chicago
from robustsp.ingest.formats import open_table
from robustsp.ingest.networks.fields import Readings
from robustsp.ingest.networks.reading import table_roads
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.observations.layout import detect_layout
from robustsp.ingest.observations.matching import SeriesIndex
from robustsp.ingest.options import Options
from robustsp.ingest.store.tables import (
    DESCRIPTION,
    OBSERVED,
    own_files,
    read_manifest,
    read_table,
    read_times,
)
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.frames import open_parquet
from robustsp.network import Network
from robustsp.unmeasured import as_in_the_paper


def read_folder(folder: Path, zero: str | None = None) -> Dataset:
    """Read a folder. Its empty cells are gaps."""
    options = Options(zero=zero, match="arc", trust_units=True)
    manifest, files = read_manifest(folder), own_files(folder)
    if not (files["arcs"] and files["times"]):
        wanted = "travel_time_min or travel_time_s, as .csv or .parquet" if files["arcs"] else "arcs.csv"
        raise DataError(
            f"{folder} is not a dataset folder: it has no {wanted}. Make one with 'robustsp import'."
        )
    for paths in files.values():
        if len(paths) > 1:
            raise DataError(f"{folder} has both {paths[0].name} and {paths[1].name}. Remove one.")
    (arcs,), (times,), nodes = files["arcs"], files["times"], next(iter(files["nodes"]), None)

    network = _saved_network(arcs, nodes, manifest)
    if network:
        roads = Roads.of(network, arcs.name)
    else:  # A folder's rows are its arcs, whatever other columns they have. Saved ones are directed already.
        codes = {} if "columns" in manifest else dict.fromkeys(["directed", "oneway"], directed)
        table = open_table(arcs, options, "network").stating(codes=codes, labels=".*")
        roads = table_roads(
            table, open_table(nodes, options, "nodes") if nodes else None, options, Readings()
        )
    data = None
    if (is_saved := "labels" in manifest) and times.name == "travel_time_min.parquet" and zero != "gap":
        data = read_times(times, roads.network, manifest["labels"])
    if data is None:
        data = _cleaned(roads, times, options, is_saved)
    if is_saved:
        data.report = manifest.get("report", {})
        if len(data.report.get("coverage", ())) != roads.network.arc_count:
            data.report.pop("coverage", None)
        if "gaps_kept" in manifest:
            data._knows_gaps = manifest["gaps_kept"] or (data._has_gaps and not data.report)
        else:
            data = with_gaps(data, folder, manifest)
    data.name = folder.name
    if not manifest and "segment_id" in data.network.arcs and chicago.lies_in_chicago(data.network.lon_lat):
        data.notice = chicago.NOTICE  # By all signs these are the City's segments.
    for key in DESCRIPTION:
        setattr(data, key, manifest.get(key, getattr(data, key)))
    return data


def _saved_network(arcs: Path, nodes: Path | None, manifest: dict[str, Any]) -> Network | None:
    kinds = manifest.get("columns", {})
    if nodes is None or not {"arcs", "nodes"} <= kinds.keys():
        return None
    arc_table, node_table = read_table(arcs, kinds["arcs"]), read_table(nodes, kinds["nodes"])
    try:
        return None if arc_table is None or node_table is None else Network(arc_table, node_table)
    except DataError:  # It was edited, and the general reader will name the row.
        return None


def _cleaned(roads: Roads, times: Path, options: Options, is_saved: bool) -> Dataset:
    table = open_table(times, options, "observations").stating(keeps_utc=is_saved)
    series = SeriesIndex(roads, "arc")
    found = {series.find(column) for column in table.columns if column}
    for arc, position in zip(roads.arc_ids, series.of_arc.tolist(), strict=True):
        if position not in found:
            raise DataError(
                f"{times.name} has no column for arc {arc} of {roads.name}. "
                f"Its columns are {table.listing()}. Add one, which may be empty."
            )
    layout = detect_layout(table, options, wide=True)
    data = assemble(roads, [layout], replace(options, zero=options.zero or "value"), in_file_order=True)
    # Gaps show that the table is raw, and then its zeros are failed readings too.
    if not (options.zero or is_saved) and data._has_gaps and np.nanmin(data.readings) == 0:
        del data
        return assemble(roads, [layout], options, in_file_order=True)
    return data


def with_gaps(data: Dataset, folder: Path, manifest: dict[str, Any]) -> Dataset:
    """Take out the times that formats 1 and 2 are known to have filled in. Any other stays as it is."""
    stored, report = data.readings, data.report
    observed = _marks(folder / OBSERVED, stored.shape) if manifest.get("observed_for") is not None else None
    is_known = observed is not None or report.get("cells_interpolated") == 0
    is_intact = observed is not None and manifest["observed_for"] == zlib.crc32(stored.T.data)
    if observed is None:
        observed = np.broadcast_to(np.greater(report.get("coverage", 1), 0), stored.shape)
    if not is_intact and not observed.all():  # A cell that is not as the filling left it is the user's own.
        read, rows = observed.any(axis=0), np.arange(len(data))
        filled = np.tile(np.median(stored, axis=0), (len(data), 1))
        speeds = report.get("unit") in ("mph", "kmh")
        arcs, known = np.flatnonzero(read), np.where(observed, stored, np.nan)
        filled[:, read] = as_in_the_paper(data.network, known, data.timestamps, rows, arcs, speeds)
        observed = observed | ~np.isclose(stored, filled, rtol=1e-6, atol=0)
    stored.flags.writeable = True
    np.copyto(stored, np.nan, where=~observed)
    readings = HandedOver(stored, gaps=True)
    opened = Dataset(data.network, readings, timestamps=data.timestamps, labels=data.labels, report=report)
    opened._knows_gaps = is_known
    return opened


def _marks(path: Path, shape: tuple[int, ...]) -> BoolArray | None:
    """Read one column: the first arc's scenarios, then the second's, and so on. None if it does not fit."""
    if not path.exists():
        return None
    with open_parquet(File(path)) as parquet:
        if parquet.schema_arrow.types != [pa.bool_()] or parquet.metadata.num_rows != shape[0] * shape[1]:
            return None
        return parquet.read(use_threads=False)[0].fill_null(False).to_numpy().reshape(shape[::-1]).T
