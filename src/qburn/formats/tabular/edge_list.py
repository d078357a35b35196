"""Edge lists: one edge on each row of a table."""

import re
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from qburn.errors import InputError, TooLargeError
from qburn.formats.decoding.document import SAMPLE, Document, Line
from qburn.formats.decoding.edges import Edges
from qburn.formats.tabular.audit import LISTS, Audit
from qburn.formats.tabular.counts import counts_in, declare, numbering, read_counts
from qburn.formats.tabular.endpoints import check_names, check_outer_rows, check_sides
from qburn.formats.tabular.layout import find_layout
from qburn.formats.tabular.leftovers import check_leftovers, check_shape
from qburn.formats.tabular.rows import read_body
from qburn.graph.reading import DIRECTED

__all__ = ["read_edge_list"]

_N, _M = (
    rf"(?<![\w.,])(?P<{key}>[0-9]{{1,3}}(?:,[0-9]{{3}}){{1,6}}|[0-9]{{1,30}})\b" for key in "nm"
)
_VERTICES, _EDGES, _GAP = "(?:nodes|vertices)", "(?:edges|links|arcs)", r"[\s,;#%]+(?:and )?"
_OF, _IS = r"(?:(?:number|no\.?) of )?", r"[ \t:=,;]+"
_DECLARATIONS = [
    re.compile(pattern.encode(), re.IGNORECASE)
    for pattern in (
        rf"\A%\s*a?sym\b[^\r\n]*+\s++%\s*+{_M}[ \t]+{_N}[ \t]+(?P=n)\b",  # KONECT.
        rf"\b(?:{_VERTICES}{_IS}|n\s*[:=]\s*){_N}{_GAP}{_OF}(?:{_EDGES}|m){_IS}{_M}",  # SNAP.
        rf"{_N} {_VERTICES}{_GAP}{_M} {_EDGES}",
    )
]
_TWO_WAY = {"undirected", "mutual", "--", "<->"}
_BARE_SIZES = re.compile(rf"(?m)^[#%]+[ \t]*{_N}[ \t]+(?:(?P=n)[ \t]+)?{_M}[ \t]*\r?$".encode())


def read_edge_list(document: Document) -> Edges:
    """Titles, a header and comments are optional, and a first line "n m" may be counts."""
    first = document.first_line()
    told = document.header or document.columns or document.format == "bipartite"
    counts = None if told else counts_in(first)
    counted = _under_counts(document, first, *counts) if counts else None
    if counted:
        return counted
    table = find_layout(document)
    advice = f"; {LISTS}, and --footer N skips the last N rows"
    body = read_body(document, replace(table, advice=advice))
    if counts and not table.heading and _doubt_first_edge(document, first, body.edges, *counts):
        return read_counts(replace(document, format=None))
    edges = _audited(Audit(document, table, body)) if body.widths else body.edges
    return _apply_declarations(document, max(first.start, table.start), edges)


def _audited(audit: Audit) -> Edges:
    """The edges, if reading the table as an edge list explains all of it."""
    for check in (check_shape, check_leftovers, check_sides, check_names, check_outer_rows):
        check(audit)
    document = audit.document
    # Heed a column that gives each edge's type, as Gephi's does, or an arrow between the ends.
    for c, cells in enumerate(zip_longest(*audit.grid, fillvalue="") if document.directed else ()):
        if c not in audit.pair.columns and {*map(str.lower, cells)} & {*_TWO_WAY, "directed", "->"}:
            document.two_way = [cell.lower() in _TWO_WAY for cell in audit.column(c)]
    return audit.as_meant(audit.edges, bipartite=document.format == "bipartite")


def _under_counts(document: Document, first: Line, n: int, m: int) -> Edges | None:
    """The graph below the first line, if that line counts its vertices and edges exactly."""
    lines = list(islice(document.lines(first.end), SAMPLE))
    if not lines:
        return None
    expected = len(lines) * (len(document.data) - first.end) / (lines[-1].end - first.end)
    if not any(count / 4 <= expected <= 4 * count + 4 for count in (n, m)):
        return None
    trial = replace(document.aside(), format=None)
    try:
        edges = read_counts(trial)
    except TooLargeError:
        raise
    except InputError:
        return None
    sparse = not isinstance(edges.labels, range) and not isinstance(edges.labels[0], str)
    if not len(edges.tails) or (n < 5 and sparse):
        return None  # A few integers are n different ones often enough.
    # "5 4 2" above weighted edges is more often one of them, unless it would be a stray or a loop.
    own, below = (re.findall(r"[^\s,;]+", line.text) for line in (first, lines[0]))
    if len(own) == len(below) > 2 and m <= n + 1 and own[0] != own[1]:
        return None
    document.adopt(trial)
    flags = "--header counts confirms; --header none reads it as an edge"
    document.guess(
        f"{document.quote(first)} was read as the numbers of vertices and edges ({flags})"
    )
    return edges


def _doubt_first_edge(document: Document, first: Line, edges: Edges, n: int, m: int) -> bool:
    """Whether the first row can only be counts that do not match. If it merely may be, say so."""
    tails, heads = edges.tails[1:], edges.heads[1:]
    if not len(tails) or isinstance(edges.labels[0], str):
        return False

    def fit(part: slice) -> bool:
        # The labels are sorted, so the extreme positions hold the extreme labels.
        low = min(tails[part].min(), heads[part].min())
        high = max(tails[part].max(), heads[part].max())
        return numbering([edges.labels[low], edges.labels[high]], n) is not None

    if len(tails) == n + m and min(n, m) > 4 and fit(slice(n, None)):  # The vertices come first.
        return True
    # As an edge, it would hang a stray vertex m on the last of many well-numbered ones.
    if m > n + 1 and len(edges.labels) > max(n // 2, 5) and fit(slice(m)):
        return True
    if len(tails) <= 2 * m + 2 and fit(slice(None)):
        flags = (
            "--header none confirms; --header counts reads it as the numbers of vertices and edges"
        )
        document.guess(f"{document.quote(first)} was read as an edge ({flags})")
    return False


def _apply_declarations(document: Document, stop: int, edges: Edges) -> Edges:
    """Heed what the comments and titles above the edges say about the graph."""
    above = document.data[: min(stop, 2**16)]
    if re.search(rb"(?i)#\s*directed\b|%\s*asym\b", above):
        document.note(DIRECTED)
    if document.header == "none" or document.format == "bipartite":
        return edges
    if re.search(rb"(?i)#\s*undirected\b|%\s*sym\b", above):
        document.two_way = np.ones(len(edges.tails), np.bool_)
    if re.match(rb"%\s*bip\b", above):
        raise document.error(
            0,
            "a bipartite graph whose two sides share their numbers; --format bipartite keeps "
            "them apart, and --header none merges vertices of equal number",
        )
    return _with_declared_sizes(document, above, edges)


def _with_declared_sizes(document: Document, above: bytes, edges: Edges) -> Edges:
    """Check any numbers of vertices and edges in the text `above`, and add isolated vertices."""
    stated = next(filter(None, (pattern.search(above) for pattern in _DECLARATIONS)), None)
    if not (match := stated or _BARE_SIZES.search(above)):
        return edges
    n, m = (int(match[key].replace(b",", b"")) for key in "nm")
    if not stated and m != len(edges.tails):  # Numbers without words may mean anything.
        return edges
    offset, named, advice = match.start("n"), len(edges.labels), "--header none ignores it"
    if 2 * len(edges.tails) != m or named != n:  # Some count each edge in both directions.
        document.check_count(offset, m, edges, f" ({advice})", surplus="--format edges")
    if n == named:
        return edges
    counts = f"{document.line(offset)} declares {n:,} vertices and the edges name {named:,}"
    say = document.note if document.format else document.guess
    if (vertices := numbering(edges.labels, n)) is None:
        say(f"{counts}; only those were read (--format edges confirms)")
        return edges
    document.check_size(offset, n, len(edges.tails))
    say(f"{counts}; the others were kept as isolated vertices (--format edges confirms; {advice})")
    return declare(document, edges, vertices)
