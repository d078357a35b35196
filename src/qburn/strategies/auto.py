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
from qburn.clock import Clock, OutOfTime
from qburn.cover.witnesses import first_witnesses
from qburn.errors import BackendError, TooLargeError
from qburn.result import Probe
from qburn.search.context import Search
from qburn.search.models import Covers
from qburn.search.settings import Settings
from qburn.search.witness_loop import WitnessLoop
from qburn.strategies.dual_bound import DualBound
from qburn.strategies.heuristics import farthest_first, greedy, simple_weights
from qburn.strategies.strategy import Strategy
from qburn.validation import Record, validated

__all__ = ["BOUNDS_SHARE", "Auto", "Portfolio", "quick_bounds"]

BOUNDS_SHARE = 0.2
"""The part of a time limit that another backend's bounds may take."""

# Up to these numbers of vertices, every vertex is a row.
_SWAP_WHOLE = 4_000
_WEIGH_WHOLE = 12_000
# Candidates in a reduced cover that HiGHS decides at once, and that it has no hope with.
_SMALL_COVER = 1_200
_HOPELESS_COVER = 20_000
# Pairs of a row and a centre that weights may use, and arcs that Gr may visit.
_WEIGHT_ENTRIES = 6e7
_SWEEP_WORK = 2e9
_MOST_CANDIDATES = 2**27


@dataclass
class _Part:
    """`turn` works for about the given seconds, and gives the share of time it now deserves."""

    turn: Callable[[float], float]
    share: float = 1.0
    stale: float = 0.0


class Auto(Strategy):
    name = "auto"

    def __init__(self, settings: Settings) -> None:
        validated(Record, settings.options, "auto option")
        self.time_limit = None if settings.prove else 60.0

    def run(self, search: Search) -> None:
        farthest_first(search)
        Portfolio(search, search.clock, search.state.probes).close_gap()


def quick_bounds(search: Search) -> None:
    """Bounds for another strategy to start from, if its settings want any."""
    settings, clock = search.settings, search.clock
    if settings.bounds:
        with suppress(OutOfTime):
            share = 0.5 if settings.prove else BOUNDS_SHARE
            portfolio = Portfolio(search, clock.within(clock.left * share), [])
            (portfolio.close_gap if settings.prove else portfolio.cheap)()


class Portfolio:
    """The local parts, at work on one search's bounds. Their probes go to `probes`."""

    def __init__(self, search: Search, clock: Clock, probes: list[Probe]) -> None:
        self._search, self._bounds, self._problem = search, search.bounds, search.problem
        self._graph, self._probes, self._clock = search.problem.graph, probes, clock
        self._swept = False

    @cached_property
    def _covers(self) -> Covers:
        first = first_witnesses(self._problem, self._search.packing)
        return Covers(self._problem, self._bounds.upper, first, self._clock)

    @property
    def _affordable(self) -> bool:
        """Whether a table of sources × vertices is small enough to work with."""
        sources = self._bounds.upper * self._problem.sources_per_round
        return sources * self._graph.n <= _MOST_CANDIDATES

    def cheap(self) -> None:
        """Stages bounded by counts and not by time, so that a seed repeats them."""
        # On a small graph, work on every vertex soon costs less than more witnesses do.
        first_climb = min(max(12, self._graph.n // 200), 100)
        for stage in (
            lambda: simple_weights(self._bounds, self._clock, everywhere=False),
            lambda: self._climb(first_climb),
            self._sweep,
            self._first_weights,
            lambda: self._climb(64),
        ):
            if self._bounds.undecided:
                with suppress(TooLargeError):
                    stage()

    def close_gap(self) -> None:
        """Go on until the bounds meet or the clock runs out."""
        self.cheap()
        bounds = self._bounds
        if bounds.undecided and not self._affordable:
            self._search.note(
                "with so many sources on so many vertices, auto has only quick bounds"
            )
            return
        with suppress(TooLargeError):
            if bounds.undecided:
                self._sweep(10 * _SWEEP_WORK)
            while bounds.undecided and not self._swap.cursor.misses:
                self._swap.probe(bounds.undecided[-1])
        parts = [
            _Part(self._weights_turn),
            _Part(self._swap_turn),
            _Part(self._highs_turn, 0.3, 0.1),
        ]
        while bounds.undecided and (able := [part for part in parts if part.share]):
            self._clock.check()
            # The turn goes to the part that has spent least, for its share, since it last helped.
            part = min(able, key=lambda part: part.stale / part.share)
            before, watch = bounds.undecided, Clock()
            try:
                part.share = part.turn(max(0.25, part.stale / 2))
            except (TooLargeError, BackendError) as error:
                self._search.note(f"a part of auto was left out: {error}")
                part.share = 0
            part.stale = part.stale + watch.elapsed if bounds.undecided == before else 0.0

    def _loop(
        self, backend: str, covers: Covers, reduce: bool = True, **options: object
    ) -> WitnessLoop:
        settings = Settings(
            formulation="uqubo" if backend == "swap" else "cov-csp",
            seed=self._search.settings.seed,
            reduce=reduce,
            guide="uniform",
            penalty="paper",
        )
        search = Search(settings, self._bounds, self._clock)
        return WitnessLoop(search, open_backend(backend, options), covers, "local", self._probes)

    def _climb(self, most_witnesses: int) -> None:
        """From the lower bound up, while the reduced cover stays small."""
        bounds, covers = self._bounds, self._covers
        most_witnesses += min(len(self._problem.anchors), 64)
        swap = self._loop("swap", covers, num_reads=1, num_steps=300)
        while bounds.undecided and len(covers.witnesses) <= most_witnesses:
            length = bounds.undecided[0]
            cover = covers.get("reduced", length)
            if cover.size > _SMALL_COVER * (1 + self._graph.n // 10_000):
                return
            if swap.probe(length) != "missed" or DualBound(bounds, cover, self._clock).descend(40):
                continue
            highs = self._loop("highs", covers, mip_max_nodes=50)
            if highs.probe(length) == "missed":
                return
            swap.cursor.hint = highs.cursor.hint

    def _sweep(self, work: float = _SWEEP_WORK) -> None:
        """Equal weights and Gr, which both search from every vertex, if that is within `work`."""
        if not self._swept and self._problem.can_sweep(self._bounds.upper, work):
            self._swept = True
            simple_weights(self._bounds, self._clock, everywhere=True)
            greedy(self._bounds, self._clock, work)

    def _first_weights(self) -> None:
        if self._graph.n <= _WEIGH_WHOLE and self._affordable:
            steps = int(min(max(1e9 / self._dual.balls.cost, 25), 300))
            while self._bounds.undecided and self._dual.descend(steps):
                pass

    @cached_property
    def _dual(self) -> DualBound:
        """On every vertex if memory allows, and otherwise on an evenly spread sample."""
        problem, n, length = self._problem, self._graph.n, self._bounds.undecided[-1]
        cap, trials = (
            int(problem.radii(length)[-1]) + 1,
            np.random.default_rng(0).choice(problem.targets, 8),
        )
        volume = (problem.distances_to(trials, cap) < cap).sum() / len(trials)
        rows = int(min(_WEIGHT_ENTRIES / volume, 2**30 / n))
        if n <= _WEIGH_WHOLE and len(problem.targets) <= rows:
            return DualBound(self._bounds, self._covers.get("whole", length), self._clock)
        sample = problem.spread(self._covers.witnesses.vertices[0], rows, clock=self._clock)
        spread = Covers(self._problem, length, sample, self._clock)
        return DualBound(self._bounds, spread.get("rows", length), self._clock)

    @cached_property
    def _swap(self) -> WitnessLoop:
        if self._graph.n <= _SWAP_WHOLE:
            return self._loop("swap", self._covers, reduce=False, num_reads=4, num_steps=2000)
        first = self._covers.witnesses.vertices
        own = Covers(self._problem, self._bounds.upper, first, self._clock)
        return self._loop("swap", own, num_reads=4, num_steps=2000)

    @cached_property
    def _highs(self) -> WitnessLoop:
        return self._loop("highs", self._covers)

    def _swap_turn(self, seconds: float) -> float:
        turn = Clock(seconds)
        while self._bounds.undecided and turn.left:
            self._swap.probe(self._bounds.undecided[-1])
        return 2.0

    def _weights_turn(self, seconds: float) -> float:
        turn, dual = Clock(seconds), self._dual
        while self._bounds.undecided and turn.left:
            if not dual.stuck:
                dual.descend(5)
            elif (promise := dual.branch(turn)) < 1:
                return 2 * promise
        return 2.0

    def _highs_turn(self, seconds: float) -> float:
        self._highs.search.clock, size = self._clock.within(2 * seconds), 0
        with suppress(OutOfTime):
            while self._bounds.undecided:
                length = self._bounds.undecided[0]
                if (size := self._covers.get("reduced", length).size) > _HOPELESS_COVER:
                    return 0.0
                self._highs.probe(length)
        return min(1.0, _SMALL_COVER / max(size, 1))
