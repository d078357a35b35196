"""Getting machine code from numba, with the clocks stopped and without doing any work twice."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from qburn._runtime import clock

__all__ = ["COMPILING", "load", "numba_module", "watching"]

COMPILING = "compiling, once after installing"
"""What a progress line says meanwhile."""
# Seconds to wait for another process, which may have been suspended.
_LONGEST_WAIT = 30
_watchers: list[Callable[[], object]] = []


@contextmanager
def watching(on_compile: Callable[[], object]) -> Iterator[None]:
    """Call this whenever a kernel has to be compiled."""
    _watchers.append(on_compile)
    try:
        yield
    finally:
        _watchers.remove(on_compile)


def _tell_watchers() -> None:
    for watcher in _watchers.copy():
        watcher()


@cache
def numba_module() -> Any:
    """numba, set to stop the clocks while it compiles."""
    import numba
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            _tell_watchers()
            clock.pause()

        def on_end(self, _: Any) -> None:
            clock.resume()

    event.register("numba:compile", Listener())
    return numba


def load(dispatcher: Any, arguments: tuple[Any, ...]) -> None:
    """Ready its code for these arguments. If another process is compiling that, wait for it."""
    with ExitStack() as stack:
        if gc.isenabled():  # numba makes a great many objects, and keeps them.
            gc.disable()
            stack.callback(gc.enable)
        if lock_file := _unless_cached(dispatcher):
            from filelock import FileLock

            _tell_watchers()
            with suppress(OSError, NotImplementedError):  # Timed out, or a disk without locks.
                stack.enter_context(FileLock(lock_file, _LONGEST_WAIT))
        dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))


def _unless_cached(dispatcher: Any) -> Path | None:
    """The file to lock, if the cache on disk is plainly without this kernel.

    numba would say for certain, but takes most of a second to start.
    """
    if not (folder := dispatcher.stats.cache_path):
        return None
    source = Path(dispatcher.py_func.__code__.co_filename)
    name = f"{source.stem}.{dispatcher.py_func.__name__}"
    with suppress(OSError):
        if any(
            index.stat().st_mtime >= source.stat().st_mtime
            for index in Path(folder).glob(f"{name}-*.nbi")
        ):
            return None
    return Path(folder, f"{name}.lock")
