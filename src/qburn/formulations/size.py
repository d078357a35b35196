"""The size of the paper's unreduced QUBOs, without building them."""

from typing import Any

import numpy as np

from qburn.graph.bfs import FAR, distances_from
from qburn.problem import Problem

__all__ = ["qubo_size"]

_EXACT_WORK = 2**26


def qubo_size(problem: Problem, g: int, slack_bits: int = 0) -> dict[str, Any]:
    """Variables and couplers, with so many slack bits a row. On large graphs it is an estimate."""
    graph, n = problem.graph, problem.graph.n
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
    couplers += slack_bits * within[:g].sum() + n * slack_bits * (slack_bits - 1) // 2
    facts = {"variables": (g + slack_bits) * n, "couplers": round(float(couplers))}
    return facts if count == n else facts | {"couplers_estimated": True}
