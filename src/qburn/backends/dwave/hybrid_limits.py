"""What one of Leap's hybrid solvers takes, and the least time that it sells, from its properties.

`sizes` counts a problem's `variables`, `biases` and `constraints`, or for the nonlinear solver its
`nodes` and `state_size`. The rules, and the numbers used where a solver states none, are Ocean's.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qburn.backends.protocol import Request

__all__ = ["Sizes", "choose_models", "least_seconds", "oversize", "quadratic_sizes"]

Sizes = Mapping[str, int]

# A larger model takes gigabytes to build here, whatever the solver would take.
_MOST_BUILT = {"biases": 2 * 10**7, "state_size": 2**28}
# The bounds seldom leave more lengths than this to ask about, and the budget should pay for them.
_LENGTHS = 2
_LARGEST_SUB_MODEL = 4096  # The most that the setting max_variables allows.


def quadratic_sizes(size: Mapping[str, Any]) -> Sizes:
    """The sizes of a model that is counted and not built, as `Modeller.size` gives it."""
    variables, constraints = size["variables"], size.get("constraints", 0)
    terms = size.get("couplers", size.get("nonzeros", variables * constraints))
    return {"variables": variables, "constraints": constraints, "biases": variables + terms}


def oversize(sizes: Sizes, limits: Mapping[str, Any], solver: str) -> str | None:
    """Why the solver cannot take a problem of these sizes, if it cannot."""
    for what, count in sizes.items():
        most = limits.get(f"maximum_number_of_{what}", limits.get(f"maximum_{what}", count))
        if count > most:
            unit = "bytes of state" if what == "state_size" else what
            return f"has {count:,} {unit}, and {solver} takes {most:,}"
    return None


def least_seconds(sizes: Sizes, limits: Mapping[str, Any]) -> float:
    """The lowest `time_limit` that the solver accepts for a problem of these sizes."""
    if "nodes" in sizes:
        nodes, state = sizes["nodes"], sizes["state_size"]
        work = limits.get("num_nodes_multiplier", 8.31e-5) * nodes
        work += limits.get("state_size_multiplier", 2.84e-10) * state
        work += limits.get("num_nodes_state_size_multiplier", 2.11e-12) * nodes * state
        return float(max(work + limits.get("offset", 0.0127), limits.get("min_time_limit", 5)))
    if "minimum_time_limit" in limits:
        return float(np.interp(sizes["variables"], *np.array(limits["minimum_time_limit"]).T))
    work = limits.get("num_variables_multiplier", 1.57e-4) * sizes["variables"]
    work += limits.get("num_biases_multiplier", 4.65e-6) * sizes["biases"]
    cells = sizes["variables"] * sizes.get("constraints", 0)
    work += limits.get("num_constraints_multiplier", 6.44e-9) * cells
    return float(max(work, limits.get("minimum_time_limit_s", 0)))


def choose_models(
    sizes: Sizes,
    solver: Callable[[], tuple[str, Mapping[str, Any]]],
    time_limit: float | None,
    request: Request,
) -> tuple[bool, int | None]:
    """Whether a run sends unreduced models; and if not, the variables above which it decomposes.

    That is decided once, before the run's first job. The limit is None unless the solver is so
    small that a reduced model may not fit either.

    Args:
        sizes: those of the largest unreduced model that the run may send.
        solver: gives the solver's name and properties.
        time_limit: the seconds that the user buys for each job, if they have said.
        request: holds the budget, and the memory in which the decision is kept.
    """
    if decided := request.memory.get("hybrid-models"):
        return decided["whole"], decided["max_variables"]
    if request.budget.entries:
        return False, None
    name, limits = solver()
    least, cheapest = least_seconds(sizes, limits), least_seconds(dict.fromkeys(sizes, 0), limits)
    affordable = max(cheapest, time_limit or request.budget.max_seconds / _LENGTHS)
    reason = oversize(sizes, limits, name)
    if not reason and any(count > _MOST_BUILT.get(what, math.inf) for what, count in sizes.items()):
        reason = "is too large to build"
    if not reason and least > affordable:
        reason = f"needs {least:.3g} s a job, which the budget or the time_limit does not allow"
    if reason:
        request.warn(
            f"the whole model {reason}: reduced models are sent, and a length may take several jobs"
        )
    dense = math.isqrt(2 * limits.get("maximum_number_of_biases", 2**62)) - 1
    most = min(dense, limits.get("maximum_number_of_variables", dense))
    most = most if reason and most < _LARGEST_SUB_MODEL else None
    request.memory.put("hybrid-models", {"whole": not reason, "max_variables": most})
    return not reason, most
