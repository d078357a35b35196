"""One step of a decomposition: from a walk to sub-models, and from their reads to moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.protocol import Answer
from qburn.decomposition.shortlist import Shortlist
from qburn.decomposition.walk import SubModel, Walk
from qburn.errors import InputError
from qburn.formulations.definition import Formulation

__all__ = ["StepReads", "shortlists", "take_reads", "uniform_cost"]

# Distinct reads of a sub-model that are scored on the rows: those of lowest energy.
_MOST_READS = 2048
# In sQUBO and uQUBO, one candidate in so many, and at least two, is kept for a source that stays.
_STAYING = 5


@dataclass
class StepReads:
    """What the reads of one step came to.

    `best` is the least cost of any that moves a source and is feasible as it stands. Decoding
    leaves the sources of a broken group where they are, which uniform draws cannot match.
    """

    moves: int = 0
    reads: int = 0
    covering_reads: int = 0
    valid_reads: int = 0
    strict_reads: int = 0
    best: float = np.inf


def shortlists(
    walk: Walk, formulation: Formulation, size: int, count: int, rng: np.random.Generator
) -> list[Shortlist]:
    """`count` shortlists whose models need no more than `size` variables."""
    candidates = size // 2 if formulation.slack else size
    moves = candidates
    if not formulation.sub_model_only:
        moves -= min(len(walk.sources), max(2, candidates // _STAYING))
    if moves < 1:
        raise InputError(
            f"{formulation.name} needs more than {size} variables: raise max_variables"
        )
    lists = [walk.shortlist(moves, rng) for _ in range(count)]
    if not formulation.sub_model_only:  # Staying takes a variable too.
        lists = [dict(list(each.items())[-(candidates - moves) :]) for each in lists]
    return lists


def take_reads(walk: Walk, subs: Sequence[SubModel], answers: Sequence[Answer]) -> StepReads:
    """Adopt the best read that moves a source, unless it is too much worse than staying.

    The energy is only an estimate beyond two moves, so each read is scored again. Of each further
    sub-model, the best read is then adopted too if it still helps.
    """
    taken, reads = StepReads(), []
    for sub, answer in zip(subs, answers, strict=True):
        taken.reads += answer.reads
        kept = np.arange(len(answer.samples))
        if len(kept) > _MOST_READS:
            kept = np.argsort(sub.model.energies(answer.samples))[:_MOST_READS]
        moves = sub.moves_in(answer.samples[kept])
        moving = moves.any(axis=1)
        if moving.any():
            kept, moves = kept[moving], moves[moving]
            reads.append(
                (walk.costs(sub, moves), sub, moves, answer.samples[kept], answer.counts[kept])
            )
    reads.sort(key=lambda read: read[0].min())
    for rank, (costs, sub, moves, samples, counts) in enumerate(reads):
        feasible = sub.model.feasible(samples)
        taken.best = min(taken.best, costs[feasible].min(initial=np.inf))
        costs = walk.costs(sub, moves) if taken.moves else costs
        valid = np.zeros(len(moves), bool)
        covering = costs <= walk.problem.spared
        for i in np.flatnonzero(covering):
            valid[i] = walk.problem.burns(walk.after(sub, moves[i]))
        taken.covering_reads += int(counts[covering].sum())
        taken.valid_reads += int(counts[valid].sum())
        taken.strict_reads += int(counts[valid & feasible].sum())
        best = int((costs - valid).argmin())
        if valid[best] or walk.accepts(costs[best], uphill=rank == 0):
            taken.moves += walk.adopt(sub, moves[best])
        if valid[best]:
            break
    return taken


def uniform_cost(walk: Walk, sub: SubModel, reads: int, rng: np.random.Generator) -> float:
    """The least cost among so many uniform draws, each a candidate for every source."""
    sizes = sub.model.cover.sizes
    choices: Array = rng.integers(sizes, size=(reads, len(sizes)))
    if reads > _MOST_READS:  # Thinned as a backend's reads are, or more reads alone would win.
        choices = np.unique(choices, axis=0)
        choices = choices[np.argsort(sub.model.energies(sub.model.samples(choices)))[:_MOST_READS]]
    return float(walk.costs(sub, sub.moves_of(choices[choices.any(axis=1)])).min(initial=np.inf))
