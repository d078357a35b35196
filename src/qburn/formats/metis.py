"""METIS files without weights: "n m", then the neighbours of vertex i on the i-th line."""

import re
from array import array
from itertools import islice

import numpy as np

from qburn.formats.document import NUMBER, Document, shown
from qburn.formats.edges import Edges
from qburn.formats.rows import vertex_number
from qburn.graph.convert import DIRECTED

__all__ = ["is_metis", "read_metis"]

_SIZES = re.compile(rf"\s*({NUMBER})\s+({NUMBER})(?:\s+0{{1,3}})?\s*")
_NEIGHBOURS = re.compile(r"[0-9 \t]+")
_LINE_END = re.compile(rb"\r\n?|\n")


def is_metis(document: Document) -> bool:
    """Whether rows unlike the first follow it, no more than n of them, with 2m numbers in all."""
    first, *rest = islice(document.lines(), 100)
    sizes = _SIZES.fullmatch(first.text)
    if not sizes or not all(_NEIGHBOURS.fullmatch(line.text) for line in rest):
        return False
    if all(len(line.text.split()) in (2, len(first.text.split())) for line in rest):
        return False
    widths = [len(line.text.split()) for line in document.lines(first.end)]
    return len(widths) <= int(sizes[1]) and sum(widths) == 2 * int(sizes[2])


def read_metis(document: Document) -> Edges:
    """A graph on the vertices 1 … n. An empty line is a vertex without neighbours."""
    first = document.first_line()
    if not (sizes := _SIZES.fullmatch(first.text)):
        cause = f"expected 'n m' of a METIS graph without weights and found {shown(first.text)}"
        raise document.error(first.start, cause)
    n, m = int(sizes[1]), int(sizes[2])
    document.check_size(first.start, n, m)
    vertices, ends, v, end = range(1, n + 1), array("i"), 0, first.end
    for line in document.lines(first.end, ()):
        v += len(_LINE_END.findall(document.data, end, line.start))
        end = line.end
        if line.text.lstrip().startswith("%"):
            v -= 1
            continue
        for neighbour in line.text.split():
            ends.append(vertex_number(document, line.start, str(v), vertices))
            ends.append(vertex_number(document, line.start, neighbour, vertices))
    tails, heads = np.asarray(ends, np.int64).reshape(-1, 2).T
    document.check_count(first.start, m, len(tails) // 2)
    if np.array_equal(np.sort(tails * n + heads), np.sort(heads * n + tails)):
        return Edges(vertices, tails[tails <= heads], heads[tails <= heads])
    document.note(DIRECTED)
    return Edges(vertices, tails, heads)
