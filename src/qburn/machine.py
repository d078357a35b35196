"""What the computer offers: compiled kernels, threads and memory."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import psutil
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from qburn.errors import InputError, TooLargeError

__all__ = [
    "Array",
    "as_int",
    "cores",
    "in_threads",
    "kernel",
    "lowest_bit",
    "popcount",
    "prefetch",
    "require_memory",
    "thread_limit",
]

Array = np.ndarray[Any, Any]
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")


def kernel(function: F) -> F:
    """Compile on first use. The result releases the GIL, and is cached wherever that is allowed.

    Python handles Ctrl-C only between calls, so a kernel should do a bounded piece of work.
    """
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # No writable cache folder: compile in every process.
        return cast(F, numba.njit(nogil=True)(function))


@intrinsic
def _popcount(context: Any, word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def _lowest_bit(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.uint64), emit


@intrinsic
def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        word = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, word(0), word(3), word(1)])

    return numba.void(array, numba.int64), emit


# Inside a kernel, `int` keeps a number's own width and sign, and this does not.
as_int = cast(Callable[[Any], int], np.int64)
# One instruction each, inside kernels. `prefetch(array, i)` starts loading array[i] into the cache.
prefetch = cast(Callable[[Array, Any], None], _prefetch)
popcount = cast(Callable[[Any], int], _popcount)
lowest_bit = cast(Callable[[Any], int], _lowest_bit)


def thread_limit() -> int | None:
    """QBURN_THREADS, if it is set."""
    chosen = os.environ.get("QBURN_THREADS")
    if chosen and (not chosen.isdecimal() or int(chosen) < 1):
        raise InputError(f"QBURN_THREADS is {chosen!r}: it must be a positive whole number")
    return int(chosen) if chosen else None


def cores() -> int:
    """The number of threads to use: QBURN_THREADS, or every core that the process may run on."""
    if limit := thread_limit():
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
