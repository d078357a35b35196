"""Graphs: the compressed core, breadth-first search and generators."""

from qburn.graph.core import Graph, Origin

__all__ = ["Graph", "Origin"]
