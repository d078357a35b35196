"""Numbering millions of names by first appearance, without a Python string for each use."""

import numpy as np

from qburn._runtime.kernels import kernel, prefetch
from qburn._runtime.machine import Array
from qburn.formats.tabular.scan import LENGTH_BITS

__all__ = ["Names"]

_LENGTH = 2**LENGTH_BITS - 1


class Names:
    """A hash table with open addressing, over one pool of the names' bytes.

    A slot is two words: 31 bits of the hash above the name's number plus one, and its place in the
    pool. In the pool each name ends with a zero byte, which text never holds.
    """

    def __init__(self) -> None:
        self._slots = np.zeros(2 * 2**10, np.int64)
        self._pool = np.empty(0, np.uint8)
        self._count = self._used = 0

    def number(self, text: Array, spans: Array) -> Array:
        """The numbers of the names in a 2 × m array of spans of `text`, taken edge by edge."""
        spans = spans.T.ravel()
        while 3 * (self._count + len(spans)) > len(self._slots):
            self._slots = _rehashed(self._slots, np.zeros(2 * len(self._slots), np.int64))
        if (needed := self._used + len(text) + len(spans)) > len(self._pool):
            self._pool, old = np.empty(2 * needed, np.uint8), self._pool
            self._pool[: self._used] = old[: self._used]
        numbers = np.empty(len(spans), np.int32)
        self._count, self._used = _number(
            text, spans, self._slots, self._pool, self._count, self._used, numbers
        )
        return numbers.reshape(-1, 2).T

    def in_order(self) -> list[str]:
        return self._pool[: self._used].tobytes().decode().split("\0")[:-1]


@kernel
def _rehashed(old: Array, new: Array) -> Array:
    mask = len(new) - 2
    for slot in range(0, len(old), 2):
        if old[slot]:
            at = (old[slot] >> 31) & mask
            while new[at]:
                at = (at + 2) & mask
            new[at], new[at + 1] = old[slot], old[slot + 1]
    return new


@kernel
def _number(
    text: Array, spans: Array, slots: Array, pool: Array, count: int, used: int, numbers: Array
) -> tuple[int, int]:
    hashes = np.zeros(len(spans) + 16, np.int64)
    for k, span in enumerate(spans):
        mixed = np.uint64(0)
        for i in range(span >> LENGTH_BITS, (span >> LENGTH_BITS) + (span & _LENGTH)):
            mixed = (mixed ^ np.uint64(text[np.uint64(i)])) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        hashes[k] = mixed >> np.uint64(33)
    mask = len(slots) - 2
    for k, span in enumerate(spans):
        # Nearly every look-up misses the cache twice, so both loads are started early.
        prefetch(slots, (2 * hashes[k + 16]) & mask)
        prefetch(pool, slots[((2 * hashes[k + 8]) & mask) + 1])
        first, length, at = span >> LENGTH_BITS, span & _LENGTH, (2 * hashes[k]) & mask
        while slots[at]:
            if slots[at] >> 32 == hashes[k]:
                i, place = 0, slots[at + 1]
                while i < length and pool[np.uint64(place + i)] == text[np.uint64(first + i)]:
                    i += 1
                if i == length and pool[place + i] == 0:
                    break
            at = (at + 2) & mask
        if slots[at] == 0:
            count += 1
            slots[at], slots[at + 1] = hashes[k] << 32 | count, used
            for i in range(length):
                pool[used + i] = text[first + i]
            pool[used + length] = 0
            used += length + 1
        numbers[k] = (slots[at] & 0xFFFFFFFF) - 1
    return count, used
