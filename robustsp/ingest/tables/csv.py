"""Separated text. clevercsv finds the separator, and Arrow parses.

Arrow gets whole rows, a block at a time. Given the stream itself, it would hold 32 blocks ahead, and let an
unclosed quotation mark swallow the rows below it.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from robustsp.errors import DataError
from robustsp.ingest import limits
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.table import HEAD_ROWS, PADDING, Chunk, FindHeader, Row, Table, checked_chunk

_HEAD_BYTES = 1 << 13
_LONGEST_QUOTED_BYTES = 1 << 18
# As numpy.savetxt writes them.
_SPACED_NUMBERS = re.compile(r"-?\d+\.[\d.e+-]+( [\d.e+-]+| nan)+ ?$", re.MULTILINE)
_QUOTED = '"(?:[^"]|"")*"'


def csv_table(file: File, find_header: FindHeader) -> Table:
    """Open a text file as a table, whatever its separator and whatever stands above its header."""
    start = "\n".join(file.first_text.decode()[:_HEAD_BYTES].splitlines()[:HEAD_ROWS])
    declared = re.match(r'"?sep=([\t !#-~])"?\s*\n', start)
    separator = declared[1] if declared else _separator(start.replace("\0", ""))
    parser, rows = _Parser(file, separator), list[Row]()
    for block in parser.blocks(_HEAD_BYTES):
        rows += parser.rows(block)
        if len(rows) >= HEAD_ROWS or sum(len(cells) for _, cells in rows) > 5 * limits.MAX_COLUMNS:
            break
    rows = rows[bool(declared) : HEAD_ROWS]
    columns, first, _ = find_header(rows, file.name)
    above = rows[first - 1][0] if first else rows[0][0] - 1
    # Rows may end in separators that the header lacks.
    width = max(len(columns), len(rows[-1][1]))

    def read(wanted: list[int]) -> Iterator[Chunk]:
        parser = _Parser(file, separator)
        for block in parser.blocks():
            yield parser.regular(block, above, len(columns), width, wanted) or checked_chunk(
                file, (row for row in parser.rows(block) if row[0] > above), len(columns), wanted
            )

    head = [cells for _, cells in rows[first:]]
    return Table(file.name, columns, head, read, file.notes, separator=separator)


@lru_cache(maxsize=8)
def _separator(text: str) -> str:
    marks = [mark for mark in ",;\t|" if mark in text]
    if len(marks) < 2:  # There is nothing to choose, and clevercsv is slow to import.
        return "".join(marks) or (" " if _SPACED_NUMBERS.match(text) else ",")
    import clevercsv

    found = clevercsv.Sniffer().sniff(text, delimiters=marks)
    return (found and found.delimiter) or marks[0]


class _Parser:
    """One pass over a file, which counts its rows."""

    def __init__(self, file: File, separator: str) -> None:
        self.file, self.separator, self.count = file, separator, 0

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """Stream blocks of whole rows, each of which ends in a line feed."""
        rest, after_return = bytearray(), False
        for more in chain(self.file.blocks(size), [None]):
            text = b"\n" * bool(rest) if more is None else more.removeprefix(b"\n" * after_return)
            after_return = text.endswith(b"\r")
            if b"\r" in text:
                text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if end := text.rfind(b"\n") + 1:
                block, unclosed = self._whole_rows(b"".join([rest, memoryview(text)[:end]]))
                rest = bytearray(unclosed)
                if block:
                    yield block
                if len(unclosed) > _LONGEST_QUOTED_BYTES:
                    break
            rest += text[end:]
            limits.check_line(len(rest), self.file.name)
        if rest:
            raise DataError(
                f"{self.file.name}, row {self.count + 1}: a quotation mark opens a value and does not close "
                'it at its end. Close it, and write a quotation mark inside a value twice ("").'
            )

    def regular(self, block: bytes, above: int, named: int, width: int, wanted: list[int]) -> Chunk | None:
        """Parse a block in which all the rows below the header are full rows of data, or give None."""
        skipped, unnamed = max(0, above - self.count), range(named, width)
        try:
            parsed = _parse(block, self.separator, width, [*wanted, *unnamed], skipped)
        except pa.ArrowInvalid:
            return None
        is_wider = any(set(parsed[str(k)].unique().to_pylist()) - {""} for k in unnamed)
        if not len(parsed) or is_wider or b"total" in block[-(1 << 16) :].lower():
            return None
        self.count += skipped + len(parsed)
        numbers = np.arange(self.count - len(parsed), self.count) + 1
        return Chunk({k: parsed[str(k)].combine_chunks() for k in wanted}, numbers)

    def rows(self, block: bytes) -> list[Row]:
        """Parse rows of any widths, and leave out the blank ones."""
        wide: dict[int, Any] = {}

        def put_aside(row: Any) -> str:
            wide[row.number] = row
            return "skip"

        single = _parse(block, self.separator, 1, [0], invalid_row_handler=put_aside)[0].to_pylist()
        # Arrow takes rows of one width only. With separators and line ends swapped, all cells are one column.
        swap = str.maketrans(self.separator + "\n", "\n" + self.separator)
        swapped = "".join(row.text.translate(swap) + "\n" for row in wide.values()) + "\n"
        cells = iter(_parse(swapped.encode(), self.separator, 1, [0])[0].to_pylist())
        rows, singles = [], iter(single)
        for number in range(1, len(single) + len(wide) + 1):
            row = list(islice(cells, wide[number].actual_columns)) if number in wide else [next(singles)]
            if number in wide and '"' in wide[number].text:
                row = [cell.translate(swap) for cell in row]
            row = [cell.strip(PADDING) for cell in row]
            if any(row) and not (len(row) == 1 and row[0].startswith(("```", "\x1a"))):
                rows.append((self.count + number, row))
        self.count += len(single) + len(wide)
        return rows

    def _whole_rows(self, lines: bytes) -> tuple[bytes, bytes]:
        """Cut some lines before the first row with a quoted value that does not end in them."""
        if b'"' not in lines or self._is_strictly_quoted(lines):
            return lines, b""
        mark = re.escape(self.separator)
        value = f' *(?:{_QUOTED} *|(?:"(?:[^"\n]|"")*" *)?[^" {mark}\n][^{mark}\n]*)?'
        whole_rows = f"^(?:{value}(?:{mark}{value})*\n)*"
        rest = pc.replace_substring_regex(pa.scalar(lines), whole_rows, "").as_py()
        block = lines[: len(lines) - len(rest)]
        if f'{self.separator} "'.encode() in block:  # Arrow would not see a quoted value in `, "a"`.
            block = re.sub(f"(?<![^{mark}\n]) *({_QUOTED})".encode(), rb"\1", block)
        return block, rest

    def _is_strictly_quoted(self, lines: bytes) -> bool:
        """Tell whether each quotation mark opens a value, closes it, or is doubled. It spares the search."""
        text = np.frombuffer(lines, np.uint8)
        marks = np.flatnonzero(text == ord('"'))
        outside = text[marks[::2] - 1].tobytes() + text[marks[1::2] + 1].tobytes()
        return len(marks) % 2 == 0 and not outside.translate(None, f'{self.separator}\n"'.encode())


def _parse(
    block: bytes, separator: str, width: int, wanted: Sequence[int], skipped: int = 0, **options: Any
) -> pa.Table:
    included = list(map(str, wanted))
    return pyarrow.csv.read_csv(
        pa.BufferReader(block),
        pyarrow.csv.ReadOptions(
            column_names=list(map(str, range(width))),
            skip_rows_after_names=skipped,
            block_size=len(block) + 1,
            use_threads=False,
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, **options
        ),
        pyarrow.csv.ConvertOptions(
            include_columns=included, column_types=dict.fromkeys(included, pa.string())
        ),
    )
