"""How to share a variable's field among its qubits, and how strongly to tie them together.

A chain breaks at a link when its two sides are pulled opposite ways, each harder than the link
holds. The lesser of those pulls is the link's *tension*. A strong link is safe, but its chain
freezes early in the anneal, and the strongest sets the scale of every other bias. So the fields
are shared out to balance the usual pull on each qubit, and each link is made only as strong as the
tension that it bears in typical states. Those are uniform choices, which know nothing of the
answer.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from qburn._runtime.machine import Array

__all__ = ["balanced_fields", "link_sides", "link_strengths"]

# A neighbour's mean spin is raised to this power, so that only one that seldom flips is balanced.
_SETTLED_POWER = 5
# A link gets this share of its greatest tension, as a rare break costs less than an early freeze.
_TENSION_SHARE = 0.8
# Against thermal breaks it also gets a share of the least energy that matters, and more for each
# qubit of its chain, since a long chain has more ways to break.
_FLOOR_SHARE, _SHARE_PER_QUBIT = 0.05, 0.11


def balanced_fields(fields: Array, pulls: sparse.csr_array, owners: Array, spins: Array) -> Array:
    """A field for each qubit. Those of a chain add up to its variable's.

    Args:
        fields: the field of each variable.
        pulls: qubits × variables: the coupling of each qubit to each other variable's chain.
        owners: the variable of each qubit.
        spins: typical states × variables.
    """
    means = spins.mean(axis=0)
    usual = pulls @ (np.sign(means) * np.abs(means) ** _SETTLED_POWER)
    return ((fields + np.bincount(owners, usual)) / np.bincount(owners))[owners] - usual


def link_sides(links: Array, owners: Array) -> sparse.csr_array:
    """links × qubits: the qubits that each link holds on to the rest of its chain.

    `links` has the two ends of each. A link that only closes a cycle holds none.
    """
    count, (tails, heads) = len(owners), links.T
    firsts = np.unique(owners, return_index=True)[1]
    # One more node, tied to the first qubit of every chain, lets one search span them all.
    ends = np.concatenate([tails, firsts]), np.concatenate([heads, 0 * firsts + count])
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (count + 1, count + 1))
    _, before = breadth_first_order(graph, count, directed=False)
    link_above = np.full(count + 1, -1)
    for near, far in ((tails, heads), (heads, tails)):
        link_above[far[before[far] == near]] = np.flatnonzero(before[far] == near)
    qubits = at = np.arange(count)
    pairs = [np.empty((2, 0), np.int64)]
    while (held := link_above[at] >= 0).any():
        qubits, at = qubits[held], at[held]
        pairs.append(np.array([link_above[at], qubits]))
        at = before[at]
    places = tuple(np.hstack(pairs))
    return sparse.csr_array((np.ones(len(places[0])), places), (len(links), count))


def link_strengths(
    forces: Array, sides: sparse.csr_array, owners: Array, link_owners: Array, gap: float
) -> Array:
    """The strength of each link.

    Args:
        forces: qubits × typical states: the field on each qubit, with the other chains' pulls.
        sides: from `link_sides`.
        owners, link_owners: the variable of each qubit, and of each link.
        gap: the least difference in energy that matters.
    """
    totals = np.add.reduceat(forces, np.unique(owners, return_index=True)[1])
    held = sides @ forces
    rest = totals[link_owners] - held
    tensions = np.where(held * rest < 0, np.minimum(np.abs(held), np.abs(rest)), 0)
    floors = gap * (_FLOOR_SHARE + _SHARE_PER_QUBIT * np.bincount(owners)[link_owners])
    return _TENSION_SHARE * tensions.max(axis=1) + floors
