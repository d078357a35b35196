"""A decoded input on its way through a reader, with the user's choices and the notices so far."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from qburn._runtime.machine import require_memory
from qburn.errors import InputError, TooLargeError
from qburn.formats.decoding import limits
from qburn.formats.decoding.edges import Edges, from_names
from qburn.formats.decoding.source import Bytes, choose
from qburn.formats.decoding.text import line_at
from qburn.graph.labels import as_integer, is_integer
from qburn.graph.reading import Reading

__all__ = [
    "BLANKS",
    "COMMENTS",
    "NUMBER",
    "SAMPLE",
    "TOP",
    "Document",
    "Line",
    "check_size",
    "is_number",
    "shown",
]

SAMPLE = 1000  # The rows that a layout is judged by.
TOP = 10  # The rows among which titles and a header may be.
COMMENTS = ("#", "%", "//")
# Spaces, and what editors leave unseen: no-break and zero-width spaces, marks, DOS's end of file.
BLANKS = " \f\v\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"
NUMBER = "[0-9]{1,30}"

_DECIMAL = re.compile(r"[-+]?[0-9]++(?:\.[0-9]*+)?(?:[eE][-+]?[0-9]++)?")
_FAILED_CELLS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!")  # These are no comments.
_LINE = re.compile(rb"[^\r\n]+")


class Line(NamedTuple):
    """A line that is not empty. Tabs are kept at its ends, where they delimit empty cells."""

    start: int
    end: int
    text: str


@dataclass
class Document(Reading):
    """UTF-8 text. Places in it are byte offsets, which become line numbers only in messages.

    `format` to `member` are what the user said. `delimiter` is set if it is known already.
    """

    data: Bytes = b""
    format: str | None = None
    header: str | None = None
    columns: str | None = None
    footer: int | None = None
    member: str | None = None
    delimiter: str | None = None

    def lines(
        self, start: int = 0, comments: tuple[str, ...] = COMMENTS, stop: int | None = None
    ) -> Iterator[Line]:
        """The lines from `start` to `stop` that are neither empty nor comments."""
        for match in _LINE.finditer(self.data, start, len(self.data) if stop is None else stop):
            begin, end = match.span()
            if end - begin > limits.LINE:
                cause = f"longer than the limit of {limits.LINE:,} bytes"
                raise TooLargeError(f"{self.place(begin)}: {cause}")
            text = match[0].decode().strip(BLANKS)
            bare = text.lstrip()
            if bare and (not bare.startswith(comments) or bare.startswith(_FAILED_CELLS)):
                yield Line(begin, end, text)

    def last_lines(self, start: int, comments: tuple[str, ...] = COMMENTS) -> Iterator[Line]:
        """The same lines, from the end of the file up."""
        stop = len(self.data)
        while stop > start:
            begin = max(start, self.data.rfind(b"\n", max(start, stop - limits.LINE), stop))
            begin = max(begin, self.data.rfind(b"\r", begin, stop))
            yield from self.lines(begin, comments, stop)
            stop = begin

    def first_line(self) -> Line:
        if (line := next(self.lines(), None)) is None:
            raise InputError(f"{self.name}: there is no graph in the file")
        return line

    def aside(self) -> "Document":
        """The same text, for a trial reading whose notices do not count."""
        return replace(self, notices=[], guesses=[])

    def adopt(self, trial: "Document") -> None:
        for notice in trial.notices:
            (self.guess if notice in trial.guesses else self.note)(notice)

    def line(self, offset: int) -> str:
        return f"line {line_at(self.data, offset)}"

    def quote(self, line: Line) -> str:
        return f"{self.line(line.start)}, {shown(line.text)},"

    def place(self, offset: int) -> str:
        return f"{self.name} {self.line(offset)}"

    def error(self, place: int | str, cause: str) -> InputError:
        """`place` is an offset, or words such as "link 3" where the parser keeps no offsets."""
        where = self.place(place) if isinstance(place, int) else f"{self.name} {place}"
        return InputError(f"{where}: {cause}")

    def choose(self, titles: Sequence[str]) -> int:
        """Which of the file's graphs to read. This uses up --member."""
        member, self.member = self.member, None
        return choose(self.name, titles, member)

    def as_numbers(self, edges: Edges) -> Edges:
        """The edges on integer labels, if all are whole numbers, however they were written."""
        names = cast(Sequence[str], edges.labels)
        text = not self.verbatim and len(names) and isinstance(names[0], str)
        if not (text and all(is_integer(as_integer(name)) for name in names)):
            return edges
        whole = {name: as_integer(name) for name in names}
        spelt = [name for name in names if whole[name] != name]
        self.aliases.update({name: int(whole[name]) for name in spelt})
        self.note(f"numbers such as {shown(spelt[0])} were read as integers")
        position = {number: v for v, number in enumerate(dict.fromkeys(whole.values()))}
        merged = np.array([position[number] for number in whole.values()])
        return from_names(position, merged[np.column_stack(edges[1:])], sort=True)

    def check_size(self, offset: int, vertices: int, edges: int | None = None) -> None:
        """Refuse a declared size before anything is allocated for it."""
        # No format names a vertex in less than a byte.
        named = len(self.data) if edges is None else min(2 * edges, len(self.data))
        check_size(self.place(offset), vertices, edges or 0, named)

    def check_depth(self, offset: int, depth: int) -> None:
        if depth > limits.NESTING:
            raise TooLargeError(f"{self.place(offset)}: nested more than {limits.NESTING} deep")

    def check_count(
        self, offset: int, declared: int, edges: Edges, advice: str = "", *, surplus: str = ""
    ) -> None:
        """Too few rows mean a file cut short. Too many must repeat edges, or else are refused.

        Where every row is surely an edge, `surplus` is the flag that confirms keeping them all.
        """
        counts = f"the file declares {declared:,} edges and holds {len(edges.tails):,}"
        if len(edges.tails) < declared:
            raise self.error(offset, f"{counts}; it may be cut short{advice}")
        if len(edges.tails) == declared:
            return
        low, high = np.sort([edges.tails, edges.heads], axis=0).astype(np.int64)
        pairs = np.unique(low << 32 | high)
        if declared in (len(pairs), np.count_nonzero(pairs >> 32 != pairs & 0xFFFFFFFF)):
            return
        if self.format or self.header == "counts":
            self.note(f"{counts}; all were read")
        elif surplus:
            self.guess(f"{counts}; all were read ({surplus} confirms)")
        else:
            flags = "--footer N leaves out the last N rows, and --header counts reads them all"
            raise self.error(offset, f"{counts}; {flags}{advice}")


def check_size(place: str, vertices: int, edges: int, named: int) -> None:
    """Refuse a declared size. At most `named` of the vertices can have an edge."""
    for count, limit, what in (
        (vertices, limits.VERTICES, "vertices"),
        (edges, limits.EDGES, "edges"),
    ):
        if count > limit:
            raise TooLargeError(f"{place}: declares {count:,} {what}, and the limit is {limit:,}")
    if vertices - named > limits.ISOLATED:
        raise TooLargeError(
            f"{place}: declares {vertices:,} vertices, of which its edges can reach at most "
            f"{named:,}. Each of the others would take a round of its own, and the limit is "
            f"{limits.ISOLATED:,}: check the declared size"
        )
    require_memory(
        24 * vertices, f"{place}: a graph of {vertices:,} vertices", "check the declared size"
    )


def is_number(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None


def shown(text: str) -> str:
    """A piece of the file, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
