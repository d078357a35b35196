"""What a result says about its graph."""

from pydantic import Field

from qburn._runtime.validation import Lookup
from qburn.graph.core import Graph

__all__ = ["GraphFacts"]


class GraphFacts(Lookup):
    """How the graph was read. `guesses` are the `notices` that chose between two readings."""

    name: str
    format: str
    directed: bool = False
    vertices: int
    edges: int
    components: int
    loops: int
    repeats: int
    notices: list[str]
    guesses: list[str] = Field(default_factory=list)

    @classmethod
    def of(cls, graph: Graph) -> "GraphFacts":
        sizes = {"vertices": graph.n, "edges": graph.m, "components": len(graph.component_roots)}
        origin = {
            key: value for key, value in vars(graph.origin).items() if key in cls.model_fields
        }
        return cls(**origin, **sizes, directed=graph.directed)
