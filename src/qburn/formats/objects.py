"""Graphs as Python programs hold them: lists of edges, dicts, arrays and data frames.

No library is imported for these. An object is known by what it offers.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.formats.columns import (
    by_content,
    by_heading,
    by_name,
    describes_vertices,
    wanted_columns,
)
from qburn.formats.document import SAMPLE
from qburn.formats.edges import Edges, from_integers
from qburn.graph import Graph
from qburn.graph.convert import EXTRAS, WEIGHTS, matrix_edges
from qburn.graph.core import Labels
from qburn.machine import Array

__all__ = ["OBJECT_FORMATS", "from_object"]

OBJECT_FORMATS = ("edges", "adjacency-matrix", "neighbours")


def from_object(
    held: object, *, format: str | None = None, columns: str | None = None, name: str = "graph"
) -> Graph:
    """The graph in a collection. `format` is one of `OBJECT_FORMATS`, where the shape fits two."""
    if format not in (None, *OBJECT_FORMATS):
        raise InputError(
            f"{name}: the format of an array or list is one of {', '.join(OBJECT_FORMATS)}"
        )
    reader = _Reader(name, format, columns)
    if hasattr(held, "columns") and hasattr(held, "to_numpy"):
        kind, edges = "data frame", reader.frame(held)
    elif isinstance(held, Mapping) and not isinstance(held, Set):  # networkx's edges are both.
        kind, edges = "dict", reader.mapping(held)
    elif isinstance(held, np.ndarray) and held.dtype.names:
        kind, edges = (
            "array",
            reader.table({key: held[key].ravel().tolist() for key in held.dtype.names}),
        )
    elif isinstance(held, np.ndarray) and (held.dtype != object or held.ndim == 2):
        kind, edges = "array", reader.array(np.asarray(np.ma.filled(held, 0)))
    elif isinstance(held, Iterable) and not isinstance(held, bytes | bytearray | str):
        kind, edges = "list", reader.rows(list(held))
    else:
        raise InputError(
            "a graph is a path, a built-in name, a list of edges, a dict of neighbours, an array, "
            "a data frame, a scipy matrix or a graph of networkx, igraph or rustworkx, "
            f"not {type(held).__name__}"
        )
    if reader.columns is not None:
        raise InputError(
            f"{name}: columns has no effect on this {kind}, which is not read as a table"
        )
    notices = reader.notices + reader.guesses
    return Graph.from_edges(*edges, name=name, format=kind, notices=notices, guesses=reader.guesses)


@dataclass
class _Reader:
    """`columns` becomes None once it has been used."""

    name: str
    format: str | None
    columns: str | None
    notices: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)

    def frame(self, frame: Any) -> Edges:
        titles, index = (
            list(frame.columns),
            list(getattr(frame, "index", [])[: len(frame.columns) + 1]),
        )
        if len(set(titles)) < len(titles):
            raise InputError(f"{self.name}: two columns have one name")
        square = len(frame) == len(titles)
        if titles == list(range(len(titles))) and (not square or index == titles):
            values = frame.to_numpy()  # Nothing is named, so it is as ambiguous as an array.
            if square and values.dtype.kind in "biuf":
                return self.array(values)
        framed = (
            square
            and set(map(str, index)) == set(map(str, titles))
            and titles != list(range(len(titles)))
        )
        if self.format == "adjacency-matrix" or (framed and not (self.format or self.columns)):
            order = (
                [list(map(str, index)).index(str(title)) for title in titles]
                if framed
                else slice(None)
            )
            return self.matrix(frame.to_numpy()[order], tuple(titles))
        return self.table({title: frame[title].to_list() for title in titles})

    def table(self, table: Mapping[Any, list[Any]]) -> Edges:
        titles, cells = [str(title) for title in table], list(table.values())
        if len(titles) < 2 or len(set(map(len, cells))) > 1:
            raise InputError(f"{self.name}: a table of edges has two or more columns of one length")
        tail, head = self._endpoints(titles, cells)
        if len(titles) > 2:
            self.notices.append(EXTRAS)
        return self.pairs(zip(cells[tail], cells[head], strict=True))

    def _endpoints(self, titles: list[str], cells: list[list[Any]]) -> tuple[int, int]:
        wanted, self.columns = wanted_columns(self.columns), None
        if found := by_name(titles, wanted):
            return found
        if wanted:
            if not all(c.isdecimal() and 1 <= int(c) <= len(titles) for c in wanted):
                raise InputError(f"{self.name}: the columns are {titles}, and not {wanted}")
            return int(wanted[0]) - 1, int(wanted[1]) - 1
        grid = [list(map(str, row)) for row in zip(*(c[:SAMPLE] for c in cells), strict=True)]
        choice = by_content(grid, range(len(titles)))
        named = by_heading(titles)
        columns = named or choice.columns
        names = f"{titles[columns[0]]},{titles[columns[1]]}"
        keyed = len({row[0] for row in grid}) == len(grid)
        doubt = "" if named or not choice.rival else choice.reason
        if keyed and describes_vertices(titles, columns):
            doubt = "this looks like a table of vertices"
        elif len(titles) > 2 and all(
            cell in ("0", "1", "0.0", "1.0", "True", "False") for row in grid for cell in row
        ):
            doubt = "this looks like a matrix, which format='adjacency-matrix' reads"
        elif any(
            isinstance(v, float) and not v.is_integer() and v == v
            for c in columns
            for v in cells[c][:SAMPLE]
        ):
            doubt = f"the columns {names} hold fractions"
        if doubt and not self.format:
            raise InputError(
                f"{self.name}: {doubt}; say so with load_graph(table, columns={names!r})"
            )
        if len(titles) > 2 and not self.format:
            self.guesses.append(
                f"the columns {names} were read as the endpoints (columns={names!r} confirms)"
            )
        return columns

    def mapping(self, lists: Mapping[Any, Any]) -> Edges:
        if self.format == "adjacency-matrix":
            raise InputError(f"{self.name}: a dict is not read as a matrix")
        titles = [key for key in lists if isinstance(key, str)] if len(lists) < 100 else []
        columnar = titles and all(_is_row(cells) for cells in lists.values())
        if (
            columnar
            and self.format != "neighbours"
            and (
                self.format
                or self.columns
                or (
                    by_name(titles)
                    and not any(
                        isinstance(cell, str) and cell in lists
                        for cells in lists.values()
                        for cell in cells
                    )
                )
            )
        ):
            return self.table({title: list(cells) for title, cells in lists.items()})
        if "nodes" in lists and {"edges", "links", "adjacency"} & lists.keys() and not self.format:
            raise InputError(
                f"{self.name}: this dict holds nodes and edges; pass its edges, or save it as JSON"
            )
        arcs = [(u, v) for u, listed in lists.items() for v in self._neighbours(u, listed, lists)]
        edges = self.pairs(arcs, lists)
        pairs = set(zip(edges.tails.tolist(), edges.heads.tolist(), strict=True))
        # An edge that both its ends list is no repeat.
        keep = [
            u <= v or (v, u) not in pairs
            for u, v in zip(edges.tails.tolist(), edges.heads.tolist(), strict=True)
        ]
        return Edges(edges.labels, edges.tails[keep], edges.heads[keep])

    def _neighbours(self, owner: Hashable, listed: Any, lists: Mapping[Any, Any]) -> Iterator[Any]:
        if not isinstance(listed, Iterable) or isinstance(listed, str | bytes):
            raise InputError(
                f"{self.name}: the neighbours of {owner!r} must be a collection, not {listed!r}"
            )
        for neighbour in listed:
            weight = listed[neighbour] if isinstance(listed, Mapping) else None
            unlike = (
                weight is not None
                and _is_row(owner) != _is_row(neighbour)
                and neighbour not in lists
            )
            if (unlike or isinstance(weight, str | bytes)) and not self.format:
                raise InputError(
                    f"{self.name}: {neighbour!r} looks like an attribute of {owner!r}; "
                    "format='neighbours' reads it as a neighbour"
                )
            weighted = _is_row(neighbour) and len(neighbour) == 2 and not isinstance(owner, tuple)
            if weighted and not (
                isinstance(neighbour, tuple)
                and isinstance(neighbour[1], Hashable)
                and neighbour in lists
            ):
                if not self.format and not (
                    isinstance(neighbour[0], Hashable)
                    and isinstance(neighbour[1], Number | Mapping)
                ):
                    raise InputError(
                        f"{self.name}: {neighbour!r} is neither a vertex nor a vertex and a weight"
                    )
                neighbour, weight = neighbour
                _add(
                    self.guesses if not self.format else [],
                    "pairs were read as a neighbour and a weight (format='neighbours' confirms)",
                )
            if isinstance(weight, Number) and weight == 0 and not self.format:
                raise InputError(
                    f"{self.name}: the weight 0 from {owner!r} to {neighbour!r} may mean no edge; "
                    "leave it out, or pass format='neighbours' to keep it"
                )
            if isinstance(weight, Number) and weight != 1:
                _add(self.notices, WEIGHTS)
            yield neighbour

    def rows(self, rows: list[Any]) -> Edges:
        if self.format == "neighbours":
            return self.mapping(dict(enumerate(rows)))
        if rows and all(isinstance(row, Mapping) for row in rows):
            return self.table({title: [row.get(title) for row in rows] for title in rows[0]})
        if not all(_is_row(row) or isinstance(row, set | frozenset) for row in rows):
            odd = next(
                row for row in rows if not (_is_row(row) or isinstance(row, set | frozenset))
            )
            raise InputError(f"{self.name}: an edge is a pair such as (1, 2), not {odd!r}")
        widths = set(map(len, rows))
        numeric = widths == {len(rows)} and all(
            isinstance(c, Number | np.bool_) for row in rows for c in row
        )
        tuples = all(isinstance(row, tuple) for row in rows)
        if self.format == "adjacency-matrix":
            return self.matrix(np.array(rows) if numeric else np.empty(0))
        if (
            numeric
            and len(rows) > 2
            and not (tuples and len(rows) < 5 and not _is_plain_matrix(np.array(rows)))
        ):
            return self.array(np.array(rows))
        if not self.format and not tuples and _lists_neighbours(rows):
            raise self._ambiguous(
                "the rows may be edges, or the neighbours of vertex 0, 1, …", "neighbours"
            )
        if min(widths, default=2) < 2 or (
            not self.format
            and not self.columns
            and not tuples
            and max(widths, default=0) > 3
            and len(widths) > 1
        ):
            raise InputError(
                f"{self.name}: the rows hold from {min(widths)} to {max(widths)} items; "
                "load_graph(rows, format='neighbours') reads row i as the neighbours of vertex i"
            )
        if self.columns and len(widths) == 1:
            return self.table(
                {f"column {c + 1}": list(cells) for c, cells in enumerate(zip(*rows, strict=True))}
            )
        if any(
            extra not in (None, {})
            for row in rows
            if len(row) > 2
            for extra in tuple(row)[2:]
            if not isinstance(extra, np.ndarray)
        ):
            self.notices.append(EXTRAS)
        return self.pairs(tuple(row)[:2] for row in rows)

    def array(self, values: Array) -> Edges:
        if values.ndim != 2:
            raise InputError(
                f"{self.name}: an array of shape {values.shape} is neither edges nor a matrix"
            )
        height, width = values.shape
        numeric, told = values.dtype.kind in "biuf", self.format or self.columns
        if self.format == "neighbours":
            return self.mapping(dict(enumerate(values.tolist())))
        if self.format == "adjacency-matrix" or (values.dtype == bool and not told):
            return self.matrix(values)
        if height == width and numeric and not told:
            if width == 2 or (width == 3 and not _is_plain_matrix(values)):
                raise self._ambiguous(
                    f"a {width} × {width} array may be edges or a matrix", "adjacency-matrix"
                )
            return self.matrix(values)
        if height == 2 and width > 3 and not self.columns:
            values = values.T
            self.notices.append("the array's two rows were read as the two ends of the edges")
        elif not told and (
            width not in (2, 3)
            or (height, width) == (2, 3)
            or (width == 3 and numeric and np.isin(values, (0, 1)).all())
        ):
            raise InputError(
                f"{self.name}: an array of shape {values.shape} is neither a square matrix "
                "nor plainly edges; "
                "load_graph(array, format='edges') reads its first two columns"
            )
        if self.columns or not numeric or values.shape[1] < 2 or not values.size:
            self.format = "edges"
            return self.table(
                {f"column {c + 1}": cells for c, cells in enumerate(values.T.tolist())}
            )
        if values.shape[1] > 2:
            self.notices.append(EXTRAS)
        ends = values[:, :2].T
        if not (
            whole := np.isfinite(ends)
            & (ends == np.floor(ends.astype(np.float64)) if ends.dtype.kind == "f" else True)
        ).all():
            i = int(whole.all(axis=0).argmin())
            raise InputError(
                f"{self.name}: edge {i} is {values[i, :2].tolist()}: ends are whole numbers"
            )
        if ends.min() >= 0 and ends.max() < 2**62:
            return from_integers(ends.astype(np.int64, order="C"))
        return self.pairs((int(u), int(v)) for u, v in ends.T.tolist())

    def matrix(self, values: Array, labels: Labels | None = None) -> Edges:
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(
                f"{self.name}: an adjacency matrix is square, and this one has shape {values.shape}"
            )
        try:
            values = values if values.dtype.kind in "biufc" else values.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: an adjacency matrix holds only numbers") from None
        if not np.isfinite(values).all():
            raise InputError(
                f"{self.name}: the matrix holds NaN or infinity; write 0 where there is no edge"
            )
        tails, heads, notices = matrix_edges(values)
        self.notices += notices
        return Edges(labels or range(len(values)), tails, heads)

    def pairs(self, pairs: Iterable[Sequence[Any]], vertices: Iterable[Hashable] = ()) -> Edges:
        position = {label: v for v, label in enumerate(vertices)}
        try:
            ends = [position.setdefault(end, len(position)) for pair in pairs for end in pair]
        except TypeError as error:
            raise InputError(
                f"{self.name}: a vertex must be hashable, as a tuple is ({error})"
            ) from None
        for label, v in position.items():
            if _is_missing(label):
                where = (
                    f"edge {ends.index(v) // 2} lacks an end"
                    if v in ends
                    else "a vertex is missing"
                )
                raise InputError(f"{self.name}: {where}: it is {label!r}")
        tails, heads = np.array(ends, np.int32).reshape(-1, 2).T
        return Edges(tuple(position), tails, heads)

    def _ambiguous(self, cause: str, other: str) -> InputError:
        return InputError(
            f"{self.name}: {cause}; say which with load_graph(…, format='edges') "
            f"or format={other!r}"
        )


def _add(notices: list[str], notice: str) -> None:
    if notice not in notices:
        notices.append(notice)


def _is_row(row: object) -> bool:
    return isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes)


def _is_missing(label: object) -> bool:
    if type(label) in (int, str):
        return False
    return label is None or type(label).__name__ in ("NAType", "NaTType") or label != label


def _is_plain_matrix(values: Array) -> bool:
    hollow = np.array_equal(values, values.T) and not values.diagonal().any()
    return bool(hollow or np.isin(values, (0, 1)).all())


def _lists_neighbours(rows: list[Collection[Any]]) -> bool:
    """Whether row i holds j just if row j holds i. A triangle is the same graph either way."""
    if not all(isinstance(v, int) and 0 <= v < len(rows) for row in rows for v in row):
        return False
    arcs = {(u, v) for u, row in enumerate(rows) for v in row}
    return len(rows) > 3 and all(u != v and (v, u) in arcs for u, v in arcs)
