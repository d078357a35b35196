"""Other libraries' graphs and matrices, in and out."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.graph.core import Graph, Labels
from qburn.graph.reading import DIRECTED, WEIGHTS, Reading

__all__ = [
    "from_igraph",
    "from_networkx",
    "from_rustworkx",
    "from_scipy",
    "matrix_edges",
    "to_networkx",
]

_NEARLY_ALL = 0.95  # Of the pairs. Some points of a table of distances may coincide.


def from_networkx(graph: Any, reading: Reading | None = None) -> Graph:
    """Any networkx graph. Its nodes are the labels, and come back as the same objects."""
    reading, labels = reading or Reading(), tuple(graph)
    position = {label: v for v, label in enumerate(labels)}
    ends = np.array([(position[u], position[v]) for u, v in graph.edges()], np.int32).reshape(-1, 2)
    if graph.is_directed():
        reading.note(DIRECTED)
    if any(weight not in (None, 1) for _, _, weight in graph.edges(data="weight")):
        reading.note(WEIGHTS)
    return reading.graph(labels, ends[:, 0], ends[:, 1], format="networkx")


def from_igraph(graph: Any, reading: Reading) -> Graph:
    """Vertices are known by their names if they have distinct ones, and else by their indices."""
    if graph.is_directed():
        reading.note(DIRECTED)
    if graph.is_weighted() and any(weight not in (None, 1) for weight in graph.es["weight"]):
        reading.note(WEIGHTS)
    labels: Labels = range(graph.vcount())
    if keys := [key for key in ("name", "_nx_name") if key in graph.vs.attributes()]:
        names = graph.vs[keys[0]]
        if len({name for name in names if isinstance(name, Hashable)} - {None}) == len(names):
            labels = tuple(names)
        else:
            reading.note("some names are missing or shared, so vertices are known by their indices")
    tails, heads = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    return reading.graph(labels, tails, heads, format="igraph")


def from_rustworkx(graph: Any, reading: Reading) -> Graph:
    """Vertices are known by their payloads if those are distinct text, else by their indices."""
    if hasattr(graph, "in_degree"):
        reading.note(DIRECTED)
    if any(isinstance(weight, int | float) and weight != 1 for weight in graph.edges()):
        reading.note(WEIGHTS)
    indices, payloads = np.array(graph.node_indices(), np.int64), graph.nodes()
    named = len({payload for payload in payloads if isinstance(payload, str)}) == len(payloads)
    # Removed nodes leave holes among the indices.
    tails, heads = np.searchsorted(indices, np.array(graph.edge_list(), np.int64).reshape(-1, 2)).T
    return reading.graph(tuple(payloads) if named else indices, tails, heads, format="rustworkx")


def from_scipy(matrix: Any, reading: Reading) -> Graph:
    """A square sparse matrix. Every nonzero is an edge, and the labels are 0 … n − 1."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        cause = f"an adjacency matrix is square, and this one has shape {matrix.shape}"
        raise InputError(f"{reading.name}: {cause}")
    tails, heads = matrix_edges(matrix.tocsr(), reading)
    return reading.graph(range(matrix.shape[0]), tails, heads, format="scipy")


def matrix_edges(matrix: Any, reading: Reading, *, sure: bool = True) -> tuple[Array, Array]:
    """The rows and columns of a dense or compressed (n, n) matrix's nonzeros, as two arrays.

    Distances and similarities make nearly every pair an edge. That is a guess, unless the matrix
    is `sure` to hold adjacencies.
    """
    pattern = matrix != 0
    if pattern.sum() != (matrix == 1).sum():
        reading.note(WEIGHTS)
    tails, heads = pattern.nonzero()
    if not sure and _joins_all(matrix, pattern):
        reading.guess(
            "the matrix may hold distances or similarities, and every nonzero was read as an edge, "
            "so the graph is complete or nearly so (--format adjacency-matrix confirms; otherwise "
            "write 0 where there is no edge)"
        )
    if (pattern != pattern.T).sum():
        reading.note(DIRECTED)
        return tails, heads
    # A symmetric matrix holds each edge twice by nature, which is not a repeat.
    return tails[tails <= heads], heads[tails <= heads]


def _joins_all(matrix: Array, pattern: Array) -> bool:
    """Whether a dense matrix has various values off its diagonal, for nearly every pair."""
    n = len(matrix)
    if n < 4 or 2 * np.count_nonzero(pattern) < _NEARLY_ALL * n * (n - 1):
        return False
    apart = pattern & ~np.eye(n, dtype=np.bool_)
    values = matrix[apart]
    joined = np.count_nonzero(apart | apart.T) >= _NEARLY_ALL * n * (n - 1)
    return bool(joined and (values != values[0]).any())


def to_networkx(graph: Graph) -> Any:
    """The same graph on the vertices 0 … n − 1."""
    import networkx as nx

    result = nx.empty_graph(graph.n, nx.DiGraph if graph.directed else nx.Graph)
    result.add_edges_from(graph.edges().tolist())
    return result
