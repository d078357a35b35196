"""From a problem and a length to the model that the settings ask for."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, require_memory
from qburn.cover import Cover, whole_cover
from qburn.cover.reduce import reduced_cover, row_cover, shrunk_cover
from qburn.cover.witnesses import LANDMARKS, Witnesses
from qburn.errors import InputError
from qburn.formulations.definition import Formulation, Penalties
from qburn.formulations.model import Model
from qburn.formulations.squares import COUPLER_BYTES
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
        self._whole: Cover | None = None
        self._latest: tuple[object, Cover] | None = None

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self._problem, self._longest, self._first, self._clock, self._landmarks)

    def get(self, kind: Kind, length: int) -> Cover:
        if kind == "whole":
            if self._whole is None or self._whole.length < length:
                self._whole = whole_cover(self._problem, length, self._clock)
            groups = dict.fromkeys(range(len(self._problem.radii(length))), self._whole.centres)
            return replace(self._whole, length=length, groups=groups)
        key = (kind, length, tuple(self.witnesses.vertices))
        if self._latest is None or self._latest[0] != key:
            self._latest = key, _REDUCTIONS[kind](self.witnesses, length)
        return self._latest[1]


class Modeller:
    """Builds one formulation's models with a run's penalties."""

    def __init__(
        self, problem: Problem, settings: Settings, formulation: Formulation | None = None
    ) -> None:
        self._problem, self.formulation = problem, formulation or settings.model
        guide = settings.guide
        numbered = guide if isinstance(guide, str) else problem.vertices_of(guide)
        self._penalties = Penalties(numbered, settings.lambda1, settings.penalty)

    def size(self, length: int) -> dict[str, Any]:
        """The size of the paper's model, counted and not built."""
        name, size = self.formulation.name, self.formulation.size
        if size is None:
            raise InputError(f"{name} exists only on a shortlist, and has no unreduced model")
        facts = {"formulation": name, "length": length, "rows": len(self._problem.targets)}
        return facts | size(self._problem, length)

    def require_couplers(self, length: int) -> None:
        """Refuse the paper's QUBO if its couplers would not fit in memory."""
        if (
            self.formulation.qubo
            and self._problem.graph.n * len(self._problem.radii(length)) > 3000
        ):
            size = self.size(length)
            require_memory(
                COUPLER_BYTES * size["couplers"],
                f"the unreduced {size['formulation']} with {size['variables']:,} variables and "
                f"about {size['couplers']:,} couplers",
                "use the reduced model (leave out --no-reduce), or --backend swap",
            )

    def whole(
        self, length: int, clock: Clock, *, couplers: bool = True, covers: Covers | None = None
    ) -> Model:
        """The paper's model."""
        if build := self.formulation.build_whole:
            return build(self._problem, length)
        if couplers:
            self.require_couplers(length)
        return self.on((covers or Covers(self._problem, length, ())).get("whole", length), clock)

    def on(
        self, cover: Cover, clock: Clock, weights: Array | None = None, *, exact: bool = False
    ) -> Model:
        assert self.formulation.build
        weights = None if weights is None else np.asarray(weights, float)
        penalties = replace(self._penalties, weights=weights, exact=exact)
        return self.formulation.build(cover, penalties, clock)
