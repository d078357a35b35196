"""Asking a backend about one length: solve a cover, check its reads, and add what they miss."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.backends.protocol import Answer, Backend, Request
from qburn.cover import Cover
from qburn.cover.farthest import extend
from qburn.cover.swap import swap_search
from qburn.cover.whole import WholeCover
from qburn.cover.witnesses import PER_SPARED
from qburn.errors import QburnError
from qburn.formulations.model import Model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.formulations.squares import QuboModel
from qburn.records.result import Probe, Provenance
from qburn.search.adaptive import PATIENCE_FACTOR, ROUNDS_PER_EFFORT, adapt
from qburn.search.context import Search
from qburn.search.local_growth import grow_locally
from qburn.search.measures import coefficients, unaided_reads
from qburn.search.models import Covers, Kind, Modeller
from qburn.search.reads import Verdict, affordable, energy_bins, judge, uniform_chance
from qburn.search.row_generation import add_rows, violated_rows
from qburn.search.state import Cursor

__all__ = ["Outcome", "WitnessLoop"]

Outcome = Literal["burned", "grew", "missed", "infeasible"]

# Fruitless probes in a row, each with more effort. A device's probes are dear, so it gets fewer.
_PATIENCE, _DEVICE_PATIENCE = 5, 3
# With more witnesses, few candidates are dominated, so swap search gets them all.
_WARM_REDUCES_UP_TO = 128
# A guard against a sampler whose reads add a witness every time, on a huge graph.
_MOST_ROUNDS = 10_000
# A probe may add one witness for every so many that there are. `auto` adds at least a few, since it
# wants the fewest probes where a backend wants the smallest model.
_WITNESSES_PER_NEW, _LEAST_NEW_LOCALLY = 12, 3
# With so many witnesses for each variable allowed, a model is not built to see whether it fits.
_FAR_TOO_MANY = 8
# A repair is a short swap search, so that the sampler's read still matters.
_REPAIR_STEPS = 1000


@dataclass
class WitnessLoop:
    """One backend at work on one problem. An unreduced model has no witnesses to add.

    Attributes:
        role: `local` if it is a part of `auto`, whose near misses may be made longer sequences.
        probes: where each probe is recorded.
        unreduced: the backend gets the whole model, though the settings did not ask for that.
    """

    search: Search
    backend: Backend
    covers: Covers
    role: Literal["backend", "fallback", "local"]
    probes: list[Probe]
    cursor: Cursor = field(default_factory=Cursor)
    unreduced: bool = False

    def __post_init__(self) -> None:
        self._settings, self._bounds = self.search.settings, self.search.bounds
        formulation = self._settings.model
        self.whole = self.unreduced or not self._settings.reduced or formulation.build is None
        self._modeller = Modeller(
            self.search.problem, self._settings, self.backend, whole=self.whole
        )
        self._adapts = self._settings.guide == "adaptive" and "guide" in formulation.settings
        self._adapts &= self.role != "local"
        self._chance: tuple[Cover, dict[str, Any]] | None = None

    @property
    def patience(self) -> int:
        """Fruitless probes in a row before a length is given up."""
        backend = self.backend
        if backend.exact and not self._adapts:
            return 1
        usual = backend.patience or (_DEVICE_PATIENCE if backend.hardware else _PATIENCE)
        if self._adapts and not backend.paid:
            usual *= PATIENCE_FACTOR
        if self.role != "local" and self._bounds.lower > (self._settings.length or math.inf):
            usual = 1  # No effort can help, but the reads may be of interest.
        return self._settings.patience or usual

    def ask(self, length: int, most_variables: int | None = None) -> Outcome:
        """Probe until a read burns the graph, or the cover is infeasible, too large or unsolved."""
        cursor = self.cursor
        self.turn_to(length)
        while cursor.misses < self.patience and cursor.round < _MOST_ROUNDS:
            if self.exceeds(length, most_variables):
                break
            outcome = self.probe(length)
            if outcome in ("burned", "infeasible"):
                return outcome
        return "missed"

    def exceeds(self, length: int, most_variables: int | None) -> bool:
        """Whether the next model has more variables than that."""
        problem = self.search.problem
        if most_variables is None or self.search.recorder.model(len(self.probes), problem):
            return False
        if self.whole:
            saved = self._modeller.saved_variables(WholeCover(problem, length, None))
            return bool(self._modeller.size(length)["variables"] - saved > most_variables)
        if min(PER_SPARED * problem.spared, len(problem.targets)) > _FAR_TOO_MANY * most_variables:
            return True  # The last source alone would have a variable for each of those witnesses.
        cover, slack = self.covers.get(self._kind(), length), self._modeller.formulation.slack
        bits = cover.size - self._modeller.saved_variables(cover)
        return bits + (int(slack(cover).sum()) if slack else 0) > most_variables

    def turn_to(self, length: int) -> None:
        cursor, settings = self.cursor, self._settings
        if cursor.length == length:
            return
        cursor.length, cursor.round, cursor.misses, cursor.weights = length, 0, 0, {}
        cursor.guide = None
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
        modeller, clock, cursor = self._modeller, self.search.clock, self.cursor
        if self.whole and self.backend.couplers:
            modeller.require_whole(length, couplers=True)
        if modeller.formulation.build is None:
            return modeller.whole(length, clock)
        cover = self.covers.get("whole" if self.whole else self._kind(), length)
        weighted = cursor.weights and (self._adapts or not self.whole)
        weights = cursor.row_weights(cover.rows) if weighted else None
        return modeller.on(cover, clock, weights, guide=cursor.guide)

    def request(self, model: Model, **more: Any) -> Request:
        hint = self.cursor.hint
        if isinstance(model, Qubo) and hint and self.backend.warm_start:
            # After a shorter length is taken up, the same centres serve one radius lower.
            more["start"] = model.cover.choice_of(np.array(hint[-len(model.cover.source_radii) :]))
        if isinstance(model, ProgramModel):
            more["target"] = model.objective_at(self._bounds.lower)
            if self._settings.row_generation and self.backend.lazy:
                more["separate"] = partial(violated_rows, self.covers.witnesses, model)
        effort = self.cursor.misses // (ROUNDS_PER_EFFORT if self._adapts else 1)
        return self.search.request(self._seed(), effort=effort, **more)

    def is_spared(self, model: Model) -> bool:
        """Whether the model leaves one choice, which is not worth a device's job, or no bit."""
        device = self.backend.paid or self.backend.hardware
        return (_forced(model) and device) or not model.num_variables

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
            repairs = self._repair(model, answer.samples)
            by.repaired = len(repairs) > 0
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
        stored = recorder.answer(number) if begun else None
        if stored:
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
        if isinstance(model, Qubo) and len(answer.samples):
            self._reweigh(model, answer.samples, solved=verdict.closest is not None)
        if verdict.closest is None:
            return "missed"
        if self.role == "local" and verdict.lateness + model.length < bounds.upper:
            bounds.offer(extend(model.problem, verdict.closest), f"{by.name}+farthest-first")
        return "grew" if self._grow(verdict, model.length) else "missed"

    def _grow(self, verdict: Verdict, length: int) -> int:
        witnesses = self.covers.witnesses
        if self._settings.row_generation:
            return add_rows(witnesses, verdict.late[0], length)
        least = _LEAST_NEW_LOCALLY if self.role == "local" else 1
        count = max(least, len(witnesses) // _WITNESSES_PER_NEW)
        return witnesses.add_farthest(verdict.late, verdict.urgency, count)

    def _reweigh(self, model: Qubo, samples: Array, *, solved: bool) -> None:
        """Set the next model's penalties. Only the adaptive guide changes the paper's own."""
        if self._adapts:
            adapt(self.cursor, model, samples)
        elif self.backend.couplers and not (solved or self.whole):
            self._raise_weights(model, samples)

    def _raise_weights(self, model: Qubo, samples: Array) -> None:
        """Make the rows that the best reads leave unburned count for more next time."""
        missed = model.cover.fires(model.choices_of(samples)) == 0
        best = missed[missed.sum(axis=1) <= missed.sum(axis=1).min() + 1]
        for row, share in zip(model.rows.tolist(), best.mean(axis=0), strict=True):
            self.cursor.weights[row] = self.cursor.weights.get(row, 1.0) + round(4 * share) / 4

    def _repair(self, model: Qubo, samples: Array) -> Array:
        """A short swap search from the best read. A read with no source has nothing to repair."""
        choices, clock = model.choices_of(samples), self.search.clock
        choices = choices[(choices >= 0).any(axis=1)]
        if len(choices):
            start = choices[model.cover.shortfall(choices).argmin()]
            choices = swap_search(
                model.cover,
                seed=self._seed(),
                reads=1,
                steps=_REPAIR_STEPS,
                start=start,
                clock=clock,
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
            "qubo_encoding": model.encoding.name if isinstance(model, Qubo) else None,
            "variables": model.num_variables,
            "rows": len(model.rows),
            "whole": self.whole,
            "grown_locally": self.cursor.grown_locally,
        } | ({"penalties": self._penalties(model)} if self._adapts else {})

    def _penalties(self, model: Model) -> dict[str, Any]:
        """The keywords of `qburn.uqubo` that give this round's penalties again."""
        assert isinstance(model, QuboModel)
        labels, guide, raised = model.graph.plain_labels, self.cursor.guide, model.slopes != 1
        pairs = zip(labels(model.rows[raised]), model.slopes[raised].tolist(), strict=True)
        keywords = {
            "guide": "greedy" if guide is None else labels(guide),
            "lambda1": list(map(list, pairs)),
        }
        if model.encoding.name == "one-hot":
            return keywords | {"penalty": model.penalty}
        return keywords | {"qubo_encoding": model.encoding.name}  # Its P varies by candidate.

    def _uniform_chance(self, cover: Cover) -> dict[str, Any]:
        """It is worked out once for a cover that is asked about again."""
        if self._chance is None or self._chance[0] is not cover:
            self._chance = cover, uniform_chance(cover, self.search.clock)
        return self._chance[1]

    def _describe(self, model: Model, answer: Answer, verdict: Verdict) -> dict[str, Any]:
        record: dict[str, Any] = {"reads": answer.reads} | {
            f"{kind}_reads": int(answer.counts[getattr(verdict, kind)].sum())
            for kind in ("covering", "valid", "strict")
        }
        if answer.dropped:
            record["dropped_reads"] = answer.dropped
        if isinstance(model, Qubo):
            record["choices"] = model.cover.num_choices if model.cover.num_choices < 2**53 else None
            if "couplers" not in answer.details:
                record["couplers"] = model.bqm.num_interactions if self.backend.couplers else 0
            if self.role != "local":
                record |= self._uniform_chance(model.cover)
                record["unaided_reads"] = unaided_reads(model, answer)
                if self.backend.couplers:
                    record |= coefficients(model)
                if len(answer.samples):
                    record["energies"] = energy_bins(model, answer, verdict.valid)
            return record
        record |= model.summary()
        if isinstance(model, ProgramModel) and self.role != "local":
            record |= coefficients(model)
        if self._settings.row_generation:  # Lazy constraints have added rows since it was built.
            added = len(self.covers.witnesses) - record["rows"]
            record |= {key: record[key] + added for key in ("rows", "constraints")}
        return record


def _forced(model: Model) -> bool:
    return isinstance(model, Qubo) and model.cover.num_choices == 1 and not model.cover.whole
