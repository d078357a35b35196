"""uQUBO: each cover constraint becomes an unbalanced penalty, with no slack."""

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.cover import Cover
from qburn.cover.greedy import Greedy, greedy_choice
from qburn.formulations.definition import Formulation, Penalties
from qburn.formulations.encodings import OneHot
from qburn.formulations.size import qubo_size
from qburn.formulations.squares import QuboModel, heaviest_candidate

__all__ = ["FORMULATION", "uqubo"]


def uqubo(cover: Cover, penalties: Penalties, clock: Clock) -> QuboModel:
    """P Σ_r (1 − k_r)² + Σ_i w_i [λ₁,ᵢ (1 − c_i) + λ₂,ᵢ (1 − c_i)²], with w_i = 1 in the paper.

    k_r counts the sources with radius r, and c_i those that burn row i. A guide that burns row i
    ℓᵢ times sets λ₂,ᵢ = λ₁/(ℓᵢ − 1). With no guide λ₂,ᵢ = λ₁/(g − 1). Where the divisor would be
    below 1, λ₂,ᵢ = λ₁. The paper needs P > Σ_i λ₁²/(4 λ₂,ᵢ), and its P here exceeds that sum by
    the least λ₁. A ground state need not burn every row, even if some state does. The paper has one
    λ₁ for all the rows.
    """
    weights, penalty = penalties.row_weights(cover), penalties.penalty
    slopes = _by_row(penalties.lambda1, cover) * weights
    if penalties.lambda2 is None:
        curvatures = slopes / np.maximum(_fires(cover, penalties, clock) - 1, 1)
    else:
        curvatures = _by_row(penalties.lambda2, cover) * weights
    lambda1 = float(np.min(penalties.lambda1))
    if penalty == "paper" or (penalty is None and cover.whole):
        penalty = float((slopes**2 / (4 * curvatures)).sum() + lambda1)
    elif penalty is None and penalties.exact:
        # A second source for a radius must cost more than any gain in the rows.
        penalty = float(np.maximum(slopes, curvatures).sum() * (len(cover.source_radii) + 2.0) ** 2)
    elif penalty is None:
        penalty = 2 * lambda1 + heaviest_candidate(cover, np.maximum(slopes, curvatures)) / 2
    rows = slopes, curvatures, np.zeros(len(slopes), np.int64)
    return QuboModel("uqubo", cover, penalty, *rows, encoding=OneHot(cover.sizes))


def _by_row(weight: float | Array, cover: Cover) -> float | Array:
    return weight[cover.rows] if isinstance(weight, np.ndarray) else weight


def _fires(cover: Cover, penalties: Penalties, clock: Clock) -> Array:
    """How often the guide burns each row.

    Gr is run at the model's own length. Then the guide itself has energy 0 if it burns the graph,
    which is what makes the paper's P enough.
    """
    problem, guide = cover.problem, penalties.guide
    if isinstance(guide, str):
        if guide == "uniform":
            return np.full(len(cover.rows), len(cover.source_radii))
        if not cover.whole:
            return cover.fires(greedy_choice(cover)[None])[0]
        guide = Greedy(problem, cover.length, clock).at(cover.length)[0]
    return problem.fire_counts(guide)[cover.rows]


FORMULATION = Formulation(
    name="uqubo",
    build=uqubo,
    size=qubo_size,
    qubo=True,
    settings=frozenset({"guide", "lambda1", "lambda2", "penalty"}),
)
