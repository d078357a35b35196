"""The fire, round by round."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import FuncAnimation
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

from qburn.api.graphs import load_graph
from qburn.errors import InputError
from qburn.plot.canvas import BLUE, GREY, Picture, title
from qburn.plot.layout import positions
from qburn.problem import Problem
from qburn.result import Result

__all__ = ["animation", "fire"]

_MOST_EDGES = 20_000
_MOST_VERTICES = 60_000
_MOST_FRAMES = 40
Positions = Mapping[Hashable, Any] | None


class _Scene:
    def __init__(self, graph: Any, sequence: Result | Iterable[Hashable], pos: Positions) -> None:
        graph, rng = load_graph(graph), np.random.default_rng(0)
        labels = sequence.sequence if isinstance(sequence, Result) else list(sequence)
        if not labels:
            raise InputError("there is no sequence to draw")
        self._sources, self._name = graph.vertices_of(labels), graph.origin.name.split("/")[-1]
        self._times, self.length = Problem(graph).burn_times(self._sources), len(labels)
        everyone = graph.labels_of(range(graph.n)) if pos else []
        self._points = np.array([pos[v] for v in everyone], float) if pos else positions(graph)
        # The last to burn decide the length, so they are drawn on top and never left out first.
        rarity = np.bincount(np.minimum(self._times, self.length))[
            np.minimum(self._times, self.length)
        ]
        self._shown = np.argsort(-rarity * rng.random(graph.n))[-_MOST_VERTICES:]
        edges = graph.edges()
        edges = edges[rng.permutation(len(edges))[:_MOST_EDGES]]

        self.figure = Picture(figsize=(6.4, 5.4), layout="constrained")
        self._axes = axes = self.figure.subplots()
        axes.set_axis_off()
        axes.set_aspect("equal", adjustable="datalim")
        width = float(np.clip(12 / np.sqrt(graph.m + 1), 0.1, 1))
        axes.add_collection(
            LineCollection(list(self._points[edges]), colors=GREY, linewidths=width, zorder=0)
        )
        shades = ListedColormap(colormaps["inferno"](np.linspace(0.1, 0.9, self.length)))
        norm = BoundaryNorm(np.arange(self.length + 1) + 0.5, self.length)
        self._colours = shades(np.minimum(self._times, self.length - 1))[self._shown]
        size = np.clip(45_000 / graph.n, 3, 110)
        self._dots = axes.scatter(
            *self._points[self._shown].T, s=size, linewidths=0, rasterized=graph.n > 5000
        )
        self.figure.colorbar(
            ScalarMappable(norm, shades),
            ax=axes,
            label="round in which a vertex burns",
            ticks=MaxNLocator(integer=True),
            shrink=0.7,
        ).minorticks_off()
        style = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": BLUE, "lw": 1.2}
        first_uses = np.sort(np.unique(self._sources, return_index=True)[1])[:_MOST_FRAMES]
        self._marks = {
            i: axes.text(
                *self._points[self._sources[i]], i + 1, ha="center", va="center", size=7, bbox=style
            )
            for i in first_uses.tolist()
        }
        if graph.n > _MOST_VERTICES or graph.m > _MOST_EDGES:
            vertices = f"{len(self._shown):,} of {graph.n:,} vertices"
            self.figure.supxlabel(
                f"{vertices} and {len(edges):,} of {graph.m:,} edges drawn", size=8
            )

    def show(self, rounds: int) -> list[Any]:
        burned = self._times < rounds
        self._dots.set_facecolor(
            np.where(burned[self._shown, None], self._colours, (0.7, 0.8, 0.9, 1))
        )
        for position, mark in self._marks.items():
            mark.set_visible(position < rounds)
        count = f"{burned.sum():,} of {len(burned):,} vertices burned"
        title(self._axes, f"{self._name}: {count} after round {rounds}")
        return [self._dots]


class _Animation(FuncAnimation):
    def _repr_html_(self) -> str:
        return str(self.to_jshtml())


def fire(graph: Any, sequence: Result | Iterable[Hashable], *, pos: Positions = None) -> Picture:
    """Each vertex coloured by the round in which it burns, and the sources numbered in order.

    Unburned vertices are pale blue. `pos` maps labels to coordinates, as in networkx.
    """
    scene = _Scene(graph, sequence, pos)
    scene.show(scene.length)
    return scene.figure


def animation(
    graph: Any, sequence: Result | Iterable[Hashable], *, pos: Positions = None
) -> FuncAnimation:
    """`fire`, with one frame a round; or 40 frames evenly spaced, for a longer sequence."""
    scene = _Scene(graph, sequence, pos)
    rounds = np.linspace(1, scene.length, min(scene.length, _MOST_FRAMES)).round().astype(int)
    return _Animation(scene.figure, scene.show, rounds.tolist(), interval=500)
