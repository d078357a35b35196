"""An immutable graph in compressed sparse rows, with the user's labels."""

import hashlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qburn._runtime.kernels import as_int, light_kernel, one_pass_kernel, prefetch
from qburn._runtime.machine import Array, cores, in_threads
from qburn.errors import InputError
from qburn.graph.labels import (
    Labels,
    checked_labels,
    frozen,
    marked_forms,
    plain_label,
    unmarked_json,
)

__all__ = ["DIRECTED", "Graph", "Labels", "Origin", "look_ahead", "plain_label"]

DIRECTED = "the graph is directed and was read as undirected (--directed keeps the direction)"


@dataclass(frozen=True)
class Origin:
    """How a graph was read: where from, in which format, and what was dropped or assumed.

    `guesses` are those of the `notices` that report a choice between two readings. `lost_direction`
    is true if the input could have been read as directed, and was not.
    If it can be read again, `path` is its file and `reading` the keywords to read it with.
    `aliases` gives the label for other text by which the file knows a vertex, such as its id.
    `nodes` gives for a label the id, name and layout that it has in a GEXF or GraphML file.
    """

    name: str = "graph"
    format: str = "edges"
    notices: tuple[str, ...] = ()
    loops: int = 0
    repeats: int = 0
    path: str | None = None
    reading: tuple[tuple[str, str], ...] = ()
    guesses: tuple[str, ...] = ()
    lost_direction: bool = False
    aliases: Mapping[str, Hashable] = field(default_factory=dict, compare=False, repr=False)
    nodes: Mapping[Hashable, Mapping[str, str]] = field(
        default_factory=dict, compare=False, repr=False
    )


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple graph on the vertices 0 … n − 1, which carry the user's labels.

    Make one with `qburn.load_graph` or `Graph.from_edges`. It never changes, and every function
    that takes a graph takes it as it is, so a large file need be read only once.

    Attributes:
        indptr, indices: the neighbours of v are ``indices[indptr[v]:indptr[v + 1]]``, ascending.
        labels: the user knows v as ``labels[v]``. Large graphs keep a range or an integer array.
        origin: how the graph was read, with what was dropped, assumed or guessed.
        directed: if so, v's neighbours are the heads of the arcs that leave it, and its degree,
            `m` and `edges` are of arcs.
        n, m: the numbers of vertices and edges.

    Example:
        >>> graph = Graph.from_edges(["a", "b", "c"], [0, 1], [1, 2])
        >>> graph.n, graph.m, "c" in graph
        (3, 2, True)
        >>> graph.labels_of(graph.edges()[1])
        ['b', 'c']
    """

    indptr: Array
    indices: Array
    labels: Labels
    origin: Origin = field(default_factory=Origin)
    directed: bool = False

    @classmethod
    def from_edges(
        cls,
        labels: Labels,
        tails: Array | Sequence[int],
        heads: Array | Sequence[int],
        *,
        directed: bool = False,
        name: str = "graph",
        format: str = "edges",
        notices: Iterable[str] = (),
        guesses: Iterable[str] = (),
    ) -> "Graph":
        """The graph in which edge i joins `tails[i]` and `heads[i]`.

        Args:
            labels: a distinct, hashable label for each vertex.
            tails: one end of each edge, as a position in `labels`.
            heads: the other ends.
            directed: make each edge an arc from its tail to its head.
            name: what messages and results call the graph.
            format: what it was read from.
            notices: what was dropped or assumed on the way.
            guesses: those of the notices that report a choice between two readings.

        Returns:
            The graph without loops and repeated edges, which its `origin` counts.

        Raises:
            InputError: there is no label, one is repeated or unhashable, or the ends are not two
                equally long lists of whole numbers from 0 to n − 1.

        Example:
            >>> Graph.from_edges(range(3), [0, 1, 1], [1, 0, 2], name="path")
            <Graph 'path': 3 vertices, 2 edges>
        """
        labels = checked_labels(labels, name)
        if len(labels[:1]) == 0:
            raise InputError(f"{name}: the graph has no vertices")
        if len(labels[2**31 - 1 : 2**31]):  # The length of a vast range overflows.
            raise InputError(f"{name}: a graph holds fewer than 2³¹ vertices")
        n = len(labels)
        tails, heads = (
            _positions(tails, n, f"{name}: tails"),
            _positions(heads, n, f"{name}: heads"),
        )
        if tails.shape != heads.shape:
            raise InputError(f"{name}: {len(tails)} tails but {len(heads)} heads")
        arcs = np.empty((each := 1 if directed else 2) * len(tails), np.int64)
        count = _pack_arcs(tails, heads, not directed, arcs)
        arcs = arcs[:count]
        _sort(arcs)
        indptr, indices = np.zeros(n + 1, np.int64), np.empty(count, np.int32)
        _unpack_arcs(arcs, indptr, indices)
        indices = indices[: indptr[n]]
        indptr.flags.writeable = indices.flags.writeable = False
        loops, repeats = len(tails) - count // each, (count - len(indices)) // each
        origin = Origin(name, format, tuple(notices), loops, repeats, guesses=tuple(guesses))
        return cls(indptr, indices, labels, origin, bool(directed))

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def m(self) -> int:
        return len(self.indices) // (1 if self.directed else 2)

    @cached_property
    def reversed(self) -> "Graph":
        """The graph with every arc turned round."""
        if not self.directed:
            return self
        tails, heads = self.edges().T
        turned = Graph.from_edges(range(self.n), heads, tails, directed=True)
        return replace(
            turned, labels=self.labels, origin=replace(self.origin, path=None, reading=())
        )

    @cached_property
    def undirected(self) -> "Graph":
        """The graph with an edge for each arc, as if it had been read without direction."""
        if not self.directed:
            return self
        merged = Graph.from_edges(range(self.n), *self.edges().T)
        origin = replace(
            self.origin,
            notices=(*self.origin.notices, DIRECTED),
            lost_direction=True,
            repeats=self.origin.repeats + merged.origin.repeats,
            reading=tuple(pair for pair in self.origin.reading if pair[0] != "directed"),
        )
        return replace(merged, labels=self.labels, origin=origin)

    @cached_property
    def degrees(self) -> Array:
        return np.diff(self.indptr).astype(np.int32)

    @cached_property
    def component_roots(self) -> Array:
        """The first vertex of each connected component, from the largest component down.

        Arcs connect their ends whichever way they point.
        """
        work = np.empty((3, self.n), np.int32)
        roots, sizes, _ = work[
            :,
            : _components(
                self.undirected.indptr, self.undirected.indices, np.zeros(self.n, bool), work
            ),
        ]
        return roots[np.argsort(-sizes, kind="stable")]

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the edges and the labels, in this vertex order."""
        digest = hashlib.sha256(self.indptr.astype("<i8").data)
        digest.update(self.indices.astype("<i4").data)
        digest.update(unmarked_json(self.plain_labels(range(self.n))).encode())
        digest.update(b"directed" * self.directed)
        return digest.hexdigest()

    def edges(self) -> Array:
        """Each edge once, as a row (u, v) with u < v; or each arc, from u to v."""
        tails = np.repeat(np.arange(self.n), self.degrees)
        arcs = np.column_stack([tails, self.indices])
        return arcs if self.directed else arcs[tails < self.indices]

    def labels_of(self, vertices: Iterable[int]) -> list[Hashable]:
        """The labels of these vertices, as the user gave them."""
        if isinstance(self.labels, np.ndarray):
            return list(self.labels[np.fromiter(vertices, np.int64)].tolist())
        return [self.labels[v] for v in vertices]

    def plain_labels(self, vertices: Iterable[int]) -> list[Any]:
        """The labels as JSON holds them. `vertices_of` turns each back into its vertex.

        Numbers and text stay, tuples become lists, and anything else becomes its text. Where two
        vertices would then be alike, the text gains a mark such as ``<vertex 5>``.
        """
        if isinstance(self.labels, range):
            return self.labels_of(vertices)
        vertices, marked = list(vertices), self._marked
        return [
            marked[v] if v in marked else plain_label(label)
            for v, label in zip(vertices, self.labels_of(vertices), strict=True)
        ]

    def vertices_of(self, labels: Iterable[Any]) -> Array:
        """The vertices with these labels.

        Args:
            labels: each is a label, or else its JSON form, or else the text of either, or
                else an alias that the graph's file gave it.

        Returns:
            An array of vertex numbers.

        Raises:
            InputError: one names no vertex, or could name several.

        Example:
            >>> Graph.from_edges([(0, 1), 7, "7"], [], []).vertices_of([[0, 1], "7", 7]).tolist()
            [0, 2, 1]
        """
        return np.array([self._vertex_of(label) for label in labels], np.int32)

    def __contains__(self, label: Any) -> bool:
        try:
            self._vertex_of(label)
        except InputError:
            return False
        return True

    def _vertex_of(self, label: Any) -> int:
        if isinstance(self.labels, range) and type(label) in (int, str):
            with suppress(ValueError):  # This spares a large graph its tables.
                if str(int(label)) == str(label):
                    return self.labels.index(int(label))
        with suppress(KeyError, TypeError):
            return self._by_label[label]
        form = plain_label(label)
        if (key := frozen(form)) in self._by_form:
            return self._by_form[key]
        found = self._by_text.get(str(form), [])
        if len(found) == 1:
            return found[0]
        if found:
            forms = " or ".join(map(repr, self.plain_labels(found[:3])))
            raise InputError(f"{label!r} could be {len(found)} vertices: write {forms}")
        with suppress(KeyError):
            return self._by_label[self.origin.aliases[str(form)]]
        raise InputError(f"{label!r} is not a vertex of {self.origin.name}")

    @cached_property
    def _marked(self) -> dict[int, Any]:
        return marked_forms(self.labels)

    @cached_property
    def _by_label(self) -> dict[Hashable, int]:
        return {label: v for v, label in enumerate(self.labels_of(range(self.n)))}

    @cached_property
    def _by_form(self) -> dict[Hashable, int]:
        return {frozen(form): v for v, form in enumerate(self.plain_labels(range(self.n)))}

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for label, v in self._by_label.items():
            form = plain_label(label)
            for text in {str(form), str(frozen(form)), str(self._marked.get(v, form))}:
                found.setdefault(text, []).append(v)
        return found

    def __repr__(self) -> str:
        links = "arcs" if self.directed else "edges"
        return f"<Graph {self.origin.name!r}: {self.n} vertices, {self.m} {links}>"


def _positions(ends: Array | Sequence[int], n: int, what: str) -> Array:
    """The ends as 32-bit integers. They are checked first, because the cast wraps and rounds."""
    try:
        values = np.asarray(ends)
    except ValueError:  # Ragged lists.
        values = np.empty((0, 0))
    if values.ndim != 1:
        raise InputError(f"{what} must be a flat list of positions in the labels")
    kind = values.dtype.kind
    if len(values) and not (kind in "iu" and values.min() >= 0 and values.max() < n):
        if kind in "iuf":
            fits = (values >= 0) & (values < n) & (values == np.floor(values))
        else:
            fits = np.array([_is_position(end, n) for end in values.tolist()])
        if not fits.all():
            i = int(fits.argmin())
            raise InputError(
                f"{what}[{i}] is {values[i : i + 1].tolist()[0]!r}: an edge ends outside the "
                f"{n:,} vertices, whose positions are the whole numbers from 0 to {n - 1:,}"
            )
    return np.ascontiguousarray(values, dtype=np.int32)


def _is_position(end: object, n: int) -> bool:
    return isinstance(end, int | np.integer) and not isinstance(end, bool) and 0 <= int(end) < n


def _sort(keys: Array) -> None:
    if len(keys) < 2**20 or cores() == 1:
        keys.sort()
        return
    half = len(keys) // 2
    keys.partition(half)
    in_threads(np.ndarray.sort, [keys[:half], keys[half:]])


@one_pass_kernel
def _pack_arcs(tails: Array, heads: Array, both: bool, arcs: Array) -> int:
    count = 0
    for i in range(len(tails)):
        u, v = np.int64(tails[i]), np.int64(heads[i])
        if u != v:
            arcs[count] = u << 32 | v
            if both:
                arcs[count + 1] = v << 32 | u
            count += 1 + both
    return count


@one_pass_kernel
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


@light_kernel
def look_ahead(indptr: Array, indices: Array, queue: Array, head: int, tail: int) -> None:
    """Start loading what a search will soon need: on a large graph it mostly waits for memory."""
    if head + 16 < tail:
        prefetch(indptr, queue[head + 16])
        prefetch(indices, indptr[queue[head + 8]])


@one_pass_kernel
def _components(indptr: Array, indices: Array, seen: Array, work: Array) -> int:
    """Count them, and leave the first vertex and the size of each in the first rows of `work`."""
    n = len(indptr) - 1
    roots, sizes, queue = work[0], work[1], work[2]
    count = tail = as_int(0)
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
    return count
