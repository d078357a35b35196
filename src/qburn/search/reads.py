"""Decoding a backend's reads, and judging each on the whole graph."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.backends.protocol import Answer
from qburn.cover import Cover
from qburn.cover.chance import exact_chance
from qburn.cover.lift import lift
from qburn.formulations.model import Model
from qburn.formulations.qubo import Qubo
from qburn.tables import Table

__all__ = ["Verdict", "affordable", "decoded_rows", "energy_bins", "judge", "uniform_chance"]

# A histogram of energies has at most so many bars.
_BINS = 40
# A uniform chance is from as many draws as so many rows × sources allow, within these limits.
_DRAW_CELLS, _FEWEST_DRAWS, _MOST_DRAWS = 2**23, 64, 4096
# The work allowed for counting it instead: some 20 ms for a whole model, which serves a whole
# length, and 2 ms for any other.
_WHOLE_COUNT_WORK, _COUNT_WORK = 2**22, 2**18
# Reads × variables that can be judged in a second, and the seconds allowed beyond the limit.
_CELLS_A_SECOND, _GRACE = 10**7, 0.2


@dataclass
class Verdict:
    """What the reads of one probe amount to.

    Attributes:
        covering, valid: for each read, whether it burns the model's rows, and the whole graph.
        strict: for each, whether it does so as it stands, with nothing dropped or filled in.
        sequence: the shortest valid one. `filled` of its sources came from decoding.
        late: the vertices that covering reads left unburned, with an `urgency` for each.
        closest: the sequence of the covering read that left the fewest. With `lateness` more
            rounds it would burn them too.
    """

    covering: Array
    valid: Array
    strict: Array
    sequence: Array | None = None
    filled: int | None = None
    late: Array = field(default_factory=lambda: np.empty(0, np.int64))
    urgency: Array = field(default_factory=lambda: np.empty(0))
    closest: Array | None = None
    lateness: int = 0


def affordable(answer: Answer, clock: Clock) -> Answer:
    """The answer, without any reads beyond what can be looked at in the time that is left."""
    cells = _CELLS_A_SECOND * (clock.left + _GRACE)
    if answer.samples.size <= cells:
        return answer
    kept = slice(1 + int(cells // answer.samples.shape[1]))
    details = answer.details | {"reads_not_judged": int(answer.counts[kept.stop :].sum())}
    return replace(
        answer, samples=answer.samples[kept], counts=answer.counts[kept], details=details
    )


def judge(model: Model, samples: Array, clock: Clock | None = None) -> Verdict:
    """Decode each distinct read. Once the clock has run out, only one more is looked at.

    Args:
        samples: int8, reads × the model's variables, each 0 or 1.
    """
    problem, (covering, valid, strict) = model.problem, np.zeros((3, len(samples)), bool)
    verdict, urgency, fewest = Verdict(covering, valid, strict), None, problem.graph.n + 1
    for done, (sources, reads) in enumerate(_distinct_sources(model, samples)):
        if clock and not clock.left and done:
            break
        sequence, overshoot = lift(problem, sources, model.rows)
        if np.count_nonzero(overshoot[model.rows] > 0) > problem.spared:
            continue
        covering[reads] = True
        late = problem.late(overshoot)
        if len(late) <= problem.spared:
            rank = len(sequence), int((sources < 0).sum())
            valid[reads], strict[reads] = True, not rank[1] or problem.burns(sources[::-1])
            if verdict.sequence is None or rank < (len(verdict.sequence), verdict.filled):
                verdict.sequence, verdict.filled = sequence, rank[1]
            continue
        # The vertex to add is one that many reads miss, and by far.
        urgency = np.zeros(problem.graph.n, np.float32) if urgency is None else urgency
        urgency[late] += np.minimum(overshoot[late], len(sequence) + 1)
        if len(late) < fewest:
            verdict.closest, verdict.lateness = (
                sequence,
                -(-int(overshoot[late].max()) // problem.speed),
            )
            fewest = len(late)
    if isinstance(model, Qubo) and strict.any():
        strict &= model.feasible(samples)
    if urgency is not None:
        verdict.late = np.flatnonzero(urgency > 0)
        verdict.urgency = urgency[verdict.late]
    return verdict


def _distinct_sources(model: Model, samples: Array) -> list[tuple[Array, Array]]:
    """The sources of each distinct read that could burn the rows, and which reads those are."""
    if not isinstance(model, Qubo):
        reads = [(model.sources(sample), np.array([i])) for i, sample in enumerate(samples)]
        return [read for read in reads if (read[0] >= 0).any() or len(read[0]) == 1]
    choices, which = model.choices_of(samples), np.zeros(len(samples), int)
    if len(choices) > 1:
        choices, which = np.unique(choices, axis=0, return_inverse=True)
    shortfall, empty = model.cover.shortfall(choices), (choices < 0).sum(axis=1)
    # Filling a source could do more than mend one row, but that would be decoding's work and not
    # the backend's. So would everything, in a read with no source at all.
    hopeful = np.flatnonzero((shortfall <= empty) & (empty < choices.shape[1]))
    return [
        (model.cover.sources(choices[i]), np.flatnonzero(which == i))
        for i in hopeful[np.argsort(shortfall[hopeful], kind="stable")]
    ]


def uniform_chance(cover: Cover, clock: Clock | None = None) -> dict[str, Any]:
    """A probe's fields on how often a uniform choice solves the cover.

    It is counted if that is cheap, and otherwise taken from a sample. Once the clock has run out,
    the sample ends with the draws that have been judged.
    """
    counted = exact_chance(cover, _WHOLE_COUNT_WORK if cover.whole else _COUNT_WORK)
    if counted is not None:
        return {
            "uniform_chance": counted,
            "uniform_chance_estimated": False,
            "uniform_draws": cover.num_choices if cover.num_choices < 2**53 else None,
        }
    affordable = _DRAW_CELLS // (1 + len(cover.rows) * len(cover.groups))
    draws = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
    estimated = cover.num_choices > draws
    if estimated:
        choices = np.random.default_rng(0).integers(cover.sizes, size=(draws, len(cover.sizes)))
    else:
        choices = cover.numbered(np.arange(cover.num_choices))
    solved, step = list[bool](), max(1, affordable) if estimated else len(choices)
    for first in range(0, len(choices), step):
        solved += (cover.shortfall(choices[first : first + step]) == 0).tolist()
        if clock and not clock.left:
            break
    chance = float(np.mean(solved))
    return {
        "uniform_chance": chance,
        "uniform_chance_estimated": estimated,
        "uniform_draws": len(solved),
    }


def energy_bins(model: Qubo, answer: Answer, valid: Array) -> list[tuple[float, int, int]]:
    """[energy, valid reads, other reads]. Past 40 distinct energies, each bin gives its lowest."""
    energies = model.energies(answer.samples).round(9)
    edges = np.unique(energies)
    if len(edges) > _BINS:
        edges = np.linspace(edges[0], edges[-1], _BINS, endpoint=False)
    bins = np.searchsorted(edges, energies, side="right") - 1
    good, bad = (np.bincount(bins, answer.counts * mask, len(edges)) for mask in (valid, ~valid))
    return [(float(e), int(g), int(b)) for e, g, b in zip(edges, good, bad, strict=True) if g + b]


def decoded_rows(model: Qubo, samples: Array, counts: Array) -> Table:
    """Each sample's sequence and verdict, the valid and the frequent first.

    Args:
        samples: int8, reads × the model's variables, each 0 or 1.
        counts: how often each was read.
    """
    verdict, energies = judge(model, samples), model.energies(samples)
    return Table(
        {
            "sequence": model.decode(samples[i]),
            "valid": bool(verdict.valid[i]),
            "strict": bool(verdict.strict[i]),
            "count": int(counts[i]),
            "energy": float(energies[i]),
        }
        for i in np.lexsort((-counts, ~verdict.strict, ~verdict.valid))
    )
