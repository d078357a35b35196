"""Decomposition driven by hand: get a sub-model, solve it anywhere, and apply the reads."""

from collections.abc import Hashable, Iterable
from typing import Literal, Unpack

import numpy as np

from qburn._runtime.clock import Clock
from qburn.api.arguments import problem_of, settings_of
from qburn.api.graphs import GraphLike
from qburn.api.signatures import VariantKeywords
from qburn.backends.local.samplers import answer_from
from qburn.decomposition.decomposer import DEFAULT_VARIABLES
from qburn.decomposition.steps import shortlists, take_reads
from qburn.decomposition.walk import SubModel, Walk, first_sequence
from qburn.errors import BackendError, InputError
from qburn.formulations.model import Sample
from qburn.formulations.qubo import Qubo
from qburn.search.models import Modeller

__all__ = ["Decomposition"]


class Decomposition:
    """A sequence of one length that the reads of small models move, until it burns the graph.

    Args:
        graph: anything that `load_graph` takes.
        length: the number of rounds.
        start: `farthest-first`, `random`, or a sequence.
        max_variables: the most variables in a sub-model.
        formulation: `moves`, or `squbo` or `uqubo` on the same shortlist.
        qubo_encoding: `one-hot` or `tree`.
        seed: it decides a random start and the shortlists.
        **variant: `directed`, `speed`, `sources_per_round`, `targets`, `burn`, `given`, `exclude`
            and `fraction`, as in `solve`.

    Attributes:
        start_unburned: how many vertices the start left unburned.
        steps, moves: how often reads were applied, and how often they moved a source.

    Raises:
        InputError: if the graph or a setting is bad.

    >>> from dwave.samplers import SimulatedAnnealingSampler
    >>> walk = Decomposition("grid:7x7", 5, start="random", seed=1)
    >>> while not walk.burns:
    ...     reads = SimulatedAnnealingSampler().sample(walk.model().bqm, num_reads=10, seed=1)
    ...     moved = walk.apply(reads)
    >>> len(walk.sequence), walk.moves > 0
    (5, True)
    """

    def __init__(
        self,
        graph: GraphLike,
        length: int,
        *,
        start: Literal["farthest-first", "random"] | Iterable[Hashable] = "farthest-first",
        max_variables: int = DEFAULT_VARIABLES,
        formulation: Literal["moves", "squbo", "uqubo"] = "moves",
        qubo_encoding: Literal["one-hot", "tree"] = "one-hot",
        seed: int = 0,
        **variant: Unpack[VariantKeywords],
    ) -> None:
        given = {"length": length, "start": start, "max_variables": max_variables, "seed": seed}
        given |= {"formulation": formulation, "qubo_encoding": qubo_encoding}
        settings, _ = settings_of(None, given | {"decompose": "always", **variant})
        if settings.length is None:
            raise InputError("a decomposition needs a length")
        problem, self._rng = problem_of(graph, settings), np.random.default_rng(settings.seed)
        sequence = first_sequence(problem, settings.length, settings.start_in(problem), self._rng)
        self._walk, self._size = (
            Walk(problem, sequence, Clock()),
            settings.max_variables or DEFAULT_VARIABLES,
        )
        self._modeller = Modeller(problem, settings, steps=True)
        self._sub: SubModel | None = None
        self.start_unburned, self.steps, self.moves = len(self._walk.unburned), 0, 0

    @property
    def sequence(self) -> list[Hashable]:
        """The sequence as it stands, in the graph's labels."""
        return self._walk.problem.graph.labels_of(self._walk.sequence)

    @property
    def burns(self) -> bool:
        """Whether nothing is `unburned`, or no more than a `fraction` allows."""
        return self._walk.burns

    @property
    def unburned(self) -> list[Hashable]:
        """The vertices of the whole graph that it leaves unburned."""
        return self._walk.problem.graph.labels_of(self._walk.unburned)

    def model(self) -> Qubo:
        """This step's sub-model, whose `bqm` any sampler takes. It is the same until `apply`.

        Raises:
            InputError: if the graph is already burned.
        """
        return self._current().model

    def apply(self, reads: Sample) -> int:
        """Take one step with reads of `model`.

        Args:
            reads: one sample, whose moves are made; or a dimod SampleSet, whose reads are scored
                truly. The best of those that move a source is then made, unless it is much worse
                than staying.

        Returns:
            How many sources moved.

        Raises:
            InputError: if the reads do not fit the model, or the graph is already burned.
        """
        walk, sub = self._walk, self._current()
        if hasattr(reads, "record"):
            try:
                answer = answer_from(reads, sub.model.num_variables, "the sampler")
            except BackendError as error:
                raise InputError(str(error)) from None
            moved = take_reads(walk, [sub], [answer]).moves
        else:
            moved = walk.adopt(sub, sub.moves_in(sub.model.as_array(reads)[None])[0])
        self.steps, self.moves, self._sub = self.steps + 1, self.moves + moved, None
        walk.end_step(self.steps)
        return moved

    def _current(self) -> SubModel:
        walk = self._walk
        if walk.burns:
            raise InputError("the sequence burns the graph, so there is no sub-model to solve")
        if not walk.movable:
            raise InputError("no source is free to move, so there is no sub-model to solve")
        if self._sub is None:
            [moves] = shortlists(walk, self._modeller.formulation, self._size, 1, self._rng)
            self._sub = walk.sub_model(moves, self._modeller, self._size, Clock())
        return self._sub

    def __repr__(self) -> str:
        left = len(self._walk.unburned)
        return f"<Decomposition: length {self._walk.length}, step {self.steps}, {left:,} unburned>"
