"""Ruling out a length case by case, where no single weighting can."""

from collections.abc import Generator, Iterator

import numpy as np

from qburn.bounds.descent import Descent
from qburn.bounds.weights import Cut, heaviest_balls, survivors
from qburn.machine import Array

__all__ = ["Branching"]

_MOST_STEPS = 150
_MOST_WEIGHTS = 2 * 10**7


class Branching:
    """Tries each possible first source, heaviest ball first, and so on down.

    Weights that rule out one source are a cut, which usually rules out its neighbours too. The
    cover's centres must be all the vertices.

    Attributes:
        steps: advance this to work; it gives the depth. When it ends, `proved` says whether
            `cuts` are a proof.
    """

    def __init__(self, root: Descent) -> None:
        self.cuts: list[Cut] = []
        self.proved = False
        self.steps = self._run(root)

    def _run(self, root: Descent) -> Iterator[int]:
        self.proved = yield from self._rule_out((), root)

    def _rule_out(self, prefix: tuple[int, ...], node: Descent) -> Generator[int, None, bool]:
        balls, top, others = node.balls, int(node.levels[-1]), len(node.levels) - 1
        possible = np.ones(len(balls.cover.centres), bool)

        def cut(weights: Array) -> None:
            self.cuts.append(Cut(prefix, weights.astype(np.min_scalar_type(weights.max()))))
            possible[
                ~survivors(balls.shells(weights)[: top + 1], node.levels, int(weights.sum()))
            ] = False

        cut(node.rounded(2**16 - 1))
        promise = balls.shells(node.weights)[: top + 1]
        heaviest_balls(promise)
        for source in np.argsort(-promise[top], kind="stable").tolist():
            if not possible[source]:
                continue
            live = node.live & (
                balls.cover.distances[:, source] > int(balls.cover.source_radii[others])
            )
            if others == 0 or not live.any() or len(self.cuts) * len(live) > _MOST_WEIGHTS:
                return False
            child = Descent(balls, others, node.weights, live)
            # A hopeless case still needs good weights, to cut its own cases with.
            while child.value >= 1 and child.steps < (40 if child.hopeless else _MOST_STEPS):
                child.step()
                yield len(prefix)
            if proof := child.proof((255, 2**16, 2**30)):
                cut(proof[1])
            elif not (yield from self._rule_out((*prefix, source), child)):
                return False
        return True
