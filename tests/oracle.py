"""Graph burning written out plainly with networkx. It shares no code with qburn."""

import itertools
import math
import subprocess
import sys

import networkx as nx
from hypothesis import strategies as st

QBURN = [sys.executable, "-m", "qburn"]


def ball(graph, centre, radius):
    return set(nx.single_source_shortest_path_length(graph, centre, radius))


def burns(graph, sequence):
    balls = [ball(graph, source, radius) for radius, source in enumerate(reversed(sequence))]
    return set().union(*balls) == set(graph)


def can_burn(graph, rows, length):
    """Brute force: every set of rows that the radii so far can leave unburned."""
    states = {frozenset(rows)}
    for radius in reversed(range(length)):
        balls = {frozenset(ball(graph, v, radius)) for v in graph}
        states = {left - burned for left in states for burned in balls}
    return frozenset() in states


def burning_number(graph):
    return next(g for g in itertools.count(1) if can_burn(graph, graph, g))


def paper_energy(graph, g, x, *, slack=None, penalty=1, lambda1=None, lambda2=None):
    """The paper's sQUBO if there is `slack`, and otherwise its uQUBO. Columns j count from 1."""
    total = 0
    for j in range(1, g + 1):
        pairs = sum(x[u, j] * x[v, j] for u, v in itertools.combinations(graph, 2))
        total += penalty * (1 - sum(x[v, j] for v in graph) + 2 * pairs)
    for v in graph:
        h = 1 - sum(x[k, j] for j in range(1, g + 1) for k in ball(graph, v, j - 1))
        if slack is None:
            total += (lambda1[v] if isinstance(lambda1, dict) else lambda1) * h + lambda2[v] * h**2
        else:
            total += (h + sum(2**k * slack[v, 2**k] for k in range(math.ceil(math.log2(g))))) ** 2
    return total


def spider(*legs):
    graph = nx.empty_graph(1)
    for leg in legs:
        nx.add_path(graph, [0, *range(len(graph), len(graph) + leg)])
    return graph


def path_forest(*lengths):
    return nx.disjoint_union_all(map(nx.path_graph, lengths))


@st.composite
def graphs(draw, most=9):
    """Sparse, and often disconnected, which is where burning is hard."""
    n = draw(st.integers(1, most))
    graph = nx.empty_graph(n)
    for v in range(1, n):
        if draw(st.integers(0, 5)):
            graph.add_edge(v, draw(st.integers(max(0, v - 3), v - 1)))
    graph.add_edges_from(draw(st.lists(st.tuples(*[st.integers(0, n - 1)] * 2), max_size=3)))
    return graph


def run_qburn(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([*QBURN, *map(str, words)], text=True, timeout=240, **options)
