"""Gates on the states of one register, in whichever encoding it has."""

import math
from typing import TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import XXPlusYYGate

from qburn.backends.qaoa.registers import Register

__all__ = ["Rotations"]

Angle: TypeAlias = float | ParameterExpression


class Rotations:
    """Collects rotations between states, which are numbered as in `Register.values`.

    They are made on the *plain* form, in which each state has at most one qubit set. In a tree,
    CX gates from each qubit to the one it implies lead there and back.
    """

    def __init__(self, register: Register) -> None:
        self._register, self._width = register, len(register.qubits)
        self._plain, self._encode = QuantumCircuit(self._width), QuantumCircuit(self._width)
        for child, parent in reversed(register.implied):
            self._encode.cx(child, parent)

    def circuit(self) -> QuantumCircuit:
        """All that has been collected."""
        return self._encode.inverse().compose(self._plain).compose(self._encode)

    def phase(self, state: int, angle: Angle) -> None:
        """Multiply a state by exp(i angle). For the empty one, the others get the opposite."""
        if (qubit := self._qubit(state)) >= 0:
            self._plain.p(angle, qubit)
        else:
            self._plain.p(-angle, range(self._width))

    def turn(self, first: int, second: int, angle: Angle) -> None:
        """|first⟩ becomes cos |first⟩ + sin |second⟩, by a real rotation."""
        self._rotate(first, second, angle, math.pi / 2)

    def hop(self, first: int, second: int, angle: Angle) -> None:
        """|first⟩ becomes cos |first⟩ + i sin |second⟩, and the other way round."""
        self._rotate(min(first, second), max(first, second), -angle, 0.0)

    def _qubit(self, state: int) -> int:
        """The one that is set in this state, or −1."""
        return state - bool(self._register.empty)

    def _rotate(self, first: int, second: int, angle: Angle, axis: float) -> None:
        """|first⟩ becomes cos |first⟩ − i exp(i axis) sin |second⟩. `first` is the lower."""
        a, b, circuit = self._qubit(first), self._qubit(second), self._plain
        if a >= 0:
            circuit.append(XXPlusYYGate(2 * angle, axis), [a, b])
            return
        # From the empty state, qubit b must turn only if no other is set. Then its turn is made
        # in two halves, of which the parity of the others reverses the second.
        others = [qubit for qubit in range(self._width) if qubit != b]
        parity = _parity(self._width, others)
        circuit.compose(parity, inplace=True)
        for _ in range(2):
            circuit.r(angle, axis, b)
            if others:
                circuit.cz(others[0], b)
        circuit.compose(parity.inverse(), inplace=True)

    def start(self) -> QuantumCircuit:
        """Makes the initial state |u⟩."""
        circuit, empty = QuantumCircuit(self._width), self._register.empty
        if not empty:
            circuit.x(0)
        elif empty == 0.5:
            circuit.h(0)
        else:
            circuit.ry(self._tilt, 0)
        return circuit.compose(self._spread())

    def reflection(self, beta: Angle) -> QuantumCircuit:
        """exp(iβ|u⟩⟨u|): undo the making of |u⟩, turn one phase, and make it again."""
        circuit, fold = QuantumCircuit(self._width), self._spread().inverse()
        if self._width == 1 and self._register.empty == 0.5:
            circuit.rx(-beta, 0)
            return circuit
        if not self._register.empty:
            circuit.p(beta, 0)
            return fold.compose(circuit).compose(fold.inverse())
        # Now |u⟩ has become a state of qubit 0 alone. At most one of the others is set, so their
        # parity tells it from the states that must get no phase.
        fold.compose(_parity(self._width, list(range(1, self._width))), inplace=True)
        fold.ry(-self._tilt, 0)
        circuit.p(-beta, 0)
        if self._width > 1:  # β(1 − a)(1 − b) is β(ab − a − b) and a constant.
            circuit.p(-beta, 1)
            circuit.cp(beta, 0, 1)
        return fold.compose(circuit).compose(fold.inverse())

    @property
    def _tilt(self) -> float:
        return 2 * math.acos(math.sqrt(self._register.empty))

    def _spread(self) -> QuantumCircuit:
        """Turns a set first qubit into the sum of the states that are not empty."""
        circuit = QuantumCircuit(self._width)
        for i in range(self._width - 1):
            angle = 2 * math.acos((self._width - i) ** -0.5)
            circuit.append(XXPlusYYGate(angle, math.pi / 2), [i, i + 1])
        return circuit.compose(self._encode)


def _parity(width: int, qubits: list[int]) -> QuantumCircuit:
    """Leaves the parity of these qubits in the first of them."""
    circuit = QuantumCircuit(width)
    for i in range(len(qubits) - 1, 0, -1):
        circuit.cx(qubits[i], qubits[i - 1])
    return circuit
