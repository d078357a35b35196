"""Recognising a format by a file's content. Its name says little: ".mtx" has five layouts."""

from qburn.formats.counts import has_counts
from qburn.formats.dimacs import PROBLEM
from qburn.formats.document import COMMENTS, Document
from qburn.formats.matrix_market import BANNER

__all__ = ["detect"]


def detect(document: Document) -> str:
    """The name of the format. Whatever is nothing else is an edge list."""
    first = next(document.lines())
    if BANNER.search(document.data, 0, first.start):
        return "matrix-market"
    problem = next(document.lines(0, (*COMMENTS, "c")), None)
    if problem and PROBLEM.fullmatch(problem.text):
        return "dimacs"
    return "counts" if has_counts(first) else "edges"
