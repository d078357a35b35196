"""Working out the rows above an edge list's edges, and the columns that hold them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, islice

from qburn.formats.decoding.document import SAMPLE, TOP, Document, is_number
from qburn.formats.tabular import headings
from qburn.formats.tabular.cells import MISSING, Row, TableLayout, counts_rows, flag_for, kind, rows
from qburn.formats.tabular.delimiter import HINT, both_numbers, find_delimiter
from qburn.formats.tabular.footer import RULE, TOTAL, find_footer
from qburn.formats.tabular.likeness import Choice, Pair, choose_columns

__all__ = ["find_layout"]

_FAR_ID = 10  # If all other vertices are numbered from here up, 0 and 1 are none.
_ARROWS = {"-", "--", "->", "<->", "-->", "=>", "→"}
_UNIT = re.compile(r"(?i)[-–—#]|\(.*\)|\[.*\]|n/a|none|id|no\.?|units?|text|str(?:ing)?|int\w*")
_STATEMENT = re.compile(
    r"(?i)\W*(?:\d+ |(?:number|no\.?) of )?(?:nodes|vertices|edges|links|arcs)\b"
)
_STYLES = (re.compile(r"\d").search, str.isupper, str.islower, lambda name: not name.isascii())


def find_layout(document: Document) -> TableLayout:
    """Where the edges start and stop, and which columns hold them."""
    first = document.first_line()
    table = TableLayout(first.end if HINT.fullmatch(first.text) else 0, find_delimiter(document))
    sample = list(islice(rows(document, table), SAMPLE))
    if not sample:
        return table
    wanted, headed = headings.wanted_columns(document.columns)[:2], document.header != "none"
    top = _short_header(document, sample, table) if headed and "1" not in wanted else 0
    if top:  # Give the row names the empty title that other writers do.
        line, cells = sample[top - 1]
        table, sample[top - 1] = replace(table, header=cells), (line, ["", *cells])
    if headed and (named := _named_header(sample, table, wanted)):
        top, table = named
    elif wanted:
        tail, head = headings.column_numbers(document.name, (), wanted, 10**6)
        table = replace(table, columns=(tail, head), located=True)
    else:
        top, table = _unnamed_columns(document, sample, table, top)
    table = _below_header(document, sample, table, top)
    if document.directed and not wanted:
        table = replace(table, columns=headings.forwards(table.heading, table.columns))
    return find_footer(document, table)


def _named_header(
    sample: list[Row], table: TableLayout, wanted: list[str]
) -> tuple[int, TableLayout] | None:
    """The rows down to a header that names both endpoints, and the table with those columns."""
    for i, (_, cells) in enumerate(sample[:TOP]):
        if not (columns := headings.by_name(cells, wanted)) or "".join(wanted).isdecimal():
            continue
        table = replace(table, columns=columns)
        pairs = [table.ends(row) for _, row in sample if row != cells]
        above = [pair for pair in pairs[:i] if len(pair) == 2]
        ends, uses = table.ends(cells), Counter(chain(*pairs))
        # A vertex may be called "source" or "node1". Then it has other edges than this row, or
        # edges lie above it, or "node3" and "node4" lie below.
        shared = any(uses[end] for end in ends) or any(uses[end] > 1 for end in chain(*above))
        series = len(cells) == 2 and all(re.sub("1$", k, ends[0]) in uses for k in "34")
        if wanted or not (shared or series or len(above) > 3 or any(map(both_numbers, above))):
            # Among names between delimiters, "#python" is a name, and a comment needs a space.
            if table.delimiter != " " and not any(map(both_numbers, pairs[i:])):
                table = replace(table, comments=tuple(f"{mark} " for mark in table.comments))
            return i + 1, replace(table, header=table.header or cells, located=True)
    return None


def _short_header(document: Document, sample: list[Row], table: TableLayout) -> int:
    """The rows down to a header that has no cell above the row names, as R's; or else 0."""
    width = len(sample[len(sample) // 2][1])
    top = next((i for i, row in enumerate(sample[:TOP][:-1], 1) if len(row[1]) == width - 1), 0)
    line, titles = sample[top - 1]
    body = [row for row in sample[top:] if row[1] != titles]
    grid = [cells for _, cells in body if len(cells) == width]
    if width < 3 or not top or len(grid) < max(min(3, len(body)), len(body) - 1, 1):
        return 0
    names = [cells[0] for cells in grid]
    indented = document.data[line.start] == ord(" ") != document.data[body[-1][0].start]
    # Where tables were joined end to end, the header comes again and so do the row names.
    unique = len(set(names)) == len(names) or len(body) < len(sample) - top
    own = [title for title in titles if not headings.INDEX.fullmatch(title)]
    if own == [str(c) for c in range(len(own))]:  # pandas's names for columns that have none.
        titled = indented or (names[0] == "0" and counts_rows(names))
    else:
        words = all(titles) and not any(map(is_number, titles))
        titled = (words and set(titles).isdisjoint(chain(*grid))) or bool(headings.by_name(titles))
    if not (titled and (unique or indented)):
        return 0
    quoted = counts_rows(names) and body[0][0].text.startswith('"')
    sure = quoted or (indented and unique) or (document.columns or "x")[0].isdecimal()
    return top if sure or _shifts(document, table, sample[top - 1], grid) else 0


def _shifts(document: Document, table: TableLayout, header: Row, grid: list[list[str]]) -> bool:
    """Whether the cell that a header lacks is that of the row names, and not of a last column."""
    line, titles = header
    known = headings.by_name(titles) or headings.by_heading(titles)
    tail, head = known or (0, 1)
    plain, shifted = Pair(grid, (tail, head)), Pair(grid, (tail + 1, head + 1))
    worse = plain.alike and sum(shifted.flaws.values()) > sum(plain.flaws.values())
    title = table.delimiter == " " and not known and not is_number(titles[0])
    if (plain.alike and not shifted.alike) or (worse and title):
        return False
    cause = "the header is one cell short"
    if worse and not counts_rows([cells[0] for cells in grid]) and not document.format:
        raise document.error(line.start, f"{cause}: {shifted.preview()}; {plain.preview()}")
    flags = f"{flag_for(shifted.columns)} confirms; {flag_for(plain.columns)} reads it as vertices"
    document.guess(f"{cause}, so the first column was read as row names ({flags})")
    return True


def _unnamed_columns(
    document: Document, sample: list[Row], table: TableLayout, top: int
) -> tuple[int, TableLayout]:
    """The rows down to a header over row names, or 0; and the columns that no header locates."""
    used = _columns_in_use(sample)
    first = top or next((i for i, row in enumerate(sample, 1) if sum(map(bool, row[1])) > 1), 1)
    titles = sample[first - 1][1]
    while len(used) > 2 and used[0] < len(titles) and headings.INDEX.fullmatch(titles[used[0]]):
        used, top = used[1:], first * (document.header != "none")
    table = replace(table, columns=(used[0], used[1]))
    above, heading = _Top(sample, table).rows_above(document.header, top)
    columns = headings.by_heading(heading) if len(heading) == len(_lower_rows(sample)[0]) else None
    if columns and (min(columns) < used[0] or columns == table.columns):
        return top, table
    # A last row of totals would spoil a column that counts up or never changes.
    body = [cells for _, cells in sample[above:] if not TOTAL.fullmatch(cells[0])]
    named = columns and Choice(columns, "the endpoints were chosen by their columns' names")
    choice = named or choose_columns(body, used)
    ragged = len(set(map(len, body))) > 2  # Such rows are refused later, with better advice.
    if not (choice.clear or document.format or ragged):
        raise document.error(sample[above][0].start, choice.notice)
    if choice.notice:
        document.guess(f"{choice.notice} ({flag_for(choice.columns)} confirms)")
    return top, replace(table, columns=choice.columns)


def _columns_in_use(sample: list[Row]) -> list[int]:
    """Two or more: not a spreadsheet's empty margin, nor an arrow between the ends."""
    linked = [cells for _, cells in sample if sum(map(bool, cells)) > 1] or [sample[0][1]]
    used = sorted({c for cells in linked for c, cell in enumerate(cells) if cell})
    if len(used) > 2:
        between = {"".join(cells[used[1] : used[1] + 1]) for cells in _lower_rows(sample)}
        if between <= _ARROWS:
            del used[1]
    return used if len(used) > 1 else [used[0], used[0] + 1]


def _lower_rows(sample: list[Row]) -> list[list[str]]:
    """The rows that are too far down to be titles."""
    return [cells for _, cells in sample[min(TOP, len(sample) // 2) :]]


def _below_header(
    document: Document, sample: list[Row], table: TableLayout, top: int
) -> TableLayout:
    """The table from its first edge on. The `top` rows are known to end with a header."""
    above, heading = _Top(sample, table).rows_above(document.header, top)
    sure = bool(document.header or (top and table.located))
    for line, cells in sample[:above]:
        notice = f"{document.quote(line)} was taken for a title, column names or units"
        if not sure and len(table.ends(cells)) == 2:
            document.guess(f"{notice} (--header names confirms; --header none reads it as an edge)")
        elif not (cells is heading and top and table.located):
            document.note(notice)
        sure |= cells is heading
    return replace(table, heading=heading, start=sample[above - 1][0].end if above else table.start)


class _Top:
    """The first rows of a sample. One is no edge if it is unlike the rest and shares no vertex.

    `figures` lists the columns in which over nine cells of ten are numbers, dates or the like.
    """

    def __init__(self, sample: list[Row], table: TableLayout) -> None:
        self.sample, self.table, self.grid = sample, table, [cells for _, cells in sample]
        self.ends = [table.ends(cells) for cells in self.grid]
        lower = _lower_rows(sample)[: 10 * TOP]
        self.width = Counter(map(len, lower)).most_common(1)[0][0]
        figures = Counter(c for row in lower for c, cell in enumerate(row) if kind(cell) != "word")
        self.figures = [c for c in range(self.width) if 10 * figures[c] > 9 * len(lower)]
        self.numbered = set(table.columns) <= set(self.figures)

    def rows_above(self, header: str | None, top: int) -> tuple[int, list[str]]:
        """How many rows are above the edges, and which of them names the columns.

        `header` is the user's word on the first row. The `top` rows end with a known header.
        """
        heading, owed = self.grid[top - 1] if top else [], header == "names" and not top
        if header == "none" or all(len(ends) < 2 for ends in self.ends):
            return top, heading
        for i in range(top, min(top + TOP, len(self.grid) - (not owed))):
            headed = len(heading) >= self.width and len(self.table.ends(heading)) == 2
            titles = (i < 4 or i == top) and self._is_heading(top, i)
            if titles or (i == top and self._is_no_edge(i, headed)):
                owed &= len(self.ends[i]) < 2
            elif i == top and owed:
                owed = False
            else:
                continue
            top = i + 1
            if titles or not (headed or RULE.fullmatch(self.sample[i][0].text)):
                heading = self.grid[i]
        return top, heading

    def _is_heading(self, top: int, i: int) -> bool:
        """Whether row i reads like column names, below titles that begin at row `top`."""
        ends, above = self.ends[i], list(chain(*self.ends[top : i + 1]))
        if len(ends) < 2 or any(map(is_number, above)):
            return False
        if i and (min(map(len, ends)) < 3 or i > len(self.grid) - 3):
            return False
        below = set(chain(*self.ends[i + 1 :]))
        return below.isdisjoint(above) and headings.is_heading(self.grid[i], below)

    def _is_no_edge(self, i: int, headed: bool) -> bool:
        (line, cells), ends = self.sample[i], self.ends[i]
        if RULE.fullmatch(line.text) or (_STATEMENT.match(line.text) and self.numbered):
            return True
        if both_numbers(ends):
            return not headed and self._numbers_columns(i)
        if i + 1 < len(self.grid) and RULE.fullmatch(self.sample[i + 1][0].text):
            return True
        below = set(chain(*self.ends[i + 1 :]))
        if not below.isdisjoint(ends):
            return False
        if self._has_words_above_figures(cells):
            return True
        if headed and (len(cells) > 1 or self.table.located):  # Only units or types may follow.
            return all(map(_UNIT.fullmatch, ends)) and not any(name[0] in "([" for name in below)
        if len(ends) < 2:
            return not any(map(is_number, ends))
        if len(cells) != self.width:
            return self.numbered or (below.isdisjoint(cells) and not all(map(is_number, cells[2:])))
        # Many names may share a style, such as having a digit, that both of these lack.
        return len(below) > 7 and any(all(map(s, below)) and not any(map(s, ends)) for s in _STYLES)

    def _has_words_above_figures(self, cells: list[str]) -> bool:
        above = [cells[c] for c in self.figures if c < len(cells)]
        words = all(kind(cell) == "word" and not MISSING.fullmatch(cell) for cell in above)
        return words and any(above) and not any(map(is_number, self.table.ends(cells)))

    def _numbers_columns(self, i: int) -> bool:
        """Whether row i is the 0, 1, … that pandas writes above columns without names."""
        if self.grid[i] != [str(c) for c in range(self.width)]:
            return False
        if len(self.grid) > 2 and counts_rows([cells[0] for cells in self.grid[i:]]):
            return False
        below = Pair(self.grid[i + 1 :], self.table.columns)
        if not any(map(is_number, below.tails + below.heads)):
            return True
        kinds = (set(map(kind, column)) for column in zip(*self.grid[i + 1 :], strict=False))
        if self.table.delimiter != " " and any("integer" not in found for found in kinds):
            return True
        lowest = min(chain(*below.numbers), default=0)
        odd = (lowest > 2 and below.has_gaps) or (lowest > 0 and self.width > 2)
        return lowest >= _FAR_ID or (odd and self.table.delimiter != " ")
