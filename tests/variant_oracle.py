"""The variants written out plainly, and a strategy that draws small instances of them."""

import itertools
import json

import networkx as nx
import oracle
from hypothesis import strategies as st

import qburn
from qburn.api.arguments import problem_of, variant_of


class Case:
    """A variant written out with networkx alone."""

    def __init__(self, graph, **variant):
        self.graph, self.variant, self.burning = graph, variant, graph
        if variant.get("burn", "vertices") != "vertices":
            self.burning = nx.relabel_nodes(nx.line_graph(graph), lambda edge: tuple(sorted(edge)))
        if variant.get("burn") == "total":
            self.burning = nx.compose(self.burning, graph)
            self.burning.add_edges_from((tuple(sorted(e)), v) for e in graph.edges for v in e)
        self.each = variant.get("sources_per_round", 1)

    def __repr__(self):
        return f"Case({list(self.graph)}, {list(self.graph.edges)}, {self.variant})"

    @property
    def targets(self):
        return frozenset(self.variant.get("targets", self.burning))

    @property
    def problem(self):
        return problem_of(self.graph, variant_of(self.variant))

    def radii(self, length):
        return [self.variant.get("speed", 1) * r for r in range(length) for _ in range(self.each)]

    def left(self, sequence):
        radii = self.radii(len(sequence) // self.each)[::-1]
        balls = (oracle.ball(self.burning, v, r) for v, r in zip(sequence, radii, strict=True))
        return self.targets.difference(*balls)

    def can_burn(self, length, rows=None):
        states = {frozenset(rows or self.targets)}
        for radius in self.radii(length)[::-1]:
            balls = {frozenset(oracle.ball(self.burning, v, radius)) for v in self.burning}
            states = {left - burned for left in states for burned in balls}
        return frozenset() in states

    @property
    def number(self):
        return next(g for g in itertools.count(1) if self.can_burn(g))

    def solve(self, *how, **more):
        result = qburn.solve(self.graph, *how, seed=1, **self.variant, **more)
        assert not self.left(result.sequence) and len(result.sequence) == self.each * result.length
        assert result.lower_bound <= self.number <= result.length
        assert qburn.verify(self.graph, json.loads(result.to_json()))
        return result


@st.composite
def cases(draw, most=12, kinds=("vertices",) * 3 + ("directed",) * 3 + ("edges", "total")):
    kind = draw(st.sampled_from(kinds))
    graph = draw(oracle.graphs(most // 2 + 1 if kind == "total" else most))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    variant = {"speed": draw(st.sampled_from([1, 1, 2, 3]))}
    variant["sources_per_round"] = draw(st.sampled_from([1, 1, 2, 3]))
    if kind == "directed":
        edges, graph, variant["directed"] = (
            list(graph.edges),
            nx.empty_graph(graph, nx.DiGraph),
            True,
        )
        for u, v in edges:
            graph.add_edges_from(draw(st.sampled_from([[(u, v)], [(v, u)], [(u, v), (v, u)]])))
    elif graph.edges:
        variant["burn"] = kind
    if draw(st.booleans()):
        everything = sorted(Case(graph, **variant).burning, key=str)
        variant["targets"] = draw(st.lists(st.sampled_from(everything), min_size=1, max_size=20))
    return Case(graph, **variant)
