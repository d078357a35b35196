"""What the search sends to a backend, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from qburn.backends.ledger import Budget, Notes
from qburn.clock import Clock
from qburn.machine import Array

__all__ = ["Answer", "Backend", "Request"]


@dataclass(frozen=True)
class Request:
    """The circumstances of one probe.

    Attributes:
        seed: below 2³¹.
        effort: how many probes in a row have missed. A backend may try harder for each.
        start: a promising choice on the model's cover.
        target: a program's objective is known to be no lower than this.
        separate: gives the rows (each ≥ 1) that a program's solution violates, as lazy constraints.
        notes: storage for this probe that outlives the process, if the run has a journal.
        wait: if false, a paid backend raises `Submitted` once its job is accepted.
    """

    seed: int = 0
    clock: Clock = field(default_factory=Clock)
    effort: int = 0
    start: Array | None = None
    target: float | None = None
    separate: Callable[[Array], Any] | None = None
    notes: Notes = field(default_factory=Notes)
    budget: Budget = field(default_factory=Budget)
    wait: bool = True


@dataclass(frozen=True)
class Answer:
    """A backend's reply. Nothing in `samples` is trusted.

    Attributes:
        samples: reads × variables, each 0 or 1.
        counts: how often each was read.
        bound: a proved bound on the objective or the energy.
        infeasible: the program is proved to have no solution.
        details: facts for the probe's record, as JSON holds them.
    """

    samples: Array
    counts: Array
    bound: float | None = None
    infeasible: bool = False
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, samples: Array, **rest: Any) -> "Answer":
        """The answer in which each sample was read once."""
        return cls(samples, np.ones(len(samples), np.int64), **rest)


class Backend:
    """Solves models. The class attributes tell the search how to treat it.

    Attributes:
        name: what `found_by` says.
        programs: it takes linear programs as well as QUBOs.
        exact: it finds true optima, so asking twice is pointless.
        couplers: it needs the QUBO's couplers built.
        warm: it searches the cover itself, and can begin at `Request.start`.
        lazy: it can use `Request.separate`.
        scarce: its variables and probes are precious, so witnesses are grown locally first.
        reads: how many it takes in one probe.
        room: a model with this many variables is small enough, and is not cut down further.
        paid: it runs in the cloud, within a budget and with a journal.
    """

    name = ""
    programs: ClassVar[bool] = False
    exact: ClassVar[bool] = False
    couplers: ClassVar[bool] = True
    warm: ClassVar[bool] = False
    lazy: ClassVar[bool] = False
    scarce = False
    reads = 1
    room = 20
    paid = False

    def solve(self, model: Any, request: Request) -> Answer:
        raise NotImplementedError

    def plan(self, model: Any, request: Request) -> dict[str, Any]:
        """What `solve` would take on the device. It submits nothing."""
        return {}

    def close(self) -> None:
        """Let go of connections and threads."""
