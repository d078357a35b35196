"""Embeddings with short chains: minorminer's, a clique's, or several cliques side by side."""

from collections.abc import Iterator
from itertools import islice

import dwave.graphs
import minorminer
import networkx as nx
import numpy as np
from minorminer import busclique
from scipy.sparse.csgraph import shortest_path

from qburn._runtime.clock import Clock

__all__ = ["Chains", "clique", "disjoint_cliques", "minor"]

Chains = list[list[int]]

_LATTICES = {
    "pegasus": (dwave.graphs.pegasus_graph, dwave.graphs.pegasus_sublattice_mappings),
    "zephyr": (dwave.graphs.zephyr_graph, dwave.graphs.zephyr_sublattice_mappings),
}
# The emptiest windows are tried first, so after this many misses the rest will miss too.
_MISSES_PER_SIZE = 12
# A lattice of up to this many rows is searched without minorminer's disk cache.
_SMALL = 6
# minorminer stops after a number of rounds that shorten no chain. A round takes time in proportion
# to the couplers, so the number is this much work divided by them, within these limits.
_PATIENT_WORK, _LEAST_PATIENCE, _MOST_PATIENCE = 30_000, 3, 60
# The qubits that it is first given: some, and some more for each variable and each coupler.
_LEAST_ROOM, _ROOM_PER_BIAS = 100, 2
_CORNERS = 4


def minor(source: nx.Graph, chip: nx.Graph, seed: int, seconds: float) -> Chains:
    """minorminer's chains for the variables 0, 1, …, or none.

    Its time grows with the chip's size, so it first gets only as much of the middle as should do.
    """
    couplers, clock = source.number_of_edges(), Clock(seconds)
    patience = int(np.clip(_PATIENT_WORK // (1 + couplers), _LEAST_PATIENCE, _MOST_PATIENCE))
    room = _LEAST_ROOM + _ROOM_PER_BIAS * (len(source) + couplers)
    for target in [_middle(chip, room), chip] if 2 * room < len(chip) else [chip]:
        limit = clock.left if target is chip else clock.left / 2
        found = minorminer.find_embedding(
            source, target, random_seed=seed, timeout=limit, chainlength_patience=patience
        )
        if found:
            break
    return [[int(qubit) for qubit in found[v]] for v in range(len(found))]


def _middle(chip: nx.Graph, count: int) -> nx.Graph:
    """So many qubits around the chip's centre, which lies nearest to some far-flung ones."""
    qubits, matrix = list(chip), nx.to_scipy_sparse_array(chip, format="csr")
    first = max(range(len(qubits)), key=lambda i: chip.degree[qubits[i]])
    distances = [shortest_path(matrix, indices=first, unweighted=True)]
    reached = np.isfinite(distances[0])
    for _ in range(_CORNERS):
        farthest = int(np.where(reached, np.min(distances, axis=0), -1).argmax())
        distances.append(shortest_path(matrix, indices=farthest, unweighted=True))
    centre = int(np.sum(np.square(distances[1:]), axis=0).argmin())
    nearest = np.argsort(shortest_path(matrix, indices=centre, unweighted=True), kind="stable")
    return chip.subgraph(qubits[i] for i in nearest[:count]).copy()


def clique(size: int, chip: nx.Graph) -> Chains:
    """Chains that all touch one another, shortest first, or none."""
    if "family" not in chip.graph or size > len(chip):
        return []
    if chip.graph["rows"] <= _SMALL:
        found = busclique.find_clique_embedding(size, chip, use_cache=False, seed=0)
    else:
        # Without its disk cache, this search exhausts the memory on a full-size Zephyr chip.
        try:
            found = busclique.busgraph_cache(chip).find_clique_embedding(size)
        except OSError:
            return []
    return sorted(([int(qubit) for qubit in chain] for chain in found.values()), key=len)


def disjoint_cliques(chip: nx.Graph, size: int, count: int, seconds: float) -> list[Chains]:
    """Up to `count` cliques that share no qubit. If none of this size fits, they are smaller."""
    if found := list(islice(_side_by_side(chip, size, seconds), count)):
        return found
    low, high, best = 1, min(size - 1, len(chip)), []
    while low <= high:
        middle = (low + high) // 2
        if chains := _anywhere(middle, chip, seconds / 4):
            low, best = middle + 1, [chains]
        else:
            high = middle - 1
    return best


def _anywhere(size: int, chip: nx.Graph, seconds: float) -> Chains:
    if "family" in chip.graph or size > len(chip):
        return clique(size, chip)
    return minor(nx.complete_graph(size), chip, 0, seconds)


def _side_by_side(chip: nx.Graph, size: int, seconds: float) -> Iterator[Chains]:
    """A search of a whole chip takes seconds, and one of a small window of it milliseconds."""
    free = chip.copy()
    for lattice, windows in _windows(chip, size):
        tried, misses = np.zeros(len(windows), bool), 0
        while misses < _MISSES_PER_SIZE and not tried.all():
            room = np.isin(windows, list(free)).sum(axis=1)
            best = int(np.where(tried, -1, room).argmax())
            tried[best] = True
            chains = _in_window(lattice, windows[best].tolist(), free, size)
            misses += not chains
            if chains:
                free.remove_nodes_from([q for chain in chains for q in chain])
                yield chains
    while chains := _anywhere(size, free, seconds):
        free.remove_nodes_from([q for chain in chains for q in chain])
        yield chains


def _in_window(lattice: nx.Graph, qubits: list[int], free: nx.Graph, size: int) -> Chains:
    """A clique on what is `free` of one copy of the lattice, whose nodes are at these qubits."""
    qubit = dict(zip(lattice, qubits, strict=True))
    window = lattice.copy()
    window.remove_nodes_from([v for v in lattice if qubit[v] not in free])
    window.remove_edges_from(
        [(u, v) for u, v in window.edges if not free.has_edge(qubit[u], qubit[v])]
    )
    return [[qubit[v] for v in chain] for chain in clique(size, window)]


def _windows(chip: nx.Graph, size: int) -> Iterator[tuple[nx.Graph, np.ndarray]]:
    """The three least lattices that hold the clique, each with its copies on the chip as rows."""
    family = chip.graph.get("family")
    if family not in _LATTICES or chip.graph.get("tile", 4) not in (4, 12):
        return
    build, mappings = _LATTICES[family]
    # A flawless P(m) holds a clique of 12(m − 1), and a Z(m) one of 16m − 8.
    least = max(3, -(-size // 12) + 1) if family == "pegasus" else -(-(size + 8) // 16)
    for m in range(least, min(least + 3, chip.graph["rows"])):
        lattice = build(m)
        yield lattice, np.array([[f(v) for v in lattice] for f in mappings(lattice, chip)])
