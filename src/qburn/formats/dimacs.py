"""DIMACS and PACE files: a problem line "p kind n m", then edges with or without a letter."""

import re

from qburn.formats.document import COMMENTS, NUMBER, Document, shown
from qburn.formats.edges import Edges
from qburn.formats.rows import Table, numbered_edges
from qburn.graph.convert import DIRECTED

__all__ = ["PROBLEM", "read_dimacs"]

PROBLEM = re.compile(rf"\s*p\s+([A-Za-z][\w-]*)\s+({NUMBER})\s+({NUMBER})\s*")

_ARCS = ("sp", "max", "min", "asn")


def read_dimacs(document: Document) -> Edges:
    """A graph on the vertices 1 … n. Lines "n" give a vertex a value, and are skipped."""
    comments = (*COMMENTS, "c")
    line = next(document.lines(0, comments), None)
    if line is None or not (problem := PROBLEM.fullmatch(line.text)):
        found = shown(line.text) if line else "nothing"
        raise document.error(line.start if line else 0, f"expected 'p edge n m' and found {found}")
    kind, n, m = problem[1].lower(), int(problem[2]), int(problem[3])
    if kind in ("cnf", "wcnf", "hs"):
        raise document.error(line.start, f"a {kind!r} problem lists sets, and is not a graph")
    document.check_size(line.start, n, m)
    table = Table(line.end, comments=(*comments, "n ", "n\t"), tag="a" if kind in _ARCS else "e")
    edges = numbered_edges(document, table, range(1, n + 1))
    document.check_count(line.start, m, len(edges.tails))
    if kind in _ARCS:
        document.note(DIRECTED)
    return edges
