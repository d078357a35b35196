"""Diverting a client's posts to the meter of the sampler that made them.

Every job of Ocean's leaves through one method of its client, and every job of Runtime's through one
of its service. Wrapping those two sees them all, however the sampler came by its solver. A wrapper
stays in place, and calls straight through when no sampler is at work for qburn.

A post belongs to the meter of its thread. A thread or a pool's task inherits that from the thread
that began it, so a workflow that outlives its run is still stopped. A post from any other thread,
made while a meter is open, is counted too: it may come from a worker that the sampler already had.
"""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

__all__ = ["Gate", "Watcher", "divert", "unmetered", "watching"]

Gate = Callable[..., Any]
"""Called in a method's place, with the watcher, the method itself, and then its arguments."""

# For each client's module: the class, the method, and the module and name of its gate.
_OCEAN, _RUNTIME = "qburn.backends.metering.ocean", "qburn.backends.qaoa.gate"
_POSTS = {
    "dwave.cloud.client.base": [
        ("Client", "_submit", _OCEAN, "submit"),
        ("Client", "upload_problem_encoded", _OCEAN, "upload"),
    ],
    "dwave.cloud.api.resources": [
        ("Problems", "submit_problem", _OCEAN, "refuse"),
        ("Problems", "submit_problems", _OCEAN, "refuse"),
    ],
    "qiskit_ibm_runtime.qiskit_runtime_service": [
        ("QiskitRuntimeService", "_run", _RUNTIME, "run")
    ],
}
_MARK = "_qburn_watcher"


class Watcher:
    """What posts are diverted to. One that is `halted` keeps its threads after it has closed."""

    halted = False


_NOBODY = Watcher()
_open: list[Watcher] = []
_installing = threading.Lock()


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Divert to `watcher` the posts of this thread, and of all work that it begins."""
    with _installing:
        _install()
    _open.append(watcher)
    try:
        with _marked(watcher):
            yield
    finally:
        _open.remove(watcher)


@contextmanager
def unmetered() -> Iterator[None]:
    """For qburn's own posts, which have passed their budget already."""
    with _marked(_NOBODY):
        yield


def divert(kind: type, name: str, gate: Gate) -> None:
    """Have `gate` called in place of a class's method, whenever a watcher is responsible."""
    method = getattr(kind, name)
    if hasattr(method, _MARK):
        return

    @functools.wraps(method)
    def diverted(*arguments: Any, **keywords: Any) -> Any:
        watcher = _responsible()
        if watcher is None:
            return method(*arguments, **keywords)
        return gate(watcher, method, *arguments, **keywords)

    setattr(diverted, _MARK, True)
    setattr(kind, name, diverted)


def _own() -> Watcher | None:
    return getattr(threading.current_thread(), _MARK, None)


def _responsible() -> Watcher | None:
    own, watchers = _own(), list(_open)
    if own is _NOBODY:
        return None
    if own and (own.halted or own in watchers):
        return own
    return watchers[-1] if watchers else own


@contextmanager
def _marked(watcher: Watcher | None) -> Iterator[None]:
    thread, before = threading.current_thread(), _own()
    setattr(thread, _MARK, watcher)
    try:
        yield
    finally:
        setattr(thread, _MARK, before)


@functools.cache
def _install() -> None:
    """Importing the clients would take seconds, so each is wrapped if and when it is loaded."""
    _follow_threads()
    sys.meta_path.insert(0, _ClientFinder())
    for name in _POSTS.keys() & sys.modules.keys():
        _wrap(import_module(name))


def _follow_threads() -> None:
    start, submit = threading.Thread.start, ThreadPoolExecutor.submit

    @functools.wraps(start)
    def marked_start(thread: threading.Thread) -> None:
        if own := _own():
            setattr(thread, _MARK, own)
        start(thread)

    def marked_submit(pool: Any, task: Any, /, *arguments: Any, **keywords: Any) -> Any:
        own = _own()
        if own is None:
            return submit(pool, task, *arguments, **keywords)

        def marked_task() -> Any:
            with _marked(own):
                return task(*arguments, **keywords)

        with _marked(None):  # A worker that starts now will serve others too.
            return submit(pool, marked_task)

    threading.Thread.start = marked_start  # type: ignore[method-assign, assignment]
    ThreadPoolExecutor.submit = marked_submit  # type: ignore[method-assign]


def _wrap(module: ModuleType) -> None:
    for kind, method, home, gate in _POSTS[module.__name__]:
        divert(getattr(module, kind), method, functools.partial(_call_gate, home, gate))


def _call_gate(home: str, gate: str, /, *arguments: Any, **keywords: Any) -> Any:
    return getattr(import_module(home), gate)(*arguments, **keywords)


class _ClientFinder:
    """Wraps a client's module as soon as it has been run."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name in _POSTS else None
        if spec and spec.loader:
            run = spec.loader.exec_module

            def run_and_wrap(module: ModuleType) -> None:
                run(module)
                _wrap(module)

            spec.loader.exec_module = run_and_wrap  # type: ignore[method-assign]
        return spec
