"""A table that was read as an edge list, held for the checks of whether it is one.

The checks are in `leftovers` and `endpoints`. Each looks at the first rows, and at the whole graph
only where that is cheap or those rows are odd.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from qburn._runtime.machine import Array
from qburn.formats.decoding.document import Document, shown
from qburn.formats.tabular.cells import Row, TableLayout, flag_for, rows, sample_of, split
from qburn.formats.tabular.headings import column_numbers, wanted_columns
from qburn.formats.tabular.likeness import Pair
from qburn.formats.tabular.meaning import Table
from qburn.formats.tabular.rows import Body

__all__ = ["LISTS", "Audit"]

LISTS = (
    "--format adjacency-list reads a vertex and its neighbours on each row, and "
    "--format neighbours the neighbours of vertex i on row i"
)


class Audit(Table):
    """`sample` is the first rows, and `widths` is as in `Body`.

    `names` holds the labels if they are text, and is empty if they are integers.
    """

    def __init__(self, document: Document, table: TableLayout, body: Body) -> None:
        self.document, self.edges, self.widths = document, body.edges, body.widths
        self.table, self.located, self.sample = table, table.located, sample_of(document, table)
        grid, wanted = [cells for _, cells in self.sample], wanted_columns(document.columns)
        titles = () if "".join(wanted).isdecimal() else table.heading
        chosen = column_numbers(document.name, titles, wanted, max(map(len, grid)))
        told = {"edges", "bipartite", "counts"} & {document.format, document.header} or chosen
        pair = Pair(grid, table.columns)
        super().__init__(document, table.heading, grid, pair, self.column, chosen, bool(told))
        labels = self.edges.labels
        self.names = list(map(str, labels)) if len(labels) and isinstance(labels[0], str) else []

    @cached_property
    def degrees(self) -> Array:
        n, (_, tails, heads) = len(self.edges.labels), self.edges
        return np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n)

    def column(self, c: int) -> Iterator[str]:
        body = (cells for _, cells in rows(self.document, self.table) if cells != self.table.header)
        return ("".join(cells[c : c + 1]) for cells in body)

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
        if self.told:
            return
        if not document.format:
            advice = f"{flag} reads it as an edge all the same"
            raise document.error(line.start, f"{shown(line.text)}: {cause} ({advice})")
        document.guess(
            f"{document.quote(line)} was read as an edge, though {cause} ({flag} confirms)"
        )
