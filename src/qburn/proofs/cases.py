"""A proof case by case, in exact integers. `checker.cases` says why it is one.

A *case* gives each source a set of balls to choose from. Weights on the rows close it if the
sources' heaviest balls together weigh less than the rows. If they weigh more, a ball still goes if
it falls short of its source's heaviest by more than that excess. What is left is split in two, by
whether one source burns one row.
"""

import base64
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qburn._runtime.machine import Array
from qburn.proofs.balls import BallTable
from qburn.records.certificate import StoredCase

__all__ = ["Case", "Inference"]


class Inference(NamedTuple):
    """What is done with a case. Each row weighs the square of its byte in `roots`.

    They close it, or else what they leave is `split` by a source and a row.
    """

    roots: Array
    split: tuple[int, int] | None = None

    def stored(self) -> StoredCase:
        roots = base64.b64encode(zlib.compress(self.roots.tobytes(), 1))
        return StoredCase(roots=roots.decode(), split=self.split)


@dataclass(frozen=True, eq=False)
class Case:
    """Source s, counted from the smallest, has the table's `balls[offsets[s]:offsets[s + 1]]`."""

    table: BallTable
    balls: Array
    offsets: Array

    @classmethod
    def whole(cls, table: BallTable, levels: Array) -> "Case":
        """Sources of these levels, each with all its balls."""
        groups = [np.arange(*table.starts[level : level + 2], dtype=np.uint32) for level in levels]
        return cls(table, np.concatenate(groups), np.cumsum([0, *map(len, groups)]))

    @property
    def sources(self) -> int:
        return len(self.offsets) - 1

    def group(self, source: int) -> Array:
        return self.balls[self.offsets[source] : self.offsets[source + 1]]

    def heaviest(self, totals: Array) -> Array:
        """Of a number for each ball, each source's greatest."""
        return np.maximum.reduceat(totals, self.offsets[:-1])

    def narrowed(self, roots: Array) -> "Case | None":
        """What these weights leave of the case."""
        weights = roots.astype(np.uint32) ** 2
        totals = self.table.weigh(weights, self.balls)
        heaviest = self.heaviest(totals).astype(np.int64)
        excess = int(heaviest.sum()) - int(weights.sum(dtype=np.int64))
        if excess < 0:
            return None
        return self._at_least(totals, np.maximum(heaviest - excess, 0).astype(np.uint32))

    def promising(self, weights: Array, loss: float, least_slack: float) -> "Case":
        """Without the balls that would use up over the share `loss` of the slack. It is no proof.

        The weights add up to 1, and the slack is how much more the heaviest balls weigh.
        """
        totals = self.table.weigh(weights, self.balls)
        heaviest = self.heaviest(totals)
        return self._at_least(totals, heaviest - loss * max(heaviest.sum() - 1, least_slack))

    def _at_least(self, totals: Array, least: Array) -> "Case":
        """With only the balls whose number is at least their source's."""
        kept = np.flatnonzero(totals >= least.repeat(np.diff(self.offsets)))
        return Case(self.table, self.balls[kept], np.searchsorted(kept, self.offsets))

    def split(self, source: int, row: int) -> tuple["Case", "Case"] | None:
        """The cases in which the source burns the row and in which it does not, if both exist."""
        marks, group = np.zeros(len(self.table.rows), np.uint32), self.group(source)
        marks[row] = 1
        burns = self.table.weigh(marks, group) > 0
        if burns.all() or not burns.any():
            return None
        return self.with_group(source, group[burns]), self.with_group(source, group[~burns])

    def with_group(self, source: int, group: Array) -> "Case":
        first, last = self.offsets[source : source + 2]
        offsets = self.offsets.copy()
        offsets[source + 1 :] += len(group) - (last - first)
        balls = np.concatenate([self.balls[:first], group, self.balls[last:]])
        return Case(self.table, balls, offsets)
