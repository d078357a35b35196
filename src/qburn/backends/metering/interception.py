"""Diverting one sampler's posts to its meter, for as long as a run lasts.

Every job of Ocean's leaves through one method of its client, and every job of Runtime's through one
of its service. Those are wrapped from the sampler's first call until the run ends. A post goes
straight through unless its client is the sampler's: one that the sampler can reach, that was opened
during one of its calls, or that has posted on the thread of such a call.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from inspect import signature
from pkgutil import resolve_name
from typing import Any, NoReturn

from qburn._runtime.clock import paused
from qburn._runtime.reach import reachable
from qburn._runtime.threads import frames_of, selves_of, setting
from qburn.errors import BackendError

__all__ = ["RUNNING", "Gates", "Watcher", "client_gates", "one_run", "owner"]

Gates = dict[type, dict[str, str]]
"""For each class of client, the methods that post, each with its gate's name in `qburn.backends`.

A gate is called in the method's place, with the meter, the method, and then its arguments.
"""
RUNNING: ContextVar["Watcher | None"] = ContextVar("running")
"""Whose posts a thread makes: a sampler's, or with None, nobody's. Most threads do not say."""

_UPLOAD, _REFUSE = "metering.ocean:upload", "metering.ocean:refuse"
_CLIENTS = {
    "dwave.cloud:Client": {"_submit": "metering.ocean:submit", "upload_problem_encoded": _UPLOAD},
    "dwave.cloud.api:Problems": {"submit_problem": _REFUSE, "submit_problems": _REFUSE},
    "qiskit_ibm_runtime:QiskitRuntimeService": {"_run": "qaoa.gate:run"},
}
_run: ContextVar[ExitStack] = ContextVar("run")
_open: list["Watcher"] = []
_wrapped, _changing = dict[tuple[type, str], Any](), threading.Lock()


class Watcher:
    """Knows which clients are one sampler's.

    Attributes:
        name: the sampler's, for messages.
        roots: the sampler, and whatever else it is given to work with.
        clients: by their ids, those that have been opened or have posted for it.
        caller: the thread that is in its call, if one is.
        error: what ends that call, whatever the sampler does about it.
    """

    def __init__(self, name: str, roots: list[Any], gates: Gates) -> None:
        self.name, self.roots, self.gates = name, roots, gates
        self.clients: dict[int, Any] = {}
        self.caller: threading.Thread | None = None
        self.error: Exception | None = None

    def held(self) -> list[Any]:
        """The roots, and the local variables of the call."""
        frames = frames_of(self.caller) if self.caller else []
        own = [f for f in frames if not f.f_globals.get("__name__", "").startswith("qburn.")]
        return [*self.roots, *(value for frame in own for value in list(frame.f_locals.values()))]

    def reach(self) -> Iterator[Any]:
        return reachable(self.held(), tuple(client_gates()))

    def claim(self, part: Any) -> None:
        """If this is a client, take it as the sampler's. It must have the methods that post."""
        for kind, gates in self.gates.items():
            if issubclass(type(part), kind):
                self.clients[id(part)] = part
                if not all(hasattr(kind, name) for name in gates):
                    self.refuse_changed(part)

    def through(self, gate: str, method: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """Make a post by way of the gate of this name. The first argument is the client."""
        self.claim(arguments[0])
        try:
            function = resolve_name(f"qburn.backends.{gate}")
            signature(function).bind(self, method, *arguments, **keywords)
        except (ImportError, TypeError):
            self.refuse_changed(arguments[0])
        return function(self, method, *arguments, **keywords)

    def refuse(self, error: Exception) -> NoReturn:
        self.error = self.error or (error if self.caller else None)
        raise error

    def refuse_changed(self, client: Any) -> NoReturn:
        text = f"this version of {type(client).__module__} does not post jobs as qburn expects"
        advice = "no budget could bound them: update qburn, or install an earlier client"
        self.refuse(BackendError(f"{text}, so {advice}"))

    @contextmanager
    def watching(self, settle: Callable[[], None]) -> Iterator[None]:
        """Divert its posts until the run, or else this block, has ended and `settle` has too."""
        with ExitStack() as block:
            if self not in _open:
                scope = _run.get(block)
                scope.callback(_close, self)
                _begin(self)
                scope.callback(settle)
                for part in self.reach():
                    self.claim(part)
            yield


@cache
def client_gates() -> Gates:
    """Each installed client is imported now, as a sampler may import it in the middle of a call."""
    found = {}
    for name, gates in _CLIENTS.items():
        with suppress(Exception), paused():  # Then no sampler can import it either.
            found[resolve_name(name)] = gates
    return found


@contextmanager
def one_run() -> Iterator[None]:
    """Keep a sampler's posts diverted between its calls too, since its threads may outlive one."""
    with ExitStack() as scope, setting(_run, scope), setting(RUNNING, None):
        yield


def owner(client: Any) -> Watcher | None:
    """The watcher whose sampler is posting through this client, if any."""
    with suppress(LookupError):
        if (running := RUNNING.get()) is None or running in _open:
            return running
    thread, watchers = threading.current_thread(), _open[::-1]
    for watcher in watchers:
        # A sampler also reaches a client through a thread that it holds, or that is in its method.
        inside = any(each is watcher.roots[0] for each in selves_of(thread))
        if inside or any(part is client or part is thread for part in watcher.reach()):
            return watcher
    return next((watcher for watcher in watchers if id(client) in watcher.clients), None)


def _begin(watcher: Watcher) -> None:
    with _changing:
        _open.append(watcher)
        for kind, gates in watcher.gates.items():
            for name in ("__init__", *gates):
                if (kind, name) not in _wrapped and (method := getattr(kind, name, None)):
                    _wrapped[kind, name] = vars(kind).get(name)
                    setattr(kind, name, _diverted(method, gates.get(name)))


def _close(watcher: Watcher) -> None:
    with _changing:
        _open.remove(watcher)
        while _wrapped and not _open:
            (kind, name), original = _wrapped.popitem()
            if original:
                setattr(kind, name, original)
            else:  # It was inherited.
                delattr(kind, name)


def _diverted(method: Any, gate: str | None) -> Any:
    """Without a gate, the method is the one that opens a client."""

    @wraps(method)
    def diverted(client: Any, /, *arguments: Any, **keywords: Any) -> Any:
        if gate and (watcher := owner(client)):
            return watcher.through(gate, method, client, *arguments, **keywords)
        for each in _open.copy():
            if not gate and each.caller and RUNNING.get(each) is each:
                each.claim(client)
        return method(client, *arguments, **keywords)

    return diverted
