"""Working out the rows above an edge list's edges, and the columns that hold them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, islice

from qburn.errors import InputError
from qburn.formats.decoding.document import SAMPLE, TOP, Document, is_number
from qburn.formats.tabular.cells import MISSING, Row, TableLayout, counts_rows, kind, rows
from qburn.formats.tabular.columns import (
    INDEX,
    Choice,
    Pair,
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

__all__ = ["find_layout"]

_FAR_ID = 10  # If all other vertices are numbered from here up, 0 and 1 are none.
_ARROWS = {"-", "--", "->", "<->", "-->", "=>", "→"}
_UNIT = re.compile(r"(?i)[-–—#]|\(.*\)|\[.*\]|n/a|none|id|no\.?|units?|text|str(?:ing)?|int\w*")
_STATEMENT = re.compile(
    r"(?i)\W*(?:\d+ |(?:number|no\.?) of )?(?:nodes|vertices|edges|links|arcs)\b"
)


def find_layout(document: Document) -> TableLayout:
    """Where the edges start and stop, and which columns hold them."""
    first = document.first_line()
    table = TableLayout(first.end if HINT.fullmatch(first.text) else 0, find_delimiter(document))
    sample = list(islice(rows(document, table), SAMPLE))
    if not sample:
        return table
    wanted = wanted_columns(document.columns)
    headed = document.header != "none"
    short = _short_header(document, sample, table) if headed and "1" not in wanted else 0
    if short:  # Give the row names the empty title that other writers do.
        line, cells = sample[short - 1]
        table, sample[short - 1] = replace(table, header=cells), (line, ["", *cells])
    return find_footer(document, _below_header(document, sample, table, wanted, short))


def _below_header(
    document: Document, sample: list[Row], table: TableLayout, wanted: list[str], short: int
) -> TableLayout:
    """The table from its first edge on, with its columns. `short` is from `_short_header`."""
    named = _named_header(sample, table, wanted) if document.header != "none" else None
    if named:
        top, columns = named
        table = replace(table, columns=columns, header=table.header or sample[top - 1][1])
    elif wanted:
        table = replace(table, columns=_column_numbers(document, wanted))
        top = short or _rows_above_edges(document, sample, table)
    else:
        top, table = _unnamed_columns(document, sample, table, short)
    table = replace(table, heading=sample[top - 1][1] if top else (), located=bool(named or wanted))
    table = _below_titles(document, sample, table, top, named=bool(named or (short and wanted)))
    if document.directed and not wanted:
        table = replace(table, columns=forwards(table.heading, table.columns))
    return _with_hashtags(table, sample[top:]) if named else table


def _with_hashtags(table: TableLayout, body: list[Row]) -> TableLayout:
    """Among names between delimiters, "#python" is a name, and a comment needs a space."""
    if table.delimiter == " " or any(both_numbers(table.ends(cells)) for _, cells in body):
        return table
    return replace(table, comments=tuple(f"{mark} " for mark in table.comments))


def _below_titles(
    document: Document, sample: list[Row], table: TableLayout, top: int, *, named: bool
) -> TableLayout:
    """The table without its `top` rows and any units under them, each of which is reported."""
    for line, cells in sample[: top - named]:
        notice = f"{document.quote(line)} was taken for a title or column names"
        if named or document.header or len(table.ends(cells)) < 2:
            document.note(notice)
        else:
            document.guess(f"{notice} (--header names confirms; --header none reads it as an edge)")
    while 0 < top < len(sample) - 1:
        what = _under_header(sample, top, table)
        if not what:
            break
        document.note(f"{document.quote(sample[top][0])} was passed over as {what}")
        top += 1
    return replace(table, start=sample[top - 1][0].end) if top else table


def _short_header(document: Document, sample: list[Row], table: TableLayout) -> int:
    """The rows down to a header that has no cell above the row names, as R's; or else 0."""
    width = len(sample[len(sample) // 2][1])
    shorter = [i for i, (_, cells) in enumerate(sample[:TOP][:-1], 1) if len(cells) == width - 1]
    if width < 3 or not shorter:
        return 0
    top = shorter[0]
    body = [row for row in sample[top:] if row[1] != sample[top - 1][1]]
    # A last row may be a footer.
    if not body or any(len(cells) != width for _, cells in body[: max(3, len(body) - 1)]):
        return 0
    joined = len(body) < len(sample) - top
    return top if _has_row_names(document, table, sample[top - 1], body, joined=joined) else 0


def _has_row_names(
    document: Document, table: TableLayout, header: Row, body: list[Row], *, joined: bool
) -> bool:
    """Whether the first column names the rows, which have one cell more than the `header`.

    Where tables were `joined` end to end, the header comes again and so do the row names.
    """
    line, titles = header
    names = [cells[0] for _, cells in body if len(cells) == len(titles) + 1]
    indented = document.data[line.start] == ord(" ") != document.data[body[-1][0].start]
    counted, unique = counts_rows(names), joined or len(set(names)) == len(names)
    if not _are_titles(titles, body, indexed=indented or (counted and names[0] == "0")):
        return False
    if (counted and body[0][0].text.startswith('"')) or (indented and unique):
        return True
    return (unique or indented) and _shifts(document, table, titles, body)


def _are_titles(cells: list[str], body: list[Row], *, indexed: bool) -> bool:
    """Whether they name columns. pandas's 0, 1, … do so only above rows that it has `indexed`."""
    own = [title for title in cells if not INDEX.fullmatch(title)]
    if own == [str(c) for c in range(len(own))]:
        return indexed
    below = {cell for _, row in body for cell in row}
    words = all(cells) and not any(map(is_number, cells)) and below.isdisjoint(cells)
    return words or by_name(cells) is not None


def _shifts(document: Document, table: TableLayout, titles: list[str], body: list[Row]) -> bool:
    """Whether the cell that a header lacks is that of the row names, and not of a last column."""
    if document.columns and document.columns[0].isdecimal():
        return True
    grid, known = [cells for _, cells in body], by_name(titles) or by_heading(titles)
    tail, head = known or (0, 1)
    plain, shifted = Pair(grid, (tail, head)), Pair(grid, (tail + 1, head + 1))
    worse = plain.alike and shifted.flaws > plain.flaws
    title = table.delimiter == " " and not known and not is_number(titles[0])
    if (plain.alike and not shifted.alike) or (worse and title):
        return False
    cause = "the header is one cell short"
    flags = flag_for(shifted.columns), flag_for(plain.columns)
    if worse and not counts_rows([cells[0] for cells in grid]) and not document.format:
        advice = "{} reads the first column as row names, and {} as vertices".format(*flags)
        raise document.error(body[0][0].start, f"{cause}; {advice}")
    advice = "{} confirms; {} reads it as vertices".format(*flags)
    document.guess(f"{cause}, so the first column was read as row names ({advice})")
    return True


def _column_numbers(document: Document, wanted: list[str]) -> tuple[int, int]:
    if not all(re.fullmatch("[1-9][0-9]{0,5}", column) for column in wanted):
        raise InputError(
            f"{document.name}: no header row has the columns {wanted[0]!r} and {wanted[1]!r}; "
            "--columns also takes numbers, from 1"
        )
    return int(wanted[0]) - 1, int(wanted[1]) - 1


def _named_header(
    sample: list[Row], table: TableLayout, wanted: list[str]
) -> tuple[int, tuple[int, int]] | None:
    """The rows down to a header that names both endpoints, and the columns that it names."""
    if wanted and all(map(str.isdecimal, wanted)):
        return None
    for i, (_, cells) in enumerate(sample[:TOP]):
        columns = by_name(cells, wanted)
        if columns and (wanted or not _may_be_edge(sample, i, replace(table, columns=columns))):
            return i + 1, columns
    return None


def _may_be_edge(sample: list[Row], i: int, table: TableLayout) -> bool:
    """A vertex may be called "source" or "node1".

    Then it has other edges than row i, or edges lie above that, or "node3" is below.
    """
    cells = sample[i][1]
    ends = table.ends(cells)
    others = [table.ends(row) for _, row in sample if row != cells]
    above = [table.ends(row) for _, row in sample[:i] if len(table.ends(row)) == 2]
    uses = Counter(chain(ends, *others))
    shared = any(uses[end] != 1 for end in chain(ends, *above))
    stem, digit = ends[0][:-1], ends[0][-1]
    series = len(cells) == 2 and digit == "1" and {f"{stem}3", f"{stem}4"} <= uses.keys()
    return shared or series or len(above) > 3 or any(map(both_numbers, above))


def _unnamed_columns(
    document: Document, sample: list[Row], table: TableLayout, top: int
) -> tuple[int, TableLayout]:
    """The rows above the edges, unless `top` has them, and the columns that no header locates."""
    used = _columns_in_use(sample)
    header = top or _first_filled(sample)
    titles, indexed = sample[header - 1][1], False
    while len(used) > 2 and used[0] < len(titles) and INDEX.fullmatch(titles[used[0]]):
        used, indexed = used[1:], document.header != "none"
    table = replace(table, columns=(used[0], used[1]))
    top = header if indexed else top or _rows_above_edges(document, sample, table)
    heading = sample[top - 1][1] if top else []
    columns = by_heading(heading) if len(heading) == len(_lower_rows(sample)[0]) else None
    if columns:
        if min(columns) < used[0] or columns == table.columns:
            return top, table
        return top, _moved(document, table, columns, "by their names")
    choice = _content_choice(document, sample[top:], used)
    if choice.reason and not choice.rival:
        table = _moved(document, table, choice.columns, f"because {choice.reason}")
        top = top if indexed else _rows_above_edges(document, sample, table)
    return top, table


def _first_filled(sample: list[Row]) -> int:
    """The rows down to the first with two filled cells."""
    return next((i for i, (_, cells) in enumerate(sample, 1) if sum(map(bool, cells)) > 1), 1)


def _content_choice(document: Document, body: list[Row], used: list[int]) -> Choice:
    """The columns by what they hold. Two choices are an error, or a guess if a format is named."""
    # A last row of totals would spoil a column that counts up or never changes.
    choice = by_content([cells for _, cells in body if not TOTAL.fullmatch(cells[0])], used)
    if choice.rival:
        flags = f"{flag_for(choice.rival)} or {flag_for(choice.columns)}"
        if not document.format:
            cause = f"{choice.reason}, so it may not hold vertices; choose with {flags}"
            raise document.error(body[0][0].start, cause)
        document.guess(f"{choice.reason}, and was read as vertices (choose with {flags})")
    return choice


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


def _moved(
    document: Document, table: TableLayout, columns: tuple[int, int], why: str
) -> TableLayout:
    notice = f"columns {columns[0] + 1} and {columns[1] + 1} were read as the endpoints, {why}"
    document.guess(f"{notice} ({flag_for(columns)} confirms)")
    return replace(table, columns=columns)


def _rows_above_edges(document: Document, sample: list[Row], table: TableLayout) -> int:
    """How many rows at the top differ from those below, and share no vertex with them."""
    first, told = _FirstRows(sample, table), document.header == "names"
    if document.header == "none" or all(len(ends) < 2 for ends in first.ends):
        return 0
    for i in range(1, min(4, len(sample) - 2)):
        if first.is_header_under_titles(i):
            return i + 1
    top = int(told and len(first.ends[0]) == 2 and len(first.grid[0]) == first.width)
    if top and not first.numbered:
        return top
    while top < min(TOP, len(sample) - 1):
        if first.is_underlined(top):
            return top + 1
        if not first.is_above_edges(top):
            break
        top += 1
    unmet = told and all(len(ends) < 2 for ends in first.ends[:top])  # Only titles so far.
    return min(top + unmet, len(sample))


class _FirstRows:
    """Questions about row i of a sample. `uses` counts each endpoint's rows, and `figures` lists
    the columns that hold no words further down."""

    def __init__(self, sample: list[Row], table: TableLayout) -> None:
        self.sample, self.table, self.grid = sample, table, [cells for _, cells in sample]
        self.ends = [table.ends(cells) for cells in self.grid]
        self.uses = Counter(chain(*self.ends))
        lower = _lower_rows(sample)
        self.width = Counter(map(len, lower)).most_common(1)[0][0]
        self.figures = _figure_columns(lower, self.width)
        self.numbered = set(table.columns) <= set(self.figures)

    def is_header_under_titles(self, i: int) -> bool:
        ends, above = self.ends[i], Counter(chain(*self.ends[: i + 1]))
        if len(ends) < 2 or min(map(len, ends)) <= 2 or any(map(is_number, above)):
            return False
        apart = all(self.uses[end] == count for end, count in above.items())
        return apart and is_heading(self.grid[i], self.uses.keys() - above.keys())

    def is_underlined(self, i: int) -> bool:
        words = len(self.ends[i]) == 2 and not both_numbers(self.ends[i])
        return words and bool(RULE.fullmatch(self.sample[i + 1][0].text))

    def is_above_edges(self, i: int) -> bool:
        """Whether it is a title or a header. What hangs under a header is found later."""
        text, ends = self.sample[i][0].text, self.ends[i]
        headed = i > 0 and len(self.ends[i - 1]) == 2
        if RULE.fullmatch(text):
            return not headed
        if _STATEMENT.match(text) and self.numbered:
            return True
        if len(ends) == 2:
            return self._numbers_columns(i) if both_numbers(ends) else self._is_unlike_edges(i)
        if headed and _under_header(self.sample, i, self.table):
            return False
        return not is_number(ends[0]) and self.uses[ends[0]] == 1 if ends else i == 0

    def _numbers_columns(self, i: int) -> bool:
        """Whether it is the 0, 1, … that pandas writes above columns without names."""
        if self.grid[i] != [str(c) for c in range(self.width)]:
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

    def _is_unlike_edges(self, i: int) -> bool:
        cells, ends = self.grid[i], self.ends[i]
        if any(self.uses[end] > 1 for end in ends):  # Only as in "node,node" above numbers.
            twice = i == 0 and ends[0] == ends[1] and all(map(both_numbers, self.ends[1:]))
            if not twice:
                return False
        if len(cells) != self.width:
            worded = not all(map(is_number, cells[2:])) and not any(self.uses[c] for c in cells[2:])
            return worded or self.numbered
        below = list(chain(*self.ends[i + 1 :]))
        if i == 0 and (is_heading(cells, below) or _stands_out(ends, below)):
            return True
        return self._has_words_above_figures(i)

    def _has_words_above_figures(self, i: int) -> bool:
        cells, ends = self.grid[i], self.ends[i]
        headed = i > 0 and len(self.grid[i - 1]) == self.width and len(self.ends[i - 1]) == 2
        if any(map(is_number, ends)) or (headed and _under_header(self.sample, i, self.table)):
            return False
        return bool(self.figures) and all(kind(cells[c]) == "word" for c in self.figures)


def _figure_columns(grid: list[list[str]], width: int) -> list[int]:
    """The columns in which over nine cells of ten are numbers, dates or the like."""
    figures = Counter(c for row in grid for c, cell in enumerate(row) if kind(cell) != "word")
    return [c for c in range(width) if 10 * figures[c] > 9 * len(grid)]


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


def _under_header(sample: list[Row], i: int, table: TableLayout) -> str:
    """What row i is, if it belongs to the header above it."""
    line, cells = sample[i]
    if RULE.fullmatch(line.text):
        return "a rule"
    below = [row for _, row in sample[i + 1 :]]
    vertices = {end for row in below for end in table.ends(row)}
    if not below or not vertices.isdisjoint(table.ends(cells)):
        return ""
    return "units" if _are_units(cells, _figure_columns(below, len(cells)), vertices, table) else ""


def _are_units(
    cells: list[str], figures: list[int], vertices: set[str], table: TableLayout
) -> bool:
    """Whether a row gives units or types. Below it are `vertices`, and columns of `figures`."""
    ends = table.ends(cells)
    if not ends:
        return set(map(kind, cells)) <= {"word"}
    above_figures = [cells[c] for c in figures]
    worded = set(map(kind, above_figures)) == {"word"}
    if all(map(_UNIT.fullmatch, ends)):
        return worded or not any(vertex[0] in "([" for vertex in vertices)
    weights = (cells[c] for c in figures if c not in table.columns)
    full = len(ends) == 2 and all(above_figures)
    return worded and full and not any(map(MISSING.fullmatch, weights))
