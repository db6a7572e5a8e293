"""Gather a batch's values of one column: each distinct one once, or each run of equal ones."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as u

from robustsp._compiler import Indices
from robustsp.ingest.kernels.compiler import Bytes, NumberRows, Numbers, WordRows, Words, inner, kernel
from robustsp.ingest.kernels.machine import leading_zeros, prefetch, put_word, word_at

QUOTE, RETURN = ord('"'), ord("\r")
MOST_WORDS = 8
_MASKS = np.repeat(np.array([255, 0], dtype=np.uint8), 8 * MOST_WORDS)


class Columns(NamedTuple):
    """A row for each wanted column, whose `positions` in a line they are.

    A column has `sizes` entries: its distinct values, each padded with zeros to `words` words. `codes` has
    each line's entry, and `slots` is a hash table, a power of two long, of the entries' numbers plus one.
    With 0 `words`, the entries instead lie end to end and may repeat, and `slots` has their bounds in bytes.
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
    """Number the values of column k without looking them up: only equal neighbours share an entry."""
    texts, bounds, codes = columns.entries[k], columns.slots[k], columns.codes[k, row:]
    size, position = u(columns.sizes[k]), columns.positions[k]
    end, last_start, last_length = u(bounds[size]), u(0), ~u(0)
    for line in range(lines):
        start, length = _value(batch, line * width + position)
        differs = length ^ last_length
        for at in range(0, max(24, int(np.int64(length))), 8):  # Mostly three turns, which is foreseen.
            word = word_at(batch.text, start + u(at))
            put_word(texts, end + u(at), word)
            mask = word_at(_MASKS, u(8 * MOST_WORDS - min(int(np.int64(length)) - at, 8)))
            differs |= (word ^ word_at(batch.text, last_start + u(at))) & mask
        is_new = u(differs != 0)
        size, end, last_start, last_length = size + is_new, end + is_new * length, start, length
        bounds[size], codes[u(line)] = end, size - u(1)
    batch.sizes[k] = size


@kernel
def pack(entries: Words, words: int, texts: Bytes, ends: Numbers) -> None:
    """Write padded entries end to end, and note where each ends."""
    size = u(0)
    for entry in range(len(ends)):
        start = size
        for w in range(words):
            word = entries[u(entry * words + w)]
            put_word(texts, start + u(8 * w), word)
            size += u(8) - (leading_zeros(word) >> u(3))
        ends[u(entry)] = size


@inner
def _value(batch: Batch, index: int) -> tuple[np.uint64, np.uint64]:
    """Give a value's start and length, without its quotation marks."""
    start, end = u(batch.starts[u(index)]), batch.starts[u(index + 1)] - u(1)
    if batch.text[start] == QUOTE:
        start, end = start + u(1), end - u(1) - u(batch.text[end - u(1)] == RETURN)
    return start, end - start
