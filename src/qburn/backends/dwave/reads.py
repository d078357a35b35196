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
    """`broken` is each sample's share of broken chains. `break_rate` counts discarded reads too."""

    samples: Array
    counts: Array
    broken: Array
    break_rate: float


def unembedded(
    answers: list[dict[str, Any]],
    part: int,
    bqm: Any,
    method: str | Callable[..., Any],
    rng: np.random.Generator,
) -> Unembedded:
    """The reads of the `part`-th model of some jobs, each job by the chains in its own terms."""
    size = bqm.num_variables
    found = [(np.zeros((0, size), np.int8), np.zeros(0, np.int64), np.zeros(0))]
    breaks = reads = 0.0
    for answer in answers:
        chains = dict(enumerate(answer["terms"]["embeddings"])).get(part) or []
        if len(chains) != size:
            continue
        qubits, lengths = np.concatenate(chains), np.array([len(chain) for chain in chains])
        bits = unpacked(answer, qubits.tolist()) ^ np.isin(qubits, answer["terms"]["flipped"])
        firsts, counts = np.cumsum(lengths) - lengths, np.array(answer["counts"], np.int64)
        ups = np.add.reduceat(bits, firsts, axis=1, dtype=np.int64)
        broken = (ups % lengths > 0).mean(axis=1)
        breaks, reads = breaks + broken @ counts, reads + counts.sum()
        kept = np.flatnonzero(broken == 0) if method == "discard" else np.arange(len(bits))
        if method in ("majority_vote", "discard"):
            samples = (2 * ups >= lengths)[kept]
        elif method == "weighted_random":
            samples = rng.random(ups.shape) * lengths < ups
        else:
            samples, kept = _by_ocean(
                bits, np.split(np.arange(len(qubits)), firsts[1:]), bqm, method
            )
        found.append((samples.astype(np.int8), counts[kept], broken[kept]))
    samples, counts, broken = map(np.concatenate, zip(*found, strict=True))
    return Unembedded(samples, counts, broken, float(breaks / (reads or 1)))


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
