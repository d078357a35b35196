"""Decomposition: asking a backend about one length through a series of small models.

It is a large-neighbourhood search. Every source has a vertex at all times, and each step lets the
backend choose among a shortlist of moves. A sub-model is a restriction, so a walk that fails proves
nothing. One that succeeds has burned the whole graph.
"""

from dataclasses import asdict
from itertools import zip_longest
from typing import Any, Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn.backends.protocol import Answer, Backend, Request
from qburn.decomposition.steps import shortlists, take_reads, uniform_cost
from qburn.decomposition.walk import SubModel, Walk, first_sequence
from qburn.errors import InputError, QburnError
from qburn.formulations.encodings import stored_encoding
from qburn.formulations.qubo import Qubo
from qburn.jobs.ledger import JsonStore
from qburn.records.result import Course, Probe, Provenance
from qburn.search.context import Search
from qburn.search.measures import coefficients, unaided_reads
from qburn.search.models import Modeller
from qburn.search.reads import affordable, energy_bins, judge, uniform_chance
from qburn.search.state import Cursor, StoredWalk

__all__ = ["DEFAULT_VARIABLES", "Decomposer"]

DEFAULT_VARIABLES = 120
"""A sub-model's size if neither the backend nor the user names one."""

# Points in a course's record of what is unburned. Beyond that, every second one goes.
_MOST_POINTS = 256
# A start is given up after so many steps without a move: the backend is not going to make one.
_IDLE_STEPS = 60
# Or after this many without a new low, plus sources² times the next: for a device, and otherwise.
_LEAST_STEPS, _DEVICE_STEPS, _LOCAL_STEPS = 10, 1, 3
# Starts before a length is given up, unless `patience` is set. A device's are dear.
_DEVICE_STARTS, _LOCAL_STARTS = 3, 5
# Seconds between saves of a local walk, which is the most that a crash loses.
_SAVE_SECONDS = 2.0
# A backend's details that are costs or counts.
_SUMMED = (
    "dropped_reads",
    "jobs",
    "qpu_seconds",
    "hybrid_seconds",
    "quota_seconds",
    "estimated_qpu_seconds",
    "estimated_hybrid_seconds",
)
# What a step draws random numbers for. Each has its own stream, so that a resumed step repeats.
_FOR_BACKEND, _FOR_START, _FOR_SHORTLISTS, _FOR_CONTROL = 1, 2, 3, 4


class Decomposer:
    """Walks from a start, and starts again when the walk stops getting closer.

    One probe records all the steps at a length. Where the walk stands is kept in the cursor.
    """

    def __init__(
        self, search: Search, backend: Backend, role: Literal["backend", "fallback"], cursor: Cursor
    ) -> None:
        self._search, self._backend, self._role, self._cursor = search, backend, role, cursor
        self._modeller = Modeller(search.problem, search.settings, backend, steps=True)
        self._start, self._size = search.settings.start_in(search.problem), 0

    def ask(self, length: int, turn: Clock) -> bool:
        """Whether a start, or the backend's moves from one, burned the graph at this length.

        No step begins after the `turn` has ended.
        """
        if length < self._search.bounds.lower:
            return False
        self._begin(length)
        probe, watch = self._stored.probe, Clock()
        before = probe.seconds
        try:
            while self._has_work and (not self._stalled() or self._restart()):
                if not turn.left and self._search.clock.left:
                    break
                probe.seconds = before + watch.elapsed
                self._step()
            probe.outcome = "burned" if self._walk.burns else "missed"
            self._conclude()
        except QburnError as error:
            probe.outcome, probe.error = "failed", str(error)  # type: ignore[attr-defined]
            raise
        finally:
            probe.seconds, self._cursor.walk = before + watch.elapsed, None
            if self._course.unburned[-1][0] < self._course.total_steps:
                self._course.unburned.append((self._course.total_steps, len(self._walk.unburned)))
            self._search.state.probes.append(probe)
        return probe.outcome == "burned"

    def preview(self, length: int) -> tuple[Qubo | None, dict[str, Any]]:
        """The first sub-model and what its step would take; none if the start burns the graph."""
        self._begin(length)
        if not self._has_work:
            return None, {}
        models = [sub.model for sub in self._sub_models(JsonStore())]
        plan = self._backend.plan_many(models, self._request(JsonStore()))
        return models[0], plan | {"sub_models": len(models)}

    @property
    def _has_work(self) -> bool:
        return self._walk.movable and not self._walk.burns

    @property
    def _course(self) -> Course:
        assert self._stored.probe.decomposition
        return self._stored.probe.decomposition

    def _rng(self, purpose: int) -> np.random.Generator:
        course = self._course
        return np.random.default_rng(self._search.seed(course.length, course.total_steps, purpose))

    def _request(self, notes: JsonStore) -> Request:
        return self._search.request(int(self._rng(_FOR_BACKEND).integers(2**31)), notes=notes)

    def _begin(self, length: int) -> None:
        search, backend, stored = self._search, self._backend, self._cursor.walk
        self._last: tuple[SubModel, Answer] | None = None
        self._saved = Clock(0)
        if stored:
            self._stored, sequence = stored, np.array(stored.sequence)
            self._walk = Walk(search.problem, sequence, search.clock, stored.rows, stored.weights)
        else:
            kind = self._start if isinstance(self._start, str) else "given"
            probe = Probe(
                length=length,
                backend=backend.name,
                formulation=self._modeller.formulation.name,
                qubo_encoding=self._modeller.encoding,
                outcome="stopped",
                decomposition=Course(length=length, start=kind),
                **dict.fromkeys(("variables", "couplers", "rows", "seconds", "strict_reads"), 0),
            )
            self._stored = StoredWalk(probe=probe)
            sequence = first_sequence(search.problem, length, self._start, self._rng(_FOR_START))
            self._walk = Walk(search.problem, sequence, search.clock)
            self._started()

    def _started(self) -> None:
        course, stored, left = self._course, self._stored, len(self._walk.unburned)
        course.start_unburned, course.steps, course.moves = left, 0, 0
        course.unburned.append((course.total_steps, left))
        stored.fewest, stored.improved_at, stored.moved_at = left, 0, 0

    def _stalled(self) -> bool:
        """More sources take longer to settle. A device's steps are dear, so it gets fewer."""
        steps, sources = self._course.steps, len(self._walk.sources)
        pace = _DEVICE_STEPS if self._backend.hardware else _LOCAL_STEPS
        allowed = _LEAST_STEPS + pace * sources**2
        idle = steps - self._stored.moved_at >= min(allowed, _IDLE_STEPS)
        return idle or steps - self._stored.improved_at >= allowed

    def _restart(self) -> bool:
        """Start again, unless patience is at an end or the backend never moved a source."""
        search, course, settings = self._search, self._course, self._search.settings
        patience = settings.patience or (
            _DEVICE_STARTS if self._backend.hardware else _LOCAL_STARTS
        )
        # The time was given for this one length, so there is nothing to save it for.
        tireless = settings.length and settings.time_limit and not settings.patience
        if not course.moves or (course.restarts + 1 >= patience and not tireless):
            return False
        course.restarts += 1
        rng = self._rng(_FOR_START)
        self._walk.restart(
            first_sequence(search.problem, course.length, self._start, rng, again=True)
        )
        self._started()
        return True

    def _sub_models(self, notes: JsonStore) -> list[SubModel]:
        """Their shortlists and encodings are stored, so that a job's reads keep their meaning."""
        walk, backend, modeller = self._walk, self._backend, self._modeller
        clock, stored = self._search.clock, notes.get("shortlists")
        if stored is not None:
            return self._rebuilt(stored)
        if not self._size:
            wanted = self._search.settings.max_variables
            fitted = backend.fit(self._request(notes), wanted) or backend.max_variables
            self._size = fitted or DEFAULT_VARIABLES
        rng = self._rng(_FOR_SHORTLISTS)
        lists = shortlists(walk, modeller.formulation, self._size, backend.sub_models, rng)
        subs = [walk.sub_model(moves, modeller, self._size, clock) for moves in lists]
        if notes.durable:
            stored = {"size": self._size, "moves": [list(each.items()) for each in lists]}
            encodings = [sub.model.encoding.stored() for sub in subs]
            notes.put("shortlists", stored | {"encodings": encodings})
        return subs

    def _rebuilt(self, stored: dict[str, Any]) -> list[SubModel]:
        """The sub-models of a step that an earlier process began. One of format 3 is one-hot."""
        search = self._search
        try:
            encodings = [stored_encoding(each) for each in stored.get("encodings", ())]
        except ValueError as error:
            raise InputError(f"a step in the run folder is damaged: {error}") from None
        name = encodings[0].name if encodings else "one-hot"
        settings = search.settings.model_copy(update={"qubo_encoding": name})
        modeller = Modeller(search.problem, settings, self._backend, steps=True)
        return [
            self._walk.sub_model(dict(moves), modeller, stored["size"], search.clock, encoding)
            for moves, encoding in zip_longest(stored["moves"], encodings)
        ]

    def _step(self) -> None:
        search, walk, course, stored = self._search, self._walk, self._course, self._stored
        if walk.burns:  # A new start has burned the graph.
            return
        search.clock.check()
        search.bounds.announce(
            f"{self._backend.name} at length {course.length}, step {course.total_steps + 1}: "
            f"{len(walk.unburned):,} unburned"
        )
        notes = self._checkpoint()
        subs, rng = self._sub_models(notes), self._rng(_FOR_CONTROL)
        answers = self._backend.solve_many([sub.model for sub in subs], self._request(notes))
        answers = [affordable(answer, search.clock) for answer in answers]
        pairs = list(zip(subs, answers, strict=True))
        control = min(uniform_cost(walk, sub, a.reads, rng) for sub, a in pairs)
        taken = take_reads(walk, subs, answers)

        course.steps, course.total_steps = course.steps + 1, course.total_steps + 1
        course.moves += taken.moves
        course.ahead_of_uniform += bool(taken.best < control)
        course.behind_uniform += bool(taken.best > control)
        self._record(pairs, asdict(taken))
        walk.end_step(course.steps)
        stored.moved_at = course.steps if taken.moves else stored.moved_at
        if len(walk.unburned) < stored.fewest:
            stored.fewest, stored.improved_at = len(walk.unburned), course.steps
        if course.total_steps % stored.stride == 0:
            course.unburned.append((course.total_steps, len(walk.unburned)))
        if len(course.unburned) > _MOST_POINTS:
            course.unburned, stored.stride = course.unburned[::2], 2 * stored.stride

    def _checkpoint(self) -> JsonStore:
        """Save the walk before each of a device's steps. Others can be repeated, and save less."""
        search, walk, stored = self._search, self._walk, self._stored
        # A user's sampler may turn out to be paid only at its first job.
        kept = self._backend.paid or self._backend.metered or self._backend.keeps_steps
        if kept or not self._saved.left:
            stored.sequence, stored.rows = walk.sequence.tolist(), walk.witnesses.vertices
            stored.weights, self._cursor.walk = walk.weights.astype(int).tolist(), stored
            search.save()
            self._saved = Clock(_SAVE_SECONDS)
        number = len(search.state.probes)
        return search.recorder.step(number, self._course.total_steps) if kept else JsonStore()

    def _record(self, pairs: list[tuple[SubModel, Answer]], counts: dict[str, int]) -> None:
        """Add a step to the probe. A backend's costs are summed, and its other floats averaged."""
        probe, steps = self._stored.probe, self._course.total_steps
        for key in ("reads", "covering_reads", "valid_reads", "strict_reads"):
            setattr(probe, key, probe[key] + counts[key])
        probe.rows = max(probe.rows, len(self._walk.witnesses))
        probe.variables = max(probe.variables, *(sub.model.num_variables for sub, _ in pairs))
        self._last, extra = pairs[0], probe.model_extra
        assert extra is not None
        details = pairs[0][1].details | {"sub_models": len(pairs)}
        if dropped := sum(answer.dropped for _, answer in pairs):
            details["dropped_reads"] = dropped
        for key, value in details.items():
            if key == "couplers":
                probe.couplers = max(probe.couplers or 0, value)
            elif key in _SUMMED:
                extra[key] = (extra.get(key) or 0) + (value or 0)
            elif isinstance(value, float) and isinstance(extra.get(key), float):
                extra[key] += (value - extra[key]) / steps
            elif key not in Probe.model_fields:
                extra[key] = value

    def _conclude(self) -> None:
        """Describe and keep the last sub-model, and offer the sequence if it burns the graph."""
        search, probe = self._search, self._stored.probe
        by = Provenance(finder=self._backend.name, role=self._role)
        if probe.outcome == "burned":
            probe.filled = 0
            moved = self._course.moves
            search.bounds.offer(
                self._walk.sequence, by if moved else Provenance(finder="start", role="start")
            )
        if self._last:
            model, answer = self._last[0].model, self._last[1]
            for key, value in uniform_chance(model.cover).items():
                setattr(probe, key, value)
            if self._backend.couplers:
                probe.couplers = max(probe.couplers or 0, model.bqm.num_interactions)
                for key, value in coefficients(model).items():
                    setattr(probe, key, value)
            if answer.dropped:
                setattr(probe, "last_dropped_reads", answer.dropped)  # noqa: B010
            if len(answer.samples):
                valid = judge(model, answer.samples, search.clock).valid
                probe.energies = energy_bins(model, answer, valid)
                setattr(probe, "unaided_reads", unaided_reads(model, answer))  # noqa: B010
            search.recorder.keep(len(search.state.probes), model, answer)
