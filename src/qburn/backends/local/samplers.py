"""Any dimod sampler as a backend."""

import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qburn._runtime.blocking import call_blocking, call_in_process
from qburn._runtime.clock import OutOfTime
from qburn.backends.local.composites import (
    accepted_options,
    explain_failure,
    layers,
    own_reads,
    takes,
)
from qburn.backends.local.effort import affordable_reads
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import BackendError, InputError, QburnError, unknown
from qburn.formulations.qubo import Qubo

__all__ = ["Sampler", "answer_from", "sampled"]

_RESPONSIVE = 3e8
_OCEAN = ("dimod.", "dwave.", "hybrid.")
# OpenJij's quantum annealers begin every read from the seed, so that all would be the same read.
_RESEEDING = ("openjij.sampler.sqa_sampler", "openjij.sampler.csqa_sampler")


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


def sampled(sampler: Any, bqm: Any, options: Mapping[str, Any]) -> Any:
    """The sampler's resolved SampleSet."""
    kinds = (kind for layer in layers(sampler) for kind in type(layer).__mro__)
    if options.get("seed") is not None and any(kind.__module__ in _RESEEDING for kind in kinds):
        import dimod

        reads = options.get("num_reads") or 1
        seeds = np.random.default_rng(options["seed"]).integers(2**31, size=reads)
        each = ({**options, "num_reads": 1, "seed": seed} for seed in seeds.tolist())
        return dimod.concatenate([sampler.sample(bqm, **single) for single in each])
    sampleset = sampler.sample(bqm, **options)
    sampleset.resolve()
    return sampleset


def _sampled_model(sampler: Any, model: Qubo, options: Mapping[str, Any]) -> Any:
    return sampled(sampler, model.bqm, options)


class Sampler(Backend):
    """Any object with dimod's sampler interface. Options go to its `sample` method."""

    reads = 32
    max_variables = 120

    def __init__(self, sampler: Any, options: Mapping[str, Any]) -> None:
        self.name = self.name or type(sampler).__name__
        self._sampler, self._options = sampler, dict(options)
        self._parameters = set(getattr(sampler, "parameters", None) or ())
        self._parameters |= {key for key in ("seed", "num_reads") if takes(sampler, key)}
        # Samplers ignore keywords that they do not know, so a typing error would pass unseen.
        for key in options.keys() - (accepted := accepted_options(sampler)):
            raise unknown(f"{self.name} option", key, accepted)
        self.reads = options.get("num_reads", own_reads(sampler) or self.reads)
        if any(type(layer).__name__ == "ExactSolver" for layer in layers(sampler)):
            self.max_variables = 16  # It lists all 2ⁿ states.
        else:
            self.caveats = list(self._unsettled())

    def _unsettled(self) -> Iterator[str]:
        """What a result's record would otherwise misstate about how the sampler was called."""
        if "seed" not in self._parameters | self._options.keys():
            yield f"{self.name} takes no seed, so the run's seed does not repeat its reads"
        foreign = not all(
            type(each).__module__.startswith(_OCEAN) for each in layers(self._sampler)
        )
        unset = "num_reads" in self._parameters - self._options.keys()
        if foreign and unset and not own_reads(self._sampler):
            yield f"{self.name} shows no default for num_reads, so it is asked for {self.reads}"

    def answer(
        self, sampleset: Any, model: Qubo, options: Mapping[str, Any], request: Request
    ) -> Answer:
        """What the sampler returned when it was called with these options.

        A composite may keep only its best reads, or those without a broken chain. All that shows of
        the others is that fewer came back than were asked for.
        """
        answer = answer_from(sampleset, model.num_variables, self.name)
        details: dict[str, Any] = {"couplers": model.bqm.num_interactions}
        asked, gauges = options.get("num_reads"), options.get("num_spin_reversal_transforms") or 1
        stopped = not request.clock.left and "interrupt_function" in self._parameters
        if isinstance(asked, int | np.integer) and asked * gauges > answer.reads and not stopped:
            details["dropped_reads"] = int(asked * gauges) - answer.reads
            request.warn(
                f"{self.name} returns fewer reads than it is asked for: the rest are misses"
            )
        elif answer.reads and "chain_break_fraction" in sampleset.record.dtype.names:
            broken = np.average(sampleset.record.chain_break_fraction, weights=answer.counts)
            details["chain_break_rate"] = float(broken)
        return replace(answer, details=details)

    def defaults(self, model: Qubo, request: Request) -> dict[str, Any]:
        return {}

    def work(self, model: Qubo, options: Mapping[str, Any]) -> float:
        """About how many operations may pass before the sampler can be stopped."""
        return 1000.0 * model.num_variables**2

    def solve(self, model: Qubo, request: Request) -> Answer:
        offered = {"seed": request.seed, "num_reads": self.reads} | self.defaults(model, request)
        options = {key: value for key, value in offered.items() if key in self._parameters}
        try:
            options = self._affordable(options | self._options, model, request)
            return self.answer(self._call(model, options, request), model, options, request)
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

    @property
    def _is_stock(self) -> bool:
        """Whether it is one of Ocean's local samplers, which keep no state."""
        return type(self._sampler).__module__.startswith("dwave.samplers")

    def _affordable(self, options: dict[str, Any], model: Qubo, request: Request) -> dict[str, Any]:
        if not (self._is_stock and isinstance(options.get("num_reads"), int)):
            return options
        reads = affordable_reads(options["num_reads"], model.num_variables, request)
        return options | {"num_reads": reads}

    def _call(self, model: Qubo, options: dict[str, Any], request: Request) -> Any:
        """The SampleSet, from a copy in another process if the sampler could not be stopped."""
        sampler, stop = self._sampler, threading.Event()
        portable = self._is_stock and not any(map(callable, options.values()))
        if portable and self.work(model, options) > _RESPONSIVE:
            return call_in_process(_sampled_model, sampler, model, options, clock=request.clock)
        if "interrupt_function" in self._parameters:
            options = {"interrupt_function": stop.is_set} | options
        return call_blocking(
            lambda: sampled(sampler, model.bqm, options),
            request.clock,
            stop.set,
            lambda: request.warn(f"{self.name} cannot be stopped, and runs on until its call ends"),
        )
