"""Choosing QAOA's angles."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.options import QaoaOptions
from qburn.clock import Clock
from qburn.machine import Array

__all__ = ["Training", "cvar", "ramp", "train"]

_MOST_STATES = 2**24
_RAMPS = [(beta, gamma) for gamma in (1.0, 2.0, 4.0, 8.0) for beta in (1.5, 3.0)]


@dataclass(frozen=True)
class Training:
    """`angles` are all β, then all γ. `history` is the objective at each evaluation."""

    angles: list[float]
    history: list[float]
    how: str


class _Enough(Exception):
    pass


def ramp(depth: int, beta: float = 1.5, gamma: float = 1.0) -> Array:
    """Angles that imitate an anneal: β falls from `beta` as γ rises to `gamma`."""
    time = (np.arange(depth) + 0.5) / depth
    return np.concatenate([beta * (1 - time), gamma * time])


def cvar(energies: Array, weights: Array, alpha: float) -> float:
    """The mean of the lowest `alpha` of a distribution. At 1 that is the mean."""
    order = np.argsort(energies)
    taken = np.diff(np.minimum(np.cumsum(weights[order]) / weights.sum(), alpha), prepend=0)
    return float(energies[order] @ taken / alpha)


def train(
    ansatz: Ansatz,
    options: QaoaOptions,
    clock: Clock,
    measure: Callable[[Array], tuple[Array, Array]] | None = None,
) -> Training:
    """Start from the given angles or the best of a few ramps, and descend.

    `measure` gives the energies and counts that a device reads at some angles. Without it the exact
    distribution is used, which has no shot noise and needs no seed.
    """
    start = ramp(options.depth) if options.angles is None else np.array(options.angles)
    if options.train == "none":
        return Training(start.tolist(), [], "fixed angles")
    if measure is None and ansatz.states > _MOST_STATES:
        return Training(start.tolist(), [], "fixed angles: too wide to simulate")
    alpha = options.alpha if options.objective == "cvar" else 1.0
    tried: list[Array] = []
    history: list[float] = []

    def exact(angles: Array) -> tuple[Array, Array]:
        levels, level_of = ansatz.levels
        return levels, np.bincount(level_of, ansatz.probabilities(angles), len(levels))

    def objective(angles: Array) -> float:
        clock.check()
        if len(history) == options.max_evaluations:
            raise _Enough
        energies, weights = (measure or exact)(angles)
        tried.append(angles.copy())
        history.append(cvar(energies, weights, alpha))
        return history[-1] / ansatz.scale

    with suppress(_Enough):
        if options.angles is None and measure is None:
            start = min((ramp(options.depth, *ends) for ends in _RAMPS), key=objective)
        first_step = {"rhobeg": 0.4} if options.optimizer == "COBYLA" else {}
        minimize(objective, start, method=options.optimizer, tol=1e-3, options=first_step)
    how = "exact simulation" if measure is None else "on the device"
    return Training(tried[int(np.argmin(history))].tolist(), history, how)
