"""An immutable undirected graph in compressed sparse rows, with the user's labels."""

import hashlib
import json
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.machine import Array, cores, in_threads, kernel, prefetch

__all__ = ["Graph", "Labels", "Origin", "look_ahead", "plain_label"]

Labels = Sequence[Hashable] | Array


@dataclass(frozen=True)
class Origin:
    """How a graph was read: where from, in which format, and what was dropped or assumed.

    If it can be read again, `path` is its file and `reading` the keywords to read it with.
    """

    name: str = "graph"
    format: str = "edges"
    notices: tuple[str, ...] = ()
    loops: int = 0
    repeats: int = 0
    path: str | None = None
    reading: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple graph on the vertices 0 … n − 1.

    The neighbours of v are ``indices[indptr[v]:indptr[v + 1]]``, in ascending order, and the user
    knows v as ``labels[v]``. Large graphs keep their labels as a range or an integer array.
    """

    indptr: Array
    indices: Array
    labels: Labels
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def from_edges(
        cls,
        labels: Labels,
        tails: Array | Sequence[int],
        heads: Array | Sequence[int],
        *,
        name: str = "graph",
        format: str = "edges",
        notices: Iterable[str] = (),
    ) -> "Graph":
        """Join `tails[i]` and `heads[i]`, positions in `labels`. Loops and repeats are dropped."""
        n = len(labels)
        if n == 0:
            raise InputError(f"{name}: the graph has no vertices")
        if n >= 2**31:
            raise InputError(f"{name}: {n:,} vertices are more than a graph can hold")
        tails, heads = (np.ascontiguousarray(ends, dtype=np.int32) for ends in (tails, heads))
        if tails.shape != heads.shape:
            raise InputError(f"{name}: {len(tails)} tails but {len(heads)} heads")
        arcs = np.empty(2 * len(tails), np.int64)
        count = _pack_arcs(tails, heads, n, arcs)
        if count < 0:
            raise InputError(f"{name}: an edge ends outside the {n} vertices")
        arcs = arcs[:count]
        _sort(arcs)
        indptr, indices = np.zeros(n + 1, np.int64), np.empty(count, np.int32)
        _unpack_arcs(arcs, indptr, indices)
        indices = indices[: indptr[n]]
        indptr.flags.writeable = indices.flags.writeable = False
        loops, repeats = len(tails) - count // 2, (count - len(indices)) // 2
        return cls(indptr, indices, labels, Origin(name, format, tuple(notices), loops, repeats))

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def m(self) -> int:
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> Array:
        return np.diff(self.indptr).astype(np.int32)

    @cached_property
    def component_roots(self) -> Array:
        """The first vertex of each connected component, from the largest component down."""
        roots, sizes = _components(self.indptr, self.indices)
        return roots[np.argsort(-sizes, kind="stable")]

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the edges and the labels, in this vertex order."""
        digest = hashlib.sha256(self.indptr.astype("<i8").data)
        digest.update(self.indices.astype("<i4").data)
        digest.update(json.dumps(self.plain_labels(range(self.n))).encode())
        return digest.hexdigest()

    def edges(self) -> Array:
        """Each edge once, as a row (u, v) with u < v."""
        tails = np.repeat(np.arange(self.n), self.degrees)
        return np.column_stack([tails, self.indices])[tails < self.indices]

    def labels_of(self, vertices: Iterable[int]) -> list[Hashable]:
        if isinstance(self.labels, np.ndarray):
            return list(self.labels[np.fromiter(vertices, np.int64)].tolist())
        return [self.labels[v] for v in vertices]

    def plain_labels(self, vertices: Iterable[int]) -> list[Any]:
        """The labels as JSON holds them."""
        return [plain_label(label) for label in self.labels_of(vertices)]

    def vertices_of(self, labels: Iterable[Any]) -> Array:
        """The vertices with these labels. A label's JSON form or its text is accepted too."""
        return np.array([self._vertex_of(label) for label in labels], np.int32)

    def __contains__(self, label: Any) -> bool:
        try:
            self._vertex_of(label)
        except InputError:
            return False
        return True

    def _vertex_of(self, label: Any) -> int:
        if isinstance(self.labels, range) and type(label) is int and label in self.labels:
            return self.labels.index(label)
        with suppress(KeyError, TypeError):
            return self._by_label[label]
        if (text := str(plain_label(label))) in self._by_text:
            return self._by_text[text]
        raise InputError(f"{label!r} is not a vertex of {self.origin.name}")

    @cached_property
    def _by_label(self) -> dict[Hashable, int]:
        return {label: v for v, label in enumerate(self.labels_of(range(self.n)))}

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return {str(label): v for v, label in enumerate(self.plain_labels(range(self.n)))}

    def __repr__(self) -> str:
        return f"<Graph {self.origin.name!r}: {self.n} vertices, {self.m} edges>"


def plain_label(label: Any) -> Any:
    """A label as JSON can hold it: numbers and text stay, tuples become lists, the rest text."""
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label)):
        return label
    if isinstance(label, tuple | list):
        return [plain_label(part) for part in label]
    if isinstance(label, frozenset):  # Its own text depends on the process's hash seed.
        return "{" + ", ".join(sorted(repr(plain_label(part)) for part in label)) + "}"
    return str(label)


def _sort(keys: Array) -> None:
    if len(keys) < 2**20 or cores() == 1:
        keys.sort()
        return
    half = len(keys) // 2
    keys.partition(half)
    in_threads(np.ndarray.sort, [keys[:half], keys[half:]])


@kernel
def _pack_arcs(tails: Array, heads: Array, n: int, arcs: Array) -> int:
    count = 0
    for i in range(len(tails)):
        u, v = np.int64(tails[i]), np.int64(heads[i])
        if not (0 <= u < n and 0 <= v < n):
            return -1
        if u != v:
            arcs[count] = u << 32 | v
            arcs[count + 1] = v << 32 | u
            count += 2
    return count


@kernel
def _unpack_arcs(arcs: Array, indptr: Array, indices: Array) -> None:
    count, last = 0, -1
    for arc in arcs:
        if arc != last:
            indices[count] = arc & 0xFFFFFFFF
            count += 1
            indptr[(arc >> 32) + 1] = count
            last = arc
    for v in range(1, len(indptr)):
        indptr[v] = max(indptr[v], indptr[v - 1])


@kernel
def look_ahead(indptr: Array, indices: Array, queue: Array, head: int, tail: int) -> None:
    """Start loading what a search will soon need: on a large graph it mostly waits for memory."""
    if head + 16 < tail:
        prefetch(indptr, queue[head + 16])
        prefetch(indices, indptr[queue[head + 8]])


@kernel
def _components(indptr: Array, indices: Array) -> tuple[Array, Array]:
    n = len(indptr) - 1
    seen, queue = np.zeros(n, np.bool_), np.empty(n, np.int32)
    roots, sizes = np.empty(n, np.int32), np.empty(n, np.int32)
    count = tail = 0
    for root in range(n):
        if seen[root]:
            continue
        seen[root], queue[tail] = True, root
        first = head = tail
        tail += 1
        while head < tail < n:
            look_ahead(indptr, indices, queue, head, tail)
            for arc in range(indptr[queue[head]], indptr[queue[head] + 1]):
                if not seen[indices[arc]]:
                    seen[indices[arc]], queue[tail] = True, indices[arc]
                    tail += 1
            head += 1
        roots[count], sizes[count] = root, tail - first
        count += 1
    return roots[:count], sizes[:count]
