"""Models and ansätze as Qiskit objects. Qubit i is variable i, and a set qubit means 1."""

import math
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import SparsePauliOp

from qburn.backends.qaoa.ansatz import Ansatz

__all__ = ["build_circuit", "pauli_operator"]


def _pauli_terms(bqm: Any) -> tuple[list[tuple[str, list[int], float]], float]:
    # dimod's spin is +1 for a set variable, and Z is −1 for a set qubit.
    fields, couplings, offset = bqm.to_ising()
    terms = [("Z", [v], -float(bias)) for v, bias in fields.items()]
    terms += [("ZZ", sorted(pair), float(bias)) for pair, bias in couplings.items()]
    return [term for term in terms if abs(term[2]) > 1e-12], float(offset)


def pauli_operator(bqm: Any) -> tuple[SparsePauliOp, float]:
    """H and the offset, such that ⟨z|H|z⟩ + offset is the energy of z."""
    terms, offset = _pauli_terms(bqm)
    return SparsePauliOp.from_sparse_list(terms, bqm.num_variables), offset


def build_circuit(ansatz: Ansatz, depth: int) -> QuantumCircuit:
    """The circuit without measurements. Its parameters are all β, then all γ."""
    circuit = QuantumCircuit(ansatz.model.num_variables, name=f"qaoa_{ansatz.kind}")
    for group in ansatz.groups:
        circuit.x(group[0])
        circuit.compose(_spread(len(group)), group, inplace=True)
    for qubit in ansatz.free:
        circuit.h(qubit)
    # A model with no terms still needs its γ, so that every circuit has 2 × depth parameters.
    terms = _pauli_terms(ansatz.cost)[0] or [("Z", [0], 0.0)]
    for beta, gamma in zip(ParameterVector("β", depth), ParameterVector("γ", depth), strict=True):
        for name, qubits, bias in terms:
            (circuit.rz if name == "Z" else circuit.rzz)(2 * bias / ansatz.scale * gamma, *qubits)
        for group in ansatz.groups:
            spread = _spread(len(group))
            circuit.compose(spread.inverse(), group, inplace=True)
            circuit.p(beta, group[0])
            circuit.compose(spread, group, inplace=True)
        for qubit in ansatz.free:
            circuit.rx(-beta, qubit)
    return circuit


def _spread(size: int) -> QuantumCircuit:
    """XY rotations between neighbours that turn a set first qubit into the W state."""
    circuit = QuantumCircuit(size)
    for i in range(size - 1):
        circuit.append(XXPlusYYGate(2 * math.acos((size - i) ** -0.5), math.pi / 2), [i, i + 1])
    return circuit
