"""What the search sends to a backend, and what it gets back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.jobs.request import Request

__all__ = ["Answer", "Backend", "Request"]

_LEFT_OUT = ("dropped_reads", "infeasible_reads", "reads_not_judged")


@dataclass(frozen=True)
class Answer:
    """A backend's reply. Nothing in `samples` is trusted.

    Attributes:
        samples: reads × variables, each 0 or 1.
        counts: how often each was read.
        bound: a proved bound on the objective or the energy.
        infeasible: the program is proved to have no solution.
        details: facts for the probe's record, as JSON holds them. `dropped_reads` is how many
            more reads were taken than `samples` has. They count as misses.

    >>> Answer.of(np.array([[0, 1], [1, 1]])).counts.tolist()
    [1, 1]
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

    @property
    def dropped(self) -> int:
        """How many reads were taken and then left out of `samples`, for whatever reason."""
        return sum(self.details.get(key) or 0 for key in _LEFT_OUT)

    @property
    def reads(self) -> int:
        """How many were taken, which is what every share of reads is divided by."""
        return int(self.counts.sum()) + self.dropped


_RENAMED = {"warm": "warm_start", "scarce": "hardware", "room": "preferred_variables"}


class Backend:
    """Solves models. Subclass it, write `solve`, and pass an instance as `backend`.

    Attributes:
        name: what `found_by` says.
        programs: it takes linear programs as well as QUBOs.
        exact: it finds true optima, so asking twice is pointless.
        couplers: it needs the QUBO's couplers built.
        warm_start: it searches the cover itself, and can begin at `Request.start`.
        lazy: it can use `Request.separate`.
        hardware: it has few variables and jobs to give, so witnesses are grown locally first.
        paid: it runs in the cloud, within a budget and with a journal.
        metered: it runs a user's code, and becomes `paid` if that posts a job.
        keeps_steps: a run folder keeps every step of its decompositions, even if it is not paid.
        reads: how many it takes in one probe.
        patience: fruitless probes in a row before a length is given up; None for the usual.
        prefers_whole: it gets the paper's whole model if that fits in memory, unless told not to.
        preferred_variables: witnesses grown locally are not cut down below this size of model.
        max_variables: the size of sub-model that suits it. A model with more variables than
            a step is decomposed. With None, nothing is decomposed unless the user asks.
        sub_models: how many sub-models `solve_many` is given in one step.
        whole_models: it takes other models than a decomposition's.
        penalties: it solves the model with its penalties, and not only the cover behind it.
        moves: it takes the QUBO of moves.
        sparse: each coupler costs it qubits or gates, so it gets the trees with the fewest.
        notices: what the user should be told about its options.
        caveats: what must be said of its reads, which a result has as its last notices.

    `warm`, `scarce` and `room` are other names for `warm_start`, `hardware` and
    `preferred_variables`.

    >>> import qburn
    >>> class Last(qburn.Backend):
    ...     name = "last"
    ...     def solve(self, model, request):
    ...         return qburn.Answer.of(model.samples(model.cover.sizes[None] - 1))
    >>> qburn.solve("path:4", backend=Last()).found_by
    'last'
    """

    name = ""
    programs = False
    exact = False
    couplers = True
    warm_start = False
    lazy = False
    hardware = False
    paid = False
    metered = False
    keeps_steps = False
    reads = 1
    patience: int | None = None
    prefers_whole = False
    preferred_variables = 20
    max_variables: int | None = None
    sub_models = 1
    whole_models = True
    penalties = True
    moves = True
    sparse = False
    notices: Sequence[str] = ()
    caveats: Sequence[str] = ()

    def __init_subclass__(cls) -> None:
        for old, new in _RENAMED.items():
            if old in vars(cls):  # Through the instance, since `__init__` may set it again.
                setattr(cls, new, _Alias(old))

    def solve(self, model: Any, request: Request) -> Answer:
        """Reads of a `Qubo`, or if `programs` is set, solutions of a `ProgramModel` too."""
        raise NotImplementedError

    def encoding_for(self, formulation: str) -> str:
        """The encoding of a reduced model or a sub-model, if the settings leave that open."""
        return "one-hot"

    def takes_whole(self, size: dict[str, Any], request: Request) -> bool:
        """Whether a paid solver should get the unreduced model of this size, in one job."""
        return False

    def fit(self, request: Request, max_variables: int | None = None) -> int | None:
        """The size of sub-model to use, given the user's limit. A device may lower `sub_models`.

        It is called before a decomposition's first new step.
        """
        return max_variables or self.max_variables

    def solve_many(self, models: Sequence[Any], request: Request) -> list[Answer]:
        """An answer for each sub-model of one step. A device may make them one job."""
        seeds = ((request.seed + i) % 2**31 for i in range(len(models)))
        return [self.solve(m, replace(request, seed=s)) for m, s in zip(models, seeds, strict=True)]

    def plan(self, model: Any, request: Request) -> dict[str, Any]:
        """What `solve` would take on the device. It submits nothing."""
        return {}

    def plan_many(self, models: Sequence[Any], request: Request) -> dict[str, Any]:
        """What `solve_many` would take on the device. It submits nothing."""
        return self.plan(models[0], request)

    def close(self) -> None:
        """Let go of connections and threads."""


class _Alias:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> object:
        return getattr(owner if instance is None else instance, self._name)

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self._name, value)


for _old, _new in _RENAMED.items():
    setattr(Backend, _old, _Alias(_new))
