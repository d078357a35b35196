"""The paper's encoding: each candidate has a bit, and exactly one in a group should be set."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array
from qburn.formulations.encodings.interface import Encoding
from qburn.formulations.expansion import Squares

__all__ = ["OneHot"]


class OneHot(Encoding):
    """The bits are the indicators. A group with k of them set pays P (1 − k)².

    To move a source, a sampler that flips one bit at a time must pass through k = 0 or k = 2.
    """

    name = kind = "one-hot"
    connected = False

    @property
    def widths(self) -> Array:
        return self.sizes

    @property
    def constant(self) -> Array:
        return np.zeros(self.offsets[-1], np.int8)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.eye_array(self.offsets[-1], dtype=np.int8, format="csr")

    def indicators(self, samples: Array) -> Array:
        return samples[:, : self.offsets[-1]]  # A whole model may have half a million.

    def codewords(self, indicators: Array) -> Array:
        return indicators

    @property
    def implied(self) -> Array:
        return np.full(self.offsets[-1], -1)

    @property
    def penalty(self) -> Squares:
        count, ones = self.offsets[-1], np.ones(len(self.sizes))
        sums = sparse.csr_array((np.ones(count, np.int32), np.arange(count), self.offsets))
        return Squares(ones, sums, 0 * ones, ones)

    def meanings(self, candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return candidates
