"""Annealing one model with the heat bath."""

import secrets
from numbers import Integral
from typing import TYPE_CHECKING

from qburn.backends import open_backend
from qburn.backends.protocol import Request
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo

if TYPE_CHECKING:
    import dimod

__all__ = ["anneal"]


def anneal(
    model: Qubo,
    *,
    num_reads: int = 10,
    num_sweeps: int = 300,
    beta_range: tuple[float, float] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> "dimod.SampleSet":
    """Anneal an sQUBO or a uQUBO with the heat bath, which builds no couplers.

    Each sweep draws every source again from all its candidates, by their Boltzmann weights. A read
    is the state after the last sweep, from a uniformly random start, with its slack at its best.
    Nothing is repaired. The method is classical, and says nothing about hardware.

    Args:
        model: from `squbo`, `uqubo` or `build`.
        num_reads: how many independent anneals to run.
        num_sweeps: the sweeps of each.
        beta_range: the first and last inverse temperature, between which β moves geometrically. By
            default they follow from the model's penalties.
        seed: gives the same reads again, on any number of threads. By default it is random.
        threads: by default one for each core.

    Returns:
        Samples on the model's variables, with the energies that `model.bqm` would give. `info` has
        the `seed`, `num_sweeps` and `beta_range`.

    Raises:
        InputError: if the model is of another formulation, or an argument is bad.
        TooLargeError: if the reads would not fit in memory.

    >>> import qburn
    >>> model = qburn.squbo("grid:10x10", 6)
    >>> reads = anneal(model, seed=1)
    >>> float(reads.first.energy), model.success_rate(reads) > 0.5
    (0.0, True)
    """
    import dimod

    if not isinstance(model, Qubo):
        raise InputError(
            f"anneal takes a QUBO from qburn.squbo, uqubo or build, not a {type(model).__name__}"
        )
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}")
    seed = secrets.randbelow(2**31) if seed is None else int(seed)
    options = {"num_reads": num_reads, "num_sweeps": num_sweeps, "beta_range": beta_range}
    backend = open_backend("heat-bath", options | {"threads": threads})
    answer = backend.solve(model, Request(seed))
    return dimod.SampleSet.from_samples(
        (answer.samples, range(model.num_variables)),
        "BINARY",
        model.energies(answer.samples),
        info=answer.details | {"seed": seed},
        sort_labels=False,
    )
