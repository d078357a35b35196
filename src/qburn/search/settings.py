"""Everything that decides a run, checked once."""

import secrets
from typing import Any, Literal

from pydantic import Field, model_validator

from qburn.backends import BACKENDS
from qburn.errors import unknown
from qburn.formulations import FORMULATIONS, formulation
from qburn.validation import Record

__all__ = ["Settings"]


class Settings(Record):
    """The keywords of `qburn.solve`, and the keys of a profile. docs/api.md describes each."""

    formulation: str = "uqubo"
    backend: str = "auto"
    options: dict[str, Any] = Field(default_factory=dict)
    reduce: bool = True
    bounds: bool = True
    prove: bool = False
    row_generation: bool = False
    length: int | None = Field(None, ge=1, le=10**6)
    upper_bound: int | None = Field(None, ge=1, le=10**6)
    seed: int = Field(default_factory=lambda: secrets.randbelow(2**31), ge=0)
    time_limit: float | None = Field(None, gt=0)
    patience: int | None = Field(None, ge=1)
    grow_locally: bool | None = None
    repair: bool = False
    fallback: Literal["sa", "tabu", "swap", "highs"] | None = None
    guide: Literal["greedy", "uniform"] | list[Any] = "greedy"
    lambda1: float = Field(1.0, ge=1e-6, le=1e6)
    penalty: float | Literal["paper"] | None = None
    max_jobs: int = Field(20, ge=0)
    max_qpu_seconds: float = Field(30.0, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        formulation(self.formulation)
        if self.backend not in BACKENDS and not self.backend.startswith("object:"):
            raise unknown("backend", self.backend, BACKENDS)
        if isinstance(self.penalty, float) and not 1e-6 <= self.penalty <= 1e12:
            raise ValueError(f"the penalty must lie between 1e-6 and 1e12, not {self.penalty}")
        if self.row_generation and (self.formulation != "gbp-ilp" or not self.reduce):
            raise ValueError("row generation is for --formulation gbp-ilp, without --no-reduce")
        if self.length and self.upper_bound:
            raise ValueError("give a length or an upper bound, not both")
        if self.fallback not in (None, "highs") and not FORMULATIONS[self.formulation].qubo:
            raise ValueError(f"only highs can be the fallback for {self.formulation}")
        return self
