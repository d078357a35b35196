"""The tree encoding: a bit for each edge of a tree on a group's candidates.

The bit z_v is 1 if the source lies in the subtree of v. The root has no bit, and counts as 1. So

    x_v = z_v − Σ over the children c of v of z_c

is the indicator of v. The indicators of a group always add up to 1, and one flip moves the source
along an edge, from one codeword to another, with no penalty to pay on the way.

Seen without a root, each edge is an arrow that points towards the source, and x_v is 1 less the
number of arrows that leave v. The penalty P_v x_v (x_v − 1)/2 charges P_v for each pair of those.
On a path this is Chancellor's domain-wall encoding (arXiv:1903.05068).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array
from qburn.formulations.encodings.interface import Encoding
from qburn.formulations.expansion import Squares

__all__ = ["Stay", "Tree"]

# P_v is a base, plus a step for each level of the subtree below v. Thus a broken candidate can
# always hand its fault to a child and pay less, until the fault ends at a leaf. On a processor both
# are multiples of the stiffest bit's cost, since a large P costs nothing there.
_BASE, _STEP = 2.0, 2.0
# On a chip a large P calls for strong chains, which drown the other biases. There both are
# multiples of an unburned row's cost, and this share of the stiffest bit at v is added.
_CHIP_BASE, _CHIP_STEP, _CHIP_SHARE = 2.8, 0.6, 0.2


@dataclass(frozen=True, eq=False)
class Tree(Encoding):
    """One rooted tree for each group. A bit comes after the bit of its parent.

    Attributes:
        nodes: for each bit, the candidate whose subtree it stands for.
        parents: for each bit, the parent of that candidate.
        shares: for each candidate, its P_v as a share of the model's P.
    """

    name = kind = "tree"
    connected = True
    nodes: Array
    parents: Array
    shares: Array

    @property
    def widths(self) -> Array:
        return self.sizes - 1

    @cached_property
    def constant(self) -> Array:
        """1 for the roots."""
        return (self._bit_of < 0).astype(np.int32)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        bits, signs = np.arange(len(self.nodes)), np.array([1, -1], np.int32)
        places = np.concatenate([self.nodes, self.parents]), np.tile(bits, 2)
        return sparse.csr_array((signs.repeat(len(bits)), places), (self.sizes.sum(), len(bits)))

    def codewords(self, indicators: Array) -> Array:
        """Each source sets the bits on its way up to the root."""
        bits = np.zeros((len(indicators), len(self.nodes)), np.int8)
        reads, sources = np.nonzero(indicators)
        steps = self._bit_of[sources]
        while (going := steps >= 0).any():
            reads, steps = reads[going], steps[going]
            bits[reads, steps], steps = 1, self.implied[steps]
        return bits

    @cached_property
    def implied(self) -> Array:
        return self._bit_of[self.parents]

    @cached_property
    def _bit_of(self) -> Array:
        """Each candidate's bit, or −1 for a root."""
        bits = np.full(self.sizes.sum(), -1)
        bits[self.nodes] = np.arange(len(self.nodes))
        return bits

    @property
    def penalty(self) -> Squares:
        """With l = 1 − x, x (x − 1) is l² − l."""
        each = sparse.eye_array(len(self.shares), dtype=np.int32, format="csr")
        return Squares(np.ones(len(self.shares)), each, -self.shares / 2, self.shares / 2)

    def tuned(self, stiffness: Array, gap: float, *, chip: bool) -> tuple[Self, float]:
        heights, stiffest = np.zeros((2, len(self.shares)))
        edges = list(zip(self.nodes.tolist(), self.parents.tolist(), strict=True))
        for node, parent in reversed(edges):
            heights[parent] = max(heights[parent], heights[node] + 1)
        if chip:
            np.maximum.at(stiffest, self.nodes, stiffness)
            np.maximum.at(stiffest, self.parents, stiffness)
            penalties = gap * (_CHIP_BASE + _CHIP_STEP * heights) + _CHIP_SHARE * stiffest
        else:
            penalties = stiffness.max(initial=gap) * (_BASE + _STEP * heights)
        return replace(self, shares=penalties / penalties.max()), float(penalties.max())

    def meanings(self, candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [
            candidates[node] | {"parent": candidates[parent]["vertex"]}
            for node, parent in zip(self.nodes.tolist(), self.parents.tolist(), strict=True)
        ]

    def check(self) -> None:
        super().check()
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        of_bits = np.repeat(np.arange(len(self.sizes)), self.widths)
        bits = np.arange(len(self.nodes))
        in_place = all(
            np.array_equal(groups[ends], of_bits) and (ends >= 0).all()
            for ends in (self.nodes, self.parents)
        )
        descends = (self._bit_of[self.nodes] == bits).all() and (self.implied < bits).all()
        if not (in_place and descends and self.shares.shape == groups.shape):
            raise ValueError


class Stay(Tree):
    """The star around each group's first candidate, which is where the source stands.

    Every other candidate has a bit of its own, as in one-hot, and all zeros means stay. Each group
    has at least one such move.
    """

    name, kind = "one-hot", "stay"

    def check(self) -> None:
        super().check()
        if (self.sizes < 2).any():
            raise ValueError

    @classmethod
    def of(cls, sizes: Array) -> "Stay":
        firsts, candidates = np.cumsum(sizes) - sizes, np.arange(sizes.sum())
        moves = np.delete(candidates, firsts)
        return cls(sizes, moves, firsts.repeat(sizes - 1), np.ones(len(candidates)))

    def indicators(self, samples: Array) -> Array:
        """The same without the matrix, which a decomposition would build at every step."""
        moves = samples[:, : len(self.nodes)]
        indicators = np.empty((len(samples), len(self.shares)), np.int32)
        indicators[:, self.nodes] = moves
        taken = np.add.reduceat(moves, self.offsets[:-1], axis=1, dtype=np.int32)
        indicators[:, self.constant > 0] = 1 - taken
        return indicators

    def meanings(self, candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [candidates[node] for node in self.nodes.tolist()]
