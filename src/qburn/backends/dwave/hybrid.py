"""Leap's hybrid solvers: BQM for QUBOs, and CQM for programs."""

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from qburn.backends.dwave.leap import Leap
from qburn.backends.dwave.options import HybridOptions
from qburn.backends.dwave.parameters import OutOfRange, check_names, misfit, require_within
from qburn.backends.dwave.reads import unpacked
from qburn.backends.dwave.solvers import choose_solver
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import NoEmbeddingError
from qburn.formulations.constrained import constrained_model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.jobs.paid import Job, run_jobs

__all__ = ["Cqm", "Hybrid"]


class Hybrid(Backend):
    name = "dwave-hybrid"
    hardware = paid = True
    max_variables = 120
    _kind = "bqm"

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = HybridOptions.of(options, self.name)
        self._leap = Leap(self._options.ocean_profile)
        self._solver: Any = None

    def solve(self, model: Qubo | ProgramModel, request: Request) -> Answer:
        def prepare() -> list[Job]:
            problem = self._problem(model)
            terms = self._terms(problem, request)
            seconds = terms["estimated_qpu_seconds"]
            parameters = self._options.parameters | {"time_limit": seconds}
            request.budget.require([seconds])  # An upload can take minutes.
            data = self._leap.upload(problem.to_file(), request.clock)

            def post(label: str) -> str:
                return self._leap.post(
                    self._solver, self._kind, data, parameters, label, request.clock
                )

            return [Job(seconds, post, terms, self._options.title(model.formulation, model.length))]

        [answer] = run_jobs(self._leap, prepare, request, self._options.timeout)
        details = answer["terms"] | answer["costs"] | {"problem_id": answer["id"]}
        samples = unpacked(answer, range(model.num_variables))
        counts = np.array(answer["counts"], np.int64)
        if "feasible" in answer:
            # The decoder would mend a read that breaks a constraint, and the solver get the credit.
            kept = np.array(answer["feasible"], bool)
            details["infeasible_reads"] = int(counts[~kept].sum())
            samples, counts = samples[kept], counts[kept]
        return Answer(samples, counts, details=details)

    def plan(self, model: Qubo | ProgramModel, request: Request) -> dict[str, Any]:
        if not self._leap.has_token:
            notice = "no D-Wave token, so the solver's limits and its least time are not known"
            seconds = self._options.time_limit
            return {"fits": None, "jobs": 1, "estimated_qpu_seconds": seconds, "notice": notice}
        try:
            return {"fits": True, "jobs": 1} | self._terms(self._problem(model), request)
        except (NoEmbeddingError, OutOfRange) as error:
            return misfit(error, self._solver.name)

    def close(self) -> None:
        self._leap.close()

    def _problem(self, model: Any) -> Any:
        return model.bqm

    def _sizes(self, problem: Any) -> dict[str, int]:
        count = problem.num_variables
        return {"variables": count, "biases": count + problem.num_interactions}

    def _least_seconds(self, sizes: dict[str, int], limits: Mapping[str, Any]) -> float:
        return float(np.interp(sizes["variables"], *np.array(limits["minimum_time_limit"]).T))

    def _terms(self, problem: Any, request: Request) -> dict[str, Any]:
        """The solver and the time to buy from it."""
        options, sizes = self._options, self._sizes(problem)
        self._solver = self._solver or choose_solver(
            self._leap, options.solver, self._kind, request
        )
        limits, name = self._solver.properties, self._solver.name
        check_names(options.parameters, limits, name)
        for what, count in sizes.items():
            if count > (most := limits.get(f"maximum_number_of_{what}", count)):
                raise NoEmbeddingError(f"the model has {count:,} {what}, and {name} takes {most:,}")
        least = self._least_seconds(sizes, limits)
        seconds = options.time_limit or least
        if seconds < least:
            raise OutOfRange(f"{name} needs a time_limit of at least {least:g} s for this model")
        most_seconds = 3600 * limits.get("maximum_time_limit_hrs", np.inf)
        require_within("time_limit", seconds, (least, most_seconds), name)
        return {"solver": name, "estimated_qpu_seconds": seconds}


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

    def _sizes(self, problem: Any) -> dict[str, int]:
        return {
            "variables": len(problem.variables),
            "constraints": len(problem.constraints),
            "biases": problem.num_biases(),
        }

    def _least_seconds(self, sizes: dict[str, int], limits: Mapping[str, Any]) -> float:
        """Ocean's rule, with its multipliers where the solver states none."""
        work = limits.get("num_variables_multiplier", 1.57e-4) * sizes["variables"]
        work += limits.get("num_biases_multiplier", 4.65e-6) * sizes["biases"]
        cells = sizes["variables"] * sizes["constraints"]
        work += limits.get("num_constraints_multiplier", 6.44e-9) * cells
        return float(max(work, limits["minimum_time_limit_s"]))
