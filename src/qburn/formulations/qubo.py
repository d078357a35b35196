"""What a sampler can ask of any QUBO."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qburn._runtime.machine import Array
from qburn.formulations.definition import Penalties
from qburn.formulations.encodings import Encoding, OneHot
from qburn.formulations.expansion import significant
from qburn.formulations.model import CoverModel

if TYPE_CHECKING:
    import dimod

__all__ = ["Qubo"]

# A chain's strength is a share of the root of the sum of its squared Ising couplings, plus a share
# of the least energy that matters. Where a good state is all but zeros, a negative coupler, as of
# a slack bit, lifts one end of a chain alone. So a share of the most negative is added.
_TORQUE_SHARE, _FLOOR_SHARE, _LIFT_SHARE = 0.6, 0.4, 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Qubo(CoverModel):
    """An energy over a cover's choices, written in bits by an `encoding`.

    Each group's bits come in turn, and then any other variables. A stack of `samples` is an int8
    array of reads × variables, each 0 or 1. A stack of `choices` is an integer array of reads ×
    groups, as `Cover` describes.

    Attributes:
        penalty: P, the cost of bits that stand for no choice. Where it varies, this is the most.
        encoding: how a choice is written. Its `name` is `one-hot` or `tree`.

    >>> import qburn
    >>> model = qburn.uqubo("path:4", 2)
    >>> model.burns(model.samples(np.array([[3, 1], [3, 0]]))).tolist(), model.bqm.num_variables
    ([True, False], 8)
    """

    penalty: float
    encoding: Encoding = field(kw_only=True)

    def encoded(self, encoding: Encoding, penalties: Penalties) -> Self:
        """The model that gives every choice the same energy, in another encoding."""
        raise NotImplementedError

    @property
    def one_hot(self) -> bool:
        """Whether exactly one variable of each group should be set."""
        return isinstance(self.encoding, OneHot)

    @cached_property
    def bqm(self) -> "dimod.BinaryQuadraticModel":
        """The dimod model, offset included. It is built on first use, and has no zero couplers."""
        raise NotImplementedError

    @property
    def offsets(self) -> Array:
        """Where each group's variables start, and last, where the others do."""
        return self.encoding.offsets

    @property
    def energy_scales(self) -> tuple[float, float]:
        """The highest barrier that an anneal must cross, and the least difference that matters."""
        raise NotImplementedError

    @property
    def chain_strength(self) -> float | Array:
        """What holds each variable's chain of qubits together, relative to the Ising biases.

        This is for any embedding. For a tree, the backend `dwave-qpu` does better link by link.
        """
        count = self.num_variables
        _, (u, v, biases), _ = self.bqm.to_numpy_vectors(range(count))
        squares, lifts = np.zeros((2, count))
        for ends in (u, v):
            squares += np.bincount(ends, (biases / 4) ** 2, count)
            np.maximum.at(lifts, ends, -biases * (not self.encoding.connected))
        floor = _FLOOR_SHARE * self.energy_scales[1]
        return _TORQUE_SHARE * np.sqrt(squares) + _LIFT_SHARE * lifts + floor

    @property
    def stay(self) -> Array | None:
        """The sample that leaves every source where it stands, if this is a sub-model."""
        if self.cover.role != "restriction":
            return None
        return self.samples(np.zeros((1, len(self.cover.groups)), np.int64))[0]

    def energies(self, samples: Array) -> Array:
        """The energy of each sample in a stack."""
        raise NotImplementedError

    def samples(self, choices: Array) -> Array:
        """A stack of the cover's choices as samples."""
        return self.encoding.codewords(self.cover.bits(choices))

    def choices_of(self, samples: Array) -> Array:
        return self.encoding.decode(samples)[0]

    def group_counts(self, samples: Array) -> Array:
        """samples × groups: how many variables are set."""
        groups = np.split(samples, self.offsets[1:], axis=1)[:-1]
        return np.stack([group.sum(axis=1) for group in groups], axis=1)

    def source_counts(self, sample: Array) -> dict[int, int]:
        counts = self.encoding.decode(sample[None])[1][0]
        return dict(zip(self.cover.groups, counts.tolist(), strict=True))

    def feasible(self, samples: Array) -> Array:
        """Whether each sample in a stack gives each group's source exactly one vertex."""
        return np.asarray((self.encoding.decode(samples)[1] == 1).all(axis=1))

    def variables(self) -> list[dict[str, Any]]:
        """What each variable means: a `vertex` and a `radius`, and in a tree the `parent` too."""
        return self.encoding.meanings(super().variables())

    def burns(self, samples: Array) -> Array:
        """Whether each sample is feasible and burns the graph, with nothing filled in."""
        cover, good = self.cover, self.feasible(samples)
        choices, which = np.unique(self.choices_of(samples[good]), axis=0, return_inverse=True)
        burning = cover.shortfall(choices) == 0
        if not cover.whole:
            for i in np.flatnonzero(burning):
                burning[i] = self.problem.burns(cover.sources(choices[i])[::-1])
        good[good] = burning[which.ravel()]
        return good

    def summary(self) -> dict[str, Any]:
        linear, (_, _, quadratic), _ = self.bqm.to_numpy_vectors()
        sizes = np.abs(np.concatenate([linear, quadratic]))
        sizes = significant(sizes) if sizes.any() else np.zeros(1)
        return {
            "formulation": self.formulation,
            "qubo_encoding": self.encoding.name,
            "length": self.length,
            "rows": len(self.rows),
            "variables": self.num_variables,
            "couplers": len(quadratic),
            "smallest_coefficient": float(sizes.min()),
            "largest_coefficient": float(sizes.max()),
            "penalty": self.penalty,
        }
