"""GBP-ILP: the fewest radii, from 0 up, that burn the graph."""

import math
from dataclasses import dataclass

import numpy as np

from qburn.clock import Clock
from qburn.cover import Cover
from qburn.formulations.definition import Formulation, Penalties, first_lit
from qburn.formulations.program import CoverProgram, Program, burn_rows, group_rows, stack
from qburn.machine import Array
from qburn.problem import Problem

__all__ = ["FORMULATION", "gbp_ilp"]


@dataclass(frozen=True, eq=False, repr=False)
class _GbpIlp(CoverProgram):
    def sources(self, sample: Array) -> Array:
        sources = super().sources(sample)
        return sources[: 1 + np.flatnonzero(sources >= 0).max(initial=0)]

    def objective_at(self, length: int) -> float:
        return length

    def proves(self, bound: float) -> int:
        return math.ceil(min(bound - 0.01, self.length + 1))


def gbp_ilp(cover: Cover, penalties: Penalties, clock: Clock) -> CoverProgram:
    """Minimise Σ x_ij, with Σ_i x_ij ≤ Σ_i x_i,j−1 ≤ 1 and Σ_j Σ_{k ∈ N_{j−1}[i]} x_kj ≥ 1.

    The cover's length is the upper bound U. Unreduced, it has Un variables and 2U + n − 1
    constraints. Its optimum is b(G), and it is infeasible if U is less.
    """
    columns = group_rows(cover)
    constraints = stack(
        (columns[1:] - columns[:-1], -np.inf, 0),
        (columns, -np.inf, 1),
        (burn_rows(cover, clock), 1, np.inf),
    )
    return _GbpIlp("gbp-ilp", Program(np.ones(cover.size), cover.size, *constraints), cover)


def _decode(problem: Problem, fixed: Array, lit: list[list[int]], rows: Array) -> Array:
    used = 1 + max((source for source, vertices in enumerate(lit) if vertices), default=0)
    return first_lit(problem, fixed[:used], lit[:used], rows)


def _size(problem: Problem, g: int) -> dict[str, int]:
    n = problem.graph.n
    return {"variables": g * n, "constraints": 2 * g + n - 1}


FORMULATION = Formulation(
    name="gbp-ilp",
    build=gbp_ilp,
    size=_size,
    decode=_decode,
    minimises=True,
    settings=frozenset({"row_generation"}),
)
