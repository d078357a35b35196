"""auto's time to a proof beside that of another checkout, whose `src` folder is --baseline.

Each version has one process, with its kernels loaded, and they take turns run by run. So a machine
that changes speed slows both. The figures are medians over the seeds, and of the ratios.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from harness import Row, arguments, cases, check, measure

import qburn

args = arguments(__doc__, seeds=9, time_limit=60.0, baseline="", built_in=[""])
SERVE = """
import json, sys, time, numpy, qburn
for name in ("grid:40x41", "powerlaw:3000:6000", "grid:12x12", "lesmis", *["karate"] * 50):
    qburn.solve(name, seed=0)
qburn.solve("lesmis", "gbp-ilp", seed=0)
for path, n, seed, limit in map(json.loads, sys.stdin):
    graph = qburn.Graph.from_edges(range(n), *numpy.load(path).T)
    start = time.perf_counter()
    result = qburn.solve(graph, seed=seed, time_limit=limit)
    print(json.dumps([time.perf_counter() - start, result.optimal, result.sequence]), flush=True)
"""


def server(source: str) -> subprocess.Popen[str]:
    environment = os.environ | ({"PYTHONPATH": source} if source else {})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", SERVE], env=environment, text=True, **pipes)


def run(process: subprocess.Popen[str], graph: qburn.Graph, seed: int) -> tuple[float, bool]:
    print(json.dumps([str(edges), graph.n, seed, args.time_limit]), file=process.stdin, flush=True)
    seconds, optimal, sequence = json.loads(process.stdout.readline())
    check(graph, sequence)
    return seconds, optimal


def row(name: str) -> Row:
    given, runs = qburn.load_graph(name), {ours: [], theirs: []}
    for seed in range(1, args.seeds + 1):
        np.save(edges, ends := np.random.default_rng(seed).permutation(given.n)[given.edges()])
        graph = qburn.Graph.from_edges(range(given.n), *ends.T)
        for process in (ours, theirs) if seed % 2 else (theirs, ours):
            runs[process].append(run(process, graph, seed))
    (mine, proved), (other, also) = (zip(*each, strict=True) for each in runs.values())
    return {
        "graph": Path(name).stem if Path(name).exists() else name,
        "n": given.n,
        "proved": sum(proved),
        "baseline proved": sum(also),
        "seconds": median(mine),
        "baseline s": median(other),
        "speed": median(b / a for a, b in zip(mine, other, strict=True)),
    }


names = [*(str(case.path) for case in cases(args)), *filter(None, args.built_in)]
with tempfile.TemporaryDirectory() as folder, server("") as ours, server(args.baseline) as theirs:
    edges = Path(folder, "edges.npy")
    np.save(edges, [[0, 1]])
    for each in (ours, theirs):  # Both have warmed up once they answer.
        run(each, qburn.load_graph("path:2"), 0)
    rows = measure(args, names, row)
speeds = [r["speed"] for r in rows]
print(
    f"{geometric_mean(speeds):.2f}× the baseline's speed, from {min(speeds):.2f}× to "
    f"{max(speeds):.1f}×; slower on {sum(speed < 1 for speed in speeds)} of {len(rows)}"
)
