"""Time to a valid sequence at g = b(G) with 99% confidence: swap against sa, one thread each.

`whole` and `reduced` time the sampler alone, read by read, on one fixed uQUBO. `loop` times whole
runs of the witness loop, with reduction and checking. A sampler with no success counts at the cap.
"""

from typing import Any

from harness import Case, Row, arguments, cases, check, geometric_mean, measure, timed, warm_up

import qburn
from qburn._runtime.clock import Clock, OutOfTime
from qburn.backends import open_backend
from qburn.backends.protocol import Request
from qburn.experiments.statistics import time_to_solution
from qburn.formulations import formulation
from qburn.problem import Problem
from qburn.search.reads import judge

args = arguments(__doc__, seeds=3, cap=2.0, most_couplers=2_000_000)
OPTIONS: dict[str, Row] = {"sa": {}, "swap": {"threads": 1}}


def capped(seconds: float, wins: int, tries: int) -> float:
    return (
        min(args.cap, time_to_solution(seconds / tries, wins / tries) or args.cap)
        if wins
        else args.cap
    )


def sampling(model: Any, name: str) -> float:
    seconds, wins, reads, batch = 0.0, 0, 0, 8
    every_read = {"stop_early": False} if name == "swap" else {}
    while seconds < args.cap and wins < 500 and batch <= 4096:
        backend = open_backend(name, OPTIONS[name] | every_read | {"num_reads": batch})
        request = Request(seed=reads, clock=Clock(args.cap - seconds))
        try:
            spent, answer = timed(lambda: backend.solve(model, request))  # noqa: B023
        except OutOfTime:
            break
        verdict = judge(model, answer.samples)
        if verdict.sequence is not None:
            check(model.graph, model.graph.labels_of(verdict.sequence))
        seconds, wins, reads = (
            seconds + spent,
            wins + int(verdict.valid.sum()),
            reads + len(answer.samples),
        )
        batch *= 4
    return capped(seconds, wins, reads)


def looping(case: Case, name: str) -> float:
    settings = {"length": case.optimum, "bounds": False, "time_limit": args.cap, "patience": 100}
    settings["decompose"] = "never"
    runs = [
        case.solve(seed, backend=name, **settings, **OPTIONS[name]) for seed in range(args.seeds)
    ]
    return capped(
        sum(r.seconds for r in runs), sum(bool(r.backend_length) for r in runs), len(runs)
    )


def row(case: Case) -> Row:
    graph, found = case.shuffled(1), case.row
    models = {"reduced": qburn.build(graph, case.optimum, bounds=False)}
    if formulation("uqubo").size(Problem(graph), case.optimum)["couplers"] <= args.most_couplers:
        models["whole"] = qburn.uqubo(graph, case.optimum)
    for kind, model in models.items():
        found[f"{kind} couplers"] = model.bqm.num_interactions
        found |= {f"{kind} {name}": sampling(model, name) for name in OPTIONS}
    return found | {f"loop {name}": looping(case, name) for name in OPTIONS}


warm_up()
rows = measure(args, cases(args), row)
for kind in ("whole", "reduced", "loop"):
    ratios = [r[f"{kind} sa"] / r[f"{kind} swap"] for r in rows if f"{kind} sa" in r]
    print(f"{kind}: swap is faster by {geometric_mean(ratios)}")
