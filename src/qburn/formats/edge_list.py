"""Edge lists: one edge on each row of a table."""

import re
import unicodedata

from qburn.formats.counts import counts_in, declare, numbering, read_counts
from qburn.formats.document import NUMBER, Document, Line, is_number, shown
from qburn.formats.edges import Edges, is_integer
from qburn.formats.layout import find_delimiter, find_table
from qburn.formats.rows import Table, named_edges
from qburn.graph.convert import DIRECTED

__all__ = ["read_edge_list"]

_SNAP = re.compile(rf"#\s*Nodes:\s*(?P<n>{NUMBER})\s+Edges:\s*(?P<m>{NUMBER})".encode())
_KONECT = re.compile(
    rf"%\s*a?sym\b[^\r\n]*+\s++%\s*+(?P<m>{NUMBER})[ \t]+(?P<n>{NUMBER})[ \t]+(?P=n)\b".encode()
)
_TOTAL = re.compile(rb'(?i)[\r\n][ \t,;"]{0,9}(?:total|sum)\b(?=[^\r\n]*+[\s,;]*+\Z)')
_HASHTAG = re.compile(rb"(?:\A|[\r\n])[ \t]*([#%][^\s#%][^\r\n]*)")


def read_edge_list(document: Document, delimiter: str | None = None) -> Edges:
    """Titles, a header and comments are optional, and a first line "n m" may be counts."""
    first, trial = document.first_line(), document.aside()
    table = find_table(trial, delimiter or find_delimiter(trial))
    edges = named_edges(trial, table)
    if len(edges.labels) and isinstance(edges.labels[0], str):
        _check_names(trial, table, edges)
    elif not (document.header or document.columns) and _starts_with_counts(document, first, edges):
        return read_counts(document)
    document.notices += trial.notices
    if total := _TOTAL.search(document.data, max(table.start, len(document.data) - 1000)):
        document.note(f"{document.line(total.end())} looks like a total and was read as an edge")
    return _apply_comments(document, first, edges)


def _starts_with_counts(document: Document, first: Line, edges: Edges) -> bool:
    """Whether the first edge, "n m", fits the others better as a header of counts."""
    tails, heads = edges.tails[1:], edges.heads[1:]
    if not (counts := counts_in(first)) or not len(tails):
        return False
    n, m = counts
    # The labels are sorted, so the extreme positions hold the extreme labels.
    extremes = min(tails.min(), heads.min()), max(tails.max(), heads.max())
    if numbering([edges.labels[v] for v in extremes], n) is None:
        return False
    # As an edge, it would hang a stray vertex m on the last of many well-numbered ones.
    stray = m > n + 1 and len(edges.labels) > max(n // 2, 5)
    if len(tails) == m or stray:
        document.note(
            f"{document.quote(first)} was read as the numbers of vertices and edges "
            "(--header none reads it as an edge)"
        )
        return True
    document.note(
        f"{document.quote(first)} was read as an edge, because the lines below it number "
        f"{len(tails):,} (--header counts reads it as the numbers of vertices and edges)"
    )
    return False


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
    if (vertices := numbering(edges.labels, n)) is None:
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
    spellings: dict[str | float, str] = {}
    for name in names:
        other = spellings.setdefault(_likeness(name), name)
        if other != name:
            document.note(f"{shown(other)} and {shown(name)} look alike and are two vertices")
            break
    if "#" in table.comments and (hashtag := _HASHTAG.search(document.data, table.start)):
        document.note(
            f"{document.line(hashtag.start(1))}, {shown(hashtag[1].decode())}, and any like it "
            "were skipped as comments (quote a name that starts with # or %)"
        )


def _likeness(name: str) -> str | float:
    """What two spellings of one name share, unless it has more digits than a float holds."""
    if is_number(name) and len(name.lower().partition("e")[0].strip("0.")) <= 15:
        return float(name)
    return unicodedata.normalize("NFKC", name).casefold().strip()
