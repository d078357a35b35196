"""The entries of a plan's `backends`: qburn's own backends, profiles, and the user's samplers.

A module is imported only because a plan names it. A table and a run folder hold a sampler's name
as text, and nothing is ever built from that.
"""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from qburn.backends import BACKENDS
from qburn.backends.protocol import Backend
from qburn.errors import InputError, unknown
from qburn.runs.profiles import built_in_profiles

__all__ = ["Contender", "contenders_of", "importing_from", "instance_of"]

_CLASS_NAME = re.compile(r"(\w+(?:\.\w+)*):(\w+(?:\.\w+)*)")


@dataclass(frozen=True)
class Contender:
    """One entry, under the `name` that its rows get.

    Attributes:
        backend: a name in `BACKENDS` or a sampler object; None if the `profile` decides.
        own: the user's sampler as it was given, which is an object or a class.
    """

    name: str
    backend: Any = None
    profile: str | Path | None = None
    own: Any = None


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Let a plan name a module that lies beside it. An installed one of that name goes first."""
    entry = str(folder.resolve())
    sys.path.append(entry)
    invalidate_caches()
    try:
        yield
    finally:
        with suppress(ValueError):
            del sys.path[-1 - sys.path[::-1].index(entry)]


def contenders_of(entries: list[Any] | dict[str, Any], folder: Path) -> list[Contender]:
    """What a plan's `backends` stand for. Profile files are relative to `folder`."""
    found: dict[str, tuple[Any, Contender]] = {}
    for chosen, entry in _named(entries):
        name = _name_of(entry) if chosen is None else chosen
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a backend's name is text, not {name!r}")
        if name != entry and name in (*BACKENDS, *built_in_profiles()):
            raise InputError(f"{name} is one of qburn's own backends: choose another name")
        if name not in found:
            found[name] = entry, _contender(name, entry, folder)
        elif found[name][0] != entry:
            raise InputError(
                f"two of the backends are called {name}: give each a name, as in "
                "{'short': first, 'long': second}"
            )
    return [contender for _, contender in found.values()]


def instance_of(sampler: Any) -> Any:
    """The sampler itself, or if it is a class, a new one."""
    if not isinstance(sampler, type):
        return sampler
    try:
        return sampler()
    except Exception as error:
        raise InputError(
            f"{sampler.__name__}() failed: {type(error).__name__}: {error}. If it needs arguments, "
            "name a subclass that has them, or give qburn.sweep an object"
        ) from error


def _named(entries: list[Any] | dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    """Each entry after the name that the user chose for it, or None."""
    for entry in [entries] if isinstance(entries, Mapping) else entries:
        if isinstance(entry, Mapping):
            yield from entry.items()
        elif isinstance(entry, tuple) and len(entry) == 2:
            yield entry
        else:
            yield None, entry


def _name_of(entry: Any) -> str:
    if isinstance(entry, str | Path):
        return str(entry)
    if isinstance(entry, Backend) and entry.name:
        return entry.name
    return (entry if isinstance(entry, type) else type(entry)).__name__


def _contender(name: str, entry: Any, folder: Path) -> Contender:
    if isinstance(entry, str | Path):
        if entry in BACKENDS:
            return Contender(name, backend=entry)
        if entry in built_in_profiles():
            return Contender(name, profile=entry)
        if (folder / entry).is_file():
            return Contender(name, profile=folder / entry)
        entry = _class_named(str(entry))
    elif isinstance(entry, type) and not _is_sampler_class(entry):
        raise InputError(_not_a_sampler(entry.__name__))
    return Contender(name, backend=instance_of(entry), own=entry)


def _class_named(text: str) -> type:
    """The class that "module:Class" names. Whatever else it may name is refused, and not called."""
    if not (match := _CLASS_NAME.fullmatch(text)):
        raise unknown("backend or profile", text, [*BACKENDS, *built_in_profiles()])
    module, path = match.groups()
    if "__main__" in module.split("."):  # Importing one runs a program.
        raise InputError(f"{text} is in a program: put the class in a module, or pass an object")
    try:
        found = reduce(getattr, path.split("."), import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {text}: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and _is_sampler_class(found)):
        raise InputError(_not_a_sampler(text))
    return found


def _is_sampler_class(kind: type) -> bool:
    """A `sample` method is not enough: `random.Random` and a data frame have one too."""
    import dimod

    if issubclass(kind, dimod.Sampler | Backend):
        return True
    return callable(getattr(kind, "sample", None)) and hasattr(kind, "parameters")


def _not_a_sampler(name: str) -> str:
    return (
        f"{name} is not a sampler class: that is a subclass of dimod.Sampler or qburn.Backend, "
        "or a class with `sample` and `parameters`"
    )
