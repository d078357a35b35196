"""From a source for some of the radii to a sequence on the whole graph."""

import numpy as np

from qburn.graph import Graph
from qburn.graph.bfs import arrival_times, relax
from qburn.machine import Array, as_int, kernel

__all__ = ["lift"]


def lift(graph: Graph, sources: Array, rows: Array) -> tuple[Array, Array]:
    """The sequence with `sources[r]` at radius r, and the round in which it burns each vertex.

    No given source moves. Each radius marked −1, from the largest down, is filled so that it burns
    the latest unburned vertex: one of `rows` while there is one, and then any.
    """
    sequence = sources[::-1].copy()
    given = np.flatnonzero(sequence >= 0)
    times = arrival_times(graph, sequence[given], given)
    if len(given) < len(sequence):
        late = np.flatnonzero(times >= len(sequence)).astype(np.int32)
        _fill(graph.indptr, graph.indices, sequence, times, rows.astype(np.int32), late)
    return sequence, times


@kernel
def _fill(
    indptr: Array, indices: Array, sequence: Array, times: Array, rows: Array, late: Array
) -> None:
    length, n = len(sequence), len(times)
    depth, work = np.zeros(n, np.int32), np.empty((4, n), np.int32)
    for position in range(length):
        if sequence[position] >= 0:
            continue
        target, latest = -1, length - 1
        for candidates in (rows, late):
            for v in candidates:
                if times[v] > latest:
                    target, latest = v, times[v]
            if target >= 0:
                break
        if target < 0:
            sequence[position] = max(sequence[max(position - 1, 0)], 0)
        else:
            radius = length - 1 - position
            sequence[position] = _centre(
                indptr, indices, times, length, target, radius, depth, work
            )
        relax(indptr, indices, times, as_int(sequence[position]), position, work[0])


@kernel
def _centre(
    indptr: Array,
    indices: Array,
    times: Array,
    length: int,
    target: int,
    radius: int,
    depth: Array,
    work: Array,
) -> int:
    """A vertex within `radius` of the target, half-way towards the unburned vertices near it."""
    queue, parent, below, heaviest = work[0], work[1], work[2], work[3]
    queue[0], depth[target] = target, 1
    head, tail, deepest = 0, 1, 0
    while head < tail:
        v = queue[head]
        below[head], heaviest[head] = times[v] >= length, -1
        if below[head]:
            deepest = depth[v] - 1
        if depth[v] <= 2 * radius:
            for arc in range(indptr[v], indptr[v + 1]):
                if depth[indices[arc]] == 0:
                    depth[indices[arc]], queue[tail], parent[tail] = (
                        depth[v] + 1,
                        indices[arc],
                        head,
                    )
                    tail += 1
        head += 1
    for i in range(tail - 1, 0, -1):
        depth[queue[i]] = 0
        below[parent[i]] += below[i]
        if below[i] and (heaviest[parent[i]] < 0 or below[i] >= below[heaviest[parent[i]]]):
            heaviest[parent[i]] = i
    depth[target] = at = 0
    for _ in range((deepest + 1) // 2):
        if heaviest[at] >= 0:
            at = heaviest[at]
    return queue[at]
