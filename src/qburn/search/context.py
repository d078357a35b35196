"""One search: what is asked, what is known so far, and how long there is."""

import logging
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array
from qburn.backends.protocol import Request
from qburn.cover.farthest import packing
from qburn.errors import InputError
from qburn.jobs.ledger import Budget
from qburn.problem import Problem
from qburn.search.bounds import Bounds
from qburn.search.settings import Settings
from qburn.search.state import Recorder, State

__all__ = ["Search"]


@dataclass
class Search:
    """With `wait` false, the search ends once a paid job has been accepted."""

    settings: Settings
    bounds: Bounds
    clock: Clock
    recorder: Recorder = field(default_factory=Recorder)
    wait: bool = True

    @property
    def problem(self) -> Problem:
        return self.bounds.problem

    @property
    def state(self) -> State:
        return self.bounds.state

    @cached_property
    def packing(self) -> Array:
        """Vertices so far apart that each needs a source of its own."""
        return packing(self.problem)

    @cached_property
    def budget(self) -> Budget:
        return Budget(self.settings.max_jobs, self.settings.max_qpu_seconds, self.recorder.notes)

    def seed(self, *place: int) -> int:
        """A seed below 2³¹ for one place in the search, the same in any process."""
        return int(np.random.SeedSequence([self.settings.seed, *place]).generate_state(1)[0] >> 1)

    def request(self, seed: int, **more: Any) -> Request:
        more |= {"budget": self.budget, "memory": self.recorder.notes, "wait": self.wait}
        return Request(seed, self.clock, warn=self.warn, **more)

    def note(self, text: str) -> None:
        """Keep a notice for the result."""
        if text not in self.state.notices:
            self.state.notices.append(text)

    def warn(self, text: str) -> None:
        """Keep a notice, and also log it now, while the user can still stop the run."""
        if text not in self.state.notices:
            logging.getLogger("qburn").warning("%s", text)
            self.note(text)
            # The state is saved only between probes, and this process may not see the next.
            self.recorder.notes.put(
                "warnings", [*(self.recorder.notes.get("warnings") or ()), text]
            )

    def check_upper_bound(self) -> None:
        if (given := self.settings.upper_bound) and given < self.bounds.lower:
            raise InputError(
                f"the upper bound {given} is too low: the burning number is at least "
                f"{self.bounds.lower}"
            )

    def save(self) -> None:
        self.state.seconds = self.bounds.seconds
        self.recorder.save(self.state)
