"""Models and ansätze as Qiskit objects. Qubit i is variable i, and a set qubit means 1."""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import SparsePauliOp

from qburn.backends.qaoa.ansatz import Ansatz, Register

if TYPE_CHECKING:
    import dimod

__all__ = ["initial_state", "layers", "mixer", "pauli_operator"]


def _pauli_terms(
    bqm: "dimod.BinaryQuadraticModel",
) -> tuple[list[tuple[str, list[int], float]], float]:
    # dimod's spin is +1 for a set variable, and Z is −1 for a set qubit.
    fields, couplings, offset = bqm.to_ising()
    terms = [("Z", [v], -float(bias)) for v, bias in fields.items()]
    terms += [("ZZ", sorted(pair), float(bias)) for pair, bias in couplings.items()]
    return [term for term in terms if abs(term[2]) > 1e-12], float(offset)


def pauli_operator(bqm: "dimod.BinaryQuadraticModel") -> tuple[SparsePauliOp, float]:
    """H and the offset, such that ⟨z|H|z⟩ + offset is the energy of z."""
    terms, offset = _pauli_terms(bqm)
    return SparsePauliOp.from_sparse_list(terms, bqm.num_variables), offset


def _cost(ansatz: Ansatz) -> "dimod.BinaryQuadraticModel":
    """A BQM that equals the model's, up to a constant, on every state that the ansatz can reach.

    A register is always in one of its states, so its own couplers become fields, and P goes.
    """
    model = ansatz.model
    bqm = model.bqm.copy()
    for register in ansatz.registers[: len(ansatz.groups)]:
        states = register.values[-len(register.qubits) :]  # All but the empty one.
        alone = np.zeros((len(states), model.num_variables), np.int8)
        alone[:, register.qubits] = states
        energies = ansatz.energies(alone) - bqm.offset + (0 if register.empty else model.penalty)
        fields = np.linalg.solve(states, energies).round(12)
        pairs = combinations(register.qubits, 2)
        bqm.remove_interactions_from((u, v) for u, v in pairs if v in bqm.adj[u])
        for qubit, field in zip(register.qubits, fields.tolist(), strict=True):
            bqm.set_linear(qubit, field)
    return bqm


def layers(
    ansatz: Ansatz, start: QuantumCircuit, mixing: QuantumCircuit, depth: int
) -> QuantumCircuit:
    """The circuit without measurements. Its parameters are all β, then all γ."""
    circuit = QuantumCircuit(ansatz.model.num_variables, name=f"qaoa_{ansatz.kind}")
    circuit.compose(start, inplace=True)
    # A model with no terms still needs its γ, so that every circuit has 2 × depth parameters.
    terms = _pauli_terms(_cost(ansatz))[0] or [("Z", [0], 0.0)]
    for beta, gamma in zip(ParameterVector("β", depth), ParameterVector("γ", depth), strict=True):
        ansatz.clock.check()
        for name, qubits, bias in terms:
            (circuit.rz if name == "Z" else circuit.rzz)(2 * bias / ansatz.scale * gamma, *qubits)
        circuit.compose(mixing.assign_parameters([beta]), inplace=True)
    return circuit


def initial_state(ansatz: Ansatz) -> QuantumCircuit:
    """|u⟩ on each register."""
    circuit = QuantumCircuit(ansatz.model.num_variables)
    for register in ansatz.registers:
        first = register.qubits[0]
        if not register.empty:
            circuit.x(first)
        elif register.empty == 0.5:
            circuit.h(first)
        else:
            circuit.ry(_tilt(register), first)
        circuit.compose(_spread(register), register.qubits, inplace=True)
    return circuit


def mixer(ansatz: Ansatz) -> QuantumCircuit:
    """exp(iβ|u⟩⟨u|) on each register, up to a global phase. Its one parameter is β."""
    circuit, beta = QuantumCircuit(ansatz.model.num_variables), Parameter("β")
    for register in ansatz.registers:
        circuit.compose(_register_mixer(register, beta), register.qubits, inplace=True)
    return circuit


def _register_mixer(register: Register, beta: Parameter) -> QuantumCircuit:
    size = len(register.qubits)
    circuit, fold = QuantumCircuit(size), _spread(register).inverse()
    if size == 1 and register.empty == 0.5:
        circuit.rx(-beta, 0)
        return circuit
    if register.empty:
        # Now |u⟩ has become a state of qubit 0 alone. At most one of the others is set, so their
        # parity tells it from the states that must get no phase.
        for qubit in range(size - 1, 1, -1):
            fold.cx(qubit, qubit - 1)
        fold.ry(-_tilt(register), 0)
    circuit.compose(fold, inplace=True)
    if not register.empty:
        circuit.p(beta, 0)
    else:
        circuit.p(-beta, 0)
        if size > 1:  # β(1 − a)(1 − b) is β(ab − a − b) and a constant.
            circuit.p(-beta, 1)
            circuit.cp(beta, 0, 1)
    return circuit.compose(fold.inverse())


def _tilt(register: Register) -> float:
    return 2 * math.acos(math.sqrt(register.empty))


def _spread(register: Register) -> QuantumCircuit:
    """Turns a set first qubit into the sum of the register's states that are not empty.

    XY rotations between neighbours make the W state, and then each qubit sets those it implies.
    """
    size = len(register.qubits)
    circuit = QuantumCircuit(size)
    for i in range(size - 1):
        circuit.append(XXPlusYYGate(2 * math.acos((size - i) ** -0.5), math.pi / 2), [i, i + 1])
    for child, parent in reversed(register.implied):
        circuit.cx(child, parent)
    return circuit
