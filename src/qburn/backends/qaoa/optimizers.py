"""Descent on QAOA's angles. The caller's objective keeps the best point and ends the descent."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np
from scipy.optimize import minimize

from qburn._runtime.machine import Array

__all__ = [
    "NAMES",
    "WITH_GRADIENT",
    "Minimizer",
    "Objective",
    "Optimizer",
    "descend",
    "descend_gradient",
    "fewest_evaluations",
    "spsa",
]

Objective = Callable[[Array], float]
WITH_GRADIENT = "L-BFGS"
NAMES = (WITH_GRADIENT, "COBYLA", "Nelder-Mead", "Powell", "SPSA")
# L-BFGS stops when a step gains less than this share of the objective, or of the energy's spread.
_LEAST_GAIN = 1e-5
# An optimiser's first step in the angles, which are of order 1.
_FIRST_STEP = 0.4


@runtime_checkable
class Minimizer(Protocol):
    """The interface of Qiskit's optimisers."""

    def minimize(self, fun: Objective, x0: Array) -> object: ...


Optimizer = str | Minimizer | Callable[[Objective, Array], object]


def descend(
    optimizer: Optimizer,
    objective: Objective,
    start: Array,
    evaluations: int,
    rng: np.random.Generator,
) -> None:
    """Call `objective` wherever the optimiser wants to, which has about `evaluations` calls."""
    if optimizer == "SPSA":
        spsa(objective, start, evaluations, rng)
    elif optimizer == WITH_GRADIENT:  # By finite differences.
        minimize(objective, start, method="L-BFGS-B", options={"ftol": _LEAST_GAIN})
    elif isinstance(optimizer, str):
        first_step = {"rhobeg": _FIRST_STEP} if optimizer == "COBYLA" else {}
        minimize(objective, start, method=optimizer, tol=1e-3, options=first_step)
    elif isinstance(optimizer, Minimizer):
        optimizer.minimize(objective, start)
    else:
        optimizer(objective, start)


def descend_gradient(objective: Callable[[Array], tuple[float, Array]], start: Array) -> None:
    """L-BFGS, on an objective that gives its gradient too."""
    minimize(objective, start, method="L-BFGS-B", jac=True, options={"ftol": _LEAST_GAIN})


def fewest_evaluations(optimizer: Optimizer, parameters: int, gradient: bool) -> int:
    """What one step takes. With no gradient, most optimisers first try each parameter in turn."""
    if gradient or not isinstance(optimizer, str):
        return 2
    return 4 if optimizer == "SPSA" else parameters + 2


def spsa(objective: Objective, start: Array, evaluations: int, rng: np.random.Generator) -> Array:
    """Spall's simultaneous perturbation: two evaluations a step, however many angles there are.

    Steps are in units of the root mean square of the slopes so far, so no evaluations go to
    calibrating them. The first evaluation is at the start, and the last at the point returned.
    """
    point, squares = np.array(start, float), 0.0
    objective(point)
    for k in range(1, evaluations // 2):
        direction, width = rng.choice([-1.0, 1.0], len(point)), 0.2 / k**0.101
        rise = objective(point + width * direction) - objective(point - width * direction)
        slope = rise / (2 * width)
        squares += slope**2
        if squares:
            point = point - 0.75 * _FIRST_STEP / k**0.602 * slope / (squares / k) ** 0.5 * direction
    objective(point)
    return point
