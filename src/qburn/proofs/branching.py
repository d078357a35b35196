"""Branch and bound on one length: it ends with a proof, or with sources that burn every row."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.proofs.cases import Case, Ruling
from qburn.proofs.descent import Descent, best_balls, continued

__all__ = ["Branching"]

_STEPS, _PATIENCE = 40, 30
# Bytes of rulings, and of balls in the cases that wait.
_MOST_RULED, _MOST_WAITING = 2**26, 2**27
# A split on a smaller source has to look this much better, since it settles less.
_PREFERENCE = 8


@dataclass
class _Node:
    begin: Callable[[], Descent] | None
    size: int = 0
    ruling: Ruling | None = None
    sides: list["_Node"] = field(default_factory=list)


class Branching:
    """Rules on cases depth first. Several threads may `advance` it at once.

    Attributes:
        proved: every case is closed, so that `rulings` are a proof.
        found: a centre for each source, from the smallest up, if those burn every row.
        ended: it has one of those answers, or has grown too large to go on.
    """

    def __init__(self, root: Descent) -> None:
        self.proved = self.ended = False
        self.found: Array | None = None
        self._root = _Node(lambda: root)
        self._waiting, self._open = [self._root], 1
        self._ruled_bytes = self._waiting_bytes = 0
        self._changed = threading.Condition()

    def rulings(self) -> Iterator[Ruling]:
        nodes = [self._root]
        while nodes and (node := nodes.pop()).ruling:
            yield node.ruling
            nodes += node.sides[::-1]

    def advance(self, clock: Clock) -> bool:
        """Rule on one case, or wait a moment if other threads have them all.

        Of all calls, only the one that ends the search returns true.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self.ended, 0.02)
            if not self._waiting:
                return False
            node = self._waiting.pop()
        assert node.begin
        descent, node.begin = node.begin(), None
        node.ruling = self._rule(descent, node.sides, clock)
        with self._changed:
            if self.ended:
                return False
            self._waiting += node.sides[::-1]
            self._open += len(node.sides) - 1
            self._ruled_bytes += len(node.ruling.roots)
            self._waiting_bytes += sum(side.size for side in node.sides) - node.size
            self.proved = self._open == 0 and self.found is None
            full = self._ruled_bytes > _MOST_RULED or self._waiting_bytes > _MOST_WAITING
            self.ended = self.proved or self.found is not None or full
            while self.ended and self._waiting:
                self._waiting.pop().begin = None  # This frees its balls.
            self._changed.notify_all()
            return self.ended

    def _rule(self, descent: Descent, sides: list[_Node], clock: Clock) -> Ruling:
        while not descent.values or (descent.steps < _STEPS and not descent.stalled(_PATIENCE)):
            descent.step(clock)
            if descent.hopeless:
                if descent.case.narrowed(roots := descent.roots()) is None:
                    return Ruling(roots)
                descent.audit()
        if (case := descent.case.narrowed(roots := descent.roots())) is None:
            return Ruling(roots)
        if len(self._missed(case, descent.likeliest)) == 0:
            return Ruling(roots)
        if not (best := _first_split(case, _fractional_splits(case, descent))):
            totals = case.table.weigh(descent.weights, case.balls)
            if len(missed := self._missed(case, best_balls(case.balls, case.offsets, totals))) == 0:
                return Ruling(roots)
            row = int(missed[descent.weights[missed].argmax()])
            if not (best := _first_split(case, [(s, row) for s in range(case.sources)][::-1])):
                # No ball that is left holds the row, so its weight alone closes the next case.
                sides.append(_Node(partial(Descent, case, np.arange(len(roots)) == row)))
                return Ruling(roots)
        (source, row), cases = best
        for side in cases:
            begin = partial(continued, side, source, descent.weights, descent.value)
            sides.append(_Node(begin, side.balls.nbytes))
        return Ruling(roots, (source, row))

    def _missed(self, case: Case, balls: Array) -> Array:
        """The rows outside these balls, one for each source. If there are none, that is `found`."""
        if len(missed := case.table.missed(balls)) == 0:
            self.found = case.table.centres[balls]
        return missed


def _fractional_splits(case: Case, descent: Descent) -> list[tuple[int, int]]:
    """Heavy rows that a large source half burns in the fractional cover, the best first."""
    (balls, offsets, shares), weights, scored = descent.cover, descent.weights, []
    undecided = (s for s in reversed(range(case.sources)) if len(case.group(s)) > 1)
    for rank, source in enumerate(islice(undecided, 3)):
        mine = slice(*offsets[source : source + 2])
        fire = case.table.fire(shares[mine] / shares[mine].sum(), balls[mine])
        doubt = fire * (1 - fire)
        row = int((doubt**2 * np.sqrt(weights)).argmax())
        scored.append((float(weights @ doubt) / _PREFERENCE**rank, source, row))
    return [(source, row) for score, source, row in sorted(scored, reverse=True) if score > 1e-7]


def _first_split(
    case: Case, splits: list[tuple[int, int]]
) -> tuple[tuple[int, int], tuple[Case, Case]] | None:
    return next(((split, sides) for split in splits if (sides := case.split(*split))), None)
