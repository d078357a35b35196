"""Built-in graphs, named like ``karate``, ``path:25``, ``grid:50x50`` or ``gnp:100:0.05``."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qburn._runtime.machine import require_memory
from qburn.errors import InputError
from qburn.graph.convert import from_networkx
from qburn.graph.core import Graph

__all__ = ["BUILT_IN", "built_in", "is_built_in", "power_law"]


def _reserve(vertices: float, edges: float) -> None:
    require_memory(40.0 * vertices + 64.0 * edges, "this graph", "choose a smaller one")


def _networkx(generator: str, *args: Any, **options: Any) -> Graph:
    import networkx as nx

    return from_networkx(getattr(nx, generator)(*args, **options))


def _grid(*sides: int) -> Graph:
    n = math.prod(sides)
    _reserve(n, len(sides) * n)
    cells = np.arange(n, dtype=np.int32).reshape(sides)
    axes = [np.moveaxis(cells, axis, 0) for axis in range(len(sides))]
    return Graph.from_edges(
        range(n),
        np.concatenate([cells[:-1].ravel() for cells in axes]),
        np.concatenate([cells[1:].ravel() for cells in axes]),
    )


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


# A name's usage gives its arguments: P and R are fractions, SEED is optional, the rest are counts.
BUILT_IN: dict[str, tuple[str, Callable[..., Graph]]] = {
    "karate": ("", lambda: _networkx("karate_club_graph")),
    "lesmis": ("", lambda: _networkx("les_miserables_graph")),
    "florentine": ("", lambda: _networkx("florentine_families_graph")),
    "petersen": ("", lambda: _networkx("petersen_graph")),
    "path": (":N", _grid),
    "cycle": (":N", _cycle),
    "star": (":LEAVES", _star),
    "complete": (":N", _complete),
    "grid": (":ROWSxCOLUMNS", _grid),
    "tree": (":BRANCHING:HEIGHT", _tree),
    "gnp": (":N:P[:SEED]", _gnp),
    "geometric": (":N:R[:SEED]", _geometric),
    "powerlaw": (":N:EDGES[:SEED]", power_law),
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
    if family == "grid" and len(words) == 1:
        words = words[0].split("x")
        kinds = ["SIDE"] * min(max(len(words), 2), 16)
    try:
        if not len(kinds) - ("SEED" in kinds) <= len(words) <= len(kinds):
            raise ValueError("it has the wrong number of arguments")
        arguments = [_argument(kind, word) for kind, word in zip(kinds, words, strict=False)]
    except ValueError as error:
        raise InputError(f"{name}: {error}; write {family}{usage}") from None
    graph = make(*arguments)
    return replace(graph, origin=type(graph.origin)(name, "built-in"))


def _argument(kind: str, word: str) -> float:
    low, high = {"P": (0, 1), "R": (0, 2), "SEED": (0, 2**63)}.get(kind, (1, 2**31 - 1))
    parse, noun = (float, "a number") if kind in ("P", "R") else (int, "a whole number")
    try:
        if low <= (value := parse(word)) <= high:
            return value
    except ValueError:
        pass
    raise ValueError(f"{kind} must be {noun} from {low} to {high}")
