"""sQUBO: each cover constraint becomes a square, with slack in binary."""

from functools import partial

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.cover import Cover
from qburn.formulations.definition import Formulation, Penalties
from qburn.formulations.encodings import OneHot
from qburn.formulations.size import qubo_size
from qburn.formulations.squares import QuboModel, heaviest_candidate

__all__ = ["FORMULATION", "squbo"]


def squbo(cover: Cover, penalties: Penalties, clock: Clock) -> QuboModel:
    """P Σ_r (1 − k_r)² + Σ_i w_i (1 − c_i + Σ_l 2ˡ s_il)², where the paper has P = w_i = 1.

    k_r counts the sources with radius r, and c_i those that burn row i. A row that t sources can
    reach has ⌈log₂ t⌉ slack bits; in the whole cover t is g. The minimum is 0 exactly when the
    groups can burn every row. If m rows may stay unburned, it is at most m exactly when they can
    burn the others, and P is m + 1 so that no further source comes as cheap.
    """
    weights, penalty = penalties.row_weights(cover), penalties.penalty
    if penalty == "paper":
        penalty = 1.0
    elif penalty is None and (cover.whole or (penalties.exact and cover.conclusive)):
        penalty = cover.allowance + 1.0
    elif penalty is None:
        penalty = 1 + heaviest_candidate(cover, weights) / 4
    rows = np.zeros(len(weights)), weights, _slack_bits(cover)
    return QuboModel("squbo", cover, penalty, *rows, encoding=OneHot(cover.sizes))


def _slack_bits(cover: Cover) -> Array:
    if cover.whole:
        most = np.full(len(cover.rows), len(cover.groups))
    else:
        most = np.sum([cover.reach(source).any(axis=1) for source in cover.groups], axis=0)
    return np.ceil(np.log2(np.maximum(most, 1))).astype(np.int64)


FORMULATION = Formulation(
    name="squbo",
    build=squbo,
    size=partial(qubo_size, slack=True),
    slack=_slack_bits,
    qubo=True,
    settings=frozenset({"penalty"}),
)
