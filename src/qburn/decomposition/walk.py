"""The state of a decomposition: one vertex for each source, under row weights that grow.

A walk offers sub-models and takes reads. It never moves a source by itself.

Where targets may stay unburned, the hard rows are those to give up. So there the weights stay at 1,
and the rows are all the targets or an even sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, require_memory
from qburn.cover import Cover
from qburn.cover.farthest import farthest_sequence
from qburn.cover.witnesses import Witnesses
from qburn.decomposition.shortlist import Fire, Shortlist, shortlist
from qburn.formulations.encodings import Encoding
from qburn.formulations.qubo import Qubo
from qburn.problem import Problem
from qburn.search.models import Modeller

__all__ = ["Start", "SubModel", "Walk", "first_sequence"]

Start = Literal["farthest-first", "random"] | Array

# Up to so many targets × vertices, every target is a row. Beyond, the rows are witnesses.
_ALL_ROWS_CELLS = 1024**2
# Witnesses to begin with, which one search serves, and those added from what a step leaves.
_FIRST_ROWS, _NEW_ROWS = 64, 8
# Rows × vertices in their table of distances; but a graph of any size may have the rows below.
_MOST_CELLS, _LEAST_ROWS = 2**27, 32
# The share of the rows that stay when there are too many, which leaves room for many steps.
_KEPT_ROWS = 2 / 3
# Steps after which the weights are halved, so that rows that were once hard are forgotten.
_HALF_LIFE = 30
# A read may add this share to the unburned weight, which leads out of a local minimum.
_TOLERANCE = 0.1


def first_sequence(
    problem: Problem, length: int, start: Start, rng: np.random.Generator, *, again: bool = False
) -> Array:
    """Where a walk begins. A given sequence is cut to the length, or goes on farthest-first.

    It gives vertex numbers in the order of lighting. Asked `again`, farthest-first begins at a
    random target, so that the start differs.
    """
    size = len(problem.radii(length))
    if not isinstance(start, str):
        return farthest_sequence(problem, start[:size], size)
    if start == "random":
        drawn = rng.integers(len(problem.centres), size=size, dtype=np.int32)
        return problem.admitted(problem.centres[drawn])
    return farthest_sequence(
        problem, np.array([rng.choice(problem.targets) if again else problem.far_end]), size
    )


@dataclass(frozen=True, eq=False)
class SubModel:
    """A model of some moves. For each move: its source, its vertex, and the rows that it burns."""

    model: Qubo
    sources: Array
    vertices: Array
    burns: Array

    def moves_of(self, choices: Array) -> Array:
        """A stack of the model's choices as 0 or 1 for each move."""
        cover = self.model.cover
        return np.delete(cover.bits(choices), cover.offsets[:-1], axis=1)

    def moves_in(self, samples: Array) -> Array:
        """The same for samples. A source stays unless they give it exactly one vertex."""
        firsts, counts = self.model.encoding.decode(samples)
        return self.moves_of(np.where(counts == 1, firsts, 0))


class Walk:
    """Begins at a `sequence` of vertex numbers. A stored walk also gives its `rows` and `weights`.

    Attributes:
        sources: the vertex of each source, from the smallest radius up.
        witnesses, weights: the rows, and a whole number for each, as a float.
        unburned: the targets of the whole graph that the sequence leaves.
    """

    def __init__(
        self,
        problem: Problem,
        sequence: Array,
        clock: Clock,
        rows: Sequence[int] | None = None,
        weights: Sequence[float] | None = None,
    ) -> None:
        self.problem, self.length = problem, problem.length_of(sequence)
        self._radii, targets = problem.radii(self.length), problem.targets
        self._most_rows = max(min(len(targets) // 2, _MOST_CELLS // problem.graph.n), _LEAST_ROWS)
        first = targets if rows is None else rows
        if rows is None and problem.spared:
            count = max(_MOST_CELLS // problem.graph.n, _LEAST_ROWS)
            first = np.sort(np.random.default_rng(0).permutation(targets)[:count])
        elif rows is None and len(targets) * problem.graph.n > _ALL_ROWS_CELLS:
            count = min(_FIRST_ROWS, self._most_rows // 2)
            first = problem.spread(problem.far_end, count, clock=clock)
        self.witnesses = Witnesses(problem, self.length, first, clock)
        self.restart(sequence, weights)

    def restart(self, sequence: Array, weights: Sequence[float] | None = None) -> None:
        """Begin afresh, or with `weights` go on from a stored state. The rows stay."""
        self.sources = np.array(sequence[::-1], np.int32)
        self.weights = np.ones(len(self.witnesses)) if weights is None else np.array(weights, float)
        self._look(add_rows=weights is None)

    @property
    def sequence(self) -> Array:
        return self.sources[::-1].copy()

    @property
    def burns(self) -> bool:
        return len(self.unburned) <= self.problem.spared

    @property
    def movable(self) -> bool:
        """Whether some source is not given, and has another vertex to go to."""
        return len(self.sources) > len(self.problem.given) and len(self.problem.centres) > 1

    def shortlist(self, size: int, rng: np.random.Generator) -> Shortlist:
        return shortlist(self.problem, self._fire, size, rng)

    def sub_model(
        self,
        moves: Shortlist,
        modeller: Modeller,
        size: int,
        clock: Clock,
        encoding: Encoding | None = None,
    ) -> SubModel:
        """The model of a shortlist, with no more than `size` variables.

        `encoding` is the one that an earlier process gave it, if any did.
        """
        fire, free = self._fire, list(moves)
        groups = [[self.sources[source], *vertices] for source, vertices in moves.items()]
        centres, ends = np.concatenate(groups), np.cumsum(list(map(len, groups)))
        distances = fire.distances.take(centres, axis=1)
        burns = distances <= np.repeat(self._radii[free], np.diff(ends, prepend=0)).astype(
            distances.dtype
        )
        starts = np.concatenate([[0], ends[:-1]])
        # A row is left out if a source burns it wherever that source goes.
        safe = np.logical_and.reduceat(burns, starts, axis=1).any(axis=1)
        live = np.flatnonzero(~safe & (fire.counts == fire.burned[free].sum(axis=0)))
        cover = Cover(
            self.problem,
            self.length,
            "restriction",
            np.array(self.witnesses.vertices, np.int32)[live],
            centres,
            distances[live],
            {s: np.arange(a, b) for s, a, b in zip(free, starts, ends, strict=True)},
            {s: v for s, v in enumerate(self.sources.tolist()) if s not in moves},
        )
        weights = self.weights[live]
        slack = modeller.formulation.slack
        if slack:
            kept, weights = _affordable(
                burns[live], slack(cover), weights, fire.counts[live], size - cover.size
            )
            cover = replace(cover, rows=cover.rows[kept], distances=cover.distances[kept])
        model = modeller.on(cover, clock, weights, encoding=encoding)
        assert isinstance(model, Qubo)
        sources = np.repeat(free, cover.sizes - 1)
        return SubModel(
            model, sources, np.delete(centres, starts), np.delete(burns, starts, axis=1).T
        )

    def costs(self, sub: SubModel, moves: Array) -> Array:
        """The weight that each of a stack of sets of moves would truly leave unburned.

        `moves` is sets × the sub-model's moves, of 0 and 1, with at most one move for a source.
        """
        used = np.flatnonzero(moves.any(axis=0))
        changes = sub.burns[used].astype(np.float32) - self._fire.burned[sub.sources[used]]
        return (moves[:, used].astype(np.float32) @ changes == -self._fire.counts) @ self.weights

    def accepts(self, cost: float, *, uphill: bool) -> bool:
        """Whether to adopt moves of this cost. Going a little `uphill` leads out of a dip."""
        now = self.weights[self._fire.counts == 0].sum()
        return bool(cost <= now * (1 + _TOLERANCE) if uphill else cost < now)

    def after(self, sub: SubModel, moves: Array) -> Array:
        """The sequence that a set of moves would give."""
        sources = self.sources.copy()
        sources[sub.sources[moves > 0]] = sub.vertices[moves > 0]
        return sources[::-1]

    def adopt(self, sub: SubModel, moves: Array) -> int:
        """Make the moves, and say how many sources they moved."""
        before, self.sources = self.sources, self.after(sub, moves)[::-1]
        self._light()
        return int((before != self.sources).sum())

    def end_step(self, number: int) -> None:
        """Weigh the rows that are still unburned more, and look at the whole graph."""
        self.weights[self._fire.counts == 0] += not self.problem.spared
        if number % _HALF_LIFE == 0:
            self.weights = np.ceil(self.weights / 2)
        self._look(add_rows=True)

    def _look(self, *, add_rows: bool) -> None:
        self.unburned = self.problem.unburned(self.sequence)
        if self.problem.spared and add_rows:
            add_rows = not np.isin(self.unburned, self.witnesses.vertices).any()
        if add_rows and len(self.witnesses) < len(self.problem.targets) and not self.burns:
            if len(self.witnesses) + _NEW_ROWS > self._most_rows:
                self._drop_rows()
            added = self.witnesses.add_farthest(
                self.unburned, np.ones(len(self.unburned)), _NEW_ROWS
            )
            self.weights = np.concatenate([self.weights, np.ones(added)])
        self._light()

    def _drop_rows(self) -> None:
        """Keep the rows that have weight, and then those nearest to the edge of the fire."""
        distances = self.witnesses.distances(self.length).take(self.sources, axis=1)
        depth = (self._radii - distances).max(axis=1)
        kept = np.sort(np.lexsort((depth, -self.weights))[: int(self._most_rows * _KEPT_ROWS)])
        self.witnesses, self.weights = self.witnesses.subset(kept), self.weights[kept]

    def _light(self) -> None:
        """Work out which source burns which row."""
        distances = self.witnesses.distances(self.length)
        require_memory(
            (distances.itemsize + 2) * len(distances) * len(self.sources),
            f"a walk with {len(self.sources):,} sources",
            "ask for a shorter length",
        )
        burned = np.ascontiguousarray((distances.take(self.sources, axis=1) <= self._radii).T)
        counts = burned.sum(axis=0, dtype=np.int32)
        self._fire = Fire(distances, self.weights, self._radii, self.sources, burned, counts)


def _affordable(
    burns: Array, slack: Array, weights: Array, counts: Array, variables: int
) -> tuple[Array, Array]:
    """Rows whose slack fits in so many variables, and their weights.

    Rows that the same candidates burn become one. The least burned and heaviest come first.
    """
    _, rows, which = np.unique(
        np.packbits(burns, axis=1), axis=0, return_index=True, return_inverse=True
    )
    weights = np.bincount(which.ravel(), weights)
    order = np.lexsort((-weights, counts[rows]))
    kept = order[(np.cumsum(slack[rows[order]]) <= variables) | (slack[rows[order]] == 0)]
    return rows[kept], weights[kept]
