"""The adaptive guide: uQUBO's penalties, set again from the reads of the last model.

uQUBO rewards a vertex for burning more than once, so its minimum may leave a few others unburned,
and then no sampler can help. After each round the read that left the fewest is the new guide,
which takes the reward from its own overlaps. The vertices that the best reads left unburned
share a rise in λ₁. Over the rounds the weight gathers on the vertices that are hard to burn, where
uQUBO then acts as sQUBO does. Only reads are used, so it serves any sampler.
"""

import numpy as np

from qburn._runtime.machine import Array
from qburn.cover.lift import lift
from qburn.formulations.qubo import Qubo
from qburn.search.state import Cursor

__all__ = ["PATIENCE_FACTOR", "ROUNDS_PER_EFFORT", "adapt"]

PATIENCE_FACTOR = 8
"""A free backend gets so many times its usual probes, since each of these is another model."""
ROUNDS_PER_EFFORT = 16
"""Misses after which a backend tries harder. Until then, new penalties help more than sweeps."""

# The unburned vertices share this part of all the weight. A fixed rise is lost in a large graph.
_RISE = 0.1
# The raised weights are scaled back to this mean, so that the coefficients keep a bounded range.
_HEAVIEST_MEAN = 16
# The best reads, which count as votes on what is hard to burn.
_VOTERS = 4


def adapt(cursor: Cursor, model: Qubo, samples: Array) -> None:
    """Set the cursor's guide and row weights from `samples`, which is reads × variables."""
    cover, choices = model.cover, np.unique(model.choices_of(samples), axis=0)
    choices = choices[(choices >= 0).any(axis=1)]
    if len(choices) == 0:
        return
    best = choices[np.argsort(cover.shortfall(choices), kind="stable")[:_VOTERS]]
    cursor.guide = lift(model.problem, cover.sources(best[0]), cover.rows)[0].tolist()

    weights, unburned = cursor.row_weights(cover.rows), (cover.fires(best) == 0).any(axis=0)
    if cover.shortfall(best[:1])[0] == 0:  # The model is solved, and lacks witnesses.
        return
    weights[unburned] += _RISE * weights.sum() / unburned.sum()
    if weights.mean() > _HEAVIEST_MEAN:
        weights = 1 + (weights - 1) * (_HEAVIEST_MEAN - 1) / (weights.mean() - 1)
    raised = weights != 1
    cursor.weights |= zip(
        cover.rows[raised].tolist(), weights[raised].round(3).tolist(), strict=True
    )
