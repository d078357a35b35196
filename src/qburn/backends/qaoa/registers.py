"""Registers: the qubits of one source, which a mixer keeps among that source's codewords."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from qburn._runtime.machine import Array
from qburn.formulations.qubo import Qubo

__all__ = ["Register", "free_registers", "source_registers"]


@dataclass(frozen=True)
class Register:
    """Qubits with one state for each of them, after perhaps one in which none is set.

    Attributes:
        empty: the chance that no qubit is set at the start. At 0, one always is.
        implied: pairs of positions in `qubits`. Whenever the first is set, so is the second, which
            comes earlier. With no pairs, each state has at most one qubit set.
        group: the number of its source's group in the cover, or None for a free qubit.
        choices: for each state, the candidate that it chooses, as a position in that group.
    """

    qubits: range
    empty: float
    implied: tuple[tuple[int, int], ...] = ()
    group: int | None = None
    choices: tuple[int, ...] = (0, 1)

    @property
    def size(self) -> int:
        """The number of its states."""
        return len(self.choices)

    @cached_property
    def values(self) -> Array:
        """A row of bits for each of its states."""
        values = np.eye(len(self.qubits) + 1, dtype=np.int8)[0 if self.empty else 1 :, 1:]
        for child, parent in reversed(self.implied):
            values[:, parent] ^= values[:, child]
        return values

    @cached_property
    def chances(self) -> Array:
        """The chance of each of its states at the start."""
        size = len(self.qubits)
        return np.array([self.empty] * bool(self.empty) + [(1 - self.empty) / size] * size)


def source_registers(model: Qubo, expected_moves: float | None) -> list[Register]:
    """One for each source that has qubits. They start uniform, unless fewer moves are expected."""
    encoding, registers = model.encoding, []
    widths, odds = encoding.widths, _odds(encoding.widths, expected_moves)
    for group in np.flatnonzero(widths).tolist():
        qubits = range(*model.offsets[group : group + 2].tolist())
        own = slice(*model.cover.offsets[group : group + 2])
        above = enumerate(encoding.implied[qubits].tolist())
        implied = tuple((i, bit - qubits.start) for i, bit in above if bit >= 0)
        # A bit adds 1 to the indicator of its own candidate, and to no other.
        chosen = encoding.matrix[own, qubits.start : qubits.stop].argmax(axis=0)
        choices = (*np.flatnonzero(encoding.constant[own]).tolist(), *np.ravel(chosen).tolist())
        empty = 1 / (1 + len(qubits) * odds) if encoding.zeros_choose else 0.0
        registers.append(Register(qubits, empty, implied, group, choices))
    return registers


def free_registers(qubits: range) -> list[Register]:
    """One for each of these qubits, which starts in |+⟩."""
    return [Register(range(qubit, qubit + 1), 0.5) for qubit in qubits]


def _odds(widths: Array, expected_moves: float | None) -> float:
    """Of any one move against staying, such that the start makes the expected number."""

    def surplus(odds: float) -> float:
        return float((widths * odds / (1 + widths * odds)).sum()) - (expected_moves or np.inf)

    return 1.0 if surplus(1) <= 0 else float(brentq(surplus, 0, 1))
