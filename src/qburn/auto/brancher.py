"""Deciding a search's lowest open length case by case, where no single weighting rules it out.

The cases together hold every choice of balls, so closing them all proves the length too short.
`proofs.branching` does that work, and this passes its outcome to the bounds.
"""

from qburn._runtime.clock import Clock
from qburn.proofs.branching import Branching
from qburn.proofs.relaxation import Relaxation
from qburn.search.bounds import Bounds

__all__ = ["Brancher"]


class Brancher:
    """Every case starts from the weights of `root`, whose table holds every maximal ball."""

    def __init__(self, bounds: Bounds, root: Relaxation, clock: Clock) -> None:
        self._bounds, self._clock, self._rows = bounds, clock, root.case.table.rows
        self.length, self._cases = bounds.problem.length_of(root.case.sources), Branching(root)

    @property
    def active(self) -> bool:
        """Whether its length is still undecided, and it has more to do."""
        return self.length in self._bounds.undecided and not self._cases.ended

    def work(self, turn: Clock) -> None:
        """Go through cases until the turn ends. Other threads may do so too."""
        self._bounds.announce(f"branching at length {self.length}")
        while turn.left and self.active:
            self.advance(1)

    def advance(self, count: int) -> None:
        """Go through at most so many cases."""
        bounds, cases = self._bounds, self._cases
        for _ in range(count):
            if not self.active:
                return
            if not cases.advance(self._clock):
                continue
            if cases.found is not None:
                bounds.offer(cases.found[::-1], "branching")
            elif cases.proved:
                inferences = cases.inferences()
                bounds.prove(
                    self.length + 1, "cases", "branching", self._rows, inferences=inferences
                )
