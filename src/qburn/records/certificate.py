"""The evidence for a lower bound, in a form that anyone can check again."""

from typing import Any, Literal

from pydantic import Field, StrictInt

from qburn._runtime.validation import Record
from qburn.problem.variant import Variant

__all__ = ["Certificate", "Method", "StoredCut", "StoredRuling"]

Method = Literal["trivial", "components", "weights", "cases", "cuts", "witnesses"]


class StoredCut(Record):
    """`prefix` is the labels of the first sources, and `weights` has one for each vertex named."""

    prefix: list[Any]
    weights: list[StrictInt]


class StoredRuling(Record):
    """`roots` is a byte for each vertex named, as zlib in base64. Its square is the weight.

    `split` is a source, counted from the smallest, and a position among those vertices.
    """

    roots: str
    split: tuple[StrictInt, StrictInt] | None = None


class Certificate(Record):
    """Why b(G) ≥ `bound`.

    Attributes:
        method: `trivial`: every graph needs one source. `components`: so does each that no
            arc enters, if it has a target.
            `weights`: the heaviest balls that bound − 1 rounds give weigh less than the targets.
            `cases`: such weights, case by case on which source burns which vertex.
            `cuts`: the same on the first sources, as version 0.1 stored them.
            `witnesses`: no sequence of length bound − 1 burns these vertices.
        format_version: of the stored form.
        proved_by: the part of qburn that found it.
        vertices: labels of the weighted vertices or of the witnesses. None stands for all.
        weights: a whole number for each of `vertices`. None stands for 1 each.
        cases, cuts: for those methods, the weights of each case.
        problem: the variant that it is about.

    >>> import qburn
    >>> qburn.solve("path:9", seed=1).certificate.bound
    3
    """

    format_version: Literal[1, 2] = 2
    method: Method = "trivial"
    bound: StrictInt = 1
    proved_by: str = "definition"
    vertices: list[Any] | None = None
    weights: list[StrictInt] | None = None
    cases: list[StoredRuling] | None = None
    cuts: list[StoredCut] | None = None
    problem: Variant = Field(default_factory=Variant)
