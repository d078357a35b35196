"""The exact chance that a uniform choice solves a cover, without going through the choices.

The sources are placed in turn, from the largest radius down. All that matters of those placed so
far is which rows they leave unburned, so equal sets are merged and their chances added. A set is
dropped once it has more rows than the sources to come could burn.
"""

import numpy as np

from qburn._runtime.machine import Array
from qburn.cover.bitsets import words_of
from qburn.cover.core import Cover

__all__ = ["exact_chance"]

# Merging a set by sorting takes about as long as making this many.
_MERGING_COST = 16


def exact_chance(cover: Cover, most_work: int) -> float | None:
    """The share of the choices that burn the rows; None if counting them takes over `most_work`.

    A unit of work is one 64-bit word of one set of rows.
    """
    if not len(cover.rows):
        return 1.0
    work = len(cover.rows) * cover.size // 8
    if work > most_work:
        return None
    groups = [_distinct(words_of(cover.reach(source).T)) for source in reversed(cover.groups)]
    widest = [int(_sizes(balls).max()) for balls, _ in groups]
    # Each of `sets` is a row of words, with a bit for each unburned row, and has a chance.
    sets, chances = words_of(np.ones((1, len(cover.rows)), bool)), np.ones(1)
    for placed, (balls, shares) in enumerate(groups, 1):
        work += sets.size * len(balls)
        if work > most_work:
            return None
        left = sets[:, None] & ~balls
        before, ball = np.nonzero(_sizes(left) <= sum(widest[placed:]) + cover.allowance)
        sets, chances = left[before, ball], chances[before] * shares[ball]
        if placed < len(groups) and len(sets):
            work += _MERGING_COST * sets.size
            if work > most_work:
                return None
            sets, chances = _distinct(sets, chances)
    return min(1.0, float(chances.sum()))


def _sizes(sets: Array) -> Array:
    return np.asarray(np.bitwise_count(sets).sum(axis=-1, dtype=np.int64))


def _distinct(sets: Array, chances: Array | None = None) -> tuple[Array, Array]:
    """The distinct sets, each with the sum of its chances. By default all are equally likely."""
    order = np.lexsort(sets.T)
    ordered = sets[order]
    firsts = np.flatnonzero(np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1)))
    if chances is None:
        return ordered[firsts], np.diff(firsts, append=len(sets)) / len(sets)
    return ordered[firsts], np.add.reduceat(chances[order], firsts)
