"""GraphML and GEXF, which both hold <node id> and <edge source target> inside <graph>.

networkx's readers are not used: they expand entities, return only a file's first graph, and fail
on attribute values that have no bearing on the graph.
"""

import re

from qburn.errors import InputError
from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import HYPEREDGES, Edges
from qburn.formats.parsers.roster import Roster

__all__ = ["read_xml"]

# Other elements, such as <data>, hold foreign markup whose tags mean nothing here.
_STRUCTURE = {"graphml", "gexf", "graph", "nodes", "edges", "node", "edge"}
_DIRECTED = dict.fromkeys(("true", "1", "directed"), True) | dict.fromkeys(
    ("false", "0", "undirected", "mutual"), False
)
_KEPT = ("name", "label", "x", "y", "z", "r", "g", "b", "size")
_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)")


def read_xml(document: Document) -> Edges:
    """Graphs nested inside nodes are flattened. Each node's name and layout are kept."""
    walk = _Walk(document)
    chosen = document.choose([graph.title for graph in walk.graphs()])
    nodes = walk.nodes[chosen]
    names = [node.get("name") or node.get("label", "") for node in nodes]
    labels = document.named([node["id"] for node in nodes], names)
    document.nodes.update(zip(labels, nodes, strict=True))
    return walk.found[chosen].edges()._replace(labels=labels)


class _Walk:
    def __init__(self, document: Document) -> None:
        from xml.parsers import expat

        self.document = document
        self.found: list[Roster] = []
        self.path: list[str] = []
        self.defaults = [False]  # Whether edges are directed, at each level of the path.
        self.keys: dict[str | None, str] = {}  # What GraphML's data are called.
        self.nodes: list[list[dict[str, str]]] = []  # What each graph says of each of its nodes.
        self.open: list[dict[str, str]] = []  # The node that each level of the path lies in.
        self.field = ""  # What the text that is being read says of that node, if anything.
        # XML forbids blank lines above its declaration, but pasted files have them.
        self.text = document.data[:].lstrip()
        self.skipped = len(document.data) - len(self.text)
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.enter
        self.parser.EndElementHandler = self.leave
        self.parser.CharacterDataHandler = self.add_text
        self.parser.StartDoctypeDeclHandler = self.check_doctype

    def graphs(self) -> list[Roster]:
        from xml.parsers import expat

        try:
            self.parser.Parse(self.text, True)
        except expat.ExpatError as error:
            cause = f"not well-formed XML ({expat.ErrorString(error.code)})"
            raise self.error(cause) from None
        return self.found

    @property
    def offset(self) -> int:
        return self.skipped + self.parser.CurrentByteIndex

    def error(self, cause: str) -> InputError:
        return self.document.error(self.offset, cause)

    def check_doctype(self, _name: str, system: str | None, _public: object, subset: int) -> None:
        # With an external definition, expat would drop unknown entities from ids in silence.
        if subset or (system and _ENTITY.search(self.text)):
            raise self.error("XML entities are not expanded; remove them and the DOCTYPE")

    def enter(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self.document.check_depth(self.offset, len(self.path) + 1)
        if not self.path and tag not in ("graphml", "gexf"):
            raise self.error(f"XML with the root {shown(name)} is neither GraphML nor GEXF")
        default = attributes.get("edgedefault") or attributes.get("defaultedgetype", "")
        directed = _DIRECTED.get(default, self.defaults[-1])
        self.defaults.append(directed)
        self.open.append(self.open[-1] if self.open else {})
        if _STRUCTURE.issuperset(self.path):
            if "graph" in self.path:
                self.enter_graph_part(tag, attributes, self.found[-1])
            elif tag == "graph":
                title = attributes.get("id") or attributes.get("name", "")
                self.found.append(Roster(self.document, title, directed=directed))
                self.nodes.append([])
            elif tag == "key":
                self.keys[attributes.get("id")] = attributes.get("attr.name", "").lower()
        if tag == "NodeLabel" and "label" not in self.open[-1]:  # yEd's.
            self.field = "label"
        self.path.append(tag)

    def leave(self, _name: str) -> None:
        del self.path[-1], self.defaults[-1], self.open[-1]
        self.field = ""

    def add_text(self, text: str) -> None:
        if self.field:
            self.open[-1][self.field] = self.open[-1].get(self.field, "") + text

    def enter_graph_part(self, tag: str, attributes: dict[str, str], graph: Roster) -> None:
        if tag == "node":
            graph.add_vertex(self.offset, attributes.get("id"))
            self.open[-1] = {key: attributes[key] for key in ("id", "label") if key in attributes}
            self.nodes[-1].append(self.open[-1])
            if "node" in self.path:
                self.document.note("nested graphs were flattened; each group is a vertex too")
        elif tag == "edge":
            stated = attributes.get("directed") or attributes.get("type", "")
            ends = attributes.get("source"), attributes.get("target")
            graph.add_edge(self.offset, *ends, _DIRECTED.get(stated, self.defaults[-1]))
            graph.weighted |= "weight" in attributes
        elif tag == "data" and self.path[-1] == "edge":
            graph.weighted |= self.keys.get(attributes.get("key")) == "weight"
        elif tag == "data" and self.keys.get(attributes.get("key")) in _KEPT:
            self.field = self.keys[attributes.get("key")]
        elif tag in ("position", "color", "size") and self.path[-1] == "node":  # GEXF's.
            found = attributes | {"size": attributes.get("value", "")}
            self.open[-1] |= {key: found[key] for key in _KEPT if found.get(key)}
        elif tag == "hyperedge":
            raise self.error(HYPEREDGES)
        elif tag == "locator":
            raise self.error("a part of the graph is stored elsewhere, and is not fetched")
