"""Rounding the fractional cover to real sources, one source at a time."""

from collections.abc import Iterator

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.proofs.cases import Case
from qburn.proofs.descent import Descent, continued

__all__ = ["dive", "dive_root"]

_ROOT_STEPS = 60
# Steps on each ball, and twice as many where the value is this close to 1.
_STEPS, _CLOSE = 15, 1.04
# Balls drawn for a source, and if none of those leaves any hope.
_DRAWS, _MOST_DRAWS = 4, 12
# A ball that lowers the value by less than this is taken at once.
_HARMLESS = 0.003
# A ball is dropped if it would use up more than this share of what the weights have to spare.
_MOST_LOSS = 0.7


def dive_root(case: Case, start: Array, clock: Clock) -> Descent:
    """A descent that has gone far enough to dive from, unless it is `hopeless`."""
    descent = Descent(case, start)
    while descent.steps < _ROOT_STEPS and not descent.hopeless:
        descent.step(clock)
    return descent


def dive(root: Descent, rng: np.random.Generator, clock: Clock) -> Iterator[Descent]:
    """From the largest source down, fix the drawn ball that leaves the weights most to spare.

    After each, it gives the descent on what is left. It ends when the likeliest balls burn every
    row, or when the weights show that they cannot. It proves nothing.
    """
    descent, table = root, root.case.table
    for source in reversed(range(root.case.sources)):
        case, (balls, offsets, shares) = descent.case, descent.cover
        mine = slice(*offsets[source : source + 2])
        # Gumbel noise makes this a draw without replacement, by the squares of the shares.
        luck = 2 * np.log(shares[mine]) + rng.gumbel(size=len(shares[mine]))
        case = case.promising(descent.weights, _MOST_LOSS, _HARMLESS)
        tried = list[Descent]()
        for ball in balls[mine][np.argsort(-luck)[:_MOST_DRAWS]]:
            fixed = case.with_group(source, np.array([ball], np.uint32))
            tried.append(child := continued(fixed, source, descent.weights, descent.value))
            while child.steps < _STEPS * (1 + (child.value < _CLOSE)) and not child.hopeless:
                child.step(clock)
            enough = len(tried) >= _DRAWS and not all(each.hopeless for each in tried)
            if enough or child.value > descent.value - _HARMLESS:
                break
        descent = max(tried, key=lambda child: child.value)
        if descent.hopeless:
            return
        yield descent
        if len(table.missed(descent.likeliest)) == 0:
            return
