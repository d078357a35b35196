"""Calls into compiled solvers, which would otherwise hold up Ctrl-C and the time limit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from qburn.clock import Clock, OutOfTime

__all__ = ["THREAD_NAME", "call_blocking"]

T = TypeVar("T")
THREAD_NAME = "qburn-solver"
_GRACE = 0.5


def call_blocking(call: Callable[[], T], clock: Clock, stop: Callable[[], object] = bool) -> T:
    """Run `call` on a thread. At the deadline or on Ctrl-C, ask it to `stop`.

    What it returns soon after the deadline is still used. If it does not return, it is left to end
    by itself.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name=THREAD_NAME, daemon=True)
    done = threading.Event()
    outcome.add_done_callback(lambda _: done.set())
    thread.start()
    try:
        while clock.left and not done.wait(min(clock.left, 0.1)):
            pass
    finally:
        if not done.is_set():
            stop()
            done.wait(_GRACE)
    if not done.is_set():
        raise OutOfTime
    return outcome.result()
