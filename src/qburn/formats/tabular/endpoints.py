"""Whether the two columns that were read hold vertices: one name in each cell, all of one kind."""

import re
import unicodedata

import numpy as np

from qburn.formats.decoding.document import SAMPLE, TOP, is_number, shown
from qburn.formats.tabular.audit import Audit
from qburn.formats.tabular.cells import MISSING, is_open, kind, split
from qburn.formats.tabular.headings import by_name, is_heading
from qburn.formats.tabular.likeness import Pair
from qburn.graph.labels import is_integer

__all__ = ["check_names", "check_outer_rows", "check_sides"]

_OPENING, _CLOSING = re.compile(r"^(?:[\w.]*+\(|[\[{<'])++"), "])}>;:,.'"
_HASHTAG = re.compile(rb"[\r\n][ \t]*([#%][^\s#%][^\r\n]*)")
_NUMERAL = re.compile(r"\0[-+]?[0-9][0-9.eE+-]*(?=\0)")


def check_names(audit: Audit) -> None:
    """Refuse or point out what makes text labels doubtful."""
    if not audit.names:
        return
    # All the names are searched at once, joined by zeros: a large file has too many for a loop.
    text, pair = "\0".join(["", *audit.names, ""]), audit.pair
    if "->" in text and not audit.located:
        row = audit.row_with(next(name for name in audit.names if "->" in name))
        audit.refuse("an endpoint holds an arrow; part the ends by a comma or a tab", row)
    if _is_punctuated(pair, audit.grid[0]):
        audit.refuse("the endpoints hold stray brackets or punctuation, so this may be no table")
    if len(tails := set(pair.tails)) == len(pair.tails):  # Each vertex has one row.
        for row, head in zip(audit.sample, pair.heads, strict=False):
            parts = re.split(r"[\s,;|]+", head.strip("[]{}"))
            numbers = pair.kinds[0] == "integer" != kind(head) and all(map(str.isdecimal, parts))
            if len(parts) > 1 and head not in tails and (numbers or tails.issuperset(parts)):
                cause = "one cell lists several vertices; --format adjacency-list reads them"
                return audit.refuse(cause, row)
    if 2 * len(_NUMERAL.findall(text)) >= len(audit.names):
        _check_strays(audit)
    _note_spellings(audit, text)
    _note_hashtags(audit)


def _is_punctuated(pair: Pair, first: list[str]) -> bool:
    """Whether the cells are pieces of other text, such as "add(1," and "2);"."""
    if 2 * sum(map(is_open, pair.tails)) > len(pair.tails) or re.match(r"[\[{][^\]}]*$", first[0]):
        return True
    ends = ([_OPENING.sub("", end).rstrip(_CLOSING) for end in edge] for edge in pair.edges)
    bare = Pair(ends, (0, 1))
    numbers = bare.kinds == ["integer", "integer"] and "word" in pair.kinds
    one_sided = bare.tails == pair.tails or bare.heads == pair.heads
    mark = len(first) > 2 and len(set(pair.heads)) == 1 and not re.search(r"\w", pair.heads[0])
    return numbers or mark or (one_sided and bare.overlap > 0 and not pair.overlap)


def _check_strays(audit: Audit) -> None:
    """A few other labels among integers may be missing values, or what is left of a footer."""
    names, document = audit.names, audit.document
    integer = np.array(list(map(is_integer, names)))
    shares = [integer[ends].mean() for ends in audit.edges[1:]]
    if min(shares) < 0.25 or sum(shares) <= 1:
        return
    # The user may have said that the first or the last row is an edge.
    for i in [0] * (document.header == "none") + [-1] * (document.footer == 0):
        integer[[ends[i] for ends in audit.edges[1:]]] = True
    others = [(names[v], audit.degrees[v]) for v in np.flatnonzero(~integer).tolist()]
    for name, degree in others:
        if MISSING.fullmatch(name) or (degree == 1 and re.fullmatch(r"\D+|-?\d+\.\d+", name)):
            cause = f"{shown(name)} is not a plain integer like most endpoints"
            audit.refuse(f"{cause}; --footer N skips the last N rows", audit.row_with(name))
            break
    if others:
        first = shown(others[0][0])
        audit.doubt(f"{first} is not a plain integer like most labels, so all were kept as text")


def _note_spellings(audit: Audit, text: str) -> None:
    folded = unicodedata.normalize("NFKC", text).casefold().replace(".\0", "\0")
    keys = re.sub(r"\0[ 0]+(?=[^\0])", "\0", folded).replace(" \0", "\0")
    if keys == text or len(set(names := keys.split("\0")[1:-1])) == len(names):
        return
    spellings: dict[str, str] = {}
    for key, name in zip(names, audit.names, strict=True):
        if (other := spellings.setdefault(key, name)) != name:
            notice = f"{shown(other)} and {shown(name)} look alike and are two vertices"
            same = unicodedata.normalize("NFC", other) == unicodedata.normalize("NFC", name)
            return audit.doubt(notice) if same else audit.document.note(notice)


def _note_hashtags(audit: Audit) -> None:
    document, table = audit.document, audit.table
    marked = any(document.data.find(mark, table.start) >= 0 for mark in (b"#", b"%"))
    if marked and "#" in table.comments and (tag := _HASHTAG.search(document.data, table.start)):
        text = tag[1].decode()
        like_an_edge = len(split(text, table.delimiter) or ()) == len(audit.grid[0])
        (audit.doubt if like_an_edge else document.note)(
            f"{document.line(tag.start(1))}, {shown(text)}, and any like it were skipped as "
            "comments; quote a name that starts with # or %"
        )


def check_sides(audit: Audit) -> None:
    """Columns that share no vertex are a bipartite graph, or else things and their traits."""
    pair, edges, rows = audit.pair, audit.edges, len(audit.grid)
    if audit.located:
        return
    keyed = len(set(pair.tails)) == rows
    if keyed and pair.loops and pair.numbers and 3 * len(set(pair.heads)) <= rows:
        audit.doubt("the second column has few values, like groups, and was read as vertices")
    if pair.overlap or (pair.alike and rows < 4):
        return
    tails, heads = (np.count_nonzero(np.bincount(ends)) for ends in edges[1:])
    if tails + heads == len(edges.labels):  # What holds of the first rows holds of all.
        stars = max(tails, heads) == len(edges.tails) and min(tails, heads) > 1
        cause = "the two columns share no vertex"
        if stars and (not pair.alike or audit.heading):
            audit.refuse(f"{cause} and one never repeats, as in a table of vertices")
        elif stars or not pair.alike:
            audit.doubt(f"{cause}, and were read as the two sides of a bipartite graph")


def check_outer_rows(audit: Audit) -> None:
    """A first or last row that shares no vertex with the rest may be no edge, nor may a header."""
    document, edges = audit.document, audit.edges
    if document.header != "none":
        _check_first_row(audit)
    if len(edges.tails) < 3:
        return
    if audit.names:
        lone = audit.degrees == 1
        for i in np.flatnonzero(lone[edges.tails[1:]] & lone[edges.heads[1:]])[:100].tolist():
            ends = [audit.names[column[i + 1]] for column in edges[1:]]
            if by_name(ends) and not re.search(r"\d", ends[0]):
                cause = "a second header, so the file holds several tables"
                audit.refuse(cause, audit.row_with(ends[0]))
    if document.footer is None and _is_unlike(audit, -1) and _is_apart(audit, -1):
        last = audit.row_with(str(edges.labels[edges.tails[-1]]))
        audit.refuse("the last row is unlike the rest; --footer 1 skips it", last, "--footer 0")


def _check_first_row(audit: Audit) -> None:
    (line, cells), (first, *rest) = audit.sample[0], audit.pair.edges
    headed = audit.heading or audit.located or audit.document.header
    if not (rest or headed) and len("".join(cells)) > 7 and is_heading(cells, []):
        audit.refuse("this looks like a header with no rows below it", flag="--header none")
    apart = len(rest) > 1 and _is_apart(audit, 0)
    if apart and _is_unlike(audit, 0):
        flags = "; --header names skips it, and --header counts reads it as the sizes"
        cause = "the first row is unlike the rest" + flags * (not audit.heading)
        return audit.refuse(cause, flag="" if audit.heading else "--header none")
    words = apart and audit.names and not all(map(is_number, first))
    # pandas numbers columns that have no names. A plain "0 1" is nearly always an edge.
    numbers = line.start == 0 and cells == [str(c) for c in range(len(cells))]
    plain = line.text == "0 1" and not apart
    if (words or (numbers and rest and first not in rest and not plain)) and not audit.heading:
        flags = "--header none confirms; --header names skips it"
        audit.document.guess(f"{audit.document.quote(line)} was read as an edge ({flags})")


def _is_apart(audit: Audit, i: int) -> bool:
    """Whether no other edge has an end of the first edge (0) or of the last (−1)."""
    columns = audit.edges[1:]
    ends = {column[i] for column in columns}
    return bool(sum(np.count_nonzero(column == v) for v in ends for column in columns) == 2)


def _is_unlike(audit: Audit, i: int) -> bool:
    """Whether the row's ends are of another kind than all others, or numbers far beyond them."""
    labels, ends = audit.edges.labels, {int(column[i]) for column in audit.edges[1:]}
    rest = len(labels) - len(ends)
    if audit.names:
        others = {kind(name) for v, name in enumerate(audit.names[:SAMPLE]) if v not in ends}
        own = {kind(audit.names[v]) for v in ends}
        enough = rest > 4 or (i == 0 and not audit.heading)
        return len(others) == 1 and own != others and enough
    if min(ends) != rest or rest < 6:
        return False
    low, high, outer = (int(str(labels[v])) for v in (0, rest - 1, rest))
    return high - low < 2 * rest and outer > 2 * high + TOP
