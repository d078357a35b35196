"""JSON: node-link, as networkx, D3 and Gephi write it, or any list or dict that holds a graph."""

import json
import re
from typing import Any

import numpy as np

from qburn.errors import InputError
from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import HYPEREDGES, Edges, from_names
from qburn.formats.objects.containers import INCIDENCES, Held, edges_in
from qburn.formats.parsers.roster import Roster
from qburn.graph.labels import as_integer, is_integer

__all__ = ["read_json", "read_value"]

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SPACE = re.compile(r"(?:[\s\x1a]++|//[^\r\n]*+)*+")


class _Number(str):
    """A number as it was written."""


def read_json(document: Document) -> Edges:
    """The graph that has "nodes", or else the one in a list or dict, read as in Python."""
    return read_value(document, _parse(document))


def read_value(document: Document, value: Any) -> Edges:
    """The graph in lists and dicts that were parsed from a file."""
    graphs = value if isinstance(value, list) else [value]
    if isinstance(value, dict) and INCIDENCES & value.keys():
        raise InputError(f"{document.name}: {HYPEREDGES}")
    if all(map(_is_node_link, graphs)):
        if document.columns:
            document.note("--columns has no effect on node-link JSON")
        return _node_link(document, graphs[document.choose(list(map(_title, graphs)))])
    if isinstance(value, dict) and {"nodes", "elements"} & value.keys():
        raise InputError(
            f'{document.name}: node-link JSON is an object with a list of "nodes" and one list '
            'of "links" or "edges"'
        )
    if isinstance(value, dict) and (len(value) == 1 or "schema" in value):  # A wrapper.
        value = next((value[key] for key in ("edges", "links", "data") if key in value), value)
    held = Held.of(document)
    labels, tails, heads = edges_in(_typed(value), held)[1]
    document.ordered, document.two_way = held.ordered, held.two_way
    if not isinstance(labels, tuple):
        return Edges(labels, tails, heads)
    names = (_text(document, label) or "" for label in labels)
    return from_names(names, np.column_stack([tails, heads]), sort=True)


def _typed(value: Any) -> Any:
    """Numbers as numbers. A key is always text, so there, and elsewhere, "7" is 7."""
    if isinstance(value, set):
        value = sorted(value, key=repr)
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_typed, value))
    if isinstance(value, dict):
        return {_typed(key): _typed(item) for key, item in value.items()}
    if isinstance(value, str) and is_integer(value):
        return int(value)
    if isinstance(value, _Number):
        whole = as_integer(value)
        return int(whole) if is_integer(whole) else float(value)
    return value


def _node_link(document: Document, graph: dict[str, Any]) -> Edges:
    options = graph.get("options")
    kind = options.get("type") if isinstance(options, dict) else None
    roster = Roster(
        document, directed=kind in ("directed", "mixed") or graph.get("directed") is True
    )
    document.ordered = kind is None and "directed" not in graph
    nodes = [node if isinstance(node, dict) else {"id": node} for node in graph["nodes"]]
    links = [_link(link) for link in graph["links" if "links" in graph else "edges"]]
    by_position = _links_by_position(nodes, links)
    for i, node in enumerate(nodes):
        name = _text(document, node.get("id", node.get("key", node.get("name"))))
        roster.add_vertex(f"node {i + 1}", str(i) if by_position else name, name)
    for i, link in enumerate(links, 1):
        source, target = (_text(document, link.get(end)) for end in ("source", "target"))
        roster.add_edge(
            f"link {i}", source, target, False if link.get("undirected") is True else None
        )
        roster.weighted |= "weight" in link or "value" in link
    return roster.edges()


def _links_by_position(nodes: list[dict[str, Any]], links: list[dict[str, Any]]) -> bool:
    """D3's older layout has no ids: links give positions in the list of nodes."""
    has_ids = any("id" in node or "key" in node for node in nodes)
    return not has_ids and all(isinstance(link.get("source"), _Number) for link in links)


def _check_nesting(document: Document) -> None:
    bare = np.frombuffer(_STRING.sub(lambda text: bytes(len(text[0])), document.data), np.uint8)
    opens = np.isin(bare, list(b"[{"))
    brackets = np.flatnonzero(opens | np.isin(bare, list(b"]}")))
    if len(brackets):
        depths = np.cumsum(np.where(opens[brackets], 1, -1))
        document.check_depth(int(brackets[depths.argmax()]), int(depths.max()))


def _parse(document: Document) -> Any:
    """Several values, one after another, are read as a list of them."""
    _check_nesting(document)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{document.name}: an object has the key {shown(key)} twice")
            found[key] = value
        return found

    decoder = json.JSONDecoder(object_pairs_hook=unique, parse_int=_Number, parse_float=_Number)
    text, values, end = str(document.data, "utf-8"), [], 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        try:
            value, end = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            offset = len(text[: error.pos].encode())
            raise document.error(offset, f"not valid JSON ({error.msg})") from None
        values.append(value)
    return values[0] if len(values) == 1 else values


def _is_node_link(graph: Any) -> bool:
    if not isinstance(graph, dict):
        return False
    parts = [graph.get("nodes"), *(graph[key] for key in ("links", "edges") if key in graph)]
    return len(parts) == 2 and all(isinstance(part, list) for part in parts)


def _title(graph: dict[str, Any]) -> str:
    about = graph.get("graph")
    return str(about.get("name", "")) if isinstance(about, dict) else ""


def _link(link: Any) -> dict[str, Any]:
    if isinstance(link, list):
        return dict(zip(("source", "target", "weight"), link, strict=False))
    return link if isinstance(link, dict) else {}


def _text(document: Document, value: Any) -> str | None:
    """An id as text. A list, which is how a tuple is saved, keeps its JSON form."""
    if value is None:
        return None
    text = str(value) if isinstance(value, str) else _json(value)
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{document.name}: the id {shown(text)} is not valid Unicode")
    return text


def _json(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_json, value))}]"
    return (
        value if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False, default=str)
    )
