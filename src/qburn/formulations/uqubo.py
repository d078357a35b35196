"""uQUBO: each cover constraint becomes an unbalanced penalty, with no slack."""

import numpy as np

from qburn.cover import Cover
from qburn.formulations.qubo import QuboModel
from qburn.graph import Graph
from qburn.machine import Array

__all__ = ["uqubo"]


def uqubo(
    graph: Graph,
    cover: Cover,
    fires: Array | None,
    *,
    lambda1: float = 1.0,
    penalty: float | None = None,
    weights: Array | None = None,
) -> QuboModel:
    """P Σ_r (1 − k_r)² + Σ_i w_i [λ₁ (1 − c_i) + λ₂,ᵢ (1 − c_i)²], where the paper has w_i = 1.

    k_r counts the sources with radius r, and c_i those that burn row i. A guide that burns row i
    `fires[i]` = ℓᵢ times sets λ₂,ᵢ = λ₁/(ℓᵢ − 1). With no guide λ₂,ᵢ = λ₁/(g − 1). Where the
    divisor would be below 1, λ₂,ᵢ = λ₁. The paper needs P > Σ_i λ₁²/(4 λ₂,ᵢ), and the default
    exceeds that sum by λ₁. A ground state need not burn every row, even if some state does.
    """
    rows = len(cover.rows)
    fires = np.full(rows, cover.length) if fires is None else fires
    slopes = lambda1 * (np.ones(rows) if weights is None else weights)
    curvatures = slopes / np.maximum(fires - 1, 1)
    if penalty is None:
        penalty = float((slopes**2 / (4 * curvatures)).sum() + lambda1)
    return QuboModel("uqubo", graph, cover, penalty, slopes, curvatures, np.zeros(rows, np.int64))
