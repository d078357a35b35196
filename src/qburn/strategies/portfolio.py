"""The local parts of `auto`, and the order in which a graph gets them.

Most networks are settled by a climb on a few witnesses. Flat graphs, such as meshes and roads, are
not. They go to three parts that run side by side: swap search lowers the upper bound, and weights
and HiGHS raise the lower one.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qburn.backends import open_backend
from qburn.bounds.balls import BallTable
from qburn.bounds.exhaustive import MOST_VERTICES, Exhaustive
from qburn.clock import Clock, OutOfTime
from qburn.cover.bitsets import cover_levels
from qburn.cover.witnesses import Witnesses, first_witnesses
from qburn.errors import TooLargeError
from qburn.graph.bfs import FAR, distances_from
from qburn.machine import Array, cores
from qburn.result import Probe
from qburn.search.bounds import Settled
from qburn.search.context import Search
from qburn.search.models import Covers
from qburn.search.settings import Settings
from qburn.search.witness_loop import WitnessLoop
from qburn.strategies.diver import Diver
from qburn.strategies.dual_bound import DualBound, NetDualBound, SampledDualBound
from qburn.strategies.heuristics import greedy, simple_weights
from qburn.strategies.primal_bound import PrimalBound
from qburn.strategies.scheduler import Part, run_parts

__all__ = ["Portfolio"]

# Up to these numbers of vertices, every target is a row, and every vertex a centre.
_ALL_ROWS = 4_000
_ALL_CENTRES = 70_000
_NET = 32_000
# Candidates in a reduced cover that HiGHS decides at once, and that it has no hope with.
_SMALL_COVER = 1_200
_HOPELESS_COVER = 20_000
# Arcs that Gr may visit, nodes that enumeration may, and cells in a table of sources × centres.
_SWEEP_WORK = 2e9
_SWAP_SHARES = (1.0, 0.2)
_MOST_NODES = 4**7
_MOST_CANDIDATES = 2**25


class Portfolio:
    """At work on one search's bounds, within `seconds`. The parts' probes go to `probes`."""

    def __init__(self, search: Search, seconds: float, probes: list[Probe]) -> None:
        self._clock, self._probes = search.clock.within(seconds), probes
        self._search, self._packing = replace(search, clock=self._clock), search.packing
        self._bounds, self._problem, self._n = search.bounds, search.problem, search.problem.graph.n
        self._primals: dict[int, PrimalBound] = {}

    def cheap(self) -> None:
        """Stages bounded by counts and not by time, so that a seed repeats them."""
        self._opening()
        self._stages(lambda: self._climb(64))

    def close_gap(self) -> None:
        """Go on until the bounds meet or the clock runs out."""
        if self._n <= _ALL_ROWS or not (self._bounds.undecided and self._flat):
            self._opening()
        else:
            self._stages(
                lambda: simple_weights(self._bounds, self._clock, everywhere=False),
                lambda: self._sweep(_SWEEP_WORK / 100 * max(1, (self._bounds.upper / 30) ** 2)),
            )
        if self._bounds.undecided and not self._affordable:
            self._search.note("with so many sources, auto has only its quick bounds")
        elif self._bounds.undecided:
            parts = [
                Part(self._weights_turn),
                Part(partial(self._swap_turn, 0)),
                Part(self._highs_turn, 0.3, 0.5 if self._flat else 0.1),
                Part(partial(self._swap_turn, 1), _SWAP_SHARES[1], 0.5, lambda: not self._guide_is_last()),
                Part(self._diving_turn, 3.0, ready=self._guide_is_last),
                Part(self._branching_turn, 1.5, ready=self._needs_help),
            ]
            run_parts(self._search, parts)

    def _opening(self) -> None:
        # On a small graph, work on every vertex soon costs less than more witnesses do.
        self._stages(
            self._enumerate,
            lambda: simple_weights(self._bounds, self._clock, everywhere=False),
            lambda: self._climb(min(max(12, self._n // 200), 100)),
            lambda: self._sweep(_SWEEP_WORK),
            self._first_weights,
        )

    def _stages(self, *stages: Callable[[], object]) -> None:
        for stage in stages:
            if self._bounds.undecided:
                with suppress(TooLargeError, Settled):
                    stage()

    @cached_property
    def _flat(self) -> bool:
        """Whether a typical ball of about the largest radius holds little of the graph."""
        radius = self._problem.radii((self._bounds.lower + self._bounds.upper + 1) // 2)[-1]
        centres = np.random.default_rng(0).integers(self._n, size=3)
        balls = [(distances_from(self._problem.graph, v, radius + 1) < FAR).sum() for v in centres]
        return bool(max(balls) < 0.4 * self._n)

    @cached_property
    def _net(self) -> Array | None:
        """Evenly spread targets that stand for a flat graph, if it is too large as it is."""
        if self._n <= _ALL_CENTRES or not self._flat or len(self._problem.targets) < _NET:
            return None
        return self._problem.spread(self._problem.far_end, _NET, clock=self._clock)

    @property
    def _affordable(self) -> bool:
        sources = self._bounds.upper * self._problem.sources_per_round
        return (
            sources <= 64 or sources * (self._n if self._net is None else _NET) <= _MOST_CANDIDATES
        )

    @cached_property
    def _covers(self) -> Covers:
        first = first_witnesses(self._problem, self._packing)
        return Covers(self._problem, self._bounds.upper, first, self._clock)

    def _rows(self, per_source: int) -> Array:
        """Rows to begin with: all of a few, the climb's in a network, and else a spread."""
        problem = self._problem
        count = per_source * len(problem.radii(self._bounds.open()[-1]))
        if self._net is not None:
            return self._net[: 2 * count]
        if per_source > 2 and len(problem.targets) * self._n <= _ALL_ROWS**2:
            return problem.targets
        if self._flat:
            return problem.spread(problem.far_end, count, clock=self._clock)
        return np.array(self._covers.witnesses.vertices)

    def _loop(self, backend: str, **options: object) -> WitnessLoop:
        settings = Settings(
            formulation="uqubo" if backend == "swap" else "cov-csp",
            seed=self._search.settings.seed,
            guide="uniform",
            penalty="paper",
        )
        search = Search(settings, self._bounds, self._clock)
        return WitnessLoop(
            search, open_backend(backend, options), self._covers, "local", self._probes
        )

    def _enumerate(self) -> None:
        """A small graph is settled outright."""
        bounds = self._bounds
        if self._n <= MOST_VERTICES:
            search = Exhaustive(self._problem, bounds.undecided[-1])
            while bounds.undecided:
                found = search.decide(length := bounds.undecided[0], _MOST_NODES)
                if found is False:
                    return
                if found is True:
                    bounds.prove(length + 1, "witnesses", "enumeration")
                elif not bounds.offer(found, "enumeration"):
                    raise AssertionError("enumeration gave a sequence that does not burn")

    def _climb(self, most_witnesses: int) -> None:
        """From the lower bound up, while the reduced cover stays small."""
        if self._flat:
            return
        bounds, covers = self._bounds, self._covers
        most_witnesses += min(len(self._problem.anchors), 64)
        swap = self._loop("swap", num_reads=1, num_steps=300)
        while bounds.undecided and len(covers.witnesses) <= most_witnesses:
            length = bounds.undecided[0]
            cover = covers.get("reduced", length)
            if cover.size > _SMALL_COVER * (1 + self._n // 10_000):
                return
            if swap.probe(length) != "missed":
                continue
            table = BallTable(cover.rows, length, cover_levels(cover))
            if DualBound(bounds, table, self._clock).descend(40):
                continue
            highs = self._loop("highs", mip_max_nodes=50)
            if highs.probe(length) == "missed":
                return
            swap.cursor.hint = highs.cursor.hint

    def _sweep(self, work: float) -> None:
        """Equal weights and Gr, which both search from every target, if that is within `work`."""
        if self._problem.can_sweep(self._bounds.upper, work):
            simple_weights(self._bounds, self._clock, everywhere=True)
            greedy(self._bounds, self._clock, work)

    def _first_weights(self) -> None:
        if self._n <= (_ALL_CENTRES if self._flat else 12_000) and self._affordable:
            steps = int(min(max(1e9 / self._dual.table.size, 25), 300))
            while self._bounds.undecided and self._dual.descend(steps):
                pass

    @cached_property
    def _dual(self) -> SampledDualBound:
        if self._net is None:
            return SampledDualBound(self._bounds, self._rows(16), self._clock)
        return NetDualBound(self._bounds, self._net, self._rows(16), self._clock)

    @cached_property
    def _highs(self) -> WitnessLoop:
        return self._loop("highs")

    def _primal(self, number: int) -> PrimalBound:
        if number not in self._primals:
            rows, longest = self._rows(2 if number else 16), self._bounds.open()[-1]
            witnesses = Witnesses(self._problem, longest, rows, self._clock, self._net)
            self._primals[number] = PrimalBound(self._search, witnesses, number)
        return self._primals[number]

    @cached_property
    def _diver(self) -> Diver:
        return Diver(self._search, self._primal(1))

    def _swap_turn(self, number: int, seconds: float) -> float:
        primal, turn = self._primal(number), Clock(seconds)
        while turn.left:
            dual = vars(self).get("_dual")
            primal.probe(dual and dual.guide)
        return _SWAP_SHARES[number]

    def _weights_turn(self, seconds: float) -> float:
        turn, dual = Clock(seconds), self._dual
        while turn.left:
            if not dual.stuck:
                dual.descend(5)
            elif not dual.complete:
                dual.grow()
            else:
                dual.start_branching()
                if not dual.branching:
                    return 0.0
                dual.branch(turn)
        return 2.0

    def _guide_is_last(self) -> bool:
        """Whether there are weights on all the rows that there will be."""
        dual = vars(self).get("_dual")
        return bool(dual and dual.complete and dual.guide and dual.guide.case.table is dual.table)

    def _diving_turn(self, seconds: float) -> float:
        assert self._dual.guide
        self._diver.work(self._dual.guide, Clock(seconds))
        return 3 / (1 + self._diver.failures / 3)

    def _needs_help(self) -> bool:
        dual = vars(self).get("_dual")
        return bool(dual and len(self._bounds.undecided) == 1 and dual.branching)

    def _branching_turn(self, seconds: float) -> float:
        self._dual.branch(Clock(seconds))
        return 1.5

    def _highs_turn(self, seconds: float) -> float:
        self._highs.search.clock, size = self._clock.within(2 * seconds), 0
        with suppress(OutOfTime):
            while self._net is None:
                length = self._bounds.open()[0]
                if (size := self._covers.get("reduced", length).size) > _HOPELESS_COVER:
                    return 0.0
                self._highs.probe(length)
        return min(1.0, _SMALL_COVER / size) if size else 0.0
