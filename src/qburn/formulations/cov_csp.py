"""COV-CSP: is there a burning sequence of length g?"""

import numpy as np

from qburn.cover import Cover
from qburn.formulations.program import CoverProgram, Program, burn_rows, group_rows, stack
from qburn.graph import Graph

__all__ = ["cov_csp"]


def cov_csp(graph: Graph, cover: Cover) -> CoverProgram:
    """Find x with Σ_i x_ij = 1 for each column j, and Σ_j Σ_{k ∈ N_{j−1}[i]} x_kj ≥ 1 for each i.

    Unreduced, it has gn variables and g + n constraints, and is infeasible exactly if g < b(G).
    """
    constraints = stack((group_rows(cover), 1, 1), (burn_rows(cover), 1, np.inf))
    program = Program(np.zeros(cover.size), cover.size, *constraints)
    return CoverProgram("cov-csp", graph, program, cover)
