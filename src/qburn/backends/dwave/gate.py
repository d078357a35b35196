"""A stand-in for the solver inside one of Ocean's samplers. It sends each job as qburn's own."""

import io
import json
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import dimod
from dwave.cloud.coders import encode_problem_as_qp
from dwave.cloud.exceptions import ProblemStructureError

from qburn.backends.dwave.chips import MARGIN, leap_chip
from qburn.backends.dwave.leap import Leap
from qburn.backends.dwave.options import plain
from qburn.backends.dwave.parameters import check_parameters, require_within
from qburn.backends.dwave.reads import unpacked
from qburn.backends.protocol import Request
from qburn.errors import InputError
from qburn.jobs.paid import Job

__all__ = ["GatedSolver"]

Send = Callable[[Leap, bytes, Callable[[Request, str], Job]], dict[str, Any]]


class GatedSolver:
    """Has the solver's facts, and of its methods those that DWaveSampler and LeapHybridSampler use.

    `send` takes the service, what tells the problem from others, and a maker of its job.
    """

    def __init__(self, solver: Any, leap: Leap, send: Send) -> None:
        self._solver, self._leap, self._send = solver, leap, send

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name.startswith(("sample", "upload")) or name == "client":
            raise InputError(f"the budget cannot meter a solver's {name}: use its sample_bqm")
        return getattr(self._solver, name)

    def upload_bqm(self, model: Any) -> "Future[Any]":
        """Keep the model in place of an id. It is uploaded only if its job is to be sent."""
        kept: Future[Any] = Future()
        kept.set_result(model if isinstance(model, dimod.BQM) else dimod.BQM.from_file(model))
        return kept

    def sample_ising(self, linear: Any, quadratic: Any, offset: float = 0, **more: Any) -> Any:
        return self.sample_bqm(dimod.BQM.from_ising(linear, quadratic, offset), **more)

    def sample_qubo(self, qubo: Any, offset: float = 0, **more: Any) -> Any:
        return self.sample_bqm(dimod.BQM.from_qubo(qubo, offset), **more)

    def sample_bqm(self, bqm: Any, label: str | None = None, **given: Any) -> "_Finished":
        solver, leap, variables = self._solver, self._leap, list(bqm.variables)
        if solver.hybrid:
            kind, parameters = "bqm", plain(given)
            numbered = bqm.relabel_variables({v: i for i, v in enumerate(variables)}, inplace=False)
            problem, columns = numbered.to_file().read(), list(range(len(variables)))
            seconds = self._time_limit(parameters)
        else:
            linear, quadratic = dict(bqm.linear), dict(bqm.quadratic)
            if not solver.check_problem(linear, quadratic):
                raise ProblemStructureError(f"the problem does not fit {solver.name}")
            kind, chip = "ising" if bqm.vartype is dimod.SPIN else "qubo", leap_chip(solver)
            parameters = plain(solver.reformat_parameters(kind, given, chip.properties))
            check_parameters(parameters, chip.properties, chip.name)
            data = encode_problem_as_qp(solver, linear, quadratic, undirected_biases=True)
            problem, columns = json.dumps(data).encode(), variables
            reads = parameters.get("num_reads", 1)
            seconds = MARGIN * chip.seconds(len(variables), reads, parameters)

        def job(request: Request, title: str) -> Job:
            request.budget.require([seconds])
            sent = leap.upload(io.BytesIO(problem), request.clock) if solver.hybrid else data
            return Job(
                seconds,
                lambda name: leap.post(solver, kind, sent, parameters, name, request.clock),
                title=label or title,
            )

        answer = self._send(leap, problem, job)
        bits = unpacked(answer, columns)
        values = 2 * bits - 1 if bqm.vartype is dimod.SPIN else bits
        info = {"problem_id": answer["id"]}
        info |= answer["timing"] if solver.hybrid else {"timing": answer["timing"]}
        return _Finished(
            dimod.SampleSet.from_samples_bqm(
                (values, variables), bqm, num_occurrences=answer["counts"], info=info
            )
        )

    def _time_limit(self, parameters: dict[str, Any]) -> float:
        if "time_limit" not in parameters:
            raise InputError(f"the budget cannot bound a job on {self.name} without a time_limit")
        most = 3600 * self.properties.get("maximum_time_limit_hrs", float("inf"))
        require_within("time_limit", parameters["time_limit"], (0, most), self.name)
        return float(parameters["time_limit"])


class _Finished:
    """As much of Ocean's future as its samplers use."""

    def __init__(self, sampleset: Any) -> None:
        self.sampleset, self.id = sampleset, sampleset.info["problem_id"]

    def done(self) -> bool:
        return True

    def wait_id(self, timeout: float | None = None) -> str:
        return str(self.id)
