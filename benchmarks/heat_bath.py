"""The heat bath on the whole model at g = b(G), or at the best known length: time to a strict read.

Each seed shuffles the vertices. A graph counts if two of three seeds succeed, so the third is run
only if it decides. The time is that of `qburn.solve`, with the distances, the guide and the checks.
"""

import math
from pathlib import Path

from harness import Case, Row, arguments, cases, measure, memory

import qburn

args = arguments(__doc__, seeds=3, model="squbo", time_limit=30.0)
MODEL = {"formulation": "squbo"} if args.model == "squbo" else {"guide": args.model}
WHOLE = {"backend": "heat-bath", "reduce": False, "bounds": False}


def strict_read(case: Case, seed: int) -> tuple[float, qburn.Probe | None]:
    result = case.solve(seed, length=case.optimum, time_limit=args.time_limit, **WHOLE, **MODEL)
    probe = result.probes[-1] if result.probes else None
    burned = probe and probe.strict_reads and result.seconds <= args.time_limit
    return result.seconds if burned else math.inf, probe


def row(case: Case) -> Row:
    Path("/proc/self/clear_refs").write_text("5")  # The peak memory starts again from here.
    times, variables, majority = [], None, args.seeds // 2 + 1
    for seed in range(args.seeds):
        seconds, probe = strict_read(case, seed)
        times.append(seconds)
        variables = probe.variables if probe else variables
        if majority in (times.count(math.inf), len(times) - times.count(math.inf)):
            break
    seconds = sorted(times)[majority - 1]
    return case.row | {
        "variables": variables,
        "runs": len(times),
        "burned": len(times) - times.count(math.inf),
        "seconds": seconds if seconds < math.inf else None,
        "peak MiB": round(memory("VmHWM")),
    }


for lambda1 in (1.0, {0: 1e9}):  # Compile for both widths of sums.
    qburn.solve("grid:50x50", lambda1=lambda1, length=20, patience=1, **WHOLE)
qburn.solve("gnp:2000:0.01", length=4, patience=1, **WHOLE)
rows = measure(args, cases(args), row)
solved = [r["seconds"] for r in rows if r["seconds"]]
print(f"{len(solved)} of {len(rows)} graphs, the slowest in {max(solved, default=0):.1f} s")
print(f"peak {max(r['peak MiB'] for r in rows):,} MiB")
print("not burned:", *(r["graph"] for r in rows if not r["seconds"]))
