"""`auto`: the quickest local route to a proved answer. It also finds other backends' bounds.

Most networks are settled by a climb on a few witnesses. Meshes are not, and go on to three parts
that take turns: swap search lowers the upper bound, and weights and HiGHS raise the lower one.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qburn.backends import open_backend
from qburn.bounds.weights import WeightSearch
from qburn.clock import Clock, OutOfTime
from qburn.errors import BackendError, TooLargeError
from qburn.graph.bfs import greedy_permutation
from qburn.graph.waves import ball_volume, sweep_cost
from qburn.search.heuristics import greedy, simple_weights
from qburn.search.loop import Loop
from qburn.search.models import Covers
from qburn.search.result import Probe
from qburn.search.settings import Settings
from qburn.search.state import Bracket

__all__ = ["Auto"]

_WHOLE_UP_TO = 12_000
_CLIMB_CANDIDATES = 1200
_WEIGHT_ENTRIES = 6e7
_SWEEP_WORK = 2e9


@dataclass
class _Part:
    """`turn` works for about the given seconds, and says whether another turn could help."""

    turn: Callable[[float], bool]
    share: float
    spent: float = 0.0
    stale: float = 0.0


class Auto:
    def __init__(self, bracket: Bracket, seed: int, probes: list[Probe], clock: Clock) -> None:
        self._bracket, self._graph = bracket, bracket.graph
        self._seed, self._probes, self._clock = seed, probes, clock
        self._covers = Covers(self._graph, bracket.upper)

    def cheap(self) -> None:
        """A fixed amount of work, so that a seed repeats it."""
        for stage in (self._climb, self._sweep, self._first_weights):
            if self._bracket.undecided:
                with suppress(TooLargeError):
                    stage()

    def thorough(self) -> None:
        """Go on until the bounds meet or the clock runs out."""
        bracket = self._bracket
        while bracket.undecided and self._swap.cursor.misses < 2:
            self._swap.probe(bracket.undecided[-1])
        parts = [
            _Part(self._swap_turn, 1),
            _Part(self._weights_turn, 1),
            _Part(self._highs_turn, 1),
        ]
        while bracket.undecided and parts:
            self._clock.check()
            # Time since a part last moved a bound counts against it, beyond its time in all.
            part = min(parts, key=lambda part: (part.spent + 2 * part.stale) / part.share)
            before, watch = bracket.undecided, Clock()
            try:
                if not part.turn(max(0.5, part.stale)):
                    parts.remove(part)
            except (TooLargeError, BackendError) as error:
                bracket.state.notices.append(f"a part of auto was left out: {error}")
                parts.remove(part)
            part.spent += watch.elapsed
            part.stale = part.stale + watch.elapsed if bracket.undecided == before else 0.0

    def _loop(self, backend: str, covers: Covers, reduce: bool = True, **options: object) -> Loop:
        formulation = "uqubo" if backend == "swap" else "cov-csp"
        settings = Settings(
            formulation=formulation,
            seed=self._seed,
            reduce=reduce,
            guide="uniform",
            penalty="paper",
        )
        solver = open_backend(backend, options)
        return Loop(self._bracket, solver, settings, covers, self._probes, self._clock)

    def _climb(self) -> None:
        """From the lower bound up, while the reduced cover stays small."""
        bracket, covers = self._bracket, self._covers
        simple_weights(bracket, self._clock, everywhere=False)
        swap, highs = self._loop("swap", covers, num_reads=1), None
        most = np.clip(self._graph.n // 64, 12, 100) + min(len(self._graph.component_roots), 64)
        while bracket.undecided and len(covers.witnesses) <= most:
            length = bracket.undecided[0]
            cover = covers.get("reduced", length)
            if cover.size > _CLIMB_CANDIDATES * (1 + self._graph.n // 50_000):
                return
            if swap.probe(length) == "missed" and not self._weigh(WeightSearch(cover), 40):
                highs = highs or self._loop("highs", covers, mip_max_nodes=200)
                if highs.probe(length) == "missed":
                    return

    def _sweep(self) -> None:
        if sweep_cost(self._graph, self._bracket.upper) <= _SWEEP_WORK:
            greedy(self._bracket, self._clock, _SWEEP_WORK)
            simple_weights(self._bracket, self._clock, everywhere=True)

    def _first_weights(self) -> None:
        if self._graph.n <= _WHOLE_UP_TO:
            search = self._weights
            while self._bracket.undecided and self._weigh(
                search, int(np.clip(2e9 / search.cost, 20, 300))
            ):
                pass

    def _weigh(self, search: WeightSearch, steps: int) -> bool:
        length = self._bracket.undecided[0]
        self._bracket.announce(f"weights at length {length}", moved=False)
        if found := search.run(length, steps, self._clock):
            self._bracket.prove(found[0], "weights", "weights", search.rows, found[1])
        return found is not None

    @cached_property
    def _weights(self) -> WeightSearch:
        """On every vertex if there is room, and otherwise on an evenly spread sample."""
        graph, length = self._graph, self._bracket.upper - 1
        rows = int(min(_WEIGHT_ENTRIES / ball_volume(graph, length), 2**30 / graph.n))
        if graph.n <= min(rows, _WHOLE_UP_TO):
            return WeightSearch(self._covers.get("whole", length))
        spread = Covers(
            graph, length, greedy_permutation(graph, self._covers.witnesses.vertices[0], rows)
        )
        return WeightSearch(spread.get("rows", length))

    @cached_property
    def _swap(self) -> Loop:
        if self._graph.n <= _WHOLE_UP_TO:
            return self._loop("swap", self._covers, reduce=False, num_reads=4)
        own = Covers(self._graph, self._bracket.upper, self._covers.witnesses.vertices)
        return self._loop("swap", own, num_reads=4)

    @cached_property
    def _highs(self) -> Loop:
        return self._loop("highs", self._covers)

    def _swap_turn(self, seconds: float) -> bool:
        turn = Clock(seconds)
        while self._bracket.undecided and turn.left:
            self._swap.cursor.misses = min(self._swap.cursor.misses, 4)
            self._swap.probe(self._bracket.undecided[-1])
        return True

    def _weights_turn(self, seconds: float) -> bool:
        turn = Clock(seconds)
        while self._bracket.undecided and turn.left:
            if not self._weigh(self._weights, 10) and self._weights.hopeless:
                return False
        return True

    def _highs_turn(self, seconds: float) -> bool:
        self._highs.clock = self._clock.within(2 * seconds)
        with suppress(OutOfTime):
            while self._bracket.undecided:
                self._highs.probe(self._bracket.undecided[0])
        return True
