"""Finding a chain of qubits for each variable."""

from collections.abc import Callable
from typing import Any

import networkx as nx

from qburn._runtime.blocking import call_blocking, call_in_process
from qburn._runtime.validation import validated
from qburn.backends.dwave.chips import Chip
from qburn.backends.dwave.cliques import Chains, clique, disjoint_cliques, minor
from qburn.backends.dwave.options import QpuOptions
from qburn.backends.dwave.physical import Placement
from qburn.backends.protocol import Request
from qburn.errors import BackendError, InputError, NoEmbeddingError
from qburn.formulations.qubo import Qubo

__all__ = ["Embedder"]

# A model with at most so many variables gets shorter chains from minorminer than from a clique.
_SMALL_MODEL = 20
# So does a larger one with up to the first share of all possible couplers. From the second share
# on, the clique's are shorter. In between, both are tried.
_SPARSE_SHARE, _DENSE_SHARE = 0.4, 0.8


class Embedder:
    """Embeds in one chip, and uses an earlier embedding again when a model has no new couplers."""

    def __init__(self, chip: Chip, options: QpuOptions) -> None:
        self.chip, self._method, self._seconds = chip, options.embedding, options.embedding_timeout
        self._known: list[Placement] = []
        self._placed: dict[tuple[tuple[int, ...], ...], Placement] = {}

    def place(self, model: Qubo, request: Request) -> tuple[Placement, str]:
        """Chains for one whole model, and where they came from."""
        bqm, graph, method = model.bqm, self.chip.graph, self._method
        if isinstance(method, list):
            return self._own(method, bqm), "given"
        for placement in self._known:
            if placement.holds(bqm):
                return placement, "reused"
        size, couplers = bqm.num_variables, bqm.num_interactions
        possible = size <= len(graph) and couplers <= graph.number_of_edges()
        found = self._search(bqm, request) if possible else {}
        options = [(chains, how) for how, chains in found.items() if chains]
        if not options:
            request.clock.check()
            raise NoEmbeddingError(
                f"no embedding found for {size:,} variables and {couplers:,} couplers on "
                f"{len(graph):,} qubits: try {_advice(model, 'minorminer' in found)}"
            )
        # A chain twice as long does more than twice the harm: it freezes sooner and breaks more.
        chains, how = min(options, key=lambda option: sum(len(chain) ** 2 for chain in option[0]))
        self._known.append(self._own(chains, bqm))
        return self._known[-1], how

    def _search(self, bqm: Any, request: Request) -> dict[str, Chains]:
        """What each method that is worth trying finds, by its name."""
        graph, method, size = self.chip.graph, self._method, bqm.num_variables
        source = nx.empty_graph(size)
        source.add_edges_from(bqm.quadratic)
        if callable(method):
            return {"given": self._call(method, source, request)}
        share = bqm.num_interactions / (size * (size - 1) / 2) if size > _SMALL_MODEL else 0
        seconds = min(self._seconds, request.clock.left)
        searches: dict[str, Any] = {
            "minorminer": (minor, source, graph, request.seed, seconds),
            "clique": (clique, size, graph),
        }
        names = [str(method)]
        if method == "auto":
            names = ["clique", "minorminer"] if share > _DENSE_SHARE else ["minorminer", "clique"]
        found = {}
        for name in names:
            found[name] = call_in_process(*searches[name], clock=request.clock)
            if found[name] and not _SPARSE_SHARE < share <= _DENSE_SHARE:
                break
        return found

    def cliques(self, size: int, count: int, request: Request) -> list[Chains]:
        """Up to `count` disjoint cliques, of this size unless the chip holds none so large."""
        method = self._method
        if isinstance(method, str):
            found = call_in_process(
                disjoint_cliques, self.chip.graph, size, count, self._seconds, clock=request.clock
            )
        else:
            own = (
                self._call(method, nx.complete_graph(size), request) if callable(method) else method
            )
            found = [own[:size]] if own else []
            if found and not self.at(found[0]).is_clique:
                raise NoEmbeddingError(
                    "the given embedding is no clique, and any two variables of a sub-model may be "
                    "coupled: give one whose chains all touch, or leave the option out"
                )
        if not found:
            raise NoEmbeddingError(f"no embedding found for a clique on {self.chip.name}")
        return found

    def at(self, chains: Chains) -> Placement:
        key = tuple(map(tuple, chains))
        if key not in self._placed:
            self._placed[key] = Placement(chains, self.chip.graph)
        return self._placed[key]

    def intact(self, cliques: list[Chains]) -> bool:
        try:
            return all(self.at(chains).is_clique for chains in cliques)
        except NoEmbeddingError:
            return False

    def _own(self, chains: Chains, bqm: Any) -> Placement:
        if len(chains) < bqm.num_variables:
            raise NoEmbeddingError(
                f"the given embedding has {len(chains):,} chains, and the model "
                f"{bqm.num_variables:,} variables"
            )
        placement = self.at(chains[: bqm.num_variables])
        if not placement.holds(bqm):
            raise NoEmbeddingError(
                "the given embedding has no coupler for two variables that the model couples; "
                "the search sends many models, and a clique's embedding fits them all"
            )
        return placement

    def _call(self, find: Callable[..., Any], source: nx.Graph, request: Request) -> Chains:
        """Call the user's function as Ocean does: with edge lists, and a loop at each variable."""
        edges = [*source.edges, *((v, v) for v in source)]

        def call() -> Any:
            try:
                return find(edges, list(self.chip.graph.edges))
            except Exception as error:
                raise BackendError(
                    f"the embedding function failed: {type(error).__name__}: {error}"
                ) from error

        found = call_blocking(call, request.clock)
        if not found:
            return []
        chains = validated(QpuOptions, {"embedding": found}, "the function's").embedding
        if not isinstance(chains, list):
            raise InputError("the embedding function must return a chain for each variable")
        return chains


def _advice(model: Qubo, searched: bool) -> str:
    """Only what could make this model smaller, or its embedding likelier."""
    ways = ["the reduced model (leave out --no-reduce)"] if model.cover.whole else []
    if model.encoding.name != "tree":
        ways.append("--qubo-encoding tree, which has fewer couplers")
    if model.formulation == "squbo":
        ways.append("uqubo, which has no slack bits")
    ways.append("--decompose always")
    if searched:
        ways.append("a longer embedding_timeout")
    return f"{', '.join(ways)}, or --backend dwave-hybrid"
