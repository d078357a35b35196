"""The size of the paper's unreduced QUBOs, without building them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qburn._runtime.machine import require_memory
from qburn.graph.bfs import FAR, arrival_times, distances_from
from qburn.problem import Problem

__all__ = ["COUPLER_BYTES", "SMALL_QUBO", "qubo_size", "require_couplers"]

COUPLER_BYTES = 100
"""What a coupler takes in the model and in a sampler's copy of it."""
SMALL_QUBO = 3000
"""With at most so many candidates, the couplers are built sooner than they could be counted."""
# The arcs that an estimate may visit.
_WORK = 2**25


def require_couplers(
    problem: Problem, length: int, name: str, size: Callable[[int], dict[str, Any]]
) -> None:
    """Refuse a whole QUBO whose couplers would not fit in memory. `size` counts it at a length."""
    if problem.graph.n * len(problem.radii(length)) > SMALL_QUBO:
        facts = size(length)
        require_memory(
            COUPLER_BYTES * facts["couplers"],
            f"the unreduced {name} with {facts['variables']:,} variables and "
            f"about {facts['couplers']:,} couplers",
            "use --backend heat-bath or qburn.anneal, which build no couplers, or the reduced "
            "model (leave out --no-reduce)",
        )


def qubo_size(problem: Problem, length: int, slack_bits: int = 0) -> dict[str, Any]:
    """Variables and couplers, with so many slack bits a row. On large graphs it is an estimate."""
    graph, n, targets, radii = (
        problem.graph,
        problem.graph.n,
        problem.targets,
        problem.radii(length),
    )
    cap, sources, rng = int(radii[-1]) + 1, len(radii), np.random.default_rng(0)
    # Two candidates are coupled if they are of one source, or if their balls share a target.
    count = min(n * sources, max(8, _WORK // (n + graph.m + 2000)))
    meeting = burned = 0
    for candidate in rng.choice(n * sources, count, replace=False).tolist():
        radius = int(radii[candidate // n])
        ball = targets[distances_from(graph, candidate % n, radius + 1)[targets] < FAR]
        back = arrival_times(graph.reversed, ball, np.zeros(len(ball)), cap)
        back = back[back < FAR]
        meeting += int((sources - np.searchsorted(radii, back)).sum() - (back <= radius).sum())
        burned += len(ball)
    couplers = (
        sources * n * (n - 1) // 2 + (meeting / 2 + slack_bits * burned) * n * sources / count
    )
    couplers += len(targets) * slack_bits * (slack_bits - 1) // 2
    facts = {"variables": sources * n + slack_bits * len(targets), "couplers": round(couplers)}
    return facts if count == n * sources else facts | {"couplers_estimated": True}
