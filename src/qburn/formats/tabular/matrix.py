"""Adjacency matrices written out in full."""

import re
from itertools import islice

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.formats.decoding.document import TOP, Document, Line, is_number, shown
from qburn.formats.decoding.edges import Edges
from qburn.formats.tabular.cells import MISSING, Row, TableLayout, counts_rows, rows
from qburn.formats.tabular.delimiter import find_delimiter
from qburn.formats.tabular.headings import by_name, folded
from qburn.graph.convert import matrix_edges
from qburn.graph.core import Labels
from qburn.graph.labels import labels_from

__all__ = ["TOTALS", "find_matrix", "read_matrix", "totals_in"]

TOTALS = "the matrix's totals were passed over"
_WORDS = {"true": "1", "false": "0", ".": "0", "⋅": "0"}
_ON_DIAGONAL = re.compile(rf"{MISSING.pattern}|[x*.–—]?|-+")  # A vertex's tie to itself is moot.


def find_matrix(document: Document) -> Edges | None:
    """The graph, if the table is square and unlike an edge list, which a small one may resemble."""
    try:
        labels, matrix, frame = _matrix(trial := document.aside())
    except InputError:
        return None
    if not _is_unlike_edges(labels, matrix, frame):
        return None
    document.adopt(trial)
    if frame != "both":
        flags = "--format adjacency-matrix confirms; --format edges overrides"
        document.guess(f"the table is square, and was read as a matrix ({flags})")
    return Edges(labels, *matrix_edges(matrix, document, sure=False))


def _is_unlike_edges(labels: Labels, matrix: Array, frame: str) -> bool:
    """The less its frame says, the more the numbers must look like adjacencies."""
    n, bits = len(matrix), bool(np.isin(matrix, (0, 1)).all())
    mirrored, hollow = np.array_equal(matrix, matrix.T), not matrix.diagonal().any()
    if frame == "both":  # Two or three edges under pandas's column numbers have such a frame too.
        return n > (1 if hollow else 2 if bits or mirrored or isinstance(labels[0], str) else 3)
    if frame in ("numbered", "unlike"):  # The columns may be a second set of vertices.
        return n > 2 and (mirrored or hollow if frame == "numbered" else mirrored and hollow)
    if (bits and n > 2) or (mirrored and n > 3):
        return True
    # Half a frame is also a header, or a numbering, beside edges with weights.
    return hollow and (mirrored or n > 4 if frame else n > 2)


def read_matrix(document: Document) -> Edges:
    """Every nonzero is an edge. The vertices are 0 … n − 1, unless the table names them."""
    labels, matrix, _ = _matrix(document)
    return Edges(labels, *matrix_edges(matrix, document))


def _matrix(document: Document) -> tuple[Labels, Array, str]:
    """The labels, the numbers, and the frame of names around them, as `_unframed` tells it."""
    body = _square_rows(document)
    below, beside = _totals(body)
    try:
        if not (below and beside):  # One margin may add up by chance, in a sound matrix.
            return _parsed(document, body)
    except InputError:
        if not (below or beside):
            raise
    document.note(TOTALS)
    inner = [(line, cells[: len(cells) - beside]) for line, cells in body[: len(body) - below]]
    return _parsed(document, inner)


def _parsed(document: Document, body: list[Row]) -> tuple[Labels, Array, str]:
    line, top = body[0]
    names, frame, body = _unframed(body)
    n = len(names or top)
    if len(body) != n:
        cause = f"a matrix of {n:,} columns needs as many rows; any totals must add up"
        raise document.error(line.start, cause)
    words, grid = _WORDS | ({"": "0"} if frame == "both" else {}), []
    for v, (line, cells) in enumerate(body):
        numbers = [words.get(cell.lower(), cell.replace(",", ".")) for cell in cells]
        if len(cells) == n and _ON_DIAGONAL.fullmatch(cells[v]):
            numbers[v] = "0"
        if len(cells) != n or not all(map(is_number, numbers)):
            raise document.error(line.start, f"expected {n:,} numbers and found {shown(line.text)}")
        grid.append(numbers)
    return labels_from(names) if names else range(n), np.array(grid, np.float64), frame


def _square_rows(document: Document) -> list[Row]:
    """The rows below any titles and size, as far as shows whether they make a square."""
    table = rows(document, TableLayout(0, find_delimiter(document.aside())))
    if re.fullmatch("[01]{3,}", next(document.last_lines(0), Line(0, 0, "")).text.strip()):
        # Its rows have no spaces, as in 0110.
        table = ((line, c if c[1:] or c[0].strip("01") else list(c[0])) for line, c in table)
    body = list(islice(table, TOP + 3))
    if not body:
        raise document.error(0, "the matrix has no rows")
    while len(body) > 2:
        filled, width = list(filter(None, body[0][1])), len(body[1][1])
        title = len(filled) + 1 < width and not is_number(body[0][1][0])
        if not (title or filled in ([str(width)], [str(width)] * 2)):
            break
        del body[0]
    body += islice(table, len(body[-1][1]) + 2)
    while not any(cells[-1] for _, cells in body) and len({len(cells) for _, cells in body}) == 1:
        body = [(line, cells[:-1]) for line, cells in body]  # Each row ends with a delimiter.
    return body


def _totals(body: list[Row]) -> tuple[bool, bool]:
    """Whether the last row is the sum of those above, and the last column of those beside it."""
    width = len(body[-1][1])
    if width < 4 or abs(len(body) - width) > 2 or any(abs(len(c) - width) > 1 for _, c in body):
        return False, False
    grid = [[""] * width + cells for _, cells in body]
    values = np.array([[float(c) if is_number(c) else 0 for c in row[-width:]] for row in grid])
    values[-1, -1] += not grid[-1][-1]  # The grand total may have been left out.
    return totals_in(values)


def totals_in(values: Array) -> tuple[bool, bool]:
    """The same of an array. Its first row and column may be names, even if they are numbers."""
    below, beside = (
        lines[-1].any() and any(np.allclose(lines[i:-1].sum(axis=0), lines[-1]) for i in (0, 1))
        for lines in (values[:, 1:-1], values[1:-1].T)
    )
    hub = below and beside and not values[-1, -1]  # A vertex that is joined to all others.
    return bool(below and not hub), bool(beside and not hub)


def _unframed(body: list[Row]) -> tuple[list[str], str, list[Row]]:
    """The vertices' names, the frame, and the rows without it.

    The frame is "both" if rows and columns have the same names, "unlike" if they have different
    ones, "numbered" if those of one side only count, "half" if one side has none, and else "".
    """
    top, width = body[0][1], len(body[-1][1])
    left, inner = [cells[0] for _, cells in body], [(line, cells[1:]) for line, cells in body]
    # The corner above the names of the rows may be empty, hold a word, or be left out.
    across, down = top if len(top) < width or is_number(top[0]) else top[1:], left[1:]
    if len(set(across)) == len(across) == len(set(down)) == len(down) == width - 1:
        if (order := _row_order(across, down)) is not None:
            return [left[i] for i in order], "both", [inner[i] for i in order]
        if _only_numbers(across):
            return down, "numbered", inner[1:]
        if _only_numbers(down) and not by_name(across):
            return across, "numbered", inner[1:]
        if all(name == down[i] or name not in down for i, name in enumerate(across)):
            return down, "unlike", inner[1:]
    if width == len(body) - 1 and _may_name_columns(top, width):
        return ([], "", body) if by_name(top) else (top, "half", body[1:])
    if len(set(left)) == len(left) == width - 1 == len(top) - 1 and all(left):
        return left, "half", inner
    return [], "", body


def _row_order(across: list[str], down: list[str]) -> list[int] | None:
    """The row, from 1, that has each column's name, if the names are the same."""
    for spell in (list, _loosely):
        row_of = {name: i for i, name in enumerate(spell(down), 1)}
        if len(row_of) == len(down) and row_of.keys() == set(spell(across)):
            return [row_of[name] for name in spell(across)]
    return None


def _may_name_columns(top: list[str], width: int) -> bool:
    names = _only_numbers(top) or width > 3 or not all(map(is_number, top))
    return len(set(top)) == len(top) == width and all(top) and names


def _loosely(names: list[str]) -> list[str]:
    """R writes the column of "New York" as New.York, and that of 7 as X7."""
    return [re.sub("^x(?=[0-9])", "", name) for name in folded(names)]


def _only_numbers(names: list[str]) -> bool:
    """Whether the names count up, as 0, 1, … and R's V1, V2, … and [,1], [,2], … do."""
    numbers = [re.sub("^(?:[vx]|col(?:umn)?)", "", name) for name in folded(names)]
    return counts_rows(numbers)
