"""Burning sequences as people type them and papers print them."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qburn.errors import InputError
from qburn.formats.decoding.document import shown
from qburn.formats.tabular.cells import delimiter_in
from qburn.graph import Graph
from qburn.graph.labels import as_printed

__all__ = ["Written", "near_miss", "read_sequence"]

Burns = Callable[[Sequence[Any]], bool]

_PREFIX = re.compile(r"(?P<key>[^\W\d][^\[\]]*?)\s*(?:=|:(?!\S)|:(?=[\d\[({]))\s*(?P<rest>[^=:]*)")
_LENGTH = re.compile(
    r"(?i)(?:.*\b)?(?:length|len|size|rounds|burning number|bn?|g|k|opt)(?:\(\w*\))?"
)
_TITLE = re.compile(r"(?i)(?:burning[ _])?(?:seq(?:uence)?|sources?|vertex|vertices|nodes?):?")
_BRACKETS = ("[]", "()", "{}", "<>", "⟨⟩")
_LATEX = re.compile(r"\$|\\(?:left|right|[,;! ]|(?=[{}]))")
_SUBSCRIPT = re.compile(r"[uvx]_?\{?([0-9]+)\}?")


@dataclass
class Written:
    """The labels as written, which need not all be vertices, and how they were read."""

    labels: list[Any]
    notices: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)


def read_sequence(words: Sequence[str], graph: Graph, burns: Burns, name: str) -> Written:
    """The sequence in a text, or in several words of a command line.

    It may stand in brackets, after a prefix such as ``OPT=``, or under a line with its length. Text
    that is a vertex's label is always that vertex. `burns` tells whether labels burn the graph,
    which settles one ambiguity, and `name` is what messages call the text.
    """
    labels = [word if word in graph else word.rstrip(",") for word in words]
    if len(words) > 1 and _are_vertices(labels, graph):
        return Written(labels)
    text = " ".join(words).strip()
    if text in graph:
        return Written([text])
    if (printed := as_printed(text)) and all(label in graph for label in printed):
        return Written(printed)
    listed = _json_list(text)
    if listed is not None:
        return Written(listed)
    written, lengths = _from_lines(_content(text, graph), graph, burns, name)
    count = len(written.labels)
    if not count:
        raise InputError(f"{name} {'gives a length and no vertices' if lengths else 'is empty'}")
    if wrong := [length for length in lengths if length != count]:
        raise InputError(f"{name} states the length {wrong[0]} and holds {count} vertices")
    return written


def _are_vertices(labels: Sequence[Any], graph: Graph) -> bool:
    return all(label in graph for label in labels)


def _from_lines(
    lines: list[str], graph: Graph, burns: Burns, name: str
) -> tuple[Written, list[int]]:
    """The sequence, after a prefix or else on the lines without one; and the lengths stated."""
    lengths: list[int] = []
    lists: dict[int, list[Any]] = {}
    rows: list[list[Any]] = []
    for i, line in enumerate(lines):
        match = _prefixed(line, graph)
        if match is None:
            rows.append(_labels(line, graph))
        elif _states_length(match):
            lengths.append(int(match["rest"]))
        else:
            lists[i] = _labels(match["rest"], graph)
    listed_at = _only_list(lists, name)
    if listed_at is not None and (len(lists[listed_at]) > 1 or not rows):
        written = Written(lists[listed_at])
        if len(lines) > 1 + len(lengths):
            written.notices.append(f"only {shown(lines[listed_at])} was read from {name}")
    else:
        written = _under_length([row for row in rows if row], graph, burns, stated=bool(lengths))
    return written, lengths


def _content(text: str, graph: Graph) -> list[str]:
    """The lines without comments, fences and a title."""
    lines = map(str.strip, text.splitlines())
    kept = list(_logical([s for s in lines if s in graph or not re.match(r"# |```|$", s)], graph))
    title = kept[0].strip(",;") if kept else ""
    return kept[1:] if _TITLE.fullmatch(title) and title not in graph else kept


def _states_length(match: re.Match[str]) -> bool:
    return bool(_LENGTH.fullmatch(match["key"]) and re.fullmatch("[0-9]{1,9}", match["rest"]))


def _only_list(lists: dict[int, list[Any]], name: str) -> int | None:
    """The line with the sequence. Other figures, such as a time, are single values."""
    found = [i for i, labels in lists.items() if labels]
    if len(found) > 1:
        found = [i for i in found if len(lists[i]) > 1]
    if len(found) > 1:
        raise InputError(f"{name} holds {len(found)} sequences: give one")
    return found[0] if found else None


def near_miss(labels: Sequence[Any], graph: Graph, burns: Burns) -> str | None:
    """What simple change would make a failed sequence burn the graph."""
    for change, other in _changes(labels):
        if _are_vertices(other, graph) and burns(other):
            return f"it would burn the graph {change}"
    return None


def _changes(labels: Sequence[Any]) -> Iterator[tuple[str, Sequence[Any]]]:
    if all(re.fullmatch("-?[0-9]{1,30}", str(label)) for label in labels):
        for shift, how, base in ((1, "adding 1 to", 0), (-1, "taking 1 from", 1)):
            shifted = [int(label) + shift for label in labels]
            why = f"it may count the vertices from {base}"
            yield f"with its labels shifted by one, {how} each: {why}", shifted
    yield "in reverse order: the first source is the one that burns longest", labels[::-1]


def _under_length(rows: list[list[Any]], graph: Graph, burns: Burns, *, stated: bool) -> Written:
    """The rows' labels, without a first row that only counts the others."""
    labels = [label for row in rows for label in row]
    if stated or len(rows) < 2 or len(rows[0]) > 1 or not str(labels[0]).isdecimal():
        return Written(labels)
    first, *rest = labels
    column, advice = len(rows) == len(labels), "write 'length: N', or the sequence on one line"
    if str(first) != str(len(rest)):
        doubt = f"{first} was read as a vertex, because {len(rest)} follow it ({advice})"
        return Written(labels) if column else Written(labels, [doubt], [doubt])
    notice = f"the first line, {first}, was read as the length"
    if not column or first not in graph:
        return Written(rest, [notice])
    # With one vertex on each line, the first may be a vertex that happens to equal the count.
    if _are_vertices(rest, graph) and not burns(rest) and burns(labels):
        why = "the rest alone do not burn the graph"
        notice = f"the first line, {first}, was read as a vertex: {why}"
        rest = labels
    return Written(rest, [f"{notice} ({advice})"], [f"{notice} ({advice})"])


def _prefixed(line: str, graph: Graph) -> re.Match[str] | None:
    if line in graph or _are_vertices(_labels(line, graph), graph):
        return None
    return _PREFIX.fullmatch(_LATEX.sub("", line).lstrip("0123456789 \t"))


def _logical(lines: list[str], graph: Graph) -> Iterator[str]:
    """The lines, joined where a bracket spans several, and "3: a b c" parted after its length."""
    rest = iter(lines)
    for line in rest:
        if not _are_vertices(_labels(line, graph), graph):
            while sum(map(line.count, "([{")) > sum(map(line.count, ")]}")):
                if not (more := next(rest, "")):
                    break
                parted = re.search(r"[,;(\[{]$", line) or "," not in line or more[0] in ")]}"
                line += (" " if parted else ", ") + more
            if counted := re.fullmatch(r"([0-9]+)\s*:\s*(.+)", line):
                yield f"length: {counted[1]}"
                line = counted[2]
        yield line


def _json_list(text: str) -> list[Any] | None:
    with suppress(ValueError, RecursionError):
        value = json.loads(text)
        return value if isinstance(value, list) else None
    return None


def _labels(line: str, graph: Graph) -> list[Any]:
    if (line := line.strip()) in graph:
        return [line]
    labels = _cells(line, graph)
    if _are_vertices(labels, graph):
        return labels
    line = _LATEX.sub("", line).strip().rstrip(".;")
    listed = _json_list(line)
    if listed is not None:
        return listed
    if line[:1] + line[-1:] in _BRACKETS:
        line = line[1:-1]
    tuples = re.findall(r"\([^()]*\)", line)
    if tuples and _are_vertices(tuples, graph):
        return tuples
    labels = _cells(re.sub(r"\s*(?:->|→)\s*", ",", line), graph)
    return [label if label in graph else _without_letter(label) for label in labels]


def _without_letter(label: str) -> str:
    """The 7 of "v_7"."""
    match = _SUBSCRIPT.fullmatch(label)
    return match[1] if match else label


def _cells(line: str, graph: Graph) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter_in(line), skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot read the sequence: {error}") from None
    cells = [cell.strip() for cell in cells if cell.strip()]
    return [cell if cell in graph else cell.strip("'") for cell in cells]
