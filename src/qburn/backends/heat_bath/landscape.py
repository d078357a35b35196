"""A model's energies as whole numbers for the sweeps to add up, and temperatures that suit it."""

import math

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.heat_bath.sweeps import Chain, Landscape
from qburn.cover.tiles import SIDE, Tiles
from qburn.formulations.squares import QuboModel

__all__ = ["default_beta_range", "landscape", "new_chain"]

# 32-bit sums are quicker. They are used if the lightest row is then worth so many units or more.
_FINEST = 2**10
# An anneal starts where a 400th of the rows' weight is one unit of temperature. On grids, roads
# and meshes the large balls still move there, and a start 4 times as hot or cold did no better.
_HOT_SHARE = 1 / 400
# It ends where leaving the lightest row unburned is e² times less likely than not, even if every
# candidate would do so. Warmer than that, spare sources gather in the largest component.
_COLD_MARGIN = 2.0


def default_beta_range(model: QuboModel) -> tuple[float, float]:
    """The first and last inverse temperature, from what it costs to leave each row unburned."""
    unburned = model.slopes + model.curvatures if len(model.rows) else np.ones(1)
    hot = max(2 * math.sqrt(unburned.max() * unburned.mean()), _HOT_SHARE * unburned.sum())
    cold = unburned.min() / (_COLD_MARGIN + math.log(model.cover.size))
    return float(1 / hot), float(1 / cold)


def landscape(model: QuboModel, tiles: Tiles) -> tuple[Landscape, float]:
    """The model by the tiles' places, and how many of its whole units make one of energy."""
    cover, rows = model.cover, len(tiles.nearest) * SIDE
    # One more fire's price is a straight line from the second fire on: flat in sQUBO.
    first, second, third = np.diff(model.row_energies(np.arange(4)[:, None]), axis=0)
    step = third - second
    prices = np.array([first, second - step, step])
    dearest = np.maximum(np.abs(first), np.abs(prices[1]) + len(cover.groups) * np.abs(step))
    dtype, scale = _fixed_point(max(dearest.sum(), 1e-300), np.abs(first).min(initial=np.inf))
    whole: Array = np.zeros((3, rows), dtype)
    whole[:, : len(tiles.rows)] = np.rint(prices[:, tiles.rows] * scale)

    place = np.argsort(tiles.centres)
    beyond = 1 << (np.iinfo(dtype).bits - 2)
    barred = np.full((len(cover.groups), tiles.nearest.shape[1] * SIDE), beyond, dtype)
    for source, group in enumerate(cover.groups.values()):
        barred[source, place[group]] = 0
    radii = cover.radii.astype(tiles.cells.dtype)
    return Landscape(radii, whole[0], whole[1], whole[2], barred), scale


def _fixed_point(largest_sum: float, lightest: float) -> tuple[type, float]:
    """A type and a power of two, with which no sum passes a quarter of the type's range."""
    scale = 2.0 ** min(29 - math.ceil(math.log2(largest_sum)), 200)
    return (np.int32, scale) if lightest * scale >= _FINEST else (np.int64, scale * 2.0**32)


def new_chain(tiles: Tiles, land: Landscape) -> Chain:
    """A chain in which no source stands anywhere yet."""
    sources, rows, blocks = len(land.radii), len(land.first), tiles.nearest.shape[1]

    def sums(*shape: int) -> Array:
        return np.zeros(shape, land.first.dtype)

    return Chain(
        centre=np.full(sources, -1),
        distance=np.full((sources, rows), land.radii[-1] + 1, tiles.cells.dtype),
        fires=np.zeros(rows, np.int32),
        prices=sums(sources, rows),
        costs=land.barred.copy(),
        changes=sums(rows),
        cut=np.zeros(blocks + 1, np.int32),
        inside=sums(blocks),
        lowest=sums(blocks),
        odds=np.zeros(blocks),
        random=np.zeros(1, np.uint64),
        compared=np.zeros(1, np.int64),
    )
