"""How Ocean's embedding composites come by their chains."""

import copy
from collections.abc import Mapping
from numbers import Real
from typing import Any

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock
from qburn.backends.local.composites import layers
from qburn.backends.protocol import Request

__all__ = ["chains_in", "largest_clique", "seeded_chains", "with_own_embedding"]

_EMBEDDING_SECONDS = 1000  # minorminer's own limit.


def largest_clique(sampler: Any, clock: Clock) -> int | None:
    """The most variables that it takes, if a clique sampler is among its layers."""
    cliques = [layer for layer in layers(sampler) if _is(layer, "DWaveCliqueSampler")]
    return min((len(call_blocking(each.largest_clique, clock)) for each in cliques), default=None)


def seeded_chains(sampler: Any, request: Request) -> dict[str, Any]:
    """Options under which it finds the same chains, so that a resumed run knows its job again."""
    seeded = {"random_seed": request.seed, "timeout": min(request.clock.left, _EMBEDDING_SECONDS)}
    return {"embedding_parameters": seeded} if _embeds_afresh(sampler) else {}


def _is(sampler: Any, name: str) -> bool:
    """`isinstance` for a class of dwave.system, without importing that."""
    kinds = type(sampler).__mro__
    return any(k.__name__ == name and k.__module__.startswith("dwave.system") for k in kinds)


def with_own_embedding(sampler: Any) -> Any:
    """The sampler, or a copy if a call would fix its embedding. The copy shares the device."""
    for layer in layers(sampler):
        if _is(layer, "LazyFixedEmbeddingComposite") and layer.embedding is None:
            return copy.deepcopy(sampler, {id(child): child for child in layer.children})
    return sampler


def _embeds_afresh(sampler: Any) -> bool:
    """Whether it runs minorminer on each call, with no parameters of the user's."""
    if "embedding_parameters" not in (getattr(sampler, "parameters", None) or {}):
        return False
    for layer in layers(sampler):
        if _is(layer, "EmbeddingComposite"):
            stock = getattr(layer.find_embedding, "__module__", "").startswith("minorminer")
            return stock and not layer.embedding_parameters
    return False


def chains_in(info: Mapping[str, Any]) -> dict[str, Any]:
    """The embedding and its strength, if one of Ocean's composites has returned them."""
    context = info.get("embedding_context") or {}
    try:
        chains = [list(map(int, chain)) for _, chain in sorted(context["embedding"].items())]
    except (KeyError, TypeError, ValueError):  # There is none, or its qubits are not numbers.
        return {}
    strength = context.get("chain_strength")
    return {
        "embedding": chains,
        "physical_qubits": sum(map(len, chains)),
        "longest_chain": max(map(len, chains), default=0),
        "chain_strength": float(strength) if isinstance(strength, Real) else None,
    }
