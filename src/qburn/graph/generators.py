"""Built-in graphs, named like ``karate``, ``path:25``, ``grid:50x50`` or ``gnp:100:0.05``."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from importlib import resources
from typing import Any

import numpy as np

from qburn._runtime.machine import Array, require_memory
from qburn.errors import InputError
from qburn.graph.convert import from_networkx
from qburn.graph.core import Graph

__all__ = ["BUILT_IN", "built_in", "is_built_in", "power_law"]

Sizes = list[tuple[int, int]]
"""Runs of equal paths: how many there are, and the vertices in each."""


def _reserve(vertices: float, edges: float) -> None:
    require_memory(40.0 * vertices + 64.0 * edges, "this graph", "choose a smaller one")


def _networkx(generator: str, *args: Any, **options: Any) -> Graph:
    import networkx as nx

    return from_networkx(getattr(nx, generator)(*args, **options))


def _ieee300() -> Graph:
    """The file says where this power network comes from."""
    text = resources.files("qburn.graph").joinpath("ieee300.txt").read_text(encoding="utf-8")
    buses, ends = np.unique(np.loadtxt(text.splitlines(), np.int64).ravel(), return_inverse=True)
    return Graph.from_edges(tuple(buses.tolist()), ends[::2], ends[1::2])


def _grid(*sides: int, wrapped: bool = False) -> Graph:
    """A product of paths, or of cycles if `wrapped`. A side of 1 or 2 has no edge to add."""
    n = math.prod(sides)
    _reserve(n, len(sides) * n)
    cells = np.arange(n, dtype=np.int32).reshape(sides)
    axes = [np.moveaxis(cells, axis, 0) for axis in range(len(sides))]
    pairs = [(cells[:-1], cells[1:]) for cells in axes]
    pairs += [(cells[-1], cells[0]) for cells in axes if wrapped and len(cells) > 2]
    return Graph.from_edges(
        range(n),
        np.concatenate([tails.ravel() for tails, _ in pairs]),
        np.concatenate([heads.ravel() for _, heads in pairs]),
    )


def _petersen(*parameters: int) -> Graph:
    """Petersen's graph; or GP(n, k), a cycle with spokes to vertices that are joined k apart."""
    if not parameters:
        return _networkx("petersen_graph")
    n, k = parameters
    if 2 * k >= n:
        raise InputError(f"petersen:{n}:{k}: K must be less than half of N")
    _reserve(2 * n, 3 * n)
    outer = np.arange(n)
    tails = np.concatenate([outer, outer, n + outer])
    heads = np.concatenate([(outer + 1) % n, n + outer, n + (outer + k) % n])
    return Graph.from_edges(range(2 * n), tails, heads)


def _path_starts(sizes: Sizes) -> tuple[int, Array]:
    """The number of vertices in paths of these sizes, and where each begins if laid end to end."""
    n = sum(copies * size for copies, size in sizes)
    _reserve(2 * n, n)
    copies, each = zip(*sizes, strict=True)
    lengths = np.repeat(each, copies)
    return n, np.cumsum(lengths) - lengths


def _path_forest(sizes: Sizes) -> Graph:
    n, starts = _path_starts(sizes)
    heads = np.delete(np.arange(n), starts)
    return Graph.from_edges(range(n), heads - 1, heads)


def _spider(legs: Sizes) -> Graph:
    n, starts = _path_starts(legs)
    parents = np.arange(n)  # Of the vertices 1 … n. The head is 0.
    parents[starts] = 0
    return Graph.from_edges(range(n + 1), parents, np.arange(1, n + 1))


def _caterpillar(spine: int, legs: int) -> Graph:
    n = spine * (legs + 1)
    _reserve(n, n)
    parents = np.concatenate([np.arange(spine - 1), np.repeat(np.arange(spine), legs)])
    return Graph.from_edges(range(n), parents, np.arange(1, n))


def _cycle(n: int) -> Graph:
    _reserve(n, n)
    return Graph.from_edges(range(n), np.arange(n), (np.arange(n) + 1) % n)


def _star(leaves: int) -> Graph:
    _reserve(leaves, leaves)
    return Graph.from_edges(range(leaves + 1), np.zeros(leaves), np.arange(leaves) + 1)


def _complete(n: int) -> Graph:
    _reserve(n, n * n / 2)
    return Graph.from_edges(range(n), *np.triu_indices(n, 1))


def _tree(branching: int, height: int) -> Graph:
    if branching == 1:
        return _grid(height + 1)
    n = (branching ** (min(height, 64) + 1) - 1) // (branching - 1)
    _reserve(min(n, 2**60), min(n, 2**60))
    return Graph.from_edges(range(n), np.arange(1, n), np.arange(n - 1) // branching)


def _gnp(n: int, p: float, seed: int = 0) -> Graph:
    _reserve(12 * n, 4 * p * n * n)
    return _networkx("fast_gnp_random_graph", n, p, seed=seed)


def _geometric(n: int, radius: float, seed: int = 0) -> Graph:
    """networkx's `random_geometric_graph` for this seed, without building it in Python."""
    from scipy.spatial import KDTree

    _reserve(3 * n, min(1, 4 * radius**2) * n * n / 2)
    draw = random.Random(seed).random
    points = np.array([draw() for _ in range(2 * n)]).reshape(n, 2)
    return Graph.from_edges(range(n), *KDTree(points).query_pairs(radius, output_type="ndarray").T)


def power_law(n: int, m: int, seed: int = 0) -> Graph:
    """A connected network of n vertices and about m edges: a power-law core with thin tails.

    Nine tenths of the vertices are a Chung–Lu graph with degree exponent 2.5, held together by a
    random tree. The rest are paths that hang from it. A path goes on with probability 0.45 at each
    vertex, so the longest has about 14 vertices in a network of a million. The vertex order is
    shuffled.
    """
    _reserve(n, max(n, m))
    rng = np.random.default_rng(seed)
    core = max(1, n - n // 10)

    def hubs(below: Any, count: int) -> Any:
        return (below * rng.random(count) ** 3).astype(np.int32)

    hanging = np.arange(core, n, dtype=np.int32)
    anchors = np.where(rng.random(n - core) < 0.45, hanging - 1, rng.integers(core, size=n - core))
    extra = max(0, m - n + 1)
    order = rng.permutation(n).astype(np.int32)
    tails = order[np.concatenate([np.arange(1, n, dtype=np.int32), hubs(core, extra)])]
    heads = order[np.concatenate([hubs(np.arange(1, core), core - 1), anchors, hubs(core, extra)])]
    return Graph.from_edges(range(n), tails, heads)


# A name's usage gives its arguments. Those in brackets are optional, together.
BUILT_IN: dict[str, tuple[str, Callable[..., Graph]]] = {
    "karate": ("", lambda: _networkx("karate_club_graph")),
    "lesmis": ("", lambda: _networkx("les_miserables_graph")),
    "florentine": ("", lambda: _networkx("florentine_families_graph")),
    "ieee300": ("", _ieee300),
    "petersen": ("[:N:K]", _petersen),
    "path": (":N", _grid),
    "cycle": (":N", _cycle),
    "star": (":LEAVES", _star),
    "complete": (":N", _complete),
    "grid": (":ROWSxCOLUMNS", _grid),
    "torus": (":ROWSxCOLUMNS", lambda *sides: _grid(*sides, wrapped=True)),
    "hypercube": (":DIMENSION", lambda dimension: _grid(*[2] * dimension)),
    "spider": (":SIZES", _spider),
    "pathforest": (":SIZES", _path_forest),
    "caterpillar": (":SPINE:LEGS", _caterpillar),
    "tree": (":BRANCHING:HEIGHT", _tree),
    "gnp": (":N:P[:SEED]", _gnp),
    "geometric": (":N:R[:SEED]", _geometric),
    "powerlaw": (":N:EDGES[:SEED]", power_law),
}
# The least and greatest value of each kind of argument that is not a positive count.
_LIMITS = {
    "P": (0, 1),
    "R": (0, 2),
    "SEED": (0, 2**63),
    "LEGS": (0, 2**31 - 1),
    "DIMENSION": (1, 30),
}


def is_built_in(name: str) -> bool:
    """Whether the name is of a built-in family, whatever its parameters."""
    return name.partition(":")[0] in BUILT_IN


def built_in(name: str) -> Graph:
    """The graph of that name.

    >>> built_in("grid:3x4")
    <Graph 'grid:3x4': 12 vertices, 17 edges>
    """
    family, *words = name.split(":")
    usage, make = BUILT_IN[family]
    kinds = usage.replace("[", "").replace("]", "").split(":")[1:]
    required = usage.partition("[")[0].count(":")
    if kinds == ["ROWSxCOLUMNS"] and len(words) == 1:
        words = words[0].split("x")
        required = min(max(len(words), 2), 16)
        kinds = ["SIDE"] * required
    try:
        if len(words) not in (required, len(kinds)):
            raise ValueError("it has the wrong number of arguments")
        arguments = [_argument(kind, word) for kind, word in zip(kinds, words, strict=False)]
    except ValueError as error:
        usage = usage.replace("SIZES", "4,6,9, or 3x5 for 5,5,5")
        raise InputError(f"{name}: {error}; write {family}{usage}") from None
    graph = make(*arguments)
    return replace(graph, origin=type(graph.origin)(name, "built-in"))


def _argument(kind: str, word: str) -> float | Sizes:
    if ".." in word:
        raise ValueError("only a sweep takes a range")
    if kind != "SIZES":
        return _number(kind, word)
    runs = [run.split("x", 1) if "x" in run else ["1", run] for run in word.split(",")]
    return [(int(_number("a count", copies)), int(_number("a size", n))) for copies, n in runs]


def _number(kind: str, word: str) -> float:
    low, high = _LIMITS.get(kind, (1, 2**31 - 1))
    parse, noun = (float, "a number") if kind in ("P", "R") else (int, "a whole number")
    try:
        if low <= (value := parse(word)) <= high:
            return value
    except ValueError:
        pass
    raise ValueError(f"{kind} must be {noun} from {low} to {high}")
