"""One line of a table to its cells."""

import re
from functools import cache

from qburn.formats.document import BLANKS

__all__ = ["DELIMITERS", "split"]

# In order of preference: a name is far likelier to hold a space or a comma than a tab.
DELIMITERS = {"tsv": "\t", "semicolon": ";", "csv": ",", "pipe": "|", "space": " "}

_QUOTED = r'"(?P<double>(?:[^"]|"")*+)"'
# networkx writes tuple labels and attribute dictionaries with spaces inside, and no quotes.
_WORD = re.compile(
    rf"(?P<comment>(?<=\s)#(?:\s.*|$))|(?:{_QUOTED}|'(?P<single>[^']{{0,999}}+)')(?!\S)"
    r"|(?P<bare>\([^()]*+\)(?!\S)|\{['\"}].*|\S+)"
)
_GROUPING = re.compile(r"""["'({#]""")
_TRIM = BLANKS + "\t"


def split(text: str, delimiter: str) -> list[str] | None:
    """The cells without quotes and padding, or None if a quote is left open.

    The delimiter " " stands for any run of white space. The csv module does not serve: it either
    rejects a space after a closing quote or accepts a quote that never closes, and it cannot tell
    padding from spaces inside quotes.
    """
    if delimiter == " ":
        if not _GROUPING.search(text):
            return text.split()
        pattern = _WORD
    elif '"' in text:
        pattern, text = _cell(delimiter), text + delimiter
    else:
        return [cell.strip(_TRIM) for cell in text.split(delimiter)]
    cells = []
    for match in pattern.finditer(text):
        if match.lastgroup == "double":
            cells.append(match["double"].replace('""', '"'))
        elif match.lastgroup == "single":
            cells.append(match["single"])
        elif match.lastgroup == "bare":
            cells.append(match["bare"].strip(_TRIM))
            if cells[-1].startswith('"') and cells[-1].count('"') % 2:
                return None
    return cells


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    end, padding = re.escape(delimiter), f"[{_TRIM.replace(delimiter, '')}]*+"
    return re.compile(f"{padding}{_QUOTED}{padding}{end}|(?P<bare>[^{end}]*+){end}")
