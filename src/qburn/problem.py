"""The definition of graph burning. Nothing else decides whether a sequence burns a graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qburn.graph import Graph
from qburn.graph.bfs import FAR, arrival_times, distances_from
from qburn.machine import Array

__all__ = ["Problem"]


@dataclass(frozen=True, eq=False)
class Problem:
    """Burn the targets of a graph with the sources that g rounds give.

    (u₁, …, u_g) is a burning sequence if every vertex lies within g − i of some uᵢ. Vertices may
    repeat. A *sequence* here is an array of vertex numbers, in the order of lighting. *Sources*
    are numbered the other way, from the smallest radius up.
    """

    graph: Graph

    @cached_property
    def targets(self) -> Array:
        """The vertices that must burn."""
        return np.arange(self.graph.n, dtype=np.int32)

    def radii(self, length: int) -> Array:
        """The radius of each source in so many rounds, in ascending order."""
        return np.arange(length)

    def length_of(self, sequence: Array | list[int]) -> int:
        """How many rounds it takes to light a sequence."""
        return len(sequence)

    def overshoot(self, sequence: Array, *, exact: bool = True) -> Array:
        """How far each vertex lies outside the nearest ball: 0 or less if it burns.

        A source marked −1 is not lit. Unless `exact`, every unburned vertex gets a huge value.
        """
        radii, lit = self.radii(self.length_of(sequence))[::-1], np.asarray(sequence) >= 0
        widest = int(radii[0]) if len(radii) else -1
        limit = FAR if exact else widest + 1
        times = arrival_times(self.graph, np.asarray(sequence)[lit], widest - radii[lit], limit)
        return np.subtract(times, widest, out=times)

    def unburned(self, sequence: Array) -> Array:
        """The targets that the sequence does not reach."""
        return self.late(self.overshoot(sequence, exact=False))

    def late(self, overshoot: Array) -> Array:
        """The targets that lie outside every ball."""
        if len(self.targets) == self.graph.n:
            return np.flatnonzero(overshoot > 0)
        return self.targets[overshoot[self.targets] > 0]

    def burns(self, sequence: Array) -> bool:
        return len(self.unburned(sequence)) == 0

    def burn_times(self, sequence: Array) -> Array:
        """The round, from 0, in which each vertex catches fire if the fire goes on spreading."""
        return arrival_times(self.graph, sequence, np.arange(len(sequence)))

    def fire_counts(self, sequence: Array) -> Array:
        """For each vertex, how many sources reach it: the paper's ℓᵢ."""
        counts = np.zeros(self.graph.n, np.int32)
        radii = self.radii(self.length_of(sequence)).tolist()
        for radius, source in zip(radii, sequence[::-1], strict=True):
            counts += distances_from(self.graph, source, radius + 1) < FAR
        return counts
