"""Which burning problem is meant, as settings give it and as files record it."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from qburn._runtime.validation import Lookup

__all__ = ["Variant"]


class Variant(Lookup):
    """With every field at its default, it is the classical problem.

    Attributes:
        directed: the fire follows arcs.
        speed: how many edges it crosses in a round.
        sources_per_round: how many sources are lit in a round.
        targets: the labels of the vertices that must burn, or None for all.
        burn: `vertices`, or `edges` for the line graph, or `total` for both.

    >>> str(Variant(speed=2, targets=[4, 7])), str(Variant())
    ('speed 2, 2 targets', 'classical')
    """

    directed: bool = False
    speed: int = Field(1, ge=1, le=10**4)
    sources_per_round: int = Field(1, ge=1, le=10**4)
    targets: Annotated[list[Any], Field(min_length=1)] | None = None
    burn: Literal["vertices", "edges", "total"] = "vertices"

    @model_validator(mode="after")
    def _defined(self) -> "Variant":
        if self.directed and self.burn != "vertices":
            raise ValueError(f"burn={self.burn} is defined only for undirected graphs")
        return self

    def __str__(self) -> str:
        count = len(self.targets or ())
        words = {
            "directed": self.directed,
            "edge burning" if self.burn == "edges" else "total burning": self.burn != "vertices",
            f"speed {self.speed}": self.speed > 1,
            f"{self.sources_per_round} sources a round": self.sources_per_round > 1,
            f"{count:,} target{'s' * (count > 1)}": count,
        }
        return ", ".join(word for word, holds in words.items() if holds) or "classical"
