"""Where to draw each vertex."""

import numpy as np

from qburn.graph import Graph
from qburn.graph.bfs import greedy_permutation
from qburn.graph.convert import to_networkx
from qburn.graph.multi_source import distance_rows
from qburn.machine import Array

__all__ = ["positions"]

_PIVOTS = 24
_STRESS_UP_TO = 400


def positions(graph: Graph) -> Array:
    """n × 2 coordinates that follow the graph's distances, in time linear in a large graph.

    This is Brandes and Pich's pivot MDS. A small graph is refined as by Kamada and Kawai.
    """
    rng, cap = np.random.default_rng(0), graph.n + 1
    pivots = greedy_permutation(graph, graph.component_roots[0], _PIVOTS)
    distances = distance_rows(graph, pivots, cap).astype(np.float32)
    apart = distances[distances < cap].max() + 2  # Other components are drawn a little farther off.
    squares = np.minimum(distances, apart) ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    directions = np.linalg.eigh(squares @ squares.T)[1][:, :-3:-1]
    points = np.zeros((graph.n, 2))
    points[:, : directions.shape[1]] = squares.T @ directions
    points /= np.abs(points).max() or 1
    # In a small world, many vertices are equally far from every pivot and would lie on one spot.
    distinct = len(np.unique(points.round(4), axis=0))
    points += rng.normal(0, 0.002 if distinct == graph.n else 0.25 / apart, points.shape)
    if not 2 < graph.n <= _STRESS_UP_TO:
        return points
    import networkx as nx

    lengths = np.minimum(distance_rows(graph, np.arange(graph.n), cap), apart)
    lookup = {v: dict(enumerate(row)) for v, row in enumerate(lengths.tolist())}
    start = dict(enumerate(points * apart / 2))
    return np.array(list(nx.kamada_kawai_layout(to_networkx(graph), lookup, start).values()))
