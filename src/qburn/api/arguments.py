"""From the keywords that users pass to checked settings."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from qburn._runtime.files import PathLike
from qburn._runtime.validation import validated
from qburn.api.graphs import GraphLike, load_graph
from qburn.errors import InputError, unknown
from qburn.problem import Problem
from qburn.problem.variant import VERTEX_LISTS, Variant
from qburn.runs.profiles import settings_from
from qburn.search.settings import Settings

if TYPE_CHECKING:
    import dimod

    from qburn.backends.protocol import Backend

__all__ = ["SYMBOLS", "BackendLike", "problem_of", "settings_of", "variant_of"]

BackendLike: TypeAlias = "str | Backend | dimod.Sampler"
SYMBOLS = {"P": "penalty", "g": "length"}
"""The paper's names for settings."""
_NO_MISSPELLINGS = {"schedule"}  # Backends' options whose names are close to a setting's.
_READING = {"format", "header", "columns", "footer", "encoding", "member", "strict"}


def settings_of(profile: PathLike | None, keywords: Mapping[str, Any]) -> tuple[Settings, object]:
    """The settings, and the backend if it is an object. Other keywords are its options."""
    fields, keywords = Settings.model_fields, _spelt_out(keywords)
    given = {k: v for k, v in keywords.items() if k in fields and v is not None}
    if not isinstance(given.get("options", {}), Mapping):
        raise InputError("options must be a mapping")
    extra = {k: v for k, v in keywords.items() if k not in fields}
    _refuse_reading(extra.keys() - set(getattr(given.get("backend"), "parameters", None) or ()))
    for key in sorted(extra.keys() - _NO_MISSPELLINGS):
        if near := difflib.get_close_matches(key, fields, 1, 0.85):
            raise unknown("setting", key, near)
    given["options"] = dict(given.get("options", {})) | extra
    given = _listed(given)
    if "guide" in given and "lambda2" in given:
        raise InputError("give lambda2 or a guide, not both: a guide is what sets lambda2")
    sampler = None
    if not isinstance(given.get("backend", ""), str):
        sampler = given["backend"]
        given["backend"] = f"object:{type(sampler).__name__}"
    return settings_from(profile, given), sampler


def _refuse_reading(keywords: Iterable[str]) -> None:
    for key in sorted(_READING.intersection(keywords)):
        advice = f"pass qburn.load_graph(graph, {key}=…) as the graph"
        raise InputError(f"{key} is no setting, but says how a graph is read: {advice}")


def _spelt_out(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with each of the paper's symbols under its setting's name."""
    spelt = dict(keywords)
    for symbol, name in SYMBOLS.items():
        value = spelt.pop(symbol, None)
        if value is not None and spelt.get(name) is not None:
            raise InputError(f"{symbol} is the paper's name for {name}: give one of them")
        if value is not None:
            spelt[name] = value
    return spelt


def variant_of(keywords: Mapping[str, Any]) -> Variant:
    _refuse_reading(keywords)
    return validated(
        Variant, _listed({k: v for k, v in keywords.items() if v is not None}), "setting"
    )


def problem_of(graph: GraphLike, variant: Variant, *, solvable: bool = True) -> Problem:
    """A `Graph` that was loaded with its direction keeps it, unless the variant says otherwise."""
    said = "directed" in variant.model_fields_set
    loaded = load_graph(graph, directed=variant.directed if said else None)
    fields = {name: variant[name] for name in Variant.model_fields}
    return Problem.of(loaded, variant_of(fields | {"directed": loaded.directed}), solvable=solvable)


def _listed(given: dict[str, Any]) -> dict[str, Any]:
    """Any collection of labels as a list."""
    if isinstance(given.get("given"), set | frozenset) and len(given["given"]) > 1:
        raise InputError("the given sources are lit in order, which a set lacks: pass a list")
    return given | {
        key: list(value)
        for key in ("guide", "start", *VERTEX_LISTS)
        if isinstance(value := given.get(key), Iterable) and not isinstance(value, str)
    }
