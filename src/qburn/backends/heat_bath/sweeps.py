"""The heat bath's compiled loops. The package's docstring has the method.

Energies are whole numbers here, so sums that are kept up to date never drift. Rows and centres are
counted by their places in the tiles. Indices are unsigned in the inner loops, since numba would
otherwise test each for being negative, and the loops would not become vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np

from qburn._runtime.kernels import as_int, kernel, lowest_bit, popcount, prefetch
from qburn._runtime.machine import Array
from qburn.backends.heat_bath.lanes import add_within, least_of, nonzero_bits
from qburn.cover.tiles import SIDE, Tiles

__all__ = ["Chain", "Landscape", "run_reads"]

_SIDE = np.uint64(SIDE)
# exp(−37) is less than the spacing of the uniform draws, so no draw can fall below it.
_NEVER = 37.0


class Landscape(NamedTuple):
    """The energy of the one-hot states.

    Attributes:
        radii: of each source that is annealed, in ascending order.
        first, base, step: one more fire on a row that has c adds `first` if c is 0, and otherwise
            `base` + c × `step`. All three are 0 in the padding.
        barred: sources × centres: 0 for a candidate, and otherwise more than any energy.
    """

    radii: Array
    first: Array
    base: Array
    step: Array
    barred: Array


class Chain(NamedTuple):
    """One thread's state, which each of its reads uses in turn.

    Attributes:
        centre: where each source stands.
        distance: sources × rows: how far each row is from there.
        fires: how many sources burn each row.
        prices: sources × rows: what burning the row added to the energy, at the source's last turn.
        costs: sources × centres: `barred`, plus those prices over the ball around the centre.
        changes: for each row, how its price has changed since.
        cut: the blocks of centres of which some are within the radius of a row, and some are not.
        inside: for each block of centres, the changes that all of them are yet to get.
        lowest, odds: for each block of centres, its least cost, and the running sum of the weights.
        random: the generator's one word.
        compared: one number: how many distances have been compared with a radius.
    """

    centre: Array
    distance: Array
    fires: Array
    prices: Array
    costs: Array
    changes: Array
    cut: Array
    inside: Array
    lowest: Array
    odds: Array
    random: Array
    compared: Array


@kernel
def run_reads(
    tiles: Tiles,
    land: Landscape,
    chain: Chain,
    schedule: tuple[float, float, int],
    seeds: Array,
    ends: Array,
    stop: Array,
) -> None:
    """Anneal once for each seed, and write each source's last centre into that row of `ends`.

    `schedule` is the first β, the last β and the number of sweeps. Once another thread has set
    `stop[0]`, the reads that are not finished are left as they are.
    """
    hot, cold, sweeps = schedule
    sources = len(land.radii)
    for read in range(len(seeds)):
        chain.random[0] = seeds[read]
        _scatter(tiles, land, chain)
        for sweep in range(sweeps):
            beta = cold * (hot / cold) ** ((sweeps - 1 - sweep) / max(sweeps - 1, 1))
            for source in range(sources - 1, -1, -1):
                if stop[0]:
                    return
                _exchange(land, chain, source, beta)
                _reprice(tiles, land, chain, source)
                _move(tiles, land, chain, source, _draw(land, chain, source, beta))
        for source in range(sources):
            ends[read, source] = chain.centre[source]


@kernel
def _uniform(chain: Chain) -> float:
    """A draw from [0, 1), by SplitMix64 (Steele, Lea and Flood)."""
    chain.random[0] += np.uint64(0x9E3779B97F4A7C15)
    word = chain.random[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return as_int((word ^ (word >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def _scatter(tiles: Tiles, land: Landscape, chain: Chain) -> None:
    """Put each source on a uniformly random candidate. Prices and costs still match each other."""
    for source in range(len(land.radii)):
        centre = as_int(_uniform(chain) * len(tiles.centres))
        while land.barred[source, centre]:
            centre = as_int(_uniform(chain) * len(tiles.centres))
        _move(tiles, land, chain, source, centre)


@kernel
def _move(tiles: Tiles, land: Landscape, chain: Chain, source: int, centre: int) -> None:
    if centre == chain.centre[source]:
        return
    chain.centre[source] = centre
    distance, fires, radius = chain.distance[source], chain.fires, land.radii[source]
    block, lane, longest, cells = centre // SIDE, centre % SIDE, land.radii[-1], tiles.cells
    for row in range(np.uint64(len(fires))):
        fires[row] -= distance[row] <= radius
        distance[row] = longest + 1
    for row_block in range(len(tiles.nearest)):
        if tiles.nearest[row_block, block] <= longest:
            cell, stride = tiles.start[row_block, block] + lane, tiles.stride[row_block]
            if tiles.symmetric:  # The centre's own row has the same distances in one line.
                cell, stride = tiles.start[block, row_block] + lane * tiles.stride[block], 1
            for i in range(SIDE):
                distance[np.uint64(row_block * SIDE + i)] = cells[np.uint64(cell + i * stride)]
    for row in range(np.uint64(len(fires))):
        fires[row] += distance[row] <= radius


@kernel
def _reprice(tiles: Tiles, land: Landscape, chain: Chain, source: int) -> None:
    """Bring the source's costs up to date: from its last turn, or afresh if that is less work."""
    distance, prices, costs = chain.distance[source], chain.prices[source], chain.costs[source]
    first, base, step, radius = land.first, land.base, land.step, land.radii[source]
    fires, changes, moved, priced = chain.fires, chain.changes, np.int32(0), np.int32(0)
    for row in range(np.uint64(len(fires))):
        changes[row] = fires[row] - (distance[row] <= radius)
    for row in range(np.uint64(len(fires))):
        others = changes[row]
        changes[row] = base[row] + others * step[row] + (others == 0) * (first[row] - base[row])
    for row in range(np.uint64(len(fires))):
        changes[row], prices[row] = changes[row] - prices[row], changes[row]
        moved = np.int32(moved + (changes[row] != 0))
        priced = np.int32(priced + (prices[row] != 0))
    if priced < moved:
        for row in range(np.uint64(len(fires))):
            changes[row] = prices[row]
        for centre in range(np.uint64(len(costs))):
            costs[centre] = land.barred[source, centre]
    if moved:
        _add_changes(tiles, chain, costs, radius)


@kernel
def _add_changes(tiles: Tiles, chain: Chain, costs: Array, radius: int) -> None:
    """Add each row's change to the cost of every centre within the radius of it."""
    cells, changes, cut, inside = tiles.cells, chain.changes, chain.cut, chain.inside
    for row_block in range(len(tiles.nearest)):
        rows = nonzero_bits(changes, row_block * SIDE)
        if not rows:
            continue
        nearest, farthest = tiles.nearest[row_block], tiles.farthest[row_block]
        start, count, total = tiles.start[row_block], np.uint64(0), 0
        for block in range(np.uint64(len(nearest))):  # List the tiles that the radius cuts.
            cut[count] = block
            count += np.uint64((nearest[block] <= radius) & (farthest[block] > radius))
        chain.compared[0] += popcount(rows) * as_int(count) * SIDE
        while rows:
            lane = lowest_bit(rows)
            rows &= rows - np.uint64(1)
            change, line = changes[row_block * SIDE + lane], lane * tiles.stride[row_block]
            ahead = lowest_bit(rows) * tiles.stride[row_block] if rows else line
            total += change
            for i in range(count):
                tile = np.uint64(cut[i])
                prefetch(cells, start[tile] + ahead)
                add_within(costs, tile * _SIDE, cells, start[tile] + line, radius, change)
        for block in range(np.uint64(len(nearest))):
            inside[block] += total if farthest[block] <= radius else 0
    for block in range(np.uint64(len(inside))):
        whole, inside[block] = inside[block], 0
        if whole:
            for centre in range(block * _SIDE, block * _SIDE + _SIDE):
                costs[centre] += whole


@kernel
def _draw(land: Landscape, chain: Chain, source: int, beta: float) -> int:
    """A centre, with probability in proportion to exp(−β cost).

    It is drawn as if each block's centres were all as good as its best, and kept with the
    probability that corrects for that. So few exponentials are needed, and the draw is exact.
    """
    costs, lowest, odds = chain.costs[source], chain.lowest, chain.odds
    best = costs[0]
    for block in range(len(lowest)):
        lowest[block] = least_of(costs, block * SIDE)
        best = min(best, lowest[block])
    total = 0.0
    for block in range(len(lowest)):
        gap = beta * (lowest[block] - best)
        total += math.exp(-gap) if gap < _NEVER else 0.0
        odds[block] = total
    while True:
        mark, block, last = _uniform(chain) * total, 0, len(odds) - 1
        while block < last:
            middle = (block + last) // 2
            block, last = (middle + 1, last) if odds[middle] <= mark else (block, middle)
        centre = block * SIDE + as_int(_uniform(chain) * SIDE)
        rise = beta * (costs[centre] - lowest[block])
        if _accepts(chain, rise) and not land.barred[source, centre]:
            return centre


@kernel
def _accepts(chain: Chain, rise: float) -> bool:
    """True with probability min(1, exp(−rise))."""
    return rise <= 0 or (rise < _NEVER and _uniform(chain) < math.exp(-rise))


@kernel
def _exchange(land: Landscape, chain: Chain, source: int, beta: float) -> None:
    """Let the source trade centres with a random other one, by Metropolis's rule."""
    other = as_int(_uniform(chain) * len(land.radii))
    small, large = min(source, other), max(source, other)
    inner, outer, centre = land.radii[small], land.radii[large], chain.centre
    if inner == outer or land.barred[small, centre[large]] or land.barred[large, centre[small]]:
        return
    growing, shrinking, fires = chain.distance[small], chain.distance[large], chain.fires
    first, base, step, changes = land.first, land.base, land.step, chain.changes
    for row in range(np.uint64(len(fires))):
        gains = (growing[row] > inner) & (growing[row] <= outer)
        loses = (shrinking[row] > inner) & (shrinking[row] <= outer)
        changes[row] = np.int32(gains) - np.int32(loses)
    rise = 0
    for block in range(len(fires) // SIDE):
        rows = nonzero_bits(changes, block * SIDE)
        while rows:
            row = block * SIDE + lowest_bit(rows)
            others = fires[row] + min(changes[row], 0)
            rise += changes[row] * (base[row] + others * step[row] if others else first[row])
            rows &= rows - np.uint64(1)
    if _accepts(chain, beta * rise):
        centre[small], centre[large] = centre[large], centre[small]
        for row in range(np.uint64(len(fires))):
            fires[row] += changes[row]
            growing[row], shrinking[row] = shrinking[row], growing[row]
