"""Encodings: how the choice of one candidate for each source is written in bits.

A QUBO is an energy over choices, plus an encoding. The energy is quadratic in the *indicators*,
which are 1 for each chosen candidate and 0 for the others. An encoding makes the indicators an
affine function of its bits, so the energy stays quadratic, and adds a penalty on the bits that
stand for no choice. Every choice therefore has the same energy in every encoding.

Start with `interface`. `one_hot` is the paper's encoding. `tree` removes its barrier, and `growth`
chooses the trees.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qburn.formulations.encodings.interface import Encoding
from qburn.formulations.encodings.one_hot import OneHot
from qburn.formulations.encodings.tree import Stay, Tree

__all__ = ["ENCODINGS", "Encoding", "OneHot", "Stay", "Tree", "stored_encoding"]

ENCODINGS = ("one-hot", "tree")
"""The values of the setting `qubo_encoding`."""

_KINDS = {kind.kind: kind for kind in (OneHot, Stay, Tree)}


def stored_encoding(stored: Mapping[str, Any]) -> Encoding:
    """The reverse of `Encoding.stored`. It raises a ValueError if that has been damaged."""
    try:
        values = {key: value for key, value in stored.items() if key != "kind"}
        arrays = {key: np.array(value, None if value else int) for key, value in values.items()}
        encoding = _KINDS[stored["kind"]](**arrays)
        encoding.check()
    except (KeyError, IndexError, TypeError, ValueError):
        raise ValueError("its encoding is incomplete or inconsistent") from None
    return encoding
