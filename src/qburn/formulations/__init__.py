"""The paper's six formulations, and the QUBO of moves. Each turns a cover into a model.

Start with `cov_csp`, which is the shortest, and `definition`, which says what a formulation must
give. `squares` has what sQUBO and uQUBO share, `encodings` the ways to write a QUBO's choices in
bits, and `model` the way from a sample to a sequence.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qburn.errors import unknown

if TYPE_CHECKING:
    from qburn.formulations.definition import Formulation

__all__ = ["FORMULATIONS", "formulation"]

FORMULATIONS = ("squbo", "uqubo", "moves", "prop-milp", "cov-csp", "cov-ilp", "gbp-ilp")
"""Each has a module of its name, which defines `FORMULATION`."""


def formulation(name: str) -> "Formulation":
    if name not in FORMULATIONS:
        raise unknown("formulation", name, FORMULATIONS)
    return import_module(f"{__name__}.{name.replace('-', '_')}").FORMULATION
