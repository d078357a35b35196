"""A swap strategy for the cost layer, on a line of qubits.

The cost layer's gates commute, so they can be applied in whatever order brings their qubits
together. Here each register moves through all those after it, and keeps its own order, so the
mixers' gates still join neighbours. A swap with a ZZ rotation would take three CX gates. Two are
enough: they move a qubit on by one place and leave its *parity* with the other behind, where a Z
rotation is the ZZ rotation. The next qubit to pass carries its parity with the last, which cancels
that one. The idea is that of ParityQC's Parity Twine (arXiv:2501.14020).

So a layer takes two CX gates for each pair of qubits in different registers, coupled or not. That
beats routing gate by gate on dense models, and `transpiling` takes whichever has fewer gates.
"""

import math
from itertools import pairwise

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.transpiler import Target

from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.circuits import angle_pairs, cost_of

__all__ = ["best_line", "fewest_gates", "on_line", "surely_better"]

# The search for a line starts from so many qubits, and takes at most so many steps from each.
_STARTS, _STEPS = 40, 4000
# On a lattice of at most this degree, routing a large model at least doubles its gates.
_LATTICE_DEGREE, _LEAST_OVERHEAD = 4, 2


def fewest_gates(ansatz: Ansatz, depth: int) -> int:
    """The two-qubit gates of the network alone."""
    within = sum(len(register.qubits) ** 2 for register in ansatz.registers)
    return depth * (ansatz.model.num_variables**2 - within)


def surely_better(ansatz: Ansatz, target: Target) -> bool:
    """Whether routing gate by gate, which takes far longer to compile, has no chance to win."""
    couplers = target.build_coupling_map()
    lattice = (
        couplers is not None and len(couplers.get_edges()) <= _LATTICE_DEGREE * couplers.size()
    )
    return lattice and 2 * len(cost_of(ansatz).pairs) * _LEAST_OVERHEAD > fewest_gates(ansatz, 1)


def on_line(
    ansatz: Ansatz, start: QuantumCircuit, mixing: QuantumCircuit, depth: int
) -> QuantumCircuit:
    """The measured circuit, for a line of qubits. Classical bit i holds variable i."""
    cost, size = cost_of(ansatz), ansatz.model.num_variables
    couplings = dict(zip(map(frozenset, cost.pairs.tolist()), cost.couplings.tolist(), strict=True))
    blocks, places = [list(register.qubits) for register in ansatz.registers], np.arange(size)
    circuit = QuantumCircuit(size, name=f"qaoa_{ansatz.name}").compose(start)
    for beta, gamma in angle_pairs(depth):
        cost.turn_fields(circuit, gamma, places)
        for k, block in enumerate(blocks):
            ansatz.clock.check()
            ahead = [variable for later in blocks[k + 1 :] for variable in later]
            for place in range(len(block) - 1):
                circuit.cx(place + 1, place)
            for first, variable in reversed(list(enumerate(block))):
                for place, other in enumerate(ahead, first):
                    circuit.cx(place + 1, place)
                    circuit.cx(place, place + 1)
                    if coupling := couplings.get(frozenset((variable, other))):
                        circuit.rz(2 * coupling * gamma, place)
        # Each qubit but the last now holds its variable's parity with the next on the line.
        for place in reversed(range(size - 1)):
            circuit.cx(place + 1, place)
        blocks.reverse()
        places = np.argsort(np.concatenate(blocks))
        circuit.compose(mixing.assign_parameters([beta]), places.tolist(), inplace=True)
    circuit.add_register(ClassicalRegister(size, "meas"))
    circuit.barrier()
    circuit.measure(places.tolist(), range(size))
    return circuit


def best_line(target: Target, length: int) -> list[int] | None:
    """A path of so many qubits with small errors and no broken coupler, if one is found."""
    losses: dict[int, dict[int, float]] = {qubit: {} for qubit in range(target.num_qubits)}
    for gate in target.values():
        for qubits, properties in gate.items():
            error = getattr(properties, "error", None) or 0
            if qubits and len(qubits) == 2 and error < 1:
                losses[qubits[0]][qubits[1]] = losses[qubits[1]][qubits[0]] = -math.log1p(-error)
    starts = sorted(losses, key=lambda qubit: len(losses[qubit]))[:_STARTS]
    lines = filter(None, (_line_from(start, losses, length) for start in starts))
    return min(lines, key=lambda line: sum(losses[u][v] for u, v in pairwise(line)), default=None)


def _line_from(start: int, losses: dict[int, dict[int, float]], length: int) -> list[int] | None:
    """Depth first, and first to the neighbour with the best coupler."""
    line: dict[int, None] = {}  # A set that keeps its order.
    options = [[start]]
    for _ in range(_STEPS):
        if len(line) == length:
            return list(line)
        if options[-1]:
            line[qubit := options[-1].pop()] = None
            free = [other for other in losses[qubit] if other not in line]
            options.append(sorted(free, key=losses[qubit].__getitem__, reverse=True))
        elif line:
            options.pop()
            line.popitem()
    return None
