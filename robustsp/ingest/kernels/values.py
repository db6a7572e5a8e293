"""Gather a batch's values of one column: each distinct one once, or all as they are."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as u

from robustsp._compiler import Indices
from robustsp.ingest.kernels.compiler import Bytes, NumberRows, Numbers, WordRows, Words, inner
from robustsp.ingest.kernels.machine import prefetch, put_word, word_at

QUOTE, RETURN = ord('"'), ord("\r")
MOST_WORDS = 8
_MASKS = np.repeat(np.array([255, 0], dtype=np.uint8), 8 * MOST_WORDS)


class Columns(NamedTuple):
    """A row for each wanted column, whose `positions` in a line they are.

    A column has `sizes` entries: its distinct values, each padded with zeros to `words` words. `codes` has
    each line's entry, and `slots` is a hash table, a power of two long, of the entries' numbers plus one.
    With 0 `words`, the entries are instead `sizes` bytes of all values in turn, and `codes` has their ends.
    A column is full past `most` entries, and takes `next_words` once it has been emptied.
    """

    positions: Indices
    words: Indices
    next_words: Indices
    most: Indices
    sizes: Indices
    entries: WordRows
    codes: NumberRows
    slots: NumberRows


class Batch(NamedTuple):
    """Some lines, and where each value starts. The rest is room to work in."""

    text: Bytes
    starts: Numbers
    slots: Numbers
    keys: Words
    sizes: Indices


@inner
def encode(
    words: int, mixer: np.uint64, batch: Batch, width: int, lines: int, columns: Columns, k: int, row: int
) -> np.int64:
    """Number the values of column k if the longest fits in `words`, and give that one's length.

    Each loop asks for the memory that the next one reads, so that the waits for it overlap.
    """
    slots, entries, codes, keys = columns.slots[k], columns.entries[k], columns.codes[k, row:], batch.keys
    size, position, last_slot, longest = (
        u(columns.sizes[k]),
        columns.positions[k],
        u(4 * columns.most[k] - 1),
        u(0),
    )
    for line in range(lines):
        start, length = _value(batch, line * width + position)
        longest, digest = max(longest, length), u(0)
        for w in range(words):
            mask = word_at(_MASKS, u(8 * (MOST_WORDS + w)) - min(length, u(8 * MOST_WORDS)))
            keys[u(line * words + w)] = word = word_at(batch.text, start + u(8 * w)) & mask
            digest = (digest ^ digest >> u(32) ^ word) * mixer
        batch.slots[u(line)] = slot = (digest ^ digest >> u(32)) * mixer >> u(40) & last_slot
        prefetch(slots, u(4) * slot)
    for line in range(lines if size > u(1 << 12) else 0):
        prefetch(entries, (u(slots[batch.slots[u(line)]]) - u(1)) * u(8 * words))
    for line in range(lines if longest <= 8 * words else 0):
        slot = u(batch.slots[u(line)])
        number = u(slots[slot])
        while number:
            differs = u(0)
            for w in range(words):
                differs |= entries[(number - u(1)) * u(words) + u(w)] ^ keys[u(line * words + w)]
            if not differs:
                break
            slot = slot + u(1) & last_slot
            number = u(slots[slot])
        else:
            for w in range(words):
                entries[size * u(words) + u(w)] = keys[u(line * words + w)]
            slots[slot] = number = size = size + u(1)
        codes[u(line)] = number - u(1)
    batch.sizes[k] = size
    return np.int64(longest)


@inner
def copy(batch: Batch, width: int, lines: int, columns: Columns, k: int, row: int) -> None:
    texts, ends, size = columns.entries[k], columns.codes[k, row:], u(columns.sizes[k])
    for line in range(lines):
        start, length = _value(batch, line * width + columns.positions[k])
        for at in range(0, max(24, int(np.int64(length))), 8):  # Mostly three turns, which is foreseen.
            put_word(texts, size + u(at), word_at(batch.text, start + u(at)))
        ends[u(line)] = size = size + length
    batch.sizes[k] = size


@inner
def _value(batch: Batch, index: int) -> tuple[np.uint64, np.uint64]:
    """Give a value's start and length, without its quotation marks."""
    start, end = u(batch.starts[u(index)]), batch.starts[u(index + 1)] - u(1)
    if batch.text[start] == QUOTE:
        start, end = start + u(1), end - u(1) - u(batch.text[end - u(1)] == RETURN)
    return start, end - start
