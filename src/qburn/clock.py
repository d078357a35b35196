"""Deadlines."""

import math
import time

__all__ = ["Clock", "OutOfTime"]


class OutOfTime(Exception):
    """A deadline passed. The search catches this and returns the best that it has."""


class Clock:
    """Counts from its creation towards a limit in seconds, or towards none."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = time.monotonic()
        self._limit = math.inf if limit is None else limit

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    def within(self, seconds: float) -> "Clock":
        """A clock that runs out after `seconds`, or with this one."""
        return Clock(min(seconds, self.left))

    def check(self) -> None:
        if self.left == 0:
            raise OutOfTime
