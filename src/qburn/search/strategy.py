"""What a run asks of a strategy."""

from dataclasses import dataclass
from typing import Any

from qburn.backends.protocol import Backend
from qburn.errors import InputError
from qburn.formulations.model import Model
from qburn.search.context import Search

__all__ = ["Preview", "Strategy"]


@dataclass(frozen=True)
class Preview:
    """A model that would be sent, and `facts` on the search so far and on the device.

    There is no model if a decomposition's start already burns the graph.
    """

    length: int
    model: Model | None
    facts: dict[str, Any]


class Strategy:
    """Checks the settings when it is made, and connects to nothing yet.

    Attributes:
        name, formulation: what the result says was asked.
        backend: the one that it sends models to, if there is just one.
        uses: the settings that have an effect on it, beside those that always do.
        time_limit: its own, if the user gives none.
        own_answer: its sequence is returned even if proving the bound found a shorter one.
    """

    name: str
    formulation: str | None = None
    backend: Backend | None = None
    uses: frozenset[str] = frozenset()
    time_limit: float | None = None
    own_answer = False

    def run(self, search: Search) -> None:
        """Move the search's bounds, from where its state stands."""
        raise NotImplementedError

    def preview(self, search: Search, *, first: bool, compare: bool = False) -> Preview:
        """A model, and what it would take to solve. Nothing is submitted.

        Unless the settings give a length, it is for the `first` length that would be asked, or else
        for the shortest that local work reaches. With `compare`, the facts say what a QUBO needs in
        each of the `encodings`.
        """
        raise InputError(f"{self.name} has no one model to try out: name a backend or a profile")
