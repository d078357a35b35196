"""The paper's Algorithm 1: a binary search on the length, with one backend and any fallback."""

from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, Literal

from qburn._runtime.clock import Clock, OutOfTime
from qburn.auto.strategy import BOUNDS_SHARE, prove, quick_bounds
from qburn.backends import open_backend
from qburn.backends.protocol import Backend
from qburn.cover.witnesses import first_witnesses
from qburn.decomposition.decomposer import Decomposer
from qburn.errors import BackendError, InputError, NoEmbeddingError, QburnError, TooLargeError
from qburn.formulations.encodings import ENCODINGS
from qburn.formulations.model import Model
from qburn.formulations.qubo import Qubo
from qburn.records.result import Provenance
from qburn.search.context import Search
from qburn.search.heuristics import farthest_first, greedy
from qburn.search.models import Covers, Modeller
from qburn.search.row_generation import first_rows
from qburn.search.settings import Settings
from qburn.search.state import Cursor
from qburn.search.strategy import Preview, Strategy
from qburn.search.witness_loop import WitnessLoop
from qburn.strategies.pricing import price_search
from qburn.strategies.routing import decomposes, idle_settings, most_variables, sends_whole

__all__ = ["BinarySearch", "ruled_out"]

Role = Literal["backend", "fallback"]
# Of the time that is left, a decomposition may take this much while longer lengths are waiting.
_WALK_SHARE = 0.8
# The arcs that Gr may visit for a first upper bound, before it turns to sampling.
_GREEDY_WORK = 3e8
# Beyond so many sources and twice what is known to be enough, a `length` is reached by padding.
_MODELLED_SOURCES = 1000
_COMPARED: tuple[str, ...] = ("variables", "couplers", "fits", "physical_qubits", "longest_chain")
_COMPARED += ("share_below_control_error", "two_qubit_gates", "reason")


class BinarySearch(Strategy):
    """A program that minimises the length is asked once, at the upper end."""

    def __init__(self, settings: Settings, backend: object) -> None:
        self._settings, self._minimises = settings, settings.model.minimises
        self.formulation, self._unavailable = settings.model.name, None
        self.uses = frozenset(Settings.model_fields)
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
        if settings.qubo_encoding == "tree" and not self.backend.penalties:
            raise InputError(
                f"{self.name} is sent the choices themselves and no bits, so it cannot take the "
                "tree encoding"
            )
        mode = decomposes(settings, self.backend)
        if not self.backend.whole_models and mode != "always":
            raise InputError(f"{self.name} takes only sub-models: it needs decompose=always")
        if mode == "always":
            self.formulation = settings.sub_model.name
        self.uses -= idle_settings(settings, self.backend)

    def run(self, search: Search) -> None:
        state, fallback = search.state, self._settings.fallback
        cursor = state.cursor = state.cursor or self._prepare(search)
        if not state.fell_back:
            try:
                with closing(self._opened()) as backend:
                    self._bisect(search, cursor, backend, "backend")
            except (BackendError, TooLargeError) as error:
                if fallback is None:
                    raise
                search.note(f"{self.name} failed, and {fallback} took over: {error}")
                state.fell_back, cursor.misses = True, 0
        if state.fell_back:
            self._bisect(search, cursor, open_backend(fallback, {}), "fallback")
        self._note_unused(search)
        prove(search)

    def preview(self, search: Search, *, first: bool, compare: bool = False) -> Preview:
        with closing(self._opened()) as backend:
            cursor, bounds = self._prepare(search), search.bounds
            shortest = min(bounds.upper, self._settings.upper_bound or bounds.upper)
            length = self._settings.length or (self._next_length(cursor) if first else shortest)
            loop = self._loop(search, cursor, backend, "backend")
            model, device, decomposed = self._first_job(loop, length)
            facts = {"lower_bound": bounds.lower, "upper_bound": bounds.upper, "device": device}
            facts |= {"decomposed": decomposed, "grown_locally": cursor.grown_locally}
            if first:
                facts |= price_search(search, loop, device, decomposed=decomposed)
            if compare and isinstance(model, Qubo):
                facts["encodings"] = {
                    name: _needs(model, device)
                    if name == model.encoding.name
                    else self._needs_in(name, loop, length, decomposed)
                    for name in ENCODINGS
                }
        return Preview(length, model, facts)

    def _first_job(
        self, loop: WitnessLoop, length: int, decomposed: bool | None = None
    ) -> tuple[Model | None, dict[str, Any], bool]:
        """The model that would be sent, the backend's plan for it, and whether it is a step's.

        That last is worked out unless `decomposed` says.
        """
        backend, mode = loop.backend, decomposes(self._settings, loop.backend)
        if not (decomposed or mode == "always"):
            loop.turn_to(length)
            most = most_variables(self._settings, backend) if decomposed is None else None
            if not loop.exceeds(length, most):
                model = loop.model(length)
                if loop.is_spared(model):
                    return model, _no_job("the reduction"), False
                device = backend.plan(model, loop.request(model))
                too_large = device.get("fits") is False and device.get("cause", "size") == "size"
                if not (too_large and mode == "auto" and decomposed is None):
                    return model, device, False
        step, device = Decomposer(loop.search, backend, "backend", loop.cursor).preview(length)
        return step, device if step else _no_job("the start"), True

    def _needs_in(
        self, encoding: str, loop: WitnessLoop, length: int, decomposed: bool
    ) -> dict[str, Any]:
        """What the same model would need in another encoding."""
        settings = self._settings.model_copy(update={"qubo_encoding": encoding})
        loop = replace(loop, search=replace(loop.search, settings=settings))  # With its witnesses.
        try:
            model, device, _ = self._first_job(loop, length, decomposed)
            assert model is not None
            return _needs(model, device)
        except (InputError, TooLargeError) as error:
            return {"fits": False, "reason": str(error)}

    def _note_unused(self, search: Search) -> None:
        """Settings that would have had an effect, had the search gone another way."""
        changed, probes = self._settings.changed() & self.uses, search.state.probes
        chooses = self.backend and not (self.backend.couplers or self.backend.paid)
        if chooses and self._settings.qubo_encoding == "tree":
            search.note(f"{self.name} works on the choices, so the tree only spells its reads")
        if "start" in changed and not any(probe.decomposition for probe in probes):
            search.note("no model was decomposed, so the start was not used")
        if probes and all(probe.formulation == "moves" for probe in probes):
            for name in sorted(changed & {"guide", "lambda1", "lambda2"}):
                search.note(f"every model was decomposed into moves, so {name} was not used")

    def _opened(self) -> Backend:
        if self._unavailable:
            raise self._unavailable
        assert self.backend is not None
        return self.backend

    def _prepare(self, search: Search) -> Cursor:
        """Find the range of lengths to ask about."""
        settings, bounds, problem = self._settings, search.bounds, search.problem
        self._first_sequences(search)
        # The backend is asked from Gr's length down, even if the quick bounds go on to beat that.
        high = bounds.upper if settings.bounds else problem.ample
        quick_bounds(search)
        search.check_upper_bound()
        if settings.length:
            return self._one_length(search, settings.length)
        high = settings.upper_bound or (bounds.upper if self._minimises else high)
        # Lighting every vertex burns the graph, so no longer length is worth a model.
        high = min(high, problem.ample)
        return Cursor(low=bounds.lower, high=high, longest=max(bounds.lower, high))

    def _first_sequences(self, search: Search) -> None:
        settings, bounds, clock = self._settings, search.bounds, search.clock
        farthest_first(search)
        start = settings.start_in(search.problem)
        if not isinstance(start, str):
            bounds.offer(start, Provenance(finder="start", role="start"))
        if self.backend and not (settings.reduced or settings.fallback):
            # The bounds can take minutes on a large graph, so a hopeless model is refused first.
            shortest = min(settings.length or bounds.lower, _ample_length(search))
            Modeller(search.problem, settings).require_whole(shortest, self.backend.couplers)
        if (settings.bounds and not settings.length) or self._minimises:
            with suppress(OutOfTime):
                greedy(bounds, clock.within(clock.left * BOUNDS_SHARE / 2), _GREEDY_WORK)

    def _one_length(self, search: Search, wanted: int) -> Cursor:
        """Nothing is paid for a length that is already ruled out."""
        length = min(wanted, _ample_length(search))
        if length < wanted:
            search.note(f"{self.name} is asked about length {length:,}, which is ample")
        if impossible := ruled_out(search):
            search.warn(impossible)
        hopeless = self.backend and self.backend.paid and search.bounds.lower > length
        return Cursor(low=length, high=0 if hopeless else length, longest=length)

    def _loop(self, search: Search, cursor: Cursor, backend: Backend, role: Role) -> WitnessLoop:
        if self._settings.row_generation:
            first = first_rows(search.problem, cursor.high)
        else:
            first = first_witnesses(search.problem, search.packing)
        covers = Covers(search.problem, cursor.longest, cursor.witnesses or first, search.clock)
        whole = sends_whole(search, backend, cursor.longest)
        return WitnessLoop(search, backend, covers, role, search.state.probes, cursor, whole)

    def _next_length(self, cursor: Cursor) -> int:
        return cursor.high if self._minimises else (cursor.low + cursor.high) // 2

    def _ask(self, loop: WitnessLoop, decomposer: Decomposer, length: int) -> bool:
        """Whether the graph was burned at this length: as one model, or failing that in steps."""
        mode, cursor = decomposes(self._settings, loop.backend), loop.cursor
        if mode != "always" and cursor.walk is None:
            try:
                outcome = loop.ask(length, most_variables(self._settings, loop.backend))
            except (NoEmbeddingError, TooLargeError):
                if mode == "never":
                    raise
            else:
                if mode == "never" or outcome != "missed":
                    return outcome == "burned"
        cursor.length = length
        # A length that is too short can take any time, and the longer ones are yet to be asked.
        # A paid walk has its budget, and may have a job to collect.
        cut = length < cursor.high and not loop.backend.paid
        share = Clock(_WALK_SHARE * loop.search.clock.left if cut else None)
        burned = decomposer.ask(length, share)
        if not burned and not share.left:
            cursor.cut = length
        return burned

    def _bisect(self, search: Search, cursor: Cursor, backend: Backend, role: Role) -> None:
        """A reduced model that does not fit may fit at a greater length.

        So those are asked before the error is raised. The cursor is then left on what a fallback
        should still try.
        """
        loop = self._loop(search, cursor, backend, role)
        decomposer = Decomposer(search, backend, role, cursor)
        unfit: tuple[QburnError, int] | None = None
        while cursor.low <= cursor.high:
            length = cursor.length or self._next_length(cursor)
            try:
                burned = self._ask(loop, decomposer, length)
            except (NoEmbeddingError, TooLargeError) as error:
                if loop.whole:
                    raise
                burned, unfit = False, unfit or (error, cursor.low)
            if burned:
                cursor.high = 0 if self._minimises else length - 1
            else:
                cursor.low = length + 1
            cursor.low, cursor.length = max(cursor.low, search.bounds.lower), None
            if cursor.low > cursor.high and cursor.cut and cursor.cut in search.bounds.undecided:
                # It gets the time that is left, so the run ends by the clock or by itself.
                cursor.low, cursor.high, cursor.cut = cursor.cut, cursor.cut, None
        if unfit:
            cursor.low = unfit[1]
            raise unfit[0]


def ruled_out(search: Search) -> str | None:
    """A notice, if one length was asked for and it is proved to be too short."""
    wanted, lower = search.settings.length, search.bounds.lower
    if not wanted or wanted >= lower:
        return None
    return f"length {wanted:,} is impossible: it is proved that a sequence needs at least {lower:,}"


def _ample_length(search: Search) -> int:
    return max(search.problem.length_of(_MODELLED_SOURCES), 2 * search.bounds.upper)


def _needs(model: Model, device: dict[str, Any]) -> dict[str, Any]:
    """The facts by which two encodings of a model are compared."""
    facts = model.summary() | device
    return {key: facts[key] for key in _COMPARED if key in facts}


def _no_job(because_of: str) -> dict[str, Any]:
    notice = f"{because_of} leaves nothing to choose at this length, so no job would be sent"
    return {"fits": True, "jobs": 0, "estimated_qpu_seconds": 0.0, "notice": notice}
