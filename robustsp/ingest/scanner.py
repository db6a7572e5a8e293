"""Gathers the plain lines of a long file into chunks, in which a value that repeats stands once."""

import secrets
import weakref

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from robustsp.ingest import kernels
from robustsp.ingest.kernels.lines import BATCH_BYTES, SLACK
from robustsp.ingest.kernels.values import MOST_WORDS, Batch, Columns

# At least a batch's worth, so that the batch that passes the limit cannot fill the hash table.
_FIRST_ENTRIES, _MOST_ENTRIES = BATCH_BYTES, 1 << 18
# A chunk grows until its values repeat so often, since each distinct one is then read by slower code.
_REPEATS, _LEAST_ROWS, _MOST_ROWS = 64, 1 << 19, 1 << 22
# Looking values up no longer pays once the distinct ones are this share of the runs of equal ones.
_HARDLY_REPEATING = 0.7


class Scanner:
    """Reads the `wanted` columns of lines with `width` values. `rows` counts those that wait to be taken."""

    def __init__(self, separator: str, width: int, wanted: list[int]) -> None:
        kernels.warm_up()
        count = len(wanted)
        self.rows, self.is_full = 0, False
        self._spare: list[memoryview] = []
        self._settings = ord(separator), width, _mixer()
        self._columns = Columns(
            positions=np.array(wanted, dtype=np.int64),
            words=np.ones(count, dtype=np.int64),
            next_words=np.ones(count, dtype=np.int64),
            most=np.full(count, _FIRST_ENTRIES, dtype=np.int64),
            sizes=np.zeros(count, dtype=np.int64),
            entries=np.empty((count, (_MOST_ENTRIES + SLACK) * MOST_WORDS), dtype=np.uint64),
            codes=self._room_for_codes(count),
            slots=np.zeros((count, 4 * _MOST_ENTRIES), dtype=np.uint32),
        )
        self._batch = Batch(
            text=np.zeros(SLACK, dtype=np.uint8),
            starts=np.zeros(SLACK, dtype=np.uint32),
            slots=np.zeros(SLACK, dtype=np.uint32),
            keys=np.zeros(SLACK * MOST_WORDS, dtype=np.uint64),
            sizes=np.zeros(count, dtype=np.int64),
        )

    def read(self, block: bytes, at: int) -> int:
        """Read lines from `at` on, and give the place where it became full or met lines that need care."""
        columns, text = self._columns, np.frombuffer(block, np.uint8)
        enough = min(max(_LEAST_ROWS, _REPEATS * int(columns.sizes.max())), _MOST_ROWS)
        at, self.rows, self.is_full = kernels.lines.scan(
            text, at, self.rows, enough, *self._settings, columns, self._batch
        )
        return at

    def take(self) -> list[pa.Array]:
        """Hand over the columns, if there are rows, and start afresh."""
        columns = self._columns
        arrays = [self._array(k) for k in range(len(columns.sizes))] if self.rows else []
        for k, (size, most) in enumerate(zip(columns.sizes, columns.most, strict=True)):
            if columns.words[k]:
                columns.slots[k, : 4 * most] = 0
                if size > _MOST_ENTRIES and size >= _HARDLY_REPEATING * self._runs(k):
                    columns.next_words[k] = 0
            if size > most or not columns.words[k]:
                columns.most[k] = min(4 * most, _MOST_ENTRIES)
        columns.words[:], columns.sizes[:] = columns.next_words, 0
        if self.rows:
            self._columns = columns._replace(codes=self._room_for_codes(len(arrays)))
        self.rows, self.is_full = 0, False
        return arrays

    def _runs(self, k: int) -> int:
        return int(np.count_nonzero(np.diff(self._columns.codes[k, : self.rows])))

    def _room_for_codes(self, count: int) -> NDArray[np.uint32]:
        """Use the memory of a chunk that nothing refers to any more, since new memory is slow to touch."""
        memory = self._spare.pop() if self._spare else np.empty(count * (_MOST_ROWS + SLACK), np.uint32).data
        codes = np.frombuffer(memory, np.uint32)
        weakref.finalize(codes, self._spare.append, memory)
        return codes.reshape(count, -1)

    def _array(self, k: int) -> pa.Array:
        size, words, entries = self._columns.sizes[k], self._columns.words[k], self._columns.entries[k]
        codes = self._columns.codes[k, : self.rows].view(np.int32)
        if words:
            bounds, content = np.zeros(size + 1, np.uint32), np.empty(8 * words * size, np.uint8)
            kernels.values.pack(entries, words, content, bounds[1:])
        else:
            bounds = self._columns.slots[k, : size + 1].copy()
            content = entries.view(np.uint8)[: bounds[-1]].copy()
        texts = pa.StringArray.from_buffers(size, pa.py_buffer(bounds), pa.py_buffer(content))
        return pa.DictionaryArray.from_arrays(codes, texts, safe=False)


def _mixer() -> int:
    """Choose the hash at random, so that no file can be written to make its values collide."""
    return secrets.randbits(62) | 1 << 62 | 1
