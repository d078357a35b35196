"""The vertices and edges of formats that list each vertex under an identifier."""

from dataclasses import dataclass, field

from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import Edges, from_names
from qburn.graph.reading import DIRECTED, WEIGHTS

__all__ = ["Roster"]


@dataclass
class Roster:
    """One graph of a file. An edge may come before its vertices, so they are matched last."""

    document: Document
    title: str = ""
    directed: bool = False
    weighted: bool = False
    _one_way: list[bool] = field(default_factory=list)
    _labels: dict[str, str | None] = field(default_factory=dict)
    _ends: list[tuple[int | str, str]] = field(default_factory=list)

    def add_vertex(self, place: int | str, key: str | None, label: str | None = None) -> None:
        if key is None:
            raise self.document.error(place, "a node has no id")
        if key in self._labels:
            raise self.document.error(place, f"a second node has the id {shown(key)}")
        self._labels[key] = label

    def add_edge(
        self, place: int | str, source: str | None, target: str | None, directed: bool | None = None
    ) -> None:
        """An edge is as `directed` as its graph, unless it says otherwise."""
        if source is None or target is None:
            raise self.document.error(place, "an edge lacks its source or its target")
        self._one_way.append(self.directed if directed is None else directed)
        self._ends += (place, source), (place, target)

    def edges(self) -> Edges:
        """Vertices are known by their labels if those tell them apart, and else by their ids."""
        position = {key: v for v, key in enumerate(self._labels)}
        for place, key in self._ends:
            if key not in position:
                raise self.document.error(place, f"an edge ends at {shown(key)}, which is no node")
        names = [key if label is None else label for key, label in self._labels.items()]
        labels = self.document.named(list(position), names, always=True)
        if any(self._one_way) or (self.directed and not self._one_way):
            self.document.note(DIRECTED)
            self.document.two_way = [not one_way for one_way in self._one_way]
        if self.weighted:
            self.document.note(WEIGHTS)
        return from_names((), [position[key] for _, key in self._ends])._replace(labels=labels)
