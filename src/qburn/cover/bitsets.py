"""The balls of one level after another, each as a set of bits with one for each row.

They come from a cover, from a table of distances, or from the graph itself. There, a ball is the
union of the balls of one radius less around its centre and the centre's neighbours.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import as_int, kernel, popcount
from qburn._runtime.machine import Array, require_memory
from qburn.cover.core import Cover
from qburn.graph.ordering import renumbered
from qburn.problem import Problem

__all__ = ["Bitsets", "Level", "cover_levels", "distance_levels", "grown_levels", "words_of"]


class Bitsets(NamedTuple):
    """Set i is the words `words[at[i]:at[i + 1]]`, after `first[i]` words that are empty."""

    first: Array
    at: Array
    words: Array


class Level(NamedTuple):
    """The balls around `centres`, which are the sets of these `numbers`."""

    sets: Bitsets
    numbers: Array
    centres: Array


def cover_levels(cover: Cover) -> Iterator[Level]:
    """The candidates of a cover in which every source has a group."""
    for source in range(0, len(cover.groups), cover.problem.sources_per_round):
        yield _level(cover.reach(source).T, cover.centres[cover.groups[source]])


def distance_levels(
    distances: Array, centres: Array, radii: Array, clock: Clock
) -> Iterator[Level]:
    """The balls of each radius, from the distances as centres × rows. Needless empty ones go."""
    for radius in radii.tolist():
        clock.check()
        yield _level(distances <= radius, centres)


def words_of(balls: Array) -> Array:
    """balls × words of 64 bits, from balls × rows of booleans."""
    packed = np.packbits(balls, axis=1, bitorder="little")
    words = np.zeros((len(balls), -(-balls.shape[1] // 64)), "<u8")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _level(reach: Array, centres: Array) -> Level:
    words = words_of(reach)
    at, numbers = np.arange(len(words) + 1) * words.shape[1], np.flatnonzero(words.any(axis=1))
    numbers = numbers if len(numbers) else np.arange(1)  # A source must stand somewhere.
    return Level(
        Bitsets(np.zeros(len(words), np.int64), at, words.ravel()), numbers, centres[numbers]
    )


def grown_levels(problem: Problem, rows: Array, length: int, clock: Clock) -> Iterator[Level]:
    """The balls around all centres, each the union of its neighbours' smaller ones.

    Neighbours with equal balls count as one, and go if any of them has a neighbour whose ball
    holds more. A sequence that burns the rows therefore gives one that uses only the balls left.
    Which sets are left does not depend on how the vertices are numbered.

    Bit i stands for the vertex `rows[i]`. There is a level for each of the `length` rounds.
    """
    graph = problem.graph
    # The rows come first, so that neighbours tend to be close in memory too.
    order = np.concatenate([rows, np.setdiff1d(np.arange(graph.n), rows)]).astype(np.int32)
    local, _ = renumbered(graph, order)
    indptr, indices = local.indptr, local.indices
    own, allowed = np.arange(graph.n + 1), problem.allowed[order]
    bits = np.uint64(1) << own[: len(rows)].astype(np.uint64) % np.uint64(64)
    sets, growing = Bitsets(own[:-1] // 64, np.minimum(own, len(rows)), bits), True
    for level in range(length):
        for _ in range(problem.speed if level and growing else 0):
            clock.check()
            before, sets = sets, _grown(indptr, indices, sets)
            growing = not all(map(np.array_equal, before[::-1], sets[::-1]))
            if not growing:
                break
        leaders, sizes = own[:-1].copy(), allowed.astype(np.int64)
        beaten = np.zeros(graph.n, bool)
        _compare(indptr, indices, sets, sizes, leaders, beaten)
        numbers = np.flatnonzero((leaders == own[:-1]) & ~beaten & (sizes > 0))
        numbers = numbers if len(numbers) else np.flatnonzero(allowed)[:1]
        yield Level(sets, numbers, order[numbers])


def _grown(indptr: Array, indices: Array, sets: Bitsets) -> Bitsets:
    first, at = np.empty_like(sets.first), np.zeros_like(sets.at)
    _spans(indptr, indices, sets, first, at)
    require_memory(8 * at[-1], "a table of balls", "use --no-bounds")
    grown = Bitsets(first, at, np.zeros(at[-1], np.uint64))
    _unite(indptr, indices, sets, grown)
    return grown


@kernel
def _spans(indptr: Array, indices: Array, sets: Bitsets, first: Array, at: Array) -> None:
    """Lay out the next sets. The arc before a vertex's first stands for the vertex itself."""
    for v in range(len(first)):
        low, high = as_int(2**31), as_int(0)
        for arc in range(indptr[v] - 1, indptr[v + 1]):
            u = indices[arc] if arc >= indptr[v] else v
            if sets.at[u + 1] > sets.at[u]:
                low = min(low, sets.first[u])
                high = max(high, sets.first[u] + sets.at[u + 1] - sets.at[u])
        first[v], at[v + 1] = low, at[v] + max(high - low, 0)


@kernel
def _unite(indptr: Array, indices: Array, sets: Bitsets, grown: Bitsets) -> None:
    """Fill the sets that `_spans` laid out."""
    for v in range(len(sets.first)):
        for arc in range(indptr[v] - 1, indptr[v + 1]):
            u = indices[arc] if arc >= indptr[v] else v
            source = np.uint64(sets.at[u])
            target = np.uint64(grown.at[v] + sets.first[u] - grown.first[v])
            for w in range(np.uint64(sets.at[u + 1]) - source):
                grown.words[target + w] |= sets.words[source + w]


@kernel
def _compare(
    indptr: Array, indices: Array, sets: Bitsets, sizes: Array, leaders: Array, beaten: Array
) -> None:
    """Join equal neighbours under a leader, which is `beaten` if one lies inside a larger set.

    `sizes` comes as 1 for a centre and 0 for any other vertex, whose set then counts as empty.
    """
    first, at, words = sets
    for v in range(len(sizes)):
        size = 0
        for w in range(np.uint64(at[v]), np.uint64(at[v + 1])):
            size += popcount(words[w])
        sizes[v] *= size
    for v in range(len(sizes)):
        for arc in range(indptr[v], indptr[v + 1] * (sizes[v] > 0)):
            u, mine = indices[arc], _leader(leaders, v)
            if sizes[u] < sizes[v] or (sizes[u] > sizes[v] and beaten[mine]):
                continue
            w, there = at[v], at[u] + first[v] - first[u]
            if there < at[u] or there + at[v + 1] - w > at[u + 1]:
                continue
            while w < at[v + 1] and not words[np.uint64(w)] & ~words[np.uint64(there)]:
                w, there = w + 1, there + 1
            if w == at[v + 1]:
                other = _leader(leaders, as_int(u)) if sizes[u] == sizes[v] else mine
                beaten[other] |= beaten[mine] or sizes[u] > sizes[v]
                leaders[mine] = other


@kernel
def _leader(leaders: Array, v: int) -> int:
    while leaders[v] != v:
        leaders[v] = leaders[leaders[v]]
        v = leaders[v]
    return v
