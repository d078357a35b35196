"""COV-CSP: is there a burning sequence of length g?"""

import numpy as np

from qburn._runtime.clock import Clock
from qburn.cover import Cover
from qburn.formulations.definition import Formulation, Penalties
from qburn.formulations.program import CoverProgram, Program, burn_rows, group_rows, stack
from qburn.problem import Problem

__all__ = ["FORMULATION", "cov_csp"]


def cov_csp(cover: Cover, penalties: Penalties, clock: Clock) -> CoverProgram:
    """Find x with Σ_i x_ij = 1 for each column j, and Σ_j Σ_{k ∈ N_{j−1}[i]} x_kj ≥ 1 for each i.

    Unreduced, it has gn variables and g + n constraints, and is infeasible exactly if g < b(G).
    """
    constraints = stack((group_rows(cover), 1, 1), (burn_rows(cover, clock), 1, np.inf))
    program = Program(np.zeros(cover.size), cover.size, *constraints)
    return CoverProgram("cov-csp", program, cover)


def _size(problem: Problem, length: int) -> dict[str, int]:
    sources, rows = len(problem.radii(length)), len(problem.targets)
    return {"variables": sources * problem.graph.n, "constraints": sources + rows}


FORMULATION = Formulation(name="cov-csp", build=cov_csp, size=_size)
