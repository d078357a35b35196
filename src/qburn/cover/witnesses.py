"""The witnesses: the few vertices that stand for the whole graph in a reduced cover."""

import copy
from collections.abc import Iterable

import numpy as np

from qburn.clock import Clock
from qburn.graph.multi_source import distance_dtype
from qburn.machine import Array, require_memory
from qburn.problem import Problem

__all__ = ["Witnesses", "first_witnesses"]

_LANDMARKS = 8


def first_witnesses(problem: Problem, far_apart: Array | None = None) -> Array:
    """Three targets far from each other, and one in each further component.

    `far_apart`, a farthest-first order that is already known, is used if it is long enough.
    """
    count = 2 + min(len(problem.anchors), 64)
    if far_apart is None or len(far_apart) < 3:
        return problem.spread(problem.far_end, count)
    return far_apart[:count]


class Witnesses:
    """A growing set of vertices, with the distance to each from every vertex.

    Distances are cut off to save memory, at first for sequences of `length`. They are given out
    only for a stated length, and searched again if that needs more.

    Attributes:
        nearest: each vertex's distance to the closest witness.
        remoteness: each vertex's total distance to the witnesses and to a few landmarks spread
            through the graph. A source with less of it tends to burn more.
    """

    def __init__(
        self, problem: Problem, length: int, vertices: Iterable[int], clock: Clock | None = None
    ) -> None:
        self.problem, self.clock = problem, clock or Clock()
        self._search(length, vertices)

    def __len__(self) -> int:
        return len(self.vertices)

    def distances(self, length: int) -> Array:
        """witnesses × vertices, exact up to the largest radius of this length."""
        if self.problem.radii(length)[-1] >= self._cap:
            self._search(length, self.vertices)
        return self._rows[: len(self)]

    def add(self, vertices: Iterable[int]) -> int:
        """Add those that are new, and say how many."""
        known = set(self.vertices)
        new = [v for v in dict.fromkeys(map(int, vertices)) if v not in known]
        if new:
            self._reserve(len(self) + len(new))
            self._append(new, self.problem.distances_to(new, self._cap, self.clock))
        return len(new)

    def add_farthest(self, candidates: Array, urgency: Array, count: int) -> int:
        """Add up to `count` candidates that are urgent and far from the set; say how many."""
        for added in range(count):
            scores = urgency * self.nearest[candidates]
            if not scores.any():
                return added
            self.add([candidates[scores.argmax()]])
        return count

    def subset(self, keep: Iterable[int]) -> "Witnesses":
        """A new set of the witnesses at these positions, made without searching again."""
        keep, other = list(keep), copy.copy(self)
        other._empty(len(keep))
        other._append([self.vertices[i] for i in keep], self._rows[keep])
        return other

    def _search(self, length: int, vertices: Iterable[int]) -> None:
        graph, self._cap = self.problem.graph, int(self.problem.radii(length)[-1]) + 1
        landmarks = np.random.default_rng(0).choice(self.problem.targets, _LANDMARKS)
        rows = self.problem.distances_to(landmarks, self._cap, self.clock)
        self._background = rows.sum(axis=0, dtype=np.float32)
        self._background += 1 / (2 + graph.degrees.astype(np.float32))
        self._empty(0)
        self.add(vertices)

    def _empty(self, capacity: int) -> None:
        self.vertices: list[int] = []
        self._rows = np.empty((capacity, self.problem.graph.n), distance_dtype(self._cap))
        self.nearest = np.full(self.problem.graph.n, self._cap, self._rows.dtype)
        self.remoteness = self._background.copy()

    def _append(self, vertices: list[int], rows: Array) -> None:
        self._rows[len(self) : len(self) + len(rows)] = rows
        for row in rows:
            np.minimum(self.nearest, row, out=self.nearest)
            self.remoteness += row
        self.vertices += vertices

    def _reserve(self, count: int) -> None:
        if count > len(self._rows):
            count, n = max(count, 16, 3 * len(self._rows) // 2), self.problem.graph.n
            require_memory(
                2 * count * n * self._rows.itemsize,
                f"a set of {count:,} witnesses on {n:,} vertices",
                "try --backend greedy, which needs none",
            )
            rows = np.empty((count, n), self._rows.dtype)
            rows[: len(self)] = self._rows[: len(self)]
            self._rows = rows
