"""Dictionary-encode slices of text, eight bytes at a time: the dates and clock times of many time stamps."""

import numpy as np
import pandas as pd
import pyarrow as pa

from robustsp._types import IntArray

_LONGEST = 64
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], dtype="<u8")
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_UNMIXER = np.uint64(pow(int(_MIXER), -1, 1 << 64))


class Slices:
    """UTF-8 text from which values are cut."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        # The eight bytes from each position on, as one number.
        self._words = np.ndarray(len(text) + _LONGEST, "<u8", text + bytes(_LONGEST + 7), strides=(1,))

    def encode(self, starts: IntArray, ends: IntArray) -> pa.DictionaryArray:
        """Give the values `text[start:end]`, with the distinct ones in the order of their first use."""
        encoded = None if b"\0" in self._text else self._by_words(starts, ends - starts)
        if encoded is None:
            values = [
                self._text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
            ]
            return pa.array(values, pa.string()).dictionary_encode()
        return encoded

    def _by_words(self, starts: IntArray, lengths: IntArray) -> pa.DictionaryArray | None:
        shortest, longest = int(lengths.min()), int(lengths.max())
        if longest > _LONGEST:
            return None
        words = []
        for at in range(0, max(longest, 1), 8):
            word = self._words[at:][starts]
            if shortest < at + 8:
                word &= _MASKS.take(lengths - at if shortest < longest else longest - at, mode="clip")
            words.append(word)
        digest = words[0] * _MIXER
        for word in words[1:]:
            digest = (digest ^ digest >> np.uint64(29) ^ word) * _MIXER
        codes, digests = pd.factorize(digest)
        distinct = [digests * _UNMIXER]
        if len(words) > 1:
            example = np.empty(len(digests), dtype=np.intp)
            example[codes] = np.arange(len(codes))
            distinct = [word.take(example) for word in words]
        # Two values may share a digest. Given the other words, though, it determines the last.
        if any((own.take(codes) != word).any() for own, word in zip(distinct, words[:-1], strict=False)):
            return None
        values = np.column_stack(distinct).view(f"S{8 * len(words)}").ravel()
        return pa.DictionaryArray.from_arrays(codes, pa.array(values).view(pa.string()), safe=False)
