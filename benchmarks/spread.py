"""`spread`, and making a sequence proper with its needed sources marked, in breadth-first searches.

Each time is the best of `--repeats`, divided by that of scipy's search of the same graph.
"""

import numpy as np
from harness import Row, adjacency, arguments, measure, timed
from scipy.sparse.csgraph import breadth_first_order

import qburn
from qburn.graph.bfs import distances_from
from qburn.problem import Problem
from qburn.problem.fire import made_proper, needed_sources


def row(case: str) -> Row:
    name, _, count = case.partition(" with ")
    graph = qburn.load_graph(name)
    problem, matrix = Problem(graph), adjacency(graph)
    if count:
        sequence = np.random.default_rng(0).integers(graph.n, size=int(count.split()[0])).tolist()
    else:
        sequence = qburn.solve(graph, seed=0, time_limit=args.seconds).sequence
    sources = problem.vertices_of(sequence)
    calls = {
        "scipy": lambda: breadth_first_order(matrix, 0, return_predecessors=False),
        "qburn's search": lambda: distances_from(graph, 0),
        "spread": lambda: qburn.spread(graph, sequence),
        "proper": lambda: made_proper(problem, sources),
        "needed": lambda: needed_sources(problem, sources),
    }
    times = {key: min(timed(call)[0] for _ in range(args.repeats)) for key, call in calls.items()}
    search = times.pop("scipy")
    facts = {"graph": case, "sources": len(sequence), "scipy's search s": search}
    return facts | {key: seconds / search for key, seconds in times.items()}


if __name__ == "__main__":
    args = arguments(__doc__, folder=False, vertices=1_000_000, repeats=4, seconds=3.0)
    n, side = args.vertices, round(args.vertices**0.5)
    names = [f"grid:{side}x{side}", f"path:{n}", f"powerlaw:{n}:{3 * n}"]
    measure(args, names + [f"{name} with {n // 40} random sources" for name in names], row)
