"""The greedy heuristics Gr and GrP of García-Díaz et al., as the paper uses them."""

from collections.abc import Callable

import numpy as np

from qburn.clock import Clock
from qburn.cover.core import Cover
from qburn.graph import Graph
from qburn.graph.bfs import FAR, distances_from, far_end
from qburn.graph.multi_source import add_shells, can_sweep
from qburn.machine import Array

__all__ = ["Greedy", "greedy_choice"]

_TABLE_CELLS = 2**28
_SAMPLE = 256


class Greedy:
    """Gr: for r from g − 1 down to 0, take the ball of radius r with most unburned vertices.

    It holds a count for each radius and vertex, and no distances between pairs. Ties go to the
    vertex nearest to one far end of the graph, which tends to keep the unburned part in one piece.
    Where counting would visit more than `work` arcs, each ball is judged on a sample of the
    unburned vertices instead, and `name` says so.
    """

    def __init__(
        self, graph: Graph, longest: int, clock: Clock | None = None, work: float = 1e10
    ) -> None:
        self._graph, self._clock = graph, clock or Clock()
        self._clock.check()
        self._order = distances_from(graph, far_end(graph))
        self._shells = None
        if longest * graph.n <= _TABLE_CELLS and can_sweep(graph, longest, work):
            self._shells = np.zeros((longest, graph.n), np.int32)
            add_shells(graph, np.arange(graph.n), 1, self._shells, clock=self._clock)
        self.name = "greedy-sampled" if self._shells is None else "greedy"

    def at(self, length: int, first: int | None = None) -> tuple[Array, bool]:
        """Gr's sequence of this length, from `first` if given, and whether it burns all."""
        graph = self._graph
        alight, sequence = np.zeros(graph.n, bool), list[int]()
        shells = None if self._shells is None else self._shells[:length].copy()
        counts = np.empty(0) if shells is None else shells.sum(axis=0)
        for radius in range(length - 1, -1, -1):
            self._clock.check()
            if first is not None and not sequence:
                source = first
            else:
                source = self._best(self._sampled(alight, radius) if shells is None else counts)
            sequence.append(source)
            distances = distances_from(graph, source, 2 * radius + 1)
            caught = (distances <= radius) & ~alight
            alight |= caught
            if alight.all():
                return np.array(sequence + [source] * radius, np.int32), True
            if shells is not None and radius > 0:
                self._recount(shells[:radius], caught, alight)
                near = np.flatnonzero(distances < FAR)
                counts -= shells[radius]
                counts[near] = shells[:radius, near].sum(axis=0)
        return np.array(sequence, np.int32), False

    def shortest(
        self, low: int, high: int, found: Callable[[Array], object], every_first: bool = False
    ) -> None:
        """Binary search on the length, reporting each sequence. GrP tries `every_first` vertex."""
        while low <= high:
            length = (low + high) // 2
            firsts = [None, *range(self._graph.n)] if every_first else [None]
            tries = (self.at(length, first) for first in firsts)
            sequence = next((sequence for sequence, burned in tries if burned), None)
            if sequence is None:
                low = length + 1
            else:
                found(sequence)
                high = length - 1

    def _recount(self, shells: Array, caught: Array, alight: Array) -> None:
        """Subtract the vertices just burned or count the unburned afresh, whichever are fewer."""
        if caught.sum() < (~alight).sum():
            add_shells(self._graph, np.flatnonzero(caught), -1, shells, clock=self._clock)
        else:
            shells[:] = 0
            add_shells(self._graph, np.flatnonzero(~alight), 1, shells, clock=self._clock)

    def _sampled(self, alight: Array, radius: int) -> Array:
        waiting = np.flatnonzero(~alight)
        size = 64 if self._graph.m > 10**6 else _SAMPLE
        sample = np.random.default_rng(radius).permutation(waiting)[:size]
        balls = np.zeros((1, self._graph.n), np.int32)
        add_shells(self._graph, sample, 1, balls, radius, self._clock)
        return balls[0]

    def _best(self, counts: Array) -> int:
        ties = np.flatnonzero(counts == counts.max())
        return int(ties[self._order[ties].argmin()])


def greedy_choice(cover: Cover) -> Array:
    """Gr on a cover: from the largest radius down, the candidate with most unburned rows."""
    waiting, choice = np.ones(len(cover.rows), bool), np.empty(len(cover.groups), np.int64)
    for k, source in reversed(list(enumerate(cover.groups))):
        reach = cover.reach(source)
        choice[k] = reach[waiting].sum(axis=0).argmax()
        waiting &= ~reach[:, choice[k]]
    return choice
