"""Decoding a backend's reads, and judging each on the whole graph."""

from dataclasses import dataclass, field

import numpy as np

from qburn.backends.protocol import Answer
from qburn.burning import burns
from qburn.clock import Clock
from qburn.cover.lift import lift
from qburn.formulations.model import Model
from qburn.formulations.qubo import QuboModel
from qburn.machine import Array
from qburn.tables import Table

__all__ = ["Verdict", "decoded_rows", "energy_bins", "judge"]

_BINS = 40


@dataclass
class Verdict:
    """What the reads of one probe amount to.

    Attributes:
        covering, valid: for each read, whether it burns the model's rows, and the whole graph.
        sequence: the shortest valid one. `filled` of its radii came from decoding.
        late: the vertices that covering reads left unburned, with an `urgency` for each.
        closest: the sequence of the covering read that left the fewest. With `lateness` more
            rounds it would burn them too.
    """

    covering: Array
    valid: Array
    sequence: Array | None = None
    filled: int | None = None
    late: Array = field(default_factory=lambda: np.empty(0, np.int64))
    urgency: Array = field(default_factory=lambda: np.empty(0))
    closest: Array | None = None
    lateness: int = 0


def judge(model: Model, samples: Array, clock: Clock | None = None) -> Verdict:
    """Decode each distinct read. Once the clock has run out, at most a few more are looked at."""
    verdict = Verdict(np.zeros(len(samples), bool), np.zeros(len(samples), bool))
    urgency, fewest = None, model.graph.n + 1
    for done, (sources, reads) in enumerate(_distinct_sources(model, samples)):
        if clock and not clock.left and done >= 8:
            break
        sequence, times = lift(model.graph, sources, model.rows)
        if (times[model.rows] >= len(sequence)).any():
            continue
        verdict.covering[reads] = True
        late = np.flatnonzero(times >= len(sequence))
        if len(late) == 0:
            verdict.valid[reads] = True
            rank = len(sequence), int((sources < 0).sum())
            if verdict.sequence is None or rank < (len(verdict.sequence), verdict.filled):
                verdict.sequence, verdict.filled = sequence, rank[1]
            continue
        # The vertex to add is one that many reads miss, and by far.
        urgency = np.zeros(model.graph.n, np.float32) if urgency is None else urgency
        urgency[late] += np.minimum(times[late] - len(sequence), len(sequence)) + 1
        if len(late) < fewest:
            verdict.closest, fewest = sequence, len(late)
            verdict.lateness = int(times[late].max()) + 1 - len(sequence)
    if urgency is not None:
        verdict.late = np.flatnonzero(urgency > 0)
        verdict.urgency = urgency[verdict.late]
    return verdict


def _distinct_sources(model: Model, samples: Array) -> list[tuple[Array, Array]]:
    """The sources of each distinct read that could burn the rows, and which reads those are."""
    if not isinstance(model, QuboModel):
        return [(model.sources(sample), np.array([i])) for i, sample in enumerate(samples)]
    choices, which = np.unique(model.cover.choices_of(samples), axis=0, return_inverse=True)
    shortfall, empty = model.cover.shortfall(choices), (choices < 0).sum(axis=1)
    # Filling a radius could do more than mend one row, but that would be decoding's work and not
    # the backend's. So would everything, in a read with no source at all.
    hopeful = np.flatnonzero((shortfall <= empty) & (empty < choices.shape[1]))
    return [
        (model.cover.sources(choices[i]), np.flatnonzero(which == i))
        for i in hopeful[np.argsort(shortfall[hopeful], kind="stable")]
    ]


def energy_bins(model: QuboModel, answer: Answer, valid: Array) -> list[tuple[float, int, int]]:
    """[energy, valid reads, other reads]. Past 40 distinct energies, each bin gives its lowest."""
    energies = model.energies(answer.samples).round(9)
    edges = np.unique(energies)
    if len(edges) > _BINS:
        edges = np.linspace(edges[0], edges[-1], _BINS, endpoint=False)
    bins = np.searchsorted(edges, energies, side="right") - 1
    good, bad = (np.bincount(bins, answer.counts * mask, len(edges)) for mask in (valid, ~valid))
    return [(float(e), int(g), int(b)) for e, g, b in zip(edges, good, bad, strict=True) if g + b]


def decoded_rows(model: QuboModel, samples: Array, counts: Array) -> Table:
    """Each sample's sequence and verdict, the valid and the frequent first."""
    lifted = [lift(model.graph, model.sources(sample), model.rows)[0] for sample in samples]
    energies, valid = (
        model.energies(samples),
        np.array([burns(model.graph, s) for s in lifted], bool),
    )
    return Table(
        {
            "sequence": model.graph.labels_of(lifted[i]),
            "valid": bool(valid[i]),
            "count": int(counts[i]),
            "energy": float(energies[i]),
        }
        for i in np.lexsort((-counts, ~valid))
    )
