"""Whole blocks of graph6, sparse6 and digraph6, straight to a machine word for each vertex.

These are McKay's formats. A character holds six bits, plus 63. After a mark, which graph6 lacks,
comes the order, and then the upper triangle of the adjacency matrix by columns (graph6), the whole
matrix by rows (digraph6), or a list of edges (sparse6). Only plain lines of small graphs are read
here. Any other is left for `formats.parsers.graph6`, which reads it or says what is wrong.
"""

import numpy as np

from qburn._runtime.kernels import as_int, kernel
from qburn._runtime.machine import Array
from qburn.proofs.exhaustive import MOST_VERTICES

__all__ = ["decode"]

_ONE = np.uint64(1)
_ZERO, _LONG = ord("?"), ord("~")
_SPARSE, _DIGRAPH, _NEWLINE, _RETURN = b":&\n\r"


def decode(block: bytes, directed: bool) -> tuple[Array, Array, Array]:
    """The graphs of a block of lines, the last of which ends like the others.

    Returns:
        starts: line i is ``block[starts[i]:starts[i + 1]]``.
        orders: the number of vertices on each line, or 0 if it was not decoded.
        neighbours: a word for each vertex of each graph in turn, with a bit for each neighbour.
    """
    text = np.frombuffer(block, np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(text == _NEWLINE) + 1])
    orders = np.zeros(len(starts) - 1, np.int64)
    neighbours = np.empty(MOST_VERTICES * len(orders), np.uint64)
    _decode_lines(text, starts, directed, orders, neighbours)
    return starts, orders, neighbours


@kernel
def _decode_lines(
    text: Array, starts: Array, directed: bool, orders: Array, neighbours: Array
) -> None:
    used = 0
    for line in range(len(orders)):
        start, end = starts[line], starts[line + 1] - 1
        if end > start and text[end - 1] == _RETURN:
            end -= 1
        mark = text[start]
        if mark in (_SPARSE, _DIGRAPH):
            start += 1
        n, start = _order(text, start, end)
        if not 0 < n <= MOST_VERTICES:
            continue
        bits, words = text[start:end], neighbours[used : used + n]
        for v in range(n):
            words[v] = 0
        if mark == _SPARSE:
            _read_edges(bits, words)
        elif len(bits) == ((n * n if mark == _DIGRAPH else n * (n - 1) // 2) + 5) // 6:
            _read_matrix(bits, mark == _DIGRAPH, directed, words)
        else:
            continue
        orders[line] = n
        used += n


@kernel
def _order(text: Array, start: int, end: int) -> tuple[int, int]:
    """The order and where the bits begin. The order is 0 if a character is out of place."""
    plain = end > start
    for i in range(start, end):
        plain &= (text[i] >= _ZERO) & (text[i] <= _LONG)
    if plain and text[start] != _LONG:
        return as_int(text[start]) - _ZERO, start + 1
    n = 0
    if plain and end - start >= 4:
        for i in range(start + 1, start + 4):
            n = 64 * n + as_int(text[i]) - _ZERO
    return as_int(n), start + 4


@kernel
def _read_matrix(bits: Array, square: bool, directed: bool, words: Array) -> None:
    n, position = len(words), 0
    both_ways = np.uint64(not (square and directed))
    for v in range(n):
        for u in range(n if square else v):
            bit = np.uint64((as_int(bits[position // 6]) - _ZERO) >> (5 - position % 6) & 1)
            words[v] |= bit << np.uint64(u)
            words[u] |= (bit & both_ways) << np.uint64(v)
            position += 1


@kernel
def _read_edges(bits: Array, words: Array) -> None:
    """An entry is a bit that steps v on, then a vertex u: a later v, or else a neighbour of v."""
    n, width = len(words), 1
    while 1 << width < n:
        width += 1
    v, held, count = 0, 0, 0  # The lowest `count` bits of `held` are yet to be read.
    for i in range(len(bits)):
        held = (held & 0xFF) << 6 | (as_int(bits[i]) - _ZERO)
        count += 6
        while count > width:
            count -= width + 1
            v += held >> (count + width) & 1
            u = held >> count & ((1 << width) - 1)
            if u >= n or v >= n:  # The padding.
                return
            if u > v:
                v = u
            else:
                words[v] |= _ONE << np.uint64(u)
                words[u] |= _ONE << np.uint64(v)
