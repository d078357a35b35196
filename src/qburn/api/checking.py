"""Checking answers, whoever found them."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Unpack

from qburn._runtime.clock import Clock
from qburn._runtime.files import PathLike
from qburn.api.arguments import problem_of, variant_of
from qburn.api.graphs import GraphLike, load_graph
from qburn.api.signatures import VariantKeywords, takes_settings_of
from qburn.api.solving import solve
from qburn.checker.verifier import Verification, check_result
from qburn.errors import InputError, TooLargeError
from qburn.problem import Problem
from qburn.records.result import Result
from qburn.runs.stored import load_result, result_from

__all__ = ["as_result", "is_burning_sequence", "require_positive", "verify"]


@takes_settings_of(solve)
def is_burning_sequence(
    graph: GraphLike, sequence: Iterable[Hashable], **variant: Unpack[VariantKeywords]
) -> bool:
    """Whether every vertex lies within g − i of some uᵢ, for the sequence u₁ … u_g.

    Args:
        graph: anything that `load_graph` takes.
        sequence: labels of vertices, in the order of lighting. They may repeat.

    Returns:
        True or false.

    Raises:
        InputError: if the graph is bad, or a label is not in it.

    >>> is_burning_sequence("path:4", [1, 3]), is_burning_sequence("path:4", [3, 1])
    (True, False)
    """
    problem = problem_of(graph, variant_of(variant))
    return problem.burns(problem.vertices_of(sequence))


def verify(
    graph: GraphLike,
    result: Result | Mapping[str, object] | PathLike,
    *,
    time_limit: float | None = None,
) -> Verification:
    """Check a result's sequence and its lower bound again, trusting nothing that it says.

    They are checked against the problem that the result records, which is the report's `variant`.

    Args:
        graph: anything that `load_graph` takes.
        result: a `Result`, its `to_dict`, or the path of a saved one.
        time_limit: seconds for checking the certificate; by default no limit.

    Returns:
        A report that is true if both hold, with the bound's `reason`, or else lists its `problems`.

    Raises:
        InputError: if the graph or the result cannot be read.
        BackendError: if the time runs out.

    >>> import qburn
    >>> verify("path:9", qburn.solve("path:9")).optimal
    True
    """
    require_positive(time_limit)
    result = as_result(result)
    loaded = load_graph(graph, directed=result.problem.directed)
    try:
        problem = Problem.of(loaded, result.problem)
    except TooLargeError:
        raise
    except InputError as error:
        return Verification(problems=[f"the result's problem is not this graph's: {error}"])
    return check_result(problem, result, Clock(time_limit))


def as_result(result: Result | Mapping[str, object] | PathLike) -> Result:
    """A `Result` as it is, or from its `to_dict` or its file."""
    if isinstance(result, str | os.PathLike):
        return load_result(result)
    return result if isinstance(result, Result) else result_from(result, "the result")


def require_positive(time_limit: float | None) -> None:
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit}")
