"""NumPy arrays and tables of columns, as edges or as matrices."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.formats.decoding.document import SAMPLE, Document
from qburn.formats.decoding.edges import Edges, from_integers
from qburn.formats.tabular import headings
from qburn.formats.tabular.cells import Columns, flag_for
from qburn.formats.tabular.likeness import Choice, Pair, choose_columns
from qburn.formats.tabular.matrix import TOTALS, totals_in
from qburn.formats.tabular.meaning import Table
from qburn.graph.convert import matrix_edges
from qburn.graph.reading import EXTRAS, Reading

__all__ = ["Held", "from_array", "from_columns", "from_pairs", "from_table", "is_plain_matrix"]

_MISSING = ("NoneType", "NAType", "NaTType")
_FLAG = re.compile(r"--(format|columns) ([\w,-]*\w)")


@dataclass
class Held(Reading):
    """The reading of an object in memory. `columns` becomes None once it has been used.

    Messages are written with flags, which become keywords unless the object came `from_file`.
    """

    format: str | None = None
    columns: str | None = None
    from_file: bool = False

    @classmethod
    def of(cls, document: Document) -> "Held":
        held = cls(document.name, None, document.columns, True, directed=document.directed)
        held.format = None if document.format in ("json", "dict") else document.format
        held.notices, held.guesses = document.notices, document.guesses
        return held

    @property
    def told(self) -> bool:
        """Whether the user has said how to read it."""
        return bool(self.format or self.columns)

    def note(self, notice: str) -> None:
        super().note(self._worded(notice))

    def guess(self, notice: str) -> None:
        super().guess(self._worded(notice))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {self._worded(cause)}")

    def _worded(self, text: str) -> str:
        return text if self.from_file else _FLAG.sub(r"\1='\2'", text)

    def ambiguous(self, cause: str, other: str) -> InputError:
        how = "" if self.from_file else "load_graph and "
        return self.error(f"{cause}; say which with {how}--format edges or --format {other}")


def from_table(held: Held, table: Mapping[Any, Any], index: Sequence[Any] = ()) -> Edges:
    """Columns by their titles: edges, or a matrix if the rows' `index` has the same names."""
    titles, cells = [str(title) for title in table], list(table.values())
    framed = len(index) == len(titles) and sorted(titles) == sorted(map(str, index))
    if len(titles) + framed < 2 or len(set(map(len, cells))) > 1:
        raise held.error("a table of edges has two or more columns of one length")
    unnamed = framed and list(table) == list(range(len(titles)))
    if not (unnamed or held.format == "adjacency-matrix" or (framed and not held.told)):
        return from_columns(held, cells, titles)
    values = np.array(cells).T
    if values.dtype.kind not in "biufc" and not unnamed:  # The diagonal may hold marks.
        values = np.array([[x if isinstance(x, Number) else np.nan for x in c] for c in cells]).T
    if framed:  # Put the rows in the order of the columns.
        row_of = {str(name): i for i, name in enumerate(index)}
        values = values[[row_of[title] for title in titles]]
    return from_array(held, values) if unnamed else _matrix(held, values, tuple(table))


def from_columns(held: Held, cells: Sequence[Any] | Array, titles: Sequence[str] = ()) -> Edges:
    """The edges in two of these lists or arrays, which are chosen as a file's columns are."""
    wanted, held.columns = headings.wanted_columns(held.columns), None
    named = headings.by_name(titles, wanted)
    chosen = headings.column_numbers(held.name, titles, wanted, len(cells))
    grid = [list(map(str, row)) for row in zip(*(c[:SAMPLE] for c in cells), strict=True)]
    tail, head = named or chosen[:2] or _likely_columns(held, titles, grid, len(cells))
    pair, told = Pair(grid, (tail, head)), bool(held.format or chosen)
    table = Table(held, titles, grid, pair, lambda c: map(str, cells[c]), chosen, told)
    if titles and grid and not (named or told) and (objection := table.objection()):
        raise held.error(f"{objection}; {flag_for(pair.columns)} names the endpoints")
    if len(cells) > 2:
        held.note(EXTRAS)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf" and grid:
        edges = _numbered_edges(held, cells[[tail, head]])
    else:
        ends = (c.to_list() if hasattr(c, "to_list") else c for c in (cells[tail], cells[head]))
        edges = from_pairs(held, zip(*ends, strict=True))
    return table.as_meant(edges, bipartite=held.format == "bipartite") if grid else edges


def _likely_columns(
    held: Held, titles: Sequence[str], grid: list[list[str]], width: int
) -> Columns:
    """Without titles, the first two columns are the ends by custom, so doubt is no refusal."""
    used = [c for c, title in enumerate(titles) if not headings.INDEX.fullmatch(title)]
    used = used if len(used) > 1 else list(range(width))
    named = headings.by_heading(titles)
    if held.format or not grid:
        return named or (used[0], used[1])
    choice = Choice(named) if named else choose_columns(grid, used)
    columns = headings.forwards(titles, choice.columns)
    flag, notice = flag_for(columns), choice.notice
    if titles and not choice.clear:
        raise held.error(notice)
    if titles and len(used) > 2:
        names = ",".join(titles[c] for c in columns)
        flag = f"--columns {names}" if re.fullmatch(r"[^\W\d]\w*,\w+", names) else flag
        notice = f"the columns {names} were read as the endpoints"
    if notice:
        held.guess(f"{notice} ({flag} confirms)")
    return columns


def from_array(held: Held, values: Array) -> Edges:
    """A square array is a matrix, and one of two or three columns or of two rows is edges."""
    if values.dtype.names:
        return from_table(held, {key: values[key].ravel().tolist() for key in values.dtype.names})
    if values.ndim != 2:
        raise held.error(f"an array of shape {values.shape} is neither edges nor a matrix")
    height, width = values.shape
    if held.format == "adjacency-matrix" or (values.dtype == bool and not held.told):
        return _matrix(held, values)
    if height == width and values.dtype.kind in "biuf" and not held.told:
        if width == 2 or (width == 3 and not is_plain_matrix(values)):
            raise held.ambiguous(
                f"a {width} × {width} array may be edges or a matrix", "adjacency-matrix"
            )
        return _matrix(held, values)
    # Three columns are edges with weights, unless they are two rows of ends or a piece of a matrix.
    weighted = width == 3 and height != 2 and not np.isin(values[:SAMPLE], (0, 1)).all()
    if height == 2 and width > 3 and not held.columns:
        values = values.T
        held.note("the array's two rows were read as the two ends of the edges")
    elif width < 2 or not (held.told or width == 2 or weighted):
        raise held.error(
            f"an array of shape {values.shape} is neither a square matrix nor plainly edges; "
            "--columns 1,2 or the like names its endpoints"
        )
    # Chosen columns keep their own numbers, in the order in which they come.
    numeric = values.dtype.kind in "biuf" and not held.columns
    return from_columns(held, values.T if numeric else values.T.tolist())


def _numbered_edges(held: Held, ends: Array) -> Edges:
    """`ends` is 2 × m."""
    held.ordered = True
    broken = ends.dtype.kind == "f" and ~(np.isfinite(ends) & (ends == np.floor(ends))).all(axis=0)
    if np.any(broken):
        i = int(np.argmax(broken))
        raise held.error(f"edge {i} is {ends[:, i].tolist()}, and its ends must be whole numbers")
    if ends.min() >= 0 and int(ends.max()) < 2**62:
        return from_integers(ends.astype(np.int64, order="C"))
    return from_pairs(held, ((int(u), int(v)) for u, v in ends.T.tolist()))


def _matrix(held: Held, values: Array, labels: tuple[Any, ...] = ()) -> Edges:
    if values.shape[0] != values.shape[1]:
        raise held.error(f"an adjacency matrix is square, and this one has shape {values.shape}")
    try:
        values = values if values.dtype.kind in "biufc" else values.astype(np.float64)
    except (TypeError, ValueError):
        raise held.error("an adjacency matrix holds only numbers") from None
    if values.dtype.kind == "f" and np.isnan(values.diagonal()).all():  # It was left open.
        values = np.where(np.eye(len(values), dtype=bool), 0, values)
    if not np.isfinite(values).all():
        raise held.error("the matrix holds NaN or infinity; write 0 where there is no edge")
    if len(values) > 3 and all(totals_in(values)):
        held.note(TOTALS)
        values, labels = values[:-1, :-1], labels[:-1]
    return Edges(labels or range(len(values)), *matrix_edges(values, held, sure=bool(held.format)))


def is_plain_matrix(values: Array) -> bool:
    """Whether a square array has only 0 and 1, or is symmetric with nothing on its diagonal."""
    hollow = np.array_equal(values, values.T) and not values.diagonal().any()
    return bool(hollow or np.isin(values, (0, 1)).all())


def from_pairs(
    held: Held, pairs: Iterable[Sequence[Any]], vertices: Iterable[Hashable] = ()
) -> Edges:
    """The edges on `vertices` and on any others that they name, which stay the same objects."""
    position, held.ordered = {label: v for v, label in enumerate(vertices)}, True
    try:
        ends = [position.setdefault(end, len(position)) for pair in pairs for end in pair]
    except TypeError as error:
        raise held.error(f"a vertex must be hashable, as a tuple is ({error})") from None
    for label, v in position.items():
        if type(label).__name__ in _MISSING or label != label:
            where = (
                f"edge {ends.index(v) // 2} lacks an end" if v in ends else "a vertex is missing"
            )
            raise held.error(f"{where}: it is {label!r}")
    tails, heads = np.array(ends, np.int32).reshape(-1, 2).T
    return Edges(tuple(position), tails, heads)
