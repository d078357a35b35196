"""An order of vertices in which those that are next to each other lie close together.

Any order gives the same distances. This one makes searches faster: clusters are grown around seeds,
the deepest first, so a search's frontier touches few cache lines. Orders are int32 arrays.
"""

from weakref import WeakKeyDictionary

import numpy as np

from qburn._runtime.kernels import as_int, kernel
from qburn._runtime.machine import Array
from qburn.graph.bfs import arrival_times
from qburn.graph.core import Graph

__all__ = ["clustered", "compacted", "renumbered"]

# A search for a cluster's members gives up after so many vertices for each that it should find.
_PATIENCE = 16
_compact = WeakKeyDictionary[Graph, tuple[Graph, Array]]()


def renumbered(graph: Graph, order: Array) -> tuple[Graph, Array]:
    """The graph whose vertex i is `order[i]`, and each old vertex's new number.

    It is for searches only: it has no labels of its own, and its neighbours do not ascend.
    """
    number, degrees = np.empty(graph.n, np.int32), graph.degrees[order]
    number[order] = np.arange(graph.n)
    indptr = np.concatenate([[0], np.cumsum(degrees, dtype=np.int64)])
    arcs = (graph.indptr[order] - indptr[:-1]).repeat(degrees)
    arcs += np.arange(len(arcs))
    indices = number[graph.indices[arcs]]
    indptr.flags.writeable = indices.flags.writeable = False
    return Graph(indptr, indices, range(graph.n), directed=graph.directed), number


def compacted(graph: Graph) -> tuple[Graph, Array]:
    """`renumbered` in clusters, so that a search of a flat graph stays in the cache."""
    if graph not in _compact:
        _compact[graph] = renumbered(graph, clustered(graph, np.arange(graph.n)))
    return _compact[graph]


def clustered(graph: Graph, vertices: Array) -> Array:
    """These distinct vertices in compact clusters of 64, each made of clusters of 8.

    The clusters sweep the graph from one end to the other.
    """
    graph, count = graph.undirected, len(vertices)
    roots = graph.component_roots
    depth = arrival_times(graph, roots, np.zeros(len(roots)))
    order = vertices.astype(np.int32)
    blocks, queue = np.zeros(count, np.int32), np.empty(graph.n, np.int32)
    for size in (64, 8):
        seeds = order[np.lexsort((-depth[order], blocks))]
        block_of, seen = np.full((2, graph.n), -1, np.int32)
        block_of[order] = blocks
        most = min(graph.n, _PATIENCE * 64 * graph.n // count)
        _gather(graph.indptr, graph.indices, seeds, size, most, block_of, seen, queue, order)
        blocks = np.arange(count, dtype=np.int32) // size
    return order


@kernel
def _gather(
    indptr: Array,
    indices: Array,
    seeds: Array,
    size: int,
    most: int,
    block_of: Array,
    seen: Array,
    queue: Array,
    order: Array,
) -> None:
    """Each seed that is left takes the nearest of its block, until a cluster is full."""
    count = as_int(0)
    for seed in seeds:
        block, queue[0], head, tail = block_of[seed], seed, as_int(0), as_int(1)
        seen[seed] = seed
        while head < tail and block >= 0:
            v, head = queue[head], head + 1
            if block_of[v] == block:
                order[count], block_of[v], count = v, -1, count + 1
                if count % size == 0:
                    break
            for arc in range(indptr[v], min(indptr[v + 1], indptr[v] + most - tail)):
                if seen[indices[arc]] != seed:
                    seen[indices[arc]], queue[tail], tail = seed, indices[arc], tail + 1
