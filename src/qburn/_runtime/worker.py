"""The other end of `call_in_process`: it runs the calls that arrive on standard input."""

import os
import pickle
import sys
import threading
import time
from contextlib import suppress

import psutil

from qburn.errors import BackendError

__all__ = ["serve"]

_POLL = 0.1  # Seconds between two looks at the parent.


def serve(parent: int) -> None:
    """Answer each pickled call on standard output, until the process `parent` ends.

    Standard input is read only between calls. On Windows, loading NumPy or SciPy hangs while
    another thread is reading it.
    """
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not mix with the replies.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.write(_reply(pickle.load(sys.stdin.buffer)))
            replies.flush()
    os._exit(0)


def _end_with(parent: int) -> None:
    """Once the parent has gone, even a running call is of no use."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL)
    os._exit(0)


def _reply(task: bytes) -> bytes:
    try:
        environment, (function, arguments) = pickle.loads(task)
        os.environ.clear()
        os.environ.update(environment)
        return pickle.dumps((True, function(*arguments)), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        try:
            reply = pickle.dumps((False, error))
            pickle.loads(reply)  # Some exceptions can be written and not read.
        except Exception:
            reply = pickle.dumps((False, BackendError(f"{type(error).__name__}: {error}")))
        return reply
