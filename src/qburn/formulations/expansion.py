"""Sums of squares of affine functions, and their expansion into a dimod model."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array

if TYPE_CHECKING:
    import dimod

__all__ = ["Squares", "expanded", "significant", "summed"]

# Variables whose couplers are worked out together.
_BLOCK = 256
# With a greater share of nonzeros, the terms are multiplied sooner as a dense matrix.
_DENSE_SHARE = 0.05
# If their full matrix is no larger, the couplers of dense terms go to dimod as that, which is
# quickest.
_DENSE_BYTES = 2**30
# Terms that cancel leave a rounding error, which is far less than this share of any one of them.
_CANCELLED = 1e-9
# In a finished model, they can leave this much of the largest coefficient.
_ROUNDING = 1e-12


class Squares(NamedTuple):
    """Σ_j (slopes_j l_j + curvatures_j l_j²) as a function of x, where l = `lack` − `terms` x."""

    lack: Array
    terms: sparse.csr_array
    slopes: Array
    curvatures: Array

    def at(self, stack: Array) -> Array:
        """The value for each x in a stack."""
        lack = self.lack - (self.terms @ stack.T).T
        return lack @ self.slopes + lack**2 @ self.curvatures

    def times(self, factor: float) -> "Squares":
        return self._replace(slopes=factor * self.slopes, curvatures=factor * self.curvatures)

    def substituted(self, constant: Array, matrix: sparse.csr_array) -> "Squares":
        """The same as a function of z, where x = constant + matrix z."""
        return self._replace(lack=self.lack - self.terms @ constant, terms=self.terms @ matrix)


def summed(*parts: Squares) -> Squares:
    """Their sum. A part with fewer variables than the others has the first of them."""
    lacks, terms, slopes, curvatures = zip(*parts, strict=True)
    for each in terms:
        each.resize((each.shape[0], max(other.shape[1] for other in terms)))
    stacked = sparse.vstack(terms, format="csr")
    return Squares(np.concatenate(lacks), stacked, *map(np.concatenate, (slopes, curvatures)))


def expanded(
    squares: Squares, reserve: Callable[[int], object] = bool
) -> "dimod.BinaryQuadraticModel":
    """The dimod model of binary variables, with no zero couplers.

    `reserve` is told how many couplers have been found so far, and raises if they will not fit.
    """
    import dimod

    lack, terms, slopes, curvatures = squares
    size, count = terms.shape[1], 0
    linear = terms.power(2, float).T @ curvatures - terms.T @ (slopes + 2 * curvatures * lack)
    offset = float(slopes @ lack + curvatures @ lack**2)
    dense = terms.nnz > _DENSE_SHARE * terms.shape[0] * size
    if dense and 8 * size * size <= _DENSE_BYTES:
        bqm, matrix = dimod.BinaryQuadraticModel(size, "BINARY"), np.zeros((size, size))
        for start, block in _coupler_blocks(squares, dense):
            matrix[start : start + _BLOCK, start:] = block
        reserve(int(np.count_nonzero(matrix)))
        bqm.add_quadratic_from_dense(matrix)
        bqm.add_linear_from_array(linear)
        bqm.offset = offset
        return bqm
    parts = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
    for start, block in _coupler_blocks(squares, dense):
        u, v = np.nonzero(block)
        parts.append(((u + start).astype(np.int32), (v + start).astype(np.int32), block[u, v]))
        count += len(u)
        reserve(count)
    quadratic = tuple(np.concatenate(part) for part in zip(*parts, strict=True))
    return dimod.BinaryQuadraticModel.from_numpy_vectors(linear, quadratic, offset, "BINARY")


def significant(coefficients: Array) -> Array:
    """Those that are neither zero nor a rounding error."""
    sizes = np.abs(coefficients)
    return coefficients[sizes > _ROUNDING * sizes.max(initial=0)]


def _coupler_blocks(squares: Squares, dense: bool) -> Iterator[tuple[int, Array]]:
    """Each block's first variable, and the couplers from its variables to all later ones."""
    by_variable, weights = squares.terms.T.tocsr().astype(float), 2 * squares.curvatures
    terms = by_variable.toarray() if dense else by_variable
    for start in range(0, terms.shape[0], _BLOCK):
        block = (terms[start : start + _BLOCK] * weights) @ terms[start:].T
        block = block if dense else block.toarray()
        block[np.abs(block) < _CANCELLED * weights.min()] = 0
        block[:, : len(block)] = np.triu(block[:, : len(block)], 1)
        yield start, block
