"""The body of a file with one edge on each row."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from qburn._runtime.machine import Array, in_threads
from qburn.errors import InputError
from qburn.formats.decoding import limits
from qburn.formats.decoding.document import NUMBER, Document, shown
from qburn.formats.decoding.edges import Edges, from_integers, from_names
from qburn.formats.tabular import scan
from qburn.formats.tabular.cells import Row, TableLayout, rows
from qburn.formats.tabular.names import Names
from qburn.graph.labels import as_integer

__all__ = ["Body", "read_body", "vertex_number"]

COMPILED_FROM = 2**21  # Bytes. Less is read in Python before the kernel could be compiled.

_NUMBER = re.compile(NUMBER)
_SMALL = re.compile(r"0|[1-9][0-9]{0,17}")
_LINE_END = re.compile(rb"[\r\n]|\Z")


class Body(NamedTuple):
    """The edges, and by their number of filled cells, the rows' count and the first's offset."""

    edges: Edges
    widths: dict[int, tuple[int, int]]


def read_body(document: Document, table: TableLayout, vertices: range | None = None) -> Body:
    """The edges on the declared `vertices`, or else on those that they name.

    Named vertices ascend if they are integers, and are otherwise in order of appearance.
    """
    if len(document.data) - table.start >= COMPILED_FROM:
        cuts = _cuts(document, table)
        try:
            return _Scan(document, table, vertices, names=False).body(cuts)
        except _NotIntegers:
            edges, found = _Scan(document, table, vertices, names=True).body(cuts)
            return Body(document.as_numbers(edges), found)
    position: dict[str, int] = {}
    widths: dict[int, tuple[int, int]] = {}
    ends = array("i")
    for offset, width, pair in _pairs(document, table):
        count, first = widths.get(width, (0, offset))
        widths[width] = count + 1, first
        for end in pair:
            if vertices is None:
                ends.append(position.setdefault(end, len(position)))
            else:
                ends.append(vertex_number(document, offset, end, vertices))
    edges = document.as_numbers(from_names(position, ends, sort=True))
    return Body(edges if vertices is None else edges._replace(labels=vertices), widths)


def vertex_number(document: Document, offset: int, text: str, vertices: range) -> int:
    """The position among `vertices` of the number written as `text`."""
    if _NUMBER.fullmatch(number := as_integer(text)) and int(number) in vertices:
        return int(number) - vertices.start
    declared = f"{len(vertices):,} declared, numbered from {vertices.start}"
    raise document.error(offset, f"vertex {shown(text)} is not among the {declared}")


def _pairs(document: Document, table: TableLayout) -> Iterator[tuple[int, int, list[str]]]:
    for row in rows(document, table):
        if pair := _pair(document, table, row):
            yield row[0].start, _width(row[1]), pair


def _pair(document: Document, table: TableLayout, row: Row) -> list[str]:
    line, cells = row
    if cells == table.header:
        document.note("repeats of the header row were skipped")
        return []
    ends = table.ends(cells)
    if len(ends) < 2:
        cause = f"{'one' if ends else 'no'} endpoint where two were expected"
        raise document.error(line.start, f"{cause}: {shown(line.text)}{table.advice}")
    return ends


def _width(cells: list[str]) -> int:
    return min(len(cells) - cells.count("") - cells.count("{}"), scan.WIDEST)


def _cuts(document: Document, table: TableLayout) -> list[int]:
    """Offsets of line starts, about a chunk apart."""
    cuts, stop = [table.start], len(document.data) if table.stop is None else table.stop
    while cuts[-1] < stop:
        end = _LINE_END.search(document.data, min(cuts[-1] + scan.CHUNK, stop), stop)
        assert end  # The end of the text matches too.
        if end.end() - cuts[-1] > limits.LINE:
            list(document.lines(cuts[-1], (), end.end()))  # This refuses a line that is too long.
        cuts.append(end.end())
    return cuts


class _NotIntegers(Exception):
    """An endpoint is no small, plain integer, so all have to be read as names."""


class _Piece(NamedTuple):
    text: Array
    ends: Array
    widths: Array
    reached: int


@dataclass
class _Scan:
    """One pass of the compiled path, which leaves only the odd rows to the general one."""

    document: Document
    table: TableLayout
    vertices: range | None
    names: bool

    def body(self, cuts: list[int]) -> Body:
        names, parts, reached = Names(), [], cuts[0]
        widths: dict[int, tuple[int, int]] = {}
        for piece, start, stop in self._pieces(cuts):
            if reached > start:  # A quoted cell ran on from the chunk above.
                piece = self._piece(min(reached, stop), stop)
            if isinstance(piece, Exception):
                raise piece
            reached = max(reached, piece.reached)
            parts.append(names.number(piece.text, piece.ends) if self.names else piece.ends)
            for width in np.flatnonzero(piece.widths[:, 0]).tolist():
                count, first = widths.get(width, (0, int(piece.widths[width, 1])))
                widths[width] = count + int(piece.widths[width, 0]), first
        kind = np.result_type(np.int32, *{part.dtype for part in parts})
        ends = np.empty((2, sum(part.shape[1] for part in parts)), kind)
        if not ends.size:
            return Body(Edges(self.vertices or (), ends[0], ends[1]), widths)
        in_threads(lambda row: np.concatenate([part[row] for part in parts], out=ends[row]), (0, 1))
        parts.clear()
        if self.names:
            return Body(from_names(names.in_order(), ends.T, sort=True), widths)
        if self.vertices is None:
            return Body(from_integers(ends), widths)
        ends -= self.vertices.start
        return Body(Edges(self.vertices, ends[0], ends[1]), widths)

    def _pieces(self, cuts: list[int]) -> Iterator[tuple[_Piece | Exception, int, int]]:
        """Each chunk, or its error, which counts only if the chunk starts where a row does."""

        def attempt(i: int) -> tuple[_Piece | Exception, int, int]:
            try:
                return self._piece(cuts[i], cuts[i + 1]), cuts[i], cuts[i + 1]
            except (InputError, _NotIntegers) as error:
                return error, cuts[i], cuts[i + 1]

        for batch in range(0, len(cuts) - 1, 64):
            yield from in_threads(attempt, range(batch, min(batch + 64, len(cuts) - 1)))

    def _grammar(self) -> scan.Grammar:
        table, vertices = self.table, self.vertices
        bounds = (0, 10**18) if vertices is None else (vertices.start, vertices.stop - 1)
        spaced, hashtags = table.delimiter == " ", "#" not in table.comments
        tag = ord(table.tag or "\0")
        return scan.Grammar(spaced, tag, *table.columns, hashtags, self.names, *bounds)

    def _piece(self, start: int, stop: int) -> _Piece:
        table, rules = self.table, self._grammar()
        text = np.frombuffer(self.document.data, np.uint8, stop - start, start)
        if start == stop or text[-1] not in (10, 13):  # The kernel's loops stop at a line end.
            text = np.frombuffer(text.tobytes() + b"\n", np.uint8)
        classes = scan.byte_classes(table.delimiter)
        heading = np.frombuffer("".join(table.ends(table.header or [])[:1]).encode(), np.uint8)
        ends = np.empty((2, len(text) // 4 + 2), np.int64)
        widths, extra = np.zeros((scan.WIDEST + 1, 2), np.int64), bytearray()
        at, count, streak = start, 0, 1
        if table.columns == (0, 1) and not self.names:
            done, count = scan.scan_pairs(text, classes, rules, ends)
            at, widths[2] = min(start + done, stop), (count, 0)
        while at < stop:
            odd, plain = scan.scan_rows(
                text, at - start, classes, rules, heading, ends, count, widths
            )
            # Where every row is odd, going back to the kernel after each would only cost time.
            streak, count, at = 2 * streak if plain == count else 1, plain, stop
            if start + odd >= stop:
                break
            for row in islice(rows(self.document, replace(table, start=start + odd)), streak):
                if row[0].start >= stop:
                    at = max(at, stop)
                    break
                at = row[0].end
                if pair := _pair(self.document, table, row):
                    ends[:, count] = [self._key(row, end, len(text), extra) for end in pair]
                    count += 1
                    tally = widths[_width(row[1])]
                    tally[:] = tally[0] + 1, tally[1] if tally[0] else row[0].start - start
        widths[:, 1] += start
        if extra:
            text = np.frombuffer(text.tobytes() + extra, np.uint8)
        ends = ends[:, :count]
        small = not self.names and ends.max(initial=0) < 2**31
        return _Piece(text, ends.astype(np.int32 if small else np.int64), widths, at)

    def _key(self, row: Row, end: str, size: int, extra: bytearray) -> int:
        """An odd row's endpoint as the kernel would give it. A name's bytes follow the chunk's."""
        if self.vertices is not None:
            return self.vertices[vertex_number(self.document, row[0].start, end, self.vertices)]
        if self.names:
            offset, name = size + len(extra), end.encode()
            extra += name
            return offset << scan.LENGTH_BITS | len(name)
        if not _SMALL.fullmatch(end):
            raise _NotIntegers
        return int(end)
