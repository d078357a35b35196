"""Choosing the endpoints: the two columns that look most like one set of names.

Each way in which two columns are unlike the ends of edges has a weight, and the lightest pair wins.
`benchmarks/table_guesses.py` counts how often that is right.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from qburn.formats.decoding.document import shown
from qburn.formats.tabular.cells import Columns, flag_for, kind
from qburn.graph.labels import as_integer

__all__ = ["Choice", "Pair", "choose_columns"]

_PASSED_OVER = 2  # The weight of each column that a reading skips: endpoints tend to come first.
_SHARED = 5  # What speaks for columns that share their values, where the first two do not.
_COMMON = 0.3  # Two columns of one set of names have at least this share of it in common.
_CLEAR = 0.5  # The lead in weight that makes one reading clearly better than another.
_TICK = 5  # Times are often multiples of this or more apart.
_EPOCH = 10**9  # Seconds since 1970 are above this, and few ids are.
_SORTED = "ascends like a time"  # So do the tails of sorted edges, so it is a weak sign.
_CLOSE = 1.5  # The lead that the first two columns need to be beyond doubt.
_WIDEST = 8  # The endpoints are looked for among this many columns.


class Pair:
    """Two columns, looked at as the ends of edges. The cells 3 and 3.0 are one name.

    The values that both have are the share `common` of all, and `overlap` of the smaller column's.
    `repeats` grows with the repeated pairs, and is 1 once they are a fifth of the rows.
    """

    def __init__(self, table: Iterable[Sequence[str]], columns: Columns) -> None:
        tail, head = self.columns = columns
        rows = [row for row in table if len(row) > max(columns) and row[tail] and row[head]]
        self._cells = [row[tail] for row in rows], [row[head] for row in rows]
        self.tails, self.heads = (list(map(as_integer, cells)) for cells in self._cells)
        self.edges = list(zip(self.tails, self.heads, strict=True))
        self.loops = sum(u == v for u, v in self.edges)
        tails, heads = set(self.tails), set(self.heads)
        self.common = len(tails & heads) / max(len(tails | heads), 1)
        self.overlap = len(tails & heads) / max(min(len(tails), len(heads)), 1)
        self.repeats = min(5 * (len(rows) - len(set(self.edges))) / max(len(rows), 1), 1)

    @cached_property
    def kinds(self) -> list[str]:
        """The commonest kind of cell in each column."""
        return [Counter(map(kind, cells or [""])).most_common(1)[0][0] for cells in self._cells]

    @property
    def alike(self) -> bool:
        return self.kinds[0] == self.kinds[1]

    @property
    def measured(self) -> bool:
        """Whether a column holds fractions, dates or the like."""
        fractions = "decimal" in self.kinds and any("." in u + v for u, v in self.edges)
        return fractions or "figure" in self.kinds

    @cached_property
    def numbers(self) -> list[tuple[int, int]]:
        """The edges, if all their ends are integers."""
        plain = all(end.isdecimal() and len(end) < 30 for edge in self.edges for end in edge)
        return [(int(u), int(v)) for u, v in self.edges] if plain else []

    @cached_property
    def has_gaps(self) -> bool:
        """Whether the ends are integers that leave out over a fifth of their range."""
        ends = {end for edge in self.numbers for end in edge}
        return bool(ends) and 5 * len(ends) < 4 * (max(ends) - min(ends) + 1)

    @cached_property
    def role(self) -> tuple[str, float]:
        """What a column does instead of naming vertices, if it seems to, and the weight of that.

        A tree also has a column that counts up, and a star one that never changes. Such a role
        therefore weighs little where the columns make a plain graph.
        """
        first, values = f"column {self.columns[0] + 1}", [u for u, _ in self.numbers]
        spoilt = self.loops or self.repeats
        odd = spoilt or self.has_gaps or not self.connected
        steps = {after - before for before, after in pairwise(values)}
        # An index ascends after rows were left out, and is shuffled after they were sorted.
        whole = sorted(values) in ([*range(len(values))], [*range(1, len(values) + 1)])
        counts = (steps == {1} or whole) and (len(values) > 2 or values in ([0, 1], [1, 0]))
        if counts or (len(values) > 7 and min(steps) > 0):
            tree = len({*self.tails, *self.heads}) > len(values)
            cycle = len({v - u for u, v in self.numbers}) < 3
            weight = 5.5 + 2.5 * (0 in values) if odd else 1 if tree or cycle else 3
            return f"{first} only numbers the rows", weight
        ascends, heads = min(steps, default=-1) >= 0, [v for _, v in self.numbers]
        tick = math.gcd(*steps) if len(set(values)) > 3 else 0
        ticks = tick >= _TICK and tick > math.gcd(*(v - heads[0] for v in heads))
        if ascends and (ticks or values[0] > _EPOCH > max(heads)):
            return f"{first} holds times", 7
        for c, cells in zip(self.columns, (self.tails, self.heads), strict=True):
            if len(set(cells)) == 1 < len(cells) - 1:
                return f"column {c + 1} has one value throughout", 3 if spoilt else 0
        apart = self.overlap < 0.25 and self.has_gaps
        return f"{first} {_SORTED}", ascends * (4 * self.repeats + 1.5 * (apart or self.loops > 0))

    @cached_property
    def avoidance(self) -> float:
        """From 0 to 1, how surely the columns avoid the loops that chance would make."""
        tails, heads = Counter(self.tails), Counter(self.heads)
        by_chance = sum(tails[name] * heads[name] for name in tails) / (len(self.edges) or 1)
        return min(max(by_chance / 2 - self.loops, 0), 1)

    @cached_property
    def flaws(self) -> dict[str, float]:
        """The ways in which the columns are unlike the ends of edges, each with its weight."""
        few, many = sorted((len(set(self.tails)), len(set(self.heads)) or 1))
        return {
            f"{self} are of different kinds": 9 * (not self.alike),
            f"{self} hold measurements": 2 * self.measured,
            self.role[0]: self.role[1],
            f"{self} look unrelated": 2.5 * (1 - self.avoidance) + 1 * (not self.overlap),
            f"{self} make loops": 1.5 * min(10 * self.loops / (len(self.edges) or 1), 1),
            f"{self} differ in variety": 2 * (1 - few / many),
            f"{self} repeat their pairs": 3 * self.repeats,
            f"{self} make several components": 2 * (not self.connected),
        }

    @cached_property
    def connected(self) -> bool:
        component: dict[str, set[str]] = {}
        for u, v in self.edges:
            small, large = sorted((component.setdefault(end, {end}) for end in (u, v)), key=len)
            if small is not large:
                large |= small
                component.update(dict.fromkeys(small, large))
        return all(len(part) == len(component) for part in component.values())

    def __str__(self) -> str:
        return f"columns {self.columns[0] + 1} and {self.columns[1] + 1}"

    def preview(self) -> str:
        """The flag for this reading, and its first edges."""
        edges = ", ".join(f"{shown(u)}–{shown(v)}" for u, v in self.edges[:3])
        return f"{flag_for(self.columns)} reads {edges}{', …' * (len(self.edges) > 3)}"


class Choice(NamedTuple):
    """`notice` tells why the first two columns were passed over, or shows a close rival to them.

    The choice is not `clear` if there is such a rival, and the first column has another role.
    """

    columns: Columns
    notice: str = ""
    clear: bool = True


def choose_columns(table: Sequence[Sequence[str]], used: Sequence[int]) -> Choice:
    """The first two of the `used` columns, unless two others look clearly more like endpoints."""
    if len(used) < 3 or not (first := Pair(table, (used[0], used[1]))).edges:
        return Choice((used[0], used[1]))
    if first.tails == first.heads:  # An index that was saved twice.
        rest = choose_columns(table, used[1:])
        return rest if rest.notice else Choice(rest.columns, f"{first} are one index")
    # Each pair of neighbours, and the first and third, by the number of columns that it skips.
    places = {pair: min(i, 2) for i, pair in enumerate(pairwise(used[:_WIDEST])) if i}
    pairs = (Pair(table, columns) for columns in (*places, (used[0], used[2])))
    weights = {
        pair: sum(pair.flaws.values())
        + _PASSED_OVER * places.get(pair.columns, 3)
        - _SHARED * _shares_instead(first, pair)
        for pair in pairs
        if _could_replace(first, pair)
    }
    rival = min(weights, key=weights.__getitem__, default=first)
    lead = sum(first.flaws.values()) - weights.get(rival, math.inf)
    reason = first.role[0] if first.role[1] > 2 else max(first.flaws, key=first.flaws.__getitem__)
    # Columns that share nothing may be anything, so they replace only a pair that cannot be right.
    spoilt = first.loops or first.repeats or first.measured or not first.alike
    if lead >= _CLEAR and (rival.overlap or spoilt):
        return Choice(rival.columns, f"{rival} were read as the endpoints, because {reason}")
    if lead > -_CLOSE:
        cause = f"{reason}, so the endpoints are in doubt: {rival.preview()}; {first.preview()}"
        return Choice(first.columns, cause, clear=not _is_idle(first))
    return Choice(first.columns)


def _could_replace(first: Pair, rival: Pair) -> bool:
    """Whether two columns are filled as far as the `first` two, with names of one set."""
    rows, words = len(first.edges), rival.kinds[0] == "word"
    if len(rival.edges) < rows or not rival.alike or rival.measured > first.measured:
        return False
    if 10 * (rival.loops - 1) > rows * (1 + _is_idle(first)):
        return False
    if rival.columns[0] != first.columns[1] and not words:  # Two weights may look like this.
        between = rival.columns[0] == first.columns[0] and len(set(first.heads)) == 1 < rows
        return between or (not first.alike and rival.overlap > 0)
    if not first.alike or first.measured > rival.measured:
        return words or first.measured or rival.common > (_COMMON / 3 if rival.loops else 0)
    if _is_idle(first) or _shares_instead(first, rival):
        return True
    # That the first column ascends is a weak sign, so the rival must plainly be one set.
    return first.role[1] > 1 and rival.common > _COMMON and rival.avoidance > 0.4


def _shares_instead(first: Pair, rival: Pair) -> bool:
    """Small integers are shared by chance, so more must speak for them than for rare values."""
    scattered = first.has_gaps and len(first.edges) > 2 and rival.overlap >= 0.25
    rare = rival.kinds[0] == "word" or (scattered and not rival.loops)
    closer = rival.avoidance == 1 and rival.common > max(_COMMON, 2 * first.common)
    return closer or (rare and rival.overlap > 0 and not first.overlap)


def _is_idle(pair: Pair) -> bool:
    return pair.role[1] > 2 and _SORTED not in pair.role[0]
