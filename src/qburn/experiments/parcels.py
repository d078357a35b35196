"""Sending a user's Python objects, such as a sampler, to other processes and machines."""

import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qburn.errors import InputError

__all__ = ["Parcel", "UnsendableError", "open_all", "with_source_of"]


class UnsendableError(InputError):
    """Something that a cell needs cannot reach a worker."""


@dataclass(frozen=True)
class Parcel:
    """An object as bytes, which only a worker opens. `name` is what messages call it.

    A class that was defined in a script or a notebook travels with its code.
    """

    name: str
    data: bytes

    @classmethod
    def of(cls, name: str, value: Any) -> "Parcel":
        import cloudpickle

        try:
            return cls(name, cloudpickle.dumps(value))
        except Exception as error:
            raise _unsendable(name, error) from None

    def open(self) -> Any:
        try:
            return pickle.loads(self.data)
        except Exception as error:
            raise _unsendable(self.name, error) from None


def open_all(parcels: Iterable[Parcel]) -> None:
    """Raise an `UnsendableError` if this process cannot open one of them."""
    for parcel in parcels:
        parcel.open()


@contextmanager
def with_source_of(sampler: Any, folder: Path) -> Iterator[None]:
    """Pack the sampler's code too, if its module lies in `folder`, which a cluster cannot see."""
    import cloudpickle

    module = sys.modules.get(getattr(sampler, "__module__", ""))
    file = getattr(module, "__file__", None)
    beside = module and file and Path(file).resolve().parent == folder.resolve()
    if not (module and beside) or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        with suppress(ValueError):
            cloudpickle.unregister_pickle_by_value(module)


def _unsendable(name: str, error: Exception) -> UnsendableError:
    return UnsendableError(f"{name} cannot be sent to a worker ({type(error).__name__}: {error})")
