"""The QUBO of moves: which sources to move, from where they stand, to burn more.

Let c be the number of fires on each row, and w the rows' weights. A move a gives one source a new
centre: it gains the rows Gₐ and loses the rows Lₐ. The energy is Σ hₐ xₐ + Σ J_ab xₐ x_b, with

    hₐ   = w(Lₐ, c = 1) − w(Gₐ, c = 0)
    J_ab = w(Gₐ ∩ G_b, c = 0) + w(Lₐ ∩ L_b, c = 2) − w(Lₐ ∩ G_b, c = 1) − w(Gₐ ∩ L_b, c = 1)

and a penalty in place of J_ab for two moves of one source. That is exactly the change in unburned
weight for one or two moves, and an estimate for more. All zeros means stay, so there is no one-hot
barrier between good states, and no slack.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.cover import Cover
from qburn.formulations.definition import Formulation, Penalties, first_lit
from qburn.formulations.encodings import Encoding, Stay
from qburn.formulations.expansion import expanded
from qburn.formulations.qubo import Qubo
from qburn.problem import Problem

if TYPE_CHECKING:
    import dimod

__all__ = ["FORMULATION", "MovesModel", "moves"]


@dataclass(frozen=True, eq=False, repr=False)
class MovesModel(Qubo):
    """A bit for each candidate but the first of its group, which is where the source stands.

    Attributes:
        linear, quadratic: the bits' biases, which are h and J unless the encoding is a tree. The
            matrix is symmetric, has zeros on the diagonal, and holds the penalties.
        unit: the weight of a typical unburned row.
    """

    linear: Array
    quadratic: Array
    unit: float

    @property
    def num_variables(self) -> int:
        return len(self.linear)

    def encoded(self, encoding: Encoding, penalties: Penalties) -> Self:
        """For an encoding in which all zeros still means stay."""
        groups = np.repeat(np.arange(len(self.cover.sizes)), self.encoding.widths)
        moving = np.delete(encoding.matrix.toarray(), self.cover.offsets[:-1], axis=0)
        quadratic = moving.T @ (self.quadratic * (groups[:, None] != groups)) @ moving
        linear, penalty = self.linear @ moving, penalties.penalty
        if not isinstance(penalty, float) and penalties.exact:
            penalty = float(np.abs(linear).sum() + np.abs(quadratic).sum() / 2 + self.unit)
        elif not isinstance(penalty, float):
            encoding, penalty = encoding.tuned(np.abs(linear), self.unit, chip=penalties.chip)
        terms = encoding.penalty.times(penalty).substituted(encoding.constant, encoding.matrix)
        more, (u, v, biases), _ = expanded(terms).to_numpy_vectors()
        quadratic[u, v] = quadratic[v, u] = biases
        biases = {"linear": linear + more, "quadratic": quadratic}
        return replace(self, encoding=encoding, penalty=penalty, **biases)

    @cached_property
    def bqm(self) -> "dimod.BinaryQuadraticModel":
        import dimod

        bqm = dimod.BinaryQuadraticModel(self.num_variables, "BINARY")
        bqm.add_quadratic_from_dense(np.triu(self.quadratic))
        bqm.add_linear_from_array(self.linear)
        return bqm

    @property
    def energy_scales(self) -> tuple[float, float]:
        return 2 * max(float(np.median(np.abs(self.linear))), self.unit), self.unit

    @property
    def chain_strength(self) -> Array:
        """Only what pulls a variable up can break its chain, and weak chains narrow the range."""
        pull = np.maximum(-self.quadratic.min(axis=1), -self.linear)
        return np.asarray(0.4 * pull + 0.06 * max(np.abs(self.quadratic).max(), self.unit))

    def energies(self, samples: Array) -> Array:
        x = samples.astype(float)
        return x @ self.linear + ((x @ self.quadratic) * x).sum(axis=1) / 2

    def choices_of(self, samples: Array) -> Array:
        """A source with several moves stays: to pick one would be the decoder's work."""
        firsts, counts = self.encoding.decode(samples)
        return np.where(counts == 1, firsts, 0)

    def settled(self) -> dict[int, int]:
        return dict(enumerate(self.cover.sources(np.zeros_like(self.cover.sizes)).tolist()))


def moves(cover: Cover, penalties: Penalties, clock: Clock) -> MovesModel:
    """The QUBO of the moves that a restricted cover allows."""
    burns, stays, counts = cover.incidence(), cover.offsets[:-1], cover.sizes - 1
    # Weights are whole numbers, which single precision sums exactly, and twice as fast.
    weights, fires = penalties.row_weights(cover).astype(np.float32), burns[:, stays].sum(axis=1)
    after, group = np.delete(burns, stays, axis=1), np.repeat(np.arange(len(stays)), counts)

    def changes(c: int) -> tuple[Array, Array, Array]:
        """For the rows with c fires: their weights, and rows × moves for gains and for losses."""
        old, new = np.repeat(burns[fires == c][:, stays], counts, axis=1), after[fires == c]
        return weights[fires == c], (new > old).astype(np.float32), (old > new).astype(np.float32)

    (w0, gain0, _), (w1, gain1, loss1), (w2, _, loss2) = map(changes, range(3))
    linear = (w1 @ loss1 - w0 @ gain0).astype(float)
    rescued = (loss1.T * w1) @ gain1
    quadratic = (gain0.T * w0) @ gain0 + (loss2.T * w2) @ loss2 - rescued - rescued.T

    quadratic = quadratic.astype(float)
    rivals, unit = group[:, None] == group, float(w0.mean()) if len(w0) else 1.0
    quadratic[rivals] = 0
    if isinstance(penalties.penalty, float):
        charges = np.full_like(quadratic, penalties.penalty)
    else:
        # The most that a move can gain, with the move of each other source that helps it most. The
        # lesser of two such gains is the least penalty that pays for dropping one of the two.
        helps = np.minimum.reduceat(np.minimum(quadratic, 0), np.cumsum(counts) - counts, axis=1)
        gains = np.maximum(-linear - helps.sum(axis=1), 0)
        charges = np.minimum.outer(gains, gains) + unit
    np.fill_diagonal(rivals, False)
    quadratic[rivals] = charges[rivals]
    penalty, encoding = float(charges[rivals].max(initial=0)), Stay.of(cover.sizes)
    return MovesModel("moves", cover, penalty, linear, quadratic, unit, encoding=encoding)


def _decode(problem: Problem, fixed: Array, lit: list[list[int]], rows: Array) -> Array:
    return first_lit(problem, fixed, [each if len(each) == 1 else [] for each in lit], rows)


FORMULATION = Formulation(
    name="moves", build=moves, decode=_decode, qubo=True, settings=frozenset({"penalty"})
)
