"""All that the rest of qburn knows about a formulation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.cover import Cover
from qburn.cover.lift import lift
from qburn.formulations.model import Model
from qburn.problem import Problem

__all__ = ["Formulation", "Penalties", "first_lit"]


@dataclass(frozen=True)
class Penalties:
    """What a QUBO is asked to use. Whatever is left open, the formulation decides.

    Attributes:
        guide, penalty: the settings of those names, with a guide's vertices as numbers.
        lambda1, lambda2: one number, or one for each vertex of the graph.
        weights: one for each row.
        exact: the solver finds true minima, so P must be large enough to decide the cover.
        chip: the solver is a chip, on which couplers are dear and a large P drowns the rest.
    """

    guide: Literal["greedy", "uniform"] | Array = "greedy"
    lambda1: float | Array = 1.0
    lambda2: float | Array | None = None
    penalty: float | Literal["paper"] | None = None
    weights: Array | None = None
    exact: bool = False
    chip: bool = False

    def row_weights(self, cover: Cover) -> Array:
        return np.ones(len(cover.rows)) if self.weights is None else self.weights


def first_lit(problem: Problem, fixed: Array, lit: list[list[int]], rows: Array) -> Array:
    """The usual decoding: a source takes the first vertex lit for it, or else is filled.

    Args:
        fixed: for each source, from the smallest radius up, its settled vertex or −1.
        lit: for each source, the vertices that a sample lit.
        rows: the vertices that the model asked to burn.
    """
    sources = [vertices[0] if vertices else v for v, vertices in zip(fixed, lit, strict=True)]
    return lift(problem, np.array(sources, np.int32), rows)[0]


@dataclass(frozen=True, kw_only=True)
class Formulation:
    """A formulation is built from a cover by `build`, or from the problem itself by `build_whole`.

    Attributes:
        size: the `variables`, and `couplers` or `constraints`, of the unreduced model at a length,
            without building it. None if it exists only on a shortlist of moves.
        decode: a sequence from a variable map, given each source's fixed vertex or −1, the
            vertices that a sample lit for each source, and the rows.
        slack: how many variables each row of a cover adds, if any do.
        qubo: it is a QUBO, which samplers take, and is built in one-hot. Otherwise it is a program.
        minimises: one solve at an upper bound gives the shortest length, with no binary search.
        settings: those that only some formulations use, and this one does.
        refuses: the settings of a variant that it cannot express.
    """

    name: str
    build: Callable[[Cover, Penalties, Clock], Model] | None = None
    build_whole: Callable[[Problem, int], Model] | None = None
    size: Callable[[Problem, int], dict[str, Any]] | None = None
    decode: Callable[[Problem, Array, list[list[int]], Array], Array] = first_lit
    slack: Callable[[Cover], Array] | None = None
    qubo: bool = False
    minimises: bool = False
    settings: frozenset[str] = field(default_factory=frozenset)
    refuses: frozenset[str] = field(default_factory=frozenset)

    @property
    def sub_model_only(self) -> bool:
        """Its variables are moves, with none for staying, so it needs a restricted cover."""
        return self.size is None
