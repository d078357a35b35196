"""Column reduction: at one radius, keep one centre for each maximal set of rows.

If one centre burns every row that another does, it can take the other's place in any solution. So
a cover has a solution exactly if it has one on the centres that are kept. A centre's rows are a
*mask* of bits. Equal masks meet in a hash table, and the rest are compared, the larger first.
"""

import numpy as np

from qburn._runtime.kernels import as_int, kernel, lowest_bit, popcount
from qburn._runtime.machine import Array

__all__ = ["maximal_centres"]

# Centres whose masks are made at once, few enough to stay in the processor's cache.
_BLOCK = 1024


def maximal_centres(distances: Array, radius: int, remoteness: Array) -> tuple[Array, int]:
    """The columns whose set of rows within `radius` lies inside no other's, and the largest size.

    Of the columns with one set, the least remote stays. Larger sets come first.

    Args:
        distances: rows × centres, of integers.
        remoteness: a float32 for each centre.
    """
    masks, centres, sizes = _distinct_masks(distances, distances.dtype.type(radius), remoteness)
    order = np.argsort(-sizes, kind="stable")
    return centres[_maximal(masks, order)], int(sizes.max(initial=0))


@kernel
def _block_masks(distances: Array, radius: int, start: int, octets: Array, masks: Array) -> None:
    # Eight rows at a time in single bytes, so that the comparisons run in wide vectors.
    width = min(_BLOCK, distances.shape[1] - start)
    for first in range(0, len(distances), 8):
        for j in range(width):
            octets[j] = 0
        for row in range(first, min(first + 8, len(distances))):
            bit, part = np.uint8(1 << (row - first)), distances[row, start : start + width]
            for j in range(width):
                octets[j] |= bit if part[j] <= radius else np.uint8(0)
        word, shift = masks[first // 64], np.uint64(first % 64)
        keep = ~np.uint64(0) if shift else np.uint64(0)
        for j in range(width):
            word[j] = (word[j] & keep) | np.uint64(octets[j]) << shift


@kernel
def _slot(table: Array, masks: Array, i: int) -> int:
    """Where in a hash table mask i has its equal, or else would go."""
    code = np.uint64(0)
    for w in range(masks.shape[1]):
        code = (code ^ code >> np.uint64(29) ^ masks[i, w]) * np.uint64(0x9E3779B97F4A7C15)
    slot = as_int((code >> np.uint64(32)) * np.uint64(len(table)) >> np.uint64(32))
    while table[slot] >= 0:
        same = True
        for w in range(masks.shape[1]):
            same &= masks[table[slot], w] == masks[i, w]
        if same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _distinct_masks(distances: Array, radius: int, remoteness: Array) -> tuple[Array, Array, Array]:
    """Each set of rows that may be maximal, with its least remote centre and its size."""
    words, n = (len(distances) + 63) // 64, distances.shape[1]
    octets, block = np.empty(_BLOCK, np.uint8), np.zeros((words, _BLOCK), np.uint64)
    # These are as long as they could need to be, but only the pages in use take memory.
    masks, centres, sizes = (
        np.empty((n, words), np.uint64),
        np.empty(n, np.int32),
        np.empty(n, np.int32),
    )
    table, count, largest = np.full(1024, -1, np.int32), as_int(0), as_int(0)
    for start in range(0, n, _BLOCK):
        _block_masks(distances, radius, start, octets, block)
        for centre in range(start, min(start + _BLOCK, n)):
            size, outside = 0, np.uint64(0)
            for w in range(words):
                masks[count, w] = word = block[w, centre - start]
                size, outside = size + popcount(word), outside | word & ~masks[largest, w]
            # Most masks lie strictly inside the largest so far, and need no look-up.
            if size == 0 or (count > 0 and outside == 0 and size < sizes[largest]):
                continue
            slot = _slot(table, masks, count)
            equal = table[slot]
            if equal >= 0:
                if remoteness[centre] < remoteness[centres[equal]]:
                    centres[equal] = centre
                continue
            table[slot], centres[count], sizes[count] = count, centre, size
            largest, count = count if size > sizes[largest] else largest, count + 1
            if 2 * count > len(table):
                table = np.full(4 * len(table), -1, np.int32)
                for i in range(count):
                    table[_slot(table, masks, i)] = i
    return masks[:count], centres[:count], sizes[:count]


@kernel
def _maximal(masks: Array, order: Array) -> Array:
    """The masks that lie inside no earlier one in this order. `masks` is sets × words."""
    # holders[b, row] has a bit for each of the b-th 64 kept masks that contains the row.
    words = masks.shape[1]
    holders = np.zeros((len(order) // 64 + 1, 64 * words), np.uint64)
    kept, rows = np.empty(len(order), np.int64), np.empty(64 * words, np.int64)
    count = 0
    for i in order:
        size = 0
        for w in range(words):
            word = masks[i, w]
            while word:
                rows[size] = 64 * w + lowest_bit(word)
                size, word = size + 1, word & (word - np.uint64(1))
        supersets = np.uint64(0)
        for b in range((count + 63) // 64):
            supersets = ~np.uint64(0)
            for k in range(size):
                supersets &= holders[b, rows[k]]
                if supersets == 0:
                    break
            if supersets:
                break
        if supersets == 0:
            for k in range(size):
                holders[count // 64, rows[k]] |= np.uint64(1) << np.uint64(count % 64)
            kept[count] = i
            count += 1
    return kept[:count]
