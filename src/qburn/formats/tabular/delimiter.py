"""Which delimiter parts a table's cells."""

import re
from functools import lru_cache
from itertools import islice

from qburn.formats.decoding.document import SAMPLE, TOP, Document
from qburn.formats.tabular.cells import DELIMITERS, kind, split
from qburn.formats.tabular.columns import by_name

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
    if lines and (hint := HINT.fullmatch(lines[0])) and hint[1] in DELIMITERS.values():
        return hint[1], ()
    texts = [text for text in lines if text.strip(',;|"\t ')]
    bare = [_GROUPS.sub("x", text) for text in texts]
    present = [d for d in DELIMITERS.values() if any(d in text for text in bare)]
    if len(present) < 2:
        return (*present, " ")[0], ()
    numeric = {}
    for delimiter in dict.fromkeys([*present, " "]):
        splits = [len(filled_cells(text, delimiter)) > 1 for text in bare]
        # Titles come first and do not split, so they do not count against a delimiter.
        titles = splits.index(True) if True in splits[:TOP] else 0
        if 2 * sum(splits) > len(splits) - titles:
            pairs = sum(both_numbers(filled_cells(text, delimiter)[:2]) for text in texts)
            numeric[delimiter] = (pairs if 2 * pairs >= sum(splits) else 0, -titles)
    if not numeric:
        return present[0], ()
    # Spaces also split titles and names, so a real delimiter beats them unless numbers or a
    # header disagree.
    headed = [d for d in numeric if any(by_name(filled_cells(text, d)) for text in texts[:TOP])]
    best = max(numeric, key=lambda d: (numeric[d][0], headed == [d], d != " ", numeric[d][1]))
    if numeric[best][0] or best == "\t" or headed == [best]:
        return best, ()
    return best, tuple(
        name
        for name, d in DELIMITERS.items()
        if d != best
        and d in numeric
        and len({len(filled_cells(text, d)) for text in bare}) == 1
        and (d != " " or not all(best in text for text in bare))
    )


def filled_cells(text: str, delimiter: str) -> list[str]:
    return [cell for cell in split(text, delimiter) or () if cell]


def both_numbers(ends: list[str]) -> bool:
    return sum(kind(end) in ("integer", "decimal") for end in ends) == 2
