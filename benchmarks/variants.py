"""auto on each variant of a generated power-law network, each in a process of its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import Row, adjacency, arguments, measure, memory, warm_up
from scipy.sparse.csgraph import dijkstra

import qburn

VARIANTS = ["classical", "directed", "speed 2", "2 a round", "5 a round", "targets", "one-way"]


def network(name: str, n: int, seed: int) -> tuple[qburn.Graph, Row]:
    graph, rng = qburn.load_graph(f"powerlaw:{n}:{3 * n}:{seed}"), np.random.default_rng(seed)
    if name not in ("directed", "one-way"):
        return graph, {
            "classical": {},
            "speed 2": {"speed": 2},
            "2 a round": {"sources_per_round": 2},
            "5 a round": {"sources_per_round": 5},
            "targets": {"targets": rng.choice(n, n // 20, replace=False).tolist()},
        }[name]
    # Each edge gets a direction. For strong connection, those of a spanning tree get both.
    arcs = rng.permuted(graph.edges(), axis=1)
    if name == "directed":
        order = np.argsort(rng.random(n))
        _, parents = dijkstra(adjacency(graph), indices=order[0], return_predecessors=True)
        tree = np.column_stack([order[1:], parents[order[1:]]])
        arcs = np.vstack([arcs, tree, tree[:, ::-1]])
    return qburn.Graph.from_edges(range(n), *arcs.T, directed=True), {}


def burns(graph: qburn.Graph, result: qburn.Result) -> bool:
    """Checked with scipy: the last 200 sources exactly, and any others at their least radius."""
    problem, sequence, burned = result.problem, result.sequence, np.zeros(graph.n, bool)
    rounds = result.length - 1 - np.arange(len(sequence)) // problem.sources_per_round
    for part in np.split(
        np.arange(len(sequence)), range(max(len(sequence) - 200, 1), len(sequence))
    ):
        reach = problem.speed * rounds[part].min()
        sources = [sequence[i] for i in part]
        burned |= dijkstra(adjacency(graph), indices=sources, limit=reach, min_only=True) <= reach
    return bool(burned[problem.targets or slice(None)].all())


def run(name: str, n: int, seed: int, time_limit: float) -> Row:
    warm_up()
    graph, variant = network(name, n, seed)
    result = qburn.solve(graph, seed=seed, time_limit=time_limit, **variant)
    peak = memory("VmHWM")
    if not (burns(graph, result) and qburn.verify(graph, result)):
        raise AssertionError(f"{name}: {result} does not hold")
    bounds = {"lower": result.lower_bound, "upper": result.length}
    return {"variant": name, "seed": seed} | bounds | {"seconds": result.seconds, "peak MiB": peak}


def row(item: tuple[str, int]) -> Row:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run, item[0], args.vertices, item[1], args.time_limit).result()


if __name__ == "__main__":
    args = arguments(
        __doc__, folder=False, seeds=3, vertices=100_000, time_limit=60.0, variants=VARIANTS
    )
    measure(args, [(name, seed) for name in args.variants for seed in range(args.seeds)], row)
