"""What vertex weights prove, checked by breadth-first search in exact integers.

Give the vertices weights y ≥ 0. A sequence of length g burns at most the sum, over r < g, of the
heaviest ball of radius r. If that is less than the total weight, b(G) > g.

Weights that fall short of that may still rule out first sources: those whose own ball, with the
heaviest of each smaller radius, is too light. Such weights are a *cut*. A first source that no cut
rules out is a case of its own, with cuts on what it leaves unburned.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qburn.clock import Clock
from qburn.graph import Graph
from qburn.graph.bfs import FAR, distances_from
from qburn.graph.multi_source import add_shells
from qburn.machine import Array, require_memory

__all__ = ["Cut", "bound_from", "cuts_hold", "heaviest_balls", "survivors", "weight_bound"]

_WINDOW_CELLS = 2**25


@dataclass(frozen=True)
class Cut:
    """Weights that rule out some next sources of the sequences that start with `prefix`."""

    prefix: tuple[int, ...]
    weights: Array


def heaviest_balls(shells: Array) -> Array:
    """Turn distances × centres sums into balls, in place, and give the heaviest of each radius."""
    for radius in range(1, len(shells)):
        shells[radius] += shells[radius - 1]
    return shells.max(axis=1)


def bound_from(heaviest: Iterable[int], total: int) -> int:
    """The fewest radii, from 0 up, whose heaviest balls could hold the total."""
    bound = 1
    for weight in heaviest:
        total -= weight
        if total <= 0:
            break
        bound += 1
    return bound


def survivors(shells: Array, total: int) -> Array:
    """Which centres a cut leaves possible for the largest radius. It overwrites `shells`."""
    others = sum(heaviest_balls(shells).tolist()[:-1])
    return shells[-1] >= max(total - others, 0)


def weight_bound(
    graph: Graph, vertices: Array, weights: Array | int, length: int, clock: Clock | None = None
) -> int:
    """The lower bound that integer weights prove, looking at sequences of up to `length`.

    The total must stay below 2⁶³.
    """
    total = weights * len(vertices) if isinstance(weights, int) else sum(weights.tolist())
    heaviest: list[int] = []
    while len(heaviest) < length and sum(heaviest) < total:
        depth = min(length - len(heaviest), max(2, _WINDOW_CELLS // graph.n))
        table = np.zeros((depth, graph.n), np.int64)
        add_shells(graph, vertices, weights, table, len(heaviest), clock)
        exhausted = depth > 1 and not table[-1].any()
        heaviest += heaviest_balls(table).tolist()
        if exhausted:  # No search got this far, so larger balls gain nothing.
            heaviest += heaviest[-1:] * (length - len(heaviest))
    return bound_from(heaviest, total)


def cuts_hold(graph: Graph, vertices: Array, cuts: list[Cut], length: int, clock: Clock) -> bool:
    """Whether the cuts, each with a weight for every one of `vertices`, rule out this length."""
    require_memory(8 * length * graph.n, "checking this certificate", "use a larger machine")
    by_prefix = defaultdict(list)
    for cut in cuts:
        by_prefix[cut.prefix].append(cut.weights)
    cases: list[tuple[tuple[int, ...], Array]] = [((), np.ones(len(vertices), bool))]
    while cases:
        prefix, waiting = cases.pop()
        radii, possible = length - len(prefix), np.ones(graph.n, bool)
        if radii == 0 or prefix not in by_prefix:
            return False
        for weights in by_prefix[prefix]:
            live, shells = waiting & (weights > 0), np.zeros((radii, graph.n), np.int64)
            add_shells(graph, vertices[live], weights[live], shells, clock=clock)
            possible &= survivors(shells, sum(weights[live].tolist()))
        for source in np.flatnonzero(possible).tolist():
            if (*prefix, source) not in by_prefix:
                return False
            beyond = distances_from(graph, source, radii)[vertices] == FAR
            cases.append(((*prefix, source), waiting & beyond))
    return True
