"""Calls into solvers, which would otherwise hold up Ctrl-C and the time limit.

A call runs on a thread, so that the caller can watch the clock. Compiled code that cannot be asked
to stop runs in a worker process, which can be killed. The worker is a bare interpreter and no
process pool's: it ends with its parent even if that is killed in the middle of a call, it does not
get the terminal's Ctrl-C, and it neither imports the user's script nor starts a resource tracker.
"""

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
from qburn._runtime.threads import THREAD_NAME, raise_exit_in
from qburn.errors import BackendError

__all__ = ["call_blocking", "call_in_process"]

T = TypeVar("T")
# Seconds in which a solver that was asked to stop may still hand over what it has found.
_GRACE = 0.4
# Seconds between looks at the clock, which another thread may stop. Ctrl-C is seen then too.
_POLL = 0.1
_START = """import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from qburn._runtime.worker import serve
serve(int(sys.argv[1]))"""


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
        while clock.left and not done.wait(min(clock.left, _POLL)):
            pass
    finally:
        if not done.is_set():
            stop()
        in_time = done.wait(_GRACE)
        if not in_time:
            raise_exit_in(thread)
        thread.join(_GRACE)
        if thread.is_alive():
            abandoned()
    if not in_time:
        raise OutOfTime
    return outcome.result()


class _Worker:
    """A Python process that runs one pickled call after another, and ends when its owner does."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, str(self.owner)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is for the parent to act on. The second keyword says so on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._send(sys.path)

    def ask(self, task: object) -> tuple[bool, object]:
        """Whether the call returned, and its value or else its exception."""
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


def _take_worker() -> _Worker:
    """An idle one that still lives, and was not inherited through a fork; or else a new one."""
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return _Worker()
        if worker.owner == os.getpid() and worker.process.poll() is None:
            return worker


def call_in_process(function: Callable[..., T], *arguments: object, clock: Clock) -> T:
    """Run an importable function in another process, which is killed on Ctrl-C or the deadline.

    What it returns soon after the deadline is still used. Starting the process takes as long as
    the function's imports, so it is kept for the next call. The arguments, and the value or
    exception, must pickle.

    Raises:
        OutOfTime: the clock ran out.
        BackendError: the process died.
    """
    clock.check()
    worker = _take_worker()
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
