"""From a vertex for some of the sources to a sequence on the whole graph."""

import numpy as np

from qburn._runtime.kernels import kernel
from qburn._runtime.machine import Array
from qburn.graph.bfs import FAR, relax
from qburn.problem import Problem

__all__ = ["lift"]


def lift(problem: Problem, sources: Array, rows: Array) -> tuple[Array, Array]:
    """The sequence with these sources, and how far each vertex lies outside its balls.

    No given source moves. Each one marked −1, from the largest radius down, is filled so that it
    burns the remotest unburned vertex: one of `rows` while there is one, and then any target.
    """
    graph, sequence = problem.graph, sources[::-1].copy()
    overshoot = problem.overshoot(sequence)
    if len(empty := np.flatnonzero(sequence < 0)):
        rows = rows.astype(np.int64)
        radii, late = problem.radii(problem.length_of(sequence))[::-1], problem.late(overshoot)
        back, span = graph.reversed, 1 if graph.directed else 2
        work = np.zeros((5, graph.n), np.int32)
        for position, radius in zip(empty.tolist(), radii[empty].tolist(), strict=True):
            centre = max(int(sequence[max(position - 1, 0)]), 0)
            if (target := _remotest(overshoot, rows)) < 0:
                rows, target = late, _remotest(overshoot, late)
            if target >= 0:
                centre = _centre(back.indptr, back.indices, overshoot, target, radius, span, work)
                relax(graph.indptr, graph.indices, overshoot, centre, -radius, work[0])
            sequence[position] = centre
    return sequence, overshoot


@kernel
def _remotest(overshoot: Array, vertices: Array) -> int:
    """The first of the vertices that lies farthest outside the fire, or −1 if all burn."""
    remotest, most = -1, 0
    for v in vertices:
        if overshoot[v] > most:
            remotest, most = v, overshoot[v]
            if most > FAR // 2:
                break
    return remotest


@kernel
def _centre(
    indptr: Array,
    indices: Array,
    overshoot: Array,
    target: int,
    radius: int,
    span: int,
    work: Array,
) -> int:
    """A vertex within `radius` of the target, towards the unburned vertices near it.

    A ball spans twice its radius, so the centre lies half-way to them; or along arcs, all the way.
    """
    queue, parent, below, heaviest, depth = work[0], work[1], work[2], work[3], work[4]
    queue[0], depth[target] = target, 1
    head, tail, deepest = 0, 1, 0
    while head < tail:
        v = queue[head]
        below[head], heaviest[head] = overshoot[v] > 0, -1
        if below[head]:
            deepest = depth[v] - 1
        if depth[v] <= span * radius:
            for arc in range(indptr[v], indptr[v + 1]):
                u = indices[arc]
                if depth[u] == 0:
                    depth[u], queue[tail], parent[tail] = depth[v] + 1, u, head
                    tail += 1
        head += 1
    for i in range(tail - 1, 0, -1):
        depth[queue[i]] = 0
        below[parent[i]] += below[i]
        if below[i] and (heaviest[parent[i]] < 0 or below[i] >= below[heaviest[parent[i]]]):
            heaviest[parent[i]] = i
    depth[target] = at = 0
    for _ in range((deepest + span - 1) // span):
        if heaviest[at] >= 0:
            at = heaviest[at]
    return queue[at]
