"""Swap search on a cover: its reads, shared among threads and stopped in time."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, cores
from qburn.cover.core import Cover
from qburn.cover.swap_moves import CoverArrays, Reads, run_reads

__all__ = ["swap_search"]

_INLINE_WORK = 2**22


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
    wanted = np.array([reads], np.int64)
    solved = np.zeros(reads, np.bool_)
    symmetric = cover.whole and cover.problem.subset is None and not cover.problem.graph.directed
    layout = CoverArrays(
        cover.distances, symmetric, cover.radii, cover.offsets, cover.members, len(cover.spare)
    )
    shared = Reads(seed, stop_early, start, choices, solved, wanted)

    def run(first: int, last: int, steps: int) -> None:
        run_reads(layout, shared, first, last, steps)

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
