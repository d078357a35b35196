"""DIMACS and PACE files: a problem line "p kind n m", then edges with or without a letter."""

import re

from qburn.formats.document import COMMENTS, NUMBER, Document, Line, shown
from qburn.formats.edges import Edges
from qburn.formats.rows import Table, numbered_edges
from qburn.graph.convert import DIRECTED

__all__ = ["problem_line", "read_dimacs"]

_PROBLEM = re.compile(rf"\s*p\s+([A-Za-z][\w-]*)\s+({NUMBER})\s+({NUMBER})\s*")
_COMMENTS = (*COMMENTS, "c")
_ARCS = ("sp", "max", "min", "asn")


def problem_line(document: Document) -> Line | None:
    """The problem line, if nothing but comments is above it."""
    line = next(document.lines(0, _COMMENTS), None)
    return line if line and _PROBLEM.fullmatch(line.text) else None


def read_dimacs(document: Document) -> Edges:
    """A graph on the vertices 1 … n. Lines "n" give a vertex a value, and are skipped."""
    line = next(document.lines(0, _COMMENTS), None) or document.first_line()
    if not (problem := _PROBLEM.fullmatch(line.text)):
        raise document.error(line.start, f"expected 'p edge n m' and found {shown(line.text)}")
    kind, n, m = problem[1].lower(), int(problem[2]), int(problem[3])
    if kind in ("cnf", "wcnf", "hs"):
        raise document.error(line.start, f"a {kind!r} problem lists sets, and is not a graph")
    document.check_size(line.start, n, m)
    table = Table(line.end, comments=(*_COMMENTS, "n ", "n\t"), tag="a" if kind in _ARCS else "e")
    edges = numbered_edges(document, table, range(1, n + 1))
    document.check_count(line.start, m, len(edges.tails))
    if kind in _ARCS:
        document.note(DIRECTED)
    return edges
