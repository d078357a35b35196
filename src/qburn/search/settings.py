"""Everything that decides a run, checked once."""

import secrets
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from qburn._runtime.machine import Array
from qburn.backends import BACKENDS
from qburn.errors import unknown
from qburn.formulations import formulation
from qburn.formulations.definition import Formulation
from qburn.problem import Problem
from qburn.problem.variant import Variant

__all__ = ["Settings"]


class Settings(Variant):
    """The keywords of `qburn.solve`, and the keys of a profile. `qburn.solve` describes each."""

    formulation: str | None = None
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
    decompose: Literal["auto", "always", "never"] | None = None
    max_variables: int | None = Field(None, ge=1, le=4096)
    start: Literal["farthest-first", "random"] | Annotated[list[Any], Field(min_length=1)] = (
        "farthest-first"
    )
    fallback: Literal["sa", "tabu", "swap", "highs"] | None = None
    guide: Literal["greedy", "uniform"] | list[Any] = "greedy"
    lambda1: float = Field(1.0, ge=1e-6, le=1e6)
    penalty: float | Literal["paper"] | None = None
    max_jobs: int = Field(20, ge=0)
    max_qpu_seconds: float = Field(30.0, ge=0)

    @property
    def model(self) -> Formulation:
        """The formulation of every model but a decomposition's."""
        named = formulation(self.formulation or "uqubo")
        return formulation("uqubo") if named.sub_model_only else named

    @property
    def sub_model(self) -> Formulation:
        return formulation(self.formulation or "moves")

    @property
    def decomposes(self) -> Literal["auto", "always", "never"]:
        """`decompose`, with what the other settings imply if it is not given."""
        if self.formulation and self.sub_model.sub_model_only:
            return "always"
        asked = self.changed() & {"max_variables", "start"}
        return self.decompose or ("auto" if self.model.qubo and (self.reduce or asked) else "never")

    def start_in(self, problem: Problem) -> Literal["farthest-first", "random"] | Array:
        return self.start if isinstance(self.start, str) else problem.vertices_of(self.start)

    def changed(self) -> set[str]:
        """The settings that differ from their defaults."""
        values = vars(self)
        return {key for key, default in _DEFAULTS.items() if values[key] != default}

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        model = self.model
        if self.backend not in BACKENDS and not self.backend.startswith("object:"):
            raise unknown("backend", self.backend, BACKENDS)
        if isinstance(self.penalty, float) and not 1e-6 <= self.penalty <= 1e12:
            raise ValueError(f"the penalty must lie between 1e-6 and 1e12, not {self.penalty}")
        if self.row_generation and not ("row_generation" in model.settings and self.reduce):
            raise ValueError("row generation is for --formulation gbp-ilp, without --no-reduce")
        if self.decomposes != "never" and not model.qubo:
            raise ValueError(f"only QUBOs can be decomposed, and {model.name} is a program")
        if self.decompose not in (None, self.decomposes):
            raise ValueError(f"{self.formulation} is a sub-model, so it needs decompose=always")
        if refused := sorted(self.changed() & model.refuses):
            raise ValueError(f"{model.name} cannot express {refused[0]}: use gbp-ilp")
        if self.length and self.upper_bound:
            raise ValueError("give a length or an upper bound, not both")
        if self.fallback not in (None, "highs") and not model.qubo:
            raise ValueError(f"only highs can be the fallback for {self.formulation}")
        return self


_DEFAULTS = {k: f.default for k, f in Settings.model_fields.items() if not f.default_factory}
