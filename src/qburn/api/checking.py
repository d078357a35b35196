"""Checking answers, whoever found them."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from qburn.api.graphs import load_graph
from qburn.clock import Clock
from qburn.errors import InputError
from qburn.files import PathLike
from qburn.problem import Problem
from qburn.result import Result
from qburn.runs.stored import load_result, result_from
from qburn.verifier import Verification, check_result

__all__ = ["is_burning_sequence", "verify"]


def is_burning_sequence(graph: Any, sequence: Iterable[Hashable]) -> bool:
    """Whether every vertex lies within g − i of some uᵢ, for the sequence u₁ … u_g.

    A label that is not in the graph is an error.

    >>> is_burning_sequence("path:4", [1, 3]), is_burning_sequence("path:4", [3, 1])
    (True, False)
    """
    graph = load_graph(graph)
    return Problem(graph).burns(graph.vertices_of(sequence))


def verify(
    graph: Any, result: Result | Mapping[str, Any] | PathLike, *, time_limit: float | None = None
) -> Verification:
    """Check a result's sequence and its lower bound again. The answer is true if both hold."""
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit}")
    if isinstance(result, str | os.PathLike):
        result = load_result(result)
    elif not isinstance(result, Result):
        result = result_from(result, "the result")
    return check_result(Problem(load_graph(graph)), result, Clock(time_limit))
