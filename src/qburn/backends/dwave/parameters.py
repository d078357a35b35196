"""A job's parameters against what its solver lists and allows. Ocean's client checks only names."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from qburn.errors import InputError, unknown

__all__ = ["BY_QUBIT", "OutOfRange", "check_names", "check_parameters", "misfit", "require_within"]

_FLAGS = (
    "auto_scale",
    "flux_drift_compensation",
    "reduce_intersample_correlation",
    "reinitialize_state",
)
BY_QUBIT = ("anneal_offsets", "flux_biases", "initial_state")
_USUAL_ANNEAL = 20.0  # Microseconds, for a solver that states no default.


class OutOfRange(InputError):
    """A parameter that this solver would reject."""


def misfit(error: Exception, solver: str) -> dict[str, Any]:
    """A plan's facts for a job that cannot be sent. Smaller models help only against its size."""
    cause = "parameters" if isinstance(error, OutOfRange) else "size"
    return {"fits": False, "solver": solver, "cause": cause, "reason": str(error)}


def check_names(given: Iterable[str], properties: Mapping[str, Any], solver: str) -> None:
    """Each name must be the solver's, or mark an experimental parameter by `x_`."""
    listed = properties.get("parameters", {})
    for name in given:
        if name not in listed and not name.startswith("x_"):
            raise OutOfRange(str(unknown(f"{solver} parameter", name, listed)))


def require_within(what: str, value: Any, limits: Any, solver: str) -> None:
    if limits is None:
        return
    low, high = limits
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise OutOfRange(f"{what} is {value!r}, and {solver} takes {low:g} to {high:g}")


def check_parameters(given: Mapping[str, Any], properties: Mapping[str, Any], solver: str) -> None:
    """Raise `OutOfRange` for the first of a QPU job's parameters that the solver would reject."""
    times = properties.get("annealing_time_range")
    if given.get("fast_anneal"):
        times = properties.get("fast_anneal_time_range")
    check_names(given, properties, solver)
    for name, value in given.items():
        if name == "annealing_time":
            require_within(name, value, times, solver)
        elif name == "anneal_schedule":
            _check_anneal(given, properties, times, solver)
        elif name == "h_gain_schedule":
            _check_gains(given, properties, solver)
        elif name in BY_QUBIT:
            _check_by_qubit(name, value, properties, solver)
        elif name in _FLAGS and not isinstance(value, bool):
            raise OutOfRange(f"{name} is {value!r}, and must be true or false")
        elif name == "answer_mode" and value not in ("raw", "histogram"):
            raise OutOfRange(f"answer_mode is {value!r}, and must be raw or histogram")
        else:
            require_within(name, value, properties.get(f"{name}_range"), solver)


def _numbers(value: Any) -> np.ndarray[Any, Any]:
    try:
        return np.array(value, float)
    except (TypeError, ValueError):
        return np.array(math.nan)


def _points(name: str, given: Mapping[str, Any]) -> list[list[float]]:
    points = _numbers(given[name])
    if points.shape[1:] != (2,) or points[0, 0] != 0 or not (np.diff(points[:, 0]) > 0).all():
        raise OutOfRange(f"{name} is a list of [time, value] points, with times rising from 0")
    return list(points.tolist())


def _check_gains(given: Mapping[str, Any], properties: Mapping[str, Any], solver: str) -> None:
    points = _points("h_gain_schedule", given)
    most = properties.get("max_h_gain_schedule_points", math.inf)
    require_within("the number of points in h_gain_schedule", len(points), (2, most), solver)
    for _, gain in points:
        limits = properties.get("h_gain_schedule_range")
        require_within("a gain of h_gain_schedule", gain, limits, solver)
    if "anneal_schedule" in given:
        length = _points("anneal_schedule", given)[-1][0]
    else:
        length = given.get(
            "annealing_time", properties.get("default_annealing_time", _USUAL_ANNEAL)
        )
    if not math.isclose(points[-1][0], length):
        raise OutOfRange(
            f"h_gain_schedule ends at {points[-1][0]:g} µs, and must end with the anneal, at "
            f"{length:g} µs"
        )


def _check_anneal(
    given: Mapping[str, Any], properties: Mapping[str, Any], times: Any, solver: str
) -> None:
    points = _points("anneal_schedule", given)
    if given.get("fast_anneal") and len(points) != 2:
        raise OutOfRange(f"a fast anneal_schedule has two points, and this has {len(points)}")
    reverse = points[0][1] == 1  # Its way down to the turning point takes one more.
    most = properties.get("max_anneal_schedule_points", math.inf) + reverse
    require_within("the number of points in anneal_schedule", len(points), (2, most), solver)
    require_within("the length of anneal_schedule", points[-1][0], times, solver)
    for (t0, s0), (t1, s1) in pairwise(points):
        require_within("a fraction of anneal_schedule", s1, (0, 1), solver)
        if points[0][1] == 0 and s1 < s0:
            raise OutOfRange("the fractions of a forward anneal_schedule must not fall")
        if times and times[0]:
            slope = round(abs(s1 - s0) / (t1 - t0), 10)
            require_within("a slope of anneal_schedule", slope, (0, 1 / times[0]), solver)


def _check_by_qubit(name: str, value: Any, properties: Mapping[str, Any], solver: str) -> None:
    values, count = _numbers(value), properties["num_qubits"]
    if values.shape != (count,):
        raise OutOfRange(f"{name} needs a number for each of the {count:,} qubits of {solver}")
    if name == "initial_state" and not np.isin(values, (-1, 1, 3)).all():
        raise OutOfRange("initial_state holds -1 or 1 for each qubit, and 3 for an unused one")
    if name == "anneal_offsets":
        for qubit, limits in enumerate(properties.get("anneal_offset_ranges", ())):
            if not math.isnan(values[qubit]):
                require_within(f"the offset of qubit {qubit}", float(values[qubit]), limits, solver)
