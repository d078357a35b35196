"""Schedules: how a few parameters give all of QAOA's angles, which are all β and then all γ.

A schedule is a linear map, so it is a function from the depth to a matrix of angles × parameters.
To add one, name that function in `SCHEDULES`.
"""

from collections.abc import Callable

import numpy as np

from qburn._runtime.machine import Array

__all__ = ["SCHEDULES", "Schedule", "deepen", "padded", "ramp"]

Schedule = Callable[[int], Array]


def ramp(depth: int, beta: float, gamma: float) -> Array:
    """Angles that imitate an anneal: β falls from `beta` as γ rises to `gamma`."""
    layers = np.arange(depth)
    return np.concatenate([(1 - layers / depth) * beta, (layers + 1) / depth * gamma])


def _free(depth: int) -> Array:
    return np.eye(2 * depth)


def _slopes(depth: int) -> Array:
    return np.column_stack([ramp(depth, 1, 0), ramp(depth, 0, 1)])


SCHEDULES: dict[str, Schedule] = {"free": _free, "ramp": _slopes}


def deepen(angles: Array) -> Array:
    """Angles for one layer more, by the linear interpolation of Zhou et al. (INTERP)."""
    schedules = np.asarray(angles, float).reshape(2, -1)
    share = np.linspace(0, 1, schedules.shape[1] + 1)
    before, after = (np.pad(schedules, ((0, 0), side)) for side in ((1, 0), (0, 1)))
    return (share * before + (1 - share) * after).ravel()


def padded(angles: Array, depth: int) -> Array:
    """The same state at a greater depth: the layers added do nothing."""
    return np.pad(angles.reshape(2, -1), ((0, 0), (0, depth - len(angles) // 2))).ravel()
