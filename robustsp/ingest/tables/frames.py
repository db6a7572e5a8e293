"""Tables whose columns have types: Parquet files, DataFrames, and JSON records, which become one."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from robustsp.errors import DataError
from robustsp.ingest import limits
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.numbers import cell_text
from robustsp.ingest.tables.table import HEAD_ROWS, PADDING, Chunk, Table, quoted

_CHUNK_CELLS = 2_000_000
_HEAD_ROWS = 5
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_LIST_ITEM_BYTES = 40
_SPARSE_CELLS = 5_000_000
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def parquet_table(file: File) -> Table:
    """Open a Parquet file as a table."""
    with open_parquet(file) as parquet:
        fields, count = parquet.schema_arrow.names, parquet.metadata.num_rows
        if len(set(fields)) < len(fields):
            raise DataError(f"{file.name} has two columns of the same name. Rename or remove one.")
        # Text stays in its dictionary until it is measured, since a repeated value takes no room in the file.
        texts = [it.path for it in parquet.schema if it.physical_type == "BYTE_ARRAY"]
        for group in map(parquet.metadata.row_group, range(parquet.num_row_groups)):
            nested = (group.column(k).num_values - group.num_rows for k in range(group.num_columns))
            size = group.total_byte_size + _LIST_ITEM_BYTES * sum(nested)
            limits.check_unpacked(size, file.sizes[0], file.name)
        limits.check_unpacked(count * len(fields), file.sizes[0], file.name)

    def decoded(array: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(array.type) and array.type.value_type in _TEXT_TYPES:
            size = pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py()
            limits.check_unpacked(size or 0, file.sizes[0], file.name)
        return _plain(array)

    with open_parquet(file, texts) as parquet:
        first = next(parquet.iter_batches(_HEAD_ROWS, use_threads=False), None)
        cells = [] if first is None else [map(cell_text, decoded(it).to_pylist()) for it in first.columns]
        head = list(map(list, zip(*cells, strict=True)))

    def read(wanted: list[int]) -> Iterator[Chunk]:
        with open_parquet(file, texts) as parquet:
            start, size = 1, max(1, _CHUNK_CELLS // len(wanted))
            for batch in parquet.iter_batches(size, columns=[fields[k] for k in wanted], use_threads=False):
                arrays = {k: decoded(batch.column(fields[k])) for k in wanted}
                yield Chunk(arrays, np.arange(start, start + len(batch)))
                start += len(batch)

    columns = ["" if name.startswith("__index_level_") else name.strip(PADDING) for name in fields]
    return Table(file.name, columns, head, read, typed=True, row_count=count)


@contextmanager
def open_parquet(file: File, undecoded: list[str] | None = None) -> Iterator[pq.ParquetFile]:
    """Open a Parquet file, and turn any failure to read it into a message."""
    with file.open() as stream:
        try:
            yield pq.ParquetFile(
                stream, read_dictionary=undecoded or None, pre_buffer=False, page_checksum_verification=True
            )
        except (pa.ArrowException, OSError) as error:
            raise DataError(f"{file.name} is a damaged Parquet file ({str(error).strip()}).") from None


def frame_table(frame: pd.DataFrame, name: str, head_rows: int = _HEAD_ROWS) -> Table:
    """Open a DataFrame as a table. An index that has names, or holds times, counts as columns."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("timestamp")
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    if levels:
        frame = pd.concat([frame.index.to_frame(index=False)[levels], frame.reset_index(drop=True)], axis=1)

    def read(wanted: list[int]) -> Iterator[Chunk]:
        arrays = {k: _array(frame.iloc[:, k]) for k in wanted}
        size = max(1, _CHUNK_CELLS // len(wanted))
        for start in range(0, len(frame), size):
            rows = np.arange(start, min(start + size, len(frame))) + 1
            yield Chunk({k: array.slice(start, size) for k, array in arrays.items()}, rows)

    head = [[cell_text(value) for value in row] for row in frame.head(head_rows).to_numpy(dtype=object)]
    columns = [str(column).strip(PADDING) for column in frame.columns]
    return Table(name, columns, head, read, typed=True, frame=frame, row_count=len(frame))


def records_frame(records: Sequence[dict[str, Any]], name: str) -> pd.DataFrame:
    """Give each key of some records a column, unless that would be a huge and nearly empty table."""
    keys = set().union(*records)
    if len(keys) * len(records) > _SPARSE_CELLS + 100 * sum(map(len, records)):
        raise DataError(f"{name} has {len(keys):,} kinds of properties, nearly all empty. Remove them.")
    return pd.DataFrame(records, index=range(len(records)), dtype=object).rename(columns=str)


def _array(series: pd.Series) -> pa.Array:
    if series.dtype == object:  # It may mix types, or zones that Arrow would merge.
        return pa.array(list(map(cell_text, series.tolist())), pa.string())
    try:
        array = pa.array(series)
    except (pa.ArrowException, TypeError):
        return _array(series.astype(object))
    return _plain(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)


def _plain(array: pa.Array) -> pa.Array:
    """Bring a column to text, numbers or time stamps."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _plain(array.dictionary_decode())
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return array.cast(pa.string())
    if pa.types.is_float16(kind):
        return array.cast(pa.float64())
    if pa.types.is_timestamp(kind):
        try:
            pc.min_max(array).as_py()
        except OverflowError:  # Python has no such year. As text, the stamp is refused with its place.
            return array.cast(pa.string())
    for test in (pa.types.is_string, pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp):
        if test(kind):
            return array
    return pa.array([cell_text(value) for value in array.to_pylist()], pa.string())


def is_json(file: File) -> bool:
    if re.match(rb"(```\w*|//.*)\s+[\[{]", file.first_text):
        raise DataError(f"{file.name}, line 1: JSON cannot start with a comment or a code fence. Remove it.")
    return bool(re.match(rb'\{|\[\s*([\[\]{"\d]|$)', file.first_text))


def json_table(file: File) -> Table:
    """Open JSON records as a table. pandas.read_json would round large ids where one is missing."""
    text = file.text()
    if re.match(rb"\{.*\}\s*[\r\n]\s*\{", file.first_text):
        text = "[" + re.sub(r"\}(?=[ \t]*[\r\n]\s*\{)", "},", text) + "]"
    records = json_document(file, text)
    if isinstance(records, dict):
        lists = [value for value in records.values() if isinstance(value, list)]
        if len(lists) != 1:
            said = f" It says {quoted(records['message'])}." if "message" in records else ""
            raise DataError(f"{file.name} is JSON, but not one list of records.{said}")
        records = lists[0]
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise DataError(
                f"{file.name}, record {number}: {quoted(record)} has no field names. "
                'Records look like {"time": ..., "segment_id": ..., "speed": ...}.'
            )
    table = frame_table(records_frame(records, file.name), file.name, HEAD_ROWS)
    return replace(table, notes=file.notes, row_word="record", typed=False, frame=None)


def json_document(file: File, text: str = "", *, long_lists: bool = False) -> Any:
    """Parse a file, or its `text`, unless it would swell or overflow the stack: by a long list or a deep one.

    With `long_lists`, a list of numbers may be of any length.
    """
    text, name = text or file.text(), file.name
    if not long_lists and (run := re.search(f'"[^"]{{{limits.MAX_LINE_BYTES}}}', text)):
        limits.check_line(len(run[0]), name, "one geometry or list")
    marks = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    brackets = np.frombuffer(re.sub(rb'"[^"]*"?', b"", marks.replace(b'""', b"")), np.uint8)
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > limits.MAX_NESTING:
        raise DataError(f"{name} is nested more than {limits.MAX_NESTING} deep, which is the limit.")
    try:
        return json.loads(text)
    except ValueError as error:
        raise DataError(f"{name} is not valid JSON ({error}). Was it cut short?") from None
