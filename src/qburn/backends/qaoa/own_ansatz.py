"""An ansatz with the user's own initial state or mixer, and the choice between that and ours.

Their circuits are tried on each register's states. If every gate lies within one register, and no
register leaves its states, they are one small matrix for each, and are simulated as ours are.
"""

from dataclasses import dataclass, replace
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
from qburn.backends.qaoa.mixers import Mixer
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.registers import Register
from qburn.errors import InputError, TooLargeError
from qburn.formulations.qubo import Qubo

__all__ = ["BEST_SLACK", "OwnAnsatz", "ansatz_of", "build_circuit", "pieces"]

BEST_SLACK = (
    "sQUBO's slack bits are left out: they have too many amplitudes, so each choice has the energy "
    "of its best slack. That is not the QUBO's own circuit. Set slack='best' to accept it"
)
# Unless the user says, the simulation leaves the slack bits out beyond so many amplitudes.
_MOST_WITH_SLACK = 2**24
# The most amplitudes that are simulated gate by gate.
_MOST_BY_GATES = 2**20
# A mixer is tried at these values of β. An amplitude below the next number is rounding.
_TRIAL_BETAS, _ROUNDING = np.array([0.7, 1.9, -2.6]), 1e-12
# On its way, a circuit may take a register to at most so many basis states.
_MOST_BASIS_STATES = 2**12
_GATES = ["u", "rx", "rz", "cx", "rxx", "ryy", "rzz", "xx_plus_yy"]


class _Leak(Exception):
    """A circuit does not keep each register to itself, and among its states."""


class _OwnMixer(Mixer):
    def __init__(self, register: Register, model: Qubo, part: QuantumCircuit) -> None:
        super().__init__(register, model)
        self._part = part

    def matrices(self, betas: Array) -> Array:
        return _images(self._part, self.register, self.register.values, betas)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnAnsatz(Ansatz):
    """`built_in` is the ansatz whose piece was replaced. γ keeps its scale."""

    built_in: Ansatz
    start: QuantumCircuit
    mixing: QuantumCircuit

    @property
    def name(self) -> str:
        return "own"

    @cached_property
    def scale(self) -> float:
        return self.built_in.scale

    @cached_property
    def starts(self) -> list[Array]:
        return [
            _images(part, register, np.zeros((1, part.num_qubits), int), np.zeros(1)).ravel()
            for register, part in _parts(self.start, self.registers)
        ]

    @cached_property
    def mixers(self) -> list[Mixer]:
        return [_OwnMixer(r, self.model, part) for r, part in _parts(self.mixing, self.registers)]

    def keeps_registers(self) -> bool:
        try:
            return bool(self.starts and [mixer.matrices(_TRIAL_BETAS) for mixer in self.mixers])
        except _Leak:
            return False


class _GateByGate(OwnAnsatz):
    """Nothing is known of what its circuits keep: the cost is the whole QUBO, on all 2ⁿ states."""

    differentiable = False

    def fits(self, depth: int, planes: int = 2, *, precise: bool = False) -> bool:
        return self.states <= _MOST_BY_GATES

    def require_room(self, depth: int, advice: str) -> None:
        if not self.fits(depth):
            raise TooLargeError(
                f"{self.model.num_variables:,} qubits have too many amplitudes to simulate gate by "
                "gate, as your initial_state or mixer needs, since it joins two sources or leaves "
                f"one's constraint (put each pair's XX and YY terms side by side): {advice}"
            )

    def state(self, angles: Array, *, planes: int = 2, precise: bool = False) -> Array:
        state = self._evolve(np.eye(1, self.states, dtype=complex)[0], self.start)
        energies = self.diagonal.values(slice(0, self.states)) / self.scale
        for beta, gamma in np.asarray(angles, float).reshape(2, -1).T:
            state = state * np.exp(-1j * gamma * energies)
            state = self._evolve(state, self.mixing.assign_parameters([beta]))
        return np.array([state.real, state.imag])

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


def ansatz_of(model: Qubo, options: QaoaOptions, clock: Clock, *, exact: bool = False) -> Ansatz:
    """The ansatz that the options ask for. If it is only for the `exact` simulation, it may be one
    that has no circuit."""
    moves = options.expected_moves if model.formulation == "moves" else None
    ours = Ansatz(model, options.ansatz, moves, clock, options.mixer_name)
    if not options.own_circuits:
        may_drop = exact and ours.sources and model.num_variables > model.offsets[-1]
        best = options.slack == "best" if options.slack else ours.states > _MOST_WITH_SLACK
        return replace(ours, best_slack=True) if may_drop and best else ours
    start = circuits.initial_state(ours) if options.initial_state is None else options.initial_state
    mixing = circuits.mixer(ours) if isinstance(options.mixer, str | None) else options.mixer
    start, mixing = _piece(start, model, "initial_state", 0), _piece(mixing, model, "mixer", 1)
    own = OwnAnsatz(
        model, ours.kind, moves, clock, ours.mixer, built_in=ours, start=start, mixing=mixing
    )
    for candidate in (own, replace(own, kind="x")):
        if candidate.keeps_registers():
            return candidate
    return _GateByGate(
        model, "x", None, clock, ours.mixer, built_in=ours, start=start, mixing=mixing
    )


def pieces(ansatz: Ansatz) -> tuple[QuantumCircuit, QuantumCircuit]:
    """The circuits of the initial state and of the mixer."""
    if isinstance(ansatz, OwnAnsatz):
        return ansatz.start, ansatz.mixing
    return circuits.initial_state(ansatz), circuits.mixer(ansatz)


def build_circuit(ansatz: Ansatz, depth: int) -> QuantumCircuit:
    """The circuit without measurements. Its parameters are all β, then all γ."""
    return circuits.layers(ansatz, *pieces(ansatz), depth)


def _parts(
    circuit: QuantumCircuit, registers: list[Register]
) -> list[tuple[Register, QuantumCircuit]]:
    """Each register with the gates on it."""
    parts = [(register, QuantumCircuit(len(register.qubits))) for register in registers]
    owners = [part for part in parts for _ in part[0].qubits]
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        register, part = owners[qubits[0]]
        if qubits[-1] not in register.qubits:
            raise _Leak
        part.append(gate.operation, [qubit - register.qubits.start for qubit in qubits])
    return parts


def _images(part: QuantumCircuit, register: Register, inputs: Array, betas: Array) -> Array:
    """β × the register's states × `inputs`: what the circuit makes of each of those rows of bits.

    Only the basis states with an amplitude are kept, each under the number that its bits spell.
    """

    def number(bits: Array) -> int:
        return sum(1 << qubit for qubit in np.flatnonzero(bits).tolist())

    nothing, units = np.zeros((len(betas), len(inputs)), complex), np.eye(len(inputs))
    state = {number(bits): nothing + unit for bits, unit in zip(inputs, units, strict=True)}
    bound = [part.assign_parameters([beta] * part.num_parameters).data for beta in betas]
    for gates in zip(*bound, strict=True):
        masks, matrices = [0], np.array([gate.matrix for gate in gates])
        for qubit in gates[0].qubits:  # masks[i] has the bits of row i of the gate's matrix.
            masks += [mask | 1 << part.find_bit(qubit).index for mask in masks]
        # The states that differ only on the gate's qubits form a set, on which its matrix acts.
        keys = {key: i for i, key in enumerate(dict.fromkeys(key & ~masks[-1] for key in state))}
        sets = np.zeros((len(keys), len(masks), *nothing.shape), complex)
        for key, amplitudes in state.items():
            sets[keys[key & ~masks[-1]], masks.index(key & masks[-1])] = amplitudes
        after = (matrices @ sets.swapaxes(1, 2)).swapaxes(1, 2)
        rests, live = list(keys), np.abs(after).max(axis=(2, 3)) > _ROUNDING
        state = {rests[i] | masks[row]: after[i, row] for i, row in np.argwhere(live).tolist()}
        if len(state) > _MOST_BASIS_STATES:
            raise _Leak
    images = [state.pop(number(bits), nothing) for bits in register.values]
    if any(np.abs(rest).max() > _ROUNDING**0.5 for rest in state.values()):
        raise _Leak
    return np.stack(images, axis=1)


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
        piece = transpile(piece, basis_gates=_GATES, optimization_level=0)
    except QiskitError as error:
        raise InputError(f"{name} cannot be made of gates: {error}") from None
    plain = QuantumCircuit(piece.num_qubits)
    for gate in piece.data:
        if gate.name != "barrier":
            if not gate.is_standard_gate():
                raise InputError(f"{name} must be unitary, and has a {gate.name}")
            plain.append(gate.operation, [piece.find_bit(qubit).index for qubit in gate.qubits])
    return plain
