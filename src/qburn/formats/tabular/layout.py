"""Working out the rows above an edge list's edges, and the columns that hold them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from qburn.errors import InputError
from qburn.formats.decoding.document import SAMPLE, TOP, Document, is_number
from qburn.formats.tabular.cells import Row, Table, kind, rows
from qburn.formats.tabular.columns import (
    by_content,
    by_heading,
    by_name,
    flag_for,
    forwards,
    is_heading,
    wanted_columns,
)
from qburn.formats.tabular.delimiter import HINT, both_numbers, find_delimiter
from qburn.formats.tabular.footer import RULE, TOTAL, find_footer

__all__ = ["Layout", "find_layout"]

_ARROWS = ("-", "--", "->", "<->", "-->", "=>", "→")
_UNIT = re.compile(r"(?i)[-–—#]|\(.*\)|\[.*\]|n/a|none|id|no\.?|units?|text|str(?:ing)?|int\w*")
_STATEMENT = re.compile(
    r"(?i)\W*(?:\d+ |(?:number|no\.?) of )?(?:nodes|vertices|edges|links|arcs)\b"
)


class Layout(NamedTuple):
    """A table, the row of names above it, and whether that or the user located the endpoints."""

    table: Table
    heading: list[str]
    located: bool


def find_layout(document: Document) -> Layout:
    """Where the edges start and stop, and which columns hold them."""
    first = document.first_line()
    table = Table(first.end if HINT.fullmatch(first.text) else 0, find_delimiter(document))
    sample = list(islice(rows(document, table), SAMPLE))
    if not sample:
        return Layout(table, [], False)
    wanted = wanted_columns(document.columns)
    named = None if document.header == "none" else _named_header(sample, table, wanted)
    if named:
        top, table = named[0], replace(table, columns=named[1], header=sample[named[0] - 1][1])
    elif wanted:
        table = replace(table, columns=_column_numbers(document, wanted))
        top = _rows_above_edges(document, sample, table)
    else:
        top, table = _unnamed_columns(document, sample, table)
    heading = sample[top - 1][1] if top else []
    for line, cells in sample[: top - bool(named)]:
        sure = named or document.header or len(table.ends(cells)) < 2
        flags = "" if sure else " (--header names confirms; --header none reads it as an edge)"
        (document.note if sure else document.guess)(
            f"{document.quote(line)} was taken for a title or column names{flags}"
        )
    if top and (named or not wanted) and _has_row_names(document, sample[top - 1], sample[top:]):
        shifted = by_name(heading, wanted) or by_heading(heading) or (0, 1)
        table = replace(table, columns=(shifted[0] + 1, shifted[1] + 1))
    while top and top < len(sample) - 1 and (what := _under_header(sample, top, table)):
        document.note(f"{document.quote(sample[top][0])} was passed over as {what}")
        top += 1
    table = replace(table, start=sample[top - 1][0].end if top else table.start)
    if document.directed and not wanted:
        table = replace(table, columns=forwards(heading, table.columns))
    if (
        named
        and table.delimiter != " "
        and not any(both_numbers(table.ends(c)) for _, c in sample[top:])
    ):
        # In a table of names with a header, "#python" is a name.
        table = replace(table, comments=tuple(f"{mark} " for mark in table.comments))
    return Layout(find_footer(document, table), heading, bool(named or wanted))


def _column_numbers(document: Document, wanted: list[str]) -> tuple[int, int]:
    if not all(re.fullmatch("[1-9][0-9]{0,5}", column) for column in wanted):
        raise InputError(
            f"{document.name}: no header row has the columns {wanted[0]!r} and {wanted[1]!r}; "
            "--columns also takes numbers, from 1"
        )
    return int(wanted[0]) - 1, int(wanted[1]) - 1


def _named_header(
    sample: list[Row], table: Table, wanted: list[str]
) -> tuple[int, tuple[int, int]] | None:
    """The rows down to a header that names both endpoints, and the columns that it names."""
    if wanted and all(map(str.isdecimal, wanted)):
        return None
    for i, (_, cells) in enumerate(sample[:TOP]):
        if not (columns := by_name(cells, wanted)):
            continue
        ends = replace(table, columns=columns).ends
        others = [row for _, row in sample if row != cells]
        above = [row for _, row in sample[:i] if len(ends(row)) == 2]
        uses = Counter(end for row in (cells, *others) for end in ends(row))
        # A vertex may be called "source" or "node1". Then it has other edges, or edges lie above
        # it, or "node3" is below.
        alone = all(uses[end] == 1 for row in (cells, *above) for end in ends(row))
        stem = ends(cells)[0][:-1] if ends(cells)[0].endswith("1") else None
        kin = len(cells) == 2 and f"{stem}3" in uses and f"{stem}4" in uses
        if wanted or (
            alone
            and not kin
            and len(above) < 4
            and not any(both_numbers(ends(row)) for row in above)
        ):
            return i + 1, columns
    return None


def _unnamed_columns(document: Document, sample: list[Row], table: Table) -> tuple[int, Table]:
    """The rows above the edges and the endpoints' columns, where no header is sure to name them."""
    # A spreadsheet's table need not start at its left edge.
    linked = [cells for _, cells in sample if sum(map(bool, cells)) > 1] or [sample[0][1]]
    used = sorted({c for cells in linked for c, cell in enumerate(cells) if cell})
    lower = [cells for _, cells in sample[min(TOP, len(sample) // 2) :]]
    arrows = len(used) > 2 and all(
        cells[used[1] : used[1] + 1] and cells[used[1]] in _ARROWS for cells in lower
    )
    if arrows:
        del used[1]
    first = sample[0][1]
    # pandas leaves its index column unnamed.
    indexed = (
        len(used) > 2 and len(first) > used[0] and not first[used[0]] and sum(map(bool, first)) > 1
    )
    used = [*used[indexed:], used[-1] + 1][: max(2, len(used) - indexed)]
    table = replace(table, columns=(used[0], used[1]))
    top = 1 if indexed and document.header != "none" else _rows_above_edges(document, sample, table)
    if (
        top
        and len(sample[top - 1][1]) == len(lower[0])
        and (columns := by_heading(sample[top - 1][1]))
    ):
        if min(columns) >= used[0] and columns != table.columns:
            document.guess(
                f"columns {_numbers(columns)} were read as the endpoints, by their names "
                f"({flag_for(columns)} confirms)"
            )
            table = replace(table, columns=columns)
        return top, table
    body = [cells for _, cells in sample[top:]]
    # A last row of totals would spoil a column that counts up or never changes.
    choice = by_content([cells for cells in body if not TOTAL.fullmatch(cells[0])], used)
    if choice.rival:
        flags = f"{flag_for(choice.rival)} or {flag_for(choice.columns)}"
        if not document.format:
            cause = f"{choice.reason}, so it may not hold vertices; choose with {flags}"
            raise document.error(sample[top][0].start, cause)
        document.guess(f"{choice.reason}, and was read as vertices (choose with {flags})")
    elif choice.reason:
        document.guess(
            f"columns {_numbers(choice.columns)} were read as the endpoints, because "
            f"{choice.reason} ({flag_for(choice.columns)} confirms)"
        )
        table = replace(table, columns=choice.columns)
        top = _rows_above_edges(document, sample, table)
    return top, table


def _numbers(columns: tuple[int, int]) -> str:
    return f"{columns[0] + 1} and {columns[1] + 1}"


def _rows_above_edges(document: Document, sample: list[Row], table: Table) -> int:
    """How many rows at the top differ from those below, and share no vertex with them."""
    grid = [cells for _, cells in sample]
    if document.header == "none" or all(len(table.ends(cells)) < 2 for cells in grid):
        return 0
    uses = Counter(end for cells in grid for end in table.ends(cells))
    lower = grid[min(TOP, len(grid) // 2) :]
    width = Counter(map(len, lower)).most_common(1)[0][0]
    numbers = _figure_columns(lower, width)
    top = 0
    for i, cells in enumerate(
        grid[1 : min(4, len(grid) - 2)], 1
    ):  # Titles above a header of words.
        above = [end for row in grid[: i + 1] for end in table.ends(row)]
        named = len(ends := table.ends(cells)) == 2 and min(map(len, ends)) > 2
        if (
            named
            and all(uses[end] == above.count(end) and not is_number(end) for end in above)
            and is_heading(cells, uses.keys() - set(above))
        ):
            return i + 1
    for cells in grid[: min(TOP, len(grid) - 1)]:
        ends = table.ends(cells)
        if RULE.fullmatch(sample[top][0].text):
            if top and len(table.ends(grid[top - 1])) == 2:
                break
        elif _STATEMENT.match(sample[top][0].text) and set(table.columns) <= set(numbers):
            pass
        elif len(ends) == 2:
            if RULE.fullmatch(sample[top + 1][0].text) and not both_numbers(ends):
                return top + 1
            if document.header == "names" and len(cells) == width and not top:
                top += 1
                if set(table.columns) <= set(numbers):
                    continue
                break
            if any(uses[end] > 1 for end in ends) and not (top == 0 and _is_repeated(grid, table)):
                break
            below = [end for row in grid[top + 1 :] for end in table.ends(row)]
            if both_numbers(ends):
                # pandas numbers the columns that have no names.
                unlike = cells == list(map(str, range(width))) and not any(map(is_number, below))
            elif len(cells) == width:
                unlike = bool(numbers) and not any(map(is_number, ends))
                unlike = unlike and all(kind(cells[c]) == "word" for c in numbers)
                if top and len(grid[top - 1]) == width and len(table.ends(grid[top - 1])) == 2:
                    unlike = unlike and not _under_header(sample, top, table)
                unlike = unlike or (
                    not top and (is_heading(cells, below) or _stands_out(ends, below))
                )
            else:
                worded = not all(map(is_number, cells[2:])) and not any(uses[c] for c in cells[2:])
                unlike = worded or set(table.columns) <= set(numbers)
            if not unlike:
                break
        elif (
            (top and len(table.ends(grid[top - 1])) == 2 and _under_header(sample, top, table))
            or (ends and (is_number(ends[0]) or uses[ends[0]] > 1))
            or (not ends and top)
        ):
            break
        top += 1
    if document.header == "names" and all(len(table.ends(cells)) < 2 for cells in grid[:top]):
        top += 1
    return min(top, len(grid))


def _is_repeated(grid: list[list[str]], table: Table) -> bool:
    """Whether the first row is one word twice above numbers, as in "node,node"."""
    first, *rest = (table.ends(cells) for cells in grid)
    return first[0] == first[1] and not is_number(first[0]) and all(map(both_numbers, rest))


def _figure_columns(grid: list[list[str]], width: int) -> list[int]:
    return [
        c
        for c in range(width)
        if 10 * sum(c < len(row) and bool(row[c]) and kind(row[c]) != "word" for row in grid)
        > 9 * len(grid)
    ]


def _stands_out(ends: list[str], below: list[str]) -> bool:
    """Whether many names share a style, such as having a digit, that both of these lack."""
    styles = (
        lambda name: bool(re.search(r"\d", name)),
        str.isupper,
        str.islower,
        lambda name: not name.isascii(),
    )
    return len(set(below)) > 7 and any(
        all(map(style, below)) and not any(map(style, ends)) for style in styles
    )


def _under_header(sample: list[Row], i: int, table: Table) -> str:
    """What row i is, if it belongs to the header above it."""
    line, cells = sample[i]
    if RULE.fullmatch(line.text):
        return "a rule"
    below = [row for _, row in sample[i + 1 :]]
    ends, numbers = table.ends(cells), _figure_columns(below, len(cells))
    if not below or set(ends) & {end for row in below for end in table.ends(row)}:
        return ""
    worded = bool(numbers) and all(kind(cells[c]) == "word" for c in numbers)
    if not ends:
        return "units" if all(kind(cell) == "word" for cell in cells) else ""
    if all(_UNIT.fullmatch(end) for end in ends):
        bracketed = any(end[0] in "([" for row in below for end in table.ends(row))
        return "" if bracketed and not worded else "units"
    return (
        "units"
        if worded
        and len(ends) == 2
        and all(cells[c] for c in numbers)
        and not any(
            cells[c].lower() in ("na", "n/a", "nan", "null", "none", "inf", "?", "-")
            for c in numbers
            if c not in table.columns
        )
        else ""
    )


def _has_row_names(document: Document, header: Row, body: list[Row]) -> bool:
    """Whether each row starts with a row number that the header omits, as R and pandas write."""
    if not body or any(len(cells) != len(header[1]) + 1 for _, cells in body):
        return False
    if all(line.text.startswith(f'"{i}"') for i, (line, _) in enumerate(body, 1)):
        return True
    indents = [document.data[line.start] == 32 for line, _ in (header, body[-1])]
    distinct = len({cells[0] for _, cells in body}) == len(body)
    grid = [cells for _, cells in body]
    if distinct and indents == [True, False]:
        return True
    choice = by_content(grid, range(len(grid[0])))
    if choice.rival and not document.format:
        cause = "the rows have one cell more than the header; choose with --columns 2,3 or 1,2"
        raise document.error(body[0][0].start, cause)
    return distinct and choice.columns == (1, 2)
