"""What a sampler can ask of any QUBO."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from qburn._runtime.machine import Array
from qburn.formulations.model import CoverModel

if TYPE_CHECKING:
    import dimod

__all__ = ["Qubo"]


@dataclass(frozen=True, eq=False, repr=False)
class Qubo(CoverModel):
    """A QUBO on a cover. Each group's variables come in turn, and then any others.

    A stack of `samples` is an int8 array of reads × variables, each 0 or 1. A stack of `choices` is
    an integer array of reads × groups, as `Cover` describes.

    Attributes:
        penalty: P, the cost of a second variable in a group.
        one_hot: a group should have exactly one variable set. Otherwise at most one, and with none
            its source stays where it is.

    >>> import qburn
    >>> model = qburn.uqubo("path:4", 2)
    >>> model.burns(model.samples(np.array([[3, 1], [3, 0]]))).tolist(), model.bqm.num_variables
    ([True, False], 8)
    """

    penalty: float
    one_hot: ClassVar[bool] = True

    @cached_property
    def bqm(self) -> "dimod.BinaryQuadraticModel":
        """The dimod model, offset included. It is built on first use, and has no zero couplers."""
        raise NotImplementedError

    @property
    def offsets(self) -> Array:
        """Where each group's variables start, and last, where the others do."""
        return self.cover.offsets

    @property
    def energy_scales(self) -> tuple[float, float]:
        """The highest barrier that an anneal must cross, and the least difference that matters."""
        raise NotImplementedError

    @property
    def chain_strength(self) -> float | Array:
        """What holds each variable's chain of qubits together, relative to the Ising biases."""
        raise NotImplementedError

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
        raise NotImplementedError

    def group_counts(self, samples: Array) -> Array:
        """samples × groups: how many variables are set."""
        bits = samples[:, : self.offsets[-1]]
        return np.add.reduceat(bits, self.offsets[:-1], axis=1, dtype=np.int64)

    def source_counts(self, sample: Array) -> dict[int, int]:
        counts = np.maximum(self.group_counts(sample[None])[0], not self.one_hot)
        return dict(zip(self.cover.groups, counts.tolist(), strict=True))

    def feasible(self, samples: Array) -> Array:
        """Whether each sample in a stack gives each group's source exactly one vertex."""
        counts = self.group_counts(samples)
        return np.asarray((counts == 1 if self.one_hot else counts <= 1).all(axis=1))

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
        sizes = sizes[sizes > 1e-12 * sizes.max()] if sizes.any() else sizes
        return {
            "formulation": self.formulation,
            "length": self.length,
            "rows": len(self.rows),
            "variables": self.num_variables,
            "couplers": len(quadratic),
            "smallest_coefficient": float(sizes.min()),
            "largest_coefficient": float(sizes.max()),
            "penalty": self.penalty,
        }
