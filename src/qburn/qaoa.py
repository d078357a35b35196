"""QAOA's pieces, for notebooks. Qubit i is the model's variable i. Needs the extra `qiskit`."""

from collections.abc import Mapping
from typing import Any

from qburn.errors import BackendError, needs_extra

try:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp
except ImportError:
    raise BackendError(needs_extra("qburn.qaoa", "qiskit")) from None

from qburn.backends.qaoa import training
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.backend import samples_of
from qburn.backends.qaoa.circuits import build_circuit, pauli_operator
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.training import Training
from qburn.clock import Clock
from qburn.formulations.squares import QuboModel
from qburn.search.reads import decoded_rows
from qburn.tables import Table
from qburn.validation import validated

__all__ = ["Training", "circuit", "decode_counts", "ising", "quadratic_program", "train"]


def ising(model: QuboModel) -> tuple[SparsePauliOp, float]:
    """H and the offset, such that ⟨z|H|z⟩ + offset is the model's energy of z."""
    return pauli_operator(model.bqm)


def circuit(model: QuboModel, *, ansatz: str = "xy", depth: int = 3) -> QuantumCircuit:
    """The QAOA circuit, without measurements. Its parameters are all β, then all γ."""
    options = validated(QaoaOptions, {"ansatz": ansatz, "depth": depth}, "qaoa option")
    return build_circuit(Ansatz(model, options.ansatz), options.depth)


def train(model: QuboModel, **options: Any) -> Training:
    """Angles for `circuit`, by exact simulation. The options are the qaoa backend's."""
    checked = validated(QaoaOptions, options, "qaoa option")
    return training.train(Ansatz(model, checked.ansatz), checked, Clock())


def quadratic_program(model: QuboModel) -> Any:
    """The model as qiskit-optimization's QuadraticProgram. `model.decode` reads its results."""
    from qiskit_optimization import QuadraticProgram

    program, bqm = QuadraticProgram(model.formulation), model.bqm
    program.binary_var_list(model.num_variables)
    program.minimize(bqm.offset, dict(bqm.linear), dict(bqm.quadratic))
    return program


def decode_counts(model: QuboModel, counts: Mapping[str, int]) -> Table:
    """A row for each distinct shot: its `sequence`, `count`, `energy`, and whether it is `valid`.

    Valid means that it burns the whole graph. Valid rows come first, the most frequent on top.
    """
    return decoded_rows(model, *samples_of(counts, model.num_variables))
