"""What a probe records so that its figures can be compared and published."""

from typing import Any

import numpy as np

from qburn.backends.protocol import Answer
from qburn.formulations.expansion import significant
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo

__all__ = ["coefficients", "unaided_reads"]


def unaided_reads(model: Qubo, answer: Answer) -> int:
    """How many reads solve the model as they stand, which is what a uniform choice has to do."""
    feasible = model.feasible(answer.samples)
    choices, which = np.unique(
        model.choices_of(answer.samples[feasible]), axis=0, return_inverse=True
    )
    solving = model.cover.shortfall(choices) == 0
    return int(answer.counts[feasible][solving[which.ravel()]].sum())


def coefficients(model: Qubo | ProgramModel) -> dict[str, Any]:
    """A probe's fields on the nonzero coefficients: a QUBO's biases, or a program's cost and rows.

    A QUBO's couplers are built, if they have not been.
    """
    fields: dict[str, Any] = {}
    if isinstance(model, Qubo):
        linear, (_, _, quadratic), _ = model.bqm.to_numpy_vectors()
        values = np.concatenate([linear, quadratic])
    else:
        values = np.concatenate([model.program.cost, model.program.matrix.data])
        fields["continuous_variables"] = model.num_variables - model.program.binaries
    values = significant(values)
    fields["coefficients"] = len(values)
    if len(values):
        fields["lowest_coefficient"] = float(values.min())
        fields["highest_coefficient"] = float(values.max())
        fields["integer_coefficients"] = bool((values == values.round()).all())
    return fields
