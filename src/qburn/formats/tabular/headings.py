"""What the names of a table's columns say about them."""

import re
from collections.abc import Collection, Sequence

from qburn.errors import InputError
from qburn.formats.tabular.cells import Columns, split

__all__ = [
    "INDEX",
    "NOUN",
    "by_heading",
    "by_name",
    "column_numbers",
    "describes_vertices",
    "folded",
    "forwards",
    "is_heading",
    "two_things",
    "wanted_columns",
]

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
# These name a vertex by its tie to the one in the other column, so both columns are of one set.
_ROLE = re.compile(
    "friend|follow|neighbo|manager|boss|supervis|mentor|parent|partner|contact|other|peer|next|"
    "reports|target|dest|^to"
)


def wanted_columns(columns: str | None) -> list[str]:
    """The names or numbers of the two endpoints' columns, and perhaps of a column of values."""
    if columns is None:
        return []
    wanted = split(columns, ",") or []
    if len(wanted) not in (2, 3) or not all(wanted) or len(set(wanted)) < len(wanted):
        raise InputError(
            f"--columns is {columns!r}: give two different columns, by name or by "
            "number from 1, such as source,target or 2,3; a third holds 0 where there is no edge"
        )
    return wanted


def column_numbers(name: str, header: Sequence[str], wanted: list[str], width: int) -> list[int]:
    """The places, from 0, of the `wanted` columns of a table so wide, by title or by number."""
    place = {title.casefold(): c for c, title in reversed(list(enumerate(header)))}
    numbers = {column: int(column) - 1 for column in wanted if re.fullmatch("[0-9]{1,6}", column)}
    place |= {} if place.keys() >= set(wanted) else numbers  # A frame's titles may be numbers.
    places = [place.get(column.casefold(), -1) for column in wanted]
    if not all(0 <= c < width for c in places):
        known = f"the columns are {list(header)}, and not" if header else "no header row has"
        raise InputError(f"{name}: {known} {wanted}; --columns also takes numbers, from 1")
    return places


def by_name(cells: Sequence[str], wanted: Sequence[str] = ()) -> Columns | None:
    """The `wanted` columns of a header, or else those with the usual names of endpoints."""
    if wanted:
        names = [cell.casefold() for cell in cells]
        found = [names.index(name.casefold()) for name in wanted[:2] if name.casefold() in names]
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
    names, known = folded(cells), folded(list(vertices))
    if not (couple := _couple(cells)):
        names = list(filter(None, names))
        keyed = any(re.fullmatch(_KEY, name) for name in names[:1])
        nouns = keyed or all(map(NOUN.fullmatch, names[:2]))
        return nouns and not any(map(NOUN.fullmatch, known))
    first, second = (names[c] for c in couple)
    stem = numbered[1] if (numbered := _NUMBERED.fullmatch(first)) else ""
    if stem and second.startswith(stem):  # "gene1,gene2" may be an edge among "gene3,gene4".
        return not any(other.startswith(stem) for other in known)
    letters = [name for name in vertices if len(name) == 1]  # "u v" may be an edge among these.
    unlike = all(letter.islower() != cells[couple[0]].islower() for letter in letters)
    return len(first) > 1 or unlike or any(map(NOUN.fullmatch, names))


def describes_vertices(header: Sequence[str], columns: Columns) -> bool:
    """Whether the header is like "id,label" or "node,x,y", with a trait in an endpoint's place."""
    names = folded(header)
    chosen = {names[c] for c in columns if c < len(names)}
    traits = {name for name in chosen if re.fullmatch(f"{_TRAIT}|x|y", name)}
    # "name" is a key or a trait, and beside neither it is just a name.
    keys = chosen - traits if traits == {"name"} else names
    return bool(traits) and any(re.fullmatch(_KEY, name) for name in keys)


def two_things(header: Sequence[str], columns: Columns) -> bool:
    """Whether the columns' names are like "person_id" and "group_id", and unlike "V1" and "V2"."""
    titles = [header[c] for c in columns if c < len(header)]
    stems = {re.sub(r"\d|id$", "", name) for name in folded(titles)}
    things = len(stems) == 2 and min(map(len, stems)) > 2 and not any(map(_ROLE.search, stems))
    return things and not (by_name(titles) or _couple(titles))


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
