"""The graph that everything else works on, and the searches that measure distances in it.

Start at `core.Graph`. `bfs` searches from a few sources and `multi_source` from many. `generators`
has the built-in graphs, and `convert` and `reading` are the way in from other libraries and files.
"""

from qburn.graph.core import Graph, Origin

__all__ = ["Graph", "Origin"]
