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
from qburn.graph import Graph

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
    if len(words) > 1:
        labels = [word if word in graph else word.rstrip(",") for word in words]
        if all(label in graph for label in labels):
            return Written(labels)
    text = " ".join(words).strip()
    if text in graph:
        return Written([text])
    if isinstance(listed := _json(text), list):
        return Written(listed)
    lines = _content(text, graph)
    keyed = {i: match for i, line in enumerate(lines) if (match := _prefixed(line, graph))}
    lengths = {i: int(match["rest"]) for i, match in keyed.items() if _states_length(match)}
    lists = {i: _labels(match["rest"], graph) for i, match in keyed.items() if i not in lengths}
    listed_at = _only_list(lists, name)
    rows = [_labels(line, graph) for i, line in enumerate(lines) if i not in keyed]
    if listed_at is not None and (len(lists[listed_at]) > 1 or not rows):
        written = Written(lists[listed_at])
        if len(lines) > 1 + len(lengths):
            written.notices.append(f"only {shown(lines[listed_at])} was read from {name}")
    else:
        written = _under_length([row for row in rows if row], graph, burns, stated=bool(lengths))
    count = len(written.labels)
    if not count:
        raise InputError(f"{name} {'gives a length and no vertices' if lengths else 'is empty'}")
    if wrong := [length for length in lengths.values() if length != count]:
        raise InputError(f"{name} states the length {wrong[0]} and holds {count} vertices")
    return written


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
        if all(label in graph for label in other) and burns(other):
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
    if all(label in graph for label in rest) and not burns(rest) and burns(labels):
        why = "the rest alone do not burn the graph"
        notice = f"the first line, {first}, was read as a vertex: {why}"
        rest = labels
    return Written(rest, [f"{notice} ({advice})"], [f"{notice} ({advice})"])


def _prefixed(line: str, graph: Graph) -> re.Match[str] | None:
    if line in graph or all(label in graph for label in _labels(line, graph)):
        return None
    return _PREFIX.fullmatch(_LATEX.sub("", line).lstrip("0123456789 \t"))


def _logical(lines: list[str], graph: Graph) -> Iterator[str]:
    """The lines, joined where a bracket spans several, and "3: a b c" parted after its length."""
    rest = iter(lines)
    for line in rest:
        if not all(label in graph for label in _labels(line, graph)):
            while sum(map(line.count, "([{")) > sum(map(line.count, ")]}")):
                if not (more := next(rest, "")):
                    break
                parted = re.search(r"[,;(\[{]$", line) or "," not in line or more[0] in ")]}"
                line += (" " if parted else ", ") + more
            if counted := re.fullmatch(r"([0-9]+)\s*:\s*(.+)", line):
                yield f"length: {counted[1]}"
                line = counted[2]
        yield line


def _json(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return None


def _labels(line: str, graph: Graph) -> list[Any]:
    if (line := line.strip()) in graph:
        return [line]
    labels = _cells(line, graph)
    if all(label in graph for label in labels):
        return labels
    line = _LATEX.sub("", line).strip().rstrip(".;")
    if isinstance(listed := _json(line), list):
        return listed
    if line[:1] + line[-1:] in _BRACKETS:
        line = line[1:-1]
    if (tuples := re.findall(r"\([^()]*\)", line)) and all(label in graph for label in tuples):
        return tuples
    labels = _cells(re.sub(r"\s*(?:->|→)\s*", ",", line), graph)
    return [
        match[1] if label not in graph and (match := _SUBSCRIPT.fullmatch(label)) else label
        for label in labels
    ]


def _cells(line: str, graph: Graph) -> list[str]:
    delimiter = next((mark for mark in "\t;," if mark in line), " ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot read the sequence: {error}") from None
    cells = [cell.strip() for cell in cells if cell.strip()]
    return [cell if cell in graph else cell.strip("'") for cell in cells]
