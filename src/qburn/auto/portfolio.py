"""The local parts of `auto`, and the order in which a graph gets them.

Most networks are settled by a climb on a few witnesses. Flat graphs, such as meshes and roads, are
not. They go to parts that run side by side: those of a `Race`, or on a very large one, of a `Net`.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from qburn._runtime.machine import Array
from qburn.auto.dual_bound import DualBound
from qburn.auto.net import CENTRES, Net
from qburn.auto.race import SMALL_COVER, Race, Shape
from qburn.auto.scheduler import Part, run_parts
from qburn.backends import open_backend
from qburn.cover.bitsets import cover_levels
from qburn.cover.witnesses import first_witnesses
from qburn.errors import TooLargeError
from qburn.graph.bfs import FAR, distances_from
from qburn.proofs.balls import BallTable
from qburn.proofs.exhaustive import MOST_VERTICES, Exhaustive
from qburn.records.result import Probe
from qburn.search.bounds import Settled
from qburn.search.context import Search
from qburn.search.heuristics import edge_weights, equal_weights, greedy
from qburn.search.models import Covers
from qburn.search.settings import Settings
from qburn.search.witness_loop import WitnessLoop

__all__ = ["Portfolio"]

# Up to these numbers of vertices, witnesses save nothing, one thread does most, every target is a
# row from the start, and every vertex is a centre.
_TINY = 300
_SMALL = 2_000
_ALL_ROWS = 4_000
_ALL_CENTRES = 70_000
# Arcs that Gr may visit, and cells in a table of sources × centres.
_SWEEP_WORK = 2e9
_MOST_CANDIDATES = 2**25
# The quick bounds add rows only to a table of balls that is no larger than this.
_FEW_SLOTS = 2e6


class Portfolio:
    """At work on one search's bounds, within `seconds`. The parts' probes go to `probes`."""

    def __init__(self, search: Search, seconds: float, probes: list[Probe]) -> None:
        self._clock, self._probes = search.clock.within(seconds), probes
        self._search, self._packing = replace(search, clock=self._clock), search.packing
        self._bounds, self._problem, self._n = search.bounds, search.problem, search.problem.graph.n
        self._race = Race(self._search, self._rows)

    def cheap(self) -> None:
        """Stages bounded by counts and not by time, so that a seed repeats them."""
        self._opening()
        self._stages(self._sweep, self._first_weights, lambda: self._climb(96))

    def close_gap(self) -> None:
        """Go on until the bounds meet or the clock runs out."""
        self._opening()
        if self._n <= _SMALL:
            self._stages(self._sweep, self._first_weights)
        else:
            self._stages(self._short_sweep)
        if self._bounds.undecided and not self._affordable:
            self._search.note("with so many sources, auto has only its quick bounds")
        elif self._bounds.undecided:
            run_parts(self._search, self._parts())

    def _parts(self) -> list[Part]:
        if self._too_large:
            return Net(self._search).parts()
        return self._race.parts(self._loop("highs"), self._shape)

    def _opening(self) -> None:
        self._stages(self._enumerate, lambda: edge_weights(self._bounds, self._clock))
        if self._n > _TINY:
            # On a small graph, work on every vertex soon costs less than more witnesses do.
            self._stages(lambda: self._climb(min(max(20, self._n // 100), 150)))

    def _stages(self, *stages: Callable[[], object]) -> None:
        for stage in stages:
            if self._bounds.undecided:
                with suppress(TooLargeError, Settled):
                    stage()

    def _ball_sizes(self, share: float) -> Iterator[int]:
        """Around a few typical vertices, with this share of about the largest radius."""
        radius = self._problem.radii((self._bounds.lower + self._bounds.upper + 1) // 2)[-1]
        for centre in np.random.default_rng(0).integers(self._n, size=3):
            distances = distances_from(self._problem.graph, centre, int(share * radius) + 1)
            yield int(np.count_nonzero(distances < FAR))

    @cached_property
    def _flat(self) -> bool:
        """Whether a large ball holds little of the graph."""
        return all(size < 0.4 * self._n for size in self._ball_sizes(1))

    @cached_property
    def _shape(self) -> Shape:
        if not self._flat:
            return "network"
        return "thin" if sum(self._ball_sizes(1)) < 2.5 * sum(self._ball_sizes(0.5)) else "flat"

    @property
    def _too_large(self) -> bool:
        """Whether a net has to stand for the graph."""
        return self._n > _ALL_CENTRES and len(self._problem.targets) > CENTRES and self._flat

    @property
    def _affordable(self) -> bool:
        sources = self._bounds.upper * self._problem.sources_per_round
        return (
            sources <= 64 or sources * (CENTRES if self._too_large else self._n) <= _MOST_CANDIDATES
        )

    @cached_property
    def _covers(self) -> Covers:
        first = first_witnesses(self._problem, self._packing)
        return Covers(self._problem, self._bounds.upper, first, self._clock, landmarks=2)

    def _rows(self, per_source: int) -> Array:
        """Rows to begin with: all of a few, the climb's in a network, and else a spread."""
        problem = self._problem
        count = per_source * len(problem.radii(self._bounds.open()[-1]))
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
                found = search.decide(length := bounds.undecided[0])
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
            if cover.size > SMALL_COVER * (1 + self._n // 25_000):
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

    def _sweep(self, work: float = _SWEEP_WORK) -> None:
        """Equal weights and Gr, which both search from every target, if that is within `work`."""
        if equal_weights(self._bounds, self._clock, work):
            greedy(self._bounds, self._clock, work)

    def _short_sweep(self) -> None:
        """The parts do better in the same time, and on two cores, unless it is like a path."""
        if self._shape == "thin":
            self._sweep(_SWEEP_WORK / 100 * max(1, (self._bounds.upper / 30) ** 2))

    def _first_weights(self) -> None:
        if self._n <= (_ALL_CENTRES if self._flat else 12_000) and self._affordable:
            dual = self._race.dual()
            while self._bounds.undecided:
                if not dual.descend(int(min(max(1e9 / dual.table.size, 25), 300))):
                    if dual.complete or dual.table.size > _FEW_SLOTS:
                        return
                    dual.grow()
