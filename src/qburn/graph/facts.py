"""What a result says about its graph."""

from qburn.graph.core import Graph
from qburn.validation import Lookup

__all__ = ["GraphFacts"]


class GraphFacts(Lookup):
    name: str
    format: str
    vertices: int
    edges: int
    components: int
    loops: int
    repeats: int
    notices: list[str]

    @classmethod
    def of(cls, graph: Graph) -> "GraphFacts":
        sizes = {"vertices": graph.n, "edges": graph.m, "components": len(graph.component_roots)}
        origin = {
            key: value for key, value in vars(graph.origin).items() if key in cls.model_fields
        }
        return cls(**origin, **sizes)
