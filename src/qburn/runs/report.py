"""The one place where a result is built: from a search's state, and nothing else."""

from dataclasses import replace

import numpy as np

from qburn.errors import QburnError
from qburn.graph.facts import GraphFacts
from qburn.problem import Problem
from qburn.problem.fire import made_proper, needed_sources
from qburn.records.result import Probe, Provenance, Result, Status
from qburn.runs.credit import assess
from qburn.runs.host import describe_host
from qburn.search.context import Search
from qburn.search.state import Found
from qburn.strategies import Strategy
from qburn.strategies.binary_search import ruled_out

__all__ = ["build_result", "idle_given"]


def build_result(
    search: Search, strategy: Strategy, status: Status, failure: QburnError | None
) -> Result:
    state, graph, lower = search.state, search.problem.graph, search.bounds.lower
    found = _returned(search, strategy)
    length = search.problem.length_of(found.sequence) if found else None
    probe = _burning_probe(state.probes, length)
    courses = [p.decomposition for p in [*state.probes, probe] if p and p.decomposition]
    latest = probe or next(reversed(state.probes), None)
    credit = assess(search, strategy, found, probe)
    # Credit is for the sequence as it was found, so this comes after it.
    proper, needed = _proper(search.problem, found.sequence) if found else (None, None)
    return Result(
        graph=GraphFacts.of(search.problem.original),
        problem=search.problem.variant,
        sequence=proper and graph.labels_of(proper),
        needed=needed,
        length=length,
        lower_bound=lower,
        optimal=length == lower,
        found_by=found and found.provenance.name,
        provenance=found and found.provenance,
        backend=strategy.name,
        formulation=probe.formulation if probe and probe.decomposition else strategy.formulation,
        qubo_encoding=latest.qubo_encoding if latest and strategy.backend else None,
        backend_length=state.backend_length,
        sampler=credit and credit.verdict,
        credit=credit and credit.line,
        decomposition=courses[-1] if courses else None,
        seed=search.settings.seed,
        status=status,
        error=failure and str(failure),
        seconds=search.bounds.seconds,
        machine=describe_host(),
        **search.budget.spent,
        notices=_notices(search, strategy, found),
        certificate=state.certificate,
        history=state.history,
        probes=state.probes,
    ).in_labels_of(graph, proper)


def _proper(problem: Problem, checked: list[int]) -> tuple[list[int], list[bool]]:
    """The sequence made proper, and checked again if that changed it; and which are needed."""
    proper = made_proper(problem, np.array(checked))
    if proper.tolist() != checked and not problem.burns(proper):
        raise AssertionError("making the sequence proper left a target unburned")
    return proper.tolist(), needed_sources(problem, proper).tolist()


def _burning_probe(probes: list[Probe], length: int | None) -> Probe | None:
    """The last one that burned the graph at this length."""
    return next((p for p in reversed(probes) if p.outcome == "burned" and p.length == length), None)


def _notices(search: Search, strategy: Strategy, found: Found | None) -> list[str]:
    notices, certificate = list(search.state.notices), search.state.certificate
    if found:
        length = search.problem.length_of(found.sequence)
        notices += _qualifications(search, strategy, found.provenance, length)
    if (impossible := ruled_out(search)) and impossible not in notices:
        notices.append(impossible)
    notices += idle_given(search.problem)
    if not certificate.has_evidence:
        notices.append(
            f"the lower bound {certificate.bound} has no evidence, and rests on trusting "
            f"{certificate.proved_by}: `qburn proof` looks for some"
        )
    if strategy.backend and search.state.probes:
        notices += strategy.backend.caveats
    return notices


def idle_given(problem: Problem) -> list[str]:
    """A notice on the first given source that is burning before it is lit, if there is one."""
    given = np.array(problem.given, np.int32)
    if len(given) < 2:
        return []
    mended = made_proper(replace(problem, given=(), excluded=None), given)
    idle = problem.graph.labels_of(given[mended != given][:1])
    return [f"the given source {v!r} is burning before it is lit, so it adds nothing" for v in idle]


def _returned(search: Search, strategy: Strategy) -> Found | None:
    """The best sequence; or if one length was asked for, one of that length, padded if need be."""
    best, answered, wanted = search.state.best, search.state.answered, search.settings.length
    if wanted is None:
        return answered if strategy.own_answer and answered else best
    size = len(search.problem.radii(wanted))
    if answered and len(answered.sequence) == size:
        return answered
    if best is None or len(best.sequence) > size:
        return None
    padding = best.sequence[-1:] * (size - len(best.sequence))
    return Found(sequence=best.sequence + padding, provenance=best.provenance)


def _qualifications(search: Search, strategy: Strategy, by: Provenance, length: int) -> list[str]:
    """What a reader could otherwise get wrong about the returned sequence."""
    state, settings, notices = search.state, search.settings, []
    if by.forced:
        notices.append(f"the reduction left {strategy.name} only one choice")
    elif strategy.backend and state.probes and by.role in ("local", "start"):
        reached = state.backend_length
        got = f"reached length {reached}" if reached else "found no burning sequence"
        notices.append(f"{strategy.name} {got}, so this one is by {by.name}")
    if settings.length and search.bounds.upper < length:
        notices.append(f"length {length} was asked for, but {search.bounds.upper} is enough")
    if settings.upper_bound and length > settings.upper_bound:
        notices.append(
            f"no sequence within the upper bound {settings.upper_bound} was found: this one has "
            f"length {length}"
        )
    return notices
