"""Looking for weights that rule out a length: the dual of the cover's linear relaxation."""

from itertools import pairwise

import numpy as np

from qburn.bounds.weights import heaviest_balls, sources_needed
from qburn.cover import Cover
from qburn.kernels import kernel
from qburn.machine import Array, in_threads, require_memory

__all__ = ["Balls", "Descent"]

_MOMENTUM = 0.9


class Balls:
    """Sums over every ball of a cover's rows, for each level of its sources.

    They prove something only if the cover is conclusive, and so holds every maximal ball.
    """

    def __init__(self, cover: Cover) -> None:
        assert not (cover.fixed or cover.spare)
        self.cover, widest = cover, int(cover.source_radii[-1])
        self.levels = cover.problem.levels(cover.length)
        counts = np.array([np.count_nonzero(row <= widest) for row in cover.distances])
        cells = cover.length * len(cover.centres)
        require_memory(4 * counts.sum() + 64 * cells, "the search for weights", "use --no-bounds")
        self._indptr = np.concatenate([[0], np.cumsum(counts)])
        self._cells = np.empty(counts.sum() + 1, np.uint32)
        level_of = -(-np.arange(int(cover.distances.max()) + 1) // cover.problem.speed)
        _list_cells(cover.distances, level_of, cover.length, self._cells)
        # The rows are split the same way on every machine, so the sums are the same too.
        edges = np.linspace(0, len(counts), 3 if counts.sum() > 2**20 else 2).astype(int)
        self._parts = [slice(a, b) for a, b in pairwise(edges)]
        self.entries = len(self._cells)
        self.cost = 2 * len(self._cells) + 8 * cells + 2**16
        """About how many additions one step of a descent takes."""

    def shells(self, weights: Array) -> Array:
        """levels × centres: the weight of the rows that it takes exactly that level to burn."""

        def scatter(part: slice) -> Array:
            shells = np.zeros((self.cover.length, len(self.cover.centres)), weights.dtype)
            _scatter(self._indptr[part.start :], self._cells, weights[part], shells.ravel())
            return shells

        first, *others = in_threads(scatter, self._parts)
        return sum(others, first)

    def burned(self, shares: Array, live: Array) -> Array:
        """How much fire each live row gets from radii × centres shares of a source."""
        reaching = np.zeros((self.cover.length + 1, shares.shape[1]), np.float32)
        for radius in range(len(shares) - 1, -1, -1):
            np.add(shares[radius], reaching[radius + 1], out=reaching[radius])

        def gather(part: slice) -> Array:
            burned = np.zeros(part.stop - part.start)
            _gather(self._indptr[part.start :], self._cells, live[part], reaching.ravel(), burned)
            return burned

        return np.concatenate(in_threads(gather, self._parts))


class Descent:
    """Lowers the weights inside heavy balls, for the smallest so many `sources`.

    It takes multiplicative steps with momentum.

    Each level's heaviest ball is smoothed into a softmax that sharpens over time. That softmax is
    also a fractional cover, and once it burns every row no weights can exist: it is `hopeless`.

    Attributes:
        value: the least sum of heaviest balls so far, as a share of the total. Below 1 is a proof.
        weights: those that gave it. Rows that are not `live` have none.
        shares: levels × centres, the latest fractional cover.
    """

    def __init__(
        self,
        balls: Balls,
        sources: int,
        start: Array | None = None,
        live: Array | None = None,
        sharpness: int = 10,
    ) -> None:
        rows = len(balls.cover.rows)
        self.balls, self.levels = balls, balls.levels[:sources]
        self._counts = np.bincount(self.levels).astype(np.float32)
        self.live = np.ones(rows, bool) if live is None else live
        self.weights = self.live * (1.0 if start is None else start)
        self.value, self.steps, self.hopeless = np.inf, 0, False
        self._sharpness, self.shares = sharpness, np.empty(0)
        known = self.weights[self.live]
        self._logs = np.log(np.maximum(known / max(known.max(), 1e-30), 0.02))
        self._velocity, self._average = np.zeros_like(known), np.zeros_like(known)

    def step(self) -> None:
        weights = np.zeros(len(self.live), np.float32)
        weights[self.live] = np.exp(self._logs) / np.exp(self._logs).sum()
        shares = self.balls.shells(weights)[: len(self._counts)]
        heaviest = heaviest_balls(shares)
        if (value := float(heaviest @ self._counts)) < self.value:
            self.value, self.weights = value, weights
        self.steps += 1
        sharpness = min(self._sharpness + self.steps, 2000)
        shares *= (sharpness / heaviest)[:, None]
        shares -= sharpness
        np.exp(np.maximum(shares, -30, out=shares), out=shares)
        shares *= (self._counts / shares.sum(axis=1))[:, None]
        self.shares = shares
        burned = self.balls.burned(shares, self.live)[self.live]
        self._average += (burned - self._average) * 8 / (self.steps + 7)
        self.hopeless = bool(self._average.min() >= 1 - 1e-5)
        slope = np.clip(np.log(np.maximum(burned, 1e-9) / (weights[self.live] @ burned)), -1, 1)
        previous, self._velocity = (
            self._velocity,
            _MOMENTUM * self._velocity - 1.5 / sharpness * slope,
        )
        self._logs += (1 + _MOMENTUM) * self._velocity - _MOMENTUM * previous
        self._logs = np.maximum(self._logs - self._logs.max(), -12)

    def rounded(self, largest: int) -> Array:
        return np.rint(self.weights.astype(float) * largest / self.weights.max()).astype(np.int64)

    def proof(
        self, scales: tuple[int, ...] = (1, 15, 255, 2**16, 2**30)
    ) -> tuple[int, Array] | None:
        """How many sources are needed, if more than these, and coarse weights that prove it."""
        for largest in scales if self.value < 1 else ():
            whole = self.rounded(largest)
            heaviest = heaviest_balls(self.balls.shells(whole))[self.balls.levels].tolist()
            if (needed := sources_needed(heaviest, int(whole.sum()))) > len(self.levels):
                return needed, whole
        return None


@kernel
def _list_cells(distances: Array, level_of: Array, length: int, cells: Array) -> None:
    """Row by row, the (level, centre) cell of each centre that can reach the row."""
    count, width = 0, distances.shape[1]
    for row in range(len(distances)):
        for centre in range(width):
            level = level_of[distances[row, centre]]
            cells[count] = level * width + centre
            count += level < length


@kernel
def _scatter(indptr: Array, cells: Array, weights: Array, shells: Array) -> None:
    for row in range(len(weights)):
        weight, mine = weights[row], cells[indptr[row] : indptr[row + 1]]
        if weight:
            for i in range(len(mine)):
                shells[mine[i]] += weight


@kernel
def _gather(indptr: Array, cells: Array, live: Array, shares: Array, burned: Array) -> None:
    for row in range(len(live)):
        if live[row]:
            mine = cells[indptr[row] : indptr[row + 1]]
            even, odd = np.float32(0), np.float32(0)
            for i in range(len(mine) // 2):
                even += shares[mine[2 * i]]
                odd += shares[mine[2 * i + 1]]
            burned[row] = even + odd + (shares[mine[-1]] if len(mine) % 2 else 0)
