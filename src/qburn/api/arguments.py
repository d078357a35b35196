"""From what users pass to what the layers take."""

import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qburn.errors import InputError, unknown
from qburn.files import PathLike
from qburn.formats import read_graph
from qburn.graph import Graph
from qburn.graph.convert import from_networkx, from_scipy
from qburn.graph.generators import BUILT_IN, built_in, is_built_in
from qburn.runs.profiles import settings_from
from qburn.search.settings import Settings

__all__ = ["load_graph", "settings_of"]


def load_graph(graph: Any, **reading: str | None) -> Graph:
    """A networkx graph, a scipy sparse matrix, a path, ``-`` or a built-in name, as a Graph.

    An existing file wins over a built-in name. `reading` takes the keywords `format`, `header`,
    `columns`, `encoding` and `member` for files.
    """
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str) and graph != "-" and not os.path.isfile(graph):  # noqa: PTH113
        if is_built_in(graph):
            return built_in(graph)
        if graph.partition(":")[0].isalpha() and not os.path.lexists(graph):
            raise unknown("file or built-in graph", graph.partition(":")[0], BUILT_IN)
    if isinstance(graph, str | os.PathLike):
        loaded = read_graph(graph, **reading)
        if str(graph) == "-" or not Path(graph).is_file():
            return loaded
        given = tuple((key, value) for key, value in reading.items() if value is not None)
        origin = replace(loaded.origin, path=str(Path(graph).resolve()), reading=given)
        return replace(loaded, origin=origin)
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        return from_networkx(graph)
    if hasattr(graph, "tocsr"):
        return from_scipy(graph)
    raise InputError(
        "a graph is a networkx graph, a scipy sparse matrix, a path or a built-in name, "
        f"not {type(graph).__name__}"
    )


def settings_of(profile: PathLike | None, keywords: Mapping[str, Any]) -> tuple[Settings, Any]:
    """The settings, and the backend if it is an object. Other keywords are its options."""
    given = {k: v for k, v in keywords.items() if k in Settings.model_fields and v is not None}
    if not isinstance(given.get("options", {}), Mapping):
        raise InputError("options must be a mapping")
    extra = {k: v for k, v in keywords.items() if k not in Settings.model_fields}
    for key in extra:
        if near := difflib.get_close_matches(key, Settings.model_fields, 1, 0.85):
            raise unknown("setting", key, near)
    given["options"] = dict(given.get("options", {})) | extra
    if isinstance(guide := given.get("guide"), Iterable) and not isinstance(guide, str):
        given["guide"] = list(guide)
    sampler = None
    if not isinstance(given.get("backend", ""), str):
        sampler = given["backend"]
        given["backend"] = f"object:{type(sampler).__name__}"
    return settings_from(profile, given), sampler
