"""What a table as a whole says of its two endpoint columns, be it in a file or in memory."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from qburn.formats.decoding.document import is_number
from qburn.formats.decoding.edges import Edges
from qburn.formats.tabular.cells import MISSING, counts_rows, flag_for, kind
from qburn.formats.tabular.headings import INDEX, by_heading, describes_vertices, folded, two_things
from qburn.formats.tabular.likeness import Pair
from qburn.graph.reading import Reading

__all__ = ["Table"]

_NO_EDGE = re.compile(rf"{MISSING.pattern}|-?0*(?:[.,]0*)?(?:e[-+]0+)?|false|no")
_BITS = {"": "0", "False": "0", "True": "1"}
_AXES = ({"x", "y"}, {"lat", "lon"}, {"lat", "lng"}, {"lat", "long"}, {"latitude", "longitude"})


@dataclass
class Table:
    """`grid` is the first rows, `pair` their endpoints, and `cells` gives a whole column.

    `chosen` holds the columns that the user named. `told` is their word that the rows are edges.
    """

    reading: Reading
    heading: Sequence[str]
    grid: list[list[str]]
    pair: Pair
    cells: Callable[[int], Iterable[str]]
    chosen: Sequence[int]
    told: bool

    def objection(self) -> str:
        """What the table looks like, if it seems to hold no edges at all."""
        pair, rows = self.pair, len(self.grid)
        if self._resembles_matrix():
            cause = "this looks like a matrix, perhaps a two-mode one"
            return f"{cause}; --format adjacency-matrix reads it or says why not"
        keyed = rows in (len(set(pair.tails)), len({cells[0] for cells in self.grid}))
        degrees = pair.loops > 0 and set(pair.heads) == {"0"} and len(self.grid[0]) == 2
        described = keyed and describes_vertices(self.heading, pair.columns)
        if pair.loops == rows or degrees or described:
            return "this looks like a table of vertices, which holds no edges"
        if pair.measured and (not pair.alike or (pair.overlap < 0.3 and rows > 1)):
            return "these look like coordinates, measurements or dates"
        return ""

    def _resembles_matrix(self) -> bool:
        """Whether all cells beside any row names are numbers, and unlike edges with weights."""
        grid, heading = self.grid, self.heading
        names = {cells[0].casefold() for cells in grid}
        named = kind(grid[0][0]) == "word" and len(names) == len(grid)
        skip = int(named or (0 not in self.pair.columns and len(names) == len(grid)))
        titles = {title.casefold() for title in heading or grid[0][1:] if kind(title) == "word"}
        sides = titles & (names | {cells[-1].casefold() for cells in grid})
        if len(sides) > max(1 if heading else 2, len(grid) / 2) and len(grid[-1]) > 2:
            return sum(kind(cell) == "word" for cell in grid[-1] if cell) < 3
        numbers = [[_BITS.get(cell, cell) for cell in cells[skip:]] for cells in grid]
        if any(len(row) != len(numbers[0]) or not all(map(is_number, row)) for row in numbers):
            return False
        values = np.array(numbers, np.float64)
        height, width = values.shape
        if named and heading and width > 2 and not by_heading(heading):
            return True
        mirrored = np.array_equal(values, values.T) and np.count_nonzero(values == 0) > 1
        square = (mirrored and width > 2) or (not heading and (mirrored or height == width > 4))
        bits = height > 2 and bool(np.isin(values, (0, 1)).all())
        loops_at_zero = 5 * np.count_nonzero(~values[:, :2].any(axis=1)) >= max(10, height)
        return width + skip > 2 and bool(bits or loops_at_zero or square)

    def as_meant(self, edges: Edges, *, bipartite: bool) -> Edges:
        """The rows that are edges, with each side's vertices apart if the graph is `bipartite`."""
        if len(self.chosen) > 2:
            edges = self._without_zeros(edges, self.chosen[2])
        elif not self.chosen:
            edges = self._with_values(edges)
        titles = [self.heading[c] for c in self.pair.columns if c < len(self.heading)]
        if bipartite:
            return _two_sided(edges, titles if len({*titles} - {""}) == 2 else ["left", "right"])
        if set(folded(titles)) in _AXES and not self.chosen and "word" not in self.pair.kinds:
            self.doubt(f"{','.join(titles)} were read as edges, though they may be points")
        elif self.pair.numbers and two_things(self.heading, self.pair.columns):
            for v in edges.tails[np.isin(edges.tails, edges.heads)][:1]:
                merged = " and ".join(f"{title} {edges.labels[v]}" for title in titles)
                self.doubt(f"{merged} were read as one vertex", "--format bipartite parts them")
        return edges

    def doubt(self, notice: str, other: str = "") -> None:
        """A guess, or only a notice if the user has spoken. `other` offers another reading."""
        flags = f"{flag_for(self.pair.columns)} confirms{'; ' * bool(other)}{other}"
        (self.reading.note if self.told else self.reading.guess)(f"{notice} ({flags})")

    def _with_values(self, edges: Edges) -> Edges:
        """A table that lists every pair is a matrix in long form, so its values matter."""
        rows = len(self.grid)
        for c, cells in enumerate(zip(*self.grid, strict=False) if rows > 5 else ()):
            titled = c < len(self.heading) and not INDEX.fullmatch(self.heading[c])
            if c in self.pair.columns or not (titled or c > max(self.pair.columns)):
                continue
            values = set(cells)
            zeros = sum(map(cells.count, filter(_NO_EDGE.fullmatch, values)))
            constant = len(values) == 1 and rows == len(edges.tails)
            if constant or counts_rows(cells) or not (zeros or all(map(is_number, values))):
                continue
            flag, marks = flag_for([*self.pair.columns, c]), zeros and len(values) == 2
            if (marks or zeros > 1) and not self.told and self._lists_all(edges, crossed=True):
                flags = f"{flag} confirms; {flag_for(self.pair.columns)} reads every row"
                notice = f"every pair is listed, so 0 in column {c + 1} was read as no edge"
                self.reading.guess(f"{notice} ({flags})")
                return self._without_zeros(edges, c)
            complete, dense = self._lists_all(edges), 4 * len(edges.tails) > len(edges.labels) ** 2
            if complete or (2 * zeros >= rows and (dense or (marks and "1" in values))):
                outcome = ", which makes the graph complete" * complete
                notice = f"each row was read as an edge, whatever column {c + 1} holds{outcome}"
                self.doubt(notice, f"{flag} leaves out the rows with 0")
                break
        return edges

    def _lists_all(self, edges: Edges, *, crossed: bool = False) -> bool:
        """Whether the rows pair every two vertices, or if `crossed`, each tail with each head."""
        n, (_, tails, heads) = len(edges.labels), edges
        sides = [int(np.count_nonzero(np.bincount(e))) for e in edges[1:]] if crossed else [0]
        listed = n > 3 and n * (n - 1) // 2 <= len(tails) <= n * n
        if listed:
            joined = np.eye(n, dtype=np.bool_)
            joined[tails, heads] = joined[heads, tails] = True
            listed = bool(joined.all())
        listed |= min(sides) > 1 and math.prod(sides) == len(tails)
        return listed and not self.pair.repeats

    def _without_zeros(self, edges: Edges, column: int) -> Edges:
        kept = np.array([not _NO_EDGE.fullmatch(cell) for cell in self.cells(column)], np.bool_)
        if len(self.reading.two_way) and kept.any():
            self.reading.two_way = np.asarray(self.reading.two_way)[kept]
        return Edges(edges.labels, edges.tails[kept], edges.heads[kept])


def _two_sided(edges: Edges, titles: Sequence[str]) -> Edges:
    """Each end gains its column's title, as in "person:3" and "group:3"."""
    (left, tails), (right, heads) = (np.unique(ends, return_inverse=True) for ends in edges[1:])
    sides = zip(titles, (left, right), strict=True)
    labels = [f"{title}:{edges.labels[v]}" for title, side in sides for v in side.tolist()]
    return Edges(labels, tails, heads + len(left))
