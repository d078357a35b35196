"""Breadth-first search from many sources: 64 at a time, one bit of a machine word each.

Each vertex holds a word of the sources that have reached it. A step ORs the frontier's words into
its neighbours' and keeps the new bits. Bits never mix, so each is an ordinary search, and an arc is
followed once for all the sources that arrive together.
"""

from collections.abc import Sequence

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import kernel, lowest_bit, popcount
from qburn._runtime.machine import Array, in_threads
from qburn.graph.bfs import FAR, Arcs, both_ways, distances_from
from qburn.graph.core import Graph
from qburn.graph.ordering import compacted

__all__ = ["add_shells", "can_sweep", "distance_dtype", "distance_rows", "fill_rows"]

_NOTHING = np.empty(0, np.int64)
_LARGE = 2**15  # Vertices. A smaller graph stays in the cache in any order.


def distance_dtype(cap: int) -> np.dtype:
    """The narrowest type for distances that are cut off at `cap`."""
    return np.min_scalar_type(cap)


def _scratch(graph: Graph) -> tuple[Array, Array]:
    return np.zeros((3, graph.n), np.uint64), np.empty((2, graph.n + 1), np.int32)


def _worth_compacting(graph: Graph, sources: Array) -> bool:
    """Whether there are many searches, of a large graph in which they advance on a narrow front."""
    if len(sources) < 1024 or graph.n < _LARGE:
        return False
    trial = distances_from(graph, sources[0])
    return bool(32 * np.bincount(trial[trial < FAR]).max() < np.count_nonzero(trial < FAR))


def distance_rows(
    graph: Graph, sources: Sequence[int] | Array, cap: int, clock: Clock | None = None
) -> Array:
    """min(d(s, v), cap) for k source vertices s, as a (k, n) array of `distance_dtype(cap)`."""
    sources, check = np.array(sources, np.int32), (clock or Clock()).check
    rows = np.empty((len(sources), graph.n), distance_dtype(cap))

    def together(part: slice) -> None:
        check()
        rows[part] = cap
        fill_rows(graph, sources[part], rows[part])

    # Searches share their work only where most vertices lie at a few distances.
    if len(sources) >= 16:
        trial = distances_from(graph, sources[0], cap)
        if 4 * np.bincount(trial[trial < FAR]).max() > graph.n:
            in_threads(together, [slice(i, i + 64) for i in range(0, len(sources), 64)])
            return rows

    def fill(part: range) -> None:
        check()
        for i in part:
            np.minimum(distances_from(graph, sources[i], cap), cap, out=rows[i], casting="unsafe")

    size = 1 + 2**20 // (graph.n + graph.m)
    in_threads(fill, [range(i, min(i + size, len(rows))) for i in range(0, len(rows), size)])
    return rows


def fill_rows(graph: Graph, sources: Array, rows: Array) -> None:
    """Write the distances from up to 64 sources, where they are below the value that `rows` holds.

    Args:
        rows: at least sources × vertices, of one unsigned value throughout.
    """
    _rows(both_ways(graph), sources.astype(np.int32), rows, *_scratch(graph))


def add_shells(
    graph: Graph,
    sources: Array,
    weights: Array | int,
    table: Array,
    first: int = 0,
    clock: Clock | None = None,
    speed: int = 1,
) -> None:
    """Add each source's weight to ``table[⌈d/speed⌉ − first, v]``, for v at a distance d in range.

    Levels below `first` count as `first`, so row 0 holds whole balls and the others shells.

    Args:
        sources: k vertices.
        weights: int64, (k,); or one weight for all.
        table: integers, (levels, n), added to in place.
    """
    sources, depth = np.array(sources, np.int32), (first + len(table) - 1) * speed + 1
    if len(sources) >= 32 * len(table) and _worth_compacting(graph, sources):
        # Sources that lie close together also share most of their search.
        local, number = compacted(graph)
        order, sums = np.argsort(number[sources]), np.zeros_like(table)
        weights = weights if isinstance(weights, int) else weights[order]
        _add_batches(local, number[sources[order]], weights, sums, first, clock, speed, depth)
        for row, more in zip(table, sums, strict=True):
            row += more[number]
    else:
        _add_batches(graph, sources, weights, table, first, clock, speed, depth)


def _add_batches(
    graph: Graph,
    sources: Array,
    weights: Array | int,
    table: Array,
    first: int,
    clock: Clock | None,
    speed: int,
    depth: int,
) -> None:
    step, scratch = 64 * (1 + 2**21 // (graph.n + graph.m)), _scratch(graph)
    for i in range(0, len(sources), step):
        if clock:
            clock.check()
        each, unit = (_NOTHING, weights) if isinstance(weights, int) else (weights[i : i + step], 0)
        _add_shells(
            both_ways(graph),
            sources[i : i + step],
            each,
            unit,
            table,
            first,
            speed,
            depth,
            *scratch,
        )


def can_sweep(graph: Graph, sources: Array, depth: int, work: float, clock: Clock) -> bool:
    """Whether searches to this depth from all the sources visit at most about `work` arcs.

    It is an estimate, from one batch in the middle of `sources`, an array of vertices.
    """
    clock.check()
    work *= min(64 / len(sources), 1)
    # A batch of 64 costs at least as much as one of its searches, and on a large graph far more.
    reached = distances_from(graph, sources[len(sources) // 2], depth) < FAR
    if (graph.degrees[reached] + 8).sum() > work:
        return False
    if _worth_compacting(graph, sources):
        clock.check()
        graph, number = compacted(graph)
        sources = np.sort(number[sources])
    batch = np.array(sources[max(0, len(sources) // 2 - 32) :][:64], np.int32)
    table = np.zeros((0, graph.n), np.int64)
    return (
        _add_shells(both_ways(graph), batch, _NOTHING, 0, table, 0, 1, depth, *_scratch(graph))
        <= work
    )


@kernel
def _launch(sources: Array, bits: Array, lists: Array) -> int:
    """bits: the sources that have reached a vertex, that just did, and that are about to."""
    size = 0
    for i in range(len(sources)):
        v = sources[i]
        if bits[0, v] == 0:
            lists[0, size] = v
            size += 1
        bits[0, v] |= np.uint64(1) << np.uint64(i)
        bits[1, v] = bits[0, v]
    return size


@kernel
def _advance(arcs: Arcs, bits: Array, lists: Array, size: int) -> int:
    """Move the frontier `lists[0, :size]` one step on, and return its new size."""
    indptr, indices, back_ptr, back = arcs
    seen, now, soon = bits[0], bits[1], bits[2]
    frontier, found = lists[0], lists[1]
    count = 0
    if size > len(seen) // 4:
        active = np.uint64(0)
        for i in range(size):
            active |= now[frontier[i]]
        for v in range(len(seen)):
            wanted, got = active & ~seen[v], np.uint64(0)
            if wanted:
                for arc in range(back_ptr[v], back_ptr[v + 1]):
                    got |= now[back[arc]]
                if got & wanted:
                    soon[v], found[count] = got & wanted, v
                    count += 1
    else:
        for i in range(size):
            v = frontier[i]
            for arc in range(indptr[v], indptr[v + 1]):
                u = indices[arc]
                new = now[v] & ~seen[u]
                found[count] = u
                count += (new != 0) & (soon[u] == 0)
                soon[u] |= new
    for i in range(size):
        now[frontier[i]] = 0
    for i in range(count):
        v = frontier[i] = found[i]
        seen[v] |= soon[v]
        now[v], soon[v] = soon[v], 0
    return count


@kernel
def _rows(arcs: Arcs, sources: Array, rows: Array, bits: Array, lists: Array) -> None:
    cap = rows[0, 0]
    size, level = _launch(sources, bits, lists), 0
    while size and level < cap:
        for i in range(size):
            word = bits[1, lists[0, i]]
            while word:
                rows[lowest_bit(word), lists[0, i]] = level
                word &= word - np.uint64(1)
        size, level = _advance(arcs, bits, lists, size), level + 1


@kernel
def _add_shells(
    arcs: Arcs,
    sources: Array,
    weights: Array,
    unit: int,
    table: Array,
    first: int,
    speed: int,
    depth: int,
    bits: Array,
    lists: Array,
) -> int:
    indptr, n, work = arcs[0], len(arcs[0]) - 1, 0
    for batch in range(0, len(sources), 64):
        size, distance = _launch(sources[batch : batch + 64], bits, lists), 0
        while size:
            level = max((distance + speed - 1) // speed - first, 0)
            for i in range(size):
                v = lists[0, i]
                work += indptr[v + 1] - indptr[v] + 8
                if level < len(table):
                    word = bits[1, v]
                    total = unit * popcount(word)
                    while word and len(weights):
                        total += weights[batch + lowest_bit(word)]
                        word &= word - np.uint64(1)
                    table[level, v] += total
            distance += 1
            if distance >= depth:
                break
            size = _advance(arcs, bits, lists, size)
        for i in range(size):
            bits[1, lists[0, i]] = 0
        for v in range(n):
            bits[0, v] = 0
    return work
