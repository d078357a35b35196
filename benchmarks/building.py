"""The time and memory to build a whole uQUBO's BQM in each encoding, in a process of its own."""

import statistics
from pathlib import Path

from harness import Row, arguments, cases, measure, memory, timed

import qburn

args = arguments(__doc__, seeds=7, encoding="tree")
args.only = args.only or ["ca-netscience"]


def row(case) -> Row:
    def build(seed: int) -> tuple[float, float, int]:
        graph = case.shuffled(seed)
        Path("/proc/self/clear_refs").write_text("5")  # The peak memory starts again from here.
        before = memory("VmRSS")
        seconds, bqm = timed(
            lambda: qburn.uqubo(graph, case.optimum, qubo_encoding=args.encoding).bqm
        )
        return seconds, memory("VmHWM") - before, bqm.num_interactions

    seconds, mebibytes, couplers = zip(*map(build, range(args.seeds)), strict=True)
    found = {"encoding": args.encoding, "couplers": statistics.median(couplers)}
    return case.row | found | {"seconds": statistics.median(seconds), "MiB": max(mebibytes)}


qburn.uqubo("grid:12x12", 7, qubo_encoding="tree").bqm  # noqa: B018 Compile first.
measure(args, cases(args), row)
