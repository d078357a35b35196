"""Whether a table's rows have the shape of edges, from the first to the last."""

import re

import numpy as np

from qburn._runtime.machine import Array
from qburn.formats.decoding.document import SAMPLE, TOP, is_number
from qburn.formats.decoding.edges import is_integer
from qburn.formats.tabular.audit import LISTS, Audit
from qburn.formats.tabular.cells import Row, kind
from qburn.formats.tabular.columns import (
    INDEX,
    Pair,
    by_heading,
    by_name,
    describes_vertices,
    is_heading,
)
from qburn.graph.reading import DIRECTED, EXTRAS

__all__ = ["check_extras", "check_outer_rows", "check_table"]

Extras = list[tuple[Row, str]]

_SPACES = "the names seem to have spaces in them; quote them, or part them by tabs"


def check_table(audit: Audit) -> None:
    """Refuse matrices, tables of vertices, and rows that were not split where they should be."""
    if audit.table.delimiter == " " and "word" in audit.pair.kinds:
        _check_words(audit)
    if audit.located:
        return
    grid = audit.grid
    alone = len(grid) == 1 and not (audit.heading or audit.document.header)
    if alone and len("".join(grid[0])) > 7 and is_heading(grid[0], []):
        audit.refuse("this looks like a header with no rows below it", flag="--header none")
    if _is_framed(audit):
        cause = "rows and columns have the same names, as in a matrix, but do not make one"
        audit.refuse(f"{cause}; --format adjacency-matrix says why")
    if _is_matrix(audit):
        advice = "--format adjacency-matrix reads a square one; list a two-mode one's edges"
        audit.refuse(f"{len(audit.edges.tails):,} rows of numbers look like a matrix; {advice}")
    if _lists_vertices(audit):
        audit.refuse("this looks like a table of vertices, which holds no edges")
    if not audit.heading and len(grid[0]) > 3 * len(grid) + 3 and len(set(map(kind, grid[0]))) == 1:
        audit.refuse("one row seems to hold many edges; give each a row of its own")
    _check_yield(audit)


def _check_yield(audit: Audit) -> None:
    """Whatever the table is, a reading that makes little of it is not taken in silence."""
    rows, n, width = len(audit.edges.tails), len(audit.edges.labels), max(audit.widths)
    if n <= 2 and rows > 4:
        audit.refuse(f"{rows:,} rows name no more than two vertices")
    elif width > 2 and rows > n * n:
        audit.guess(f"{rows:,} rows were read as edges among only {n:,} vertices")
    elif width - min(audit.table.columns) > 4 and not by_heading(audit.heading):
        audit.guess(f"two of {width} columns were read as the endpoints, and the others ignored")


def _lists_vertices(audit: Audit) -> bool:
    pair, grid = audit.pair, audit.grid
    keyed = len(grid) in (len(set(pair.tails)), len({cells[0] for cells in grid}))
    degrees = pair.loops > 0 and set(pair.heads) == {"0"} and len(grid[0]) == 2
    described = keyed and describes_vertices(audit.heading, pair.columns)
    return pair.loops == len(grid) or degrees or described


def _check_words(audit: Audit) -> None:
    """Between spaces, two words may be one name, or part of a sentence."""
    if row := _split_name(audit):
        audit.refuse(_SPACES, row)
    grid, lengths = audit.grid, {len(cells) for cells in [audit.heading, *audit.grid] if cells}
    if audit.located or audit.pair.kinds[0] != "word" or Pair(grid, (0, 1)).overlap:
        return
    if len(lengths) > 1 and min(lengths) > 3 and all(kind(cells[-1]) == "word" for cells in grid):
        audit.refuse("this looks like prose")
    halves = Pair(grid, (0, 2)), Pair(grid, (1, 3))
    if min(map(len, grid)) > 3 and all(half.alike and half.overlap for half in halves):
        audit.refuse(_SPACES)


def _split_name(audit: Audit) -> Row | None:
    """A row with more words than the header or another row, and no closing remark to blame."""
    start, heading = max(audit.table.columns) + 1 if audit.located else 2, audit.heading
    usual = min(map(len, audit.grid))
    if audit.located and heading:
        usual = min(usual, len(heading))
    for row in audit.sample:
        words = [kind(cell) == "word" and not cell.startswith("{") for cell in row[1][start:]]
        remark = words[-1:] == [True] and not (audit.located and len(heading) == 2)
        if len(row[1]) > usual and any(words) and not remark and (usual > start or audit.located):
            return row
    return None


def _is_framed(audit: Audit) -> bool:
    """Whether the first or last column mostly repeats the names in the header."""
    top, grid = (audit.heading, audit.grid) if audit.heading else (audit.grid[0], audit.grid[1:])
    names = {cell.casefold() for cell in top if cell and (audit.heading or kind(cell) == "word")}
    titles = [cell for cell in top if not INDEX.fullmatch(cell)]
    if len(titles) != len(grid) and titles in (["0", "1"], ["0", "1", "2"]):
        return False  # pandas's numbers for two ends and a weight are also those of its rows.
    few = 1 if audit.heading and len(grid) == 2 else 2
    return any(_names_on_side(grid, names, side) > max(few, len(grid) / 2) for side in (0, -1))


def _names_on_side(grid: list[list[str]], names: set[str], side: int) -> int:
    """How many of the `names` stand in this column, or 0 if one has more words beside it."""
    found = [cells for cells in grid if _trimmed(cells)[side].casefold() in names]
    if any(sum(kind(cell) == "word" for cell in cells if cell) > 2 for cells in found):
        return 0
    return len({_trimmed(cells)[side] for cells in found})


def _is_matrix(audit: Audit) -> bool:
    """Whether all cells beside any row names are numbers, and unlike edges with their weights."""
    grid, heading = audit.grid, audit.heading
    if not all(is_number(cell or "0") for cell in grid[0][1:]):
        return False
    named = kind(grid[0][0]) == "word" and len({cells[0] for cells in grid}) == len(grid)
    skip = int(named or 0 not in audit.table.columns)
    narrow = len(grid[0]) < 3
    values = None if narrow and len(grid) != 2 else _numbers(grid, skip)
    if values is None:
        return False
    if narrow:
        mirrored = not heading and np.array_equal(values, values.T)
        return mirrored and bool((values[0] != values[0].round()).any())
    two_mode = named and bool(heading) and values.shape[1] > 2 and not by_heading(heading)
    return two_mode or _are_adjacencies(values, headed=bool(heading))


def _numbers(grid: list[list[str]], skip: int) -> Array | None:
    """The cells from column `skip` on, if they are a rectangle of numbers. An empty one is 0."""
    numbers = [[cell or "0" for cell in cells[skip:]] for cells in grid]
    if any(len(row) != len(numbers[0]) or not all(map(is_number, row)) for row in numbers):
        return None
    return np.array(numbers, np.float64)


def _are_adjacencies(values: Array, *, headed: bool) -> bool:
    height, width = values.shape
    square = height == width and not headed
    mirrored = square and np.array_equal(values, values.T)
    if (square and width > 4) or (mirrored and np.count_nonzero(values == 0) > 1):
        return True
    bits = height > 2 and bool(np.isin(values, (0, 1)).all())
    loops_at_zero = int(np.count_nonzero(~values[:, :2].any(axis=1)))
    return bits or 5 * loops_at_zero >= max(10, height)


def check_extras(audit: Audit, *, counted: bool = False) -> None:
    """Cells beside the endpoints may be weights and the like, but not further vertices.

    If the rows were `counted` and found as declared, that vouches for one edge on each.
    """
    document, widths = audit.document, audit.widths
    if max(widths) <= 2:
        return
    firsts = [audit.row_at(offset) for _, offset in widths.values()]
    start = max(audit.table.columns) + 1
    extras = [
        (row, cell) for row in audit.sample + firsts for cell in _trimmed(row[1])[start:] if cell
    ]
    if any(cell.lower() == "directed" for _, cell in extras):
        document.note(DIRECTED)
    vertices = _possible_vertices(audit, extras)
    if len(widths) > 1 and not (audit.located and 2 < max(widths) <= len(audit.heading)):
        _check_ragged(audit, firsts, extras, vertices)
    if counted or audit.located or re.match(rb"%\s*a?sym\b", document.data):
        document.note(EXTRAS)
        return
    if _most(vertices, extras) and _has_a_row_for_each_vertex(audit):
        audit.refuse(f"every cell is a vertex, as in lists of neighbours; {LISTS}")
    _report_extras(audit, extras, vertices)


def _has_a_row_for_each_vertex(audit: Audit) -> bool:
    """Whether the rows are long, start with different vertices, and repeat no cell."""
    owners = len(set(audit.pair.tails)) == len(audit.grid) > 4
    distinct = all(len(set(cells)) == len(cells) for cells in audit.grid)
    return owners and distinct and min(audit.widths) > 3


def _report_extras(audit: Audit, extras: Extras, vertices: Extras) -> None:
    """To ignore the `extras` is a guess if they may be `vertices`, and otherwise a notice."""
    document, widths = audit.document, audit.widths
    varied = len({cell for _, cell in vertices}) > 1 or len(widths) > 1
    doubtful = (
        not audit.pair.overlap if audit.heading else varied and 2 * len(vertices) > len(extras)
    )
    if doubtful and not any("--columns" in guess for guess in document.guesses):
        tail, head = (column + 1 for column in audit.table.columns)
        other = "; --format adjacency-list reads all as neighbours" * (len(widths) > 1)
        audit.guess(
            f"columns {tail} and {head} were read as the endpoints, and the others, such as "
            f"weights, were ignored{other}"
        )
    else:
        document.note(f"{EXTRAS} (--columns chooses)")


def _check_ragged(audit: Audit, firsts: list[Row], extras: Extras, vertices: Extras) -> None:
    """Rows may differ in length by an optional weight, or by a remark."""
    widths, pair = audit.widths, audit.pair
    lengths = {len(_trimmed(cells)) for _, cells in audit.sample + firsts}
    if len(lengths) == 1:  # Some cells are empty, and no row is longer.
        return
    usual = max(widths, key=lambda width: (widths[width][0], -width))
    odd = min(row for row in firsts if row != audit.row_at(widths[usual][1]))
    alike = sum(kind(cell) == pair.kinds[1] for _, cell in extras)
    words = alike > 0 and pair.kinds[1] == "word"
    if (
        any(kind(cell) == "word" for _, cell in vertices)
        or (max(widths) > 3 and _most(vertices, extras))
        or (len(lengths) > 3 and 2 * alike > len(extras))
        or (words and not pair.overlap and not audit.located)
    ):
        cause = f"the rows hold from {min(widths)} to {max(widths)} cells, like lists of neighbours"
        audit.refuse(f"{cause}{' or names with unquoted delimiters' * words}; {LISTS}", odd)
    else:
        _check_odd_row(audit, odd, usual, alike > 0, max(lengths))


def _check_odd_row(audit: Audit, odd: Row, usual: int, alike: bool, longest: int) -> None:
    """`odd` is the first row without the `usual` width. Extra cells may be `alike` to the heads."""
    widths, count = audit.widths, len(audit.edges.tails)
    only_one = widths[usual][0] == count - 1 > 5
    untitled_words = audit.pair.kinds[1] == "word" and len(audit.heading) < longest
    if 5 * widths[usual][0] > 4 * count and max(widths) > 2 * usual + 1 and not audit.names:
        widest = audit.row_at(widths[max(widths)][1])
        if all(map(is_number, widest[1])):
            cause = f"many numbers among rows of {usual}; --footer N skips the last N rows"
            audit.refuse(cause, widest)
    elif only_one and odd == audit.sample[0] and not audit.heading:
        if not audit.document.header:
            _doubt_first_row(audit, "is unlike the other rows and was read as an edge")
    elif alike and (untitled_words or only_one):
        audit.guess(f"{audit.document.quote(odd[0])} is unlike most rows and was read as an edge")


def _most(vertices: Extras, extras: Extras) -> bool:
    return 5 * len(vertices) >= 4 * len(extras) > 0


def _possible_vertices(audit: Audit, extras: Extras) -> Extras:
    """The cells that name a vertex, or among integers lie about as far as the vertices do."""
    if audit.names:
        known = set(audit.names)
        return [(row, cell) for row, cell in extras if cell in known]
    low, high = (int(str(audit.edges.labels[v])) for v in (0, -1))
    margin = len(audit.edges.labels) // 2 + 2
    near = range(low - margin, high + margin + 1)
    return [(row, cell) for row, cell in extras if is_integer(cell) and int(cell) in near]


def _trimmed(cells: list[str]) -> list[str]:
    """The cells up to the last filled one. A dictionary that networkx wrote is one cell."""
    stop = next((c + 1 for c, cell in enumerate(cells) if cell.startswith("{'")), len(cells))
    while stop and not cells[stop - 1]:
        stop -= 1
    return cells[:stop]


def check_outer_rows(audit: Audit) -> None:
    """A first or last row that shares no vertex with the rest may be no edge, nor may a header."""
    document, edges = audit.document, audit.edges
    if document.header != "none":
        _check_first_row(audit)
    if len(edges.tails) < 3:
        return
    if audit.names:
        lone = audit.degrees == 1
        for i in np.flatnonzero(lone[edges.tails[1:]] & lone[edges.heads[1:]])[:100].tolist():
            ends = [audit.names[column[i + 1]] for column in edges[1:]]
            if by_name(ends) and not re.search(r"\d", ends[0]):
                cause = "a second header, so the file holds several tables"
                audit.refuse(cause, audit.row_with(ends[0]))
    if document.footer is None and _is_apart(audit, -1) and _is_unlike(audit, -1):
        last = audit.row_with(str(edges.labels[edges.tails[-1]]))
        audit.refuse("the last row is unlike the rest; --footer 1 skips it", last, "--footer 0")


def _check_first_row(audit: Audit) -> None:
    (line, cells), (first, *rest) = audit.sample[0], audit.pair.edges
    apart = len(rest) > 1 and _is_apart(audit, 0)
    if apart and _is_unlike(audit, 0):
        flags = "; --header names skips it, and --header counts reads it as the sizes"
        cause = "the first row is unlike the rest" + flags * (not audit.heading)
        audit.refuse(cause, flag="" if audit.heading else "--header none")
        return
    words = apart and audit.names and not all(map(is_number, first))
    # pandas numbers columns that have no names. A plain "0 1" is nearly always an edge.
    numbers = line.start == 0 and cells == [str(c) for c in range(len(cells))]
    plain = line.text == "0 1" and not apart
    if (words or (numbers and rest and first not in rest and not plain)) and not audit.heading:
        _doubt_first_row(audit, "was read as an edge")


def _doubt_first_row(audit: Audit, notice: str) -> None:
    flags = "--header none confirms; --header names skips it"
    audit.document.guess(f"{audit.document.quote(audit.sample[0][0])} {notice} ({flags})")


def _is_apart(audit: Audit, i: int) -> bool:
    columns = audit.edges[1:]
    ends, near = (
        {column[i] for column in columns},
        slice(1, SAMPLE) if i == 0 else slice(-SAMPLE, -1),
    )
    if any((column[near] == v).any() for v in ends for column in columns):
        return False
    return bool(sum(np.count_nonzero(column == v) for v in ends for column in columns) == 2)


def _is_unlike(audit: Audit, i: int) -> bool:
    """Whether the row's ends are of another kind than all others, or numbers far beyond them."""
    labels, ends = audit.edges.labels, {int(column[i]) for column in audit.edges[1:]}
    rest = len(labels) - len(ends)
    if audit.names:
        others = {kind(name) for v, name in enumerate(audit.names[:SAMPLE]) if v not in ends}
        own = {kind(audit.names[v]) for v in ends}
        enough = rest > 4 or (i == 0 and not audit.heading)
        return len(others) == 1 and own != others and enough
    if min(ends) != rest or rest < 6:
        return False
    low, high, outer = (int(str(labels[v])) for v in (0, rest - 1, rest))
    return high - low < 2 * rest and outer > 2 * high + TOP
