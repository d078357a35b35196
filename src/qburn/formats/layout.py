"""Working out an edge list's delimiter, title rows, header row and endpoint columns."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

from qburn.errors import InputError
from qburn.formats.cells import DELIMITERS, split
from qburn.formats.document import Document, Line, is_number
from qburn.formats.rows import Table, rows
from qburn.graph.convert import DIRECTED

__all__ = ["find_delimiter", "find_table"]

SAMPLE = 1000  # The rows that a layout is judged by.
TOP = 10  # The rows among which titles and a header may be.

_ENDPOINTS = [
    re.compile(rf"(?:node|vertex)?(?:{words})(?:node|vertex)?(?:id|name|label)?")
    for words in (
        "source|src|from|start|origin|origen|sender|(?:node|vertex|id|name|user)[1a]",
        "target|tgt|dst|dest|destination|destino|to|end|receiver|(?:node|vertex|id|name|user)[2b]",
    )
]
_ATTRIBUTE = re.compile(r"(?i)w|weights?|value|id|index|type|date|time|timestamp|year|rating")
_ARROWS = ("-", "--", "->", "<->", "→")
_THOUSANDS = re.compile(r"[0-9]{1,3}(?:[\s,.'][0-9]{3})+")
_FIGURE = re.compile(r"[-+$€£]?[0-9][0-9\s.,:/%eE+-]*")  # Any locale's numbers, dates and times.
_GROUPS = re.compile(r'"[^"]*+"|\([^()]*+\)|\{.*')
_HINT = re.compile(r'"?sep=(.)"?')  # Excel's way to state the delimiter.

Row = tuple[Line, list[str]]


def find_delimiter(document: Document, start: int = 0) -> str:
    """The delimiter that splits most rows. Of several, the one that yields pairs of numbers."""
    texts = [line.text for line in islice(document.lines(start), SAMPLE)]
    if texts and (hint := _HINT.fullmatch(texts[0])) and hint[1] in DELIMITERS.values():
        return hint[1]
    texts = [text for text in texts if text.strip(',;|"\t ')]
    bare = [_GROUPS.sub("x", text) for text in texts]
    numeric = {}
    for delimiter in DELIMITERS.values():
        splits = [len(_filled(text, delimiter)) > 1 for text in bare]
        # Titles come first and do not split, so they do not count against a delimiter.
        titles = splits.index(True) if True in splits[:TOP] else 0
        if 2 * sum(splits) > len(splits) - titles:
            pairs = sum(_numeric(_filled(text, delimiter), (0, 1)) for text in texts)
            numeric[delimiter] = (pairs if 2 * pairs >= sum(splits) else 0, -titles)
    if not numeric:
        return next((d for d in DELIMITERS.values() if any(d in text for text in bare)), " ")
    # Spaces also split titles and names, so a real delimiter beats them unless numbers disagree.
    best = max(numeric, key=lambda d: (numeric[d][0], d != " ", numeric[d][1]))
    rivals = [name for name, d in DELIMITERS.items() if d != best and d in numeric]
    if not numeric[best][0] and best != "\t":
        for rival in rivals:
            if len({len(_filled(text, DELIMITERS[rival])) for text in bare}) == 1 and (
                rival != "space" or not all(best in text for text in bare)
            ):
                document.note(f"cells were split at {best!r}; --format {rival} would also fit")
    return best


def find_table(document: Document, delimiter: str) -> Table:
    """Where the edges start and which columns hold them. Every guess leaves a notice."""
    first = document.first_line()
    table = Table(first.end if _HINT.fullmatch(first.text) else 0, delimiter)
    sample = list(islice(rows(document, table), SAMPLE))
    if not sample:
        return table
    wanted = _wanted_columns(document)
    named = None if document.header == "none" else _named_header(sample, wanted)
    if named:
        skip, columns = named
    else:
        columns = _column_numbers(document, wanted) if wanted else _first_columns(sample)
        skip = 0 if document.header == "none" else _rows_above_edges(document, sample, columns)
    for line, _ in sample[: skip - bool(named)][:TOP]:
        document.note(
            f"{document.quote(line)} was taken for a title or column "
            "names (--header none reads it as an edge)"
        )
    header = sample[skip - 1][1] if named else None
    body = [cells for _, cells in sample[skip:] if cells != header]
    if skip and not named and not wanted:
        names = sample[skip - 1][1]
        free = [c for c, name in enumerate(names) if name and not _ATTRIBUTE.fullmatch(name)]
        if len(free) > 1 and any(map(_ATTRIBUTE.fullmatch, names)):
            columns = free[0], free[1]
    if skip and (named or not wanted) and _has_row_names(sample[skip - 1], sample[skip:]):
        columns = columns[0] + 1, columns[1] + 1
    if any(cell.lower() == "directed" for cells in body for cell in cells[max(columns) + 1 :]):
        document.note(DIRECTED)
    table = replace(
        table,
        start=sample[skip - 1][0].end if skip else table.start,
        columns=columns,
        header=header,
    )
    if named and delimiter != " " and not any(_numeric(cells, columns) for cells in body):
        # In a table of names with a header, "#python" is a name.
        table = replace(table, comments=tuple(f"{mark} " for mark in table.comments))
    if not named and not wanted:
        extras = f"columns {columns[0] + 1} and {columns[1] + 1} were read as the endpoints"
        advice = "; --format adjacency-list reads all as neighbours"
        ragged = len({len(cells) for cells in body}) > 1
        return replace(
            table,
            extras=f"{extras}, and the others, such as weights, were ignored "
            f"(--columns chooses{advice if ragged else ''})",
        )
    return table


def _filled(text: str, delimiter: str) -> list[str]:
    return [cell for cell in split(text, delimiter) or () if cell]


def _ends(cells: list[str], columns: tuple[int, int]) -> list[str]:
    return [cells[column] for column in columns if column < len(cells) and cells[column]]


def _numeric(cells: list[str], columns: tuple[int, int]) -> bool:
    return sum(bool(is_number(e) or _THOUSANDS.fullmatch(e)) for e in _ends(cells, columns)) == 2


def _wanted_columns(document: Document) -> list[str]:
    if document.columns is None:
        return []
    wanted = split(document.columns, ",") or []
    if len(wanted) != 2 or not all(wanted) or wanted[0] == wanted[1]:
        raise InputError(
            f"--columns is {document.columns!r}: give two different columns, by name or by "
            "number from 1, such as source,target or 2,3"
        )
    return wanted


def _column_numbers(document: Document, wanted: list[str]) -> tuple[int, int]:
    if not all(re.fullmatch("[1-9][0-9]{0,5}", column) for column in wanted):
        raise InputError(
            f"{document.name}: no header row has the columns {wanted[0]!r} and {wanted[1]!r}; "
            "--columns also takes numbers, from 1"
        )
    return int(wanted[0]) - 1, int(wanted[1]) - 1


def _first_columns(sample: list[Row]) -> tuple[int, int]:
    """The first two columns in use: a spreadsheet's table need not start at its left edge."""
    used = {i for _, cells in sample for i, cell in enumerate(cells) if cell}
    if len(used) > 2 and all(cells[1:2] and cells[1] in _ARROWS for _, cells in sample):
        used.discard(1)
    top = sample[0][1]
    if not top[0] and sum(map(bool, top)) > 1:  # pandas leaves its index column unnamed.
        used.discard(0)
    first, second, *_ = *sorted(used), max(used) + 1
    return first, second


def _named_header(sample: list[Row], wanted: list[str]) -> tuple[int, tuple[int, int]] | None:
    """The rows down to a header that names both endpoints, and the columns that it names."""
    if wanted and all(map(str.isdecimal, wanted)):
        return None
    for i, (_, cells) in enumerate(sample[:TOP]):
        if wanted:
            names = [cell.casefold() for cell in cells]
            found = [[c for c, name in enumerate(names) if name == w.casefold()] for w in wanted]
        else:
            names = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
            found = [[c for c, name in enumerate(names) if p.fullmatch(name)] for p in _ENDPOINTS]
        if not all(found) or found[0] == found[1]:
            continue
        columns = found[0][0], found[1][0]
        others = [row for _, row in sample if row != cells]
        above = [row for _, row in sample[:i] if len(_ends(row, columns)) == 2]
        uses = Counter(end for row in (cells, *others) for end in _ends(row, columns))
        # A vertex may be called "source" or "end". Then it has other edges, or edges lie above it.
        alone = all(uses[end] == 1 for row in (cells, *above) for end in _ends(row, columns))
        if wanted or (alone and not any(_numeric(row, columns) for row in above)):
            return i + 1, columns
    return None


def _rows_above_edges(document: Document, sample: list[Row], columns: tuple[int, int]) -> int:
    """How many rows at the top differ from those below, and share no vertex with them."""
    table = [cells for _, cells in sample]
    uses = Counter(end for cells in table for end in _ends(cells, columns))
    lower = table[min(TOP, len(table) // 2) :]
    width = Counter(map(len, lower)).most_common(1)[0][0]
    numbers = [
        c
        for c in range(width)
        if 10 * sum(c < len(row) and bool(_FIGURE.fullmatch(row[c])) for row in lower)
        > 9 * len(lower)
    ]
    skip = 0
    for cells in table[: min(TOP, len(table) - 1)]:
        ends = _ends(cells, columns)
        if len(ends) == 2:
            if document.header == "names" and len(cells) == width and not skip:
                return 1
            if _numeric(cells, columns) or any(uses[end] > 1 for end in ends):
                break
            if len(cells) == width:
                unlike = bool(numbers) and not any(map(is_number, ends))
                unlike = unlike and not any(_FIGURE.fullmatch(cells[c]) for c in numbers)
            else:
                unlike = set(columns) <= set(numbers) or not all(map(is_number, cells[2:]))
            if not unlike:
                if document.header is None and len(table) > 2:
                    line = sample[skip][0]
                    document.note(
                        f"{document.quote(line)} was read as an edge (--header names skips it)"
                    )
                break
        elif not ends or is_number(ends[0]) or uses[ends[0]] > 1:
            break
        skip += 1
    if document.header == "names" and not (skip and len(_ends(table[skip - 1], columns)) == 2):
        skip += 1
    return skip


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """Whether each row starts with a quoted row number that the header omits, as R writes."""
    return bool(body) and all(
        len(cells) == len(header[1]) + 1 and line.text.startswith(f'"{i}"')
        for i, (line, cells) in enumerate(body, 1)
    )
