"""QUBOs on an annealer: embed, split into jobs, run, and unembed."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from qburn.backends.dwave.batches import Batch, batches
from qburn.backends.dwave.chips import MARGIN, flawless_chip, leap_chip
from qburn.backends.dwave.cliques import Chains
from qburn.backends.dwave.embedding import Embedder
from qburn.backends.dwave.emulator import anneal, betas_along
from qburn.backends.dwave.leap import Leap
from qburn.backends.dwave.options import QpuOptions
from qburn.backends.dwave.parameters import OutOfRange, misfit
from qburn.backends.dwave.reads import unembedded
from qburn.backends.dwave.solvers import choose_solver
from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.stored_reads import packed, recorded_step
from qburn.errors import InputError, NoEmbeddingError
from qburn.formulations.qubo import Qubo
from qburn.jobs.ledger import Tariff
from qburn.jobs.paid import Job, run_jobs
from qburn.jobs.services import JobRefused

__all__ = ["Qpu"]

# Default reads. A step needs only one good move, and there are many steps.
_READS, _STEP_READS = 500, 100
# A greater share of broken chains gets a warning. Models that anneal well have a few hundredths.
_MANY_BREAKS = 0.1
_ONLY_ON = {
    "leap": ("solver", "ocean_profile", "timeout", "label"),
    "emulated": ("size", "num_sweeps", "control_error"),
}
_EMULATED_PARAMETERS = ("auto_scale", "programming_thermalization", "readout_thermalization")


class _NoPlace(NoEmbeddingError):
    """Every sub-model of a step is larger than the chip's cliques."""


class Qpu(Backend):
    """A whole model gets an embedding of its own. A step's sub-models share a job, on cliques."""

    hardware = sparse = keeps_steps = True
    max_variables: int = 48

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = given = QpuOptions.of(options, "dwave-qpu")
        self.reads, self.sub_models = given.num_reads or _READS, given.sub_models
        self.paid = given.device == "leap"
        self.name = "dwave-qpu" if self.paid else "dwave-qpu-emulated"
        self._leap = Leap(given.ocean_profile)
        self._embedder: Embedder | None = None
        self._size, self._packing, self._fitted = self.max_variables, dict[str, Any](), False
        self._warned = False
        other = "emulated" if self.paid else "leap"
        self.notices = [
            f"the option {name} has no effect unless device is {other}"
            for name in _ONLY_ON[other]
            if name in given.model_fields_set
        ]
        if not self.paid:
            for name in [*given.parameters, *["fast_anneal"] * given.fast_anneal]:
                if name not in _EMULATED_PARAMETERS:
                    raise InputError(f"the emulated chip does not model {name}: it needs a QPU")

    def solve(self, model: Qubo, request: Request) -> Answer:
        answers = self._run(partial(self._whole, model, request), model, request)
        [answer] = self._answers([model], answers, request)
        more = {"problem_ids": [job["id"] for job in answers if "id" in job]}
        return Answer(answer.samples, answer.counts, details=answer.details | more)

    def solve_many(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        """The first answer has the job's details. A model that has no place gets no reads."""
        return recorded_step(self, models, request, partial(self._solve_step, models, request))

    def _solve_step(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        try:
            answers = self._run(partial(self._step, models, request), models[0], request)
        except _NoPlace as error:
            if self._fitted:
                raise
            # A resumed step was made for the chip as it was. The next is made after `fit`.
            request.warn(f"a step was skipped: {error}")
            return [Answer.of(np.zeros((0, model.num_variables), np.int8)) for model in models]
        return self._answers(models, answers, request)

    def plan(self, model: Qubo, request: Request) -> dict[str, Any]:
        return self._plan(partial(self._whole, model, request), request)

    def plan_many(self, models: Sequence[Qubo], request: Request) -> dict[str, Any]:
        return self._plan(partial(self._step, models, request), request)

    def encoding_for(self, formulation: str) -> str:
        suits = formulation != "moves" and not self._options.speak_of_bits
        return "tree" if suits else "one-hot"

    def fit(self, request: Request, max_variables: int | None = None) -> int:
        """The size of the chip's cliques. `sub_models` is lowered to their number."""
        self._size, self._fitted = max_variables or Qpu.max_variables, True
        stored = request.memory.get("cliques") or {}
        if stored.get("asked") == self._asked():
            self._adopt(stored)  # A job that was sent is collected without its chip.
        else:
            self._pack(self._connect(request, or_flawless=True), request)
        if self.max_variables < (max_variables or 0):
            request.warn(f"the chip holds sub-models of only {self.max_variables} variables")
        chosen = "sub_models" in self._options.model_fields_set
        if chosen and self.sub_models < self._options.sub_models:
            request.warn(f"the chip holds only {self.sub_models} sub-models at once")
        return self.max_variables

    def close(self) -> None:
        self._leap.close()

    def _connect(self, request: Request, *, or_flawless: bool = False) -> Embedder:
        """The chip, with its embedder. `or_flawless` lets one stand in if there is no token."""
        options = self._options
        flawless = not self.paid or (or_flawless and not self._leap.has_token)
        if self._embedder is None or flawless != (self._embedder.chip.solver is None):
            if flawless:
                chip = flawless_chip(options.topology, options.size)
            else:
                chip = leap_chip(
                    choose_solver(self._leap, options.solver, "ising", request, options.topology)
                )
            self._embedder = Embedder(chip, options)
        return self._embedder

    def _whole(self, model: Qubo, request: Request, embedder: Embedder) -> list[Batch]:
        place, method = embedder.place(model, request)
        jobs = batches([model], [place], self.reads, embedder.chip, self._options, request)
        jobs[0].terms["facts"]["embedding_method"] = method
        return jobs

    def _step(self, models: Sequence[Qubo], request: Request, embedder: Embedder) -> list[Batch]:
        sizes = [model.num_variables for model in models]
        stored = self._packing or request.memory.get("cliques") or {}
        self._size = max(stored["asked"][0] if stored else self._size, *sizes)
        if stored.get("asked") == self._asked() and embedder.intact(stored["cliques"]):
            self._adopt(stored)
        else:
            self._pack(embedder, request)
        free: list[Chains] = self._packing["cliques"][::-1]
        places = [
            embedder.at(free.pop()[:size]) if free and 0 < size <= self.max_variables else None
            for size in sizes
        ]
        if not any(places):
            raise _NoPlace(
                f"{embedder.chip.name} holds a clique of {self.max_variables} variables, and a "
                f"sub-model has {max(sizes)}: lower --max-variables"
            )
        reads = self._options.num_reads or _STEP_READS
        return batches(models, places, reads, embedder.chip, self._options, request)

    def _asked(self) -> list[Any]:
        """What the cliques depend on, besides the chip's working graph."""
        options = self._options
        own = "function" if callable(options.embedding) else options.embedding
        return [self._size, options.sub_models, own, options.solver, options.topology, options.size]

    def _pack(self, embedder: Embedder, request: Request) -> None:
        if self._options.embedding == "minorminer":
            request.warn("sub-models are placed on cliques, so minorminer does not embed them")
        cliques = embedder.cliques(self._size, self._options.sub_models, request)
        self._adopt({"asked": self._asked(), "cliques": cliques})
        if embedder.chip.solver is not None or not self.paid:
            request.memory.put("cliques", self._packing)

    def _adopt(self, packing: dict[str, Any]) -> None:
        self._packing = packing
        self.max_variables, self.sub_models = len(packing["cliques"][0]), len(packing["cliques"])

    def _run(
        self, lay_out: Callable[[Embedder], list[Batch]], model: Qubo, request: Request
    ) -> list[dict[str, Any]]:
        """Each job's raw reads, with its terms."""
        if not self.paid:
            rng = np.random.default_rng([request.seed, 1])
            jobs = [self._emulate(job, rng, request) for job in lay_out(self._connect(request))]
            if request.notes.durable:
                request.notes.put("emulated", jobs)
            return jobs
        title = self._options.title(model.formulation, model.length)

        def prepare() -> list[Job]:
            chip = self._connect(request).chip
            tariff = Tariff.of(chip.properties)

            def post(job: Batch, label: str) -> str:
                data, clock = job.encoded(chip), request.clock
                return self._leap.post(chip.solver, "ising", data, job.parameters, label, clock)

            return [
                Job(MARGIN * job.terms["estimate"], partial(post, job), job.terms, title, tariff)
                for job in lay_out(self._connect(request))
            ]

        try:
            return run_jobs(self._leap, prepare, request, self._options.timeout)
        except JobRefused:
            # A long run can outlast its chip's working graph, and the refusal cost nothing.
            before, self._embedder = self._embedder, None
            if not before or not before.chip.solver:
                raise
            chip = self._connect(request).chip
            if chip.solver.identity == before.chip.solver.identity:
                raise
            request.warn(f"{before.chip.name} has changed or gone, so jobs now go to {chip.name}")
            return run_jobs(self._leap, prepare, request, self._options.timeout)

    def _emulate(self, job: Batch, rng: np.random.Generator, request: Request) -> dict[str, Any]:
        reverse, reads = "initial_state" in job.parameters, job.parameters["num_reads"]
        schedule = job.parameters["anneal_schedule"] if reverse else None
        spins = anneal(
            job.problem,
            reads,
            betas_along(schedule, self._options.num_sweeps),
            from_start=reverse,
            error=self._options.control_error,
            rng=rng,
            clock=request.clock,
        )
        return packed(job.problem.qubits.tolist(), spins, [1] * reads) | {"terms": job.terms}

    def _answers(
        self, models: Sequence[Qubo], jobs: list[dict[str, Any]], request: Request
    ) -> list[Answer]:
        method, rng = self._options.chain_break_method, np.random.default_rng([request.seed, 2])
        details = _facts([job["terms"] for job in jobs]) | {
            "problem_id": jobs[0].get("id"),
            "embedding": jobs[0]["terms"]["embeddings"][0],
            "chain_break_method": method if isinstance(method, str) else "function",
        }
        for name in ("qpu_seconds", "quota_seconds"):
            details[name] = sum(job.get("costs", {}).get(name) or 0.0 for job in jobs)
        if self.paid:
            details["timing"] = jobs[0].get("timing", {})
            details["waited_seconds"] = sum(job["waited_seconds"] for job in jobs)
        found = [unembedded(jobs, part, m.bqm, method, rng) for part, m in enumerate(models)]
        rates = [each.break_rate for each in found]
        answers = [Answer(each.samples, each.counts, details=each.details) for each in found]
        if len(models) > 1:  # A probe shows the first's details, which must speak for them all.
            placed = [
                rate for rate, at in zip(rates, jobs[0]["terms"]["embeddings"], strict=False) if at
            ]
            details |= {"chain_break_rates": rates, "chain_break_rate": float(np.mean(placed))}
        answers[0].details.update(details)
        self._warn_of_breaks(answers[0].details["chain_break_rate"], models[0], request)
        return answers

    def _warn_of_breaks(self, rate: float, model: Qubo, request: Request) -> None:
        if rate > _MANY_BREAKS and not self._warned:
            self._warned = True
            tree = "--qubo-encoding tree, " * (not model.encoding.connected)
            request.warn(
                f"{rate:.0%} of the chains broke, so the reads say little about the model: try "
                f"{tree}a greater chain_strength, or a smaller model"
            )

    def _plan(self, lay_out: Callable[[Embedder], list[Batch]], request: Request) -> dict[str, Any]:
        embedder = self._connect(request, or_flawless=True)
        facts: dict[str, Any] = {"fits": True}
        if self.paid and embedder.chip.solver is None:
            facts["notice"] = (
                "no D-Wave token, so this is for a flawless chip; a real one has fewer qubits"
            )
        try:
            return facts | _facts([job.terms for job in lay_out(embedder)])
        except (NoEmbeddingError, OutOfRange) as error:
            return facts | misfit(error, embedder.chip.name)


def _facts(terms: list[dict[str, Any]]) -> dict[str, Any]:
    estimate = sum(each["estimate"] for each in terms)
    return dict(terms[0]["facts"], jobs=len(terms), estimated_qpu_seconds=estimate)
