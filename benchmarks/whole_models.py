"""A sampler on the whole model at g = b(G), or at the best known length: time to a strict read.

Each seed shuffles the vertices. A graph counts if two of three seeds succeed, so the third is run
only if it decides. The time is that of `qburn.solve`, with the distances, the guide and the checks.
`--most-couplers` leaves out the graphs whose model has more. Backends other than the heat bath get
the built-in ieee300 too.
"""

import math
from pathlib import Path

import numpy as np
import psutil
from harness import Case, Row, arguments, cases, measure, memory

import qburn

args = arguments(
    __doc__,
    seeds=3,
    model="squbo",
    time_limit=30.0,
    backend="heat-bath",
    encoding="one-hot",
    vertices=[0, 10**9],
    most_couplers=math.inf,
)
MODEL = {"formulation": "squbo"} if args.model == "squbo" else {"guide": args.model}
WHOLE = {"backend": args.backend, "qubo_encoding": args.encoding, "reduce": False, "bounds": False}
SAMPLED_BITS = 200


def couplers(case: Case) -> float:
    """An estimate for uQUBO's tree encoding, from the overlaps of a sample of its bits."""
    model = qburn.uqubo(case.shuffled(0), case.optimum, qubo_encoding="tree")
    terms = model._rows.terms.T.tocsr().astype(np.float32)
    some = np.random.default_rng(0).integers(model.num_variables, size=SAMPLED_BITS)
    return (terms[some] @ terms.T).nnz / SAMPLED_BITS * model.num_variables / 2


def strict_read(case: Case, seed: int) -> tuple[float, qburn.Probe | None]:
    result = case.solve(seed, length=case.optimum, time_limit=args.time_limit, **WHOLE, **MODEL)
    probe = result.probes[-1] if result.probes else None
    burned = probe and probe.strict_reads and result.seconds <= args.time_limit
    return result.seconds if burned else math.inf, probe


def row(case: Case) -> Row | None:
    if args.most_couplers < math.inf and couplers(case) > args.most_couplers:
        return None
    for worker in psutil.Process().children():  # A sampler's own process keeps its memory.
        worker.kill()
        worker.wait()
    Path("/proc/self/clear_refs").write_text("5")  # The peak memory starts again from here.
    times, size, majority = [], {}, args.seeds // 2 + 1
    for seed in range(args.seeds):
        seconds, probe = strict_read(case, seed)
        times.append(seconds)
        size = {"variables": probe.variables, "couplers": probe.couplers} if probe else size
        if majority in (times.count(math.inf), len(times) - times.count(math.inf)):
            break
    seconds = sorted(times)[majority - 1]
    processes = ["self", *(worker.pid for worker in psutil.Process().children())]
    outcome = {
        "runs": len(times),
        "burned": len(times) - times.count(math.inf),
        "seconds": seconds if seconds < math.inf else None,
        "peak MiB": round(sum(memory("VmHWM", process) for process in processes)),
    }
    return case.row | size | outcome


if args.backend == "heat-bath":
    for lambda1 in (1.0, {0: 1e9}):  # Compile for both widths of sums.
        qburn.solve("grid:50x50", lambda1=lambda1, length=20, patience=1, **WHOLE)
    qburn.solve("gnp:2000:0.01", length=4, patience=1, **WHOLE)
else:
    qburn.solve("grid:12x12", length=8, patience=1, **WHOLE)
fewest, most = args.vertices
built_in = [Case("ieee300", 300, 8, 8, "sa")] * (args.backend != "heat-bath")
rows = measure(
    args, [case for case in [*cases(args), *built_in] if fewest <= case.vertices <= most], row
)
solved = [r["seconds"] for r in rows if r["seconds"]]
print(f"{len(solved)} of {len(rows)} graphs, the slowest in {max(solved, default=0):.1f} s")
print(f"peak {max(r['peak MiB'] for r in rows):,} MiB")
print("not burned:", *(r["graph"] for r in rows if not r["seconds"]))
