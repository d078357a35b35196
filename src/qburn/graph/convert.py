"""networkx graphs and scipy matrices, in and out."""

from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.graph.core import Graph

__all__ = ["DIRECTED", "from_networkx", "from_scipy", "to_networkx"]

DIRECTED = "the graph is directed and was read as undirected"


def from_networkx(
    graph: Any, *, name: str = "graph", format: str = "networkx", notices: tuple[str, ...] = ()
) -> Graph:
    """Any networkx graph. Its nodes are the labels, and come back as the same objects."""
    labels = tuple(graph)
    position = {label: v for v, label in enumerate(labels)}
    ends = np.array([(position[u], position[v]) for u, v in graph.edges()], np.int32).reshape(-1, 2)
    if graph.is_directed():
        notices += (DIRECTED,)
    if any(weight not in (None, 1) for _, _, weight in graph.edges(data="weight")):
        notices += ("edge weights were ignored",)
    return Graph.from_edges(
        labels, ends[:, 0], ends[:, 1], name=name, format=format, notices=notices
    )


def from_scipy(matrix: Any) -> Graph:
    """A square sparse matrix. Every nonzero is an edge, and the labels are 0 … n − 1."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, and this one has shape {matrix.shape}")
    pattern = matrix.tocsr() != 0
    notices = [DIRECTED] if (pattern != pattern.T).nnz else []
    entries = pattern.tocoo()
    # A symmetric matrix holds each edge twice by nature, which is not a repeat.
    keep = slice(None) if notices else entries.row <= entries.col
    return Graph.from_edges(
        range(matrix.shape[0]),
        entries.row[keep],
        entries.col[keep],
        format="scipy",
        notices=notices,
    )


def to_networkx(graph: Graph) -> Any:
    """The same graph on the vertices 0 … n − 1."""
    import networkx as nx

    result = nx.empty_graph(graph.n)
    result.add_edges_from(graph.edges().tolist())
    return result
