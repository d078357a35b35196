"""Everything that decides a run, checked once."""

import secrets
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from qburn._runtime.machine import Array
from qburn.backends import BACKENDS
from qburn.errors import unknown
from qburn.formulations import FORMULATIONS, formulation
from qburn.formulations.definition import Formulation
from qburn.problem import Problem
from qburn.problem.variant import Variant

__all__ = ["Settings"]

Weight = float | list[tuple[Any, float]]
"""One number for every vertex, or pairs of a label and its number."""
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-9, 1e15


class Settings(Variant):
    """The keywords of `qburn.solve`, and the keys of a profile. `qburn.solve` describes each."""

    formulation: str | None = None
    qubo_encoding: Literal["one-hot", "tree"] | None = None
    backend: str = "auto"
    options: dict[str, Any] = Field(default_factory=dict)
    reduce: bool | None = None
    bounds: bool = True
    prove: bool = False
    scheduler: str | None = Field(None, min_length=1)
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
    fallback: Literal["sa", "heat-bath", "tabu", "swap", "highs"] | None = None
    guide: Literal["greedy", "uniform", "adaptive"] | list[Any] = "greedy"
    lambda1: Weight = 1.0
    lambda2: Weight | None = None
    penalty: float | Literal["paper"] | None = None
    max_jobs: int = Field(20, ge=0)
    max_qpu_seconds: float = Field(30.0, ge=0)

    @property
    def model(self) -> Formulation:
        """The formulation of every model but a decomposition's."""
        named = formulation(self.formulation or "uqubo")
        return formulation("uqubo") if named.sub_model_only else named

    @property
    def reduced(self) -> bool:
        """Whether models are reduced, for a backend that has no preference."""
        return self.reduce is not False

    @property
    def sub_model(self) -> Formulation:
        return formulation(self.formulation or "moves")

    @property
    def decomposes(self) -> Literal["auto", "always", "never"]:
        """`decompose`, with what the other settings imply if it is not given."""
        if self.formulation and self.sub_model.sub_model_only:
            return "always"
        asked = self.changed() & {"max_variables", "start"}
        return self.decompose or (
            "auto" if self.model.qubo and (self.reduced or asked) else "never"
        )

    def start_in(self, problem: Problem) -> Literal["farthest-first", "random"] | Array:
        return self.start if isinstance(self.start, str) else problem.vertices_of(self.start)

    def changed(self) -> set[str]:
        """The settings that differ from their defaults."""
        values = vars(self)
        changed = {key for key, default in _DEFAULTS.items() if values[key] != default}
        return changed - {"reduce"} if self.reduced else changed

    def in_plain_labels(self, problem: Problem) -> "Settings":
        """A copy with the problem's variant, which names each vertex as JSON can hold it."""

        def plain(labels: Iterable[object]) -> list[Any]:
            return problem.graph.plain_labels(problem.vertices_of(labels))

        changes = dict(problem.variant)
        for key in ("guide", "start"):
            if isinstance(self[key], list):
                changes[key] = plain(self[key])
        for key in ("lambda1", "lambda2"):
            if isinstance(self[key], list):
                labels = plain(label for label, _ in self[key])
                changes[key] = list(zip(labels, (value for _, value in self[key]), strict=True))
        return self.model_copy(update=changes)

    @field_validator("lambda1", "lambda2", mode="wrap")
    @classmethod
    def _weights(cls, given: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            weight = check(list(given.items()) if hasattr(given, "items") else given)
        except ValidationError:
            raise ValueError("it must be a number, or a mapping from vertex to number") from None
        for number in [value for _, value in weight] if isinstance(weight, list) else [weight]:
            if number is not None and not _LEAST_WEIGHT <= number <= _MOST_WEIGHT:
                raise ValueError(f"{number} is not between {_LEAST_WEIGHT} and {_MOST_WEIGHT:g}")
        return weight

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        if self.backend not in BACKENDS and not self.backend.startswith("object:"):
            raise unknown("backend", self.backend, BACKENDS)
        if isinstance(self.penalty, float) and not 1e-6 <= self.penalty <= 1e21:
            raise ValueError(f"the penalty must lie between 1e-6 and 1e21, not {self.penalty}")
        if self.lambda2 is not None and self.guide != "greedy":
            raise ValueError("give lambda2 or a guide, not both: a guide is what sets lambda2")
        if self.scheduler and not self.prove:
            raise ValueError("a scheduler shares out the cases of a proof, so it needs prove")
        if self.length and self.upper_bound:
            raise ValueError("give a length or an upper bound, not both")
        return self

    @model_validator(mode="after")
    def _suit_the_formulation(self) -> "Settings":
        model = self.model
        if self.row_generation and not ("row_generation" in model.settings and self.reduced):
            raise ValueError("row generation is for --formulation gbp-ilp, without --no-reduce")
        if self.qubo_encoding and not model.qubo:
            raise ValueError(f"qubo_encoding is for QUBOs, and {model.name} is a program")
        if self.decomposes != "never" and not model.qubo:
            raise ValueError(f"only QUBOs can be decomposed, and {model.name} is a program")
        if self.decompose not in (None, self.decomposes):
            raise ValueError(f"{self.formulation} is a sub-model, so it needs decompose=always")
        if refused := sorted(self.changed() & model.refuses):
            able = [f for f in FORMULATIONS if not self.changed() & formulation(f).refuses]
            others = f"{', '.join(able[:-1])} or {able[-1]}"
            raise ValueError(f"{model.name} cannot express {refused[0]}: use {others}")
        if self.row_generation and self.fraction < 1:
            raise ValueError(
                "row generation adds rows that must burn, so it cannot take a fraction: "
                "gbp-ilp without it can"
            )
        if self.fallback not in (None, "highs") and not model.qubo:
            raise ValueError(f"only highs can be the fallback for {self.formulation}")
        return self


_DEFAULTS = {k: f.default for k, f in Settings.model_fields.items() if not f.default_factory}
