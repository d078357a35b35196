"""Other libraries' graphs and matrices, in and out."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.graph.core import DIRECTED, Graph, Labels
from qburn.machine import Array

__all__ = [
    "DIRECTED",
    "EXTRAS",
    "WEIGHTS",
    "from_igraph",
    "from_networkx",
    "from_rustworkx",
    "from_scipy",
    "matrix_edges",
    "to_networkx",
]

EXTRAS = "columns beside the two endpoints, such as weights, were ignored"
WEIGHTS = "edge weights were ignored"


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
        notices += (WEIGHTS,)
    return Graph.from_edges(
        labels, ends[:, 0], ends[:, 1], name=name, format=format, notices=notices
    )


def from_igraph(graph: Any) -> Graph:
    """Vertices are known by their names if they have distinct ones, and else by their indices."""
    notices = [DIRECTED] if graph.is_directed() else []
    if graph.is_weighted() and any(weight not in (None, 1) for weight in graph.es["weight"]):
        notices.append(WEIGHTS)
    labels: Labels = range(graph.vcount())
    if attribute := next(
        (key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None
    ):
        names = graph.vs[attribute]
        if all(isinstance(name, Hashable) for name in names) and len({*names} - {None}) == len(
            names
        ):
            labels = tuple(names)
        else:
            notices.append(
                "some names are missing or shared, so vertices are known by their indices"
            )
    tails, heads = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    return Graph.from_edges(labels, tails, heads, format="igraph", notices=notices)


def from_rustworkx(graph: Any) -> Graph:
    """Vertices are known by their payloads if those are distinct text, else by their indices."""
    notices = [DIRECTED] if hasattr(graph, "in_degree") else []
    if any(isinstance(weight, int | float) and weight != 1 for weight in graph.edges()):
        notices.append(WEIGHTS)
    indices, payloads = np.array(graph.node_indices(), np.int64), graph.nodes()
    named = len({payload for payload in payloads if isinstance(payload, str)}) == len(payloads)
    # Removed nodes leave holes among the indices.
    tails, heads = np.searchsorted(indices, np.array(graph.edge_list(), np.int64).reshape(-1, 2)).T
    labels = tuple(payloads) if named else indices
    return Graph.from_edges(labels, tails, heads, format="rustworkx", notices=notices)


def from_scipy(matrix: Any, *, name: str = "graph", format: str = "scipy") -> Graph:
    """A square sparse matrix. Every nonzero is an edge, and the labels are 0 … n − 1."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"{name}: an adjacency matrix is square, and this one has shape {matrix.shape}"
        )
    tails, heads, notices = matrix_edges(matrix.tocsr())
    return Graph.from_edges(
        range(matrix.shape[0]), tails, heads, name=name, format=format, notices=notices
    )


def matrix_edges(matrix: Any) -> tuple[Array, Array, list[str]]:
    """The tails and heads of a dense or compressed square matrix's nonzeros, and what is lost."""
    pattern = matrix != 0
    notices = [WEIGHTS] if pattern.sum() != (matrix == 1).sum() else []
    tails, heads = pattern.nonzero()
    if (pattern != pattern.T).sum():
        return tails, heads, [*notices, DIRECTED]
    # A symmetric matrix holds each edge twice by nature, which is not a repeat.
    return tails[tails <= heads], heads[tails <= heads], notices


def to_networkx(graph: Graph) -> Any:
    """The same graph on the vertices 0 … n − 1."""
    import networkx as nx

    result = nx.empty_graph(graph.n, nx.DiGraph if graph.directed else nx.Graph)
    result.add_edges_from(graph.edges().tolist())
    return result
