"""Matrix Market files."""

import re

from qburn.formats.document import NUMBER, Document, shown
from qburn.formats.edges import Edges
from qburn.formats.rows import Table, numbered_edges
from qburn.graph.convert import DIRECTED

__all__ = ["BANNER", "read_matrix_market"]

# Network Repository writes the banner with one percent sign.
BANNER = re.compile(rb"(?im)(?:^|\r)[ \t]*%+[ \t]*MatrixMarket\b([^\r\n]*)")

_SIZES = re.compile(rf"({NUMBER})\s+({NUMBER})\s+({NUMBER})")


def read_matrix_market(document: Document) -> Edges:
    """A square coordinate matrix, on the vertices 1 … n. Every stored entry is an edge."""
    line = document.first_line()
    banner = BANNER.search(document.data, 0, line.start)
    words = banner[1].lower().split() if banner else []
    if b"array" in words:
        cause = "a dense Matrix Market array; save it as a sparse (coordinate) matrix"
        raise document.error(line.start, cause)
    if not (sizes := _SIZES.fullmatch(line.text.strip())):
        cause = f"expected 'rows columns entries' and found {shown(line.text)}"
        raise document.error(line.start, cause)
    n, columns, entries = map(int, sizes.groups())
    if n != columns:
        cause = f"an adjacency matrix is square, and this one is {n:,} × {columns:,}"
        raise document.error(line.start, cause)
    document.check_size(line.start, n, entries)
    table = Table(line.end, extras="the matrix's values were ignored: each stored entry is an edge")
    edges = numbered_edges(document, table, range(1, n + 1))
    document.check_count(line.start, entries, len(edges.tails))
    if b"general" in words:
        document.note(DIRECTED)
    return edges
