"""Swap search on a cover: move one radius at a time, under row weights that grow.

Each step picks an unburned row. For a few radii, some whose fire ends near that row and some at
random, it finds the best candidate that burns it. It makes the best of those moves unless that adds
over a tenth to the unburned weight, and then adds 1 to the weight of every unburned row. A moved
radius rests for one step, and the weights are halved every 100 steps.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from qburn.clock import Clock
from qburn.cover.core import Cover
from qburn.machine import Array, as_int, cores, kernel

__all__ = ["swap_search"]

_INLINE_WORK = 2**22
_NEAR_TRIES, _RANDOM_TRIES = 2, 2
_HALF_LIFE = 100
_FINALISTS = 12


def swap_search(
    cover: Cover,
    *,
    seed: int,
    reads: int,
    steps: int,
    stop_early: bool = True,
    start: Array | None = None,
    threads: int | None = None,
    clock: Clock | None = None,
) -> Array:
    """The best choice of each read. The first begins at `start`, the others greedily or at random.

    A read depends only on the seed and its number. With `stop_early` the reads end at the
    lowest-numbered one that burns every row, so the number of threads never changes the result.
    """
    clock = clock or Clock()
    choices = np.full((reads, len(cover.groups)), -1, np.int64)
    start = choices[0].copy() if start is None else start.astype(np.int64)
    # Reads from wanted[0] on are abandoned, so it also stops the kernels from outside.
    wanted = np.array([reads], np.int64)
    solved = np.zeros(reads, np.bool_)
    problem = (cover.distances, cover.whole, cover.radii, cover.offsets, cover.members)

    def run(first: int, last: int, steps: int) -> None:
        state = (start, choices, solved, wanted)
        _reads(*problem, len(cover.spare), seed, first, last, steps, stop_early, *state)

    # Most covers are solved in less time than it takes to start a thread.
    step_cost = len(cover.rows) + int(cover.sizes.max())
    affordable = _INLINE_WORK // (8 * step_cost)
    if reads * steps <= affordable:
        run(0, reads, steps)
    elif stop_early:
        run(0, 1, min(steps, affordable))
    if reads * steps > affordable and not solved[0]:
        threads = threads or cores()
        size = 1 if stop_early else max(1, reads // (8 * threads))
        firsts, lock = iter(range(0, reads, size)), threading.Lock()

        def work() -> None:
            while True:
                with lock:
                    first = next(firsts, reads)
                if first >= wanted[0]:
                    return
                run(first, min(first + size, reads), steps)

        with ThreadPoolExecutor(threads) as pool:
            try:
                workers = [pool.submit(work) for _ in range(threads)]
                while wait(workers, min(clock.left, 0.1)).not_done and clock.left:
                    pass
            finally:
                wanted[0] = 0
        for worker in workers:
            worker.result()
    if stop_early and solved.any():
        choices = choices[: solved.argmax() + 1]
    return choices[choices[:, 0] >= 0]


@kernel
def _below(state: Array, limit: int) -> int:
    """A random number from 0 to limit − 1, by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ state[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return as_int((z >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))


@kernel
def _place(
    distances: Array, symmetric: bool, centre: int, radius: int, burned: Array, fires: Array
) -> None:
    """Move one radius to a centre. `burned` is the rows that this radius burns."""
    if symmetric:
        for row in range(len(fires)):
            now = distances[centre, row] <= radius
            fires[row] += np.int32(now) - np.int32(burned[row])
            burned[row] = now
    else:
        for row in range(len(fires)):
            now = distances[row, centre] <= radius
            fires[row] += np.int32(now) - np.int32(burned[row])
            burned[row] = now


@kernel
def _at_stake(burned: Array, fires: Array, listed: Array) -> Array:
    """The rows that would be unburned without the radius that burns `burned`."""
    size = np.uint64(0)
    for row in range(len(fires)):
        if fires[row] == burned[row]:
            listed[size] = row
            size += np.uint64(1)
    return listed[:size]


@kernel
def _best_move(
    distances: Array,
    group: Array,
    radius: int,
    target: int,
    at_stake: Array,
    weights: Array,
    budget: int,
    state: Array,
    work: Array,
) -> tuple[int, int]:
    """Of the candidates that burn the target, one that misses little of the weight at stake.

    Gives its position and the weight missed, or −1 if that is over `budget`. The heavy rows are
    counted first. The others come in random order, so that a few of them already tell which
    candidates are worth counting to the end.
    """
    alive, centres, losses, heavy_losses = work[0], work[1], work[2], work[3]
    count, reach = 0, distances[target]
    for i in range(len(group)):
        if reach[np.uint64(group[i])] <= radius:
            alive[count], centres[count], losses[count] = i, group[i], 0
            count += 1
    heavy = 0
    for i in range(len(at_stake)):
        if weights[at_stake[i]] > max(1, budget // 32):
            at_stake[heavy], at_stake[i] = at_stake[i], at_stake[heavy]
            heavy += 1
    done, goal = 0, heavy
    while True:
        for i in range(done, goal):
            j = i + _below(state, len(at_stake) - i) * (i >= heavy)
            row, at_stake[j] = at_stake[j], at_stake[i]
            reach, weight = distances[row], weights[row]
            for c in range(count):
                losses[c] += weight * (reach[np.uint64(centres[c])] > radius)
        done, stretch, cut = goal, 0.0, np.inf
        if done == heavy:
            for c in range(count):
                heavy_losses[c] = losses[c]
        elif count > _FINALISTS:
            stretch, least, total = (len(at_stake) - done) / (done - heavy), np.inf, 0.0
            for c in range(count):
                projected = losses[c] + stretch * (losses[c] - heavy_losses[c])
                least, total = min(least, projected), total + projected
            cut = (least + total / count) / 2 + 0.5
        kept = 0
        for c in range(count):
            loss, sure = losses[c], heavy_losses[c]
            alive[kept], centres[kept], losses[kept], heavy_losses[kept] = (
                alive[c],
                centres[c],
                loss,
                sure,
            )
            kept += (loss <= budget) & (loss + stretch * (loss - sure) <= cut)
        count = kept
        if count == 0 or done == len(at_stake):
            break
        goal = min(done + max(16, done - heavy), len(at_stake))
    best, ties = -1, 0
    for c in range(count):
        if losses[c] < budget:
            budget, ties = losses[c], 0
        if losses[c] == budget:
            ties += 1
            if _below(state, ties) == 0:
                best = alive[c]
    return best, budget


@kernel
def _reads(
    distances: Array,
    symmetric: bool,
    radii: Array,
    offsets: Array,
    members: Array,
    spare: int,
    seed: int,
    first: int,
    last: int,
    steps: int,
    stop_early: bool,
    start: Array,
    choices: Array,
    solved: Array,
    wanted: Array,
) -> None:
    groups, rows = len(radii), len(distances)
    burned, fires = np.empty((groups, rows), np.bool_), np.empty(rows, np.int32)
    weights, listed = np.empty(rows, np.int64), np.empty(rows + 1, np.int32)
    choice, tried = np.empty(groups, np.int64), np.empty(groups, np.int64)
    work, state = np.empty((4, distances.shape[1] + 1), np.int32), np.empty(1, np.uint64)

    for read in range(first, last):
        state[0] = np.uint64(seed) * np.uint64(0xD1342543DE82EF95) + np.uint64(read)
        burned[:], fires[:], weights[:], tried[:] = False, 0, 1, -1
        for k in range(groups - 1, -1, -1):
            if read >= wanted[0]:
                return
            group, stake = members[offsets[k] : offsets[k + 1]], _at_stake(burned[k], fires, listed)
            choice[k] = start[k] if read == 0 else -1
            if choice[k] < 0 and read % 4 != 3 and len(stake):
                target = as_int(stake[_below(state, len(stake))])
                choice[k], _ = _best_move(
                    distances, group, radii[k], target, stake, weights, rows, state, work
                )
            if choice[k] < 0:
                choice[k] = _below(state, len(group))
            _place(distances, symmetric, group[choice[k]], radii[k], burned[k], fires)
        fewest = rows + 1
        for step in range(steps + 1):
            if read >= wanted[0]:
                return
            if step % _HALF_LIFE == _HALF_LIFE - 1:
                for row in range(rows):
                    weights[row] = (weights[row] + 1) // 2
            count = budget = 0
            for row in range(rows):
                if fires[row] == 0:
                    weights[row] += 1
                    listed[count] = row
                    count, budget = count + 1, budget + weights[row]
            if count < fewest:
                fewest = count
                for k in range(groups):
                    choices[read, k] = choice[k]
            if count <= spare:
                solved[read] = True
                if stop_early and read < wanted[0]:
                    wanted[0] = read + 1
                break
            target, budget = as_int(listed[_below(state, count)]), budget + budget // 10
            mover = move = -1
            for attempt in range(_NEAR_TRIES + _RANDOM_TRIES):
                k = _below(state, groups)
                if attempt < _NEAR_TRIES:
                    least = 1 << 30
                    for other in range(groups):
                        centre = members[offsets[other] + choice[other]]
                        gap = 4 * (distances[target, centre] - radii[other]) + _below(state, 8)
                        if gap < least and tried[other] != step:
                            k, least = other, gap
                if tried[k] != step:
                    tried[k] = step
                    group, stake = (
                        members[offsets[k] : offsets[k + 1]],
                        _at_stake(burned[k], fires, listed),
                    )
                    position, loss = _best_move(
                        distances, group, radii[k], target, stake, weights, budget, state, work
                    )
                    if position >= 0:
                        mover, move, budget = k, position, loss
            if mover >= 0:
                choice[mover], tried[mover] = move, step + 1
                centre = members[offsets[mover] + move]
                _place(distances, symmetric, centre, radii[mover], burned[mover], fires)
