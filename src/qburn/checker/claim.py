"""What a certificate claims, and the error for one that does not hold."""

from dataclasses import dataclass

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.problem import Problem

__all__ = ["Claim", "Flaw", "counted"]


class Flaw(Exception):
    """Why a certificate does not prove its bound."""


@dataclass(frozen=True)
class Claim:
    """No sequence of `length` rounds burns the `rows`, which are vertex numbers of targets."""

    problem: Problem
    rows: Array
    length: int
    clock: Clock

    @property
    def sources(self) -> int:
        return self.length * self.problem.sources_per_round

    @property
    def rounds(self) -> str:
        """The length, in words."""
        return counted(self.length, "round")


def counted(count: int, one: str, many: str = "") -> str:
    """A number with its noun.

    >>> counted(1, "case"), counted(1200, "vertex", "vertices")
    ('1 case', '1,200 vertices')
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"
