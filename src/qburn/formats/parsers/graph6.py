"""graph6 and sparse6: one graph on each line."""

import re
from itertools import islice

import numpy as np

from qburn._runtime.machine import require_memory
from qburn.formats.decoding.document import Document, Line
from qburn.formats.decoding.edges import Edges

__all__ = ["is_graph6", "read_graph6"]

# The size takes one character, or three after "~", or six after "~~".
_GRAPH = re.compile(
    r"(?:>>(?:graph|sparse)6<<)?(?P<code>(?P<sparse>:)?"
    r"(?P<size>[?-}]|~[?-}][?-~]{2}|~~[?-~]{6})(?P<bits>[?-~]*))"
)
_NETWORKX_BYTES = 500  # For one vertex or edge.


def is_graph6(document: Document) -> bool:
    """Several lines are checked, since a one-word title such as "Edge" is valid graph6."""
    matches = [_GRAPH.fullmatch(line.text.strip()) for line in islice(document.lines(), 10)]
    # A column of words has the right characters too, and the wrong lengths.
    fits = [bool(m["sparse"]) or len(m["bits"]) == _length(_order(m)) for m in matches if m]
    return len(fits) == len(matches) and (len(fits) == 1 or 2 * sum(fits) >= len(fits))


def _order(match: re.Match[str]) -> int:
    n, size = 0, match["size"]
    for character in size[len(size) // 4 :]:
        n = 64 * n + ord(character) - 63
    return n


def _length(n: int) -> int:
    return (n * (n - 1) // 2 + 5) // 6


def read_graph6(document: Document) -> Edges:
    """A graph on the vertices 0 … n − 1."""
    count = sum(1 for _ in document.lines())
    line = next(islice(document.lines(), document.choose([""] * count), None))
    n, match = _checked(document, line)

    import networkx as nx

    decode = nx.from_sparse6_bytes if match["sparse"] else nx.from_graph6_bytes
    ends = np.array(list(decode(match["code"].encode()).edges()), np.int32).reshape(-1, 2)
    return Edges(range(n), ends[:, 0], ends[:, 1])


def _checked(document: Document, line: Line) -> tuple[int, re.Match[str]]:
    if not (match := _GRAPH.fullmatch(line.text.strip())):
        raise document.error(line.start, "neither graph6 nor sparse6")
    n = _order(match)
    document.check_size(line.start, n)
    found, needed = len(match["bits"]), _length(n)
    if not match["sparse"] and found != needed:
        raise document.error(
            line.start,
            f"as graph6, {n:,} vertices take {needed:,} characters and there are {found:,}; "
            "as an edge list, one endpoint where two were expected",
        )
    what = f"{document.place(line.start)}: a graph of {n:,} vertices"
    require_memory(_NETWORKX_BYTES * (n + found), what, "save it as an edge list")
    return n, match
