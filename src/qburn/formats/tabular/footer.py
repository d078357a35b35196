"""The rows below a table's edges: totals, end marks and scores."""

import re
from dataclasses import replace
from itertools import islice

from qburn.errors import InputError
from qburn.formats.decoding.document import SAMPLE, TOP, Document, Line, is_number
from qburn.formats.tabular.cells import Row, TableLayout, kind, split
from qburn.formats.tabular.delimiter import filled_cells

__all__ = ["RULE", "TOTAL", "find_footer"]

RULE = re.compile(r"[\s|+:,;]*+[-=]{2}[-=\s|+:,;]*+")  # As under a Markdown table's header.
TOTAL = re.compile(
    r"(?i)(?:(?:grand|sub|overall)[ -]?)?(?:totals?|totale|totaal|sum|suma|summe|somme|gesamt|all|"
    r"count|mean|average|итого|всего|合計|合计|总计|總計|합계)(?:\W.*)?"
)
_CLOSING = re.compile(r"(?i)(?:eof|end|-1(?:[\s,;]+-1)*|0(?:[\s,;]+0)+|[(\[]?\d+ rows?\b.*)[\s,;]*")


def find_footer(document: Document, table: TableLayout, scores: int = 0) -> TableLayout:
    """The table without its last rows that are no edges, such as totals or so many `scores`."""
    lines = document.last_lines(table.start, table.comments)
    if document.footer is not None:
        filled = (line for line in lines if filled_cells(line.text, table.delimiter))
        last = list(islice(filled, document.footer))
        if len(last) < document.footer:
            raise InputError(f"{document.name}: --footer is {document.footer}, of {len(last)} rows")
        return replace(table, stop=last[-1].start) if last else table
    above = next(document.lines(table.start, table.comments), None)
    skipped: list[str] = []
    for line in islice(lines, SAMPLE):
        if (cells := split(line.text, table.delimiter)) is None or line == above:
            break
        if any(cells):
            edge = filled_cells(above.text, table.delimiter) if above else []
            what = len(skipped) < TOP and _closing(document, table, (line, cells), scores, edge)
            if not what:
                break
            skipped.append(f"{document.quote(line)} was skipped as {what}")
            table = replace(table, stop=line.start)
    for notice in reversed(skipped):
        document.guess(f"{notice} (--footer {len(skipped)} confirms; --footer 0 reads every row)")
    return table


def _closing(document: Document, table: TableLayout, row: Row, scores: int, edge: list[str]) -> str:
    """What a last row is, if it is no edge."""
    line, cells = row
    ends, filled = table.ends(cells), [cell for cell in cells if cell]
    if scores == len(filled) > max(len(edge), 3) and all(map(is_number, filled)):
        return "a value for each vertex"
    marked = _CLOSING.fullmatch(line.text.strip()) and (
        len(ends) < 2 or _is_new(document, table, line, ends[0])
    )
    if marked or RULE.fullmatch(line.text):
        return "the end of the table"
    return "totals" if _is_total(document, table, row) else ""


def _is_new(document: Document, table: TableLayout, line: Line, name: str) -> bool:
    """Whether no row above this line has the name."""
    word = re.escape(name.encode())
    alone = re.compile(word + rb"(?<![\w.-]" + word + rb")(?![\w.])")
    return not alone.search(document.data, table.start, line.start)


def _is_total(document: Document, table: TableLayout, row: Row) -> bool:
    """Whether a last row sums up the others. One that may as well be an edge is pointed out."""
    line, cells = row
    ends, filled = table.ends(cells), list(filter(None, cells))
    words = [cell for cell in filled if kind(cell) == "word"]
    figures = len(words) < len(filled)
    if not ends:
        return figures
    if not words or not TOTAL.fullmatch(words[0]) or words[0] not in (filled[0], *ends):
        return False
    if len(ends) < 2:
        return True
    if not _is_new(document, table, line, words[0]):
        return False
    if figures and all(_is_new(document, table, line, end) for end in ends if end in words):
        return True
    if table.stop is None:
        document.guess(
            f"{document.quote(line)} looks like a total and was read as an edge "
            "(--footer 0 confirms; --footer 1 skips it)"
        )
    return False
