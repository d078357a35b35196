"""dimod samplers: simulated annealing, tabu search, and the user's own."""

import threading
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np

from qburn.backends.blocking import call_blocking
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import BackendError, InputError, unknown
from qburn.formulations.qubo import QuboModel

__all__ = ["Annealing", "Sampler", "Tabu", "answer_from"]


def answer_from(sampleset: Any, size: int, name: str) -> Answer:
    """A dimod SampleSet over the variables 0 … size − 1, in that order and in binary."""
    if len(sampleset) == 0:
        return Answer.of(np.zeros((0, size), np.int8))
    try:
        columns = [sampleset.variables.index(v) for v in range(size)]
    except ValueError:
        raise BackendError(f"{name} returned samples without all the model's variables") from None
    record = sampleset.record
    counts = np.maximum(record.num_occurrences, 1).astype(np.int64)
    return Answer((record.sample[:, columns] > 0).astype(np.int8), counts)


class Sampler(Backend):
    """Any object with dimod's sampler interface. Options go to its `sample` method."""

    reads = 32

    def __init__(self, sampler: Any, options: Mapping[str, Any]) -> None:
        self.name = self.name or type(sampler).__name__
        self._sampler, self._options = sampler, dict(options)
        self._parameters = getattr(sampler, "parameters", None) or {}
        # Samplers ignore keywords that they do not know, so a typing error would pass unseen.
        for key in options:
            if key not in self._parameters:
                raise unknown(f"{self.name} option", key, self._parameters)
        self.reads = options.get("num_reads", self.reads)
        properties = getattr(sampler, "properties", None) or {}
        while "child_properties" in properties:
            properties = properties["child_properties"]
        self.paid = self.scarce = properties.get("category") in ("qpu", "hybrid")

    def defaults(self, model: QuboModel, request: Request) -> dict[str, Any]:
        return {}

    def solve(self, model: QuboModel, request: Request) -> Answer:
        stop = threading.Event()
        offered = {"seed": request.seed, "num_reads": self.reads, "interrupt_function": stop.is_set}
        offered |= self.defaults(model, request)
        options = {key: value for key, value in offered.items() if key in self._parameters}
        bqm, label = model.bqm, uuid.uuid4().hex
        if self.paid:
            request.budget.reserve({label: 0.0})

        def sample() -> Any:
            sampleset = self._sampler.sample(bqm, **options | self._options)
            sampleset.resolve()
            return sampleset

        sampleset = call_blocking(lambda: self._guarded(sample), request.clock, stop.set)
        if self.paid:
            timing = sampleset.info.get("timing", sampleset.info)
            spent = timing.get("charge_time", timing.get("qpu_access_time", 0))
            request.budget.settle(label, spent / 1e6)
        return answer_from(sampleset, model.num_variables, self.name)

    def _guarded(self, sample: Any) -> Any:
        try:
            return sample()
        except Exception as error:
            if self._options and isinstance(error, TypeError | ValueError | OverflowError):
                raise InputError(
                    f"{self.name} refused the options {self._options}: {error}"
                ) from error
            raise BackendError(f"{self.name} failed: {type(error).__name__}: {error}") from error


class Annealing(Sampler):
    """dwave-samplers' simulated annealing."""

    name = "sa"

    def __init__(self, options: Mapping[str, Any]) -> None:
        from dwave.samplers import SimulatedAnnealingSampler

        super().__init__(SimulatedAnnealingSampler(), options)

    def defaults(self, model: QuboModel, request: Request) -> dict[str, Any]:
        if "beta_schedule" in self._options:
            return {}
        # From where a second source for a radius is likely, to where an unburned row is not.
        row = float((model.slopes + model.curvatures).min())
        betas = [0.7 / max(model.penalty, row), 6 / min(model.penalty, row)]
        return {"num_sweeps": 300 << min(request.effort, 6), "beta_range": betas}


class Tabu(Sampler):
    """dwave-samplers' tabu search."""

    name = "tabu"
    reads = 8

    def __init__(self, options: Mapping[str, Any]) -> None:
        from dwave.samplers import TabuSampler

        super().__init__(TabuSampler(), options)

    def defaults(self, model: QuboModel, request: Request) -> dict[str, Any]:
        # It stops after a count of moves and not after a time, so that a seed repeats a run.
        moves = 500 << min(request.effort, 6)
        return {
            "timeout": None,
            "num_restarts": 4,
            "lower_bound_z": 0,
            "coefficient_z_first": moves,
            "coefficient_z_restart": moves,
        }
