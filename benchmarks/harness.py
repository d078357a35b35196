"""What the benchmarks share: graphs with known optima, a check of their own, and tables."""

import argparse
import csv
import json
import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import qburn
from qburn.tables import csv_text, markdown

Row = dict[str, Any]


HERE = Path(__file__).parent


@dataclass
class Case:
    """A row of graphs.csv. Its known bounds judge answers, and never guide a search."""

    path: Path | str
    vertices: int
    lower: int
    optimum: int
    one_model: str

    @property
    def name(self) -> str:
        return Path(self.path).stem

    @property
    def row(self) -> Row:
        return {"graph": self.name, "n": self.vertices, "b": self.optimum}

    @cached_property
    def graph(self) -> qburn.Graph:
        return qburn.load_graph(self.path)

    def shuffled(self, seed: int) -> qburn.Graph:
        tails, heads = np.random.default_rng(seed).permutation(self.vertices)[self.graph.edges()].T
        return qburn.Graph.from_edges(range(self.vertices), tails, heads, name=self.name)

    def solve(self, seed: int, **settings: Any) -> qburn.Result:
        result = checked(self.shuffled(seed), seed=seed, **settings)
        if result.lower_bound > self.optimum or (result.length or self.lower) < self.lower:
            raise AssertionError(f"{self.name}: {result} contradicts the known {self.optimum}")
        return result


def arguments(about: str | None, *, folder: bool = True, seeds: int = 1, **defaults: Any) -> Any:
    parser = argparse.ArgumentParser(description=about)
    if folder:
        parser.add_argument(
            "folders", type=Path, nargs="+", help="with files that graphs.csv names"
        )
        parser.add_argument("--only", nargs="+", help="the names of the graphs to run")
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--workers", type=int, default=1, help="each has one thread, if several")
    parser.add_argument("--save", help="write the rows to results/SAVE.csv")
    parser.add_argument("--keep", type=Path, help="save rows here, and skip those already saved")
    for name, value in defaults.items():
        many = isinstance(value, list)
        kind, count = (type(value[0]), "+") if many else (type(value), None)
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, nargs=count, default=value)
    args = parser.parse_args()
    if args.workers > 1:
        os.environ["QBURN_THREADS"] = "1"
    return args


def cases(args: Any) -> Iterator[Case]:
    with (HERE / "graphs.csv").open() as table:
        for row in csv.DictReader(table):
            for path in (folder / row["file"] for folder in args.folders):
                if path.exists() and (not args.only or path.stem in args.only):
                    sizes = (int(row[key]) for key in ("vertices", "lower", "upper"))
                    yield Case(path, *sizes, row["one_model"])


def adjacency(graph: qburn.Graph) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(len(graph.indices)), graph.indices, graph.indptr.astype(np.int32)),
        (graph.n, graph.n),
    )


def check(graph: qburn.Graph, sequence: list[Any]) -> None:
    """Burn the graph with scipy: a chain of added vertices lights source i in round i."""
    n, g = graph.n, len(sequence)
    chain = n + np.arange(g)
    ends = (
        np.concatenate([chain[:-1], chain]),
        np.concatenate([chain[1:], graph.vertices_of(sequence)]),
    )
    matrix = adjacency(graph)
    matrix.resize((n + g, n + g))
    matrix += sparse.csr_array((np.ones(2 * g - 1), ends), shape=matrix.shape)
    if dijkstra(matrix, indices=n, unweighted=True)[:n].max() > g:
        raise AssertionError(f"{graph}: {sequence} is not a burning sequence")


def checked(graph: qburn.Graph, **settings: Any) -> qburn.Result:
    """Solve, and check the sequence again. A backend's failure is a result like any other."""
    try:
        result = qburn.solve(graph, **settings)
    except qburn.QburnError as error:
        if error.result is None:
            raise
        result = error.result
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.sequence:
        check(graph, result.sequence)
    return result


def warm_up() -> None:
    """Compile or load every kernel, so that no timing includes that."""
    for name in ("grid:12x12", "powerlaw:3000:6000", "lesmis"):
        qburn.solve(name, seed=0)
        qburn.solve(name, backend="sa", seed=0, time_limit=5, patience=1)
    qburn.solve("lesmis", backend="swap", reduce=False, seed=0)
    qburn.solve("lesmis", "gbp-ilp", seed=0)
    qburn.solve("grid:12x12", "moves", "sa", seed=0)


def memory(field: str, process: int | str = "self") -> float:
    """MiB, from Linux's account of a process."""
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    value = call()
    return time.perf_counter() - start, value


_work: list[Callable[[], Row | None]] = []


def _do(i: int) -> tuple[int, Row | None]:
    return i, _work[i]()


def measure(args: Any, items: Any, measurer: Callable[[Any], Row | None]) -> list[Row]:
    """A row for each item, printed as a table at the end and shown on standard error meanwhile."""
    lines = args.keep.read_text().splitlines() if args.keep and args.keep.exists() else []
    kept, items = dict(map(json.loads, lines)), list(items)
    keys = [str(getattr(item, "name", item)) for item in items]
    _work[:] = [partial(measurer, item) for item in items]
    todo = [i for i, key in enumerate(keys) if key not in kept]
    with ExitStack() as stack:
        run: Any = map
        if args.workers > 1:
            run = stack.enter_context(
                multiprocessing.get_context("fork").Pool(args.workers)
            ).imap_unordered
        for i, row in run(_do, todo):
            kept[keys[i]] = row
            print(row, file=sys.stderr, flush=True)
            if args.keep:
                with args.keep.open("a") as out:
                    print(json.dumps([keys[i], row]), file=out)
    rows = [kept[key] for key in keys if kept[key]]
    print(markdown(rows), end="\n\n")
    if args.save:
        short = [
            {k: float(f"{v:.4g}") if isinstance(v, float) else v for k, v in r.items()}
            for r in rows
        ]
        (HERE / "results" / f"{args.save}.csv").write_text(csv_text(short))
    return rows


def geometric_mean(values: list[float]) -> str:
    return (
        f"{statistics.geometric_mean(values):,.1f}× over {len(values)} graphs"
        if values
        else "no graph"
    )
