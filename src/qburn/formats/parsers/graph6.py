"""graph6, sparse6 and digraph6: one graph on each line."""

import re
from itertools import islice

import numpy as np

from qburn._runtime.machine import require_memory
from qburn.formats.decoding.document import TOP, Document
from qburn.formats.decoding.edges import Edges
from qburn.graph.reading import DIRECTED

__all__ = ["code_format", "graph6_format", "read_graph6"]

# The size takes one character, or three after "~", or six after "~~".
_GRAPH = re.compile(
    r"(?:>>(?:graph|sparse|digraph)6<<)?(?P<code>(?P<mark>[:&]?)"
    r"(?P<size>[?-}]|~[?-}][?-~]{2}|~~[?-~]{6})(?P<bits>[?-~]*))"
)
_FORMATS = {"": "graph6", ":": "sparse6", "&": "digraph6"}
_NETWORKX_BYTES = 500  # For one vertex or edge.


def code_format(text: str) -> str | None:
    """The format of one graph's code, if it is of the right length."""
    match = _GRAPH.fullmatch(text.strip())
    return _FORMATS[match["mark"]] if match and len(match["bits"]) == _length(match) else None


def graph6_format(document: Document) -> str | None:
    """Several lines are checked, since a one-word title such as "Edge" is valid graph6."""
    lines = [line.text.strip() for line in islice(document.lines(), TOP)]
    matches = list(filter(None, map(_GRAPH.fullmatch, lines)))
    # A column of words has the right characters too, and the wrong lengths.
    fits = len(lines) == 1 or 2 * sum(map(bool, map(code_format, lines))) >= len(lines)
    return _FORMATS[matches[0]["mark"]] if fits and len(matches) == len(lines) else None


def _order(match: re.Match[str]) -> int:
    n, size = 0, match["size"]
    for character in size[len(size) // 4 :]:
        n = 64 * n + ord(character) - 63
    return n


def _length(match: re.Match[str]) -> int:
    """Six bits of a matrix, or of its upper triangle, take a character. sparse6 has any length."""
    n, mark = _order(match), match["mark"]
    return len(match["bits"]) if mark == ":" else ((n * n if mark else n * (n - 1) // 2) + 5) // 6


def read_graph6(document: Document) -> Edges:
    """A graph on the vertices 0 … n − 1."""
    count = sum(1 for _ in document.lines())
    line = next(islice(document.lines(), document.choose([""] * count), None))
    if not (match := _GRAPH.fullmatch(line.text.strip())):
        raise document.error(line.start, "neither graph6, sparse6 nor digraph6")
    n, found, format = _order(match), len(match["bits"]), _FORMATS[match["mark"]]
    document.check_size(line.start, n)
    if found != _length(match):
        cause = f"{n:,} vertices take {_length(match):,} characters and there are {found:,}"
        other = "as an edge list, one endpoint where two were expected"
        raise document.error(line.start, f"as {format}, {cause}; {other}")
    what = f"{document.place(line.start)}: a graph of {n:,} vertices"
    require_memory(_NETWORKX_BYTES * (n + found), what, "save it as an edge list")
    if format == "sparse6":
        import networkx as nx

        ends = np.array(list(nx.from_sparse6_bytes(match["code"].encode()).edges()), np.int32)
        return Edges(range(n), *ends.reshape(-1, 2).T)
    bits = np.unpackbits(np.frombuffer(match["bits"].encode(), np.uint8) - 63).reshape(-1, 8)[:, 2:]
    if format == "digraph6":
        document.note(DIRECTED)
        return Edges(range(n), *np.divmod(np.flatnonzero(bits.ravel()[: n * n]), n))
    starts = np.arange(n).cumsum() - np.arange(n)  # Column v of the triangle holds v bits.
    ones = np.flatnonzero(bits.ravel()[: n * (n - 1) // 2])
    heads = np.searchsorted(starts, ones, "right") - 1
    return Edges(range(n), ones - starts[heads], heads)
