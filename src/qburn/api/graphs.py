"""From what users hold to a Graph."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from qburn.errors import InputError, unknown
from qburn.files import PathLike
from qburn.formats import read_graph
from qburn.graph import Graph
from qburn.graph.convert import from_networkx, from_scipy
from qburn.graph.generators import BUILT_IN, built_in, is_built_in

if TYPE_CHECKING:
    import networkx as nx
    from scipy import sparse

__all__ = ["GraphLike", "load_graph"]

GraphLike: TypeAlias = "Graph | PathLike | nx.Graph | sparse.sparray | sparse.spmatrix"


def load_graph(graph: GraphLike, **reading: str | None) -> Graph:
    """A networkx graph, a scipy sparse matrix, a path, ``-`` or a built-in name, as a Graph.

    An existing file wins over a built-in name. `reading` takes the keywords `format`, `header`,
    `columns`, `encoding` and `member` for files.
    """
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str) and graph != "-" and not os.path.isfile(graph):  # noqa: PTH113
        if is_built_in(graph):
            return built_in(graph)
        if graph.partition(":")[0].isalpha() and not os.path.lexists(graph):
            raise unknown("file or built-in graph", graph.partition(":")[0], BUILT_IN)
    if isinstance(graph, str | os.PathLike):
        loaded = read_graph(graph, **reading)
        if str(graph) == "-" or not Path(graph).is_file():
            return loaded
        given = tuple((key, value) for key, value in reading.items() if value is not None)
        origin = replace(loaded.origin, path=str(Path(graph).resolve()), reading=given)
        return replace(loaded, origin=origin)
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        return from_networkx(graph)
    if hasattr(graph, "tocsr"):
        return from_scipy(graph)
    raise InputError(
        "a graph is a networkx graph, a scipy sparse matrix, a path or a built-in name, "
        f"not {type(graph).__name__}"
    )
