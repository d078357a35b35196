"""Graphs as Python programs hold them: lists of edges, dicts of neighbours, arrays and frames."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import filterfalse
from numbers import Number
from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.formats.decoding.edges import HYPEREDGES, Edges, are_mutual, each_once
from qburn.formats.objects.arrays import (
    Held,
    from_array,
    from_columns,
    from_pairs,
    from_table,
    is_plain_matrix,
)
from qburn.formats.tabular.cells import counts_rows
from qburn.formats.tabular.headings import by_name
from qburn.graph import Graph
from qburn.graph.reading import EXTRAS, WEIGHTS

__all__ = ["INCIDENCES", "SHAPES", "Held", "edges_in", "from_object"]

INCIDENCES = {"incidences", "edge-dict"}  # Keys of the hypergraphs that HIF and XGI hold.
SHAPES = ("edges", "bipartite", "adjacency-matrix", "neighbours")


def from_object(thing: object, held: Held) -> Graph:
    """The graph in a collection. Where its shape fits two readings, `held.format` must choose."""
    kind, edges = edges_in(thing, held)
    return held.graph(*edges, format=kind)


def edges_in(thing: object, held: Held) -> tuple[str, Edges]:
    """What kind of collection this is, and its edges."""
    if held.format not in (None, *SHAPES):
        raise held.error(f"the format of an array or list is one of {', '.join(SHAPES)}")
    if hasattr(thing, "columns") and hasattr(thing, "to_numpy"):
        frame: Any = thing  # It is known by what it offers, so that pandas need not be imported.
        if len(set(frame.columns)) < len(frame.columns):
            raise held.error("two columns have one name")
        table = {title: frame[title] for title in frame.columns}
        kind, edges = "data frame", from_table(held, table, getattr(frame, "index", ()))
    elif isinstance(thing, Mapping) and not isinstance(thing, Set):  # networkx's edges are both.
        kind, edges = "dict", _from_mapping(held, thing)
    elif isinstance(thing, np.ndarray):
        values = np.asarray(np.ma.filled(thing, 0))
        ragged = values.dtype == object and values.ndim == 1
        listed = (held.format == "neighbours" and values.ndim > 0) or ragged
        edges = _from_rows(held, values.tolist()) if listed else from_array(held, values)
        kind = "array"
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
    return kind, edges


def _from_mapping(held: Held, lists: Mapping[Any, Any]) -> Edges:
    if INCIDENCES & lists.keys() and not held.format:
        raise held.error(HYPEREDGES)
    table = None if held.format == "neighbours" else _from_dict_table(held, lists)
    if table:
        return table
    if held.format == "adjacency-matrix":
        raise held.error("a dict is not read as a matrix")
    if "nodes" in lists and {"edges", "links", "adjacency"} & lists.keys() and not held.format:
        raise held.error("this dict holds nodes and edges; pass its edges, or save it as JSON")
    arcs = [(u, v) for u, listed in lists.items() for v in _neighbours(held, u, listed, lists)]
    edges = from_pairs(held, arcs, lists)
    # Any file of JSON may be a dict of lists, so there the keys must look like the vertices.
    if held.from_file and not held.format and len(edges.labels) > len(lists):
        if len({len(listed) for listed in lists.values()}) == 1 < len(arcs) // len(lists):
            raise held.ambiguous("the keys may be columns, or vertices", "neighbours")
        held.guess(
            "each key was read as a vertex with its neighbours (--format neighbours confirms)"
        )
    return each_once(held, edges)


def _from_dict_table(held: Held, parts: Mapping[Any, Any]) -> Edges | None:
    """The table in a dict, if it is one that `DataFrame.to_dict` could have made."""
    first = next(iter(parts.values()), None)
    if split := _from_split(held, parts):
        return split
    if isinstance(first, Mapping) and first:
        alike = all(isinstance(p, Mapping) and p.keys() == first.keys() for p in parts.values())
        return _from_cells(held, parts, list(first)) if alike else None
    if not parts or not all(map(_is_row, parts.values())):
        return None
    if held.told or (_names_ends(parts) and not _lists_its_keys(parts)):
        return from_table(held, {title: list(cells) for title, cells in parts.items()})
    return None


def _lists_its_keys(parts: Mapping[Any, Any]) -> bool:
    listed = (cell for cells in parts.values() for cell in cells if isinstance(cell, str))
    return not parts.keys().isdisjoint(listed)


def _from_split(held: Held, parts: Mapping[Any, Any]) -> Edges | None:
    """The table in a dict of "columns", "index" and "data"."""
    titles, index, rows = (parts.get(key, ()) for key in ("columns", "index", "data"))
    if not all(map(_is_row, (titles, index, rows))) or {*map(_is_row, rows)} != {True}:
        return None
    if {*map(len, rows)} != {len(titles)} or not all(isinstance(t, Hashable) for t in titles):
        raise held.error("the rows under 'data' do not match the 'columns'")
    columns = map(list, zip(*rows, strict=True))
    return from_table(held, dict(zip(titles, columns, strict=True)), index)


def _from_cells(held: Held, parts: Mapping[Any, Any], inner: list[Any]) -> Edges | None:
    """Dicts that all have the keys `inner`: a table's rows, its columns, or else neighbours."""
    counted = len(inner) > 1 and _count_up(parts) and _count_up(inner)
    if counted and max(len(inner), len(parts)) < 4 and len(inner) != len(parts):
        raise held.error("the keys may number rows or columns; name the columns source, target")
    if _names_ends(inner) or (counted and len(inner) < len(parts)):
        return _from_rows(held, list(parts.values()))
    table = {title: [part[key] for key in inner] for title, part in parts.items()}
    matrix = set(inner) == set(parts) and _only_numbers(table.values())
    if held.told or counted or matrix or _names_ends(parts):
        return from_table(held, table, inner)
    return None


def _count_up(keys: Iterable[Any]) -> bool:
    return counts_rows(list(map(str, keys)))


def _only_numbers(rows: Iterable[Iterable[Any]]) -> bool:
    return all(isinstance(cell, Number) for row in rows for cell in row)


def _names_ends(keys: Collection[Any]) -> bool:
    return len(keys) < 100 and by_name(list(map(str, keys))) is not None


def _neighbours(
    held: Held, owner: Hashable, listed: Any, lists: Mapping[Any, Any]
) -> Iterator[Any]:
    if not isinstance(listed, Iterable) or isinstance(listed, str | bytes):
        raise held.error(f"the neighbours of {owner!r} must be a collection, not {listed!r}")
    for neighbour in listed:
        weight = None
        if isinstance(listed, Mapping):
            weight = listed[neighbour]
            unlisted = _is_row(owner) != _is_row(neighbour) and neighbour not in lists
            if (unlisted or isinstance(weight, str | bytes)) and not held.format:
                cause = f"{neighbour!r} looks like an attribute of {owner!r}"
                raise held.error(f"{cause}; --format neighbours reads it as a neighbour")
        elif _is_weighted(owner, neighbour, lists):
            neighbour, weight = neighbour
            if not held.format:
                held.guess(
                    "pairs were read as a neighbour and a weight (--format neighbours confirms)"
                )
        if isinstance(weight, Number) and weight != 1:
            if weight == 0 and not held.format:
                cause = f"the weight 0 from {owner!r} to {neighbour!r} may mean no edge"
                raise held.error(f"{cause}; leave it out, or pass --format neighbours to keep it")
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
        return _from_records(held, rows)
    for row in filterfalse(_is_row, rows):
        if not isinstance(row, Set):
            raise held.error(f"an edge is a pair such as (1, 2), not {row!r}")
    widths, tuples = set(map(len, rows)), all(isinstance(row, tuple) for row in rows)
    table = _under_titles(rows) if len(widths) == 1 and not tuples else None
    if table is not None:
        return from_table(held, table)
    if _is_square(held, rows, tuples):
        return from_array(held, np.array(rows))
    if held.format == "adjacency-matrix":
        raise held.error("an adjacency matrix is a square of numbers")
    _check_pairs(held, rows, widths, sure=bool(held.format or tuples))
    return _from_edge_rows(held, rows, widths)


def _from_records(held: Held, rows: list[Mapping[Any, Any]]) -> Edges:
    """A dict for each row. In a matrix, the key "index" holds the row's name."""
    table = {title: [row.get(title) for row in rows] for title in rows[0]}
    row_names = set(map(str, table.get("index", ())))
    square = len(table) == len(rows) + 1 and row_names <= set(map(str, table))
    return from_table(held, table, table.pop("index", ()) if square else ())


def _under_titles(rows: list[Any]) -> dict[str, list[Any]] | None:
    """The columns, if the first row names the endpoints in words that do not come again."""
    if len(rows) < 2 or not _names_ends(rows[0]):
        return None
    table = {title: cells for title, *cells in zip(*rows, strict=True) if isinstance(title, str)}
    return None if any(title in cells for title in table for cells in table.values()) else table


def _check_pairs(held: Held, rows: list[Any], widths: set[int], *, sure: bool) -> None:
    """Refuse rows too short for edges and, unless they are `sure` to be edges, neighbours."""
    if not sure and _lists_neighbours(rows):
        raise held.ambiguous(
            "the rows may be edges, or the neighbours of vertex 0, 1, …", "neighbours"
        )
    ragged = len(widths) > 1 and not sure and max(widths) > 3
    if ragged or min(widths, default=2) < 2:
        raise held.error(
            f"the rows hold from {min(widths)} to {max(widths)} items, and an edge is a pair; "
            "--format neighbours reads row i as the neighbours of vertex i"
        )


def _from_edge_rows(held: Held, rows: list[Any], widths: set[int]) -> Edges:
    extras = any(not isinstance(item, dict) or item for row in rows for item in [*row][2:3])
    even = len(widths) == 1
    if even and held.from_file and max(widths) > 2:
        return from_table(held, dict(enumerate(zip(*rows, strict=True), 1)))
    if (even and (held.columns or extras)) or (rows and held.format == "bipartite"):
        return from_columns(held, list(zip(*rows, strict=False)))
    if extras:
        held.note(EXTRAS)
    held.two_way = [isinstance(row, Set) for row in rows]
    return from_pairs(held, ([*row][:2] for row in rows))


def _is_square(held: Held, rows: list[Any], tuples: bool) -> bool:
    """A few tuples are edges with weights, unless they look just like a matrix."""
    if not rows or not all(_is_row(row) and len(row) == len(rows) for row in rows):
        return False
    if not all(isinstance(cell, Number | np.bool_) for row in rows for cell in row):
        return False
    few = len(rows) <= (4 if tuples or held.from_file else 2)
    return bool(held.format) or not few or (len(rows) > 2 and is_plain_matrix(np.array(rows)))


def _is_row(row: object) -> bool:
    return isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes)


def _lists_neighbours(rows: list[Any]) -> bool:
    """Whether row i holds j just if row j holds i. A triangle is the same graph either way."""
    if not all(isinstance(v, int) and 0 <= v < len(rows) for row in rows for v in row):
        return False
    arcs = {(u, v) for u, row in enumerate(rows) for v in row}
    return len(rows) > 3 and are_mutual(arcs)
