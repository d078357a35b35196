"""The witnesses: the few vertices that stand for the whole graph in a reduced cover."""

import copy
from collections.abc import Iterable

import numpy as np

from qburn.graph import Graph
from qburn.graph.bfs import far_end, greedy_permutation
from qburn.graph.waves import distance_dtype, distance_rows
from qburn.machine import Array, require_memory

__all__ = ["Witnesses"]

_LANDMARKS = 8


class Witnesses:
    """A growing set of vertices, with the distance from each to every vertex up to `cap`.

    Attributes:
        nearest: each vertex's distance to the closest witness.
        remoteness: each vertex's total distance to the witnesses and to a few landmarks spread
            through the graph. A source with less of it tends to burn more.
    """

    def __init__(self, graph: Graph, cap: int, vertices: Iterable[int] | None = None) -> None:
        self.graph, self.cap = graph, cap
        self.vertices: list[int] = []
        self._rows = np.empty((0, graph.n), distance_dtype(cap))
        self.nearest = np.full(graph.n, cap, self._rows.dtype)
        landmarks = np.random.default_rng(0).integers(graph.n, size=_LANDMARKS)
        self._background = distance_rows(graph, landmarks, cap).sum(axis=0, dtype=np.float32)
        self._background += 1 / (2 + graph.degrees.astype(np.float32))
        self.remoteness = self._background.copy()
        self.add(self._far_apart() if vertices is None else vertices)

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def distances(self) -> Array:
        """witnesses × vertices."""
        return self._rows[: len(self)]

    def add(self, vertices: Iterable[int]) -> int:
        """Add those that are new, and say how many."""
        known = set(self.vertices)
        new = [v for v in dict.fromkeys(map(int, vertices)) if v not in known]
        if new:
            self._reserve(len(self) + len(new))
            self._append(new, distance_rows(self.graph, new, self.cap))
        return len(new)

    def add_farthest(self, candidates: Array, urgency: Array, count: int) -> int:
        """Add up to `count` candidates that are urgent and far from the set; say how many."""
        chosen: list[int] = []
        for _ in range(count):
            scores = urgency * self.nearest[candidates]
            if not scores.any():
                break
            chosen.append(int(candidates[scores.argmax()]))
            self.add(chosen[-1:])
        return len(chosen)

    def subset(self, keep: Iterable[int]) -> "Witnesses":
        """A new set of the witnesses at these positions, made without searching again."""
        keep = list(keep)
        other = copy.copy(self)
        other.vertices, other.remoteness = [], self._background.copy()
        other.nearest = np.full_like(self.nearest, self.cap)
        other._rows = np.empty((len(keep), self.graph.n), self._rows.dtype)
        other._append([self.vertices[i] for i in keep], self._rows[keep])
        return other

    def _append(self, vertices: list[int], rows: Array) -> None:
        self._rows[len(self) : len(self) + len(rows)] = rows
        for row in rows:
            np.minimum(self.nearest, row, out=self.nearest)
            self.remoteness += row
        self.vertices += vertices

    def _reserve(self, count: int) -> None:
        if count > len(self._rows):
            count = max(count, 16, 3 * len(self._rows) // 2)
            require_memory(
                2 * count * self.graph.n * self._rows.itemsize,
                f"a set of {count:,} witnesses on {self.graph.n:,} vertices",
                "try --backend greedy, which needs none",
            )
            rows = np.empty((count, self.graph.n), self._rows.dtype)
            rows[: len(self)] = self.distances
            self._rows = rows

    def _far_apart(self) -> Array:
        """Three vertices far from each other, and one in each further component."""
        count = 2 + min(len(self.graph.component_roots), 64)
        return greedy_permutation(self.graph, far_end(self.graph), count)
