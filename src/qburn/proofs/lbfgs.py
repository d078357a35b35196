"""L-BFGS (Nocedal and Wright) for a function of weights that add up to 1.

It works on their square roots, so no weight can turn negative. Weights are taken to come in
clusters of 8 and of 64, and a shift within a cluster to matter less than one between clusters.
"""

import numpy as np

from qburn._runtime.kernels import float_sum_kernel
from qburn._runtime.machine import Array

__all__ = ["Lbfgs"]

_MEMORY = 4
# The roots are a unit vector, so no model of the function holds much further than this.
_LONGEST = 0.35
# How much longer a move may be within a cluster of 8, and within one of 64.
_FINE, _MEDIUM = np.float32(10), np.float32(4)
# From this weight up, a single row matters as much as a cluster does.
_HEAVY = np.float32(0.003)
_ONE, _TINY = np.float32(1), np.float32(1e-20)


class Lbfgs:
    """`roots` is where the function is to be evaluated next. Those that start at 0 stay there.

    The first move is `rate` times the gradient. `retreats` counts the steps back in a row.
    """

    def __init__(self, roots: Array, rate: float) -> None:
        size = -(-len(roots) // 64) * 64
        self.roots, self._slope, self._move, self._scratch = np.zeros((4, size), np.float32)
        self.roots[: len(roots)] = roots / np.sqrt(np.sum(roots**2))
        self._pairs = np.zeros((_MEMORY + 1, 2, size), np.float32)
        self._curves, self._newest = np.zeros((2, _MEMORY + 1), np.float32), 0
        self._rate, self._value, self.retreats = rate, np.inf, 0

    def forget_value(self) -> None:
        """Accept the next point, whatever the last one gave."""
        self._value, self.retreats = np.inf, 0

    def step(self, value: float, gradient: Array) -> float:
        """Move on, given the value at `roots` and its gradient in the weights. Gives how far.

        The function must double when the weights do.
        """
        if value > self._value:  # That was too far, so go most of the way back.
            self._value, self.retreats = self._value + 1e-4, self.retreats + 1
            distance = _go(self.roots, self._move, -0.65)
            self._move *= 0.35
            return distance
        spare = (self._newest + 1) % len(self._pairs)
        self._curves[0, spare] = 0
        curve = _learn(self.roots, gradient, value, self._slope, self._move, self._pairs[spare])
        if curve > 0:
            self._newest, self._curves[0, spare] = spare, curve
        self._value, self.retreats = value, 0
        _direction(
            self.roots,
            self._pairs,
            self._curves,
            self._newest,
            self._rate,
            self._move,
            self._scratch,
        )
        length = float(np.einsum("i,i", self._move, self._move)) ** 0.5
        if length > _LONGEST:
            self._move *= _LONGEST / length
        return _go(self.roots, self._move, 1.0)


@float_sum_kernel
def _dot(a: Array, b: Array) -> np.float32:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@float_sum_kernel
def _add(target: Array, amount: float, other: Array) -> None:
    factor = np.float32(amount)
    for i in range(len(target)):
        target[i] += factor * other[i]


@float_sum_kernel
def _go(roots: Array, move: Array, share: float) -> float:
    _add(roots, share, move)
    _add(roots, 1 / np.sqrt(np.float64(_dot(roots, roots))) - 1, roots)
    return abs(share) * np.sqrt(_dot(move, move))


@float_sum_kernel
def _learn(
    roots: Array, gradient: Array, value: float, slope: Array, move: Array, pair: Array
) -> np.float32:
    """Fill `pair` with the latest move and the change of slope, and give their product.

    `slope` becomes the one at `roots`, and `move` its opposite.
    """
    level, moved, changed = np.float32(value), pair[0], pair[1]
    for i in range(len(gradient)):
        now = (roots[i] + roots[i]) * (gradient[i] - level)
        moved[i], changed[i] = move[i], now - slope[i]
        slope[i], move[i] = now, -now
    return _dot(moved, changed)


@float_sum_kernel
def _direction(
    roots: Array, pairs: Array, curves: Array, newest: int, rate: float, move: Array, scratch: Array
) -> None:
    """The two-loop recursion, on `move` in place. `curves[1]` is room for its amounts."""
    count = len(pairs)
    for age in range(count):
        k = (newest + count - age) % count
        if curves[0, k] > 0:
            curves[1, k] = _dot(pairs[k, 0], move) / curves[0, k]
            _add(move, -np.float64(curves[1, k]), pairs[k, 1])
    if curves[0, newest] > 0:
        _stretch(roots, pairs[newest, 1], scratch)
        rate = curves[0, newest] / (_dot(pairs[newest, 1], scratch) + _TINY)
    _stretch(roots, move, scratch)
    _add(move, -1.0, move)
    _add(move, rate, scratch)
    for age in range(count):
        k = (newest + 1 + age) % count
        if curves[0, k] > 0:
            amount = np.float64(curves[1, k] - _dot(pairs[k, 1], move) / curves[0, k])
            _add(move, amount, pairs[k, 0])


@float_sum_kernel
def _stretch(roots: Array, vector: Array, out: Array) -> None:
    """The preconditioner. A vector's part along a cluster's roots scales the whole cluster."""
    for i in range(len(out)):
        out[i] = _ONE / np.sqrt(_ONE + roots[i] * roots[i] / _HEAVY)
    for block in range(len(out) // 64):
        first, along, mass = np.uint64(64 * block), np.float32(0), _TINY
        for i in range(first, first + np.uint64(64)):
            along, mass = along + roots[i] * vector[i], mass + roots[i] * roots[i]
        coarse = (_MEDIUM - _ONE) * along / mass
        for start in range(first, first + np.uint64(64), np.uint64(8)):
            along, light, mass = np.float32(0), np.float32(0), _TINY
            for j in range(8):
                k = np.uint64(start) + np.uint64(j)
                along += roots[k] * vector[k]
                light += roots[k] * vector[k] * out[k]
                mass += roots[k] * roots[k]
            along, light = _MEDIUM * along / mass - coarse, light / mass
            for j in range(8):
                k = np.uint64(start) + np.uint64(j)
                out[k] = _FINE * out[k] * (out[k] * vector[k] - light * roots[k]) + along * roots[k]
