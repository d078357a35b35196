"""GraphML and GEXF, which both hold <node id> and <edge source target> inside <graph>.

networkx's readers are not used: they expand entities, return only a file's first graph, and fail
on attribute values that have no bearing on the graph.
"""

import re

from qburn.errors import InputError
from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.edges import Edges
from qburn.formats.parsers.roster import Roster

__all__ = ["read_xml"]

# Other elements, such as <data>, hold foreign markup whose tags mean nothing here.
_STRUCTURE = {"graphml", "gexf", "graph", "nodes", "edges", "node", "edge"}
_DIRECTED = dict.fromkeys(("true", "1", "directed"), True) | dict.fromkeys(
    ("false", "0", "undirected", "mutual"), False
)
_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)")


def read_xml(document: Document) -> Edges:
    """Vertices are named by their ids. Graphs nested inside nodes are flattened."""
    graphs = _Walk(document).graphs()
    return graphs[document.choose([graph.title for graph in graphs])].edges()


class _Walk:
    def __init__(self, document: Document) -> None:
        from xml.parsers import expat

        self.document = document
        self.found: list[Roster] = []
        self.path: list[str] = []
        self.defaults = [False]  # Whether edges are directed, at each level of the path.
        self.weight_keys: set[str | None] = set()
        # XML forbids blank lines above its declaration, but pasted files have them.
        self.text = document.data[:].lstrip()
        self.skipped = len(document.data) - len(self.text)
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.enter
        self.parser.EndElementHandler = lambda _: (self.path.pop(), self.defaults.pop())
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
        if _STRUCTURE.issuperset(self.path):
            if "graph" in self.path:
                self.enter_graph_part(tag, attributes, self.found[-1])
            elif tag == "graph":
                title = attributes.get("id") or attributes.get("name", "")
                self.found.append(Roster(self.document, title, directed=directed))
            elif tag == "key" and attributes.get("attr.name", "").lower() == "weight":
                self.weight_keys.add(attributes.get("id"))
        self.path.append(tag)

    def enter_graph_part(self, tag: str, attributes: dict[str, str], graph: Roster) -> None:
        if tag == "node":
            graph.add_vertex(self.offset, attributes.get("id"))
            if "node" in self.path:
                self.document.note("nested graphs were flattened; each group is a vertex too")
        elif tag == "edge":
            stated = attributes.get("directed") or attributes.get("type", "")
            ends = attributes.get("source"), attributes.get("target")
            graph.add_edge(self.offset, *ends, _DIRECTED.get(stated, self.defaults[-1]))
            graph.weighted |= "weight" in attributes
        elif tag == "data" and self.path[-1] == "edge":
            graph.weighted |= attributes.get("key") in self.weight_keys
        elif tag == "hyperedge":
            raise self.error("a hyperedge; only edges between two vertices can be read")
        elif tag == "locator":
            raise self.error("a part of the graph is stored elsewhere, and is not fetched")
