"""Where a search stands: enough to go on from in another process."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from qburn.backends.ledger import Notes
from qburn.backends.protocol import Answer
from qburn.bounds.certificate import Certificate, StoredCut
from qburn.bounds.weights import Cut
from qburn.burning import burns
from qburn.clock import Clock
from qburn.formulations.model import Model
from qburn.graph import Graph
from qburn.machine import Array
from qburn.search.result import Probe, Step
from qburn.validation import Record

__all__ = ["Bracket", "Cursor", "Recorder", "State"]


class Cursor(Record):
    """One backend's place in the binary search and the witness loop. Vertices are numbers here.

    Attributes:
        low, high: the lengths still to ask. `longest` is the most that ever was.
        length: the one being asked, in its `round`-th probe after `misses` fruitless ones in a row.
        weights: rows whose weight has been raised.
        hint: the sources, by radius, of the latest promising read.
    """

    low: int = 1
    high: int = 0
    longest: int = 1
    length: int | None = None
    round: int = 0
    misses: int = 0
    grown_locally: int = 0
    witnesses: list[int] | None = None
    weights: dict[int, float] = Field(default_factory=dict)
    hint: list[int] | None = None


class State(Record):
    """`reached` is the named backend's own best sequence. `cursor` is None until it is asked."""

    best: list[int] | None = None
    found_by: str | None = None
    reached: list[int] | None = None
    reached_by: str | None = None
    certificate: Certificate = Field(default_factory=Certificate)
    cursor: Cursor | None = None
    fell_back: bool = False
    seconds: float = 0.0
    notices: list[str] = Field(default_factory=list)
    history: list[Step] = Field(default_factory=list)
    probes: list[Probe] = Field(default_factory=list)


class Recorder:
    """Keeps nothing. A run folder overrides these to make a search outlive its process."""

    def __init__(self) -> None:
        self.notes = Notes()

    def save(self, state: State) -> None:
        """Make this the state that a resumed search starts from."""

    def begin(self, number: int, model: Model, couplers: bool) -> Notes:
        """Store a probe's model, and give the notes for its backend."""
        return Notes()

    def model(self, number: int, graph: Graph) -> Model | None:
        """The model of a probe that an earlier process began."""
        return None

    def answer(self, number: int) -> Answer | None:
        """The answer of a probe that an earlier process did not get to use."""
        return None

    def end(self, number: int, answer: Answer) -> None:
        """Store a probe's raw samples."""


class Bracket:
    """The two bounds on b(G). A sequence gets in only by burning the whole graph."""

    def __init__(
        self,
        graph: Graph,
        state: State | None = None,
        goal: int | None = None,
        report: Callable[[Step], Any] | None = None,
    ) -> None:
        """With a `goal`, the only question is whether that length is enough."""
        self.graph, self.state, self.goal = graph, state or State(), goal
        self.far_apart: Array | None = None
        """Vertices to start a witness set with, once farthest-first has found them."""
        self._report, self._clock, self._before = report, Clock(), self.state.seconds

    @property
    def lower(self) -> int:
        return self.state.certificate.bound

    @property
    def upper(self) -> int:
        return len(self.state.best) if self.state.best else self.graph.n

    @property
    def undecided(self) -> range:
        """The lengths that are of interest, and neither reached nor ruled out."""
        if self.goal is None:
            return range(self.lower, self.upper)
        return range(max(self.lower, self.goal), min(self.upper, self.goal + 1))

    @property
    def seconds(self) -> float:
        return self._before + self._clock.elapsed

    def offer(self, sequence: Array, by: str, *, named: bool = False) -> bool:
        """Keep the sequence if it burns the graph and is the shortest yet. Say whether it burns.

        The `named` backend's sequence also replaces another's of the same length.
        """
        if not burns(self.graph, sequence):
            return False
        state = self.state
        if len(sequence) < self.lower:
            raise AssertionError(f"a sequence by {by} contradicts the bound {self.lower}")
        if named and (state.reached is None or len(sequence) < len(state.reached)):
            state.reached, state.reached_by = sequence.tolist(), by
        if state.best is None or len(sequence) < len(state.best) + named:
            state.best, state.found_by = sequence.tolist(), by
            self.announce(by)
        return True

    def prove(
        self,
        bound: int,
        method: Any,
        by: str,
        vertices: Any = None,
        weights: Array | None = None,
        cuts: list[Cut] | None = None,
    ) -> None:
        """Keep a proved lower bound if it is the highest yet."""
        if bound <= self.lower:
            return
        if bound > self.upper:
            raise AssertionError(f"the bound {bound} by {by} contradicts a checked sequence")
        if weights is not None:
            vertices, weights = np.asarray(vertices)[weights > 0], weights[weights > 0]
        self.state.certificate = Certificate(
            method=method,
            bound=bound,
            proved_by=by,
            vertices=None if vertices is None else self.graph.plain_labels(vertices),
            weights=None if weights is None else weights.tolist(),
            cuts=[
                StoredCut(prefix=self.graph.plain_labels(c.prefix), weights=c.weights.tolist())
                for c in cuts
            ]
            if cuts
            else None,
        )
        self.announce(by)

    def announce(self, by: str, *, moved: bool = True) -> None:
        upper = self.upper if self.state.best else None
        step = Step(seconds=self.seconds, lower=self.lower, upper=upper, by=by)
        if moved:
            self.state.history.append(step)
        if self._report:
            self._report(step)
