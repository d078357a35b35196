"""What the computer offers: threads and memory."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil

from qburn.errors import InputError, TooLargeError

__all__ = ["Array", "cores", "in_threads", "keep_to", "require_memory", "thread_limit"]

Array = np.ndarray[Any, Any]
T = TypeVar("T")
R = TypeVar("R")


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


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse, before allocating, something of `size` bytes that would not fit."""
    if size < 2**27:
        return
    free = psutil.virtual_memory().available
    quota = Path("/sys/fs/cgroup/memory.max")  # Containers and batch jobs get less than the host.
    if quota.exists() and (text := quota.read_text().strip()).isdecimal():
        free = min(free, int(text))
    if size > 0.7 * free:
        raise TooLargeError(
            f"{what} needs about {size / 2**30:,.1f} GiB and {free / 2**30:,.1f} GiB are free: "
            f"{advice}"
        )
