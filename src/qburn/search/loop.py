"""The binary search on the length, and inside it the witness loop."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from qburn.backends.ledger import Budget
from qburn.backends.protocol import Answer, Backend, Request
from qburn.bounds.farthest import extend
from qburn.clock import Clock
from qburn.cover.swap import swap_search
from qburn.errors import NoEmbeddingError, QburnError, TooLargeError
from qburn.formulations.model import Model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import QuboModel
from qburn.machine import Array
from qburn.search.models import Covers, Kind, Modeller
from qburn.search.prepare import prepare_witnesses
from qburn.search.reads import Verdict, energy_bins, judge
from qburn.search.result import Probe
from qburn.search.row_generation import add_rows, violated_rows
from qburn.search.settings import Settings
from qburn.search.state import Bracket, Cursor, Recorder

__all__ = ["Loop"]

_WARM_REDUCES_UP_TO = 128
_MOST_ROUNDS = 10_000


@dataclass
class Loop:
    """One backend at work on one graph.

    Attributes:
        named: the user asked for this backend. Otherwise it is a part of `auto`, and its near
            misses may be extended into longer sequences.
        probes: where each probe is recorded.
    """

    bracket: Bracket
    backend: Backend
    settings: Settings
    covers: Covers
    probes: list[Probe]
    clock: Clock
    named: bool = False
    cursor: Cursor = field(default_factory=Cursor)
    recorder: Recorder = field(default_factory=Recorder)
    wait: bool = True

    def __post_init__(self) -> None:
        self._modeller = Modeller(self.bracket.graph, self.settings, self.clock)
        self._formulation = self._modeller.formulation
        self._whole = not (self.settings.reduce and self._formulation.on_cover)

    def bisect(self) -> None:
        """The paper's Algorithm 1 on the cursor's range. A minimising program is asked once.

        A reduced model that does not fit may fit at a greater length, so those are asked before
        the error is raised. The cursor is then left on what a fallback should still try.
        """
        cursor, unfit = self.cursor, None
        while cursor.low <= cursor.high:
            length = cursor.length or self.next_length()
            try:
                burned = self.ask(length)
            except (NoEmbeddingError, TooLargeError) as error:
                if self._whole:
                    raise
                burned, unfit = False, unfit or (error, cursor.low)
            if burned:
                cursor.high = 0 if self._formulation.minimises else length - 1
            else:
                cursor.low = length + 1
            cursor.low, cursor.length = max(cursor.low, self.bracket.lower), None
        if unfit:
            cursor.low = unfit[1]
            raise unfit[0]

    def next_length(self) -> int:
        cursor = self.cursor
        return cursor.high if self._formulation.minimises else (cursor.low + cursor.high) // 2

    def ask(self, length: int) -> bool:
        """Probe until a read burns the graph, the cover is infeasible, or the backend stalls."""
        patience = (
            1 if self.backend.exact else self.settings.patience or (3 if self.backend.scarce else 5)
        )
        self.turn_to(length)
        while self.cursor.misses < patience and self.cursor.round < _MOST_ROUNDS:
            outcome = self.probe(length)
            if outcome in ("burned", "infeasible"):
                return outcome == "burned"
        return False

    def turn_to(self, length: int) -> None:
        cursor, settings = self.cursor, self.settings
        if cursor.length == length:
            return
        cursor.length, cursor.round, cursor.misses, cursor.weights = length, 0, 0, {}
        locally = self.backend.scarce if settings.grow_locally is None else settings.grow_locally
        if locally and not self._whole and not settings.row_generation:
            self.bracket.announce(f"growing witnesses for length {length}", moved=False)
            self.covers.witnesses = prepare_witnesses(
                self.covers.witnesses,
                length,
                self.backend.room,
                self._seed(),
                self.clock,
                lambda sequence: self.bracket.offer(sequence, "swap"),
            )
            cursor.grown_locally = len(self.covers.witnesses)

    def model(self, length: int) -> Model:
        if self._whole:
            return self._modeller.whole(length, couplers=self.backend.couplers, covers=self.covers)
        cover = self.covers.get(self._kind(), length)
        weights = None
        if self.cursor.weights:
            weights = np.array([self.cursor.weights.get(row, 1.0) for row in cover.rows.tolist()])
        return self._modeller.on(cover, weights, exact=self.backend.exact)

    def request(self, model: Model, **more: Any) -> Request:
        cursor, settings = self.cursor, self.settings
        if isinstance(model, QuboModel) and cursor.hint and self.backend.warm:
            # After a shorter length is taken up, the same centres serve one radius lower.
            more["start"] = model.cover.choice_of(np.array(cursor.hint[-model.length :]))
        if isinstance(model, ProgramModel):
            more["target"] = model.objective_at(self.bracket.lower)
            if settings.row_generation and self.backend.lazy:
                more["separate"] = partial(violated_rows, self.covers.witnesses, model)
        budget = Budget(settings.max_jobs, settings.max_qpu_seconds, self.recorder.notes)
        return Request(
            self._seed(), self.clock, cursor.misses, budget=budget, wait=self.wait, **more
        )

    def probe(self, length: int) -> str:
        """Solve one model, learn what there is to learn, and give the outcome."""
        self.clock.check()
        self.turn_to(length)
        self.bracket.announce(f"{self.backend.name} at length {length}", moved=False)
        watch, number, recorder = Clock(), len(self.probes), self.recorder
        begun = recorder.model(number, self.bracket.graph)
        model = begun or self.model(length)
        if self.named:
            self.cursor.witnesses = None if self._whole else self.covers.witnesses.vertices
            self.bracket.state.seconds = self.bracket.seconds
            recorder.save(self.bracket.state)
        answer = recorder.answer(number) if begun else None
        if answer is None:
            notes = recorder.begin(number, model, self.backend.couplers)
            try:
                answer = self.backend.solve(model, self.request(model, notes=notes))
            except QburnError as error:
                failure = {"outcome": "failed", "error": str(error), "seconds": watch.elapsed}
                self.probes.append(Probe(**self._heading(model) | failure))
                raise
            if self.clock.left:  # An answer cut short is not one to resume from.
                recorder.end(number, answer)

        verdict, repaired = judge(model, answer.samples, self.clock), False
        record = self._describe(model, answer, verdict)
        if self.settings.repair and isinstance(model, QuboModel) and not verdict.covering.any():
            verdict, repaired = judge(model, self._repair(model, answer.samples)), True
        outcome = self._learn(model, answer, verdict, self.backend.name + "+repair" * repaired)
        record |= {"outcome": outcome, "repaired": repaired, "filled": verdict.filled}
        self.probes.append(Probe(**answer.details | record, seconds=watch.elapsed))
        self.cursor.round += 1
        self.cursor.misses = self.cursor.misses + 1 if outcome == "missed" else 0
        if outcome == "missed":
            self.clock.check()
        return outcome

    def _learn(self, model: Model, answer: Answer, verdict: Verdict, by: str) -> str:
        bound = model.length + 1 if answer.infeasible else 1
        if answer.bound is not None:
            bound = model.proves(answer.bound)
        witnesses = None if self._whole else self.covers.witnesses.vertices
        self.bracket.prove(bound, "witnesses", self.backend.name, witnesses)
        sequence = verdict.closest if verdict.sequence is None else verdict.sequence
        self.cursor.hint = None if sequence is None else sequence[::-1].tolist()
        if verdict.sequence is not None and self.bracket.offer(
            verdict.sequence, by, named=self.named
        ):
            return "burned"
        if bound > model.length:
            return "infeasible"
        if verdict.closest is None:
            reweighs = self.backend.couplers and not self._whole and len(answer.samples)
            if reweighs and isinstance(model, QuboModel):
                self._raise_weights(model, answer.samples)
            return "missed"
        if not self.named and verdict.lateness + model.length < self.bracket.upper:
            self.bracket.offer(extend(model.graph, verdict.closest), f"{by}+farthest-first")
        return "grew" if self._grow(verdict, model.length) else "missed"

    def _grow(self, verdict: Verdict, length: int) -> int:
        witnesses = self.covers.witnesses
        if self.settings.row_generation:
            return add_rows(witnesses, verdict.late[0], length)
        return witnesses.add_farthest(verdict.late, verdict.urgency, max(1, len(witnesses) // 12))

    def _raise_weights(self, model: QuboModel, samples: Array) -> None:
        """Make the rows that the best reads leave unburned count for more next time."""
        missed = model.cover.fires(model.cover.choices_of(samples)) == 0
        best = missed[missed.sum(axis=1) <= missed.sum(axis=1).min() + 1]
        for row, share in zip(model.rows.tolist(), best.mean(axis=0), strict=True):
            self.cursor.weights[row] = self.cursor.weights.get(row, 1.0) + round(4 * share) / 4

    def _repair(self, model: QuboModel, samples: Array) -> Array:
        """A short swap search from the read that leaves the fewest rows unburned."""
        choices = model.cover.choices_of(samples)
        if len(choices):
            start = choices[model.cover.shortfall(choices).argmin()]
            choices = swap_search(
                model.cover, seed=self._seed(), reads=1, steps=1000, start=start, clock=self.clock
            )
        return model.cover.bits(choices)

    def _kind(self) -> Kind:
        if self.settings.row_generation:
            return "rows"
        if self.backend.warm and len(self.covers.witnesses) > _WARM_REDUCES_UP_TO:
            return "rows"  # It gains little from fewer variables, and few masks are dominated now.
        # The parts of auto share one cover, and weights and HiGHS need every radius in it.
        return "shrunk" if self._formulation.qubo and self.named else "reduced"

    def _seed(self) -> int:
        key = [self.settings.seed, self.cursor.length or 0, self.cursor.round]
        return int(np.random.SeedSequence(key).generate_state(1)[0] >> 1)

    def _heading(self, model: Model) -> dict[str, Any]:
        return {
            "length": model.length,
            "backend": self.backend.name,
            "formulation": model.formulation,
            "variables": model.num_variables,
            "rows": len(model.rows),
            "grown_locally": self.cursor.grown_locally,
        }

    def _describe(self, model: Model, answer: Answer, verdict: Verdict) -> dict[str, Any]:
        record = self._heading(model) | {
            "reads": int(answer.counts.sum()),
            "covering_reads": int(answer.counts[verdict.covering].sum()),
            "valid_reads": int(answer.counts[verdict.valid].sum()),
        }
        if isinstance(model, QuboModel):
            record["choices"] = model.cover.choices if model.cover.choices < 2**53 else None
            record["couplers"] = model.bqm.num_interactions if self.backend.couplers else 0
            if self.named and len(answer.samples):
                record["energies"] = energy_bins(model, answer, verdict.valid)
        elif self.settings.row_generation:  # Lazy constraints have added rows since it was built.
            rows = len(self.covers.witnesses)
            record |= model.summary() | {"rows": rows, "constraints": 2 * model.length - 1 + rows}
        else:
            record |= model.summary()
        return record
