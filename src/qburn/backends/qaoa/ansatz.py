"""The built-in QAOA ansätze, and their exact simulation.

The qubits are shared out among *registers*, each of which stays among a few basis states: the
codewords of one source. A register starts in a state |u⟩, and each layer is exp(−iγC), then
exp(iβ|u⟩⟨u|) on each register. So the simulation needs one amplitude for each choice, and not 2ⁿ.

- For one free qubit, |u⟩ is |+⟩, and that is the X mixer.
- For a radius with exactly one source, |u⟩ is the W state, and that is the XY mixer on the complete
  graph of its qubits.
- For a radius with at most one move, |u⟩ is cos θ |0…0⟩ + sin θ |W⟩.
- For a tree, |u⟩ is that state with each qubit's value passed on to its ancestors.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import kernel
from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo

__all__ = ["Ansatz", "Register", "require_qubo"]

# Amplitudes worked on at once, which bounds the scratch memory.
_CHUNK = 2**20


def require_qubo(model: object) -> Qubo:
    if not isinstance(model, Qubo):
        kind = getattr(model, "formulation", type(model).__name__)
        raise InputError(f"QAOA needs one of qburn's QUBOs, such as qburn.uqubo gives, not {kind}")
    return model


@dataclass(frozen=True)
class Register:
    """Qubits with one state for each of them, and perhaps one in which none is set.

    Attributes:
        empty: the chance that no qubit is set at the start. At 0, one always is.
        implied: pairs of positions in `qubits`. Whenever the first is set, so is the second, which
            comes earlier. With no pairs, each state has at most one qubit set.
    """

    qubits: range
    empty: float
    implied: tuple[tuple[int, int], ...] = ()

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


@dataclass(frozen=True, eq=False)
class Ansatz:
    """Qubit i is variable i. Angles are all β, then all γ.

    Attributes:
        kind: "xy" keeps each radius's constraint, and "x" leaves every qubit free.
        expected_moves: how many a shot of the initial state makes on average, in a model of moves.
            None gives a start that is uniform over the choices, which makes the most.
        clock: a long simulation stops with it.
    """

    model: Qubo
    kind: str = "xy"
    expected_moves: float | None = None
    clock: Clock = field(default_factory=Clock)

    @cached_property
    def groups(self) -> list[range]:
        """The qubits of each radius, if the mixer keeps its constraint."""
        offsets = self.model.offsets.tolist() if self.kind == "xy" else [0]
        return [range(a, b) for a, b in pairwise(offsets) if b > a]

    @cached_property
    def registers(self) -> list[Register]:
        sizes = np.array([len(group) for group in self.groups])
        encoding = self.model.encoding
        empty = 1 / (1 + sizes * self._odds(sizes)) if encoding.zeros_choose else 0 * sizes
        kept = []
        for group, chance in zip(self.groups, empty.tolist(), strict=True):
            above = enumerate(encoding.implied[group.start : group.stop].tolist())
            implied = tuple((i, bit - group.start) for i, bit in above if bit >= 0)
            kept.append(Register(group, chance, implied))
        free = range(int(sizes.sum()), self.model.num_variables)
        return kept + [Register(range(q, q + 1), 0.5) for q in free]

    def _odds(self, sizes: Array) -> float:
        """Of any one move against staying, such that the start makes the expected number."""

        def surplus(odds: float) -> float:
            return float((sizes * odds / (1 + sizes * odds)).sum()) - (
                self.expected_moves or np.inf
            )

        return 1.0 if surplus(1) <= 0 else float(brentq(surplus, 0, 1))

    @property
    def shape(self) -> list[int]:
        return [len(register.values) for register in self.registers]

    @property
    def states(self) -> int:
        return math.prod(self.shape)

    @property
    def simulable(self) -> bool:
        return self.states <= 2**24

    @cached_property
    def _terms(self) -> tuple[Array, Array, float]:
        """The linear terms, the symmetric matrix of couplers, and the offset."""
        size = self.model.num_variables
        linear, (u, v, biases), offset = self.model.bqm.to_numpy_vectors(range(size))
        couplers = np.zeros((size, size))
        couplers[u, v] = couplers[v, u] = biases
        return linear, couplers, float(offset)

    def energies(self, samples: Array) -> Array:
        """The QUBO's energy of each sample in a stack."""
        (linear, couplers, offset), bits = self._terms, samples.astype(float)
        return offset + bits @ linear + np.einsum("ij,ij->i", bits @ couplers, bits) / 2

    @property
    def uniform_energy(self) -> float:
        """The mean energy of uniformly random bits."""
        return float(self.energies(np.full((1, self.model.num_variables), 0.5))[0])

    @cached_property
    def scale(self) -> float:
        """C is the energy over this, its spread in the initial state, so that γ is near 1."""
        rng = np.random.default_rng(0)
        if not self.model.encoding.zeros_choose:
            draws = rng.integers(self.shape, size=(1024, len(self.shape)))
        else:
            steps = [np.cumsum(register.chances)[:-1] for register in self.registers]
            draws = np.array([np.searchsorted(step, rng.random(1024)) for step in steps]).T
        return float(self.energies(self.samples(draws)).std().round(12)) or 1.0

    def samples(self, digits: Array) -> Array:
        """Basis states, given as a value for each register, as samples of the model."""
        return np.hstack([r.values[d] for r, d in zip(self.registers, digits.T, strict=True)])

    def samples_at(self, positions: Array) -> Array:
        """The samples at these positions of `probabilities`."""
        digits, rest = [], np.asarray(positions)
        for size in reversed(self.shape):  # NumPy's unravel_index stops at 64 registers.
            rest, digit = np.divmod(rest, size)
            digits.append(digit)
        return self.samples(np.array(digits[::-1]).T)

    @cached_property
    def spectrum(self) -> Array:
        """The energy of each basis state."""
        linear, couplers, offset = self._terms
        energies = np.array([offset])
        # From the last register back, so that the long axis is the inner one.
        for k, register in reversed(list(enumerate(self.registers))):
            self.clock.check()
            # What this register adds, for each of its values and each state of those after it.
            fields = register.values @ couplers[register.qubits]
            within = (fields[:, register.qubits] * register.values).sum(axis=1) / 2
            added = (register.values @ linear[register.qubits] + within)[:, None]
            for later in self.registers[:k:-1]:
                pair = fields[:, later.qubits] @ later.values.T
                added = (pair[:, :, None] + added[:, None]).reshape(len(pair), -1)
            energies = (added + energies).ravel()
        return energies.round(9)

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The distinct energies in ascending order, and which of them each basis state has."""
        chunks = np.split(self.spectrum, range(_CHUNK, self.states, _CHUNK))
        found, places = [], []
        for chunk in chunks:
            self.clock.check()
            ordered = np.sort(chunk)
            found.append(ordered[np.diff(ordered, prepend=-np.inf) > 0])
        levels = np.unique(np.concatenate(found))
        for chunk in chunks:
            self.clock.check()
            places.append(np.searchsorted(levels, chunk).astype(np.int32))
        return levels, np.concatenate(places)

    @cached_property
    def _start(self) -> Array:
        amplitudes = np.ones(1)
        for register in reversed(self.registers):
            amplitudes = np.outer(np.sqrt(register.chances), amplitudes).ravel()
        return amplitudes

    def probabilities(self, angles: Array, *, quick: bool = False) -> Array:
        """The chance of each basis state. The last register's value changes fastest.

        `quick` uses single precision, which is too coarse for finite differences.
        """
        if not len(angles):
            return self._start**2
        (levels, level_of), number = self.levels, np.float32 if quick else np.float64
        state, spare = np.zeros((2, self.states), number), np.empty((2, self.states), number)
        state[0] = self._start
        axes = [np.sqrt(register.chances).astype(number) for register in reversed(self.registers)]
        for beta, gamma in np.asarray(angles, float).reshape(2, -1).T:
            phases = -gamma * levels / self.scale
            cosines, sines = np.cos(phases).astype(number), np.sin(phases).astype(number)
            _turn(state[0], state[1], level_of, cosines, sines)
            factor = np.array([math.cos(beta) - 1, math.sin(beta)], number)
            for u in axes:
                self.clock.check()
                _mix(state[0], state[1], spare[0], spare[1], u, factor)
                state, spare = spare, state
        return state[0] ** 2 + state[1] ** 2

    def draw(self, angles: Array, shots: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The distinct samples that noiseless shots give, and how often each came."""
        total = np.cumsum(self.probabilities(angles, quick=True), dtype=float)
        drawn = np.searchsorted(total, np.sort(rng.random(shots)) * total[-1], side="right")
        positions, counts = np.unique(drawn, return_counts=True)
        return self.samples_at(positions), counts


@kernel
def _turn(real: Array, imaginary: Array, level_of: Array, cosines: Array, sines: Array) -> None:
    for i in range(len(real)):
        c, s = cosines[level_of[i]], sines[level_of[i]]
        real[i], imaginary[i] = c * real[i] - s * imaginary[i], s * real[i] + c * imaginary[i]


@kernel
def _mix(a: Array, b: Array, c: Array, d: Array, u: Array, factor: Array) -> None:
    """c + id becomes (1 + factor |u⟩⟨u|)(a + ib) along the last axis.

    That axis is moved to the front, so that every pass reads and writes in order.
    """
    size, fr, fi = len(u), factor[0], factor[1]
    rest = len(a) // size
    if size == 2:  # Unrolled, so that it is vectorised.
        c0, c1, d0, d1, u0, u1 = c[:rest], c[rest:], d[:rest], d[rest:], u[0], u[1]
        for i in range(rest):
            x, y = u0 * a[2 * i] + u1 * a[2 * i + 1], u0 * b[2 * i] + u1 * b[2 * i + 1]
            p, q = fr * x - fi * y, fi * x + fr * y
            c0[i], c1[i], d0[i], d1[i] = (
                a[2 * i] + u0 * p,
                a[2 * i + 1] + u1 * p,
                b[2 * i] + u0 * q,
                b[2 * i + 1] + u1 * q,
            )
        return
    for i in range(rest):
        x, y = u[0] * a[size * i], u[0] * b[size * i]
        for j in range(1, size):
            x, y = x + u[j] * a[size * i + j], y + u[j] * b[size * i + j]
        p, q = fr * x - fi * y, fi * x + fr * y
        for j in range(size):
            c[j * rest + i] = a[size * i + j] + u[j] * p
            d[j * rest + i] = b[size * i + j] + u[j] * q
