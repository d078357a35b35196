"""What a reader learns on the way to a graph, and the one place where direction is decided."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qburn._runtime.machine import Array
from qburn.graph.core import DIRECTED, Graph, Labels

__all__ = ["DIRECTED", "EXTRAS", "NO_DIRECTION", "WEIGHTS", "Reading"]

EXTRAS = "columns beside the two endpoints, such as weights, were ignored"
NO_DIRECTION = "--directed has no effect, because every edge goes both ways"
WEIGHTS = "edge weights were ignored"


@dataclass
class Reading:
    """`directed` is what the user asked for, and the rest is what the input turned out to be.

    A reader notes `DIRECTED` if the input says that it is. It sets `ordered` if each edge merely
    has a first and a second end. In a mixed graph, `two_way` tells which edges have none.
    """

    name: str = "graph"
    directed: bool = field(default=False, kw_only=True)
    ordered: bool = field(default=False, kw_only=True)
    two_way: Array | Sequence[bool] = field(default=(), kw_only=True)
    notices: list[str] = field(default_factory=list, kw_only=True)
    guesses: list[str] = field(default_factory=list, kw_only=True)

    def note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def guess(self, notice: str) -> None:
        """Report a choice between two readings. The notice names the flag that settles it."""
        self.note(notice)
        if notice not in self.guesses:
            self.guesses.append(notice)

    def graph(self, labels: Labels, tails: Array, heads: Array, *, format: str) -> Graph:
        """The graph on `labels`. `tails` and `heads` are positions in them, of shape (m,)."""
        both = np.asarray(self.two_way, np.bool_)
        one_way = (self.ordered or DIRECTED in self.notices) and not (len(both) and both.all())
        notices = [notice for notice in self.notices if notice != DIRECTED or not self.directed]
        if self.directed and not one_way:
            notices.append(NO_DIRECTION)
        elif self.directed and len(both):
            both = both & (tails != heads)
            tails, heads = np.append(tails, heads[both]), np.append(heads, tails[both])
        graph = Graph.from_edges(
            labels,
            tails,
            heads,
            directed=self.directed and one_way,
            name=self.name,
            format=format,
            notices=notices,
            guesses=self.guesses,
        )
        return replace(
            graph, origin=replace(graph.origin, lost_direction=one_way and not self.directed)
        )
