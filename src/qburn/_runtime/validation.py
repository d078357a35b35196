"""Checked records: settings, options and everything that is stored."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from qburn.errors import InputError, unknown

__all__ = ["Lookup", "Record", "check_version", "validated"]


class Record(BaseModel):
    """A record that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class Lookup(Record):
    """Fields can be read by key too, as in the JSON."""

    def __getitem__(self, key: str) -> Any:
        try:
            return getattr(self, key)
        except AttributeError:
            raise KeyError(key) from None


R = TypeVar("R", bound=Record)


def validated(kind: type[R], data: Any, what: str) -> R:
    """`data` as a `kind`, or an error that names the first thing wrong. `what` names one key."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
    where = problem["loc"]
    if problem["type"] == "extra_forbidden" and len(where) == 1:
        raise unknown(what, where[0], kind.model_fields)
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    name = f"{what} {where[0]}" if where else what
    if problem["type"] in ("missing", "extra_forbidden") or not where:
        raise InputError(f"{what} {'.'.join(map(str, where))}".strip() + f": {reason}")
    raise InputError(f"{name} cannot be {repr(problem['input'])[:60]}: {reason}")


def check_version(data: Any, newest: int, name: str) -> None:
    """Refuse stored data that has no format version, or one from a later release."""
    version = data.get("format_version") if isinstance(data, Mapping) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{name} has no valid format_version, so qburn did not write it")
    if version > newest:
        raise InputError(f"{name} has format version {version}: upgrade qburn to open it")
