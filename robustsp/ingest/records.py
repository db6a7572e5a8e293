"""Separated text in blocks that can each be parsed alone."""

from collections.abc import Iterator

import numpy as np

from robustsp.errors import DataError
from robustsp.ingest import limits
from robustsp.ingest.streams import File

_LONGEST_QUOTED_BYTES = 1 << 17


def whole_records(file: File, size: int | None = None) -> Iterator[bytes]:
    """Stream blocks that end where a record ends, with every line ending in LF or CR LF, and no other CR."""
    rest = b""
    for block in file.blocks(size):
        block = rest + block
        held = b"\r" if block.endswith(b"\r") else b""  # Its line feed may be in the next block.
        if b"\r" in block:
            block = _with_line_feeds(block.removesuffix(held))
        end = _last_record_end(block)
        rest = block[end:] + held
        if len(rest) > limits.MAX_LINE_BYTES:
            raise DataError(
                f"{file.name} has a line of more than {limits.MAX_LINE_BYTES >> 20} MB, which is the limit. "
                "Is it a table?"
            )
        if end:
            yield block[:end]
    if rest:
        yield rest.removesuffix(b"\r").removesuffix(b"\n") + b"\n"


def _with_line_feeds(block: bytes) -> bytes:
    """Mend the line ends, unless all are CR LF: the parsers read those."""
    text = np.frombuffer(block, np.uint8)
    if block.endswith(b"\r") or ((text[:-1] == ord("\r")) & (text[1:] != ord("\n"))).any():
        return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block


def count_byte(block: bytes | memoryview, mark: bytes) -> int:
    """Count a byte, with a small part of the work of `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(mark)))


def _last_record_end(block: bytes) -> int:
    last = end = block.rfind(b"\n") + 1
    quotes = count_byte(memoryview(block)[:end], b'"') if b'"' in block else 0
    while quotes % 2:
        earlier = block.rfind(b"\n", 0, block.rfind(b'"', 0, end)) + 1
        if last - earlier > _LONGEST_QUOTED_BYTES:
            return last  # The odd mark is a stray one, as in 12" pipe.
        quotes -= block.count(b'"', earlier, end)
        end = earlier
    return end
