"""Formats that give a vertex and then its neighbours: adjacency lists, SIF and LGL."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from qburn.errors import InputError
from qburn.formats.decoding.document import SAMPLE, TOP, Document, is_number, shown
from qburn.formats.decoding.edges import Edges, are_mutual, from_names
from qburn.formats.tabular.cells import (
    TableLayout,
    counts_rows,
    delimiter_in,
    is_open,
    kind,
    rows,
    split,
)
from qburn.formats.tabular.delimiter import find_delimiter
from qburn.formats.tabular.headings import by_name
from qburn.formats.tabular.likeness import Pair
from qburn.graph.reading import WEIGHTS

__all__ = [
    "NETWORKX",
    "find_adjacency_list",
    "is_lgl",
    "is_sif",
    "read_adjacency_list",
    "read_lgl",
    "read_sif",
]

Lists = list[tuple[str, list[str]]]

# The comments that networkx writes above an adjacency list.
NETWORKX = re.compile(rb"#[^\r\n]*+\s++# GMT \w{3} \w{3} ")
_OWNER = re.compile(r"\s*[^\s,;:]+\s?:(?!\S)")  # "4: 1 2 7"
_NUMBERS = re.compile(r"\s*+[0-9]++(?:\s*+(?::|->)|\s|$)\s*+[\[{]?[0-9\s,;]*+[\]}]?[\s,]*+")
_HEADING = re.compile(r"#\s+(\S+)")
_RELATIONS = re.compile(r"p[pdrmc]|rc|cr|gl|mp|interacts(?:[-_ ]with)?")


def read_adjacency_list(document: Document) -> Edges:
    """Each row is a vertex, perhaps with a colon, and then its neighbours, if it has any.

    networkx's other form is read too: a vertex and its degree, then a row for each neighbour.
    """
    lists = _multiline(document) or _lists(document)
    return _joined(document, _one_graph(document, lists) if document.member else lists)


def find_adjacency_list(document: Document) -> Edges | None:
    """The graph, if the rows are marked as such lists, or if nothing else explains them."""
    if lists := _multiline(document):
        return _joined(document, lists)
    signed = bool(NETWORKX.match(document.data))
    marked = all(_OWNER.match(line.text) for line in islice(document.lines(), TOP))
    declared = signed or marked
    if is_open(document.first_line().text.split()[0].lstrip("(")):  # It is other text.
        return None
    if not declared:
        glance = _lists(document.aside(), SAMPLE)
        if not (_looks_listed(glance) or _starts_again(glance)):
            return None
    trial = document.aside()
    lists = _lists(trial)
    if declared or _starts_again(lists):
        lists = _one_graph(document, lists)
    whole = _is_whole(document, lists, signed=signed, marked=marked)
    if not (declared or (whole and _looks_listed(lists))):
        return None
    document.adopt(trial)
    if not (whole and declared):
        flags = "--format adjacency-list confirms; --format edges overrides"
        document.guess(f"each row was read as a vertex and its neighbours ({flags})")
    return _joined(document, lists)


def _is_whole(document: Document, lists: Lists, *, signed: bool, marked: bool) -> bool:
    """Whether each vertex has one row.

    That is required of a file `signed` by networkx. Rows `marked` by colons may leave out a
    vertex, and are refused only if what they list is unlike vertices.
    """
    owners = {owner for owner, _ in lists}
    unlisted = [name for _, names in lists for name in names if name not in owners]
    whole = len(owners) == len(lists) and not unlisted
    unlike = all(map(is_number, owners)) and not all(map(is_number, unlisted))
    if marked and len(unlisted) == len(lists) > 1 and len(set(map(kind, unlisted))) > 1:
        cause = "this looks like keys and their values; --format adjacency-list reads them as edges"
        raise document.error(document.first_line().start, cause)
    if (signed and not whole) or (marked and unlike):
        cause = "an adjacency list with a vertex that has no row, or two"
        advice = "names may hold the delimiter (--format adjacency-list reads it all the same)"
        raise document.error(document.first_line().start, f"{cause}; {advice}")
    return whole


def _starts_again(lists: Lists) -> bool:
    """Whether the rows above the first vertex's second one are a whole graph's lists."""
    again = next((i for i, (owner, _) in enumerate(lists) if i and owner == lists[0][0]), 0)
    first = dict(lists[:again])
    closed = all(name in first for names in first.values() for name in names)
    return again > 2 and closed and bool(lists[0][1]) and _looks_listed(lists[:again])


def _one_graph(document: Document, lists: Lists) -> Lists:
    """A vertex has one list, which may run over several rows. With its second, a graph begins."""
    if all(len(names) == 1 for _, names in lists):  # These are edges, in any order.
        return lists
    graphs: list[Lists] = [[]]
    seen: set[str] = set()
    for owner, group in groupby(lists, key=lambda row: row[0]):
        if owner in seen:
            if owner != graphs[-1][0][0]:
                cause = f"{shown(owner)} has two lists, so the file may hold several graphs"
                raise InputError(f"{document.name}: {cause} (--format adjacency-list merges them)")
            graphs, seen = [*graphs, []], set()
        seen.add(owner)
        graphs[-1] += group
    return graphs[document.choose([""] * len(graphs))]


def is_sif(document: Document) -> bool:
    """Whether each row's second word is a relation between the first and those that follow."""
    grid = list(islice(_sif_rows(document), SAMPLE))
    linked = [cells for cells in grid if len(cells) > 1]
    if not linked or min(map(len, linked)) < 3 or by_name(linked[0]):
        return False
    relations = Counter(cells[1] for cells in linked)
    pair = Pair([(cells[0], name) for cells in linked for name in cells[2:]], (0, 1))
    vertices = {*pair.tails, *pair.heads}
    if vertices & set(relations) or not all(re.match(r"[^\W\d_]", word) for word in relations):
        return False
    if all(map(_RELATIONS.fullmatch, relations)):
        return True
    # Rows of one length are a table, whose endpoints are found like any other's.
    few = 2 * len(relations) <= len(linked) and relations[linked[0][1]] > 1
    named = len(set(map(kind, vertices))) == 1 and pair.overlap and 10 * pair.loops <= len(linked)
    if not (few and named and len(set(map(len, grid))) > 1):
        return False
    flags = "--format sif confirms; --columns 1,2 overrides"
    document.guess(f"the second column was read as the relation between the others ({flags})")
    return True


def read_sif(document: Document) -> Edges:
    """Cytoscape's rows of a vertex, a relation and one or more vertices, or of a vertex alone."""
    lists = []
    for line, cells in zip(document.lines(), _sif_rows(document), strict=True):
        if len(cells) == 2:
            raise document.error(
                line.start, f"a relation with nothing after it: {shown(line.text)}"
            )
        lists.append((cells[0], cells[2:]))
    return _joined(document, lists)


def is_lgl(document: Document) -> bool:
    """Whether lines such as "# alder" head lists of neighbours, and are no comments."""
    lines = [line.text for line in islice(document.lines(0, ()), SAMPLE)]
    headings = [_HEADING.fullmatch(text) for text in lines if text.startswith("#")]
    grid = [text.split() for text in lines if not text.startswith("#")]
    listed = all(len(cells) == 1 or (len(cells) == 2 and is_number(cells[1])) for cells in grid)
    if not (_HEADING.fullmatch(lines[0]) and all(headings) and grid and listed):
        return False
    # The names after "#" must be vertices. A single one may be a comment above edges.
    top, names = lines[0], [match[1] for match in headings if match]
    firsts = [cells[0] for cells in grid]
    if any(re.search("[,;|]", name) for name in firsts) or len(set(map(kind, names + firsts))) > 1:
        return False
    if len(names) > 1 or all(len(cells) == 1 or kind(cells[1]) != kind(cells[0]) for cells in grid):
        return len(set(names)) == len(names)
    counted = is_number(names[0]) and float(names[0]) - len(grid) in (0, 1)
    if len(set(firsts)) == len(firsts) and not counted:
        cause = "this may head a vertex's weighted neighbours; choose with --format lgl or edges"
        raise document.error(0, f"{shown(top)}: {cause}")
    return False


def read_lgl(document: Document) -> Edges:
    """A line "# vertex", then a line for each neighbour, with a weight or without."""
    lists: Lists = []
    for line in document.lines(0, ()):
        cells = line.text.split()
        if heading := _HEADING.fullmatch(line.text):
            lists.append((heading[1], []))
        elif lists and len(cells) <= 2 and all(map(is_number, cells[1:])):
            lists[-1][1].append(cells[0])
            if len(cells) == 2:
                document.note(WEIGHTS)
        else:
            cause = f"expected '# vertex' or 'neighbour weight' and found {shown(line.text)}"
            raise document.error(line.start, cause)
    return _joined(document, lists)


def _joined(document: Document, lists: Iterable[tuple[str, list[str]]]) -> Edges:
    position: dict[str, int] = {}
    ends: list[int] = []
    for owner, neighbours in lists:
        tail = position.setdefault(owner, len(position))
        for neighbour in neighbours:
            ends += tail, position.setdefault(neighbour, len(position))
    return document.as_numbers(from_names(position, ends, sort=True))


def _lists(document: Document, most: int | None = None) -> Lists:
    lists: Lists = []
    table = rows(document, TableLayout(0, find_delimiter(document)))
    for line, cells in islice(table, document.header in ("names", "counts"), most):
        if _NUMBERS.fullmatch(line.text):
            cells = re.findall("[0-9]+", line.text)
        elif owner := _OWNER.match(line.text):
            rest = line.text[owner.end() :].strip("[] \t")
            delimiter = " " if "(" in rest else delimiter_in(rest)
            cells = [owner[0].strip(": \t"), *(split(rest, delimiter) or [rest])]
        vertex, *neighbours = filter(None, cells)
        lists.append((vertex.removesuffix(":"), neighbours))
    if lists and not NETWORKX.match(document.data) and _counts_the_rest(lists, whole=most is None):
        del lists[0]
    owners = {owner for owner, _ in lists}
    for _, names in lists:
        if len(names) == 1 and names[0] not in owners:
            names[:] = _unpacked(names[0], owners)
    return lists


def _unpacked(cell: str, vertices: set[str]) -> list[str]:
    """One cell may hold all the neighbours."""
    parts = [part.strip().strip("'") for part in re.split("[,;|]", cell.strip("[]"))]
    names = next(filter(vertices.issuperset, (parts, cell.split())), [cell])
    return [] if names == ["[]"] else names


def _counts_the_rest(lists: Lists, *, whole: bool) -> bool:
    """Whether the first row is "n" or "n m" above rows that are numbered in order."""
    (n, m), *rest = lists
    owners, arcs = [owner for owner, _ in rest], sum(len(names) for _, names in rest)
    if len(rest) < 3 or not counts_rows(owners):
        return False
    counted = n == str(len(rest)) and m in ([], [str(arcs)], [str(arcs // 2)])
    return counted or (not whole and len(lists) >= SAMPLE - 1 and len(m) < 2)


def _looks_listed(lists: Lists) -> bool:
    """Whether no vertex has two rows, and the rows are unlike edges with an optional weight."""
    neighbours, widths = dict(lists), {len(names) for _, names in lists}
    numbers = list(map(is_number, neighbours))
    headed = any(numbers) and not numbers[0] and all(numbers[3:])  # Titles above numbers.
    if len(neighbours) < len(lists) or max(widths, default=0) == 0 or headed:
        return False
    if 0 in widths or (len(widths) > 1 and max(widths) > 2):
        return True
    arcs = {(u, v) for u, names in lists for v in names if v in neighbours}
    return max(widths) > 1 and bool(arcs) and are_mutual(arcs)


def _multiline(document: Document) -> Lists:
    lists: Lists = []
    table = (split(line.text, " ") or [] for line in document.lines())
    for cells in table:
        if len(cells) != 2 or not re.fullmatch("[0-9]{1,9}", cells[1]):
            return []
        below = list(islice(table, min(int(cells[1]), 1)))
        if below and not "".join(below[0][1:]).startswith("{"):  # Before a long way is read.
            return []
        below += islice(table, max(int(cells[1]) - 1, 0))
        if len(below) < int(cells[1]) or any(len(row) != 2 or row[1][:1] != "{" for row in below):
            return []
        lists.append((cells[0], [row[0] for row in below]))
    return lists if NETWORKX.match(document.data) or any(names for _, names in lists) else []


def _sif_rows(document: Document) -> Iterator[list[str]]:
    """Names may have spaces if the file has tabs."""
    tabs = any("\t" in line.text.strip() for line in islice(document.lines(), SAMPLE))
    delimiter = "\t" if tabs else " "
    for line in document.lines():
        yield [cell for cell in split(line.text, delimiter) or [line.text] if cell] or [line.text]
