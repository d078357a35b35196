"""From a path to a graph: load, decode, recognise, read."""

import os
from collections.abc import Callable
from functools import partial

from qburn.errors import TooLargeError, unknown
from qburn.formats.adjacency import read_adjacency_list, read_adjacency_matrix
from qburn.formats.cells import DELIMITERS
from qburn.formats.counts import read_counts
from qburn.formats.detect import detect
from qburn.formats.dimacs import read_dimacs
from qburn.formats.document import Document
from qburn.formats.edge_list import read_edge_list
from qburn.formats.edges import Edges
from qburn.formats.gml import read_gml
from qburn.formats.graph6 import read_graph6
from qburn.formats.matrix_market import read_matrix_market
from qburn.formats.metis import read_metis
from qburn.formats.node_link import read_node_link
from qburn.formats.pajek import read_pajek
from qburn.formats.source import load
from qburn.formats.text import to_utf8
from qburn.formats.xml_graphs import read_xml
from qburn.graph import Graph

__all__ = ["FORMATS", "HEADERS", "read_graph"]

_TABLES: dict[str, Callable[[Document], Edges]] = {
    "edges": read_edge_list,
    **{name: partial(read_edge_list, delimiter=mark) for name, mark in DELIMITERS.items()},
}
_READERS = _TABLES | {
    "counts": read_counts,
    "matrix-market": read_matrix_market,
    "dimacs": read_dimacs,
    "pace": read_dimacs,
    "metis": read_metis,
    "graphml": read_xml,
    "gexf": read_xml,
    "gml": read_gml,
    "pajek": read_pajek,
    "graph6": read_graph6,
    "sparse6": read_graph6,
    "json": read_node_link,
    "adjacency-list": read_adjacency_list,
    "adjacency-matrix": read_adjacency_matrix,
}
_ALIASES = {
    "edgelist": "edges",
    "mtx": "matrix-market",
    "adjlist": "adjacency-list",
    "node-link": "json",
    "yes": "names",
    "no": "none",
}

FORMATS = tuple(_READERS)
HEADERS = ("none", "counts", "names")


def read_graph(
    source: str | os.PathLike[str],
    *,
    format: str | None = None,
    header: str | None = None,
    columns: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Graph:
    """The graph in a file, or on standard input if `source` is "-".

    Each keyword overrides what is otherwise worked out from the content. `format` is one of
    `FORMATS`. `header` says what an edge list's first row is, and is one of `HEADERS`. `columns`
    names the endpoints' columns, as "source,target" or "2,3". `member` picks one graph of an
    archive or of a file of several, by name or by number from 1.

    The graph's `origin` tells how it was read. Every failure is an `InputError`.
    """
    format, header = _option("format", format, FORMATS), _option("header", header, HEADERS)
    try:
        name, data, member_taken = load(source, member)
        data, notices = to_utf8(name, data, encoding)
        document = Document(name, data, header, columns, None if member_taken else member, notices)
        format, edges = _read(document, format)
        del data, document  # The text of a large file outweighs its graph.
        return Graph.from_edges(*edges, name=name, format=format, notices=notices)
    except MemoryError:
        raise TooLargeError(f"{os.fspath(source)}: too large for the free memory") from None


def _option(kind: str, value: str | None, known: tuple[str, ...]) -> str | None:
    if value is None or (name := value.strip().lower()) == "auto":
        return None
    if (name := _ALIASES.get(name, name)) not in known:
        raise unknown(kind, value, known)
    return name


def _read(document: Document, format: str | None) -> tuple[str, Edges]:
    format = format or detect(document)
    if format in _TABLES and document.header == "counts":
        format = "counts"
    if format not in _TABLES:
        if document.columns is not None:
            document.note(f"--columns has no effect on the format {format}")
        if document.header not in (None, format):
            document.note(f"--header has no effect on the format {format}")
    edges = _READERS[format](document)
    if document.member is not None:
        document.choose([""])
    return format, edges
