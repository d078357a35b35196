"""Every ball that a source could burn, packed so that adding up its weights is quick.

Rows go in eights, and those in eights again. A ball is a list of *slots*, each of which stands for
a subset of one such group. A slot's weight is added up once, for all the balls that use it. That
pays when the rows of a group lie close together, as `clustered` has them.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qburn._runtime.kernels import as_int, kernel, lowest_bit, popcount, prefetch
from qburn._runtime.machine import Array, require_memory
from qburn.cover.bitsets import Bitsets, Level
from qburn.errors import TooLargeError

__all__ = ["BallTable"]

_ONE = np.uint64(1)


class Slots(NamedTuple):
    """Ball b is `listed[indptr[b]:indptr[b + 1]]`, in lines of four.

    The first slots are the rows, and the next is empty, to fill up lines. Each later one is the
    union of the two earlier ones in `terms`.
    """

    indptr: Array
    listed: Array
    terms: Array


class BallTable:
    """The balls of `length` levels, cut down to `rows`. It is refused beyond `most` listed slots.

    Attributes:
        centres: each ball's centre. Balls are numbered level after level.
        starts: where each level's balls start, and last, how many there are in all.
    """

    def __init__(
        self, rows: Array, length: int, levels: Iterable[Level], most: float = 2e9
    ) -> None:
        self.rows, self.length = rows, length
        slot_of = np.zeros((9 * -(-len(rows) // 64), 256), np.uint32)
        terms, made = np.empty((slot_of.size, 2), np.uint32), np.array([0, len(rows) + 1])
        centres, sizes, listed = list[Array](), list[Array](), list[Array]()
        for level, (sets, numbers, around) in enumerate(levels):
            centres.append(around)
            sizes.append(np.zeros(len(numbers), np.uint32))
            _count_slots(sets, numbers, sizes[-1])
            expected = 4 * (sum(map(len, listed)) + int(sizes[-1].sum()) * (length - level))
            if expected > most:
                raise TooLargeError(f"the balls of {len(rows):,} vertices are too many to list")
            require_memory(5 * expected, "a table of balls", "use --no-bounds")
            listed.append(np.full((sizes[-1].sum(), 4), len(rows), np.uint32))
            _list_slots(sets, numbers, slot_of, terms, made, listed[-1].ravel())
        self.centres, self.starts = np.concatenate(centres), np.cumsum([0, *map(len, centres)])
        indptr = np.cumsum(np.concatenate([np.zeros(1, np.uint32), *sizes]), dtype=np.uint32)
        self.slots = Slots(indptr, np.empty((indptr[-1], 4), np.uint32), terms[: made[0]].copy())
        while listed:  # One level at a time, so as not to hold them all twice.
            first, last = indptr[self.starts[len(listed) - 1 : len(listed) + 1]]
            self.slots.listed[first:last] = listed.pop()

    @property
    def size(self) -> int:
        """The number of slots listed, which is about the work of weighing every ball."""
        return int(self.slots.listed.size)

    def weigh(self, weights: Array, balls: Array) -> Array:
        """The weight in each of these balls, in the weights' own type."""
        sums = np.empty(len(self.rows) + 1 + len(self.slots.terms), weights.dtype)
        sums[: len(weights)], sums[len(weights)] = weights, 0
        totals = np.empty(len(balls), weights.dtype)
        _add_up(self.slots, balls, sums, totals)
        return totals

    def fire(self, shares: Array, balls: Array) -> Array:
        """For each row, the total share of those of the balls that hold it."""
        sums = np.zeros(len(self.rows) + 1 + len(self.slots.terms), np.float32)
        _share_out(self.slots, balls, shares, sums)
        return sums[: len(self.rows)]

    def missed(self, balls: Array) -> Array:
        """The positions of the rows that none of these balls holds."""
        return np.flatnonzero(self.fire(np.ones(len(balls), np.float32), balls) == 0)


@kernel
def _add_up(slots: Slots, balls: Array, sums: Array, totals: Array) -> None:
    """From the rows' weights at the start of `sums`, give each ball its total."""
    indptr, listed, terms = slots
    first = len(sums) - len(terms)
    for i in range(len(terms)):
        sums[first + i] = sums[terms[i, 0]] + sums[terms[i, 1]]
    for i in range(len(balls)):
        prefetch(listed, 4 * indptr[balls[min(i + 6, len(balls) - 1)]])
        total = sums[first - 1]
        for at in range(np.uint64(indptr[balls[i]]), np.uint64(indptr[balls[i] + 1])):
            pair = sums[listed[at, 0]] + sums[listed[at, 1]]
            total += pair + (sums[listed[at, 2]] + sums[listed[at, 3]])
        totals[i] = total


@kernel
def _share_out(slots: Slots, balls: Array, shares: Array, sums: Array) -> None:
    """The transpose of `_add_up`."""
    indptr, listed, terms = slots
    first = len(sums) - len(terms)
    for i in range(len(balls)):
        share = shares[i]
        for at in range(np.uint64(indptr[balls[i]]), np.uint64(indptr[balls[i] + 1])):
            for j in range(4):
                sums[listed[at, j]] += share
    for i in range(len(terms) - 1, -1, -1):
        sums[terms[i, 0]] += sums[first + i]
        sums[terms[i, 1]] += sums[first + i]


@kernel
def _groups(word: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The top bit of each byte that is full, and of each that is neither full nor empty."""
    low, top = np.uint64(0x7F7F7F7F7F7F7F7F), np.uint64(0x8080808080808080)
    full = ((word & low) + np.uint64(0x0101010101010101)) & word & top
    return full, (((word & low) + low) | word) & top & ~full


@kernel
def _count_slots(sets: Bitsets, numbers: Array, sizes: Array) -> None:
    for i in range(len(numbers)):
        size = 0
        for w in range(np.uint64(sets.at[numbers[i]]), np.uint64(sets.at[numbers[i] + 1])):
            full, partial = _groups(sets.words[w])
            size += (full != 0) + popcount(partial)
        sizes[i] = (size + 3) // 4


@kernel
def _list_slots(
    sets: Bitsets, numbers: Array, slot_of: Array, terms: Array, made: Array, listed: Array
) -> None:
    """`slot_of` is groups × subsets, and is one more than the slot, once that has been made.

    Its last ninth is for the groups of groups, one for each word.
    """
    at = 0
    for v in numbers:
        at = (at + 3) // 4 * 4
        for i in range(sets.at[v], sets.at[v + 1]):
            word, w = sets.words[np.uint64(i)], sets.first[v] + i - sets.at[v]
            if not word:
                continue
            full, partial = _groups(word)
            while partial:
                byte = lowest_bit(partial) >> 3
                group, subset = 8 * w + byte, as_int(word >> np.uint64(8 * byte)) & 255
                if not slot_of[group, subset]:
                    _make(slot_of, terms, made, group, subset)
                listed[at], at = slot_of[group, subset] - 1, at + 1
                partial &= partial - _ONE
            if full:
                group = len(slot_of) // 9 * 8 + w
                subset = as_int(full * np.uint64(0x0002040810204081) >> np.uint64(56))
                if not slot_of[group, subset]:
                    for byte in range(8):
                        if subset >> byte & 1:
                            _make(slot_of, terms, made, 8 * w + byte, as_int(255))
                            slot_of[group, 1 << byte] = slot_of[8 * w + byte, 255]
                    _make(slot_of, terms, made, group, subset)
                listed[at], at = slot_of[group, subset] - 1, at + 1


@kernel
def _make(slot_of: Array, terms: Array, made: Array, group: int, subset: int) -> None:
    """Build the subset's slot a member at a time. `made` counts the terms, and the rows."""
    slots, part = slot_of[group], as_int(0)
    for member in range(8):
        bit = 1 << member
        if subset & bit:
            if not slots[bit]:
                slots[bit] = 8 * group + member + 1
            if not slots[part | bit]:
                terms[made[0], 0], terms[made[0], 1] = slots[part] - 1, slots[bit] - 1
                made[0] += 1
                slots[part | bit] = made[0] + made[1]
            part |= bit
