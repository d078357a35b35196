"""One name for many built-in graphs, such as ``path:10..100..10``."""

import math
import re
from decimal import Decimal
from itertools import product

from qburn.errors import InputError

__all__ = ["names_in_range"]

_NUMBER = r"[0-9]{1,19}(?:\.[0-9]{1,9})?"
_RANGE = re.compile(rf"({_NUMBER}\.\.{_NUMBER}(?:\.\.{_NUMBER})?)")
_MOST_NAMES = 100_000  # A sweep holds all its graphs at once, so more is taken for a slip.


def names_in_range(pattern: str) -> list[str]:
    """The name with each FIRST..LAST[..STEP] at each of its values. ``=`` repeats the last value.

    >>> names_in_range("petersen:7..9..2:1..2")
    ['petersen:7:1', 'petersen:7:2', 'petersen:9:1', 'petersen:9:2']
    >>> names_in_range("torus:3..4x=")
    ['torus:3x3', 'torus:4x4']
    """
    head, *parts = _RANGE.split(pattern)
    ranges, tails = [_values(text, pattern) for text in parts[::2]], parts[1::2]
    if "=" in head or any(".." in text for text in (head, *tails)):
        raise InputError(f"{pattern}: write a range as FIRST..LAST[..STEP], and = only after one")
    _check_count(math.prod(map(len, ranges)), pattern)
    names = []
    for values in product(*ranges):
        pieces = [n + tail.replace("=", n) for n, tail in zip(values, tails, strict=True)]
        names.append(head + "".join(pieces))
    return names


def _values(text: str, pattern: str) -> list[str]:
    first, last, step = [*map(Decimal, text.split("..")), Decimal(1)][:3]
    if last < first or not step or first < last < first + step:
        raise InputError(
            f"{pattern}: {text} must rise by at least one step; write FIRST..LAST..STEP"
        )
    count = int((last - first) // step) + 1
    _check_count(count, pattern)
    return [f"{(first + i * step).normalize():f}" for i in range(count)]


def _check_count(count: int, pattern: str) -> None:
    if count > _MOST_NAMES:
        raise InputError(f"{pattern} stands for more than {_MOST_NAMES:,} graphs")
