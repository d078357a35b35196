"""Sharing two cores among parts that work on the same bounds, so that none holds the clock."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.machine import cores, keep_to
from qburn.errors import BackendError, TooLargeError
from qburn.search.bounds import Settled
from qburn.search.context import Search

__all__ = ["Part", "run_parts", "stepwise"]


@dataclass(eq=False)
class Part:
    """`turn` works for about the given seconds, and gives the share of time it now deserves.

    `stale` is the time that it has spent since a bound last moved in one of its turns. Its share
    is multiplied by a `factor` that follows what the other parts do, and at 0 it waits for them.
    """

    turn: Callable[[float], float]
    share: float = 1.0
    stale: float = 0.0
    factor: Callable[[], float] = lambda: 1.0
    busy: bool = False


def stepwise(steps: Iterator[None], share: float = 1.0) -> Callable[[float], float]:
    """A part's `turn`, which takes these steps until there are no more."""

    def turn(seconds: float) -> float:
        clock = Clock(seconds)
        return share if any(not clock.left for _ in steps) else 0.0

    return turn


def run_parts(search: Search, parts: Sequence[Part]) -> None:
    """Until the bounds meet or no part is left. The search's clock is stopped then.

    A turn goes to the idle part that is least stale for its share.
    """
    bounds, clock, lock = search.bounds, search.clock, threading.Lock()

    def next_part() -> Part | None:
        while bounds.open():
            clock.check()
            with lock:
                idle = [(part, part.share * part.factor()) for part in parts if not part.busy]
                claims = {part: part.stale / share for part, share in idle if share}
                if part := min(claims, key=claims.__getitem__, default=None):
                    part.busy = True
                if part or not any(part.busy for part in parts):
                    return part
            time.sleep(0.02)
        return None

    def work(share: int) -> None:
        keep_to(share)
        try:
            while part := next_part():
                before, watch = bounds.open(), Clock()
                try:
                    part.share = part.turn(max(0.06, part.stale / 2))
                except (TooLargeError, BackendError) as error:
                    search.note(f"a part of auto was left out: {error}")
                    part.share = 0
                part.stale = part.stale + watch.elapsed if bounds.undecided == before else 0.0
                part.busy = False
        except BaseException as error:
            clock.stop()
            if not isinstance(error, Settled | OutOfTime):
                raise

    with ThreadPoolExecutor(count := min(cores(), 2)) as pool:
        try:
            workers = [pool.submit(work, cores() // count) for _ in range(count)]
            while wait(workers, 0.1).not_done:
                pass
        except BaseException:
            clock.stop()
            raise
    for worker in workers:
        worker.result()
    if bounds.undecided:
        clock.check()
