"""Whether two columns explain a table: the other cells must not be vertices too."""

import re
from dataclasses import replace

from qburn.formats.tabular.audit import LISTS, Audit
from qburn.formats.tabular.cells import kind, rows
from qburn.formats.tabular.headings import by_heading
from qburn.formats.tabular.likeness import Pair
from qburn.graph.labels import is_integer
from qburn.graph.reading import DIRECTED, EXTRAS

__all__ = ["check_leftovers", "check_shape"]


def check_shape(audit: Audit) -> None:
    """Refuse a table of which two columns make no graph, or too little."""
    grid, m, n = audit.grid, len(audit.edges.tails), len(audit.edges.labels)
    if audit.table.delimiter == " " and "word" in audit.pair.kinds:
        _check_words(audit)
    if audit.located:
        return
    if objection := audit.objection():
        audit.refuse(objection)
    elif not audit.heading and len(grid[0]) > 3 * m + 3 and len(set(map(kind, grid[0]))) == 1:
        audit.refuse("one row seems to hold many edges; give each a row of its own")
    elif n <= 2 and m > 4:
        audit.refuse(f"{m:,} rows name no more than two vertices")


def _check_words(audit: Audit) -> None:
    """Between spaces, two words may be one name, or part of a sentence."""
    grid, heading = audit.grid, audit.heading
    advice = "the names seem to have spaces in them; quote them, or part them by tabs"
    start = max(audit.table.columns) + 1 if audit.located else 2
    usual = min(map(len, [*grid, heading] if audit.located and heading else grid))
    for row in audit.sample:  # A longer row must owe that to a closing remark.
        words = [kind(cell) == "word" and not cell.startswith("{") for cell in row[1][start:]]
        remark = words[-1:] == [True] and not (audit.located and len(heading) == 2)
        if len(row[1]) > usual and any(words) and not remark and (usual > start or audit.located):
            return audit.refuse(advice, row)
    if usual > 3 and not (audit.located or Pair(grid, (0, 1)).overlap):
        halves = Pair(grid, (0, 2)), Pair(grid, (1, 3))
        if all(half.kinds == ["word", "word"] and half.overlap for half in halves):
            audit.refuse(advice)
        elif len(audit.widths) > 1 and all(kind(cells[-1]) == "word" for cells in grid):
            audit.refuse("this looks like prose")


def check_leftovers(audit: Audit, *, counted: bool = False) -> None:
    """Cells beside the endpoints may be weights and the like, but not further vertices.

    If the rows were `counted` and found as declared, that vouches for one edge on each.
    """
    document, table, widths, grid = audit.document, audit.table, audit.widths, audit.grid
    if max(widths) <= 2:
        return
    # The first row of each width is looked at too, wherever in the file it is.
    firsts = {w: next(rows(document, replace(table, start=at))) for w, (_, at) in widths.items()}
    filled = [_trimmed(cells) for _, cells in [*audit.sample, *firsts.values()]]
    extras = [cell for cells in filled for cell in cells[max(audit.table.columns) + 1 :] if cell]
    if any(cell.lower() == "directed" for cell in extras):
        document.note(DIRECTED)
    vertices, lengths = _possible_vertices(audit, extras), set(map(len, filled))
    listed = 5 * len(vertices) >= 4 * len(extras) > 0 and max(widths) > 3
    if len(widths) > 1 < len(lengths) and not (audit.located and max(widths) <= len(audit.heading)):
        usual = max(widths, key=lambda width: (widths[width][0], -width))
        odd = min(row for width, row in firsts.items() if width != usual)
        alike = sum(kind(cell) == audit.pair.kinds[1] for cell in extras)
        words = alike > 0 and audit.pair.kinds[1] == "word"
        split = words and bool(vertices or not (audit.pair.overlap or audit.located))
        if listed or split or (len(lengths) > 3 and 2 * alike > len(extras)):
            cause = f"the rows hold from {min(widths)} to {max(widths)} cells, like lists of "
            cause += f"neighbours{', names with unquoted delimiters' * words} or a hypergraph"
            audit.refuse(f"{cause}; {LISTS}", odd)
        elif widths[usual][0] == len(audit.edges.tails) - 1 > 5 or words:
            audit.doubt(f"{document.quote(odd[0])} is unlike most rows and was read as an edge")
    if counted or audit.located or re.match(rb"%\s*a?sym\b", document.data):
        return document.note(EXTRAS)
    own_rows = len(set(audit.pair.tails)) == len(grid) > 4 and min(widths) > 3
    if listed and own_rows and all(len(set(cells)) == len(cells) for cells in grid):
        audit.refuse(f"every cell is a vertex, as in lists of neighbours; {LISTS}")
    varied = (len(set(vertices)) > 1 or len(widths) > 1) and 2 * len(vertices) > len(extras)
    most = max(widths) - min(audit.table.columns) > 4 and not by_heading(audit.heading)
    doubtful = most or (not audit.pair.overlap if audit.heading else varied)
    if doubtful and not any("--columns" in guess for guess in document.guesses):
        lists = "--format adjacency-list reads all as neighbours" * (len(widths) > 1)
        audit.doubt(f"{audit.pair} were read as the endpoints, and the others ignored", lists)
    else:
        document.note(f"{EXTRAS} (--columns chooses)")


def _possible_vertices(audit: Audit, extras: list[str]) -> list[str]:
    """The cells that name a vertex, or among integers lie about as far as the vertices do."""
    if audit.names:
        return list(filter(set(audit.names).__contains__, extras))
    low, high = (int(str(audit.edges.labels[v])) for v in (0, -1))
    margin = len(audit.edges.labels) // 2 + 2
    return [c for c in extras if is_integer(c) and low - margin <= int(c) <= high + margin]


def _trimmed(cells: list[str]) -> list[str]:
    """The cells up to the last filled one. A dictionary that networkx wrote is one cell."""
    stop = next((c + 1 for c, cell in enumerate(cells) if cell.startswith("{'")), len(cells))
    while stop and not cells[stop - 1]:
        stop -= 1
    return cells[:stop]
