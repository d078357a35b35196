"""Deadlines. Nothing is interrupted: long work calls its clock's `check` between bounded steps."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["Clock", "OutOfTime", "paused"]

# How many pauses are open, when the first of them began, and how long earlier ones lasted.
_pauses = (0, 0.0, 0.0)
_changing = threading.Lock()


@contextmanager
def paused() -> Iterator[None]:
    """Stop every clock, as compiling a kernel does. Pauses nest, on any threads."""
    global _pauses
    with _changing:
        depth, since, total = _pauses
        _pauses = (depth + 1, since if depth else time.monotonic(), total)
    try:
        yield
    finally:
        with _changing:
            depth, since, total = _pauses
            _pauses = (depth - 1, since, total + (time.monotonic() - since) * (depth == 1))


def _now() -> float:
    depth, since, total = _pauses
    return (since if depth else time.monotonic()) - total


class OutOfTime(Exception):
    """A deadline passed. The search catches this and returns the best that it has."""


class Clock:
    """Counts from its creation towards a limit in seconds, or towards none.

    It also runs out when an `outer` clock does.
    """

    def __init__(self, limit: float | None = None, outer: "Clock | None" = None) -> None:
        self._start, self._outer = _now(), outer
        self._limit = math.inf if limit is None else limit

    @property
    def elapsed(self) -> float:
        return _now() - self._start

    @property
    def left(self) -> float:
        own = max(0.0, self._limit - self.elapsed)
        return min(own, self._outer.left) if self._outer else own

    def within(self, seconds: float) -> "Clock":
        """A clock that runs out after `seconds`, or with this one."""
        return Clock(seconds, self)

    def stop(self) -> None:
        """Run out now, which ends the work on any thread that minds this clock."""
        self._limit = 0.0

    def check(self) -> None:
        """Raise `OutOfTime` if no time is left."""
        if self.left == 0:
            raise OutOfTime
