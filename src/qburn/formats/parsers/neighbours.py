"""Files whose i-th row lists the neighbours of vertex i: METIS, and its relatives without a name.

Their rows look much like edges. What sets them apart is that every edge is there from both ends.
"""

import re
from array import array
from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from qburn._runtime.machine import Array
from qburn.formats.decoding.document import NUMBER, SAMPLE, Document, Line, shown
from qburn.formats.decoding.edges import HYPEREDGES, Edges
from qburn.graph.reading import DIRECTED, WEIGHTS

__all__ = ["find_neighbours", "read_metis", "read_neighbours", "refuse_hypergraph"]

_SIZES = re.compile(
    rf"\s*({NUMBER})(?:\s+({NUMBER})(?:\s+([01]{{1,3}})(?:\s+([0-9]{{1,2}}))?)?)?\s*"
)
_NUMBERS = re.compile(r"[-0-9.,;\s]+")
_SEPARATORS = str.maketrans(",;", "  ")
_LINE_END = re.compile(rb"\r\n?|\n")


class _Sizes(NamedTuple):
    """A first line "n", "n m" or "n m code", and where the rows start. Without one, n is 0."""

    start: int = 0
    n: int = 0
    m: int | None = None
    coded: "_Form | None" = None


class _Form(NamedTuple):
    """A row has `lead` numbers first, then a neighbour at every `step`, then `closed` end marks."""

    lead: int = 0
    step: int = 1
    base: int = 1
    closed: int = 0


class _Rows(NamedTuple):
    values: Array
    widths: Array
    owners: Array  # The vertex, from 0, that each row with any value belongs to.
    offsets: Array

    def arcs(self, form: _Form) -> tuple[Array, Array, Array]:
        """Tails and heads from 0, and the row of each."""
        row = np.repeat(np.arange(len(self.widths)), self.widths)
        place = np.arange(len(row)) - (np.cumsum(self.widths) - self.widths)[row] - form.lead
        keep = (place >= 0) & (place % form.step == 0)
        keep &= place < (self.widths - form.lead - form.closed)[row]
        return self.owners[row[keep]], self.values[keep] - form.base, row[keep]

    def explains(self, form: _Form) -> bool:
        """Whether each leading number is the vertex or its degree, and the end mark is constant."""
        listed, ends = self.widths - form.lead - form.closed, np.cumsum(self.widths)
        if (listed < 0).any() or (listed % form.step).any():
            return False
        if form.closed and set(self.values[ends - 1].tolist()) not in ({-1}, {form.base - 1}):
            return False
        roles = self.owners + form.base, listed // form.step
        columns = (self.values[ends - self.widths + c] for c in range(form.lead))
        return all(any(np.array_equal(column, role) for role in roles) for column in columns)


def find_neighbours(document: Document, *, counted: bool) -> tuple[str, Edges] | None:
    """The format's name and the graph, if the file can only be such lists, under counts or not."""
    headers = _headers(document) if counted else [_Sizes()]
    return next(filter(None, (_find(document, sizes) for sizes in headers)), None)


def _find(document: Document, sizes: _Sizes) -> tuple[str, Edges] | None:
    glance = _rows(document, sizes, SAMPLE)
    if glance is None or (not sizes.n and set(glance.widths.tolist()) == {2}):
        return None
    forms = [form for form in _forms(sizes, glance) if _mutual(glance, form, sizes, whole=False)]
    rows = _rows(document, sizes) if forms else None
    if rows is None:
        return None
    for form in forms:
        if (form == sizes.coded or rows.explains(form)) and _mutual(rows, form, sizes, whole=True):
            edges = _edges(document, sizes, rows, form)
            metis = sizes.m is not None and sizes.start == document.first_line().end
            name = "metis" if metis else "neighbours"
            sure = sizes.m == len(edges.tails) and set(rows.widths.tolist()) != {2}
            (document.note if sure else document.guess)(
                "each row was read as one vertex's neighbours "
                f"(--format {name} confirms; --format edges overrides)"
            )
            return name, edges
    return None


def refuse_hypergraph(document: Document) -> None:
    """hMETIS gives the numbers of hyperedges and of vertices, and then each hyperedge's members."""
    if not ((sizes := _sizes(first := document.first_line())) and sizes.m):
        return
    count, n, code = sizes.n, sizes.m, "".join(first.text.split()[2:3]).zfill(2)
    table = map(_values, islice(document.lines(first.end), min(count, SAMPLE)))
    sets = [row[code[-1] == "1" :] for row in table if row]  # Its weight may open a row.
    ends, more = ({v for row in sets for v in row[part]} for part in (slice(2), slice(2, None)))
    if len(sets) < 2 or not more or not all(1 <= v <= n and v % 1 == 0 for v in ends | more):
        return
    # Edges with weights look the same, unless the further cells vary as much as the vertices do.
    unlike = more - ends if count == n < SAMPLE else 3 * len(more) > len(ends) + 2
    if (unlike or max(map(len, sets)) > 3) and all(len(set(row)) == len(row) for row in sets):
        below = np.frombuffer(document.data, np.uint8)[first.end : next(document.last_lines(0)).end]
        rows = np.count_nonzero(below == ord("\n"))
        if rows == count + n * int(code[-2]):  # A row for each vertex's weight may follow.
            cause = f"{shown(first.text)} counts hyperedges and vertices, as in hMETIS"
            raise document.error(first.start, f"{cause}: {HYPEREDGES}")


def read_metis(document: Document) -> Edges:
    """A graph on 1 … n under "n m", with the weights that a third number declares."""
    first = document.first_line()
    sizes = _sizes(first)
    if not sizes or sizes.m is None:
        raise document.error(first.start, f"expected METIS's 'n m' and found {shown(first.text)}")
    return _read(document, [sizes])


def read_neighbours(document: Document) -> Edges:
    """The same without m, and perhaps without n. The vertices start at 0 if any row lists 0."""
    headers = [sizes for sizes in _headers(document) if _may_count(document, sizes)]
    return _read(document, [*headers, _Sizes()])


def _may_count(document: Document, sizes: _Sizes) -> bool:
    rows = _rows(document, sizes)
    if rows is None or document.header:
        return document.header == "counts"
    return rows.owners[-1] < sizes.n and (sizes.m is None or len(rows.values) >= sizes.m)


def _read(document: Document, headers: list[_Sizes]) -> Edges:
    """The first reading in which the lists agree with each other, or else the plainest."""
    for sizes in headers:
        if rows := _rows(document, sizes):
            for form in _forms(sizes, rows):
                if _mutual(rows, form, sizes, whole=True):
                    return _edges(document, sizes, rows, form)
    sizes = headers[0]
    if (rows := _rows(document, sizes)) is None:
        for line in document.lines(sizes.start):
            if _values(line) is None:
                raise document.error(line.start, f"expected numbers and found {shown(line.text)}")
        rows = _Rows(*np.zeros((4, 0), np.int64))
    form = sizes.coded or _Form(base=int(sizes.m is not None or 0 not in rows.values))
    uneven = ((rows.widths - form.lead) % form.step > 0) | (rows.widths < form.lead)
    if uneven.any():
        raise document.error(int(rows.offsets[uneven.argmax()]), "a weight is missing")
    return _edges(document, sizes, rows, form)


def _headers(document: Document) -> list[_Sizes]:
    """The ways to read the first lines as sizes: m may have a line of its own."""
    line = document.first_line()
    first, rest = _sizes(line), list(map(_sizes, islice(document.lines(line.end), 1)))
    if first and first.m is None and rest and rest[0] and rest[0].m is None:
        return [first, _Sizes(rest[0].start, first.n, rest[0].n)]
    return [first] if first else []


def _sizes(line: Line) -> _Sizes | None:
    match = _SIZES.fullmatch(line.text.translate(_SEPARATORS))
    if not match or not int(match[1]):
        return None
    size, weight, edge = map(int, (match[3] or "").zfill(3))
    coded = _Form(size + weight * int(match[4] or 1), 1 + edge) if size + weight + edge else None
    return _Sizes(line.end, int(match[1]), int(match[2]) if match[2] else None, coded)


def _values(line: Line) -> list[float] | None:
    try:
        cells = line.text.translate(_SEPARATORS).split()
        return list(map(float, cells)) if _NUMBERS.fullmatch(line.text) else None
    except ValueError:
        return None


def _rows(document: Document, sizes: _Sizes, most: int | None = None) -> _Rows | None:
    """The numbers below the sizes, if there is nothing else. An empty line is a vertex too."""
    values, facts, end, v = array("d"), array("q"), sizes.start, -bool(sizes.n)
    for line in islice(document.lines(sizes.start, ()), most):
        v += len(_LINE_END.findall(document.data, end, line.start))
        end = line.end
        if line.text.lstrip().startswith(("%", "#")):
            v -= 1
        elif (numbers := _values(line)) is None:
            return None
        elif numbers:
            values.extend(numbers)
            facts.extend((len(numbers), v, line.start))
    if not facts:
        return None
    widths, owners, offsets = np.asarray(facts).reshape(-1, 3).T
    if len(widths) == sizes.n:  # Then empty lines are only spacing.
        owners = np.arange(sizes.n)
    return _Rows(np.clip(values, -1e18, 1e18), widths, owners, offsets)


def _forms(sizes: _Sizes, rows: _Rows) -> Iterator[_Form]:
    if sizes.coded:
        yield sizes.coded
    # Rows of two cells are edges, if anything but two neighbours.
    pairs = rows.widths.max() == 2
    for lead, step, base, closed in product((0, 1, 2), (1, 2), (1, 0), (0, 1)):
        plain = (lead, step, closed) == (0, 1, 0)
        possible = plain or ((sizes.n or step == 1) and not (pairs and rows.widths.min() == 2))
        form = _Form(lead, step, base, closed)
        if possible and rows.explains(form):
            yield form


def _mutual(rows: _Rows, form: _Form, sizes: _Sizes, *, whole: bool) -> bool:
    """Whether u lists v just if v lists u, as far as the rows go."""
    tails, heads, _ = rows.arcs(form)
    seen = int(rows.owners[-1]) + 1
    n = sizes.n or (seen if whole else 2**31)
    if not len(heads) or seen > n or (heads % 1).any() or heads.min() < 0 or heads.max() >= n:
        return False
    ragged = len(set(rows.widths.tolist())) > 2
    if not _fits_count(sizes.m, tails, heads, ragged=ragged, whole=whole):
        return False
    if not whole:
        tails, heads = tails[heads < seen], heads[heads < seen]
        # With nothing to go on, a large list of edges is not worth reading this way.
        if not len(heads):
            return ragged or sizes.n * len(rows.values) == 2 * (sizes.m or 0) * seen
    return _is_symmetric(tails, heads.astype(np.int64))


def _fits_count(m: int | None, tails: Array, heads: Array, *, ragged: bool, whole: bool) -> bool:
    """Only `ragged` rows excuse a wrong count m. Loops need such rows and the right count."""
    counted = m is not None and (not whole or len(heads) in (m, 2 * m))
    if (tails == heads).any():
        return counted and ragged
    return m is None or counted or ragged


def _is_symmetric(tails: Array, heads: Array) -> bool:
    return np.array_equal(np.sort(tails << 31 | heads), np.sort(heads << 31 | tails))


def _edges(document: Document, sizes: _Sizes, rows: _Rows, form: _Form) -> Edges:
    tails, heads, row = rows.arcs(form)
    start = document.first_line().start
    n = sizes.n or int(max(rows.owners.max(initial=0), heads.max(initial=0))) + 1
    document.check_size(start, n, sizes.m)
    outside = (tails >= n) | (heads < 0) | (heads >= n) | (heads % 1 > 0)
    if outside.any():
        i = outside.argmax()
        vertex = (tails if tails[i] >= n else heads)[i] + form.base
        cause = f"vertex {vertex:.15g} is not among the {n:,} declared, numbered from {form.base}"
        raise document.error(int(rows.offsets[row[i]]), cause)
    heads = heads.astype(np.int64)
    if form.step > 1 or form == sizes.coded:
        document.note(WEIGHTS)
    if mutual := _is_symmetric(tails, heads):
        tails, heads = tails[tails <= heads], heads[tails <= heads]
    else:
        document.note(DIRECTED)
    edges = Edges(range(form.base, form.base + n), tails, heads)
    if sizes.m is not None and sizes.m != len(row):
        listed = edges if mutual else edges._replace(tails=tails[1::2], heads=heads[1::2])
        document.check_count(start, sizes.m, listed, surplus="--format metis")
    return edges
