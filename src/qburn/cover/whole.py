"""The paper's cover: every target is a row, and every vertex a candidate for every source.

It has a distance for every pair, which is gigabytes on a graph of tens of thousands of vertices.
So nothing is worked out until it is needed, and a few sources are judged by searching the graph.
"""

from functools import cached_property
from typing import Any

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, require_memory
from qburn.cover.core import Cover
from qburn.cover.tiles import Tiles, graph_tiles, tiled_bytes
from qburn.graph.multi_source import distance_rows
from qburn.problem import Problem

__all__ = ["WholeCover", "whole_bytes", "whole_cover"]

# With at most so many pairs, the whole matrix is quicker than a search from each source.
_SMALL_MATRIX = 2**21
# What the cover, its model and a few reads hold for each candidate.
_CANDIDATE_BYTES = 48


class _Pairs:
    """The distances from all vertices to all targets, cut off at `cap`, in the forms asked for."""

    def __init__(self, problem: Problem, cap: int, clock: Clock | None) -> None:
        self.problem, self.cap, self._clock = problem, cap, clock
        self._tiles: Tiles | None = None

    @cached_property
    def matrix(self) -> Array:
        return self.problem.distances_to(self.problem.targets, self.cap, self._clock)

    def tiles(self, clock: Clock) -> Tiles:
        if self._tiles is None:
            self._tiles = graph_tiles(self.problem, self.cap, clock)
        return self._tiles

    def __getstate__(self) -> dict[str, Any]:
        """A copy in another process works out for itself what it needs."""
        return {"problem": self.problem, "cap": self.cap, "_clock": None, "_tiles": None}


class WholeCover(Cover):
    """A `Cover` whose `distances` are built on first use. `whole_cover` makes one."""

    _pairs: _Pairs

    def __init__(self, pairs: _Pairs, length: int) -> None:
        problem = pairs.problem
        vertices = np.arange(problem.graph.n, dtype=np.int32)
        groups = dict.fromkeys(range(len(problem.radii(length))), vertices)
        fields = {"problem": problem, "length": length, "role": "exact", "rows": problem.targets}
        fields |= {"centres": vertices, "groups": groups, "fixed": {}, "spare": ()}
        vars(self).update(fields, _pairs=pairs)  # The dataclass is frozen.

    @property
    def distances(self) -> Array:
        return self._pairs.matrix

    def __repr__(self) -> str:
        return f"<the whole cover of {len(self.centres):,} vertices at length {self.length}>"

    def shortened(self, length: int) -> "WholeCover":
        """The cover at a length that is no greater. It shares the distances."""
        return WholeCover(self._pairs, length)

    def tiles(self, clock: Clock) -> Tiles:
        return self._pairs.tiles(clock)

    def columns(self, centres: Array) -> Array:
        if not self._searches:
            return super().columns(centres)
        distinct, which = np.unique(centres, return_inverse=True)
        distances = distance_rows(self.problem.graph, distinct, self._pairs.cap)[which]
        return (distances if self.problem.subset is None else distances[:, self.rows]).T

    def shortfall(self, choices: Array) -> Array:
        if not self._searches:
            return super().shortfall(choices)
        return np.array([len(self.problem.unburned(choice[::-1])) for choice in choices], np.int64)

    def choices_at(self, centres: Array) -> Array:
        return centres

    @property
    def _searches(self) -> bool:
        large = len(self.rows) * len(self.centres) > _SMALL_MATRIX
        return large and "matrix" not in vars(self._pairs)


def whole_bytes(problem: Problem, length: int) -> int:
    """The most memory that the whole cover takes, with a model on it that has no couplers."""
    radii, n = problem.radii(length), problem.graph.n
    distances = tiled_bytes(len(problem.targets), n, int(radii[-1]) + 1)
    return distances + _CANDIDATE_BYTES * n * len(radii)


def whole_cover(problem: Problem, length: int, clock: Clock | None = None) -> WholeCover:
    """The paper's cover at this length, or a `TooLargeError` at once if it could not be used."""
    radii, n = problem.radii(length), problem.graph.n
    require_memory(
        whole_bytes(problem, length),
        f"the whole, unreduced model of {n:,} vertices at length {length:,}, with at least "
        f"{n * len(radii):,} variables,",
        "use the reduced model (leave out --no-reduce, or call qburn.build), or --backend auto",
    )
    return WholeCover(_Pairs(problem, int(radii[-1]) + 1, clock), length)
