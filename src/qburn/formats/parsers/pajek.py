"""Pajek networks and projects.

networkx's reader is not used: it loses vertices that are counted but not listed, and every section
of edges but one.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from qburn._runtime.machine import require_memory
from qburn.formats.decoding.document import NUMBER, TOP, Document, Line, is_number, shown
from qburn.formats.decoding.edges import Edges, from_names
from qburn.formats.tabular.rows import vertex_number
from qburn.graph.reading import DIRECTED, WEIGHTS

__all__ = ["read_pajek"]

_Pairs = Iterator[tuple[int, int]]

_NAME_BYTES = 200
_SIZES = re.compile(rf"\s*({NUMBER})(?:\s+({NUMBER}))?\s*")
_HEADING = re.compile(r"\s*\*\s*(\w*)(.*)", re.DOTALL)
_VERTEX = re.compile(r'\s*(\S+)\s*(?:"(.*?)"(?!\S)|(\S+))?')
_RELATION = re.compile(r"^\s*[0-9]+\s*:(?=\s*\S)")  # "2: 5 7" is an edge of relation 2.
# Each of these has a *Vertices line of its own, which starts no network.
_NOT_NETWORKS = ("partition", "vector", "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    offset: int
    kind: str
    argument: str
    lines: list[Line]


def read_pajek(document: Document) -> Edges:
    """Vertices are named by their labels, or by their numbers where those are missing or shared."""
    networks = _networks(document)
    _, (listing, *sections) = networks[document.choose([title for title, _ in networks])]
    if not (sizes := _SIZES.fullmatch(listing.argument)):
        raise document.error(listing.offset, "*Vertices is not followed by their number")
    document.check_size(listing.offset, int(sizes[1]))
    vertices = range(1, int(sizes[1]) + 1)
    ends: list[int] = []
    two_way: list[bool] = []
    for section in sections:
        arcs = section.kind.startswith("arcs")
        if section.kind == "matrix":
            found = list(_matrix_pairs(document, section, len(vertices), int(sizes[2] or 0)))
            arcs = not sizes[2] and set(found) != {(v, u) for u, v in found}
            document.ordered |= arcs
        else:
            found = list(_listed_pairs(document, section, vertices))
            if found and arcs:
                document.note(DIRECTED)
        ends += chain(*found)
        two_way += [not arcs] * len(found)
    document.two_way = two_way
    labels = _labels(document, listing, vertices)
    if labels:
        what = f"{document.place(listing.offset)}: naming {len(vertices):,} vertices"
        require_memory(_NAME_BYTES * len(vertices), what, "check the declared size")
        names = [labels.get(v, str(v + 1)) for v in range(len(vertices))]
        named = document.named(list(map(str, vertices)), names, always=True)
    return from_names((), ends)._replace(labels=named if labels else vertices)


def _networks(document: Document) -> list[tuple[str, list[_Section]]]:
    """Each network's title and sections, the first of which is *Vertices."""
    sections: list[_Section] = []
    titles = 0
    for line in document.lines():
        if heading := _HEADING.match(line.text):
            sections.append(_Section(line.start, heading[1].lower(), heading[2].strip(), []))
        elif sections:
            sections[-1].lines.append(line)
        elif (titles := titles + 1) < TOP:
            document.note(f"{document.quote(line)} was taken for a title")
        else:
            raise document.error(line.start, f"expected *Vertices and found {shown(line.text)}")
    networks: list[tuple[str, list[_Section]]] = []
    for before, section in zip([None, *sections], sections, strict=False):
        if section.kind == "vertices":
            if before is None or before.kind not in _NOT_NETWORKS:
                title = before.argument if before and before.kind == "network" else ""
                networks.append((title, [section]))
        elif section.kind in ("edges", "arcs", "edgeslist", "arcslist", "matrix") and networks:
            networks[-1][1].append(section)
        elif section.kind not in ("network", "description", *_NOT_NETWORKS):
            raise document.error(section.offset, f"unexpected section {shown('*' + section.kind)}")
    return networks


def _labels(document: Document, listing: _Section, vertices: range) -> dict[int, str]:
    labels = {}
    for line in listing.lines:
        if match := _VERTEX.match(line.text):
            v = vertex_number(document, line.start, match[1], vertices)
            if v in labels:
                raise document.error(line.start, f"vertex {v + 1} is listed twice")
            labels[v] = match[2] or match[3] or str(v + 1)
    return labels


def _listed_pairs(document: Document, section: _Section, vertices: range) -> _Pairs:
    for line in section.lines:
        tail, *heads = _RELATION.sub("", line.text).split()
        if not section.kind.endswith("list"):
            if not heads:
                raise document.error(line.start, "one endpoint where two were expected")
            if len(heads) > 1 and heads[1] not in ("1", "1.0"):
                document.note(WEIGHTS)
            del heads[1:]
        u, *others = (vertex_number(document, line.start, end, vertices) for end in (tail, *heads))
        yield from ((u, v) for v in others)


def _matrix_pairs(document: Document, section: _Section, n: int, first_mode: int) -> _Pairs:
    """A two-mode matrix has a row for each vertex of the first mode and a column for the rest."""
    cells = [cell for line in section.lines for cell in line.text.split()]
    height, width = first_mode or n, n - first_mode
    if len(cells) != height * width or not all(map(is_number, cells)):
        raise document.error(section.offset, f"*Matrix is not {height:,} × {width:,} numbers")
    for i, value in enumerate(map(float, cells)):
        if value not in (0, 1):
            document.note(WEIGHTS)
        if value:
            yield i // width, first_mode + i % width
