"""The definition of graph burning. Nothing else decides whether a sequence burns a graph.

(u₁, …, u_g) is a burning sequence if every vertex lies within g − i of some uᵢ. Vertices may
repeat. Sequences here are arrays of vertex numbers, and rounds count from 0.
"""

import numpy as np

from qburn.graph import Graph
from qburn.graph.bfs import FAR, arrival_times, distances_from
from qburn.machine import Array

__all__ = ["burn_times", "burns", "fire_counts", "unburned"]


def burn_times(graph: Graph, sequence: Array, limit: int = FAR) -> Array:
    """The round in which each vertex catches fire, if it goes on spreading up to `limit`."""
    return arrival_times(graph, sequence, np.arange(len(sequence)), limit)


def unburned(graph: Graph, sequence: Array) -> Array:
    """The vertices that the sequence does not reach."""
    return np.flatnonzero(burn_times(graph, sequence, len(sequence)) == FAR)


def burns(graph: Graph, sequence: Array) -> bool:
    return len(unburned(graph, sequence)) == 0


def fire_counts(graph: Graph, sequence: Array) -> Array:
    """For each vertex, how many sources reach it: the paper's ℓᵢ."""
    counts = np.zeros(graph.n, np.int32)
    for radius, source in enumerate(sequence[::-1]):
        counts += distances_from(graph, source, radius + 1) < FAR
    return counts
