"""Raising a search's lower bound with weights, one length after another."""

import numpy as np

from qburn.bounds.branching import Branching
from qburn.bounds.descent import Balls, Descent
from qburn.bounds.weights import weight_bound
from qburn.clock import Clock
from qburn.cover import Cover
from qburn.cover.reduce import row_cover
from qburn.cover.witnesses import Witnesses
from qburn.graph.multi_source import add_shells
from qburn.machine import Array
from qburn.search.bounds import Bounds

__all__ = ["DualBound", "SampledDualBound"]

_MOST_STEPS = 600
_DRAWN_BALLS = 128
# Pairs of a row and a centre that reaches it.
_MOST_ENTRIES = 4e7
_FEW_ENTRIES = 1.5e7
_ROUND_STEPS = 40


class DualBound:
    """Works on the lowest undecided length, with weights on one cover's rows."""

    def __init__(self, bounds: Bounds, cover: Cover, clock: Clock) -> None:
        self._bounds, self._problem, self._clock = bounds, cover.problem, clock
        self._branching: Branching | None = None
        self._begin(Balls(cover), bounds.open()[0])

    @property
    def stuck(self) -> bool:
        """No single weighting is going to rule the length out."""
        descent = self._current()
        # The value falls about as 1/steps, so one still far above 1 will not get there.
        far = descent.steps >= 40 and descent.value > 1 + 8 / descent.steps
        return descent.hopeless or far or descent.steps >= _MOST_STEPS

    @property
    def guide(self) -> Descent | None:
        """The latest descent that has taken enough steps to tell good balls from bad."""
        return self._descent if self._descent.steps >= 20 else self._earlier

    def descend(self, steps: int) -> bool:
        """Take up to so many steps, and say whether they ruled the length out."""
        self._current()
        self._bounds.announce(f"weights at length {self._length}")
        for _ in range(steps):
            self._step()
            if (proof := self._descent.proof()) and self._prove(*proof):
                return True
            if self.stuck:
                break
        return False

    def branch(self, turn: Clock) -> float:
        """Go through cases until the turn ends. Gives how promising that is, from 0 to 1."""
        descent, cover = self._current(), self.balls.cover
        if not cover.conclusive:
            return 0.0
        self._bounds.announce(f"branching at length {self._length}")
        if self._branching is None:
            while descent.steps < 100:
                self._clock.check()
                descent.step()
            self._branching = Branching(descent)
        for depth in self._branching.steps:
            self._clock.check()
            if not turn.left:
                return self._promise / max(1, depth) ** 2
        if not self._branching.proved:
            return 0.0
        self._bounds.prove(
            self._length + 1, "cuts", "branching", cover.rows, cuts=self._branching.cuts
        )
        return 1.0

    def _begin(
        self, balls: Balls, length: int, start: Array | None = None, sharpness: int = 10
    ) -> None:
        self._earlier = self.guide if hasattr(self, "_descent") else None
        self.balls, self._length = balls, length
        self._descent = Descent(balls, len(self._problem.levels(length)), start, None, sharpness)
        self._branching = None

    @property
    def _promise(self) -> float:
        """Cases multiply with the centres, and with how far the weights fall short."""
        return (
            min(1.0, 500 / len(self.balls.cover.centres) / max(self._descent.value - 1, 1e-3)) ** 2
        )

    def _step(self) -> None:
        self._clock.check()
        self._descent.step()

    def _prove(self, sources: int, weights: Array) -> bool:
        bound = self._problem.length_of(sources)
        self._bounds.prove(bound, "weights", "weights", self.balls.cover.rows, weights)
        return True

    def _current(self) -> Descent:
        if (length := self._bounds.open()[0]) != self._length:
            self._begin(self.balls, length, self._descent.weights)
        return self._descent


class SampledDualBound(DualBound):
    """The same on a sample of the targets, which trades idle rows for ones that matter.

    A descent's fractional cover burns the sample. The targets that it burns least are the rows that
    would raise the bound, and rows that have lost their weight are of no use.
    """

    def __init__(self, bounds: Bounds, witnesses: Witnesses, clock: Clock) -> None:
        self._witnesses, self._values = witnesses, list[float]()
        self._failed_at = np.inf
        super().__init__(bounds, self._cover(bounds), clock)

    @property
    def stuck(self) -> bool:
        self._current()
        if self._complete:
            return super().stuck
        values = self._values
        # New rows have stopped helping, at a pace that would reach 1.
        return len(values) > 3 and values[-1] - 1 > 2 * (values[-4] - values[-1])

    @property
    def _complete(self) -> bool:
        return len(self._witnesses) == len(self._problem.targets)

    def _cover(self, bounds: Bounds) -> Cover:
        lengths = bounds.open()
        return row_cover(self._witnesses, min(lengths[-1], lengths[0] + 1 + lengths[0] // 8))

    def _step(self) -> None:
        descent = self._descent
        due = descent.steps >= (15 if descent.hopeless else _ROUND_STEPS + 10 * len(self._values))
        if due and not self._complete:
            self._values.append(min([descent.value, *self._values]))
            self._trade_rows()
        super()._step()

    def _trade_rows(self) -> None:
        problem, weights = self._problem, self._descent.weights
        kept = np.flatnonzero(weights > 0.03 * weights.mean())
        entries = self.balls.entries * len(problem.targets) / len(weights)
        if len(kept) > 0.9 * len(weights) and entries <= _FEW_ENTRIES and problem.graph.n <= 12_000:
            # Nearly every row matters, as on a regular grid, so a sample would only lag behind.
            self._witnesses.add(problem.targets)
            self._begin(Balls(self._cover(self._bounds)), self._length)
            return
        fire = self._fire_on_targets()
        room = int(_MOST_ENTRIES * len(weights) / self.balls.entries) - len(kept)
        self._witnesses = self._witnesses.subset(kept)
        lacking = np.flatnonzero(fire < 1)
        count = min(max(64, len(kept)), room)
        added = self._witnesses.add_farthest(problem.targets[lacking], 1 - fire[lacking], count)
        start = np.concatenate([weights[kept], np.full(added, 0.2 * weights.mean())])
        self._begin(
            Balls(self._cover(self._bounds)), self._length, start, 30 + 15 * len(self._values)
        )

    def _fire_on_targets(self) -> Array:
        """How much of the fractional cover reaches each target, from an even draw of its balls."""
        problem, centres = self._problem, self.balls.cover.centres
        fire, marks = (
            np.zeros((1, problem.graph.n), np.int64),
            (np.arange(_DRAWN_BALLS) + 0.5) / _DRAWN_BALLS,
        )
        for level, shares in enumerate(self._descent.shares):
            sums = np.cumsum(shares, dtype=float)
            drawn, times = np.unique(np.searchsorted(sums, marks * sums[-1]), return_counts=True)
            add_shells(
                problem.graph, centres[drawn], times, fire, level, self._clock, problem.speed
            )
        return fire[0, problem.targets] * problem.sources_per_round / _DRAWN_BALLS

    def _prove(self, sources: int, weights: Array) -> bool:
        cover = self.balls.cover
        if cover.conclusive:
            return super()._prove(sources, weights)
        # Other centres may have heavier balls, so count on the whole graph, once it may pay.
        if self._descent.value > self._failed_at - 0.02:
            return False
        weights = self._descent.rounded(255)
        used, longest = weights > 0, self._problem.length_of(sources)
        bound = weight_bound(self._problem, cover.rows[used], weights[used], longest, self._clock)
        self._bounds.prove(bound, "weights", "weights", cover.rows, weights)
        self._failed_at = np.inf if bound > self._length else self._descent.value
        return bound > self._length

    def _current(self) -> Descent:
        if (length := self._bounds.open()[0]) != self._length:
            longer = length > self.balls.cover.length
            self._begin(
                Balls(self._cover(self._bounds)) if longer else self.balls,
                length,
                self._descent.weights,
                20,
            )
            self._values = []
        return self._descent
