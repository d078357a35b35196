"""The line graph and the total graph, whose vertices include another graph's edges."""

import numpy as np
from scipy import sparse

from qburn._runtime.machine import require_memory
from qburn.errors import InputError
from qburn.graph.core import Graph

__all__ = ["line_graph"]


def line_graph(graph: Graph, *, total: bool = False) -> Graph:
    """A vertex (u, v) for each edge, joined to the edges that share an end with it.

    The `total` graph has the graph itself before those, with each edge joined to its two ends.
    """
    name, edges, first = graph.origin.name, graph.edges(), graph.n * total
    if not (len(edges) or total):
        raise InputError(f"{name} has no edges to burn")
    pairs = int((graph.degrees.astype(np.int64) ** 2).sum()) // 2
    require_memory(80 * pairs, f"the line graph of {name}, with {pairs:,} edges,", "burn vertices")
    numbers = np.arange(len(edges)).repeat(2)
    ends = sparse.csr_array(
        (np.ones(len(numbers), np.int8), (numbers, edges.ravel())), (len(edges), graph.n)
    )
    meeting = sparse.triu(ends @ ends.T, 1)
    tails, heads = [first + meeting.row], [first + meeting.col]
    if total:
        tails, heads = [*tails, edges[:, 0], first + numbers], [*heads, edges[:, 1], edges.ravel()]
    named = graph.labels_of(range(graph.n))
    labels = [*named[:first], *((named[u], named[v]) for u, v in edges.tolist())]
    return Graph.from_edges(labels, np.concatenate(tails), np.concatenate(heads), name=name)
