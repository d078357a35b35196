"""The definition of graph burning. Nothing else decides whether a sequence burns a graph."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.errors import TooLargeError
from qburn.graph import Graph
from qburn.graph.bfs import FAR, arrival_times, distances_from, greedy_permutation
from qburn.graph.multi_source import add_shells, can_sweep, distance_rows
from qburn.problem.variant import Variant

__all__ = ["Problem"]

# A length may ask for so many sources beyond those that any search of the graph could come to.
# They could only repeat vertices, and each takes memory and time in every model and result.
_MOST_NEEDLESS_SOURCES = 10**6
# Targets that are looked through for a tie before all are. That costs about as much as a call.
_TIE_WINDOW = 4096


@dataclass(frozen=True, eq=False)
class Problem:
    """Burn the targets of a graph with the sources that g rounds give.

    A source lit in round i of g burns what lies within `speed` × (g − i) of it, along the arcs if
    the graph is directed. Vertices may repeat. A *sequence* here is an array of vertex numbers, in
    the order of lighting. *Sources* are numbered the other way, from the smallest radius up, and a
    source's *level* is the number of rounds for which it spreads.

    Attributes:
        graph: the one that burns: for edge or total burning, the line or total graph of `base`.
        subset: the targets in ascending order, unless they are all the vertices.
    """

    graph: Graph
    speed: int = 1
    sources_per_round: int = 1
    subset: Array | None = None
    base: Graph | None = None

    @classmethod
    def of(cls, graph: Graph, variant: Variant) -> "Problem":
        """The variant's problem on this graph. A target that is not in it is an `InputError`."""
        problem = cls(graph if variant.directed else graph.undirected)
        if variant.burn != "vertices":
            from qburn.graph.derived import line_graph

            problem = cls(
                line_graph(problem.graph, total=variant.burn == "total"), base=problem.graph
            )
        subset = (
            None if variant.targets is None else np.unique(problem.vertices_of(variant.targets))
        )
        return replace(
            problem,
            speed=variant.speed,
            sources_per_round=variant.sources_per_round,
            subset=None if subset is None or len(subset) == problem.graph.n else subset,
        )

    @cached_property
    def variant(self) -> Variant:
        """The record from which `of` makes this problem again."""
        edges = self.base and self.graph.n == self.base.m
        return Variant(
            directed=self.graph.directed,
            speed=self.speed,
            sources_per_round=self.sources_per_round,
            targets=None if self.subset is None else self.graph.plain_labels(self.subset),
            burn="edges" if edges else "total" if self.base else "vertices",
        )

    @property
    def given(self) -> Graph:
        """The graph as the user knows it."""
        return self.base or self.graph

    def vertices_of(self, labels: Iterable[object]) -> Array:
        """Like the graph's own, but an edge may be named from either end."""

        def named(label: object) -> object:
            pair = isinstance(label, tuple | list) and label not in self.graph
            return label[::-1] if pair and label[::-1] in self.graph else label  # type: ignore[index]

        return self.graph.vertices_of(map(named, labels) if self.base else labels)

    # Sources and radii

    def levels(self, length: int) -> Array:
        """The level of each source in so many rounds, in ascending order.

        Raises:
            TooLargeError: they have far more sources than there are vertices, or radii beyond 32
                bits.
        """
        sources, enough = length * self.sources_per_round, self.length_of(self.graph.n)
        # Doubling a length that is too short, or extending a packing, can pass `enough`.
        if sources - 3 * enough * self.sources_per_round > _MOST_NEEDLESS_SOURCES:
            raise TooLargeError(
                f"{length:,} rounds have {sources:,} sources, for {self.graph.n:,} vertices: ask "
                f"for fewer, since a length of {enough:,} is enough to light every vertex"
            )
        return self._levels(length)

    def _levels(self, length: int) -> Array:
        if length * max(self.speed, self.sources_per_round) >= FAR // 2:
            raise TooLargeError(f"{length:,} rounds are too many with {self.variant}")
        return np.arange(length).repeat(self.sources_per_round)

    def radii(self, length: int) -> Array:
        """The radius of each source in so many rounds, in ascending order."""
        return self.levels(length) * self.speed

    def length_of(self, sources: Array | Sequence[object] | int) -> int:
        """How many rounds it takes to light a sequence, or so many sources."""
        count = sources if isinstance(sources, int) else len(sources)
        return -(-count // self.sources_per_round)

    def padded(self, sequence: Array, length: int | None = None) -> Array:
        """The sequence with its last vertex repeated, to fill its last round or to that length."""
        size = (length or self.length_of(sequence)) * self.sources_per_round
        return np.concatenate([sequence, sequence[-1:].repeat(size - len(sequence))])

    # Judging a sequence

    def overshoot(self, sequence: Array, *, exact: bool = True) -> Array:
        """How far each vertex lies outside the nearest ball: 0 or less if it burns.

        A source marked −1 is not lit. Unless `exact`, every unburned vertex gets a huge value.
        """
        radii, lit = self.radii_of(sequence), np.asarray(sequence) >= 0
        widest = int(radii[0]) if len(radii) else -1
        limit = FAR if exact else widest + 1
        times = arrival_times(self.graph, np.asarray(sequence)[lit], widest - radii[lit], limit)
        return np.subtract(times, widest, out=times)

    def late(self, overshoot: Array) -> Array:
        """The targets that lie outside every ball, given the `overshoot` of each vertex."""
        if self.subset is None:
            return np.flatnonzero(overshoot > 0)
        return self.subset[overshoot[self.subset] > 0].astype(np.int64)

    def unburned(self, sequence: Array) -> Array:
        """The targets that the sequence does not reach."""
        return self.late(self.overshoot(sequence, exact=False))

    def burns(self, sequence: Array) -> bool:
        """Whether it reaches every target, by one search of the whole graph."""
        return len(self.unburned(sequence)) == 0

    def burn_times(self, sequence: Array) -> Array:
        """The round, from 0, in which each vertex catches fire if the fire goes on spreading."""
        return self.length_of(sequence) - 1 - -self.overshoot(sequence) // self.speed

    def fire_counts(self, sequence: Array) -> Array:
        """For each vertex, how many sources reach it: the paper's ℓᵢ."""
        n = self.graph.n
        # A long sequence repeats its balls, since none grows beyond the radius n.
        balls = Counter(zip(self.radii_of(sequence).clip(max=n).tolist(), sequence, strict=True))
        counts = np.zeros(n, np.int32)
        for (radius, source), times in balls.items():
            counts += (distances_from(self.graph, source, radius + 1) < FAR) * np.int32(times)
        return counts

    def radii_of(self, sequence: Array) -> Array:
        """In the order of lighting. A sequence that exists is judged however long it is."""
        return self._levels(self.length_of(sequence))[::-1][: len(sequence)] * self.speed

    # The targets, and which centres reach them

    @cached_property
    def targets(self) -> Array:
        """The vertices that must burn."""
        return np.arange(self.graph.n, dtype=np.int32) if self.subset is None else self.subset

    @cached_property
    def anchors(self) -> Array:
        """A target in each strong component that no arc enters, the largest component first.

        Only a source inside such a component can burn it, so each needs its own.
        """
        graph = self.graph
        if self.subset is None and not graph.directed:
            return graph.component_roots
        from scipy.sparse import csgraph, csr_array

        arcs = csr_array(
            (np.ones(len(graph.indices), bool), graph.indices, graph.indptr), (graph.n,) * 2
        )
        part = csgraph.connected_components(arcs, connection="strong")[1]
        heads = part[graph.indices]
        entered = np.zeros(graph.n, bool)
        entered[heads[heads != part.repeat(graph.degrees)]] = True
        parts, first = np.unique(part[self.targets], return_index=True)
        order = np.argsort(-np.bincount(part)[parts], kind="stable")
        return self.targets[first[order][~entered[parts[order]]]]

    @cached_property
    def far_end(self) -> int:
        """A target on the rim: the farthest that can be reached from the first."""
        depth = distances_from(self.graph, (self.anchors if len(self.anchors) else self.targets)[0])
        return self.remotest(np.where(depth < FAR, depth, -1))

    def remotest(self, distances: Array) -> int:
        """The first target that has the greatest of these values, one for each vertex."""
        if self.subset is None:
            return int(distances.argmax())
        return int(self.subset[distances[self.subset].argmax()])

    def remotest_in_turn(self, distances: Array) -> Iterator[int]:
        """`remotest` again and again, while the caller lowers these values and raises none.

        Thousands of sources bring many ties. The next tie after the last answer is the new answer,
        so most turns need not look at every target.
        """
        subset = self.subset
        count = len(distances if subset is None else subset)

        def values(span: slice) -> Array:
            return distances[span] if subset is None else distances[subset[span]]

        while True:
            nearby = values(slice(None))
            place = step = int(nearby.argmax())
            greatest = nearby[step]
            while nearby[step] == greatest:
                yield place if subset is None else int(subset[place])
                if count <= _TIE_WINDOW:
                    break
                nearby = values(slice(place, place + _TIE_WINDOW))
                step = int(nearby.argmax())
                place += step

    def spread(
        self, first: int, count: int, skip: Sequence[int] = (), clock: Clock | None = None
    ) -> Array:
        """`first`, then always the target farthest from those before it, except any to `skip`.

        It gives `count` vertex numbers, or fewer if the targets run out.
        """
        allowed = None
        if len(skip) or self.subset is not None:
            allowed = np.zeros(self.graph.n, bool)
            allowed[self.targets], allowed[list(skip)] = True, False
        return greedy_permutation(self.graph, first, count, allowed, clock)

    def distances_to(
        self, rows: Array | Sequence[int], cap: int, clock: Clock | None = None
    ) -> Array:
        """rows × vertices: the distance from each vertex to each row, cut off at `cap`.

        `rows` are vertex numbers. The array has the narrowest integer type that holds `cap`.
        """
        return distance_rows(self.graph.reversed, rows, cap, clock)

    def add_shells(
        self,
        rows: Array,
        weights: Array | int,
        table: Array,
        first: int = 0,
        clock: Clock | None = None,
    ) -> None:
        """Add each row's weight to ``table[l − first, v]``, if v first burns it at level l.

        Levels below `first` count as `first`, so the table's row 0 holds whole balls.

        Args:
            rows: vertex numbers.
            weights: a whole number for each row, or one for all.
            table: levels × vertices, of int64. Levels beyond it are not searched.
        """
        add_shells(self.graph.reversed, rows, weights, table, first, clock, self.speed)

    def can_sweep(self, length: int, work: float, clock: Clock) -> bool:
        """Whether `add_shells` from every target would visit at most about so many arcs."""
        depth = (length - 1) * self.speed + 1
        return can_sweep(self.graph.reversed, self.targets, depth, work, clock)
