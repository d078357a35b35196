"""Getting machine code from numba, with the clocks stopped and without doing any work twice."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from qburn._runtime.caching import CacheFiles, explain_compiling, warn_once
from qburn._runtime.clock import paused

__all__ = ["COMPILING", "supervised", "watching"]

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


def supervised(dispatcher: Any) -> Any:
    """The dispatcher, which now gets its code for any new types of argument through `_load`."""
    dispatcher.compile = partial(_load, dispatcher)
    return dispatcher


def _load(dispatcher: Any, types: Any) -> Any:
    """Compile it or read it from the cache. If another process is compiling it, wait for that."""
    from numba.core.compiler_lock import global_compiler_lock

    compile_for, folder = partial(type(dispatcher).compile, dispatcher), dispatcher.stats.cache_path
    files = CacheFiles(dispatcher.py_func, Path(folder)) if folder else None
    with ExitStack() as stack:
        with paused():
            if files and files.changed():
                files.discard()
            if not (files and files.seem_current()):
                explain_compiling(folder)
                if files:
                    _wait_for_others(stack, files.lock)
        # The user's own functions take this lock too. Waiting for those is on the clock.
        stack.enter_context(global_compiler_lock)
        stack.enter_context(paused())
        stack.enter_context(_announced())
        if gc.isenabled():  # numba makes a great many objects, and keeps them.
            gc.disable()
            stack.callback(gc.enable)
        misses = dispatcher.stats.cache_misses
        try:
            try:
                return compile_for(types)
            except Exception:  # Unpickling a damaged file can raise anything.
                if not files or misses[types]:  # The cache was read, so it is not the cause.
                    raise
                files.discard()
                return compile_for(types)
        except OSError as error:
            if types not in dispatcher.signatures:
                raise
            # It compiled, and only saving failed, as on a full disk.
            warn_once(f"compiled code cannot be kept in {folder} ({error.strerror})")
            return compile_for(types)
        finally:
            if files and misses[types]:
                files.note_checksums()


def _announced() -> Any:
    """Tell the watchers if numba compiles. Under its lock, that can only be a kernel of ours."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            _tell_watchers()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def _wait_for_others(stack: ExitStack, lock_file: Path) -> None:
    """Hold the lock until the stack closes. The watchers hear first, as the wait may be long."""
    from filelock import FileLock

    _tell_watchers()
    with suppress(OSError, NotImplementedError):  # Timed out, or a disk without locks.
        stack.enter_context(FileLock(lock_file, _LONGEST_WAIT))
