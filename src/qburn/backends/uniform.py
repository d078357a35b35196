"""The control: one candidate for each radius, drawn uniformly."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from qburn.backends.protocol import Answer, Backend, Request
from qburn.formulations.qubo import QuboModel
from qburn.validation import Record, validated

__all__ = ["Uniform"]


class Options(Record):
    num_reads: int = Field(32, ge=1, le=10**6)


class Uniform(Backend):
    name = "random"
    couplers = False

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.reads = validated(Options, options, "random option").num_reads

    def solve(self, model: QuboModel, request: Request) -> Answer:
        sizes = model.cover.sizes
        shape = (self.reads, len(sizes))
        draws = np.random.default_rng(request.seed).integers(sizes, size=shape)
        choices, counts = np.unique(draws, axis=0, return_counts=True)
        return Answer(model.samples(choices), counts)
