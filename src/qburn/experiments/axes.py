"""The values that a plan varies, and how a table writes them."""

import json
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from qburn.errors import InputError

__all__ = ["as_json", "grid", "written"]


def grid(axes: dict[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values. A list, a range or an array is an axis."""
    values = [_axis(key, value) for key, value in axes.items()]
    return [dict(zip(axes, point, strict=True)) for point in product(*values)]


def as_json(value: Any) -> Any:
    """What stands in JSON for a value that it cannot hold. It is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if isinstance(value, partial):
        keywords = (f"{key}:{written(each)}" for key, each in value.keywords.items())
        arguments = ",".join([*(str(written(each)) for each in value.args), *keywords])
        return f"{as_json(value.func)}({arguments})"
    return getattr(value, "__name__", type(value).__name__)


def written(value: Any) -> Any:
    """A value as one cell of a table."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=as_json)
    return written(as_json(value))


def _axis(key: str, value: Any) -> list[Any]:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | range):
        return [value]
    if not value:
        raise InputError(
            f"{key} has no value to try: leave it out, or write [[]] for an empty list"
        )
    values = [each.item() if isinstance(each, np.generic) else each for each in value]
    objects = {id(each): each for each in values if callable(each) or hasattr(each, "sample")}
    if len(set(map(written, objects.values()))) < len(objects):
        raise InputError(
            f"two values of {key} have the same name, so their rows could not be told apart: "
            "define each as a function with a name of its own"
        )
    return values
