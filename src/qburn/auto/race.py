"""The parts of `auto` that share the cores on a graph whose every vertex can be a centre."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Literal

from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.machine import Array
from qburn.auto.brancher import Brancher
from qburn.auto.diver import Diver
from qburn.auto.dual_bound import SampledDualBound
from qburn.auto.primal_bound import PrimalBound
from qburn.auto.scheduler import Part, stepwise
from qburn.cover.witnesses import Witnesses
from qburn.search.context import Search
from qburn.search.witness_loop import WitnessLoop

__all__ = ["SMALL_COVER", "Race", "Shape"]

SMALL_COVER = 1_200
"""Candidates in a reduced cover that HiGHS decides at once."""
_HOPELESS_COVER = 20_000
_BRANCHING_SHARE = 3.0

Shape = Literal["network", "flat", "thin"]
"""A large ball holds much of a network. In a thin graph, like a path, it grows as its radius."""
# The share and the first staleness of dives and of swap search, and that staleness of HiGHS.
_PLANS = {
    "network": ((5.0, 0.2), (1.0, 0.0), 0.1),
    "flat": ((5.0, 0.0), (0.5, 0.2), 0.5),
    "thin": ((1.0, 0.5), (3.0, 0.0), 0.5),
}


class Race:
    """`rows` gives the rows to begin with, for so many a source."""

    def __init__(self, search: Search, rows: Callable[[int], Array]) -> None:
        self._search, self._bounds, self._rows = search, search.bounds, rows
        self._dual: SampledDualBound | None = None
        self._brancher: Brancher | None = None

    def dual(self) -> SampledDualBound:
        self._dual = self._dual or SampledDualBound(
            self._bounds, self._rows(16), self._search.clock
        )
        return self._dual

    def parts(self, highs: WitnessLoop, shape: Shape) -> list[Part]:
        (diving, dive_wait), (swapping, swap_wait), highs_wait = _PLANS[shape]
        diver = Diver(self._search, lambda: self._dual, lambda near: self._mender.mend(near))
        dives = stepwise(diver.steps(), diving)

        def dive_factor() -> float:
            return diver.ready() / (1 + diver.failures / (1 if self._last_case() else 3))

        return [
            Part(self._weights_turn),
            Part(dives, diving, dive_wait, dive_factor),
            Part(stepwise(self._swaps(), swapping), swapping, swap_wait, self._room),
            Part(partial(self._highs_turn, highs), 0.3, highs_wait, self._room),
            Part(self._branching_turn, _BRANCHING_SHARE, factor=self._last_case),
        ]

    def _last_case(self) -> bool:
        """Whether branching is at work on the only undecided length."""
        return bool(self._brancher and self._brancher.active and len(self._bounds.undecided) == 1)

    def _room(self) -> float:
        return 0.25 if self._last_case() else 1.0

    def _primal(self, number: int, rows_per_source: int) -> PrimalBound:
        search, rows = self._search, self._rows(rows_per_source)
        witnesses = Witnesses(search.problem, self._bounds.open()[-1], rows, search.clock)
        return PrimalBound(search, witnesses, number)

    @cached_property
    def _mender(self) -> PrimalBound:
        return self._primal(1, 2)

    def _weights_turn(self, seconds: float) -> float:
        turn, dual = Clock(seconds), self.dual()
        while turn.left:
            if not dual.stuck:
                dual.descend(5)
            elif not dual.complete:
                dual.grow()
            elif (brancher := self._branching(dual)).active:
                brancher.work(turn)
            else:
                return 0.0
        return 2.0

    def _branching(self, dual: SampledDualBound) -> Brancher:
        if not self._brancher or self._brancher.length < self._bounds.lower:
            self._brancher = Brancher(self._bounds, dual.settled(), self._search.clock)
        return self._brancher

    def _branching_turn(self, seconds: float) -> float:
        assert self._brancher
        self._brancher.work(Clock(seconds))
        return _BRANCHING_SHARE

    def _swaps(self) -> Iterator[None]:
        primal = self._primal(0, 16)
        while True:
            primal.probe(self._dual.guide if self._dual else None)
            yield

    def _highs_turn(self, highs: WitnessLoop, seconds: float) -> float:
        highs.search.clock, size = self._search.clock.within(2 * seconds), 0
        with suppress(OutOfTime):
            while True:
                length = self._bounds.open()[0]
                if (size := highs.covers.get("reduced", length).size) > _HOPELESS_COVER:
                    return 0.0
                highs.probe(length)
        return min(1.0, SMALL_COVER / size) if size else 0.0
