"""What an encoding must give, and the one decoder that follows from it."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array
from qburn.formulations.expansion import Squares

__all__ = ["Encoding"]


@dataclass(frozen=True, eq=False)
class Encoding:
    """Bits for some groups of candidates. Both are numbered group after group.

    The indicators are x = `constant` + `matrix` z, for the bits z. A group's bits are a *codeword*
    if one of its indicators is 1 and the others are 0. A subclass's fields are arrays, and are all
    that a variable map or a run folder stores.

    Attributes:
        name: the value of the setting `qubo_encoding` that gives it.
        kind: its name when it is stored.
        connected: single flips lead from any codeword to any other, through codewords alone.
        sizes: the number of candidates in each group.
    """

    name: ClassVar[str]
    kind: ClassVar[str]
    connected: ClassVar[bool]
    sizes: Array

    @property
    def widths(self) -> Array:
        """The number of bits in each group."""
        raise NotImplementedError

    @property
    def constant(self) -> Array:
        """The indicators when every bit is 0."""
        raise NotImplementedError

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """candidates × bits: what each bit adds to each indicator."""
        raise NotImplementedError

    def codewords(self, indicators: Array) -> Array:
        """The bits that give each of a stack of indicators."""
        raise NotImplementedError

    @property
    def implied(self) -> Array:
        """For each bit, the latest other bit that is set in all of its codewords, or −1."""
        raise NotImplementedError

    @property
    def penalty(self) -> Squares:
        """A function of the indicators that is 0 for codewords, and otherwise positive.

        The model multiplies it by P.
        """
        raise NotImplementedError

    def tuned(self, stiffness: Array, gap: float, *, chip: bool) -> tuple[Self, float]:
        """This encoding and the P that suit an annealer, which may be a `chip`.

        `stiffness` has, for each bit, what flipping it typically costs without the penalty, and
        `gap` is the least difference in energy that matters.
        """
        raise NotImplementedError

    def meanings(self, candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """What each bit means, given the `vertex` and `radius` of each candidate."""
        raise NotImplementedError

    def check(self) -> None:
        """Raise a ValueError if the fields, which came from a file, do not fit together."""
        if self.sizes.ndim != 1 or self.sizes.dtype.kind != "i" or (self.sizes < 1).any():
            raise ValueError

    @cached_property
    def offsets(self) -> Array:
        """Where each group's bits start, and last, how many there are in all."""
        return np.concatenate([[0], np.cumsum(self.widths)])

    @property
    def zeros_choose(self) -> bool:
        """Whether all zeros is a codeword."""
        return bool(self.constant.any())

    def indicators(self, samples: Array) -> Array:
        """samples × candidates, for a stack of samples whose first variables are the bits."""
        return (self.matrix @ samples[:, : self.offsets[-1]].T).T + self.constant

    def decode(self, samples: Array) -> tuple[Array, Array]:
        """Two arrays of samples × groups: the first candidate whose indicator is 1, or −1 if there
        is none; and how many there are. The bits are a codeword exactly if there is one."""
        chosen, starts = self.indicators(samples) == 1, np.cumsum(self.sizes) - self.sizes
        counts = np.add.reduceat(chosen, starts, axis=1, dtype=np.int64)
        numbers = np.where(chosen, np.arange(chosen.shape[1], dtype=np.int32), chosen.shape[1])
        firsts = np.minimum.reduceat(numbers, starts, axis=1) - starts
        return np.where(counts > 0, firsts, -1), counts

    def stored(self) -> dict[str, Any]:
        """What `stored_encoding` reads, as JSON can hold it."""
        arrays = {field.name: getattr(self, field.name).tolist() for field in fields(self)}
        return {"kind": self.kind} | arrays
