"""Raising a search's lower bound with weights, one length after another."""

from qburn.bounds.branching import Branching
from qburn.bounds.descent import Balls, Descent
from qburn.clock import Clock
from qburn.cover import Cover
from qburn.search.bounds import Bounds

__all__ = ["DualBound"]

_MOST_STEPS = 600


class DualBound:
    """Works on the lowest undecided length, with weights on one cover's rows."""

    def __init__(self, bounds: Bounds, cover: Cover, clock: Clock) -> None:
        self._bounds, self._clock = bounds, clock
        self.balls = Balls(cover)
        self._problem, self._length = cover.problem, bounds.undecided[0]
        self._descent = Descent(self.balls, len(self._problem.levels(self._length)))
        self._branching: Branching | None = None

    @property
    def stuck(self) -> bool:
        """No single weighting is going to rule the length out."""
        descent = self._current()
        # The value falls about as 1/steps, so one still far above 1 will not get there.
        far = descent.steps >= 40 and descent.value > 1 + 8 / descent.steps
        return descent.hopeless or far or descent.steps >= _MOST_STEPS

    def descend(self, steps: int) -> bool:
        """Take up to so many steps, and say whether they ruled the length out."""
        descent = self._current()
        self._bounds.announce(f"weights at length {self._length}")
        for _ in range(steps):
            self._clock.check()
            descent.step()
            if proof := descent.proof():
                bound = self._problem.length_of(proof[0])
                self._bounds.prove(bound, "weights", "weights", self.balls.cover.rows, proof[1])
                return True
            if self.stuck:
                break
        return False

    def branch(self, turn: Clock) -> float:
        """Go through cases until the turn ends. Gives how promising that is, from 0 to 1."""
        descent = self._current()
        self._bounds.announce(f"branching at length {self._length}")
        if self._branching is None:
            while descent.steps < 100:
                self._clock.check()
                descent.step()
            self._branching = Branching(descent)
        for depth in self._branching.steps:
            self._clock.check()
            if not turn.left:
                return 1 / max(1, depth) ** 2
        if not self._branching.proved:
            return 0.0
        rows, cuts = self.balls.cover.rows, self._branching.cuts
        self._bounds.prove(self._length + 1, "cuts", "branching", rows, cuts=cuts)
        return 1.0

    def _current(self) -> Descent:
        if (length := self._bounds.undecided[0]) != self._length:
            self._descent = Descent(
                self.balls, len(self._problem.levels(length)), self._descent.weights
            )
            self._length, self._branching = length, None
        return self._descent
