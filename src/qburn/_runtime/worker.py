"""The other end of `call_in_process`: it runs the calls that arrive on standard input."""

import os
import pickle
import queue
import sys
import threading

from qburn.errors import BackendError

__all__ = ["serve"]


def serve() -> None:
    """Answer each pickled call on standard output, until standard input closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not mix with the replies.
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:  # The parent has gone, so even a running call is of no use.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        replies.write(_reply(tasks.get()))
        replies.flush()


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
