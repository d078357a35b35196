"""NumPy arrays and data frames, as edges or as matrices. A frame is known by what it offers."""

import math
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
from qburn.formats.tabular.columns import (
    INDEX,
    by_content,
    by_heading,
    by_name,
    describes_vertices,
    forwards,
    wanted_columns,
)
from qburn.graph.convert import matrix_edges
from qburn.graph.core import Labels
from qburn.graph.reading import EXTRAS, Reading

__all__ = ["Held", "from_array", "from_frame", "from_pairs", "from_table", "is_plain_matrix"]

_KEYWORD = re.compile(r"(load_graph\(\w*…?, )?(format|columns)='([^']*)'(?(1)\))")
_ZEROS = {"0", "0.0", "False"}
_BITS = {*_ZEROS, "1", "1.0", "True"}


@dataclass
class Held(Reading):
    """The reading of an object in memory. `columns` becomes None once it has been used.

    If the object came `from_file`, messages name flags in place of keywords.
    """

    format: str | None = None
    columns: str | None = None
    from_file: bool = False

    @classmethod
    def of(cls, document: Document) -> "Held":
        held = cls(document.name, None, document.columns, True, directed=document.directed)
        held.format = None if document.format == "json" else document.format
        held.notices, held.guesses = document.notices, document.guesses
        return held

    @property
    def told(self) -> bool:
        """Whether the user has said how to read it."""
        return bool(self.format or self.columns)

    def guess(self, notice: str) -> None:
        super().guess(self._worded(notice))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {self._worded(cause)}")

    def _worded(self, text: str) -> str:
        return _KEYWORD.sub(r"--\2 \3", text) if self.from_file else text

    def ambiguous(self, cause: str, other: str) -> InputError:
        return self.error(
            f"{cause}; say which with load_graph(…, format='edges') or format={other!r}"
        )


def from_frame(held: Held, frame: Any) -> Edges:
    """The edges or the matrix in a data frame."""
    titles = list(frame.columns)
    if len(set(titles)) < len(titles):
        raise held.error("two columns have one name")
    index = list(getattr(frame, "index", ())) if len(frame) == len(titles) else []
    square = _is_framed(titles, index) or held.format == "adjacency-matrix"
    edges = _labelled_matrix(held, frame.to_numpy(), titles, index) if square else None
    return edges or from_table(held, {title: frame[title].to_list() for title in titles})


def _is_framed(titles: Iterable[Any], index: Iterable[Any]) -> bool:
    return sorted(map(str, titles)) == sorted(map(str, index))


def _labelled_matrix(
    held: Held, values: Array, titles: list[Any], index: Sequence[Any]
) -> Edges | None:
    """The matrix with its rows in the order of its columns, unless the user says otherwise."""
    if _is_framed(titles, index):
        row_of = {str(name): i for i, name in enumerate(index)}
        values = values[[row_of[str(title)] for title in titles]]
        if titles == list(range(len(titles))):  # These are no names.
            return from_array(held, values)
    if held.format == "adjacency-matrix" or not held.told:
        return _matrix(held, values, tuple(titles))
    return None


def from_table(held: Held, table: Mapping[Any, list[Any]], index: Sequence[Any] = ()) -> Edges:
    """Columns by their titles: edges, or a matrix if the rows' `index` has the same names."""
    titles, cells = [str(title) for title in table], list(table.values())
    if len(titles) < 2 or len(set(map(len, cells))) > 1:
        raise held.error("a table of edges has two or more columns of one length")
    framed = len(index) == len(cells[0]) and _is_framed(titles, index)
    if framed or held.format == "adjacency-matrix":
        numbers = [[x if isinstance(x, Number) else np.nan for x in column] for column in cells]
        edges = _labelled_matrix(held, np.array(numbers).T, list(table), index if framed else ())
        if edges:
            return edges
    columns = _named_columns(held, titles)
    tail, head = columns or _likely_columns(held, titles, [column[:SAMPLE] for column in cells])
    if len(titles) > 2:
        held.note(EXTRAS)
    return from_pairs(held, zip(cells[tail], cells[head], strict=True))


def _named_columns(held: Held, titles: list[str]) -> tuple[int, int] | None:
    """The columns that the user chose, or else those with the usual names of endpoints."""
    wanted, held.columns = wanted_columns(held.columns), None
    columns = by_name(titles, wanted)
    if columns or not wanted:
        return columns
    if not all(c.isdecimal() and 1 <= int(c) <= len(titles) for c in wanted):
        raise held.error(f"the columns are {titles}, and not {wanted}")
    return int(wanted[0]) - 1, int(wanted[1]) - 1


def _likely_columns(held: Held, titles: list[str], cells: list[list[Any]]) -> tuple[int, int]:
    used = _beside_index(titles)
    if held.format:
        return by_heading(titles) or (used[0], used[1])
    grid = [list(map(str, row)) for row in zip(*cells, strict=True)]
    choice, named = by_content(grid, used), by_heading(titles)
    columns = forwards(titles, named or choice.columns)
    names = f"{titles[columns[0]]},{titles[columns[1]]}"
    doubt = ""
    if describes_vertices(titles, columns) and len({row[0] for row in grid}) == len(grid):
        doubt = "this looks like a table of vertices"
    elif len(used) > 2 and _resembles_matrix(grid, cells, used):
        doubt = "this looks like a matrix, which format='adjacency-matrix' reads"
    elif any(map(_is_fraction, cells[columns[0]] + cells[columns[1]])):
        doubt = f"the columns {names} hold fractions"
    elif choice.rival and not named:
        doubt = choice.reason
    if doubt:
        raise held.error(f"{doubt}; load_graph(table, columns={names!r}) names the endpoints")
    if len(used) > 2:
        held.guess(f"the columns {names} were read as the endpoints (columns={names!r} confirms)")
    return columns


def _beside_index(titles: list[str]) -> list[int]:
    """The columns that are no saved index, or all if that leaves fewer than two."""
    used = [c for c, title in enumerate(titles) if not INDEX.fullmatch(title)]
    return used if len(used) > 1 else list(range(len(titles)))


def _resembles_matrix(grid: list[list[str]], cells: list[list[Any]], used: list[int]) -> bool:
    """`grid` is a table's rows as text, and `cells` its columns."""
    hollow = len(grid) == len(cells) and all(row[v] in _ZEROS for v, row in enumerate(grid))
    mirrored = grid == [list(map(str, column)) for column in cells]
    return hollow or mirrored or _BITS.issuperset(row[c] for row in grid for c in used)


def _is_fraction(cell: object) -> bool:
    return isinstance(cell, float) and math.isfinite(cell) and not cell.is_integer()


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
    return _edge_array(held, values)


def _edge_array(held: Held, values: Array) -> Edges:
    (height, width), numeric = values.shape, values.dtype.kind in "biuf"
    if height == 2 and width > 3 and not held.columns:
        values = values.T
        held.note("the array's two rows were read as the two ends of the edges")
    elif not (held.told or width == 2 or _has_weights(values)):
        raise held.error(
            f"an array of shape {values.shape} is neither a square matrix nor plainly edges; "
            "load_graph(array, format='edges') reads its first two columns"
        )
    if held.columns or not numeric or width < 2 or not values.size:
        held.format = "edges"
        return from_table(
            held, {f"column {c}": cells for c, cells in enumerate(values.T.tolist(), 1)}
        )
    return _numbered_edges(held, values)


def _has_weights(values: Array) -> bool:
    """Whether three columns are neither two rows of ends nor a piece of a matrix."""
    if values.shape[1] != 3 or len(values) == 2:
        return False
    return not (values.dtype.kind in "biuf" and np.isin(values, (0, 1)).all())


def _numbered_edges(held: Held, values: Array) -> Edges:
    ends, held.ordered = values[:, :2].T, True
    if values.shape[1] > 2:
        held.note(EXTRAS)
    broken = ends.dtype.kind == "f" and ~(np.isfinite(ends) & (ends == np.floor(ends))).all(axis=0)
    if np.any(broken):
        i = int(np.argmax(broken))
        raise held.error(f"edge {i} is {ends[:, i].tolist()}, and its ends must be whole numbers")
    if ends.min() >= 0 and int(ends.max()) < 2**62:
        return from_integers(ends.astype(np.int64, order="C"))
    return from_pairs(held, ((int(u), int(v)) for u, v in ends.T.tolist()))


def _matrix(held: Held, values: Array, labels: Labels | None = None) -> Edges:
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
    return Edges(labels or range(len(values)), *matrix_edges(values, held))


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
        if type(label) not in (int, str) and _is_missing(label):
            where = (
                f"edge {ends.index(v) // 2} lacks an end" if v in ends else "a vertex is missing"
            )
            raise held.error(f"{where}: it is {label!r}")
    tails, heads = np.array(ends, np.int32).reshape(-1, 2).T
    return Edges(tuple(position), tails, heads)


def _is_missing(label: object) -> bool:
    return label is None or type(label).__name__ in ("NAType", "NaTType") or label != label
