"""Graphs as a program prints them: dicts, Mathematica's lists of edges, and sparse matrices."""

import ast
import json
import re
import warnings
from contextlib import suppress
from itertools import dropwhile

import numpy as np

from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import Edges, each_once
from qburn.formats.parsers.json_graphs import read_value
from qburn.formats.parsers.roster import Roster
from qburn.formats.tabular.notation import PREFIX

__all__ = [
    "DICT",
    "MATHEMATICA",
    "SPARSE",
    "literal",
    "read_dict",
    "read_mathematica",
    "read_sparse",
]

_NAME = r""""[^"]*+"|'[^']*+'|-?[\w.]++"""
_BOTH = "<->|↔|\uf3d4|" + r"\\\[(?:Undirected|TwoWay)\w++\]"
_ARROW = rf"{_BOTH}|->|→|" + "\uf3d5" + r"|\\\[(?:DirectedEdge|Rule)\]"
_LINK = rf"({_NAME})\s*+({_ARROW})\s*+({_NAME})|(Undirected|Directed)Edge\[({_NAME}),\s*({_NAME})\]"
_LIST = r'\{((?:"[^"]*+"|[^{}"])*+)\}'

DICT = PREFIX + rf"\{{\s*+(?:{_NAME}|[\w.]*+\([^()]*+\))\s*+:\s*+(?:[\[{{(]|set\()".encode()
# A bare list without spaces, such as {1->2, 2->3}, is one of the notations of a table.
MATHEMATICA = rb"(?!\s*+\{[^\s{]+?->\S)" + PREFIX + rf"(?:{_LIST},\s*+)?\{{\s*+(?:{_LINK})".encode()
_ENTRY = r"\s*\( *(\d{1,9})[,;\t] *(\d{1,9}) *\)\s+(?:-> *)?(-?[\d.]+(?:[eE][-+]?\d+)?|True)\s*"
# Up to six lines of a title, and then an entry such as "(1,2) 1".
SPARSE = rf"\s*+(?:[^(\r\n][^\r\n]*+\s++){{0,6}}?{_ENTRY}?(?:[\r\n]|\Z)".encode()
_SHAPE = re.compile(rb"(?:shape \(|rows = |\b)(\d{1,30})(?:, |, cols = |x|\xc3\x97)(\d{1,30})\b")


def literal(text: str) -> object:
    """The value that the text spells in JSON or Python, or else None. No code is run."""
    failures = ValueError, SyntaxError, TypeError, RecursionError, MemoryError
    for parse in (json.loads, ast.literal_eval):
        with suppress(*failures), warnings.catch_warnings(action="ignore"):
            return parse(text.strip())
    return None


def read_dict(document: Document) -> Edges:
    """A Python literal, which is then read like the same dict in JSON."""
    start, stop = document.data.find(b"{"), document.data.rfind(b"}") + 1
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", document.data[start:stop].decode())
    if not isinstance(value := literal(text), dict):
        cause = "this is not one whole dict as Python prints it; it may be cut short"
        raise document.error(max(start, 0), cause)
    return read_value(document, value)


def read_mathematica(document: Document) -> Edges:
    """A list such as {1 <-> 2, 2 -> 3}, or Graph[…] of perhaps the vertices and then that list."""
    text = re.sub(r"\\\r?\n", "", str(document.data, "utf-8"))  # A backslash continues a line.
    if not (lists := re.match(rf"[^{{]*+(?:{_LIST},\s*+)?{_LIST}(?=\s*+(?:[,\];]|\Z))", text)):
        raise document.error(0, "this is not one whole list of edges; it may be cut short")
    if other := re.sub(_LINK, "", lists[2]).strip(", \t\r\n"):
        raise document.error(0, f"expected edges such as 1 <-> 2 and found {shown(other)}")
    links = [list(filter(None, link)) for link in re.findall(_LINK, lists[2])]
    links = [[a, b, c] if a.endswith("irected") else [b, a, c] for a, b, c in links]
    roster, listed = Roster(document), re.findall(_NAME, lists[1] or "")
    for name in dict.fromkeys([*listed, *(end for link in links for end in link[1:])]):
        roster.add_vertex(0, name, name.strip('"'))
    for mark, tail, head in links:
        roster.add_edge(0, tail, head, not re.fullmatch(f"{_BOTH}|Undirected", mark))
    return roster.edges()


def read_sparse(document: Document) -> Edges:
    """A sparse matrix as MATLAB, Octave or scipy displays it, with a line "(i,j) value" for each
    entry. Unless a title gives its shape, it ends with the last row or column that has one."""
    lines = list(dropwhile(lambda line: not re.fullmatch(_ENTRY, line.text), document.lines()))
    entries = []
    for line in lines or [document.first_line()]:
        if not (entry := re.fullmatch(_ENTRY, line.text)):
            cause = f"expected '(i,j) value' and found {shown(line.text)}; it may be abridged"
            raise document.error(line.start, cause)
        entries.append((int(entry[1]), int(entry[2]), bool(entry[3].strip("0.-"))))
    title, table = document.data[: lines[0].start], np.array(entries)
    ends, shape = table[:, :2], _SHAPE.search(title)
    base = int(ends.min() > 0 and b"Coords" not in title)  # That word is in scipy's title.
    n = int(shape[1]) if shape else int(ends.max()) + 1 - base
    if shape and (shape[1] != shape[2] or ends.max() >= n + base):
        raise document.error(0, "an adjacency matrix is square, and holds all its entries")
    document.check_size(0, n, len(ends))
    say = document.note if shape or document.format or len(np.unique(ends)) == n else document.guess
    say(f"the nonzeros were read as edges on {n:,} vertices (--format sparse confirms)")
    document.ordered = True
    return each_once(document, Edges(range(base, base + n), *(ends[table[:, 2] > 0] - base).T))
