"""Any dimod sampler as a backend."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qburn._runtime.blocking import call_blocking, call_in_process
from qburn._runtime.clock import OutOfTime
from qburn.backends.local.composites import accepted_options, explain_failure, layers
from qburn.backends.local.effort import affordable_reads
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import BackendError, InputError, QburnError, unknown
from qburn.formulations.qubo import Qubo

__all__ = ["Sampler", "answer_from"]

_RESPONSIVE = 3e8


def answer_from(sampleset: Any, size: int, name: str) -> Answer:
    """A dimod SampleSet over the variables 0 … size − 1, in that order and in binary."""
    if len(sampleset) == 0:
        return Answer.of(np.zeros((0, size), np.int8))
    position = {variable: column for column, variable in enumerate(sampleset.variables)}
    try:
        columns = [position[v] for v in range(size)]
    except KeyError:
        raise BackendError(f"{name} returned samples without all the model's variables") from None
    record = sampleset.record
    counts = np.maximum(record.num_occurrences, 1).astype(np.int64)
    return Answer((record.sample[:, columns] > 0).astype(np.int8), counts)


def _sample(sampler: Any, model: Qubo, options: Mapping[str, Any], name: str) -> Answer:
    sampleset = sampler.sample(model.bqm, **options)
    sampleset.resolve()
    answer = answer_from(sampleset, model.num_variables, name)
    return replace(answer, details={"couplers": model.bqm.num_interactions})


class Sampler(Backend):
    """Any object with dimod's sampler interface. Options go to its `sample` method."""

    reads = 32
    max_variables = 120

    def __init__(self, sampler: Any, options: Mapping[str, Any]) -> None:
        self.name = self.name or type(sampler).__name__
        self._sampler, self._options = sampler, dict(options)
        self._parameters = getattr(sampler, "parameters", None) or {}
        # Samplers ignore keywords that they do not know, so a typing error would pass unseen.
        for key in options.keys() - (accepted := accepted_options(sampler)):
            raise unknown(f"{self.name} option", key, accepted)
        self.reads = options.get("num_reads", self.reads)
        if any(type(layer).__name__ == "ExactSolver" for layer in layers(sampler)):
            self.max_variables = 16  # It lists all 2ⁿ states.

    def defaults(self, model: Qubo, request: Request) -> dict[str, Any]:
        return {}

    def work(self, size: int, options: Mapping[str, Any]) -> float:
        """About how many operations may pass before the sampler can be stopped."""
        return 1000.0 * size**2

    def solve(self, model: Qubo, request: Request) -> Answer:
        offered = {"seed": request.seed, "num_reads": self.reads} | self.defaults(model, request)
        options = {key: value for key, value in offered.items() if key in self._parameters}
        try:
            return self._call(model, options | self._options, request)
        except (QburnError, OutOfTime):
            raise
        except Exception as error:
            if cause := explain_failure(error):
                raise BackendError(f"{self.name} failed: {cause}") from error
            if self._options and isinstance(error, TypeError | ValueError | OverflowError):
                raise InputError(
                    f"{self.name} refused the options {self._options}: {error}"
                ) from error
            raise BackendError(f"{self.name} failed: {type(error).__name__}: {error}") from error

    def _call(self, model: Qubo, options: dict[str, Any], request: Request) -> Answer:
        sampler, stop = self._sampler, threading.Event()
        # Ocean's local samplers keep no state, so a copy in another process is as good.
        portable = type(sampler).__module__.startswith("dwave.samplers")
        if portable and isinstance(options.get("num_reads"), int):
            reads = affordable_reads(options["num_reads"], model.num_variables, request)
            options = options | {"num_reads": reads}
        portable &= not any(map(callable, options.values()))
        if portable and self.work(model.num_variables, options) > _RESPONSIVE:
            return call_in_process(_sample, sampler, model, options, self.name, clock=request.clock)
        if "interrupt_function" in self._parameters:
            options = {"interrupt_function": stop.is_set} | options
        return call_blocking(
            lambda: _sample(sampler, model, options, self.name),
            request.clock,
            stop.set,
            lambda: request.warn(f"{self.name} cannot be stopped, and runs on until its call ends"),
        )
