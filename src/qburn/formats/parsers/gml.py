"""GML: nested lists of keys and values.

networkx's reader is not used: it rejects repeated edges, repeated or missing labels and text
beyond ASCII, all of which published files have.
"""

import html
import re
from typing import NamedTuple

from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import Edges
from qburn.formats.parsers.roster import Roster

__all__ = ["read_gml"]

_TOKEN = re.compile(rb'#[^\r\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"\x1a]+')
_KEY = re.compile(rb"[A-Za-z_][\w.-]*")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6}|[A-Za-z0-9]{1,32});")


class _Entry(NamedTuple):
    offset: int
    key: str
    value: "str | list[_Entry]"


def read_gml(document: Document) -> Edges:
    """Vertices are named by their labels, or by their ids where labels are missing or shared."""
    graphs = [entry for entry in _parse(document) if entry.key == "graph"]
    titles = [_fields(graph).get("name") or _fields(graph).get("label", "") for graph in graphs]
    graph = graphs[document.choose(titles)]
    roster = Roster(document, directed=_fields(graph).get("directed") == "1")
    for entry in _entries(graph):
        fields = _fields(entry)
        if entry.key == "node":
            roster.add_vertex(entry.offset, fields.get("id"), fields.get("label"))
        elif entry.key == "edge":
            roster.add_edge(entry.offset, fields.get("source"), fields.get("target"))
            roster.weighted |= "weight" in fields or "value" in fields
    return roster.edges()


def _entries(entry: _Entry) -> list[_Entry]:
    return entry.value if isinstance(entry.value, list) else []


def _fields(entry: _Entry) -> dict[str, str]:
    return {key: value for _, key, value in _entries(entry) if isinstance(value, str)}


def _parse(document: Document) -> list[_Entry]:
    stack: list[list[_Entry]] = [[]]
    tokens = (token for token in _TOKEN.finditer(document.data) if not token[0].startswith(b"#"))
    for token in tokens:
        offset, key = token.start(), token[0].decode().lower()
        if key == "]" and len(stack) > 1:
            stack.pop()
            continue
        if not _KEY.fullmatch(token[0]):
            raise document.error(offset, f"expected a key and found {shown(token[0].decode())}")
        following = next(tokens, None)
        value = following[0].decode() if following else "]"
        if value == "]":
            raise document.error(offset, f"{shown(key)} has no value")
        if value == "[":
            document.check_depth(offset, len(stack))
            inner: list[_Entry] = []
            stack[-1].append(_Entry(offset, key, inner))
            stack.append(inner)
        elif value.count('"') == 1:
            raise document.error(offset, "a quotation mark is never closed")
        else:
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            stack[-1].append(_Entry(offset, key, text))
    if len(stack) > 1:
        raise document.error(stack[-2][-1].offset, "'[' is never closed; the file may be cut short")
    return stack[0]
