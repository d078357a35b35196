"""COV-ILP: burn as many vertices as the radii from 1 up can."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from qburn.clock import Clock
from qburn.cover import Cover
from qburn.formulations.definition import Formulation, Penalties
from qburn.formulations.program import CoverProgram, Program, burn_rows, group_rows, stack
from qburn.machine import Array
from qburn.problem import Problem

__all__ = ["FORMULATION", "cov_ilp"]


@dataclass(frozen=True, eq=False, repr=False)
class _CovIlp(CoverProgram):
    def sources(self, sample: Array) -> Array:
        # The first column marks burned rows, so radius 0 goes to a row that it leaves out.
        flipped = sample.copy()
        flipped[: self.cover.sizes[0]] = 1 - sample[: self.cover.sizes[0]]
        return super().sources(flipped)

    def variables(self) -> list[dict[str, Any]]:
        return [v if v["radius"] else {"burned": v["vertex"]} for v in super().variables()]

    def proves(self, bound: float) -> int:
        return self.length + 1 if bound < len(self.rows) - 1.01 else 1


def cov_ilp(cover: Cover, penalties: Penalties, clock: Clock) -> CoverProgram:
    """Maximise Σ_i x_i1, with Σ_i x_ij = 1 for j ≥ 2 and x_i1 ≤ Σ_{j ≥ 2} Σ_{k ∈ N_{j−1}[i]} x_kj.

    Unreduced, it has gn variables and g + n − 1 constraints. It is always feasible, and its optimum
    is at least n − 1 exactly if g ≥ b(G).
    """
    first_column = np.arange(cover.size) < cover.sizes[0]
    signs = sparse.diags_array(np.where(first_column, -1.0, 1.0))
    constraints = stack((group_rows(cover)[1:], 1, 1), (burn_rows(cover, clock) @ signs, 0, np.inf))
    program = Program(first_column.astype(float), cover.size, *constraints, maximise=True)
    return _CovIlp("cov-ilp", program, cover)


def _size(problem: Problem, g: int) -> dict[str, int]:
    n = problem.graph.n
    return {"variables": g * n, "constraints": g + n - 1}


FORMULATION = Formulation(name="cov-ilp", build=cov_ilp, size=_size)
