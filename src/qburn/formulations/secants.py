"""A QUBO as a small, exact MILP.

Both QUBOs are sums of convex functions of whole-number counts. Such a function equals the largest
of its secants between consecutive whole numbers, so one real variable and a few constraints stand
for each, and no product of variables is ever linearised.
"""

import numpy as np
from scipy import sparse

from qburn._runtime.clock import Clock
from qburn._runtime.machine import require_memory
from qburn.formulations.program import Program, burn_rows, group_rows
from qburn.formulations.squares import QuboModel

__all__ = ["secant_program"]

# Bytes for each count of each term: its cost, and the copies made on the way.
_COST_BYTES = 40


def secant_program(
    model: QuboModel, *, burning: bool = False, clock: Clock | None = None
) -> Program:
    """The program whose optimum is a one-hot QUBO's minimum, and whose binaries are its candidates.

    With `burning`, only states with one source for each radius and no unburned row are allowed.
    """
    cover, rows = model.cover, len(model.rows)
    # No ground state has more sources for a radius than this: its penalty alone would exceed the
    # greedy choice's energy, whatever the rows gain.
    most = np.minimum(
        cover.sizes, 1 if burning else 1 + int(np.sqrt(model.headroom() / model.penalty + 1e-6))
    )
    most_fires = sum(
        np.minimum(cover.reach(source).sum(axis=1), top)
        for source, top in zip(cover.groups, most, strict=True)
    )
    tops = np.concatenate([most, most_fires])
    require_memory(
        _COST_BYTES * int(tops.max() + 1) * len(tops),
        f"a program for {len(cover.groups):,} sources",
        "ask for a shorter length, or use --formulation cov-csp",
    )
    counts = np.arange(max(tops.max(), 1) + 1)[:, None]
    radius_costs = np.repeat(model.penalty * (1 - counts) ** 2, len(most), axis=1)
    costs = np.hstack([radius_costs, model.row_energies(np.repeat(counts, rows, axis=1))])

    # Variables: the candidates, then each count, then each count's cost.
    step, term = np.nonzero(counts[:-1] < np.maximum(tops, 1))
    slopes = costs[step + 1, term] - costs[step, term]
    eye = sparse.eye_array(len(tops), format="csr")
    sums = sparse.vstack([group_rows(cover), burn_rows(cover, clock or Clock())])
    secants = [None, -sparse.diags_array(slopes) @ eye[term], eye[term]]
    matrix = sparse.block_array([[sums, -eye, None], [None, eye, None], secants], format="csr")
    zeros = np.zeros(len(tops))
    lower = np.concatenate([zeros, zeros + burning, costs[step, term] - slopes * step])
    upper = np.concatenate([zeros, tops, np.full(len(term), np.inf)])
    matrix.eliminate_zeros()
    cost = np.concatenate([np.zeros(cover.size + len(tops)), np.ones(len(tops))])
    return Program(cost, cover.size, matrix, lower, upper)
