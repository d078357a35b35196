"""Covers whose rows are only the witnesses.

Each is a relaxation of the whole cover: a burning sequence of length g gives a solution. So if one
is infeasible, b(G) > g. A solution need not burn the graph, and has to be checked.
"""

from collections.abc import Iterable

import numpy as np

from qburn.cover.core import Cover
from qburn.cover.masks import maximal_centres
from qburn.cover.witnesses import Witnesses
from qburn.machine import Array, in_threads

__all__ = ["reduced_cover", "row_cover", "shrunk_cover"]


def row_cover(witnesses: Witnesses, length: int) -> Cover:
    """Every vertex stays a candidate for every radius, as in the paper's row generation."""
    vertices = np.arange(witnesses.graph.n, dtype=np.int32)
    rows = np.array(witnesses.vertices, np.int32)
    return Cover(
        length, rows, vertices, witnesses.distances, dict.fromkeys(range(length), vertices)
    )


def reduced_cover(witnesses: Witnesses, length: int) -> Cover:
    """Each radius keeps one candidate for each maximal set of witnesses that it can burn."""
    groups, _ = _maximal_groups(witnesses.distances, range(length), witnesses.remoteness)
    return _assemble(witnesses, length, np.arange(len(witnesses)), groups, {}, ())


def shrunk_cover(witnesses: Witnesses, length: int) -> Cover:
    """The reduced cover with as few variables as it can have, but at least one.

    A radius whose candidates each burn one row is spare. The largest radius drops its one-row
    candidates: if it needed one, it could trade places with a smaller radius that burns more. Left
    with one candidate, it is fixed, its rows go, and the next radius is the largest. Last, a row
    goes if other rows imply it.
    """
    live, distances, fixed = np.arange(len(witnesses)), witnesses.distances, dict[int, int]()
    for top in range(length - 1, -1, -1):
        groups, widest = _maximal_groups(distances, range(top + 1), witnesses.remoteness)
        if widest[top] > 1:
            groups[top] = groups[top][(distances[:, groups[top]] <= top).sum(axis=0) > 1]
        # The backend must be left something to answer, so the last group is never fixed.
        if len(groups[top]) > 1 or widest[top] == len(live) or top == 0:
            break
        fixed[top] = int(groups[top][0])
        left = distances[:, fixed[top]] > top
        live, distances = live[left], distances[left]
    spare = tuple(r for r in range(top) if widest[r] == 1 or widest[top] == len(live))
    groups = {r: groups[r] for r in sorted(groups.keys() - spare)}
    reach = np.hstack([distances[:, group] <= r for r, group in groups.items()])
    return _assemble(witnesses, length, live[_needed_rows(reach, len(spare))], groups, fixed, spare)


def _maximal_groups(
    distances: Array, radii: Iterable[int], remoteness: Array
) -> tuple[dict[int, Array], dict[int, int]]:
    """For each radius, its candidate vertices and the most rows that one of them burns."""
    radii = list(radii)
    alike = {r: r for r in radii}
    if len(radii) > 32:  # Radii beyond the longest distance all have the same candidates.
        longest = int(distances.max(where=distances <= radii[-1], initial=0))
        alike = {r: min(r, longest) for r in radii}
    distinct = sorted(set(alike.values()))
    threads = None if distances.size > 2**17 else 1
    found = in_threads(lambda r: maximal_centres(distances, r, remoteness), distinct, threads)
    by_radius = dict(zip(distinct, found, strict=True))
    return (
        {r: by_radius[alike[r]][0] for r in radii},
        {r: by_radius[alike[r]][1] for r in radii},
    )


def _needed_rows(reach: Array, spare: int) -> Array:
    """Row b implies row a if whatever burns b burns a.

    A spare radius may be what mends b, so a can go only if more rows imply it than can be mended.
    """
    ones = reach.astype(np.float32)
    implies = ones @ (1 - ones).T == 0
    np.fill_diagonal(implies, False)
    needed = np.ones(len(reach), bool)
    for a in np.flatnonzero(implies.sum(axis=0) > spare):
        needed[a] = implies[needed, a].sum() <= spare
    return needed


def _assemble(
    witnesses: Witnesses,
    length: int,
    live: Array,
    groups: dict[int, Array],
    fixed: dict[int, int],
    spare: tuple[int, ...],
) -> Cover:
    centres = np.unique(np.concatenate(list(groups.values())))
    return Cover(
        length,
        np.array(witnesses.vertices, np.int32)[live],
        centres,
        np.ascontiguousarray(witnesses.distances[np.ix_(live, centres)]),
        {r: np.searchsorted(centres, group) for r, group in groups.items()},
        fixed,
        spare,
    )
