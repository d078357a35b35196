"""What samplers and Ocean's composites do not say about themselves."""

import inspect
from collections.abc import Mapping
from typing import Any

__all__ = ["accepted_options", "explain_failure", "layers", "own_reads", "properties_of", "takes"]

_MISFITS = ("MissingChainError", "MissingEdgeError", "BinaryQuadraticModelStructureError")
_ANY_KEYWORD = "**"


def layers(sampler: Any) -> list[Any]:
    """A sampler, its children, and theirs."""
    found = [sampler]
    for layer in found:
        children = getattr(layer, "children", None) or ()
        found += [child for child in children if not any(child is other for other in found)]
    return found


def properties_of(sampler: Any) -> Mapping[str, Any]:
    """The properties of the QPU or hybrid solver that a sampler says it uses; otherwise none."""
    try:
        properties = sampler.properties
    except Exception:  # It may be anything at all.
        return {}
    while isinstance(properties, Mapping):
        if properties.get("category") in ("qpu", "hybrid"):
            return properties
        properties = properties.get("child_properties") or properties.get("qpu_properties")
    return {}


def accepted_options(sampler: Any) -> set[str]:
    """The `parameters` that a sampler lists, and the keywords that it or a child takes unlisted."""
    names = set(getattr(sampler, "parameters", None) or ())
    for layer in layers(sampler):
        names |= _keywords(layer).keys() - {_ANY_KEYWORD}
    return names


def takes(sampler: Any, option: str) -> bool:
    """Whether it lists this option, names it in `sample`, or hands it to children that take it."""
    keywords = _keywords(sampler)
    if option in (getattr(sampler, "parameters", None) or ()) or option in keywords:
        return True
    children = layers(sampler)[1:] and sampler.children
    return _ANY_KEYWORD in keywords and bool(children) and all(takes(c, option) for c in children)


def own_reads(sampler: Any) -> int | None:
    """The number of reads that it takes by default, if its signature or a child's shows that."""
    for layer in layers(sampler):
        default = _keywords(layer).get("num_reads")
        if isinstance(default, int) and default > 0:
            return default
    return None


def _keywords(sampler: Any) -> dict[str, Any]:
    """The keywords of its `sample`, with their defaults.

    dimod's own `sample` hands its keywords to whichever other method a subclass has written.
    """
    method, problem = getattr(sampler, "sample", None), 1
    if _is_dimods(method):
        for name, arguments in (("sample_qubo", 1), ("sample_ising", 2)):
            if not _is_dimods(getattr(sampler, name)):
                method, problem = getattr(sampler, name), arguments
    if method is None:
        return {}
    try:
        keywords = list(inspect.signature(method).parameters.values())
    except (TypeError, ValueError):
        return {}
    return {
        _ANY_KEYWORD if k.kind == k.VAR_KEYWORD else k.name: k.default
        for position, k in enumerate(keywords)
        if k.kind in (k.KEYWORD_ONLY, k.VAR_KEYWORD)
        or (k.kind == k.POSITIONAL_OR_KEYWORD and position >= problem)
    }


def _is_dimods(method: Any) -> bool:
    return getattr(method, "__module__", None) == "dimod.core.sampler"


def explain_failure(error: BaseException) -> str | None:
    """The cause, if the error is that of a fixed embedding which does not fit the model."""
    if type(error).__name__ not in _MISFITS:
        return None
    return (
        "it has no embedding, or one that was fixed for another model. The search sends a series "
        "of different models: use EmbeddingComposite, or fix the embedding of a large enough clique"
    )
