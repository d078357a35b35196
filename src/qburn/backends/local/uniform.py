"""The controls: uniform draws, and the best single move."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from qburn._runtime.validation import Record, validated
from qburn.backends.local.effort import affordable_reads
from qburn.backends.protocol import Answer, Backend, Request
from qburn.formulations.qubo import Qubo

__all__ = ["BestMove", "Uniform"]


class ControlOptions(Record):
    sub_models: int = Field(1, ge=1, le=1000)


class UniformOptions(ControlOptions):
    num_reads: int = Field(32, ge=1, le=10**6)
    space: Literal["choices", "bits"] = "choices"


class Uniform(Backend):
    """One candidate for each source, or with `space="bits"` a coin for each variable."""

    name = "random"
    couplers = False
    max_variables = 120

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = validated(UniformOptions, options, "random option")
        self.reads, self.sub_models = self._options.num_reads, self._options.sub_models

    def solve(self, model: Qubo, request: Request) -> Answer:
        rng, sizes = np.random.default_rng(request.seed), model.cover.sizes
        reads = affordable_reads(self.reads, model.num_variables, request)
        if self._options.space == "bits":
            return Answer.of(rng.integers(2, size=(reads, model.num_variables), dtype=np.int8))
        draws = rng.integers(sizes, size=(reads, len(sizes)))
        choices, counts = np.unique(draws, axis=0, return_counts=True)
        return Answer(model.samples(choices), counts)


class BestMove(Backend):
    """Of a sub-model's states that move just one source, the one of lowest energy."""

    name = "best-move"
    couplers = whole_models = False
    max_variables = 120

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.sub_models = validated(ControlOptions, options, "best-move option").sub_models

    def solve(self, model: Qubo, request: Request) -> Answer:
        sizes = model.cover.sizes
        group, place = np.nonzero(np.arange(1, sizes.max()) < sizes[:, None])
        choices = np.zeros((len(group), len(sizes)), np.int64)
        choices[np.arange(len(group)), group] = place + 1
        samples = model.samples(np.random.default_rng(request.seed).permutation(choices))
        return Answer.of(samples[[model.energies(samples).argmin()]])
