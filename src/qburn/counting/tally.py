"""What a census counts, and how that is stored and added up."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import NonNegativeFloat, PositiveInt

from qburn._runtime.files import PathLike, write_text
from qburn._runtime.validation import Record, check_version, validated
from qburn.errors import InputError
from qburn.tables import Table

__all__ = ["Tally", "stored_tallies"]

_VERSION = 1


@dataclass
class Tally:
    """How many graphs have each order and burning number. Tallies add up with `+` and `sum`.

    Attributes:
        counts: the number of graphs for each (vertices, burning number), all proved.
        unproved: the number for each (vertices, lower bound, upper bound) that did not meet.
        directed: whether the fire followed arcs.
        complete: false if Ctrl-C or an error ended the count before the input did, or if the
            input had no graph.
        seconds: how long it took. For a sum, that is the total of its parts.
        interrupted: Ctrl-C ended the call that returned this tally. It is not stored.
    """

    counts: Counter[tuple[int, int]] = field(default_factory=Counter)
    unproved: Counter[tuple[int, int, int]] = field(default_factory=Counter)
    directed: bool = False
    complete: bool = True
    seconds: float = field(default=0.0, compare=False)
    interrupted: bool = field(default=False, compare=False)

    @property
    def graphs(self) -> int:
        """How many were read, proved or not."""
        return self.counts.total() + self.unproved.total()

    @property
    def rows(self) -> Table:
        """`counts` as a table, with the columns `vertices`, `burning_number` and `graphs`."""
        return _table(_Proved, self.counts)

    @property
    def unproved_rows(self) -> Table:
        """`unproved` as a table: `vertices`, `lower_bound`, `upper_bound` and `graphs`."""
        return _table(_Unproved, self.unproved)

    def __add__(self, other: "Tally") -> "Tally":
        if not isinstance(other, Tally):
            return NotImplemented
        if self.graphs and other.graphs and self.directed != other.directed:
            raise InputError("a directed tally cannot be added to an undirected one")
        return Tally(
            self.counts + other.counts,
            self.unproved + other.unproved,
            self.directed if self.graphs else other.directed,
            self.complete and other.complete,
            self.seconds + other.seconds,
        )

    def __radd__(self, other: int) -> "Tally":
        """`sum` starts from 0."""
        return self + Tally() if other == 0 else NotImplemented

    def __str__(self) -> str:
        parts = [str(table) for table in (self.rows, self.unproved_rows) if table]
        return "\n\n".join(parts + ["This count is incomplete."] * (not self.complete))

    def to_json(self) -> str:
        """One line of JSON, which `census` takes as a source."""
        tables = {"rows": self.rows, "unproved": self.unproved_rows}
        facts = {"directed": self.directed, "complete": self.complete, "seconds": self.seconds}
        return json.dumps({"format_version": _VERSION} | tables | facts)

    def save(self, path: PathLike) -> None:
        """Write `to_json` to a file."""
        write_text(path, self.to_json() + "\n")


class _Proved(Record):
    vertices: PositiveInt
    burning_number: PositiveInt
    graphs: PositiveInt


class _Unproved(Record):
    vertices: PositiveInt
    lower_bound: PositiveInt
    upper_bound: PositiveInt
    graphs: PositiveInt


class _StoredTally(Record):
    format_version: int
    rows: list[_Proved]
    unproved: list[_Unproved]
    directed: bool
    complete: bool
    seconds: NonNegativeFloat


def _table(row: type[Record], counts: Counter[Any]) -> Table:
    values = ((*key, count) for key, count in sorted(counts.items()))
    return Table(dict(zip(row.model_fields, each, strict=True)) for each in values)


def stored_tallies(data: bytes, name: str) -> Iterator[Tally]:
    """The tallies in the file of that name: one, or several that were joined end to end."""
    text = data.decode(errors="replace").strip()
    while text:
        try:
            value, end = json.JSONDecoder().raw_decode(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name}: not a whole tally ({error})") from None
        if not isinstance(value, dict) or "rows" not in value:
            raise InputError(f"{name}: this JSON is not the tally of a census")
        check_version(value, _VERSION, name)
        stored = validated(_StoredTally, value, f"{name}: key")
        tally = Tally(directed=stored.directed, complete=stored.complete, seconds=stored.seconds)
        for row in stored.rows:
            tally.counts[row.vertices, row.burning_number] += row.graphs
        for gap in stored.unproved:
            tally.unproved[gap.vertices, gap.lower_bound, gap.upper_bound] += gap.graphs
        yield tally
        text = text[end:].lstrip()
