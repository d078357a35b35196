"""The paper's six formulations. Each turns a cover into a model that can decode its solutions."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from qburn.errors import unknown

__all__ = ["FORMULATIONS", "Formulation", "formulation"]


@dataclass(frozen=True)
class Formulation:
    """What the search needs to know. The function and its module are named after the entry.

    Attributes:
        qubo: it is a QUBO, which samplers take. Otherwise it is a linear program.
        minimises: one solve at an upper bound gives the shortest length, with no binary search.
        on_cover: it is built from a cover. Otherwise from the graph and an upper bound.
    """

    name: str
    qubo: bool = False
    minimises: bool = False
    on_cover: bool = True

    @property
    def build(self) -> Callable[..., Any]:
        stem = self.name.replace("-", "_")
        return getattr(import_module(f"{__name__}.{stem}"), stem)


FORMULATIONS = {
    entry.name: entry
    for entry in (
        Formulation("squbo", qubo=True),
        Formulation("uqubo", qubo=True),
        Formulation("prop-milp", minimises=True, on_cover=False),
        Formulation("cov-csp"),
        Formulation("cov-ilp"),
        Formulation("gbp-ilp", minimises=True),
    )
}


def formulation(name: str) -> Formulation:
    if name not in FORMULATIONS:
        raise unknown("formulation", name, FORMULATIONS)
    return FORMULATIONS[name]
