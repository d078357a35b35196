"""Whether a sampler mattered, or uniform draws on the same model would have done as well.

The null hypothesis is that each read is a uniform choice of one candidate for every source. Three
things keep the test from flattering a sampler:

- Like is compared with like. A read counts only if it solves the model as it stands, as a uniform
  choice must, so nothing that decoding drops or fills in is credited.
- A search stops at a success, so its last probe is a lucky one. Being chosen for a success can
  raise a binomial count by at most one trial that is sure to succeed. So that read is set aside,
  and the others are tested. In a decomposition the last step is set aside in the same way.
- Where the uniform chance is from a sample, the two samples are compared by Fisher's exact test.
  "None of 64 draws" is then not taken for a chance of 0.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # It loads `special` on first use, which a run with no sampler is spared.

from qburn.backends.protocol import Backend
from qburn.formulations.model import Model
from qburn.formulations.qubo import Qubo
from qburn.records.result import Course, Probe
from qburn.search.context import Search
from qburn.search.reads import uniform_chance
from qburn.search.state import Found
from qburn.strategies import Strategy

__all__ = ["MATTERED", "Credit", "assess", "uniform_warning"]

MATTERED, DID_NOT_MATTER, TOO_FEW = "mattered", "did not matter", "too few reads to tell"

_LEVEL = 0.025  # One tail of the 95% interval that is shown.
_LONE_LEVEL = 0.001  # For a verdict that leans on the read which ended the search.
_WORTHWHILE = 2.0  # "Did not matter" needs an interval that rules out this many times uniform.
_LIKELY = 0.5  # Uniform draws "would solve" a model if they do so more often than not.
_FEWEST_DRAWS = 64  # No estimate has fewer, so this is safe for a probe that does not say.


@dataclass(frozen=True)
class Credit:
    """A `verdict` of a few words, and one `line` with the evidence for it."""

    verdict: str
    line: str


@dataclass(frozen=True)
class _Tally:
    """So many `hits` among the `reads` of one model, and how uniform choices do on it.

    `draws` is the size of the sample that `chance` is from, or None if that is exact.
    """

    hits: int
    reads: int
    chance: float
    draws: int | None

    @classmethod
    def of(cls, probe: Probe, hits: int, reads: int) -> "_Tally":
        draws = probe.uniform_draws or _FEWEST_DRAWS
        sampled = probe.uniform_chance_estimated
        return cls(hits, reads, probe.uniform_chance or 0.0, draws if sampled else None)

    def p_value(self, set_aside: int) -> float:
        """How likely uniform reads are to do as well, leaving out so many of the hits."""
        hits, reads = self.hits - set_aside, self.reads - set_aside
        if hits <= 0:
            return 1.0
        if self.draws is None:
            return float(scipy.special.bdtrc(hits - 1, reads, self.chance))
        return _fisher(hits, reads, round(self.chance * self.draws), self.draws)

    def beat_uniform(self, tries: int) -> bool:
        """A solver that gives one read can pass too, if all its `tries` could hardly be lucky."""
        return self.p_value(1) <= _LEVEL or tries * self.p_value(0) <= _LONE_LEVEL

    def uniform_share(self) -> str:
        if self.draws is None:
            return f"{_percent(self.chance)} of uniform draws"
        return f"{round(self.chance * self.draws):,} of {self.draws:,} uniform draws"


def assess(
    search: Search, strategy: Strategy, found: Found | None, probe: Probe | None
) -> Credit | None:
    """What the strategy's sampler did for the sequence `found`; None if there is no sampler.

    `probe` is the one that burned the graph at the length of that sequence.
    """
    if found is None or strategy.backend is None or strategy.backend.programs:
        return None
    name, by = strategy.name, found.provenance
    if by.forced:
        return Credit(DID_NOT_MATTER, f"{name} did not matter: the reduction left only one choice")
    if probe and probe.decomposition and not probe.decomposition.moves:
        return Credit(DID_NOT_MATTER, f"{name} did not matter: the start already burned the graph")
    if by.role != "backend" or by.repaired or probe is None:
        return Credit(DID_NOT_MATTER, f"{name} did not find this sequence: {by.name} did")
    return _against_chance(search, name, probe)


def _against_chance(search: Search, name: str, probe: Probe) -> Credit:
    """The verdict on the sampler `name`, whose own reads in `probe` burned the graph."""
    if probe.decomposition:
        verdict, evidence = _of_steps(probe, probe.decomposition)
    else:
        tries = sum(other.length == probe.length for other in search.state.probes)
        verdict, evidence = _of_model(probe, tries)
    history = search.state.history
    first = next(step.by for step in history if (step.upper or math.inf) <= probe.length)
    if first != name:
        evidence += f"; {first} had reached this length first"
    heading = f"{verdict} {name} from chance" if verdict == TOO_FEW else f"{name} {verdict}"
    return Credit(verdict, f"{heading}: {evidence}")


def uniform_warning(model: Model | None, backend: Backend | None) -> str | None:
    """What to know before a device is given a model that as many uniform draws would solve."""
    if not isinstance(model, Qubo) or backend is None or not (backend.paid or backend.hardware):
        return None
    if model.cover.num_choices == 1:  # No job is sent for it.
        return None
    facts = uniform_chance(model.cover)
    chance = facts["uniform_chance"]
    if (luck := _any_of(backend.reads, chance)) < _LIKELY:
        return None
    about = "about " if facts["uniform_chance_estimated"] else ""
    return (
        f"{about}{_percent(chance)} of uniform draws solve this model, so "
        f"{_count(backend.reads, 'draw', 'draws')} would do so {luck:.0%} of the time: solving it "
        f"will not show that {backend.name} matters, and `--backend random` is free"
    )


def _of_model(probe: Probe, tries: int) -> tuple[str, str]:
    """A binomial test on the reads of one probe, the last of so many `tries` at its length."""
    # A probe from an older run folder counted only the strict reads, which are unaided too.
    tally = _Tally.of(probe, probe.unaided_reads or probe.strict_reads or 0, probe.reads)
    low, high = _interval(tally.hits, tally.reads)
    own = (
        f"{tally.hits:,} of its {_count(tally.reads, 'read', 'reads')} solved the model unaided "
        f"(95% interval {_percent(low)} to {_percent(high)})"
    )
    if dropped := getattr(probe, "dropped_reads", 0):
        own += f", with the {dropped:,} that were dropped as misses"
    if tally.beat_uniform(tries):
        set_aside = tally.p_value(1)
        p_value = set_aside if set_aside <= _LEVEL else tries * tally.p_value(0)
        evidence = f"{own}, against {tally.uniform_share()}, {_p(p_value)}"
        if _any_of(tally.reads, tally.chance) >= _LIKELY:
            evidence += "; as many uniform draws would probably have solved it too"
        return MATTERED, evidence
    evidence = f"{tally.uniform_share()} solve the same model, and {own}"
    if not tally.hits:
        evidence += "; decoding mended the read that burned the graph"
    return DID_NOT_MATTER if high <= _WORTHWHILE * tally.chance else TOO_FEW, evidence


def _of_steps(probe: Probe, course: Course) -> tuple[str, str]:
    """A sign test: two equal samplers are equally likely to have the better read of a step."""
    ahead, behind, steps = course.ahead_of_uniform, course.behind_uniform, course.total_steps
    low, high = _interval(ahead, ahead + behind)
    evidence = (
        f"the start left {_count(course.start_unburned, 'vertex', 'vertices')} unburned, and its "
        f"reads burned the graph with {_count(course.moves, 'move', 'moves')} in "
        f"{_count(course.steps, 'step', 'steps')}, beating uniform draws in {ahead:,} of {steps:,} "
        f"and losing in {behind:,} (95% interval {_percent(low)} to {_percent(high)} of those "
        "not tied)"
    )
    if (p_value := _Tally(ahead, ahead + behind, 0.5, None).p_value(1)) <= _LEVEL:
        return MATTERED, f"{evidence}, {_p(p_value)}"
    # A short walk has too few steps for that, but the reads of its last sub-model may tell.
    reads = sum(valid + other for _, valid, other in probe.energies or ())
    reads += getattr(probe, "last_dropped_reads", 0)
    last = _Tally.of(probe, probe.unaided_reads or 0, reads)
    if last.beat_uniform(steps):
        return MATTERED, (
            f"{evidence}; {last.hits:,} of {_count(reads, 'read', 'reads')} solved the last "
            f"sub-model unaided, against {last.uniform_share()}"
        )
    verdict = DID_NOT_MATTER if high <= _WORTHWHILE / (1 + _WORTHWHILE) else TOO_FEW  # As odds.
    return verdict, f"{evidence}, which is not clearly better"


def _interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's interval, which is the one that goes with the exact binomial test."""
    low = scipy.special.betaincinv(hits, trials - hits + 1, _LEVEL) if hits else 0.0
    high = scipy.special.betaincinv(hits + 1, trials - hits, 1 - _LEVEL) if hits < trials else 1.0
    return float(low), float(high)


def _fisher(hits: int, reads: int, solved: int, draws: int) -> float:
    """If all the successes fell at random among reads and draws, the chance of so few in draws."""

    def log_ways(items: int, chosen: np.ndarray | int) -> np.ndarray:
        return np.asarray(
            scipy.special.gammaln(items + 1)
            - scipy.special.gammaln(chosen + 1)
            - scipy.special.gammaln(items - chosen + 1)
        )

    successes = hits + solved
    in_draws = np.arange(max(0, successes - reads), solved + 1)
    ways = log_ways(draws, in_draws) + log_ways(reads, successes - in_draws)
    return float(np.exp(ways - log_ways(reads + draws, successes)).sum())


def _any_of(draws: int, chance: float) -> float:
    return float(1 - (1 - chance) ** draws)


def _p(value: float) -> str:
    return "p < 0.0001" if value < 0.0001 else f"p = {value:.2g}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{100 * share:.2g}%"


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"
