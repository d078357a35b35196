"""One run from start to result: bounds, then the backend, then any fallback."""

from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from qburn.backends import open_backend
from qburn.backends.jobs import Submitted
from qburn.backends.ledger import Budget
from qburn.backends.protocol import Backend
from qburn.clock import Clock, OutOfTime
from qburn.errors import BackendError, InputError, QburnError, TooLargeError
from qburn.formulations import formulation
from qburn.formulations.model import Model
from qburn.formulations.size import require_whole_qubo
from qburn.graph import Graph
from qburn.search.auto import Auto
from qburn.search.heuristics import GreedyOptions, farthest_first, greedy
from qburn.search.loop import Loop
from qburn.search.models import Covers
from qburn.search.result import GraphFacts, Probe, Result, Status, Step
from qburn.search.row_generation import first_rows
from qburn.search.settings import Settings
from qburn.search.state import Bracket, Cursor, Recorder, State
from qburn.validation import Record, validated

__all__ = ["Run"]

_AUTO_SECONDS = 60.0
_BOUNDS_SHARE = 0.2


class Run:
    """Checks the settings against the backend at once, and does the work in `finish`.

    `sampler` is the backend when that is an object and not a name.
    """

    def __init__(
        self,
        graph: Graph,
        settings: Settings,
        sampler: Any = None,
        state: State | None = None,
        report: Callable[[Step], Any] | None = None,
    ) -> None:
        self.graph, self.settings = graph, settings
        self.recorder = Recorder()
        self._formulation = formulation(settings.formulation)
        self._bracket = Bracket(graph, state, settings.length, report)
        self._state, self._name = self._bracket.state, self._resolve_name()
        limit = settings.time_limit
        if limit is None and settings.backend == "auto" and not settings.prove:
            limit = _AUTO_SECONDS
        self._clock = Clock(limit)
        self.backend: Backend | None = None
        self._unavailable: BackendError | None = None
        if self._name in ("auto", "greedy"):
            kind = Record if self._name == "auto" else GreedyOptions
            self._options: Any = validated(kind, settings.options, f"{self._name} option")
            return
        try:
            self.backend = open_backend(
                self._name if sampler is None else sampler, settings.options
            )
        except BackendError as error:  # A missing extra: the bounds and a fallback can still run.
            self._unavailable = error
            return
        self._name = self.backend.name
        if not (self._formulation.qubo or self.backend.programs):
            raise InputError(
                f"{self._name} takes only squbo and uqubo: solve {settings.formulation} with "
                "--backend highs or gurobi"
            )

    @property
    def paid(self) -> bool:
        return self.backend is not None and self.backend.paid

    def finish(self, *, wait: bool = True) -> tuple[Result, QburnError | None]:
        """The best result, however the search ended, and the error if one ended it."""
        status: Status = "complete"
        failure = None
        try:
            self._search(wait)
        except OutOfTime:
            status = "time-limit"
        except Submitted as jobs:
            status = "submitted"
            self._state.notices.append(f"submitted: {jobs}")
        except KeyboardInterrupt:
            if self._state.best is None:
                raise
            status = "interrupted"
        except QburnError as error:
            status, failure = "failed", error
        self._state.seconds = self._bracket.seconds
        if self._state.cursor is None:  # Otherwise the state from before the last probe stands.
            with suppress(InputError):
                self.recorder.save(self._state)
        return self._result(status, failure), failure

    def model(self, *, first: bool) -> tuple[Model, dict[str, Any]]:
        """A model, and what it would take to solve. Nothing is submitted.

        Unless the settings give a length, it is for the `first` length that the search would ask,
        or else for the shortest that local work reaches.
        """
        if self._unavailable:
            raise self._unavailable
        if self.backend is None:
            raise InputError(
                f"{self._name} has no one model to try out: name a backend or a profile"
            )
        self._prepare()
        with closing(self.backend) as backend:
            loop, bracket = self._loop(backend, self.settings, wait=True), self._bracket
            length = self.settings.length or (loop.next_length() if first else bracket.upper)
            loop.turn_to(length)
            model = loop.model(length)
            return model, {
                "lower_bound": bracket.lower,
                "upper_bound": bracket.upper,
                "grown_locally": loop.cursor.grown_locally,
                "device": backend.plan(model, loop.request(model)),
            }

    def _resolve_name(self) -> str:
        """`auto` is a single backend when the settings ask for a particular model or search."""
        settings = self.settings
        if settings.backend != "auto":
            return settings.backend
        if not self._formulation.qubo:
            return "highs"
        return "auto" if settings.reduce and settings.bounds else "swap"

    def _search(self, wait: bool) -> None:
        settings, state = self.settings, self._state
        if self._name == "auto":
            farthest_first(self._bracket)
            self._close_gap(self._clock, state.probes, thorough=True)
        elif self._name == "greedy":
            farthest_first(self._bracket, bounds=settings.bounds)
            if self._options.method != "farthest-first":
                greedy(
                    self._bracket, self._clock, 2e10, named=True, grp=self._options.method == "grp"
                )
            if state.found_by == "farthest-first":
                state.reached, state.reached_by = state.best, state.found_by
            self._bound()
        else:
            if state.cursor is None:
                self._prepare()
            self._ask_backend(wait)
        if settings.prove:
            self._close_gap(self._clock, [], thorough=True)
        self._check_upper_bound()

    def _prepare(self) -> None:
        """Find the range of lengths to ask about."""
        settings, bracket, backend = self.settings, self._bracket, self.backend
        farthest_first(bracket, bounds=settings.bounds)
        if backend and backend.couplers and not settings.reduce and not settings.fallback:
            require_whole_qubo(self.graph, settings.formulation, settings.length or bracket.lower)
        bisects = not self._formulation.minimises
        if settings.bounds or not bisects:
            with suppress(OutOfTime):
                greedy(bracket, self._clock.within(self._clock.left * _BOUNDS_SHARE / 2), 3e8)
        high = bracket.upper if settings.bounds or not bisects else self.graph.n
        self._bound()
        self._check_upper_bound()
        low, high = bracket.lower, settings.upper_bound or (high if bisects else bracket.upper)
        if settings.length:
            low = high = settings.length
            if self.paid and bracket.lower > low:
                high = 0
        self._state.cursor = Cursor(low=low, high=high, longest=max(low, high))

    def _bound(self) -> None:
        if self.settings.bounds:
            share = 0.5 if self.settings.prove else _BOUNDS_SHARE
            with suppress(OutOfTime):
                clock = self._clock.within(self._clock.left * share)
                self._close_gap(clock, [], thorough=self.settings.prove)

    def _close_gap(self, clock: Clock, probes: list[Probe], *, thorough: bool) -> None:
        auto = Auto(self._bracket, self.settings.seed, probes, clock)
        auto.cheap()
        if thorough:
            auto.thorough()

    def _ask_backend(self, wait: bool) -> None:
        settings, state = self.settings, self._state
        if not state.fell_back:
            try:
                if self._unavailable:
                    raise self._unavailable
                assert self.backend is not None
                with closing(self.backend):
                    self._loop(self.backend, settings, wait).bisect()
                return
            except (BackendError, TooLargeError) as error:
                if settings.fallback is None:
                    raise
                self._fall_back(error)
        plain = settings.model_copy(update={"options": {}})
        self._loop(open_backend(settings.fallback, {}), plain, wait).bisect()

    def _fall_back(self, error: QburnError) -> None:
        state, cursor = self._state, self._state.cursor
        assert cursor is not None
        state.notices.append(
            f"{self._name} failed, and {self.settings.fallback} took over: {error}"
        )
        state.fell_back, cursor.misses = True, 0

    def _loop(self, backend: Backend, settings: Settings, wait: bool) -> Loop:
        cursor = self._state.cursor
        assert cursor is not None
        witnesses: Any = cursor.witnesses
        if witnesses is None and settings.row_generation:
            witnesses = first_rows(self.graph, cursor.high)
        elif witnesses is None:
            witnesses = self._bracket.far_apart
        covers = Covers(self.graph, cursor.longest, witnesses)
        probes, clock = self._state.probes, self._clock
        return Loop(
            self._bracket,
            backend,
            settings,
            covers,
            probes,
            clock,
            True,
            cursor,
            self.recorder,
            wait,
        )

    def _check_upper_bound(self) -> None:
        if (given := self.settings.upper_bound) and given < self._bracket.lower:
            raise InputError(
                f"the upper bound {given} is too low: the burning number is at least "
                f"{self._bracket.lower}"
            )

    def _result(self, status: Status, failure: QburnError | None) -> Result:
        settings, state = self.settings, self._state
        sequence, found_by, notices = state.best, state.found_by, list(state.notices)
        # Whoever asks for the heuristic wants its answer, and not one found in proving a bound.
        own = settings.length or (self._name == "greedy" and not settings.prove)
        if own and state.reached and settings.length in (None, len(state.reached)):
            sequence, found_by = state.reached, state.reached_by
        elif settings.length and sequence and len(sequence) <= settings.length:
            sequence = sequence + sequence[-1:] * (settings.length - len(sequence))
        elif settings.length:
            sequence = found_by = None
        reached = len(state.reached) if state.reached else None
        if self._name != "auto" and sequence and reached != len(sequence) and state.probes:
            got = f"reached length {reached}" if reached else "found no burning sequence"
            notices.append(f"{state.probes[-1].backend} {got}, so this one is by {found_by}")
        answered = [probe for probe in state.probes if probe.outcome == "burned"]
        if reached and answered and answered[-1].choices == 1:
            notices.append(f"the reduction left {answered[-1].backend} only one choice")
        ledger = Budget(notes=self.recorder.notes).ledger
        return Result(
            graph=GraphFacts.of(self.graph),
            sequence=self.graph.labels_of(sequence) if sequence else None,
            length=len(sequence) if sequence else None,
            lower_bound=self._bracket.lower,
            optimal=sequence is not None and len(sequence) == self._bracket.lower,
            found_by=found_by,
            backend=self._name,
            formulation=None if self._name in ("auto", "greedy") else settings.formulation,
            backend_length=None
            if state.fell_back and state.reached_by == settings.fallback
            else reached,
            seed=settings.seed,
            status=status,
            error=str(failure) if failure else None,
            seconds=state.seconds,
            jobs=len(ledger),
            qpu_seconds=sum(ledger.values()),
            notices=notices,
            certificate=state.certificate,
            history=state.history,
            probes=state.probes,
        )
