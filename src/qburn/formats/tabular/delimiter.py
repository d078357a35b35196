"""Which delimiter parts a table's cells."""

import re
from functools import lru_cache
from itertools import islice

from qburn.formats.decoding.document import SAMPLE, TOP, Document
from qburn.formats.tabular.cells import DELIMITERS, kind, split
from qburn.formats.tabular.headings import by_name

__all__ = ["HINT", "both_numbers", "filled_cells", "find_delimiter"]

_GROUPS = re.compile(r'"[^"]*+"|\([^()]*+\)|\{.*')
HINT = re.compile(r'"?sep=(.)"?')  # Excel's way to state the delimiter.


def find_delimiter(document: Document, start: int = 0) -> str:
    """The delimiter that splits most rows. Of several, the one that yields pairs of numbers."""
    if document.delimiter:
        return document.delimiter
    best, rivals = _delimiters(tuple(line.text for line in islice(document.lines(start), SAMPLE)))
    for rival in rivals:
        chosen = next(name for name, mark in DELIMITERS.items() if mark == best)
        flags = f"--format {chosen} confirms; --format {rival} would also fit"
        document.guess(f"cells were split at {best!r} ({flags})")
    return best


@lru_cache(maxsize=1)  # Each format that is tried asks about the same lines.
def _delimiters(lines: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """The best delimiter, and the names of any that fit as well."""
    hint = HINT.fullmatch("".join(lines[:1]))
    if hint and hint[1] in DELIMITERS.values():
        return hint[1], ()
    texts = [text for text in lines if text.strip(',;|"\t ')]
    bare = [_GROUPS.sub("x", text) for text in texts]
    present = [d for d in DELIMITERS.values() if any(d in text for text in bare)]
    if len(present) < 2:
        return (*present, " ")[0], ()
    ranks = {d: rank for d in dict.fromkeys([*present, " "]) if (rank := _rank(d, texts, bare))}
    best = max(ranks, key=ranks.__getitem__, default=present[0])
    rivals = ranks.keys() - {best} - ({" "} if all(best in text for text in bare) else set())
    # Numbers, or a header that only one delimiter yields, leave no doubt. Nor does a tab.
    tied = [d for d in rivals if ranks[best][:2] == (0, ranks[d][1]) and best != "\t"]
    even = {d for d in tied if len({len(filled_cells(text, d)) for text in bare}) == 1}
    return best, tuple(name for name, d in DELIMITERS.items() if d in even)


def _rank(delimiter: str, texts: list[str], bare: list[str]) -> tuple[int, ...]:
    """Nothing, unless most rows split. `bare` is the `texts` without what quotes or brackets hold.

    Spaces also split titles and names, so they win only by pairs of numbers or by a header.
    """
    splits = [len(filled_cells(text, delimiter)) > 1 for text in bare]
    titles = splits.index(True) if True in splits[:TOP] else 0  # These do not count against it.
    if 2 * sum(splits) <= len(splits) - titles:
        return ()
    pairs = sum(both_numbers(filled_cells(text, delimiter)[:2]) for text in texts)
    headed = any(by_name(filled_cells(text, delimiter)) for text in texts[:TOP])
    return pairs if 2 * pairs >= sum(splits) else 0, headed, delimiter != " ", -titles


def filled_cells(text: str, delimiter: str) -> list[str]:
    return [cell for cell in split(text, delimiter) or () if cell]


def both_numbers(ends: list[str]) -> bool:
    return sum(kind(end) in ("integer", "decimal") for end in ends) == 2
