"""Vertex labels as files spell them, as JSON holds them, and as people see them."""

import json
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError

__all__ = [
    "Labels",
    "as_integer",
    "as_printed",
    "checked_labels",
    "frozen",
    "is_integer",
    "labels_from",
    "labels_from_json",
    "marked_forms",
    "plain_label",
    "read_labels",
    "unmarked_json",
    "written_labels",
]

Labels = Sequence[Hashable] | Array

# Python refuses to convert very long digit strings, so those stay text.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_FLOAT = re.compile(r"-?(?:0|[1-9][0-9]{0,29})(?:\.0+|(?:\.[0-9]{1,30})?[eE]\+[0-9]{2,3})")
_MARK = re.compile(r', "<vertex [0-9]+>"| <vertex [0-9]+>')
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,99})(?:\.[0-9]+)?(?:e[-+][0-9]+)?")
# A name in quotes, a bracket or a comma, or else a bare name.
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[(),]|[^\s"(),][^"(),\n]*')


def is_integer(text: str) -> bool:
    """Whether the text is an integer as Python would write it: 7, but not 007, +7 or 7.0."""
    return _INTEGER.fullmatch(text) is not None


def as_integer(text: str) -> str:
    """The integer that pandas writes as 7.0, R as 1e+05 or MATLAB as 7.0e+00; else the text."""
    if _FLOAT.fullmatch(text) and (number := Decimal(text)) == int(number):
        return str(int(number))
    return text


def labels_from(names: Iterable[str]) -> tuple[int, ...] | tuple[str, ...]:
    """Integers if that loses nothing of any name, else the names themselves."""
    names = tuple(names)
    return tuple(map(int, names)) if all(map(is_integer, names)) else names


def plain_label(label: Any) -> Any:
    """A label as JSON can hold it: numbers and text stay, tuples become lists, the rest text.

    Two labels may share this form. `Graph.plain_labels` tells them apart.
    """
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label)):
        return label
    if isinstance(label, tuple | list):
        return [plain_label(part) for part in label]
    if isinstance(label, frozenset):  # Its own text depends on the process's hash seed.
        return "{" + ", ".join(sorted(repr(plain_label(part)) for part in label)) + "}"
    return str(label)


def written_labels(labels: Iterable[Any]) -> str:
    """The labels between commas, as `read_labels` reads them back.

    Text is quoted, with JSON's escapes, unless it is one word that is no number.

    >>> print(written_labels(["Evans, Uma", "Tom", 7, "7", ("a", 1)]))
    "Evans, Uma", Tom, 7, "7", (a, 1)
    """
    return ", ".join(_written(plain_label(label)) for label in labels)


def _written(form: Any) -> str:
    if isinstance(form, list):
        return f"({written_labels(form)})"
    if not isinstance(form, str):
        return str(form)
    if re.fullmatch(r"\w[\w.@/-]*", form) and not _NUMBER.fullmatch(form):
        return form
    quoted = json.dumps(form, ensure_ascii=False)
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in quoted)


def read_labels(text: str) -> list[Any] | None:
    """The JSON forms of what `written_labels` wrote, or None if the text is not of that kind."""
    if _TOKEN.sub("", text).strip():
        return None

    def as_json(token: str) -> str:
        if token.startswith(tuple('"(),')) or _NUMBER.fullmatch(token):
            return {"(": "[", ")": "]"}.get(token, token)
        return json.dumps(token)

    tokens = (as_json(token.strip()) for token in _TOKEN.findall(text))
    try:
        forms = json.loads(f"[{' '.join(tokens)}]", parse_float=_exact_float)
    except (ValueError, RecursionError):
        return None
    return list(forms) or None


def as_printed(text: str) -> list[Any]:
    """The labels of a line with quotes or brackets, if it is exactly as qburn prints them."""
    labels = read_labels(text) if re.search('["(]', text) else None
    return labels if labels and written_labels(labels) == text else []


def _exact_float(text: str) -> float | str:
    """1.5 is a number, but 1.50 can only be a name."""
    return float(text) if str(float(text)) == text else text


def frozen(form: Any) -> Hashable:
    """A JSON form with tuples for its lists."""
    return tuple(map(frozen, form)) if isinstance(form, list) else form


def marked_forms(labels: Labels) -> dict[int, Any]:
    """New JSON forms, such as ``"a <vertex 5>"``, for the vertices that would share one.

    A label that is its own form, as text is, keeps it.
    """
    if isinstance(labels, range) or (isinstance(labels, np.ndarray) and labels.dtype.kind in "iuU"):
        return {}
    if set(map(type, labels)) <= {int, str}:
        return {}
    keys = [frozen(plain_label(label)) for label in labels]
    uses = Counter(keys)
    own = {label: v for v, label in enumerate(labels)}
    return {
        v: _mark(key, v, uses) for v, key in enumerate(keys) if uses[key] > 1 and own.get(key) != v
    }


def labels_from_json(forms: Iterable[Any]) -> tuple[Hashable, ...]:
    """Distinct labels from stored forms, of which format version 1 could repeat some."""
    keys = [frozen(form) for form in forms]
    uses = Counter(keys)
    return tuple(
        frozen(_mark(key, v, uses)) if uses[key] > 1 else key for v, key in enumerate(keys)
    )


def unmarked_json(forms: list[Any]) -> str:
    """The forms as JSON without marks, which a graph and its stored copy have in common."""
    return _MARK.sub("", json.dumps(forms))


def checked_labels(labels: Labels | Iterable[Hashable], name: str) -> Labels:
    """The labels as a sequence, if each can name one vertex."""
    if isinstance(labels, range):
        return labels
    if isinstance(labels, np.ndarray):
        if labels.ndim != 1:
            raise InputError(f"{name}: the labels have shape {labels.shape}, and must be flat")
        if labels.dtype.kind in "iu" and (labels[1:] > labels[:-1]).all():
            return labels
    elif not isinstance(labels, Iterable):
        raise InputError(f"{name}: the labels must be a sequence, such as range(n), not {labels!r}")
    elif not isinstance(labels, Sequence):
        labels = tuple(labels)
    items = labels.tolist() if isinstance(labels, np.ndarray) else labels
    try:
        distinct = len(set(items))
    except TypeError as error:
        raise InputError(f"{name}: a label must be hashable, as a tuple is ({error})") from None
    if distinct < len(items):
        label, count = Counter(items).most_common(1)[0]
        raise InputError(f"{name}: {count:,} vertices have the label {label!r}")
    return labels


def _mark(key: Hashable, v: int, taken: Counter[Hashable]) -> Any:
    while key in taken:
        key = (*key, f"<vertex {v}>") if isinstance(key, tuple) else f"{key} <vertex {v}>"
    return plain_label(key)
