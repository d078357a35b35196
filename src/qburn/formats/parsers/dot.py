"""Graphviz's DOT language.

pydot is not used: it takes seconds for a thousand edges, and leaves subgraphs and ports to its
caller. pygraphviz needs Graphviz itself.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qburn._runtime.machine import require_memory
from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import Edges, from_names
from qburn.graph.reading import DIRECTED, WEIGHTS

__all__ = ["read_dot"]

_TOKEN = re.compile(
    rb"[\s\x1a]++|//[^\r\n]*+|/\*.*?(?:\*/|\Z)|#[^\r\n]*+"
    rb'|"(?P<quoted>(?:[^"\\]++|\\.)*+)"|(?P<word>-?[0-9]*+\.[0-9]*+|-?[\w\x80-\xff]++)'
    rb"|(?P<mark>--|->|.)",
    re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ANGLE = re.compile(rb"[<>]")


class _Token(NamedTuple):
    offset: int
    kind: str  # "name", a keyword, a mark, or "" at the end of the file.
    text: str = ""


def read_dot(document: Document) -> Edges:
    """An edge to a subgraph goes to each of its vertices."""
    tokens, graphs = _Tokens(document), []
    while tokens.next.kind:
        graphs.append(_Graph(tokens))
    graph = graphs[document.choose([graph.title for graph in graphs])]
    for notice in graph.notices:
        document.note(notice)
    document.two_way = graph.two_way
    names = [graph.names.get(v, "") for v in graph.position.values()]
    return from_names((), graph.ends)._replace(labels=document.named(list(graph.position), names))


class _Tokens:
    def __init__(self, document: Document) -> None:
        self.document, self._rest = document, self._scan(document)
        self.next = next(self._rest)

    def take(self, *kinds: str) -> _Token | None:
        if self.next.kind not in kinds:
            return None
        token, self.next = self.next, next(self._rest)
        return token

    def expect(self, *kinds: str) -> _Token:
        if token := self.take(*kinds):
            return token
        found = shown(self.next.text) if self.next.kind else "the end; the file may be cut short"
        wanted = " or ".join("a name" if kind == "name" else repr(kind) for kind in kinds)
        raise self.document.error(self.next.offset, f"expected {wanted} and found {found}")

    def name(self) -> str:
        text = self.expect("name").text
        while self.take("+"):
            text += self.expect("name").text
        return text

    @staticmethod
    def _scan(document: Document) -> Iterator[_Token]:
        at, data = 0, document.data
        while match := _TOKEN.match(data, at):
            start, at, text = at, match.end(), match[match.lastgroup or 0].decode()
            if match.lastgroup == "quoted":
                text = re.sub(r"\\(?:\r\n?|\n)", "", text).replace('\\"', '"')
                yield _Token(start, "name", text)
            elif match.lastgroup == "word":
                yield _Token(start, text.lower() if text.lower() in _KEYWORDS else "name", text)
            elif text == "<":  # HTML, which nests.
                depth = 1
                while depth and (angle := _ANGLE.search(data, at)):
                    depth, at = depth + (1 if angle[0] == b"<" else -1), angle.end()
                inner = data[start + 1 : at - 1].decode(errors="ignore")
                yield _Token(start, "<" if depth else "name", inner)
            elif match.lastgroup:
                yield _Token(start, text, text)
        yield _Token(len(data), "")


class _Graph:
    def __init__(self, tokens: _Tokens) -> None:
        self.tokens = tokens
        self.position: dict[str, int] = {}
        self.names: dict[int, str] = {}
        self.ends: list[int] = []
        self.two_way: list[bool] = []
        self.subgraphs: dict[str, dict[int, None]] = {}
        self.arrows = "forward"  # The attribute "dir" of edges that have none of their own.
        tokens.take("strict")
        directed = tokens.expect("graph", "digraph").kind == "digraph"
        self.notices = {DIRECTED: None} if directed else {}
        self.title = tokens.name() if tokens.next.kind == "name" else ""
        self._block({}, 1)
        tokens.take(";")

    def _block(self, members: dict[int, None], depth: int) -> dict[int, None]:
        tokens, outer = self.tokens, self.arrows
        tokens.document.check_depth(tokens.expect("{").offset, depth)
        while not tokens.take("}"):
            if target := tokens.take("graph", "node", "edge"):
                arrows = self._attributes().get("dir", self.arrows)
                self.arrows = arrows if target.kind == "edge" else self.arrows
            elif not tokens.take(";", ","):
                self._statement(members, depth)
        self.arrows = outer
        return members

    def _statement(self, members: dict[int, None], depth: int) -> None:
        tokens, tails = self.tokens, self._operand(depth)
        members |= tails
        ends: list[int] = []
        while arrow := tokens.take("--", "->"):
            heads = self._operand(depth)
            if (size := len(tails) * len(heads)) > 1000:
                what = f"{tokens.document.place(arrow.offset)}: joining the subgraphs"
                require_memory(50 * (size + len(self.ends)), what, "list fewer edges")
            ends += (end for u in tails for v in heads for end in (u, v))
            members |= heads
            tails = heads
        self.ends += ends
        attributes = self._attributes()
        name = attributes.get("name") or attributes.get("label", "")
        if not ends and name and "\\N" not in name:  # Graphviz writes \N for the id.
            self.names.update(dict.fromkeys(tails, name))
        arrows = attributes.get("dir", self.arrows)
        self.two_way += [arrows in ("both", "none")] * (len(ends) // 2)

    def _operand(self, depth: int) -> dict[int, None]:
        """The vertices of a subgraph or of a list of nodes; none for a setting such as "a = b"."""
        tokens = self.tokens
        if tokens.take("subgraph") and tokens.next.kind == "name":
            members = self.subgraphs.setdefault(tokens.name(), {})
            return dict(self._block(members, depth + 1) if tokens.next.kind == "{" else members)
        if tokens.next.kind == "{":
            return self._block({}, depth + 1)
        members = {}
        while True:
            name = tokens.name()
            if tokens.take("="):
                tokens.name()
                return members
            while tokens.take(":"):  # A port.
                tokens.name()
            members[self.position.setdefault(name, len(self.position))] = None
            if not tokens.take(",") or tokens.next.kind != "name":
                return members

    def _attributes(self) -> dict[str, str]:
        tokens, found = self.tokens, {}
        while tokens.take("["):
            while not tokens.take("]"):
                if not tokens.take(",", ";"):
                    key = tokens.name()
                    value = tokens.take("=") and (tokens.take(*_KEYWORDS) or tokens.name())
                    found[key] = str(value)
        if "weight" in found:
            self.notices[WEIGHTS] = None
        return found
