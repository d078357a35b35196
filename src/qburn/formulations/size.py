"""The size of the paper's unreduced models, without building them."""

import math
from typing import Any

import numpy as np

from qburn.formulations.qubo import COUPLER_BYTES
from qburn.graph import Graph
from qburn.graph.bfs import FAR, distances_from
from qburn.machine import require_memory

__all__ = ["require_whole_qubo", "whole_size"]

_EXACT_WORK = 2**26


def whole_size(graph: Graph, formulation: str, length: int) -> dict[str, Any]:
    """Variables, and couplers or constraints. On large graphs the couplers are an estimate."""
    n, g = graph.n, length
    facts: dict[str, Any] = {"formulation": formulation, "length": g, "rows": n}
    programs = {
        "prop-milp": (2 * g * n, g * n + g + n),
        "cov-csp": (g * n, g + n),
        "cov-ilp": (g * n, g + n - 1),
        "gbp-ilp": (g * n, 2 * g + n - 1),
    }
    if formulation in programs:
        return facts | dict(zip(("variables", "constraints"), programs[formulation], strict=True))
    # Two candidates are coupled if they have one radius, or if their balls meet.
    count = min(n, max(4, _EXACT_WORK // (n + graph.m)))
    pairs = np.zeros(2 * g)
    for source in np.random.default_rng(0).permutation(n)[:count]:
        distances = distances_from(graph, source, 2 * g)
        pairs += np.bincount(distances[distances < FAR], minlength=2 * g)
    within = np.cumsum(pairs) * n / count
    sums = np.arange(2 * g)
    radius_pairs = np.maximum((sums + 1) // 2 - np.maximum(sums - g + 1, 0), 0)
    couplers = g * n * (n - 1) // 2 + radius_pairs @ within
    bits = math.ceil(math.log2(g)) if formulation == "squbo" else 0
    couplers += bits * within[:g].sum() + n * bits * (bits - 1) // 2
    facts |= {"variables": (g + bits) * n, "couplers": round(float(couplers))}
    return facts if count == n else facts | {"couplers_estimated": True}


def require_whole_qubo(graph: Graph, formulation: str, length: int) -> None:
    """Refuse an unreduced QUBO whose couplers would not fit in memory."""
    if graph.n * length > 3000:
        size = whole_size(graph, formulation, length)
        require_memory(
            COUPLER_BYTES * size["couplers"],
            f"the unreduced {formulation} with {size['variables']:,} variables and about "
            f"{size['couplers']:,} couplers",
            "use the reduced model (leave out --no-reduce), or --backend swap",
        )
