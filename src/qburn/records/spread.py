"""Who catches fire when and from whom, as a table and as files for other programs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qburn._runtime.files import PathLike, replacing, write_text
from qburn._runtime.machine import Array
from qburn.errors import InputError
from qburn.graph.labels import frozen, written_labels
from qburn.problem import Problem
from qburn.problem.fire import trace_fire
from qburn.tables import columns_csv, head_html, markdown, printable

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["SUFFIXES", "Spread", "suffix_of"]

SUFFIXES = (".csv", ".gexf", ".graphml")
_COLUMNS = ("vertex", "round", "source")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# GraphML's schema allows only name tokens as ids. These letters are such in every edition of XML.
_GRAPHML_ID = re.compile("[-.0-9:A-Z_a-zÀ-ÖØ-öø-ÿ]+")
_LAYOUT = {"position": "xyz", "color": "rgb"}


def suffix_of(path: PathLike) -> str:
    """The one of `SUFFIXES` that the path has, or an `InputError`."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write the spread to {path}: name a .csv, .gexf or .graphml file")
    return suffix


def _appearance(node: Mapping[str, str], name: str, key: str, suffix: str) -> dict[str, Any]:
    """A vertex's name and layout as networkx writes them. `node` is what its own file said."""
    numbers: dict[str, float] = {}
    for part in (*"xyzrgb", "size"):
        with suppress(KeyError, ValueError, OverflowError):
            numbers[part] = int(float(node[part])) if part in "rgb" else float(node[part])
    shown = node.get("label") or node.get("name") or name
    if suffix == ".graphml":
        named = {"name": name} if key != name else {}
        return numbers | named | ({"label": shown} if shown != name else {})
    viz: dict[str, Any] = {"size": numbers["size"]} if "size" in numbers else {}
    for what, parts in _LAYOUT.items():
        if numbers.keys() >= set(parts) - {"z"}:
            viz[what] = {part: numbers.get(part, 0.0) for part in parts}
    return {"label": shown if key == name else name} | ({"viz": viz} if viz else {})


class Spread(Sequence[dict[str, Any]]):
    """A row for each vertex, with its `vertex`, `round` and `source`. `qburn.spread` makes it.

    A row is a dict, and ``table["round"]`` is a column. `pandas.DataFrame` takes the table. The
    round and the source of a vertex that stays unburned are None.

    Attributes:
        length: how many rounds the sequence has.
        targets, burned: how many vertices are targets, and how many of those burned.
        required: how many had to, which is all of them unless the problem has a `fraction`.

    >>> import qburn
    >>> table = qburn.spread("path:5", [1, 3])
    >>> table[0], table["round"], table.burned
    ({'vertex': 0, 'round': 2, 'source': 1}, [2, 1, 2, 2, None], 4)
    """

    def __init__(self, problem: Problem, sequence: Array) -> None:
        self._problem, self._vertices = problem, range(problem.graph.n)
        self._rounds, self._origins = trace_fire(problem, sequence)
        self.length, self.targets = problem.length_of(sequence), len(problem.targets)
        self.required = self.targets - problem.spared
        self.burned = int(np.count_nonzero(self._rounds[problem.targets]))

    def __len__(self) -> int:
        return len(self._vertices)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._columns(self._labels)[key]
        if isinstance(key, slice):
            return [self[v] for v in self._vertices[key]]
        v = self._vertices[key]
        vertex, source = self._problem.graph.labels_of([v, self._origins[v]])
        burned = (int(self._rounds[v]), source) if self._rounds[v] else (None, None)
        return dict(zip(_COLUMNS, (vertex, *burned), strict=True))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in zip(*self._columns(self._labels).values(), strict=True):
            yield dict(zip(_COLUMNS, row, strict=True))

    @cached_property
    def _labels(self) -> list[Any]:
        return self._problem.graph.labels_of(self._vertices)

    def _columns(self, labels: list[Any]) -> dict[str, list[Any]]:
        named = [*labels, None]  # An unburned vertex's source is −1.
        return {
            "vertex": named[:-1],
            "round": [number or None for number in self._rounds.tolist()],
            "source": [named[v] for v in self._origins.tolist()],
        }

    def to_dict(self) -> dict[str, list[Any]]:
        """The three columns, with the labels as JSON holds them."""
        return self._columns(self._problem.graph.plain_labels(self._vertices))

    def to_pandas(self) -> Any:
        """A DataFrame in which whole numbers stay whole, also beside unburned vertices."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("a DataFrame needs pandas: pip install pandas") from None
        frame = pd.DataFrame(self._columns(self._labels), dtype=object)
        return frame.astype({"round": "Int64"})

    def to_csv(self) -> str:
        """CSV text. A name that begins like a spreadsheet's formula gets a leading apostrophe."""
        forms = self._problem.graph.plain_labels(self._vertices)
        return columns_csv(self._columns([frozen(form) for form in forms]))

    def to_networkx(self) -> "nx.Graph":
        """The graph, with `round` and `source` on each vertex or edge that burned."""
        return self._annotated(self._problem.original.labels_of(range(self._problem.original.n)))

    def save(self, path: PathLike) -> None:
        """Write a .csv, .gexf or .graphml file. Raises InputError if it cannot.

        The ids, names and layout of a graph that came from GEXF or GraphML are kept.
        """
        suffix = suffix_of(path)
        if suffix == ".csv":
            write_text(path, self.to_csv())
            return
        import networkx as nx

        given = self._problem.original
        forms = given.plain_labels(range(given.n))
        names = [_NOT_IN_XML.sub(lambda c: printable(c[0]), str(frozen(form))) for form in forms]
        if len(set(names)) < len(names):  # Such as 7 and "7".
            names = [written_labels([form]) for form in forms]
        nodes = [given.origin.nodes.get(label, {}) for label in given.labels_of(range(given.n))]
        ids = [node.get("id", name) for node, name in zip(nodes, names, strict=True)]
        if suffix == ".graphml" and not all(map(_GRAPHML_ID.fullmatch, ids)):
            ids = [f"n{v}" for v in range(given.n)]
        graph = self._annotated(names, as_text=True)
        for name, key, node in zip(names, ids, nodes, strict=True):
            graph.nodes[name].update(_appearance(node, name, key, suffix))
        write = nx.write_gexf if suffix == ".gexf" else nx.write_graphml
        with replacing(path) as scratch:
            write(nx.relabel_nodes(graph, dict(zip(names, ids, strict=True))), scratch)

    def _annotated(self, names: list[Any], *, as_text: bool = False) -> "nx.Graph":
        """`names` are those of the given graph's vertices."""
        import networkx as nx

        problem = self._problem
        graph = nx.DiGraph() if problem.graph.directed else nx.Graph()
        edges = [(names[u], names[v]) for u, v in problem.original.edges().tolist()]
        graph.add_nodes_from(names)
        graph.add_edges_from(edges)
        things, holders = list(names), [graph.nodes[name] for name in names]
        if problem.base:  # The edges come last in a total graph, and alone in a line graph.
            things += [written_labels([edge]) for edge in edges] if as_text else edges
            holders += [graph.edges[edge] for edge in edges]
        columns = self._columns(things[-len(self) :])
        for holder, _, when, source in zip(holders[-len(self) :], *columns.values(), strict=True):
            if when:
                holder.update(round=when, source=source)
        return graph

    def __str__(self) -> str:
        return markdown(list(self))

    def __repr__(self) -> str:
        return f"<Spread: {self.burned:,} of {self.targets:,} burned in {self.length:,} rounds>"

    def _repr_html_(self) -> str:
        return head_html(self)
