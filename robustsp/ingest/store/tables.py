"""The files of a saved dataset, written so that every id and text reads back exactly.

`dataset.json` records each column's kind. A column with any text that a CSV file would not keep, or that a
spreadsheet would run as a formula, has the kind `json`: its cells are JSON values.
"""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from robustsp._version import __version__
from robustsp.dataset import Dataset, HandedOver
from robustsp.errors import DataError
from robustsp.ingest import limits
from robustsp.ingest.report import is_report
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.frames import json_document, open_parquet
from robustsp.ingest.tables.ids import id_series
from robustsp.network import Network

# Versions 1 and 2 stored their gaps filled, and marked the readings in a file of their own.
FORMAT_VERSION = 3
OBSERVED = "observed_cells.parquet"
MANIFEST = "dataset.json"
DESCRIPTION = ("source", "notice", "simulated")

_OWN_FILES = {
    "arcs": r"arcs\.csv",
    "nodes": r"nodes\.csv",
    "times": r"travel_time_(min|s)\.(csv|parquet)",
    "observed": r"observed_cells\.parquet",
    "manifest": r"dataset\.json",
}
_TYPES = {
    "format_version": int,
    "source": str,
    "notice": str,
    "simulated": bool,
    "gaps_kept": bool,
    "columns": dict,
    "labels": list,
}
_BLOCK_CELLS = 1 << 21
_PLAIN_TEXT = re.compile(r"[^\s=+\-@\x00-\x1f\ud800-\udfff][^\x00-\x1f\ud800-\udfff]*")


class NewerFormatError(DataError):
    """A folder was written by a later release, and must be neither read nor replaced."""


def own_files(folder: Path) -> dict[str, list[Path]]:
    """List a folder's files of arcs, nodes, times and its manifest, in any case and perhaps gzipped."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise DataError(f"{folder} cannot be read: {error.strerror}.") from None
    return {
        part: [path for path in paths if re.fullmatch(rf"{pattern}(\.gz)?", path.name, re.IGNORECASE)]
        for part, pattern in _OWN_FILES.items()
    }


def write_manifest(data: Dataset, kinds: dict[str, dict[str, str]], folder: Path) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        **{key: getattr(data, key) for key in DESCRIPTION},
        "columns": kinds,
        "labels": [] if data.labels is None else list(map(str, data.labels.columns)),
        "gaps_kept": data._knows_gaps,
        "report": data.report,
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1, default=json_ready) + "\n", "utf-8")


def read_manifest(folder: Path) -> dict[str, Any]:
    """Read `dataset.json`, which a folder written by hand need not have."""
    path = folder / MANIFEST
    if not path.exists():
        return {}
    manifest = json_document(File(path), long_lists=True)
    if not isinstance(manifest, dict):
        raise DataError(f"{path} is not a JSON object. Correct or remove it.")
    version = manifest.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise NewerFormatError(
            f"The dataset {folder.name!r} has format version {version}, and robustsp {__version__} reads "
            f"up to version {FORMAT_VERSION}. Upgrade robustsp."
        )
    wrong = [key for key, kind in _TYPES.items() if key in manifest and not isinstance(manifest[key], kind)]
    wrong += [] if is_report(manifest.get("report", {})) else ["report"]
    if wrong:
        raise DataError(f"{path}: its {wrong[0]} is damaged. Correct it, or remove that entry.")
    return manifest


def json_ready(value: Any) -> Any:
    """Stand in for a value that JSON has no form for."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def write_table(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write arcs or nodes, and give each column's kind."""
    kinds, cells = {}, {}
    for name, column in table.items():
        values = [value.item() if isinstance(value, np.generic) else value for value in column.tolist()]
        values = [None if pd.isna(value) is True else value for value in values]
        kind = kinds[str(name)] = "line" if name == "geometry" else _kind(values)
        cells[str(name)] = ["" if value is None else _KINDS[kind][0](value) for value in values]
    pd.DataFrame(cells).to_csv(path, index=False, lineterminator="\n")
    return kinds


def read_table(path: Path, kinds: Mapping[str, str]) -> pd.DataFrame | None:
    """Read what `write_table` wrote, or give None if the file has since been saved another way."""
    try:
        table = pd.read_csv(path, dtype=object, na_filter=False, index_col=False)
        if list(table) != list(kinds):
            return None
        columns = {}
        for name, kind in kinds.items():
            values = [_KINDS[kind][1](cell) if cell else None for cell in table[name]]
            columns[name] = id_series(values) if kind == "integer" else pd.Series(values)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return pd.DataFrame(columns)


def write_times(data: Dataset, path: Path) -> None:
    """Write a row per scenario: its time stamp, its labels and a column per arc."""
    columns: list[tuple[str, pa.Array]] = []
    if data.timestamps is not None:
        columns.append(("timestamp", pa.array(data.timestamps)))
    for name, values in () if data.labels is None else data.labels.items():
        try:
            columns.append((str(name), pa.array(values)))
        except (pa.ArrowException, TypeError, OverflowError):
            columns.append((str(name), pa.array(values.astype(str))))
    for arc, times in zip(data.network.arcs["arc"], data.readings.T, strict=True):
        columns.append((str(arc), pa.array(times, from_pandas=True)))
    header = pd.Index([name for name, _ in columns])
    if header.has_duplicates:
        raise DataError(
            f"The dataset cannot be saved: {header[header.duplicated()][0]!r} would name two of its columns "
            "(arcs, labels and timestamp). Rename one."
        )
    fields = [pa.field(name, array.type, nullable=array.null_count > 0) for name, array in columns]
    table = pa.table([array for _, array in columns], schema=pa.schema(fields))
    with path.open("wb") as file:
        pq.write_table(table, file, write_statistics=False, write_page_checksum=True)


def read_times(path: Path, network: Network, labels: list[str]) -> Dataset | None:
    """Read what `write_times` wrote, or give None if it has since been given other columns or values."""
    arcs = [str(arc) for arc in network.arcs["arc"]]
    with open_parquet(File(path)) as parquet:
        header = parquet.schema_arrow.names
        if header not in ([*labels, *arcs], ["timestamp", *labels, *arcs]):
            return None
        limits.check_cells(parquet.metadata.num_rows, len(arcs), path.name)
        minutes = np.empty((len(arcs), parquet.metadata.num_rows))
        # In blocks, since Arrow takes three times a wide table's size to read it at once.
        width = max(1, _BLOCK_CELLS // max(1, minutes.shape[1]))
        for start in range(0, len(arcs), width):
            block = parquet.read(arcs[start : start + width], use_threads=False)
            for position, column in enumerate(block.columns, start):
                if not pa.types.is_floating(column.type):
                    return None
                minutes[position] = column.to_numpy()
        table = parquet.read(header[: -len(arcs)], use_threads=False)
    rest = table.replace_schema_metadata().to_pandas(use_threads=False)
    del block, column
    pa.default_memory_pool().release_unused()
    if not minutes.size or np.fmin.reduce(minutes, axis=None) < 0:
        return None
    stamps = rest.pop("timestamp") if len(rest.columns) > len(labels) else None
    readings = HandedOver(minutes.T, gaps=True)
    return Dataset(network, readings, timestamps=stamps, labels=rest if labels else None)


def _kind(values: list[Any]) -> str:
    types = {type(value) for value in values if value is not None}
    if types <= {str}:
        return "text" if all(value is None or _PLAIN_TEXT.fullmatch(value) for value in values) else "json"
    return "integer" if types == {int} else "number" if types == {float} else "json"


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _wkt(line: Any) -> str:
    return f"LINESTRING ({', '.join(f'{float(point[0])!r} {float(point[1])!r}' for point in line)})"


def _line(wkt: str) -> list[list[float]]:
    points = wkt.removeprefix("LINESTRING (").rstrip(")").split(",")
    return [list(map(float, point.split())) for point in points]


# How a cell of each kind is written, and how it is read.
_KINDS: dict[str, tuple[Callable[[Any], str], Callable[[str], Any]]] = {
    "integer": (str, int),
    "number": (repr, float),
    "text": (str, str),
    "line": (_wkt, _line),
    "json": (lambda value: json.dumps(value, default=json_ready), lambda cell: _hashable(json.loads(cell))),
}
