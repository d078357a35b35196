"""`auto`: the quickest local route to a proved answer. It also finds other backends' bounds.

Most networks are settled by a climb on a few witnesses. Meshes are not, and go on to three parts
that take turns: swap search lowers the upper bound, and weights and HiGHS raise the lower one.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from qburn.backends import open_backend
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
from qburn.search.weighing import Weighing

__all__ = ["Auto"]

# Up to these numbers of vertices, every vertex is a row.
_SWAP_WHOLE = 4_000
_WEIGH_WHOLE = 12_000
# Candidates in a reduced cover that HiGHS decides at once, and that it has no hope with.
_SMALL_COVER = 1_200
_HOPELESS_COVER = 20_000
# Pairs of a row and a centre that weights may use, and arcs that Gr may visit.
_WEIGHT_ENTRIES = 6e7
_SWEEP_WORK = 2e9


@dataclass
class _Part:
    """`turn` works for about the given seconds, and gives the share of time it now deserves."""

    turn: Callable[[float], float]
    share: float = 1.0
    stale: float = 0.0


class Auto:
    def __init__(self, bracket: Bracket, seed: int, probes: list[Probe], clock: Clock) -> None:
        self._bracket, self._graph = bracket, bracket.graph
        self._seed, self._probes, self._clock = seed, probes, clock
        self._covers = Covers(self._graph, bracket.upper, bracket.far_apart)
        self._swept = False

    def cheap(self) -> None:
        """Stages bounded by counts and not by time, so that a seed repeats them."""
        # On a small graph, work on every vertex soon costs less than more witnesses do.
        first_climb = min(max(12, self._graph.n // 200), 100)
        for stage in (
            lambda: simple_weights(self._bracket, self._clock, everywhere=False),
            lambda: self._climb(first_climb),
            self._sweep,
            self._first_weights,
            lambda: self._climb(64),
        ):
            if self._bracket.undecided:
                with suppress(TooLargeError):
                    stage()

    def thorough(self) -> None:
        """Go on until the bounds meet or the clock runs out."""
        bracket = self._bracket
        with suppress(TooLargeError):
            if bracket.undecided:
                self._sweep(10 * _SWEEP_WORK)
            while bracket.undecided and not self._swap.cursor.misses:
                self._swap.probe(bracket.undecided[-1])
        parts = [
            _Part(self._weights_turn),
            _Part(self._swap_turn),
            _Part(self._highs_turn, 0.3, 0.1),
        ]
        while bracket.undecided and (able := [part for part in parts if part.share]):
            self._clock.check()
            # The turn goes to the part that has spent least, for its share, since it last helped.
            part = min(able, key=lambda part: part.stale / part.share)
            before, watch = bracket.undecided, Clock()
            try:
                part.share = part.turn(max(0.25, part.stale / 2))
            except (TooLargeError, BackendError) as error:
                bracket.state.notices.append(f"a part of auto was left out: {error}")
                part.share = 0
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

    def _climb(self, most_witnesses: int) -> None:
        """From the lower bound up, while the reduced cover stays small."""
        bracket, covers = self._bracket, self._covers
        most_witnesses += min(len(self._graph.component_roots), 64)
        swap = self._loop("swap", covers, num_reads=1, num_steps=300)
        while bracket.undecided and len(covers.witnesses) <= most_witnesses:
            length = bracket.undecided[0]
            cover = covers.get("reduced", length)
            if cover.size > _SMALL_COVER * (1 + self._graph.n // 10_000):
                return
            if swap.probe(length) != "missed" or Weighing(bracket, cover, self._clock).descend(40):
                continue
            highs = self._loop("highs", covers, mip_max_nodes=50)
            if highs.probe(length) == "missed":
                return
            swap.cursor.hint = highs.cursor.hint

    def _sweep(self, work: float = _SWEEP_WORK) -> None:
        """Equal weights and Gr, which both search from every vertex, if that is within `work`."""
        if not self._swept and sweep_cost(self._graph, self._bracket.upper) <= work:
            self._swept = True
            simple_weights(self._bracket, self._clock, everywhere=True)
            greedy(self._bracket, self._clock, work)

    def _first_weights(self) -> None:
        if self._graph.n <= _WEIGH_WHOLE:
            steps = int(min(max(1e9 / self._weighing.balls.cost, 25), 300))
            while self._bracket.undecided and self._weighing.descend(steps):
                pass

    @cached_property
    def _weighing(self) -> Weighing:
        """On every vertex if there is room, and otherwise on an evenly spread sample."""
        graph, length = self._graph, self._bracket.undecided[-1]
        rows = int(min(_WEIGHT_ENTRIES / ball_volume(graph, length), 2**30 / graph.n))
        if graph.n <= min(rows, _WEIGH_WHOLE):
            return Weighing(self._bracket, self._covers.get("whole", length), self._clock)
        first = self._covers.witnesses.vertices[0]
        spread = Covers(graph, length, greedy_permutation(graph, first, rows, clock=self._clock))
        return Weighing(self._bracket, spread.get("rows", length), self._clock)

    @cached_property
    def _swap(self) -> Loop:
        if self._graph.n <= _SWAP_WHOLE:
            return self._loop("swap", self._covers, reduce=False, num_reads=4, num_steps=2000)
        own = Covers(self._graph, self._bracket.upper, self._covers.witnesses.vertices)
        return self._loop("swap", own, num_reads=4, num_steps=2000)

    @cached_property
    def _highs(self) -> Loop:
        return self._loop("highs", self._covers)

    def _swap_turn(self, seconds: float) -> float:
        turn = Clock(seconds)
        while self._bracket.undecided and turn.left:
            self._swap.probe(self._bracket.undecided[-1])
        return 2.0

    def _weights_turn(self, seconds: float) -> float:
        turn, weighing = Clock(seconds), self._weighing
        while self._bracket.undecided and turn.left:
            if not weighing.stuck:
                weighing.descend(5)
            elif (promise := weighing.branch(turn)) < 1:
                return 2 * promise
        return 2.0

    def _highs_turn(self, seconds: float) -> float:
        self._highs.clock, size = self._clock.within(2 * seconds), 0
        with suppress(OutOfTime):
            while self._bracket.undecided:
                length = self._bracket.undecided[0]
                if (size := self._covers.get("reduced", length).size) > _HOPELESS_COVER:
                    return 0.0
                self._highs.probe(length)
        return min(1.0, _SMALL_COVER / max(size, 1))
