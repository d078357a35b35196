"""A small graph as one whole number for each vertex, with a bit for each of its neighbours."""

import sys
from itertools import pairwise

from qburn.graph.core import Graph

__all__ = ["neighbour_words"]


def neighbour_words(graph: object, most: int) -> list[int] | None:
    """The words of a `Graph` or an undirected networkx graph of up to `most` vertices; else None.

    networkx's is read as it stands, since making a `Graph` of it takes longer than burning it.
    """
    if isinstance(graph, Graph) and graph.n <= most:
        bits = [1 << v for v in graph.indices.tolist()]
        return [sum(bits[start:end]) for start, end in pairwise(graph.indptr.tolist())]
    nx = sys.modules.get("networkx")
    if nx and isinstance(graph, nx.Graph) and not graph.is_directed() and len(graph) <= most:
        rows = dict(graph.adjacency())
        bit = {label: 1 << v for v, label in enumerate(rows)}
        return [sum(map(bit.__getitem__, neighbours)) for neighbours in rows.values()]
    return None
