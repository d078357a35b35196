"""Adjacency lists, and adjacency matrices written out in full."""

from itertools import islice

import numpy as np

from qburn.errors import InputError
from qburn.formats.document import WEIGHTS, Document, is_number, shown
from qburn.formats.edges import Edges, from_names, labels_from
from qburn.formats.layout import find_delimiter
from qburn.formats.rows import Table, rows
from qburn.graph.convert import DIRECTED
from qburn.graph.core import Labels
from qburn.machine import Array

__all__ = ["is_adjacency_matrix", "read_adjacency_list", "read_adjacency_matrix"]


def read_adjacency_list(document: Document) -> Edges:
    """Each row is a vertex, perhaps with a colon, and then its neighbours, if it has any."""
    position: dict[str, int] = {}
    ends: list[int] = []
    for _, cells in rows(document, Table(0, find_delimiter(document))):
        vertex, *neighbours = filter(None, cells)
        tail = position.setdefault(vertex.removesuffix(":"), len(position))
        for neighbour in neighbours:
            ends += tail, position.setdefault(neighbour, len(position))
    return from_names(position, ends, sort=True)


def is_adjacency_matrix(document: Document) -> bool:
    """Whether a table is square and unlike an edge list, which a small one may resemble."""
    try:
        labels, matrix = _matrix(document)
    except InputError:
        return False
    if not isinstance(labels, range):
        return len(matrix) > 2
    plain = np.isin(matrix, (0, 1)).all() or not matrix.diagonal().any()
    return len(matrix) > 2 and bool(plain)


def read_adjacency_matrix(document: Document) -> Edges:
    """Every nonzero is an edge. The vertices are 0 … n − 1, unless the first row names them."""
    labels, matrix = _matrix(document)
    pattern = matrix != 0
    if (matrix[pattern] != 1).any():
        document.note(WEIGHTS)
    if (pattern != pattern.T).any():
        document.note(DIRECTED)
    else:
        pattern = np.triu(pattern)
    return Edges(labels, *np.nonzero(pattern))


def _matrix(document: Document) -> tuple[Labels, Array]:
    table = rows(document, Table(0, find_delimiter(document.aside())))
    if (first := next(table, None)) is None:
        raise document.error(0, "the matrix has no rows")
    line, top = first
    body = [first, *islice(table, len(top) + 1)]
    labels: Labels = range(len(top))
    names = [cells[0] for _, cells in body[1:]]
    # The corner above the names of the rows may be empty, hold a word, or be left out.
    framed = names == top or (names == top[1:] and not is_number(top[0]))
    if framed and len(set(names)) == len(names) == len(body[-1][1]) - 1:
        labels, body = labels_from(names), [(row, cells[1:]) for row, cells in body[1:]]
    if len(body) != len(labels):
        cause = f"a matrix of {len(labels):,} columns needs exactly as many rows"
        raise document.error(line.start, cause)
    for line, cells in body:
        if len(cells) != len(labels) or not all(map(is_number, cells)):
            cause = f"expected {len(labels):,} numbers and found {shown(line.text)}"
            raise document.error(line.start, cause)
    return labels, np.array([cells for _, cells in body], np.float64)
