"""Edge lists under a header of counts, as the graph burning literature writes them."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from qburn.formats.decoding.document import NUMBER, Document, Line, shown
from qburn.formats.decoding.edges import Edges
from qburn.formats.tabular.audit import LISTS, Audit
from qburn.formats.tabular.cells import TableLayout, kind, sample_of
from qburn.formats.tabular.delimiter import find_delimiter
from qburn.formats.tabular.footer import find_footer
from qburn.formats.tabular.leftovers import check_leftovers
from qburn.formats.tabular.likeness import choose_columns
from qburn.formats.tabular.rows import read_body
from qburn.graph.core import Labels

__all__ = ["counts_in", "declare", "has_counts", "numbering", "read_counts"]

_ALONE = re.compile(rf"\s*({NUMBER})[\s,;]*(?:#.*)?")
_KEYED = re.compile(rf"(?i)\s*n\s*[=:]\s*({NUMBER})(?:[\s,;]+m\s*[=:]\s*({NUMBER}))?(?![\w.])")
_PAIR = re.compile(
    rf"\s*({NUMBER})[\s,;]+(?:\1[\s,;]+(?={NUMBER}[\s,;]*(?:#|$)))?({NUMBER})(?![^\s,;#])"
)
_NOTE = re.compile(r"[\s,;]+(?:[A-Za-z]+\s*[=:]\s*)?(?:\[[0-9,;\s]*\]|\?)\s*|\s+(?i:opt)\b.*")
_CELL = re.compile(r"[^\s,;]+")
_SEQUENCE = re.compile(r"\s*+(?:[A-Za-z]++\s*+[=:]\s*+)?(?:\?[\s,;]*|[\[({]?[0-9,;\s]*+[\])}]?\s*)")


def has_counts(document: Document) -> bool:
    """Whether the first line can only be a header of counts, and not an edge."""
    first, *rest = islice(document.lines(), 2)
    if _ALONE.fullmatch(first.text) or _KEYED.match(first.text):
        return True
    if not (pair := _PAIR.match(first.text)):
        return False
    cells, below = _CELL.findall(first.text), [len(_CELL.findall(line.text)) for line in rest]
    sizes_alone = len(cells) == 3 and cells[0] == cells[1]  # Matrix Market without its banner.
    noted = _NOTE.fullmatch(first.text, pair.end())
    return bool(sizes_alone or noted) and below == [2]


def counts_in(line: Line) -> tuple[int, int] | None:
    """The counts in a line that opens "n m" or is "n n m", which might equally be an edge."""
    match = _PAIR.match(line.text)
    return (int(match[1]), int(match[2])) if match else None


def read_counts(document: Document) -> Edges:
    """n, m and perhaps a stored sequence on a line each, or "n m", or "n=… m=…"; then edges."""
    first = document.first_line()
    n, m, start = _header(document, first)
    advice = f"; {LISTS}" if m is None else "; --footer N skips the last N rows"
    table = TableLayout(start, find_delimiter(document, start), advice=advice)
    table = _locate(document, find_footer(document, table, scores=n))
    body = read_body(document, table)
    edges, told = body.edges, document.format or document.header == "counts"
    if len(edges.tails):
        check_leftovers(Audit(document, table, body), counted=m is not None)
    if m is None and not told and not _KEYED.match(first.text):
        if len(edges.tails) == n and len(body.widths) > 1:
            cause = f"{n:,} rows of unequal length look like lists of neighbours; {LISTS}"
            raise document.error(first.start, f"{cause} (--header counts reads them as edges)")
        last = (numbering(edges.labels, n) or range(0))[-1:]  # Vertex n, if the labels fit.
        if len(edges.tails) == n != len(edges.labels) and [*edges.labels[-1:]] != [*last]:
            document.guess(
                f"{document.quote(first)} was read as the number of edges (--header names confirms)"
            )
            return edges
        flags = "--header counts confirms; --header names skips it"
        document.guess(f"{document.quote(first)} was read as the number of vertices ({flags})")
    if m is not None:
        if len(edges.tails) == n > m + 1 and len(edges.labels) == m > 3:
            n, m = m, n
            document.note(f"{document.line(first.start)} gives the number of edges first")
        advice = " (--header none reads the line as an edge)" if counts_in(first) else ""
        document.check_count(first.start, m, edges, advice)
    document.check_size(first.start, n, len(edges.tails))
    return _on_declared(document, table, edges, n)


def _on_declared(document: Document, table: TableLayout, edges: Edges, n: int) -> Edges:
    """The edges on n vertices, some of which may be isolated."""
    if (vertices := numbering(edges.labels, n)) is not None:
        return declare(document, edges, vertices)
    if len(edges.labels) == n:
        return edges
    base = 0 if 0 in edges.labels else 1
    # Reading again finds the line of the first vertex that does not fit.
    return read_body(document, table, range(base, base + n)).edges


def _locate(document: Document, table: TableLayout) -> TableLayout:
    """The table without a row of column names, and with its endpoints' columns."""
    sample = sample_of(document, table)
    kinds = [set(map(kind, filter(None, cells))) for _, cells in sample[:2]]
    if kinds[:1] == [{"word"}] and len(kinds) > 1 and "word" not in kinds[1]:
        document.note(f"{document.quote(sample[0][0])} was taken for column names")
        table, sample = replace(table, start=sample[0][0].end), sample[1:]
    grid = [cells for _, cells in sample]
    choice = choose_columns(grid, range(max(2, min(map(len, grid), default=0))))
    if choice.notice and choice.clear:
        told = document.format or document.header == "counts"
        (document.note if told else document.guess)(f"{choice.notice} (--header counts confirms)")
    return replace(table, columns=choice.columns)


def _header(document: Document, first: Line) -> tuple[int, int | None, int]:
    """n, m if it is given, and where the edges start."""
    rest = list(islice(document.lines(first.end), 3))
    if keyed := _KEYED.match(first.text):
        return int(keyed[1]), int(keyed[2]) if keyed[2] else None, first.end
    if pair := counts_in(first):
        if _CELL.search(_PAIR.sub("", first.text.partition("#")[0], count=1)):
            document.note(f"what follows the counts on {document.line(first.start)} was skipped")
        return *pair, first.end
    if not (alone := _ALONE.fullmatch(first.text)):
        cause = f"expected the numbers of vertices and edges, and found {shown(first.text)}"
        raise document.error(first.start, cause)
    second = _ALONE.fullmatch(rest[0].text) if rest else None
    if not second:
        return int(alone[1]), None, first.end
    start, m = rest[0].end, int(second[1])
    if len(rest) > 1 and _is_sequence(rest[1], rest[2:], m):
        start = rest[1].end
        if "?" not in rest[1].text:
            document.note(f"the sequence on {document.line(start)} was skipped")
    return int(alone[1]), m, start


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
