"""Lists of vertices, such as targets: typed out, or saved as a list or as a column of a table."""

import os
import re
from collections.abc import Callable
from itertools import chain, takewhile, zip_longest
from typing import Any

from qburn.errors import InputError
from qburn.formats.decoding.document import TOP, Document, is_number, shown
from qburn.formats.decoding.source import container, load
from qburn.formats.parsers.printed import literal
from qburn.formats.reader import decode
from qburn.formats.tabular.cells import counts_rows, delimiter_in, split
from qburn.formats.tabular.headings import INDEX, NOUN, folded
from qburn.graph.labels import as_integer, as_printed
from qburn.graph.reading import Reading

__all__ = ["read_vertices"]

IsLabel = Callable[[str], bool]
Grid = list[list[str]]

_TITLE = re.compile(rf"{NOUN.pattern}|(?:target|source|seed|vertice|id|label)s?|given|exclude|v1|x")
# Brackets around a list or an array, the "[1]" before each line of R's, and pandas's last line.
_WRAPPING = re.compile(r"(?m)^ *\[[0-9]+\] (?=.)|\A\s*(?:c?\(|[\[{])|[\]})]\s*\Z|^.*\bdtype: \w+$")


def read_vertices(
    text: str, is_label: IsLabel, setting: str, graph: str
) -> tuple[list[Any], Reading]:
    """The labels in `text`, or in the file of that name, in order; and how they were read.

    Args:
        text: labels between commas, semicolons or spaces, a JSON list, or a path.
        is_label: whether a text names a vertex. Such a text is always that vertex.
        setting, graph: what messages call the list, such as "--targets", and the graph.
    """
    document = Document(setting, data=text.encode(errors="replace"))
    if not is_label(text) and os.path.lexists(text):
        document.name, document.data, _ = load(text)
        decode(document, container(document.data))
    elif not is_label(text) and re.fullmatch(r"[^,]*\.(json|txt|csv|tsv|xlsx)", text):
        raise InputError(f"{text}: no such file")
    text = str(document.data, "utf-8").strip("\r\n\x1a").replace("\r\n", "\n").replace("\r", "\n")
    listed = _literal(text) if re.match(r"\s*[\[({]", text) else None
    if listed is not None and not is_label(text.strip()):
        return listed, document
    if printed := _printed(text.strip(), is_label):
        return printed, document
    labels = list(filter(None, _listed(document, _rows(text, is_label), is_label)))
    for label in labels:
        if not is_label(label):
            line = next((line.strip() for line in text.split("\n") if label in line), label)
            split_up = f", nor is {shown(line)}" * (
                line.startswith(f"{label}, ") and line.count(",") == 1
            )
            raise InputError(f"{document.name}: {label!r} is not a vertex of {graph}{split_up}")
    return labels, document


def _printed(text: str, is_label: IsLabel) -> list[Any]:
    """The vertices, or pairs for edges, of a sequence that qburn printed."""
    labels = [] if is_label(text) else as_printed(text)
    known = all(isinstance(label, list) or is_label(str(label)) for label in labels)
    return labels if known else []


def _literal(text: str) -> list[Any] | None:
    """A list in JSON or Python, perhaps under one key; or a series, with a key for each row."""
    value = literal(text)
    if isinstance(value, dict) and len(value) == 1 and "0" not in value:
        (value,) = value.values()
    elif isinstance(value, dict) and value and counts_rows(list(map(str, value))):
        value = list(value.values())
    return list(value) if isinstance(value, list | tuple) else None


def _rows(text: str, is_label: IsLabel) -> Grid:
    """Each line's cells, without comments, brackets, quotes or the ".0" of a whole number."""

    def bare(cell: str) -> str:
        return next(filter(is_label, [cell, cell.strip("'"), as_integer(cell)]), cell)

    def cells(line: str) -> list[str]:
        if is_label(line.strip()):
            return [line.strip()]
        line = re.sub(r"(?:^\s*(?:#|%|//)|\s#\s).*", "", line)
        tuples = re.findall(r"\([^()]*\)", line)
        if tuples and all(map(is_label, tuples)):
            return tuples
        mark = delimiter_in(re.sub('"[^"]*"', "", line))
        if mark == " ":
            return words(line.strip())
        return [word for cell in split(line.rstrip(mark), mark) or [line] for word in words(cell)]

    def words(cell: str) -> list[str]:
        """Spaces part vertices, unless they are more likely within one misspelt name."""
        parts = [bare(part) for part in split(cell, " ") or ()]
        known = sum(is_label(part) or is_number(part) for part in parts)
        apart = 2 * known > len(parts) or cell.startswith('"') or is_number("".join(parts[:1]))
        return parts if apart and not is_label(bare(cell)) else [bare(cell)]

    if not all(is_label(cell) for cell in cells(text.partition("\n")[0])) or "dtype: " in text:
        text = _WRAPPING.sub("", text)
    return [row for row in map(cells, text.split("\n")) if any(row)]


def _listed(document: Document, grid: Grid, is_label: IsLabel) -> list[str]:
    """Every cell below any header; or one column, if the rows are a table with others."""
    words = list(takewhile(lambda row: not any(map(is_label, row)), grid[:TOP]))
    if len(words) > 1 and any(map(_TITLE.fullmatch, folded(words[-1]))):
        document.note(f"the rows above the header of {document.name} were taken for titles")
        grid = grid[len(words) - 1 :]
    titles = grid.pop(0) if len(grid) > 1 and _is_header(document, grid, is_label) else []
    widths = set(map(len, grid))
    width = max(widths, default=0)
    regular = len(grid) > 1 and len(widths) == 1 and len(titles) in (0, width - 1)
    if width > 1 and (regular or len(titles) >= width):
        return _column(document, titles, grid, is_label)
    return list(chain(*grid))


def _column(document: Document, titles: list[str], grid: Grid, is_label: IsLabel) -> list[str]:
    """The one column that holds vertices and is no index."""
    width = max(map(len, grid))
    columns = [list(column) for column in zip_longest(*grid, fillvalue="")]
    if len(titles) == width - 1:  # R gives row names no title.
        titles = ["" if counts_rows(columns[0]) else "?", *titles]
    index = [c for c, title in enumerate(titles[: width - 1]) if INDEX.fullmatch(title)]
    holding = _holding_vertices(titles, columns, index, is_label)
    if not titles and len(holding) == width:
        return list(chain(*grid))
    holding = holding or [width - 1]
    flagged = any({*map(str.lower, column)} == {"true", "false"} for column in columns)
    if len(holding) > 1 or flagged:
        cause = "several columns may say which vertices are meant; keep only the one that does"
        raise InputError(f"{document.name}: {cause}")
    if len(index) < width - 1:
        notice = f"the vertices in {document.name} were read from column {holding[0] + 1}"
        document.guess(f"{notice} (a file of that column alone confirms)")
    return columns[holding[0]]


def _holding_vertices(
    titles: list[str], columns: Grid, index: list[int], is_label: IsLabel
) -> list[int]:
    """A column that counts the rows is an index too, unless its title says otherwise."""
    holding = [c for c, cells in enumerate(columns) if c not in index and any(map(is_label, cells))]
    vouched = titles and _TITLE.fullmatch(folded(titles)[0])
    counting = holding[:1] == [0] and counts_rows(columns[0])
    return holding[1:] if counting and not vouched else holding


def _is_indexed(grid: Grid) -> bool:
    """Whether the first row has an empty cell above an index, or none above row numbers."""
    first, *body = grid
    short = len(body) > 1 and {len(row) - 1 for row in body} == {len(first)}
    return first[0] == "" != body[0][0] or (short and counts_rows([row[0] for row in body]))


def _is_header(document: Document, grid: Grid, is_label: IsLabel) -> bool:
    """A misspelt first vertex is no header, so one word must be a usual title, or above numbers."""
    first, words = grid[0], [cell for cell in grid[0] if cell]
    indexed = _is_indexed(grid)
    if any(map(is_label, words)) and not indexed:
        if first == ["0"] and len(grid[1]) == 1:
            document.note(f"the 0 that opens {document.name} was read as a vertex, not as a title")
        return False
    notice = f"{shown(','.join(first))} in {document.name} was taken for a title"
    if indexed or (first != ["0"] and any(map(_TITLE.fullmatch, folded(words)))):
        document.note(notice)
    elif first == ["0"] or (any(map(is_number, grid[1])) and not any(map(is_number, words))):
        document.guess(f"{notice} (a # before it confirms)")
    else:
        return False
    return True
