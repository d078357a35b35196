"""Adjacency matrices written out in full."""

from itertools import islice

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.formats.decoding.document import TOP, Document, is_number, shown
from qburn.formats.decoding.edges import Edges, labels_from
from qburn.formats.tabular.cells import Row, Table, rows
from qburn.formats.tabular.columns import by_name
from qburn.formats.tabular.delimiter import find_delimiter
from qburn.graph.convert import matrix_edges
from qburn.graph.core import Labels

__all__ = ["find_matrix", "read_matrix"]

_WORDS = {"true": "1", "false": "0"}


def find_matrix(document: Document) -> Edges | None:
    """The graph, if the table is square and unlike an edge list, which a small one may resemble."""
    try:
        labels, matrix, frame = _matrix(document)
    except InputError:
        return None
    n, mirrored = len(matrix), np.array_equal(matrix, matrix.T)
    plain = bool(np.isin(matrix, (0, 1)).all()) or not matrix.diagonal().any()
    if frame == "both":
        # Under pandas's column numbers, two or three edges make a square too.
        sure = n > 3 or (n == 3 and (plain or mirrored or isinstance(labels[0], str)))
        hollow = n == 2 and not matrix.diagonal().any()
        return _edges(document, labels, matrix) if sure or hollow else None
    if frame:  # Half a frame is also a header, or a numbering, beside edges with weights.
        sparse = bool(np.isin(matrix, (0, 1)).all()) and n > 2
        fits = sparse or (mirrored and (n > 3 or not matrix.diagonal().any()))
    else:
        fits = (n > 2 and plain) or (n > 3 and mirrored)
    if not fits:
        return None
    flags = "--format adjacency-matrix confirms; --format edges overrides"
    document.guess(f"the table is square, and was read as a matrix ({flags})")
    return _edges(document, labels, matrix)


def read_matrix(document: Document) -> Edges:
    """Every nonzero is an edge. The vertices are 0 … n − 1, unless the table names them."""
    return _edges(document, *_matrix(document)[:2])


def _edges(document: Document, labels: Labels, matrix: Array) -> Edges:
    return Edges(labels, *matrix_edges(matrix, document))


def _matrix(document: Document) -> tuple[Labels, Array, str]:
    """The labels, the numbers, and where names stand: "top", "left", "both" or nowhere."""
    table = rows(document, Table(0, find_delimiter(document.aside())))
    body = list(islice(table, 2))
    for _ in range(TOP):  # Titles.
        if (
            len(body) < 2
            or sum(map(bool, body[0][1])) + 1 >= len(body[1][1])
            or is_number(body[0][1][0])
        ):
            break
        body = [body[1], *islice(table, 1)]
    if not body:
        raise document.error(0, "the matrix has no rows")
    if len(body) > 1 and [cell for cell in body[0][1] if cell] in (
        [str(len(body[1][1]))] * k for k in (1, 2)
    ):
        body = [body[1], *islice(table, 1)]  # The size, on a line of its own.
    line = body[0][0]
    body += islice(table, len(body[-1][1]) + 1)
    while not any(cells[-1] for _, cells in body) and len({len(cells) for _, cells in body}) == 1:
        body = [(row, cells[:-1]) for row, cells in body]  # Each row ends with a delimiter.
    top = body[0][1]
    names, frame, body = _unframed(body)
    if len(body) != (n := len(names or top)):
        raise document.error(line.start, f"a matrix of {n:,} columns needs exactly as many rows")
    blank = {"": "0"} if frame == "both" else {}
    grid = [
        [(_WORDS | blank).get(cell.lower(), cell.replace(",", ".")) for cell in cells]
        for _, cells in body
    ]
    for (line, _), cells in zip(body, grid, strict=True):
        if len(cells) != n or not all(map(is_number, cells)):
            raise document.error(line.start, f"expected {n:,} numbers and found {shown(line.text)}")
    return labels_from(names) if names else range(n), np.array(grid, np.float64), frame


def _unframed(body: list[Row]) -> tuple[list[str], str, list[Row]]:
    top, width = body[0][1], len(body[-1][1])
    left = [cells[0] for _, cells in body]
    inner = [(line, cells[1:]) for line, cells in body]
    # The corner above the names of the rows may be empty, hold a word, or be left out.
    for names in (top, top[1:] if not is_number(top[0]) else []):
        if len(set(names)) == len(names) == width - 1 and sorted(names) == sorted(left[1:]):
            order = {name: i for i, name in enumerate(left) if i}
            return names, "both", [inner[order[name]] for name in names]
    if len(set(top)) == len(top) == width == len(body) - 1 and all(top) and not by_name(top):
        counting = top in ([str(v + base) for v in range(width)] for base in (0, 1))
        if counting or width > 3 or not all(map(is_number, top)):
            return top, "top", body[1:]
    if len(set(left)) == len(left) == width - 1 == len(top) - 1 and all(left):
        return left, "left", inner
    return [], "", body
