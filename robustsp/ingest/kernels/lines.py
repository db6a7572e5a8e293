"""Split lines of separated text, without regard to what the values mean.

Only lines that every parser reads alike are taken: one full row each, with quotation marks around whole
values and nowhere else. A carriage return may stand only before a line feed.
"""

import numpy as np
from numpy import uint64 as u

from robustsp.ingest.kernels.compiler import Bytes, Numbers, Text, inner, kernel
from robustsp.ingest.kernels.machine import count_ones, equal_bytes, trailing_zeros
from robustsp.ingest.kernels.values import MOST_WORDS, QUOTE, RETURN, Batch, Columns, copy, encode

# Lines are taken so many bytes at a time, to stay in the processor's nearest cache. No line may be longer.
BATCH_BYTES = 1 << 14
# Every array has this much room past its limit: for one more batch, and for whole words at its end.
SLACK = BATCH_BYTES + 128
_LINE_FEED = ord("\n")


@kernel
def scan(
    text: Text,
    at: int,
    rows: int,
    enough: int,
    separator: int,
    width: int,
    mixer: int,
    columns: Columns,
    batch: Batch,
) -> tuple[int, int, bool]:
    """Add the lines from `at` on to the `rows` in `columns`. Give the new `at` and `rows`, and if it is full.

    It is full at `enough` rows, or when a column needs more room or more words for its values. It also stops
    before a batch that it does not take.
    """
    while at < len(text):
        if rows >= enough:
            return at, rows, True
        for k in range(len(columns.sizes)):
            held = 0 if columns.words[k] else columns.slots[k, columns.sizes[k]] // (8 * MOST_WORDS)
            if max(columns.sizes[k], held) > columns.most[k]:
                return at, rows, True
        size = min(BATCH_BYTES, len(text) - at)
        while size and text[at + size - 1] != _LINE_FEED:
            size -= 1
        for k in range(size):
            batch.text[u(k)] = text[u(at + k)]
        for k in range(size, size + 64):
            batch.text[k] = 255  # Neither a separator nor a fault.
        lines = _split(batch.text, size, separator, width, batch.starts)
        if not lines:
            break
        for k in range(len(columns.sizes)):
            words, longest = columns.words[k], np.int64(0)
            if words == 1:  # Each literal compiles loops of its own, without inner ones.
                longest = encode(1, u(mixer), batch, width, lines, columns, k, rows)
            elif words == 4:
                longest = encode(4, u(mixer), batch, width, lines, columns, k, rows)
            elif words == MOST_WORDS:
                longest = encode(MOST_WORDS, u(mixer), batch, width, lines, columns, k, rows)
            else:
                copy(batch, width, lines, columns, k, rows)
            if longest > 8 * words:
                columns.next_words[k] = 4 if longest <= 32 else MOST_WORDS * (longest <= 8 * MOST_WORDS)
                return at, rows, True
        for k in range(len(columns.sizes)):
            columns.sizes[k] = batch.sizes[k]
        at, rows = at + size, rows + lines
    return at, rows, False


@inner
def _split(text: Bytes, size: int, separator: int, width: int, starts: Numbers) -> int:
    """Note where each value starts, and count the lines; 0 if any is irregular. A bit stands for a byte."""
    count, lines, starts[0] = u(1), u(0), 0
    in_quotes, after_end, after_quotes, faults = u(0), u(1), u(0), u(0)
    for at in range(0, size, 64):
        feeds, quotes = equal_bytes(text, at, _LINE_FEED), equal_bytes(text, at, QUOTE)
        ends = feeds | equal_bytes(text, at, separator)
        faults |= equal_bytes(text, at, 0)  # It would pass for padding.
        if quotes | in_quotes | after_quotes:
            inside = quotes
            for shift in (1, 2, 4, 8, 16, 32):
                inside ^= inside << u(shift)
            inside ^= u(0) - in_quotes
            ends &= ~inside
            opening, closing = quotes & inside, quotes & ~inside
            faults |= feeds & inside
            faults |= opening & ~(ends << u(1) | after_end)
            faults |= (closing << u(1) | after_quotes) & ~(ends | equal_bytes(text, at, RETURN))
            in_quotes, after_quotes = inside >> u(63), closing >> u(63)
        after_end = ends >> u(63)
        lines += count_ones(feeds)
        place, count = count, count + count_ones(ends)
        while place < count:
            for k in range(12):  # Some in vain, which is quicker than a branch that cannot be foreseen.
                starts[place + u(k)] = u(at + 1) + trailing_zeros(ends)
                ends &= ends - u(1)
            place += u(12)
    if faults or count != lines * u(width) + u(1):
        return 0
    for line in range(1, int(lines) + 1):
        if text[starts[u(line * width)] - u(1)] != _LINE_FEED:
            return 0
    return int(np.int64(lines))
