"""Getting machine code from numba, with the clocks stopped and without doing any work twice."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from qburn._runtime import clock
from qburn._runtime.caching import explain_compiling, warn_once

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
        folder = dispatcher.stats.cache_path
        if not (folder and _seems_cached(dispatcher.py_func, Path(folder))):
            explain_compiling(folder)
            if folder:
                _wait_for_others(stack, Path(folder, f"{_stem(dispatcher.py_func)}.lock"))
        try:
            dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))
        except OSError as error:
            if not dispatcher.signatures:
                raise
            # It compiled, and only saving failed, as on a full disk.
            warn_once(f"compiled code cannot be kept in {folder} ({error.strerror})")


def _wait_for_others(stack: ExitStack, lock_file: Path) -> None:
    """Hold the lock until the stack closes. The watchers hear first, as the wait may be long."""
    from filelock import FileLock

    _tell_watchers()
    with suppress(OSError, NotImplementedError):  # Timed out, or a disk without locks.
        stack.enter_context(FileLock(lock_file, _LONGEST_WAIT))


def _seems_cached(function: Any, folder: Path) -> bool:
    """By the dates of its files. numba would say for certain, but takes most of a second."""
    try:
        written = Path(function.__code__.co_filename).stat().st_mtime
        indexes = folder.glob(f"{_stem(function)}-*.nbi")
        return any(index.stat().st_mtime >= written for index in indexes)
    except OSError:
        return False


def _stem(function: Any) -> str:
    """How numba's files for this function begin."""
    return f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
