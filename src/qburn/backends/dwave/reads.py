"""The way back from a job's reads on qubits to a model's variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.stored_reads import unpacked
from qburn.errors import BackendError

__all__ = ["Unembedded", "unembedded"]


@dataclass(frozen=True)
class Unembedded:
    """The reads that the method for broken chains has kept.

    Attributes:
        broken_chains: samples × variables: whether that chain was broken.
        gauges: the number of each sample's job, each of which has its own spin reversal.
        dropped: how many more reads were taken.
        break_rate: the share of broken chains among all the reads that came back.
    """

    samples: Array
    counts: Array
    broken_chains: Array
    gauges: Array
    dropped: int
    break_rate: float

    @property
    def broken(self) -> Array:
        """Each sample's share of broken chains."""
        return np.asarray(self.broken_chains.mean(axis=1))

    @property
    def details(self) -> dict[str, Any]:
        """The facts for a probe's record."""
        dropped = {"dropped_reads": self.dropped} if self.dropped else {}
        return {"chain_break_rate": self.break_rate} | dropped


def unembedded(
    answers: list[dict[str, Any]],
    part: int,
    bqm: Any,
    method: str | Callable[..., Any],
    rng: np.random.Generator,
) -> Unembedded:
    """The reads of the `part`-th model of some jobs, each job by the chains in its own terms."""
    size = bqm.num_variables
    none = np.zeros(0, np.int64)
    found = [(np.zeros((0, size), np.int8), none, np.zeros((0, size), bool), none)]
    breaks, reads, taken = 0.0, 0, 0
    for gauge, answer in enumerate(answers):
        chains = dict(enumerate(answer["terms"]["embeddings"])).get(part) or []
        if len(chains) != size:
            continue
        qubits, lengths = np.concatenate(chains), np.array([len(chain) for chain in chains])
        bits = unpacked(answer, qubits.tolist()) ^ np.isin(qubits, answer["terms"]["flipped"])
        firsts, counts = np.cumsum(lengths) - lengths, np.array(answer["counts"], np.int64)
        ups = np.add.reduceat(bits, firsts, axis=1, dtype=np.int64)
        broken = ups % lengths > 0
        breaks, reads = breaks + broken.mean(axis=1) @ counts, reads + counts.sum()
        # With `max_answers`, Leap itself returns only the best reads.
        taken += max(counts.sum(), answer["terms"].get("parameters", {}).get("num_reads", 0))
        kept = np.flatnonzero(~broken.any(axis=1)) if method == "discard" else np.arange(len(bits))
        if method in ("majority_vote", "discard"):
            samples = (2 * ups >= lengths)[kept]
        elif method == "weighted_random":
            samples = rng.random(ups.shape) * lengths < ups
        else:
            samples, kept = _by_ocean(
                bits, np.split(np.arange(len(qubits)), firsts[1:]), bqm, method
            )
        found.append(
            (samples.astype(np.int8), counts[kept], broken[kept], np.full(len(kept), gauge))
        )
    samples, counts, broken, gauges = map(np.concatenate, zip(*found, strict=True))
    dropped = int(max(0, taken - counts.sum()))
    return Unembedded(samples, counts, broken, gauges, dropped, float(breaks / (reads or 1)))


def _by_ocean(bits: Array, places: list[Array], bqm: Any, method: Any) -> tuple[Array, Array]:
    """The samples by a method with Ocean's interface, and the reads that they came from."""
    from dwave.embedding.chain_breaks import MinimizeEnergy

    chains = [place.tolist() for place in places]
    if method == "minimize_energy":
        method = MinimizeEnergy(bqm.change_vartype("SPIN", inplace=False), dict(enumerate(chains)))
    try:
        spins, kept = method(2 * bits - 1, chains)
        kept = np.arange(len(bits))[kept]
        return np.reshape(spins, (len(kept), len(chains))) > 0, kept
    except Exception as error:
        raise BackendError(
            f"the chain_break_method failed: {type(error).__name__}: {error}"
        ) from error
