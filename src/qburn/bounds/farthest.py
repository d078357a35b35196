"""Farthest-first: a sequence at most three times too long, and the bound that shows it."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from qburn.graph import Graph
from qburn.graph.bfs import arrival_times, far_end, relax
from qburn.machine import Array

__all__ = ["extend", "farthest_sequence", "packing"]


def packing(graph: Graph) -> Array:
    """k vertices that are pairwise more than 2(k − 2) apart, in farthest-first order.

    No ball of radius k − 2 or less holds two of them, so b(G) ≥ k. Every vertex is within 2(k − 1)
    of one, so `extend` makes them a burning sequence of length L ≤ 3k − 2, and b(G) ≥ (L + 2)/3.
    Each component has at least one.
    """
    points = graph.component_roots.tolist()
    points[0] = far_end(graph)
    nearest = arrival_times(graph, points, np.zeros(len(points)))
    queue = np.empty(graph.n, np.int32)
    while nearest[farthest := int(nearest.argmax())] > 2 * (len(points) - 1):
        points.append(farthest)
        relax(graph.indptr, graph.indices, nearest, farthest, 0, queue)
    return np.array(points, np.int32)


def extend(graph: Graph, start: Array) -> Array:
    """Append the vertex that would burn last, again and again, until the graph is burned."""
    sequence = start.tolist()
    for vertex, time in _last_to_burn(graph, start):
        if time < len(sequence):
            break
        sequence.append(vertex)
    return np.array(sequence, np.int32)


def farthest_sequence(graph: Graph, start: Array, size: int) -> Array:
    """The same, until the sequence has this size."""
    more = [vertex for vertex, _ in islice(_last_to_burn(graph, start), size - len(start))]
    return np.array([*start, *more], np.int32)


def _last_to_burn(graph: Graph, start: Array) -> Iterator[tuple[int, int]]:
    """The vertex that would burn last, and when. Each is lit in turn."""
    times, queue = arrival_times(graph, start, np.arange(len(start))), np.empty(graph.n, np.int32)
    for position in count(len(start)):
        last = int(times.argmax())
        yield last, times[last]
        relax(graph.indptr, graph.indices, times, last, position, queue)
