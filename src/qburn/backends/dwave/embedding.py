"""Finding a chain of qubits for each variable."""

from typing import Any

import minorminer
import networkx as nx
from minorminer import busclique

from qburn.backends.blocking import call_blocking
from qburn.clock import Clock
from qburn.errors import NoEmbeddingError

__all__ = ["Chains", "Embedder"]

Chains = list[list[int]]

# Dense models with more variables than this get longer chains from minorminer than from a clique.
_MINORMINER_BEST_UP_TO = 20


class Embedder:
    """Embeds in one chip, and uses an earlier embedding again when a model has no new couplers."""

    def __init__(self, chip: nx.Graph, method: str, seconds: float) -> None:
        self._chip, self._method, self._seconds = chip, method, seconds
        self._known: list[tuple[set[frozenset[int]], Chains]] = []

    def chains(self, bqm: Any, seed: int, clock: Clock) -> tuple[Chains, str]:
        """A chain for each variable, and where the embedding came from."""
        size, found = bqm.num_variables, {}
        if size <= len(self._chip) and bqm.num_interactions <= self._chip.number_of_edges():
            couplers = {frozenset(pair) for pair in bqm.quadratic}
            for embedded, chains in self._known:
                if len(chains) == size and couplers <= embedded:
                    return chains, "reused"
            if self._method != "minorminer":
                found["clique"] = call_blocking(lambda: self._clique(size), clock)
            sparse = size <= _MINORMINER_BEST_UP_TO or len(couplers) < 4 * size
            if self._method != "clique" and (sparse or not found.get("clique")):
                found["minorminer"] = call_blocking(lambda: self._search(bqm, seed, clock), clock)
        options = [(chains, how) for how, chains in found.items() if chains]
        if not options:
            clock.check()
            raise NoEmbeddingError(
                f"no embedding found for {size:,} variables and {bqm.num_interactions:,} couplers "
                f"on {len(self._chip):,} qubits: try the reduced uqubo, a longer "
                "embedding_timeout, or --backend dwave-hybrid"
            )
        chains, how = min(options, key=lambda o: (max(map(len, o[0])), sum(map(len, o[0]))))
        self._known.append((couplers, chains))
        return chains, how

    def _clique(self, size: int) -> Chains:
        if "family" not in self._chip.graph:
            return []
        # Without its disk cache, this search exhausts the memory on a full-size Zephyr chip.
        try:
            return _listed(busclique.busgraph_cache(self._chip).find_clique_embedding(size))
        except OSError:
            return []

    def _search(self, bqm: Any, seed: int, clock: Clock) -> Chains:
        source = nx.empty_graph(bqm.num_variables)
        source.add_edges_from(bqm.quadratic)
        seconds = min(self._seconds, clock.left)
        return _listed(
            minorminer.find_embedding(
                source, self._chip, random_seed=seed, timeout=seconds, chainlength_patience=3
            )
        )


def _listed(embedding: dict[int, Any]) -> Chains:
    return [[int(qubit) for qubit in embedding[v]] for v in range(len(embedding))]
