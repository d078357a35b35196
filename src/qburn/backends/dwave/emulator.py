"""Simulated annealing of a physical problem, with errors in its biases. No quantum effect."""

import numpy as np
from scipy import sparse

from qburn._runtime.clock import Clock
from qburn._runtime.kernels import kernel
from qburn._runtime.machine import Array
from qburn.backends.dwave.physical import Ising

__all__ = ["anneal", "betas_along"]

# Inverse temperatures at s = 0 and s = 1, for biases that fill the chip's ranges.
_HOT, _COLD = 0.3, 10.0
# Variates drawn for a block of reads: a uint16 indexes them.
_TABLE = 2**16
# Reads annealed together, few enough to stay in the processor's cache.
_LANES = 128
# The work between two looks at the clock.
_UPDATES_PER_CALL = 3 * 10**7


def betas_along(schedule: list[list[float]] | None, sweeps: int) -> Array:
    """An inverse temperature for each sweep: geometric in the anneal's fraction s."""
    times, fractions = np.array(schedule or [[0, 0], [1, 1]], float).T
    moments = np.linspace(times[-1], 0, sweeps)[::-1]
    return _HOT * (_COLD / _HOT) ** np.interp(moments, times, fractions)


def anneal(
    problem: Ising,
    reads: int,
    betas: Array,
    *,
    from_start: bool,
    error: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Array:
    """reads × qubits, each ±1. Each bias is first put off by a Gaussian with deviation `error`."""
    size = len(problem.qubits)
    fields = (problem.fields + rng.normal(0, error, size)).astype(np.float32)
    couplings = problem.couplings + rng.normal(0, error, len(problem.couplings))
    upper = sparse.csr_array((couplings, (problem.tails, problem.heads)), (size, size), np.float32)
    matrix = upper + upper.T
    starts, neighbours = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    blocks = []
    # A few reads at a time stay in the processor's cache.
    for block in np.array_split(np.arange(reads), -(-reads // _LANES)):
        shape = (size, len(block))
        spins = np.broadcast_to(problem.start[:, None], shape)
        if not from_start:
            spins = 2 * rng.integers(2, size=shape, dtype=np.int8) - 1
        spins = spins.astype(np.float32, order="C")
        chances = rng.standard_exponential(_TABLE + _LANES, np.float32)
        at_once = max(1, _UPDATES_PER_CALL // (size * _LANES))
        for first in range(0, len(betas), at_once):
            clock.check()
            some = betas[first : first + at_once]
            places = rng.integers(_TABLE, size=(len(some), size), dtype=np.uint16)
            _sweeps(spins, fields, starts, neighbours, matrix.data, some, chances, places)
        blocks.append(spins.T.astype(np.int8))
    return np.vstack(blocks)


@kernel
def _sweeps(
    spins: Array,
    fields: Array,
    starts: Array,
    neighbours: Array,
    couplings: Array,
    betas: Array,
    chances: Array,
    places: Array,
) -> None:
    """Metropolis sweeps on qubits × reads, with all reads of a qubit in vector instructions.

    A flip is made if β ΔE is below an exponential variate. Drawing those would take most of the
    time, so each qubit takes a run of them from a random place in a table.
    """
    reads = np.uint64(spins.shape[1])
    pull = np.empty(reads, np.float32)
    for sweep in range(len(betas)):
        factor = np.float32(-2 * betas[sweep])
        for q in range(np.uint64(len(fields))):
            field, place = fields[q], np.uint64(places[sweep, q])
            for r in range(reads):
                pull[r] = field
            for k in range(starts[q], starts[q + np.uint64(1)]):
                other, coupling = neighbours[k], couplings[k]
                for r in range(reads):
                    pull[r] += coupling * spins[other, r]
            for r in range(reads):
                spin = spins[q, r]
                spins[q, r] = -spin if factor * spin * pull[r] < chances[place + r] else spin
