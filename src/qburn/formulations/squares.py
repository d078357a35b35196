"""The sum of squares that sQUBO and uQUBO share.

    Σ_i [ a_i (1 − c_i) + b_i (1 − c_i + s_i)² ]  +  P × the encoding's penalty

c_i counts the sources that burn row i, and s_i is the number that row i's slack bits spell. In the
paper's one-hot encoding the penalty is Σ_r (1 − k_r)², where k_r counts the sources with radius r.
On binary variables (1 − k)² is the paper's 1 − Σx + 2Σxx′.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array, require_memory
from qburn.cover import Cover
from qburn.cover.greedy import greedy_choice
from qburn.errors import InputError
from qburn.formulations.definition import Penalties
from qburn.formulations.encodings import Encoding, OneHot
from qburn.formulations.expansion import Squares, expanded, summed
from qburn.formulations.qubo import Qubo
from qburn.formulations.size import COUPLER_BYTES, SMALL_QUBO, qubo_size, require_couplers

if TYPE_CHECKING:
    import dimod

__all__ = ["QuboModel", "heaviest_candidate"]

# A summary builds a whole model with at most so many couplers, and counts a larger one.
_BUILT_FOR_SUMMARY = 2 * 10**7
# Bytes for each pair of a row and a candidate of one group, while its balls are made sparse.
_BALL_BYTES = 16
_NO_COUPLERS = "try --backend heat-bath or qburn.anneal, which build no couplers"


def heaviest_candidate(cover: Cover, weights: Array) -> float:
    """The most weight that a candidate of the largest source burns.

    The paper's P freezes samplers that flip one bit at a time. About half of this suits them.
    """
    return float(np.einsum("i,ij->j", weights, cover.reach(max(cover.groups))).max())


@dataclass(frozen=True, eq=False, repr=False)
class QuboModel(Qubo):
    """sQUBO or uQUBO. The encoding's bits come first, then each row's slack bits, lowest first.

    Attributes:
        slopes: a, for each row.
        curvatures: b, for each row.
        slack_bits: how many each row has.
    """

    slopes: Array
    curvatures: Array
    slack_bits: Array

    @property
    def num_variables(self) -> int:
        return int(self.offsets[-1]) + len(self._slack[0])

    def encoded(self, encoding: Encoding, penalties: Penalties) -> Self:
        """A given P stands for every candidate. The paper's bound on it holds in any encoding."""
        model = replace(self, encoding=encoding)
        if penalties.penalty is not None:
            return model
        if penalties.exact:
            return replace(model, penalty=self._deciding_penalty())
        encoding, penalty = encoding.tuned(model._stiffness, self._row_cost, chip=penalties.chip)
        tuned = replace(self, encoding=encoding, penalty=penalty)
        vars(tuned)["_rows"] = model._rows  # P has no part in them.
        return tuned

    def over_candidates(self) -> Self:
        """The one-hot model that an exact solver minimises in place of this one.

        For another encoding, its P is so large that its ground states are the best choices.
        """
        if isinstance(self.encoding, OneHot):
            return self
        return replace(self, encoding=OneHot(self.cover.sizes), penalty=self._deciding_penalty())

    def headroom(self) -> float:
        """How far the greedy choice's energy lies above the least that the rows can add up to."""
        fires = self.cover.fires(greedy_choice(self.cover)[None])
        return float(
            self.row_energies(fires).sum() + (self.slopes**2 / (4 * self.curvatures)).sum()
        )

    def _deciding_penalty(self) -> float:
        """A P with which all bits that are no codeword cost more than the greedy choice."""
        return self.headroom() + self._row_cost

    @property
    def _row_cost(self) -> float:
        """The least that leaving a row unburned costs."""
        return float((self.slopes + self.curvatures).min(initial=np.inf if len(self.rows) else 1))

    @property
    def energy_scales(self) -> tuple[float, float]:
        """The barrier between two choices, and an unburned row, whichever way round they come.

        In one-hot the barrier is P. Where one flip leads from a choice to another, it is that flip.
        """
        connected = self.encoding.connected
        barrier = float(self._stiffness.max(initial=1)) if connected else self.penalty
        return max(barrier, self._row_cost), min(barrier, self._row_cost)

    def proves(self, bound: float) -> int:
        """A feasible cover has an sQUBO state that pays only for the rows of its allowance.

        uQUBO's energies prove nothing.
        """
        ceiling = np.sort(self.curvatures)[::-1][: self.cover.allowance].sum()
        return self.length + 1 if not self.slopes.any() and bound > ceiling + 0.01 else 1

    @cached_property
    def bqm(self) -> "dimod.BinaryQuadraticModel":
        if self._countable:
            require_couplers(self.problem, self.length, self.formulation, self._counted)
        encoding, (rows, values) = self.encoding, self._slack
        penalty = encoding.penalty.times(self.penalty).substituted(
            encoding.constant, encoding.matrix
        )
        # At least the penalty's couplers; the rest are counted as they are found.
        widths = np.diff(penalty.terms.indptr).astype(np.int64)
        self._reserve(int((widths * (widths - 1) // 2).sum()), 16 * self._rows.terms.nnz)
        slack = sparse.csr_array(
            (-values, (rows, np.arange(len(rows)))), (len(self.rows), len(rows))
        )
        terms = sparse.hstack([self._rows.terms, slack], format="csr")
        return expanded(summed(self._rows._replace(terms=terms), penalty), self._reserve)

    @cached_property
    def _rows(self) -> Squares:
        """The rows' terms as a function of the encoding's bits, with no slack.

        A bit's column is what it adds to the fires: a ball, or in a tree a difference of two.
        """
        cover, encoding, lack, columns = self.cover, self.encoding, np.ones(len(self.rows)), []
        require_memory(
            _BALL_BYTES * len(self.rows) * int(cover.sizes.max()),
            f"{self.formulation} with {self.num_variables:,} variables",
            _NO_COUPLERS,
        )
        for k, source in enumerate(cover.groups):
            own, bits = slice(*cover.offsets[k : k + 2]), slice(*self.offsets[k : k + 2])
            balls = np.ascontiguousarray(cover.reach(source).T).view(np.int8)
            lack -= balls[encoding.constant[own] > 0].sum(axis=0)
            columns.append(sparse.csr_array(encoding.matrix[own, bits].T.astype(np.int8) @ balls))
        return Squares(lack, sparse.vstack(columns).T.tocsr(), self.slopes, self.curvatures)

    @property
    def _stiffness(self) -> Array:
        """What flipping each bit costs, if every row is at the bottom of its parabola."""
        return np.asarray(abs(self._rows.terms).T @ self.curvatures)

    def summary(self) -> dict[str, Any]:
        """A large whole model's couplers are counted and not built, so it has no coefficients."""
        if self._countable and self.cover.size > SMALL_QUBO and "bqm" not in vars(self):
            size = self._counted(self.length)
            if size["couplers"] > _BUILT_FOR_SUMMARY:
                head = {"formulation": self.formulation, "qubo_encoding": self.encoding.name}
                shape = {"length": self.length, "rows": len(self.rows)}
                return head | shape | size | {"penalty": self.penalty}
        return super().summary()

    @property
    def _countable(self) -> bool:
        """Whether it is the paper's own model, whose couplers follow from the graph."""
        return self.cover.whole and isinstance(self.encoding, OneHot)

    def _counted(self, length: int) -> dict[str, Any]:
        return qubo_size(self.problem, length, slack=bool(self.slack_bits.any()))

    def _reserve(self, couplers: int, besides: int = 0) -> None:
        require_memory(
            COUPLER_BYTES * couplers + besides,
            f"{self.formulation} with {self.num_variables:,} variables and at least "
            f"{couplers:,} couplers",
            _NO_COUPLERS,
        )

    @cached_property
    def _slack(self) -> tuple[Array, Array]:
        """Each slack bit's row and value."""
        rows = np.repeat(np.arange(len(self.slack_bits)), self.slack_bits)
        starts = np.cumsum(self.slack_bits) - self.slack_bits
        return rows, 2 ** (np.arange(len(rows)) - starts[rows])

    def row_energies(self, fires: Array) -> Array:
        """What each row adds when this many sources burn it and its slack is at its best."""
        lack = 1 - fires
        return self.slopes * lack + self.curvatures * (lack + self._best_slack(fires)) ** 2

    def energies(self, samples: Array) -> Array:
        """The energy of each sample in a stack, from the formula and without couplers."""
        indicators, (rows, values) = self.encoding.indicators(samples), self._slack
        lack = 1 - self.cover.fires_of(indicators)
        slack = np.zeros_like(lack)
        for value in np.unique(values):
            columns = np.flatnonzero(values == value)
            slack[:, rows[columns]] += value * samples[:, self.offsets[-1] + columns]
        penalties = self.penalty * self.encoding.penalty.at(indicators)
        return penalties + lack @ self.slopes + (lack + slack) ** 2 @ self.curvatures

    def samples(self, choices: Array) -> Array:
        bits = super().samples(choices)
        return self._appended(bits, self.cover.fires(choices)) if self.slack_bits.any() else bits

    def with_slack(self, bits: Array) -> Array:
        """A stack of values for the candidates as samples, with the best slack bits appended."""
        words = self.encoding.codewords(bits)
        return self._appended(words, self.cover.fires_of(bits)) if self.slack_bits.any() else words

    def _appended(self, bits: Array, fires: Array) -> Array:
        rows, values = self._slack
        return np.hstack([bits, self._best_slack(fires)[:, rows] & values > 0], dtype=np.int8)

    def _best_slack(self, fires: Array) -> Array:
        return np.clip(fires - 1, 0, 2**self.slack_bits - 1)

    def encode(self, sequence: Iterable[Hashable]) -> dict[int, int]:
        """The sample of a sequence of the model's length, with its slack bits at their best."""
        sources = self.problem.padded(self.problem.vertices_of(sequence))[::-1]
        if len(sources) != len(self.cover.source_radii):
            length = self.problem.length_of(sources)
            raise InputError(f"the sequence has length {length} and the model {self.length}")
        if not self.problem.admits(sources[::-1]):
            raise InputError("the sequence lacks a given source, or has one that is excluded")
        choice = self.cover.choice_of(sources)
        if (choice < 0).any():
            radius = self.cover.radii[choice.argmin()]
            raise InputError(
                f"this reduced model has no variable for the source of radius {radius}"
            )
        return dict(enumerate(self.samples(choice[None])[0].tolist()))

    def variables(self) -> list[dict[str, Any]]:
        """What each variable means: one of a source's bits, or a row's slack and its value."""
        rows, values = self.graph.plain_labels(self.rows[self._slack[0]]), self._slack[1].tolist()
        slack = [{"slack": v, "value": value} for v, value in zip(rows, values, strict=True)]
        return super().variables() + slack
