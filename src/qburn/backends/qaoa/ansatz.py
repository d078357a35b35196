"""An ansatz on a model: its registers, their mixers, and the state that some angles give.

The qubits are shared out among *registers*, each of which stays among a few basis states: the
codewords of one source. A register starts in a state |u⟩, and each layer is exp(−iγC), then a mixer
on each register. So the simulation needs one amplitude for each choice, and not 2ⁿ.

- For one free qubit, |u⟩ is |+⟩.
- For a radius with exactly one source, |u⟩ is the W state.
- For a radius with at most one move, |u⟩ is cos θ |0…0⟩ + sin θ |W⟩.
- For a tree, |u⟩ is that state with each qubit's value passed on to its ancestors.

sQUBO's slack bits are free qubits, and each doubles the state. They can instead be left out, and
taken at their best for each choice. The energy is then the weight of the unburned rows.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, fits_in_memory, require_memory
from qburn.backends.qaoa.diagonal import Diagonal, table_bytes
from qburn.backends.qaoa.mixers import MIXERS, Complete, Mixer
from qburn.backends.qaoa.registers import Register, free_registers, source_registers
from qburn.backends.qaoa.statevector import Simulator, Step, chances_of
from qburn.errors import InputError, TooLargeError
from qburn.formulations.qubo import Qubo
from qburn.formulations.squares import QuboModel

__all__ = ["Ansatz", "require_qubo"]

# Up to so many amplitudes, double precision costs next to nothing.
_SMALL = 2**16
# Each step on an axis adds an error of up to 2⁻²⁴ in single precision. So many keep it below 10⁻⁴.
_SINGLE_STEPS = 1600
# No computer holds more amplitudes.
_MOST_STATES = 2**50
# The draws that estimate the spread of the energy. Stored angles rest on it, so it cannot change.
_SCALE_DRAWS = 1024


def require_qubo(model: object) -> Qubo:
    if not isinstance(model, Qubo):
        kind = getattr(model, "formulation", type(model).__name__)
        raise InputError(f"QAOA needs one of qburn's QUBOs, such as qburn.uqubo gives, not {kind}")
    return model


@dataclass(frozen=True, eq=False)
class Ansatz:
    """Qubit i is variable i. Angles are all β, then all γ.

    Attributes:
        kind: "xy" keeps each radius's constraint, and "x" leaves every qubit free.
        expected_moves: how many a shot of the initial state makes on average, in a model of moves.
            None gives a start that is uniform over the choices, which makes the most.
        clock: a long simulation stops with it.
        mixer: the name of the sources' mixer. A free qubit always has the X mixer.
        best_slack: slack bits have no registers, and are at their best. No circuit does that.
    """

    model: Qubo
    kind: str = "xy"
    expected_moves: float | None = None
    clock: Clock = field(default_factory=Clock)
    mixer: str = "complete"
    best_slack: bool = False

    differentiable = True

    @property
    def name(self) -> str:
        """What results call it."""
        return self.kind

    @cached_property
    def sources(self) -> list[Register]:
        """The registers that keep a source's constraint."""
        return source_registers(self.model, self.expected_moves) if self.kind == "xy" else []

    @cached_property
    def registers(self) -> list[Register]:
        free = range(sum(len(source.qubits) for source in self.sources), self.model.num_variables)
        return self.sources + ([] if self.best_slack else free_registers(free))

    @cached_property
    def mixers(self) -> list[Mixer]:
        named = MIXERS[self.mixer]
        return [(Complete if r.group is None else named)(r, self.model) for r in self.registers]

    @cached_property
    def starts(self) -> list[Array]:
        """The first amplitudes of each register."""
        return [np.sqrt(register.chances) for register in self.registers]

    @cached_property
    def shape(self) -> list[int]:
        return [register.size for register in self.registers]

    @property
    def states(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def _terms(self) -> tuple[Array, sparse.csr_array, float]:
        """The linear terms, the symmetric matrix of couplers, and the offset."""
        size = self.model.num_variables
        linear, (u, v, biases), offset = self.model.bqm.to_numpy_vectors(range(size))
        couplers = sparse.csr_array((biases, (u, v)), (size, size))
        return linear, couplers + couplers.T, float(offset)

    def energies(self, samples: Array) -> Array:
        """The QUBO's energy of each sample in a stack."""
        (linear, couplers, offset), bits = self._terms, samples.astype(float)
        return offset + np.einsum("ij,ij->i", linear + bits @ couplers / 2, bits)

    @property
    def uniform_energy(self) -> float:
        """The mean energy of uniformly random bits."""
        return float(self.energies(np.full((1, self.model.num_variables), 0.5))[0])

    @cached_property
    def scale(self) -> float:
        """C is the energy over this, its spread in the initial state, so that γ is near 1."""
        rng = np.random.default_rng(0)
        if not self.model.encoding.zeros_choose:
            draws = rng.integers(self.shape, size=(_SCALE_DRAWS, len(self.shape)))
        else:
            steps = [np.cumsum(register.chances)[:-1] for register in self.registers]
            draws = np.array([np.searchsorted(step, rng.random(_SCALE_DRAWS)) for step in steps]).T
        return float(self.energies(self.samples(draws)).std().round(12)) or 1.0

    def samples(self, digits: Array) -> Array:
        """Basis states, given as a value for each register, as samples of the model."""
        samples = np.hstack([r.values[d] for r, d in zip(self.registers, digits.T, strict=True)])
        return self.model.samples(self.model.choices_of(samples)) if self.best_slack else samples

    def samples_at(self, positions: Array) -> Array:
        """The samples at these positions of the state."""
        digits, rest = [], np.asarray(positions)
        for size in reversed(self.shape):  # NumPy's unravel_index stops at 64 registers.
            rest, digit = np.divmod(rest, size)
            digits.append(digit)
        return self.samples(np.array(digits[::-1]).T)

    def unburned(self, misses: list[Array], weights: Array) -> Diagonal:
        """The weight of the rows that each basis state leaves unburned.

        `misses` has, for each of the cover's groups, an array of candidates × rows.
        """
        live = np.all([own.any(axis=0) for own in misses], axis=0)  # This settles groups of one.
        each = [
            np.ones((2, live.sum()), bool)
            if register.group is None
            else misses[register.group][np.ix_(register.choices, live)]
            for register in self.registers
        ]
        return Diagonal.of_unburned(each, weights[live])

    @cached_property
    def diagonal(self) -> Diagonal:
        """The energy of each basis state."""
        if self.best_slack:
            assert isinstance(self.model, QuboModel)
            misses = [~self.model.cover.reach(source).T for source in self.model.cover.groups]
            return self.unburned(misses, self.model.curvatures)
        linear, couplers, offset = self._terms
        # For each register, values × variables: the field that it puts on every variable.
        fields = [r.values @ couplers[r.qubits.start : r.qubits.stop] for r in self.registers]

        def term(j: int, k: int) -> Array:
            self.clock.check()
            qubits, values = self.registers[k].qubits, self.registers[k].values
            if j < k:
                return fields[j][:, qubits] @ values.T
            return ((linear[qubits] + fields[k][:, qubits] / 2) * values).sum(1) + offset * (k == 0)

        return Diagonal.of_pairs(self.shape, term)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest energy of a basis state."""
        values = self.diagonal.values
        ends = np.array(self.simulator.each(lambda block: ((v := values(block)).min(), v.max())))
        return float(ends.min().round(9)), float(ends.max().round(9))

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.shape, self.clock)

    def _number(self, depth: int, precise: bool) -> type:
        steps = depth * (1 + len(self.shape))
        return (
            np.float64 if precise or self.states <= _SMALL or steps > _SINGLE_STEPS else np.float32
        )

    def _bytes(self, depth: int, planes: int, precise: bool) -> int:
        each = np.dtype(self._number(depth, precise)).itemsize
        return planes * each * self.states + 2 * table_bytes(self.shape)

    def fits(self, depth: int, planes: int = 2, *, precise: bool = False) -> bool:
        """Whether there is memory for a simulation. A gradient takes four planes."""
        return self.states <= _MOST_STATES and fits_in_memory(self._bytes(depth, planes, precise))

    def require_room(self, depth: int, advice: str) -> None:
        """Refuse a simulation that would not fit, with its size."""
        what = f"the exact simulation of {self.model.num_variables:,} qubits"
        if self.states > _MOST_STATES:
            size = f"about 10^{math.log10(self.states):.0f}"
            raise TooLargeError(f"{what} has too many amplitudes, {size}: {advice}")
        what += f" has too many amplitudes, {self.states:,}: it"
        require_memory(self._bytes(depth, 2, False), what, advice)

    def state(self, angles: Array, *, planes: int = 2, precise: bool = False) -> Array:
        """The simulator's state after the layers. Finite differences need it `precise`."""
        betas, gammas = np.asarray(angles, float).reshape(2, -1)
        state = self.simulator.product(self.starts, planes, self._number(len(betas), precise))
        for gamma, steps in zip(gammas, self._steps(betas, False), strict=True):
            self.simulator.layer(state[:2], self.diagonal, gamma / self.scale, steps)
        return state

    def gradient(self, angles: Array, state: Array) -> Array:
        """The derivatives of ⟨ψ|O|ψ⟩, from the four planes of ψ and Oψ, which are used up."""
        betas, gammas = np.asarray(angles, float).reshape(2, -1)
        layers = zip(gammas[::-1] / self.scale, self._steps(betas[::-1], True), strict=True)
        slopes = [self.simulator.undo(state, self.diagonal, *layer) for layer in layers]
        return (np.array(slopes[::-1]) / [1, self.scale]).T.ravel()

    def _steps(self, betas: Array, gradient: bool) -> list[tuple[Step, ...]]:
        """For each layer, the step of each register."""
        each = (mixer.steps(betas, gradient) for mixer in self.mixers if len(betas))
        return list(zip(*each, strict=True))

    def probabilities(self, angles: Array) -> Array:
        """The chance of each basis state. The last register's value changes fastest."""
        return chances_of(self.state(angles))

    def draw(self, angles: Array, shots: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The distinct samples that noiseless shots give, and how often each came."""
        drawn = self.simulator.draw(self.state(angles), shots, rng)
        positions, counts = np.unique(drawn, return_counts=True)
        return self.samples_at(positions), counts
