"""From a command's graph and flags to what the API takes."""

import os
import re
from collections.abc import Callable
from typing import Any

import qburn
from qburn.errors import InputError

__all__ = ["listed_targets", "load", "problem_row"]


def load(graph: str, reading: dict[str, Any], settings: dict[str, Any]) -> "qburn.Graph":
    """The graph, with its direction if a flag or the profile asks. `targets` becomes labels."""
    from qburn.runs.profiles import settings_from

    directed = settings.get("directed") or settings_from(settings.get("profile"), {}).directed
    loaded = qburn.load_graph(graph, **reading, directed=directed or None)
    if "targets" in settings:
        settings["targets"] = listed_targets(
            settings["targets"], loaded.__contains__, loaded.origin.name
        )
    return loaded


def problem_row(variant: "qburn.Variant") -> dict[str, str]:
    """A summary's row on the problem, unless that is the classical one."""
    return {} if variant == type(variant)() else {"problem": str(variant)}


def listed_targets(text: str, is_label: Callable[[str], bool], graph: str) -> list[Any]:
    """A JSON list, or labels between line ends, commas, semicolons or spaces; or such a file."""
    from qburn.formats import read_text
    from qburn.runs.stored import parse_json

    name = "--targets"
    if not is_label(text) and os.path.lexists(text):
        name, text = text, read_text(text)
    elif not is_label(text) and re.fullmatch(r"[^,]*\.(json|txt|csv)", text):
        raise InputError(f"{text}: no such file")
    if text.lstrip().startswith("[") and not is_label(text.strip()):
        return list(parse_json(text, name))

    def labels(part: str, marks: tuple[str, ...]) -> list[str]:
        if is_label(part := part.strip()) or is_label(part := part.strip('"')):
            return [part]
        if part and not marks:
            raise InputError(f"{name}: {part!r} is not a vertex of {graph}")
        pieces = re.split(marks[0], part) if part else []
        return [label for piece in pieces for label in labels(piece, marks[1:])]

    return labels(text, (r"[\r\n]+", r"[,;\t]", r" +"))
