"""Leap's hybrid solvers: BQM for QUBOs, CQM for programs too, and the nonlinear solver for covers.

They charge seconds for the smallest job, and take large models. So each gets the unreduced model,
once for each length, and nothing that fits is decomposed unless the user asks.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dimod
import numpy as np

from qburn.backends.dwave.hybrid_limits import (
    Sizes,
    choose_models,
    least_seconds,
    oversize,
    quadratic_sizes,
)
from qburn.backends.dwave.leap import Leap
from qburn.backends.dwave.nonlinear import choices_in, nonlinear_model
from qburn.backends.dwave.options import HybridOptions
from qburn.backends.dwave.parameters import OutOfRange, check_names, misfit, require_within
from qburn.backends.dwave.solvers import choose_solver
from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.stored_reads import recorded_step, unpacked
from qburn.errors import NoEmbeddingError
from qburn.formulations.constrained import constrained_model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.jobs.ledger import Tariff
from qburn.jobs.paid import Job, run_jobs

__all__ = ["Cqm", "Hybrid", "Nonlinear"]

_NODES_A_SOURCE = 5  # Its integer, its radius, its distances, its ball, and the union so far.


class Hybrid(Backend):
    """The BQM solver, which returns one read a job."""

    name = "dwave-hybrid"
    hardware = paid = True
    patience = 1
    _kind = "bqm"

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = HybridOptions.of(options, self.name)
        self._leap = Leap(self._options.ocean_profile)
        self._solver: Any = None

    def takes_whole(self, size: dict[str, Any], request: Request) -> bool:
        def solver() -> tuple[str, Mapping[str, Any]]:
            if not self._leap.has_token:  # A dry run goes on without one.
                return self.name, {}
            return self._connect(request).name, self._solver.properties

        sizes, limit = self._expected(size), self._options.time_limit
        whole, self.max_variables = choose_models(sizes, solver, limit, request)
        return whole

    def solve(self, model: Qubo | ProgramModel, request: Request) -> Answer:
        def prepare() -> list[Job]:
            problem = self._problem(model)
            terms = self._terms(model, problem, request)
            seconds, parameters = terms["estimated_hybrid_seconds"], terms["parameters"]
            request.budget.require([seconds])  # An upload can take minutes.
            data = self._leap.upload(problem.to_file(), request.clock)
            post = partial(self._leap.post, self._solver, self._kind, data, parameters)
            title = self._options.title(model.formulation, model.length)
            tariff = Tariff.of(self._solver.properties)
            return [Job(seconds, partial(post, clock=request.clock), terms, title, tariff)]

        [answer] = run_jobs(self._leap, prepare, request, self._options.timeout)
        details = answer["terms"] | answer["costs"] | {"problem_id": answer["id"], "jobs": 1}
        details |= {"timing": answer.get("timing", {}), "waited_seconds": answer["waited_seconds"]}
        return self._reads(model, answer, details)

    def solve_many(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        return recorded_step(self, models, request, partial(super().solve_many, models, request))

    def plan(self, model: Qubo | ProgramModel, request: Request) -> dict[str, Any]:
        if not self._leap.has_token:
            return {
                "fits": None,
                "jobs": 1,
                "estimated_qpu_seconds": None,
                "estimated_hybrid_seconds": self._options.time_limit,
                "notice": "no D-Wave token, so the solver's limits and least time are not known",
            }
        try:
            return {"fits": True, "jobs": 1} | self._terms(model, self._problem(model), request)
        except (NoEmbeddingError, OutOfRange) as error:
            return misfit(error, self._solver.name)

    def close(self) -> None:
        self._leap.close()

    def _connect(self, request: Request) -> Any:
        if self._solver is None:
            self._solver = choose_solver(self._leap, self._options.solver, self._kind, request)
        return self._solver

    def _problem(self, model: Any) -> Any:
        """What is uploaded."""
        return model.bqm

    def _sizes(self, problem: Any) -> Sizes:
        count = problem.num_variables
        return {"variables": count, "biases": count + problem.num_interactions}

    def _expected(self, size: dict[str, Any]) -> Sizes:
        """`_sizes` for an unreduced model that is only counted."""
        return quadratic_sizes(size)

    def _reads(self, model: Any, answer: dict[str, Any], details: dict[str, Any]) -> Answer:
        samples = unpacked(answer, range(model.num_variables))
        counts = np.array(answer["counts"], np.int64)
        if "feasible" in answer:
            # The decoder would mend a read that breaks a constraint, and the solver get the credit.
            kept = np.array(answer["feasible"], bool)
            details["infeasible_reads"] = int(counts[~kept].sum())
            samples, counts = samples[kept], counts[kept]
        return Answer(samples, counts, details=details)

    def _terms(self, model: Any, problem: Any, request: Request) -> dict[str, Any]:
        """The solver and the time to buy from it."""
        options, sizes, solver = self._options, self._sizes(problem), self._connect(request)
        limits, name = solver.properties, solver.name
        check_names(options.parameters, limits, name)
        if reason := oversize(sizes, limits, name):
            raise NoEmbeddingError(f"the model {reason}")
        least = least_seconds(sizes, limits)
        seconds = options.time_limit or least
        if seconds < least:
            raise OutOfRange(f"{name} needs a time_limit of at least {least:g} s for this model")
        most_seconds = 3600 * limits.get("maximum_time_limit_hrs", np.inf)
        require_within("time_limit", seconds, (least, most_seconds), name)
        return {
            "solver": name,
            "solver_version": limits.get("version"),
            "parameters": options.parameters | {"time_limit": seconds},
            "estimated_qpu_seconds": None,  # The solver decides how much of its time that is.
            "estimated_hybrid_seconds": seconds,
            "quota_conversion_rate": limits.get("quota_conversion_rate"),
        }


class Cqm(Hybrid):
    """It is a heuristic, so a program that it cannot solve proves no bound."""

    name = "dwave-cqm"
    programs = True
    couplers = False
    _kind = "cqm"

    def _problem(self, model: Any) -> Any:
        if isinstance(model, ProgramModel):
            return constrained_model(model.program, range(model.num_variables))
        return dimod.ConstrainedQuadraticModel.from_bqm(model.bqm)

    def _sizes(self, problem: Any) -> Sizes:
        return {
            "variables": len(problem.variables),
            "constraints": len(problem.constraints),
            "biases": problem.num_biases(),
        }


class Nonlinear(Hybrid):
    """Stride. It is sent a model's cover and none of its penalties, and counts unburned rows."""

    name = "dwave-nl"
    couplers = penalties = False
    _kind = "nl"

    def _problem(self, model: Any) -> Any:
        return nonlinear_model(model.cover)

    def _sizes(self, problem: Any) -> Sizes:
        return {"nodes": problem.num_nodes(), "state_size": problem.state_size()}

    def _expected(self, size: dict[str, Any]) -> Sizes:
        nodes, centres = _NODES_A_SOURCE * (size["length"] + 1), size["variables"] // size["length"]
        return {"nodes": nodes, "state_size": 8 * size["rows"] * (centres + nodes)}

    def _reads(self, model: Any, answer: dict[str, Any], details: dict[str, Any]) -> Answer:
        del details["sizes"]
        return Answer.of(model.samples(choices_in(answer)), details=details)

    def _terms(self, model: Any, problem: Any, request: Request) -> dict[str, Any]:
        sizes = model.cover.sizes.tolist()
        own = {"objective": "unburned rows", "integer_variables": len(sizes), "sizes": sizes}
        return super()._terms(model, problem, request) | own
