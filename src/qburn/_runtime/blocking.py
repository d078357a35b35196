"""Calls into solvers, which would otherwise hold up Ctrl-C and the time limit."""

import ctypes
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from qburn._runtime.clock import Clock, OutOfTime
from qburn.errors import BackendError

__all__ = ["THREAD_NAME", "call_blocking", "call_in_process"]

T = TypeVar("T")
THREAD_NAME = "qburn-solver"
_GRACE = 0.4
_START = """import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from qburn._runtime.worker import serve
serve()"""


def call_blocking(
    call: Callable[[], T],
    clock: Clock,
    stop: Callable[[], object] = bool,
    abandoned: Callable[[], object] = bool,
) -> T:
    """Run `call` on a thread. At the deadline or on Ctrl-C, ask it to `stop`.

    What it returns soon after the deadline is still used. After that, Python code is ended by an
    exception. Compiled code cannot be, and `abandoned` is called: use `call_in_process` for it.
    """
    outcome: Future[T] = Future()
    done = threading.Event()

    def run() -> None:
        with suppress(SystemExit):  # It may arrive just as the call returns.
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)
            done.set()

    thread = threading.Thread(target=run, name=THREAD_NAME, daemon=True)
    thread.start()
    try:
        while clock.left and not done.wait(min(clock.left, 0.1)):
            pass
    finally:
        if not done.is_set():
            stop()
        if not (in_time := done.wait(_GRACE)):
            ident, kind = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, kind)
        thread.join(_GRACE)
        if thread.is_alive():
            abandoned()
    if not in_time:
        raise OutOfTime
    return outcome.result()


class _Worker:
    """A Python process that runs one pickled call after another, and ends when its input does."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to act on.
        )
        self._send(sys.path)

    def ask(self, task: object) -> tuple[bool, object]:
        assert self.process.stdout
        try:
            self._send(pickle.dumps((os.environ.copy(), task), pickle.HIGHEST_PROTOCOL))
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.end()  # Its pipes close before it is seen to be dead.
            return False, BackendError("the solver's process died, perhaps out of memory")

    def end(self) -> None:
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()

    def _send(self, value: object) -> None:
        assert self.process.stdin
        pickle.dump(value, self.process.stdin, pickle.HIGHEST_PROTOCOL)
        self.process.stdin.flush()


_idle: list[_Worker] = []


def call_in_process(function: Callable[..., T], *arguments: object, clock: Clock) -> T:
    """Run an importable function in another process, which is killed on Ctrl-C or the deadline.

    What it returns soon after the deadline is still used. Starting the process takes as long as
    the function's imports, so it is kept for the next call.
    """
    clock.check()
    worker = None
    while worker is None or worker.owner != os.getpid() or worker.process.poll() is not None:
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
    try:
        patient = Clock(clock.left + _GRACE)
        returned, value = call_blocking(
            lambda: worker.ask((function, arguments)), patient, worker.end
        )
    except BaseException:
        worker.end()
        raise
    if worker.process.poll() is None:
        _idle.append(worker)
    else:
        clock.check()
    if not returned:
        raise value  # type: ignore[misc]
    return value  # type: ignore[return-value]
