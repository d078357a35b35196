"""Models and ansätze as Qiskit objects. Qubit i is variable i, and a set qubit means 1."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector
from qiskit.quantum_info import SparsePauliOp

from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.rotations import Rotations

if TYPE_CHECKING:
    import dimod

__all__ = ["Cost", "angle_pairs", "cost_of", "initial_state", "layers", "mixer", "pauli_operator"]

_ROUNDING = 1e-12  # Terms that cancel can leave this much.


class Cost(NamedTuple):
    """Σ fields[i] Zᵢ + Σ couplings[k] ZᵤZᵥ, where u < v are the row k of `pairs`."""

    fields: Array
    pairs: Array
    couplings: Array

    @classmethod
    def of(cls, linear: Array, u: Array, v: Array, biases: Array) -> "Cost":
        """A QUBO, up to a constant. A variable is (1 − Z)/2."""
        size, kept = len(linear), np.abs(biases) > 4 * _ROUNDING
        fields = -linear / 2 - (np.bincount(u, biases, size) + np.bincount(v, biases, size)) / 4
        pairs = np.sort(np.column_stack([u, v])[kept], axis=1)
        return cls(fields * (np.abs(fields) > _ROUNDING), pairs, biases[kept] / 4)

    def turn_fields(self, circuit: QuantumCircuit, gamma: ParameterExpression, at: Array) -> None:
        """Append exp(−iγ Σ fields[i] Zᵢ), with variable i on the qubit at[i]."""
        # A model with no terms still needs its γ, so that every circuit has 2 × depth parameters.
        for variable in np.flatnonzero(self.fields).tolist() or [0]:
            circuit.rz(2 * float(self.fields[variable]) * gamma, int(at[variable]))


def pauli_operator(bqm: "dimod.BinaryQuadraticModel") -> tuple[SparsePauliOp, float]:
    """H and the offset, such that ⟨z|H|z⟩ + offset is the energy of z."""
    linear, couplers, offset = bqm.to_numpy_vectors(range(bqm.num_variables))
    fields, pairs, couplings = Cost.of(linear, *couplers)
    terms = [("Z", [v], field) for v, field in enumerate(fields.tolist()) if field]
    terms += [("ZZ", *term) for term in zip(pairs.tolist(), couplings.tolist(), strict=True)]
    constant = float(offset + linear.sum() / 2 + couplings.sum())
    return SparsePauliOp.from_sparse_list(terms, bqm.num_variables), constant


def cost_of(ansatz: Ansatz) -> Cost:
    """C: the energy over its spread, up to a constant, on every state that the ansatz can reach.

    A register is always in one of its states, so its own couplers become fields, and P goes.
    """
    model = ansatz.model
    linear, (u, v, biases), offset = model.bqm.to_numpy_vectors(range(model.num_variables))
    owners = np.arange(model.num_variables)
    for register in ansatz.sources:
        states = register.values[-len(register.qubits) :]  # All but the empty one.
        alone = np.zeros((len(states), model.num_variables), np.int8)
        alone[:, register.qubits] = states
        energies = ansatz.energies(alone) - offset + (0 if register.empty else model.penalty)
        linear[register.qubits] = np.linalg.solve(states, energies).round(12)
        owners[register.qubits] = register.qubits.start
    across = owners[u] != owners[v]
    return Cost.of(linear / ansatz.scale, u[across], v[across], biases[across] / ansatz.scale)


def angle_pairs(depth: int) -> list[tuple[Parameter, Parameter]]:
    """β and γ of each layer. A circuit sorts them as all β, then all γ."""
    return list(zip(ParameterVector("β", depth), ParameterVector("γ", depth), strict=True))


def layers(
    ansatz: Ansatz, start: QuantumCircuit, mixing: QuantumCircuit, depth: int
) -> QuantumCircuit:
    """The circuit without measurements."""
    circuit = QuantumCircuit(ansatz.model.num_variables, name=f"qaoa_{ansatz.name}")
    circuit.compose(start, inplace=True)
    cost = cost_of(ansatz)
    for beta, gamma in angle_pairs(depth):
        ansatz.clock.check()
        cost.turn_fields(circuit, gamma, np.arange(circuit.num_qubits))
        for pair, coupling in zip(cost.pairs.tolist(), cost.couplings.tolist(), strict=True):
            circuit.rzz(2 * coupling * gamma, *pair)
        circuit.compose(mixing.assign_parameters([beta]), inplace=True)
    return circuit


def initial_state(ansatz: Ansatz) -> QuantumCircuit:
    """|u⟩ on each register."""
    circuit = QuantumCircuit(ansatz.model.num_variables)
    for register in ansatz.registers:
        circuit.compose(Rotations(register).start(), register.qubits, inplace=True)
    return circuit


def mixer(ansatz: Ansatz) -> QuantumCircuit:
    """Each register's mixer. Its one parameter is β."""
    circuit, beta = QuantumCircuit(ansatz.model.num_variables), Parameter("β")
    for each in ansatz.mixers:
        circuit.compose(each.circuit(beta), each.register.qubits, inplace=True)
    if not circuit.num_parameters:  # No source has a choice.
        circuit.rz(0 * beta, 0)
    return circuit
