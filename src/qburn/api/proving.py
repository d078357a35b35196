"""A result's proof as files that can be checked without qburn."""

import logging
from contextlib import suppress
from pathlib import Path

from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.files import PathLike, require_writable
from qburn.api.checking import ResultLike, as_result, problem_in, require_positive, verify
from qburn.api.graphs import GraphLike, load_graph
from qburn.auto.evidence import Contradiction
from qburn.auto.given import portfolio_for
from qburn.checker.claim import Flaw
from qburn.checker.evidence import named_rows
from qburn.checker.export import proof_of, require_room, stands_alone, write_proof
from qburn.checker.verifier import Verification
from qburn.errors import InputError, UnprovedError
from qburn.problem import Problem
from qburn.records.certificate import Certificate
from qburn.records.coverage import Coverage
from qburn.records.result import Result
from qburn.search.bounds import Bounds
from qburn.search.context import Search
from qburn.search.heuristics import farthest_first
from qburn.search.settings import Settings

__all__ = ["save_proof"]

_FALSE = "the result does not hold for this graph"
_log = logging.getLogger("qburn")


def save_proof(
    graph: GraphLike,
    result: ResultLike,
    folder: PathLike,
    *,
    time_limit: float | None = 60.0,
) -> Verification:
    """Write `proof.json`, and a `check.py` for it that needs only Python's standard library.

    The result is verified first, and nothing is written unless it holds.

    Args:
        graph: anything that `load_graph` takes.
        result: a `Result` or a `Coverage`, its `to_dict`, or the path of a saved one.
        folder: where the two files go. It is made if need be.
        time_limit: seconds to look for evidence, if the result's bound has none. None is no limit.

    Returns:
        The report of `verify` on what was written.

    Raises:
        InputError: if the graph, the result or the folder is bad, or the result does not hold.
        UnprovedError: if the bound has no evidence, and none was found.

    >>> import qburn, tempfile
    >>> save_proof("path:9", qburn.solve("path:9"), tempfile.mkdtemp()).optimal
    True
    """
    require_positive(time_limit)
    require_room(Path(folder))
    proof = Path(folder, "proof.json")  # The folders that lead to it may be new.
    require_writable(next(path for path in (proof, *proof.parents) if path.parent.exists()))
    result = as_result(result)
    loaded = load_graph(graph, directed=result.problem.directed)
    if isinstance(result, Coverage):
        return _save_coverage(loaded, result, Path(folder))
    # A bound with no evidence is about to be proved again, which is a better check than a solver's.
    report = verify(loaded, result if result.certificate.has_evidence else _without_bound(result))
    if not report:
        raise InputError(f"{_FALSE}: {report.problems[0]}")
    problem = Problem.of(loaded, result.problem)
    if result.sequence is None or not stands_alone(result.certificate):
        try:
            result = _completed(problem, result, Clock(time_limit))
        except (Contradiction, Flaw) as flaw:
            raise InputError(f"{_FALSE}: its lower bound is not proved, as {flaw}") from None
        report = verify(loaded, result)
        if not report:
            raise InputError(f"{_FALSE}: {report.problems[0]}")
    sequence = problem.vertices_of(result.sequence or ())
    write_proof(Path(folder), proof_of(problem, sequence, result.certificate))
    return report


def _save_coverage(graph: GraphLike, record: Coverage, folder: Path) -> Verification:
    report = verify(graph, record)
    if not report:
        raise InputError(f"{_FALSE}: {report.problems[0]}")
    if record.certificate and not stands_alone(record.certificate):
        raise UnprovedError("its upper bound has no evidence that stands alone: ask for it again")
    problem = problem_in(graph, record)
    sequence = problem.vertices_of(record.sequence)
    write_proof(folder, proof_of(problem, sequence, record.certificate, record.upper_bound))
    return report


def _without_bound(result: Result) -> Result:
    trivial = Certificate(problem=result.certificate.problem)
    return result.model_copy(
        update={"certificate": trivial, "lower_bound": 1, "optimal": result.length == 1}
    )


def _completed(problem: Problem, result: Result, clock: Clock) -> Result:
    """The result with a sequence, and with evidence that the script can check."""
    certificate, bound = result.certificate, result.lower_bound
    bounds = Bounds(problem)
    search = Search(Settings(seed=0, bounds=False), bounds, clock)
    if result.sequence is None:
        _log.warning("the result has no sequence, so the upper bound is farthest-first's")
        farthest_first(search)
    else:
        bounds.offer(problem.vertices_of(result.sequence), "the result")
    if bound > bounds.upper:
        raise Flaw(f"a sequence of length {bounds.upper} burns the graph")
    if stands_alone(certificate):
        bounds.adopt(certificate)
    else:
        _log.warning("the result has no evidence that stands alone, so some is looked for")
        witnessed = certificate.method == "witnesses" and certificate.vertices
        rows = named_rows(problem, certificate) if witnessed else None
        bounds.prove(bound, "witnesses", certificate.proved_by, rows)
    with suppress(OutOfTime):
        portfolio_for(search, clock.left, []).find_evidence()
    if not bounds.state.certificate.has_evidence:
        advice = "the cases are too many" if clock.left else "give a longer time limit"
        raise UnprovedError(f"b(G) ≥ {bound} has no evidence, and none was found: {advice}")
    assert bounds.state.best
    found = {
        "sequence": problem.graph.labels_of(bounds.state.best.sequence),
        "length": bounds.upper,
        "lower_bound": bounds.lower,
        "optimal": bounds.lower == bounds.upper,
        "certificate": bounds.state.certificate,
    }
    return result.model_copy(update=found)
