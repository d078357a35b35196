"""From a path to a graph: load, decode, recognise, read."""

import os
import re
from collections.abc import Callable

from qburn.errors import InputError, TooLargeError, unknown
from qburn.formats.decoding.document import Document
from qburn.formats.decoding.edges import Edges
from qburn.formats.decoding.source import container, load
from qburn.formats.decoding.text import to_utf8
from qburn.formats.detect import JSON, detect
from qburn.formats.objects.containers import SHAPES, Held
from qburn.formats.parsers import (
    adjacency,
    binary,
    dot,
    gml,
    graph6,
    json_graphs,
    neighbours,
    numbered,
    pajek,
    printed,
    showg,
    ucinet,
    xml_graphs,
)
from qburn.formats.tabular.cells import DELIMITERS
from qburn.formats.tabular.counts import read_counts
from qburn.formats.tabular.edge_list import read_edge_list
from qburn.formats.tabular.matrix import read_matrix
from qburn.formats.tabular.notation import rewrite_rows
from qburn.graph import Graph

__all__ = ["FORMATS", "HEADERS", "decode", "format_named", "read_graph", "refuse_guesses"]

_TABLES = ("edges", "bipartite", *DELIMITERS)
_READERS: dict[str, Callable[[Document], Edges]] = dict.fromkeys(_TABLES, read_edge_list) | {
    "counts": read_counts,
    "matrix-market": numbered.read_matrix_market,
    "dimacs": numbered.read_dimacs,
    "pace": numbered.read_dimacs,
    "tntp": numbered.read_tntp,
    "tsplib": numbered.read_tsplib,
    "sparse": printed.read_sparse,
    "dict": printed.read_dict,
    "mathematica": printed.read_mathematica,
    "metis": neighbours.read_metis,
    "neighbours": neighbours.read_neighbours,
    "graphml": xml_graphs.read_xml,
    "gexf": xml_graphs.read_xml,
    "gml": gml.read_gml,
    "dot": dot.read_dot,
    "pajek": pajek.read_pajek,
    "graph6": graph6.read_graph6,
    "sparse6": graph6.read_graph6,
    "digraph6": graph6.read_graph6,
    "showg": showg.read_showg,
    "dl": ucinet.read_dl,
    "json": json_graphs.read_json,
    "sif": adjacency.read_sif,
    "lgl": adjacency.read_lgl,
    "adjacency-list": adjacency.read_adjacency_list,
    "adjacency-matrix": read_matrix,
}
_CONTAINERS = ("xlsx", "npy", "npz")
_ALIASES = {
    "edgelist": "edges",
    "mtx": "matrix-market",
    "adjlist": "adjacency-list",
    "matrix": "adjacency-matrix",
    "neighbors": "neighbours",
    "node-link": "json",
    "yes": "names",
    "no": "none",
}
# The formats that say nothing of direction, in which each edge has a first and a second end.
_ORDERED = (*_TABLES, "counts", "dl", "sif", "lgl", "adjacency-list")
# The formats on which each option has an effect.
_HEEDED = {
    "columns": (*_TABLES, "json", "dict"),
    "header": (*_TABLES, "adjacency-list", "neighbours"),
    "footer": (*_TABLES, "counts"),
}
_FENCE = re.compile(rb"(?:\A|(?<=[\r\n]))[ \t]*(?:```+[ \t]*[\w+-]*|~~~+\w*)[ \t,;]*(?=[\r\n]|\Z)")

FORMATS = (*_READERS, *_CONTAINERS)
HEADERS = ("none", "counts", "names")


def read_graph(
    source: str | os.PathLike[str],
    *,
    format: str | None = None,
    header: str | None = None,
    columns: str | None = None,
    footer: int | str | None = None,
    encoding: str | None = None,
    member: str | None = None,
    directed: bool = False,
    strict: bool = False,
    verbatim: bool = False,
) -> Graph:
    """The graph in a file. Each keyword overrides what is otherwise worked out from the content.

    Args:
        source: a path, or "-" for standard input.
        format: one of `FORMATS`.
        header: what an edge list's first row is, one of `HEADERS`.
        columns: the endpoints' columns, as "source,target" or "2,3".
        footer: how many of an edge list's last rows are no edges.
        encoding: the text's encoding.
        member: one graph of an archive, a workbook or a file of several, by name or number from 1.
        directed: keep the edges' direction, if they have one.
        strict: make any guess an error.
        verbatim: know each vertex by the text of its id, and not by its name or its value.

    Returns:
        The graph, whose `origin` tells how it was read.

    Raises:
        InputError: the file cannot be read, or no reading explains all of it.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with open(f"{folder}/roads.csv", "w") as file:
        ...         print("km,from,to", "9,Lima,Ica", "5,Ica,Nazca", sep="\\n", file=file)
        ...     read_graph(file.name, strict=True).labels
        ('Lima', 'Ica', 'Nazca')
    """
    format, header = format_named(format), _option("header", header, HEADERS)
    if footer is not None and not re.fullmatch("[0-9]{1,9}", str(footer)):
        raise InputError(f"--footer is {footer!r}: give the number of rows to skip, or 0")
    document = Document(format=format, header=header, columns=columns, directed=directed)
    document.verbatim = verbatim
    document.footer = None if footer is None else int(footer)
    try:
        document.name, document.data, member_taken = load(source, member)
        document.member = None if member_taken else member
        graph = _graph_in(document, encoding)
    except MemoryError:
        raise TooLargeError(f"{os.fspath(source)}: too large for the free memory") from None
    return refuse_guesses(graph) if strict else graph


def _graph_in(document: Document, encoding: str | None) -> Graph:
    name, kind = document.name, container(document.data)
    if document.format in _CONTAINERS:
        if document.format != kind:
            raise InputError(f"{name}: not an {document.format} file")
        document.format = None
    idle: dict[str, object] = {"encoding": encoding} if kind else {}
    if kind in ("npy", "npz"):
        idle |= {"header": document.header, "footer": document.footer}
    if option := next((key for key, value in idle.items() if value is not None), None):
        raise InputError(f"{name}: --{option} has no effect on an {kind} file")
    if kind in ("npy", "npz"):
        return binary.read_arrays(document.data, kind, Held.of(document), document.member)
    decode(document, kind, encoding)
    format, edges = _read(document)
    document.data = b""  # The text of a large file outweighs its graph.
    document.ordered |= format in _ORDERED
    return document.graph(*edges, format=format)


def refuse_guesses(graph: Graph) -> Graph:
    """The graph, unless reading it took a guess."""
    if guesses := graph.origin.guesses:
        raise InputError(
            f"{graph.origin.name}: --strict allows no guess, and {'; and '.join(guesses)}"
        )
    return graph


def format_named(name: str | None) -> str | None:
    """The one of `FORMATS` that a name or an alias means, or None for "auto"."""
    return _option("format", name, FORMATS)


def _option(kind: str, value: str | None, known: tuple[str, ...]) -> str | None:
    name = "auto" if value is None else str(value).strip().lower()
    if name == "auto":
        return None
    name = _ALIASES.get(name, name)
    if name not in known:
        raise unknown(kind, value, known)
    return name


def decode(document: Document, kind: str | None, encoding: str | None = None) -> None:
    """Leave the document holding UTF-8 text with nothing around it. `kind` is its `container`."""
    document.delimiter = DELIMITERS.get(document.format or "")
    if kind == "xlsx":
        binary.read_sheet(document)
    else:
        document.data, guesses = to_utf8(document.name, document.data, encoding)
        for guess in guesses:
            document.guess(guess)
    head = document.data[: 2**12]
    if _FENCE.search(head) and not head.lstrip().startswith(b"<"):
        _unfence(document)


def _unfence(document: Document) -> None:
    """Keep one fenced block of Markdown, on the lines where it stood."""
    data, fences = document.data, list(_FENCE.finditer(document.data))
    if not fences:  # What looked like one goes on beyond the head.
        return
    if len(fences) % 2:
        if data[fences[-1].end() :].strip() or len(fences) > 1:
            raise document.error(
                fences[-1].start(), "a Markdown fence is never closed; the file may be cut short"
            )
        start, stop = 0, fences[0].start()
    else:
        block = 2 * document.choose([""] * (len(fences) // 2)) if len(fences) > 2 else 0
        start, stop = fences[block].end(), fences[block + 1].start()
    document.note(
        f"the Markdown fence on {document.line(start or stop)} and all outside it were passed over"
    )
    document.data = re.sub(rb"[^\r\n]", b"", data[:start]) + data[start:stop]


def _read(document: Document) -> tuple[str, Edges]:
    format, edges = (document.format, None) if document.format else detect(document)
    if document.format in SHAPES and re.match(JSON, document.data):
        format = "json"
    elif (
        document.format in SHAPES
        and not document.verbatim
        and re.match(printed.DICT, document.data)
    ):
        format = "dict"
    elif document.format in SHAPES:
        rewrite_rows(document)
    if format in _TABLES and document.header == "counts":
        format = "counts"
    for option, formats in _HEEDED.items():
        if getattr(document, option) not in (None, format) and format not in formats:
            idle = f"--{option} has no effect on the format {format}"
            if option == "footer":
                raise InputError(f"{document.name}: {idle}")
            document.note(idle)
    edges = edges or _READERS[format](document)
    if document.member is not None:
        document.choose([""])
    return format, edges
