"""The heat bath's vertex-updates a second, beside the bytes a second that memory can give.

An update compares one distance, which is one byte, with a radius and adds to one centre's cost.
The time is that of whole anneals, so it includes everything else that a sweep does.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import Case, Row, arguments, cases, measure, timed

import qburn
from qburn._runtime.clock import Clock
from qburn.backends import open_backend

args = arguments(__doc__, sweeps=30)
THREADS = (1, 2)


def bandwidth(threads: int) -> float:
    """Reading 1 GiB on each thread, in order."""
    arrays = [np.ones(2**27, np.int64) for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        seconds = min(timed(lambda: list(pool.map(np.sum, arrays)))[0] for _ in range(5))
    return threads * 2**30 / seconds / 1e9


def row(case: Case) -> Row:
    model = qburn.squbo(case.shuffled(0), case.optimum)
    found = case.row | {"distances MB": round(model.cover.tiles(Clock()).cells.nbytes / 1e6)}
    for threads in THREADS:
        options = {"num_reads": 4, "num_sweeps": args.sweeps, "threads": threads}
        backend = open_backend("heat-bath", options)
        seconds, answer = timed(lambda: backend.solve(model, qburn.Request()))  # noqa: B023
        found[f"ms a sweep, {threads}"] = 1000 * seconds / (4 * args.sweeps)
        found[f"10⁹ updates/s, {threads}"] = answer.details["vertex_updates"] / seconds / 1e9
    return found


qburn.anneal(qburn.squbo("grid:50x50", 17), num_sweeps=1)
measure(args, cases(args), row)
print("memory, GB/s:", {threads: round(bandwidth(threads), 1) for threads in THREADS})
