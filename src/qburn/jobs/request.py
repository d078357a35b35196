"""What a backend is told about the run when it is given a model."""

from collections.abc import Callable
from dataclasses import dataclass, field

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.jobs.ledger import Budget, JsonStore

__all__ = ["Request"]


@dataclass(frozen=True)
class Request:
    """The circumstances of one probe.

    Attributes:
        seed: below 2³¹.
        clock: `clock.left` is the seconds that remain, and `clock.check()` ends the search at 0.
        effort: how many probes in a row have missed. A backend may try harder for each.
        start: a promising choice on the model's cover.
        target: a program's objective is known to be no lower than this.
        separate: gives the rows (each ≥ 1) that a program's solution violates, as lazy constraints.
        notes: storage for this probe, or this step of a decomposition. It outlives the process if
            the run has a journal.
        memory: the same for the whole run, such as an embedding to use again.
        budget: what the run may still spend.
        warn: tells the user something at once, and keeps it in the result.
        wait: if false, a paid backend raises `Submitted` once its job is accepted.

    >>> Request(seed=1).clock.left
    inf
    """

    seed: int = 0
    clock: Clock = field(default_factory=Clock)
    effort: int = 0
    start: Array | None = None
    target: float | None = None
    separate: Callable[[Array], Array] | None = None
    notes: JsonStore = field(default_factory=JsonStore)
    budget: Budget = field(default_factory=Budget)
    wait: bool = True
    memory: JsonStore = field(default_factory=JsonStore)
    warn: Callable[[str], object] = bool
