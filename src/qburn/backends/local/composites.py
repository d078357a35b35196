"""What Ocean's composites do not say about themselves."""

import inspect
from collections.abc import Mapping
from typing import Any

__all__ = ["accepted_options", "explain_failure", "layers", "properties_of"]

_MISFITS = ("MissingChainError", "MissingEdgeError", "BinaryQuadraticModelStructureError")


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
        try:
            _, *keywords = inspect.signature(layer.sample).parameters.values()
        except (AttributeError, TypeError, ValueError):
            continue
        names |= {k.name for k in keywords if k.kind in (k.KEYWORD_ONLY, k.POSITIONAL_OR_KEYWORD)}
    return names


def explain_failure(error: BaseException) -> str | None:
    """The cause, if the error is that of a fixed embedding which does not fit the model."""
    if type(error).__name__ not in _MISFITS:
        return None
    return (
        "it has no embedding, or one that was fixed for another model. The search sends a series "
        "of different models: use EmbeddingComposite, or fix the embedding of a large enough clique"
    )
