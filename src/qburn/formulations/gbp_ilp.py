"""GBP-ILP: the fewest radii, from 0 up, that burn the graph."""

import math
from dataclasses import dataclass

import numpy as np

from qburn.cover import Cover
from qburn.formulations.program import CoverProgram, Program, burn_rows, group_rows, stack
from qburn.graph import Graph
from qburn.machine import Array

__all__ = ["gbp_ilp"]


@dataclass(frozen=True, eq=False, repr=False)
class _GbpIlp(CoverProgram):
    def sources(self, sample: Array) -> Array:
        sources = super().sources(sample)
        return sources[: 1 + np.flatnonzero(sources >= 0).max(initial=0)]

    def objective_at(self, length: int) -> float:
        return length

    def proves(self, bound: float) -> int:
        return math.ceil(min(bound - 0.01, self.length + 1))


def gbp_ilp(graph: Graph, cover: Cover) -> CoverProgram:
    """Minimise Σ x_ij, with Σ_i x_ij ≤ Σ_i x_i,j−1 ≤ 1 and Σ_j Σ_{k ∈ N_{j−1}[i]} x_kj ≥ 1.

    The cover's length is the upper bound U. Unreduced, it has Un variables and 2U + n − 1
    constraints. Its optimum is b(G), and it is infeasible if U is less.
    """
    columns = group_rows(cover)
    constraints = stack(
        (columns[1:] - columns[:-1], -np.inf, 0),
        (columns, -np.inf, 1),
        (burn_rows(cover), 1, np.inf),
    )
    return _GbpIlp("gbp-ilp", graph, Program(np.ones(cover.size), cover.size, *constraints), cover)
