"""What nauty's showg and listg print: lists of neighbours, a matrix or edges, under the order."""

import re

import numpy as np

from qburn._runtime.machine import Array
from qburn.formats.decoding.document import Document
from qburn.formats.decoding.edges import Edges, each_once

__all__ = ["OPENING", "read_showg"]

# The line above each graph: the usual one, and those of the options -d, -c and -q.
OPENING = re.compile(
    rb"\s*+(?:Graph \d+, order (\d{1,30})\.|(?:!Graph \d+\.\s+)?n=(\d{1,30}) \$=\d+ d? ?g"
    rb"|;n(\d{1,30})d?g|(\d{1,30})(?=\s*[\r\n] *[01] :[\d\s]*;)"
    rb"|\A(?!0|[01]{5})(\d{1,30})(?=[\r\n]+[01]{3}[01\s]*\Z)"
    rb"|\A(?=(\d{1,30}) \d+[\r\n]+\d+ \d+(?:  \d+ \d+)+[\r\n]))"
)
_NEXT = re.compile(rb"(?:\A|[\r\n])(?=[^\r\n])" + OPENING.pattern)
_LISTS = re.compile(rb"[\d\s:;]*[;.]\s*(?:\$\$\s*)?")
_TOKEN = re.compile(rb"(\d{1,9})\s*(:?)|;")


def read_showg(document: Document) -> Edges:
    """A graph on 0 … n − 1, or on 1 … n if it names vertex n."""
    openings = list(_NEXT.finditer(document.data))
    chosen = document.choose([""] * len(openings))
    opening, stop = openings[chosen], [*map(re.Match.start, openings), None][chosen + 1]
    n, body = int(opening[opening.lastindex or 0]), document.data[opening.end() : stop]
    document.check_size(opening.end(), n)
    arcs = _listed(body, n) if _LISTS.fullmatch(body) else _tabulated(body, n)
    base = int(arcs is not None and (n in arcs or body.split()[:2] == [b"1", b":"]))
    if arcs is None or ((arcs < base) | (arcs >= n + base)).any():
        cause = f"what follows is no graph of order {n:,} as showg prints it; it may be cut short"
        raise document.error(opening.end(), cause)
    edges = each_once(document, Edges(range(base, base + n), *(arcs.T - base)))
    # Only the compact form says that a graph is undirected. In the others, arcs are as listed.
    document.ordered = not re.search(rb";n\d+g", opening[0])
    return edges


def _listed(body: bytes, n: int) -> Array | None:
    """The arcs, as rows. "v :" moves to vertex v, and a semicolon to the next vertex."""
    tokens = _TOKEN.findall(body)
    if body.count(b":") not in (0, n):
        return None
    # The compact form names no rows, so only a neighbour n shows that they count from 1.
    v, arcs = int((b"%d" % n, b"") in tokens), []
    for number, colon in tokens:
        if number and not colon:
            arcs.append((v, int(number)))
        else:
            v = int(number) if colon else v + 1
    return np.array(arcs, np.int64).reshape(-1, 2)


def _tabulated(body: bytes, n: int) -> Array | None:
    """The arcs below "n m", or those of a matrix or of its upper triangle."""
    words = body.split()
    if not all(word.isdigit() for word in words):
        return None
    counts = [b"%d" % n, b"%d" % (len(words) // 2 - 1)]
    if words[:2] == counts and len(words) % 2 == 0 and max(map(len, words)) < 10:
        return np.array(list(map(int, words[2:])), np.int64).reshape(-1, 2)
    bits = np.frombuffer(b"".join(words), np.uint8) - ord("0")
    if len(bits) not in (n * n, n * (n - 1) // 2) or (bits > 1).any():
        return None
    return np.column_stack(np.triu_indices(n, 1 if len(bits) < n * n else -n))[bits > 0]
