"""The options of the two D-Wave backends. docs/dwave.md describes each."""

from typing import Any, Literal

from pydantic import Field, model_validator

from qburn.validation import Record

__all__ = ["HybridOptions", "QpuOptions"]


class LeapOptions(Record):
    solver: str | dict[str, Any] | None = None
    ocean_profile: str | None = None
    timeout: float = Field(3600.0, gt=0)


class HybridOptions(LeapOptions):
    time_limit: float | None = Field(None, gt=0)


class QpuOptions(LeapOptions):
    device: Literal["leap", "emulated"] = "leap"
    topology: Literal["pegasus", "zephyr"] | None = None
    num_reads: int = Field(500, ge=1, le=10**6)
    annealing_time: float | None = Field(None, gt=0)
    anneal_schedule: list[tuple[float, float]] | None = Field(None, min_length=2)
    chain_strength: float | None = Field(None, gt=0)
    spin_reversals: int = Field(0, ge=0, le=1000)
    embedding: Literal["auto", "minorminer", "clique"] = "auto"
    embedding_timeout: float = Field(30.0, gt=0)
    size: int | None = Field(None, ge=2, le=32)
    num_sweeps: int = Field(1000, ge=1, le=10**7)
    control_error: float = Field(0.01, ge=0, le=1)

    @model_validator(mode="after")
    def _one_schedule(self) -> "QpuOptions":
        if self.anneal_schedule and self.annealing_time:
            raise ValueError("give annealing_time or anneal_schedule, not both")
        if points := self.anneal_schedule:
            times = [time for time, _ in points]
            if points[0] != (0, 0) or points[-1][1] != 1 or times != sorted(set(times)):
                raise ValueError("anneal_schedule runs from [0, 0] to [time, 1], with rising times")
        return self
