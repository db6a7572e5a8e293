"""Excel workbooks, through pandas. The sheets that share the table's header are read as one."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

import pandas as pd

from robustsp.errors import DataError
from robustsp.ingest import limits
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.numbers import cell_text
from robustsp.ingest.tables.table import HEAD_ROWS, PADDING, Chunk, FindHeader, Row, Table, checked_chunk


def xlsx_table(file: File, find_header: FindHeader) -> Table:
    """Open the sheet that looks most like a table, with any others that have the same columns."""
    found: dict[str, tuple[int, list[str], int, list[Row]]] = {}
    problems = []
    for title, rows in _sheets(file, None, 10 * HEAD_ROWS).items():
        try:
            columns, first, known = find_header(rows[:HEAD_ROWS], file.name)
            found[title] = known, columns, rows[first - 1][0] if first else 0, rows[first:HEAD_ROWS]
        except DataError as problem:
            problems += [problem] if rows else []
    if not found or (problems and not any(known for known, *_ in found.values())):
        raise problems[0] if problems else DataError(f"{file.name} is empty.")
    _, columns, _, head = max(found.values(), key=lambda it: (it[0] > 1, len(it[1])))
    titles = [title for title, it in found.items() if it[1] == columns]
    if len(found) + len(problems) > 1:
        file.note(f"Of the sheets in {file.name}, these were read: {', '.join(titles)}.")

    def read(wanted: list[int]) -> Iterator[Chunk]:
        for title, rows in _sheets(file, titles).items():
            below = (row for row in rows if row[0] > found[title][2])
            yield checked_chunk(file, below, len(columns), wanted, title if len(found) > 1 else "")

    return Table(file.name, columns, [cells for _, cells in head], read, file.notes)


def _sheets(file: File, titles: list[str] | None, most: int | None = None) -> dict[str, list[Row]]:
    """Read some sheets, or all, as rows of text that are not blank."""
    content = io.BytesIO(file.content())
    try:
        _check_extent(file, zipfile.ZipFile(content))
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which play no part.
            frames = pd.read_excel(
                content, titles, header=None, nrows=most, dtype=object, na_filter=False, engine="openpyxl"
            )
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise DataError(f"{file.name} is a damaged workbook ({error}). Save it again, or as CSV.") from None
    sheets, size = {}, 0
    for title, frame in frames.items():
        if frame.isna().any(axis=None):
            file.note(f"Cells of {file.name} that show an error, such as #DIV/0!, were read as #N/A.")
        rows = [list(map(_text, values)) for values in frame.fillna("#N/A").to_numpy().tolist()]
        size += sum(len(cell) for row in rows for cell in row)  # A repeated text takes no room in the file.
        limits.check_unpacked(size, file.sizes[0], file.name, limits.DOCUMENT_GROWTH)
        sheets[title] = [(number, row) for number, row in enumerate(rows, 1) if any(row)]
    return sheets


def _check_extent(file: File, book: zipfile.ZipFile) -> None:
    """Refuse a workbook whose few far cells stand for huge sheets, which pandas would fill in."""
    from openpyxl.utils import column_index_from_string  # Slow to import.

    if "xl/workbook.xml" not in book.namelist():
        raise DataError(f"{file.name} is an archive, not a table. Unpack it.")
    limits.check_document(sum(member.file_size for member in book.infolist()), file.sizes[0], file.name)
    cells = 0
    for sheet in (book.read(name) for name in book.namelist() if name.startswith("xl/worksheets/")):
        height = max(map(int, re.findall(rb"row [^>]*?\br=.(\d+)", sheet)), default=0)
        letters = set(re.findall(rb" r=.([A-Z]+)", sheet))
        cells += height * max((column_index_from_string(it.decode()) for it in letters), default=1)
    limits.check_unpacked(cells, file.sizes[0], file.name, limits.DOCUMENT_GROWTH)


def _text(value: Any) -> str:
    """Write a cell. Round a time, since a series that was filled down drifts to 07:59:59.995."""
    if isinstance(value, time) and value.microsecond:
        return _text(datetime.combine(date.min, value))[-8:]
    if isinstance(value, datetime) and value.microsecond:
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return cell_text(value).strip(PADDING)
