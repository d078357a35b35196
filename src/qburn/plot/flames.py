"""The fire, round by round."""

from collections.abc import Hashable, Iterable

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from qburn.api.graphs import GraphLike, load_graph
from qburn.errors import InputError
from qburn.machine import Array
from qburn.plot.canvas import BLUE, Picture, file_name, title
from qburn.plot.layout import Positions, given_positions, positions
from qburn.problem import Problem
from qburn.result import Result

__all__ = ["animation", "fire"]

_MOST_EDGES = 20_000
_MOST_VERTICES = 60_000
_MOST_FRAMES = 40
# About the side of the drawing, in points.
_SIDE = 340


class _Scene:
    def __init__(
        self, graph: GraphLike, sequence: Result | Iterable[Hashable], pos: Positions | str | None
    ) -> None:
        if isinstance(pos, dict) and not pos:  # What networkx gives for an attribute that is unset.
            pos = None
        if isinstance(pos, str):
            if not hasattr(graph, "nodes"):
                raise InputError(
                    f"pos={pos!r} names a vertex attribute, which needs a networkx graph"
                )
            pos = {v: point for v, point in graph.nodes(data=pos) if point is not None}
        graph, rng = load_graph(graph), np.random.default_rng(0)
        labels = sequence.sequence if isinstance(sequence, Result) else list(sequence)
        if not labels:
            raise InputError("there is no sequence to draw")
        self._sources, self._name = graph.vertices_of(labels), file_name(graph.origin.name)
        self._times, self.length = Problem(graph).burn_times(self._sources), len(labels)
        self._points = positions(graph) if pos is None else given_positions(graph, pos)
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
        width = float(np.clip(25 / np.sqrt(graph.m + 1), 0.1, 1.1))
        axes.add_collection(
            LineCollection(list(self._points[edges]), colors="#909090", linewidths=width, zorder=0)
        )
        shades = ListedColormap(colormaps["inferno"](np.linspace(0.1, 0.9, self.length)))
        norm = BoundaryNorm(np.arange(self.length + 1) + 0.5, self.length)
        self._colours = shades(np.minimum(self._times, self.length - 1))[self._shown]
        size = _diameter(self._points[self._shown]) ** 2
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

    def show(self, rounds: int) -> list[Artist]:
        burned = self._times < rounds
        self._dots.set_facecolor(
            np.where(burned[self._shown, None], self._colours, (0.7, 0.8, 0.9, 1))
        )
        for position, mark in self._marks.items():
            mark.set_visible(position < rounds)
        count = f"{burned.sum():,} of {len(burned):,} vertices burned"
        title(self._axes, f"{self._name}: {count} after round {rounds}")
        return [self._dots]


def _diameter(points: Array) -> float:
    """Of a vertex, in points: about half the way to its nearest, so that edges stay in sight."""
    room = _SIDE / np.sqrt(len(points))
    if span := np.ptp(points, axis=0).max():
        room = (
            _SIDE
            * np.median(KDTree(points).query(points[:: 1 + len(points) // 500], [2])[0])
            / span
        )
    return float(np.clip(0.55 * room, np.clip(80 / np.sqrt(len(points)), 1.7, 6), 10.5))


class _Animation(FuncAnimation):
    def _repr_html_(self) -> str:
        return str(self.to_jshtml())


def fire(
    graph: GraphLike, sequence: Result | Iterable[Hashable], *, pos: Positions | str | None = None
) -> Picture:
    """Each vertex coloured by the round in which it burns, and the sources numbered in order.

    Unburned vertices are pale blue. Of a very large graph, a sample is drawn and labelled so.

    Args:
        graph: anything that `qburn.solve` takes.
        sequence: a result, or the sources' labels in order. It need not burn the graph.
        pos: coordinates by label, as in networkx; an n × 2 array in the order of the vertices; or
            the name of a networkx graph's vertex attribute. By default they follow the distances.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: there is no sequence, it names an unknown vertex, or `pos` leaves one out.

    >>> fire("path:4", [1, 3], pos={v: (v, v % 2) for v in range(4)}).axes[0].get_title()
    'path:4: 4 of 4 vertices burned after round 2'
    """
    scene = _Scene(graph, sequence, pos)
    scene.show(scene.length)
    return scene.figure


def animation(
    graph: GraphLike, sequence: Result | Iterable[Hashable], *, pos: Positions | str | None = None
) -> FuncAnimation:
    """`fire`, with one frame a round; or 40 frames evenly spaced, for a longer sequence.

    Args:
        graph, sequence, pos: as for `fire`.

    Returns:
        An animation, which plays in Jupyter and which `save` writes as a GIF.

    Raises:
        InputError: as for `fire`.

    >>> animation("path:4", [1, 3]).to_jshtml().count("data:image/png")
    2
    """
    scene = _Scene(graph, sequence, pos)
    rounds = np.linspace(1, scene.length, min(scene.length, _MOST_FRAMES)).round().astype(int)
    return _Animation(scene.figure, scene.show, rounds.tolist(), interval=500)
