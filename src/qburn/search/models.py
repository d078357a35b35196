"""From a problem and a length to the model that the settings ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.backends.protocol import Backend
from qburn.cover import Cover, whole_cover
from qburn.cover.reduce import reduced_cover, row_cover, shrunk_cover
from qburn.cover.whole import WholeCover
from qburn.cover.witnesses import LANDMARKS, Witnesses
from qburn.errors import InputError
from qburn.formulations.definition import Penalties
from qburn.formulations.encodings import Encoding
from qburn.formulations.encodings.growth import grown, thinned
from qburn.formulations.model import Model
from qburn.formulations.qubo import Qubo
from qburn.formulations.size import require_couplers
from qburn.problem import Problem
from qburn.search.settings import Settings

__all__ = ["Covers", "Kind", "Modeller"]

Kind = Literal["whole", "rows", "reduced", "shrunk"]
_REDUCTIONS = {"rows": row_cover, "reduced": reduced_cover, "shrunk": shrunk_cover}


class Covers:
    """A problem's covers around one witness set, mostly up to `longest`. The latest is cached."""

    def __init__(
        self,
        problem: Problem,
        longest: int,
        vertices: Iterable[int],
        clock: Clock | None = None,
        landmarks: int = LANDMARKS,
    ) -> None:
        self._landmarks = landmarks
        self._problem, self._longest, self._first, self._clock = problem, longest, vertices, clock
        self._whole: WholeCover | None = None
        self._latest: tuple[object, Cover] | None = None

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self._problem, self._longest, self._first, self._clock, self._landmarks)

    def get(self, kind: Kind, length: int) -> Cover:
        if kind == "whole":
            if self._whole is None or self._whole.length < length:
                self._whole = self._latest = None  # Its memory is needed for the next.
                self._whole = whole_cover(self._problem, length, self._clock)
            if self._latest is None or self._latest[0] != (kind, length):
                self._latest = (kind, length), self._whole.shortened(length)
            return self._latest[1]
        key = (kind, length, tuple(self.witnesses.vertices))
        if self._latest is None or self._latest[0] != key:
            self._latest = key, _REDUCTIONS[kind](self.witnesses, length)
        return self._latest[1]


class Modeller:
    """Builds one formulation's models, with a run's penalties and in its encoding.

    Args:
        backend: the one that gets them. It may have an encoding that suits it, and needs of P.
        steps: they are the sub-models of a decomposition.
        whole: they are the paper's whole models, which are one-hot unless the settings say not.

    Attributes:
        encoding: the encoding's name, or None for a program.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        backend: Backend | None = None,
        *,
        steps: bool = False,
        whole: bool = False,
    ) -> None:
        self._problem, backend = problem, backend or Backend()
        self.formulation = settings.sub_model if steps else settings.model
        self.encoding: str | None = settings.qubo_encoding
        self._asked = self.encoding is not None
        if self.encoding is None and self.formulation.qubo:
            free = not whole and settings.reduced and settings.penalty is None
            self.encoding = backend.encoding_for(self.formulation.name) if free else "one-hot"
        self._tree: tuple[Cover, Encoding] | None = None
        self._penalties = Penalties(
            _first_guide(problem, settings),
            _by_vertex(problem, settings, "lambda1", 1.0),
            None if settings.lambda2 is None else _by_vertex(problem, settings, "lambda2", np.nan),
            settings.penalty,
            exact=backend.exact,
            chip=backend.sparse,
        )

    def size(self, length: int) -> dict[str, Any]:
        """The size of the paper's model, in one-hot, counted and not built."""
        name, size = self.formulation.name, self.formulation.size
        if size is None:
            raise InputError(f"{name} exists only on a shortlist, and has no unreduced model")
        rows = WholeCover(self._problem, length, None).rows
        facts = {"formulation": name, "length": length, "rows": len(rows)}
        return facts | size(self._problem, length)

    def saved_variables(self, cover: Cover) -> int:
        """How many fewer variables its encoding has than one-hot: a tree's roots have no bit."""
        return len(cover.groups) if self.encoding == "tree" else 0

    def require_whole(self, length: int, couplers: bool) -> None:
        """Refuse the paper's model if its cover, or any `couplers` of a QUBO, would not fit."""
        if self.formulation.build:
            whole_cover(self._problem, length)  # It builds nothing yet.
        if couplers and self.encoding == "one-hot":  # A tree's are counted as they are built.
            require_couplers(self._problem, length, self.formulation.name, self.size)

    def whole(self, length: int, clock: Clock) -> Model:
        """The paper's model. A QUBO's couplers are built when they are first used."""
        if build := self.formulation.build_whole:
            return build(self._problem, length)
        return self.on(whole_cover(self._problem, length, clock), clock)

    def on(
        self,
        cover: Cover,
        clock: Clock,
        weights: Array | None = None,
        *,
        guide: Sequence[int] | None = None,
        encoding: Encoding | None = None,
    ) -> Model:
        """The model of a cover.

        Args:
            weights: one for each of its rows, by which their penalties are multiplied.
            guide: a sequence of vertex numbers, in place of the settings' guide.
            encoding: its trees, if they were stored.
        """
        assert self.formulation.build
        weights = None if weights is None else np.asarray(weights, float)
        penalties = replace(self._penalties, weights=weights)
        if guide is not None:
            penalties = replace(penalties, guide=np.array(guide, np.int32))
        model = self.formulation.build(cover, penalties, clock)
        # With only one choice a tree has no bits, so it must have been asked for.
        suits = self._asked or cover.num_choices > 1
        if self.encoding == "tree" and suits and isinstance(model, Qubo):
            return model.encoded(encoding or self._trees(cover, clock), penalties)
        return model

    def _trees(self, cover: Cover, clock: Clock) -> Encoding:
        """They are grown once for a cover that is asked about again."""
        if self._tree is None or self._tree[0] is not cover:
            tree = grown(cover, clock)
            if self._penalties.chip and cover.role != "restriction":  # Those go on cliques.
                tree = thinned(tree, cover, clock)
            self._tree = cover, tree
        return self._tree[1]


def _first_guide(problem: Problem, settings: Settings) -> Literal["greedy", "uniform"] | Array:
    """The adaptive guide has no reads to go on at first, and starts as the paper's does."""
    if isinstance(settings.guide, list):
        return problem.vertices_of(settings.guide)
    return "uniform" if settings.guide == "uniform" else "greedy"


def _by_vertex(problem: Problem, settings: Settings, name: str, default: float) -> float | Array:
    """A weight's one number, or its number for each vertex. Every target must end up with one."""
    pairs = settings[name]
    if not isinstance(pairs, list):
        return float(pairs)
    values = np.full(problem.graph.n, default)
    try:
        values[problem.vertices_of(label for label, _ in pairs)] = [value for _, value in pairs]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    missing = problem.targets[np.isnan(values[problem.targets])]
    if len(missing):
        [label] = problem.graph.labels_of(missing[:1])
        raise InputError(f"{name} needs a number for each vertex to burn, and lacks {label!r}")
    return values
