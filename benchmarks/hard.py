"""auto's bounds on graphs of graphs.csv or on built-in ones, each in a process of its own.

With --baseline, another checkout's `src` folder is run on each graph too, right after this one.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from harness import Row, arguments, cases, check, measure, timed

import qburn

args = arguments(__doc__, time_limit=60.0, baseline="", baseline_limit=30.0, built_in=[""])
RUN = """
import json, resource, sys, qburn
for name in ("grid:40x41", "powerlaw:3000:6000", "grid:12x12"):
    qburn.solve(name, seed=0)
qburn.solve("lesmis", "gbp-ilp", seed=0)
result = qburn.solve(qburn.load_graph(sys.argv[1]), seed=1, time_limit=float(sys.argv[2]))
who = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
peak = sum(resource.getrusage(each).ru_maxrss for each in who)
print(json.dumps([result.to_dict(), peak / 1024]), flush=True)
import os; os._exit(0)
"""


def run(graph: str, limit: float, source: str = "") -> tuple[Row, float]:
    environment = os.environ | ({"PYTHONPATH": source} if source else {})
    command = [sys.executable, "-c", RUN, graph, str(limit)]
    return json.loads(
        subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )


def row(name: str) -> Row:
    (result, peak), graph = run(name, args.time_limit), qburn.load_graph(name)
    check(graph, result["sequence"])
    checking, report = timed(lambda: qburn.verify(graph, result))
    if not report:
        raise AssertionError(f"{name}: {report.problems}")
    found = {"graph": Path(name).stem if Path(name).exists() else name, "n": graph.n}
    found |= {
        "lower": result["lower_bound"],
        "upper": result["length"],
        "seconds": result["seconds"],
    }
    found |= {"proof": report.method, "verify s": checking, "peak MiB": peak}
    if args.baseline and report.optimal and name not in args.built_in:
        other, _ = run(name, args.baseline_limit, args.baseline)
        found["baseline s"] = other["seconds"] if other["optimal"] else None
    return found


qburn.verify("grid:40x41", qburn.solve("grid:40x41"))
rows = measure(args, [*(str(case.path) for case in cases(args)), *filter(None, args.built_in)], row)
gaps = [r["upper"] - r["lower"] for r in rows]
print(f"proved {gaps.count(0)} of {len(rows)}; the gaps add up to {sum(gaps)}, at most {max(gaps)}")
print(f"peak memory {max(r['peak MiB'] for r in rows):,.0f} MiB")
if slow := [r["baseline s"] / r["seconds"] for r in rows if (r.get("baseline s") or 0) > 1]:
    print(f"{geometric_mean(slow):.1f}× the baseline's speed, on {len(slow)} that take it over 1 s")
