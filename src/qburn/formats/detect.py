"""Recognising a format by a file's content. Its name says little: ".mtx" has five layouts."""

import re
from itertools import islice

from qburn.formats.adjacency import is_adjacency_matrix
from qburn.formats.counts import has_counts
from qburn.formats.dimacs import problem_line
from qburn.formats.document import Document
from qburn.formats.graph6 import is_graph6
from qburn.formats.matrix_market import BANNER
from qburn.formats.metis import is_metis

__all__ = ["detect"]

# These are matched on bytes, because a whole file of them may be one very long line.
_OPENINGS = {
    "gexf": rb"\s*<(?=[?!]|(?:\w+:)?gexf)(?s:.{0,4096}?)(?<=[<:])gexf[\s>]",
    "graphml": rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|html)[\s>])",
    # graph6 of 28 or 60 vertices starts with a bracket too.
    "json": rb'(?:\s++|//[^\r\n]*+)*+(?![?-~]{20})(?:\{\s*["}]|\[\s*[\[{\]])',
    "gml": rb'(?:\s++|#[^\r\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[0-9.]++)){0,200}+graph\s*\[',
}
_DOT = re.compile(r'\s*(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|"[^"]*"))?\s*\{(?![\'"}])')
_OWNER = re.compile(r"\s*[^\s,;:]+:(?!\S)")  # "4: 1 2 7"
_PAJEK = re.compile(r"\s*\*\s*(?:vertices|network)\b", re.IGNORECASE)


def detect(document: Document) -> str:
    """The name of the format. Whatever is nothing else is an edge list."""
    for name, opening in _OPENINGS.items():
        if re.match(opening, document.data, re.IGNORECASE):
            return name
    first = document.first_line()
    if BANNER.search(document.data, 0, first.start):
        return "matrix-market"
    if _PAJEK.match(first.text):
        return "pajek"
    if problem := problem_line(document):
        below = next(document.lines(problem.end), problem)
        return "pace" if below.text.lstrip()[0].isdecimal() else "dimacs"
    if is_graph6(document):
        return "sparse6" if ":" in first.text else "graph6"
    if document.header or document.columns:
        return "edges"
    if has_counts(document):
        return "counts"
    if _DOT.match(first.text):
        raise document.error(first.start, "a Graphviz file; convert it to GML with gv2gml")
    if all(_OWNER.match(line.text) for line in islice(document.lines(), 10)):
        return "adjacency-list"
    if is_metis(document):
        document.note("each row was read as one vertex's neighbours (--format edges overrides)")
        return "metis"
    if is_adjacency_matrix(document):
        document.note("the table is square, and was read as a matrix (--format edges overrides)")
        return "adjacency-matrix"
    return "edges"
