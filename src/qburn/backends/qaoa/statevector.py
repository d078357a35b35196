"""The exact simulator. It knows a shape, a diagonal and small matrices, and no circuit.

A state has an axis for each register, and is stored as *planes* × amplitudes: the real parts, and
the imaginary parts. A layer turns each amplitude by its energy, and applies one matrix along each
axis. All of it is done in place, in blocks that threads share out, with a look at the clock before
each. A block holds whole runs of the last axes, so those and the phases take one pass over memory.

The gradient is by the adjoint method. Two more planes hold λ, the observable times the final state.
The layers are undone on both, and each angle's derivative is 2 Re ⟨λ|G|ψ⟩ at its gate, whose
generator is G. That costs about three evaluations at any depth.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import float_sum_kernel, kernel
from qburn._runtime.machine import Array, in_threads
from qburn.backends.qaoa.diagonal import Diagonal

__all__ = ["Matrix", "Reflection", "Simulator", "Step", "chances_of"]

T = TypeVar("T")

# Amplitudes in a block, which should stay in a core's own cache.
_BLOCK = 2**16
# Amplitudes in one piece of work on an axis that is longer than a block, and the fewest in a state
# that is worth threads.
_PIECE = 2**18
# A kernel works on so many neighbouring amplitudes at once. With fewer than the second number, the
# block is transposed first.
_LANES, _FEWEST_LANES = 512, 48
# Taylor's series of sin(x)/x and cos(x), in powers of x², from the highest down. They are exact to
# double precision up to π/4, and unlike the library's functions they run in wide vectors.
_SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1)])
_COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(7, -1, -1)])


class Reflection(NamedTuple):
    """exp(iβ|u⟩⟨u|) for a real u, which takes the same few operations on an axis of any length."""

    u: Array
    beta: float


class Matrix(NamedTuple):
    """Any unitary M(β). Its `generator` is M′M†, which only a gradient needs."""

    unitary: Array
    generator: Array | None = None


Step = Reflection | Matrix
# A step made ready: from the state, the first amplitude, the number of runs of the axis, the stride
# of the axis, and a range within the stride, to the share of the derivative by β.
_Kernel = Callable[[Array, int, int, int, int, int], float]


def chances_of(state: Array, part: slice = slice(None)) -> Array:
    """The squared amplitudes, in double precision."""
    return np.asarray(state[0, part] ** 2 + state[1, part] ** 2, float)


@dataclass(frozen=True, eq=False)
class Simulator:
    """Works on states of one shape. It stops within a block of the `clock`'s end, or of Ctrl-C."""

    shape: Sequence[int]
    clock: Clock

    @cached_property
    def _strides(self) -> list[int]:
        """The size of the whole state, and then the distance between neighbours on each axis."""
        return [math.prod(self.shape[k:]) for k in range(len(self.shape) + 1)]

    @cached_property
    def _near(self) -> int:
        """The first of the axes that lie within a block."""
        return next(k for k, stride in enumerate(self._strides) if stride <= _BLOCK)

    @cached_property
    def blocks(self) -> list[slice]:
        size, run = self._strides[0], self._strides[self._near]
        step = _BLOCK // run * run
        return [slice(first, min(first + step, size)) for first in range(0, size, step)]

    def each(self, work: Callable[[slice], T]) -> list[T]:
        """What `work` gives for each block."""
        return self._shared([partial(work, block) for block in self.blocks])

    def _shared(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        def run(task: Callable[[], T]) -> T:
            self.clock.check()
            return task()

        # The first runs here, so that Ctrl-C can stop a kernel that has yet to be compiled.
        threads = 1 if self._strides[0] < _PIECE else None
        return [run(tasks[0]), *in_threads(run, tasks[1:], threads)]

    def product(self, vectors: Sequence[Array], planes: int, number: type) -> Array:
        """The state with these amplitudes on each axis. Planes after the first two are not set."""
        state: Array = np.empty((planes, self._strides[0]), number)
        far, near = (
            reduce(lambda a, b: np.outer(a, b).ravel(), run, np.ones(1))
            for run in (vectors[: self._near], vectors[self._near :])
        )

        def fill(block: slice) -> None:
            values = np.outer(far[block.start // len(near) : block.stop // len(near)], near).ravel()
            state[0, block], state[1, block] = values.real, values.imag

        self.each(fill)
        return state

    def layer(self, state: Array, energies: Diagonal, gamma: float, steps: Sequence[Step]) -> None:
        """Apply exp(−iγE), and then a step on each axis."""
        kernels = [_ready(step, state.dtype, False) for step in steps]

        def within(block: slice) -> None:
            _phase(state, energies, block, -gamma)
            self._near_axes(state, kernels, block)

        self.each(within)
        self._far_axes(state, kernels)

    def undo(
        self, state: Array, energies: Diagonal, gamma: float, steps: Sequence[Step]
    ) -> tuple[float, float]:
        """The reverse of `layer`, on four planes. It gives the derivatives by β and by γ."""
        kernels = [_ready(step, state.dtype, True) for step in steps]

        def within(block: slice) -> tuple[float, float]:
            return self._near_axes(state, kernels, block), _phase(state, energies, block, gamma)

        far = self._far_axes(state, kernels)
        near, by_gamma = np.sum(self.each(within), axis=0)
        return far + near, by_gamma

    def _near_axes(self, state: Array, kernels: list[_Kernel], block: slice) -> float:
        size, strides, slope = block.stop - block.start, self._strides, 0.0
        axes = range(self._near, len(self.shape))
        short = [k for k in axes if strides[k + 1] < _FEWEST_LANES]
        for k in axes[: len(axes) - len(short)]:
            stride = strides[k + 1]
            slope += kernels[k](state, block.start, size // strides[k], stride, 0, stride)
        if short:
            tail, turned = strides[short[0]], np.empty((len(state), size), state.dtype)
            _transpose(state, block.start, turned, 0, size // tail, tail)
            for k in short:
                stride = strides[k + 1] * (size // tail)
                slope += kernels[k](turned, 0, tail // strides[k], stride, 0, stride)
            _transpose(turned, 0, state, block.start, tail, size // tail)
        return slope

    def _far_axes(self, state: Array, kernels: list[_Kernel]) -> float:
        slope = 0.0
        for k in range(self._near):
            run, stride = self._strides[k : k + 2]
            width = _LANES * max(1, _PIECE // (_LANES * self.shape[k]))
            tasks = [
                partial(kernels[k], state, first, 1, stride, low, min(low + width, stride))
                for first in range(0, self._strides[0], run)
                for low in range(0, stride, width)
            ]
            slope += sum(self._shared(tasks))
        return slope

    def mean(self, state: Array, of: Callable[[slice], Array]) -> float:
        """The mean over the shots of a function, which gives its values on a block."""

        def sums(block: slice) -> tuple[float, float]:
            chances = chances_of(state, block)
            return np.einsum("i,i", chances, of(block)), chances.sum()

        total, norm = np.sum(self.each(sums), axis=0)
        return float(total / norm)

    def draw(self, state: Array, shots: int, rng: np.random.Generator) -> Array:
        """The position of each shot. They are shared among the blocks, and then drawn in each."""
        masses, drawn = np.array(self.each(lambda block: chances_of(state, block).sum())), []
        for block, count in zip(
            self.blocks, rng.multinomial(shots, masses / masses.sum()), strict=True
        ):
            if count:
                self.clock.check()
                total = np.cumsum(chances_of(state, block))
                places = np.searchsorted(total, rng.random(count) * total[-1], side="right")
                drawn.append(block.start + places)
        return np.concatenate(drawn)


def _ready(step: Step, number: np.dtype, undoing: bool) -> _Kernel:
    if isinstance(step, Reflection):
        beta = -step.beta if undoing else step.beta
        factor = np.array([math.cos(beta) - 1, math.sin(beta)], number)
        return partial(_reflect, step.u.astype(number), factor)
    unitary = step.unitary.conj().T if undoing else step.unitary
    matrices = [unitary, unitary if step.generator is None else step.generator]
    return partial(_multiply, np.array([[m.real, m.imag] for m in matrices], number))


def _phase(state: Array, energies: Diagonal, block: slice, angle: float) -> float:
    return _turn(state, block.start, energies.values(block), angle / (2 * np.pi))


@float_sum_kernel
def _turn(state: Array, first: int, energies: Array, rate: float) -> float:
    """Turn each amplitude by `rate` × its energy, in whole turns. With λ, gives 2 Im ⟨λ|E|ψ⟩."""
    cosines, sines, slope = np.empty(_LANES, state.dtype), np.empty(_LANES, state.dtype), 0.0
    for low in range(0, len(energies), _LANES):
        own = energies[low : low + _LANES]
        for i in range(len(own)):
            turns = rate * own[i]
            x = (turns - np.rint(turns)) * (np.pi / 2)  # A quarter of the angle.
            s, c = 0.0, 0.0
            for k in range(8):
                s, c = s * (x * x) + _SINE[k], c * (x * x) + _COSINE[k]
            s, c = 2 * x * s * c, 2 * c * c - 1
            sines[i], cosines[i] = 2 * s * c, 2 * c * c - 1
        at = first + low
        if len(state) == 4:
            a, b, p, q = state[0, at:], state[1, at:], state[2, at:], state[3, at:]
            for i in range(len(own)):
                slope += own[i] * (p[i] * b[i] - q[i] * a[i])
        for plane in range(0, len(state), 2):
            a, b = state[plane, at:], state[plane + 1, at:]
            for i in range(len(own)):
                a[i], b[i] = (
                    cosines[i] * a[i] - sines[i] * b[i],
                    sines[i] * a[i] + cosines[i] * b[i],
                )
    return 2 * slope


@float_sum_kernel
def _reflect(
    u: Array, factor: Array, state: Array, first: int, runs: int, stride: int, low: int, high: int
) -> float:
    """Apply 1 + factor |u⟩⟨u| along an axis. With λ, gives 2 Re i⟨λ|u⟩⟨u|ψ⟩."""
    overlaps, slope = np.empty((4, _LANES), state.dtype), 0.0
    for run in range(runs):
        for column in range(low, high, _LANES):
            at, lanes = first + run * len(u) * stride + column, min(_LANES, high - column)
            for plane in range(len(state)):
                sums = overlaps[plane]
                for i in range(lanes):
                    sums[i] = 0
                for j in range(len(u)):
                    line, weight = state[plane, at + j * stride :], u[j]
                    for i in range(lanes):
                        sums[i] += weight * line[i]
            if len(state) == 4:
                for i in range(lanes):
                    slope += overlaps[3, i] * overlaps[0, i] - overlaps[2, i] * overlaps[1, i]
            for plane in range(0, len(state), 2):
                a, b, c, s = overlaps[plane], overlaps[plane + 1], factor[0], factor[1]
                for i in range(lanes):
                    a[i], b[i] = c * a[i] - s * b[i], s * a[i] + c * b[i]
            for plane in range(len(state)):
                sums = overlaps[plane]
                for j in range(len(u)):
                    line, weight = state[plane, at + j * stride :], u[j]
                    for i in range(lanes):
                        line[i] += weight * sums[i]
    return 2 * slope


@float_sum_kernel
def _multiply(
    matrices: Array, state: Array, first: int, runs: int, stride: int, low: int, high: int
) -> float:
    """Apply the first matrix along an axis. With λ, gives 2 Re ⟨λ|G|ψ⟩, where G is the second.

    `matrices` is 2 × (real, imaginary) × rows × columns.
    """
    size, slope, width = matrices.shape[2], 0.0, _LANES // 4  # Two copies share the fastest cache.
    old, new = np.empty((2, size, width), state.dtype), np.empty((2, width), state.dtype)
    for run in range(runs):
        for column in range(low, high, width):
            at, lanes = first + run * size * stride + column, min(width, high - column)
            for plane in range(0, len(state), 2):
                for j in range(size):
                    for part in range(2):
                        line = state[plane + part, at + j * stride :]
                        for i in range(lanes):
                            old[part, j, i] = line[i]
                for j in range(size):
                    if plane == 0 and len(state) == 4:
                        _row_times(matrices[1], j, old, new, lanes)
                        p, q = state[2, at + j * stride :], state[3, at + j * stride :]
                        for i in range(lanes):
                            slope += p[i] * new[0, i] + q[i] * new[1, i]
                    _row_times(matrices[0], j, old, new, lanes)
                    for part in range(2):
                        line = state[plane + part, at + j * stride :]
                        for i in range(lanes):
                            line[i] = new[part, i]
    return 2 * slope


@kernel
def _row_times(matrix: Array, j: int, old: Array, new: Array, lanes: int) -> None:
    a, b = new[0], new[1]
    for i in range(lanes):
        a[i], b[i] = 0, 0
    for k in range(matrix.shape[2]):
        c, s, x, y = matrix[0, j, k], matrix[1, j, k], old[0, k], old[1, k]
        if c or s:  # Most of a ring's entries are 0.
            for i in range(lanes):
                a[i], b[i] = a[i] + c * x[i] - s * y[i], b[i] + s * x[i] + c * y[i]


@kernel
def _transpose(source: Array, at: int, target: Array, to: int, rows: int, columns: int) -> None:
    """In each plane, copy the rows × columns amplitudes from `at` on as columns × rows."""
    for plane in range(len(source)):
        old, new = source[plane, at:], target[plane, to:]
        for low in range(0, rows, 32):  # A band of rows stays in the cache while it is read across.
            for column in range(columns):
                line, across = new[column * rows + low :], old[low * columns + column :]
                for i in range(min(32, rows - low)):
                    line[i] = across[np.uint64(i * columns)]
