"""Which two columns of a table hold the endpoints, by their names or else by what they hold."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from qburn.errors import InputError
from qburn.formats.tabular.cells import counts_rows, kind, split

__all__ = [
    "INDEX",
    "NOUN",
    "Choice",
    "Pair",
    "by_content",
    "by_heading",
    "by_name",
    "describes_vertices",
    "flag_for",
    "folded",
    "forwards",
    "is_heading",
    "wanted_columns",
]

Columns = tuple[int, int]

# A header of these locates the endpoints beyond doubt. The first pair that is there counts.
_FAMILIES = [
    ("source|src", "target|tgt|dst|dest|destination"),
    ("from", "to"),
    ("(?:node|vertex)[1a]", "(?:node|vertex)[2b]"),
    ("origin|origen|sender", "dest|destination|destino|receiver|recipient"),
    ("(?:id|name|user)[1a]", "(?:id|name|user)[2b]"),
    ("start|init", "end|term"),
]
_FAMILIES.append(("|".join(f[0] for f in _FAMILIES), "|".join(f[1] for f in _FAMILIES)))
_ENDPOINTS = [
    [
        re.compile(rf"(?:node|vertex)?(?:{words})(?:node|vertex)?(?:id|name|label)?")
        for words in pair
    ]
    for pair in _FAMILIES
]
# These name the endpoints too, but are also what vertices get called.
_COUPLES = re.findall(
    r"(\w+)/(\w+)",
    """u/v i/j a/b s/t head/tail parent/child left/right row/col row/column first/second
    follower/followee follower/followed citing/cited caller/callee ego/alter subject/object who/whom
    bait/prey von/nach de/vers de/para desde/hasta quelle/ziel source/cible от/до откуда/куда
    источник/цель 起点/终点 源/目标 起點/終點 始点/終点 出発/到着 출발/도착""",
)
# In these, the first is the tail of an arc.
_DIRECTIONS = re.findall(
    r"(\w+)/(\w+)",
    """source/target src/dst from/to start/end von/nach citing/cited follower/followee
    follower/followed""",
)
# What pandas and R call a column of row names, also after it has been read and saved again.
INDEX = re.compile(r"|Unnamed: [0-9.]+|level_0|\.\.\.[0-9]+")
_NUMBERED = re.compile(r"(.*?)([12ab])(id|name|label)?")
_KEY = "id|key|node|nodes|vertex|name|nodeid|vertexid|nodename"
_TRAIT = (
    "label|name|title|class|group|community|cluster|partition|category|type|colou?r|degree|size|"
    "gender|sex|age|score|value|weight|description|lat|latitude|lon|long|lng|longitude"
)
_ATTRIBUTE = re.compile(r"w|weights?|value|id|index|type|date|time|timestamp|year|rating")
NOUN = re.compile(
    rf"(?:{_KEY}|{_TRAIT}|user|item|friend|neighbou?rs?|person|actor|movie|author|paper|gene|"
    "protein|disease|drug|character|hero|comic|city|airport|station|word|page|product|customer|"
    "employee|manager|student|course|relation|relationship|interaction|predicate)(?:id|name)?"
)


class Choice(NamedTuple):
    """Two columns. `reason` says why the first two were passed over; `rival` fits as well."""

    columns: Columns
    reason: str = ""
    rival: Columns | None = None


class Pair:
    """Two columns, looked at as the ends of edges."""

    def __init__(self, table: Iterable[Sequence[str]], columns: Columns) -> None:
        tail, head = self.columns = columns
        rows = [row for row in table if len(row) > max(columns) and row[tail] and row[head]]
        self.edges = [(row[tail], row[head]) for row in rows]
        self.tails, self.heads = [u for u, _ in self.edges], [v for _, v in self.edges]
        self.loops = sum(u == v for u, v in self.edges)

    @cached_property
    def kinds(self) -> tuple[str, str]:
        return _commonest_kind(self.tails), _commonest_kind(self.heads)

    @property
    def alike(self) -> bool:
        return self.kinds[0] == self.kinds[1]

    @cached_property
    def overlap(self) -> float:
        """The share of the smaller column's values that the other has too."""
        tails, heads = set(self.tails), set(self.heads)
        return len(tails & heads) / max(1, min(len(tails), len(heads)))

    @property
    def repeats(self) -> int:
        return len(self.edges) - len(set(self.edges))

    @property
    def spoilt(self) -> bool:
        return bool(self.loops or self.repeats)

    @cached_property
    def numbers(self) -> list[tuple[int, int]]:
        """The edges, if all their ends are integers."""
        plain = all(end.isdecimal() and len(end) < 30 for edge in self.edges for end in edge)
        return [(int(u), int(v)) for u, v in self.edges] if plain else []

    @cached_property
    def flaws(self) -> int:
        """How unlike most graphs: loops, repeats, several components, gaps in the numbering."""
        component: dict[str, set[str]] = {}
        for u, v in self.edges:
            small, large = sorted((component.setdefault(end, {end}) for end in (u, v)), key=len)
            if small is not large:
                large |= small
                component.update(dict.fromkeys(small, large))
        split_up = any(len(part) < len(component) for part in component.values())
        return 2 * bool(self.loops) + 2 * bool(self.repeats) + split_up + self.has_gaps

    @property
    def has_gaps(self) -> bool:
        ends = {end for edge in self.numbers for end in edge}
        return bool(ends) and 5 * len(ends) < 4 * (max(ends) - min(ends) + 1)


def flag_for(columns: Columns) -> str:
    return f"--columns {columns[0] + 1},{columns[1] + 1}"


def wanted_columns(columns: str | None) -> list[str]:
    if columns is None:
        return []
    wanted = split(columns, ",") or []
    if len(wanted) != 2 or not all(wanted) or wanted[0] == wanted[1]:
        raise InputError(
            f"--columns is {columns!r}: give two different columns, by name or by "
            "number from 1, such as source,target or 2,3"
        )
    return wanted


def by_name(cells: Sequence[str], wanted: Sequence[str] = ()) -> Columns | None:
    """The `wanted` columns of a header, or else those with the usual names of endpoints."""
    if wanted:
        names = [cell.casefold() for cell in cells]
        found = [names.index(name.casefold()) for name in wanted if name.casefold() in names]
        return (found[0], found[1]) if len(set(found)) == 2 else None
    names = folded(cells)
    for patterns in _ENDPOINTS:
        tails, heads = ([c for c, name in enumerate(names) if p.fullmatch(name)] for p in patterns)
        if tails and heads:
            return tails[0], heads[0]
    return None


def by_heading(cells: Sequence[str]) -> Columns | None:
    """What a row says of the endpoints, once it is known to be a header."""
    if couple := _couple(cells):
        return couple
    names = folded(cells)
    free = [c for c, name in enumerate(names) if not _ATTRIBUTE.fullmatch(name)]
    free = [c for c in free if not INDEX.fullmatch(cells[c])]
    return (free[0], free[1]) if len(free) > 1 and any(map(_ATTRIBUTE.fullmatch, names)) else None


def forwards(cells: Sequence[str], columns: Columns) -> Columns:
    """The columns as tail and head, which is their order unless their names say otherwise."""
    first, second = (name for c in columns for name in folded(cells[c : c + 1]) or [""])
    backwards = any(
        one in second and first == second.replace(one, other, 1) for one, other in _DIRECTIONS
    )
    return (columns[1], columns[0]) if backwards else columns


def is_heading(cells: Sequence[str], vertices: Collection[str]) -> bool:
    """Whether a row of words reads like column names, and unlike these vertices' names."""
    if couple := _couple(cells):
        return _is_couple_of_titles(cells, couple, vertices)
    names = list(filter(None, folded(cells)))
    nouns = all(map(NOUN.fullmatch, names[:2])) or any(re.fullmatch(_KEY, n) for n in names[:1])
    return nouns and not any(map(NOUN.fullmatch, folded(list(vertices))))


def _is_couple_of_titles(cells: Sequence[str], couple: Columns, vertices: Collection[str]) -> bool:
    names = folded(cells)
    first, second = names[couple[0]], names[couple[1]]
    numbered = _NUMBERED.fullmatch(first)
    stem = numbered[1] if numbered else ""
    if stem and second.startswith(stem):  # "gene1,gene2" may be an edge among "gene3,gene4".
        return not any(other.startswith(stem) for other in folded(list(vertices)))
    letters = [name for name in vertices if len(name) == 1]  # "u v" may be an edge among these.
    unlike = all(letter.islower() != cells[couple[0]].islower() for letter in letters)
    return len(first) > 1 or unlike or any(map(NOUN.fullmatch, names))


def describes_vertices(header: Sequence[str], columns: Columns) -> bool:
    """Whether the header is like "id,label" or "node,x,y", with a trait in an endpoint's place."""
    names = folded(header)
    chosen = [names[c] for c in columns if c < len(names)]
    if not any(re.fullmatch(_KEY, name) for name in names):
        return False
    traits = [name for name in chosen if re.fullmatch(f"{_TRAIT}|x|y", name)]
    return bool(traits) and (
        traits != ["name"] or any(re.fullmatch(_KEY, n) and n != "name" for n in chosen)
    )


def by_content(table: Sequence[Sequence[str]], used: Sequence[int]) -> Choice:
    """The first two columns in use, unless they do not look like endpoints and two others do."""
    a, b, *others = used
    first = Pair(table, (a, b))
    if not others or not first.edges:
        return Choice((a, b))
    if first.tails == first.heads and counts_rows(first.tails):
        rest = by_content(table, used[1:])
        return rest._replace(reason=rest.reason or f"column {a + 1} only numbers the rows")
    pairs = (Pair(table, pair) for pair in [(b, others[0]), (a, others[0]), *pairwise(others[:6])])
    rivals = {pair.columns: pair for pair in pairs if _could_replace(first, pair)}
    # In "id, name, id, name" the names overlap too, which users, items and ratings do not.
    named = len(others) > 1 and Pair(table, (b, others[1])).overlap > 0
    return _mended(first, rivals.values(), named) or _without_idle(first, rivals, others[0])


def _mended(first: Pair, rivals: Iterable[Pair], named: bool) -> Choice | None:
    """A rival that has what the `first` columns lack: values of one kind, or values in common."""
    a, b = first.columns
    for rival in rivals:
        if not rival.overlap or 10 * rival.loops > len(rival.edges):
            continue
        if not first.alike and _mends_kinds(first, rival, named):
            return Choice(rival.columns, f"columns {a + 1} and {b + 1} are of different kinds")
        if first.alike and _mends_overlap(first, rival):
            return Choice(rival.columns, f"columns {a + 1} and {b + 1} share no value")
    return None


def _without_idle(first: Pair, rivals: dict[Columns, Pair], third: int) -> Choice:
    """The `third` column may stand in for one that only counts the rows, or never changes."""
    a, b = first.columns
    for idle, kept, values in ((a, b, first.tails), (b, a, first.heads)):
        role = _idle_role(values, numbers=idle == a)
        if role and first.alike and (kept, third) in rivals:
            return _weigh(first, rivals[kept, third], f"column {idle + 1} {role}")
    return Choice((a, b))


def _could_replace(first: Pair, rival: Pair) -> bool:
    """Whether two columns are filled as far as the first two, and hold one kind of name."""
    names = rival.kinds[0] in ("integer", "word") or rival.kinds == first.kinds
    varied = len(set(rival.heads)) > 1 or len(rival.edges) == 1
    return len(rival.edges) == len(first.edges) and rival.alike and names and varied


def _mends_kinds(first: Pair, rival: Pair, named: bool) -> bool:
    """Among integers, a weight is easily taken for a vertex, so more has to speak for them."""
    if rival.kinds[0] == "word":
        return True
    if rival.columns[0] == first.columns[0]:
        return named or len(set(first.heads)) <= 3
    return rival.columns[0] == first.columns[1] or not rival.loops


def _mends_overlap(first: Pair, rival: Pair) -> bool:
    """Columns that share no value may be the two sides of a bipartite graph."""
    if first.overlap or rival.overlap < 0.25:
        return False
    apart = rival.columns[0] == first.columns[1] and not rival.loops and _lie_apart(first)
    shifted = rival.kinds[0] == "word" and rival.columns[0] <= first.columns[1]
    return apart or shifted or first.kinds[0] not in ("word", rival.kinds[0])


def _weigh(first: Pair, rival: Pair, reason: str) -> Choice:
    """A tree with weights also has a column that counts up, and a star one that never changes."""
    if first.spoilt and rival.flaws < first.flaws and (len(first.edges) > 7 or not rival.flaws):
        return Choice(rival.columns, reason)
    if _stays(first, rival):
        return Choice(first.columns)
    return Choice(first.columns, reason, rival.columns)


def _stays(first: Pair, rival: Pair) -> bool:
    """Whether the `first` columns make so plain a graph that the rival raises no doubt."""
    rows, steps = len(first.edges), Counter(v - u for u, v in first.numbers)
    tree = len({*first.tails, *first.heads}) == rows + 1
    regular = not first.flaws and (tree or max(steps.values(), default=0) >= rows - 1)
    better = first.flaws < rival.flaws and not first.loops
    # A table's own index starts at 0 and may by chance look like a vertex that hangs on the next.
    if first.tails[0] == "0" != first.tails[-1] and rival.overlap and len(steps) > 2:
        return (regular and rival.flaws > 0) or (better and rival.spoilt)
    return regular or better or (rows < 3 and not first.loops and first.tails[0] != "0")


def _idle_role(values: Sequence[str], *, numbers: bool) -> str:
    if len(values) > 1 and len(set(values)) == 1:
        return "has one value throughout"
    if numbers and all(value.isdecimal() and len(value) < 30 for value in values):
        steps = [int(after) - int(before) for before, after in pairwise(values)]
        # An index ascends after rows were left out, and is shuffled after they were sorted.
        changed = min(steps, default=0) > 0 or sorted(map(int, values)) == [*range(len(values))]
        if set(steps) == {1} or values == ["0"] or (len(steps) > 6 and changed):
            return "only numbers the rows"
    return ""


def _lie_apart(pair: Pair) -> bool:
    if not pair.numbers:
        return True
    tails, heads = zip(*pair.numbers, strict=True)
    return len(tails) > 2 and pair.has_gaps and (min(tails) > max(heads) or max(tails) < min(heads))


def _commonest_kind(cells: Sequence[str]) -> str:
    return Counter(map(kind, cells)).most_common(1)[0][0] if cells else "word"


def folded(cells: Sequence[str]) -> list[str]:
    """The names without case, spaces and punctuation."""
    return [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]


def _couple(cells: Sequence[str]) -> Columns | None:
    """Two names that belong together, such as "parent" and "child" or "Gene A" and "Gene B"."""
    names = folded(cells)
    couples = list(_COUPLES)
    for match in filter(None, map(_NUMBERED.fullmatch, names)):
        if match[1] and match[2] in "1a" and not match[1].isdecimal():
            couples.append((match[0], f"{match[1]}{chr(ord(match[2]) + 1)}{match[3] or ''}"))
    couples += [
        (name, name.replace(one, other, 1))
        for name in names
        for one, other in _DIRECTIONS
        if name.startswith(one) or name.endswith(one)
    ]
    for one, other in couples:
        if one in names and other in names:
            first, second = sorted((names.index(one), names.index(other)))
            return first, second
    return None
