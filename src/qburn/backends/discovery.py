"""Finding the paid samplers inside a user's sampler, and copying it with others in their place."""

import copy
import functools
import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import FunctionType, MethodType, ModuleType
from typing import Any

__all__ = ["Contents", "category", "is_ocean"]

_ATOMS = (str, bytes, int, float, complex, type(None), ModuleType)
# Nothing in these libraries holds a sampler, and a logger leads to the whole program.
_OPAQUE = ("numpy", "scipy", "networkx", "logging", "threading", "concurrent", "qburn", "requests")
_OCEAN = ("dimod", "dwave", "hybrid")
_PAID_CLASSES = ("DWaveSampler", "DWaveCliqueSampler", "LeapHybridSampler", "Client")


def is_ocean(thing: object, module: str, name: str) -> bool:
    """`isinstance` without an import: nobody holds an object of a library that is not loaded."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(thing, kind)


def category(sampler: Any) -> str | None:
    """`qpu` or `hybrid`, if a sampler's properties say that it or a child is one."""
    try:
        properties = sampler.properties if callable(sampler.sample) else None
    except Exception:  # It may be anything at all.
        return None
    while isinstance(properties, Mapping):
        if properties.get("category") in ("qpu", "hybrid"):
            return str(properties["category"])
        properties = properties.get("child_properties") or properties.get("qpu_properties")
    return None


class Contents:
    """Everything that can be reached from `root` by attributes, items, closures and globals.

    Attributes:
        solvers: Ocean's solvers in Leap, through which each job passes.
        strangers: samplers that say that they are paid, and hold no such solver.
        hidden: why some spending cannot be seen, if so.
    """

    def __init__(self, root: object) -> None:
        self._root, self._things = root, {id(root): root}
        self._holders: dict[int, list[object]] = defaultdict(list)
        self.solvers: list[Any] = []
        sources, claims, queue = [], [], [root]
        for thing in queue:
            if is_ocean(thing, "dwave.cloud.solver", "BaseSolver"):
                self.solvers.append(thing)
            elif _makes_jobs(thing):
                sources.append(thing)
            else:
                claims += [thing] if category(thing) else []
                for part in _parts(thing):
                    self._holders[id(part)].append(thing)
                    if id(part) not in self._things:
                        self._things[id(part)] = part
                        queue.append(part)
        explained = self._above([*self.solvers, *sources])
        explained |= self._above([h for claim in claims for h in self._holders[id(claim)]])
        self.strangers: list[Any] = [claim for claim in claims if id(claim) not in explained]
        self._paths = self._above([*self.solvers, *self.strangers])
        self.hidden: str | None = None
        for thing in map(self._things.get, self._paths):
            if isinstance(thing, FunctionType):
                self.hidden = f"{thing.__qualname__} reaches a paid sampler that is no attribute"
        for source in sources:
            # Ocean's samplers keep their client beside their solver, and post through the solver.
            if any(id(holder) not in self._paths for holder in self._holders[id(source)]):
                name = getattr(source, "__name__", type(source).__name__)
                self.hidden = f"it uses Ocean's {name} by itself"

    @property
    def paid(self) -> bool:
        return bool(self._paths or self.hidden)

    def replaced(self, stand_in: Callable[[Any], Any]) -> Any:
        """A copy of `root` with a stand-in for each solver and stranger.

        Only what leads to one is copied, and the user's own objects stay as they are.
        """
        memo = {key: thing for key, thing in self._things.items() if key not in self._paths}
        memo |= {id(thing): stand_in(thing) for thing in (*self.solvers, *self.strangers)}
        return copy.deepcopy(self._root, memo)

    def _above(self, things: list[Any]) -> set[int]:
        """The ids of these things, and of all that lead to them."""
        found, queue = {id(thing) for thing in things}, list(things)
        for thing in queue:
            for holder in self._holders[id(thing)]:
                if id(holder) not in found:
                    found.add(id(holder))
                    queue.append(holder)
        return found


def _library(thing: object) -> str:
    return str(getattr(thing, "__module__", None) or "").partition(".")[0]


def _makes_jobs(thing: object) -> bool:
    if isinstance(thing, type):
        return _library(thing) == "dwave" and thing.__name__ in _PAID_CLASSES
    return is_ocean(thing, "dwave.cloud.client.base", "Client")


def _parts(thing: object) -> Iterator[object]:
    parts: list[object] = []
    if isinstance(thing, type) or _library(type(thing)) in _OPAQUE:
        return iter(())
    if isinstance(thing, dict | list | tuple | set | frozenset):
        parts += thing.values() if isinstance(thing, dict) else thing
    if isinstance(thing, MethodType):
        parts += [thing.__self__]
    elif isinstance(thing, functools.partial):
        parts += [thing.func, *thing.args, *thing.keywords.values()]
    elif isinstance(thing, FunctionType):
        parts += _named_by(thing)
    else:
        parts += getattr(thing, "__dict__", {}).values()
        for kind in type(thing).__mro__:
            slots = [slot for slot in vars(kind).values() if inspect.ismemberdescriptor(slot)]
            if "__slots__" in vars(kind):
                parts += [getattr(thing, slot.__name__, None) for slot in slots]
            parts += [part for name, part in vars(kind).items() if name.startswith("sample")]
    return (part for part in parts if not isinstance(part, _ATOMS))


def _named_by(function: FunctionType) -> list[object]:
    """What a user's function reads from outside itself."""
    if _library(function) in (*_OCEAN, *_OPAQUE, *sys.stdlib_module_names):
        return [inner] if (inner := getattr(function, "__wrapped__", None)) else []
    names, parts = function.__code__.co_names, list(function.__defaults__ or ())
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is still empty.
            parts.append(cell.cell_contents)
    parts += [function.__globals__[name] for name in names if name in function.__globals__]
    ocean = vars(sys.modules["dwave.system"]) if "dwave.system" in sys.modules else {}
    return parts + [ocean[name] for name in names if name in _PAID_CLASSES and name in ocean]
