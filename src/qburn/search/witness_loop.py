"""Asking a backend about one length: solve a cover, check its reads, and add what they miss."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.backends.protocol import Answer, Backend, Request
from qburn.cover.farthest import extend
from qburn.cover.swap import swap_search
from qburn.errors import QburnError
from qburn.formulations.model import Model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.records.result import Probe, Provenance
from qburn.search.context import Search
from qburn.search.local_growth import grow_locally
from qburn.search.models import Covers, Kind, Modeller
from qburn.search.reads import Verdict, affordable, energy_bins, judge, uniform_chance
from qburn.search.row_generation import add_rows, violated_rows
from qburn.search.state import Cursor

__all__ = ["Outcome", "WitnessLoop"]

Outcome = Literal["burned", "grew", "missed", "infeasible"]

_WARM_REDUCES_UP_TO = 128
_MOST_ROUNDS = 10_000


@dataclass
class WitnessLoop:
    """One backend at work on one problem. An unreduced model has no witnesses to add.

    Attributes:
        role: `local` if it is a part of `auto`, whose near misses may be made longer sequences.
        probes: where each probe is recorded.
    """

    search: Search
    backend: Backend
    covers: Covers
    role: Literal["backend", "fallback", "local"]
    probes: list[Probe]
    cursor: Cursor = field(default_factory=Cursor)

    def __post_init__(self) -> None:
        self._settings, self._bounds = self.search.settings, self.search.bounds
        self._modeller = Modeller(self.search.problem, self._settings)
        self.whole = not self._settings.reduce or self._modeller.formulation.build is None

    def ask(self, length: int, most_variables: int | None = None) -> Outcome:
        """Probe until a read burns the graph, or the cover is infeasible, too large or unsolved."""
        backend, cursor = self.backend, self.cursor
        patience = 1 if backend.exact else self._settings.patience or (3 if backend.hardware else 5)
        self.turn_to(length)
        while cursor.misses < patience and cursor.round < _MOST_ROUNDS:
            if self.exceeds(length, most_variables):
                break
            if (outcome := self.probe(length)) in ("burned", "infeasible"):
                return outcome
        return "missed"

    def exceeds(self, length: int, most_variables: int | None) -> bool:
        """Whether the next model has more variables than that."""
        begun = self.search.recorder.model(len(self.probes), self.search.problem)
        if most_variables is None or begun:
            return False
        if self.whole:
            return bool(self._modeller.size(length)["variables"] > most_variables)
        cover, slack = self.covers.get(self._kind(), length), self._modeller.formulation.slack
        return cover.size + (int(slack(cover).sum()) if slack else 0) > most_variables

    def turn_to(self, length: int) -> None:
        cursor, settings = self.cursor, self._settings
        if cursor.length == length:
            return
        cursor.length, cursor.round, cursor.misses, cursor.weights = length, 0, 0, {}
        locally = self.backend.hardware if settings.grow_locally is None else settings.grow_locally
        if locally and not self.whole and not settings.row_generation:
            self._bounds.announce(f"growing witnesses for length {length}")
            self.covers.witnesses = grow_locally(
                self.covers.witnesses,
                length,
                self.backend.preferred_variables,
                self._seed(),
                self.search.clock,
                lambda sequence: self._bounds.offer(sequence, "swap"),
            )
            cursor.grown_locally = len(self.covers.witnesses)

    def model(self, length: int) -> Model:
        backend, clock, raised = self.backend, self.search.clock, self.cursor.weights
        if self.whole:
            return self._modeller.whole(
                length, clock, couplers=backend.couplers, covers=self.covers
            )
        cover = self.covers.get(self._kind(), length)
        weights = (
            np.array([raised.get(row, 1.0) for row in cover.rows.tolist()]) if raised else None
        )
        return self._modeller.on(cover, clock, weights, exact=backend.exact)

    def request(self, model: Model, **more: Any) -> Request:
        hint = self.cursor.hint
        if isinstance(model, Qubo) and hint and self.backend.warm_start:
            # After a shorter length is taken up, the same centres serve one radius lower.
            more["start"] = model.cover.choice_of(np.array(hint[-len(model.cover.source_radii) :]))
        if isinstance(model, ProgramModel):
            more["target"] = model.objective_at(self._bounds.lower)
            if self._settings.row_generation and self.backend.lazy:
                more["separate"] = partial(violated_rows, self.covers.witnesses, model)
        return self.search.request(self._seed(), effort=self.cursor.misses, **more)

    def is_spared(self, model: Model) -> bool:
        """Whether the model leaves one choice, which is not worth a device's job."""
        return _forced(model) and (self.backend.paid or self.backend.hardware)

    def probe(self, length: int) -> Outcome:
        """Solve one model, and learn what there is to learn."""
        clock, watch = self.search.clock, Clock()
        clock.check()
        self.turn_to(length)
        self._bounds.announce(f"{self.backend.name} at length {length}")
        begun = self.search.recorder.model(len(self.probes), self.search.problem)
        model = begun or self.model(length)
        if isinstance(model, Qubo) and self.is_spared(model) and not begun:
            by = Provenance(finder="reduction", forced=True)
            answer = Answer.of(model.samples(np.zeros_like(model.cover.sizes)[None]))
        else:
            forced = _forced(model) and self.role != "local"
            by = Provenance(finder=self.backend.name, role=self.role, forced=forced)
            answer = self._answer(model, begun is not None, watch)

        answer = affordable(answer, clock)
        verdict = judge(model, answer.samples, clock)
        record = self._heading(model) | self._describe(model, answer, verdict)
        if self._settings.repair and isinstance(model, Qubo) and not verdict.covering.any():
            by.repaired = len(repairs := self._repair(model, answer.samples)) > 0
            verdict = judge(model, repairs)
        outcome = self._learn(model, answer, verdict, by)
        record |= {"backend": by.finder, "repaired": by.repaired, "filled": verdict.filled}
        self.probes.append(Probe(**answer.details | record, outcome=outcome, seconds=watch.elapsed))
        self.cursor.round += 1
        self.cursor.misses = self.cursor.misses + 1 if outcome == "missed" else 0
        if outcome == "missed":
            clock.check()
        return outcome

    def _answer(self, model: Model, begun: bool, watch: Clock) -> Answer:
        """The backend's answer, or the one that an earlier process stored."""
        number, recorder = len(self.probes), self.search.recorder
        if self.role != "local":
            self.cursor.witnesses = None if self.whole else self.covers.witnesses.vertices
            self.search.save()
        if begun and (stored := recorder.answer(number)):
            return stored
        notes = recorder.begin(number, model, self.backend.couplers)
        try:
            answer = self.backend.solve(model, self.request(model, notes=notes))
        except QburnError as error:
            failure = {"outcome": "failed", "error": str(error), "seconds": watch.elapsed}
            self.probes.append(Probe(**self._heading(model) | failure))
            raise
        if self.search.clock.left:  # An answer cut short is not one to resume from.
            recorder.end(number, answer)
        return answer

    def _learn(self, model: Model, answer: Answer, verdict: Verdict, by: Provenance) -> Outcome:
        bounds, bound = self._bounds, model.lower_bound(answer.bound, answer.infeasible)
        witnesses = None if self.whole else self.covers.witnesses.vertices
        bounds.prove(bound, "witnesses", self.backend.name, witnesses)
        sequence = verdict.closest if verdict.sequence is None else verdict.sequence
        self.cursor.hint = None if sequence is None else sequence[::-1].tolist()
        if verdict.sequence is not None and bounds.offer(verdict.sequence, by):
            return "burned"
        if bound > model.length:
            return "infeasible"
        if verdict.closest is None:
            reweighs = self.backend.couplers and not self.whole and len(answer.samples)
            if reweighs and isinstance(model, Qubo):
                self._raise_weights(model, answer.samples)
            return "missed"
        if self.role == "local" and verdict.lateness + model.length < bounds.upper:
            bounds.offer(extend(model.problem, verdict.closest), f"{by.name}+farthest-first")
        return "grew" if self._grow(verdict, model.length) else "missed"

    def _grow(self, verdict: Verdict, length: int) -> int:
        witnesses = self.covers.witnesses
        if self._settings.row_generation:
            return add_rows(witnesses, verdict.late[0], length)
        # A backend wants the smallest model, and auto the fewest probes.
        count = max(3 if self.role == "local" else 1, len(witnesses) // 12)
        return witnesses.add_farthest(verdict.late, verdict.urgency, count)

    def _raise_weights(self, model: Qubo, samples: Array) -> None:
        """Make the rows that the best reads leave unburned count for more next time."""
        missed = model.cover.fires(model.choices_of(samples)) == 0
        best = missed[missed.sum(axis=1) <= missed.sum(axis=1).min() + 1]
        for row, share in zip(model.rows.tolist(), best.mean(axis=0), strict=True):
            self.cursor.weights[row] = self.cursor.weights.get(row, 1.0) + round(4 * share) / 4

    def _repair(self, model: Qubo, samples: Array) -> Array:
        """A short swap search from the best read. A read with no source has nothing to repair."""
        choices, clock = model.choices_of(samples), self.search.clock
        if len(choices := choices[(choices >= 0).any(axis=1)]):
            start = choices[model.cover.shortfall(choices).argmin()]
            choices = swap_search(
                model.cover, seed=self._seed(), reads=1, steps=1000, start=start, clock=clock
            )
        return model.samples(choices)

    def _kind(self) -> Kind:
        if self._settings.row_generation:
            return "rows"
        if self.backend.warm_start and len(self.covers.witnesses) > _WARM_REDUCES_UP_TO:
            return "rows"  # It gains little from fewer variables, and few masks are dominated now.
        # The parts of auto share one cover, and weights and HiGHS need every source in it.
        return "shrunk" if self._modeller.formulation.qubo and self.role != "local" else "reduced"

    def _seed(self) -> int:
        return self.search.seed(self.cursor.length or 0, self.cursor.round)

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
        record: dict[str, Any] = {"reads": int(answer.counts.sum())} | {
            f"{kind}_reads": int(answer.counts[getattr(verdict, kind)].sum())
            for kind in ("covering", "valid", "strict")
        }
        if isinstance(model, Qubo):
            record["choices"] = model.cover.num_choices if model.cover.num_choices < 2**53 else None
            if "couplers" not in answer.details:
                record["couplers"] = model.bqm.num_interactions if self.backend.couplers else 0
            if self.role != "local":
                record |= uniform_chance(model.cover)
                if len(answer.samples):
                    record["energies"] = energy_bins(model, answer, verdict.valid)
            return record
        record |= model.summary()
        if self._settings.row_generation:  # Lazy constraints have added rows since it was built.
            added = len(self.covers.witnesses) - record["rows"]
            record |= {key: record[key] + added for key in ("rows", "constraints")}
        return record


def _forced(model: Model) -> bool:
    return isinstance(model, Qubo) and model.cover.num_choices == 1 and not model.cover.whole
