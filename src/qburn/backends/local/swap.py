"""Swap search as a sampler. It is classical, and the baseline for any quantum result."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from qburn._runtime.validation import Record, validated
from qburn.backends.protocol import Answer, Backend, Request
from qburn.cover.swap import swap_search
from qburn.formulations.qubo import Qubo

__all__ = ["Swap"]


class SwapOptions(Record):
    num_reads: int = Field(16, ge=1, le=10**6)
    num_steps: int | None = Field(None, ge=0, le=2**40)
    stop_early: bool = True
    threads: int | None = Field(None, ge=1, le=4096)


class Swap(Backend):
    name = "swap"
    couplers = False
    warm_start = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = validated(SwapOptions, options, "swap option")
        self.reads = self._options.num_reads

    def solve(self, model: Qubo, request: Request) -> Answer:
        options, steps = self._options, self._options.num_steps
        if steps is None:
            steps = min(50 + 2 * model.cover.size, 2000) << min(request.effort, 20)
        choices = swap_search(
            model.cover,
            seed=request.seed,
            reads=options.num_reads,
            steps=steps,
            stop_early=options.stop_early,
            start=request.start,
            threads=options.threads,
            clock=request.clock,
        )
        return Answer.of(model.samples(choices))
