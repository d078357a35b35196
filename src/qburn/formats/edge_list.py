"""Edge lists: one edge on each row of a table."""

import re
import unicodedata
from dataclasses import replace

from qburn.formats.counts import counts_in, declare, numbering
from qburn.formats.document import NUMBER, Document, Line, shown
from qburn.formats.edges import Edges, is_integer
from qburn.formats.layout import find_delimiter, find_table
from qburn.formats.rows import Table, named_edges
from qburn.graph.convert import DIRECTED

__all__ = ["read_edge_list"]

_SNAP = re.compile(rf"#\s*Nodes:\s*(?P<n>{NUMBER})\s+Edges:\s*(?P<m>{NUMBER})".encode())
_KONECT = re.compile(
    rf"%\s*a?sym\b[^\r\n]*\s+%\s*(?P<m>{NUMBER})[ \t]+(?P<n>{NUMBER})[ \t]+(?P=n)\b".encode()
)
_HASHTAG = re.compile(rb"(?:\A|[\r\n])[ \t]*([#%][^\s#%][^\r\n]*)")


def read_edge_list(document: Document, delimiter: str | None = None) -> Edges:
    """Titles, a header and comments are optional, and a first line "n m" may be counts."""
    first = next(document.lines())
    table = find_table(document, delimiter or find_delimiter(document))
    counts = counts_in(first) if document.header is None and not document.columns else None
    edges = named_edges(document, table)
    if len(edges.labels) and isinstance(edges.labels[0], str):
        _check_names(document, table, edges)
    elif counts and (counted := _under_counts(document, first, edges, *counts)):
        return counted
    return _apply_comments(document, first, edges)


def _under_counts(document: Document, first: Line, edges: Edges, n: int, m: int) -> Edges | None:
    """The graph without its first row, if that row fits the rest exactly as a header of counts."""
    tails, heads = edges.tails[1:], edges.heads[1:]
    if not len(tails):
        return None
    # The labels are sorted, so the extreme positions hold the extreme labels.
    extremes = min(tails.min(), heads.min()), max(tails.max(), heads.max())
    vertices = numbering(Edges([edges.labels[v] for v in extremes], tails, heads), n)
    if vertices is None:
        return None
    line = f"{document.line(first.start)}, {shown(first.text)},"
    if len(tails) != m:
        document.note(
            f"{line} was read as an edge, because {len(tails):,} lines follow and not {m:,} "
            "(--header counts reads it as the numbers of vertices and edges)"
        )
        return None
    document.check_size(first.start, n)
    document.notices[:] = [notice for notice in document.notices if "--columns" not in notice]
    document.note(
        f"{line} was read as the numbers of vertices and edges (--header none reads it as an edge)"
    )
    table = find_table(replace(document, notices=[]), find_delimiter(document, first.end))
    return declare(document, named_edges(document, replace(table, start=first.end)), vertices)


def _apply_comments(document: Document, first: Line, edges: Edges) -> Edges:
    """Heed what SNAP and KONECT say about a graph in the comments above it."""
    comments = document.data[: first.start]
    if re.search(rb"(?i)#\s*directed\b|%\s*asym\b", comments):
        document.note(DIRECTED)
    if re.match(rb"%\s*bip\b", comments) and document.header != "none":
        raise document.error(
            0,
            "a bipartite graph whose two sides share their numbers; give one side other names, "
            "or pass --header none to merge vertices of equal number",
        )
    stated = _SNAP.search(comments) or _KONECT.match(comments)
    if not stated or document.header == "none":
        return edges
    offset, n, named = stated.start("n"), int(stated["n"]), len(edges.labels)
    advice = "--header none ignores the comment"
    document.check_count(offset, int(stated["m"]), len(edges.tails), f" ({advice})")
    if n == named:
        return edges
    counts = f"{document.line(offset)} declares {n:,} vertices and the edges name {named:,}"
    if (vertices := numbering(edges, n)) is None:
        document.note(f"{counts}; only those were read")
        return edges
    document.check_size(offset, n)
    document.note(f"{counts}; the others were kept as isolated vertices ({advice})")
    return declare(document, edges, vertices)


def _check_names(document: Document, table: Table, edges: Edges) -> None:
    """Point out what makes text labels doubtful."""
    names = [str(label) for label in edges.labels]
    words = [name for name in names if not is_integer(name)]
    if 2 * len(words) < len(names):
        document.note(
            f"{shown(words[0])} is not a plain integer like most labels, so all were kept as text"
        )
    spellings: dict[str, str] = {}
    for name in words:
        other = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(), name)
        if other != name:
            document.note(f"{shown(other)} and {shown(name)} look alike and are two vertices")
            break
    if hashtag := _HASHTAG.search(document.data, table.start):
        document.note(
            f"{document.line(hashtag.start(1))}, {shown(hashtag[1].decode())}, and any like it "
            "were skipped as comments (quote a name that starts with # or %)"
        )
