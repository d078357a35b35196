"""Finding the paid samplers inside a user's sampler, and copying it with others in their place."""

import copy
import functools
import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

__all__ = ["Contents", "category", "is_ocean"]

_ATOMS = (str, bytes, int, float, complex, type(None), ModuleType)
# Nothing in these libraries holds a sampler, and a logger leads to the whole program.
_OPAQUE = ("numpy", "scipy", "networkx", "logging", "threading", "concurrent", "qburn", "requests")
_CLIENT = "dwave.cloud.client.base"
_OCEAN = ("dimod", "dwave", "hybrid")
_PAID_CLASSES = ("DWaveSampler", "DWaveCliqueSampler", "LeapHybridSampler", "LeapHybridBQMSampler")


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


@dataclass(eq=False)
class _Opening:
    """A function's mention of a class of paid samplers."""

    name: str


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
            elif isinstance(thing, _Opening) or is_ocean(thing, _CLIENT, "Client"):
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
            if isinstance(thing, FunctionType | type):
                self.hidden = (
                    f"{thing.__qualname__} reaches a paid sampler that is no attribute of an object"
                )
        for source in sources:
            # Ocean's samplers keep their client beside their solver, and post through the solver.
            holders = self._holders[id(source)]
            if isinstance(source, _Opening) or any(id(h) not in self._paths for h in holders):
                name = source.name if isinstance(source, _Opening) else "Client"
                self.hidden = f"it uses Ocean's {name} by itself"

    @property
    def paid(self) -> bool:
        return bool(self._paths or self.hidden)

    def holds(self, module: str, name: str) -> bool:
        return any(is_ocean(thing, module, name) for thing in self._things.values())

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


def _is_users(thing: object) -> bool:
    return _library(thing) not in (*_OCEAN, *_OPAQUE, *sys.stdlib_module_names)


def _parts(thing: object) -> Iterator[object]:
    parts: list[object] = []
    if isinstance(thing, type):
        # What a constructor opens has become an attribute, and is found as one.
        kinds = filter(_is_users, thing.__mro__)
        parts += [part for kind in kinds for key, part in vars(kind).items() if key != "__init__"]
    elif isinstance(thing, MethodType):
        parts += [thing.__self__]
    elif isinstance(thing, staticmethod | classmethod | property):
        parts += [getattr(thing, "__func__", None), getattr(thing, "fget", None)]
    elif isinstance(thing, functools.partial):
        parts += [thing.func, *thing.args, *thing.keywords.values()]
    elif isinstance(thing, FunctionType):
        parts += _named_by(thing)
    elif _library(type(thing)) not in _OPAQUE:
        if isinstance(thing, dict | list | tuple | set | frozenset):
            parts += thing.values() if isinstance(thing, dict) else thing
        parts += [type(thing), *getattr(thing, "__dict__", {}).values()]
        for kind in type(thing).__mro__:
            if "__slots__" in vars(kind):
                slots = filter(inspect.ismemberdescriptor, vars(kind).values())
                parts += [getattr(thing, slot.__name__, None) for slot in slots]
    return (part for part in parts if not isinstance(part, _ATOMS))


def _named_by(function: FunctionType) -> list[object]:
    """What a user's function reads from outside itself."""
    parts = [getattr(function, "__wrapped__", None)]
    if not _is_users(function):
        return parts
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    names = sorted({name for code in codes for name in code.co_names})
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is still empty.
            parts.append(cell.cell_contents)
    parts += [*(function.__defaults__ or ()), *map(function.__globals__.get, names)]
    return parts + [_Opening(name) for name in names if name in _PAID_CLASSES]
