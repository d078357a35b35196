"""What a user's object can reach: its attributes and members, and whatever its code names."""

import dis
import gc
import logging
import sys
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import lru_cache
from multiprocessing.pool import Pool
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

__all__ = ["names_any", "reachable", "rebuilt", "twin"]

# The code of these packages keeps nothing of the user's in its globals.
_LIBRARIES = {"dimod", "dwave", "hybrid", "qburn", "qiskit", "qiskit_aer", "qiskit_ibm_runtime"}
_LIBRARIES |= {"matplotlib", "networkx", "numba", "numpy", "pandas", "pydantic", "scipy", "torch"}
_LIBRARIES |= {"_pytest", "IPython", *sys.stdlib_module_names}
# These lead to the rest of the program, and not to what one object works with.
_SHARED = (ModuleType, FrameType, logging.Logger, Executor, Pool)


def reachable(roots: Iterable[Any], opaque: tuple[type, ...] = ()) -> Iterator[Any]:
    """The roots and all that they can reach, nearest first, short of an `opaque`'s insides."""
    found = list(roots)
    seen = set(map(id, found))
    for thing in found:
        yield thing
        for part in () if issubclass(type(thing), _SHARED + opaque) else _inside(thing):
            if id(part) not in seen and (gc.is_tracked(part) or type(part) is CodeType):
                seen.add(id(part))
                found.append(part)


def names_any(parts: list[Any], modules: tuple[str, ...]) -> bool:
    """Whether a part is one of these modules or within one, or is a class of theirs."""
    names = [part.__name__ for part in parts if type(part) is ModuleType]
    names += [str(part.__module__) for part in parts if issubclass(type(part), type)]
    return any(name.startswith(modules) for name in names)


def rebuilt(thing: Any, replace: Callable[[Any], Any]) -> Any:
    """The thing with `replace` applied to it, or else to its attributes and members, at any depth.

    Only what leads to a replaced part is copied. The rest is shared, and the original unchanged.
    """
    done: dict[int, Any] = {}

    def change(part: Any) -> Any:
        if id(part) not in done:
            done[id(part)] = replace(part)
            if done[id(part)] is part:
                done[id(part)] = _with_parts(part, change)
        return done[id(part)]

    return change(thing)


def twin(thing: Any, attributes: dict[str, Any]) -> Any:
    """An object that shares all the thing's state, and whose class has these attributes too."""
    kind = type(thing)
    other: Any = object.__new__(type(kind.__name__, (kind,), attributes))
    type(other).__module__, other.__dict__ = kind.__module__, vars(thing)
    return other


def _inside(thing: Any) -> list[Any]:
    kind = type(thing)  # `isinstance` would wake a lazy proxy.
    if kind is FunctionType:
        held = [thing.__closure__, thing.__defaults__, thing.__kwdefaults__, vars(thing)]
        return held + ([] if _in_library(thing.__globals__.get("__name__")) else _named(thing))
    if issubclass(kind, type) and _in_library(getattr(thing, "__module__", None)):
        return []
    if kind is weakref.ref:
        return [thing()]
    return [] if str(kind.__module__).startswith("qburn.") else gc.get_referents(thing)


def _named(function: FunctionType) -> list[Any]:
    """Its code, the globals and modules that this loads, and what it names in those modules."""
    codes, loaded, names = _names_in(function.__code__)
    spaces = (function.__globals__, sys.modules)
    found, seen = [space[name] for space in spaces for name in loaded if name in space], set()
    for module in found:
        if type(module) is ModuleType and module not in seen and not _in_library(module.__name__):
            seen.add(module)
            found += [vars(module)[name] for name in names if name in vars(module)]
    return [*codes, *found]


def _names_in(outer: CodeType) -> tuple[list[CodeType], set[str], set[str]]:
    """The code with all that is nested in it, the names that it loads, and all that it has."""
    codes, names = [outer], set[str]()
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        names.update(code.co_names, (text for text in code.co_consts if isinstance(text, str)))
    by_text = names & {"globals", "import_module", "modules"}
    return codes, names if by_text else set().union(*map(_loaded_by, codes)), names


@lru_cache(2**14)
def _loaded_by(code: CodeType) -> set[str]:
    steps = dis.get_instructions(code)
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "IMPORT_NAME")}


def _in_library(module: object) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


def _with_parts(thing: Any, change: Callable[[Any], Any]) -> Any:
    kind = type(thing)
    if kind is MethodType:
        owner = change(thing.__self__)
        return thing if owner is thing.__self__ else getattr(owner, thing.__name__)
    if kind is weakref.ref:  # Nothing else may hold the copy, so this reference must.
        target = change(thing())
        return thing if target is thing() else lambda: target
    if kind in (list, tuple):
        old = dict(enumerate(thing))
    elif issubclass(kind, (*_SHARED, type, FunctionType)):
        return thing
    else:
        old = thing if kind is dict else vars(thing) if kind.__dictoffset__ else {}
    new = {key: change(part) for key, part in list(old.items())}
    if all(new[key] is old[key] for key in new):
        return thing
    if kind in (list, tuple, dict):
        return new if kind is dict else kind(new.values())
    copy = object.__new__(kind)
    vars(copy).update(new)
    return copy
