"""A number for each basis state, such as its energy, without an array as large as the state.

The registers are cut into three runs, so that a basis state is three indices (r, a, b). A QUBO
couples only pairs of registers, so its energy is a sum of three tables, over (r, a), (r, b) and
(a, b). The rows that a state leaves unburned are those that all three runs leave, so their weight
is a count of the bits that three sets share.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from qburn._runtime.kernels import kernel, popcount
from qburn._runtime.machine import Array

__all__ = ["Diagonal", "table_bytes"]

# Starting a loop over b takes about as long as reading this many entries of a table.
_LOOP_COST = 16


@dataclass(frozen=True, eq=False)
class Diagonal:
    """The last register's value changes fastest.

    Attributes:
        tables: the terms over (r, a), (r, b) and (a, b).
        unburned: for each run, words × its states: a bit for each row that it does not burn.
        weights: for each word, the weight of each of its rows.
    """

    tables: tuple[Array, Array, Array]
    unburned: tuple[Array, Array, Array]
    weights: Array

    @classmethod
    def of_pairs(cls, shape: Sequence[int], term: Callable[[int, int], Array]) -> "Diagonal":
        """The sum of `term(j, k)` for j ≤ k, which is a matrix over the values of those registers.

        For j = k it is a vector.
        """
        runs, tables, left = _runs(shape), [], set(_pairs(len(shape)))
        for first, second in ((0, 1), (0, 2), (1, 2)):
            axes, table = [*runs[first], *runs[second]], np.zeros(())
            for place, k in enumerate(axes):  # Axis by axis, so that most sums are small.
                added = np.zeros([1] * place + [shape[k]])
                for j in (j for j in axes[: place + 1] if (j, k) in left):
                    left.remove((j, k))
                    lengths = [shape[i] if i in (j, k) else 1 for i in axes[: place + 1]]
                    added = added + term(j, k).reshape(lengths)
                table = table[..., None] + added
            tables.append(table.reshape(_size(shape, runs[first]), -1))
        r, a, b = (np.zeros((0, _size(shape, run)), np.uint64) for run in runs)
        return cls((tables[0], tables[1], tables[2]), (r, a, b), np.zeros(0))

    @classmethod
    def of_unburned(cls, misses: Sequence[Array], weights: Array) -> "Diagonal":
        """The weight of the rows that every register misses.

        `misses` has an array of values × rows for each register.
        """
        shape, runs = [len(own) for own in misses], _runs([len(own) for own in misses])
        alike = [np.flatnonzero(weights == weight) for weight in np.unique(weights)]
        words = [rows[i : i + 64] for rows in alike for i in range(0, len(rows), 64)]
        bits, unburned = np.uint64(1) << np.arange(64, dtype=np.uint64), []
        for run in runs:
            left = np.full((len(words), 1), ~np.uint64(0))
            for k in run:
                own = np.array(
                    [misses[k][:, rows] @ bits[: len(rows)] for rows in words], np.uint64
                )
                both = left[:, :, None] & own.reshape(len(words), 1, shape[k])
                left = both.reshape(len(words), left.shape[1] * shape[k])
            unburned.append(left)
        r, a, b = (_size(shape, run) for run in runs)
        by_word = np.array([weights[rows[0]] for rows in words], float)
        tables = np.zeros((r, a)), np.zeros((r, b)), np.zeros((a, b))
        return cls(tables, (unburned[0], unburned[1], unburned[2]), by_word)

    @property
    def size(self) -> int:
        return int(self.tables[0].size * self.tables[1].shape[1])

    def values(self, part: slice) -> Array:
        """The numbers of these basis states."""
        out = np.empty(part.stop - part.start)
        _fill(*self.tables, *self.unburned, self.weights, part.start, out)
        return out


def table_bytes(shape: Sequence[int]) -> int:
    """What a `Diagonal` of this shape holds."""
    r, a, b = (_size(shape, run) for run in _runs(shape))
    return 8 * (r * a + r * b + a * b)


def _pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(count), 2))


def _size(shape: Sequence[int], run: range) -> int:
    return math.prod(shape[run.start : run.stop])


def _runs(shape: Sequence[int]) -> tuple[range, ...]:
    """The cuts that give small tables and a long innermost loop."""

    def cost(runs: tuple[range, ...]) -> int:
        r, a, b = (_size(shape, run) for run in runs)
        return _LOOP_COST * r * a + r * b + a * b

    cuts = ((range(i), range(i, j), range(j, len(shape))) for i, j in _pairs(len(shape)))
    return min(cuts, key=cost)


@kernel
def _fill(
    ra: Array,
    rb: Array,
    ab: Array,
    left_r: Array,
    left_a: Array,
    left_b: Array,
    weights: Array,
    first: int,
    out: Array,
) -> None:
    done, width = 0, ab.shape[1]
    while done < len(out):
        line, b = divmod(first + done, width)
        r, a = divmod(line, len(ab))
        part = out[done : done + width - b]
        both, of_r, of_a = ra[r, a], rb[r, b:], ab[a, b:]
        for i in range(len(part)):
            part[i] = both + of_r[i] + of_a[i]
        for w in range(len(weights)):
            left, of_b, weight = left_r[w, r] & left_a[w, a], left_b[w, b:], weights[w]
            for i in range(len(part)):
                part[i] += weight * popcount(left & of_b[i])
        done += len(part)
