"""A model as fields and couplings on a chip's qubits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array
from qburn.backends.dwave.chips import Chip
from qburn.backends.dwave.cliques import Chains
from qburn.backends.dwave.tension import balanced_fields, link_sides, link_strengths
from qburn.errors import NoEmbeddingError

__all__ = ["Ising", "Placement", "joined"]


@dataclass(frozen=True)
class Ising:
    """Σ hᵢ sᵢ + Σ J_k s_tail(k) s_head(k). Every array but the couplers' follows `qubits`.

    Attributes:
        tails, heads: each coupler's ends, as positions in `qubits`.
        start: the spins that a reverse anneal begins with.
        pinned: the spin that a flux bias holds each qubit at, or 0.
        signs: −1 where a spin reversal has exchanged up and down.
    """

    qubits: Array
    fields: Array
    tails: Array
    heads: Array
    couplings: Array
    start: Array
    pinned: Array
    signs: Array

    def reversed_at(self, signs: Array) -> "Ising":
        return replace(
            self,
            fields=self.fields * signs,
            couplings=self.couplings * signs[self.tails] * signs[self.heads],
            start=self.start * signs,
            pinned=self.pinned * signs,
            signs=self.signs * signs,
        )

    def stored(self) -> dict[str, list[Any]]:
        """h on its `qubits`, and J between the qubits `tails` and `heads`, as JSON holds them."""
        ends = {"tails": self.qubits[self.tails], "heads": self.qubits[self.heads]}
        arrays = {"qubits": self.qubits, "h": self.fields, "J": self.couplings} | ends
        return {name: array.tolist() for name, array in arrays.items()}

    def excess(self, chip: Chip) -> float:
        """How many times too large the biases are for the chip's ranges. At 1 they fill them."""
        limits = chip.properties
        excess = max(
            _excess(self.fields, limits.get("h_range", (-2, 2))),
            _excess(self.couplings, limits.get("extended_j_range", limits.get("j_range", (-1, 1)))),
        )
        ends, both = np.concatenate([self.tails, self.heads]), np.tile(self.couplings, 2)
        if per_qubit := limits.get("per_qubit_coupling_range"):
            excess = max(excess, _excess(np.bincount(ends, both), per_qubit))
        if (per_group := limits.get("per_group_coupling_range")) and len(ends):
            # Looking the groups up is slow, and no group can pass what its qubit has of one sign.
            sums = np.concatenate([np.bincount(ends, both * (both * s > 0)) for s in (-1, 1)])
            if _excess(sums, per_group) > excess:
                others = self.qubits[np.concatenate([self.heads, self.tails])].tolist()
                pairs = zip(others, self.qubits[ends].tolist(), strict=True)
                groups = [chip.coupling_groups.get(pair, -1) + 1 for pair in pairs]
                excess = max(excess, _excess(np.bincount(groups, both)[1:], per_group))
        return excess

    def scaled(self, chip: Chip) -> "Ising":
        """With the largest biases that the chip takes."""
        factor = (1 - 1e-9) / (self.excess(chip) or 1)
        return replace(self, fields=self.fields * factor, couplings=self.couplings * factor)

    def with_pinned_fields(self, owners: Array, graph: nx.Graph, taken: set[int]) -> "Ising":
        """Each field as a coupling to a spare qubit that is held up: a fast anneal has no fields.

        A qubit with no spare neighbour hands its field to the rest of its chain. `owners` gives
        each qubit's variable. The spare qubits are added to `taken`.
        """
        spares: dict[int, int] = {}
        tails, heads = [], []
        for position, qubit in enumerate(self.qubits.tolist()):
            free = [q for q in graph[qubit] if q not in taken]
            if free:
                spare = next((q for q in free if q in spares), free[0])
                tails.append(position)
                heads.append(spares.setdefault(spare, len(self.qubits) + len(spares)))
        taken.update(spares)
        held = np.isin(np.arange(len(owners)), tails)
        carriers = np.bincount(owners, held)
        if not carriers.all():
            raise NoEmbeddingError(
                "a fast anneal needs a spare qubit beside each chain, and this embedding has none "
                f"for variable {carriers.argmin()}: try a smaller model or another embedding"
            )
        handed = np.bincount(owners, self.fields * ~held) / carriers
        ones = np.ones(len(spares), np.int8)
        return Ising(
            np.concatenate([self.qubits, list(spares)]),
            np.zeros(len(self.qubits) + len(spares)),
            np.concatenate([self.tails, tails]),
            np.concatenate([self.heads, heads]),
            np.concatenate([self.couplings, (self.fields + handed[owners])[held]]),
            *(np.concatenate([part, ones]) for part in (self.start, self.pinned, self.signs)),
        )


def _excess(values: Array, limits: Sequence[float]) -> float:
    return float(max(values.min(initial=0) / limits[0], values.max(initial=0) / limits[1]))


def joined(parts: Sequence[Ising]) -> Ising:
    """Problems on disjoint qubits as one."""
    firsts = np.cumsum([0] + [len(part.qubits) for part in parts])
    moved = [
        replace(part, tails=part.tails + first, heads=part.heads + first)
        for part, first in zip(parts, firsts, strict=False)
    ]
    return Ising(*map(np.concatenate, zip(*(vars(part).values() for part in moved), strict=True)))


class Placement:
    """Chains on a chip, with the couplers inside and between them.

    Raises:
        NoEmbeddingError: a qubit is missing, or a chain is in pieces.
    """

    def __init__(self, chains: Chains, graph: nx.Graph) -> None:
        self.chains, self.qubits = chains, np.concatenate(chains)
        self.owners = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
        position = {qubit: i for i, qubit in enumerate(self.qubits.tolist())}
        if missing := [qubit for qubit in position if qubit not in graph]:
            raise NoEmbeddingError(f"the embedding uses qubit {missing[0]}, which the chip lacks")
        pairs = [(i, position[q]) for p, i in position.items() for q in graph[p] if q in position]
        ends = np.array([pair for pair in pairs if pair[0] < pair[1]], np.int64).reshape(-1, 2)
        inside = self.owners[ends[:, 0]] == self.owners[ends[:, 1]]
        self._links, self._between = ends[inside], ends[~inside]
        pieces = nx.empty_graph(len(position))
        pieces.add_edges_from(self._links.tolist())
        if nx.number_connected_components(pieces) > len(chains):
            raise NoEmbeddingError("a chain of the embedding is not connected on the chip")
        self._pairs, self._pair_of, self._shares = np.unique(
            self._keys(*self.owners[self._between.T]), return_inverse=True, return_counts=True
        )

    @property
    def is_clique(self) -> bool:
        return len(self._pairs) == len(self.chains) * (len(self.chains) - 1) // 2

    def holds(self, bqm: Any) -> bool:
        """Whether there is a chain for each variable and a coupler for each interaction."""
        if bqm.num_variables != len(self.chains):
            return False
        _, (tails, heads, _), _ = bqm.to_numpy_vectors(range(len(self.chains)))
        return bool(np.isin(self._keys(tails, heads), self._pairs).all())

    def embed(
        self,
        bqm: Any,
        typical: Array,
        strengths: Array | None,
        gap: float,
        start: Array | None,
    ) -> tuple[Ising, Array]:
        """A binary model that it `holds`, and the strongest link of each variable's chain.

        Args:
            typical: samples like those that the anneal passes through.
            strengths: one for each chain, or None for what `tension` gives each link.
            gap: the least difference in energy that matters.
            start: the sample that a reverse anneal begins with.
        """
        size, count, owners = len(self.chains), len(self.qubits), self.owners
        linear, (tails, heads, biases), _ = bqm.to_numpy_vectors(range(size))
        by_pair = np.zeros(len(self._pairs))
        by_pair[np.searchsorted(self._pairs, self._keys(tails, heads))] = biases
        couplings = (by_pair / self._shares)[self._pair_of] / 4
        between, couplings = self._between[couplings != 0], couplings[couplings != 0]
        places = between.ravel(), owners[between[:, ::-1].ravel()]
        pulls = sparse.csr_array((couplings.repeat(2), places), (count, size))
        spins, link_owners = 2.0 * typical - 1, owners[self._links[:, 0]]
        fields = balanced_fields(linear / 2 + pulls.sum(axis=0), pulls, owners, spins)
        if strengths is None:
            forces = pulls @ spins.T + fields[:, None]
            links = link_strengths(forces, self._sides, owners, link_owners, gap)
            strengths = np.zeros(size)
            np.maximum.at(strengths, link_owners, links)
        else:
            links = strengths[link_owners]
        ones, ends = np.ones(count, np.int8), np.concatenate([between, self._links])
        first = -ones if start is None else np.where(start[owners] > 0, ones, -ones)
        couplers = ends[:, 0], ends[:, 1], np.concatenate([couplings, -links])
        return Ising(self.qubits, fields, *couplers, first, 0 * ones, ones), strengths

    @cached_property
    def _sides(self) -> sparse.csr_array:
        return link_sides(self._links, self.owners)

    def _keys(self, first: Array, second: Array) -> Array:
        low, high = np.minimum(first, second), np.maximum(first, second)
        return low.astype(np.int64) * len(self.chains) + high
