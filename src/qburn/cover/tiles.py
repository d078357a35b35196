"""A cover's distances in square tiles, for adding up what each centre would burn.

Rows and centres are put in an order in which neighbours lie close together, and cut into blocks of
64. For one radius most tiles then lie wholly outside the balls or wholly inside them, and need not
be read. A tile that no radius reaches is not even stored.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, cores, in_threads
from qburn.graph.multi_source import distance_dtype, fill_rows
from qburn.graph.ordering import clustered, renumbered
from qburn.problem import Problem

__all__ = ["SIDE", "Tiles", "graph_tiles", "matrix_tiles", "tiled_bytes"]

SIDE = 64
"""The rows, and the centres, of a tile: one bit-parallel search, and one cache line of bytes."""


class Tiles(NamedTuple):
    """Distances from centres to rows. Both are counted by *place*, and padded to whole blocks.

    Attributes:
        rows, centres: for each place before the padding, its position in the cover's own array.
        nearest, farthest: row blocks × centre blocks: each tile's least and greatest distance.
        start: the same shape: where the tile's first row begins in `cells`, if it is stored.
        stride: for each block of rows, how much later each next row begins.
        cells: row after row, its distances in the stored tiles. Large values mean "too far".
        symmetric: the rows are the centres, in the same places, and distance has no direction.
    """

    rows: Array
    centres: Array
    nearest: Array
    farthest: Array
    start: Array
    stride: Array
    cells: Array
    symmetric: bool = False


def tiled_bytes(rows: int, centres: int, cap: int) -> int:
    """The most memory that the tiles can take, with distances cut off at `cap`."""
    return _blocks(rows) * _blocks(centres) * SIDE * SIDE * distance_dtype(cap).itemsize


def matrix_tiles(distances: Array, cap: int) -> Tiles:
    """The tiles of a matrix of rows × centres, in its own order."""
    rows, centres = distances.shape

    def fill(block: int, strip: Array) -> None:
        part = distances[block * SIDE : (block + 1) * SIDE]
        strip[: len(part), :centres] = np.minimum(part, cap, dtype=np.int64)

    return _tiled(np.arange(rows), np.arange(centres), cap, fill, Clock())


def graph_tiles(problem: Problem, cap: int, clock: Clock) -> Tiles:
    """The tiles from every vertex to every target, by one search from each block of targets."""
    order = clustered(problem.graph, np.arange(problem.graph.n))
    backwards = renumbered(problem.graph.reversed, order)[0]
    targets = np.flatnonzero(np.isin(order, problem.targets))

    def fill(block: int, strip: Array) -> None:
        fill_rows(backwards, targets[block * SIDE : (block + 1) * SIDE], strip)

    rows = np.searchsorted(problem.targets, order[targets])
    tiles = _tiled(rows, order.astype(np.int64), cap, fill, clock)
    return tiles._replace(symmetric=problem.subset is None and not problem.graph.directed)


def _blocks(count: int) -> int:
    return max(1, -(-count // SIDE))


def _tiled(
    rows: Array, centres: Array, cap: int, fill: Callable[[int, Array], None], clock: Clock
) -> Tiles:
    """`fill` writes a block of rows' distances into a strip of SIDE × centres that holds `cap`."""
    shape, dtype = (_blocks(len(rows)), _blocks(len(centres))), distance_dtype(cap)
    nearest, farthest = np.empty(shape, dtype), np.empty(shape, dtype)
    start, stride = np.zeros(shape, np.int64), np.zeros(shape[0], np.int64)
    # Only the pages that are written take memory, so there is room for the worst case.
    store = np.empty(nearest.size * SIDE * SIDE + SIDE, dtype)
    store = store[-store.ctypes.data % SIDE // dtype.itemsize :]  # Lines start on cache lines.
    used, lock = 0, threading.Lock()

    def add(block: int) -> None:
        nonlocal used
        clock.check()
        strip = np.full((SIDE, shape[1], SIDE), cap, dtype)
        fill(block, strip.reshape(SIDE, -1))
        nearest[block] = strip.min(axis=0).min(axis=1)
        farthest[block] = strip.max(axis=0).max(axis=1)
        kept = np.flatnonzero(nearest[block] < cap)
        stride[block] = len(kept) * SIDE
        with lock:
            first, used = used, used + len(kept) * SIDE * SIDE
        start[block, kept] = first + SIDE * np.arange(len(kept))
        room = store[first : first + len(kept) * SIDE * SIDE].reshape(SIDE, len(kept), SIDE)
        strip.take(kept, axis=1, out=room, mode="clip")

    in_threads(add, range(shape[0]), cores() if nearest.size > SIDE**2 else 1)
    return Tiles(rows, centres, nearest, farthest, start, stride, store[:used])
