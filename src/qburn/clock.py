"""Deadlines."""

import math
import time

__all__ = ["Clock", "OutOfTime", "pause", "resume"]

# How many pauses are open, when the first of them began, and how long earlier ones lasted.
_pauses = (0, 0.0, 0.0)


def pause() -> bool:
    """Stop every clock, as compiling does. Pauses nest, and this says if it is the outermost."""
    global _pauses
    depth, since, total = _pauses
    _pauses = (depth + 1, since if depth else time.monotonic(), total)
    return depth == 0


def resume() -> None:
    global _pauses
    depth, since, total = _pauses
    _pauses = (depth - 1, since, total + (time.monotonic() - since) * (depth == 1))


def _now() -> float:
    depth, since, total = _pauses
    return (since if depth else time.monotonic()) - total


class OutOfTime(Exception):
    """A deadline passed. The search catches this and returns the best that it has."""


class Clock:
    """Counts from its creation towards a limit in seconds, or towards none."""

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
        if self.left == 0:
            raise OutOfTime
