"""Edge lists under a header of counts, as the graph burning literature writes them."""

import re
from itertools import islice

import numpy as np

from qburn.formats.document import NUMBER, Document, Line, shown
from qburn.formats.edges import Edges
from qburn.formats.layout import find_delimiter
from qburn.formats.rows import Table, named_edges, numbered_edges
from qburn.graph.core import Labels

__all__ = ["counts_in", "declare", "has_counts", "numbering", "read_counts"]

_ALONE = re.compile(rf"\s*({NUMBER})[\s,;]*(?:#.*)?")
_KEYED = re.compile(rf"(?i)\s*n\s*[=:]\s*({NUMBER})(?:[\s,;]+m\s*[=:]\s*({NUMBER}))?(?![\w.])")
_PAIR = re.compile(rf"\s*({NUMBER})[\s,;]+(?:\1[\s,;]+)?({NUMBER})[\s,;]*(?:#.*)?")
_CELL = re.compile(r"[^\s,;]+")
_SEQUENCE = re.compile(r"\s*+(?:\?[\s,;]*|[\[({]?[0-9,;\s]*+[\])}]?\s*)")


def has_counts(document: Document) -> bool:
    """Whether the first line can only be a header of counts, and not an edge."""
    first, *rest = islice(document.lines(), 2)
    widths = [len(_CELL.findall(line.text)) for line in (first, *rest)]
    sizes_alone = counts_in(first) and widths == [3, 2]  # Matrix Market without its banner.
    return bool(_ALONE.fullmatch(first.text) or _KEYED.match(first.text) or sizes_alone)


def counts_in(line: Line) -> tuple[int, int] | None:
    """The counts in a line "n m" or "n n m", which might equally be an edge."""
    match = _PAIR.fullmatch(line.text)
    return (int(match[1]), int(match[2])) if match else None


def read_counts(document: Document) -> Edges:
    """n, m and perhaps a stored sequence on a line each, or "n m", or "n=… m=…"; then edges."""
    first = document.first_line()
    rest = list(islice(document.lines(first.end), 3))
    start, m = first.end, None
    if keyed := _KEYED.match(first.text):
        n, m = int(keyed[1]), int(keyed[2]) if keyed[2] else None
    elif pair := counts_in(first):
        n, m = pair
    elif alone := _ALONE.fullmatch(first.text):
        n = int(alone[1])
        if rest and (second := _ALONE.fullmatch(rest[0].text)):
            start, m = rest[0].end, int(second[1])
            if len(rest) > 1 and _is_sequence(rest[1], rest[2:], m):
                start = rest[1].end
                if "?" not in rest[1].text:
                    document.note(f"the sequence on {document.line(start)} was skipped")
        else:
            document.note(
                f"{document.quote(first)} was read as the number of vertices "
                "(--header names skips it)"
            )
    else:
        cause = f"expected the numbers of vertices and edges, and found {shown(first.text)}"
        raise document.error(first.start, cause)
    document.check_size(first.start, n, m or 0)
    table = Table(start, find_delimiter(document, start))
    edges = named_edges(document, table)
    if m is not None:
        advice = " (--header none reads the line as an edge)" if counts_in(first) else ""
        document.check_count(first.start, m, len(edges.tails), advice)
    if (vertices := numbering(edges.labels, n)) is not None:
        return declare(document, edges, vertices)
    if len(edges.labels) == n:
        return edges
    base = 0 if 0 in edges.labels else 1
    # Reading again finds the line of the first vertex that does not fit.
    return numbered_edges(document, table, range(base, base + n))


def numbering(labels: Labels, n: int) -> range | None:
    """1 … n, or else 0 … n − 1, if it holds all the labels, which ascend if they are integers."""
    if len(labels) == 0:
        return range(1, n + 1)
    low, high = labels[0], labels[-1]
    if isinstance(low, int | np.integer) and isinstance(high, int | np.integer):
        for vertices in (range(1, n + 1), range(n)):
            if int(low) in vertices and int(high) in vertices:
                return vertices
    return None


def declare(document: Document, edges: Edges, vertices: range) -> Edges:
    """The same edges on all of `vertices`, isolated ones included."""
    if len(edges.labels) == len(vertices):
        return edges._replace(labels=vertices)
    if vertices.start == 1 and len(edges.labels) and edges.labels[-1] != vertices[-1]:
        document.note(f"no edge has vertex 0 or {vertices[-1]}; the vertices were numbered from 1")
    position = np.asarray(edges.labels, np.int32) - vertices.start
    return Edges(vertices, position[edges.tails], position[edges.heads])


def _is_sequence(line: Line, following: list[Line], m: int) -> bool:
    """Whether the third line is a list of numbers that is not shaped like the edge below it."""
    if not _SEQUENCE.fullmatch(line.text):
        return False
    if len(re.findall("[0-9]+", line.text)) < 2 or line.text.lstrip()[0] in "[({":
        return True
    if not following:
        return m == 0
    # A sequence has other separators than an edge, or else more numbers.
    marks, edge_marks = ({*row.text} & {",", ";"} for row in (line, following[0]))
    cells, edge_cells = (len(_CELL.findall(row.text)) for row in (line, following[0]))
    return marks != edge_marks or cells > edge_cells
