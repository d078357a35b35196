"""One plain line on whether a sampler mattered, or uniform draws would have done as well."""

import math

from qburn.records.result import Course, Probe
from qburn.search.context import Search
from qburn.search.state import Found
from qburn.strategies import Strategy

__all__ = ["credit"]

_CHANCE = 0.05


def credit(
    search: Search, strategy: Strategy, found: Found | None, probe: Probe | None
) -> str | None:
    """`probe` is the one that burned the graph at the length of the sequence `found`."""
    if found is None or strategy.backend is None or strategy.backend.programs:
        return None
    name, by = strategy.name, found.provenance
    if by.forced:
        return f"{name} did not matter: the reduction left only one choice"
    if probe and probe.decomposition and not probe.decomposition.moves:
        return f"{name} did not matter: the start already burned the graph"
    if by.role != "backend" or by.repaired or probe is None:
        return f"{name} did not find this sequence: {by.name} did"
    line = (
        _of_steps(name, probe, probe.decomposition)
        if probe.decomposition
        else _of_model(name, probe)
    )
    first = next(
        step.by for step in search.state.history if (step.upper or math.inf) <= probe.length
    )
    return line + f"; {first} had reached this length first" * (first != name)


def _luck(probe: Probe, reads: float) -> float:
    """How likely so many uniform draws are to solve the probe's model."""
    return float(1 - (1 - (probe.uniform_chance or 0.0)) ** reads)


def _of_model(name: str, probe: Probe) -> str:
    chance = probe.uniform_chance or 0.0
    if _luck(probe, probe.reads) > _CHANCE:
        return f"{name} did not matter: {chance:.1%} of uniform draws solve the same model"
    rate = f"{probe.covering_reads:,} of its {probe.reads:,} reads solved the model"
    drawn = f"{chance:.2%} of uniform draws" if chance else "no uniform draw that was tried"
    return f"{name} mattered: {rate}, against {drawn}"


def _of_steps(name: str, probe: Probe, course: Course) -> str:
    from scipy.special import bdtrc

    # A sign test: how likely two equal samplers are to end with one so far ahead.
    ahead, decided = course.ahead_of_uniform, course.ahead_of_uniform + course.behind_uniform
    luck = bdtrc(ahead - 1, decided, 0.5)
    if ahead == course.total_steps:  # Too few steps for that, perhaps, but the last may tell.
        luck = min(luck, _luck(probe, probe.reads / course.total_steps))
    verdict = "mattered" if luck <= _CHANCE else "was not clearly better than uniform draws"
    return (
        f"{name} {verdict}: the start left {_count(course.start_unburned, 'vertex', 'vertices')} "
        f"unburned, and its reads burned the graph with {_count(course.moves, 'move', 'moves')} in "
        f"{_count(course.steps, 'step', 'steps')}, beating uniform draws in {ahead:,} of "
        f"{course.total_steps:,}"
    )


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"
