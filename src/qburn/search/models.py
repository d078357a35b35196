"""From a graph and a length to the model that the settings ask for."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from qburn.burning import fire_counts
from qburn.clock import Clock
from qburn.cover import Cover, whole_cover
from qburn.cover.greedy import Greedy, greedy_choice
from qburn.cover.reduce import reduced_cover, row_cover, shrunk_cover
from qburn.cover.witnesses import Witnesses
from qburn.formulations import formulation
from qburn.formulations.model import Model
from qburn.formulations.size import require_whole_qubo
from qburn.graph import Graph
from qburn.machine import Array
from qburn.search.settings import Settings

__all__ = ["Covers", "Kind", "Modeller"]

Kind = Literal["whole", "rows", "reduced", "shrunk"]
_REDUCTIONS = {"rows": row_cover, "reduced": reduced_cover, "shrunk": shrunk_cover}


class Covers:
    """One graph's covers up to the length `cap`, around one witness set. The latest is cached."""

    def __init__(self, graph: Graph, cap: int, vertices: Any = None) -> None:
        self.graph, self.cap, self._vertices = graph, cap, vertices
        self._whole: Cover | None = None
        self._latest: tuple[Any, Cover] | None = None

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self.graph, self.cap, self._vertices)

    def get(self, kind: Kind, length: int) -> Cover:
        if kind == "whole":
            if self._whole is None or self._whole.length < length:
                self._whole = whole_cover(self.graph, length)
            groups = dict.fromkeys(range(length), self._whole.centres)
            return replace(self._whole, length=length, groups=groups)
        key = (kind, length, tuple(self.witnesses.vertices))
        if self._latest is None or self._latest[0] != key:
            self._latest = key, _REDUCTIONS[kind](self.witnesses, length)
        return self._latest[1]


class Modeller:
    """Builds the models of one run."""

    def __init__(self, graph: Graph, settings: Settings, clock: Clock | None = None) -> None:
        self._graph, self._settings, self._clock = graph, settings, clock
        self.formulation = formulation(settings.formulation)
        if isinstance(settings.guide, list):
            graph.vertices_of(settings.guide)

    def whole(self, length: int, *, couplers: bool = True, covers: Covers | None = None) -> Any:
        """The paper's model."""
        if not self.formulation.on_cover:
            return self.formulation.build(self._graph, length)
        if self.formulation.qubo and couplers:
            require_whole_qubo(self._graph, self.formulation.name, length)
        return self.on((covers or Covers(self._graph, length)).get("whole", length))

    def on(self, cover: Cover, weights: Array | None = None, *, exact: bool = False) -> Model:
        """The model of a cover. For an `exact` solver, P is large enough to decide the cover."""
        settings, build = self._settings, self.formulation.build
        if not self.formulation.qubo:
            return build(self._graph, cover)
        penalty = settings.penalty
        if penalty is None and not cover.whole:
            penalty = self._reduced_penalty(cover, weights, exact)
        options = {"penalty": penalty} if isinstance(penalty, float) else {}
        if self.formulation.name == "squbo":
            return build(self._graph, cover, weights=weights, **options)
        fires = self._fires(cover)
        return build(
            self._graph, cover, fires, lambda1=settings.lambda1, weights=weights, **options
        )

    def _reduced_penalty(self, cover: Cover, weights: Array | None, exact: bool) -> float:
        """The paper's P freezes single-flip samplers. About half a ball's weight suits them."""
        rows, unit = len(cover.rows), self._settings.lambda1
        squbo = self.formulation.name == "squbo"
        if exact:
            # A second source for a radius must cost more than any gain in the rows.
            return len(cover.spare) + 1.0 if squbo else unit * rows * (cover.length + 2.0) ** 2
        weights = np.ones(rows) if weights is None else weights
        widest = float(np.einsum("i,ij->j", weights, cover.reach(int(cover.radii[-1]))).max())
        return (2 + widest / 2) * (0.5 if squbo else unit)

    def _fires(self, cover: Cover) -> Array | None:
        """How often the guide burns each row.

        Gr is run at the model's own length. Then the guide itself has energy 0 if it burns the
        graph, which is what makes the paper's P enough.
        """
        graph, guide = self._graph, self._settings.guide
        if isinstance(guide, list):
            return fire_counts(graph, graph.vertices_of(guide))[cover.rows]
        if guide == "uniform":
            return None
        if cover.whole:
            return fire_counts(graph, Greedy(graph, cover.length, self._clock).at(cover.length)[0])
        return cover.fires(greedy_choice(cover)[None])[0]
