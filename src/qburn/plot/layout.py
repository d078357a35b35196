"""Where to draw each vertex."""

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from qburn._runtime.files import PathLike
from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.formats import read_text
from qburn.graph import Graph
from qburn.graph.bfs import greedy_permutation
from qburn.graph.convert import to_networkx
from qburn.graph.multi_source import distance_rows

__all__ = ["Positions", "given_positions", "positions", "read_positions"]

Positions = Mapping[Hashable, Sequence[float] | Array] | Sequence[Sequence[float]] | Array

_PIVOTS = 24  # Each costs a search of the graph, and only two directions are wanted of them.
_STRESS_UP_TO = 400  # Vertices. The refinement works on every pair.
_ALIGNED = 0.3  # How well edges must agree on two directions: 0 is at random, and 1 a grid.


def given_positions(graph: Graph, pos: Positions) -> Array:
    """The user's coordinates, by label or in the order of the vertices, as an n × 2 array."""
    rows: object = pos
    if isinstance(pos, Mapping):
        # A file's labels are numbers or text, whichever the file of positions took them for.
        labels, spelled = graph.labels_of(range(graph.n)), {str(k): v for k, v in pos.items()}
        if missing := [v for v in labels if v not in pos and str(v) not in spelled]:
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            raise InputError(f"pos has no position for the vertex {missing[0]!r}{more}")
        rows = [pos[v] if v in pos else spelled[str(v)] for v in labels]
    try:
        points = np.array(rows, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (graph.n, 2) or not np.isfinite(points).all():
        raise InputError(f"pos must give two finite numbers for each of the {graph.n:,} vertices")
    return points


def read_positions(path: PathLike) -> dict[Hashable, Sequence[float]]:
    """From lines of a label, x and y, between spaces or commas. The first may be a header."""
    points: dict[Hashable, Sequence[float]] = {}
    lines = [(i, line.strip()) for i, line in enumerate(read_text(path).splitlines(), 1)]
    lines = [(i, line) for i, line in lines if line and line[0] not in "#%"]
    for number, line in lines:
        fields = re.fullmatch(r"(.+?)[\s,;]+([^\s,;]+)[\s,;]+([^\s,;]+)", line)
        try:
            label, x, y = fields.groups() if fields else ()
            points[label.strip('"')] = float(x), float(y)
        except ValueError:
            if number != lines[0][0]:
                raise InputError(f"{path} line {number}: expected a vertex, x and y") from None
    return points


def positions(graph: Graph) -> Array:
    """n × 2 coordinates that follow the graph's distances, in time linear in a large graph."""
    graph = graph.undirected
    points = _grid(graph)
    return _upright(_scaled(graph), graph.edges()) if points is None else points


def _grid(graph: Graph) -> Array | None:
    """A rectangular grid's own rows and columns, whatever its labels. None for any other graph."""
    corners = np.flatnonzero(np.diff(graph.indptr) == 2)
    if len(corners) != 4 or len(graph.component_roots) > 1:
        return None
    first, *others = distance_rows(graph, corners, graph.n + 1).astype(np.int64)
    # Of the other corners, the farthest is opposite the first.
    side = int(np.flatnonzero(first[corners[1:]] < first.max())[:1].sum())
    width = first[corners[side + 1]]
    x, y = (first - others[side] + width) // 2, (first + others[side] - width) // 2
    points, edges = np.stack([x, -y], axis=1), graph.edges()
    steps = np.abs(points[edges[:, 0]] - points[edges[:, 1]]).sum(axis=1)
    distinct = len(np.unique(x + (width + 1) * y)) == graph.n
    return points.astype(float) if distinct and (steps == 1).all() else None


def _upright(points: Array, edges: Array) -> Array:
    """Turned so that the edges run along the axes, if most of them meet at right angles."""
    plane = points @ [1, 1j]
    directions = np.exp(4j * np.angle(plane[edges[:, 0]] - plane[edges[:, 1]]))
    common = directions.mean() if len(edges) else 0
    if abs(common) > _ALIGNED:
        plane = plane * np.exp(-1j * np.angle(common) / 4)
    return np.stack([plane.real, plane.imag], axis=1)


def _scaled(graph: Graph) -> Array:
    """Brandes and Pich's pivot MDS. A small graph is refined as by Kamada and Kawai."""
    rng, cap = np.random.default_rng(0), graph.n + 1
    pivots = greedy_permutation(graph, graph.component_roots[0], _PIVOTS)
    distances = distance_rows(graph, pivots, cap).astype(np.float32)
    apart = distances[distances < cap].max() + 2  # Other components are drawn a little farther off.
    squares = np.minimum(distances, apart) ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    directions = np.linalg.eigh(squares @ squares.T)[1][:, :-3:-1]
    points = np.zeros((graph.n, 2))
    points[:, : directions.shape[1]] = squares.T @ directions
    points /= np.abs(points).max() or 1
    # In a small world, many vertices are equally far from every pivot and would lie on one spot.
    distinct = len(np.unique(points.round(4), axis=0))
    points += rng.normal(0, 0.002 if distinct == graph.n else 0.25 / apart, points.shape)
    if not 2 < graph.n <= _STRESS_UP_TO:
        return points
    import networkx as nx

    lengths = np.minimum(distance_rows(graph, np.arange(graph.n), cap), apart)
    lookup = {v: dict(enumerate(row)) for v, row in enumerate(lengths.tolist())}
    start = dict(enumerate(points * apart / 2))
    return np.array(list(nx.kamada_kawai_layout(to_networkx(graph), lookup, start).values()))
