"""Breadth-first search from one source, or from several that start at different times.

A fire lit in round t reaches v in round t + d(source, v). One search finds the earliest for all
fires: it advances a level for each unit of time, and adds a source to the frontier when its time
comes. Levels ascend, so the first visit to a vertex is the earliest.

Vertices are numbers from 0 to n − 1, and distances follow the direction of arcs.
"""

from collections.abc import Sequence

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import as_int, light_kernel, lowest_bit
from qburn._runtime.machine import Array
from qburn.graph.core import Graph, look_ahead

__all__ = [
    "FAR",
    "Arcs",
    "arrival_times",
    "both_ways",
    "distances_from",
    "greedy_permutation",
    "relax",
]

FAR = 2**30
"""The distance to a vertex that cannot be reached."""


Arcs = tuple[Array, Array, Array, Array]


def both_ways(graph: Graph) -> Arcs:
    """`indptr` and `indices`, and those of the reversed graph, for a search that looks back."""
    return graph.indptr, graph.indices, graph.reversed.indptr, graph.reversed.indices


def arrival_times(
    graph: Graph, sources: Sequence[int] | Array, starts: Sequence[int] | Array, limit: int = FAR
) -> Array:
    """min over i of starts[i] + d(sources[i], v) for each v; FAR where that is `limit` or more.

    Args:
        sources: k vertices.
        starts: k times from 0, ascending.

    Returns:
        int32, (n,).
    """
    sources, starts = np.array(sources, np.int32), np.array(starts, np.int32)
    times, queue = np.full(graph.n, FAR, np.int32), np.empty(graph.n + 1, np.int32)
    unseen = np.full(graph.n // 64 + 1, 2**64 - 1, np.uint64)
    unseen[-1] = 2 ** (graph.n % 64) - 1
    _arrive(both_ways(graph), sources, starts, int(limit), times, queue, unseen)
    return times


def distances_from(graph: Graph, source: int, limit: int = FAR) -> Array:
    """d(source, v) for each v, as int32 (n,); FAR where that is `limit` or more."""
    return arrival_times(graph, [source], [0], limit)


def greedy_permutation(
    graph: Graph, first: int, count: int, allowed: Array | None = None, clock: Clock | None = None
) -> Array:
    """`first`, then always the vertex farthest from those before it.

    Args:
        count: how many vertices to give; fewer come back if no other is left.
        allowed: bool, (n,): the vertices that may follow `first`. By default, all.

    Returns:
        The vertices in order, as int32.
    """
    nearest, queue = distances_from(graph, first), np.empty(graph.n, np.int32)
    order = [int(first)]
    while len(order) < count:
        if clock:
            clock.check()
        scores = nearest if allowed is None else nearest * allowed
        farthest = int(scores.argmax())
        if scores[farthest] == 0:
            break
        order.append(farthest)
        relax(graph.indptr, graph.indices, nearest, farthest, 0, queue)
    return np.array(order, np.int32)


@light_kernel
def relax(
    indptr: Array, indices: Array, times: Array, source: int, start: int, queue: Array
) -> None:
    """Add a source to arrival times, visiting only the vertices that it reaches sooner.

    `indptr` and `indices` are a `Graph`'s. `times`, int32 (n,), is lowered in place to at most
    `start` + d(source, v). `queue`, int32 (n,), is scratch space.
    """
    if start >= times[source]:
        return
    times[source], queue[0] = start, source
    head, tail = as_int(0), as_int(1)
    while head < tail:
        look_ahead(indptr, indices, queue, head, tail)
        v = queue[head]
        head += 1
        time = times[v] + 1
        for arc in range(indptr[v], indptr[v + 1]):
            u = indices[arc]
            if times[u] > time:
                times[u], queue[tail] = time, u
                tail += 1


@light_kernel
def _arrive(
    arcs: Arcs, sources: Array, starts: Array, limit: int, times: Array, queue: Array, unseen: Array
) -> None:
    # Direction-optimising (Beamer, Asanović and Patterson): when the frontier is about to take a
    # large part of what is left, it is cheaper for each unreached vertex to look for a neighbour.
    n = len(times)
    head = tail = started = time = before = as_int(0)
    while time < limit and (head < tail or started < len(sources)):
        while started < len(sources) and starts[started] == time:
            if unseen[sources[started] >> 6] & _bit(sources[started]):
                unseen[sources[started] >> 6] ^= _bit(sources[started])
                queue[tail] = sources[started]
                tail += 1
            started += 1
        end, size, time = tail, tail - head, time + 1
        for i in range(head, end):
            times[queue[i]] = time - 1
        if time == limit:
            break
        if size > 64 + n // 128 and size * (64 if size > 2 * before else 4) > n - end:
            tail = _bottom_up(arcs[2], arcs[3], unseen, queue, end)
        else:
            tail = _top_down(arcs[0], arcs[1], unseen, queue, head, end)
        head, before = end, size
        if head == tail and started < len(sources):  # Nothing burns until the next source is lit.
            time = as_int(starts[started])


@light_kernel
def _top_down(
    indptr: Array, indices: Array, unseen: Array, queue: Array, head: int, end: int
) -> int:
    """Queue the unseen neighbours of `queue[head:end]`, and give the queue's new end."""
    tail = end
    for i in range(head, end):
        look_ahead(indptr, indices, queue, i, end)
        for arc in range(indptr[queue[i]], indptr[queue[i] + 1]):
            u = indices[np.uint64(arc)]
            new = unseen[np.uint64(u) >> np.uint64(6)] & _bit(u)
            unseen[np.uint64(u) >> np.uint64(6)] ^= new
            queue[np.uint64(tail)] = u
            tail += new != 0
    return tail


@light_kernel
def _bottom_up(indptr: Array, indices: Array, unseen: Array, queue: Array, end: int) -> int:
    """Queue the unseen vertices that have a seen neighbour, and give the queue's new end."""
    tail = end
    for word in range(len(unseen)):
        waiting = unseen[word]
        while waiting:
            v = 64 * word + lowest_bit(waiting)
            waiting &= waiting - np.uint64(1)
            for arc in range(indptr[v], indptr[v + 1]):
                u = indices[np.uint64(arc)]
                if not unseen[np.uint64(u) >> np.uint64(6)] & _bit(u):
                    queue[tail] = v
                    tail += 1
                    break
    for i in range(end, tail):
        unseen[queue[i] >> 6] ^= _bit(queue[i])
    return tail


@light_kernel
def _bit(vertex: int) -> np.uint64:
    return np.uint64(1) << np.uint64(vertex & 63)
