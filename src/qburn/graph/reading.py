"""What a reader learns on the way to a graph, and the one place where direction is decided."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qburn._runtime.machine import Array
from qburn.graph.core import DIRECTED, Graph, Labels
from qburn.graph.labels import as_integer, labels_from

__all__ = ["DIRECTED", "EXTRAS", "NO_DIRECTION", "WEIGHTS", "Reading"]

EXTRAS = "columns beside the two endpoints, such as weights, were ignored"
NO_DIRECTION = "--directed has no effect, because every edge goes both ways"
WEIGHTS = "edge weights were ignored"

_SERIAL = re.compile(r"n?[0-9]+(?:\.0)?")  # An id that a program made up.


@dataclass
class Reading:
    """`directed` is what the user asked for, and the rest is what the input turned out to be.

    A reader notes `DIRECTED` if the input says that it is. It sets `ordered` if each edge merely
    has a first and a second end. In a mixed graph, `two_way` tells which edges have none.
    `aliases` and `nodes` are as in `Origin`. If `verbatim`, the labels are the ids as written.
    """

    name: str = "graph"
    directed: bool = field(default=False, kw_only=True)
    ordered: bool = field(default=False, kw_only=True)
    two_way: Array | Sequence[bool] = field(default=(), kw_only=True)
    notices: list[str] = field(default_factory=list, kw_only=True)
    guesses: list[str] = field(default_factory=list, kw_only=True)
    verbatim: bool = field(default=False, kw_only=True)
    aliases: dict[str, Hashable] = field(default_factory=dict, kw_only=True)
    nodes: dict[Hashable, dict[str, str]] = field(default_factory=dict, kw_only=True)

    def note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def guess(self, notice: str) -> None:
        """Report a choice between two readings. The notice names the flag that settles it."""
        self.note(notice)
        if notice not in self.guesses:
            self.guesses.append(notice)

    def named(self, ids: Sequence[str], names: Sequence[str], *, always: bool = False) -> Labels:
        """The labels of vertices that have an id, and perhaps a name too.

        Names count if they tell all vertices apart and the ids are only serial numbers, or in some
        formats `always`. Whichever of the two is not a vertex's label becomes an alias of it.
        """
        labels, others, uses = labels_from(ids), names, Counter(names)
        if all(name in ("", key) for key, name in zip(ids, names, strict=True)):
            return labels
        if len(uses) < len(ids) or ("" in uses and not always):
            self.note("some nodes lack or share a label, so vertices are named by their ids")
        elif always:
            return labels_from(names)
        elif all(map(_SERIAL.fullmatch, ids)) and not self.verbatim:
            self.note("vertices are known by their names, and not by their ids")
            whole = labels_from(map(as_integer, names))  # R writes the name 100000 as 1e+05.
            numbers = isinstance(whole[0], int) and len(set(whole)) == len(ids)
            labels, others = whole if numbers else tuple(names), ids
        aliases = zip(others, labels, strict=True)
        self.aliases.update((alias, label) for alias, label in aliases if alias and uses[alias] < 2)
        return labels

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
        origin = replace(graph.origin, aliases=self.aliases, nodes=self.nodes)
        return replace(graph, origin=replace(origin, lost_direction=one_way and not self.directed))
