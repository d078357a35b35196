"""UCINET's DL edge lists: "dl n=… format=edgelist1", perhaps labels, then "data:" and edges."""

import re

import numpy as np

from qburn.formats.decoding.document import Document
from qburn.formats.decoding.edges import Edges, from_names
from qburn.formats.tabular.cells import TableLayout
from qburn.formats.tabular.counts import declare, numbering
from qburn.formats.tabular.delimiter import find_delimiter
from qburn.formats.tabular.rows import read_body
from qburn.graph.reading import EXTRAS

__all__ = ["OPENING", "read_dl"]

OPENING = re.compile(rb"(?i)\s*dl\b(?=[^:]*?\bn[\s=]+(\d{1,30}))[^:]*?\b(?:edgelist1|el1)\b")
_DATA = re.compile(rb"(?i)\bdata\s*:")
_LABELS = re.compile(r"(?is)\blabels\s*:(.*?)(?:\blabels\s+embedded\W*)?\Z")


def read_dl(document: Document) -> Edges:
    """All n vertices, under their labels if there are any."""
    opening, data = OPENING.match(document.data), _DATA.search(document.data)
    if not (opening and data):
        raise document.error(0, "expected 'dl n=… format=edgelist1' and 'data:'")
    n, above = int(opening[1]), document.data[: data.start()].decode()
    document.check_size(0, n)
    body = read_body(document, TableLayout(data.end(), find_delimiter(document, data.end())))
    if max(body.widths, default=0) > 2:
        document.note(EXTRAS)
    listed, edges = _LABELS.search(above), body.edges
    names = [
        name.strip('"') for name in re.findall(r'"[^"]*"|[^\s,]+', listed[1] if listed else "")
    ]
    if "embedded" in above.lower():  # The rows hold the labels themselves.
        names = list(dict.fromkeys([*names, *map(str, edges.labels)]))
        position = {name: v for v, name in enumerate(names)}
        moved = np.array([position[str(label)] for label in edges.labels], np.int32)
        edges = Edges(names, moved[edges.tails], moved[edges.heads])
    elif (vertices := numbering(edges.labels, n)) is not None:
        edges = declare(document, edges, vertices)
    if len(edges.labels) != n or len(set(names)) not in (0, n):
        named = len(set(names) or edges.labels)
        raise document.error(0, f"the file declares {n:,} vertices and names {named:,} others")
    return from_names(names, np.column_stack(edges[1:])) if names else edges
