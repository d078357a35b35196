"""Formats that declare the vertices 1 … n, then list edges: Matrix Market, DIMACS and the like."""

import re

import numpy as np

from qburn.errors import InputError
from qburn.formats.decoding.document import COMMENTS, NUMBER, Document, Line, shown
from qburn.formats.decoding.edges import Edges, each_once
from qburn.formats.tabular.cells import TableLayout
from qburn.formats.tabular.rows import read_body, vertex_number
from qburn.graph.reading import DIRECTED, EXTRAS

__all__ = [
    "BANNER",
    "problem_line",
    "read_dimacs",
    "read_matrix_market",
    "read_tntp",
    "read_tsplib",
]

# Network Repository writes the banner with one percent sign.
BANNER = re.compile(rb"(?im)(?:^|\r)[ \t]*%+[ \t]*MatrixMarket\b([^\r\n]*)")

_SIZES = re.compile(rf"[%\s]*({NUMBER})\s+({NUMBER})\s+({NUMBER})\s*")
_PROBLEM = re.compile(rf"\s*p\s+([A-Za-z][\w-]*)\s+({NUMBER})\s+({NUMBER})\s*")
_DIMACS_COMMENTS = (*COMMENTS, "c")
_VALUES = "the matrix's values were ignored: each stored entry is an edge"
_ARCS = ("sp", "max", "min", "asn")
_METADATA = re.compile(rf"(?i)\s*<NUMBER OF (NODES|LINKS)>\s*({NUMBER})")


def read_matrix_market(document: Document) -> Edges:
    """A square coordinate matrix. Every stored entry is an edge."""
    line = document.first_line()
    banner = BANNER.search(document.data, 0, line.start)
    words = banner[1].lower().split() if banner else []
    if b"array" in words:
        cause = "a dense Matrix Market array; save it as a sparse (coordinate) matrix"
        raise document.error(line.start, cause)
    try:
        edges = _matrix_under(document, line)
    except InputError:
        comments = [
            above for above in document.lines(0, (), line.start) if _SIZES.fullmatch(above.text)
        ]
        if not comments:
            raise
        edges = _matrix_under(document, comments[-1])
        document.note(
            f"the sizes were taken from the comment on {document.line(comments[-1].start)}"
        )
    document.ordered = not {b"symmetric", b"skew-symmetric", b"hermitian"} & set(words)
    if b"general" in words:
        document.note(DIRECTED)
    return edges


def _matrix_under(document: Document, line: Line) -> Edges:
    if not (sizes := _SIZES.fullmatch(line.text)):
        cause = f"expected 'rows columns entries' and found {shown(line.text)}"
        raise document.error(line.start, cause)
    n, columns, entries = map(int, sizes.groups())
    if line.text.lstrip().startswith("%") and columns == entries != n:  # KONECT's order.
        n, entries = columns, n
    if n != columns:
        cause = f"an adjacency matrix is square, and this one is {n:,} × {columns:,}"
        raise document.error(line.start, cause)
    return _edges(document, "matrix-market", line, TableLayout(line.end), n, entries)


def problem_line(document: Document) -> Line | None:
    """DIMACS's problem line, if nothing but comments is above it."""
    line = next(document.lines(0, _DIMACS_COMMENTS), None)
    return line if line and _PROBLEM.fullmatch(line.text) else None


def read_dimacs(document: Document) -> Edges:
    """A line "p kind n m", then edges. Lines "n" give a vertex a value, and are skipped."""
    line = next(document.lines(0, _DIMACS_COMMENTS), None) or document.first_line()
    if not (problem := _PROBLEM.fullmatch(line.text)):
        raise document.error(line.start, f"expected 'p edge n m' and found {shown(line.text)}")
    kind, n, m = problem[1].lower(), int(problem[2]), int(problem[3])
    if kind in ("cnf", "wcnf", "hs"):
        raise document.error(line.start, f"a {kind!r} problem lists sets, and is not a graph")
    comments = (*_DIMACS_COMMENTS, "n ", "n\t")
    tag = next(document.lines(line.end, comments), line).text.split()[0]
    if tag == "a" or (tag != "e" and kind in _ARCS):
        document.note(DIRECTED)
    table = TableLayout(line.end, comments=comments, tag="a" if tag == "a" else "e")
    return _edges(document, "dimacs", line, table, n, m)


def read_tntp(document: Document) -> Edges:
    """A road network of Transportation Networks for Research: metadata in <…>, then links."""
    sizes, start, comments = {}, 0, (*COMMENTS, "~")
    for line in document.lines(0, comments):
        if not line.text.lstrip().startswith("<"):
            break
        start = line.end
        if stated := _METADATA.match(line.text):
            sizes[stated[1].upper()] = int(stated[2]), line
    if len(sizes) < 2:
        cause = "no <NUMBER OF NODES> and <NUMBER OF LINKS>; of a TNTP network, give the _net file"
        raise document.error(0, cause)
    (n, line), (m, _) = sizes["NODES"], sizes["LINKS"]
    document.note(DIRECTED)
    return _edges(document, "tntp", line, TableLayout(start, comments=(*comments, ";")), n, m)


def read_tsplib(document: Document) -> Edges:
    """TSPLIB's edge section: pairs, or each vertex and its neighbours. Every list ends with −1."""
    size = re.search(rb"DIMENSION\s*:?\s*(\d{1,30})", document.data)
    section = re.search(rb"EDGE_DATA_SECTION\s*:?([-\d\s]*)", document.data)
    if not (size and section):
        raise document.error(0, "expected TSPLIB's DIMENSION and EDGE_DATA_SECTION")
    document.check_size(size.start(), n := int(size[1]))
    vertices, end = range(1, n + 1), document.data.rfind(b"-1", *section.span())
    if end < 0:
        raise document.error(section.end(), "no -1 ends the edges; the file may be cut short")
    if not re.search(rb"EDGE_DATA_FORMAT\s*:?\s*ADJ_LIST", document.data):
        return read_body(document, TableLayout(section.start(1), stop=end), vertices).edges
    arcs = []
    for listed in re.compile(rb"(?<![-\d])\d[\d\s]*").finditer(document.data, *section.span(1)):
        words = listed[0].decode().split()
        owner, *others = (vertex_number(document, listed.start(), v, vertices) for v in words)
        arcs += [(owner, other) for other in others]
    return each_once(document, Edges(vertices, *np.array(arcs, np.int32).reshape(-1, 2).T))


def _edges(document: Document, name: str, line: Line, table: TableLayout, n: int, m: int) -> Edges:
    """The edges of the format with this `name`, whose `line` declares n and m."""
    document.check_size(line.start, n, m)
    body = read_body(document, table, range(1, n + 1))
    document.check_count(line.start, m, body.edges, surplus=f"--format {name}")
    if max(body.widths, default=0) > 2:
        document.note(_VALUES if name == "matrix-market" else EXTRAS)
    return body.edges
