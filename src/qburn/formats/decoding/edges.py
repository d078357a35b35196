"""What every reader returns."""

from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple

import numpy as np

from qburn._runtime.machine import Array, cores, in_threads
from qburn.graph.core import Labels
from qburn.graph.labels import labels_from
from qburn.graph.reading import Reading

__all__ = ["HYPEREDGES", "Edges", "are_mutual", "each_once", "from_integers", "from_names"]

HYPEREDGES = "a hypergraph, which is not read; list the pairs of vertices that share a hyperedge"


class Edges(NamedTuple):
    """Edge i joins positions `tails[i]` and `heads[i]` of `labels`."""

    labels: Labels
    tails: Array
    heads: Array


def from_names(names: Iterable[str], ends: Sequence[int] | Array, *, sort: bool = False) -> Edges:
    """`ends` holds pairs of positions in `names`, flat or as rows. Only integers are sorted."""
    labels: Labels = labels_from(names)
    pairs = np.asarray(ends, np.int32).reshape(-1, 2)
    if sort and len(labels) and isinstance(labels[0], int):
        order = sorted(range(len(labels)), key=labels.__getitem__)  # type: ignore[arg-type]
        pairs = np.argsort(order).astype(np.int32)[pairs]
        labels = tuple(labels[v] for v in order)
    return Edges(labels, pairs[:, 0], pairs[:, 1])


def are_mutual(arcs: Set[tuple[object, object]]) -> bool:
    """Whether each arc comes with its reverse and none is a loop, as in lists of neighbours."""
    return all(u != v and (v, u) in arcs for u, v in arcs)


def each_once(reading: Reading, arcs: Edges) -> Edges:
    """Lists of neighbours hold an edge from both its ends, which is no repeat."""
    labels, tails, heads = arcs
    mutual = np.isin(tails.astype(np.int64) << 31 | heads, heads.astype(np.int64) << 31 | tails)
    keep = ~mutual | (tails <= heads)
    reading.two_way = mutual[keep]
    return Edges(labels, tails[keep], heads[keep])


def from_integers(ends: Array) -> Edges:
    """Edges on the sorted values of a 2 × m array of non-negative integers, which is used up."""
    top = int(ends.max())
    if top > 4 * ends.size:  # Sparse identifiers must not size a table.
        labels, positions = np.unique(ends, return_inverse=True)
        return Edges(labels.astype(np.int64), *positions.astype(np.int32).reshape(2, -1))
    # Indexing widens its index to 64 bits, so work in pieces that stay in the cache.
    pieces = np.array_split(ends.reshape(-1), max(cores(), ends.size >> 17))
    used = np.zeros(top + 1, np.bool_)
    in_threads(lambda piece: used.put(piece, True), pieces)
    labels = np.flatnonzero(used)
    if len(labels) == top + 1 - labels[0]:
        ends -= int(labels[0])
        return Edges(range(labels[0], top + 1), ends[0], ends[1])
    position = (np.cumsum(used) - 1).astype(ends.dtype)
    in_threads(lambda piece: np.copyto(piece, position.take(piece)), pieces)
    return Edges(labels, ends[0], ends[1])
