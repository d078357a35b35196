"""The paper's clustered maximum coverage problem (CMCP), as data."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qburn.graph import Graph
from qburn.graph.waves import distance_dtype, distance_rows
from qburn.machine import Array, require_memory

__all__ = ["Cover", "whole_cover"]


@dataclass(frozen=True, eq=False)
class Cover:
    """Choose one candidate from each radius's group so that every row is burned.

    A *choice* is an array with, for each group, the position of its chosen candidate, or −1.
    Candidates are numbered group after group, and that is the order of a model's variables.

    Attributes:
        length: g. The radii 0 … g − 1 are shared out among `groups`, `fixed` and `spare`.
        rows: the vertices to burn.
        centres: the vertices that can be sources.
        distances: rows × centres. Values from g up only mean "too far".
        groups: for each radius, in ascending order, its candidates as positions in `centres`.
        fixed: radii whose source is already settled. The rows that they burn are left out.
        spare: radii without a group. Each mends one row that a choice leaves unburned.
        whole: the rows, and each group, are all the vertices in order: the paper's problem.
    """

    length: int
    rows: Array
    centres: Array
    distances: Array
    groups: dict[int, Array]
    fixed: dict[int, int] = field(default_factory=dict)
    spare: tuple[int, ...] = ()
    whole: bool = False

    @cached_property
    def radii(self) -> Array:
        return np.array(list(self.groups), np.int64)

    @cached_property
    def sizes(self) -> Array:
        return np.array([len(group) for group in self.groups.values()], np.int64)

    @cached_property
    def offsets(self) -> Array:
        """Where each group's candidates start, and last, how many there are in all."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @property
    def size(self) -> int:
        """The number of candidates."""
        return int(self.offsets[-1])

    @property
    def choices(self) -> int:
        """The number of ways to take one candidate from each group."""
        return math.prod(self.sizes.tolist())

    @cached_property
    def members(self) -> Array:
        """Each candidate's position in `centres`."""
        return np.concatenate(list(self.groups.values())).astype(np.int32)

    def candidates(self, graph: Graph) -> list[dict[str, Any]]:
        """Each candidate's vertex, by its label, and radius."""
        labels = graph.plain_labels(self.centres[self.members])
        radii = np.repeat(self.radii, self.sizes).tolist()
        return [{"vertex": v, "radius": r} for v, r in zip(labels, radii, strict=True)]

    def reach(self, radius: int) -> Array:
        """rows × that group's candidates: which burns which."""
        if self.groups[radius] is self.centres:  # Every vertex, in order.
            return self.distances <= radius
        return self.distances[:, self.groups[radius]] <= radius

    def incidence(self) -> Array:
        """rows × candidates: which burns which."""
        return np.hstack([self.reach(radius) for radius in self.groups])

    def fires(self, choices: Array) -> Array:
        """For each choice in a stack, how many of its sources burn each row."""
        fires = np.zeros((len(choices), len(self.rows)), np.int32)
        for k, (radius, group) in enumerate(self.groups.items()):
            picks = choices[:, k]
            fires += (self.distances[:, group[picks]] <= radius).T & (picks >= 0)[:, None]
        return fires

    def fires_of(self, bits: Array) -> Array:
        """Like `fires`, for a stack of any subsets of the candidates."""
        used = np.flatnonzero(bits.any(axis=0))
        radii = self.radii[np.searchsorted(self.offsets, used, side="right") - 1]
        burns = self.distances[:, self.members[used]] <= radii
        return (bits[:, used].astype(np.float32) @ burns.T.astype(np.float32)).astype(np.int64)

    def shortfall(self, choices: Array) -> Array:
        """For each choice in a stack, how many more rows stay unburned than can be mended."""
        return np.maximum((self.fires(choices) == 0).sum(axis=1) - len(self.spare), 0)

    def bits(self, choices: Array) -> Array:
        """A stack of choices as 0 or 1 for each candidate."""
        bits = np.zeros((len(choices), self.size), np.int8)
        read, k = np.nonzero(choices >= 0)
        bits[read, self.offsets[k] + choices[read, k]] = 1
        return bits

    def choices_of(self, bits: Array) -> Array:
        """The reverse of `bits`. Of several sources for one radius, the first counts."""
        choices = np.empty((len(bits), len(self.groups)), np.int64)
        for k in range(len(self.groups)):
            group = bits[:, self.offsets[k] : self.offsets[k + 1]] > 0
            choices[:, k] = np.where(group.any(axis=1), group.argmax(axis=1), -1)
        return choices

    def sources(self, choice: Array) -> Array:
        """The vertex that a choice gives each radius from 0 up, or −1."""
        sources = np.full(self.length, -1, np.int32)
        sources[list(self.fixed)] = list(self.fixed.values())
        made = choice >= 0
        sources[self.radii[made]] = self.centres[self.members[(self.offsets[:-1] + choice)[made]]]
        return sources

    def choice_of(self, sources: Array) -> Array:
        """The reverse of `sources`, with −1 where the vertex is not a candidate."""
        choice = np.full(len(self.groups), -1)
        for k, (radius, group) in enumerate(self.groups.items()):
            if radius < len(sources):
                matches = np.flatnonzero(self.centres[group] == sources[radius])
                choice[k] = matches[0] if len(matches) else -1
        return choice


def whole_cover(graph: Graph, length: int) -> Cover:
    """The paper's cover: every vertex is a row, and a candidate for every radius."""
    require_memory(
        graph.n**2 * distance_dtype(length).itemsize + 16 * graph.n * length,
        f"the unreduced cover of {graph.n:,} vertices at length {length:,}",
        "use the reduced model (leave out --no-reduce)",
    )
    vertices = np.arange(graph.n, dtype=np.int32)
    distances = distance_rows(graph, vertices, length)
    groups = dict.fromkeys(range(length), vertices)
    return Cover(length, vertices, vertices, distances, groups, whole=True)
