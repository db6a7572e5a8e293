"""Tell a file's format by its content, and open it as a table."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from robustsp.errors import DataError, OptionError
from robustsp.ingest.csv_table import csv_table
from robustsp.ingest.json_table import json_table
from robustsp.ingest.options import Options
from robustsp.ingest.streams import File
from robustsp.ingest.table import Table
from robustsp.ingest.typed_table import frame_table, parquet_table

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as .xlsx or CSV",
    b"\0\0\x27\x0a": "a shapefile. Export it as GeoJSON",
    b"SQLite format": "a database or a GeoPackage. Export it as CSV or GeoJSON",
    b"%PDF": "a PDF, not a table",
    b"\x89PNG": "a picture, not a table",
    b"\xff\xd8\xff": "a picture, not a table",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}


def as_file(source: object, options: Options) -> File:
    if not isinstance(source, str | os.PathLike):
        raise OptionError(f"A {type(source).__name__} cannot be read. Give a file's path or a DataFrame.")
    return File(Path(source).expanduser(), options.encoding)


def file_format(file: File) -> str:
    """Name the format: csv, json, geojson, graphml, parquet or xlsx."""
    start = file.start()
    if start.startswith(b"PAR1"):
        return "parquet"
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    for mark, what in _UNREAD.items():
        if start.startswith(mark):
            raise DataError(f"{file.name} is {what}.")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 20 and start[:1] not in b"\xff\xfe":
        raise DataError(f"{file.name} is not text, Parquet or a workbook. Save it as CSV.")
    if b"<graphml" in start and start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<"):
        return "graphml"
    text = next(file.blocks(1 << 16)).lstrip()
    if re.match(rb"<[?!a-zA-Z]", text):
        if b"<graphml" in text:
            return "graphml"
        raise DataError(f"{file.name} is a web page or XML, not a table or GraphML. Did a download fail?")
    if text.startswith(b"{") and re.search(rb'"features"\s*:|"Feature(Collection)?"', text):
        return "geojson"
    if re.match(rb"(```\w*|//.*)\s+[\[{]", text):
        raise DataError(f"{file.name}, line 1: JSON cannot start with a comment or a code fence. Remove it.")
    return "json" if re.match(rb'\{|\[\s*([\[\]{"\d]|$)', text) else "csv"


def open_table(source: TableSource, options: Options, what: str = "table") -> Table:
    """Open a file or a DataFrame as a table. `what` names a DataFrame in messages."""
    if isinstance(source, pd.DataFrame):
        return frame_table(source, f"the {what} DataFrame")
    file = as_file(source, options)
    kind = file_format(file)
    if kind == "xlsx":
        from robustsp.ingest.xlsx_table import xlsx_table  # openpyxl is slow to import.

        return xlsx_table(file)
    if kind in ("geojson", "graphml"):
        raise DataError(f"{file.name} is a network, not a table of {what}. Pass it as --network.")
    return {"csv": csv_table, "json": json_table, "parquet": parquet_table}[kind](file)
