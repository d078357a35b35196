"""The two QAOA ansätze, and their exact simulation.

Both start in the uniform state of each *register* and repeat exp(−iγC), then exp(iβ|u⟩⟨u|) on each
register, where |u⟩ is its uniform state. For a register of one free qubit that is the X mixer. For
a radius's qubits with exactly one of them set, |u⟩ is the W state, and it is the XY mixer on the
complete graph. So the constraint-keeping state has only one amplitude for each choice.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from qburn.formulations.squares import QuboModel
from qburn.machine import Array, kernel

__all__ = ["Ansatz"]


@dataclass(frozen=True, eq=False)
class Ansatz:
    """Qubit i is variable i. Angles are all β, then all γ. `kind` is "xy" or "x"."""

    model: QuboModel
    kind: str = "xy"

    @cached_property
    def groups(self) -> list[range]:
        """The qubits of each radius, if the mixer keeps one of them set."""
        offsets = self.model.cover.offsets.tolist() if self.kind == "xy" else [0]
        return [range(a, b) for a, b in pairwise(offsets)]

    @property
    def free(self) -> range:
        """The qubits under the X mixer."""
        return range(sum(map(len, self.groups)), self.model.num_variables)

    @property
    def shape(self) -> list[int]:
        return [len(group) for group in self.groups] + [2] * len(self.free)

    @property
    def states(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def cost(self) -> Any:
        """A BQM that equals the model's on every state that the ansatz can reach.

        Two qubits of one group are never both set, so their coupler goes, and P with it.
        """
        bqm = self.model.bqm.copy()
        for group in self.groups:
            bqm.remove_interactions_from((u, v) for u in group for v in range(u + 1, group.stop))
            bqm.add_linear_from((v, self.model.penalty) for v in group)
            bqm.offset -= self.model.penalty
        return bqm

    @cached_property
    def scale(self) -> float:
        """C is the energy over this, its spread in the initial state, so that γ is near 1."""
        draws = np.random.default_rng(0).integers(self.shape, size=(1024, len(self.shape)))
        return float(self.model.energies(self.samples(draws)).std()) or 1.0

    def samples(self, digits: Array) -> Array:
        """Basis states, given as a value for each register, as samples of the model."""
        if not self.groups:
            return digits.astype(np.int8)
        chosen = self.model.cover.bits(digits[:, : len(self.groups)])
        return np.hstack([chosen, digits[:, len(self.groups) :]]).astype(np.int8)

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The distinct energies in ascending order, and which of them each basis state has."""
        linear, (u, v, biases), offset = self.cost.to_numpy_vectors(range(self.model.num_variables))
        couplers = np.zeros((len(linear), len(linear)))
        couplers[u, v] = couplers[v, u] = biases
        registers = [(group, np.eye(len(group))) for group in self.groups]
        registers += [(range(q, q + 1), np.array([[0.0], [1.0]])) for q in self.free]
        energies = np.array([offset])
        for k, (qubits, values) in enumerate(registers):
            # What this register adds, for each of its values and each state of those before it.
            added = (values @ linear[qubits])[None]
            for earlier, their_values in registers[:k]:
                pair = their_values @ couplers[np.ix_(earlier, qubits)] @ values.T
                added = (added[:, None] + pair).reshape(-1, len(values))
            energies = (energies[:, None] + added).ravel()
        energies = energies.round(9)
        levels = np.unique(energies)
        return levels, np.searchsorted(levels, energies).astype(np.int32)

    def probabilities(self, angles: Array) -> Array:
        """The chance of each basis state. The last register's value changes fastest."""
        (levels, level_of), shape = self.levels, np.array(self.shape)
        real = np.full(len(level_of), self.states**-0.5, np.float32)
        imaginary = np.zeros_like(real)
        for beta, gamma in zip(*np.split(np.asarray(angles, float), 2), strict=True):
            _turn(
                real,
                imaginary,
                level_of,
                np.exp(-1j * gamma * levels / self.scale).astype(np.complex64),
            )
            _mix(real, imaginary, shape, np.exp(1j * beta) - 1)
        return real**2 + imaginary**2


@kernel
def _turn(real: Array, imaginary: Array, level_of: Array, phases: Array) -> None:
    for i in range(len(real)):
        c, s = phases[level_of[i]].real, phases[level_of[i]].imag
        real[i], imaginary[i] = c * real[i] - s * imaginary[i], s * real[i] + c * imaginary[i]


@kernel
def _mix(real: Array, imaginary: Array, shape: Array, factor: complex) -> None:
    """Along each axis, add `factor` times the mean.

    Each pass works on the last axis and moves it to the front, to read and write in order.
    """
    a, b, c, d = real, imaginary, np.empty_like(real), np.empty_like(real)
    for size in shape[::-1]:
        rest = len(real) // size
        fr, fi = np.float32(factor.real / size), np.float32(factor.imag / size)
        if size == 2:
            c0, c1, d0, d1 = c[:rest], c[rest:], d[:rest], d[rest:]
            for i in range(rest):
                x, y = a[2 * i] + a[2 * i + 1], b[2 * i] + b[2 * i + 1]
                p, q = fr * x - fi * y, fi * x + fr * y
                c0[i], c1[i], d0[i], d1[i] = (
                    a[2 * i] + p,
                    a[2 * i + 1] + p,
                    b[2 * i] + q,
                    b[2 * i + 1] + q,
                )
        else:
            for i in range(rest):
                x = y = np.float32(0)
                for j in range(size):
                    x, y = x + a[size * i + j], y + b[size * i + j]
                for j in range(size):
                    c[j * rest + i] = a[size * i + j] + fr * x - fi * y
                    d[j * rest + i] = b[size * i + j] + fi * x + fr * y
        a, b, c, d = c, d, a, b
    if len(shape) % 2:
        for i in range(len(real)):
            real[i], imaginary[i] = a[i], b[i]
