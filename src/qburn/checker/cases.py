"""Checking a proof by cases, in whole numbers.

A case gives each source a list of balls, at first the maximal ones of its radius. Suppose that one
ball from each list burns every row. Then under any weights, those balls together weigh at least as
much as the rows. So the case is closed if even the heaviest weigh less, and otherwise a ball can go
if it is too light beside the heaviest of the other sources. What is left is split by whether one
source burns one row, and the supposed balls lie on one of the two sides. So if every case is
closed, there are none.
"""

import base64
import zlib
from typing import NamedTuple

import numpy as np

from qburn._runtime.kernels import as_int, light_kernel, one_pass_kernel
from qburn._runtime.machine import Array
from qburn.checker.balls import Balls, grown_balls, maximal, unbeaten
from qburn.checker.claim import Claim, Flaw, counted
from qburn.records.certificate import FEW_ROWS, MOST_ROWS, StoredCase

__all__ = ["check_cases"]


class PackedBalls(NamedTuple):
    """Ball b's words that are not empty are `words[starts[b]:starts[b + 1]]`, at those `places`."""

    starts: Array
    places: Array
    words: Array


class Choices(NamedTuple):
    """One case: source s may take the balls `numbers[offsets[s]:offsets[s + 1]]`."""

    numbers: Array
    offsets: Array

    def where(self, kept: Array) -> "Choices | None":
        """With only the balls that the mask keeps, or None if that leaves a source none."""
        positions = np.flatnonzero(kept)
        offsets = np.searchsorted(positions, self.offsets)
        return Choices(self.numbers[positions], offsets) if np.diff(offsets).all() else None


def check_cases(claim: Claim, cases: list[StoredCase], version: int) -> str:
    """Why the claim holds, given the cases of a certificate of that format version."""
    if len(claim.rows) > MOST_ROWS:
        raise Flaw(f"it may name at most {MOST_ROWS:,} vertices")
    if version < 3:
        return _replay(claim, cases, thorough=False, chained=True)
    if len(claim.rows) > FEW_ROWS:
        # Comparing every two balls is slow here, and a proof that holds without that is as good.
        try:
            return _replay(claim, cases, thorough=False)
        except Flaw:
            pass
    return _replay(claim, cases, thorough=True)


def _replay(claim: Claim, cases: list[StoredCase], *, thorough: bool, chained: bool = False) -> str:
    """If `chained`, as in format version 2, an open case with no split goes on as the next one."""
    balls, whole = _first_case(claim, thorough)
    waiting: list[Choices | None] = [whole]  # None stands for a case that is closed already.
    closed, closest = 0, (0, 1)
    for case in cases:
        claim.clock.check()
        if not waiting:
            raise Flaw("it lists more cases than it opens")
        left, weights = waiting.pop(), _weights(case, claim)
        if left:
            total = int(weights.sum())
            left, capacity = _narrowed(balls, left, weights)
            if capacity < total and capacity * closest[1] >= closest[0] * total:
                closest = capacity, total
        if case.split:
            waiting += _sides(balls, left, *case.split)[::-1] if left else [None, None]
        elif left and chained:
            waiting.append(left)
        elif left:
            raise Flaw("a case is left open")
        else:
            closed += 1
    if waiting:
        raise Flaw("a case is left open")
    return (
        f"every way to burn {counted(len(claim.rows), 'vertex', 'vertices')} in {claim.rounds} "
        f"falls under one of {counted(closed, 'case')}, and in the closest they weigh "
        f"{closest[1]:,} and the balls can cover at most {closest[0]:,}"
    )


def _first_case(claim: Claim, thorough: bool) -> tuple[PackedBalls, Choices]:
    """Every source has all the maximal balls of its level, and unless `thorough`, a few more."""
    levels = []
    for balls in grown_balls(claim):
        if thorough:
            near = unbeaten(claim, balls) if len(claim.rows) > FEW_ROWS else None
            levels.append(_packed(balls, maximal(claim, balls, near)))
        else:
            levels.append(_packed(balls, unbeaten(claim, balls)))
    counts, places, words = (np.concatenate(column) for column in zip(*levels, strict=True))
    numbers = np.split(
        np.arange(len(counts), dtype=np.uint32), np.cumsum([len(each[0]) for each in levels])[:-1]
    )
    groups = [group for group in numbers for _ in range(claim.problem.sources_per_round)]
    whole = Choices(np.concatenate(groups), np.cumsum([0, *map(len, groups)]))
    return PackedBalls(np.concatenate([[0], np.cumsum(counts)]), places, words), whole


def _packed(balls: Balls, centres: Array) -> tuple[Array, Array, Array]:
    """How many words each of these balls fills, and their places and bits."""
    room = int(np.minimum(np.diff(balls.spans[centres])[:, 0], balls.sizes[centres]).sum()) + 1
    counts = np.empty(len(centres), np.int64)
    places, words = np.empty(room, np.uint16), np.empty(room, np.uint64)
    used = _pack(balls, centres, counts, places, words)
    return counts, places[:used], words[:used]


def _weights(case: StoredCase, claim: Claim) -> Array:
    """The case's weights, with zeros to fill the last word."""
    rows = len(claim.rows)
    try:
        roots = zlib.decompressobj().decompress(base64.b64decode(case.roots), rows + 1)
    except (ValueError, zlib.error):
        roots = b""
    if len(roots) != rows:
        raise Flaw("each case needs one weight for each vertex")
    if case.split and not (0 <= case.split[0] < claim.sources and 0 <= case.split[1] < rows):
        raise Flaw("a case is split on a source or a vertex that is not there")
    return np.frombuffer(roots + bytes(-rows % 64), np.uint8).astype(np.uint32) ** 2


def _narrowed(balls: PackedBalls, case: Choices, weights: Array) -> tuple[Choices | None, int]:
    """What the weights leave of a case, and how much its heaviest balls weigh together."""
    totals = np.empty(len(case.numbers), np.int64)
    _weigh(balls, case.numbers, weights, np.empty(32 * len(weights), np.uint32), totals)
    heaviest = np.maximum.reduceat(totals, case.offsets[:-1])
    capacity = int(heaviest.sum())
    excess = capacity - int(weights.sum())
    if excess < 0:
        return None, capacity
    return case.where(totals >= (heaviest - excess).repeat(np.diff(case.offsets))), capacity


def _sides(balls: PackedBalls, case: Choices, source: int, row: int) -> list[Choices | None]:
    """The case in which the source burns the row, and the one in which it does not."""
    mine = slice(*case.offsets[source : source + 2])
    burns, spares = np.ones((2, len(case.numbers)), np.bool_)
    _hold(balls, case.numbers[mine], row, burns[mine])
    spares[mine] = ~burns[mine]
    return [case.where(burns), case.where(spares)]


@light_kernel
def _pack(balls: Balls, centres: Array, counts: Array, places: Array, words: Array) -> int:
    used = as_int(0)
    for i in range(len(centres)):
        v, before = centres[i], used
        for w in range(balls.spans[v, 0], balls.spans[v, 1]):
            places[used], words[used] = w, balls.words[v, w]
            used += balls.words[v, w] != 0
        counts[i] = used - before
    return used


@one_pass_kernel
def _weigh(balls: PackedBalls, numbers: Array, weights: Array, sums: Array, totals: Array) -> None:
    """`sums` is filled first, with the weight of each of the 256 subsets of each eight rows."""
    for eight in range(len(weights) // 8):
        first = np.uint64(256 * eight)
        sums[first] = 0
        for bit in range(8):
            half, weight = np.uint64(1 << bit), weights[8 * eight + bit]
            for subset in range(first, first + half):
                sums[subset + half] = sums[subset] + weight
    starts, places, words = balls
    for i in range(len(numbers)):
        total = as_int(0)
        for at in range(np.uint64(starts[numbers[i]]), np.uint64(starts[numbers[i] + 1])):
            word, first = words[at], np.uint64(2048) * places[at]
            for byte in range(8):
                subset = word >> np.uint64(8 * byte) & np.uint64(255)
                total += as_int(sums[first + np.uint64(256 * byte) + subset])
        totals[i] = total


@light_kernel
def _hold(balls: PackedBalls, numbers: Array, row: int, holds: Array) -> None:
    for i in range(len(numbers)):
        holds[i] = False
        for at in range(balls.starts[numbers[i]], balls.starts[numbers[i] + 1]):
            if balls.places[at] == row // 64:
                holds[i] = balls.words[at] >> np.uint64(row % 64) & np.uint64(1) != 0
