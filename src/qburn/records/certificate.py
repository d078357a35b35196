"""The evidence for a lower bound, in a form that anyone can check again."""

from typing import Any, Literal

from pydantic import Field, StrictInt

from qburn._runtime.validation import Record
from qburn.problem.variant import Variant

__all__ = ["FEW_ROWS", "MOST_ROWS", "Branch", "Certificate", "Method", "StoredCase", "StoredCut"]

Method = Literal["trivial", "components", "weights", "cases", "enumeration", "cuts", "witnesses"]

MOST_ROWS = 2**16
"""The most vertices in a proof by cases, so that their total weight fits 32 bits."""
FEW_ROWS = 512
"""Up to so many vertices, it is quick to compare every two balls, and not only neighbours'."""


class StoredCut(Record):
    """`prefix` is the labels of the first sources, and `weights` has one for each vertex named."""

    prefix: list[Any]
    weights: list[StrictInt]


class StoredCase(Record):
    """`roots` is a byte for each vertex named, as zlib in base64. Its square is the weight.

    `split` is a source, counted from the smallest, and a position among those vertices.
    """

    roots: str
    split: tuple[StrictInt, StrictInt] | None = None


class Branch(Record):
    """The `ways` to burn a `vertex`: a source's level, its centre, and the branch that follows.

    Vertices are labels. None follows where the sources left are too few for the vertices left.
    """

    vertex: Any
    ways: list[tuple[StrictInt, Any, "Branch | None"]]


class Certificate(Record):
    """Why b(G) ≥ `bound`.

    Attributes:
        method: `trivial`: every graph needs one source. `components`: so does each that no
            arc enters, if it has a target.
            `weights`: the heaviest balls that bound − 1 rounds give weigh less than the targets.
            `cases`: such weights, case by case on which source burns which vertex.
            `enumeration`: every way to burn one vertex after another ends in too few sources.
            `cuts`: weights, case by case on the first sources, in format version 1.
            `witnesses`: no sequence of length bound − 1 burns these vertices. That has no
            evidence, and rests on trusting the solver in `proved_by`.
        format_version: of the stored form.
        proved_by: the part of qburn that found it.
        vertices: labels of the weighted vertices or of the witnesses. None stands for all.
        weights: a whole number for each of `vertices`. None stands for 1 each.
        cases, cuts: for those methods, the weights of each case.
        tree: for `enumeration`, its first branch.
        problem: the variant that it is about.

    >>> import qburn
    >>> qburn.solve("path:9", seed=1).certificate.bound
    3
    """

    format_version: Literal[1, 2, 3] = 3
    method: Method = "trivial"
    bound: StrictInt = 1
    proved_by: str = "definition"
    vertices: list[Any] | None = None
    weights: list[StrictInt] | None = None
    cases: list[StoredCase] | None = None
    tree: Branch | None = None
    cuts: list[StoredCut] | None = None
    problem: Variant = Field(default_factory=Variant)

    @property
    def has_evidence(self) -> bool:
        """Whether it can be checked by counting alone, with no search and no solver."""
        return self.method != "witnesses"
