"""Checking a sequence and a certificate again, trusting nothing that a result says."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.machine import Array
from qburn.backends.mip.highs import Highs
from qburn.backends.protocol import Request
from qburn.cover.bitsets import grown_levels
from qburn.cover.reduce import reduced_cover
from qburn.cover.witnesses import Witnesses
from qburn.errors import BackendError, InputError, TooLargeError
from qburn.formulations.cov_csp import cov_csp
from qburn.formulations.definition import Penalties
from qburn.problem import Problem
from qburn.problem.variant import Variant
from qburn.proofs.balls import BallTable
from qburn.proofs.cases import MOST_ROWS, Case, Ruling, rulings_hold
from qburn.proofs.exhaustive import MOST_VERTICES, Exhaustive
from qburn.proofs.weights import Cut, cuts_hold, weight_bound
from qburn.records.certificate import Certificate, StoredRuling
from qburn.records.result import Result

__all__ = ["Verification", "check_result", "check_sequence"]


@dataclass
class Verification:
    """The report of `qburn.verify`. It is true if there are no problems.

    Attributes:
        sequence: the one that was checked, in the graph's own labels.
        burns: whether it burns the graph.
        lower_bound, method: the bound and its kind of certificate, if that has held.
        problems: everything that is wrong, a line each.
        variant: the burning problem that it was checked against.

    >>> import qburn
    >>> report = qburn.verify("path:9", qburn.solve("path:9").to_dict() | {"length": 2})
    >>> bool(report), report.burns, report.optimal, report.problems
    (False, True, False, ['the length is given as 2, but it is 3'])
    """

    sequence: list[Hashable] | None = None
    burns: bool = False
    lower_bound: int | None = None
    method: str | None = None
    problems: list[str] = field(default_factory=list)
    variant: Variant = field(default_factory=Variant)

    @property
    def optimal(self) -> bool:
        """Nothing is wrong, and the sequence is as short as the bound."""
        rounds = -(-len(self.sequence or ()) // self.variant.sources_per_round)
        return bool(self) and self.burns and self.lower_bound == rounds

    def __bool__(self) -> bool:
        return not self.problems


def check_sequence(problem: Problem, labels: list[Hashable]) -> Verification:
    graph = problem.graph
    try:
        sequence = problem.vertices_of(labels)
    except InputError as error:
        return Verification(problems=[f"not a burning sequence: {error}"], variant=problem.variant)
    late = problem.unburned(sequence)
    report = Verification(graph.labels_of(sequence), len(late) == 0, variant=problem.variant)
    if len(late):
        total, kind = len(problem.targets), "vertices" if problem.subset is None else "targets"
        examples = ", ".join(map(str, graph.labels_of(late[:5]))) + ", …" * (len(late) > 5)
        report.problems.append(
            f"not a burning sequence: {len(late):,} of {total:,} {kind} stay unburned ({examples})"
        )
    return report


def check_result(problem: Problem, result: Result, clock: Clock) -> Verification:
    graph, report, certificate = (
        problem.given,
        Verification(variant=problem.variant),
        result.certificate,
    )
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
    if certificate.problem != result.problem:
        flaw: str | None = f"it is about another problem ({certificate.problem})"
    elif certificate.bound < result.lower_bound:
        flaw = f"it claims only {certificate.bound}"
    elif certificate.bound > (length if report.burns and length else problem.graph.n):
        flaw = "a shorter sequence burns the graph"
    else:
        flaw = _flaw(problem, certificate, clock)
    if flaw:
        report.problems.append(
            f"the certificate does not prove b(G) ≥ {result.lower_bound}: {flaw}"
        )
    else:
        report.lower_bound, report.method = result.lower_bound, certificate.method
    if result.backend_length is not None and result.backend_length < result.lower_bound:
        report.problems.append("`backend_length` is below the lower bound")
    return report


def _flaw(problem: Problem, certificate: Certificate, clock: Clock) -> str | None:
    """Why the certificate fails, or None if it holds."""
    graph, length = problem.graph, certificate.bound - 1
    if length < 1:
        return None
    if certificate.method == "trivial":
        return "it holds no evidence"
    if certificate.method == "components":
        needed = problem.length_of(problem.anchors)
        return None if needed > length else f"the components need only {needed} rounds"
    try:
        labels = certificate.vertices
        vertices = problem.targets if labels is None else graph.vertices_of(labels)
        if len(vertices) == 0:
            return "it names no vertex"
        if not np.isin(vertices, problem.targets).all():
            return "it names a vertex that need not burn"
        if certificate.method == "witnesses":
            return _witnesses_flaw(problem, vertices, length, clock)
        if certificate.method == "cases":
            return _cases_flaw(problem, vertices, certificate.cases or [], length, clock)
        if certificate.method == "cuts":
            cuts = [
                Cut(tuple(graph.vertices_of(cut.prefix).tolist()), _weights(cut.weights, vertices))
                for cut in certificate.cuts or ()
            ]
            return (
                None if cuts_hold(problem, vertices, cuts, length, clock) else "a case is left open"
            )
        weights = 1 if certificate.weights is None else _weights(certificate.weights, vertices)
        proved = weight_bound(problem, vertices, weights, length, clock)
        return None if proved > length else f"its weights prove only {proved}"
    except TooLargeError:
        raise
    except InputError as error:
        return str(error)
    except OutOfTime:
        raise BackendError("the time ran out before the certificate was checked") from None


def _weights(weights: list[int], vertices: Array) -> Array:
    if len(weights) != len(vertices) or min(weights) < 0 or sum(weights) >= 2**63:
        raise InputError(
            "it needs one weight for each vertex, none negative, and a total below 2⁶³"
        )
    return np.array(weights, np.int64)


def _cases_flaw(
    problem: Problem, rows: Array, cases: list[StoredRuling], length: int, clock: Clock
) -> str | None:
    if not len(np.unique(rows)) == len(rows) <= MOST_ROWS:
        return f"it needs distinct vertices, and at most {MOST_ROWS:,}"
    table = BallTable(rows, length, grown_levels(problem, rows, length, clock))
    whole = Case.whole(table, problem.levels(length))
    rulings = (Ruling.opened(case, whole.sources, len(rows)) for case in cases)
    return None if rulings_hold(whole, rulings, clock) else "a case is left open"


def _witnesses_flaw(problem: Problem, witnesses: Array, length: int, clock: Clock) -> str | None:
    burned = f"a sequence of length {length} burns its witnesses"
    if problem.graph.n <= MOST_VERTICES:
        asked = replace(problem, subset=np.unique(witnesses))
        if (found := Exhaustive(asked, length).decide(length)) is not False:
            return None if found is True else burned
    cover = reduced_cover(Witnesses(problem, length, witnesses, clock), length)
    answer = Highs({}).solve(cov_csp(cover, Penalties(), clock), Request(clock=clock))
    if len(answer.samples):
        return burned
    if not answer.infeasible:
        raise OutOfTime
    return None
