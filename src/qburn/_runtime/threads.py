"""The process's other threads: what they are running, and waiting for them to stop."""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

__all__ = ["THREAD_NAME", "Stragglers", "frames_of", "raise_exit_in", "selves_of", "setting"]

THREAD_NAME = "qburn-solver"
# A thread that is in one of these modules waits for another thread, or for a task.
_WAITING = {"threading", "queue", "selectors", "concurrent.futures.thread", "multiprocessing.pool"}
_POLL = 0.01  # Seconds between two looks.
_PATIENCE, _URGENT_PATIENCE = 1.0, 10.0  # Seconds for which stragglers are awaited.
_QUIET = 0.1  # A pool's worker looks idle between two tasks, but not for this many seconds.


class Stragglers:
    """The threads that may go on working for an object after its calls have ended."""

    def __init__(self) -> None:
        self._begun: set[threading.Thread] = set()
        self._insisted: dict[threading.Thread, float] = {}

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Around a call, to note the threads that begin during it."""
        before = set(threading.enumerate())
        try:
            yield
        finally:
            self._begun |= {*threading.enumerate()} - before

    def insists(self) -> None:
        """This thread is trying to do what must not go on after the wait."""
        self._insisted[threading.current_thread()] = time.monotonic()

    def outwait(self, parts: list[Any], *, urgent: bool) -> bool:
        """Wait for threads that began in a call, or that run a function or method among `parts`.

        If it is urgent, two kinds are ended when patience runs out: a thread that began in a call
        and still insists, and a task of a dwave-hybrid workflow. Gives whether any others remain.
        """
        ids, start = set(map(id, parts)), time.monotonic()
        patience, quiet = (_URGENT_PATIENCE, _QUIET) if urgent else (_PATIENCE, 0.0)
        until = start + quiet
        while True:
            busy, now = self._busy(ids), time.monotonic()
            until = now + max(quiet, _POLL) if busy else until
            if now >= min(until, start + patience):
                break
            time.sleep(_POLL)
        for thread in list(busy) if urgent else ():
            insists = self._insisted.get(thread, start) > start + patience / 2
            owners = (each for each in selves_of(thread) if id(each) in ids)
            workflow = any(type(each).__module__.startswith("hybrid.") for each in owners)
            if workflow or (insists and thread in self._begun):
                raise_exit_in(thread)
                busy.remove(thread)
        return bool(busy)

    def _busy(self, ids: set[int]) -> list[threading.Thread]:
        def busy(thread: threading.Thread) -> bool:
            frames = frames_of(thread)
            if not frames or thread.name == THREAD_NAME or thread is threading.current_thread():
                return False
            if frames[0].f_globals.get("__name__") in _WAITING:
                return isinstance(thread, threading.Timer) and thread in self._begun
            running = [*(frame.f_code for frame in frames), *selves_of(thread)]
            return thread in self._begun or not ids.isdisjoint(map(id, running))

        return list(filter(busy, threading.enumerate()))


def frames_of(thread: threading.Thread) -> list[FrameType]:
    """Its stack, innermost first. That of a thread which has ended is empty."""
    top = sys._current_frames().get(thread.ident or 0) if thread.is_alive() else None
    return [frame for frame, _ in traceback.walk_stack(top)] if top else []


def selves_of(thread: threading.Thread) -> list[Any]:
    """The objects whose methods it is in."""
    frames = [f for f in frames_of(thread) if "self" in f.f_code.co_varnames + f.f_code.co_freevars]
    return [each for frame in frames if (each := frame.f_locals.get("self")) is not None]


@contextmanager
def setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    """Give the variable this value, on this thread and within this block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def raise_exit_in(thread: threading.Thread) -> None:
    """It takes effect when the thread next runs Python code. In a pool, it ends only the task."""
    ident, kind = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, kind)
