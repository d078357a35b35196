"""Adjacency matrices written out in full."""

import re
from itertools import islice

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.formats.decoding.document import TOP, Document, is_number, shown
from qburn.formats.decoding.edges import Edges, labels_from
from qburn.formats.tabular.cells import MISSING, Row, TableLayout, counts_rows, rows
from qburn.formats.tabular.columns import by_name, folded
from qburn.formats.tabular.delimiter import find_delimiter
from qburn.graph.convert import matrix_edges
from qburn.graph.core import Labels

__all__ = ["find_matrix", "read_matrix"]

_WORDS = {"true": "1", "false": "0"}
_ON_DIAGONAL = re.compile(rf"{MISSING.pattern}|[x*.–—]?|-+")  # A vertex's tie to itself is moot.


def find_matrix(document: Document) -> Edges | None:
    """The graph, if the table is square and unlike an edge list, which a small one may resemble."""
    try:
        labels, matrix, frame = _matrix(document)
    except InputError:
        return None
    if frame == "both":
        return _edges(document, labels, matrix) if _fills_frame(labels, matrix) else None
    if not _is_unlike_edges(matrix, frame):
        return None
    flags = "--format adjacency-matrix confirms; --format edges overrides"
    document.guess(f"the table is square, and was read as a matrix ({flags})")
    return _edges(document, labels, matrix)


def _traits(matrix: Array) -> tuple[bool, bool, bool]:
    """Whether it has only 0 and 1, whether it is symmetric, and whether its diagonal is empty."""
    bits = bool(np.isin(matrix, (0, 1)).all())
    return bits, np.array_equal(matrix, matrix.T), not matrix.diagonal().any()


def _fills_frame(labels: Labels, matrix: Array) -> bool:
    """Under pandas's column numbers, two or three edges make a square with a full frame too."""
    n, (bits, mirrored, hollow) = len(matrix), _traits(matrix)
    sure = n > 3 or (n == 3 and (bits or mirrored or isinstance(labels[0], str)))
    return sure or (hollow and n > 1)


def _is_unlike_edges(matrix: Array, frame: str) -> bool:
    n, (bits, mirrored, hollow) = len(matrix), _traits(matrix)
    if frame in ("numbered", "unlike"):  # The columns may be a second set of vertices.
        return n > 2 and (mirrored or hollow if frame == "numbered" else mirrored and hollow)
    if (bits and n > 2) or (mirrored and n > 3):
        return True
    # Half a frame is also a header, or a numbering, beside edges with weights.
    return hollow and (mirrored or n > 4 if frame else n > 2)


def read_matrix(document: Document) -> Edges:
    """Every nonzero is an edge. The vertices are 0 … n − 1, unless the table names them."""
    return _edges(document, *_matrix(document)[:2])


def _edges(document: Document, labels: Labels, matrix: Array) -> Edges:
    return Edges(labels, *matrix_edges(matrix, document))


def _matrix(document: Document) -> tuple[Labels, Array, str]:
    """The labels, the numbers, and the frame of names around them, as `_unframed` tells it."""
    body = _square_rows(document)
    line, top = body[0]
    names, frame, body = _unframed(body)
    n = len(names or top)
    if len(body) != n:
        raise document.error(line.start, f"a matrix of {n:,} columns needs exactly as many rows")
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
    body = list(islice(table, TOP + 3))
    if not body:
        raise document.error(0, "the matrix has no rows")
    while len(body) > 2:
        filled, width = list(filter(None, body[0][1])), len(body[1][1])
        title = len(filled) + 1 < width and not is_number(body[0][1][0])
        if not (title or filled in ([str(width)], [str(width)] * 2)):
            break
        del body[0]
    body += islice(table, len(body[-1][1]) + 1)
    while not any(cells[-1] for _, cells in body) and len({len(cells) for _, cells in body}) == 1:
        body = [(line, cells[:-1]) for line, cells in body]  # Each row ends with a delimiter.
    return body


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
        if names := _unequal_sides(across, down):
            return *names, inner[1:]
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


def _unequal_sides(across: list[str], down: list[str]) -> tuple[list[str], str] | None:
    """The vertices' names and the frame, if the columns have other names than the rows."""
    if _only_numbers(across):
        return down, "numbered"
    if _only_numbers(down) and not by_name(across):
        return across, "numbered"
    if all(name == down[i] or name not in down for i, name in enumerate(across)):
        return down, "unlike"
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
