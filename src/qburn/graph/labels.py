"""Vertex labels as JSON holds them: one form for each vertex, even where labels print alike."""

import json
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.errors import InputError

__all__ = [
    "Labels",
    "checked_labels",
    "frozen",
    "labels_from_json",
    "marked_forms",
    "plain_label",
    "unmarked_json",
]

Labels = Sequence[Hashable] | Array

_MARK = re.compile(r', "<vertex [0-9]+>"| <vertex [0-9]+>')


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
