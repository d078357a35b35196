"""What the benchmarks share: graphs with known optima, a check of their own, and tables."""

import argparse
import csv
import json
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import qburn
from qburn.tables import markdown

Row = dict[str, Any]


@dataclass
class Case:
    """A graph with its burning number. That judges answers, and never guides a search."""

    path: Path
    vertices: int
    optimum: int

    @property
    def name(self) -> str:
        return self.path.stem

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
        if not result.lower_bound <= self.optimum <= (result.length or self.optimum):
            raise AssertionError(f"{self.name}: {result} contradicts the known {self.optimum}")
        return result


def arguments(about: str | None, *, folder: bool = True, seeds: int = 1, **defaults: Any) -> Any:
    parser = argparse.ArgumentParser(description=about)
    if folder:
        parser.add_argument("folder", type=Path, help="graphs, and optima.csv with their optima")
        parser.add_argument("--only", nargs="+", help="the names of the graphs to run")
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--keep", type=Path, help="save rows here, and skip those already saved")
    for name, value in defaults.items():
        many = isinstance(value, list)
        kind, count = (type(value[0]), "+") if many else (type(value), None)
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, nargs=count, default=value)
    return parser.parse_args()


def cases(args: Any) -> Iterator[Case]:
    with (args.folder / "optima.csv").open() as table:
        for row in csv.DictReader(table):
            case = Case(args.folder / row["file"], int(row["vertices"]), int(row["burning_number"]))
            if not args.only or case.name in args.only:
                yield case


def adjacency(graph: qburn.Graph) -> sparse.csr_array:
    return sparse.csr_array((np.ones(2 * graph.m), graph.indices, graph.indptr.astype(np.int32)))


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


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    value = call()
    return time.perf_counter() - start, value


def apart(call: Callable[[], Any]) -> Any:
    """Call in a forked process, so that a solver left running past its limit slows nothing else."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=lambda: sender.send(call()))
    child.start()
    sender.close()
    try:
        return receiver.recv()
    finally:
        child.kill()
        child.join()


def measure(args: Any, items: Any, measurer: Callable[[Any], Row | None]) -> list[Row]:
    """A row for each item, printed as a table at the end and shown on standard error meanwhile."""
    lines = args.keep.read_text().splitlines() if args.keep and args.keep.exists() else []
    kept, rows = dict(map(json.loads, lines)), []
    for item in items:
        key = str(getattr(item, "name", item))
        if key not in kept:
            kept[key] = measurer(item)
            print(kept[key], file=sys.stderr, flush=True)
            if args.keep:
                with args.keep.open("a") as out:
                    print(json.dumps([key, kept[key]]), file=out)
        rows += [kept[key]] if kept[key] else []
    print(markdown(rows), end="\n\n")
    return rows


def geometric_mean(values: list[float]) -> str:
    return (
        f"{statistics.geometric_mean(values):,.1f}× over {len(values)} graphs"
        if values
        else "no graph"
    )
