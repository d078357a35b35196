"""What the QAOA benchmarks share: seeded random graphs, and their whole uQUBO at g = b(G)."""

import math
from typing import Any

import networkx as nx
import numpy as np

import qburn

# A sparse random graph has this many edges for each vertex.
DENSITY = 1.25


def random_graph(family: str, n: int, seed: int) -> nx.Graph:
    """A uniform labelled `tree`. A `sparse` graph is one with uniformly random edges added."""
    graph, rng = nx.random_labeled_tree(n, seed=seed), np.random.default_rng(seed)
    while family == "sparse" and graph.number_of_edges() < round(DENSITY * n):
        graph.add_edge(*rng.choice(n, 2, replace=False).tolist())
    return graph


def whole_model(graph: Any, **settings: Any) -> qburn.Qubo:
    result = qburn.solve(graph, seed=1)
    if not result.optimal:
        raise AssertionError(f"the burning number of {graph} was not proved")
    return qburn.uqubo(graph, result.length, **settings)


def uniform_chance(model: qburn.Qubo) -> float:
    return qburn.qaoa.evaluate(model, []).burning_chance


def tries(chance: float) -> float:
    """How many it takes to succeed with 99% confidence."""
    return 1.0 if chance >= 0.99 else math.log(0.01) / math.log1p(-chance)
