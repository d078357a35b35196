"""A decoded input on its way through a reader, with the user's choices and the notices so far."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qburn.errors import InputError, TooLargeError
from qburn.formats import limits
from qburn.formats.source import Bytes, choose
from qburn.formats.text import line_at
from qburn.machine import require_memory

__all__ = ["BLANKS", "COMMENTS", "NUMBER", "WEIGHTS", "Document", "Line", "is_number", "shown"]

COMMENTS = ("#", "%", "//")
# Spaces, and what editors leave unseen: no-break and zero-width spaces, marks, DOS's end of file.
BLANKS = " \f\v\x1a\xa0\u2009\u200b\u202f\u3000\ufeff"
NUMBER = "[0-9]{1,30}"
WEIGHTS = "edge weights were ignored"

_DECIMAL = re.compile(r"[-+]?[0-9]++(?:\.[0-9]*+)?(?:[eE][-+]?[0-9]++)?")
_LINE = re.compile(rb"[^\r\n]+")


class Line(NamedTuple):
    """A line that is not empty. Tabs are kept at its ends, where they delimit empty cells."""

    start: int
    end: int
    text: str


@dataclass
class Document:
    """UTF-8 text. Places in it are byte offsets, which become line numbers only in messages."""

    name: str
    data: Bytes
    header: str | None = None
    columns: str | None = None
    member: str | None = None
    notices: list[str] = field(default_factory=list)

    def lines(self, start: int = 0, comments: tuple[str, ...] = COMMENTS) -> Iterator[Line]:
        """The lines from `start` on that are neither empty nor comments."""
        for match in _LINE.finditer(self.data, start):
            begin, end = match.span()
            if end - begin > limits.LINE:
                cause = f"longer than the limit of {limits.LINE:,} bytes"
                raise TooLargeError(f"{self.place(begin)}: {cause}")
            text = match[0].decode().strip(BLANKS)
            if (bare := text.lstrip()) and not bare.startswith(comments):
                yield Line(begin, end, text)

    def first_line(self) -> Line:
        if (line := next(self.lines(), None)) is None:
            raise InputError(f"{self.name}: there is no graph in the file")
        return line

    def aside(self) -> "Document":
        """The same text, for a trial reading whose notices do not count."""
        return replace(self, notices=[])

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

    def note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def choose(self, titles: Sequence[str]) -> int:
        """Which of the file's graphs to read. This uses up --member."""
        member, self.member = self.member, None
        return choose(self.name, titles, member)

    def check_size(self, offset: int, vertices: int, edges: int = 0) -> None:
        """Refuse a declared size before anything is allocated for it."""
        for count, limit, what in (
            (vertices, limits.VERTICES, "vertices"),
            (edges, limits.EDGES, "edges"),
        ):
            if count > limit:
                cause = f"declares {count:,} {what}, and the limit is {limit:,}"
                raise TooLargeError(f"{self.place(offset)}: {cause}")
        require_memory(
            24 * vertices,
            f"{self.place(offset)}: a graph of {vertices:,} vertices",
            "check the declared size",
        )

    def check_depth(self, offset: int, depth: int) -> None:
        if depth > limits.NESTING:
            raise TooLargeError(f"{self.place(offset)}: nested more than {limits.NESTING} deep")

    def check_count(self, offset: int, declared: int, found: int, advice: str = "") -> None:
        """Too few edge lines mean a file cut short. Too many are all kept."""
        counts = f"declares {declared:,} edges and holds {found:,}"
        if found < declared:
            raise self.error(offset, f"the file {counts}; it may be cut short{advice}")
        if found > declared:
            self.note(f"the file {counts}; all were read")


def is_number(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None


def shown(text: str) -> str:
    """A piece of the file, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
