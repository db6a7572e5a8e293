"""Separated text. Each line goes to the quickest parser that takes it: the scanner, Arrow or `csv`."""

import csv
import io
import itertools
import re
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from robustsp.errors import DataError
from robustsp.ingest import limits
from robustsp.ingest.headers import find_header, too_wide
from robustsp.ingest.records import count_byte, whole_records
from robustsp.ingest.streams import File
from robustsp.ingest.table import HEAD_ROWS, PADDING, Chunk, Scan, Table, commonest, is_total, text_chunk
from robustsp.ingest.threads import CORES, ahead, threads

# In a tie the comma loses, since it may be a decimal mark.
_SEPARATORS = "\t;|,"
_HEAD_BYTES = 1 << 18
_FEW_COLUMNS = 8
# The scanner's blocks stay in the processor's cache. The other parsers want so many of them at once.
_SCANNED_BYTES, _BLOCKS_AT_ONCE = 1 << 19, 16


def csv_table(file: File) -> Table:
    """Open a text file as a table, whatever its separator and whatever stands above its header."""
    text = _head_text(file)
    declared = re.match(r'"?sep=([\t -~])"?\s*\n', text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda mark: _regularity(text, mark))
    rows, starts = _head_rows(text, separator)
    if declared:
        rows, starts = rows[1:], starts[1:]
    columns, first = find_header(rows, starts, file.name)
    head = [[cell.strip(PADDING) for cell in row] for row in rows[first:] if not _is_blank(row)]
    # Rows may end in separators that the header lacks.
    width = max(len(columns), commonest([len(row) for row in head]))

    def read(wanted: list[int], scanned: bool = False) -> Iterator[Chunk]:
        if first < len(rows):
            yield from _Reader(file, separator, len(columns), width, wanted).chunks(starts[first], scanned)

    scan = Scan(partial(read, scanned=True), file.path.stat().st_size) if width == len(columns) else None
    return Table(file.name, columns, head, read, file.notes, separator=separator, scan=scan)


class _Lines(NamedTuple):
    block: bytes
    first: int
    total: int


class _Reader:
    def __init__(self, file: File, separator: str, named: int, width: int, wanted: list[int]) -> None:
        self.file, self.separator, self.named, self.width, self.wanted = file, separator, named, width, wanted

    def chunks(self, first_line: int, scanned: bool) -> Iterator[Chunk]:
        """Yield the rows in order, while the next ones are parsed."""
        waiting: deque[tuple[Future[Chunk | None], _Lines]] = deque()

        def parsed(leave: int) -> Iterator[Chunk]:
            while len(waiting) > leave:
                regular, lines = waiting.popleft()
                yield regular.result() or self._irregular(lines.block, lines.first)

        with threads() as pool:
            for piece in ahead(self._scanned(first_line), 1) if scanned else self._lines(first_line):
                if isinstance(piece, Chunk):
                    yield from parsed(0)
                    yield piece
                else:
                    waiting.append((pool.submit(self._regular, *piece), piece))
                    yield from parsed(CORES)
            yield from parsed(0)

    def _blocks(self, first_line: int, size: int | None = None) -> Generator[bytes, None, None]:
        above = first_line - 1
        for block in whole_records(self.file, size):
            if above:
                *skipped, block = block.split(b"\n", above)
                above -= len(skipped)
            if block:
                yield block

    def _lines(self, line: int) -> Iterator[_Lines]:
        for block in self._blocks(line):
            yield (lines := _Lines(block, line, count_byte(block, b"\n")))
            line += lines.total

    def _scanned(self, line: int) -> Generator[Chunk | _Lines, None, None]:
        """Yield what the scanner has read, and between that the lines that it leaves to the other parsers."""
        from robustsp.ingest.scanner import Scanner  # numba is slow to import.

        scanner = Scanner(self.separator, self.width, self.wanted)

        def taken() -> Iterator[Chunk]:
            nonlocal line
            rows, line = pd.RangeIndex(line, line + scanner.rows), line + scanner.rows
            if arrays := scanner.take():
                yield Chunk(dict(zip(self.wanted, arrays, strict=True)), rows)

        blocks, rest = ahead(self._blocks(line, _SCANNED_BYTES), 3), b""
        for block in blocks:
            at = 0 if _may_end_in_total(block) else scanner.read(block, 0)
            while scanner.is_full:
                yield from taken()
                at = scanner.read(block, at)
            left_again = rest and at < len(block)
            more = itertools.islice(blocks, _BLOCKS_AT_ONCE - 1 if left_again else 0)
            if rest := b"".join([block[at:], *more]):
                yield from taken()
                yield (lines := _Lines(rest, line, count_byte(rest, b"\n")))
                line += lines.total
        yield from taken()

    def _regular(self, block: bytes, line: int, count: int) -> Chunk | None:
        """Parse a block in which each line is one full row, or give None."""
        if _may_end_in_total(block):
            return None
        included = [*self.wanted, *range(self.named, self.width)]
        # The few columns of a history repeat their values, which are best read once.
        arrays = self._by_arrow(block, included, encode=len(included) <= _FEW_COLUMNS)
        if arrays is None or len(arrays[0]) != count:
            return None
        if any(set(unnamed.unique().to_pylist()) - {"", "\r"} for unnamed in arrays[len(self.wanted) :]):
            return None
        return Chunk(dict(zip(self.wanted, arrays, strict=False)), np.arange(line, line + count))

    def _by_arrow(self, block: bytes, included: list[int], encode: bool) -> list[pa.Array] | None:
        if b'"' in block and (count_byte(block, b'"') % 2 or _has_padded_quote(block, self.separator)):
            return None
        names = list(map(str, included))
        kind = pa.dictionary(pa.int32(), pa.string()) if encode else pa.string()
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(self.width))),
                    block_size=len(block) + 1,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, kind), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        return [column.chunk(0) for column in parsed.columns]

    def _irregular(self, block: bytes, line: int) -> Chunk:
        rows, numbers = [], []
        for row, number in self._records(_text(block), line):
            place = f"{self.file.name}, row {number}"
            if _is_blank(row):
                continue
            if is_total(row):
                self.file.note(f"{place} is a row of totals, and was left out.")
                continue
            if len(row) < self.named:
                raise DataError(
                    f"{place} has {len(row)} of the {self.named} values that the header names. "
                    "Complete or remove it; the file may have been cut short."
                )
            if not _is_blank(row[self.named :]):
                raise too_wide(place, row, self.named)
            rows.append(row)
            numbers.append(number)
        return text_chunk(rows, numbers, self.wanted)

    def _records(self, text: str, line: int) -> Iterator[tuple[list[str], int]]:
        separator = re.escape(self.separator)
        text = re.sub(rf'(?<=[^"{separator}\s])" +(?={separator}|\n)', '"', text)
        reader = csv.reader(io.StringIO(text), delimiter=self.separator, skipinitialspace=True, strict=True)
        start = line
        try:
            for row in reader:
                yield row, start
                start = line + reader.line_num
        except csv.Error:
            raise DataError(
                f"{self.file.name}, row {start}: a quotation mark opens a value and does not close it at its "
                'end. Close it, and write a quotation mark inside a value twice ("").'
            ) from None


def _may_end_in_total(block: bytes) -> bool:
    end = block[-(1 << 16) :]
    return (b"o" in end or b"O" in end) and b"total" in end.lower()  # One letter is far quicker to find.


def _has_padded_quote(block: bytes, separator: str) -> bool:
    """Find `, "`, which Arrow would not take for the start of a quoted value."""
    text = np.frombuffer(block, np.uint8)
    return bool(((text[:-2] == ord(separator)) & (text[1:-1] == ord(" ")) & (text[2:] == ord('"'))).any())


def _head_text(file: File) -> str:
    head = b""
    for block in whole_records(file, _HEAD_BYTES):
        head += block
        if (head.count(b"\n") >= HEAD_ROWS and head.strip()) or len(head) > limits.MAX_LINE_BYTES:
            break
    return _text(head)


def _text(block: bytes) -> str:
    """Decode, so that a line end inside a value reads the same from every system."""
    return block.replace(b"\r\n", b"\n").decode()


def _head_rows(text: str, separator: str) -> tuple[list[list[str]], list[int]]:
    """Parse the first rows that are not blank, and give the line on which each starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    starts, start = [], 1
    try:
        for row in itertools.takewhile(lambda _: len(rows) < HEAD_ROWS, reader):
            if not _is_blank(row):
                rows.append(row)
                starts.append(start)
            start = reader.line_num + 1
    except csv.Error:  # An endless value. Reading the rows will say where.
        rows.append([text[:1]])
        starts.append(start)
    return rows, starts


def _regularity(text: str, separator: str) -> float:
    """Count the first rows that a separator cuts into the same number of values."""
    widths = [len(row) for row in _head_rows(text, separator)[0]] if separator in text else []
    width = commonest(widths)
    return widths.count(width) if width > 1 else 0.5 * (separator == ",")


def _is_blank(row: list[str]) -> bool:
    return not any(cell.strip(PADDING + "\x1a") for cell in row) or (len(row) == 1 and row[0][:3] == "```")
