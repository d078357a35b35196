"""What training minimises: the mean of the lowest share α of the energies, which is the CVaR.

At α = 1 that is the mean. Otherwise, if t is the energy below which the share α lies, it is the
mean of t + min(E − t, 0)/α. A small change in t changes that only to second order, so its gradient
is that of a fixed observable. Nothing here knows which states burn the graph.
"""

from collections.abc import Callable

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.statevector import chances_of

__all__ = ["cvar", "exact_cvar", "exact_gradient"]

# t is found by a histogram of so many bins, which is then drawn again within the bin that holds t.
_BINS, _ROUNDS = 4096, 3


def cvar(energies: Array, weights: Array, alpha: float) -> float:
    """The mean of the lowest `alpha` of a distribution. At 1 that is the mean."""
    order = np.argsort(energies)
    taken = np.diff(np.minimum(np.cumsum(weights[order]) / weights.sum(), alpha), prepend=0)
    return float(energies[order] @ taken / alpha)


def exact_cvar(ansatz: Ansatz, state: Array, alpha: float) -> float:
    """That of a simulated state."""
    return ansatz.simulator.mean(state, _observable(ansatz, state, alpha))


def exact_gradient(ansatz: Ansatz, angles: Array, alpha: float) -> tuple[float, Array]:
    """The CVaR at these angles, and its derivative by each."""
    state = ansatz.state(angles, planes=4)
    observable = _observable(ansatz, state, alpha)
    value = ansatz.simulator.mean(state, observable)

    def observe(block: slice) -> None:
        # Taking away the mean changes no derivative, and keeps the rounding small.
        state[2:, block] = state[:2, block] * (observable(block) - value).astype(state.dtype)

    ansatz.simulator.each(observe)
    return value, ansatz.gradient(angles, state)


def _observable(ansatz: Ansatz, state: Array, alpha: float) -> Callable[[slice], Array]:
    energies = ansatz.diagonal.values
    if alpha == 1:
        return energies
    low, high = ansatz.extremes
    for _ in range(_ROUNDS if high > low else 0):
        low, high = _bin_of_quantile(ansatz, state, alpha, low, high)
    return lambda block: high + np.minimum(energies(block) - high, 0) / alpha


def _bin_of_quantile(
    ansatz: Ansatz, state: Array, alpha: float, low: float, high: float
) -> tuple[float, float]:
    """The first and the last bin also hold whatever lies beyond them."""
    width = (high - low) / _BINS

    def histogram(block: slice) -> Array:
        bins = np.clip((ansatz.diagonal.values(block) - low) / width, 0, _BINS - 1).astype(np.int64)
        return np.bincount(bins, chances_of(state, block), _BINS)

    below = np.cumsum(sum(ansatz.simulator.each(histogram), np.zeros(_BINS)))
    start = low + width * int(np.searchsorted(below, alpha * below[-1]))
    return start, start + width
