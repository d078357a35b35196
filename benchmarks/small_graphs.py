"""100 random trees of 20 vertices and 100 G(30, 0.08) graphs, beside graphcalc.

qburn does not depend on graphcalc: install it to run this.
"""

import networkx as nx
from graphcalc.graphs import burning_number
from harness import timed

import qburn

graphs = [nx.random_labeled_tree(20, seed=seed) for seed in range(100)]
graphs += [nx.gnp_random_graph(30, 0.08, seed=seed) for seed in range(100)]
theirs, expected = timed(lambda: list(map(burning_number, graphs)))
for label in ("a process's first pass", "again"):
    ours, found = timed(lambda: list(map(qburn.burning_number, graphs)))
    if found != expected:
        raise AssertionError("the answers differ")
    print(f"{label}: {ours:.3f} s against {theirs:.1f} s, {theirs / ours:.0f}× as fast")
