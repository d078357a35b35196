"""Mixed-integer linear programs as arrays, and the parts that the cover programs share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, require_memory
from qburn.cover import Cover
from qburn.formulations.model import CoverModel, Model

__all__ = ["CoverProgram", "Program", "ProgramModel", "Rows", "burn_rows", "group_rows", "stack"]

Rows = tuple[sparse.csr_array, Array | float, Array | float]
"""Constraints lower ≤ matrix · x ≤ upper, as (matrix, lower, upper)."""

_NONZERO_BYTES = 120


@dataclass(frozen=True, eq=False)
class Program:
    """Optimise cost · x subject to lower ≤ matrix · x ≤ upper.

    The first `binaries` variables are 0 or 1, and any others are free real numbers.
    """

    cost: Array
    binaries: int
    matrix: sparse.csr_array
    lower: Array
    upper: Array
    maximise: bool = False


def stack(*blocks: Rows) -> tuple[sparse.csr_array, Array, Array]:
    """Several blocks of constraints as one."""
    matrix = sparse.vstack([sparse.csr_array(block[0]) for block in blocks], "csr", float)
    lower = np.concatenate([np.broadcast_to(low, rows.shape[0]) for rows, low, _ in blocks])
    upper = np.concatenate([np.broadcast_to(high, rows.shape[0]) for rows, _, high in blocks])
    return matrix, lower.astype(float), upper.astype(float)


def group_rows(cover: Cover) -> sparse.csr_array:
    """groups × candidates: the sum over each source."""
    return sparse.csr_array((np.ones(cover.size), np.arange(cover.size), cover.offsets))


def burn_rows(cover: Cover, clock: Clock) -> sparse.csr_array:
    """rows × candidates: the sum over the sources that would burn each row."""
    blocks, nonzeros, step = [], 0, 1 + 2**22 // cover.size
    for first in range(0, len(cover.rows), step):
        clock.check()
        blocks.append(sparse.csr_array(cover.incidence(slice(first, first + step)), dtype=float))
        nonzeros += blocks[-1].nnz
        expected = nonzeros * len(cover.rows) // min(first + step, len(cover.rows))
        require_memory(
            _NONZERO_BYTES * (expected + 2 * cover.size),
            f"a program with {cover.size:,} variables and about {expected:,} nonzeros",
            "use the reduced cover (leave out --no-reduce and --row-generation)"
            if len(cover.centres) == cover.problem.graph.n
            else "try --backend auto",
        )
    return sparse.vstack(blocks, format="csr")


@dataclass(frozen=True, eq=False, repr=False)
class ProgramModel(Model):
    """A mixed-integer linear program, whose arrays are in `program`.

    >>> import qburn
    >>> qburn.build("path:4", 2, formulation="cov-csp", reduce=False).program.matrix.shape
    (6, 8)
    """

    program: Program

    @property
    def num_variables(self) -> int:
        return len(self.program.cost)

    def names(self) -> list[str]:
        """The variables' names in LP and MPS files: by vertex position and column, from 1."""
        raise NotImplementedError

    def objective_at(self, length: int) -> float | None:
        """For a program that minimises the length, its objective at a sequence that long."""
        return None

    def summary(self) -> dict[str, Any]:
        return {
            "formulation": self.formulation,
            "length": self.length,
            "rows": len(self.rows),
            "variables": self.program.binaries,
            "constraints": len(self.program.lower),
            "nonzeros": int(self.program.matrix.nnz),
        }


@dataclass(frozen=True, eq=False, repr=False)
class CoverProgram(CoverModel, ProgramModel):
    """A program with one variable for each candidate of a cover that has no spare sources."""

    def names(self) -> list[str]:
        vertices = self.cover.centres[self.cover.members]
        sources = np.repeat(list(self.cover.groups), self.cover.sizes)
        return [f"x_{v + 1}_{s + 1}" for v, s in zip(vertices, sources, strict=True)]
