"""A program as a dimod constrained model."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qburn.formulations.program import Program

if TYPE_CHECKING:
    import dimod

__all__ = ["constrained_model"]

_UNBOUNDED = 1e30


def constrained_model(
    program: Program, names: Sequence[Hashable]
) -> "dimod.ConstrainedQuadraticModel":
    """It always minimises. Row i is the constraint `ri`, and also `ri-upper` if it is a range."""
    import dimod

    cqm, matrix = dimod.ConstrainedQuadraticModel(), program.matrix
    cqm.add_variables("BINARY", names[: program.binaries])
    for name in names[program.binaries :]:
        cqm.add_variable("REAL", name, lower_bound=-_UNBOUNDED, upper_bound=_UNBOUNDED)
    cost = -program.cost if program.maximise else program.cost
    cqm.set_objective((names[i], cost[i]) for i in np.flatnonzero(cost).tolist())
    for row, (low, high) in enumerate(zip(program.lower, program.upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = [
            (names[i], a) for i, a in zip(matrix.indices[span], matrix.data[span], strict=True)
        ]
        sides = [("==", low)] if low == high else [(">=", low), ("<=", high)]
        finite = [side for side in sides if np.isfinite(side[1])]
        for (sense, bound), label in zip(finite, (f"r{row}", f"r{row}-upper"), strict=False):
            cqm.add_constraint_from_iterable(terms, sense, bound, label=label)
    return cqm
