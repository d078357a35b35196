"""Whether the two columns that were read hold vertices, of one kind and one in each cell."""

import re
import unicodedata

import numpy as np

from qburn.formats.decoding.document import is_number, shown
from qburn.formats.decoding.edges import Edges, from_names, is_integer
from qburn.formats.tabular.audit import Audit
from qburn.formats.tabular.cells import MISSING, kind, split
from qburn.formats.tabular.columns import Pair

__all__ = ["check_names", "check_sides", "without_decimal_points"]

_OPENING, _CLOSING = re.compile(r"^(?:[\w.]*+\(|[\[{<'])++"), "])}>;:,.'"
_HASHTAG = re.compile(rb"[\r\n][ \t]*([#%][^\s#%][^\r\n]*)")
# Found in all the names at once, joined by zeros: a large file has too many to test one by one.
_NUMERALS = re.compile(r"\0([-+]?[0-9][0-9.eE+-]*)(?=\0)")


def without_decimal_points(audit: Audit) -> Edges | None:
    """The edges with "1,2.0" undone, which pandas writes once a column of integers had a gap."""
    certain = audit.located or max(audit.widths) == 2
    if set(audit.pair.kinds) != {"integer", "decimal"} or not certain:
        return None
    whole = [re.sub(r"\.0+$", "", name) for name in audit.names]
    if not whole or not all(map(is_integer, whole)):
        return None
    position = {number: v for v, number in enumerate(dict.fromkeys(whole))}
    merged = np.array([position[number] for number in whole])
    audit.document.note("one column's whole numbers have a decimal point, which was dropped")
    return from_names(position, merged[np.column_stack(audit.edges[1:])], sort=True)


def check_names(audit: Audit) -> None:
    """Refuse or point out what makes text labels doubtful."""
    if audit.names:
        text = "\0".join(["", *audit.names, ""])
        numerals = _NUMERALS.findall(text)
        if "->" in text and not audit.located:
            row = audit.row_with(next(name for name in audit.names if "->" in name))
            audit.refuse("an endpoint holds an arrow; part the ends by a comma or a tab", row)
        _check_punctuation(audit)
        _check_lists(audit)
        _check_measurements(audit, numerals)
        _check_strays(audit, numerals)
        _note_spellings(audit, text, numerals)
        _note_hashtags(audit)


def _check_punctuation(audit: Audit) -> None:
    pair = audit.pair
    bare = Pair(
        [[_OPENING.sub("", end).rstrip(_CLOSING) for end in edge] for edge in pair.edges], (0, 1)
    )
    opened = sum(sum(map(u.count, "([{")) > sum(map(u.count, ")]}")) for u in pair.tails)
    numbers = bare.kinds == ("integer", "integer") and "word" in pair.kinds
    one_sided = bare.tails == pair.tails or bare.heads == pair.heads
    if (one_sided and bare.overlap and not pair.overlap) or 2 * opened > len(pair.edges) or numbers:
        audit.refuse("the endpoints are wrapped in brackets or punctuation; remove that")
    if len(set(pair.heads)) == 1 and len(audit.grid[0]) > 2 and not re.search(r"\w", pair.heads[0]):
        audit.refuse(f"{shown(pair.heads[0])} on every row does not look like a vertex")


def _check_lists(audit: Audit) -> None:
    """Where each vertex has one row, the cell beside it may hold all its neighbours."""
    pair, tails = audit.pair, set(audit.pair.tails)
    if len(tails) < len(pair.tails):
        return
    for row, head in zip(audit.sample, pair.heads, strict=False):
        parts = re.split(r"[\s,;|]+", head.strip("[]{}"))
        numbers = pair.kinds[0] == "integer" != kind(head) and all(map(str.isdecimal, parts))
        if len(parts) > 1 and head not in tails and (numbers or tails.issuperset(parts)):
            audit.refuse("one cell lists several vertices; --format adjacency-list reads them", row)
            return


def _is_fraction(numeral: str) -> bool:
    return kind(numeral) == "decimal" and not float(numeral).is_integer()


def _check_measurements(audit: Audit, numerals: list[str]) -> None:
    pair = audit.pair
    fractions = "decimal" in pair.kinds and any(map(_is_fraction, numerals))
    measured = fractions or "figure" in pair.kinds or set(pair.kinds) == {"integer", "decimal"}
    scattered = not pair.alike or (pair.overlap < 0.3 and len(pair.edges) > 1)
    if measured and scattered and not audit.located:
        audit.refuse("these look like coordinates, measurements or dates; --columns chooses others")


def _check_strays(audit: Audit, numerals: list[str]) -> None:
    """A few other labels among integers may be missing values, or what is left of a footer."""
    names = audit.names
    if 2 * len(numerals) < len(names):
        return
    integer = np.array(list(map(is_integer, names)))
    shares = [integer[ends].mean() for ends in audit.edges[1:]]
    if min(shares) < 0.25 or sum(shares) <= 1:
        return
    vouched = _vouched_for(audit)
    others = [v for v in np.flatnonzero(~integer).tolist() if v not in vouched]
    fractions = set(filter(_is_fraction, numerals))
    for name, degree in ((names[v], audit.degrees[v]) for v in others):
        stray = degree == 1 and (name in fractions or not re.search(r"\d", name))
        if stray or MISSING.fullmatch(name):
            cause = f"{shown(name)} is not a plain integer like most endpoints"
            audit.refuse(f"{cause}; --footer N skips the last N rows", audit.row_with(name))
            break
    if others:
        first = shown(names[others[0]])
        audit.guess(f"{first} is not a plain integer like most labels, so all were kept as text")


def _vouched_for(audit: Audit) -> set[int]:
    """The vertices on the first or the last row, if the user has said that it is an edge."""
    outer = [0] * (audit.document.header == "none") + [-1] * (audit.document.footer == 0)
    return {int(ends[i]) for ends in audit.edges[1:] for i in outer}


def _note_spellings(audit: Audit, text: str, numerals: list[str]) -> None:
    folded = unicodedata.normalize("NFKC", text).casefold().replace(".\0", "\0")
    keys: list[str | float] = []
    names: list[str] = []
    if folded != text or " \0" in text or "\0 " in text:
        keys, names = list(map(str.strip, folded.split("\0")[1:-1])), audit.names
    if not all(map(is_integer, numerals)):
        exact = [n for n in numerals if is_number(n) and _digits(n) <= 15]  # What a float holds.
        keys, names = [*keys, *map(float, exact)], [*names, *exact]
    if len(set(keys)) == len(keys):
        return
    spellings: dict[str | float, str] = {}
    for key, name in zip(keys, names, strict=True):
        if (other := spellings.setdefault(key, name)) != name:
            notice = f"{shown(other)} and {shown(name)} look alike and are two vertices"
            pointed = isinstance(key, float) and "." in other + name
            same = unicodedata.normalize("NFC", other) == unicodedata.normalize("NFC", name)
            (audit.guess if pointed or same else audit.document.note)(notice)
            return


def _digits(numeral: str) -> int:
    return len(numeral.lower().partition("e")[0].strip("0."))


def _note_hashtags(audit: Audit) -> None:
    document, table = audit.document, audit.table
    marked = any(document.data.find(mark, table.start) >= 0 for mark in (b"#", b"%"))
    if "#" not in table.comments or not marked:
        return
    if hashtag := _HASHTAG.search(document.data, table.start):
        text = hashtag[1].decode()
        like_an_edge = len(split(text, table.delimiter) or ()) == len(audit.grid[0])
        (audit.guess if like_an_edge else document.note)(
            f"{document.line(hashtag.start(1))}, {shown(text)}, and any like it were skipped as "
            "comments; quote a name that starts with # or %"
        )


def check_sides(audit: Audit) -> None:
    """Columns that share no vertex are a bipartite graph, or else things and their traits."""
    pair = audit.pair
    if audit.located or (pair.alike and len(pair.edges) < 4):
        return
    keyed = len(set(pair.tails)) == len(pair.edges)
    if keyed and pair.loops and pair.numbers and 3 * len(set(pair.heads)) <= len(pair.edges):
        audit.guess("the second column has few values, like groups, and was read as vertices")
    if not pair.overlap:
        _check_bipartite(audit)


def _check_bipartite(audit: Audit) -> None:
    """The first rows share no vertex between the columns, which may be true of all."""
    pair, edges = audit.pair, audit.edges
    tails, heads = (np.count_nonzero(np.bincount(ends)) for ends in edges[1:])
    if tails + heads > len(edges.labels):
        return
    stars = max(tails, heads) == len(edges.tails) and min(tails, heads) > 1
    cause = "the two columns share no vertex"
    if stars and (not pair.alike or audit.heading):
        audit.refuse(f"{cause} and one never repeats, as in a table of vertices")
    elif stars or not pair.alike:
        audit.guess(f"{cause}, and were read as the two sides of a bipartite graph")
