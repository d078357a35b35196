"""What vertex weights prove, counted by breadth-first search in exact integers.

Give the targets weights y ≥ 0. A sequence of length g burns at most the sum, over its sources, of
the heaviest ball of that radius. If that is less than the total weight, b(G) > g.
"""

from collections.abc import Iterable

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.problem import Problem

__all__ = ["sources_needed", "weight_bound"]

# Cells in a table of levels × centres: 256 MB. More levels than fit take several passes.
_WINDOW_CELLS = 2**25


def _heaviest_balls(shells: Array) -> Array:
    """Turn levels × centres sums into balls, in place, and give the heaviest of each level."""
    for radius in range(1, len(shells)):
        shells[radius] += shells[radius - 1]
    return shells.max(axis=1)


def sources_needed(heaviest: Iterable[int], total: int) -> int:
    """The fewest sources, from the smallest up, whose heaviest balls could hold the total."""
    count = 1
    for weight in heaviest:
        total -= weight
        if total <= 0:
            break
        count += 1
    return count


def weight_bound(
    problem: Problem, targets: Array, weights: Array | int, length: int, clock: Clock | None = None
) -> int:
    """The lower bound that integer weights prove, looking at sequences of up to `length`.

    `targets` holds vertex numbers, and `weights` an int64 for each, or one number for them all.
    The total must stay below 2⁶³.
    """
    total = weights * len(targets) if isinstance(weights, int) else sum(weights.tolist())
    heaviest, n, each = list[int](), problem.graph.n, problem.sources_per_round
    while len(heaviest) < length and each * sum(heaviest) < total:
        depth = min(length - len(heaviest), max(2, _WINDOW_CELLS // n))
        table = np.zeros((depth, n), np.int64)
        problem.add_shells(targets, weights, table, len(heaviest), clock)
        reached = next((level for level in range(1, depth) if not table[level].any()), depth)
        heaviest += _heaviest_balls(table[:reached]).tolist()
        if reached < depth:  # No search got further, so larger balls gain nothing.
            heaviest += heaviest[-1:] * (length - len(heaviest))
    return sources_needed((each * weight for weight in heaviest), total)
