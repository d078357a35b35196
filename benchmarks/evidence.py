"""Whether auto's bounds have evidence, and how long `verify` and the stand-alone script take on it.

`--trees N` also goes through every tree on N vertices. `--built-in` names further graphs. With
--baseline, another checkout's `src` folder is timed on the same certificate, if it can read that.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import networkx as nx
from harness import Row, arguments, cases, measure, timed

import qburn
from qburn.api.proving import save_proof
from qburn.checker import check
from qburn.checker.export import proof_of
from qburn.problem import Problem

args = arguments(__doc__, time_limit=60.0, script_limit=60.0, trees=0, baseline="", built_in=[""])
# The certificate is given as format version 2, which has the same weights and cases.
BASELINE = """
import json, sys, time, qburn
graph, fields = qburn.load_graph(sys.argv[1]), json.load(sys.stdin)
result = qburn.solve(graph, backend="greedy", method="farthest-first", bounds=False).to_dict()
result |= fields
qburn.verify("grid:40x41", qburn.solve("grid:40x41"))
start = time.perf_counter()
holds = qburn.verify(graph, result)
print(time.perf_counter() - start if holds else "null")
"""


def all_trees(order: int) -> None:
    methods = Counter()
    for tree in nx.nonisomorphic_trees(order):
        problem = Problem(qburn.load_graph(tree))
        result = qburn.solve(problem.graph, seed=0)
        if not (result.certificate.has_evidence and qburn.verify(problem.graph, result).optimal):
            raise AssertionError(f"no evidence for {list(tree.edges)}")
        proof = proof_of(problem, problem.vertices_of(result.sequence), result.certificate)
        list(check.check(json.loads(json.dumps(proof))))
        methods[result.certificate.method] += 1
    print(
        f"both checkers accept all {methods.total():,} trees on {order} vertices: {dict(methods)}"
    )


def script_seconds(graph: qburn.Graph, result: qburn.Result) -> float | None:
    with tempfile.TemporaryDirectory() as folder:
        save_proof(graph, result, folder)
        command = [sys.executable, "-I", "-S", f"{folder}/check.py"]
        options = {"check": True, "stdout": subprocess.DEVNULL, "timeout": args.script_limit}
        try:
            return timed(lambda: subprocess.run(command, **options))[0]
        except subprocess.TimeoutExpired:
            return None


def baseline_seconds(name: str, result: qburn.Result) -> float | None:
    stored = result.to_dict()
    if stored["certificate"].pop("tree"):
        return None
    stored["certificate"]["format_version"] = 2
    kept = ("sequence", "length", "lower_bound", "optimal", "certificate")
    done = subprocess.run(
        [sys.executable, "-c", BASELINE, name],
        input=json.dumps({key: stored[key] for key in kept}).encode(),
        env=os.environ | {"PYTHONPATH": args.baseline},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def row(name: str) -> Row:
    graph = qburn.load_graph(name)
    result = qburn.solve(graph, seed=1, time_limit=args.time_limit)
    checking, report = timed(lambda: qburn.verify(graph, result))
    if not report:
        raise AssertionError(f"{name}: {report.problems}")
    found = {"graph": Path(name).stem if Path(name).exists() else name, "n": graph.n}
    found |= {"lower": result.lower_bound, "upper": result.length, "seconds": result.seconds}
    found |= {"proof": report.method, "verify s": checking}
    if args.baseline:
        found["baseline verify s"] = baseline_seconds(name, result)
    if args.script_limit and result.certificate.has_evidence:
        found["check.py s"] = script_seconds(graph, result)
    return found


if args.trees:
    all_trees(args.trees)
names = [*(str(case.path) for case in cases(args)), *filter(None, args.built_in)]
if names:
    for warming in ("grid:40x41", "grid:3x7x9", "powerlaw:3000:6000"):
        qburn.verify(warming, qburn.solve(warming, seed=1))
    rows = measure(args, names, row)
    print(f"{sum(r['proof'] != 'witnesses' for r in rows)} of {len(rows)} have evidence")
