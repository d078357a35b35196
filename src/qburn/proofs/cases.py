"""A proof case by case, and its check in exact integers.

A *case* gives each source a set of balls to choose from. Weights on the rows close it if the
sources' heaviest balls together weigh less than the rows. If they weigh more, a ball still goes if
it falls short of its source's heaviest by more than that excess. What is left is split in two, by
whether one source burns one row.
"""

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.proofs.balls import BallTable
from qburn.records.certificate import StoredRuling

__all__ = ["MOST_ROWS", "Case", "Ruling", "rulings_hold"]

MOST_ROWS = 2**16
"""So that the total weight fits 32 bits."""


class Ruling(NamedTuple):
    """What is done with a case. Each row weighs the square of its byte in `roots`.

    What they leave is `split` by a source and a row, or else goes on as one case.
    """

    roots: Array
    split: tuple[int, int] | None = None

    def stored(self) -> StoredRuling:
        roots = base64.b64encode(zlib.compress(self.roots.tobytes(), 1))
        return StoredRuling(roots=roots.decode(), split=self.split)

    @classmethod
    def opened(cls, stored: StoredRuling, sources: int, rows: int) -> "Ruling":
        try:
            roots = zlib.decompressobj().decompress(base64.b64decode(stored.roots), rows + 1)
        except (ValueError, zlib.error):
            roots = b""
        if len(roots) != rows:
            raise InputError("each case needs one weight for each vertex")
        if stored.split and not (0 <= stored.split[0] < sources and 0 <= stored.split[1] < rows):
            raise InputError("a case is split on a source or a vertex that is not there")
        return cls(np.frombuffer(roots, np.uint8), stored.split)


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
        if (excess := int(heaviest.sum()) - int(weights.sum(dtype=np.int64))) < 0:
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


def rulings_hold(whole: Case, rulings: Iterable[Ruling], clock: Clock) -> bool:
    """Whether they close every case. They come depth first, and the burning side goes first."""
    waiting = [whole]
    for roots, split in rulings:
        clock.check()
        if not waiting:
            return False
        if left := waiting.pop().narrowed(roots):
            if not (sides := left.split(*split) if split else (left,)):
                return False
            waiting += sides[::-1]
    return not waiting
