"""The paper's Algorithm 1: a binary search on the length, with one backend and any fallback."""

from contextlib import closing, suppress
from typing import Literal

from qburn.backends import open_backend
from qburn.backends.protocol import Backend
from qburn.clock import OutOfTime
from qburn.cover.witnesses import first_witnesses
from qburn.errors import BackendError, InputError, NoEmbeddingError, QburnError, TooLargeError
from qburn.search.context import Search
from qburn.search.models import Covers, Modeller
from qburn.search.row_generation import first_rows
from qburn.search.settings import Settings
from qburn.search.state import Cursor
from qburn.search.witness_loop import WitnessLoop
from qburn.strategies.auto import BOUNDS_SHARE, Portfolio, quick_bounds
from qburn.strategies.heuristics import farthest_first, greedy
from qburn.strategies.strategy import Preview, Strategy

__all__ = ["BinarySearch"]


class BinarySearch(Strategy):
    """A program that minimises the length is asked once, at the upper end."""

    def __init__(self, settings: Settings, backend: object) -> None:
        self._settings, self._minimises = settings, settings.model.minimises
        self.formulation, self._unavailable = settings.model.name, None
        self.uses = settings.model.settings | {"formulation", "reduce", "fallback", "patience"}
        self.uses |= {"grow_locally", "repair", "max_jobs", "max_qpu_seconds"}
        try:
            self.backend = open_backend(backend, settings.options)
        except BackendError as error:  # A missing extra: the bounds and a fallback can still run.
            self.name, self._unavailable = str(backend), error
            return
        if self.backend is backend and settings.options:
            raise InputError(
                f"{self.backend.name} is a Backend object, which takes no option "
                f"{next(iter(settings.options))!r}: give options to its constructor"
            )
        self.name = self.backend.name
        if not (settings.model.qubo or self.backend.programs):
            raise InputError(
                f"{self.name} takes only QUBOs: solve {self.formulation} with "
                "--backend highs or gurobi"
            )
        self.uses -= _idle_settings(settings, self.backend)

    def run(self, search: Search) -> None:
        state, fallback = search.state, self._settings.fallback
        cursor = state.cursor = state.cursor or self._prepare(search)
        if not state.fell_back:
            try:
                with closing(self._opened()) as backend:
                    self._bisect(self._loop(search, cursor, backend, "backend"))
            except (BackendError, TooLargeError) as error:
                if fallback is None:
                    raise
                search.note(f"{self.name} failed, and {fallback} took over: {error}")
                state.fell_back, cursor.misses = True, 0
        if state.fell_back:
            self._bisect(self._loop(search, cursor, open_backend(fallback, {}), "fallback"))
        if self._settings.prove:
            Portfolio(search, search.clock, []).close_gap()

    def preview(self, search: Search, *, first: bool) -> Preview:
        with closing(self._opened()) as backend:
            cursor, bounds = self._prepare(search), search.bounds
            shortest = min(bounds.upper, self._settings.upper_bound or bounds.upper)
            length = self._settings.length or (self._next_length(cursor) if first else shortest)
            loop = self._loop(search, cursor, backend, "backend")
            loop.turn_to(length)
            model = loop.model(length)
            if loop.is_spared(model):
                notice = "the reduction leaves one choice, so this model is answered locally"
                device = {"fits": True, "jobs": 0, "estimated_qpu_seconds": 0.0, "notice": notice}
            else:
                device = backend.plan(model, loop.request(model))
        facts = {"lower_bound": bounds.lower, "upper_bound": bounds.upper}
        return Preview(model, facts | {"grown_locally": cursor.grown_locally, "device": device})

    def _opened(self) -> Backend:
        if self._unavailable:
            raise self._unavailable
        assert self.backend is not None
        return self.backend

    def _prepare(self, search: Search) -> Cursor:
        """Find the range of lengths to ask about."""
        settings, bounds, backend, clock = self._settings, search.bounds, self.backend, search.clock
        farthest_first(search)
        if backend and backend.couplers and not settings.reduce and not settings.fallback:
            Modeller(search.problem, settings).require_couplers(settings.length or bounds.lower)
        if settings.bounds or self._minimises:
            with suppress(OutOfTime):
                greedy(bounds, clock.within(clock.left * BOUNDS_SHARE / 2), 3e8)
        high = bounds.upper if settings.bounds else search.problem.graph.n
        quick_bounds(search)
        search.check_upper_bound()
        low, high = (
            bounds.lower,
            settings.upper_bound or (bounds.upper if self._minimises else high),
        )
        if settings.length:
            low = high = settings.length
            if backend and backend.paid and bounds.lower > low:
                high = 0
        return Cursor(low=low, high=high, longest=max(low, high))

    def _loop(
        self, search: Search, cursor: Cursor, backend: Backend, role: Literal["backend", "fallback"]
    ) -> WitnessLoop:
        if self._settings.row_generation:
            first = first_rows(search.problem.graph, cursor.high)
        else:
            first = first_witnesses(search.problem, search.packing)
        covers = Covers(search.problem, cursor.longest, cursor.witnesses or first, search.clock)
        return WitnessLoop(search, backend, covers, role, search.state.probes, cursor)

    def _next_length(self, cursor: Cursor) -> int:
        return cursor.high if self._minimises else (cursor.low + cursor.high) // 2

    def _bisect(self, loop: WitnessLoop) -> None:
        """A reduced model that does not fit may fit at a greater length.

        So those are asked before the error is raised. The cursor is then left on what a fallback
        should still try.
        """
        cursor = loop.cursor
        unfit: tuple[QburnError, int] | None = None
        while cursor.low <= cursor.high:
            length = cursor.length or self._next_length(cursor)
            try:
                burned = loop.ask(length) == "burned"
            except (NoEmbeddingError, TooLargeError) as error:
                if loop.whole:
                    raise
                burned, unfit = False, unfit or (error, cursor.low)
            if burned:
                cursor.high = 0 if self._minimises else length - 1
            else:
                cursor.low = length + 1
            cursor.low, cursor.length = max(cursor.low, loop.search.bounds.lower), None
        if unfit:
            cursor.low = unfit[1]
            raise unfit[0]


def _idle_settings(settings: Settings, backend: Backend) -> set[str]:
    """Those that this backend and model give nothing to act on."""
    whole = not settings.reduce or settings.model.build is None
    idle = {
        "max_jobs": not backend.paid,
        "max_qpu_seconds": not backend.paid,
        "patience": backend.exact and not settings.fallback,
        "grow_locally": whole or settings.row_generation,
        "repair": not settings.model.qubo,
    }
    return {name for name, without_effect in idle.items() if without_effect}
