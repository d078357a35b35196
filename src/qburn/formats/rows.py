"""The body of a file with one edge on each line."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qburn.formats.cells import split
from qburn.formats.document import COMMENTS, NUMBER, Document, Line, shown
from qburn.formats.edges import Edges, from_integers, from_names
from qburn.formats.scan import scan
from qburn.machine import Array

__all__ = ["Table", "named_edges", "numbered_edges", "rows", "vertex_number"]

COMPILED_FROM = 2**21  # Bytes. Less is read in Python before the kernel could be compiled.
CELL_LINES = 100  # The lines that one row may span, by quoting line ends.

_NUMBER = re.compile(NUMBER)


@dataclass(frozen=True)
class Table:
    """Where the edge rows start, and how they are laid out."""

    start: int
    delimiter: str = " "
    columns: tuple[int, int] = (0, 1)
    comments: tuple[str, ...] = COMMENTS
    header: list[str] | None = None  # Files that were joined end to end repeat it.
    tag: str = ""  # A letter that may open a row, such as DIMACS's "e".
    extras: str = "columns beside the two endpoints, such as weights, were ignored"


def rows(document: Document, table: Table) -> Iterator[tuple[Line, list[str]]]:
    """Each row that is not empty, as cells."""
    lines = document.lines(table.start, table.comments)
    for line in lines:
        cells = split(line.text, table.delimiter)
        if cells is None and table.delimiter != " ":
            for more in islice(document.lines(line.end, ()), CELL_LINES):
                line = Line(line.start, more.end, f"{line.text}\n{more.text}")
                if not more.text.lstrip().startswith(table.comments):
                    next(lines)
                if (cells := split(line.text, table.delimiter)) is not None:
                    break
        if cells is None:
            raise document.error(line.start, "a quotation mark is never closed")
        if any(cells):
            yield line, cells[1:] if table.tag and cells[0] == table.tag else cells


def named_edges(document: Document, table: Table) -> Edges:
    """The edges, on the vertices that they name: integers ascending, text as it appears."""
    if (scanned := _scan(document, table)) is not None:
        _note_extras(document, table, scanned[1])
        return from_integers(scanned[0])
    position: dict[str, int] = {}
    ends = array("i")
    for _, tail, head in _pairs(document, table):
        ends.append(position.setdefault(tail, len(position)))
        ends.append(position.setdefault(head, len(position)))
    return from_names(position, ends, sort=True)


def numbered_edges(document: Document, table: Table, vertices: range) -> Edges:
    """The edges, on vertices that a header declared."""
    if (scanned := _scan(document, table)) is not None:
        ends, width = scanned
        if int(ends.min()) in vertices and int(ends.max()) in vertices:
            _note_extras(document, table, width)
            ends -= vertices.start
            return Edges(vertices, ends[0], ends[1])
    positions = array("i")
    for offset, tail, head in _pairs(document, table):
        positions.append(vertex_number(document, offset, tail, vertices))
        positions.append(vertex_number(document, offset, head, vertices))
    return Edges(vertices, np.asarray(positions)[::2], np.asarray(positions)[1::2])


def vertex_number(document: Document, offset: int, text: str, vertices: range) -> int:
    """The position among `vertices` of the number written as `text`."""
    if _NUMBER.fullmatch(text) and (number := int(text)) in vertices:
        return number - vertices.start
    declared = f"{len(vertices):,} declared, numbered from {vertices.start}"
    raise document.error(offset, f"vertex {shown(text)} is not among the {declared}")


def _pairs(document: Document, table: Table) -> Iterator[tuple[int, str, str]]:
    tail, head = table.columns
    needed, widest = max(table.columns) + 1, 0
    for line, cells in rows(document, table):
        if cells == table.header:
            document.note("repeats of the header row were skipped")
            continue
        if len(cells) < needed or not (cells[tail] and cells[head]):
            found = any(column < len(cells) and cells[column] for column in table.columns)
            cause = f"{'one' if found else 'no'} endpoint where two were expected"
            raise document.error(line.start, f"{cause}: {shown(line.text)}")
        if len(cells) > 2:
            widest = max(widest, len(cells) - cells.count("") - cells.count("{}"))
        yield line.start, cells[tail], cells[head]
    _note_extras(document, table, widest)


def _scan(document: Document, table: Table) -> tuple[Array, int] | None:
    if len(document.data) - table.start < COMPILED_FROM or not {"#", "%"} <= set(table.comments):
        return None
    width = next((len(cells) for _, cells in rows(document, table)), 0)
    if width <= max(table.columns):
        return None
    ends = scan(document.data, table.start, table.delimiter, table.columns, width, table.tag)
    return None if ends is None else (ends, width)


def _note_extras(document: Document, table: Table, width: int) -> None:
    if width > 2:
        document.note(table.extras)
