"""An ansatz with the user's own initial state or mixer, and the choice between that and ours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import QiskitError, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.backends.qaoa import circuits
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.options import QaoaOptions
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo

__all__ = ["OwnAnsatz", "ansatz_of", "build_circuit"]


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnAnsatz(Ansatz):
    """Nothing is known of what these circuits keep: the cost is the whole QUBO, on all 2ⁿ states.

    `built_in` is the ansatz whose piece was replaced. γ keeps its scale.
    """

    built_in: Ansatz
    start: QuantumCircuit
    mixing: QuantumCircuit

    @property
    def simulable(self) -> bool:
        return self.states <= 2**20

    @cached_property
    def scale(self) -> float:
        return self.built_in.scale

    @cached_property
    def _start(self) -> Array:
        return self._evolve(np.eye(1, self.states, dtype=complex)[0], self.start)

    def probabilities(self, angles: Array, *, quick: bool = False) -> Array:
        state = self._start
        for beta, gamma in np.asarray(angles, float).reshape(2, -1).T:
            state = state * np.exp(-1j * gamma * self.spectrum / self.scale)
            state = self._evolve(state, self.mixing.assign_parameters([beta]))
        return np.abs(state) ** 2

    def _evolve(self, state: Array, circuit: QuantumCircuit) -> Array:
        state = state.reshape(self.shape)
        for gate in circuit.data:
            self.clock.check()
            # A gate's first qubit is the last axis of its matrix.
            axes = [circuit.find_bit(qubit).index for qubit in reversed(gate.qubits)]
            size, matrix = len(axes), gate.matrix.reshape([2, 2] * len(axes))
            state = np.tensordot(matrix, state, (range(size, 2 * size), axes))
            state = np.moveaxis(state, range(size), axes)
        return state.ravel()


def ansatz_of(model: Qubo, options: QaoaOptions, clock: Clock) -> Ansatz:
    """The ansatz that the options ask for on this model."""
    moves = options.expected_moves if model.formulation == "moves" else None
    ours = Ansatz(model, options.ansatz, moves, clock)
    if options.initial_state is None and options.mixer is None:
        return ours
    start = circuits.initial_state(ours) if options.initial_state is None else options.initial_state
    mixing = circuits.mixer(ours) if options.mixer is None else options.mixer
    return OwnAnsatz(
        model,
        "own",
        clock=clock,
        built_in=ours,
        start=_piece(start, model, "initial_state", 0),
        mixing=_piece(mixing, model, "mixer", 1),
    )


def build_circuit(ansatz: Ansatz, depth: int) -> QuantumCircuit:
    """The circuit without measurements. Its parameters are all β, then all γ."""
    if isinstance(ansatz, OwnAnsatz):
        return circuits.layers(ansatz, ansatz.start, ansatz.mixing, depth)
    return circuits.layers(ansatz, circuits.initial_state(ansatz), circuits.mixer(ansatz), depth)


def _piece(given: object, model: Qubo, name: str, parameters: int) -> QuantumCircuit:
    """In plain gates, so that the simulation and the device run the very same unitary."""
    piece = given if isinstance(given, QuantumCircuit | SparsePauliOp) else given(model)  # type: ignore[operator]
    if isinstance(piece, SparsePauliOp) and parameters:
        gate, piece = PauliEvolutionGate(piece, Parameter("β")), QuantumCircuit(piece.num_qubits)
        piece.append(gate, piece.qubits)
    if not isinstance(piece, QuantumCircuit):
        raise InputError(f"{name} must give a QuantumCircuit, and gave a {type(piece).__name__}")
    if piece.num_qubits != model.num_variables:
        raise InputError(
            f"{name} has {piece.num_qubits} qubits and the model {model.num_variables}: a search "
            "makes models of several sizes, so give it a function of the model"
        )
    if piece.num_parameters != parameters:
        needed = "one parameter, β" if parameters else "no parameters"
        raise InputError(f"{name} must have {needed}, and has {piece.num_parameters}")
    try:
        piece = transpile(piece, basis_gates=["u", "rx", "rz", "cx"], optimization_level=0)
    except QiskitError as error:
        raise InputError(f"{name} cannot be made of gates: {error}") from None
    plain = QuantumCircuit(piece.num_qubits)
    for gate in piece.data:
        if gate.name != "barrier":
            if not gate.is_standard_gate():
                raise InputError(f"{name} must be unitary, and has a {gate.name}")
            plain.append(gate.operation, [piece.find_bit(qubit).index for qubit in gate.qubits])
    return plain
