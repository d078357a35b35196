"""The bounds that need no model."""

from typing import Literal

import numpy as np

from qburn.bounds.farthest import extend, packing
from qburn.bounds.weights import weight_bound
from qburn.clock import Clock
from qburn.cover.greedy import Greedy
from qburn.search.state import Bracket
from qburn.validation import Record

__all__ = ["GreedyOptions", "farthest_first", "greedy", "simple_weights"]


class GreedyOptions(Record):
    method: Literal["gr", "grp", "farthest-first"] = "gr"


def farthest_first(bracket: Bracket, *, bounds: bool = True) -> None:
    graph = bracket.graph
    points = packing(graph)
    bracket.offer(extend(graph, points), "farthest-first")
    if len(points) >= 3:
        bracket.far_apart = points[: 2 + min(len(graph.component_roots), 64)]
    if bounds:
        bracket.prove(len(graph.component_roots), "components", "components")
        bracket.prove(len(points), "weights", "farthest-first", points)


def greedy(
    bracket: Bracket, clock: Clock, work: float, *, named: bool = False, grp: bool = False
) -> None:
    """Gr or GrP. `work` is what counting balls exactly may cost, in arcs."""
    high = bracket.upper if named else bracket.upper - 1
    low, high = (bracket.goal, bracket.goal) if bracket.goal and named else (bracket.lower, high)
    if low <= high:
        bracket.announce("greedy", moved=False)
        heuristic = Greedy(bracket.graph, high, clock, work)
        name = heuristic.name + "-grp" * grp
        heuristic.shortest(low, high, lambda found: bracket.offer(found, name, named=named), grp)


def simple_weights(bracket: Bracket, clock: Clock, *, everywhere: bool) -> None:
    """Try two weightings that need no search.

    One unit on both ends of an edge in each component shows that radius 0 is of no use. The same
    weight `everywhere` is the proof for paths and cycles, and costs a search from each vertex.
    """
    graph, roots = bracket.graph, bracket.graph.component_roots
    if bracket.lower == len(roots) > 1 and graph.degrees[roots].all():
        ends = np.concatenate([roots, graph.indices[graph.indptr[roots]]])
        bracket.prove(
            weight_bound(graph, ends, 1, len(roots), clock), "weights", "components", ends
        )
    if everywhere and bracket.undecided:
        bound = weight_bound(graph, np.arange(graph.n), 1, bracket.upper - 1, clock)
        bracket.prove(bound, "weights", "weights")
