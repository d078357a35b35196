"""Checking a sequence and a certificate again, trusting nothing that a result says."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from qburn._runtime.clock import Clock, OutOfTime
from qburn.checker.claim import Flaw
from qburn.checker.evidence import Reason, check_certificate
from qburn.checker.searches import burned
from qburn.errors import BackendError, InputError
from qburn.problem import Problem
from qburn.problem.variant import Variant
from qburn.records.result import Result

__all__ = ["Verification", "check_result", "check_sequence"]


@dataclass
class Verification:
    """The report of `qburn.verify`. It is true if there are no problems.

    Attributes:
        sequence: the one that was checked, in the graph's own labels.
        burns: whether it burns the graph.
        lower_bound, method: the bound and its kind of certificate, if that has held.
        reason: why it holds, in a sentence with the numbers.
        trusts_solver: the certificate had no evidence, and a MIP solver decided it again.
        problems: everything that is wrong, a line each.
        variant: the burning problem that it was checked against.

    >>> import qburn
    >>> report = qburn.verify("path:9", qburn.solve("path:9").to_dict() | {"length": 2})
    >>> bool(report), report.burns, report.optimal, report.problems
    (False, True, False, ['the length is given as 2, but it is 3'])
    >>> qburn.verify("path:10", qburn.solve("path:10")).reason
    'b(G) ≥ 4, because 10 vertices weigh 10 in all, and the balls of 3 rounds can cover at most 9'
    """

    sequence: list[Hashable] | None = None
    burns: bool = False
    lower_bound: int | None = None
    method: str | None = None
    problems: list[str] = field(default_factory=list)
    variant: Variant = field(default_factory=Variant)
    reason: str | None = None
    trusts_solver: bool = False

    @property
    def optimal(self) -> bool:
        """Nothing is wrong, and the sequence is as short as the bound."""
        rounds = -(-len(self.sequence or ()) // self.variant.sources_per_round)
        return bool(self) and self.burns and self.lower_bound == rounds

    def __bool__(self) -> bool:
        return not self.problems


def check_sequence(problem: Problem, labels: list[Hashable]) -> Verification:
    """Whether these labels, in the order of lighting, burn the problem's targets."""
    graph = problem.graph
    try:
        sequence = problem.vertices_of(labels)
    except InputError as error:
        return Verification(problems=[f"not a burning sequence: {error}"], variant=problem.variant)
    rounds = np.arange(len(sequence)) // problem.sources_per_round
    radii = (rounds.max(initial=0) - rounds) * problem.speed
    late = problem.targets[~burned(graph, sequence, radii)[problem.targets]]
    report = Verification(graph.labels_of(sequence), len(late) == 0, variant=problem.variant)
    if len(late):
        total, kind = len(problem.targets), "vertices" if problem.subset is None else "targets"
        examples = ", ".join(map(str, graph.labels_of(late[:5]))) + ", …" * (len(late) > 5)
        report.problems.append(
            f"not a burning sequence: {len(late):,} of {total:,} {kind} stay unburned ({examples})"
        )
    return report


def check_result(problem: Problem, result: Result, clock: Clock) -> Verification:
    """Everything that the result claims about the problem. BackendError if the clock runs out."""
    graph, report = problem.given, Verification(variant=problem.variant)
    if (result.graph.vertices, result.graph.edges) != (graph.n, graph.m):
        report.problems.append(
            f"the result is for {result.graph.vertices:,} vertices and {result.graph.edges:,} "
            f"edges, and this graph has {graph.n:,} and {graph.m:,}"
        )
        return report
    if result.sequence is not None:
        report = check_sequence(problem, result.sequence)
    length = None if result.sequence is None else problem.length_of(result.sequence)
    if result.length != length:
        report.problems.append(f"the length is given as {result.length}, but it is {length}")
    if result.optimal != (length == result.lower_bound):
        report.problems.append("`optimal` does not agree with the length and the lower bound")
    try:
        reason = _check_bound(problem, result, length if report.burns else None, clock)
    except Flaw as flaw:
        report.problems.append(
            f"the certificate does not prove b(G) ≥ {result.lower_bound}: {flaw}"
        )
    else:
        report.lower_bound, report.method = result.lower_bound, result.certificate.method
        report.reason = f"b(G) ≥ {result.certificate.bound}, because {reason.text}"
        report.trusts_solver = reason.trusted
    if result.backend_length is not None and result.backend_length < result.lower_bound:
        report.problems.append("`backend_length` is below the lower bound")
    return report


def _check_bound(problem: Problem, result: Result, enough: int | None, clock: Clock) -> Reason:
    """`enough` is the length of a sequence that burns the graph, if one is known."""
    certificate = result.certificate
    if certificate.problem != result.problem:
        raise Flaw(f"it is about another problem ({certificate.problem})")
    if certificate.bound < result.lower_bound:
        raise Flaw(f"it claims only {certificate.bound}")
    if certificate.bound > (enough or problem.graph.n):
        raise Flaw("a shorter sequence burns the graph")
    try:
        return check_certificate(problem, certificate, clock)
    except OutOfTime:
        raise BackendError("the time ran out before the certificate was checked") from None
