"""Choosing the trees of the tree encoding. The same cover always gives the same trees.

A bit adds the ball of its candidate and takes away that of the parent. Two bits are coupled only
where those differences overlap, and a flip costs more the larger its difference is. So a tree
should join similar balls. It should also be shallow, since a source moves one edge at a time.

`grown` is quick, and suits a processor. On a chip each coupler lengthens two chains, so `thinned`
goes on to anneal the trees themselves, for fewer couplers.
"""

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import light_kernel, popcount
from qburn._runtime.machine import Array, require_memory
from qburn.cover import Cover
from qburn.cover.bitsets import words_of
from qburn.errors import TooLargeError
from qburn.formulations.encodings.tree import Tree

__all__ = ["grown", "thinned"]

# A candidate joins the parent with the least difference between their balls, plus this share of
# the differences on the parent's way to the root, plus the next for each child that it has.
_DEPTH_WEIGHT, _CHILD_COST = 0.2, 0.3
# Steps of power iteration that find the most central of the largest balls, to be the root.
_CENTRING_STEPS = 8
# Words that growth compares between two looks at the clock, and the most that it takes on.
_WORDS_PER_CALL, _MOST_WORDS = 10**8, 4 * 10**11

# Thinning minimises the sum over the bits of this power of their degrees, in units of a typical
# degree, plus a weight times the sum of their squared depths.
_DEGREE_POWER, _TYPICAL_DEGREE, _DEPTH_COST = 1.5, 10.0, 0.05
# Its first and last temperature, in couplers, and the most times that it offers a bit a new parent.
_HOT, _COLD, _MOST_OFFERS = 2.0, 0.25, 10_000
# No chip holds a model with more candidates, so its trees are left as they were grown.
_MOST_THINNED = 1500


def grown(cover: Cover, clock: Clock) -> Tree:
    """Prim's trees, with a charge for depth. In a sub-model, a root is where its source stands."""
    words = int((cover.sizes.astype(float) ** 2).sum()) * -(-len(cover.rows) // 64)
    if words > _MOST_WORDS:
        raise TooLargeError(
            f"the tree encoding of {cover.size:,} candidates and {len(cover.rows):,} rows is too "
            "large to build: use the reduced model, or --backend heat-bath with one-hot"
        )
    require_memory(2 * len(cover.rows) * int(cover.sizes.max()), "growing a tree", "use one-hot")
    central = None if cover.role == "restriction" else _centralities(cover)
    nodes, parents = [], []
    for source, first in zip(cover.groups, cover.offsets.tolist(), strict=False):
        balls = np.ascontiguousarray(cover.reach(source).T)
        root = 0
        if central is not None:
            root = np.lexsort((-np.einsum("ji,i->j", balls, central).round(9), -balls.sum(1)))[0]
        order, parent = _prim(words_of(balls), int(root), clock)
        nodes.append(first + order[1:])
        parents.append(first + parent[order[1:]])
    return Tree(cover.sizes, np.concatenate(nodes), np.concatenate(parents), np.ones(cover.size))


def _centralities(cover: Cover) -> Array:
    """For each row, a number that is greater the more it lies amid the largest source's balls."""
    balls, weights = cover.reach(max(cover.groups)), np.ones(len(cover.rows))
    for _ in range(_CENTRING_STEPS):
        weights = np.einsum("ij,j->i", balls, np.einsum("ij,i->j", balls, weights))
        weights /= weights.max(initial=0) or 1
    return weights


def _prim(balls: Array, root: int, clock: Clock) -> tuple[Array, Array]:
    """The candidates in the order in which they join the tree, and the parent of each."""
    count = len(balls)
    order, parent = np.full(count, root), np.full(count, -1)
    work, step = np.full((4, count), np.inf), 1 + _WORDS_PER_CALL // (1 + balls.size)
    for first in range(0, count, step):
        clock.check()
        _join(balls, first, min(first + step, count), order, parent, work)
    return order, parent


@light_kernel
def _join(balls: Array, first: int, last: int, order: Array, parent: Array, work: Array) -> None:
    """Add the candidates `order[first:last]` to the tree, choosing each next one on the way.

    `work` is 4 × candidates, and begins infinite. For a candidate in the tree it holds the depth,
    and the charge for a new child. For the others it holds the least cost of joining that they have
    been offered. Its last row has each ball's difference from that of the newest candidate.
    """
    depths, charges, offers, differences = work[0], work[1], work[2], work[3]
    for place in range(first, last):
        v, least, nearest = order[place], np.inf, np.inf
        for u in range(len(balls)):
            difference = 1  # Equal balls count as one apart, or they would form a long path.
            for w in range(balls.shape[1]):
                difference += popcount(balls[u, w] ^ balls[v, w])
            differences[u] = difference
            if difference + charges[u] < least:
                least, parent[v] = difference + charges[u], u
        depths[v] = 0.0
        if place:
            depths[v] = depths[parent[v]] + differences[parent[v]]
            charges[parent[v]] += _CHILD_COST
        charges[v] = _DEPTH_WEIGHT * depths[v]
        for u in range(len(balls)):
            if charges[u] == np.inf:
                offers[u] = min(offers[u], differences[u] + charges[v])
                if offers[u] < nearest:
                    nearest, order[place + 1] = offers[u], u


def thinned(tree: Tree, cover: Cover, clock: Clock) -> Tree:
    """Trees with the same roots and fewer couplers.

    Each bit in turn draws a new parent for its subtree by the heat-bath rule, as the temperature
    falls. Only that bit's couplers change, so all its possible parents are priced at once.
    """
    nodes, bits = tree.nodes, len(tree.nodes)
    if not 1 < bits <= _MOST_THINNED:
        return tree
    balls = cover.incidence().astype(np.float32)
    overlaps, groups = balls.T @ balls, np.repeat(np.arange(len(cover.sizes)), cover.sizes)
    parents, above = tree.parents.copy(), np.eye(cover.size, dtype=bool)
    for node, parent in zip(nodes, parents, strict=True):
        above[node] |= above[parent]  # A row marks the candidate and its ancestors.

    def coupled(bit: int, offers: Array) -> Array:
        """offers × bits: the bits that this one is coupled to, under each of these parents."""
        mine = overlaps[nodes[bit]] - overlaps[offers]
        touching = (
            (offers[:, None] == nodes) | (offers[:, None] == parents) | (parents == nodes[bit])
        )
        return ((mine[:, nodes] != mine[:, parents]) | touching) & (nodes != nodes[bit])

    couplers = np.array([coupled(bit, parents[[bit]])[0] for bit in range(bits)])
    prices = _TYPICAL_DEGREE * (np.arange(bits + 1) / _TYPICAL_DEGREE) ** _DEGREE_POWER
    prices /= 2 * _DEGREE_POWER  # At the typical degree, a coupler's two ends now cost 1 together.
    rng, sweeps = np.random.default_rng(0), min(bits, _MOST_OFFERS // bits)
    for temperature in [*np.geomspace(_HOT, _COLD, sweeps), 0.0]:
        clock.check()
        for bit, node in enumerate(nodes):
            subtree, depths = above[:, node].copy(), above.sum(axis=1) - 1
            offers = np.flatnonzero((groups == groups[node]) & ~subtree)
            rows, degrees = coupled(bit, offers), couplers.sum(axis=1) - couplers[bit]
            lowered = depths[offers, None] + 1 + depths[subtree] - depths[node]
            costs = prices[rows.sum(axis=1)] + rows @ np.diff(prices)[degrees]
            costs += _DEPTH_COST * (lowered**2).sum(axis=1)
            best = int((costs.round(9) - temperature * rng.gumbel(size=len(offers))).argmin())
            above[np.ix_(subtree, above[parents[bit]])] = False
            above[subtree] |= above[offers[best]]
            parents[bit], couplers[bit], couplers[:, bit] = offers[best], rows[best], rows[best]
    order = np.lexsort((above[nodes].sum(axis=1), groups[nodes]))
    return Tree(tree.sizes, nodes[order], parents[order], tree.shares)
