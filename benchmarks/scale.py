"""Generated power-law networks with thin tails, read from a text file and proved.

Each is solved in a fresh process, so that its peak memory is its own.
"""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import scipy.io
from harness import Row, adjacency, arguments, check, measure, memory, timed, warm_up
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

import qburn

SIZES = ["110000:300000", "1100000:3000000", "400000:2800000", "4000000:28000000"]


def solve_file(path: Path, small: Path, seed: int) -> tuple[Row, list[Any]]:
    warm_up()
    qburn.load_graph(small)
    before = memory("VmRSS")
    reading, graph = timed(lambda: qburn.load_graph(path))
    result = qburn.solve(graph, seed=seed, time_limit=180)
    figures = {
        "solve s": result.seconds,
        "all s": reading + result.seconds,
        "proved": result.optimal,
    }
    return figures | {
        "peak MiB": memory("VmHWM"),
        "added MiB": memory("VmHWM") - before,
    }, result.sequence


def write(graph: qburn.Graph, path: Path) -> Path:
    scipy.io.mmwrite(path, sparse.tril(adjacency(graph)), field="pattern", symmetry="symmetric")
    return path


def one_run(size: str, seed: int, folder: Path) -> Row:
    graph = qburn.load_graph(f"powerlaw:{size}:{seed}")
    path = write(graph, folder / "graph.mtx")
    small = write(qburn.load_graph("powerlaw:100000:250000"), folder / "small.mtx")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        figures, sequence = pool.submit(solve_file, path, small, seed).result()
    check(graph, [label - 1 for label in sequence])
    matrix = adjacency(graph)
    peers = {
        "scipy BFS s": lambda: breadth_first_order(matrix, 0, return_predecessors=False),
        "read s": lambda: qburn.load_graph(path),
        "mmread s": lambda: scipy.io.mmread(path),
    }
    figures |= {name: min(timed(call)[0] for _ in range(2)) for name, call in peers.items()}
    return figures | {
        "b": len(sequence),
        "in BFS runs": figures["solve s"] / figures["scipy BFS s"],
    }


def row(size: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        runs = [one_run(size, seed, Path(folder)) for seed in range(args.seeds)]
    medians = {key: median(run[key] for run in runs) for key in runs[0]}
    return {"vertices:edges": size} | medians | {"proved": sum(run["proved"] for run in runs)}


if __name__ == "__main__":
    args = arguments(__doc__, folder=False, seeds=3, sizes=SIZES)
    rows = measure(args, args.sizes, row)
    for small, large in zip(rows[::2], rows[1::2], strict=False):
        time, peak, added = (large[key] / small[key] for key in ("all s", "peak MiB", "added MiB"))
        print(
            f"{small['vertices:edges']} to {large['vertices:edges']}: {time:.1f}× the time, "
            f"{peak:.1f}× the peak memory, {added:.1f}× the added memory"
        )
