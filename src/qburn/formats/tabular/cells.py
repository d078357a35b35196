"""The lines of a table to rows of cells, and what a cell holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

from qburn.formats.decoding.document import BLANKS, COMMENTS, SAMPLE, Document, Line, is_number

__all__ = [
    "DELIMITERS",
    "MISSING",
    "Columns",
    "Row",
    "TableLayout",
    "counts_rows",
    "delimiter_in",
    "flag_for",
    "is_open",
    "kind",
    "rows",
    "sample_of",
    "split",
]

Row = tuple[Line, list[str]]
Columns = tuple[int, int]  # Those of the tail and the head, from 0.

CELL_LINES = 100  # The lines that one row may span, by quoting line ends.

# In order of preference: a name is far likelier to hold a space or a comma than a tab.
DELIMITERS = {"tsv": "\t", "semicolon": ";", "csv": ",", "pipe": "|", "space": " "}
MISSING = re.compile(r"(?i)n/?a|nan|<na>|null|none|inf|[?-]|\\N|#n/a|#[\w/]+[!?]")

_QUOTED = r'"(?P<double>(?:[^"]|"")*+)"'
# networkx writes tuple labels and attribute dictionaries with spaces inside, and no quotes.
_WORD = re.compile(
    rf"(?P<comment>(?<=\s)#(?:\s.*|$))|(?:{_QUOTED}|'(?P<single>[^']{{0,999}}+)')(?!\S)"
    r"|(?P<bare>\([^()]*+\)(?!\S)|Unnamed: \S+|\{['\"}].*|\S+)"
)
_GROUPING = re.compile(r"""["'({#]|Unnamed: """)
_TRIM = BLANKS + "\t"
_INTEGER = re.compile(r"[-+]?[0-9]+|[0-9]{1,3}(?:[\s,'][0-9]{3})+")
_FIGURE = re.compile(r"[-+$€£]?[0-9][0-9\s.,:/%eETZ+-]*")  # Any locale's numbers, dates and times.


@dataclass(frozen=True)
class TableLayout:
    """Where the rows start and stop, and how they are laid out."""

    start: int
    delimiter: str = " "
    columns: Columns = (0, 1)
    comments: tuple[str, ...] = COMMENTS
    stop: int | None = None
    header: list[str] | None = None  # Files that were joined end to end repeat it.
    tag: str = ""  # A letter that may open a row, such as DIMACS's "e".
    advice: str = ""  # For a row that lacks an endpoint.
    heading: Sequence[str] = ()  # The row of names above the edges, if there is one.
    located: bool = False  # Whether those names, or the user, put the endpoints beyond doubt.

    def ends(self, cells: list[str]) -> list[str]:
        """Those of a row's two endpoints that are there."""
        tail, head = self.columns
        if tail < len(cells) > head and cells[tail] and cells[head]:
            return [cells[tail], cells[head]]
        return [cells[c] for c in self.columns if c < len(cells) and cells[c]]


def flag_for(columns: Sequence[int]) -> str:
    return f"--columns {','.join(str(c + 1) for c in columns)}"


def rows(document: Document, table: TableLayout) -> Iterator[Row]:
    """Each row that is not empty, as cells."""
    lines = document.lines(table.start, table.comments, table.stop)
    for line in lines:
        cells = split(line.text, table.delimiter)
        if cells is None and table.delimiter != " ":
            for more in islice(document.lines(line.end, (), table.stop), CELL_LINES):
                line = Line(line.start, more.end, f"{line.text}\n{more.text}")
                if not more.text.lstrip().startswith(table.comments):
                    next(lines)
                if (cells := split(line.text, table.delimiter)) is not None:
                    break
        if cells is None:
            raise document.error(line.start, "a quotation mark is never closed")
        if any(cells):
            yield line, cells[1:] if table.tag and cells[0] == table.tag else cells


def sample_of(document: Document, table: TableLayout) -> list[Row]:
    return [row for row in islice(rows(document, table), SAMPLE) if row[1] != table.header]


def kind(cell: str) -> str:
    """One of "integer", "decimal", "figure" for dates, prices and the like, and "word"."""
    if _INTEGER.fullmatch(cell):
        return "integer"
    return "decimal" if is_number(cell) else "figure" if _FIGURE.fullmatch(cell) else "word"


def is_open(cell: str) -> bool:
    """Whether it leaves a bracket open, as a piece of other text does and a name seldom."""
    return sum(map(cell.count, "([{")) > sum(map(cell.count, ")]}"))


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column counts up from 0 or 1."""
    first = int(cells[0] == "1")
    return all(cell == str(i) for i, cell in enumerate(cells, first))


def delimiter_in(line: str) -> str:
    """The delimiter of a short list, which has too few lines for `find_delimiter`."""
    return next((mark for mark in "\t;," if mark in line), " ")


def split(text: str, delimiter: str) -> list[str] | None:
    """The cells without quotes and padding, or None if a quote is left open.

    The delimiter " " stands for any run of white space. The csv module does not serve: it either
    rejects a space after a closing quote or accepts a quote that never closes, and it cannot tell
    padding from spaces inside quotes.
    """
    if delimiter == " ":
        if not _GROUPING.search(text):
            return text.split()
        pattern = _WORD
    elif '"' in text:
        pattern, text = _cell(delimiter), text + delimiter
    else:
        return [cell.strip(_TRIM) for cell in text.split(delimiter)]
    cells = []
    for match in pattern.finditer(text):
        if match.lastgroup == "double":
            cells.append(match["double"].replace('""', '"'))
        elif match.lastgroup == "single":
            cells.append(match["single"])
        elif match.lastgroup == "bare":
            cells.append(match["bare"].strip(_TRIM))
            if cells[-1].startswith('"') and cells[-1].count('"') % 2:
                return None
    return cells


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    end, padding = re.escape(delimiter), f"[{_TRIM.replace(delimiter, '')}]*+"
    return re.compile(f"{padding}{_QUOTED}{padding}{end}|(?P<bare>[^{end}]*+){end}")
