"""From what users hold to a Graph."""

import os
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from qburn import formats
from qburn._runtime.files import PathLike
from qburn.errors import InputError, unknown
from qburn.graph import Graph
from qburn.graph.convert import from_igraph, from_networkx, from_rustworkx, from_scipy
from qburn.graph.generators import BUILT_IN, built_in, is_built_in
from qburn.graph.reading import NO_DIRECTION, Reading

if TYPE_CHECKING:
    import networkx as nx
    from scipy import sparse

__all__ = ["GraphLike", "load_graph", "reread", "with_notices"]


class DataFrame(Protocol):
    def to_numpy(self) -> object: ...


class IGraph(Protocol):
    def get_edgelist(self) -> object: ...


class Rustworkx(Protocol):
    def node_indices(self) -> object: ...


GraphLike: TypeAlias = """(
    Graph | PathLike | nx.Graph | IGraph | Rustworkx | sparse.sparray | sparse.spmatrix | DataFrame
    | Mapping[Any, Iterable[Hashable]] | Iterable[Collection[Any]]
)"""

_EARLIER = "this run goes on with an earlier release's reading of the file, which may be wrong"
# Each library's graphs are known by a method of theirs, so that none has to be imported.
_LIBRARIES: dict[str, Callable[[Any, Reading], Graph]] = {
    "get_edgelist": from_igraph,
    "node_indices": from_rustworkx,
    "is_directed": from_networkx,
    "tocsr": from_scipy,
}


def load_graph(
    graph: GraphLike,
    *,
    format: str | None = None,
    header: str | None = None,
    columns: str | tuple[Hashable, ...] | None = None,
    footer: int | str | None = None,
    encoding: str | None = None,
    member: str | None = None,
    directed: bool | None = None,
    strict: bool = False,
) -> Graph:
    """A graph from a file, a built-in name or a Python object, to read once and use many times.

    Every function that takes a graph calls this, with no keyword. Weights are dropped, and so is
    direction unless it is asked for, each with a notice.

    Args:
        graph: a path, or "-" for standard input; a built-in name such as "grid:5x5", over which an
            existing file wins; a graph6, sparse6 or digraph6 code; a graph of networkx, igraph or
            rustworkx; a scipy sparse matrix; a NumPy array of edges or adjacencies; a data frame;
            a list of edges; a dict of neighbours.
        format: a file's format. For an array or list that fits two readings, "edges",
            "adjacency-matrix" or "neighbours". "bipartite" keeps a table's two columns apart.
        header: what an edge list's first row is: "none", "names" or "counts".
        columns: the endpoints' columns in a table, by name or by number from 1: "from,to", "2,3"
            or a pair of names. A third column holds 0 in the rows that are no edges.
        footer: how many of an edge list's last rows are no edges.
        encoding: a file's text encoding.
        member: one graph of an archive, a workbook or a file of several, by name or number from 1.
        directed: True keeps the direction of input that has one: a row is tail, head, and
            a matrix's entry (i, j) leads from i to j. False drops it. None leaves a `Graph` as it
            is, and is otherwise False.
        strict: make any guess an error.

    Returns:
        The graph. Its `origin` holds the notices and the guesses.

    Raises:
        InputError: the graph cannot be read, or could be read in two ways that are equally likely;
            or direction is asked of a `Graph` that was loaded without it.

    Example:
        >>> load_graph([("a", "b"), ("b", "c")]).labels
        ('a', 'b', 'c')
        >>> load_graph({1: [2, 3], 4: []})
        <Graph 'graph': 4 vertices, 2 edges>
        >>> import numpy as np
        >>> load_graph(np.array([[0, 1], [1, 2]]), format="edges")
        <Graph 'graph': 3 vertices, 2 edges>
    """
    if columns is not None and not isinstance(columns, str):
        quoted = (str(column).replace('"', '""') for column in columns)
        columns = ",".join(f'"{column}"' for column in quoted)
    options = {"format": format, "header": header, "columns": columns, "footer": footer}
    options |= {"encoding": encoding, "member": member}
    given = {key: str(value) for key, value in options.items() if value is not None}
    if isinstance(graph, Graph):
        loaded = _unheeded(_with_direction(graph, directed), given)
    else:
        loaded = _load(graph, given, bool(directed))
    return formats.refuse_guesses(loaded) if strict else loaded


def reread(path: PathLike, reading: Mapping[str, Any], fingerprint: str) -> Graph:
    """The graph that a run began with, from its file.

    An earlier release took for edges some rows that are now skipped or refused, and knew vertices
    by their ids. Its runs may hold paid jobs, so they go on with that reading.
    """
    failure = None
    try:
        if (graph := load_graph(path, **reading)).fingerprint == fingerprint:
            return graph
    except InputError as error:
        failure = error
    tables: list[dict[str, Any]] = [{"format": "edges"}, {"columns": "1,2"}, {"columns": "2,3"}]
    tables.append({"format": "adjacency-list"})
    stored = {key: str(value) for key, value in reading.items() if key != "directed"}
    encodings, directed = (None, "cp1252"), bool(reading.get("directed"))
    for table, header, encoding, verbatim in product(
        [{}, *tables], (None, *formats.HEADERS), encodings, (True, False)
    ):
        footer = "0" if (table or header) and table != tables[-1] else None
        literal = table | {"header": header, "encoding": encoding, "footer": footer}
        given = {key: value for key, value in literal.items() if value} | stored
        with suppress(InputError):
            if (earlier := _from_file(path, given, directed, verbatim)).fingerprint == fingerprint:
                # With no other option, only the labels differ.
                return with_notices(earlier, [_EARLIER], [_EARLIER]) if given != stored else earlier
    if failure:
        raise failure
    return graph


def _load(graph: object, given: dict[str, str], directed: bool) -> Graph:
    if isinstance(graph, bytes) and formats.code_format(graph.decode("latin-1")):
        return _from_code(graph.decode(), {"format": "graph6"} | given, directed)
    if isinstance(graph, str) and graph != "-" and not os.path.isfile(graph):  # noqa: PTH113
        if is_built_in(graph):
            return _unheeded(_with_direction(built_in(graph), directed), given)
        if not os.path.lexists(graph) and formats.code_format(graph):
            return _from_code(graph, given, directed)
        if graph.partition(":")[0].isalpha() and not os.path.lexists(graph):
            raise unknown("file or built-in graph", graph.partition(":")[0], BUILT_IN)
    if isinstance(graph, str | os.PathLike):
        return _from_file(graph, given, directed)
    for method, convert in _LIBRARIES.items():
        if hasattr(type(graph), method):
            return _unheeded(convert(graph, Reading(directed=directed)), given)
    if idle := sorted(given.keys() - {"format", "columns"}):
        raise InputError(f"{idle[0]} has an effect only on a file")
    format, columns = formats.format_named(given.get("format")), given.get("columns")
    return formats.from_object(
        graph, formats.Held(format=format, columns=columns, directed=directed)
    )


def _from_file(
    path: PathLike, given: dict[str, str], directed: bool, verbatim: bool = False
) -> Graph:
    """The graph, whose origin says how to read it again, unless it came through a pipe."""
    loaded = formats.read_graph(path, directed=directed, strict=False, verbatim=verbatim, **given)
    if str(path) == "-" or not Path(path).is_file():
        return loaded
    reading = (*given.items(), *[("directed", "true")] * directed)
    origin = replace(loaded.origin, path=str(Path(path).resolve()), reading=reading)
    return replace(loaded, origin=origin)


def _from_code(code: str, given: dict[str, str], directed: bool) -> Graph:
    """The graph that text such as "DQc" spells. A word could also name a file that is missing."""
    graph = formats.graph_on(code.strip().encode(), directed)
    confirmed = formats.format_named(given.get("format")) in ("graph6", graph.origin.format)
    if not (confirmed or ">>" in code):
        format = graph.origin.format
        guess = f"no file has that name, so it was read as {format} (--format {format} confirms)"
        graph = with_notices(graph, [guess], [guess])
    return _unheeded(graph, {k: v for k, v in given.items() if not (confirmed and k == "format")})


def _with_direction(graph: Graph, directed: bool | None) -> Graph:
    if not directed:
        return graph if directed is None else graph.undirected
    if graph.origin.lost_direction:
        cause = "its direction was dropped when it was loaded; load it with directed=True"
        raise InputError(f"{graph.origin.name}: {cause}")
    return graph if graph.directed else with_notices(graph, [NO_DIRECTION])


def _unheeded(graph: Graph, given: dict[str, str]) -> Graph:
    """The graph, with a notice for each option that had nothing to act on."""
    idle = [key for key, value in given.items() if (key, value) not in graph.origin.reading]
    if "footer" in idle:
        raise InputError("--footer has an effect only on a file")
    return with_notices(graph, [f"--{key} has no effect, because no file is read" for key in idle])


def with_notices(graph: Graph, notices: Iterable[str], guesses: Iterable[str] = ()) -> Graph:
    """The graph, whose origin also has these notices and these guesses."""
    notices = tuple(dict.fromkeys([*graph.origin.notices, *notices]))
    if notices == graph.origin.notices:
        return graph
    guesses = (*graph.origin.guesses, *guesses)
    return replace(graph, origin=replace(graph.origin, notices=notices, guesses=guesses))
