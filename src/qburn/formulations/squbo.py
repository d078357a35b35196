"""sQUBO: each cover constraint becomes a square, with slack in binary."""

import numpy as np

from qburn.cover import Cover
from qburn.formulations.qubo import QuboModel
from qburn.graph import Graph
from qburn.machine import Array

__all__ = ["squbo"]


def squbo(
    graph: Graph, cover: Cover, *, penalty: float = 1.0, weights: Array | None = None
) -> QuboModel:
    """P Σ_r (1 − k_r)² + Σ_i w_i (1 − c_i + Σ_l 2ˡ s_il)², where the paper has P = w_i = 1.

    k_r counts the sources with radius r, and c_i those that burn row i. A row that t radii can
    reach has ⌈log₂ t⌉ slack bits; in the whole cover t is g. The minimum is 0 exactly when the
    groups can burn every row.
    """
    rows = len(cover.rows)
    if cover.whole:
        most = np.full(rows, cover.length)
    else:
        most = np.sum([cover.reach(radius).any(axis=1) for radius in cover.groups], axis=0)
    bits = np.ceil(np.log2(np.maximum(most, 1))).astype(np.int64)
    weights = np.ones(rows) if weights is None else weights
    return QuboModel("squbo", graph, cover, penalty, np.zeros(rows), weights, bits)
