"""What vertex weights prove, checked by breadth-first search in exact integers.

Give the targets weights y ≥ 0. A sequence of length g burns at most the sum, over its sources, of
the heaviest ball of that radius. If that is less than the total weight, b(G) > g.

The `cuts` that version 0.1 stored are checked here too. Weights that fall short of a proof may
still rule out first sources: those whose own ball, with the heaviest of each smaller radius, is too
light. Such weights are a *cut*. A first source that no cut rules out is a case of its own, with
cuts on what it leaves unburned.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, require_memory
from qburn.graph.bfs import FAR, distances_from
from qburn.problem import Problem

__all__ = ["Cut", "cuts_hold", "sources_needed", "weight_bound"]

_WINDOW_CELLS = 2**25


@dataclass(frozen=True)
class Cut:
    """Weights that rule out some next sources of the sequences that start with `prefix`."""

    prefix: tuple[int, ...]
    weights: Array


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


def _survivors(shells: Array, levels: Array, total: int) -> Array:
    """Which centres a cut leaves for the largest of these levels. It overwrites `shells`."""
    others = sum(_heaviest_balls(shells)[levels[:-1]].tolist())
    return shells[levels[-1]] >= max(total - others, 0)


def weight_bound(
    problem: Problem, targets: Array, weights: Array | int, length: int, clock: Clock | None = None
) -> int:
    """The lower bound that integer weights prove, looking at sequences of up to `length`.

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


def cuts_hold(problem: Problem, targets: Array, cuts: list[Cut], length: int, clock: Clock) -> bool:
    """Whether the cuts, each with a weight for every one of `targets`, rule out this length."""
    graph, by_prefix = problem.graph, defaultdict(list)
    require_memory(8 * length * graph.n, "checking this certificate", "use a larger machine")
    for cut in cuts:
        by_prefix[cut.prefix].append(cut.weights)
    cases = [(tuple[int, ...](), problem.levels(length), np.ones(len(targets), bool))]
    while cases:
        prefix, levels, waiting = cases.pop()
        if len(levels) == 0 or prefix not in by_prefix:
            return False
        possible = np.ones(graph.n, bool)
        for weights in by_prefix[prefix]:
            live, shells = waiting & (weights > 0), np.zeros((levels[-1] + 1, graph.n), np.int64)
            problem.add_shells(targets[live], weights[live], shells, clock=clock)
            possible &= _survivors(shells, levels, sum(weights[live].tolist()))
        for source in np.flatnonzero(possible).tolist():
            if (*prefix, source) not in by_prefix:
                return False
            beyond = (
                distances_from(graph, source, int(levels[-1]) * problem.speed + 1)[targets] == FAR
            )
            cases.append(((*prefix, source), levels[:-1], waiting & beyond))
    return True
