"""Lower bounds from vertex weights.

Give the vertices weights y ≥ 0. A sequence of length g burns at most the sum, over r < g, of the
heaviest ball of radius r. If that is less than the total weight, b(G) > g. The best y solves the
dual of the cover's linear relaxation.
"""

from collections.abc import Iterable

import numpy as np

from qburn.clock import Clock
from qburn.cover import Cover
from qburn.graph import Graph
from qburn.graph.waves import tally
from qburn.machine import Array, in_threads, kernel, require_memory

__all__ = ["WeightSearch", "weight_bound"]

_WINDOW_CELLS = 2**25
_PARTS = 2
_MOMENTUM = 0.9


def weight_bound(
    graph: Graph, vertices: Array, weights: Array | int, length: int, clock: Clock | None = None
) -> int:
    """The lower bound that integer weights prove, looking at sequences of up to `length`.

    Uses breadth-first search and 64-bit integers, so the total must stay below 2⁶³.
    """
    total = weights * len(vertices) if isinstance(weights, int) else sum(weights.tolist())
    heaviest: list[int] = []
    while len(heaviest) < length and sum(heaviest) < total:
        depth = min(length - len(heaviest), max(2, _WINDOW_CELLS // graph.n))
        table = np.zeros((depth, graph.n), np.int64)
        tally(graph, vertices, weights, table, len(heaviest), clock)
        exhausted = depth > 1 and not table[-1].any()
        heaviest += _heaviest(table).tolist()
        if exhausted:  # No search got this far, so larger balls gain nothing.
            heaviest += heaviest[-1:] * (length - len(heaviest))
    return _bound(heaviest, total)


def _heaviest(shells: Array) -> Array:
    """Turn shells into balls, in place, and give the heaviest of each radius."""
    for radius in range(1, len(shells)):
        shells[radius] += shells[radius - 1]
    return shells.max(axis=1)


def _bound(heaviest: Iterable[int], total: int) -> int:
    bound = 1
    for weight in heaviest:
        total -= weight
        if total <= 0:
            break
        bound += 1
    return bound


class WeightSearch:
    """Looks for weights on a cover's rows that rule out a length, up to the cover's own.

    It smooths each radius's maximum into a softmax and lowers the weights inside the heavy balls,
    by multiplicative steps with momentum. The softmax is also a fractional cover: once that burns
    every row, no weights can exist.

    The cover must hold every maximal ball, as whole and reduced covers do and shrunk ones do not.
    """

    def __init__(self, cover: Cover) -> None:
        self.rows = cover.rows
        self._shape = (cover.length, len(cover.centres))
        counts = np.array([np.count_nonzero(row < cover.length) for row in cover.distances])
        cells = cover.length * len(cover.centres)
        require_memory(4 * counts.sum() + 64 * cells, "the search for weights", "use --no-bounds")
        self._indptr = np.concatenate([[0], np.cumsum(counts)])
        self._cells = np.empty(counts.sum() + 1, np.uint32)
        _list_cells(cover.distances, cover.length, self._cells)
        # The rows are split the same way on every machine, so the sums are the same too.
        edges = np.linspace(0, len(counts), (_PARTS if counts.sum() > 2**19 else 1) + 1).astype(int)
        self._parts = [slice(a, b) for a, b in zip(edges[:-1], edges[1:], strict=True)]
        self._logs, self._length = np.zeros(len(counts)), 0

    @property
    def cost(self) -> int:
        """About how many additions one step takes."""
        return 2 * len(self._cells) + 8 * self._shape[0] * self._shape[1] + 2**16

    def run(self, length: int, steps: int, clock: Clock) -> tuple[int, Array] | None:
        """A bound above `length` and its integer weights, if found. A later call goes on."""
        if length != self._length:
            self._length, self._step, self.hopeless = length, 0, False
            self._velocity, self._average = np.zeros_like(self._logs), np.zeros_like(self._logs)
        for _ in range(0 if self.hopeless else steps):
            clock.check()
            weights = np.exp(self._logs - self._logs.max())
            weights /= weights.sum()
            balls = self._shells(weights.astype(np.float32))[:length]
            heaviest = _heaviest(balls)
            self.value = heaviest.sum()
            if heaviest.sum() < 1 and (found := self._round(weights, length)):
                return found
            self._descend(weights, balls, heaviest)
            if self.hopeless:
                break
        return None

    def _descend(self, weights: Array, balls: Array, heaviest: Array) -> None:
        self._step += 1
        sharpness = min(10 + self._step, 2000)
        shares = np.zeros(self._shape, np.float32)
        share = shares[: len(balls)]
        np.multiply(balls, (sharpness / heaviest)[:, None], out=share)
        np.exp(np.maximum(share - sharpness, -30, out=share), out=share)
        share /= share.sum(axis=1, keepdims=True)
        for radius in range(len(balls) - 2, -1, -1):
            share[radius] += share[radius + 1]
        flat = shares.ravel()
        burned = np.concatenate(
            in_threads(
                lambda p: _gather(self._indptr[p.start : p.stop + 1], self._cells, flat),
                self._parts,
            )
        )
        self._average += (burned - self._average) * min(1.0, 8 / (self._step + 7))
        self.hopeless = bool(self._average.min() >= 1)
        slope = np.clip(np.log(np.maximum(burned, 1e-9) / (weights @ burned)), -1, 1)
        previous = self._velocity
        self._velocity = _MOMENTUM * previous - 1.5 / sharpness * slope
        self._logs += (1 + _MOMENTUM) * self._velocity - _MOMENTUM * previous
        self._logs = np.maximum(self._logs - self._logs.max(), -12)

    def _round(self, weights: Array, length: int) -> tuple[int, Array] | None:
        """The coarsest whole weights that still prove it, checked in exact integers."""
        for scale in (1, 15, 255, 2**16 - 1, 2**30):
            whole = np.rint(weights * (scale / weights.max())).astype(np.int64)
            bound = _bound(_heaviest(self._shells(whole)).tolist(), int(whole.sum()))
            if bound > length:
                return bound, whole
        return None

    def _shells(self, weights: Array) -> Array:
        def scatter(part: slice) -> Array:
            shells = np.zeros(self._shape, weights.dtype)
            _scatter(self._indptr[part.start :], self._cells, weights[part], shells.ravel())
            return shells

        first, *others = in_threads(scatter, self._parts)
        return sum(others, first)


@kernel
def _list_cells(distances: Array, length: int, cells: Array) -> None:
    """Row by row, the (distance, centre) cell of each centre that can reach the row."""
    count, width = 0, distances.shape[1]
    for row in range(len(distances)):
        for centre in range(width):
            cells[count] = distances[row, centre] * width + centre
            count += distances[row, centre] < length


@kernel
def _scatter(indptr: Array, cells: Array, weights: Array, shells: Array) -> None:
    for row in range(len(weights)):
        weight, mine = weights[row], cells[indptr[row] : indptr[row + 1]]
        if weight:
            for i in range(len(mine)):
                shells[mine[i]] += weight


@kernel
def _gather(indptr: Array, cells: Array, shares: Array) -> Array:
    burned = np.empty(len(indptr) - 1)
    for row in range(len(burned)):
        mine = cells[indptr[row] : indptr[row + 1]]
        even, odd = np.float32(0), np.float32(0)
        for i in range(len(mine) // 2):
            even += shares[mine[2 * i]]
            odd += shares[mine[2 * i + 1]]
        burned[row] = even + odd + (shares[mine[-1]] if len(mine) % 2 else 0)
    return burned
