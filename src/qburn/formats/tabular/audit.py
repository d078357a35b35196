"""A table that was read as an edge list, held for the checks of whether it is one.

The checks are in `shapes` and `endpoints`. Each looks at the first rows, and at the whole graph
only where that is cheap or those rows are odd.
"""

import re
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from qburn._runtime.machine import Array
from qburn.formats.decoding.document import Document, shown
from qburn.formats.tabular.cells import Row, TableLayout, rows, sample_of, split
from qburn.formats.tabular.columns import Pair, flag_for
from qburn.formats.tabular.rows import Body

__all__ = ["LISTS", "Audit"]

LISTS = (
    "--format adjacency-list reads a vertex and its neighbours on each row, and "
    "--format neighbours the neighbours of vertex i on row i"
)


class Audit:
    """`sample` is the first rows, `grid` their cells and `pair` their endpoints.

    `names` holds the labels if they are text, and is empty if they are integers.
    """

    def __init__(self, document: Document, table: TableLayout, body: Body) -> None:
        self.document, self.edges, self.widths = document, body.edges, body.widths
        self.table, self.heading, self.located = table, table.heading, table.located
        self.sample = sample_of(document, self.table)
        self.grid = [cells for _, cells in self.sample]
        self.pair = Pair(self.grid, self.table.columns)
        told = document.format in ("edges", "counts") or document.header == "counts"
        self._vouched = told or bool(document.columns)
        labels = self.edges.labels
        self.names = list(map(str, labels)) if len(labels) and isinstance(labels[0], str) else []

    @cached_property
    def degrees(self) -> Array:
        n, (_, tails, heads) = len(self.edges.labels), self.edges
        return np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n)

    def row_at(self, offset: int) -> Row:
        return next(rows(self.document, replace(self.table, start=offset)))

    def row_with(self, name: str) -> Row:
        """The first row with this endpoint. It is found by its bytes, which is quick."""
        data = self.document.data
        matches = re.compile(re.escape(name.encode())).finditer(data, self.table.start)
        for match in islice(matches, 10_000):
            near = max(0, match.start() - 2**12)
            start = max(data.rfind(end, near, match.start()) for end in (b"\n", b"\r"))
            line = next(self.document.lines(start + 1, ()))
            cells = split(line.text, self.table.delimiter) or []
            if name in self.table.ends(cells):
                return line, cells
        return self.sample[0]

    def refuse(self, cause: str, row: Row | None = None, flag: str = "") -> None:
        """Refuse at this row or the first, unless the user has said that this is an edge list."""
        document, line = self.document, (row or self.sample[0])[0]
        flag = flag or flag_for(self.table.columns)
        if self._vouched:
            return
        if not document.format:
            advice = f"{flag} reads it as an edge all the same"
            raise document.error(line.start, f"{shown(line.text)}: {cause} ({advice})")
        document.guess(
            f"{document.quote(line)} was read as an edge, though {cause} ({flag} confirms)"
        )

    def guess(self, notice: str) -> None:
        if self._vouched:
            self.document.note(notice)
        else:
            self.document.guess(f"{notice} ({flag_for(self.table.columns)} confirms)")
