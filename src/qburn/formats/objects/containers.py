"""Graphs as Python programs hold them: lists of edges, dicts of neighbours, arrays and frames."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from numbers import Number
from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.formats.decoding.edges import Edges
from qburn.formats.objects.arrays import (
    Held,
    from_array,
    from_frame,
    from_pairs,
    from_table,
    is_plain_matrix,
)
from qburn.formats.tabular.columns import by_name
from qburn.graph import Graph
from qburn.graph.reading import EXTRAS, WEIGHTS

__all__ = ["Held", "from_object"]

_FORMATS = ("edges", "adjacency-matrix", "neighbours")


def from_object(thing: object, held: Held) -> Graph:
    """The graph in a collection. Where its shape fits two readings, `held.format` must choose."""
    if held.format not in (None, *_FORMATS):
        raise held.error(f"the format of an array or list is one of {', '.join(_FORMATS)}")
    if hasattr(thing, "columns") and hasattr(thing, "to_numpy"):
        kind, edges = "data frame", from_frame(held, thing)
    elif isinstance(thing, Mapping) and not isinstance(thing, Set):  # networkx's edges are both.
        kind, edges = "dict", _from_mapping(held, thing)
    elif isinstance(thing, np.ndarray):
        values = np.asarray(np.ma.filled(thing, 0))
        listed = values.ndim > 0 and (
            held.format == "neighbours" or (values.dtype == object and values.ndim == 1)
        )
        kind, edges = (
            "array",
            _from_rows(held, values.tolist()) if listed else from_array(held, values),
        )
    elif isinstance(thing, Iterable) and not isinstance(thing, bytes | bytearray | str):
        kind, edges = "list", _from_rows(held, list(thing))
    else:
        raise InputError(
            "a graph is a path, a built-in name, a list of edges, a dict of neighbours, an array, "
            "a data frame, a scipy matrix or a graph of networkx, igraph or rustworkx, "
            f"not {type(thing).__name__}"
        )
    if held.columns is not None:
        raise held.error(f"columns has no effect on this {kind}, which is not read as a table")
    return held.graph(*edges, format=kind)


def _from_mapping(held: Held, lists: Mapping[Any, Any]) -> Edges:
    if held.format == "adjacency-matrix":
        raise held.error("a dict is not read as a matrix")
    if held.format != "neighbours" and _holds_columns(held, lists):
        return from_table(held, {title: list(cells) for title, cells in lists.items()})
    if "nodes" in lists and {"edges", "links", "adjacency"} & lists.keys() and not held.format:
        raise held.error("this dict holds nodes and edges; pass its edges, or save it as JSON")
    arcs = [(u, v) for u, listed in lists.items() for v in _neighbours(held, u, listed, lists)]
    labels, tails, heads = from_pairs(held, arcs, lists)
    # An edge that both its ends list is no repeat.
    mutual = np.isin(tails.astype(np.int64) << 31 | heads, heads.astype(np.int64) << 31 | tails)
    keep = ~mutual | (tails <= heads)
    held.two_way = mutual[keep]
    return Edges(labels, tails[keep], heads[keep])


def _holds_columns(held: Held, lists: Mapping[Any, Any]) -> bool:
    """Whether a dict is like {"source": […], "target": […]}, whose keys are no vertices."""
    if not all(isinstance(title, str) and _is_row(cells) for title, cells in lists.items()):
        return False
    if held.format or held.columns:
        return True
    named = len(lists) < 100 and by_name(list(lists))
    return bool(named) and not any(
        isinstance(cell, str) and cell in lists for cells in lists.values() for cell in cells
    )


def _neighbours(
    held: Held, owner: Hashable, listed: Any, lists: Mapping[Any, Any]
) -> Iterator[Any]:
    if not isinstance(listed, Iterable) or isinstance(listed, str | bytes):
        raise held.error(f"the neighbours of {owner!r} must be a collection, not {listed!r}")
    for neighbour in listed:
        weight = None
        if isinstance(listed, Mapping):
            weight = listed[neighbour]
            stranger = _is_row(owner) != _is_row(neighbour) and neighbour not in lists
            if (stranger or isinstance(weight, str | bytes)) and not held.format:
                cause = f"{neighbour!r} looks like an attribute of {owner!r}"
                raise held.error(f"{cause}; format='neighbours' reads it as a neighbour")
        elif _is_weighted(owner, neighbour, lists):
            neighbour, weight = neighbour
            if not held.format:
                held.guess(
                    "pairs were read as a neighbour and a weight (format='neighbours' confirms)"
                )
        if isinstance(weight, Number) and weight != 1:
            if weight == 0 and not held.format:
                cause = f"the weight 0 from {owner!r} to {neighbour!r} may mean no edge"
                raise held.error(f"{cause}; leave it out, or pass format='neighbours' to keep it")
            held.note(WEIGHTS)
        yield neighbour


def _is_weighted(owner: Hashable, item: Any, lists: Mapping[Any, Any]) -> bool:
    """Whether an item is a neighbour and a weight, and not a neighbour whose label is a pair."""
    if not (_is_row(item) and len(item) == 2 and isinstance(item[1], Number | Mapping)):
        return False
    if isinstance(owner, tuple):
        return _is_row(item[0]) and not _is_row(owner[0])
    plain = isinstance(item, tuple) and all(isinstance(part, Hashable) for part in item)
    return not (plain and item in lists)


def _from_rows(held: Held, rows: list[Any]) -> Edges:
    if held.format == "neighbours":
        return _from_mapping(held, dict(enumerate(rows)))
    if rows and all(isinstance(row, Mapping) for row in rows):
        return from_table(held, {title: [row.get(title) for row in rows] for title in rows[0]})
    for row in rows:
        if not (_is_row(row) or isinstance(row, Set)):
            raise held.error(f"an edge is a pair such as (1, 2), not {row!r}")
    widths, tuples = set(map(len, rows)), all(isinstance(row, tuple) for row in rows)
    square = widths == {len(rows)} and all(
        _is_row(row) and all(isinstance(cell, Number | np.bool_) for cell in row) for row in rows
    )
    if held.format == "adjacency-matrix" and not square:
        raise held.error("an adjacency matrix is a square of numbers")
    # A few tuples are edges with weights, unless they look just like a matrix.
    if square and (
        held.format
        or len(rows) > (4 if tuples else 2)
        or (len(rows) > 2 and is_plain_matrix(np.array(rows)))
    ):
        return from_array(held, np.array(rows))
    if not (held.format or tuples) and _lists_neighbours(rows):
        raise held.ambiguous(
            "the rows may be edges, or the neighbours of vertex 0, 1, …", "neighbours"
        )
    ragged = len(widths) > 1 and not (held.format or tuples) and max(widths) > 3
    if ragged or min(widths, default=2) < 2:
        raise held.error(
            f"the rows hold from {min(widths)} to {max(widths)} items, and an edge is a pair; "
            "load_graph(rows, format='neighbours') reads row i as the neighbours of vertex i"
        )
    if held.columns and len(widths) == 1:
        columns = enumerate(zip(*rows, strict=True), 1)
        return from_table(held, {f"column {c}": list(cells) for c, cells in columns})
    if any(len(row) > 2 and not (isinstance(last := [*row][2], dict) and not last) for row in rows):
        held.note(EXTRAS)
    held.two_way = [isinstance(row, Set) for row in rows]
    return from_pairs(held, ([*row][:2] for row in rows))


def _is_row(row: object) -> bool:
    return isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes)


def _lists_neighbours(rows: list[Any]) -> bool:
    """Whether row i holds j just if row j holds i. A triangle is the same graph either way."""
    if not all(isinstance(v, int) and 0 <= v < len(rows) for row in rows for v in row):
        return False
    arcs = {(u, v) for u, row in enumerate(rows) for v in row}
    return len(rows) > 3 and all(u != v and (v, u) in arcs for u, v in arcs)
