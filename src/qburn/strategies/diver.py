"""Lowering a search's upper bound by dives from the weights' fractional cover."""

from collections.abc import Iterator

import numpy as np

from qburn.bounds.cases import Case
from qburn.bounds.descent import Descent
from qburn.bounds.diving import dive
from qburn.clock import Clock
from qburn.machine import Array
from qburn.search.context import Search
from qburn.strategies.primal_bound import PrimalBound

__all__ = ["Diver"]

_ROOT_STEPS = 100
# Dives from one fractional cover tend to fail alike, so this share of them ends with a new one.
_RENEWAL = 0.3


class Diver:
    """Aims at the longest undecided length that the table has. `primal` mends its near misses.

    Attributes:
        failures: the work spent on this length, in whole dives.
    """

    def __init__(self, search: Search, primal: PrimalBound) -> None:
        self._search, self._primal, self.failures = search, primal, 0.0
        self._rng = np.random.default_rng(search.seed(2))
        self._root: Descent | None = None
        self._dive: Iterator[Array] | None = None
        self._trail: list[Array] = []

    def work(self, guide: Descent, turn: Clock) -> None:
        """Until the turn ends, with the guide's table and from its weights."""
        bounds, table = self._search.bounds, guide.case.table
        while turn.left and (length := min(bounds.open()[-1], table.length)) >= bounds.lower:
            bounds.announce(f"diving at length {length}")
            root, levels = self._root, self._search.problem.levels(length)
            if not root or root.case.table is not table or root.case.sources != len(levels):
                root = self._root = Descent(Case.whole(table, levels), guide.weights)
                self._dive, self._trail, self.failures = None, [], 0.0
            if root.steps < _ROOT_STEPS and root.value >= 1:
                root.step(self._search.clock)
            else:
                self._advance(root)

    def _advance(self, root: Descent) -> None:
        self._dive = self._dive or dive(root, self._rng, self._search.clock)
        if (balls := next(self._dive, None)) is not None:
            self._trail.append(root.case.table.centres[balls])
            self.failures += 1 / root.case.sources
            return
        trail, self._trail, self._dive = self._trail, [], None
        self.failures += 0.1
        if self._rng.random() < _RENEWAL:
            self._root = Descent(root.case, root.weights)
        burned = trail and self._search.bounds.offer(trail[-1][::-1], "diving")
        if not burned and 3 * len(trail) > root.case.sources:
            self._primal.mend(trail[-1])
