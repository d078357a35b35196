"""What the computer offers: threads and memory."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from qburn._runtime.memory import free_memory
from qburn.errors import InputError, TooLargeError

__all__ = [
    "Array",
    "cores",
    "fits_in_memory",
    "in_threads",
    "keep_to",
    "require_memory",
    "thread_limit",
]

Array = np.ndarray[Any, Any]
T = TypeVar("T")
R = TypeVar("R")

# Bytes below which memory is not looked at, since the look reads several files.
_UNCHECKED = 2**27
# One thing may take this share of what is free. Its size is an estimate, and more work follows it.
_USABLE = 0.7
_share = threading.local()


def keep_to(count: int) -> None:
    """Let the work that this thread does from now on use so many cores, as others use the rest."""
    _share.cores = count


def thread_limit() -> int | None:
    """QBURN_THREADS, if it is set."""
    chosen = os.environ.get("QBURN_THREADS")
    if chosen and (not chosen.isdecimal() or int(chosen) < 1):
        raise InputError(f"QBURN_THREADS is {chosen!r}: it must be a positive whole number")
    return int(chosen) if chosen else None


def cores() -> int:
    """The number of threads to use: QBURN_THREADS, or every core that the process may run on."""
    if limit := getattr(_share, "cores", None) or thread_limit():
        return limit
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(
    function: Callable[[T], R], items: Iterable[T], threads: int | None = None
) -> list[R]:
    """Map in order, on several threads. Worth it only for work that releases the GIL."""
    items = list(items)
    threads = min(threads or cores(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def fits_in_memory(size: float) -> bool:
    """Whether there is room for so many more bytes, for a caller that has a leaner way too."""
    return size < _UNCHECKED or size <= _USABLE * free_memory().size


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse, before allocating, something of `size` bytes that would not fit.

    The `TooLargeError` says that `what` needs so much, names the limit, and ends with the `advice`.
    """
    if not fits_in_memory(size):
        free, limit = free_memory()
        under = f" under {limit}" if limit else ""
        raise TooLargeError(
            f"{what} needs about {size / 2**30:,.1f} GiB and {free / 2**30:,.1f} GiB are "
            f"free{under}: {advice}"
        )
