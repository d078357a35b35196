"""Leap's hybrid BQM solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qburn.backends.dwave.leap import Leap, unpacked
from qburn.backends.dwave.options import HybridOptions
from qburn.backends.jobs import Job, run_jobs
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import BackendError, InputError
from qburn.formulations.squares import QuboModel
from qburn.validation import validated

__all__ = ["Hybrid"]


class Hybrid(Backend):
    name = "dwave-hybrid"
    hardware = paid = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = validated(HybridOptions, options, "dwave-hybrid option")
        self._leap = Leap(self._options.ocean_profile)

    def solve(self, model: QuboModel, request: Request) -> Answer:
        terms = request.notes.get("terms")
        if terms is None:
            request.notes.put("terms", terms := self._terms(model))
        seconds = terms["estimated_qpu_seconds"]

        def post(label: str) -> str:
            return self._leap.post(
                self._solver(terms["solver"]), model.bqm, label, time_limit=seconds
            )

        [answer] = run_jobs(self._leap, [Job(seconds, post)], request, self._options.timeout)
        details = terms | {"problem_id": answer["id"], "qpu_seconds": answer["seconds"]}
        samples = unpacked(answer, range(model.num_variables))
        return Answer(samples, np.array(answer["counts"], np.int64), details=details)

    def plan(self, model: QuboModel, request: Request) -> dict[str, Any]:
        if self._leap.has_token:
            return {"fits": True, "jobs": 1} | self._terms(model)
        notice = "no D-Wave token, so the solver's limits and its least time are not known"
        seconds = self._options.time_limit
        return {"fits": None, "jobs": 1, "estimated_qpu_seconds": seconds, "notice": notice}

    def close(self) -> None:
        self._leap.close()

    def _solver(self, choice: Any) -> Any:
        return self._leap.solver(choice, hybrid=True, supported_problem_types__contains="bqm")

    def _terms(self, model: QuboModel) -> dict[str, Any]:
        """The solver and the time to buy from it."""
        solver, size = self._solver(self._options.solver), model.num_variables
        limits, biases = solver.properties, size + model.bqm.num_interactions
        if size > limits.get("maximum_number_of_variables", size) or biases > limits.get(
            "maximum_number_of_biases", biases
        ):
            raise BackendError(
                f"{size:,} variables and {biases:,} biases are too many for {solver.name}"
            )
        sizes, times = np.array(limits["minimum_time_limit"]).T
        least = float(np.interp(size, sizes, times))
        seconds = self._options.time_limit or least
        if seconds < least:
            raise InputError(
                f"{solver.name} needs a time_limit of at least {least:g} s for this model"
            )
        return {"solver": solver.name, "estimated_qpu_seconds": seconds}
