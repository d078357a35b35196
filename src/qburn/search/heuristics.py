"""The bounds that need no model."""

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.cover.farthest import downstream, extend
from qburn.cover.greedy import Greedy
from qburn.proofs.weights import weight_bound
from qburn.records.result import Provenance
from qburn.search.bounds import Bounds
from qburn.search.context import Search

__all__ = ["edge_weights", "equal_weights", "farthest_first", "greedy", "offer_extended"]


def farthest_first(search: Search, *, asked: bool = False) -> None:
    """Both bounds, or without `bounds` the upper. It ignores the clock, to have an answer."""
    problem, bounds, points = search.problem, search.bounds, search.packing
    by = Provenance(finder="farthest-first", role="backend" if asked else "local")
    bounds.offer((downstream if problem.graph.directed else extend)(problem, points), by)
    if search.settings.bounds:
        bounds.prove(problem.length_of(problem.anchors), "components", "components")
        bounds.prove(problem.length_of(points), "weights", "farthest-first", points)


def offer_extended(bounds: Bounds, sequence: Array, by: str) -> tuple[Array, Array]:
    """Offer it, with more rounds if it nearly burns. Gives what it misses, and by how far."""
    problem = bounds.problem
    overshoot = problem.overshoot(sequence)
    if len(late := problem.late(overshoot)) == 0:
        bounds.offer(sequence, by)
    elif problem.length_of(sequence) + overshoot[late].max() / problem.speed <= bounds.upper + 1:
        bounds.offer(extend(problem, sequence), f"{by}+farthest-first")
    return late, overshoot[late]


def greedy(
    bounds: Bounds, clock: Clock, work: float, *, asked: bool = False, grp: bool = False
) -> None:
    """Gr or GrP. `work` is what counting balls exactly may cost, in arcs."""
    low, high = bounds.lower, bounds.upper if asked else bounds.upper - 1
    if bounds.goal and asked:
        low = high = bounds.goal
    if low <= high:
        bounds.announce("greedy")
        heuristic = Greedy(bounds.problem, high, clock, work)
        by = Provenance(finder=heuristic.name + "-grp" * grp, role="backend" if asked else "local")
        heuristic.shortest(low, high, lambda found: bounds.offer(found, by), grp)


def edge_weights(bounds: Bounds, clock: Clock) -> None:
    """One unit on both ends of an edge in each component shows that radius 0 is of no use."""
    problem, graph, roots = bounds.problem, bounds.problem.graph, bounds.problem.anchors
    if bounds.lower == problem.length_of(roots) > 1 and graph.degrees[roots].all():
        ends = np.union1d(roots, graph.indices[graph.indptr[roots]])
        ends = ends if problem.subset is None else ends[np.isin(ends, problem.subset)]
        bounds.prove(
            weight_bound(problem, ends, 1, bounds.lower, clock), "weights", "components", ends
        )


def equal_weights(bounds: Bounds, clock: Clock, work: float) -> bool:
    """The proof for paths and cycles. Says whether its search from every target fitted `work`."""
    problem = bounds.problem
    if not problem.can_sweep(bounds.upper, work, clock):
        return False
    if bounds.undecided:
        bound = weight_bound(problem, problem.targets, 1, bounds.upper - 1, clock)
        bounds.prove(bound, "weights", "weights")
    return True
